//! The zip archive. Its names and sizes are not trusted.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Component, Path, PathBuf};

use zip::ZipArchive;

use super::error::{Fault, printable};

/// The most entries of an archive.
const MOST_ENTRIES: u64 = 50_000;
/// The most folders above an entry.
const MOST_DEPTH: u64 = 32;
/// The most that is unpacked: room for a runtime and large tables.
const MOST_UNPACKED_MIB: u64 = 1024;
/// The largest model description, which has some 200,000 variables.
const MOST_DESCRIPTION_MIB: u64 = 64;

const DESCRIPTION: &str = "modelDescription.xml";

pub(super) struct Archive {
    zip: ZipArchive<BufReader<File>>,
    /// In the archive's order.
    entries: Vec<Entry>,
}

struct Entry {
    /// Relative, and made of plain names only.
    path: PathBuf,
    is_folder: bool,
    #[cfg_attr(not(unix), allow(dead_code))]
    is_executable: bool,
    /// As the archive states it. No more is ever read.
    bytes: u64,
}

fn damaged(cause: impl ToString) -> Fault {
    Fault::Damaged(printable(&cause.to_string()))
}

fn within(what: &'static str, count: u64, most: u64) -> Result<(), Fault> {
    if count > most { Err(Fault::TooLarge { what, most }) } else { Ok(()) }
}

/// `name` as a path inside the folder. Exporters on Windows write backslashes, and some `./`.
fn enclosed(name: &str) -> Option<PathBuf> {
    let name = name.replace('\\', "/");
    let parts = Path::new(&name).components().filter(|part| *part != Component::CurDir);
    parts.map(|part| matches!(part, Component::Normal(_)).then_some(part)).collect()
}

impl Archive {
    /// Checks every entry's name, and unpacks nothing.
    pub fn open(file: &Path) -> Result<Self, Fault> {
        let file = BufReader::new(File::open(file).map_err(damaged)?);
        let mut zip = ZipArchive::new(file).map_err(damaged)?;
        let count = zip.len();
        within("entries", count as u64, MOST_ENTRIES)?;
        let entry = |index| {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            let name = entry.name().map_err(damaged)?;
            let path = enclosed(&name).filter(|_| !entry.is_symlink());
            let path = path.ok_or_else(|| Fault::EscapingEntry(printable(&name)))?;
            within("nested folders", path.iter().skip(1).count() as u64, MOST_DEPTH)?;
            Ok(Entry {
                path,
                is_folder: entry.is_dir(),
                is_executable: entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0),
                bytes: entry.size(),
            })
        };
        let entries = (0..count).map(entry).collect::<Result<_, Fault>>()?;
        Ok(Self { zip, entries })
    }

    fn copy(&mut self, index: usize, to: &mut impl io::Write) -> io::Result<()> {
        let bytes = self.entries[index].bytes;
        // Asking for one byte more reaches the end, where the checksum is tested.
        if io::copy(&mut self.zip.by_index(index)?.take(bytes + 1), to)? != bytes {
            return Err(io::Error::other("an entry does not have its stated size"));
        }
        Ok(())
    }

    /// The bytes of modelDescription.xml.
    pub fn description(&mut self) -> Result<Vec<u8>, Fault> {
        let index = self.entries.iter().position(|entry| entry.path == Path::new(DESCRIPTION));
        let index = index.ok_or(Fault::NoDescription)?;
        let size = self.entries[index].bytes.div_ceil(1 << 20);
        within("MiB in its modelDescription.xml", size, MOST_DESCRIPTION_MIB)?;
        let mut bytes = Vec::new();
        self.copy(index, &mut bytes).map_err(damaged)?;
        Ok(bytes)
    }

    /// The folders of `binaries` that hold a file.
    pub fn platforms(&self) -> Vec<String> {
        let files = self.entries.iter().filter(|entry| !entry.is_folder);
        let folders = files.filter_map(|it| it.path.strip_prefix("binaries").ok()?.parent());
        let names = folders.filter_map(|folder| folder.iter().next()?.to_str());
        names.map(printable).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Writes what running the FMU needs into the empty `folder`: the description, the resources
    /// and the binaries of `platform`.
    pub fn unpack(&mut self, platform: &str, folder: &Path) -> Result<(), Fault> {
        let needed = [DESCRIPTION.into(), "resources".into(), Path::new("binaries").join(platform)];
        let is_needed = |entry: &Entry| needed.iter().any(|it| entry.path.starts_with(it));
        let all = 0..self.entries.len();
        let indices: Vec<usize> = all.filter(|&index| is_needed(&self.entries[index])).collect();
        let bytes = indices.iter().map(|&it| self.entries[it].bytes).fold(0, u64::saturating_add);
        within("MiB of binaries and resources", bytes.div_ceil(1 << 20), MOST_UNPACKED_MIB)?;
        indices.into_iter().try_for_each(|index| {
            self.write(index, folder).map_err(|error| {
                let name = self.entries[index].path.display();
                Fault::Unpacking(printable(&format!("{name}: {error}")))
            })
        })
    }

    fn write(&mut self, index: usize, folder: &Path) -> io::Result<()> {
        let entry = &self.entries[index];
        let path = folder.join(&entry.path);
        if entry.is_folder {
            return fs::create_dir_all(path);
        }
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        let mut options = File::options();
        #[cfg(unix)]
        if entry.is_executable {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
        }
        self.copy(index, &mut options.write(true).create_new(true).open(path)?)
    }
}
