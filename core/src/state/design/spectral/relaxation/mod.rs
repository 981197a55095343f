//! The paper's exploration SDP, reduced exactly by Schur complements.
//! `docs/proofs/published-method.md` states both forms.

mod constraints;

use super::size;
use crate::error::fraction;
use crate::numerics::dense::{eigen, outer, top_eigenvalue};
use crate::progress::Monitor;
use crate::sdp::{Affine, Outcome, Program, Restriction, SdpBackend};
use crate::state::proof::estimator::{FrequencyResponse, TransferBounds, sides};
use crate::{
    ComplexMatrix, Error, Infeasibility, Matrix, Result, Setting, SpectralFailure, Weight, shaped,
};

/// The relative difference up to which two eigenvalues of the goal share an LMI.
const EIGENVALUE_TOLERANCE: f64 = 1e-9;
/// The smallest eigenvalue of the goal over its largest. Smaller ones are rounding errors.
const MIN_RELATIVE_EIGENVALUE: f64 = 1e-15;

/// The SDP of one iteration of Algorithm 1, for any candidate.
///
/// Amplitudes are matrices with a column ū(ω) for each frequency of the transfer bounds; the
/// mirror 1 − ω has the same amplitude.
#[derive(Debug)]
pub struct Relaxation<'a> {
    bounds: &'a TransferBounds,
    responses: Vec<FrequencyResponse>,
    /// Each distinct eigenvalue d² of D_des, with the projection onto its eigenspace.
    levels: Vec<(f64, Matrix)>,
    /// w_Z·T/γ.
    noise_in_z: f64,
    /// (W̄_φ·e/ε + D·γ/T)·T/γ.
    demand: Matrix,
    epsilon: f64,
    steps: usize,
    restriction: Restriction,
    monitor: Monitor,
}

pub(super) fn infeasible(reason: SpectralFailure) -> Error {
    Infeasibility::SpectralInfeasible { reason, flaws: Vec::new() }.error()
}

/// Each distinct eigenvalue d² of the goal's weight, the largest first, with the projection onto
/// its eigenspace.
pub(super) fn levels(goal: &Weight) -> Result<Vec<(f64, Matrix)>> {
    let (values, vectors) = eigen(goal.matrix())?;
    let mut levels: Vec<(f64, Matrix)> = Vec::new();
    for (&value, vector) in values.iter().zip(vectors.column_iter()).rev() {
        let projection = vector * vector.transpose();
        match levels.last_mut() {
            Some((level, sum)) if value > *level * (1.0 - EIGENVALUE_TOLERANCE) => {
                *sum += projection
            }
            _ => levels.push((value.max(MIN_RELATIVE_EIGENVALUE * values.max()), projection)),
        }
    }
    Ok(levels)
}

/// Re(left·rightᴴ): a line's term, averaged with its mirror's.
fn real_outer(left: &ComplexMatrix, right: &ComplexMatrix) -> Matrix {
    outer(&left.map(|z| z.re), &right.map(|z| z.re))
        + outer(&left.map(|z| z.im), &right.map(|z| z.im))
}

impl<'a> Relaxation<'a> {
    /// Prepares what does not depend on the candidate. `goal` is for the setting's regressors.
    pub fn new(
        setting: &Setting,
        goal: &Weight,
        bounds: &'a TransferBounds,
        epsilon: f64,
    ) -> Result<Self> {
        let centre = setting.prior.centre();
        let epsilon = fraction("method.epsilon", epsilon)?;
        shaped("goal.weight", goal.factor(), (centre.regressors(), centre.regressors()))?;
        bounds.check_shapes(centre.states())?;
        let levels = levels(goal)?;
        size::check(centre, levels.len(), bounds.lines.len())?;
        let summed = bounds.summed_disturbance(centre.regressors());
        Ok(Self {
            responses: FrequencyResponse::at_each(centre, &bounds.frequencies)?,
            noise_in_z: bounds.disturbance_norm() * levels[0].0 + top_eigenvalue(&summed),
            demand: summed * ((1.0 - epsilon) / epsilon) + goal.matrix(),
            bounds,
            levels,
            epsilon,
            steps: setting.steps,
            restriction: Restriction::default(),
            monitor: setting.monitor.clone(),
        })
    }

    /// Whether Γ̃_φ ≺ V̂_φV̂_φᴴ, which every feasible design needs.
    pub(crate) fn can_be_feasible(&self) -> bool {
        let lines = self
            .responses
            .iter()
            .map(FrequencyResponse::input_to_regressors)
            .zip(&self.bounds.frequencies);
        let error = self.bounds.summed_input_error(self.demand.nrows());
        lines
            .fold(-error, |sum, (v, &line)| sum + real_outer(&v, &v) * sides(line))
            .cholesky()
            .is_some()
    }

    /// γ_e = ‖u‖ of the two-sided amplitudes.
    pub fn norm(&self, amplitudes: &Matrix) -> f64 {
        amplitudes
            .column_iter()
            .zip(&self.bounds.frequencies)
            .map(|(u, &line)| sides(line) * u.norm_squared())
            .sum::<f64>()
            .sqrt()
    }

    /// The problem as printed: the amplitudes of least γ_e that withstand `disturbance_energy`.
    pub fn least_amplitudes(
        &mut self,
        solver: &dyn SdpBackend,
        candidate: &Matrix,
        disturbance_energy: f64,
    ) -> Result<Option<Matrix>> {
        let scale = self.norm(candidate);
        let mut program = Program::monitored(&self.monitor);
        let size = program.scalar();
        let energy = Affine::from(disturbance_energy / (scale * scale));
        let amplitudes = self.constrain(&mut program, &(candidate / scale), &size, &energy)?;
        program.minimise(&size);
        Ok(self.solve(solver, &program)?.map(|point| amplitudes.at(&point) * scale))
    }

    /// The greatest disturbance energy that amplitudes with γ_e ≤ 1 withstand, with the amplitudes.
    /// It has the same fixed points, but is feasible for any candidate: the energy may be negative.
    pub(crate) fn most_tolerant(
        &mut self,
        solver: &dyn SdpBackend,
        candidate: &Matrix,
    ) -> Result<(f64, Matrix)> {
        let mut program = Program::monitored(&self.monitor);
        let energy = program.scalar();
        let amplitudes = self.constrain(
            &mut program,
            &(candidate / self.norm(candidate)),
            &1.0.into(),
            &energy,
        )?;
        program.minimise(&(energy.clone() * -1.0));
        let point =
            self.solve(solver, &program)?.ok_or_else(|| infeasible(SpectralFailure::EveryBound))?;
        Ok((energy.at(&point)[0], amplitudes.at(&point)))
    }

    fn solve(&mut self, solver: &dyn SdpBackend, program: &Program) -> Result<Option<Vec<f64>>> {
        Ok(match self.restriction.solve(solver, program)? {
            Outcome::Solved(point) => Some(point),
            _ => None,
        })
    }
}
