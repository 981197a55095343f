//! A frequency grid from which a bound on |G − G′|/|Ĝ| extends to the whole band.
//!
//! The square of that ratio is a real rational function of cos ω. By the Bernstein–Szegő inequality
//! it varies no faster than (1 + cos θ)/2 times its maximum, where the phase θ depends only on its
//! poles. `docs/proofs/output-error.md` has the derivation.

use std::f64::consts::TAU;

use super::region::Region;
use super::root_cover::{Disc, MIN_RADIUS};
use crate::margins::MAX_STABLE_MODULUS;
use crate::output_error::{ModelError, Problem};
use crate::{Complex, Result};

/// The maximum on the band is at most this factor above the maximum on the grid.
pub(super) const BAND_FACTOR: f64 = 1.01;
/// The largest increase of θ between two frequencies: just below 4·arccos(1/`BAND_FACTOR`).
const MAX_PHASE_STEP: f64 = 0.56;
/// The largest radius of a disc of poles, over its distance to the band.
const MAX_RELATIVE_RADIUS: f64 = 0.15;
/// The largest number of frequencies of a grid.
const MAX_FREQUENCY_COUNT: usize = 2000;

/// A band in radians per sample, parametrised by t from 0 to π so that cos ω is affine in cos t.
struct Band([f64; 2]);

/// Returns |e^(jω) − 1|², which is 2 − 2·cos ω without its cancellation.
fn get_squared_chord(angle: f64) -> f64 {
    (2.0 * (0.5 * angle).sin()).powi(2)
}

impl Band {
    fn get_parameter(&self, angle: f64) -> f64 {
        let [low, high] = self.0.map(get_squared_chord);
        2.0 * ((get_squared_chord(angle) - low) / (high - low)).clamp(0.0, 1.0).sqrt().asin()
    }

    /// Returns the distance from `root` to the band on the unit circle, or to its mirror image.
    fn get_distance(&self, root: Complex) -> f64 {
        let angle = root.arg().abs();
        (Complex::from_polar(root.norm(), angle) - Complex::cis(angle.clamp(self.0[0], self.0[1])))
            .norm()
    }

    /// Returns the point c of the unit disc at which cos t = (c + 1/c)/2 corresponds to `root`.
    fn map_root(&self, root: Complex) -> Complex {
        let [low, high] = self.0.map(get_squared_chord);
        let chord = -(root - 1.0).powu(2) / root;
        let [below, above] = [low, high].map(|end| (end - chord) * (2.0 / (high - low)));
        let image = (below + 1.0 + below.sqrt() * above.sqrt()).inv();
        if image.is_finite() { image } else { Complex::ZERO }
    }
}

/// Returns the part of θ(`t`) that is due to one pole with this `image`.
fn get_phase(image: Complex, t: f64) -> f64 {
    let rotation = Complex::cis(t);
    t + ((1.0 - image * rotation.conj()) / (1.0 - image * rotation)).arg()
}

/// The poles of |G − G′|²/|Ĝ|² for one output, as images under [`Band::map_root`].
struct Poles {
    /// 2·na.
    uncertain_count: f64,
    /// For each disc of the prior's poles: its centre, and Harnack's factor for its other points.
    discs: Vec<(Complex, f64)>,
    /// The zeros of Ĝ for each input of the goal.
    zeros: Vec<Vec<Complex>>,
}

impl Poles {
    fn new(problem: &Problem, output: usize, band: &Band) -> Result<Self> {
        let prior = &problem.outputs[output].prior;
        let get_hertz = |root: Complex| root.arg().abs() / (TAU * problem.experiment.sample_time);
        let mut zeros = Vec::new();
        for input in (0..problem.inputs())
            .filter(|&input| problem.paths.leeway(output, input, 0).is_finite())
        {
            let mut roots = prior.nominal().zeros(input);
            if let Some(&root) = roots.iter().find(|&&root| band.get_distance(root) < MIN_RADIUS) {
                return ModelError::ZeroResponse { output, input, frequency_hz: get_hertz(root) }
                    .fail();
            }
            roots.resize(prior.orders().nb()[input] - 1, Complex::ZERO);
            zeros.push(roots.into_iter().map(|root| band.map_root(root)).collect());
        }
        let get_ratio = |disc: Disc| disc.radius / band.get_distance(disc.centre);
        // In open loop only the stable models count.
        let is_relevant = |disc: Disc| {
            let may_be_stable = disc.centre.norm() - disc.radius <= MAX_STABLE_MODULUS;
            !zeros.is_empty() && (may_be_stable || problem.feedback.is_some())
        };
        let is_small = |disc| get_ratio(disc) <= MAX_RELATIVE_RADIUS;
        let discs = Region::new(prior).cover_roots(is_relevant, is_small).or_else(|disc| {
            let frequency_hz = get_hertz(disc.centre);
            match disc.radius < MIN_RADIUS {
                true => ModelError::UndampedPole { output, frequency_hz }.fail(),
                false => ModelError::UnresolvedBand { frequency_hz }.fail(),
            }
        })?;
        let map_disc = |disc: Disc| {
            (band.map_root(disc.centre), (1.0 + get_ratio(disc)) / (1.0 - get_ratio(disc)))
        };
        let discs = discs.into_iter().map(map_disc).collect();
        Ok(Self { uncertain_count: 2.0 * prior.orders().na() as f64, discs, zeros })
    }

    /// Returns a bound on θ(`end`) − θ(`start`) for all pairs of models.
    fn bound_phase_step(&self, [start, end]: [f64; 2]) -> f64 {
        let get_step = |&image: &Complex| get_phase(image, end) - get_phase(image, start);
        let of_discs = self.discs.iter().map(|(image, factor)| factor * get_step(image));
        let of_zeros = self.zeros.iter().map(|zeros| zeros.iter().map(get_step).sum());
        self.uncertain_count * of_discs.fold(0.0, f64::max) + of_zeros.fold(0.0, f64::max)
    }
}

/// Appends to the frequencies of a goal on a band those that the proof needs between them.
pub(crate) fn cover_band(mut problem: Problem) -> Result<Problem> {
    let mut grid = problem.frequencies_hz.clone();
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    let ([low, .., high], true) = (&grid[..], problem.is_band) else { return Ok(problem) };
    problem.check()?;
    let radians_per_hertz = TAU * problem.experiment.sample_time;
    let band = Band([low, high].map(|hertz| hertz * radians_per_hertz));
    let poles = (0..problem.outputs.len()).map(|output| Poles::new(&problem, output, &band));
    let poles = poles.collect::<Result<Vec<_>>>()?;
    let mut intervals: Vec<[f64; 2]> = grid.array_windows().copied().collect();
    while let Some(ends @ [start, end]) = intervals.pop() {
        problem.monitor.check()?;
        let parameters = ends.map(|hertz| band.get_parameter(hertz * radians_per_hertz));
        let steps = poles.iter().map(|poles| poles.bound_phase_step(parameters));
        let part_count = (steps.fold(0.0, f64::max) / MAX_PHASE_STEP).ceil();
        if part_count <= 1.0 {
            continue;
        }
        if problem.frequencies_hz.len() > MAX_FREQUENCY_COUNT {
            return ModelError::UnresolvedBand { frequency_hz: start }.fail();
        }
        // Three parts at most, so that the grid is only fine where the poles are close.
        let fractions: &[f64] = if part_count == 3.0 { &[1.0 / 3.0, 2.0 / 3.0] } else { &[0.5] };
        let added: Vec<f64> = fractions.iter().map(|part| start + part * (end - start)).collect();
        intervals.extend([&[start], &added[..], &[end]].concat().array_windows());
        problem.added_frequency_count += added.len();
        problem.frequencies_hz.extend(added);
    }
    Ok(problem)
}

/// Reduces a `curve` on the grid of `problem` to the frequencies of its goal. Each gets the largest
/// value among the frequencies of the grid that are nearest to it.
pub(super) fn fold_curve(problem: &Problem, curve: &[f64]) -> Vec<f64> {
    let listed_count = curve.len() - problem.added_frequency_count;
    let mut folded = curve[..listed_count].to_vec();
    for (hertz, value) in problem.frequencies_hz.iter().zip(curve).skip(listed_count) {
        let get_distance = |index: usize| (problem.frequencies_hz[index] - hertz).abs();
        let nearest =
            (0..listed_count).min_by(|&i, &j| get_distance(i).total_cmp(&get_distance(j)));
        nearest.into_iter().for_each(|index| folded[index] = value.max(folded[index]));
    }
    folded
}
