//! One FMU file. It is parsed, unpacked and loaded once in a process.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

use super::archive::Archive;
use super::boundary::{Library, remove_at_exit};
use super::description::{Capabilities, Description, Interface, Version};
use super::error::{Error, Fault};

/// Never dropped, as its library is never unloaded.
#[derive(Debug)]
pub(super) struct Package {
    pub file: PathBuf,
    /// The file's length and time, which tell a new export from this one.
    stamp: (u64, Option<SystemTime>),
    pub description: Description,
    folder: OnceLock<Result<PathBuf, Fault>>,
    libraries: Mutex<Vec<(String, &'static Library)>>,
}

static PACKAGES: Mutex<Vec<&'static Package>> = Mutex::new(Vec::new());

/// The absolute path of the FMU at `path`. Nothing is read.
pub fn file(path: &Path) -> Result<PathBuf, Error> {
    let file = path.canonicalize().ok().filter(|file| file.is_file());
    file.ok_or_else(|| Fault::Missing.of(path))
}

/// Reads the description of the FMU at `path`. None of its code runs, and nothing is unpacked.
pub fn description(path: &Path) -> Result<Description, Error> {
    let read = |file: &Path| {
        let mut archive = Archive::open(file)?;
        Description::parse(&archive.description()?, archive.platforms())
    };
    read(&file(path)?).map_err(|fault| fault.of(path))
}

/// The folder of `binaries` for this machine.
fn platform(version: Version) -> String {
    let system = if OS == "macos" { "darwin" } else { OS };
    match version {
        Version::Two => format!("{}{}", system.replace("windows", "win"), usize::BITS),
        Version::Three => format!("{ARCH}-{system}"),
    }
}

impl Package {
    pub fn open(path: &Path) -> Result<&'static Self, Error> {
        let file = file(path)?;
        let metadata = fs::metadata(&file).map_err(|_| Fault::Missing.of(path))?;
        let stamp = (metadata.len(), metadata.modified().ok());
        let mut packages = PACKAGES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = packages.iter().find(|it| it.file == file && it.stamp == stamp) {
            return Ok(known);
        }
        let package = Box::leak(Box::new(Self {
            description: description(&file)?,
            file,
            stamp,
            folder: OnceLock::new(),
            libraries: Mutex::default(),
        }));
        packages.push(package);
        Ok(package)
    }

    /// The library of one interface. Loading it runs its code.
    pub fn library(&self, interface: Interface) -> Result<&'static Library, Error> {
        let capabilities = self.description.capabilities(interface);
        let capabilities = capabilities.ok_or_else(|| Fault::NoDescription.of(&self.file))?;
        let mut libraries = self.libraries.lock().unwrap_or_else(PoisonError::into_inner);
        // Both interfaces may be in one library, whose limit on instances they then share.
        if let Some(known) = libraries.iter().find(|it| it.0 == capabilities.identifier) {
            return Ok(known.1);
        }
        let library = self.load(capabilities).map_err(|fault| fault.of(&self.file))?;
        let library = Box::leak(Box::new(library));
        libraries.push((capabilities.identifier.clone(), library));
        Ok(library)
    }

    fn load(&self, capabilities: &Capabilities) -> Result<Library, Fault> {
        let Description { version, platforms, .. } = &self.description;
        // Some exporters name the folders of FMI 2 as in FMI 3, which also tells ARM from x86.
        let platform = Some(platform(Version::Three))
            .filter(|name| platforms.contains(name))
            .unwrap_or_else(|| platform(*version));
        let binary = format!("binaries/{platform}/{}{DLL_SUFFIX}", capabilities.identifier);
        let missing = || Fault::NoBinary { wanted: binary.clone(), platforms: platforms.clone() };
        if !platforms.contains(&platform) {
            return Err(missing());
        }
        let folder = self.folder.get_or_init(|| self.unpack(&platform)).clone()?;
        if !folder.join(&binary).is_file() {
            let problem = format!("its `modelIdentifier` names {binary}, which it does not hold");
            return Err(Fault::BadDescription(problem));
        }
        Library::load(&folder.join(&binary), *version, folder.join("resources"))
    }

    fn unpack(&self, platform: &str) -> Result<PathBuf, Fault> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("tarex-fmu-").tempdir();
        let folder = folder.map_err(|error| Fault::Unpacking(error.to_string()))?;
        Archive::open(&self.file)?.unpack(platform, folder.path())?;
        let path = folder.path().to_owned();
        remove_at_exit(folder);
        Ok(path)
    }
}
