//! The host's side: loading libraries, and the adapters that stand for their objects.

mod boundary;
mod error;
mod estimator;
mod falsify;
mod plant;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub use boundary::Offer;
use boundary::{ExportKind, Library, Object};
pub(crate) use boundary::{load, read_c_string};
pub use error::Error;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Lists what the library at `path` exports. Loading it runs its code.
pub fn offers(path: &Path) -> Result<Vec<Offer>, Error> {
    Ok(Library::open(&library_file(path)?)?.offers())
}

/// The file that `path` names, with the platform's prefix and suffix added where they are missing.
/// It is absolute, so that the system's loader never searches for it. Nothing is loaded.
pub fn library_file(path: &Path) -> Result<PathBuf, Error> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let affixes = [("", ""), (DLL_PREFIX, DLL_SUFFIX), ("", DLL_SUFFIX), (DLL_PREFIX, "")];
    let candidates =
        affixes.map(|(prefix, suffix)| path.with_file_name(format!("{prefix}{name}{suffix}")));
    candidates
        .iter()
        .find(|file| file.is_file())
        .and_then(|file| file.canonicalize().ok())
        .ok_or_else(|| Error::Missing(path.into()))
}

/// Something from a dynamic library. Using it runs that library's code.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PluginSettings {
    /// The library. The platform's prefix and suffix may be left off.
    path: PathBuf,
    /// Which of its exports; needed only if it has several of this kind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// The plugin's own settings.
    #[serde(default)]
    params: Map<String, Value>,
    /// For a plant: its outputs y = Cx, for an output-error model; every state if left out.
    #[serde(rename = "C", default, skip_serializing_if = "Option::is_none")]
    sensors: Option<tarex_core::Numbers>,
    /// One for each `ExportKind`. Created on first use, so that reading a config runs no plugin.
    #[serde(skip)]
    objects: Box<[OnceLock<tarex_core::Result<Arc<Object>>>; 2]>,
}

impl PluginSettings {
    /// The only plant or estimator of the library at `path`. Nothing is loaded until it is used.
    ///
    /// ```
    /// use tarex_plugins::PluginSettings;
    ///
    /// let tank = PluginSettings::new("build/tanks").with_name("tank").with_param("drain", 0.2);
    /// assert_eq!(tank.path(), "build/tanks");
    /// let plant: Box<dyn tarex_core::Plant> = Box::new(tank);
    /// ```
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Chooses among several exports of one kind.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), objects: Box::default(), ..self }
    }

    /// Sets one of the plugin's own settings.
    pub fn with_param(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.params.insert(key.into(), value.into());
        Self { objects: Box::default(), ..self }
    }

    /// The library's path as it was given. [`library_file`] finds the file that it names.
    pub fn path(&self) -> &Path {
        &self.path
    }

    fn object(&self, kind: ExportKind) -> tarex_core::Result<&Arc<Object>> {
        let create = || {
            let library = library_file(&self.path).and_then(|file| Library::open(&file));
            let library = library.map_err(|error| {
                tarex_core::Error::invalid(format!("{}.path", kind.section()), error.to_string())
            })?;
            let params = Value::Object(self.params.clone()).to_string();
            library.create(kind, self.name.as_deref(), &params).map(Arc::new)
        };
        self.objects[kind as usize].get_or_init(create).as_ref().map_err(Clone::clone)
    }
}
