//! The calls on one plant or estimator.

use std::ffi::{CString, c_void};
use std::sync::{Mutex, PoisonError};

use tarex_core::{Error, Matrix, ParameterSet, Result, Setting, Weight};

use super::{ExportKind, Functions};
use crate::abi;

/// An object inside a plugin.
#[derive(Debug)]
pub(in crate::host) struct Object {
    /// How messages and results name it.
    pub label: String,
    functions: Functions,
    destroy: Option<unsafe extern "C" fn(*mut c_void)>,
    /// The lock keeps the header's promise that calls on one object never overlap.
    handle: Mutex<*mut c_void>,
    /// The sample time, the states and the inputs of a plant's latest description.
    shape: Mutex<Option<(f64, usize, usize)>>,
}

// SAFETY: the header lets any thread call an object, one at a time, and `call` holds the lock.
unsafe impl Send for Object {}
// SAFETY: as for `Send`.
unsafe impl Sync for Object {}

impl Drop for Object {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: `create` succeeded, and nothing can use the handle after this.
            unsafe { destroy(*self.handle.get_mut().unwrap_or_else(PoisonError::into_inner)) }
        }
    }
}

/// Runs `body` with the prior in the interface's form.
fn with_prior<T>(prior: &ParameterSet, seed: u64, body: impl FnOnce(&abi::Prior) -> T) -> T {
    let centre = abi::row_major(prior.centre().parameters());
    let weight = abi::row_major(&prior.weight().matrix());
    body(&abi::Prior {
        states: prior.centre().states(),
        inputs: prior.centre().inputs(),
        centre: centre.as_ptr(),
        weight: weight.as_ptr(),
        seed,
    })
}

impl Object {
    pub(super) fn create(
        label: String,
        class: &abi::Class,
        functions: Functions,
        params: &str,
    ) -> Result<Self> {
        let mut handle = std::ptr::null_mut();
        let mut object = Self {
            label,
            functions,
            destroy: None,
            handle: Mutex::new(handle),
            shape: Mutex::new(None),
        };
        // JSON escapes NUL, so the text has none.
        let params = CString::new(params).unwrap_or_default();
        if let Some(create) = class.create {
            // SAFETY: the parameters are terminated, and both outputs are valid.
            object.call(|_, message| unsafe { create(params.as_ptr(), &mut handle, message) })?;
            object.handle = Mutex::new(handle);
            object.destroy = class.destroy;
        }
        Ok(object)
    }

    /// The error for a plugin that misbehaved.
    pub fn fault(&self, what: impl std::fmt::Display) -> Error {
        Error::Extension(format!(
            "{}: {} {what}; mend the plugin, or check its `params`",
            self.functions.kind().section(),
            self.label
        ))
    }

    fn call(&self, function: impl FnOnce(*mut c_void, &mut abi::Message) -> i32) -> Result<()> {
        let mut message = abi::Message { text: [0; abi::MESSAGE_SIZE] };
        let handle = self.handle.lock().unwrap_or_else(PoisonError::into_inner);
        let status = function(*handle, &mut message);
        if status == abi::OK {
            return Ok(());
        }
        let text = match message.text.split(|&byte| byte == 0).next().unwrap_or_default() {
            [] => format!("status {status}, with no message").into(),
            text => String::from_utf8_lossy(text),
        };
        let is_estimator = self.functions.kind() == ExportKind::Estimator;
        Err(match status {
            abi::BAD_PARAMS => {
                let message =
                    format!("{} rejects them: {}", self.label, text.trim_start_matches("params: "));
                Error::invalid(format!("{}.params", self.functions.kind().section()), message)
            }
            abi::UNSUPPORTED if is_estimator => Error::Unsupported("this"),
            abi::PRIOR_TOO_WIDE if is_estimator => Error::prior_too_wide(),
            abi::NOT_EXCITED if is_estimator => {
                Error::NotExcited(format!("{text} (says {})", self.label))
            }
            abi::PANICKED => self.fault(format!("panicked: {text}")),
            _ => self.fault(format!("failed: {text}")),
        })
    }

    fn plant(&self) -> Result<(abi::Describe, abi::Evaluate)> {
        match self.functions {
            Functions::Plant(describe, evaluate) => Ok((describe, evaluate)),
            Functions::Estimator(..) => Err(self.fault("is no plant")),
        }
    }

    pub fn describe(&self, sample_time: f64) -> Result<abi::PlantDescription> {
        let (describe, _) = self.plant()?;
        let mut out = abi::PlantDescription {
            states: 0,
            inputs: 0,
            continuous: 0,
            step_bound: -1.0,
            linear_part: [0.0; abi::LINEAR_PART_SIZE],
        };
        // SAFETY: the handle is this export's, and the outputs are valid.
        self.call(|handle, message| unsafe { describe(handle, sample_time, &mut out, message) })?;
        *self.shape.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((sample_time, out.states, out.inputs));
        Ok(out)
    }

    /// A plant's states and inputs.
    fn shape(&self, sample_time: f64) -> Result<(usize, usize)> {
        let latest = *self.shape.lock().unwrap_or_else(PoisonError::into_inner);
        match latest {
            Some((described_at, states, inputs)) if described_at == sample_time => {
                Ok((states, inputs))
            }
            _ => self.describe(sample_time).map(|found| (found.states, found.inputs)),
        }
    }

    pub fn evaluate(
        &self,
        state: &[f64],
        input: &[f64],
        sample_time: f64,
        out: &mut [f64],
    ) -> Result<()> {
        let (_, evaluate) = self.plant()?;
        // A plant in C may well index by its own sizes, and not by those that it is passed.
        let (states, inputs) = self.shape(sample_time)?;
        if state.len() != states || input.len() != inputs || out.len() < states {
            let message = format!(
                "{} has {states} states and {inputs} inputs, but was given {} and {}, and room \
                 for {} results",
                self.label,
                state.len(),
                input.len(),
                out.len()
            );
            return Err(Error::invalid("plant", message));
        }
        // SAFETY: each slice has the length that the plant described.
        self.call(|handle, message| unsafe {
            evaluate(
                handle,
                state.as_ptr(),
                state.len(),
                input.as_ptr(),
                input.len(),
                sample_time,
                out.as_mut_ptr(),
                message,
            )
        })
    }

    /// The raw entries of the bounds, checked for their number only.
    pub fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        seed: u64,
    ) -> Result<(Vec<f64>, abi::Claim)> {
        let Functions::Estimator(Some(function), _) = self.functions else {
            return Err(Error::Unsupported("this"));
        };
        let states = prior.centre().states();
        let mut out = vec![f64::NAN; 4 * frequencies.len() * states * states];
        let mut written = 0;
        let mut claim = abi::Claim::default();
        with_prior(prior, seed, |prior| {
            // SAFETY: `out` has the size that the header states, and everything outlives the call.
            self.call(|handle, message| unsafe {
                function(
                    handle,
                    prior,
                    frequencies.as_ptr(),
                    frequencies.len(),
                    out.as_mut_ptr(),
                    &mut written,
                    &mut claim,
                    message,
                )
            })
        })?;
        if written != out.len() {
            return Err(self.fault(format!(
                "returned bounds of the wrong size: each frequency needs two \
                 {states} × {states} matrices"
            )));
        }
        Ok((out, claim))
    }

    pub fn required_gain(
        &self,
        setting: &Setting,
        signal: &Matrix,
        goal: &Weight,
    ) -> Result<(f64, abi::Claim)> {
        let Functions::Estimator(_, Some(function)) = self.functions else {
            return Err(Error::Unsupported("this"));
        };
        if signal.nrows() != setting.prior.centre().inputs()
            || goal.order() != setting.prior.centre().regressors()
        {
            return Err(Error::invalid("signal", "does not fit the prior and the goal"));
        }
        let goal = abi::row_major(&goal.matrix());
        let entries = abi::row_major(signal);
        let experiment = abi::Experiment {
            steps: signal.ncols(),
            disturbance_energy: setting.disturbance_energy,
            offset: setting.offset.into(),
            goal: goal.as_ptr(),
            signal: entries.as_ptr(),
        };
        let mut gain = f64::NAN;
        let mut claim = abi::Claim::default();
        with_prior(&setting.prior, setting.seed, |prior| {
            // SAFETY: the buffers have the shapes that the header states, and outlive the call.
            self.call(|handle, message| unsafe {
                function(handle, prior, &experiment, &mut gain, &mut claim, message)
            })
        })?;
        Ok((gain, claim))
    }
}
