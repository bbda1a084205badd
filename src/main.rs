//! The `lodsmith` command.

mod cli;

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer looks for a Wayland display, and without a desktop session it
    // prints an error that users would take for ours.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has been started.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    cli::run()
}
