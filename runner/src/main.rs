//! The `tarex` command.

fn main() -> std::process::ExitCode {
    tarex::main()
}
