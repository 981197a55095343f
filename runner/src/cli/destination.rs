//! Selects a command's output directory, and leaves no stale result in it.

use std::path::{Path, PathBuf};

use super::failure::{Failure, Result};
use super::journal::JOURNAL_FILE;
use super::terminal::print_stderr;
use crate::present::manifest::Manifest;
use crate::present::output_directory::{STALE_SUFFIX, lock_directory};
use crate::present::{Folder, REPORT, RESULT};

/// The parent of the default output directories.
const DEFAULT_PARENT: &str = "tarex-out";

pub struct Destination {
    command: &'static str,
    /// The value of `--out`.
    explicit_path: Option<PathBuf>,
    /// The default path, without a numeric suffix.
    default_path: PathBuf,
    /// Identifies the files and columns of the command line. It excludes `--set`, so that a command
    /// that is repeated with another setting replaces its result.
    source: Vec<String>,
    /// The names of the files that the command may write. `#` matches a number.
    output_names: Vec<&'static str>,
    inputs: Vec<PathBuf>,
    /// Whether `inputs` includes the files that the config refers to.
    has_all_inputs: bool,
}

impl Destination {
    /// `files` are the command's positional arguments. The first one names the default directory.
    pub fn new(command: &'static str, explicit_path: Option<&Path>, files: &[&PathBuf]) -> Self {
        let stem = files[0].file_stem().unwrap_or_default().to_string_lossy();
        Self {
            command,
            explicit_path: explicit_path.map(PathBuf::from),
            default_path: Path::new(DEFAULT_PARENT).join(format!("{stem}-{command}")),
            source: files.iter().map(|path| normalise_path(path)).collect(),
            output_names: vec![REPORT, RESULT],
            inputs: files.iter().copied().cloned().collect(),
            has_all_inputs: false,
        }
    }

    pub fn add_outputs(&mut self, names: impl IntoIterator<Item = &'static str>) {
        self.output_names.extend(names);
    }

    pub fn add_inputs(&mut self, paths: &[PathBuf]) {
        self.inputs.extend_from_slice(paths);
    }

    /// Adds the `flag` with its `values` to the source, unless there are no values.
    pub fn add_source_flag(&mut self, flag: &str, values: &[String]) {
        self.source.extend((!values.is_empty()).then(|| format!("{flag} {}", values.join(","))));
    }

    /// Runs `command`. If that fails, the previous outputs are marked as stale.
    pub fn run_guarded<T>(&mut self, command: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        command(self).map_err(|mut failure: Failure| {
            if !failure.is_output_conflict {
                failure.message += &self.mark_outputs_stale().unwrap_or_default();
            }
            failure
        })
    }

    /// Records the files that the config reads, and fails if the outputs could not be written.
    pub fn prepare(&mut self, config_files: &[PathBuf]) -> Result<Folder> {
        self.add_inputs(config_files);
        self.has_all_inputs = true;
        let directory = self.select_directory()?;
        directory.check_writable(|name| self.is_output(name))?;
        Ok(directory)
    }

    /// Writes `files`, and returns the path of their directory.
    pub fn write(&self, files: &[(String, Vec<u8>)]) -> Result<PathBuf> {
        // The directory is selected again under a lock: a concurrent command may have taken it.
        let is_default = self.explicit_path.is_none();
        let _lock = is_default.then(|| lock_directory(Path::new(DEFAULT_PARENT))).transpose()?;
        let directory = self.select_directory()?;
        directory.write(files)?;
        if is_default && directory.path() != self.default_path {
            print_stderr(&format!(
                "note: this result is in {}, since {} is for other files or columns",
                directory.path().display(),
                self.default_path.display()
            ));
        }
        Ok(directory.path().into())
    }

    fn is_output(&self, name: &str) -> bool {
        self.output_names.iter().any(|pattern| match pattern.split_once('#') {
            Some((prefix, suffix)) => {
                name.strip_circumfix(prefix, suffix).is_some_and(|text| text.parse::<u32>().is_ok())
            }
            None => name == *pattern,
        })
    }

    fn select_directory(&self) -> Result<Folder> {
        let path = self.explicit_path.clone().unwrap_or_else(|| self.select_default_path());
        // Any result.json may be the prior of a config that could not be loaded.
        let possible_prior = (!self.has_all_inputs).then(|| path.join(RESULT));
        let directory = Folder::new(path, self.inputs.iter().chain(&possible_prior))?;
        let journal_name = (self.command == "sweep").then_some(JOURNAL_FILE);
        Ok(directory.with_metadata(self.source.clone(), journal_name))
    }

    /// Returns the path among `NAME`, `NAME-2`, … that has this source, or else the first unused.
    fn select_default_path(&self) -> PathBuf {
        let name = self.default_path.file_name().unwrap_or_default().to_string_lossy();
        let paths = (1..).map(|index| match index {
            1 => self.default_path.clone(),
            _ => self.default_path.with_file_name(format!("{name}-{index}")),
        });
        let entries = Path::new(DEFAULT_PARENT).read_dir().into_iter().flatten().flatten();
        let numbered = entries.map(|entry| entry.path()).filter(|path| {
            let actual = path.file_name().unwrap_or_default().to_string_lossy();
            actual.strip_prefix(&format!("{name}-")).is_some_and(|text| text.parse::<u32>().is_ok())
        });
        let mut existing = std::iter::once(self.default_path.clone()).chain(numbered);
        let is_unused = |path: &PathBuf| Manifest::read(path).files.is_empty();
        existing
            .find(|path| Manifest::read(path).source == self.source)
            .or_else(|| paths.into_iter().find(is_unused))
            .expect("`paths` is infinite")
    }

    /// Renames the previous outputs, and returns the lines to append to the error message.
    fn mark_outputs_stale(&self) -> Option<String> {
        let directory = self.select_directory().ok()?;
        let (path, mut message) = (directory.path(), String::new());
        // The files that could not be renamed are among the `remaining` ones.
        let renamed = directory.mark_outputs_stale().unwrap_or_default();
        if !renamed.is_empty() {
            message += &format!(
                "\nThe previous result in {} is stale, so `{STALE_SUFFIX}` was appended to {}.",
                path.display(),
                renamed.join(", ")
            );
        }
        let mut remaining = self.output_names.clone();
        remaining.retain(|name| path.join(name).is_file() && !directory.is_input(name));
        if !self.has_all_inputs && path.join(RESULT).is_file() {
            remaining.push(RESULT);
        }
        if !remaining.is_empty() {
            message += &format!(
                "\nStale, and not written by this command: {} in {}.",
                remaining.join(", "),
                path.display()
            );
        }
        Some(message)
    }
}

/// Returns the canonical `path`, relative to the working directory if it is inside it, so that a
/// source keeps its identity when its project is moved.
fn normalise_path(path: &Path) -> String {
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let working_directory = Path::new(".").canonicalize().unwrap_or_default();
    path.strip_prefix(working_directory).unwrap_or(&path).to_string_lossy().into()
}
