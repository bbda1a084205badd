//! Reads what a document's URIs name, without leaving the folders it was given.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::fault::{Checked, Fault};

pub struct Resolver {
    folder: PathBuf,
    root: Option<PathBuf>,
}

impl Resolver {
    pub fn new(file: &Path, root: Option<&Path>) -> Checked<Self> {
        let real = |folder: &Path| {
            folder.canonicalize().map_err(|error| {
                Fault::whole(format!("cannot open the folder {}: {error}", folder.display()))
            })
        };
        let folder = file.parent().filter(|parent| !parent.as_os_str().is_empty());
        Ok(Self {
            folder: real(folder.unwrap_or(Path::new(".")))?,
            root: root.map(real).transpose()?,
        })
    }

    pub fn read(&self, uri: &str, at: &str) -> Checked<Vec<u8>> {
        if let Some(data) = uri.strip_prefix("data:") {
            let (_, encoded) = data
                .split_once(";base64,")
                .ok_or_else(|| Fault::new(at, "is a data URI that is not base64"))?;
            return STANDARD_NO_PAD
                .decode(encoded.trim_end_matches('='))
                .map_err(|error| Fault::new(at, format!("holds invalid base64: {error}")));
        }
        if uri.contains("://") {
            return Err(Fault::new(
                at,
                format!("{uri:?} is a URL; lodsmith reads local files only"),
            ));
        }
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        let unreadable = |error| Fault::new(at, format!("cannot read {name:?}: {error}"));
        let path = self.folder.join(name.replace('\\', "/")).canonicalize().map_err(unreadable)?;
        if !self.root.iter().chain([&self.folder]).any(|allowed| path.starts_with(allowed)) {
            return Err(Fault::new(
                at,
                format!(
                    "{name:?} is outside the asset's folder; to allow it, name a folder that \
                     holds it with --asset-root"
                ),
            ));
        }
        read_file(&path).map_err(unreadable)
    }
}

/// Reads a regular file. A pipe or a device could block or never end.
pub fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a file"));
    }
    std::fs::read(path)
}
