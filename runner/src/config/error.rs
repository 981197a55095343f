//! A setting that cannot be used, and where it was written.

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a config cannot be used.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong or missing.
    Setting(Setting),
    /// The config, or a file that it names at `key`, cannot be read.
    File {
        /// The key that names the file; `None` for the config itself.
        key: Option<String>,
        /// What is wrong with the file.
        error: Box<tarex_logs::Error>,
    },
    /// A plant, a plugin or the arithmetic failed while the settings were checked.
    Core(tarex_core::Error),
}

/// A setting that is wrong or missing.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The path to it, such as `prior.A[0][1]`; `None` if the text is no YAML at all.
    pub key: Option<String>,
    /// The config's file, if it has one.
    pub file: Option<PathBuf>,
    /// The line of the key, counted from 1.
    pub line: Option<u64>,
    /// Whether the value came from an override, and not from the file.
    pub is_overridden: bool,
    /// The rule that the value breaks.
    pub message: String,
}

impl Error {
    pub(crate) fn new(key: Option<String>, message: impl Display) -> Self {
        let message = message.to_string();
        Self::Setting(Setting { key, file: None, line: None, is_overridden: false, message })
    }

    pub(crate) fn at_key(key: impl Display, message: impl Display) -> Self {
        Self::new(Some(key.to_string()), message)
    }

    pub(crate) fn missing(key: &str, example: &str) -> Self {
        let message =
            format!("is missing, and this command needs it; add, for example, `{example}`");
        Self::at_key(key, message)
    }

    pub(crate) fn in_file(key: Option<&str>, error: tarex_logs::Error) -> Self {
        Self::File { key: key.map(String::from), error: Box::new(error) }
    }

    /// The same for a section that stands under `outer`.
    pub(crate) fn under(mut self, outer: &str) -> Self {
        if let Self::Setting(setting) = &mut self {
            let inner = setting.key.as_ref().map_or(String::new(), |key| format!(".{key}"));
            setting.key = Some(format!("{outer}{inner}"));
        }
        self
    }

    /// For code that the core calls back.
    pub(crate) fn into_core(self) -> tarex_core::Error {
        match self {
            Self::Setting(it) => tarex_core::Error::invalid(it.key.unwrap_or_default(), it.message),
            Self::File { error, .. } => tarex_core::Error::Extension(error.to_string()),
            Self::Core(error) => error,
        }
    }

    pub(crate) fn placed(mut self, file: Option<&Path>, line: Option<u64>) -> Self {
        if let Self::Setting(setting) = &mut self {
            setting.file = file.map(PathBuf::from);
            setting.line = line.or(setting.line);
        }
        self
    }
}

impl From<tarex_core::Error> for Error {
    fn from(error: tarex_core::Error) -> Self {
        match error {
            tarex_core::Error::Invalid { key, message } => Self::at_key(key, message),
            other => Self::Core(other),
        }
    }
}

impl From<tarex_sim::Error> for Error {
    fn from(error: tarex_sim::Error) -> Self {
        match error {
            tarex_sim::Error::Core(error) => error.into(),
            other => Self::at_key("plant", other),
        }
    }
}

/// The one of `known` that `wrong` is probably a misspelling of.
pub(crate) fn closest<'a>(
    wrong: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    /// The Jaro–Winkler similarity from which a hint helps more often than it distracts.
    const SIMILAR: f64 = 0.82;
    let wrong = wrong.to_lowercase();
    let scored =
        known.into_iter().map(|name| (strsim::jaro_winkler(&wrong, &name.to_lowercase()), name));
    scored.filter(|pair| pair.0 > SIMILAR).max_by(|a, b| a.0.total_cmp(&b.0)).map(|pair| pair.1)
}

/// " Did you mean …?", if one of `known` is close to `wrong`.
pub(crate) fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    closest(wrong, known).map_or(String::new(), |name| format!(" Did you mean `{name}`?"))
}
