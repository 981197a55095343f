//! Bounds that cover a random sample of the prior.

mod certifier;
mod transfer;

use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) use certifier::{Sampled, too_wide};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub(crate) use transfer::bounds;

use super::Request;
use crate::design::proof::claim::{Claim, Sampling};
use crate::error::fraction;
use crate::numerics::root::bisect;
use crate::progress::{Monitor, Stage};
use crate::{Error, Result, capacity};

/// The samples between two progress reports, so that reporting costs next to nothing.
const REPORT_PERIOD: usize = 64;

/// Bounds for all but a share δ of the prior, with confidence 1 − β.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// δ: the share of the prior for which a bound may fail.
    pub delta: f64,
    /// β: the chance that the sample misleads.
    pub beta: f64,
}

impl Default for Scenario {
    fn default() -> Self {
        Self { delta: 0.01, beta: 1e-10 }
    }
}

impl Scenario {
    /// Bounds that may fail for a share `delta` of the prior, with a chance `beta` of misleading.
    pub fn new(delta: f64, beta: f64) -> Self {
        Self { delta, beta }
    }

    pub(crate) fn sampling_for(&self, request: Request) -> Result<Sampling> {
        self.terms(match request {
            // The sample bounds the gain from below and, through limits on the states, from above.
            Request::Certifier { limits_states } => 1 + usize::from(limits_states),
            Request::TransferBounds { lines } => lines.saturating_mul(2),
        })
    }

    /// The least N with BinomCDF(m − 1; N, δ) ≤ β, for m = `decisions` numbers fitted to the
    /// sample: the bound of the scenario approach.
    fn terms(&self, decisions: usize) -> Result<Sampling> {
        let delta = fraction("bounds.delta", self.delta)?;
        let beta = fraction("bounds.beta", self.beta)?;
        let is_enough = |samples: usize| {
            let mut log_term = samples as f64 * (-delta).ln_1p() - beta.ln();
            let mut share = 0.0;
            for failures in 0..decisions.min(samples + 1) {
                share += log_term.exp();
                log_term += ((samples - failures) as f64 / (failures + 1) as f64 * delta
                    / (1.0 - delta))
                    .ln();
            }
            share <= 1.0
        };
        let max_count = capacity::SAMPLES;
        if !is_enough(max_count) {
            return Err(Error::invalid(
                "bounds.delta",
                format!("needs more than the limit of {max_count} samples; raise it"),
            ));
        }
        let step_count = max_count.ilog2() as usize + 1;
        let count = bisect([max_count, 0], step_count, usize::midpoint, is_enough);
        Ok(Sampling::new(delta, beta, count))
    }
}

fn claim(sampling: Sampling) -> Claim {
    Claim::probabilistic("scenario", sampling)
}

/// Counts the plants of one pass through a sample, from any thread.
struct Tally<'a> {
    monitor: &'a Monitor,
    done: AtomicUsize,
    total: usize,
}

impl<'a> Tally<'a> {
    fn new(monitor: &'a Monitor, total: usize) -> Self {
        Self { monitor, done: AtomicUsize::new(0), total }
    }

    fn count(&self) -> Result<()> {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(REPORT_PERIOD) || done == self.total {
            return self.monitor.report(Stage::Sampling, done, Some(self.total));
        }
        self.monitor.check()
    }
}

#[cfg(test)]
#[test]
fn sample_counts_are_the_least_that_meet_the_binomial_bound() {
    assert_eq!(
        Scenario::default().terms(1).unwrap().samples,
        (1e-10_f64.ln() / 0.99_f64.ln()).ceil() as usize
    );
    let two = Scenario::default().terms(2).unwrap().samples as f64;
    let tail = |n: f64| 0.99_f64.powf(n) + n * 0.01 * 0.99_f64.powf(n - 1.0);
    assert!(tail(two) <= 1e-10 && tail(two - 1.0) > 1e-10);
}
