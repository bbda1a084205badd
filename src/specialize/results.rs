//! What `specialized.json` holds.

use serde::Serialize;

use crate::bundle::{Bindings, Material};
use crate::scene::TraceSummary;
use crate::shader::{Analysis, Bounds, Specialization};

/// What [`specialize`](crate::specialize()) made. Its folder holds this as `specialized.json`.
///
/// Costs are modelled for each fragment at level 0's size, with the vertices' share included.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SpecializedShaders {
    /// The release of lodsmith that made it.
    pub generator: String,
    /// That of the source's shaders, with both arms of every branch.
    pub cost_before: f64,
    /// That of the specialised ones.
    pub cost_after: f64,
    /// The largest difference from the source in any channel of any pixel, found by drawing both.
    pub max_difference: f64,
    /// What they would cost if more were constant.
    pub bounds: Bounds,
    /// The share of the uniforms' scalars that are read and never change.
    pub constant_uniforms: f64,
    /// What the trace shows, if there is one.
    pub trace: Option<TraceSummary>,
    /// For each of the materials.
    pub shaders: Vec<SpecializedShader>,
    /// The materials that the object is drawn with, and what is folded of each.
    pub materials: Vec<Material>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// The median time of a draw with the source's shaders and with these, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub draw_ms: Option<[f64; 2]>,
    pub(super) files: Vec<String>,
}

/// One material's specialised shader.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SpecializedShader {
    /// Its WGSL file, relative to the folder.
    pub file: String,
    /// What it reads, and where its uniforms have moved.
    pub bindings: Bindings,
    /// That of its source, for each of the material's own fragments.
    pub cost_before: f64,
    /// Its own.
    pub cost_after: f64,
    /// From its source.
    pub max_difference: f64,
    /// The changes that were made.
    pub applied: Vec<Specialization>,
    /// Those that were left out, because they round otherwise and that showed.
    pub refused: Vec<Specialization>,
    /// Of its source. `None` for one that is kept whole.
    pub analysis: Option<Analysis>,
}
