//! One column as a function of time, for resampling.

use super::held::Hold;
use super::track::Track;
use crate::error::{ErrorKind, Result};
use crate::spool::Cursor;
use crate::time::{STEPS_FOR_MEDIAN, mean, median};
use crate::{Source, Wanted};

/// A silence of this many usual steps means that a sample was lost. Steps of 2 and 3 ticks in
/// turn, which schedulers produce, stay below it.
const SILENCE: f64 = 1.75;

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub time: f64,
    pub value: f64,
    pub line: u64,
}

/// The fresh values of a column, with their times.
struct Points<'a> {
    source: &'a Source,
    rows: Cursor<'a>,
    column: usize,
    hold: Option<Hold>,
    /// The values to pass over before one is fresh even if it has not changed.
    stale: usize,
    last: Option<Point>,
}

impl<'a> Points<'a> {
    fn new(track: &'a Track, column: usize) -> Self {
        let hold = track.holds[column];
        let stale = hold.map_or(0, |hold| hold.stale_at_start);
        Self { source: &track.source, rows: track.rows.rows(), column, hold, stale, last: None }
    }

    fn next(&mut self) -> Result<Option<Point>> {
        while let Some(row) = self.rows.next()? {
            let point = Point { time: row.time, value: row.values[self.column], line: row.line };
            if point.value.is_nan() {
                continue;
            }
            let last = self.last.replace(point);
            if last.is_some_and(|last| point.time < last.time) {
                return Err(ErrorKind::TimeRunsBackwards.at(self.source, point.line));
            }
            if self.stale > 0 && last.is_none_or(|last| last.value == point.value) {
                self.stale -= 1;
                continue;
            }
            self.stale = self.hold.map_or(0, |hold| hold.rows.ceil() as usize - 1);
            return Ok(Some(point));
        }
        Ok(None)
    }
}

/// What a column has to offer for one step.
pub enum Reading {
    Value(f64),
    /// Nothing is known until this time.
    SilentUntil(f64),
    Ended,
}

pub struct Channel<'a> {
    pub wanted: &'a Wanted,
    pub source: &'a Source,
    /// Its first points.
    pub start: Vec<Point>,
    /// Its mean step without the gaps; NaN if it has one point.
    pub period: f64,
    /// Whether it is an input that is logged only when it changes, and so is never silent.
    pub is_event: bool,
    /// Whether a value has been interpolated or averaged.
    pub is_altered: bool,
    usual_step: f64,
    /// What is added to its stamps.
    shift: f64,
    points: Points<'a>,
    before: Option<Point>,
    after: Option<Point>,
}

impl<'a> Channel<'a> {
    pub fn new(
        track: &'a Track,
        column: usize,
        wanted: &'a Wanted,
        may_be_event: bool,
    ) -> Result<Self> {
        let mut start = Vec::new();
        let mut points = Points::new(track, column);
        while let Some(point) = points.next()?.filter(|_| start.len() < STEPS_FOR_MEDIAN) {
            start.push(point);
        }
        let mut steps: Vec<f64> =
            start.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
        steps.retain(|&step| step > 0.0);
        let usual_step = median(&steps);
        let count = steps.len();
        steps.retain(|&step| step <= SILENCE * usual_step);
        let period = mean(&steps);
        let repeats = start.windows(2).any(|pair| pair[0].value == pair[1].value);
        let even = steps.iter().filter(|&&step| step >= usual_step / SILENCE).count();
        // A few changes show no rate, however evenly they are spaced.
        let is_regular = count >= 16 && 10 * even >= 9 * count;
        let is_event = may_be_event && !repeats && !is_regular;
        if start.is_empty() || (period.is_nan() && !is_event) {
            let empty = Some(wanted.column.clone());
            let kind = if start.len() < 2 {
                ErrorKind::NoCompleteRow { empty }
            } else {
                ErrorKind::TimeDoesNotRise
            };
            return Err(kind.within(&track.source));
        }
        let mut points = Points::new(track, column);
        let after = points.next()?;
        let source = &track.source;
        Ok(Self {
            wanted,
            source,
            start,
            period,
            is_event,
            is_altered: false,
            usual_step,
            shift: 0.0,
            points,
            before: None,
            after,
        })
    }

    /// Moves all its stamps by `seconds`. It must not have been read yet.
    pub fn shift(&mut self, seconds: f64) {
        self.shift += seconds;
        self.start.iter_mut().chain(&mut self.after).for_each(|point| point.time += seconds);
    }

    /// The line of the last point that was passed.
    pub fn line(&self) -> u64 {
        self.before.map_or(0, |point| point.line)
    }

    /// Passes every point up to `time`.
    fn advance(&mut self, time: f64) -> Result<()> {
        while self.after.is_some_and(|after| after.time <= time) {
            self.before = self.after;
            self.after =
                self.points.next()?.map(|point| Point { time: point.time + self.shift, ..point });
        }
        Ok(())
    }

    /// Whether samples were lost between two points. Less than a new `step` can be bridged.
    fn is_silent(&self, before: Point, after: Point, step: f64, slack: f64) -> bool {
        !self.is_event && after.time - before.time > (SILENCE * self.usual_step).max(step + slack)
    }

    /// The reading at `time`: that within `slack` of it, or else on the line between two.
    pub fn at(&mut self, time: f64, step: f64, slack: f64) -> Result<Reading> {
        self.advance(time + slack)?;
        Ok(match (self.before, self.after) {
            (Some(before), _) if before.time >= time - slack => Reading::Value(before.value),
            (_, None) => Reading::Ended,
            (Some(before), Some(after)) if !self.is_silent(before, after, step, slack) => {
                self.is_altered = true;
                let share = (time - before.time) / (after.time - before.time);
                Reading::Value(before.value + share * (after.value - before.value))
            }
            (_, Some(after)) => Reading::SilentUntil(after.time),
        })
    }

    /// The mean, over the `step` from `time` on, of the values as they were held. It keeps the
    /// integral of the input, which is what a plant that is slow against the step responds to.
    pub fn held_over(&mut self, time: f64, step: f64, slack: f64) -> Result<Reading> {
        self.advance(time + slack)?;
        let Some(first) = self.before else {
            return Ok(self.after.map_or(Reading::Ended, |after| Reading::SilentUntil(after.time)));
        };
        if self.after.is_none() && !self.is_event && time > first.time + self.period + slack {
            return Ok(Reading::Ended);
        }
        let end = time + step;
        let mut mean = first.value;
        let mut has_changed = false;
        while let (Some(before), Some(after)) = (self.before, self.after) {
            if self.is_silent(before, after, step, slack) && end > before.time + self.period + slack
            {
                return Ok(Reading::SilentUntil(after.time));
            }
            if after.time >= end - slack {
                break;
            }
            self.advance(after.time)?;
            let change = self.before.map_or(0.0, |now| now.value - before.value);
            mean += change * (end - after.time) / step;
            has_changed |= change != 0.0;
        }
        self.is_altered |= has_changed;
        Ok(Reading::Value(mean))
    }
}
