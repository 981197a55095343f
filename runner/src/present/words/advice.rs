//! A cause with its remedies.

use std::fmt;

/// Displays as both; with `{:#}`, as the cause alone.
pub struct Advice {
    cause: String,
    remedies: Vec<String>,
    afterword: Option<String>,
}

impl Advice {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedies: Vec::new(), afterword: None }
    }

    /// Adds a remedy: an order in lower case, with no full stop.
    pub fn or(self, remedy: impl Into<String>) -> Self {
        self.or_if(true, remedy)
    }

    pub fn or_if(mut self, applies: bool, remedy: impl Into<String>) -> Self {
        self.remedies.extend(applies.then(|| remedy.into()));
        self
    }

    /// Adds a sentence after the remedies, such as on what would not help.
    pub fn then(mut self, sentence: Option<String>) -> Self {
        self.afterword =
            self.afterword.into_iter().chain(sentence).reduce(|a, b| format!("{a}. {b}"));
        self
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.cause)?;
        if out.alternate() {
            return Ok(());
        }
        // Remedies with commas of their own need a stronger mark between them.
        let mark = if self.remedies.iter().any(|remedy| remedy.contains(", ")) { ";" } else { "," };
        for (at, remedy) in self.remedies.iter().enumerate() {
            match at {
                0 => write!(out, ". {}{}", remedy[..1].to_uppercase(), &remedy[1..])?,
                _ if at + 1 == self.remedies.len() => write!(out, "{mark} or {remedy}")?,
                _ => write!(out, "{mark} {remedy}")?,
            }
        }
        self.afterword.iter().try_for_each(|sentence| write!(out, ". {sentence}"))
    }
}
