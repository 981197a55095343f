//! A library's table of exports.

use std::ffi::{CStr, c_char};
use std::path::Path;

use super::load::load;
use super::{ExportKind, Functions, Object};
use crate::abi;
use crate::host::Error;

/// One thing that a library exports.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Offer {
    /// The config section that can use it: `plant` or `bounds`.
    pub section: &'static str,
    /// Its `name`.
    pub name: String,
    /// The author's description.
    pub description: String,
}

/// A longer list of exports is taken for a count that was never set.
const MOST_EXPORTS: usize = 100_000;

struct Export {
    offer: Offer,
    class: &'static abi::Class,
    functions: Functions,
}

pub(in crate::host) struct Library {
    file_name: String,
    exports: Vec<Export>,
}

unsafe fn entries<T>(first: *const T, count: usize) -> Result<&'static [T], &'static str> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err("its table counts exports in a list that is null"),
        _ if count > MOST_EXPORTS || !first.is_aligned() => Err("its table is garbled"),
        // SAFETY: the header asks for `count` entries that live as long as the library does.
        _ => Ok(unsafe { std::slice::from_raw_parts(first, count) }),
    }
}

impl Export {
    unsafe fn new(class: &'static abi::Class, functions: Functions) -> Result<Self, &'static str> {
        // SAFETY: both are the table's own strings.
        let [name, description] =
            [class.name, class.description].map(|it| unsafe { read_c_string(it) });
        if name.is_empty() {
            return Err("an export lacks its name");
        }
        let offer = Offer { section: functions.kind().section(), name, description };
        Ok(Self { offer, class, functions })
    }
}

unsafe fn exports(table: &abi::Plugin) -> Result<Vec<Export>, &'static str> {
    let mut exports = Vec::new();
    // SAFETY: the caller passes a library's own table, of this version.
    unsafe {
        for plant in entries(table.plants, table.plant_count)? {
            let describe = plant.describe.ok_or("a plant lacks its function `describe`")?;
            let evaluate = plant.evaluate.ok_or("a plant lacks its function `evaluate`")?;
            exports.push(Export::new(&plant.base, Functions::Plant(describe, evaluate))?);
        }
        for estimator in entries(table.estimators, table.estimator_count)? {
            let functions =
                Functions::Estimator(estimator.transfer_bounds, estimator.required_gain);
            exports.push(Export::new(&estimator.base, functions)?);
        }
    }
    Ok(exports)
}

impl Library {
    pub fn open(file: &Path) -> Result<Self, Error> {
        let not_a_plugin = |why| Error::NotAPlugin(file.into(), why);
        let library = load(file)?;
        // SAFETY: the header fixes the entry point's type, and every version of the table starts
        // with its version number, which is read before anything else.
        let exports = unsafe {
            let entry =
                library.get::<unsafe extern "C" fn() -> *const abi::Plugin>(b"tarex_plugin");
            let table = entry.map_err(|_| not_a_plugin("it has no function `tarex_plugin`"))?();
            if table.is_null() {
                return Err(not_a_plugin("its `tarex_plugin` returned null"));
            }
            match table.cast::<u32>().read_unaligned() {
                abi::VERSION => exports(&table.read_unaligned()).map_err(not_a_plugin)?,
                other => return Err(Error::Version(file.into(), other)),
            }
        };
        let file_name = file.file_name().unwrap_or_default().to_string_lossy().into();
        Ok(Self { file_name, exports })
    }

    pub fn offers(&self) -> Vec<Offer> {
        self.exports.iter().map(|export| export.offer.clone()).collect()
    }

    pub fn create(
        &self,
        kind: ExportKind,
        name: Option<&str>,
        params: &str,
    ) -> tarex_core::Result<Object> {
        let section = kind.section();
        let file_name = &self.file_name;
        let of_kind = || self.exports.iter().filter(|export| export.functions.kind() == kind);
        let names: Vec<&str> = of_kind().map(|export| export.offer.name.as_str()).collect();
        let is_chosen =
            |export: &&Export| name.map_or(names.len() == 1, |name| export.offer.name == name);
        let Some(export) = of_kind().find(is_chosen) else {
            let message = match names.join(", ").as_str() {
                "" => format!("{file_name} offers nothing for `{section}`; use another library"),
                names => format!(
                    "must be one of the names that {file_name} offers for `{section}`: [{names}]"
                ),
            };
            return Err(tarex_core::Error::invalid(format!("{section}.name"), message));
        };
        let label = format!("plugin `{}` ({file_name})", export.offer.name);
        Object::create(label, export.class, export.functions, params)
    }
}

/// Copies the string at `pointer`. A null pointer gives an empty string.
///
/// # Safety
/// `pointer` is null or a C string.
pub(crate) unsafe fn read_c_string(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: as the caller promises.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
}
