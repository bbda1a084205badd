//! What is drawn and how it is looked at: scene files, materials bound to shaders, views and lights.

mod camera;
mod constants;
mod deferred;
mod file;
mod glints;
#[cfg(feature = "baker")]
mod passes;
mod profile;
mod rods;
mod roles;
mod settings;
mod shading;
mod shot;
mod source;
mod stand_in;
mod supplied;
#[cfg(test)]
pub mod tests;
mod textures;
mod views;
mod walk;
mod wiring;

use std::path::{Path, PathBuf};

pub use camera::{Camera, Framing, Lens};
pub use constants::constant_channels;
pub use deferred::fused;
pub use file::{
    File, Input, Item, TraceSummary, check_value, is_scene_file, model_of, object_folder,
    read_setting,
};
pub use profile::CostProfile;
pub use roles::{LIGHTS, Role, Situation};
pub use settings::{
    Mode, Overrides, PairSearch, Quality, SearchMethod, Settings, ShaderForm, ShaderSearch,
};
pub use shading::{Code, Packer, Sample, Shading};
pub use shot::Shot;
pub use source::Source;
pub use stand_in::material as stand_in;
#[cfg(test)]
pub use supplied::gltf as gltf_unit;
pub use supplied::{
    Pass, SURFACE, authors_text, overrides as gltf_overrides, surface as surface_unit,
};
pub use textures::{Images, TextureIds, decode as decode_texture};
pub use views::{Elevation, Purpose, View, World};
pub use walk::{Extra, Spot, Walk};
pub use wiring::{ShaderKind, TextureSource, Wiring};

use crate::asset::{Asset, Material, Model};
use crate::error::{Error, Result};

/// An asset with a shader for each of its materials.
pub struct Scene {
    /// The scene file, or else the asset.
    pub path: PathBuf,
    pub asset: Asset,
    /// One for each of the asset's materials, as are the next two.
    pub shadings: Vec<Shading>,
    pub sources: Vec<Source>,
    /// What the mesh simplifier draws with.
    pub stand_ins: Vec<Material>,
    /// The scene file's, as is the next.
    overrides: Overrides,
    pub walk: Walk,
    /// All that a scene file says besides its settings.
    pub content: String,
    pub images: Images,
    /// The asset's, and those about its shaders.
    pub warnings: Vec<String>,
    pub trace: Option<TraceSummary>,
    /// The model as vertex stages displace it, if any does.
    displaced: Option<Model>,
}

impl Scene {
    /// Reads a scene file or a glTF file that draws triangles. The glTF's URIs may also reach files under
    /// `root`.
    pub fn load(path: &Path, root: Option<&Path>) -> Result<Self> {
        Input { path, root, trace: None, object: None }.load()?.with_triangles()
    }

    /// Its own, but for those that are `given`.
    pub fn settings(&self, given: &Overrides) -> Settings {
        given.clone().over(self.overrides.clone()).settings()
    }

    /// Refuses a scene that has none.
    pub fn with_triangles(self) -> Result<Self> {
        match self.asset.model.parts.is_empty() {
            true => Err(Error::input(
                &self.asset.path,
                "the default scene draws no triangles, so there is nothing to work on",
            )),
            false => Ok(self),
        }
    }

    /// An asset with the built-in material.
    pub fn new(asset: Asset) -> Self {
        let shadings: Vec<Shading> = asset.materials.iter().map(Shading::gltf).collect();
        Self {
            sources: asset
                .materials
                .iter()
                .zip(&shadings)
                .map(|(material, it)| Source::gltf(material, it))
                .collect(),
            stand_ins: asset
                .materials
                .iter()
                .zip(&shadings)
                .map(|(material, it)| stand_in(material, it, None))
                .collect(),
            overrides: Overrides::default(),
            walk: Walk::default(),
            images: Images::default(),
            warnings: asset.warnings.clone(),
            trace: None,
            displaced: None,
            content: String::new(),
            path: asset.path.clone(),
            shadings,
            asset,
        }
    }

    /// That of its file, without the extension.
    pub fn name(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Refuses a scene that draws any material otherwise than its glTF file says.
    pub fn require_plain_gltf(&self) -> Result<()> {
        let is_plain = |(own, it): &(&Material, &Shading)| {
            it.wiring == Wiring::gltf() && it.values == Shading::gltf(own).values
        };
        let Some((material, _)) =
            self.asset.materials.iter().zip(&self.shadings).find(|it| !is_plain(it))
        else {
            return Ok(());
        };
        let name = material.name.as_deref().unwrap_or_default();
        Err(Error::input(
            &self.path,
            format!(
                "the material `{name}` has a shader, uniforms or a pipeline from the scene, which glTF cannot hold; use `--shaders code`"
            ),
        ))
    }

    /// A fault of one material's shader.
    pub fn blame(&self, material: usize, fault: impl std::fmt::Display) -> Error {
        Error::input(&self.path, format!("{} {fault}", self.shader_of(material)))
    }

    /// How messages name a material's shader.
    pub fn shader_of(&self, material: usize) -> String {
        match &self.asset.materials[material].name {
            Some(name) => format!("the shader of the material `{name}`"),
            None => format!("the shader of material {material}"),
        }
    }

    /// Prices its shaders, and so all that are made from them.
    pub fn weigh(&mut self, profile: &CostProfile) {
        self.sources.iter_mut().for_each(|source| source.weigh(profile));
    }

    /// The source's triangles, where they are drawn.
    pub fn shape(&self) -> &Model {
        self.displaced.as_ref().unwrap_or(&self.asset.model)
    }

    pub fn world(&self) -> World {
        World::of(&self.asset, &self.shadings)
    }

    /// Views that no search has seen, for a job that works at one size.
    pub fn fresh_views(&self, count: usize, settings: &Settings) -> Result<Vec<View>> {
        let views = View::fresh(count, &mut Purpose::Check(0).random(settings.seed));
        Ok(self.world().situate(settings.check().map_err(Error::Options)?, views))
    }
}

impl World {
    pub fn of<'a>(asset: &Asset, shadings: impl IntoIterator<Item = &'a Shading>) -> Self {
        match shadings.into_iter().all(|shading| shading.wiring.kind == ShaderKind::Gltf) {
            true => Self::Anywhere,
            false => Self::Source(asset.bounds()),
        }
    }
}
