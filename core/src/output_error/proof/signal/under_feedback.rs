//! The claim for a signal that enters a loop, d·u + n·y = m·v.
//!
//! Two models that fit the record have a·y − b·u = a·e and a′·y − b′·u = a′·e′. With their loops'
//! polynomials χ and χ′, and N = b·a′ − b′·a, that leaves
//!
//! N·m·v = χ·a′·e′ − χ′·a·e
//!
//! on the rows that have all their lags, whatever the errors did to the loop. Filter it by
//! 1/(ã·χ̂), for the nominal χ̂ and a stable ã near the nominal denominator. Then
//!
//! ‖N·w/ã²‖ ≤ 2κ·√γ, with w = m·ã·v/χ̂ and κ the peak of |χ·a′/(χ̂·ã)| over the prior.
//!
//! That is the claim in open loop for the one denominator ã, under the signal w.

use crate::numerics::double_double::DoubleDoubleSignal;
use crate::output_error::model::feedback::combined;
use crate::output_error::model::polynomial::{at_frequency, with_conjugate_roots};
use crate::output_error::proof::peak::Fraction;
use crate::output_error::{Feedback, ModelError, Plants, Prior, Sensor, TransferModel};
use crate::{Complex, Error, Infeasibility, Result};

/// The decays that are tried for ã are this factor apart, from one over the record.
const DAMPING_STEP: f64 = 1.6;

pub(crate) struct ClosedLoop {
    pub feedback: Feedback,
    pub prior: Prior,
    /// The prior's models and their rivals.
    pub plants: Plants,
    pub rivals: Vec<TransferModel>,
    /// The higher peak of S and T over those.
    pub peak: f64,
    /// χ̂.
    pub nominal: Vec<f64>,
    /// ã.
    pub anchor: Vec<f64>,
    /// At each frequency of the goal, κ·|ã|² over the least |a|² of the prior.
    pub factors: Vec<f64>,
}

impl ClosedLoop {
    /// Proves that the controller holds every model, and bounds what they differ by in its loop.
    pub fn new(feedback: Feedback, sensor: &Sensor, angles: &[f64], rows: usize) -> Result<Self> {
        let Sensor { prior, rivals, .. } = sensor;
        let plants = Plants::new(prior, rivals, 0)?;
        if plants.is_instant() {
            let message = "cannot act on a model that answers within the sample, since a \
                controller reads before it sets; give the prior a delay `nk` of 1 or more";
            return Err(Error::invalid("feedback", message));
        }
        let Some(margins) = plants.prove_margins(&[feedback.controller]) else {
            let nominal = Plants::of_model(prior.nominal(), 0)?;
            let holds_nominal = nominal.prove_margins(&[feedback.controller]).is_some();
            return match holds_nominal || nominal.is_proved_unstable(&feedback.controller) {
                true => ModelError::NotHeld { holds_nominal }.fail(),
                false => Err(Infeasibility::LoopRounding.error()),
            };
        };
        let (model, own) = (prior.nominal(), Plants::new(prior, &[], 0)?.pieces);
        let [n, d, _] = &feedback.polynomials();
        let nominal = combined([d, n], [&model.a(), model.b(0)], model.orders().nk()[0]);
        let over = |factors: [&[f64]; 2], below: &[f64]| Fraction {
            fixed: [Vec::new(), below.into()],
            ..Fraction::new([factors[0], factors[1], &[], &[]])
        };
        // Any ã is sound. More damping lowers κ, but hides what the signal shows at slow poles.
        let cost = |anchor: Vec<f64>| {
            let peak = over([&[1.0], &[]], &anchor).peak(&own, [0.0, std::f64::consts::PI], 0.0);
            let sizes = angles.iter().map(|&angle| at_frequency(&anchor, angle).norm().ln());
            (peak.bound.ln() + sizes.sum::<f64>() / angles.len() as f64, anchor)
        };
        let decays =
            (0..).map(|at| DAMPING_STEP.powi(at) / rows as f64).take_while(|&it| it <= 1.0);
        let best = decays.map(|it| cost(damped(model, it))).min_by(|x, y| x.0.total_cmp(&y.0));
        let anchor = best.map_or_else(|| damped(model, 1.0), |best| best.1);

        let (of_loop, of_poles) = (over([d, n], &nominal), over([&[1.0], &[]], &anchor));
        let parts = of_loop.in_parts(&own).zip(of_poles.in_parts(&own));
        let gain = parts.map(|(first, second)| first[1] * second[1]).fold(0.0, f64::max);
        // Neither χ̂ nor ã has a root on the unit circle, so only rounding leaves κ unbounded.
        if gain.is_infinite() {
            return Err(Infeasibility::LoopRounding.error());
        }
        let inverse = Fraction {
            fixed: [anchor.clone(), Vec::new()],
            ..Fraction::new([&[], &[], &[1.0], &[]])
        };
        let factor = |&angle: &f64| match vanishes_inside(prior, angle) {
            true => f64::INFINITY,
            false => gain * inverse.peak(&own, [angle; 2], 0.0).bound.powi(2),
        };
        Ok(Self {
            factors: angles.iter().map(factor).collect(),
            prior: prior.clone(),
            rivals: rivals.clone(),
            peak: margins.peak(),
            feedback,
            plants,
            nominal,
            anchor,
        })
    }

    /// The rows at the start that the identity does not reach.
    pub fn order(&self) -> usize {
        self.nominal.len() + self.anchor.len() - 2
    }

    /// Returns w for the `signal` v. The filter cancels too many digits for `f64`.
    pub fn filtered(&self, signal: &[f64]) -> Vec<f64> {
        let [.., source] = &self.feedback.polynomials();
        let signal = DoubleDoubleSignal::new(signal.into());
        signal.convolve(source, 0).convolve(&self.anchor, 0).filter(&self.nominal).high
    }
}

/// Whether ranges hold a denominator that is zero at `angle`. Their edges need not show that.
fn vanishes_inside(prior: &Prior, angle: f64) -> bool {
    let Some((low, high)) = prior.ranges() else { return false };
    let terms = |sign: f64| {
        (0..prior.orders().na()).map(move |at| {
            Complex::cis(-angle * (at + 1) as f64) * 0.5 * (high[at] + sign * low[at])
        })
    };
    let centre = terms(1.0).sum::<Complex>() + 1.0;
    // The values fill a polygon. Zero is outside if it is so across or along a side, or its centre.
    let is_clear = |direction: Complex| {
        let along = |value: Complex| (value * direction.conj()).re.abs();
        along(centre) > terms(-1.0).map(along).sum()
    };
    !terms(-1.0).flat_map(|side| [side, side * Complex::I]).chain([centre]).any(is_clear)
}

/// The denominator of `model`, with each root inside the circle and decaying at least so fast.
fn damped(model: &TransferModel, decay: f64) -> Vec<f64> {
    let moved =
        |pole: Complex| Complex::from_polar((-pole.norm().ln().hypot(decay)).exp(), pole.arg());
    with_conjugate_roots(model.poles().into_iter().map(moved))
}
