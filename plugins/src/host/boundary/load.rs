//! Loads a library so that its faults show at once, as errors, and leave the process as it was.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::host::Error;

/// The stack of a main thread, which is what a library's initialisers may count on.
const STACK_BYTES: usize = 8 << 20;

/// It is never unloaded: its objects, threads and thread-local destructors may all live on.
pub(crate) fn load(file: &Path) -> Result<&'static libloading::Library, Error> {
    let unloadable = |cause: String| Error::Unloadable(file.into(), cause);
    // Whatever else is wrong with the file, the system's loader words it better.
    if is_cut_short(file).unwrap_or(false) {
        return Err(unloadable("the file is cut short".into()));
    }
    // An initialiser may change its thread's rounding, as one linked with `-ffast-math` does. The
    // proofs rest on that rounding, so the thread is one that ends here.
    let loaded = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let loader = thread.spawn_scoped(scope, || open(file))?;
        io::Result::Ok(loader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    match loaded.map_err(|error| unloadable(error.to_string()))? {
        Ok(library) => Ok(Box::leak(Box::new(library))),
        Err(error) => {
            Err(unloadable(std::error::Error::source(&error).unwrap_or(&error).to_string()))
        }
    }
}

/// Resolves every symbol now. Left until its first call, a missing function would end the process.
#[cfg(unix)]
fn open(file: &Path) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: loading runs the library's initialisers, which is what naming it asks for.
    unsafe { Library::open(Some(file), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

#[cfg(not(unix))]
fn open(file: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: loading runs the library's initialisers, which is what naming it asks for.
    unsafe { libloading::Library::new(file) }
}

/// Whether a segment of a 64-bit little-endian ELF file lies past its end, as after an unfinished
/// copy. The system's loader maps such a segment regardless, and dies on touching it.
fn is_cut_short(file: &Path) -> io::Result<bool> {
    const MAGIC: u64 = u64::from_le_bytes(*b"\x7fELF\x02\x01\0\0");
    const LOADED_SEGMENT: u64 = 1;
    let mut file = File::open(file)?;
    let length = file.metadata()?.len();
    let mut field = |start: u64, offset: u64, bytes: usize| {
        let mut value = [0; 8];
        file.seek(SeekFrom::Start(start.saturating_add(offset)))?;
        file.read_exact(&mut value[..bytes]).map(|()| u64::from_le_bytes(value))
    };
    if field(0, 0, 6)? != MAGIC {
        return Ok(false);
    }
    let table = field(0, 32, 8)?;
    let entry_bytes = field(0, 54, 2)?;
    for index in 0..field(0, 56, 2)? {
        let entry = table.saturating_add(index * entry_bytes);
        let start = field(entry, 8, 8)?;
        let bytes = field(entry, 32, 8)?;
        if field(entry, 0, 4)? == LOADED_SEGMENT && start.saturating_add(bytes) > length {
            return Ok(true);
        }
    }
    Ok(false)
}
