//! The shader graph: import, emit, evaluate, cost, rules, specialise and partition. Nothing here touches a GPU.

mod cost;
mod emit;
mod evaluate;
mod fold;
mod graph;
mod import;
mod interface;
mod parameters;
#[cfg(feature = "baker")]
mod partition;
mod program;
mod quads;
mod rules;
mod source;
mod specialize;
mod target;
#[cfg(test)]
mod tests;
mod transition;
#[cfg(feature = "baker")]
pub mod translate;

use std::sync::Arc;

pub use cost::{ShaderCost, Weights};
pub use emit::Function;
#[cfg(test)]
pub use evaluate::FUNCTIONS;
pub use evaluate::{Evaluation, Fragment, Fragments, LANES, Lanes, Layers, Resources};
pub use graph::{Kind, Type};
pub use import::{Feeding, Finish, Import, LIGHT_FUNCTION};
pub use interface::{
    Attribute, Block, Element, Interface, SamplerSlot, Slot, TextureSlot, Values, own_location,
    saved_number,
};
pub use parameters::{ParameterStage, overrides, widened};
#[cfg(feature = "baker")]
pub use partition::{Algorithm, Partitioning, Pass};
pub use program::Shader;
pub use rules::{Built, Change, EditId, Edits, Renormalisation, Rule};
pub use source::{Language, Stages, Unit, words};
pub use specialize::{
    Analysis, Bounds, Components, Constants, Elements, Folded, MovedUniform, Specialization,
    Specializing,
};
pub use target::{Target, Usage};
pub use transition::BLEND;

/// The most passes that a shader is split into.
pub const MAX_PASSES: usize = 512;
/// WebGPU's default limit is 16, and `front_facing` counts as one.
pub const MAX_VARYINGS: usize = 15;

/// Why a shader cannot be read.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ShaderError {
    /// Begins with the line, if one is at fault.
    pub message: String,
    /// The file of that line, as its [`Unit`] names it.
    pub file: Option<Arc<str>>,
    /// Whether the shader is valid, and only the graph cannot hold it.
    pub is_valid: bool,
}

impl ShaderError {
    pub fn invalid(message: impl ToString) -> Self {
        Self { message: message.to_string(), file: None, is_valid: false }
    }
}

type Result<T> = std::result::Result<T, ShaderError>;

fn unsupported<T>(what: impl std::fmt::Display) -> Result<T> {
    Err(ShaderError { message: format!("it uses {what}"), file: None, is_valid: true })
}
