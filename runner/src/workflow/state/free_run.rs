//! A state model against its log.

use tarex_core::identify::Fit;
use tarex_core::output_error::Correlation;

use crate::config::Channels;
use crate::workflow::data::Transition;
use crate::workflow::result::{Comparison, TRACE_POINTS, finite};

/// The steps that correlations are taken over; more would only cost time and memory.
const CORRELATED_STEPS: usize = 5000;
const LAGS: usize = 20;

/// Simulates a fit from the inputs alone, starting anew from the measured state after each break.
pub struct FreeRun {
    fit: Fit,
    stride: usize,
    count: usize,
    state: Vec<f64>,
    scratch: Vec<f64>,
    /// For each state: Σ(x − x̂)², and the running mean and Σ(x − mean)² of x.
    sums: Vec<[f64; 3]>,
    traces: Vec<Vec<[f64; 3]>>,
    /// The first steps' residuals and inputs, each with the start of its stretch.
    recent: Vec<(usize, Vec<f64>, Vec<f64>)>,
}

impl FreeRun {
    /// `transitions` is about how many there will be.
    pub fn new(fit: &Fit, transitions: usize) -> Self {
        let states = fit.model.states();
        Self {
            fit: fit.clone(),
            stride: transitions.div_ceil(TRACE_POINTS).max(1),
            count: 0,
            state: vec![0.0; states],
            scratch: vec![0.0; states],
            sums: vec![[0.0; 3]; states],
            traces: vec![Vec::new(); states],
            recent: Vec::new(),
        }
    }

    pub fn push(&mut self, step: &Transition) {
        let continues = step.follows && self.count > 0;
        if !continues {
            self.state.copy_from_slice(step.state);
        }
        if self.count < CORRELATED_STEPS {
            self.fit.residual(step.state, step.input, step.next, &mut self.scratch);
            let start = self.recent.last().filter(|_| continues).map_or(self.count, |last| last.0);
            self.recent.push((start, self.scratch.clone(), step.input.to_vec()));
        }
        self.fit.residual(&self.state, step.input, step.next, &mut self.scratch);
        let is_drawn = self.count.is_multiple_of(self.stride);
        self.count += 1;
        for (at, (&measured, &error)) in step.next.iter().zip(&self.scratch).enumerate() {
            self.state[at] = measured - error;
            let [errors, mean, squares] = &mut self.sums[at];
            let change = measured - *mean;
            *errors += error * error;
            *mean += change / self.count as f64;
            *squares += change * (measured - *mean);
            if is_drawn {
                self.traces[at].push([self.count as f64, measured, self.state[at]]);
            }
        }
    }

    /// The correlation of one state's one-step residual with one input.
    fn correlation(&self, state: usize, input: usize) -> Correlation {
        let count = self.recent.len() as f64;
        let centred = |values: Vec<f64>| {
            let values = tarex_core::nalgebra::DVector::from_vec(values);
            values.add_scalar(-values.mean()).try_normalize(0.0).unwrap_or(values * 0.0)
        };
        let residual = centred(self.recent.iter().map(|step| step.1[state]).collect());
        let signal = centred(self.recent.iter().map(|step| step.2[input]).collect());
        let at_lag = |lag: usize| {
            let within = (0..self.recent.len()).filter(|&k| k >= self.recent[k].0 + lag);
            within.map(|k| residual[k] * signal[k - lag]).sum()
        };
        Correlation {
            first_lag: 0,
            values: (0..=LAGS).map(at_lag).collect(),
            band: 1.96 / count.sqrt(),
        }
    }

    pub fn finish(self, channels: &Channels) -> Vec<Comparison> {
        let of_state = |(at, state): (usize, &crate::config::Channel)| {
            let [errors, _, squares] = self.sums[at];
            let physical = |&[row, measured, simulated]: &[f64; 3]| {
                [row, measured * state.scale, simulated * state.scale]
            };
            Comparison {
                name: state.name.clone(),
                fit: finite(1.0 - (errors / squares).sqrt()),
                residual_rms: finite((errors / self.count as f64).sqrt() * state.scale),
                trace: self.traces[at].iter().map(physical).collect(),
                autocorrelation: None,
                input_correlation: (0..channels.inputs.len())
                    .map(|j| self.correlation(at, j))
                    .collect(),
            }
        };
        channels.measured.iter().enumerate().map(of_state).collect()
    }
}
