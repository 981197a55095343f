//! Printing.

use std::io::{ErrorKind, Write};

use super::failure::{Failure, Result, Status};

/// Prints `text` and a line break to standard output.
pub fn print_stdout(text: &str) -> Result {
    check_stdout(std::io::stdout().write_all(to_printable_line(text).as_bytes()))
}

/// Flushes standard output, and fails if that or the preceding write did.
pub fn check_stdout(write_result: std::io::Result<()>) -> Result {
    write_result.and_then(|()| std::io::stdout().flush()).map_err(|error| match error.kind() {
        // A closed pipe, as in `tarex schema | head`, conventionally has no message.
        ErrorKind::BrokenPipe => Failure::new(Status::Other, ""),
        _ => Failure::new(Status::Other, format!("standard output: cannot be written: {error}")),
    })
}

/// Prints `text` and a line break to standard error. A failure there cannot be reported.
pub fn print_stderr(text: &str) {
    let _ = std::io::stderr().write_all(to_printable_line(text).as_bytes());
}

/// Replaces control characters, since names from files could contain terminal escape sequences.
fn to_printable_line(text: &str) -> String {
    text.trim_end().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{FFFD}") + "\n"
}
