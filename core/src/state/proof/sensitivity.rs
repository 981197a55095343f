//! How the state moves with each entry of Δ, to first order.

use super::response_gram::response_gram;
use crate::numerics::dense::{
    add_outer, confirmed_top_eigenvalue, identity, times_symmetric, top_eigenvalue,
};
use crate::numerics::lanczos::{GAIN_LANCZOS_STEPS, top_pair};
use crate::progress::Monitor;
use crate::{Matrix, Model, Random, Result};

/// Steps handled at once: enough for fast matrix products, few enough to stay in the cache.
pub(super) const BLOCK_STEPS: usize = 64;

/// The response 𝒢(ΔJΦ̂) for each unit matrix Δ, one step after another.
pub(super) struct StateSensitivity {
    a_transposed: Matrix,
    /// Row i + nx·j is the state when Δ has its single 1 at (i, j).
    pub now: Matrix,
    pub before: Matrix,
}

impl StateSensitivity {
    pub fn new(centre: &Model) -> Self {
        let now = Matrix::zeros(centre.states() * centre.regressors(), centre.states());
        Self { a_transposed: centre.a().transpose(), before: now.clone(), now }
    }

    /// Moves one step on, given this step's Jφ̂.
    pub fn advance(&mut self, drive: &[f64]) {
        std::mem::swap(&mut self.now, &mut self.before);
        self.now.gemm(1.0, &self.before, &self.a_transposed, 0.0);
        let states = self.now.ncols();
        for (j, value) in drive.iter().enumerate() {
            (0..states).for_each(|i| self.now[(i + states * j, i)] += value);
        }
    }
}

/// σ, the gain of Δ ↦ E(Δ) = J𝒢(ΔJΦ̂), given `driven` = JΦ̂.
pub(super) fn second_order_gain(
    centre: &Model,
    prior_factor: &Matrix,
    driven: &Matrix,
    monitor: &Monitor,
) -> Result<f64> {
    let (states, width) = centre.parameters().shape();
    let on_states = prior_factor.view((0, 0), (states, states));
    let weight = on_states.tr_mul(&on_states);
    let gram = match response_gram(&centre.a(), &weight, &identity(states), driven) {
        Some(gram) => gram,
        None => {
            let mut gram = Matrix::zeros(states * width, states * width);
            effects(centre, prior_factor, driven, monitor, |_, block| {
                add_outer(&mut gram, block, block);
            })?;
            gram
        }
    };
    // Lanczos is the cheaper one on a large matrix. Either estimate is confirmed.
    let estimate = if gram.nrows() > 2 * GAIN_LANCZOS_STEPS {
        let start = Random::new(0, "second order").normal(gram.nrows(), 1);
        top_pair(|v| times_symmetric(&gram, v), &start, GAIN_LANCZOS_STEPS)
            .map_or(f64::INFINITY, |top| top.0)
    } else {
        top_eigenvalue(&gram)
    };
    Ok(confirmed_top_eigenvalue(&gram, estimate).sqrt())
}

/// `visit` sees each block of E with its first step. A step holds an (nx·n) × nx matrix: the nx
/// rows of E that are not zero, for each entry of Δ.
pub(super) fn effects(
    centre: &Model,
    prior_factor: &Matrix,
    driven: &Matrix,
    monitor: &Monitor,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let (states, width) = centre.parameters().shape();
    let on_states = prior_factor.view((0, 0), (states, states)).transpose();
    let mut sensitivity = StateSensitivity::new(centre);
    let mut effect = sensitivity.now.clone();
    let mut block = Vec::new();
    for (number, drives) in driven.as_slice().chunks(BLOCK_STEPS * width).enumerate() {
        monitor.check()?;
        block.clear();
        for drive in drives.chunks(width) {
            effect.gemm(1.0, &sensitivity.now, &on_states, 0.0);
            block.extend_from_slice(effect.as_slice());
            sensitivity.advance(drive);
        }
        visit(number * BLOCK_STEPS, &block);
    }
    Ok(())
}
