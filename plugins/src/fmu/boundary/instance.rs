//! The life of one instance: making it, initialising it, its failures, and freeing it.

use std::cell::Cell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::mem::transmute;
use std::path::{MAIN_SEPARATOR, Path};
use std::ptr;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};

use tarex_core::{Error, Result};

use super::library::{Address, Function, Library, Turn};
use super::log::{self, Log};
use crate::fmu::description::{Interface, Version};
use crate::fmu::package::Package;

const OK: c_int = 0;
const WARNING: c_int = 1;
pub(super) const DISCARD: c_int = 2;
const FATAL: c_int = 4;

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// `fmi2CallbackFunctions`.
#[repr(C)]
struct Callbacks {
    logger: *const c_void,
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: *const c_void,
    environment: *const Log,
}

type Text = *const c_char;
type Pointer = *const c_void;
/// `fmi2Instantiate`.
type Instantiate =
    unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, c_int, c_int) -> *mut c_void;
/// `fmi3InstantiateModelExchange`.
type InstantiateExchange =
    unsafe extern "C" fn(Text, Text, Text, bool, bool, *const Log, Pointer) -> *mut c_void;
/// `fmi3InstantiateCoSimulation`.
#[rustfmt::skip]
type InstantiateCoSimulation = unsafe extern "C" fn(
    Text, Text, Text, bool, bool, bool, bool, *const u32, usize, *const Log, Pointer, Pointer,
) -> *mut c_void;

/// It stays on the thread that made it.
pub(in crate::fmu) struct Instance {
    pub(super) handle: *mut c_void,
    pub(super) library: &'static Library,
    package: &'static Package,
    /// The FMU's time, once it is initialised.
    pub(super) time: Option<f64>,
    /// The status of the latest call.
    pub(super) status: Cell<c_int>,
    // The FMU may keep pointers to these four for as long as it lives.
    log: Arc<Log>,
    callbacks: Arc<Callbacks>,
    token: CString,
    resources: CString,
    _turn: Option<Turn>,
}

/// `folder` as FMI 2 wants it.
fn file_uri(folder: &Path) -> String {
    let path = folder.to_string_lossy().replace(MAIN_SEPARATOR, "/");
    let encoded = path.trim_start_matches('/').bytes().map(|byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    });
    format!("file:///{}", encoded.collect::<String>())
}

impl Instance {
    pub fn new(package: &'static Package, interface: Interface) -> Result<Self> {
        let library = package.library(interface)?;
        let description = &package.description;
        let log = Arc::new(Log::default());
        let resources = match library.version {
            Version::Two => file_uri(&library.resources),
            Version::Three => format!("{}{MAIN_SEPARATOR}", library.resources.display()),
        };
        #[expect(clippy::arc_with_non_send_sync, reason = "unlike a Box, it may be aliased")]
        let mut instance = Self {
            handle: ptr::null_mut(),
            library,
            package,
            time: None,
            status: Cell::new(OK),
            callbacks: Arc::new(Callbacks {
                logger: log::variadic as Pointer,
                allocate: calloc,
                free,
                step_finished: ptr::null(),
                environment: Arc::as_ptr(&log),
            }),
            log,
            token: CString::new(description.token.as_str()).unwrap_or_default(),
            resources: CString::new(resources).unwrap_or_default(),
            _turn: None,
        };
        if description.capabilities(interface).is_some_and(|it| it.one_instance) {
            let busy = || instance.fault("allows one instance, and this thread is using it");
            instance._turn = Some(library.take_turn().ok_or_else(busy)?);
        }
        instance.handle = instance.instantiate(interface)?;
        if instance.handle.is_null() {
            return Err(instance.fault("could not be instantiated"));
        }
        Ok(instance)
    }

    /// Logging is on, because the standard allows no message otherwise, not even about an error.
    fn instantiate(&self, interface: Interface) -> Result<*mut c_void> {
        let is_exchange = interface == Interface::ModelExchange;
        let address = self.address(if is_exchange {
            Function::InstantiateModelExchange
        } else {
            Function::InstantiateCoSimulation
        })?;
        let name = c"plant".as_ptr();
        let token = self.token.as_ptr();
        let resources = self.resources.as_ptr();
        let log = Arc::as_ptr(&self.log);
        let logger = log::plain as Pointer;
        let _alone = self.library.lifecycle.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the signatures are the standard's, and all that is pointed to outlives the
        // instance.
        Ok(unsafe {
            match self.library.version {
                Version::Two => {
                    let call = transmute::<Address, Instantiate>(address);
                    let callbacks = Arc::as_ptr(&self.callbacks);
                    call(name, (!is_exchange).into(), token, resources, callbacks, 0, 1)
                }
                Version::Three if is_exchange => {
                    let call = transmute::<Address, InstantiateExchange>(address);
                    call(name, token, resources, false, true, log, logger)
                }
                Version::Three => {
                    // No event mode, no early return and no intermediate updates.
                    let call = transmute::<Address, InstantiateCoSimulation>(address);
                    let (none, no_update) = (ptr::null(), ptr::null());
                    call(
                        name, token, resources, false, true, false, false, none, 0, log, logger,
                        no_update,
                    )
                }
            }
        })
    }

    /// Runs `set` in the mode in which structural parameters can change.
    pub fn configure(&self, set: impl FnOnce() -> Result<()>) -> Result<()> {
        call!(self, Function::EnterConfigurationMode)?;
        set()?;
        call!(self, Function::ExitConfigurationMode)
    }

    /// Initialises at `time`, with no stop time, and runs `set_inputs` on the way.
    pub fn initialise(
        &mut self,
        tolerance: f64,
        time: f64,
        set_inputs: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<()> {
        match self.library.version {
            Version::Two => {
                call!(self, Function::SetupExperiment,
                    1 => c_int, tolerance => f64, time => f64, 0 => c_int, 0.0 => f64)?;
                call!(self, Function::EnterInitializationMode)?;
            }
            Version::Three => call!(self, Function::EnterInitializationMode,
                true => bool, tolerance => f64, time => f64, false => bool, 0.0 => f64)?,
        }
        set_inputs(self)?;
        call!(self, Function::ExitInitializationMode)?;
        self.time = Some(time);
        Ok(())
    }

    pub fn time(&self) -> f64 {
        self.time.unwrap_or_default()
    }

    pub(super) fn address(&self, function: Function) -> Result<Address> {
        if self.library.is_corrupt.load(Ordering::Relaxed) {
            return Err(self.fault("had a fatal error, and cannot be used again in this process"));
        }
        self.library.address(function).ok_or_else(|| {
            let name = function.name(self.library.version);
            self.fault(&format!("lacks the function {name}, and must be exported again"))
        })
    }

    pub(super) fn outcome(&self, function: Function, status: c_int) -> Result<()> {
        self.status.set(status);
        let how = match status {
            OK | WARNING => return Ok(()),
            DISCARD => "gave up",
            FATAL => {
                self.library.is_corrupt.store(true, Ordering::Relaxed);
                "had a fatal error"
            }
            _ => "failed",
        };
        Err(self.fault(&format!("{how} in {}", function.name(self.library.version))))
    }

    /// The error that the FMU did `what`, with its latest messages.
    pub fn fault(&self, what: &str) -> Error {
        self.fault_with_remedy(what, None)
    }

    pub fn fault_with_remedy(&self, what: &str, remedy: Option<&str>) -> Error {
        let remedy = remedy.map_or(String::new(), |remedy| format!("; {remedy}"));
        let name = self.package.file.file_name().unwrap_or_default().display();
        let when = self.time.map_or(String::new(), |time| format!(" at t = {}", time as f32));
        let messages = self.log.take(&self.package.description);
        let says = if messages.is_empty() { "" } else { ". It says: " };
        let messages = messages.join(" | ");
        Error::Extension(format!("plant: {name} {what}{when}{remedy}{says}{messages}"))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if self.handle.is_null() {
            return;
        }
        let _alone = self.library.lifecycle.lock().unwrap_or_else(PoisonError::into_inner);
        if self.time.is_some() && (OK..=DISCARD).contains(&self.status.get()) {
            // All results are in, so a failure here changes nothing.
            let terminate = || call!(self, Function::Terminate);
            let _ = terminate();
        }
        if let Ok(address) = self.address(Function::FreeInstance) {
            // SAFETY: the signature is the standard's, and the handle is not used again.
            unsafe { transmute::<Address, unsafe extern "C" fn(*mut c_void)>(address)(self.handle) }
        }
    }
}
