//! The FMU's own messages, kept for the error that follows them.

use std::collections::VecDeque;
use std::ffi::{c_char, c_int, c_void};
use std::sync::{Mutex, PoisonError};

use crate::fmu::description::{Description, Version};
use crate::fmu::error::printable;
use crate::host::read_c_string;

/// The latest messages that are kept.
const MOST_MESSAGES: usize = 5;
/// The characters of a message that are kept.
const MOST_CHARACTERS: usize = 500;

/// Warnings and errors. An FMU may log from a thread of its own.
#[derive(Default)]
pub(super) struct Log(Mutex<VecDeque<String>>);

impl Log {
    fn add(&self, message: &str) {
        let message: String = printable(message).chars().take(MOST_CHARACTERS).collect();
        let mut messages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !message.is_empty() && messages.back() != Some(&message) {
            messages.push_back(message);
        }
        if messages.len() > MOST_MESSAGES {
            messages.pop_front();
        }
    }

    /// The messages since the last call, with variables by name.
    pub fn take(&self, description: &Description) -> Vec<String> {
        let mut messages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        messages.drain(..).map(|message| with_names(&message, description)).collect()
    }
}

/// Replaces the references to real variables: `#r12#` in FMI 2, and `#12#` in FMI 3.
fn with_names(message: &str, description: &Description) -> String {
    let prefix = if description.version == Version::Two { "r" } else { "" };
    let mut named = message.to_owned();
    for marked in message.split('#').skip(1) {
        let Some(Ok(reference)) = marked.strip_prefix(prefix).map(str::parse::<u32>) else {
            continue;
        };
        let mut candidates = description.variables.iter().filter(|it| it.reference == reference);
        if let Some(variable) = candidates.find(|it| prefix.is_empty() || it.is_real()) {
            named = named.replace(&format!("#{marked}#"), &variable.name);
        }
    }
    named.replace("##", "#")
}

/// The logger of FMI 3.
///
/// # Safety
/// `log` is null or the instance's `Log`, and `message` is null or a C string.
pub(super) unsafe extern "C" fn plain(
    log: *const c_void,
    status: c_int,
    _category: *const c_char,
    message: *const c_char,
) {
    // SAFETY: as the caller promises.
    unsafe {
        if let Some(log) = log.cast::<Log>().as_ref().filter(|_| status != 0) {
            log.add(&read_c_string(message));
        }
    }
}

/// Whether a variadic call passes its arguments just as a fixed one does: integers and pointers in
/// one series of registers and then on the stack, and the first eight floats in another series.
const VARIADIC_IS_AS_FIXED: bool = cfg!(all(
    unix,
    any(target_arch = "x86_64", all(target_arch = "aarch64", not(target_vendor = "apple")))
));

/// The logger of FMI 2, which is variadic like `printf`. Stable Rust cannot define such a function,
/// so this one takes spare arguments, and looks only at those that `format` asks for.
///
/// # Safety
/// As for [`plain`], and the arguments match `format`.
#[rustfmt::skip]
pub(super) unsafe extern "C" fn variadic(
    log: *const c_void,
    _instance: *const c_char,
    status: c_int,
    _category: *const c_char,
    format: *const c_char,
    w0: usize, w1: usize, w2: usize, w3: usize, w4: usize, w5: usize,
    f0: f64, f1: f64, f2: f64, f3: f64, f4: f64, f5: f64, f6: f64, f7: f64,
) {
    // SAFETY: as the caller promises.
    unsafe {
        let Some(log) = log.cast::<Log>().as_ref().filter(|_| status != 0) else { return };
        let format = read_c_string(format);
        if VARIADIC_IS_AS_FIXED {
            let floats = [f0, f1, f2, f3, f4, f5, f6, f7];
            log.add(&formatted(&format, &[w0, w1, w2, w3, w4, w5], &floats));
        } else {
            log.add(&format);
        }
    }
}

/// Fills in `format` up to its first unusual conversion. Widths and precisions are ignored. A blank
/// is no flag here, since some FMUs pass finished text such as `5% short`.
///
/// # Safety
/// Each word that a `%s` stands for is null or a C string.
unsafe fn formatted(format: &str, words: &[usize], floats: &[f64]) -> String {
    let mut words = words.iter().copied();
    let mut floats = floats.iter();
    let mut message = String::new();
    let mut rest = format;
    while let Some((before, after)) = rest.split_once('%') {
        let conversion = after.trim_start_matches(|it| "0123456789+-#.hlzjt".contains(it));
        let modifiers = &after[..after.len() - conversion.len()];
        let is_long = modifiers.contains(['l', 'z', 'j', 't']);
        let signed = |word: usize| if is_long { word as i64 } else { (word as i32).into() };
        let unsigned = |word: usize| if is_long { word } else { word as u32 as usize };
        let value = match conversion.chars().next() {
            Some('%') => Some("%".into()),
            Some('d' | 'i') => words.next().map(|word| signed(word).to_string()),
            Some('u') => words.next().map(|word| unsigned(word).to_string()),
            Some('x' | 'X' | 'p') => words.next().map(|word| format!("{:x}", unsigned(word))),
            Some('c') => words.next().map(|word| char::from(word as u8).into()),
            Some('e' | 'E' | 'f' | 'F' | 'g' | 'G') => floats.next().map(|it| format!("{it:?}")),
            // With a precision, the text need not end in a zero.
            Some('s') if !is_long && !modifiers.contains('.') => {
                // SAFETY: as the caller promises.
                words.next().map(|word| unsafe { read_c_string(word as *const c_char) })
            }
            _ => None,
        };
        let Some(value) = value else { break };
        message.extend([before, &value]);
        rest = &conversion[1..];
    }
    message + rest
}
