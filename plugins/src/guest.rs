//! The plugin's side of the boundary, behind [`export!`](crate::export).
//!
//! Every `extern` function relies on the header's contract: the host passes valid pointers to
//! buffers of the stated sizes, and an object that `create` made for the same type.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice::{from_raw_parts, from_raw_parts_mut};

use serde::de::DeserializeOwned;
use tarex_core::bounds::{Claim, GuaranteeKind};
use tarex_core::{
    Error, FailureMode, GammaBoundEstimator, Infeasibility, Matrix, ParameterSet, Plant, Result,
    Setting, TimeDomain, Weight,
};

use crate::abi;

pub const fn table(
    plants: &'static [abi::Plant],
    estimators: &'static [abi::Estimator],
) -> abi::Plugin {
    abi::Plugin {
        abi_version: abi::VERSION,
        plants: plants.as_ptr(),
        plant_count: plants.len(),
        estimators: estimators.as_ptr(),
        estimator_count: estimators.len(),
    }
}

pub const fn plant<T: Plant + DeserializeOwned>(
    name: &'static str,
    description: &'static str,
) -> abi::Plant {
    abi::Plant {
        base: class::<T>(name, description),
        describe: Some(describe::<T>),
        evaluate: Some(evaluate::<T>),
    }
}

pub const fn estimator<T: GammaBoundEstimator + DeserializeOwned>(
    name: &'static str,
    description: &'static str,
) -> abi::Estimator {
    abi::Estimator {
        base: class::<T>(name, description),
        transfer_bounds: Some(transfer_bounds::<T>),
        required_gain: Some(required_gain::<T>),
    }
}

const fn class<T: DeserializeOwned>(name: &'static str, description: &'static str) -> abi::Class {
    const fn terminated(text: &'static str) -> *const c_char {
        match CStr::from_bytes_with_nul(text.as_bytes()) {
            Ok(text) => text.as_ptr(),
            Err(_) => panic!("a plugin's name and description must hold no NUL"),
        }
    }
    abi::Class {
        name: terminated(name),
        description: terminated(description),
        create: Some(create::<T>),
        destroy: Some(destroy::<T>),
    }
}

/// Runs `body`, and turns its error or panic into a status and a message.
unsafe fn guarded(message: *mut abi::Message, body: impl FnOnce() -> Result<()>) -> i32 {
    let (status, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return abi::OK,
        Ok(Err(error)) => {
            let status = match error {
                Error::Invalid { .. } => abi::BAD_PARAMS,
                Error::Unsupported(_) => abi::UNSUPPORTED,
                Error::PriorTooWide { .. } => abi::PRIOR_TOO_WIDE,
                Error::NotExcited(_)
                | Error::Infeasible(
                    Infeasibility::SignalNotExciting
                    | Infeasibility::FlawedPrior { symptom: FailureMode::Unexcited, .. }
                    | Infeasibility::TooFewTransitions { .. }
                    | Infeasibility::ZeroRegressor { .. }
                    | Infeasibility::ConstantRegressor { .. }
                    | Infeasibility::DependentRegressor { .. },
                ) => abi::NOT_EXCITED,
                _ => abi::FAILED,
            };
            (status, error.to_string())
        }
        Err(panic) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            (abi::PANICKED, text.unwrap_or("no message").to_owned())
        }
    };
    let length = text.floor_char_boundary(abi::MESSAGE_SIZE - 1);
    // SAFETY: the host passes a valid, zeroed message, so the text stays terminated.
    let message = unsafe { &mut *message };
    message.text[..length].copy_from_slice(&text.as_bytes()[..length]);
    status
}

unsafe extern "C" fn create<T: DeserializeOwned>(
    params: *const c_char,
    object: *mut *mut c_void,
    message: *mut abi::Message,
) -> i32 {
    // SAFETY: the module's contract; `params` is terminated.
    unsafe {
        guarded(message, || {
            // By way of a value, so that errors quote no position in text that nobody wrote.
            let parsed = serde_json::from_slice(CStr::from_ptr(params).to_bytes())
                .and_then(serde_json::from_value::<T>);
            *object = Box::into_raw(Box::new(
                parsed.map_err(|error| Error::invalid("params", error.to_string()))?,
            ))
            .cast();
            Ok(())
        })
    }
}

unsafe extern "C" fn destroy<T>(object: *mut c_void) {
    // SAFETY: `create` boxed this object, and the host destroys it once.
    let object = unsafe { Box::from_raw(object.cast::<T>()) };
    // A panic while dropping has nowhere to be reported.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(object)));
}

unsafe extern "C" fn describe<T: Plant>(
    object: *mut c_void,
    sample_time: f64,
    out: *mut abi::PlantDescription,
    message: *mut abi::Message,
) -> i32 {
    // SAFETY: the module's contract.
    unsafe {
        guarded(message, || {
            let found = (*object.cast::<T>()).describe(sample_time)?;
            let out = &mut *out;
            let entries = abi::row_major(found.linear_part.parameters());
            out.linear_part[..entries.len()].copy_from_slice(&entries);
            out.states = found.linear_part.states();
            out.inputs = found.linear_part.inputs();
            out.continuous = (found.domain == TimeDomain::Continuous).into();
            out.step_bound = found.step_bound.unwrap_or(-1.0);
            Ok(())
        })
    }
}

#[rustfmt::skip]
unsafe extern "C" fn evaluate<T: Plant>(
    object: *mut c_void, state: *const f64, states: usize, input: *const f64, inputs: usize,
    sample_time: f64, out: *mut f64, message: *mut abi::Message,
) -> i32 {
    // SAFETY: the module's contract; `out` is as long as `state` and does not overlap it.
    unsafe {
        let state = from_raw_parts(state, states);
        let input = from_raw_parts(input, inputs);
        let out = from_raw_parts_mut(out, states);
        guarded(message, || (*object.cast::<T>()).evaluate(state, input, sample_time, out))
    }
}

unsafe fn matrix(entries: *const f64, rows: usize, columns: usize) -> Matrix {
    // SAFETY: the caller names the buffer's shape.
    Matrix::from_row_slice(rows, columns, unsafe { from_raw_parts(entries, rows * columns) })
}

unsafe fn parameter_set(prior: &abi::Prior) -> Result<ParameterSet> {
    let width = prior.states + prior.inputs;
    // SAFETY: the header gives this shape.
    let centre = unsafe { from_raw_parts(prior.centre, prior.states * width) };
    // SAFETY: and this one.
    let weight = unsafe { matrix(prior.weight, width, width) };
    ParameterSet::new(abi::model(prior.states, prior.inputs, centre)?, Weight::new(&weight)?)
}

fn exported(claim: &Claim) -> abi::Claim {
    match (claim.kind, claim.sampling) {
        (GuaranteeKind::Proved, _) => {
            abi::Claim { kind: abi::CLAIM_PROVED, ..abi::Claim::default() }
        }
        (GuaranteeKind::Probabilistic, Some(terms)) => abi::Claim {
            kind: abi::CLAIM_PROBABILISTIC,
            delta: terms.delta,
            beta: terms.beta,
            samples: terms.samples as u64,
        },
        _ => abi::Claim { kind: abi::CLAIM_NONE, ..abi::Claim::default() },
    }
}

#[rustfmt::skip]
unsafe extern "C" fn transfer_bounds<T: GammaBoundEstimator>(
    object: *mut c_void, prior: *const abi::Prior, frequencies: *const f64, count: usize,
    out: *mut f64, written: *mut usize, claim: *mut abi::Claim, message: *mut abi::Message,
) -> i32 {
    // SAFETY: the module's contract; `out` holds two complex matrices for each frequency.
    unsafe {
        guarded(message, || {
            let estimator = &*object.cast::<T>();
            let prior = &*prior;
            let set = parameter_set(prior)?;
            let frequencies = from_raw_parts(frequencies, count);
            let bounds = estimator.transfer_bounds(&set, frequencies, prior.seed)?;
            let mut entries = Vec::new();
            for part in bounds.lines.iter().flat_map(|line| line.parts()) {
                entries.extend(part.transpose().iter().flat_map(|entry| [entry.re, entry.im]));
            }
            // A wrong size is the host's to report.
            let out = from_raw_parts_mut(out, 4 * count * prior.states.pow(2));
            out.iter_mut().zip(&entries).for_each(|(slot, entry)| *slot = *entry);
            *written = entries.len();
            *claim = exported(&bounds.claim);
            Ok(())
        })
    }
}

#[rustfmt::skip]
unsafe extern "C" fn required_gain<T: GammaBoundEstimator>(
    object: *mut c_void, prior: *const abi::Prior, experiment: *const abi::Experiment,
    gain: *mut f64, claim: *mut abi::Claim, message: *mut abi::Message,
) -> i32 {
    // SAFETY: the module's contract.
    unsafe {
        guarded(message, || {
            let prior = &*prior;
            let abi::Experiment { steps, disturbance_energy, offset, goal, signal } = *experiment;
            let mut setting =
                Setting::new(parameter_set(prior)?, disturbance_energy, steps, prior.seed);
            setting.offset = offset != 0;
            let width = prior.states + prior.inputs;
            let certifier = (*object.cast::<T>()).certifier(&setting)?;
            let goal = Weight::new(&matrix(goal, width, width))?;
            *gain = certifier.required_gain(&matrix(signal, prior.inputs, steps), &goal)?;
            *claim = exported(&certifier.claim());
            Ok(())
        })
    }
}
