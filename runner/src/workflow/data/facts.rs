//! What can be wrong with logs and signals, or worth a remark.

/// Why a log or a signal cannot be used.
#[derive(Debug, Clone)]
pub enum DataError {
    /// No log was given.
    NoLogs,
    /// It cannot be read.
    Unreadable {
        /// The place and the cause.
        error: tarex_logs::Error,
        /// The config key that names each wanted column.
        keys: Vec<&'static str>,
    },
    /// The config names no columns, and the log has none of the usual names.
    ColumnsUnknown {
        /// The key that would name them.
        key: &'static str,
        /// The log.
        source: String,
        /// The first usual name.
        usual: String,
    },
    /// It does not say whether a column is absolute or a deviation.
    ReferenceUnknown {
        /// The signal.
        source: String,
        /// The channel.
        channel: String,
    },
    /// A signal's column has another unit than the config.
    UnitDiffers(UnitMismatch),
    /// The logs' sample time is far from the stated one.
    LogsAtOtherRate {
        /// Theirs, in seconds.
        measured: f64,
        /// The config's.
        stated: f64,
        /// Whether that comes from the prior alone.
        is_priors: bool,
    },
    /// A signal's sample time is not the model's.
    SignalAtOtherRate {
        /// The signal.
        source: String,
        /// Its sample time, in seconds.
        measured: f64,
        /// The model's.
        stated: f64,
    },
    /// A signal is too short to excite every regressor.
    SignalTooShort {
        /// The signal.
        source: String,
        /// Its steps.
        steps: usize,
        /// The least that would do.
        least: usize,
    },
}

impl DataError {
    pub(crate) fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Unreadable { error, .. }
            if matches!(error.kind, tarex_logs::ErrorKind::Storage { .. }))
    }
}

/// A column whose heading names another unit than the config.
#[derive(Debug, Clone)]
pub struct UnitMismatch {
    /// The log or the signal.
    pub source: String,
    /// The channel.
    pub channel: String,
    /// The heading's unit.
    pub found: String,
    /// The config's.
    pub stated: String,
}

/// A remark on the logs.
#[derive(Debug, Clone)]
pub enum DataNote {
    /// From reading them.
    Read(tarex_logs::Note),
    /// A column has another unit than the config. Nothing was converted.
    UnitDiffers(UnitMismatch),
    /// The time stamps jitter by this share of a step.
    Jitter(f64),
    /// The columns were shifted by a known delay, which the model then lacks.
    DelayRemoved,
    /// The model fits far better if columns are shifted in time.
    Delay {
        /// The state that is logged late. If it and `input` are `None`, all states are.
        state: Option<String>,
        /// The input that acts late.
        input: Option<String>,
        /// Whether this is on top of a delay that was removed.
        is_further: bool,
        /// How many samples late they seem; negative if early.
        samples: isize,
        /// How many times less residual energy the shift leaves.
        improvement: f64,
    },
}

impl DataNote {
    /// Whether it shows that no model of the fitted structure can be the rig.
    pub(crate) fn refutes_model(&self) -> bool {
        match self {
            Self::Read(note) => matches!(note.kind, tarex_logs::NoteKind::Wraps { .. }),
            note => matches!(note, Self::Delay { .. }),
        }
    }

    /// Whether it names a flaw that inflates the residual, which other advice would misread.
    pub(crate) fn explains_residual(&self) -> bool {
        use tarex_logs::NoteKind::{Held, Wraps};
        match self {
            Self::Read(note) => matches!(note.kind, Held { .. } | Wraps { .. }),
            Self::Delay { .. } => true,
            _ => false,
        }
    }
}
