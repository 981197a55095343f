//! Why a library cannot be used.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::PathBuf;

/// Why a library cannot be used.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no such file.
    #[error(
        "there is no library at {0}, with or without `{DLL_PREFIX}` and `{DLL_SUFFIX}`; \
         build the plugin, or correct the path"
    )]
    Missing(PathBuf),
    /// The system's loader refused the file, or a function that it uses is nowhere to be found.
    #[error(
        "{0} cannot be loaded as a dynamic library ({1}); build it for this platform, and link it \
         with every source file and library that it uses"
    )]
    Unloadable(PathBuf, String),
    /// The library lacks the entry point, or its table is incomplete.
    #[error(
        "{0} is no tarex plugin: {1}; export its contents with `tarex_plugins::export!`, or as \
         tarex_plugin.h describes"
    )]
    NotAPlugin(PathBuf, &'static str),
    /// The library speaks another version of the interface.
    #[error(
        "{0} was built for plugin ABI version {1}, but this tarex speaks version {own}; \
         rebuild it, or update tarex",
        own = crate::abi::VERSION
    )]
    Version(PathBuf, u32),
    /// The file is meant to be an FMU.
    #[error(transparent)]
    Fmu(#[from] crate::fmu::Error),
}
