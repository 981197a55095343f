//! The limited quantities of a state model's centre, as linear maps of the signal.

use crate::design::search::smooth_limits::Channels;
use crate::experiment::limits::pad_signal;
use crate::{Matrix, Model, Setting};

pub(crate) struct NominalOutputs {
    /// `None` if only the signal is limited, which then is the record.
    centre: Option<Model>,
    /// The rows of the record.
    width: usize,
    settling_steps: usize,
    /// For each output, its coefficients that are not zero.
    terms: Vec<Vec<Term>>,
}

struct Term {
    row: usize,
    now: f64,
    before: f64,
}

impl NominalOutputs {
    pub fn of(setting: &Setting) -> Self {
        let centre = setting.prior.centre();
        let needs_states = setting.has_uncertain_outputs();
        let skipped = if needs_states { 0 } else { centre.states() };
        let terms = setting.outputs.iter().map(|output| {
            let coefficients = output.now.iter().zip(&output.before).skip(skipped).enumerate();
            let terms = coefficients.map(|(row, (&now, &before))| Term { row, now, before });
            terms.filter(|term| term.now != 0.0 || term.before != 0.0).collect()
        });
        Self {
            centre: needs_states.then(|| centre.clone()),
            width: centre.regressors() - skipped,
            settling_steps: setting.get_horizon() - setting.steps,
            terms: terms.collect(),
        }
    }
}

impl Channels for NominalOutputs {
    fn values(&self, signal: &Matrix) -> Matrix {
        let mut record = pad_signal(signal, self.settling_steps);
        if let Some(centre) = &self.centre {
            record = centre.respond(&record, None);
        }
        let count = self.terms.len();
        let mut values = Matrix::zeros(count, record.ncols());
        for (j, terms) in self.terms.iter().enumerate() {
            let mut carried = 0.0;
            let slots = values.as_mut_slice()[j..].iter_mut().step_by(count);
            for (value, column) in slots.zip(record.as_slice().chunks_exact(self.width)) {
                let (now, before) = terms.iter().fold((0.0, 0.0), |(now, before), term| {
                    (now + term.now * column[term.row], before + term.before * column[term.row])
                });
                *value = now + std::mem::replace(&mut carried, before);
            }
        }
        values
    }

    fn pull_back(&self, slopes: &Matrix) -> Matrix {
        let mut gradient = Matrix::zeros(self.width, slopes.ncols());
        for (j, terms) in self.terms.iter().enumerate() {
            let own = || slopes.as_slice()[j..].iter().step_by(self.terms.len());
            for term in terms {
                for (lag, factor) in [(0, term.now), (1, term.before)] {
                    let sums = gradient.as_mut_slice()[term.row..].iter_mut().step_by(self.width);
                    sums.zip(own().skip(lag)).for_each(|(sum, slope)| *sum += slope * factor);
                }
            }
        }
        if let Some(centre) = &self.centre {
            gradient = centre.pull_back_to_signal(&gradient);
        }
        gradient.resize_horizontally(slopes.ncols() - self.settling_steps - 1, 0.0)
    }
}

#[cfg(test)]
#[test]
fn the_values_are_the_outputs_and_the_adjoint_fits_them() {
    use approx::assert_relative_eq;

    use crate::{Limits, ParameterSet, Random};

    let centre = crate::state::model::tests::random_model(0, 3, 2, 0.9);
    let mut random = Random::new(0, "test");
    let limits =
        Limits { input: Some(vec![1.0; 2]), input_rate: Some(vec![1.0; 2]), ..Limits::default() };
    for gain in [Matrix::zeros(2, 3), random.normal(2, 3)] {
        let prior = ParameterSet::ball(centre.clone(), 0.01).unwrap();
        let outputs = limits.outputs(&gain).unwrap();
        let setting =
            Setting { outputs, settling_steps: Some(5), ..Setting::new(prior, 1.0, 20, 0) };
        let (channels, signal) = (NominalOutputs::of(&setting), random.normal(2, 20));
        let values = channels.values(&signal);
        let record = centre.respond(&setting.pad_signal(&signal), None);
        let expected = setting.outputs.iter().flat_map(|output| output.along(&record));
        assert_relative_eq!(
            values,
            Matrix::from_row_iterator(values.nrows(), 26, expected),
            epsilon = 1e-12
        );
        let slopes = random.normal(values.nrows(), 26);
        assert_relative_eq!(
            channels.pull_back(&slopes).dot(&signal),
            slopes.dot(&values),
            epsilon = 1e-10
        );
    }
}
