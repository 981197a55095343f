//! Brings the columns of one experiment to one sample time.
//!
//! Readings are taken at the new instants, without a filter, because a model relates the values
//! at instants. Inputs keep their meaning as a zero-order hold.

use super::channel::{Channel, Reading};
use super::track::Track;
use crate::error::{ErrorKind, Result};
use crate::spool::{Row, Spool, SpoolWriter};
use crate::time::{median, simplest};
use crate::{Column, Note, NoteKind, Options, Resample, Role, Summary, Wanted, Window};

/// A sample time may be this share of the slowest reading's, to allow for uneven stamps.
const FINEST: f64 = 0.9;
/// Stamps within this share of a step are the same instant.
const ROUND_OFF: f64 = 1e-6;
/// An input that is stamped within this share of a step from each reading belongs to that reading.
const SAME_CYCLE: f64 = 0.1;
/// The share of a step by which events that are meant to be on the grid may miss it.
const ON_GRID: f64 = 0.02;

/// The instants `origin + k·step`.
struct Grid {
    origin: f64,
    step: f64,
    slack: f64,
}

impl Grid {
    fn time(&self, index: f64) -> f64 {
        self.origin + index * self.step
    }

    /// The first instant at or after `time`.
    fn index_from(&self, time: f64) -> f64 {
        ((time - self.slack - self.origin) / self.step).ceil().max(0.0)
    }
}

/// The samples of the experiment that `tracks` hold between them, and their sample time.
pub fn resample(
    tracks: &[Track],
    wanted: &[Wanted],
    options: &Options,
    summary: &mut Summary,
    notes: &mut Vec<Note>,
) -> Result<(Spool, f64)> {
    let mut channels = channels(tracks, wanted)?;
    let first_stamp = channels.iter().map(|it| it.start[0].time).fold(f64::INFINITY, f64::min);
    let has_readings = wanted.iter().any(|it| it.role == Role::Measured);
    let paces = |at: &usize| wanted[*at].role == Role::Measured || !has_readings;
    let by_period = |a: &usize, b: &usize| channels[*a].period.total_cmp(&channels[*b].period);
    let slowest = (0..wanted.len()).rev().filter(paces).max_by(by_period).unwrap_or(0);
    let step = sample_time(&channels[slowest], options)?;
    let slack = ROUND_OFF * step + 4.0 * f64::EPSILON * first_stamp.abs();
    for at in (0..wanted.len()).filter(|at| !paces(at)) {
        if let Some(lag) =
            steady_lag(&channels[at], &channels[slowest], step).filter(|lag| lag.abs() > slack)
        {
            channels[at].shift(-lag);
            let column = wanted[at].column.clone();
            notes.push(
                NoteKind::InputAligned { column, lag: crate::time::rounded(lag, 3) }
                    .within(channels[at].source),
            );
        }
    }
    let grid = Grid { origin: origin(&channels, slowest, step, slack), step, slack };
    let mut names: Vec<String> = tracks.iter().map(|track| track.source.to_string()).collect();
    names.dedup();
    let name = names.join(" with ");
    let sampled = sample(&mut channels, &grid, first_stamp, options.window)?;
    if sampled.rows.len() < 2 {
        let duration = sampled.last_time - first_stamp;
        let kind = if options.window.start.is_some_and(|start| start > duration) {
            ErrorKind::EmptyWindow { duration }
        } else {
            ErrorKind::NoCommonTime { sample_time: step }
        };
        return Err(kind.within(name));
    }
    summary.time_gaps += sampled.gaps;
    *summary.resampled_from_rows.get_or_insert(0) +=
        tracks.iter().map(|it| it.rows.len()).sum::<usize>();
    let altered = |role: Role| -> Vec<Column> {
        let altered = channels.iter().filter(|it| it.is_altered && it.wanted.role == role);
        altered.map(|channel| channel.wanted.column.clone()).collect()
    };
    let kind = NoteKind::Resampled {
        step,
        samples: sampled.rows.len(),
        interpolated: altered(Role::Measured),
        averaged: altered(Role::Input),
    };
    notes.push(kind.within(name));
    Ok((sampled.rows, step))
}

/// One for each wanted column, in their order and on the first track's clock.
fn channels<'a>(tracks: &'a [Track], wanted: &'a [Wanted]) -> Result<Vec<Channel<'a>>> {
    let has_readings = wanted.iter().any(|it| it.role == Role::Measured);
    let mut channels = Vec::new();
    for track in tracks {
        let dates = tracks[0].date.as_ref().zip(track.date.as_ref());
        let days = dates.and_then(|(first, own)| first.seconds_until(own, 0));
        for (column, &at) in track.wanted.iter().enumerate() {
            let may_be_event = has_readings && wanted[at].role == Role::Input;
            let mut channel = Channel::new(track, column, &wanted[at], may_be_event)?;
            channel.shift(days.unwrap_or(0.0));
            channels.push((at, channel));
        }
    }
    channels.sort_by_key(|pair| pair.0);
    Ok(channels.into_iter().map(|pair| pair.1).collect())
}

fn sample_time(slowest: &Channel, options: &Options) -> Result<f64> {
    // The mean step is known to within the scatter of its first and last stamps.
    let steps =
        slowest.start.windows(2).map(|pair| (pair[1].time - pair[0].time - slowest.period).abs());
    let scatter = median(&steps.collect::<Vec<_>>());
    let error = 4.0 * scatter / slowest.start.len() as f64 + 1e-9 * slowest.period;
    let own = simplest(slowest.period, error);
    let asked = match options.resample {
        Some(Resample::Every(seconds)) => seconds,
        _ => options.sample_time.unwrap_or(own),
    };
    if asked < FINEST * own {
        let column = slowest.wanted.column.clone();
        return Err(ErrorKind::FinerThanLog { column, own, asked }.within(slowest.source));
    }
    Ok(asked)
}

/// How long after the readings an input is stamped, if both are written in one cycle of a loop
/// and the grid keeps to those cycles.
fn steady_lag(input: &Channel, readings: &Channel, step: f64) -> Option<f64> {
    let cycles = step / readings.period;
    if (cycles - cycles.round()).abs() > ON_GRID {
        return None;
    }
    let last = readings.start.last()?.time + 0.5 * readings.period;
    let lag_of = |time: f64| {
        let next =
            readings.start.partition_point(|point| point.time < time - 0.5 * readings.period);
        Some(time - readings.start.get(next)?.time)
    };
    let times = input.start.iter().map(|point| point.time).take_while(|&time| time < last);
    let lags: Vec<f64> = times.filter_map(lag_of).collect();
    let lag = median(&lags);
    let steady = lags.iter().filter(|&own| (own - lag).abs() <= ON_GRID * readings.period).count();
    (lag.abs() <= SAME_CYCLE * readings.period && 10 * steady >= 9 * lags.len()).then_some(lag)
}

/// The first of the slowest readings at which all columns have begun. If a slightly later one
/// puts every change of the inputs on the grid, that one, since nothing is averaged then.
fn origin(channels: &[Channel], slowest: usize, step: f64, slack: f64) -> f64 {
    let begun = channels.iter().map(|it| it.start[0].time).fold(f64::NEG_INFINITY, f64::max);
    let inputs = channels.iter().filter(|channel| channel.wanted.role == Role::Input);
    let pairs = inputs.flat_map(|channel| channel.start.windows(2));
    let changes: Vec<f64> =
        pairs.filter(|pair| pair[0].value != pair[1].value).map(|pair| pair[1].time).collect();
    let suits_inputs = |origin: &f64| {
        let steps = changes.iter().map(|change| (change - origin) / step);
        steps.into_iter().all(|steps| {
            (steps - steps.round()).abs() <= ON_GRID.min(0.25 * channels[slowest].period / step)
        })
    };
    let times = channels[slowest].start.iter().map(|point| point.time);
    let candidates = times.skip_while(|&time| time < begun - slack);
    let first = candidates.clone().next().unwrap_or(begun);
    candidates.take_while(|&time| time < first + step - slack).find(suits_inputs).unwrap_or(first)
}

struct Sampled {
    rows: Spool,
    gaps: usize,
    /// The last instant at which every column had a value.
    last_time: f64,
}

fn sample(
    channels: &mut [Channel],
    grid: &Grid,
    first_stamp: f64,
    window: Window,
) -> Result<Sampled> {
    let start = first_stamp + window.start.unwrap_or(0.0) - grid.slack;
    let end = first_stamp + window.end.unwrap_or(f64::INFINITY) + grid.slack;
    let mut rows = SpoolWriter::new(channels.len());
    let mut row = Row::new(channels.len());
    let mut gaps = 0;
    let mut is_first = true;
    let mut last_time = first_stamp;
    let mut index = 0.0;
    'grid: while grid.time(index) <= end && grid.time(index + 1.0) > grid.time(index) {
        row.time = grid.time(index);
        for (at, channel) in channels.iter_mut().enumerate() {
            channel.is_altered &= !is_first;
            let reading = match channel.wanted.role {
                Role::Measured => channel.at(row.time, grid.step, grid.slack)?,
                Role::Input => channel.held_over(row.time, grid.step, grid.slack)?,
            };
            match reading {
                Reading::Value(value) => row.values[at] = value,
                Reading::Ended => break 'grid,
                Reading::SilentUntil(time) => {
                    index = grid.index_from(time).max(index + 1.0);
                    row.follows = false;
                    continue 'grid;
                }
            }
            if at == 0 {
                row.line = channel.line();
            }
        }
        last_time = row.time;
        index += 1.0;
        if row.time >= start {
            gaps += usize::from(!row.follows && !is_first);
            rows.push(&row)?;
            row.follows = true;
            is_first = false;
        }
    }
    Ok(Sampled { rows: rows.finish()?, gaps, last_time })
}
