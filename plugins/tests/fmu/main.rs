//! FMUs that are built here from C, against closed forms.

mod archives;
mod dynamics;
mod failures;
mod settings;
mod support;
