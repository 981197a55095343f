//! An FMU's loaded library.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use crate::fmu::description::Version;
use crate::fmu::error::{Fault, printable};
use crate::host;

/// A function of any signature.
pub(super) type Address = unsafe extern "C" fn();

/// Lists the functions by their names in FMI 3 and, where it differs, in FMI 2.
macro_rules! functions {
    ($($three:ident $(or $two:ident)?,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub(super) enum Function { $($three),* }

        impl Function {
            const ALL: &[Self] = &[$(Self::$three),*];

            pub fn name(self, version: Version) -> String {
                let names: &[&str] = match self {
                    $(Self::$three => &[stringify!($three) $(, stringify!($two))?]),*
                };
                match version {
                    Version::Two => format!("fmi2{}", names[names.len() - 1]),
                    Version::Three => format!("fmi3{}", names[0]),
                }
            }
        }
    };
}

functions! {
    InstantiateModelExchange or Instantiate,
    InstantiateCoSimulation or Instantiate,
    FreeInstance,
    SetupExperiment,
    EnterConfigurationMode,
    ExitConfigurationMode,
    EnterInitializationMode,
    ExitInitializationMode,
    Terminate,
    GetFloat32,
    GetFloat64 or GetReal,
    SetFloat32,
    SetFloat64 or SetReal,
    SetInt8,
    SetUInt8,
    SetInt16,
    SetUInt16,
    SetInt32 or SetInteger,
    SetUInt32,
    SetInt64,
    SetUInt64,
    SetBoolean,
    SetString,
    GetDirectionalDerivative,
    DoStep,
    EnterEventMode,
    UpdateDiscreteStates or NewDiscreteStates,
    EnterContinuousTimeMode,
    CompletedIntegratorStep,
    SetTime,
    SetContinuousStates,
    GetContinuousStates,
    GetContinuousStateDerivatives or GetDerivatives,
    GetEventIndicators,
    GetNumberOfEventIndicators,
}

#[derive(Debug)]
pub(in crate::fmu) struct Library {
    pub(super) version: Version,
    pub(super) resources: PathBuf,
    /// One for each `Function`. A missing one is an error only when it is needed.
    addresses: Vec<Option<Address>>,
    /// After a fatal error, the standard forbids every call on every instance.
    pub(super) is_corrupt: AtomicBool,
    /// Held while an instance is made or freed, when many FMUs touch global data.
    pub(super) lifecycle: Mutex<()>,
    /// The thread that has the only instance, where there may be just one.
    owner: Mutex<Option<ThreadId>>,
    released: Condvar,
}

/// The right to a library's only instance.
pub(super) struct Turn(&'static Library);

impl Library {
    pub fn load(file: &Path, version: Version, resources: PathBuf) -> Result<Self, Fault> {
        let library = host::load(file).map_err(|error| match error {
            host::Error::Unloadable(_, cause) => Fault::Unloadable(printable(&cause)),
            other => Fault::Unloadable(other.to_string()),
        })?;
        let address = |function: &Function| {
            // SAFETY: the library is never unloaded, and the address is only called once it has
            // been given its true signature.
            unsafe { library.get::<Address>(function.name(version).as_bytes()) }.ok().map(|it| *it)
        };
        Ok(Self {
            version,
            resources,
            addresses: Function::ALL.iter().map(address).collect(),
            is_corrupt: AtomicBool::new(false),
            lifecycle: Mutex::default(),
            owner: Mutex::default(),
            released: Condvar::new(),
        })
    }

    pub(super) fn address(&self, function: Function) -> Option<Address> {
        self.addresses[function as usize]
    }

    /// Waits until no instance is left. `None` if this thread holds it, and would wait for ever.
    pub(super) fn take_turn(&'static self) -> Option<Turn> {
        let this = thread::current().id();
        let owner = self.owner.lock().unwrap_or_else(PoisonError::into_inner);
        let owner = self.released.wait_while(owner, |owner| owner.is_some_and(|it| it != this));
        let mut owner = owner.unwrap_or_else(PoisonError::into_inner);
        owner.replace(this).is_none().then(|| Turn(self))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *self.0.owner.lock().unwrap_or_else(PoisonError::into_inner) = None;
        self.0.released.notify_one();
    }
}
