//! Assets for the unit tests.

#[path = "../../examples/make_models/writer.rs"]
mod writer;

use std::path::PathBuf;

use nalgebra::Vector3;
use serde_json::{Value, json};
pub use writer::{Gltf, Shape, png};

use super::{Asset, Level, Model};
use crate::error::Result;

pub fn try_load(bytes: &[u8]) -> Result<Asset> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("asset.glb");
    std::fs::write(&path, bytes).unwrap();
    Asset::load(&path, None, None)
}

pub fn load(gltf: &Gltf) -> Asset {
    try_load(&gltf.glb()).unwrap()
}

/// A square from -1 to 1 that faces +Z, with UVs as an image has them.
pub fn square(cells: u32) -> Shape {
    Shape::grid(cells, cells, |u, v| Vector3::new(2.0 * u - 1.0, 1.0 - 2.0 * v, 0.0))
}

/// A material with all five maps, each of them smooth and different.
pub fn rich_material(gltf: &mut Gltf) -> Value {
    let wave = |x: f32| 0.5 + 0.5 * (std::f32::consts::TAU * x).sin();
    json!({
        "pbrMetallicRoughness": {
            "baseColorTexture": gltf.texture(32, |u, v| [wave(2.0 * u), wave(v), 0.5, wave(2.0 * u + 3.0 * v)]),
            "metallicRoughnessTexture": gltf.texture(16, |u, v| [0.0, 0.4 + 0.4 * wave(u), wave(v), 1.0]),
        },
        "normalTexture": gltf.texture(16, |u, v| [0.4 + 0.2 * wave(u), 0.4 + 0.2 * wave(2.0 * v), 0.95, 1.0]),
        "occlusionTexture": gltf.texture(8, |u, _| [0.6 + 0.4 * wave(u), 0.0, 0.0, 1.0]),
        "emissiveTexture": gltf.texture(8, |_, v| [0.2 * wave(v), 0.0, 0.1, 1.0]),
        "emissiveFactor": [1, 1, 1],
    })
}

/// A file of the corpus, or `None` and a word on standard error if there is no corpus.
pub fn corpus(path: &str) -> Option<PathBuf> {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
    if !folder.is_dir() {
        // Past the test harness, which hides what passing tests print.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"skipped: there is no ../shared/corpus\n",
        );
        return None;
    }
    Some(folder.join(path))
}

impl Asset {
    /// The GLB with levels, and their own materials.
    pub fn with_levels(&self, levels: &[Level]) -> Result<(Vec<u8>, Vec<Vec<super::Material>>)> {
        let mut writer = self.writer();
        let materials = self.add_levels(&mut writer, levels)?;
        Ok((self.finish(writer)?, materials))
    }

    /// The GLB with levels that keep the source's materials, each with its coverage.
    pub fn with_models(&self, levels: &[(&Model, f64)]) -> Result<Vec<u8>> {
        let level = |&(model, coverage)| Level { model, materials: None, coverage };
        self.with_levels(&Vec::from_iter(levels.iter().map(level))).map(|(glb, _)| glb)
    }
}
