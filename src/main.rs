//! The `lodsmith` command.

mod cli;

use clap::Parser;

fn main() -> std::process::ExitCode {
    let arguments = cli::Arguments::parse();
    // Mesa's device-selection layer looks for a Wayland display, and without a desktop session it
    // prints an error that users would take for ours.
    let is_headless = cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none();
    // By way of the environment, the choice reaches a batch's workers too.
    let adapter = arguments.adapter.as_deref().map(|it| (lodsmith::ADAPTER_VARIABLE, it));
    for (name, value) in is_headless.then_some(("NODEVICE_SELECT", "1")).into_iter().chain(adapter)
    {
        // SAFETY: no other thread has been started.
        unsafe { std::env::set_var(name, value) };
    }
    cli::run(arguments)
}
