//! The bundle on disk: `lod.json`, `model.glb`, two pictures, and the files that its shaders need.

#[cfg(feature = "baker")]
mod contents;
mod level;
mod manifest;
mod material;
#[cfg(feature = "baker")]
mod output;
#[cfg(feature = "baker")]
mod single;

use std::path::{Component, Path, PathBuf};

#[cfg(feature = "baker")]
pub use contents::Contents;
pub use level::StoredLevel;
pub use manifest::{
    Bindings, FORMAT, Level, Manifest, Material, Pass, RootNode, SearchSummary, Transition, digest,
};
pub use material::BoundMaterial;
#[cfg(feature = "baker")]
pub use {
    output::{Destination, is_ours},
    single::{FileKind, check_file, write_by_way_of, write_file},
};

use crate::asset::{Asset, read_file};
use crate::error::{Error, Result};
use crate::shader::ShaderError;

pub const MANIFEST: &str = "lod.json";
pub const MODEL: &str = "model.glb";
pub const PREVIEW: &str = "preview.png";
pub const THUMBNAIL: &str = "thumbnail.png";
pub const REPORT: &str = "report.html";
/// The index of a folder that holds a bundle for each mode.
pub const COMPARISON: &str = "compare.json";
/// That of a folder of exported shaders.
pub const SHADERS: &str = "shaders.json";
/// Those of what `specialize` and `partition` write.
pub const SPECIALIZED: &str = "specialized.json";
pub const PARTITION: &str = "partition.json";
pub const GENERATOR: &str = concat!("lodsmith ", env!("CARGO_PKG_VERSION"));

/// A bundle whose manifest has been read and checked.
pub struct Bundle {
    manifest: Manifest,
    folder: PathBuf,
}

impl Bundle {
    /// Opens the bundle in a folder.
    ///
    /// # Errors
    ///
    /// If there is none, or its manifest is damaged or of a later format.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let path = folder.join(MANIFEST);
        let text = read_file(&path).map_err(|error| {
            Error::input(folder, format!("is not a bundle: cannot read {MANIFEST}: {error}"))
        })?;
        let manifest = Manifest::parse(&text).map_err(|message| Error::input(&path, message))?;
        Ok(Self { manifest, folder: folder.to_owned() })
    }

    /// What it holds.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// A bundle for each of the manifest's [objects](Manifest::objects). They share its files.
    pub fn objects(&self) -> Vec<Self> {
        let own = |it: &Manifest| Manifest { files: self.manifest.files.clone(), ..it.clone() };
        self.manifest
            .objects
            .iter()
            .map(|it| Self { manifest: own(it), folder: self.folder.clone() })
            .collect()
    }

    /// The object that has a name or a node's index; without one, the bundle itself if it has no objects.
    pub(crate) fn object(self, name: Option<&str>) -> Result<Self> {
        let mut objects = self.objects();
        let nodes = Vec::from_iter(objects.iter().filter_map(|it| it.manifest.node.clone()));
        let names = Vec::from_iter(nodes.iter().map(ToString::to_string));
        let Some(name) = name else {
            let ask = || {
                Error::Options(format!(
                    "name one of the bundle's objects with --object: {}",
                    names.join(", ")
                ))
            };
            return if objects.is_empty() { Ok(self) } else { Err(ask()) };
        };
        let found = names
            .iter()
            .position(|it| it == name)
            .or(nodes.iter().position(|it| it.index.to_string() == name));
        found
            .map(|at| objects.swap_remove(at))
            .ok_or_else(|| Error::Options(crate::text::unknown("object", name, &names)))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub(crate) fn model(&self) -> Result<Asset> {
        let mut model = Asset::load(
            &self.inside(MODEL)?,
            None,
            self.manifest.node.as_ref().map(|it| it.index),
        )?;
        model
            .provide_tangents(self.manifest.materials.iter().map(|it| it.wiring.needs_tangents))?;
        Ok(model)
    }

    pub(crate) fn blame(&self, name: &str, error: ShaderError) -> Error {
        Error::input(&self.path(name), error)
    }

    pub(crate) fn shader(&self, name: &str) -> Result<String> {
        self.file(name).map(|bytes| crate::text::decode(&bytes))
    }

    /// A file that the manifest names.
    pub(crate) fn file(&self, name: &str) -> Result<Vec<u8>> {
        let path = self.inside(name)?;
        read_file(&path).map_err(Error::unreadable(&path))
    }

    /// The path of such a file, which must lie within the bundle.
    fn inside(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name);
        let plain = Path::new(name)
            .components()
            .all(|it| matches!(it, Component::Normal(_) | Component::CurDir));
        if !plain
            || !path
                .canonicalize()
                .map_err(Error::unreadable(&path))?
                .starts_with(self.folder.canonicalize().map_err(Error::unreadable(&path))?)
        {
            return Err(Error::input(
                &self.path(MANIFEST),
                format!("the file {name:?} is outside the bundle"),
            ));
        }
        Ok(path)
    }
}
