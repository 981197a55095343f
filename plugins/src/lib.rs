//! Plants and bound estimators as dynamic libraries.
//!
//! A plugin's author implements [`tarex_core::Plant`] or [`tarex_core::GammaBoundEstimator`] and
//! writes one [`export!`] line. The boundary is the C interface in `include/tarex_plugin.h`. The
//! `host` feature adds the loader, which registers `type: plugin` for both traits, and
//! `type: fmu` for plants.

#[doc(hidden)]
pub mod abi;
#[cfg(feature = "host")]
pub mod fmu;
#[doc(hidden)]
pub mod guest;
#[cfg(feature = "host")]
mod host;

#[cfg(feature = "host")]
pub use host::{Error, Offer, PluginSettings, library_file, offers};

/// The C header of the plugin interface.
pub const C_HEADER: &str = include_str!("../include/tarex_plugin.h");

/// Exports plants and estimators from a `cdylib`. Each entry is a name, a type and a description.
/// The type is deserialised from the config's `params`.
///
/// ```
/// use serde::{Deserialize, Serialize};
/// use tarex_core::{GammaBoundEstimator, typetag};
///
/// #[derive(Debug, Serialize, Deserialize)]
/// struct Mine {}
///
/// #[typetag::serde]
/// impl GammaBoundEstimator for Mine {}
///
/// tarex_plugins::export!(estimators: [("mine", Mine, "Offers nothing yet")]);
/// ```
#[macro_export]
macro_rules! export {
    ($(plants: [$(($plant_name:literal, $plant:ty, $plant_text:literal)),* $(,)?])? $(,)?
     $(estimators: [$(($name:literal, $bounds:ty, $text:literal)),* $(,)?] $(,)?)?) => {
        /// The entry point that tarex looks for.
        #[unsafe(no_mangle)]
        pub extern "C" fn tarex_plugin() -> *const $crate::abi::Plugin {
            const PLANTS: &[$crate::abi::Plant] = &[$($($crate::guest::plant::<$plant>(
                concat!($plant_name, "\0"),
                concat!($plant_text, "\0"),
            )),*)?];
            const ESTIMATORS: &[$crate::abi::Estimator] = &[$($($crate::guest::estimator::<$bounds>(
                concat!($name, "\0"),
                concat!($text, "\0"),
            )),*)?];
            const TABLE: &$crate::abi::Plugin = &$crate::guest::table(PLANTS, ESTIMATORS);
            TABLE
        }
    };
}
