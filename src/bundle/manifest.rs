//! `lod.json`. `docs/bundle.md` describes it for those who read it without this crate.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::scene::{Elevation, Lens};

/// The version of the format that this release writes.
pub const FORMAT: u32 = 1;

/// The largest level that is drawn. Its reference has four times as many samples a side.
const MAX_PIXELS: f64 = 1024.0;

/// What a bundle holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of the bundle format.
    pub format: u32,
    /// The release of lodsmith that baked it.
    pub generator: String,
    /// The graphics adapter that measured its errors.
    pub adapter: String,
    /// What it was baked with.
    pub settings: Settings,
    /// The centre of the object's bounding sphere, in the source's coordinates.
    pub center: [f64; 3],
    /// The radius of that sphere.
    pub radius: f64,
    /// The materials that the object is drawn with.
    pub materials: Vec<Material>,
    /// From the nearest to the farthest. The first is the source.
    pub levels: Vec<Level>,
    /// What the errors do not cover.
    pub warnings: Vec<String>,
    /// A checksum of level 0's shaders, which every error is measured against.
    pub(crate) source_digest: String,
}

/// What a bake may simplify.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// Meshes and shaders, sharing one budget.
    #[default]
    Joint,
    /// Meshes only.
    Mesh,
    /// Shaders only.
    Shader,
}

/// What a bake makes, and what its errors mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// What may be simplified. Default: both meshes and shaders.
    pub mode: Mode,
    /// The error allowed at the farthest level, above 0 and at most 1. Default: 0.1.
    pub max_error: f64,
    /// How the budget grows with distance, from 0 (at once) to 1 (in proportion). Default: 0.5.
    pub exponent: f64,
    /// Levels before merging, the source included, from 2 to 32. Default: 10.
    pub levels: usize,
    /// The vertical field of view that distances are given for, in degrees. Default: 60.
    pub field_of_view: f64,
    /// The screen height that distances are given for, in pixels. Default: 1080.
    pub screen_height: u32,
    /// Chooses the views. The same input, settings and adapter give the same bytes. Default: 0.
    pub seed: u64,
    /// The lowest and highest angle above the horizon that the object is seen from, in degrees.
    /// Errors hold for these views only. Default: -90 and 90.
    #[serde(default = "all_round")]
    pub elevation: [f64; 2],
}

fn all_round() -> [f64; 2] {
    [-90.0, 90.0]
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::Joint,
            max_error: 0.1,
            exponent: 0.5,
            levels: 10,
            field_of_view: 60.0,
            screen_height: 1080,
            seed: 0,
            elevation: all_round(),
        }
    }
}

impl Settings {
    /// Returns the band of views, which only valid settings have.
    pub(crate) fn check(&self) -> Result<Elevation, String> {
        if !(self.max_error > 0.0 && self.max_error <= 1.0) {
            return Err(format!(
                "the maximum error must be above 0 and at most 1, not {}",
                self.max_error
            ));
        }
        within("the exponent", self.exponent, 0.0, 1.0)?;
        within("the number of levels", self.levels as f64, 2.0, 32.0)?;
        within("the field of view", self.field_of_view, 10.0, 120.0)?;
        within("the screen height", self.screen_height.into(), 480.0, 8640.0)?;
        Elevation::new(self.elevation)
    }

    pub(crate) fn lens(&self) -> Lens {
        Lens { field_of_view: self.field_of_view, screen_height: self.screen_height.into() }
    }
}

/// A glTF material as one set of primitives uses it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Material {
    /// Its index in `model.glb`; `None` for glTF's default material.
    pub index: Option<usize>,
    /// Its name in `model.glb`.
    pub name: Option<String>,
    /// Whether these are the primitives that have `COLOR_0`.
    pub vertex_colors: bool,
    /// The values of its uniforms by path, such as `material.roughness`. Others are zero.
    pub uniforms: BTreeMap<String, Vec<f32>>,
}

/// A mesh and its shaders, and the distance at which they take over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Level {
    /// The projected diameter of the bounding sphere at `distance`.
    pub pixels: f64,
    /// From the camera to the sphere's centre, in the source's units. Level 0 serves nearer too.
    pub distance: f64,
    /// Triangles as drawn, instances included.
    pub triangles: usize,
    /// Vertices as drawn.
    pub vertices: usize,
    /// For each of the manifest's materials, its WGSL file, relative to the bundle.
    pub shaders: Vec<String>,
    /// What each of those shaders reads.
    pub bindings: Vec<Bindings>,
    /// The modelled cost of drawing the level at `pixels`, in scalar operations.
    pub cost: f64,
    /// The same for the source.
    pub source_cost: f64,
    /// The error at `pixels`, measured on views that the search did not see.
    pub error: f64,
    /// The error that was allowed.
    pub budget: f64,
}

/// What one shader reads, and what it costs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bindings {
    /// glTF attribute names, with the shader location of each.
    pub attributes: BTreeMap<String, u32>,
    /// The names of its textures and samplers, with the index of each one's texture in `model.glb`.
    pub textures: BTreeMap<String, usize>,
    /// The values of its `parameters` block by path.
    pub parameters: BTreeMap<String, Vec<f32>>,
    /// The modelled cost of one vertex, in scalar operations.
    pub vertex_cost: f64,
    /// The modelled cost of one fragment.
    pub fragment_cost: f64,
}

impl Manifest {
    pub(super) fn parse(text: &[u8]) -> Result<Self, String> {
        let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text);
        let json: serde_json::Value = serde_json::from_slice(text)
            .map_err(|error| format!("is not valid UTF-8 JSON: {error}"))?;
        match json["format"].as_u64() {
            Some(format) if format == u64::from(FORMAT) => {}
            Some(format) => {
                return Err(format!(
                    "has format {format}, and this release of lodsmith reads format {FORMAT}"
                ));
            }
            None => return Err("has no format number, so it is not a bundle's manifest".to_owned()),
        }
        let manifest: Self =
            serde_path_to_error::deserialize(json).map_err(|error| error.to_string())?;
        manifest.settings.check().map_err(|message| format!("settings: {message}"))?;
        if manifest.levels.is_empty() {
            return Err("levels: must hold at least the source".to_owned());
        }
        for (number, level) in manifest.levels.iter().enumerate() {
            within(&format!("levels[{number}].pixels"), level.pixels, 1.0, MAX_PIXELS)?;
            within(&format!("levels[{number}].budget"), level.budget, 0.0, 1.0)?;
            let materials = manifest.materials.len();
            if level.shaders.len() != materials || level.bindings.len() != materials {
                return Err(format!(
                    "levels[{number}]: needs one shader and its bindings for each of {materials} materials"
                ));
            }
        }
        Ok(manifest)
    }
}

pub fn within(what: &str, value: f64, low: f64, high: f64) -> Result<(), String> {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    Err(format!("{what} must be from {low} to {high}, not {value}"))
}

/// FNV-1a over the visible ASCII characters, so that a change of line endings is no change.
pub fn digest<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let bytes = texts.into_iter().flat_map(str::bytes).filter(u8::is_ascii_graphic);
    let hash = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}
