//! The `piconform` command.

fn main() -> std::process::ExitCode {
    piconform::main()
}
