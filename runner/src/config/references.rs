//! The other files that a config names. Their paths are relative to it.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::capacity;
use super::error::{Error, Result};

use super::saved;
use super::sections::{FeedbackKind, PriorSection, Sections};

/// The sections, and the keys in them, where a file name may stand for a matrix.
pub const MATRIX_SECTIONS: [&str; 5] = ["plant", "prior", "goal", "feedback", "controller"];
pub const MATRIX_KEYS: [&str; 7] = ["A", "B", "C", "K", "Q", "R", "weight"];

/// A library or an FMU that a section names. Reading a config never loads it.
#[derive(Debug, Clone)]
pub struct ForeignCode {
    pub section: &'static str,
    pub is_fmu: bool,
    pub file: Result<PathBuf, tarex_plugins::Error>,
}

pub struct References {
    folder: PathBuf,
    pub files: Vec<PathBuf>,
    pub foreign: Vec<ForeignCode>,
}

impl References {
    pub fn new(config: Option<&Path>) -> Self {
        Self {
            folder: config.and_then(Path::parent).unwrap_or(Path::new("")).into(),
            files: config.map(PathBuf::from).into_iter().collect(),
            foreign: Vec::new(),
        }
    }

    fn file(&mut self, name: &str) -> PathBuf {
        self.files.push(self.folder.join(name));
        self.folder.join(name)
    }

    /// Replaces each matrix that is given as a file name by that file's rows.
    pub fn inline_matrices(&mut self, tree: &mut Map<String, Value>) -> Result<()> {
        for name in MATRIX_SECTIONS {
            let has_parameters = tree.get(name).is_some_and(|it| it.get("parameters").is_some());
            let entries = tree.get_mut(name).and_then(Value::as_object_mut).into_iter().flatten();
            for (key, value) in entries.filter(|entry| MATRIX_KEYS.contains(&entry.0.as_str())) {
                let Some(file) = value.as_str() else { continue };
                if has_parameters && key != "weight" && !has_extension(file) {
                    continue;
                }
                let rows = tarex_logs::read_matrix(&self.file(file), capacity::CONFIG_BYTES)
                    .map_err(|error| Error::in_file(Some(&format!("{name}.{key}")), error))?;
                *value =
                    if rows.len() == 1 && key == "weight" { json!(rows[0]) } else { json!(rows) };
            }
        }
        Ok(())
    }

    /// Makes the paths of plugins and FMUs absolute, so that the resolved config works anywhere.
    pub fn anchor_foreign_code(&mut self, tree: &mut Map<String, Value>) {
        for name in ["plant", "prior.plant", "bounds"] {
            let section = match name.split_once('.') {
                Some((outer, inner)) => tree.get_mut(outer).and_then(|it| it.get_mut(inner)),
                None => tree.get_mut(name),
            };
            let Some(section) = section else { continue };
            let is_fmu = name != "bounds" && section["type"] == super::sections::FMU;
            if !is_fmu && section["type"] != "plugin" {
                continue;
            }
            let Some(path) = section["path"].as_str() else { continue };
            let path = self.folder.join(path);
            let path = std::path::absolute(&path).unwrap_or(path);
            section["path"] = path.to_string_lossy().into();
            let file = match is_fmu {
                true => tarex_plugins::fmu::file(&path).map_err(Into::into),
                false => tarex_plugins::library_file(&path),
            };
            self.foreign.push(ForeignCode { section: name, is_fmu, file });
        }
    }

    /// Makes the set of a result the prior: that of `prior.from`, or one `given` in memory.
    pub fn inline_prior(&mut self, sections: &mut Sections, given: Option<&Value>) -> Result<()> {
        let from = sections.prior.as_ref().and_then(|prior| prior.from.clone());
        let fingerprint = sections.prior.as_mut().and_then(|prior| prior.fingerprint.take());
        let alone = PriorSection { from: from.clone(), ..PriorSection::default() };
        if (from.is_some() || given.is_some())
            && sections.prior.as_ref().is_some_and(|it| *it != alone)
        {
            let message = "gives the whole prior; remove the other keys of `prior`";
            return Err(Error::at_key("prior.from", message));
        }
        match (given, from) {
            (Some(result), _) => saved::take_as_prior(result, "the result", sections),
            (None, Some(file)) => {
                let result = self.result("prior.from", &file)?;
                if fingerprint.is_some_and(|expected| expected != compute_fingerprint(&result)) {
                    let message = format!(
                        "{} is not the result that this config was written for, and may be that \
                         of another rig; name the original result, or remove `prior.fingerprint` \
                         to accept this one",
                        self.folder.join(&file).display()
                    );
                    return Err(Error::at_key("prior.from", message));
                }
                saved::take_as_prior(&result, &file, sections)
            }
            (None, None) if fingerprint.is_some() => {
                Err(Error::at_key("prior.fingerprint", "applies only to `prior.from`; remove it"))
            }
            (None, None) => Ok(()),
        }
    }

    /// Replaces `feedback.from` by the gains of that result.
    pub fn inline_feedback(&mut self, sections: &mut Sections) -> Result<()> {
        let Some(section) = &mut sections.feedback else { return Ok(()) };
        let Some(file) = section.from.take() else { return Ok(()) };
        let refusal = |message: String| Err(Error::at_key("feedback.from", message));
        if section.gains() != [None; 4] || section.is_on_states() {
            return refusal("gives all the gains; remove the others from `feedback`".into());
        }
        let result = self.result("feedback.from", &file)?;
        let gains = ["kp", "ki", "kd", "tf"].map(|key| result["controller"][key].as_f64());
        if gains.contains(&None) {
            return refusal(format!(
                "{file} holds no PID; name the result.json of a `tune` that found one"
            ));
        }
        [section.kp, section.ki, section.kd, section.tf] = gains;
        section.kind = FeedbackKind::Pid;
        Ok(())
    }

    fn result(&mut self, key: &'static str, file: &str) -> Result<Value> {
        let text = tarex_logs::read_text(&self.file(file), capacity::RESULT_BYTES)
            .map_err(|error| Error::in_file(Some(key), error))?;
        serde_json::from_str(&text).map_err(|cause| saved::no_result(key, file, cause))
    }
}

/// Returns the value of `prior.fingerprint` for `result`: a hash of its model sets and sample time,
/// which does not change with the goal or the controller. Saved configs depend on this definition.
pub fn compute_fingerprint(result: &Value) -> String {
    let estimate = &result["estimate"];
    let sets = estimate["outputs"].as_array().into_iter().flatten().map(|output| &output["set"]);
    let fields: Vec<_> = sets.flat_map(|set| [&set["centre"], &set["factor"]]).collect();
    let digest = compute_sha256(json!([estimate["sample_time"], fields]).to_string());
    // The prefix keeps YAML from reading the digits as a number.
    format!("sha256-{digest:.16}")
}

/// Returns the SHA-256 digest of `content` in hexadecimal.
pub(crate) fn compute_sha256(content: impl AsRef<[u8]>) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What tells a file's name from an expression, where both may stand.
fn has_extension(text: &str) -> bool {
    text.rsplit_once('.')
        .is_some_and(|(_, end)| end.len() > 1 && end.chars().all(char::is_alphabetic))
}
