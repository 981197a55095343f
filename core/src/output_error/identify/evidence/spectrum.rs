//! The frequency response as the log shows it without a model, and where it shows any.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::numerics::correlation::Fourier;
use crate::numerics::ranking::highest_first;
use crate::output_error::{
    Comparison, Nuisance, Quantity, Record, Records, Simulated, TransferModel,
};
use crate::{Complex, ComplexMatrix, Result};

/// The fraction of a record that is tapered at each end.
const TAPER_FRACTION: f64 = 0.04;
/// The number of values in an average, beyond one for each input.
const EXTRA_BIN_COUNT: usize = 4;
/// The width of an average at high frequencies, as a fraction of its frequency.
const RELATIVE_BANDWIDTH: f64 = 0.04;
/// The relative width of the bands in which excitation is tested: about half an octave.
const EXCITATION_BANDWIDTH: f64 = 0.4;
/// An input excites a band if its effect has this fraction of the residual's power there.
const MIN_SIGNAL_TO_NOISE: f64 = 0.25;
/// The effect of an input must also have this many times the energy of one residual bin.
const MIN_SIGNAL_ENERGY: f64 = 4.0;
/// Only this many records are used, the longest first.
const MAX_RECORD_COUNT: usize = 32;

/// A spectral estimate: cross spectra over input spectra, averaged over neighbouring frequencies.
#[derive(Debug, Clone, Default)]
pub struct Spectrum {
    /// By rising frequency.
    pub lines: Vec<SpectrumLine>,
    /// For each input, the lowest and the highest frequency at which its effect stands out from the
    /// residual, in cycles per sample. Beyond them a band rests on the model's form alone.
    pub excited: Vec<Option<[f64; 2]>>,
}

/// The estimate at one frequency.
#[derive(Debug, Clone)]
pub struct SpectrumLine {
    /// In cycles per sample.
    pub frequency: f64,
    /// From each input.
    pub response: Vec<Complex>,
    /// The share of the output's power there that the inputs explain linearly, beyond chance.
    pub coherence: f64,
}

/// The transforms of the records' differences, which leak far less than steps and offsets do.
struct Transforms {
    /// For each record, those of the inputs, that of the output, and that of the residual.
    records: Vec<Vec<Vec<Complex>>>,
    length: usize,
    /// The independent values in each bin, over all records.
    density: f64,
    /// Whether the rig may run in a loop, where the input also answers the error.
    in_loop: bool,
}

impl Spectrum {
    /// The lines take only the delays from `model`, lest their phase turn within an average.
    pub fn new(records: &Records, model: &TransferModel) -> Result<Self> {
        Quantity::Numerators.exactly(model.orders().inputs(), records.inputs())?;
        let transforms = Transforms::new(records, &Comparison::new(model, records)?);
        let fewest = (records.inputs() + EXTRA_BIN_COUNT) as f64;
        let lines = transforms
            .bands(fewest, RELATIVE_BANDWIDTH)
            .filter_map(|bins| transforms.line(bins, model));
        let longest = records.max_row_count();
        let excited = |input: usize| {
            let bands = transforms.bands(2.0, EXCITATION_BANDWIDTH);
            let shown: Vec<_> =
                bands.filter(|bins| transforms.shows(bins.clone(), model, input)).collect();
            let ends = [shown.first()?.start - 1, shown.last()?.end];
            Some(ends.map(|bin| {
                (bin as f64 / transforms.length as f64).max(0.5 / longest as f64).min(0.5)
            }))
        };
        Ok(Self { lines: lines.collect(), excited: (0..records.inputs()).map(excited).collect() })
    }
}

/// The transform of the differences of `values` less `slope`, tapered over `taper_rows` at each
/// end.
pub(super) fn transform_differences(
    fourier: &Fourier,
    values: &[f64],
    slope: f64,
    taper_rows: f64,
) -> Vec<Complex> {
    fourier.lines(|samples| {
        for (row, (sample, [before, after])) in
            samples.iter_mut().zip(values.array_windows()).enumerate()
        {
            let position = (row.min(values.len() - 2 - row) as f64 + 0.5) / taper_rows;
            *sample = (after - before - slope) * (0.5 * PI * position.min(1.0)).sin().powi(2);
        }
    })
}

impl Transforms {
    fn new(records: &Records, compared: &Comparison) -> Self {
        let mut longest: Vec<_> = records.records().iter().zip(&compared.simulated).collect();
        highest_first(&mut longest, |(record, _)| record.output().len() as f64);
        longest.truncate(MAX_RECORD_COUNT);
        let fourier = Fourier::new(longest[0].0.output().len());
        let transform = |values: Vec<f64>| {
            let steps = values.len().saturating_sub(1) as f64;
            let slope = match &values[..] {
                [first, .., last] if records.has_nuisance(Nuisance::Trend) => {
                    (last - first) / steps
                }
                _ => 0.0,
            };
            transform_differences(&fourier, &values, slope, TAPER_FRACTION * steps)
        };
        let of_record = |(record, simulated): &(&Record, &Simulated)| {
            let fitted = record.output().iter().skip(simulated.first_row).zip(&simulated.output);
            let mut residual: Vec<f64> = fitted.map(|(measured, own)| measured - own).collect();
            let unfitted = record.output().len() - residual.len();
            residual.splice(..0, vec![residual.first().copied().unwrap_or(0.0); unfitted]);
            let inputs = record.inputs().row_iter().map(|row| row.iter().copied().collect());
            inputs.chain([record.output().to_vec(), residual]).map(transform).collect()
        };
        let rows: usize = longest.iter().map(|(record, _)| record.output().len()).sum();
        let length = fourier.length();
        Self {
            records: longest.iter().map(of_record).collect(),
            length,
            density: rows as f64 / length as f64,
            in_loop: records.allows_unstable(),
        }
    }

    /// Runs of bins, each `width` times its frequency wide and with at least the `fewest` values.
    fn bands(&self, fewest: f64, width: f64) -> impl Iterator<Item = Range<usize>> {
        let (end, least) = (self.length / 2 + 1, (fewest / self.density).ceil() as usize);
        let from = move |start: usize| {
            let stop = start + least.max((width * start as f64) as usize);
            (start + least <= end).then_some(start..if stop + least > end { end } else { stop })
        };
        std::iter::successors(from(1), move |before| from(before.end))
    }

    /// Each value of the `bins` as its angle and its channels.
    fn values(&self, bins: Range<usize>) -> impl Iterator<Item = (f64, Vec<Complex>)> {
        bins.flat_map(move |bin| {
            let angle = TAU * bin as f64 / self.length as f64;
            self.records
                .iter()
                .map(move |record| (angle, record.iter().map(|it| it[bin]).collect()))
        })
    }

    fn line(&self, bins: Range<usize>, model: &TransferModel) -> Option<SpectrumLine> {
        let delays = model.orders().nk();
        let inputs = delays.len();
        let lag = |input: usize, angle: f64| Complex::cis(-angle * delays[input] as f64);
        let mut gram = ComplexMatrix::zeros(inputs + 1, inputs + 1);
        let mut moment = 0.0;
        for (angle, mut values) in self.values(bins.clone()) {
            (0..inputs).for_each(|input| values[input] *= lag(input, angle));
            gram +=
                ComplexMatrix::from_fn(inputs + 1, inputs + 1, |i, j| values[i].conj() * values[j]);
            moment += angle * values[0].norm_sqr();
        }
        let angle = moment / gram[(0, 0)].re;
        let cross = gram.view((0, inputs), (inputs, 1));
        let response = gram.view((0, 0), (inputs, inputs)).into_owned().lu().solve(&cross)?;
        let explained = cross.dotc(&response).re / gram[(inputs, inputs)].re;
        let by_chance = inputs as f64 / (bins.len() as f64 * self.density);
        (explained + angle).is_finite().then(|| SpectrumLine {
            frequency: angle / TAU,
            response: (0..inputs).map(|input| response[input] * lag(input, angle)).collect(),
            coherence: ((explained - by_chance) / (1.0 - by_chance)).clamp(0.0, 1.0),
        })
    }

    fn shows(&self, bins: Range<usize>, model: &TransferModel, input: usize) -> bool {
        let (mut signal, mut noise, mut cross) = (0.0, 0.0, Complex::ZERO);
        for (angle, values) in self.values(bins.clone()) {
            let (effect, error) =
                (model.response(input, angle) * values[input], values[values.len() - 1]);
            signal += effect.norm_sqr();
            noise += error.norm_sqr();
            cross += effect * error.conj();
        }
        // The part that follows the error is the controller's doing, and shows nothing of the rig.
        if self.in_loop && noise > 0.0 {
            signal -= cross.norm_sqr() / noise;
        }
        signal
            > noise
                * MIN_SIGNAL_TO_NOISE.max(MIN_SIGNAL_ENERGY / (bins.len() as f64 * self.density))
    }
}
