//! The `export` job: meshes as plain glTF, and shaders in the forms that engines take.

mod functions;
mod shaders;

use std::path::Path;

use serde::Serialize;

use crate::bundle::{Bundle, FileKind, write_file};
use crate::error::{Error, Result};
use crate::scene::ShaderForm;
pub use shaders::{ExportShadersOptions, ExportedShaders, ShaderLanguage, export_shaders};

/// How to [`export`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The level to write. An object that has fewer gives its last. Default: 0, the source.
    pub level: usize,
    /// Whether to write every level instead, as nodes whose names end in `_LOD0`, `_LOD1` and so on.
    /// Default: no.
    pub all_levels: bool,
    /// Whether the file is quantised and compressed with `EXT_meshopt_compression`. Default: no.
    pub compress: bool,
    /// Whether to replace a file that is not an earlier export. Default: no.
    pub force: bool,
}

/// What [`export`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The level, or the first of them.
    pub level: usize,
    /// How many levels it wrote.
    pub levels: usize,
    /// The first one's triangles as drawn.
    pub triangles: usize,
    /// The size of the file.
    pub bytes: usize,
}

/// Writes one level of a bundle as a plain GLB, or all of them, in the source's coordinates and with
/// the materials that `model.glb` gives them. It needs no graphics adapter.
///
/// # Errors
///
/// If the bundle is damaged or has no such level, or `output` cannot be written.
pub fn export(
    bundle: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<Exported> {
    let (bundle, level) =
        (Bundle::open(bundle.as_ref())?, if options.all_levels { 0 } else { options.level });
    let asset = bundle.model()?;
    let (objects, mut triangles) = (bundle.objects(), 0);
    let count =
        objects.iter().chain([&bundle]).map(|it| it.manifest().levels.len()).max().unwrap_or(1);
    if level >= count {
        return Err(Error::no_level(level, count));
    }
    for object in &objects {
        triangles += object
            .level(&object.model()?, level.min(object.manifest().levels.len() - 1))?
            .model
            .triangles();
    }
    if objects.is_empty() {
        triangles = bundle.level(&asset, level)?.model.triangles();
    }
    let (glb, levels) = match options.all_levels {
        true => (asset.export_all()?, count),
        false => (asset.export(level, bundle.manifest().settings.shaders == ShaderForm::Gltf)?, 1),
    };
    let glb = asset.compressed(glb, options.compress)?;
    write_file(output.as_ref(), &glb, FileKind::Glb, options.force)?;
    Ok(Exported { level, levels, triangles, bytes: glb.len() })
}
