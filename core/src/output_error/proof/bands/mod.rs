//! What an ellipsoid of models guarantees about gain, phase and poles.

mod between;
mod earlier;
mod envelope;
pub(crate) mod modes;
mod range;
mod ratio;
mod root_regions;
mod sample_time;

use std::f64::consts::{PI, TAU};

use nalgebra::DVector;

pub use modes::Mode;
pub use range::{Range, Ranged};
use ratio::Ratio;

use crate::numerics::dense::triangular_factor;
use crate::output_error::model::polynomial::{at_frequency, shift};
use crate::output_error::{Ellipsoid, Quantity, ResponseEnvelope, TransferModel};
use crate::{Complex, Matrix, Result, positive};

/// The frequency response at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BodePoint {
    /// The frequency.
    pub frequency_hz: f64,
    /// |G|, in output units for each unit of input.
    pub gain: Ranged,
    /// The phase, continuous in the frequency from 0°, or from −180° for a negative gain. It is
    /// unbounded where `response_error` is 1 or more.
    pub phase_degrees: Ranged,
    /// The largest |G − Ĝ|/|Ĝ|, with Ĝ the nominal model. It may be infinite.
    pub response_error: f64,
}

impl BodePoint {
    /// Widened to a response that is this `multiple` of the nominal one.
    fn holding(self, multiple: Complex) -> Self {
        let response_error = self.response_error.max((multiple - 1.0).norm());
        let phase = self.phase_degrees.value;
        let phase_degrees = match response_error {
            ..1.0 => self.phase_degrees.holding(phase + multiple.arg().to_degrees()),
            _ => Ranged::unbounded(phase),
        };
        let gain = self.gain.holding(self.gain.value * multiple.norm());
        Self { gain, phase_degrees, response_error, ..self }
    }
}

/// Ranges around a nominal model that hold for every stable model of an ellipsoid, and for any
/// rivals that are added.
#[derive(Debug, Clone)]
pub struct Bands {
    model: TransferModel,
    ellipsoid: Option<Ellipsoid>,
    rivals: Vec<TransferModel>,
    /// It takes the place of the ellipsoid for gains and phases.
    envelope: Option<ResponseEnvelope>,
    /// Those of other logs of the same rig.
    earlier: Vec<Bands>,
    sample_time: f64,
    sample_time_uncertainty: f64,
    allows_unstable: bool,
}

impl Bands {
    /// `model` is the nominal one, usually the best fit. `sample_time` is in seconds.
    pub fn new(model: &TransferModel, ellipsoid: &Ellipsoid, sample_time: f64) -> Result<Self> {
        Quantity::Parameters.exactly(ellipsoid.centre().len(), model.parameters().len())?;
        let ellipsoid = Some(ellipsoid.widened(1.0 + ellipsoid.rounding()));
        Ok(Self { ellipsoid, ..Self::of_model(model, sample_time)? })
    }

    /// The values of `model` alone, with ranges that say nothing.
    pub(crate) fn of_model(model: &TransferModel, sample_time: f64) -> Result<Self> {
        let sample_time = positive("sample_time", sample_time)?;
        Ok(Self {
            model: model.clone(),
            ellipsoid: None,
            rivals: Vec::new(),
            envelope: None,
            earlier: Vec::new(),
            sample_time,
            sample_time_uncertainty: 0.0,
            allows_unstable: false,
        })
    }

    /// Widens all ranges in seconds or hertz for a sample time that may be off by this `share`.
    pub fn with_sample_time_uncertainty(self, share: f64) -> Result<Self> {
        Ok(Self { sample_time_uncertainty: positive("share", share)?, ..self })
    }

    /// With `unstable`, the ranges of the poles hold for the ellipsoid's unstable models too. All
    /// others do so in any case.
    pub fn with_unstable(self, unstable: bool) -> Self {
        Self { allows_unstable: unstable, ..self }
    }

    /// Widens all ranges to hold these models too, which may have any orders.
    pub fn with_rivals(mut self, rivals: &[TransferModel]) -> Result<Self> {
        for rival in rivals {
            Quantity::Inputs.exactly(rival.orders().inputs(), self.model.orders().inputs())?;
        }
        self.rivals.extend_from_slice(rivals);
        Ok(self)
    }

    /// Takes gains and phases from the `envelope` of a set of process models, which has one input.
    pub fn with_envelope(self, envelope: Option<ResponseEnvelope>) -> Self {
        Self { envelope, ..self }
    }

    /// Narrows gains and phases to what the bands of another log of the same rig allow too. Where
    /// the two [contradict](Self::contradicts) each other, these stay as they are.
    pub fn within(mut self, other: Self) -> Result<Self> {
        Quantity::Inputs.exactly(other.model.orders().inputs(), self.model.orders().inputs())?;
        self.earlier.push(other);
        Ok(self)
    }

    /// Whether no response from `input` at this frequency lies in both.
    pub fn contradicts(&self, other: &Self, input: usize, frequency_hz: f64) -> Result<bool> {
        let [own, theirs] =
            [self.bode(input, &[frequency_hz])?, other.bode(input, &[frequency_hz])?];
        Ok(own[0].within(theirs[0]).is_none())
    }

    /// The largest |G − Ĝ|/|Ĝ| from `input` at each frequency. It is infinite where a model of the
    /// ellipsoid has a pole.
    pub fn response_error(&self, input: usize, frequencies_hz: &[f64]) -> Result<Vec<f64>> {
        if !self.earlier.is_empty() || self.sample_time_uncertainty > 0.0 || self.envelope.is_some()
        {
            return Ok(self
                .bode(input, frequencies_hz)?
                .iter()
                .map(|it| it.response_error)
                .collect());
        }
        let error = |angle| {
            let own = self.ratio(input, angle).map_or(f64::INFINITY, |ratio| ratio.error());
            self.of_rivals(input, angle).fold(own, |most, it| most.max((it - 1.0).norm()))
        };
        Ok(self.angles(input, frequencies_hz)?.into_iter().map(error).collect())
    }

    /// Gain and phase from `input` at each frequency.
    pub fn bode(&self, input: usize, frequencies_hz: &[f64]) -> Result<Vec<BodePoint>> {
        let mut points = self.compute_bode_at_nominal_sample_time(input, frequencies_hz)?;
        self.widen_for_sample_time(input, &mut points)?;
        Ok(points)
    }

    /// [`bode`](Self::bode) without the uncertainty of the sample time.
    fn compute_bode_at_nominal_sample_time(
        &self,
        input: usize,
        frequencies_hz: &[f64],
    ) -> Result<Vec<BodePoint>> {
        let angles = self.angles(input, frequencies_hz)?;
        let phases = self.phases(input, &angles);
        let point = |((&frequency_hz, angle), phase): ((&f64, f64), f64)| {
            if let Some(envelope) = &self.envelope {
                let own = envelope.get_bode_point(&self.model, angle, frequency_hz, phase);
                return self.of_rivals(input, angle).fold(own, BodePoint::holding);
            }
            let ratio = self.ratio(input, angle);
            let value = self.model.response(input, angle).norm();
            let response_error = ratio.as_ref().map_or(f64::INFINITY, Ratio::error);
            let gain = match &ratio {
                Some(ratio) => {
                    let [low, high] = ratio.gains().map(|share| share * value);
                    Ranged { value, low, high }
                }
                None => Ranged { value, low: 0.0, high: f64::INFINITY },
            };
            let value = phase.to_degrees();
            let phase_degrees = match ratio.filter(|_| response_error < 1.0) {
                Some(ratio) => {
                    let [low, high] =
                        ratio.phases(response_error).map(|by| value + by.to_degrees());
                    Ranged { value, low, high }
                }
                None => Ranged::unbounded(value),
            };
            let own = BodePoint { frequency_hz, gain, phase_degrees, response_error };
            self.of_rivals(input, angle).fold(own, BodePoint::holding)
        };
        let mut points: Vec<_> = frequencies_hz.iter().zip(angles).zip(phases).map(point).collect();
        for earlier in &self.earlier {
            for (point, theirs) in points.iter_mut().zip(earlier.bode(input, frequencies_hz)?) {
                *point = point.within(theirs).unwrap_or(*point);
            }
        }
        Ok(points)
    }

    /// The steady-state gain from `input`. It is unbounded if the ellipsoid holds an integrator.
    pub fn steady_gain(&self, input: usize) -> Result<Ranged> {
        self.model.orders().check_input(input)?;
        let mut own = self.quotient(input, |a| a.iter().sum());
        if let Some(envelope) = &self.envelope {
            own = envelope.get_steady_gain(own.value);
        }
        let narrowed =
            |own: Ranged, other: &Self| Ok(own.within(other.steady_gain(input)?).unwrap_or(own));
        self.earlier.iter().try_fold(own, narrowed)
    }

    /// If the nominal model's slowest pole is real, and models of the ellipsoid have it at 1: the
    /// output's slope under a unit step of `input`, per second, that such an integrator gives.
    pub fn slope(&self, input: usize) -> Result<Option<Ranged>> {
        self.model.orders().check_input(input)?;
        let slowest = self.model.poles()[0];
        let is_open = self.ellipsoid.is_some() && !self.steady_gain(input)?.is_bounded();
        // If a = (1 − q⁻¹)·rest, then rest(1) is −Σ lag·a_lag.
        let rest = |a: &[f64]| {
            -self.sample_time * (0..).zip(a).map(|(lag, it)| f64::from(lag) * it).sum::<f64>()
        };
        let mut slope = self.quotient(input, rest);
        if let Some(envelope) = &self.envelope {
            let [low, high] = envelope.gain().map(|gain| gain / self.sample_time);
            slope = Ranged { value: slope.value, low, high }.holding(slope.value);
        }
        let slope = || slope.widen_by_fraction(self.sample_time_uncertainty, -1);
        Ok((is_open && slowest.im == 0.0 && slowest.re > 0.0).then(slope))
    }

    /// Whether some model of the ellipsoid has at least so many poles at 1.
    pub(crate) fn holds_integrators(&self, count: usize) -> bool {
        let na = self.model.orders().na();
        let Some(ellipsoid) = self.ellipsoid.as_ref().filter(|_| count <= na) else { return false };
        // They have if the lowest powers of z − 1 vanish.
        let lowest = |first: f64, tail: &[f64]| {
            let mut a = [&[first], &tail[..na]].concat();
            shift(&mut a, 1.0);
            DVector::from_iterator(count, a.into_iter().rev().take(count))
        };
        let axes = ellipsoid.axes().as_slice().chunks(ellipsoid.centre().len());
        let columns: Vec<_> = axes.map(|axis| lowest(0.0, axis)).collect();
        let spread = triangular_factor(&Matrix::from_columns(&columns));
        let nearest = spread.solve_lower_triangular(&lowest(1.0, ellipsoid.centre()));
        nearest.is_some_and(|x| x.norm() <= 1.0)
    }

    /// The nominal model's real poles and complex pairs in continuous time, the slowest first.
    pub fn modes(&self) -> Vec<Mode> {
        let share = self.sample_time_uncertainty;
        let mut modes = modes::modes(
            &self.model,
            self.ellipsoid.as_ref(),
            &self.rivals,
            self.sample_time,
            self.allows_unstable,
        );
        for mode in &mut modes {
            mode.time_constant = mode.time_constant.widen_by_fraction(share, 1);
            mode.natural_frequency_hz =
                mode.natural_frequency_hz.map(|hertz| hertz.widen_by_fraction(share, -1));
        }
        modes
    }

    /// The range of b(1)/`below`(a), for a linear function of the denominator.
    fn quotient(&self, input: usize, below: impl Fn(&[f64]) -> f64) -> Ranged {
        let of_model =
            |model: &TransferModel| model.b(input).iter().sum::<f64>() / below(&model.a());
        let value = of_model(&self.model);
        let ratio = self.ellipsoid.as_ref().and_then(|ellipsoid| {
            Ratio::of(
                &self.model,
                ellipsoid,
                input,
                |b| b.iter().sum::<f64>().into(),
                |a| below(a).into(),
            )
        });
        let Some(shares) = ratio.and_then(|ratio| ratio.real_range()) else {
            return Ranged::unbounded(value);
        };
        let [first, second] = shares.map(|share| share * value);
        let own = Ranged { value, low: first.min(second), high: first.max(second) };
        self.rivals.iter().map(of_model).fold(own, Ranged::holding)
    }

    /// The rivals' responses, as multiples of the nominal one.
    fn of_rivals(&self, input: usize, angle: f64) -> impl Iterator<Item = Complex> {
        let own = self.model.response(input, angle);
        self.rivals.iter().map(move |rival| rival.response(input, angle).fdiv(own))
    }

    fn angles(&self, input: usize, frequencies_hz: &[f64]) -> Result<Vec<f64>> {
        self.model.orders().check_input(input)?;
        Quantity::Frequencies.finite(frequencies_hz)?;
        Ok(frequencies_hz.iter().map(|frequency| TAU * frequency * self.sample_time).collect())
    }

    fn ratio(&self, input: usize, angle: f64) -> Option<Ratio> {
        let value = |p: &[f64]| at_frequency(p, angle);
        Ratio::of(&self.model, self.ellipsoid.as_ref()?, input, value, value)
    }

    /// The nominal phases. The poles and zeros tell how many turns lie before each, so the
    /// frequencies may be far apart.
    fn phases(&self, input: usize, angles: &[f64]) -> Vec<f64> {
        let numerator = self.model.b(input);
        let leading_zeros = numerator.iter().take_while(|&&value| value == 0.0).count();
        let delay = (self.model.orders().nk()[input] + leading_zeros) as f64;
        let poles = self.model.poles();
        let zeros = self.model.zeros(input);
        let turned = |angle: f64| {
            let of_root = |root: &Complex| match root.norm() {
                ..=1.0 => (1.0 - root * Complex::cis(-angle)).arg(),
                _ => (1.0 - Complex::cis(angle) / root).arg() - angle,
            };
            let sum = |roots: &[Complex]| roots.iter().map(of_root).sum::<f64>();
            sum(&zeros) - sum(&poles) - delay * angle
        };
        let above_one = poles.iter().filter(|pole| pole.im == 0.0 && pole.re > 1.0).count();
        let is_negative = (numerator.iter().sum::<f64>() < 0.0) != (above_one % 2 == 1);
        let start = if is_negative { -PI } else { 0.0 };
        let phase = |&angle: &f64| {
            let principal = self.model.response(input, angle).arg();
            principal + TAU * ((start + turned(angle) - principal) / TAU).round()
        };
        angles.iter().map(phase).collect()
    }
}
