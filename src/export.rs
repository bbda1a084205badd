//! The `export` job.

use std::path::Path;

use serde::Serialize;

use crate::bundle::{Bundle, FileKind, write_file};
use crate::error::{Error, Result};

/// How to [`export`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The level to write. Default: 0, the source.
    pub level: usize,
    /// Whether to replace a file that is not an earlier export. Default: no.
    pub force: bool,
}

/// What [`export`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The level.
    pub level: usize,
    /// Its triangles as drawn.
    pub triangles: usize,
    /// The size of the file.
    pub bytes: usize,
}

/// Writes one level of a bundle as a plain GLB, in the source's coordinates and with the source's
/// materials. It needs no graphics adapter.
///
/// # Errors
///
/// If the bundle is damaged or has no such level, or `output` cannot be written.
pub fn export(
    bundle: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<Exported> {
    let (bundle, level) = (Bundle::open(bundle.as_ref())?, options.level);
    let last = bundle.manifest().levels.len() - 1;
    if level > last {
        return Err(Error::Options(format!(
            "there is no level {level}: the bundle has levels 0 to {last}"
        )));
    }
    let asset = bundle.model()?;
    let triangles = asset.level(level)?.triangles();
    let glb = asset.export(level)?;
    write_file(output.as_ref(), &glb, FileKind::Glb, options.force)?;
    Ok(Exported { level, triangles, bytes: glb.len() })
}
