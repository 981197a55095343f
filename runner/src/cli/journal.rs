//! The finished trials of an output directory, one line each, so that a killed sweep can resume.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::failure::{Failure, Result, Status};
use crate::present::WriteError;
use crate::workflow::Journal;
use crate::workflow::result::Trial;

pub const JOURNAL_FILE: &str = "trials.jsonl";
/// The start of every serialised `JournalEntry`.
const ENTRY_PREFIX: &[u8] = b"{\"key\":\"";

#[derive(Serialize, Deserialize)]
struct JournalEntry {
    key: String,
    #[serde(flatten)]
    trial: Trial,
}

pub struct JournalFile {
    file: Mutex<File>,
    finished: HashMap<String, Trial>,
}

impl JournalFile {
    pub fn open(directory: &Path) -> Result<Self> {
        let path = directory.join(JOURNAL_FILE);
        let unwritable = |error| WriteError::Unwritable(path.clone(), error);
        std::fs::create_dir_all(directory).map_err(unwritable)?;
        let mut file =
            File::options().read(true).append(true).create(true).open(&path).map_err(unwritable)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let message = "is in use by another sweep; wait for it, or choose another `--out`";
            let failure = Failure::new(Status::Other, format!("{}: {message}", path.display()));
            return Err(Failure { is_output_conflict: true, ..failure });
        }
        let mut content = Vec::new();
        file.read_to_end(&mut content).map_err(unwritable)?;
        // An interrupted sweep leaves no hash in the manifest, so the format identifies a journal.
        let first_line = content.split(|&byte| byte == b'\n').find(|line| !line.is_empty());
        if first_line.is_some_and(|line| line.iter().zip(ENTRY_PREFIX).any(|(a, b)| a != b)) {
            let names = vec![JOURNAL_FILE.into()];
            return Err(WriteError::Conflict { directory: directory.into(), names }.into());
        }
        // A kill can leave half a line. Ending it keeps the next entry whole.
        if content.last().is_some_and(|&byte| byte != b'\n') {
            file.write_all(b"\n").map_err(unwritable)?;
        }
        let lines = content.split(|&byte| byte == b'\n');
        let entries = lines.filter_map(|line| serde_json::from_slice::<JournalEntry>(line).ok());
        let finished = entries.map(|entry| (entry.key, entry.trial)).collect();
        Ok(Self { file: Mutex::new(file), finished })
    }
}

impl Journal for JournalFile {
    fn find(&self, key: &str) -> Option<Trial> {
        self.finished.get(key).cloned()
    }

    fn record(&self, key: &str, trial: &Trial) -> std::io::Result<()> {
        let line =
            serde_json::to_string(&JournalEntry { key: key.into(), trial: trial.clone() })? + "\n";
        self.file.lock().unwrap_or_else(PoisonError::into_inner).write_all(line.as_bytes())
    }
}
