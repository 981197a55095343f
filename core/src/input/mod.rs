//! Families of test signals. A signal has a row for each input and a column for each step.

mod at_rest;
mod basis;
mod frequencies;
mod multisine;
mod piecewise;
mod waveforms;

use std::fmt::Debug;

pub use basis::Basis;
pub(crate) use basis::Unrestricted;
pub use multisine::{Multisine, amplitude_spectrum};
pub use piecewise::PiecewiseConstant;
pub use waveforms::{Chirp, Prbs};

use crate::{Error, Experiment, Limits, Matrix, Random, Result};

/// A kind of signal, chosen in YAML by `input.type`.
#[typetag::serde(tag = "type")]
pub trait InputFamily: Debug + Send + Sync {
    /// Checks the settings and gives the signals to choose from.
    fn signals(&self, experiment: &Experiment, inputs: usize) -> Result<Signals>;

    /// The harmonics k of the lines k/T ≤ ½ for the published method; about `wanted` of them if the
    /// settings leave the choice open.
    fn harmonics(&self, experiment: &Experiment, wanted: usize) -> Result<Vec<usize>> {
        let _ = (experiment, wanted);
        Err(Error::invalid(
            "input.type",
            "the `spectral` method designs multisines only; use `multisine`",
        ))
    }
}

/// The signals of a family.
#[non_exhaustive]
pub enum Signals {
    /// Every input may be any member of a linear space.
    Span(Box<dyn Basis>),
    /// The multiples of one waveform.
    Multiples(Matrix),
    /// This very signal, which needs no design.
    Fixed(Matrix),
}

impl Signals {
    /// Divides each input of a fixed signal by its entry of `scales`, if it has one.
    pub fn in_scaled_units(mut self, scales: &[f64]) -> Self {
        if let Self::Fixed(signal) = &mut self {
            signal.row_iter_mut().zip(scales).for_each(|(mut row, scale)| row /= *scale);
        }
        self
    }

    /// Those signals that start and end at zero where `limits` ask for it.
    pub fn within(self, limits: &Limits, steps: usize) -> Self {
        let pinned: Vec<usize> = limits.pinned_steps(steps).map(|(_, step)| step).collect();
        match self {
            _ if pinned.is_empty() => self,
            Self::Span(basis) => Self::Span(Box::new(at_rest::AtRest::new(basis, pinned, steps))),
            Self::Multiples(waveform) => Self::Multiples(at_rest::zeroed(waveform, &pinned)),
            Self::Fixed(signal) => Self::Fixed(at_rest::zeroed(signal, &pinned)),
        }
    }

    /// Checks that the `inputs` together have enough free coefficients for the `regressors`.
    pub(crate) fn check_freedom(&self, regressors: usize, inputs: usize) -> Result<()> {
        let Self::Span(basis) = self else { return Ok(()) };
        let free = basis.dimension();
        let needed = regressors.div_ceil(inputs);
        if free >= needed {
            return Ok(());
        }
        let message = format!(
            "leaves {free} free coefficients for each input, too few for {regressors} regressors, \
             which need {needed}. A line gives two: add to `input.frequencies`, widen the band or \
             shorten the hold"
        );
        Err(Error::invalid("input", message))
    }

    /// Where the search for a signal starts: a random member.
    pub(crate) fn first(&self, inputs: usize, steps: usize, seed: u64) -> Matrix {
        match self {
            Self::Multiples(signal) | Self::Fixed(signal) => signal.clone(),
            Self::Span(basis) => {
                let mut signal = Random::new(seed, "first signal").normal(inputs, steps);
                basis.project(&mut signal);
                signal
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::Random;

    #[test]
    fn every_basis_is_an_orthogonal_projection_of_its_stated_rank() {
        let lines = |list: &[f64]| Multisine::with_frequencies(list.to_vec());
        let band = Multisine { band_hz: Some([0.2, 0.6]), ..Multisine::default() };
        let families: [(&dyn InputFamily, usize); 5] = [
            (&Multisine::default(), 20),
            (&lines(&[0.0, 0.1, 0.9, 0.5]), 4),
            (&lines(&[0.0, 0.123, 0.31]), 5),
            (&band, 10),
            (&PiecewiseConstant { hold: 3 }, 7),
        ];
        for ((family, rank), pinned) in
            families.into_iter().flat_map(|case| [(case, false), (case, true)])
        {
            let limits = Limits { start_at_zero: pinned, end_at_zero: pinned, ..Limits::default() };
            let signals =
                family.signals(&Experiment::new(20, 0.5).unwrap(), 1).unwrap().within(&limits, 20);
            let Signals::Span(basis) = signals else { panic!("{family:?} is a span") };
            let mut projector = Matrix::identity(20, 20);
            basis.project(&mut projector);
            assert_relative_eq!(&projector * projector.transpose(), projector, epsilon = 1e-10);
            assert_eq!(basis.dimension(), rank - 2 * usize::from(pinned), "{family:?}");
            assert_relative_eq!(projector.trace(), basis.dimension() as f64, epsilon = 1e-9);

            let mut signal = Random::new(0, "test").normal(1, 20);
            basis.project(&mut signal);
            assert_eq!(signal[0] == 0.0 && signal[19] == 0.0, pinned);
        }
    }
}
