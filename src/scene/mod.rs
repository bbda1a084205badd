//! What is drawn and how it is looked at: materials bound to shaders, views and lights.

mod camera;
mod material;
mod views;

pub use camera::{Camera, Framing, Lens};
pub use material::Shading;
#[cfg(test)]
pub use material::{GLTF_WGSL, overrides};
pub use views::{Elevation, Purpose, View};

use crate::asset::Asset;
use crate::error::{Error, Result};

/// An asset with a shader for each of its materials.
pub struct Scene {
    pub asset: Asset,
    /// One for each of the asset's materials.
    pub shadings: Vec<Shading>,
}

impl Scene {
    pub fn new(asset: Asset) -> Result<Self> {
        let shadings =
            asset.materials.iter().map(Shading::gltf).collect::<std::result::Result<_, _>>();
        Ok(Self { shadings: shadings.map_err(|error| Error::input(&asset.path, error))?, asset })
    }
}
