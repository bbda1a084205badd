//! What `chain.json` holds.

use serde::Serialize;

use crate::bundle::{Bindings, Material};
use crate::shader::Change;

/// What [`simplify_shader`](crate::simplify_shader()) found. Its folder holds this as `chain.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimplifiedShaders {
    /// The release of lodsmith that made it.
    pub generator: String,
    /// The size that costs and errors are given for.
    pub pixels: f64,
    /// The error that a bake would allow at that size.
    pub budget: f64,
    /// The source, and then ever cheaper variants whose errors never fall.
    pub variants: Vec<SimplifiedShader>,
    /// The materials that the object is drawn with.
    pub materials: Vec<Material>,
    /// What the errors do not cover.
    pub warnings: Vec<String>,
    /// If they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timings: Option<SearchTimings>,
    pub(super) files: Vec<String>,
}

/// One step of the chain: a shader for each material.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimplifiedShader {
    /// The WGSL file that this step changes, relative to the folder. Where it changes several
    /// materials' shaders, the one that saves most.
    pub file: String,
    /// The modelled cost of shading, for each fragment, with the vertices' share included.
    pub cost: f64,
    /// The part of that which is the fragment stage's.
    pub fragment_cost: f64,
    /// The error, measured by drawing on views that the search did not see.
    pub error: f64,
    /// The rule of the last of `changes`. It is `source` for the source, and `move-to-parameter`
    /// where the only change is that work on uniforms has moved to the parameter stage.
    pub rule: String,
    /// All that `file` does otherwise than its source.
    pub changes: Vec<Change>,
    /// For each of the materials, its WGSL file.
    pub shaders: Vec<String>,
    /// What each of those reads.
    pub bindings: Vec<Bindings>,
    /// The median time of a draw at the chain's size, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub draw_ms: Option<f64>,
}

/// How fast candidates were scored.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SearchTimings {
    /// How many the search scored on the CPU.
    pub candidates: usize,
    /// The time of the search, with all its preparation.
    pub search_seconds: f64,
    /// How many variants were compiled.
    pub compiled: usize,
    /// The time of compiling those and drawing each once.
    pub compile_seconds: f64,
}
