//! What can be wrong with an FMU's file.

use std::path::PathBuf;

/// Why an FMU's file cannot be used.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{} {fault}", file.display())]
#[non_exhaustive]
pub struct Error {
    /// The FMU.
    pub file: PathBuf,
    /// What is wrong with it.
    pub fault: Fault,
}

/// The cause of an [`Error`].
#[derive(Debug, Clone, thiserror::Error)]
pub enum Fault {
    /// There is no such file.
    #[error("is no file; export or build the FMU, or correct the path")]
    Missing,
    /// The zip archive cannot be read.
    #[error("cannot be read as a zip archive, which an FMU is ({0}); copy or export it again")]
    Damaged(String),
    /// An entry is a link, or its path leaves the archive's folder.
    #[error("holds `{0}`, which could lead outside its folder; do not use this FMU")]
    EscapingEntry(String),
    /// The archive is past a size limit.
    #[error("has more than {most} {what}, which is the limit; export a smaller FMU")]
    TooLarge {
        /// What is counted.
        what: &'static str,
        /// The limit.
        most: u64,
    },
    /// The archive has no model description.
    #[error("has no modelDescription.xml at its top; zip the contents of an FMU, not its folder")]
    NoDescription,
    /// The model description breaks the standard.
    #[error("has a faulty modelDescription.xml: {0}; export it again")]
    BadDescription(String),
    /// Another version of the standard.
    #[error("is for FMI {0}; export it for FMI 2.0 or 3.0")]
    Version(String),
    /// It has no library for this platform.
    #[error(
        "has no {wanted}, and {}; export it for this platform, or compile its sources",
        if platforms.is_empty() {
            "no other binaries".into()
        } else {
            format!("only binaries for {}", platforms.join(", "))
        }
    )]
    NoBinary {
        /// The entry that is needed.
        wanted: String,
        /// The platforms that it has binaries for.
        platforms: Vec<String>,
    },
    /// Its files cannot be written to the temporary folder.
    #[error("cannot be unpacked ({0}); check the file, and the room in the temporary folder")]
    Unpacking(String),
    /// The system's loader refused its library.
    #[error(
        "has a library that cannot be loaded ({0}); install what it needs, or export it again for \
         this platform"
    )]
    Unloadable(String),
}

impl Fault {
    pub(super) fn of(self, file: impl Into<PathBuf>) -> Error {
        Error { file: file.into(), fault: self }
    }
}

impl From<Error> for tarex_core::Error {
    fn from(error: Error) -> Self {
        Self::invalid("plant.path", error.to_string())
    }
}

/// The words of an FMU's failure, to go inside another error.
pub(super) fn without_key(failure: &tarex_core::Error) -> String {
    failure.to_string().trim_start_matches("plant: ").into()
}

/// The most names in one message.
const MOST_NAMES: usize = 12;

/// Names in backticks, for a message.
pub(super) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter().map(|name| format!("`{}`", name.as_ref()));
    let shown = names.by_ref().take(MOST_NAMES).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        others => format!("{shown} and {others} more"),
    }
}

/// Foreign text on one line, with nothing that a terminal would obey.
pub(super) fn printable(text: &str) -> String {
    let words = text.split(|it: char| it.is_control() || it == ' ');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
