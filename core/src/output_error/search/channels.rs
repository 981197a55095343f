//! The limited quantities of an output-error design, each of which is a filter of the inputs.

use crate::design::search::smooth_limits::{Channels, SmoothLimits};
use crate::numerics::vector::add_multiple;
use crate::output_error::Orders;
use crate::output_error::model::feedback::combined;
use crate::output_error::model::polynomial::{filter, filter_adjoint, monic};
use crate::output_error::proof::signal::loop_peaks::factors;
use crate::output_error::proof::signal::under_feedback::ClosedLoop;
use crate::{LimitKind, Matrix};

/// The quantity (Σ weight·u_input(k − lag))/a, with its limit.
#[derive(Clone)]
pub(super) struct Channel {
    /// Each with its input, its lag and its weight.
    terms: Vec<(usize, usize, f64)>,
    a: Vec<f64>,
    limit: f64,
    /// For how many steps after the last the limit holds too.
    settling_steps: usize,
}

impl Channel {
    pub fn input(input: usize, limit: f64) -> Self {
        Self { terms: vec![(input, 0, 1.0)], a: vec![1.0], limit, settling_steps: 0 }
    }

    pub fn rate(input: usize, limit: f64) -> Self {
        // The step back to rest counts.
        Self {
            terms: vec![(input, 0, 1.0), (input, 1, -1.0)],
            settling_steps: 1,
            ..Self::input(input, limit)
        }
    }

    /// A quantity of the nominal loop.
    pub fn in_loop(
        closed: &ClosedLoop,
        kind: LimitKind,
        limit: f64,
        settling_steps: usize,
    ) -> Self {
        let ([of_a, of_b], model) =
            (factors(kind, &closed.feedback.polynomials()[2]), closed.prior.nominal());
        let above = combined([&of_a, &of_b], [&model.a(), model.b(0)], model.orders().nk()[0]);
        let terms = above.into_iter().enumerate().map(|(lag, weight)| (0, lag, weight)).collect();
        Self { terms, a: closed.nominal.clone(), limit, settling_steps }
    }

    /// The same, with the limit at which `signal` takes this share of it.
    pub fn using(self, share: f64, signal: &Matrix) -> Self {
        let alone =
            smooth(vec![Self { limit: 1.0, ..self.clone() }], signal.nrows(), signal.ncols());
        Self { limit: alone.nominal_usage(signal) / share, ..self }
    }

    /// The output of one model.
    pub fn output(orders: &Orders, parameters: &[f64], limit: f64, settling_steps: usize) -> Self {
        let (a, b) = parameters.split_at(orders.na());
        let terms = orders.input_lags().zip(b).map(|((input, lag), &b)| (input, lag, b)).collect();
        Self { terms, a: monic(a), limit, settling_steps }
    }
}

struct Filters {
    channels: Vec<Channel>,
    inputs: usize,
    steps: usize,
    /// The steps at which any channel is limited.
    horizon: usize,
}

pub(super) fn smooth(channels: Vec<Channel>, inputs: usize, steps: usize) -> SmoothLimits {
    let horizon = steps + channels.iter().map(|it| it.settling_steps).max().unwrap_or(0);
    let inverse_headroom = Matrix::from_fn(channels.len(), horizon, |at, step| {
        if step < steps + channels[at].settling_steps { channels[at].limit.recip() } else { 0.0 }
    });
    SmoothLimits::new(Box::new(Filters { channels, inputs, steps, horizon }), inverse_headroom)
}

impl Channels for Filters {
    fn values(&self, signal: &Matrix) -> Matrix {
        let Self { steps, horizon, .. } = *self;
        let inputs = signal.transpose();
        let mut values = Matrix::zeros(horizon, self.channels.len());
        for (channel, sum) in self.channels.iter().zip(values.as_mut_slice().chunks_mut(horizon)) {
            for &(input, lag, weight) in &channel.terms {
                add_multiple(&mut sum[lag..], weight, &inputs.as_slice()[input * steps..][..steps]);
            }
            filter(&channel.a, sum);
        }
        values.transpose()
    }

    fn pull_back(&self, slopes: &Matrix) -> Matrix {
        let Self { steps, horizon, .. } = *self;
        let mut slopes = slopes.transpose();
        let mut inputs = Matrix::zeros(steps, self.inputs);
        for (channel, slope) in self.channels.iter().zip(slopes.as_mut_slice().chunks_mut(horizon))
        {
            filter_adjoint(&channel.a, slope);
            for &(input, lag, weight) in &channel.terms {
                let sum = &mut inputs.as_mut_slice()[input * steps..][..steps];
                add_multiple(sum, weight, &slope[lag..]);
            }
        }
        inputs.transpose()
    }
}

#[cfg(test)]
#[test]
fn the_gradient_of_the_usage_matches_finite_differences() {
    let orders = Orders::new(2, vec![2, 1], vec![0, 3]).unwrap();
    let model = Channel::output(&orders, &[-1.2, 0.5, 0.3, -0.1, 0.4], 1.5, 12);
    let limits = smooth(vec![Channel::input(1, 2.0), Channel::rate(0, 3.0), model], 2, 30);
    let mut random = crate::Random::new(0, "channels");
    let signal = random.normal(2, 30);
    let nudge = random.normal(2, 30) * 1e-6;
    let at = |by: f64| limits.log_usage(&(&signal + &nudge * by), 4);
    let expected = at(0.0).1.dot(&nudge);
    approx::assert_relative_eq!(at(0.5).0 - at(-0.5).0, expected, max_relative = 1e-6);
}
