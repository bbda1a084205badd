//! Tells the user where the viewer is.

use std::io::{IsTerminal, Write};
use std::process::{Command, Stdio};

/// Starts a browser only for a person at a terminal.
pub fn announce(url: &str, as_json: bool, may_open: bool) {
    let line = if as_json {
        serde_json::json!({ "url": url }).to_string()
    } else {
        format!("Open {url} in a browser. Ctrl-C stops the server.")
    };
    // The server is of use even if no one hears of it, or no browser starts.
    let _ = writeln!(std::io::stdout(), "{line}");
    if may_open && !as_json && std::io::stdout().is_terminal() {
        let opener = match std::env::consts::OS {
            "macos" => "open",
            "windows" => "explorer",
            _ => "xdg-open",
        };
        let _ = Command::new(opener)
            .arg(url)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
    }
}
