//! An experiment whose outputs are measured with an error of a given rms.

use std::f64::consts::TAU;

use tarex_core::nalgebra::DVector;
use tarex_core::output_error::polynomial::{at_frequency, filter};
use tarex_core::output_error::{
    Comparison, ErrorFilter, Feedback, Inverse, Orders, Record, Records, TransferModel,
};
use tarex_core::{Complex, Error, Matrix, Random};

use crate::realisation::FULL;
use crate::{Realisation, Result, Rig};

/// A quantiser's step shrinks by this factor until its error is within the rms.
const FINER: f64 = 0.98;

/// The sensor of one output.
#[derive(Debug, Clone)]
pub struct Sensor {
    /// The rms of the output error, the plant's nonlinearity included.
    pub rms: f64,
    /// The orders of the model that will be fitted, if they are known. An adversary aims at them.
    pub orders: Option<Orders>,
    /// The filter after which the error has that rms.
    pub filter: ErrorFilter,
}

impl Sensor {
    /// A sensor for a model of any orders.
    pub fn new(rms: f64) -> Self {
        Self { rms, orders: None, filter: ErrorFilter::default() }
    }
}

/// The conditions of a simulated experiment that starts at rest and logs outputs.
#[derive(Debug, Clone, Default)]
pub struct Measurement {
    /// One for each output.
    pub sensors: Vec<Sensor>,
    /// The shape of the error that is added.
    pub realisation: Realisation,
    /// Where an adversary wants the response to be wrong, in cycles per sample.
    pub frequencies: Vec<f64>,
    /// The controller that runs meanwhile, for one input and one output. It reads the sensor.
    pub feedback: Option<Feedback>,
    /// Steps that are added to the first input and are not logged: each with its sample index.
    pub load_steps: Vec<(usize, f64)>,
    /// Seeds the error.
    pub seed: u64,
}

/// The outputs y₀ … y_T of a simulation.
#[derive(Debug, Clone)]
pub struct OutputRecord {
    /// What the sensors give.
    pub measured: Matrix,
    /// What the plant does.
    pub actual: Matrix,
    /// What its linear part does. The rest of `measured` is the output error.
    pub linear: Matrix,
    /// The total inputs u₀ … u_{T−1}.
    pub inputs: Matrix,
}

impl Measurement {
    /// An experiment with these sensors.
    pub fn new(sensors: Vec<Sensor>, realisation: Realisation, seed: u64) -> Self {
        Self { sensors, realisation, seed, ..Self::default() }
    }

    /// Plays `signal`. Where the nonlinearity alone exceeds a sensor's rms, nothing is added.
    pub fn play(&self, rig: &Rig, signal: &Matrix) -> Result<OutputRecord> {
        if self.sensors.len() != rig.sensors().nrows() || signal.nrows() != rig.driven.len() {
            let message = "needs a sensor for each of its outputs, and a signal for each input";
            return Err(Error::invalid("plant", message).into());
        }
        if let Some(feedback) = &self.feedback {
            return self.play_in_loop(rig, feedback, signal);
        }
        let inputs = signal.clone();
        let rest = vec![0.0; rig.truth().states()];
        let loaded = self.add_loads(signal, 1.0);
        let record = rig.simulate(&rest, None, &rig.on_all_inputs(&loaded), None)?;
        let actual = rig.observe(&record.states, record.outputs);
        let signal = signal.clone().insert_column(signal.ncols(), 0.0);
        let linear = rig.linear_outputs(&signal);
        let with_loads = rig.linear_outputs(&loaded.insert_column(inputs.ncols(), 0.0));
        let mut measured = actual.clone();
        for (output, sensor) in self.sensors.iter().enumerate() {
            let actual: DVector<f64> = actual.row(output).transpose();
            let first =
                sensor.orders.as_ref().map_or(0, Orders::skipped_rows).min(actual.len() - 1);
            let allowance = Allowance {
                nonlinear: &actual - with_loads.row(output).transpose(),
                filter: sensor.filter,
                first,
                energy: (FULL * sensor.rms).powi(2) * (actual.len() - first) as f64,
            };
            if self.realisation == Realisation::None || !allowance.admits(&(&actual * 0.0)) {
                continue;
            }
            let error = match self.realisation {
                Realisation::Quantisation => quantisation_error(&actual, sensor.rms, &allowance),
                _ => allowance.filled_with(self.shape(rig, &signal, &linear, output)?),
            };
            measured.set_row(output, &(actual + error).transpose());
        }
        Ok(OutputRecord { measured, actual, linear, inputs })
    }

    /// `inputs` plus `sign` times the load steps.
    fn add_loads(&self, inputs: &Matrix, sign: f64) -> Matrix {
        let mut loaded = inputs.clone();
        for &(step, size) in &self.load_steps {
            loaded.view_range_mut(0, step.min(inputs.ncols())..).add_scalar_mut(sign * size);
        }
        loaded
    }

    /// The error changes what the plant does, so it has its full rms, and any nonlinearity adds to
    /// it.
    fn play_in_loop(
        &self,
        rig: &Rig,
        feedback: &Feedback,
        signal: &Matrix,
    ) -> Result<OutputRecord> {
        let ([sensor], 1) = (&self.sensors[..], signal.nrows()) else {
            return Err(Error::invalid("feedback", "is for one input and one output").into());
        };
        let added = if feedback.setpoint.is_some() { signal * 0.0 } else { signal.clone() };
        let run = |read: &dyn Fn(usize, f64) -> f64| {
            let mut controller = feedback.controller.start();
            let setpoint = |step: usize| feedback.setpoint.unwrap_or(0.0) * signal[step];
            let mut law =
                |step, outputs: &[f64]| controller(setpoint(step) - read(step, outputs[0]));
            let (actual, inputs) = rig.close_loop(&self.add_loads(&added, 1.0), 0, &mut law)?;
            let inputs = self.add_loads(&inputs, -1.0);
            let measured = actual.map_with_location(|_, step, value| read(step, value));
            Ok::<_, crate::Error>(OutputRecord { measured, linear: actual.clone(), actual, inputs })
        };
        let padded = |inputs: &Matrix| inputs.clone().insert_column(inputs.ncols(), 0.0);
        let quiet = run(&|_, value| value)?;
        let rms = FULL * sensor.rms;
        let mut record = match self.realisation {
            Realisation::None => quiet,
            _ if rms == 0.0 => quiet,
            Realisation::Quantisation => {
                let size = 12f64.sqrt() * rms;
                run(&|_, value| (value / size).round() * size)?
            }
            _ => {
                let shape = self.shape(rig, &padded(&quiet.inputs), &quiet.actual, 0)?;
                let fitted = shape
                    .len()
                    .saturating_sub(sensor.orders.as_ref().map_or(0, Orders::skipped_rows));
                let error = &shape
                    * (rms * (fitted as f64).sqrt()
                        / apply_filter(sensor.filter, shape.clone()).norm());
                run(&|step, value| value + error[step])?
            }
        };
        // The linear part may be unstable, so it is fitted to the record and not run from rest.
        if let Some(model) = self.true_model(rig, 0) {
            let logged = Record::new(padded(&record.inputs), record.measured.as_slice().into())?;
            let records = Records::new(vec![logged], false)?.with_unstable(true);
            for own in Comparison::new(&model, &records).iter().flat_map(|it| &it.simulated) {
                record.linear.as_mut_slice()[own.first_row..][..own.output.len()]
                    .copy_from_slice(&own.output);
            }
        }
        Ok(record)
    }

    /// The linear part in the sensor's orders, or else in its own.
    fn true_model(&self, rig: &Rig, output: usize) -> Option<TransferModel> {
        let (states, inputs) = (rig.truth().states(), rig.driven.len());
        let own = Orders::new(states, vec![states; inputs], vec![1 + rig.output_delay(); inputs]);
        let mut orders = self.sensors[output].orders.iter().chain(&own);
        orders.find_map(|orders| rig.transfer_model(output, orders))
    }

    /// `response` is that of the linear part to `signal`.
    fn shape(
        &self,
        rig: &Rig,
        signal: &Matrix,
        response: &Matrix,
        output: usize,
    ) -> Result<DVector<f64>> {
        let rows = signal.ncols();
        let mut random = Random::numbered(self.seed, "output error", output);
        let noise: DVector<f64> = random.normal(rows, 1).column(0).into();
        Ok(match self.realisation {
            Realisation::Sinusoidal => {
                let (turn, phase) = (0.5 * TAU * random.uniform(), TAU * random.uniform());
                DVector::from_fn(rows, |k, _| (turn * k as f64 + phase).cos())
            }
            Realisation::Drift => {
                let mut walk = noise;
                filter(&[1.0, -1.0], walk.as_mut_slice());
                walk
            }
            Realisation::Adversarial => {
                let response: Vec<f64> = response.row(output).iter().copied().collect();
                let model = self.true_model(rig, output);
                model
                    .and_then(|model| disguise(&model, signal, &response, &self.frequencies))
                    .ok_or_else(|| {
                        let message = "`adversarial` needs a plant of low order that the signal \
                                   excites; use `noise` or `drift`";
                        Error::invalid("simulation.disturbance", message)
                    })?
            }
            _ => noise,
        })
    }
}

fn apply_filter(filter: ErrorFilter, mut signal: DVector<f64>) -> DVector<f64> {
    filter.apply(signal.as_mut_slice());
    signal
}

/// What the nonlinearity leaves for a sensor's error, on the rows from `first` on.
struct Allowance {
    nonlinear: DVector<f64>,
    filter: ErrorFilter,
    first: usize,
    energy: f64,
}

impl Allowance {
    fn admits(&self, error: &DVector<f64>) -> bool {
        apply_filter(self.filter, &self.nonlinear + error).rows_range(self.first..).norm_squared()
            < self.energy
    }

    /// The largest positive multiple of `shape` that fits.
    fn filled_with(&self, shape: DVector<f64>) -> DVector<f64> {
        let filtered =
            [&self.nonlinear, &shape].map(|signal| apply_filter(self.filter, signal.clone()));
        let [own, added] = filtered.each_ref().map(|signal| signal.rows_range(self.first..));
        let (overlap, size) = (own.dot(&added), added.norm_squared());
        let root = (overlap * overlap + size * (self.energy - own.norm_squared())).sqrt();
        let factor = if size > 0.0 { (root - overlap) / size } else { 0.0 };
        shape * factor
    }
}

fn quantisation_error(actual: &DVector<f64>, rms: f64, allowance: &Allowance) -> DVector<f64> {
    // A busy signal has an rms error of a step over √12.
    let steps = (0..2000).map(|attempt| 12f64.sqrt() * rms * FINER.powi(attempt));
    let mut errors = steps.map(|step| actual.map(|value| (value / step).round() * step - value));
    errors.find(|error| allowance.admits(error)).unwrap_or_else(|| actual * 0.0)
}

/// The error that looks exactly like a change of the model, and among those the one that changes
/// the response most. It leaves no residual, so it also makes the set as wide as it can be.
fn disguise(
    model: &TransferModel,
    signal: &Matrix,
    response: &[f64],
    frequencies: &[f64],
) -> Option<DVector<f64>> {
    let (a, orders) = (model.a(), model.orders());
    let rows = signal.ncols();
    let inverse = Inverse::new(&a, rows);
    let terms: Vec<(usize, usize)> = orders.input_lags().collect();
    // The output's slope along each parameter.
    let mut slopes =
        Matrix::from_fn(rows, orders.parameters(), |k, j| match j.checked_sub(orders.na()) {
            None => k.checked_sub(j + 1).map_or(0.0, |at| -response[at]),
            Some(term) => {
                k.checked_sub(terms[term].1).map_or(0.0, |at| signal[(terms[term].0, at)])
            }
        });
    slopes.as_mut_slice().chunks_mut(rows).for_each(|column| inverse.apply(column));
    if rows < orders.parameters() {
        return None;
    }
    let (basis, upper) = slopes.qr().unpack();

    let usual = [1.0 / rows as f64];
    let frequencies = if frequencies.is_empty() { &usual } else { frequencies };
    let places =
        frequencies.iter().flat_map(|it| (0..orders.inputs()).map(move |input| (TAU * it, input)));
    let strongest = |(angle, input): (f64, usize)| {
        let gain = model.response(input, angle);
        let power = |lag: usize| Complex::cis(-angle * lag as f64) / at_frequency(&a, angle);
        let relative = |j: usize| match j.checked_sub(orders.na()) {
            None => -power(j + 1),
            Some(term) if terms[term].0 == input => power(terms[term].1) / gain,
            Some(_) => Complex::ZERO,
        };
        let parts = Matrix::from_fn(orders.parameters(), 2, |j, part| {
            [relative(j).re, relative(j).im][part]
        });
        let whitened =
            upper.tr_solve_upper_triangular(&parts).filter(|it| it.norm().is_finite())?;
        let gram = whitened.tr_mul(&whitened);
        let (sine, cosine) =
            (0.5 * (2.0 * gram[(0, 1)]).atan2(gram[(0, 0)] - gram[(1, 1)])).sin_cos();
        Some(whitened.column(0) * cosine + whitened.column(1) * sine)
    };
    let direction = places.filter_map(strongest).max_by(|a, b| a.norm().total_cmp(&b.norm()))?;
    let mut error = basis * direction;
    inverse.to_output_error(error.as_mut_slice());
    Some(error)
}
