//! Changes that make a shader cheaper and leave its image alone. Crawford and O'Boyle,
//! "Specialization Opportunities in Graphical Workloads" (2019).

mod analysis;
mod bounds;
mod constants;
mod elements;
mod layout;
mod linear;
mod prune;
mod varyings;

use serde::{Deserialize, Serialize};

use super::cost::ShaderCost;
use super::graph::Graph;
use super::program::Shader;
pub use analysis::{Analysis, Elements};
pub use bounds::Bounds;
pub use constants::{Components, Constants, Folded};
pub use layout::MovedUniform;

/// One of the changes that specialising makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Specialization {
    /// Constant uniforms become literals, and the branches that they decide go.
    FoldUniforms,
    /// So do vertex attributes that are the same at every vertex.
    FoldAttributes,
    /// And texture channels that are the same at every texel.
    FoldChannels,
    /// The same within what computes the clip position.
    FoldPosition,
    /// Components that nothing reads are not computed.
    PruneElements,
    /// Work on the material's uniforms alone moves to the parameter stage.
    HoistUniforms,
    /// Work that is linear in the varyings moves to the vertex stage, where that is cheaper.
    MoveToVertex,
    /// Short varyings share locations.
    PackVaryings,
    /// Blocks keep only what is read.
    CompactBlocks,
}

impl Specialization {
    /// Those that leave every value where it is.
    pub(crate) const FOLDS: [Self; 3] =
        [Self::FoldUniforms, Self::FoldAttributes, Self::FoldChannels];
    pub(crate) const ALL: [Self; 9] = [
        Self::FoldUniforms,
        Self::FoldAttributes,
        Self::FoldChannels,
        Self::FoldPosition,
        Self::PruneElements,
        Self::HoistUniforms,
        Self::MoveToVertex,
        Self::PackVaryings,
        Self::CompactBlocks,
    ];
}

impl std::fmt::Display for Specialization {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(serde_json::json!(self).as_str().unwrap_or_default())
    }
}

/// How to specialise a shader.
#[derive(Clone, Copy)]
pub struct Specializing<'a> {
    pub constants: &'a Constants,
    /// Whether a full shader may lose bindings and attributes, and have its blocks laid out anew.
    pub changes_layout: bool,
    /// What a shader adds to the cost of a frame.
    pub price: &'a dyn Fn(ShaderCost) -> f64,
}

pub struct Specialized {
    pub shader: Shader,
    /// Those that changed anything.
    pub applied: Vec<Specialization>,
    pub folded: Folded,
    pub layout: Vec<MovedUniform>,
}

impl Shader {
    /// Makes those of the `allowed` changes that it can.
    pub fn specialized(&self, how: Specializing, allowed: &[Specialization]) -> Specialized {
        use Specialization::*;
        let is_full = self.keeps_layout();
        let mut start = self.clone();
        if is_full && how.changes_layout {
            start = Self {
                notes: self.notes.clone(),
                ..self.moved(Graph::above(&self.graph).unfixed(), |id| id)
            };
        }
        let mut done = start.folded(how.constants, allowed);
        for &step in allowed {
            let shader = &done.shader;
            let changed = match step {
                FoldUniforms | FoldAttributes | FoldChannels | FoldPosition => None,
                PruneElements => shader.pruned(),
                HoistUniforms => Some(Self { hoists: !shader.keeps_layout(), ..shader.clone() })
                    .filter(|it| it.parameter_stage().is_some()),
                MoveToVertex => shader.with_linear_work_moved(how.price),
                PackVaryings => shader.with_packed_varyings(),
                CompactBlocks => {
                    shader.compacted(&how.constants.roles, is_full).map(|(shader, layout)| {
                        done.layout = layout;
                        shader
                    })
                }
            };
            if let Some(shader) = changed {
                done.shader = shader;
                done.applied.push(step);
            }
        }
        done
    }
}
