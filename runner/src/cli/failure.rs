//! The message and the exit status of a command that failed.

use std::fmt::Display;

use crate::present::WriteError;
use crate::workflow::ErrorKind;
use crate::{config, workflow};

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug, Clone, Copy)]
pub enum Status {
    Other = 1,
    BadInput = 2,
    /// The goal cannot be guaranteed or was not met, or the data support no estimate.
    Unmet = 3,
}

pub struct Failure {
    pub status: Status,
    pub message: String,
    /// Whether the command refused to replace a file, and so must leave its directory unchanged.
    pub is_output_conflict: bool,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string(), is_output_conflict: false }
    }
}

impl From<workflow::Error> for Failure {
    fn from(error: workflow::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::BadInput => Status::BadInput,
            ErrorKind::Unmet => Status::Unmet,
            ErrorKind::Cancelled | ErrorKind::Other => Status::Other,
        };
        Self::new(status, error)
    }
}

impl From<config::Error> for Failure {
    fn from(error: config::Error) -> Self {
        workflow::Error::from(error).into()
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Unwritable(..) => Self::new(Status::Other, error),
            _ => Self { is_output_conflict: true, ..Self::new(Status::BadInput, error) },
        }
    }
}
