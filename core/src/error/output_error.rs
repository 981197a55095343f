//! Why there is no output-error model, no model set, or no design for one.

use std::fmt;

use serde::Serialize;

/// What stops an output-error fit or design. Inputs, outputs and parameters are counted from 0.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
pub enum ModelError {
    /// A count is past its limits.
    OutOfRange {
        /// What was counted.
        #[serde(skip)]
        quantity: Quantity,
        /// The count.
        found: usize,
        /// The least that is allowed.
        least: usize,
        /// The most that is allowed.
        most: usize,
    },
    /// Two counts that must agree do not.
    Mismatch {
        /// What was counted.
        #[serde(skip)]
        quantity: Quantity,
        /// The count.
        found: usize,
        /// What the rest calls for.
        expected: usize,
    },
    /// A value is not a number, or is larger than 1e100.
    NotFinite {
        /// Where the value is.
        #[serde(skip)]
        quantity: Quantity,
        /// The value.
        value: f64,
    },
    /// A weight or its factor defines no ellipsoid.
    NoEllipsoid,
    /// A nominal coefficient is not between the ends of its range.
    NominalOutsideRange {
        /// Its index in θ.
        parameter: usize,
    },
    /// The records are too short for the orders and delays.
    TooFewRows {
        /// The rows that can be fitted.
        rows: usize,
        /// One more than the unknowns: θ, the offset, and each record's start.
        needed: usize,
    },
    /// The output never changes.
    ConstantOutput,
    /// An input does not vary enough to tell its numerator.
    NotExcited {
        /// Which input.
        input: usize,
        /// Whether it never changes. Otherwise its lags depend on each other or on earlier inputs.
        constant: bool,
    },
    /// No model was found that fits within the bound on the output error.
    BoundTooSmall {
        /// The bound.
        rms: f64,
        /// What the best fit leaves.
        least_rms: f64,
    },
    /// A model that is to be compared with records has a pole outside the unit circle.
    Unstable {
        /// The largest modulus of a pole.
        modulus: f64,
    },
    /// The goal is relative to the nominal response, and that is zero at one of its frequencies.
    ZeroResponse {
        /// Which output.
        output: usize,
        /// Which input.
        input: usize,
        /// Which frequency.
        frequency_hz: f64,
    },
    /// A prior holds a pole on the unit circle at a frequency of the goal, so no ε is finite.
    UndampedPole {
        /// Which output.
        output: usize,
        /// Which frequency.
        frequency_hz: f64,
    },
    /// A nominal model has a pole outside the unit circle.
    UnstableNominal {
        /// Which output.
        output: usize,
        /// The largest modulus of a pole.
        modulus: f64,
    },
    /// A prior may contain unstable models, which count, and there is no feedback.
    UnstablePrior {
        /// The index of the output.
        output: usize,
    },
    /// A band needs more frequencies than the proof allows.
    UnresolvedBand {
        /// The frequency at which the proof stopped.
        frequency_hz: f64,
    },
    /// A prior holds neither its nominal model nor any other stable one that could be found.
    NoStableModel {
        /// Which output.
        output: usize,
    },
    /// The controller that is to run during the test is not proved to keep every model stable.
    NotHeld {
        /// Whether it holds the nominal model.
        holds_nominal: bool,
    },
    /// The experiment is too short to tell two models apart.
    TooFewSteps {
        /// Which output.
        output: usize,
        /// The experiment's steps.
        steps: usize,
        /// The rows that are not fitted, and one for each unknown of two models' difference.
        needed: usize,
    },
    /// A part of the design serves state models only.
    Unsuited {
        /// Which part.
        #[serde(skip)]
        part: Component,
    },
}

/// What a design for output-error models cannot take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Component {
    /// A method other than [`FiniteTime`](crate::design::FiniteTime).
    Method,
    /// An estimator other than [`RobustLmi`](crate::bounds::RobustLmi).
    Estimator,
    /// A limit on states.
    StateLimit,
}

/// What a [`ModelError`] counts or checks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// na.
    Poles,
    /// One input's nb.
    NumeratorTerms,
    /// One input's nk.
    Delay,
    /// The entries of nb.
    Numerators,
    /// The entries of nk.
    Delays,
    /// The inputs.
    Inputs,
    /// The input that was asked for.
    InputIndex,
    /// The entries of θ.
    Parameters,
    /// The rows of a weight.
    WeightRows,
    /// The rows of all records.
    Rows,
    /// The rows of all records, times the parameters.
    Entries,
    /// The samples of the inputs.
    InputSamples,
    /// The samples of the output.
    OutputSamples,
    /// The frequencies that were asked for.
    Frequencies,
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Poles => "poles",
            Self::NumeratorTerms => "coefficients in a numerator",
            Self::Delay => "samples of delay",
            Self::Numerators => "numerators",
            Self::Delays => "delays",
            Self::Inputs => "inputs",
            Self::InputIndex => "inputs before the chosen one",
            Self::Parameters => "parameters",
            Self::WeightRows => "rows of the weight",
            Self::Rows => "rows",
            Self::Entries => "rows times parameters",
            Self::InputSamples => "input samples",
            Self::OutputSamples => "output samples",
            Self::Frequencies => "frequencies",
        })
    }
}
