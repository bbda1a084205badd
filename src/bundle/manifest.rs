//! `lod.json`. `docs/bundle.md` describes it for those who read it without this crate.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::asset::MaterialKey;
use crate::scene::{Framing, Settings, Wiring};
use crate::shader::{Folded, Interface, MAX_PASSES, MovedUniform};
use crate::text::within;

/// The version of the format that this release writes.
pub const FORMAT: u32 = 1;

/// What a bundle holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
    /// Level 0 with specialised shaders, which draw what the source's do. An engine may use it in its
    /// place.
    #[serde(default)]
    pub specialized: Option<Level>,
    /// Why the source is the only level, in a sentence, if it is.
    #[serde(default)]
    pub note: Option<String>,
    /// For a bake of each root node by itself: their manifests. The rest then describes the whole source.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub objects: Vec<Manifest>,
    /// The root node that it is for, if it is one of those.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<RootNode>,
    /// How they were found. Older bundles do not say.
    #[serde(default)]
    pub search: Option<SearchSummary>,
    /// What the errors do not cover.
    pub warnings: Vec<String>,
    /// A checksum of level 0's shaders, which every error is measured against.
    pub(crate) source_digest: String,
    /// All the bundle's other files.
    #[serde(default)]
    pub(crate) files: Vec<String>,
}

/// A root node of `model.glb`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct RootNode {
    /// Its index there.
    pub index: usize,
    /// Its name there.
    pub name: Option<String>,
}

impl std::fmt::Display for RootNode {
    /// Its name, or else its index.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name.as_deref().unwrap_or(&self.index.to_string()))
    }
}

/// What the search for pairs did, before its levels were merged and checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct SearchSummary {
    /// How many pairs it measured, over all distances.
    pub evaluations: usize,
    /// For each initial level, the modelled cost of the cheapest pair that it found.
    pub costs: Vec<f64>,
    /// The sum of the image differences at the switches of the smoothest path. Only a bake with a
    /// report measures it.
    pub transition_error: Option<f64>,
    /// The same for the cheapest pair at every distance.
    pub cheapest_transition_error: Option<f64>,
}

/// A glTF material as one set of primitives uses it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Material {
    /// Its index in `model.glb`; `None` for glTF's default material.
    pub index: Option<usize>,
    /// Its name in `model.glb`.
    pub name: Option<String>,
    /// Whether these are the primitives that have `COLOR_0`.
    pub vertex_colors: bool,
    /// The values of its uniforms by path, such as `material.roughness`. Others are zero.
    pub uniforms: BTreeMap<String, Vec<f64>>,
    /// What no level simplifies in its shader, in sentences.
    #[serde(default)]
    pub kept: Vec<String>,
    /// What its shaders other than level 0's have built in.
    #[serde(default)]
    pub folded: Folded,
    #[serde(default = "Wiring::gltf")]
    pub(crate) wiring: Wiring,
    /// The author's files, where level 0 is a translation of them.
    #[serde(default)]
    pub(crate) originals: Vec<String>,
    /// The file of samples that its parameter stages run on.
    #[serde(default)]
    pub(crate) samples: Option<String>,
}

/// A mesh and its shaders, and the distance at which they take over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
    /// Its draw calls: one for each primitive of each instance. It is 0 in bundles that do not say.
    #[serde(default)]
    pub draws: usize,
    /// The memory of the textures that its shaders read, with their mip levels and at four bytes a
    /// texel. It is 0 in bundles that do not say.
    #[serde(default)]
    pub texture_bytes: usize,
    /// For each of the manifest's materials, its WGSL file, relative to the bundle.
    pub shaders: Vec<String>,
    /// What each of those shaders reads.
    pub bindings: Vec<Bindings>,
    /// For each material, a shader that blends into the next level's; `None` where that is the
    /// same, or is a plain glTF material. Empty in the last level.
    #[serde(default)]
    pub transitions: Vec<Option<Transition>>,
    /// The modelled cost of drawing the level at `pixels`, in scalar operations.
    pub cost: f64,
    /// The same for the source.
    pub source_cost: f64,
    /// The error at `pixels`, measured on views that the search did not see.
    pub error: f64,
    /// The error that was allowed.
    pub budget: f64,
}

/// A shader that blends one level's into the next's, as its uniform `lod_blend` goes from 0 to 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Transition {
    /// Its WGSL file, relative to the bundle.
    pub shader: String,
    /// What it reads.
    pub bindings: Bindings,
    /// How much more a fragment costs than with the dearer of the two, as a share of that.
    pub overhead: f64,
}

/// What one shader reads, and what it costs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Bindings {
    /// glTF attribute names, with the shader location of each.
    pub attributes: BTreeMap<String, u32>,
    /// The names of its textures and samplers, with the index of each one's texture in `model.glb`.
    pub textures: BTreeMap<String, usize>,
    /// The names of its textures that are image files of the scene.
    #[serde(default)]
    pub images: Vec<String>,
    /// The values of its parameters by path, for the material as it was baked.
    pub parameters: BTreeMap<String, Vec<f64>>,
    /// The glTF material that takes the place of the source's. `parameters` are then its uniforms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) material: Option<MaterialKey>,
    /// The passes that work those out.
    #[serde(default)]
    pub(crate) parameter_stage: Vec<String>,
    /// Where it has the uniforms of each block that it lays out otherwise than its source.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layout: Vec<MovedUniform>,
    /// What to draw in its place on the bundle's [target](Settings::target), unless it fits that.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub passes: Vec<Pass>,
    /// The modelled cost of one vertex, in scalar operations and over all passes.
    pub vertex_cost: f64,
    /// The modelled cost of one fragment.
    pub fragment_cost: f64,
}

/// One draw of a shader that has been split. It takes the whole shader's uniforms and textures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Pass {
    /// Its WGSL file.
    pub file: String,
    /// The intermediate targets that it reads. Each is a texture called `lod_saved_` and its number.
    pub reads: Vec<usize>,
    /// Those that it writes, by location. Their format is `rgba32uint`.
    pub saves: Vec<usize>,
    /// If it saves none: for each of its locations, the whole shader's target that goes there.
    pub outputs: Vec<u32>,
}

impl Pass {
    pub(crate) fn new(file: String, interface: &Interface) -> Self {
        Self {
            file,
            reads: interface.restored(),
            saves: interface.saved(),
            outputs: interface.outputs(),
        }
    }
}

impl Manifest {
    /// The manifests that have its levels: those of its [objects](Self::objects), or else itself.
    pub fn each_object(&self) -> &[Self] {
        if self.objects.is_empty() { std::slice::from_ref(self) } else { &self.objects }
    }

    /// Its warnings, and those of its objects under their names.
    pub fn all_warnings(&self) -> Vec<String> {
        let of_objects = self.objects.iter().flat_map(|object| {
            object
                .node
                .iter()
                .flat_map(|node| object.warnings.iter().map(move |it| format!("{node}: {it}")))
        });
        self.warnings.iter().cloned().chain(of_objects).collect()
    }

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
        manifest.check()?;
        for (number, object) in manifest.objects.iter().enumerate() {
            let is_whole = object.node.is_none() || !object.objects.is_empty();
            let checked = if is_whole {
                Err("node: must name one root node".to_owned())
            } else {
                object.check()
            };
            checked.map_err(|message| format!("objects[{number}].{message}"))?;
        }
        Ok(manifest)
    }

    fn check(&self) -> Result<(), String> {
        self.settings.check().map_err(|message| format!("settings: {message}"))?;
        if !(1..=self.settings.levels).contains(&self.levels.len()) {
            return Err(format!(
                "levels: must hold the source, and at most {} in all",
                self.settings.levels
            ));
        }
        within("radius", self.radius, f64::MIN_POSITIVE, f64::MAX)?;
        let levels =
            self.levels.iter().enumerate().map(|(number, it)| (format!("levels[{number}]"), it));
        for (place, level) in
            levels.chain(self.specialized.iter().map(|it| ("specialized".to_owned(), it)))
        {
            within(&format!("{place}.pixels"), level.pixels, 1.0, Framing::MAX_PIXELS)?;
            within(&format!("{place}.budget"), level.budget, 0.0, 1.0)?;
            if level
                .bindings
                .iter()
                .any(|it| it.passes.len().max(it.parameter_stage.len()) > MAX_PASSES)
            {
                return Err(format!(
                    "{place}.bindings: a shader has more than {MAX_PASSES} passes"
                ));
            }
            let materials = self.materials.len();
            if level.shaders.len() != materials || level.bindings.len() != materials {
                return Err(format!(
                    "{place}: needs one shader and its bindings for each of {materials} materials"
                ));
            }
        }
        Ok(())
    }
}

/// FNV-1a over the visible ASCII characters, so that a change of line endings is no change.
pub fn digest<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let bytes = texts.into_iter().flat_map(str::bytes).filter(u8::is_ascii_graphic);
    let hash = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}

/// `INSTA_UPDATE=always` writes it anew, as it does the snapshots.
#[test]
fn the_schema_says_what_is_read() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/schemas/manifest.json");
    let schema = serde_json::to_string_pretty(&schemars::schema_for!(Manifest)).unwrap() + "\n";
    if std::env::var("INSTA_UPDATE").is_ok_and(|it| it == "always") {
        std::fs::write(path, &schema).unwrap();
    }
    assert!(crate::text::decode(&std::fs::read(path).unwrap()) == schema, "{path} is out of date");
}
