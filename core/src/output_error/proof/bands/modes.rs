//! Poles as time constants, natural frequencies and damping ratios.

use std::f64::consts::{FRAC_PI_2, TAU};

use schemars::JsonSchema;
use serde::Serialize;

use crate::Complex;
use crate::output_error::proof::bands::root_regions::{RootRegion, root_regions};
use crate::output_error::{Ellipsoid, Ranged, TransferModel};

/// A real pole, or a complex pair, in continuous time.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct Mode {
    /// The seconds in which it decays, or grows, by a factor of e.
    pub time_constant: Ranged,
    /// Whether the best fit's grows. That is certain only if `time_constant` has an upper end.
    pub grows: bool,
    /// For a pair, the natural frequency.
    pub natural_frequency_hz: Option<Ranged>,
    /// For a pair, the damping ratio.
    pub damping: Option<Ranged>,
    /// Whether it is a negative pole, which changes its sign at every sample.
    pub alternates: bool,
    /// The pole in the z-plane; of a pair, the upper one.
    #[serde(skip)]
    pub pole: Complex,
}

pub(crate) fn modes(
    model: &TransferModel,
    ellipsoid: Option<&Ellipsoid>,
    rivals: &[TransferModel],
    sample_time: f64,
    allows_unstable: bool,
) -> Vec<Mode> {
    let least = if allows_unstable { f64::NEG_INFINITY } else { 0.0 };
    let regions = ellipsoid.map_or(Vec::new(), |around| root_regions(around, model.orders().na()));
    let mode = |pole: Complex| {
        let own: Vec<_> = regions.iter().filter(|region| region.touches(pole)).collect();
        let of_rivals = rivals.iter().map(|rival| Extent::at(counterpart(pole, rival), least));
        let extent = of_rivals.fold(Extent::of(own.iter().copied(), least), Extent::union);
        let [decay, speed, slant] = figures_from(pole, least);
        let ranged = |value: f64, [first, second]: [f64; 2], convert: &dyn Fn(f64) -> f64| Ranged {
            value: convert(value),
            low: convert(first).min(convert(second)),
            high: convert(first).max(convert(second)),
        };
        Mode {
            pole,
            time_constant: ranged(decay.abs(), sizes(extent.decay), &|decay| sample_time / decay),
            grows: decay < 0.0,
            natural_frequency_hz: (pole.im != 0.0)
                .then(|| ranged(speed, extent.speed, &|speed| speed / (TAU * sample_time))),
            damping: (pole.im != 0.0).then(|| ranged(slant, extent.slant, &f64::sin)),
            alternates: pole.im == 0.0 && pole.re < 0.0,
        }
    };
    model.poles().into_iter().filter(|pole| pole.im >= 0.0).map(mode).collect()
}

/// Of ln(`pole`): −Re, the modulus, and the angle from the imaginary axis.
pub(crate) fn figures(pole: Complex) -> [f64; 3] {
    figures_from(pole, f64::NEG_INFINITY)
}

/// The same, with a decay of `least` or more.
fn figures_from(pole: Complex, least: f64) -> [f64; 3] {
    let (decay, angle) = (decay(pole.norm(), least), pole.arg().abs());
    [decay, decay.hypot(angle), decay.atan2(angle)]
}

fn decay(modulus: f64, least: f64) -> f64 {
    // Adding zero clears the sign of a zero.
    (-modulus.ln()).max(least) + 0.0
}

/// The least and the largest size in a range.
fn sizes([low, high]: [f64; 2]) -> [f64; 2] {
    [low.max(-high).max(0.0) + 0.0, high.max(-low)]
}

/// The pole of `model` that has the role of `pole`: the nearest by ratio, in continuous time.
pub(crate) fn counterpart(pole: Complex, model: &TransferModel) -> Complex {
    let place = |pole: Complex| {
        let [_, speed, slant] = figures(pole);
        Complex::new(speed.clamp(f64::MIN_POSITIVE, f64::MAX).ln(), slant)
    };
    let distance = |other: &Complex| (place(*other) - place(pole)).norm();
    model.poles().into_iter().min_by(|x, y| distance(x).total_cmp(&distance(y))).unwrap_or(pole)
}

/// Ranges of ln z over the part of some regions that decays at the least rate or faster.
struct Extent {
    /// −Re.
    decay: [f64; 2],
    /// The modulus.
    speed: [f64; 2],
    /// The angle from the imaginary axis.
    slant: [f64; 2],
}

impl Extent {
    /// Anywhere, if they have no such part.
    fn of<'a>(regions: impl Iterator<Item = &'a RootRegion>, least: f64) -> Self {
        let squares =
            regions.flat_map(RootRegion::squares).filter_map(|it| Self::of_square(it, least));
        squares.reduce(Self::union).unwrap_or(Self {
            decay: [least, f64::INFINITY],
            speed: [0.0, f64::INFINITY],
            slant: [least.atan(), FRAC_PI_2],
        })
    }

    fn at(pole: Complex, least: f64) -> Self {
        let [decay, speed, slant] = figures_from(pole, least).map(|figure| [figure; 2]);
        Self { decay, speed, slant }
    }

    fn union(self, other: Self) -> Self {
        let union = |x: [f64; 2], y: [f64; 2]| [x[0].min(y[0]), x[1].max(y[1])];
        Self {
            decay: union(self.decay, other.decay),
            speed: union(self.speed, other.speed),
            slant: union(self.slant, other.slant),
        }
    }

    /// No square straddles an axis, so its corners have the extreme moduli and angles.
    fn of_square([low, high]: [Complex; 2], least: f64) -> Option<Self> {
        let corners = [low, high, Complex::new(low.re, high.im), Complex::new(high.re, low.im)];
        let range = |values: [f64; 4]| {
            values.into_iter().fold([f64::INFINITY, 0.0], |[x, y], new| [x.min(new), new.max(y)])
        };
        let [inner, outer] = range(corners.map(Complex::norm));
        let decay = [outer, inner].map(|modulus| decay(modulus, least));
        let size = sizes(decay);
        let angle = range(corners.map(|corner| corner.arg().abs()));
        // The slant is steepest at the smaller angle, on either side of the circle.
        let [low, high] = [decay[0] < 0.0, decay[1] > 0.0].map(|steep| angle[usize::from(!steep)]);
        (-inner.ln() >= least).then(|| Self {
            decay,
            speed: [size[0].hypot(angle[0]), size[1].hypot(angle[1])],
            slant: [decay[0].atan2(low), decay[1].atan2(high)],
        })
    }
}
