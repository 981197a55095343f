//! The command line: from arguments to files and an exit status.

mod arguments;
mod commands;
mod destination;
mod failure;
mod helpers;
mod journal;
mod logs;
mod progress;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// Runs a command line, whose first argument is the program's name, and gives its exit status.
pub fn main_with(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    // Freeing one large block teaches glibc's allocator to keep freed memory. Otherwise it returns
    // each long signal to the system, and page faults take half of a long design's time.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
    let result = match arguments::parse(arguments) {
        Ok(cli) => commands::execute(cli),
        Err(usage) if usage.use_stderr() => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
        Err(help) => terminal::check_stdout(help.print()),
    };
    let Err(failure) = result else { return 0 };
    if !failure.message.is_empty() {
        terminal::print_stderr(&format!("error: {}", failure.message));
    }
    failure.status as u8
}
