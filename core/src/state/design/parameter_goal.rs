//! From a goal on physical parameters to one on [A B].

use std::f64::consts::PI;

use nalgebra::DVector;

use crate::error::ParameterError;
use crate::numerics::dense::identity;
use crate::numerics::parallel;
use crate::numerics::ranking::lowest_first;
use crate::parameters::goal::{Target, Targets};
use crate::parameters::points::probes;
use crate::parameters::rivals::{
    Closest, Differences, IDENTIFIABILITY_TOLERANCE, MAX_PAIR_COUNT, MAX_REFINEMENT_STEPS, Place,
    Rivals,
};
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::state::model::physical::members::BLACK_BOX_DIFFERENCE_STEP;
use crate::state::model::physical::members::DIFFERENCE_STEP;
use crate::state::proof::estimator::{
    BoxStrategy, GammaBoundEstimator, Request, check_cell_budget,
};
use crate::state::proof::parameter_goal::{halved_factor, tightening};
use crate::{Complex, Error, Matrix, Model, Result, Weight, shaped};

/// The number of frequencies whose excitation a goal's weight combines.
const LINE_COUNT: usize = 32;
/// The number of multiplicative updates of those frequencies' weights.
const ITERATION_COUNT: usize = 40;
/// The fraction of the excitation that is spread evenly over the frequencies.
const UNIFORM_FRACTION: f64 = 0.02;
/// The p of the p-norm over the pairs.
const NORM_EXPONENT: i32 = 16;
/// The fraction of its diagonal that is added to a weight to keep it definite.
const RELATIVE_RIDGE: f64 = 1e-8;

impl Differences for PhysicalPrior {
    fn between(&self, [first, second]: &[Vec<f64>; 2]) -> Result<Vec<DVector<f64>>> {
        let difference = self.plant_at(first)?.parameters() - self.plant_at(second)?.parameters();
        Ok(vec![DVector::from_column_slice(difference.as_slice())])
    }

    fn step(&self) -> f64 {
        if self.is_black_box() { BLACK_BOX_DIFFERENCE_STEP } else { DIFFERENCE_STEP }
    }
}

/// The ΦΦᵀ that a unit of energy gives at each of some frequencies, on each input.
fn lines(model: &Model, steps: usize) -> Vec<Matrix> {
    let (lowest, complex) = (2.0 * PI / steps.max(4) as f64, |it: Matrix| it.map(Complex::from));
    let of_line = |at: usize| {
        let angle = lowest * (PI / lowest).powf(at as f64 / LINE_COUNT as f64);
        // No resonance builds up for longer than the experiment lasts.
        let z = Complex::from_polar(1.0 + lowest / PI, angle);
        let states = (complex(identity(model.states())) * z - complex(model.a()))
            .lu()
            .solve(&complex(model.b()))?;
        let mut all = states.resize_vertically(model.regressors(), Complex::ZERO);
        all.rows_mut(model.states(), model.inputs()).fill_with_identity();
        Some(all.column_iter().map(|it| (it * it.adjoint()).map(|it| it.re)).collect::<Vec<_>>())
    };
    (0..LINE_COUNT).filter_map(of_line).flatten().collect()
}

impl PhysicalPrior {
    /// A goal on [A B] that meets one on the parameters. Each of the `half_widths` is a parameter's
    /// place, and a half-width in its own unit. If data leave a set within that goal, any two
    /// points that fit differ by at most twice the half-width. For a black box, or an `estimator`
    /// that samples, that is only searched.
    ///
    /// Its shape is the excitation that serves those parameters best in an experiment of so many
    /// `steps`, if the plant is the nominal one.
    pub fn goal_for(
        &self,
        half_widths: &[(usize, f64)],
        steps: usize,
        estimator: &dyn GammaBoundEstimator,
        monitor: &Monitor,
    ) -> Result<Weight> {
        let targets = Targets::new(self.parameters(), &self.varying, half_widths)?.open(1.0);
        if targets.is_empty() {
            return ParameterError::RangesMeetGoal.fail();
        }
        let (pool, lines) = (self.pool()?, lines(self.centre(), steps));
        let weight = |shares: &[f64]| {
            let even = UNIFORM_FRACTION / lines.len() as f64;
            let each = lines.iter().zip(shares);
            let mut sum = each
                .fold(identity(self.centre().regressors()) * 0.0, |sum, (it, share)| {
                    sum + it * (share + even)
                });
            let least = RELATIVE_RIDGE * RELATIVE_RIDGE * sum.trace();
            sum.set_diagonal(&sum.diagonal().map(|it| it * (1.0 + RELATIVE_RIDGE) + least));
            Weight::checked("goal.parameters", &sum)
        };
        let mut shares = vec![(lines.len() as f64).recip(); lines.len()];
        for _ in 0..ITERATION_COUNT {
            monitor.check()?;
            let found = self.closest(&pool, &weight(&shares)?, &targets);
            let mut needs = identity(self.centre().regressors()) * 0.0;
            for (_, _, closest) in found.iter().filter(|_| found[0].2.size > 0.0) {
                let error = Matrix::from_column_slice(
                    self.centre().states(),
                    needs.ncols(),
                    closest.differences[0].as_slice(),
                );
                needs += error.tr_mul(&error)
                    * (found[0].2.size / closest.size).powi(2 * NORM_EXPONENT + 2);
            }
            let raised: Vec<f64> = shares
                .iter()
                .zip(&lines)
                .map(|(share, it)| share * it.dot(&needs).max(0.0).sqrt())
                .collect();
            let total: f64 = raised.iter().sum();
            if total.is_normal() {
                shares = raised.into_iter().map(|it| it / total).collect();
            }
        }
        let shape = weight(&shares)?;
        Ok(shape.widened(self.tightening(&shape, half_widths, estimator, monitor)?.recip()))
    }

    /// By what factor the errors that a `weight` admits have to shrink to meet these `half_widths`.
    /// It is at most 1 if they do. It is proved or searched as in [`goal_for`](Self::goal_for).
    pub fn tightening(
        &self,
        weight: &Weight,
        half_widths: &[(usize, f64)],
        estimator: &dyn GammaBoundEstimator,
        monitor: &Monitor,
    ) -> Result<f64> {
        shaped(
            "weight",
            weight.factor(),
            (self.centre().regressors(), self.centre().regressors()),
        )?;
        let targets = Targets::new(self.parameters(), &self.varying, half_widths)?.open(1.0);
        if targets.is_empty() {
            return Ok(0.0);
        }
        let factor = [halved_factor(weight, self.centre().states())];
        let pool = self.pool()?;
        let mut found = self.closest(&pool, weight, &targets);
        found.truncate(MAX_PAIR_COUNT);
        let sizes = parallel::map(true, found, |(rivals, target, Closest { mut half, .. })| {
            let mut least = f64::INFINITY;
            for _ in 0..MAX_REFINEMENT_STEPS {
                let pair = Rivals::new(self, rivals.place.clone(), half)?;
                least = least.min(pair.size(&factor));
                let Some(next) = pair.closest(&factor, target, false) else { break };
                half = next.half;
            }
            Ok((least, target.side))
        });
        let sizes = sizes.into_iter().collect::<Result<Vec<_>>>()?;
        let closest = sizes.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let (mut least, side) =
            closest.ok_or_else(|| Error::overflow("the distance between two models"))?;
        if least <= IDENTIFIABILITY_TOLERANCE * weight.norm(self.centre().parameters()) {
            return ParameterError::Unidentifiable {
                parameter: self.parameters()[self.varying[side]].name.clone(),
            }
            .fail();
        }
        let strategy = estimator.get_box_strategy(Request::Certifier { limits_states: false })?;
        if !self.is_black_box() && !matches!(strategy, Some(BoxStrategy::Sampling(_))) {
            let cells = match strategy {
                Some(BoxStrategy::Subdivision { max_cells }) => check_cell_budget(max_cells)?,
                _ => None,
            };
            least = tightening(self, weight, targets, least.recip(), cells, monitor)?.recip();
        }
        let left = least - self.radius().map_or(0.0, |radius| radius.relative_to(weight));
        let message = "can make up for a larger change of the parameters than `goal.parameters` \
            allows; lower it, or relax the goal";
        if left > 0.0 { Ok(left.recip()) } else { Err(Error::invalid("prior.radius", message)) }
    }

    fn pool(&self) -> Result<Vec<Rivals>> {
        let pool =
            parallel::map(true, probes(self.dimension()), |it| Rivals::at(self, Place::around(it)));
        pool.into_iter().collect()
    }

    /// For each place and target, the pair that a `weight` tells apart least; the hardest first.
    fn closest<'a>(
        &self,
        pool: &'a [Rivals],
        weight: &Weight,
        targets: &[Target],
    ) -> Vec<(&'a Rivals, Target, Closest)> {
        let factor = [halved_factor(weight, self.centre().states())];
        let all =
            pool.iter().flat_map(|rivals| targets.iter().map(move |&target| (rivals, target)));
        let found = parallel::map(true, all.collect(), |(rivals, target)| {
            Some((rivals, target, rivals.closest(&factor, target, false)?))
        });
        let mut found: Vec<_> = found.into_iter().flatten().collect();
        lowest_first(&mut found, |it| it.2.size);
        found
    }
}
