//! The `view` job: a bundle in a browser, served on loopback.

mod http;
mod site;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

use crate::bundle::Bundle;
use crate::error::{Error, Result};
use site::Site;

/// How to [`view`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ViewOptions {
    /// The port to listen on. Default: 0, which takes any that is free.
    pub port: u16,
    /// For a bundle that has [objects](crate::Manifest::objects): the name or the node's index of one.
    pub object: Option<String>,
}

/// A server that is ready to show a bundle.
pub struct Viewer {
    listener: TcpListener,
    port: u16,
    site: Site,
}

/// Reads a bundle and opens a port for it on 127.0.0.1. It needs no graphics adapter and no network.
///
/// ```no_run
/// let viewer = lodsmith::view("rock_lod", &Default::default())?;
/// println!("open {}", viewer.url());
/// std::thread::spawn(move || viewer.serve());
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If the bundle is damaged, or the port cannot be had.
pub fn view(bundle: impl AsRef<Path>, options: &ViewOptions) -> Result<Viewer> {
    let site = Site::new(Bundle::open(bundle)?.object(options.object.as_deref())?)?;
    let refused = |error| {
        Error::Options(format!(
            "cannot listen on port {}: {error}; name another, or none",
            options.port
        ))
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).map_err(refused)?;
    Ok(Viewer { port: listener.local_addr().map_err(refused)?.port(), listener, site })
}

impl Viewer {
    /// The address to open in a browser.
    pub fn url(&self) -> String {
        format!("http://{}:{}/", Ipv4Addr::LOCALHOST, self.port)
    }

    /// Answers requests until the process ends.
    pub fn serve(&self) -> ! {
        std::thread::scope(|scope| {
            loop {
                // Browsers open connections that they never use, so none may hold up the others.
                let answering = self.listener.accept().and_then(|(stream, _)| {
                    std::thread::Builder::new()
                        .spawn_scoped(scope, || http::answer(stream, |path| self.site.get(path)))
                });
                if let Err(error) = answering {
                    tracing::debug!(%error, "a connection is dropped");
                    std::thread::sleep(std::time::Duration::from_millis(50));
                }
            }
        })
    }
}
