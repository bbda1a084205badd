//! One level of a bundle, read from its files.

use super::{Bindings, BoundMaterial, Bundle, MANIFEST};
use crate::asset::{Asset, Material, Model};
use crate::error::{Error, Result};
use crate::scene::Shading;

pub struct StoredLevel {
    pub model: Model,
    /// Its version of each of the manifest's materials, if it has its own.
    pub materials: Option<Vec<Material>>,
}

impl StoredLevel {
    /// What is bound to the shader of one of the manifest's materials.
    pub fn shading(&self, material: &BoundMaterial, bindings: &Bindings) -> Shading {
        let own = self.materials.as_ref().map(|all| Shading::gltf(&all[material.index()]));
        own.unwrap_or_else(|| material.shading.with_layout(&bindings.layout))
    }
}

impl Bundle {
    /// `asset` is its [model](Bundle::model).
    pub(crate) fn level(&self, asset: &Asset, number: usize) -> Result<StoredLevel> {
        let levels = &self.manifest.levels;
        let level = levels.get(number).ok_or_else(|| Error::no_level(number, levels.len()))?;
        let keys = Vec::from_iter(level.bindings.iter().filter_map(|it| it.material));
        if keys.is_empty() {
            return Ok(StoredLevel { model: asset.level(number)?, materials: None });
        }
        if keys.len() < level.bindings.len() {
            return Err(Error::input(
                &self.path(MANIFEST),
                format!("levels[{number}].bindings: some lack their `material`"),
            ));
        }
        let materials: Vec<Material> =
            keys.into_iter().map(|key| asset.material(key)).collect::<Result<_>>()?;
        Ok(StoredLevel { model: asset.level_in(number, &materials)?, materials: Some(materials) })
    }
}
