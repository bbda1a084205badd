//! The shader graph: import, emit, evaluate, cost and rules. Nothing here touches a GPU.

mod cost;
mod emit;
mod evaluate;
mod fold;
mod graph;
mod import;
mod interface;
mod parameters;
mod program;
mod rules;
mod source;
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
pub use interface::{Attribute, Block, Element, Interface, SamplerSlot, Slot, TextureSlot, Values};
pub use parameters::{ParameterStage, overrides, widened};
pub use program::Shader;
pub use rules::{Built, Change, EditId, Edits, Renormalisation, Rule};
pub use source::{Language, Stages, Unit, words};
pub use transition::BLEND;

/// Why a shader cannot be read.
#[derive(Debug, thiserror::Error)]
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
