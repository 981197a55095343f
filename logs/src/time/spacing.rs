//! Which time steps of a log are one sample, and which are gaps.

use super::rounding::{self, Resolution};
use super::{STEPS_FOR_MEDIAN, TimeUnit, median, simplest};
use crate::error::{ErrorKind, Result};
use crate::spool::{Row, Spool};
use crate::{NoteKind, Source};

/// A step that differs from the usual one by this share of it, or more, is a gap.
const GAP: f64 = 0.49;
/// Fewer odd steps than this are gaps, even if rounding could explain them.
const LEAST_ROUNDED_STEPS: usize = 4;
/// How far the mean of rounded steps may be from that of the first, finer ones, beyond rounding.
const RATE_TOLERANCE: f64 = 0.01;

/// The usual step of a log, in the unit of its stamps.
#[derive(Debug, Clone, Copy)]
pub struct Spacing {
    unit: TimeUnit,
    /// NaN if no two rows follow each other.
    usual: f64,
    rounding: Option<Rounding>,
}

#[derive(Debug, Clone, Copy)]
struct Rounding {
    resolution: Resolution,
    largest_tick: f64,
    /// The likely error of the usual step, as a share of it.
    error: f64,
    /// The greatest.
    uncertainty: f64,
}

/// The first steps between complete rows or, if there are none, between any.
fn first_steps(rows: &Spool) -> Result<Vec<f64>> {
    let mut steps = Vec::new();
    for needs_values in [true, false] {
        let mut previous = f64::NAN;
        let mut cursor = rows.rows();
        while let Some(row) = cursor.next()?.filter(|_| steps.len() < STEPS_FOR_MEDIAN) {
            let time = if needs_values && !row.is_complete() { f64::NAN } else { row.time };
            steps.extend(Some(time - previous).filter(|step| row.follows && !step.is_nan()));
            previous = time;
        }
        if !steps.is_empty() {
            break;
        }
    }
    Ok(steps)
}

impl Spacing {
    /// Takes the stamps as they are, for a log that is resampled.
    pub fn unknown(unit: TimeUnit) -> Self {
        Self { unit, usual: f64::NAN, rounding: None }
    }

    /// The `stated` sample time settles whether many odd steps are gaps, or come from rounding.
    pub fn of(source: &Source, rows: &Spool, unit: TimeUnit, stated: Option<f64>) -> Result<Self> {
        let stated = stated.map(|seconds| seconds / unit.seconds());
        let steps = first_steps(rows)?;
        let exact = Self { unit, usual: median(&steps), rounding: None };
        if steps.is_empty() {
            return Ok(exact);
        }
        if let Some((resolution, usual)) = rounding::few_digits(rows)?
            && let Some(spacing) = (Self { usual, ..exact }).rounded(rows, resolution, stated)?
        {
            let tolerance = RATE_TOLERANCE + 2.0 * spacing.rounding.map_or(0.0, |it| it.error);
            if (spacing.usual / usual - 1.0).abs() > tolerance {
                return Err(ErrorKind::HiddenGaps { step: usual * unit.seconds() }.within(source));
            }
            return Ok(spacing);
        }
        let odd = steps.iter().filter(|&&step| !exact.is_near(step)).count();
        let coarse = rounding::shared_stamps(&steps).or_else(|| rounding::two_sizes(&steps));
        if let Some((tick, usual)) =
            coarse.filter(|_| odd >= LEAST_ROUNDED_STEPS.max(steps.len() / 12))
        {
            let is_rounded = match stated {
                Some(stated) => {
                    exact.usual == 0.0 || (stated - usual).abs() < (stated - exact.usual).abs()
                }
                // Rows with one stamp are no gaps.
                None if usual < tick => true,
                None => {
                    let shortest = steps.iter().copied().fold(f64::INFINITY, f64::min);
                    let [shortest, longest, mean] =
                        [shortest, shortest + tick, usual].map(|it| it * unit.seconds());
                    return Err(ErrorKind::CoarseOrGaps { shortest, longest, mean }.within(source));
                }
            };
            if is_rounded
                && let Some(spacing) =
                    (Self { usual, ..exact }).rounded(rows, Resolution::Fixed(tick), stated)?
            {
                return Ok(spacing);
            }
        }
        if exact.usual > 0.0 && exact.usual.is_finite() {
            Ok(exact)
        } else {
            Err(ErrorKind::TimeDoesNotRise.within(source))
        }
    }

    /// The spacing under `resolution`, if that explains steps which would otherwise be gaps. Its
    /// usual step is the mean over the whole log; within the rounding, the `stated` one or else the
    /// simplest number.
    fn rounded(
        self,
        rows: &Spool,
        resolution: Resolution,
        stated: Option<f64>,
    ) -> Result<Option<Self>> {
        let mut total = 0.0;
        let mut steps = 0.0;
        let mut explained = 0;
        let mut largest_tick: f64 = 0.0;
        // Each unbroken stretch is known to within a tick. Their errors tend to cancel, but need
        // not.
        let mut variance = 0.0;
        let mut worst = 0.0;
        // Jitter may put an end across a tick.
        let open = |tick: f64| tick + 0.5 * tick.min(self.usual);
        let mut stretch_tick: f64 = 0.0;
        let mut previous = f64::NAN;
        let mut cursor = rows.rows();
        while let Some(row) = cursor.next()? {
            let step = row.time - previous;
            if row.follows
                && (self.is_near(step) || resolution.explains(self.usual, previous, row.time))
            {
                total += step;
                steps += 1.0;
                explained += usize::from(!self.is_near(step));
                stretch_tick = stretch_tick.max(resolution.tick_at(row.time));
                largest_tick = largest_tick.max(stretch_tick);
            } else {
                worst += open(stretch_tick);
                variance += std::mem::take(&mut stretch_tick).powi(2);
            }
            previous = row.time;
        }
        if explained < LEAST_ROUNDED_STEPS && matches!(resolution, Resolution::Digits(_)) {
            return Ok(None);
        }
        let mean = total / steps;
        let error = (variance + stretch_tick.powi(2)).sqrt() / steps;
        let known = stated.into_iter().chain([simplest(self.usual, 1e-9 * self.usual)]);
        let is_short = |usual: &f64| Some(*usual) == stated || super::rounded(*usual, 3) == *usual;
        let usual = known.filter(is_short).find(|usual| (usual - mean).abs() <= error);
        let usual = usual.unwrap_or_else(|| simplest(mean, 0.5 * error));
        let uncertainty = ((worst + open(stretch_tick)) / steps + (usual - mean).abs()) / usual;
        let rounding = Rounding { resolution, largest_tick, error: error / usual, uncertainty };
        Ok((usual > 0.0).then_some(Self { usual, rounding: Some(rounding), ..self }))
    }

    /// A span of stamps in usual steps. It is NaN if the stamps are too coarse to tell.
    pub fn steps(&self, span: f64) -> f64 {
        if self.is_rounded() { f64::NAN } else { span / self.usual }
    }

    pub fn is_near(&self, step: f64) -> bool {
        (step - self.usual).abs() < GAP * self.usual
    }

    /// The usual step in seconds, if any two rows follow each other.
    pub fn sample_time(&self) -> Option<f64> {
        Some(self.usual * self.unit.seconds()).filter(|seconds| !seconds.is_nan())
    }

    pub fn is_rounded(&self) -> bool {
        self.rounding.is_some()
    }

    /// How far rounding leaves the sample time open, as a share of it.
    pub fn uncertainty(&self) -> f64 {
        self.rounding.map_or(0.0, |rounding| rounding.uncertainty)
    }

    pub fn note(&self) -> Option<NoteKind> {
        let resolution = self.rounding?.largest_tick * self.unit.seconds();
        Some(NoteKind::CoarseStamps { resolution, step: self.sample_time()? })
    }

    pub(crate) fn timeline(self) -> Timeline {
        Timeline { spacing: self, previous: f64::NAN, start: f64::NAN, steps: 0.0 }
    }
}

/// Gives the rows of a log their times in seconds, one after the other.
pub struct Timeline {
    spacing: Spacing,
    /// The previous stamp as it was written.
    previous: f64,
    /// The stamp where the unbroken stretch starts, and its steps since.
    start: f64,
    steps: f64,
}

impl Timeline {
    /// Sets the row's time, spaced evenly if the stamps are rounded, and whether it follows the
    /// previous row. Returns whether its stamp shows a gap.
    pub fn place(&mut self, row: &mut Row) -> bool {
        let Spacing { unit, usual, rounding } = self.spacing;
        let stamp = row.time;
        let before = std::mem::replace(&mut self.previous, stamp);
        let is_one_step = self.spacing.is_near(stamp - before)
            || rounding.is_some_and(|it| it.resolution.explains(usual, before, stamp));
        let is_gap = row.follows && !is_one_step && !(stamp - before).is_nan();
        row.follows &= is_one_step;
        if rounding.is_some() && row.follows {
            self.steps += 1.0;
            row.time = self.start + self.steps * usual;
        } else {
            self.start = stamp;
            self.steps = 0.0;
        }
        row.time *= unit.seconds();
        is_gap
    }
}
