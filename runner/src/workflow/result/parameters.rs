//! What logs say about physical parameters, for both model structures.

use schemars::JsonSchema;
use serde::Serialize;
use tarex_core::physical::{IntervalKind, Parameter, ParameterEstimate};

use crate::config::Named;

/// From this correlation on, a pair counts as trading off.
const TRADES_OFF: f64 = 0.8;

/// The values in the prior's ranges that fit the data.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct ParameterIntervals {
    /// Whether the intervals are guaranteed, or were only searched.
    pub kind: IntervalKind,
    /// False if no value fits: proved if `kind` is guaranteed, else only searched. True does not
    /// show that one fits.
    pub fits: bool,
    /// [low, high] for each parameter; empty if no value fits, or the error has no bound.
    pub intervals: Named<[f64; 2]>,
    /// The values whose model is closest to the best fit.
    pub best: Named<f64>,
    /// Groups of parameters that the data cannot tell apart.
    pub confounded: Vec<Vec<String>>,
    /// Parameters of which the data say next to nothing.
    pub undetermined: Vec<String>,
    /// Pairs that can make up for each other, though the data tell them apart.
    pub trade_offs: Vec<TradeOff>,
    /// The prior's range of each parameter.
    #[serde(skip)]
    pub(crate) ranges: Vec<[f64; 2]>,
}

/// Two parameters that move together over the values that fit.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct TradeOff {
    /// Their names.
    pub parameters: [String; 2],
    /// From −1 to 1. If it is negative, one falls as the other rises.
    pub correlation: f64,
}

impl ParameterIntervals {
    /// The best `values` alone.
    pub(crate) fn of_values(parameters: &[Parameter], values: &[f64]) -> Self {
        Self {
            kind: IntervalKind::Searched,
            fits: true,
            intervals: Named(Vec::new()),
            best: parameters
                .iter()
                .map(|it| it.name().into())
                .zip(values.iter().copied())
                .collect(),
            confounded: Vec::new(),
            undetermined: Vec::new(),
            trade_offs: Vec::new(),
            ranges: parameters.iter().map(|it| [it.low(), it.high()]).collect(),
        }
    }

    pub(crate) fn new(parameters: &[Parameter], found: &ParameterEstimate) -> Self {
        let name = |at: usize| parameters[at].name().to_owned();
        let names = |group: &Vec<usize>| group.iter().copied().map(name).collect::<Vec<_>>();
        let trades = |(pair, correlation): &&([usize; 2], f64)| {
            let is_confounded = |group: &Vec<usize>| pair.iter().all(|it| group.contains(it));
            found.fits()
                && correlation.abs() >= TRADES_OFF
                && !found.confounded.iter().any(is_confounded)
        };
        let pairs = found.correlations.iter().filter(trades);
        Self {
            kind: found.kind,
            fits: found.fits(),
            intervals: found
                .intervals
                .iter()
                .map(|it| (it.name.clone(), [it.low, it.high]))
                .collect(),
            confounded: found.confounded.iter().map(names).collect(),
            undetermined: names(&found.undetermined),
            trade_offs: pairs
                .map(|&(pair, correlation)| TradeOff { parameters: pair.map(name), correlation })
                .collect(),
            ..Self::of_values(parameters, &found.closest)
        }
    }
}
