//! A random sample of the box in place of the proof. The closest rival of each point is searched.

use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::output_error::proof::box_signal::BoxSetting;
use crate::output_error::proof::box_signal::prover::PointEvaluator;
use crate::output_error::proof::parameters::ParameterCover;
use crate::output_error::{Equations, Prior};
use crate::parameters::goal::Target;
use crate::parameters::points::{probes, uniform};
use crate::parameters::rivals::{Place, Rivals};
use crate::progress::Stage;
use crate::{Infeasibility, Matrix, Random, Result};

/// The fraction of the largest gain down to which a sample's first-order estimate is refined.
const MIN_REFINED_FRACTION: f64 = 0.6;
/// The number of pairs that are refined in parallel.
const BATCH_SIZE: usize = 32;

pub(crate) struct BoxSample<'a> {
    setting: &'a BoxSetting<'a>,
    points: Vec<Vec<f64>>,
}

fn sample(equations: &Equations, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    (0..count).map(|_| uniform(equations.varying.len(), random)).collect()
}

/// For each output, an ellipsoid around the models at the probes and at `count` random points.
pub(crate) fn sampled_priors(equations: &Equations, count: usize, seed: u64) -> Result<Vec<Prior>> {
    let mut points = probes(equations.varying.len());
    points.extend(sample(equations, count, &mut Random::new(seed, "ellipsoid of a box")));
    let found = parallel::map(true, points, |point| {
        let values = equations.values(&point);
        equations.at(&values).map(|coefficients| (values, coefficients))
    });
    ParameterCover::of_points(equations, found.into_iter().collect::<Result<_>>()?).priors()
}

impl<'a> BoxSample<'a> {
    pub fn new(setting: &'a BoxSetting<'a>, count: usize) -> Self {
        let mut random = Random::new(setting.problem.seed, "scenario");
        Self { setting, points: sample(setting.equations, count, &mut random) }
    }
}

impl PointEvaluator for BoxSample<'_> {
    fn evaluate_gain(&self, signal: &Matrix, multiple: f64) -> Result<f64> {
        let (setting, monitor) = (self.setting, &self.setting.problem.monitor);
        let both_ways = |it: Target| [it, Target { gap: -it.gap, ..it }];
        let targets: Vec<_> =
            setting.targets.open(multiple).into_iter().flat_map(both_ways).collect();
        monitor.report(Stage::Sampling, 0, Some(self.points.len()))?;
        let guesses = parallel::map(true, self.points.clone(), |base| {
            monitor.check()?;
            let rivals = Rivals::at(setting, Place { base, is_pinned: true })?;
            setting
                .anchors(&rivals)
                .ok_or_else(|| crate::Error::overflow("a sample's free response"))?;
            Ok(setting.guesses(&rivals, signal, &targets))
        });
        let mut guesses = guesses.into_iter().collect::<Result<Vec<_>>>()?.concat();
        lowest_first(&mut guesses, |it| it.size);
        let mut least = f64::INFINITY;
        for batch in guesses.chunks(BATCH_SIZE) {
            if batch[0].size * MIN_REFINED_FRACTION > least {
                break;
            }
            monitor.check()?;
            let sizes = parallel::map(true, batch.iter().collect(), |guess| {
                let own = targets
                    .iter()
                    .find(|it| it.side == guess.side && it.gap * guess.half[it.side] > 0.0);
                own.and_then(|&it| setting.climb(guess, signal, it, 0))
                    .map_or(guess.size, |it| it.size)
            });
            least = sizes.into_iter().fold(least, f64::min);
        }
        match least.recip() {
            // No sample has a rival that far away.
            0.0 => Ok(f64::EPSILON),
            gain if gain.is_normal() => Ok(gain),
            _ => Err(Infeasibility::SignalNotExciting.error()),
        }
    }

    fn evaluate_peaks(&self, signal: &Matrix) -> Result<Vec<f64>> {
        let setting = self.setting;
        let all = parallel::map(true, self.points.iter().collect(), |it| {
            setting.simulate_peaks(it, signal)
        });
        all.into_iter().try_fold(vec![0.0; setting.layouts.len()], |most, own| {
            Ok(most.into_iter().zip(own?).map(|(most, it)| it.peak.max(most)).collect())
        })
    }
}
