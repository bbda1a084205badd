//! The bundle on disk: `lod.json`, `model.glb`, `shaders/` and `preview.png`.

mod manifest;
mod output;

use std::path::{Component, Path, PathBuf};

pub use manifest::{Bindings, FORMAT, Level, Manifest, Material, Mode, Settings, digest, within};
pub use output::{Destination, check_export, write_export};

use crate::asset::{Asset, read_file};
use crate::error::{Error, Result};

pub const MANIFEST: &str = "lod.json";
pub const MODEL: &str = "model.glb";
pub const PREVIEW: &str = "preview.png";
pub const SHADERS: &str = "shaders";

/// A bundle whose manifest has been read and checked.
pub struct Bundle {
    pub manifest: Manifest,
    folder: PathBuf,
}

impl Bundle {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let text = read_file(&path).map_err(|error| {
            Error::input(folder, format!("is not a bundle: cannot read {MANIFEST}: {error}"))
        })?;
        let manifest = Manifest::parse(&text).map_err(|message| Error::input(&path, message))?;
        Ok(Self { manifest, folder: folder.to_owned() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn model(&self) -> Result<Asset> {
        Asset::load(&self.path(MODEL), None)
    }

    /// The text of a shader that the manifest names. It must lie within the bundle.
    pub fn shader(&self, name: &str) -> Result<String> {
        let path = self.path(name);
        let unreadable =
            |error: std::io::Error| Error::input(&path, format!("cannot read it: {error}"));
        let plain = Path::new(name)
            .components()
            .all(|it| matches!(it, Component::Normal(_) | Component::CurDir));
        if !plain
            || !path
                .canonicalize()
                .map_err(unreadable)?
                .starts_with(self.folder.canonicalize().map_err(unreadable)?)
        {
            return Err(Error::input(
                &self.path(MANIFEST),
                format!("the shader {name:?} is outside the bundle"),
            ));
        }
        String::from_utf8(read_file(&path).map_err(unreadable)?)
            .map_err(|_| Error::input(&path, "is not UTF-8 text"))
    }
}
