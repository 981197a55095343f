//! Runs the real binary in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tarex_core::{Matrix, Numbers};

use crate::artifacts::find_executable;

pub fn repository(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path).to_str().unwrap().into()
}

pub fn case(name: &str) -> String {
    repository(&format!("benchmarks/cases/{name}.yaml"))
}

/// Two lags in series: the quickest config that uses every section.
pub const SMALL: &str = "\
plant: {type: linear, A: [[0.49, 0.49], [0, 0.49]], B: [0, 0.49]}
prior:
  A: [[0.495, 0.495], [0, 0.495]]
  B: [0, 0.495]
  radius: 0.011
goal: {radius: 0.001}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 60, sample_time: 0.5}
";

pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    /// A folder that holds `small.yaml`.
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("small.yaml", SMALL);
        scratch
    }

    /// A test directory with a copy of the files in `tests/faults/{directory}`.
    pub fn copy_fault_case(directory: &str) -> Self {
        fn copy_directory(source: &Path, target: &Path) {
            std::fs::create_dir_all(target).unwrap();
            for entry in source.read_dir().unwrap().map(Result::unwrap) {
                match entry.path().is_dir() {
                    true => copy_directory(&entry.path(), &target.join(entry.file_name())),
                    false => {
                        _ = std::fs::copy(entry.path(), target.join(entry.file_name())).unwrap()
                    }
                }
            }
        }
        let scratch = Self::new();
        copy_directory(repository(&format!("tests/faults/{directory}")).as_ref(), scratch.0.path());
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The numbers of a CSV file without its first column, one column for each step.
    pub fn record(&self, name: &str) -> Matrix {
        let text = self.read(name);
        let rows = text
            .lines()
            .skip(1)
            .map(|line| line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect());
        Numbers::Rows(rows.collect()).matrix(name).unwrap().transpose()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(find_executable("tarex"));
        command.current_dir(self.0.path());
        command
    }

    pub fn raw(&self, arguments: &[&str]) -> Ran {
        let output = self.command().args(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Runs with `--json --out out`, and one `--set` for each of `settings`.
    pub fn tarex(&self, arguments: &[&str], settings: &[&str]) -> Ran {
        let sets = settings.iter().flat_map(|setting| ["--set", setting]);
        self.raw(
            &arguments
                .iter()
                .copied()
                .chain(["--json", "--out", "out"])
                .chain(sets)
                .collect::<Vec<_>>(),
        )
    }
}

impl Ran {
    #[track_caller]
    pub fn result(&self, status: i32) -> Value {
        assert_eq!(self.status, status, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.result(0)
    }

    #[track_caller]
    pub fn says(&self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, status, "{}", self.stderr);
        phrases.iter().for_each(|phrase| {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in: {}", self.stderr)
        });
    }

    /// The number that follows `phrase` on standard error.
    pub fn number_after(&self, phrase: &str) -> f64 {
        let rest = self.stderr.split_once(phrase).unwrap_or_else(|| panic!("{}", self.stderr)).1;
        rest.split([' ', ',', '\n']).next().unwrap().trim_end_matches('.').parse().unwrap()
    }
}

/// The number at a dotted path.
#[track_caller]
pub fn figure(result: &Value, path: &str) -> f64 {
    let found = path.split('.').fold(result, |value, key| &value[key]);
    found.as_f64().unwrap_or_else(|| panic!("{path} is {found}"))
}

pub fn matrix(value: &Value) -> Matrix {
    serde_json::from_value::<Numbers>(value.clone()).unwrap().matrix("test").unwrap()
}

/// [A B] of a section.
pub fn parameters(section: &Value) -> Matrix {
    let (a, b) = (matrix(&section["A"]), matrix(&section["B"]));
    Matrix::from_fn(a.nrows(), a.ncols() + b.ncols(), |i, j| {
        if j < a.ncols() { a[(i, j)] } else { b[(i, j - a.ncols())] }
    })
}
