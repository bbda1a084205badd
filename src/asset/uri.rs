//! Reads what a document's URIs name, without leaving the folders it was given.

use std::path::{Component, Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::fault::{Checked, Fault};
use super::{limits, reads};

/// By default it reaches no file.
#[derive(Default)]
pub struct Resolver {
    /// The asset's, as it was named.
    folder: Option<PathBuf>,
    allowed: Vec<PathBuf>,
    /// The bytes of the files so far.
    spent: u64,
    pub warnings: Vec<String>,
}

impl Resolver {
    pub fn new(file: &Path, root: Option<&Path>) -> Checked<Self> {
        let real = |folder: &Path| {
            folder.canonicalize().map_err(|error| {
                Fault::whole(format!("cannot open the folder {}: {error}", folder.display()))
            })
        };
        let folder =
            file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(Self {
            folder: Some(folder.to_owned()),
            allowed: [folder].into_iter().chain(root).map(real).collect::<Checked<_>>()?,
            ..Self::default()
        })
    }

    pub fn read(&mut self, uri: &str, at: &str) -> Checked<Vec<u8>> {
        if let Some(data) = uri.strip_prefix("data:") {
            return decode_data(data).map_err(|why| Fault::new(at, why));
        }
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        // On Windows, two slashes lead to another machine.
        if name.contains("://") || name.replace('\\', "/").starts_with("//") {
            return Err(Fault::new(
                at,
                format!("{uri:?} is a URL; lodsmith reads local files only"),
            ));
        }
        let unreadable = |error| Fault::new(at, format!("cannot read {name:?}: {error}"));
        let folder = self.folder.as_ref().ok_or_else(|| Fault::new(at, "must be embedded"))?;
        // Some exporters do not encode a name, and a percent sign in it is then just that.
        let candidates = [&*name, uri].map(|it| folder.join(it.replace('\\', "/")));
        let exact = candidates.iter().find(|it| reads::exists(it)).cloned();
        let near =
            exact.is_none().then(|| candidates.iter().find_map(|it| in_any_case(it))).flatten();
        let named = exact.as_ref().or(near.as_ref()).unwrap_or(&candidates[0]);
        let path = named.canonicalize().map_err(unreadable)?;
        if !self.allowed.iter().any(|allowed| path.starts_with(allowed)) {
            let remedy = "to allow it, name a folder that holds it with --asset-root";
            return Err(Fault::new(
                at,
                format!("{name:?} is outside the asset's folder; {remedy}"),
            ));
        }
        self.spent = self.spent.saturating_add(path.metadata().map_err(unreadable)?.len());
        if self.spent > limits::BYTES {
            return Err(Fault::new(
                at,
                format!("takes the asset's files past their limit of {} bytes", limits::BYTES),
            ));
        }
        let misses = [
            (near.is_some(), "has the wrong letter case"),
            (name.contains('\\'), "has backslashes"),
        ];
        let misses = misses.into_iter().filter(|&(is_so, _)| is_so);
        self.warnings.extend(misses.map(|(_, what)| {
            format!("{at}: {name:?} {what}, which other readers may not forgive")
        }));
        reads::read_as(named, &path).map_err(unreadable)
    }
}

/// What follows `data:`.
fn decode_data(data: &str) -> Result<Vec<u8>, String> {
    let (kind, encoded) = data.split_once(',').ok_or("is a data URI without a comma")?;
    let mut bytes = Vec::from_iter(percent_encoding::percent_decode_str(encoded));
    if !kind.to_ascii_lowercase().ends_with(";base64") {
        return Ok(bytes);
    }
    bytes.retain(|&it| it != b'=' && !it.is_ascii_whitespace());
    STANDARD_NO_PAD.decode(bytes).map_err(|error| format!("holds invalid base64: {error}"))
}

/// The one file whose path differs from this only in letter case.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let lower = |name: &std::ffi::OsStr| name.to_string_lossy().to_lowercase();
    path.components().try_fold(PathBuf::new(), |folder, part| match part {
        Component::Normal(name) if !folder.join(name).exists() => {
            let mut alike = folder
                .read_dir()
                .ok()?
                .flatten()
                .filter(|it| lower(&it.file_name()) == lower(name));
            alike.next().filter(|_| alike.next().is_none()).map(|it| it.path())
        }
        _ => Some(folder.join(part)),
    })
}
