//! Writes a command's files, replacing only files that tarex wrote and that are unmodified.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::manifest::{MANIFEST_FILE, Manifest, ManifestEntry};

/// The suffix that a failed command appends to the names of the previous outputs.
pub const STALE_SUFFIX: &str = ".stale";

/// Why results were not written.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The path of the output directory is that of a file.
    #[error("{0}: is a file, but `--out` needs a directory; choose another")]
    NotAFolder(PathBuf),
    /// An output would replace a file that the command reads.
    #[error("{0}: is an input of this command and would be overwritten; choose another `--out`")]
    WouldOverwrite(PathBuf),
    /// Outputs would replace files that have no matching entry in the directory's manifest.
    #[error(
        "{directory}: {} would be overwritten, but tarex has no record of writing that content \
         (your own file, an edit, or an output of release 0.2 or earlier); move or delete it, or \
         choose another `--out`",
        names.join(", ")
    )]
    Conflict {
        /// The output directory.
        directory: PathBuf,
        /// The names of the conflicting files.
        names: Vec<String>,
    },
    /// The operating system reported an error.
    #[error(
        "{0}: cannot be written: {1}; check the permissions and the free space, or choose another \
         `--out`"
    )]
    Unwritable(PathBuf, std::io::Error),
}

type Result<T> = std::result::Result<T, WriteError>;

/// An output directory. It holds one result, and a manifest with the hashes of its files.
#[derive(Debug, Clone)]
pub struct Folder {
    path: PathBuf,
    inputs: Vec<PathBuf>,
    source: Vec<String>,
    journal_name: Option<&'static str>,
}

impl Folder {
    /// The directory at `path`, which need not exist yet. `inputs` are the files that the command
    /// reads, which are never replaced or removed.
    pub fn new(
        path: impl Into<PathBuf>,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self> {
        let path = path.into();
        if path.exists() && !path.is_dir() {
            return Err(WriteError::NotAFolder(path));
        }
        let inputs = inputs.into_iter().filter_map(|input| input.as_ref().canonicalize().ok());
        Ok(Self { path, inputs: inputs.collect(), source: Vec::new(), journal_name: None })
    }

    /// Sets the `source` that is recorded in the manifest, and the name of a file that the command
    /// appends to and that therefore belongs to its result.
    pub(crate) fn with_metadata(
        self,
        source: Vec<String>,
        journal_name: Option<&'static str>,
    ) -> Self {
        Self { source, journal_name, ..self }
    }

    /// The path of the directory.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails if the directory is unwritable, or if `write` would refuse to replace a file whose
    /// name satisfies `is_output`. Creates nothing.
    pub(crate) fn check_writable(&self, is_output: impl Fn(&str) -> bool) -> Result<()> {
        let entries = self.path.read_dir().into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.retain(|name| is_output(name));
        names.sort();
        self.check_conflicts(&Manifest::read_verified(&self.path), names)?;

        let is_missing = |path: &Path| {
            path.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::NotFound)
        };
        let ancestor = self.path.ancestors().find(|path| !is_missing(path));
        let test_file = stage_file(ancestor.unwrap_or(Path::new(".")), b"\n");
        test_file.map(drop).map_err(|error| WriteError::Unwritable(self.path.clone(), error))
    }

    /// Replaces the previous result by `files`, each a name with its content. Previous outputs that
    /// are not among them are removed, unless they are modified or inputs. All files are staged
    /// before the first is renamed, so a full disk changes nothing.
    pub fn write(&self, files: &[(String, Vec<u8>)]) -> Result<()> {
        let _lock = lock_directory(&self.path)?;
        let previous = Manifest::read_verified(&self.path);
        self.check_conflicts(&previous, files.iter().map(|(name, _)| name.clone()).collect())?;

        let written = files.iter().map(|(name, content)| ManifestEntry::new(name, content));
        let retained = previous.files.iter().filter(|entry| self.is_retained(&entry.name));
        let journal = self.journal_name.and_then(|name| ManifestEntry::from_file(&self.path, name));
        let current = Manifest {
            source: self.source.clone(),
            files: written.chain(retained.cloned()).chain(journal).collect(),
        };
        // With both sets of entries, the manifest stays valid if the process is killed meanwhile.
        let transitional =
            Manifest { source: self.source.clone(), files: &previous.files | &current.files };
        let transitional = self.stage_manifest(&transitional)?;
        let staged = files.iter().map(|(name, content)| self.stage(name, content));
        let staged: Vec<_> =
            staged.chain([self.stage_manifest(&current)]).collect::<Result<_>>()?;

        transitional.commit()?;
        for entry in previous.files.iter().filter(|entry| !current.contains(&entry.name)) {
            let path = self.path.join(&entry.name);
            std::fs::remove_file(&path).map_err(|error| WriteError::Unwritable(path, error))?;
        }
        staged.into_iter().try_for_each(StagedFile::commit)
    }

    /// After a failed command, appends `STALE_SUFFIX` to the previous outputs, except for inputs
    /// and modified files. Returns the names that they had.
    pub(crate) fn mark_outputs_stale(&self) -> Result<Vec<String>> {
        if !self.path.join(MANIFEST_FILE).exists() {
            return Ok(Vec::new());
        }
        let _lock = lock_directory(&self.path)?;
        let mut manifest = Manifest::read_verified(&self.path);
        let mut renames = Vec::new();
        for ManifestEntry { name, sha256 } in manifest.files.clone() {
            let stale_name = format!("{name}{STALE_SUFFIX}");
            let is_target_free = self.check_conflicts(&manifest, vec![stale_name.clone()]).is_ok();
            if is_target_free && !name.ends_with(STALE_SUFFIX) && !self.is_retained(&name) {
                manifest.files.insert(ManifestEntry { name: stale_name.clone(), sha256 });
                renames.push((name, self.path.join(stale_name)));
            }
        }
        self.stage_manifest(&manifest)?.commit()?;
        let rename_file = |(name, target): (String, PathBuf)| {
            let renamed = std::fs::rename(self.path.join(&name), &target);
            renamed.map(|()| name).map_err(|error| WriteError::Unwritable(target, error))
        };
        renames.into_iter().map(rename_file).collect()
    }

    /// Whether the command reads the file `name` of this directory.
    pub(crate) fn is_input(&self, name: &str) -> bool {
        self.path.join(name).canonicalize().is_ok_and(|path| self.inputs.contains(&path))
    }

    fn is_retained(&self, name: &str) -> bool {
        self.journal_name == Some(name) || self.is_input(name)
    }

    fn check_conflicts(&self, manifest: &Manifest, mut names: Vec<String>) -> Result<()> {
        if let Some(name) = names.iter().find(|name| self.is_input(name)) {
            return Err(WriteError::WouldOverwrite(self.path.join(name)));
        }
        names.retain(|name| {
            self.path.join(name).symlink_metadata().is_ok() && !manifest.contains(name)
        });
        match names.is_empty() {
            true => Ok(()),
            false => Err(WriteError::Conflict { directory: self.path.clone(), names }),
        }
    }

    fn stage_manifest(&self, manifest: &Manifest) -> Result<StagedFile> {
        let json = serde_json::to_string_pretty(manifest).expect("every key is a string") + "\n";
        self.stage(MANIFEST_FILE, json.as_bytes())
    }

    fn stage(&self, name: &str, content: &[u8]) -> Result<StagedFile> {
        let target = self.path.join(name);
        match stage_file(&self.path, content) {
            Ok(file) => Ok(StagedFile { file, target }),
            Err(error) => Err(WriteError::Unwritable(target, error)),
        }
    }
}

/// A temporary file that is yet to be renamed to `target`.
struct StagedFile {
    file: NamedTempFile,
    target: PathBuf,
}

impl StagedFile {
    fn commit(self) -> Result<()> {
        let persisted = self.file.persist(&self.target);
        persisted.map(drop).map_err(|failure| WriteError::Unwritable(self.target, failure.error))
    }
}

fn stage_file(directory: &Path, content: &[u8]) -> std::io::Result<NamedTempFile> {
    // `tempfile` itself would create the file with mode 0600, and not with that of the umask.
    let create_file = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(".tarex-").make_in(directory, create_file)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// Creates the directory `path`, and excludes other tarex processes from it until the returned
/// handle is dropped. There is no handle on a platform that cannot lock a directory.
pub fn lock_directory(path: &Path) -> Result<Option<File>> {
    std::fs::create_dir_all(path).map_err(|error| WriteError::Unwritable(path.into(), error))?;
    Ok(File::open(path).ok().filter(|directory| directory.lock().is_ok()))
}
