//! Dynamics that the records show and a model lacks, from the spectrum of its residual.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::spectrum::transform_differences;
use crate::numerics::correlation::Fourier;
use crate::numerics::ranking::{highest_first, lowest_first};
use crate::output_error::model::polynomial::{at_frequency, product};
use crate::output_error::{ErrorFilter, Records, TransferModel};
use crate::{Complex, Result};

/// The damping ratios that are scanned.
const DAMPING_RATIOS: [f64; 5] = [0.002, 0.005, 0.012, 0.028, 0.06];
/// A resonance is compared with the bins within this many half-widths, and at least so many.
const WINDOW_HALF_WIDTHS: f64 = 5.0;
const MIN_WINDOW_BINS: f64 = 16.0;
/// The log-likelihood ratio from which a resonance counts. Chance reaches about 10.
const MIN_LOG_LIKELIHOOD: f64 = 25.0;
/// It also has to explain this fraction of the residual within its window.
const MIN_EXPLAINED_FRACTION: f64 = 0.05;
const MAX_RESONANCE_COUNT: usize = 3;
/// The models that stand for a resonance have this multiple of its fitted peak, in four phases.
const PEAK_MARGIN: f64 = 1.5;
/// The fraction of a record that is tapered at each end.
const TAPER_FRACTION: f64 = 0.02;
/// The most rows that are transformed.
const MAX_ROWS: usize = 1 << 18;

/// A lightly damped mode that the residual shows.
#[derive(Debug, Clone, Copy)]
pub struct Resonance {
    /// The natural frequency, in radians per sample.
    pub angle: f64,
    /// The damping ratio.
    pub damping: f64,
    /// The gain that it adds at that frequency.
    pub peak_gain: f64,
    log_likelihood: f64,
}

/// The transforms of the differences of one input and of the residual, over the longest record.
pub(crate) struct ResidualSpectrum {
    /// With the model's delay.
    input: Vec<Complex>,
    undelayed_input: Vec<Complex>,
    residual: Vec<Complex>,
    bin_width: f64,
    /// The independent values in each bin.
    density: f64,
}

impl ResidualSpectrum {
    /// For `records` of one input, and a model with this `response` and this `delay` in samples.
    pub fn new(records: &Records, response: impl Fn(f64) -> Complex, delay: f64) -> Self {
        let longest = records.records.iter().max_by_key(|record| record.output().len());
        let longest = longest.unwrap_or(&records.records[0]);
        let row_count = longest.output().len().min(MAX_ROWS);
        let (fourier, taper_rows) = (Fourier::new(row_count), TAPER_FRACTION * row_count as f64);
        let [mut input, mut residual] = [longest.inputs().as_slice(), longest.output()]
            .map(|values| transform_differences(&fourier, &values[..row_count], 0.0, taper_rows));
        let (bin_width, undelayed_input) = (TAU / fourier.length() as f64, input.clone());
        for (bin, (input, residual)) in input.iter_mut().zip(&mut residual).enumerate().skip(1) {
            *residual -= response(bin as f64 * bin_width) * *input;
            *input *= Complex::cis(-delay * bin as f64 * bin_width);
        }
        Self {
            input,
            undelayed_input,
            residual,
            bin_width,
            density: row_count as f64 / fourier.length() as f64,
        }
    }

    /// The input's energy in `bins`, its inner product with the residual, and the residual's
    /// energy.
    fn correlate(&self, bins: Range<usize>) -> (f64, Complex, f64) {
        bins.fold((0.0, Complex::ZERO, 0.0), |sums, bin| {
            let (input, residual) = (self.input[bin], self.residual[bin]);
            (
                sums.0 + input.norm_sqr(),
                sums.1 + input.conj() * residual,
                sums.2 + residual.norm_sqr(),
            )
        })
    }

    /// The fraction of the residual's energy after `filter` that the input explains beyond chance.
    pub fn get_coherent_fraction(&self, filter: ErrorFilter) -> f64 {
        let (mut coherent, mut total, mut start) = (0.0, f64::MIN_POSITIVE, 2);
        while start + 8 <= self.input.len() {
            let end = (start + (start / 4).max(8)).min(self.input.len());
            let (input, cross, residual) = self.correlate(start..end);
            let (angle, [low, high]) =
                (start.midpoint(end) as f64 * self.bin_width, filter.corners());
            let weight = ((angle * angle + low * low) * (1.0 + (angle / high).powi(2))).recip();
            let chance = residual / ((end - start) as f64 * self.density);
            coherent += weight * (cross.norm_sqr() / input.max(f64::MIN_POSITIVE) - chance);
            (total, start) = (total + weight * residual, end);
        }
        coherent / total
    }

    /// Fits a mode at the bin `center`. A constant gain with the delay stands for any smooth
    /// misfit, and one without it for the inverse of a controller.
    fn fit_mode(&self, center: f64, damping: f64) -> Option<Resonance> {
        let half_width = damping * center;
        let radius = (WINDOW_HALF_WIDTHS * half_width).max(MIN_WINDOW_BINS);
        let bins = (center - radius).max(0.5 * center) as usize
            ..((center + radius) as usize).min(self.input.len());
        let mut gram = [[Complex::ZERO; 4]; 4];
        for bin in bins.clone() {
            let mode = self.input[bin] / Complex::new(1.0, (bin as f64 - center) / half_width);
            let columns = [self.input[bin], self.undelayed_input[bin], mode, self.residual[bin]];
            for (row, column) in (0..4).flat_map(|row| (row..4).map(move |column| (row, column))) {
                gram[row][column] += columns[row].conj() * columns[column];
            }
        }
        let (ridge, total) = (1e-9 * gram[0][0].re, gram[3][3].re);
        for pivot in 0..2 {
            for (row, column) in
                (pivot + 1..4).flat_map(|row| (row..4).map(move |column| (row, column)))
            {
                gram[row][column] -=
                    gram[pivot][row].conj() * gram[pivot][column] / (gram[pivot][pivot].re + ridge);
            }
        }
        let (energy, cross, before) = (gram[2][2].re, gram[2][3], gram[3][3].re);
        let log_likelihood = (bins.len() as f64 * self.density - 3.0)
            * (before / (before - cross.norm_sqr() / energy)).ln();
        let resonance = Resonance {
            angle: center * self.bin_width,
            damping,
            peak_gain: cross.norm() / energy,
            log_likelihood,
        };
        (log_likelihood > MIN_LOG_LIKELIHOOD
            && cross.norm_sqr() / energy > MIN_EXPLAINED_FRACTION * total)
            .then_some(resonance)
    }

    /// The significant resonances, by rising frequency.
    pub fn find_resonances(&self) -> Vec<Resonance> {
        let mut candidates = Vec::new();
        for damping in DAMPING_RATIOS {
            // A narrower mode than a quarter of a bin looks the same.
            let first = (0.25 / damping).max(MIN_WINDOW_BINS);
            let centers =
                std::iter::successors(Some(first), |center| Some(center * (1.0 + 0.5 * damping)));
            let centers = centers.take_while(|center| center * self.bin_width < 0.98 * PI);
            candidates.extend(centers.filter_map(|center| self.fit_mode(center, damping)));
        }
        highest_first(&mut candidates, |resonance| resonance.log_likelihood);
        let mut resonances: Vec<Resonance> = Vec::new();
        for candidate in candidates {
            let is_apart = |kept: &Resonance| {
                (candidate.angle / kept.angle).ln().abs()
                    > WINDOW_HALF_WIDTHS * (candidate.damping + kept.damping)
                        + MIN_WINDOW_BINS * self.bin_width / kept.angle
            };
            if resonances.len() < MAX_RESONANCE_COUNT && resonances.iter().all(is_apart) {
                resonances.push(candidate);
            }
        }
        lowest_first(&mut resonances, |resonance| resonance.angle);
        resonances
    }
}

impl Resonance {
    /// `model` plus this resonance, with a margin on its peak and in four phases. A loop that keeps
    /// its bounds with all of them does not depend on the resonance's phase.
    pub(crate) fn add_to_model(&self, model: &TransferModel) -> Result<Vec<TransferModel>> {
        let radius = (-self.damping * self.angle).exp();
        let poles = [1.0, -2.0 * radius * self.angle.cos(), radius * radius];
        let denominator = product(&model.a(), &poles);
        let own = product(model.b(0), &poles);
        // Neither numerator changes the steady gain, and at the peak they are a quarter turn apart.
        let shapes = [[1.0, 0.0, -1.0], [1.0, -2.0, 1.0]]
            .into_iter()
            .flat_map(|shape| [(shape, 1.0), (shape, -1.0)]);
        let models = shapes.map(|(shape, sign)| {
            let unit_peak =
                (at_frequency(&shape, self.angle) / at_frequency(&poles, self.angle)).norm();
            let added = product(
                &product(&shape, &model.a()),
                &[sign * PEAK_MARGIN * self.peak_gain / unit_peak],
            );
            let get_term =
                |lag: usize| own.get(lag).unwrap_or(&0.0) + added.get(lag).unwrap_or(&0.0);
            TransferModel::new(
                &denominator,
                &[(0..own.len().max(added.len())).map(get_term).collect()],
                model.orders().nk(),
            )
        });
        models.collect()
    }
}
