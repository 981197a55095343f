//! Getting and setting variables, one at a time. An array goes whole, row by row.

use std::ffi::{CString, c_char};

use tarex_core::Result;

use super::Instance;
use super::library::Function;
use crate::fmu::description::{Variable, VariableKind, Version};

impl Instance {
    fn get_as<T>(&self, function: Function, reference: u32, values: &mut [T]) -> Result<()> {
        let buffer = values.as_mut_ptr().cast();
        match self.library.version {
            Version::Two => call!(self, function,
                &reference => *const u32, values.len().min(1) => usize, buffer => *mut c_void),
            Version::Three => call!(self, function,
                &reference => *const u32, 1 => usize, buffer => *mut c_void, values.len() => usize),
        }
    }

    fn set_as<T>(&self, function: Function, reference: u32, values: &[T]) -> Result<()> {
        let buffer = values.as_ptr().cast();
        match self.library.version {
            Version::Two => call!(self, function,
                &reference => *const u32, values.len().min(1) => usize, buffer => *const c_void),
            Version::Three => call!(self, function, &reference => *const u32, 1 => usize,
                buffer => *const c_void, values.len() => usize),
        }
    }

    /// Reads a real variable.
    pub fn get(&self, variable: &Variable, values: &mut [f64]) -> Result<()> {
        if variable.kind != VariableKind::Float32 {
            return self.get_as(Function::GetFloat64, variable.reference, values);
        }
        let mut narrow = vec![f32::NAN; values.len()];
        self.get_as(Function::GetFloat32, variable.reference, &mut narrow)?;
        values.iter_mut().zip(narrow).for_each(|(value, narrow)| *value = narrow.into());
        Ok(())
    }

    /// Sets a variable of any type but text, to `values` that the type can hold.
    pub fn set(&self, variable: &Variable, values: &[f64]) -> Result<()> {
        macro_rules! set {
            ($function:ident, $type:ty) => {{
                let values: Vec<$type> = values.iter().map(|&value| value as $type).collect();
                self.set_as(Function::$function, variable.reference, &values)
            }};
        }
        match variable.kind {
            VariableKind::Float64 => self.set_as(Function::SetFloat64, variable.reference, values),
            VariableKind::Float32 => set!(SetFloat32, f32),
            VariableKind::Integer { bits: 8, signed: true } => set!(SetInt8, i8),
            VariableKind::Integer { bits: 8, signed: false } => set!(SetUInt8, u8),
            VariableKind::Integer { bits: 16, signed: true } => set!(SetInt16, i16),
            VariableKind::Integer { bits: 16, signed: false } => set!(SetUInt16, u16),
            VariableKind::Integer { bits: 32, signed: true } => set!(SetInt32, i32),
            VariableKind::Integer { bits: 32, signed: false } => set!(SetUInt32, u32),
            VariableKind::Integer { signed: true, .. } => set!(SetInt64, i64),
            VariableKind::Integer { signed: false, .. } => set!(SetUInt64, u64),
            VariableKind::Boolean if self.library.version == Version::Two => set!(SetBoolean, i32),
            VariableKind::Boolean => set!(SetBoolean, u8),
            VariableKind::String | VariableKind::Other => {
                Err(self.fault(&format!("takes no number for `{}`", variable.name)))
            }
        }
    }

    /// Sets a variable that holds text.
    pub fn set_texts(&self, variable: &Variable, texts: &[CString]) -> Result<()> {
        let pointers: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
        self.set_as(Function::SetString, variable.reference, &pointers)
    }

    /// Writes to `slopes` how the `unknowns` change when the `knowns` move along `direction`. Both
    /// slices have an entry for each element of those variables.
    pub fn directional_derivative(
        &self,
        unknowns: &[u32],
        knowns: &[u32],
        direction: &[f64],
        slopes: &mut [f64],
    ) -> Result<()> {
        match self.library.version {
            Version::Two if unknowns.len() != slopes.len() || knowns.len() != direction.len() => {
                Err(self.fault("has arrays, which FMI 2 does not allow"))
            }
            Version::Two => call!(self, Function::GetDirectionalDerivative,
                unknowns.as_ptr() => *const u32, unknowns.len() => usize,
                knowns.as_ptr() => *const u32, knowns.len() => usize,
                direction.as_ptr() => *const f64, slopes.as_mut_ptr() => *mut f64),
            Version::Three => call!(self, Function::GetDirectionalDerivative,
                unknowns.as_ptr() => *const u32, unknowns.len() => usize,
                knowns.as_ptr() => *const u32, knowns.len() => usize,
                direction.as_ptr() => *const f64, direction.len() => usize,
                slopes.as_mut_ptr() => *mut f64, slopes.len() => usize),
        }
    }
}
