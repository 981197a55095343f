//! A config as it was written, and its way to typed sections.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value, json};
use tarex_core::Plant;

use super::error::{Error, Result};
use super::references::{ForeignCode, References};
use super::sections::{FORMAT_VERSION, Sections};
use super::{capacity, overrides, schema, strict, yaml};

/// A config with its overrides. `docs/reference/config.md` describes every key.
///
/// Making one checks only its syntax. Each command checks the sections that it uses.
#[derive(Debug, Clone)]
pub struct Config {
    file: Option<PathBuf>,
    tree: Value,
    lines: yaml::Lines,
    overridden: Vec<String>,
    plant: Option<Arc<dyn Plant>>,
    prior_result: Option<Arc<Value>>,
}

/// Typed sections that refer to no other file, except for foreign code.
pub struct Loaded {
    pub sections: Sections,
    /// Every file that they came from.
    pub files: Vec<PathBuf>,
    pub foreign: Vec<ForeignCode>,
    /// The sections `inputs` and `limits` as they were written, until the defaults are applied.
    specified: Option<[Value; 2]>,
}

impl Loaded {
    /// Gives a signal the operating point and the limits of its pilot, where the config has none.
    pub fn apply_pilot_defaults(&mut self) -> Result<()> {
        let Some([inputs, limits]) = self.specified.take() else { return Ok(()) };
        self.sections.apply_pilot_defaults(&inputs, &limits)
    }

    /// Applies those defaults for a command that does not know whether a signal is requested. Only
    /// a config with `experiment.steps` can fail.
    pub fn try_pilot_defaults(&mut self) -> Result<()> {
        let has_steps = self.sections.experiment.steps.is_some();
        self.apply_pilot_defaults().or_else(|error| if has_steps { Err(error) } else { Ok(()) })
    }
}

impl Config {
    /// Reads a YAML file. The paths in it are relative to its folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = tarex_logs::read_text(path, capacity::CONFIG_BYTES)
            .map_err(|error| Error::in_file(None, error))?;
        Self::parse(&text, Some(path))
    }

    /// Reads YAML text. The paths in it are relative to the working folder.
    pub fn from_yaml(text: &str) -> Result<Self> {
        Self::parse(text, None)
    }

    /// Takes a tree with the keys of the YAML, such as one from `serde_json::json!`.
    pub fn from_value(tree: Value) -> Result<Self> {
        if !tree.is_object() {
            let message = "holds no config: it needs sections such as `prior:`; `tarex init` \
                           writes a starter";
            return Err(Error::new(None, message));
        }
        Ok(Self {
            file: None,
            tree,
            lines: yaml::Lines::new(),
            overridden: Vec::new(),
            plant: None,
            prior_result: None,
        })
    }

    fn parse(text: &str, file: Option<&Path>) -> Result<Self> {
        let (tree, lines) = yaml::parse(text)
            .map_err(|error| Error::new(error.path, error.message).placed(file, error.line))?;
        let config = Self::from_value(tree).map_err(|error| error.placed(file, None))?;
        Ok(Self { file: file.map(PathBuf::from), lines, ..config })
    }

    /// Overrides the value at a dotted `key`, such as `goal.radius`. Null removes the key.
    /// Setting a whole section keeps the limits that `value` does not name.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) -> Result<&mut Self> {
        overrides::set(&mut self.tree, key, value.into())?;
        self.overridden.push(key.into());
        if key == "plant" {
            self.plant = None;
        }
        if key == "prior" || key == "prior.from" {
            self.prior_result = None;
        }
        Ok(self)
    }

    /// Applies an override as `--set` takes it: `path.to.key=YAML`.
    pub fn assign(&mut self, assignment: &str) -> Result<&mut Self> {
        let (key, value) = overrides::parse(assignment)?;
        self.set(key, value)
    }

    /// Simulates `plant` in place of the `plant` section.
    pub fn set_plant(&mut self, plant: Arc<dyn Plant>) -> Result<&mut Self> {
        self.set("plant", Value::Null)?.plant = Some(plant);
        Ok(self)
    }

    /// Takes the set that `result` identified as the prior, as `prior.from` does with a file.
    pub fn set_prior_from(&mut self, result: &impl Serialize) -> Result<&mut Self> {
        let result =
            serde_json::to_value(result).map_err(|error| Error::at_key("prior.from", error))?;
        self.set("prior", Value::Null)?.prior_result = Some(Arc::new(result));
        Ok(self)
    }

    /// The file that it was read from.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The files that it is made of: its own, matrices and a prior's result.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        Ok(self.load()?.files)
    }

    /// The config with its defaults filled in and its files read. It is itself a config.
    pub fn resolved(&self) -> Result<Value> {
        let mut loaded = self.load()?;
        loaded.try_pilot_defaults().map_err(|error| self.locate(error))?;
        Ok(loaded.sections.to_value())
    }

    /// The config as it was written, with its overrides. If it names files, which would not be
    /// found from another folder, it is resolved.
    pub(crate) fn portable(&self) -> Result<Value> {
        let Loaded { sections, files, .. } = self.load()?;
        Ok(if files.is_empty() { self.tree.clone() } else { sections.to_value() })
    }

    pub(crate) fn load(&self) -> Result<Loaded> {
        self.read_sections().map_err(|error| self.locate(error))
    }

    fn read_sections(&self) -> Result<Loaded> {
        let mut tree = self.tree.as_object().cloned().unwrap_or_default();
        tree.retain(|name, section| !section.is_null() && !name.starts_with("x-"));
        tree.get_mut("version").map(settle_version).transpose()?;
        for (name, section) in &tree {
            // An empty limit must not pass for no limit.
            let mut entries = section.as_object().into_iter().flatten();
            if let Some((key, _)) = entries.find(|entry| entry.1.is_null()) {
                let message = "has no value; give it one, or remove it";
                return Err(Error::at_key(format!("{name}.{key}"), message));
            }
        }
        if let Some(plant) = tree.get_mut("prior").and_then(|prior| prior.get_mut("plant")) {
            put_type_first(plant, "plant", None).map_err(|error| error.under("prior"))?;
            // Such a prior can only be sampled.
            tree.entry("bounds").or_insert(json!({"type": "scenario"}));
        }
        // Only one type has these keys.
        if let Some(Value::Object(bound)) = tree.get_mut("disturbance")
            && ["rms", "times_residual"].iter().any(|key| bound.contains_key(*key))
        {
            bound.entry("type").or_insert("output".into());
        }
        for (name, default) in schema::TYPED_SECTIONS {
            tree.get_mut(name).map(|section| put_type_first(section, name, default)).transpose()?;
        }
        default_fmu_outputs(&mut tree);
        let mut references = References::new(self.file());
        references.inline_matrices(&mut tree)?;
        references.anchor_foreign_code(&mut tree);
        let mut sections: Sections = strict::read(Value::Object(tree))?;
        if let Some(plant) = sections.prior.as_ref().and_then(|prior| prior.plant.as_ref()) {
            let read = strict::read::<Box<dyn Plant>>(Value::Object(plant.0.clone()));
            read.map_err(|error| error.under("prior.plant"))?;
        }
        sections.own_plant.clone_from(&self.plant);
        sections.is_offset_given = !self.tree["data"]["offset"].is_null();
        references.inline_prior(&mut sections, self.prior_result.as_deref())?;
        references.inline_feedback(&mut sections)?;
        let has_drift =
            sections.limits.as_ref().is_some_and(|limits| limits.output_drift.is_some());
        if has_drift && !sections.is_output_error() {
            let message = "is for output-error models; include a state's drift in `disturbance`";
            return Err(Error::at_key("limits.output_drift", message));
        }
        Ok(Loaded {
            sections,
            files: references.files,
            foreign: references.foreign,
            specified: Some(["inputs", "limits"].map(|name| self.tree[name].clone())),
        })
    }

    /// Adds where the key of `error` was written.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let Error::Setting(mut setting) = error else { return error };
        if let (None, Some(key)) = (&setting.file, &setting.key) {
            let outer = key.match_indices(['.', '[']).map(|(at, _)| &key[..at]);
            for enclosing in outer.chain([key.as_str()]).rev() {
                setting.is_overridden = self.overridden.iter().any(|set| set == enclosing);
                setting.line =
                    self.lines.get(enclosing).copied().filter(|_| !setting.is_overridden);
                if setting.is_overridden || setting.line.is_some() {
                    break;
                }
            }
            setting.file.clone_from(&self.file);
        }
        Error::Setting(setting)
    }
}

/// The version may be quoted, as other tools have it.
fn settle_version(version: &mut Value) -> Result<()> {
    let number = version.as_f64().or_else(|| version.as_str()?.trim().parse().ok());
    if number != Some(FORMAT_VERSION as f64) {
        let message = format!(
            "is {version}, but this tarex reads version {FORMAT_VERSION}; correct it, or update \
             tarex"
        );
        return Err(Error::at_key("version", message));
    }
    *version = FORMAT_VERSION.into();
    Ok(())
}

/// typetag buffers what comes before `type`, and errors in it would lose their path.
fn put_type_first(section: &mut Value, name: &str, default: Option<&str>) -> Result<()> {
    let Some(entries) = section.as_object_mut() else {
        let kind = section.as_str().unwrap_or("…");
        return Err(Error::at_key(name, format!("must be a section: `{name}: {{type: {kind}}}`")));
    };
    // Serde would take a number for the position of a choice.
    match entries.shift_remove("type").or(default.map(Value::from)).filter(Value::is_string) {
        Some(kind) => drop(entries.shift_insert(0, "type".into(), kind)),
        None => {
            let message = format!("needs one of {}", schema::types_of(name));
            return Err(Error::at_key(format!("{name}.type"), message));
        }
    }
    Ok(())
}

/// An output-error model measures all of an FMU's outputs, unless the config chooses among them.
fn default_fmu_outputs(tree: &mut Map<String, Value>) {
    if !tree.get("model").is_some_and(|it| it["type"] == "output_error") {
        return;
    }
    for (key, section) in tree {
        let plant = match key.as_str() {
            "plant" => Some(section),
            "prior" => section.get_mut("plant"),
            _ => None,
        };
        let plant = plant.filter(|it| it["type"] == super::sections::FMU);
        if let Some(plant) = plant.and_then(Value::as_object_mut) {
            plant.entry("outputs").or_insert(Value::Array(Vec::new()));
        }
    }
}
