//! What a guarantee is worth.

use serde::{Deserialize, Serialize};

/// How firm a guarantee is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GuaranteeKind {
    /// It holds in finite time for every plant of the prior and every admissible disturbance.
    Proved,
    /// It holds for every disturbance and all but a share of the prior, with some confidence.
    Probabilistic,
    /// It rests on the published steady-state argument, and no finite-time certificate confirms it.
    Asymptotic,
    /// Nothing is promised.
    None,
}

/// The terms of a probabilistic statement.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Sampling {
    /// δ: the share of the prior, by volume, for which the statement may fail.
    pub delta: f64,
    /// β: the chance that the sample misled.
    pub beta: f64,
    /// N: the plants drawn.
    pub samples: usize,
}

impl Sampling {
    /// Records the terms.
    pub fn new(delta: f64, beta: f64, samples: usize) -> Self {
        Self { delta, beta, samples }
    }
}

/// What an estimator claims for its numbers, and who claims it.
#[derive(Debug, Clone, PartialEq)]
pub struct Claim {
    /// How firm they are.
    pub kind: GuaranteeKind,
    /// The estimator's name.
    pub source: String,
    /// The terms of a probabilistic claim.
    pub sampling: Option<Sampling>,
}

impl Claim {
    /// A claim for the whole prior.
    pub fn proved(source: impl Into<String>) -> Self {
        Self { kind: GuaranteeKind::Proved, source: source.into(), sampling: None }
    }

    /// A claim for all but a share of the prior.
    pub fn probabilistic(source: impl Into<String>, sampling: Sampling) -> Self {
        Self { kind: GuaranteeKind::Probabilistic, source: source.into(), sampling: Some(sampling) }
    }

    /// No claim.
    pub fn none(source: impl Into<String>) -> Self {
        Self { kind: GuaranteeKind::None, source: source.into(), sampling: None }
    }
}
