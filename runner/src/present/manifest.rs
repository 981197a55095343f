//! The record of the files that tarex wrote to an output directory.

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::config::compute_sha256;

pub const MANIFEST_FILE: &str = ".tarex-manifest.json";

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    /// Identifies the config, logs and columns that the files were computed from.
    pub source: Vec<String>,
    /// While a file is being replaced, it has an entry for its old and for its new content.
    pub files: BTreeSet<ManifestEntry>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ManifestEntry {
    pub name: String,
    pub sha256: String,
}

impl ManifestEntry {
    pub fn new(name: &str, content: &[u8]) -> Self {
        Self { name: name.into(), sha256: compute_sha256(content) }
    }

    /// Hashes the file `name`. Returns `None` unless it is a regular file directly in `directory`.
    pub fn from_file(directory: &Path, name: &str) -> Option<Self> {
        let path = directory.join(name);
        let is_regular = path.file_name()? == name && path.symlink_metadata().ok()?.is_file();
        Some(Self::new(name, &is_regular.then(|| std::fs::read(path).ok())??))
    }
}

impl Manifest {
    /// Reads the manifest of `directory`. A missing or invalid manifest has no entries, so every
    /// file is then treated as the user's.
    pub fn read(directory: &Path) -> Self {
        let content = std::fs::read(directory.join(MANIFEST_FILE)).unwrap_or_default();
        serde_json::from_slice(&content).unwrap_or_default()
    }

    /// Reads the manifest of `directory`, without the entries of modified or deleted files.
    pub fn read_verified(directory: &Path) -> Self {
        let mut manifest = Self::read(directory);
        manifest.files.retain(|entry| {
            ManifestEntry::from_file(directory, &entry.name).as_ref() == Some(entry)
        });
        manifest
    }

    pub fn contains(&self, name: &str) -> bool {
        self.files.iter().any(|entry| entry.name == name)
    }
}
