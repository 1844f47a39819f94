//! The `piconform` command.

/// A run makes millions of small buffers. With the C library's allocator, that is a fifth of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    piconform::main()
}
