//! Bounds that hold for the whole prior.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FrequencyResponse, LineBounds, ROBUST_LMI_NAME, TransferBounds};
use crate::design::proof::claim::Claim;
use crate::numerics::dense::{eigen, top_eigenvalue};
use crate::numerics::root::golden_minimum;
use crate::progress::Monitor;
use crate::{Complex, ComplexMatrix, Error, ParameterSet, Result, margins};

/// The range of ln(λ/λ_min − 1) for the multiplier of a transfer bound: what rounding allows.
const MULTIPLIER_RANGE: (f64, f64) = (-16.0, 30.0);
/// The golden sections of that range, which narrow it to 1e-7.
const MULTIPLIER_SECTION_COUNT: usize = 40;
/// The factor on the advised narrowing of a prior: without it, the required gain is infinite.
pub(crate) const NARROWING_RESERVE: f64 = 1.25;

/// Bounds that hold for every plant of the prior.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RobustLmi {
    /// The most cells into which a proof may divide the box of physical parameters. More give a
    /// tighter proof and take longer. The default is 100,000, and fewer for a large model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_cells: Option<usize>,
}

impl RobustLmi {
    /// With a budget of `max_cells` cells for each proof over a box of physical parameters.
    pub fn with_max_cells(max_cells: usize) -> Self {
        Self { max_cells: Some(max_cells) }
    }
}

pub(crate) fn bounds(
    prior: &ParameterSet,
    frequencies: &[f64],
    monitor: &Monitor,
) -> Result<TransferBounds> {
    let prior_factor = prior.weight().inverse_factor().map(Complex::from);
    let responses = FrequencyResponse::at_each(prior.centre(), frequencies)?;
    let loops: Vec<ComplexMatrix> =
        responses.iter().map(|at| &prior_factor * at.disturbance_to_regressors()).collect();
    let gain = loops.iter().map(|m11| top_eigenvalue(&m11.ad_mul(m11)).sqrt()).fold(0.0, f64::max);
    if gain >= 1.0 {
        let narrowing = Some(NARROWING_RESERVE * gain).filter(|factor| factor.is_finite());
        return Err(Error::PriorTooWide { narrowing, flaws: Vec::new() });
    }
    let bound = |(at, m11): (&FrequencyResponse, &ComplexMatrix)| {
        monitor.check()?;
        let y = &at.disturbance;
        let m12 = &prior_factor * at.input_to_regressors();
        let input_error = outer_square_bound(m11, &m12, y, &(&at.input * Complex::ZERO))?;
        Ok(LineBounds::new(input_error, outer_square_bound(m11, m11, y, y)?))
    };
    let lines = responses.iter().zip(&loops).map(bound).collect::<Result<_>>()?;
    Ok(TransferBounds::new(frequencies, lines, Claim::proved(ROBUST_LMI_NAME)))
}

/// The least-trace Γ ⪰ NNᴴ for all N = M₂₂ + M₂₁Δ(I − M₁₁Δ)⁻¹M₁₂ with ‖Δ‖ ≤ 1.
///
/// By the S-procedure, Γ is a bound if M·diag(λI, I)·Mᴴ ⪯ diag(λI, Γ).
/// A Schur complement gives the least Γ for each λ. Its trace is convex in λ, and every feasible λ
/// gives a valid bound.
fn outer_square_bound(
    m11: &ComplexMatrix,
    m12: &ComplexMatrix,
    m21: &ComplexMatrix,
    m22: &ComplexMatrix,
) -> Result<ComplexMatrix> {
    let square = |m: &ComplexMatrix| m * m.adjoint();
    let contraction = ComplexMatrix::identity(m11.nrows(), m11.nrows()) - square(m11);
    let whiten = contraction.cholesky().ok_or_else(Error::prior_too_wide)?.unpack();
    let whitened = |m: ComplexMatrix| whiten.solve_lower_triangular_unchecked(&m);
    // In this basis λ(I − M₁₁M₁₁ᴴ) − M₁₂M₁₂ᴴ is diag(λ − pole), which is cheap to invert.
    let (poles, basis) = eigen(square(&whitened(m12.clone())))?;
    let (growing, fixed) = (
        basis.ad_mul(&whitened(m11 * m21.adjoint())),
        basis.ad_mul(&whitened(m12 * m22.adjoint())),
    );
    let bound = |log_excess: f64| {
        let multiplier = poles.max() * (1.0 + log_excess.exp());
        let mut coupling = growing.scale(multiplier) + &fixed;
        for (mut row, pole) in coupling.row_iter_mut().zip(&poles) {
            row.unscale_mut((multiplier - pole).sqrt());
        }
        square(m21).scale(multiplier) + square(m22) + coupling.ad_mul(&coupling)
    };
    let best = golden_minimum(
        |log_excess| bound(log_excess).trace().re,
        MULTIPLIER_RANGE,
        MULTIPLIER_SECTION_COUNT,
    );
    Ok(bound(best).scale(1.0 + margins::TRANSFER_ROUNDING))
}
