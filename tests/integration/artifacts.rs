//! Builds the workspace, and takes the paths of its artifacts from Cargo's JSON messages.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::Value;

use crate::support::repository;

/// A `compiler-artifact` message.
#[derive(Deserialize)]
struct Artifact {
    target: Target,
    filenames: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
}

static ARTIFACTS: LazyLock<Vec<Artifact>> = LazyLock::new(build_workspace);

fn build_workspace() -> Vec<Artifact> {
    // `--test integration` enables the features of the dev-dependencies, as `cargo test` does, so
    // no dependency is built twice. `python/tests/conftest.py` selects the same targets.
    let output = Command::new(env!("CARGO"))
        .args(["build", "--quiet", "--workspace", "--lib", "--bins", "--test", "integration"])
        .arg("--message-format=json-render-diagnostics")
        .args((!cfg!(debug_assertions)).then_some("--release"))
        .current_dir(repository(""))
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(output.status.success(), "`cargo build` failed with {}", output.status);
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .map(Result::unwrap)
        .filter(|message| message["reason"] == "compiler-artifact")
        .map(|message| serde_json::from_value(message).unwrap())
        .collect()
}

fn find_artifacts(target_name: &str) -> impl Iterator<Item = &'static Artifact> {
    ARTIFACTS.iter().filter(move |artifact| artifact.target.name == target_name)
}

/// Returns the path of the executable of the binary target `target_name`.
pub fn find_executable(target_name: &str) -> &'static Path {
    find_artifacts(target_name)
        .find_map(|artifact| artifact.executable.as_deref())
        .unwrap_or_else(|| panic!("Cargo reported no executable for target `{target_name}`"))
}

/// Returns the path of the file with `extension` that the library target `target_name` produces.
pub fn find_library(target_name: &str, extension: &str) -> &'static Path {
    find_artifacts(target_name)
        .flat_map(|artifact| &artifact.filenames)
        .find(|path| path.extension().is_some_and(|actual| actual == extension))
        .unwrap_or_else(|| panic!("Cargo reported no .{extension} file for target `{target_name}`"))
}

/// Returns every directory that contains an artifact, for rustc's `-L dependency=` option.
#[cfg(target_os = "linux")]
pub fn list_artifact_directories() -> std::collections::BTreeSet<&'static Path> {
    let paths = ARTIFACTS.iter().flat_map(|artifact| &artifact.filenames);
    paths.filter_map(|path| path.parent()).collect()
}
