//! The peak of a ratio over a set of models and a range of frequencies, with no grid.
//!
//! For each model, F = |above|² − level²·|below|² is smooth in the frequency. Over a stretch that
//! reaches δ from its middle, F is at most its larger end plus δ²/2 times a bound on −F″. The
//! S-lemma bounds each end for all models at once. A stretch that this does not clear is halved,
//! and the level is raised wherever a model comes close to it, or within rounding error of it.

mod fraction;
pub(crate) mod jet;

use std::collections::VecDeque;
use std::f64::consts::PI;

pub(crate) use fraction::Fraction;
use fraction::{HIGHEST, spread};
use jet::{Jet, Stretch};

use crate::margins::PEAK_ROUNDING;
use crate::numerics::parallel;
use crate::output_error::model::plants::Piece;

/// A bound is at most this factor above a value that some model attains, apart from rounding.
pub(crate) const SLACK: f64 = 1.0 + 2e-4;
/// A value within this factor of the level raises it, so every stretch has room to be cleared.
const CLOSE: f64 = 1.0 + 1e-4;
/// After so many stretches of one piece, or at one so short, nothing is proved.
pub(super) const MOST_STRETCHES: usize = 200_000;
pub(super) const SHORTEST: f64 = 1e-13;
/// The first level comes from so many frequencies, each this factor below the last.
const FIRST_LOOKS: i32 = 40;
const FIRST_STEP: f64 = 1.4;
/// The parts of the whole range, and the ratio of their ends.
const PARTS: i32 = 40;
const PART_STEP: f64 = 1.25;

/// The outcome of comparing a ratio with a level over a stretch.
#[derive(PartialEq)]
enum LevelComparison {
    /// Every model stays strictly below the level.
    Below,
    /// That is not proved, but may be on shorter stretches.
    NeedsBisection,
    /// That is not proved, and the rounding allowance exceeds what bisection could gain.
    NeedsHigherLevel,
}

/// A bound on a ratio's modulus.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    /// It is infinite if none was proved. Otherwise the ratio's denominator vanishes nowhere.
    pub bound: f64,
    /// Where a model last came close to it, in radians per sample.
    pub angle: f64,
}

impl Peak {
    pub fn higher(self, other: Self) -> Self {
        if other.bound > self.bound { other } else { self }
    }
}

impl Fraction {
    /// The peak over `pieces` and the angles between `ends`, or `floor` if it is lower than that.
    pub fn peak(&self, pieces: &[Piece], ends: [f64; 2], floor: f64) -> Peak {
        let mut peak = Peak { bound: floor.max(HIGHEST.recip()), angle: ends[0] };
        let Some((first, others)) = pieces.split_first() else { return peak };
        let looks = (0..FIRST_LOOKS).map(|at| ends[1] / FIRST_STEP.powi(at));
        looks.take_while(|&it| it > ends[0]).for_each(|angle| self.raise(first, angle, &mut peak));
        peak = self.over_piece(first, ends, peak);
        let rest =
            parallel::map(true, others.iter().collect(), |it| self.over_piece(it, ends, peak));
        rest.into_iter().fold(peak, Peak::higher)
    }

    /// The whole range of frequencies in parts of equal ratio: the width and the bound of each.
    pub fn in_parts(&self, pieces: &[Piece]) -> impl Iterator<Item = [f64; 2]> {
        let end = |at: i32| if at == PARTS { 0.0 } else { PI / PART_STEP.powi(at) };
        (0..PARTS).map(move |at| {
            [end(at) - end(at + 1), self.peak(pieces, [end(at + 1), end(at)], 0.0).bound]
        })
    }

    fn raise(&self, piece: &Piece, angle: f64, peak: &mut Peak) {
        let values = self.at(piece, angle);
        if peak.bound < HIGHEST && !values.is_below(peak.bound / CLOSE, 0.0) {
            *peak = peak.higher(Peak { bound: values.highest().0 * SLACK, angle });
        }
    }

    fn over_piece(&self, piece: &Piece, ends: [f64; 2], mut peak: Peak) -> Peak {
        ends.into_iter().for_each(|angle| self.raise(piece, angle, &mut peak));
        let mut waiting = VecDeque::from([ends]);
        for examined in 0.. {
            let Some(ends @ [low, high]) = waiting.pop_front() else { break };
            let stretch = Stretch::new(ends);
            let mut comparison = self.compare_with_level(piece, ends, peak.bound);
            let mut increment = SLACK - 1.0;
            while comparison == LevelComparison::NeedsHigherLevel && peak.bound < HIGHEST {
                peak = Peak { bound: peak.bound * (1.0 + increment), angle: stretch.middle };
                increment *= 2.0;
                comparison = self.compare_with_level(piece, ends, peak.bound);
            }
            if peak.bound >= HIGHEST {
                return Peak { bound: f64::INFINITY, ..peak };
            }
            if comparison == LevelComparison::Below {
                continue;
            }
            if examined > MOST_STRETCHES || stretch.reach < SHORTEST {
                return Peak { bound: f64::INFINITY, angle: stretch.middle };
            }
            self.raise(piece, stretch.middle, &mut peak);
            waiting.extend([[low, stretch.middle], [stretch.middle, high]]);
        }
        peak
    }

    /// Compares the ratio of every model of `piece` with `level`, at the angles between the `ends`.
    fn compare_with_level(&self, piece: &Piece, ends: [f64; 2], level: f64) -> LevelComparison {
        let stretch @ Stretch { reach, .. } = Stretch::new(ends);
        let jets = self.jets(piece, stretch);
        let most = |each: &dyn Fn(&[Jet; 4]) -> [f64; 4]| {
            let all: Vec<[f64; 4]> = jets.iter().map(each).collect();
            [0, 1, 2, 3].map(|at| spread(all.iter().map(|it| it[at])).iter().sum::<f64>())
        };
        let figures = |jet: Jet| {
            let [value, slope, bend] = jet.bounds(reach);
            [value, slope, bend, jet.error()]
        };
        let [above, _, above_bend, above_error] = most(&|it| figures(it[0] + it[1]));
        // Where a long delay turns the smaller term fast, its phase need not be followed.
        let [_, moved] = spread(jets.iter().map(|it| it[2].bounds(reach)[0]));
        let least = jets[0][2].least(reach) - moved - most(&|it| figures(it[3]))[0];
        if above * (1.0 + PEAK_ROUNDING) < level * least {
            return LevelComparison::Below;
        }
        let [below, below_slope, below_bend, below_error] = most(&|it| figures(it[2] + it[3]));
        let square = level * level;
        let bend = above * above_bend + square * (below * below_bend + below_slope.powi(2));
        let rounding = 3.0 * (above * above_error + square * below * below_error)
            + PEAK_ROUNDING * (above * above + square * below * below);
        let truncation = reach * reach * bend * (1.0 + PEAK_ROUNDING);
        let is_below = |angle| self.at(piece, angle).is_below(level, truncation + rounding);
        if ends.into_iter().all(is_below) {
            LevelComparison::Below
        } else if truncation < rounding {
            LevelComparison::NeedsHigherLevel
        } else {
            LevelComparison::NeedsBisection
        }
    }
}
