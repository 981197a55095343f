//! What `run` and `identify` both make of a fit: its set, and the statistics of its residuals.

use tarex_core::identify::{Fit, Residuals};
use tarex_core::physical::PhysicalPrior;
use tarex_core::{Budget, ParameterSet, Regressor, Weight};

use super::free_run::FreeRun;
use crate::config::Channels;
use crate::workflow::data::Transition;
use crate::workflow::error::Result;
use crate::workflow::result::{
    Accuracy, Comparison, Conclusion, Ground, Intervals, Note, Objection, Rows, StateEstimate,
};

/// The most points of the residual plot.
const STRETCHES: usize = 500;
/// A residual energy below this share of the states' is only their rounding.
const ROUNDING_SHARE: f64 = 1e-20;
/// A spike holds more than this share of the residual energy, and this many times the mean.
const SPIKE_SHARE: f64 = 0.1;
const SPIKE_OVER_MEAN: f64 = 25.0;
/// A misread sample spoils two steps. The first has at least this share of the second's energy.
const SPOILED_STEP: f64 = 0.25;
/// The autocorrelation at lag 1 above which a residual drifts.
const DRIFTING: f64 = 0.85;
/// Noise on a slow state gives an autocorrelation near −0.5 at lag 1. This is halfway there.
const ALTERNATING: f64 = -0.25;
/// Fewer steps than this give no usable correlation.
const STEPS_FOR_CORRELATION: usize = 30;
/// States this many times apart in size need a scale.
const UNEVEN: f64 = 1e3;

/// The identified model, with all that the result says about it.
pub struct Estimate {
    pub figures: StateEstimate,
    /// The physical prior within the intervals that the data leave.
    pub narrowed: Option<PhysicalPrior>,
    pub comparison: Vec<Comparison>,
    pub validation: Vec<Comparison>,
    pub data: Option<tarex_logs::Summary>,
    pub conclusion: Conclusion,
    pub objections: Vec<Objection>,
    pub notes: Vec<Note>,
}

impl Estimate {
    pub fn has_correlated_residual(&self) -> bool {
        self.objections.iter().any(|it| matches!(it.ground, Ground::CorrelatedResidual(_)))
    }
}

pub fn describe_accuracy(channels: &Channels, weight: &Weight) -> Accuracy {
    let radius = weight.radius();
    if channels.is_scaled() { Accuracy::ScaledRadius(radius) } else { Accuracy::Radius(radius) }
}

/// A step's squared residual, and its source and line.
#[derive(Clone, Copy, Default)]
struct Step {
    energy: f64,
    row: (usize, u64),
}

pub struct Analysis {
    fit: Fit,
    free_run: FreeRun,
    residuals: Residuals,
    residual: Vec<f64>,
    sizes: Vec<(f64, f64)>,
    count: usize,
    /// Σx² for each state.
    state_energy: Vec<f64>,
    /// The minimum and the maximum of each state, and then of each input.
    ranges: Vec<[f64; 2]>,
    previous: Step,
    largest: Step,
}

impl Analysis {
    pub fn new(fit: Fit) -> Self {
        let states = fit.model.states();
        Self {
            free_run: FreeRun::new(&fit, fit.transitions),
            ranges: vec![[f64::INFINITY, f64::NEG_INFINITY]; states + fit.model.inputs()],
            fit,
            residuals: Residuals::new(states),
            residual: vec![0.0; states],
            sizes: Vec::new(),
            count: 0,
            state_energy: vec![0.0; states],
            previous: Step::default(),
            largest: Step::default(),
        }
    }

    pub fn push(&mut self, step: &Transition) {
        self.fit.residual(step.state, step.input, step.next, &mut self.residual);
        self.free_run.push(step);
        self.residuals.push(&self.residual, step.follows);
        self.state_energy.iter_mut().zip(step.state).for_each(|(sum, value)| *sum += value * value);
        for ([low, high], value) in self.ranges.iter_mut().zip(step.state.iter().chain(step.input))
        {
            (*low, *high) = (value.min(*low), value.max(*high));
        }
        let energy: f64 = self.residual.iter().map(|value| value * value).sum();
        let starts_stretch = self.count.is_multiple_of(self.fit.transitions.div_ceil(STRETCHES));
        match self.sizes.last_mut().filter(|_| !starts_stretch) {
            Some(stretch) => stretch.1 = stretch.1.max(energy.sqrt()),
            None => self.sizes.push((self.count as f64, energy.sqrt())),
        }
        if energy > self.largest.energy {
            let blames_previous = step.follows && self.previous.energy > SPOILED_STEP * energy;
            let row = if blames_previous { self.previous.row } else { step.row };
            self.largest = Step { energy, row };
        }
        self.count += 1;
        self.previous = Step { energy, row: step.row };
    }

    fn exceeds_rounding(&self, energy: f64) -> bool {
        energy > ROUNDING_SHARE * self.state_energy.iter().sum::<f64>()
    }

    /// The row that holds far more than its share of the residual energy, and that share.
    pub fn find_spike(&self) -> Option<((usize, u64), f64)> {
        let share = self.largest.energy / self.fit.residual_energy;
        let stands_out = share > SPIKE_SHARE && share * self.count as f64 > SPIKE_OVER_MEAN;
        (stands_out && self.exceeds_rounding(self.largest.energy))
            .then_some((self.largest.row, share))
    }

    /// Returns the residual's autocorrelation at lag 1, if that shows a drift and so a model error.
    pub fn find_drift(&self) -> Option<f64> {
        let correlation = self.residuals.autocorrelation().column(0).max();
        (self.is_telling() && correlation > DRIFTING).then_some(correlation)
    }

    /// Whether the residual alternates, as the difference of a sensor's noise does.
    pub fn find_sensor_noise(&self, channels: &Channels) -> Option<Note> {
        let (at, correlation) = self.residuals.autocorrelation().column(0).argmin();
        let by_chance = -3.0 / (self.count as f64).sqrt();
        let state = channels.measured[at].name.clone();
        (self.is_telling() && correlation < ALTERNATING.min(by_chance))
            .then_some(Note::LooksLikeSensorNoise { state, correlation })
    }

    fn is_telling(&self) -> bool {
        self.count > STEPS_FOR_CORRELATION && self.exceeds_rounding(self.fit.residual_energy)
    }

    pub fn find_weak_excitation(&self, channels: &Channels) -> Option<Note> {
        let get_name =
            |regressor: &Regressor| channels.of_regressor(*regressor).map(|it| it.name.clone());
        let names: Vec<String> = self.fit.weakly_excited.iter().filter_map(get_name).collect();
        (!names.is_empty()).then_some(Note::WeaklyExcited(names))
    }

    pub fn find_uneven_states(&self, channels: &Channels) -> Option<Note> {
        let sizes = || self.state_energy.iter().map(|energy| energy.sqrt()).zip(&channels.measured);
        let (min, small) = sizes().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let (max, large) = sizes().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (small, large) = (small.name.clone(), large.name.clone());
        (max > UNEVEN * min).then_some(Note::UnevenStates { small, large, ratio: max / min })
    }

    /// Returns the estimate, without notes. It has a set only if the `budget` `is_trusted`, and if
    /// the data do not contradict it.
    pub fn into_estimate(
        self,
        channels: &Channels,
        sample_time: Option<f64>,
        goal: Option<&Weight>,
        budget: Option<Budget>,
        is_trusted: bool,
    ) -> Result<Estimate> {
        let fit = &self.fit;
        let bound = budget.filter(|_| is_trusted).map(|budget| budget.energy);
        let set = bound.and_then(|bound| fit.set(bound).ok());
        let goal_multiple =
            set.as_ref().zip(goal).map(|(set, goal)| set.weight().relative_to(goal));
        let conclusion = match (&set, budget) {
            (Some(set), _) => Conclusion::Certified {
                accuracy: describe_accuracy(channels, set.weight()),
                goal_multiple,
            },
            (None, Some(budget)) => {
                Conclusion::BoundBroken { energy: fit.residual_energy, bound: budget.energy }
            }
            (None, None) => Conclusion::NoBound { least: fit.residual_energy },
        };
        let offset = fit.offset.as_ref().map(|offset| {
            offset.iter().zip(&channels.measured).map(|(value, it)| value * it.scale).collect()
        });
        let intervals = set.as_ref().zip(bound).map(|(set, bound)| {
            Ok::<_, tarex_core::Error>(intervals(
                channels,
                set,
                &offset,
                fit.offset_half_width(bound)?,
            ))
        });
        let poles = fit.model.poles().ok();
        let continuous = sample_time.and_then(|time| fit.model.continuous(time));
        let ranges = self.ranges.iter().zip(channels.scales());
        let (mut state_peak, mut middles): (Vec<f64>, Vec<f64>) = ranges
            .map(|([low, high], scale)| (0.5 * (high - low) * scale, low.midpoint(*high) * scale))
            .unzip();
        let figures = StateEstimate {
            input_peak: state_peak.split_off(channels.measured.len()),
            input_middle: middles.split_off(channels.measured.len()),
            state_peak,
            model: channels.physical_model(&fit.model).into(),
            weight: set.as_ref().map(|set| Rows(set.weight().matrix())),
            radius: set.as_ref().map(|set| set.weight().radius()),
            residual_energy: fit.residual_energy,
            goal_met: goal
                .and(budget)
                .map(|_| goal_multiple.is_some_and(|multiple| multiple <= 1.0)),
            goal_multiple,
            intervals: intervals.transpose()?,
            parameters: None,
            offset,
            poles: poles.map(|poles| poles.iter().map(|pole| [pole.re, pole.im]).collect()),
            continuous: continuous.map(|model| channels.physical_model(&model).into()),
            autocorrelation: Rows(self.residuals.autocorrelation()),
            transitions: fit.transitions,
            sample_time,
            sample_time_uncertainty: None,
            set,
            scaled_model: fit.model.clone(),
            residual_sizes: self.sizes,
        };
        Ok(Estimate {
            comparison: self.free_run.finish(channels),
            narrowed: None,
            validation: Vec::new(),
            data: None,
            objections: Vec::new(),
            notes: Vec::new(),
            figures,
            conclusion,
        })
    }
}

/// `offset` is physical, and `offset_width` scaled.
fn intervals(
    channels: &Channels,
    set: &ParameterSet,
    offset: &Option<Vec<f64>>,
    offset_width: Option<f64>,
) -> Intervals {
    let model = channels.physical_model(set.centre());
    let widths = set.weight().half_widths();
    let around = |centre: f64, width: f64| [centre - width, centre + width];
    let entry = |i, j| around(model.parameters()[(i, j)], channels.physical_entry(i, j, widths[j]));
    let block = |columns: std::ops::Range<usize>| {
        (0..model.states()).map(|i| columns.clone().map(|j| entry(i, j)).collect()).collect()
    };
    let on_offset = |(offset, width): (&Vec<f64>, f64)| {
        let each = offset.iter().zip(&channels.measured);
        each.map(|(&centre, state)| around(centre, width * state.scale)).collect()
    };
    Intervals {
        a: block(0..model.states()),
        b: block(model.states()..model.regressors()),
        offset: offset.as_ref().zip(offset_width).map(on_offset),
    }
}
