//! The shader graph: import, emit, evaluate, cost and rules. Nothing here touches a GPU.

mod cost;
mod emit;
mod evaluate;
mod fold;
mod graph;
mod import;
mod interface;
mod program;
mod rules;
#[cfg(test)]
mod tests;

pub use cost::ShaderCost;
pub use emit::Emitted;
#[cfg(test)]
pub use evaluate::FUNCTIONS;
pub use evaluate::{Evaluation, Fragment, Fragments, Lanes, Resources, UniformWords};
pub use interface::{Interface, Slot, Validated, Values};
pub use program::Shader;
pub use rules::edits;

/// Bind groups. Every shader that lodsmith reads or writes keeps to these.
pub mod group {
    pub const FRAME: u32 = 0;
    pub const OBJECT: u32 = 1;
    pub const MATERIAL: u32 = 2;
    pub const PARAMETERS: u32 = 3;
}

#[derive(Debug, thiserror::Error)]
pub enum ShaderError {
    #[error("invalid WGSL: {0}")]
    Invalid(String),
    #[error("the shader uses {0}, which lodsmith cannot read")]
    Unsupported(String),
}

fn unsupported<T>(what: impl ToString) -> Result<T, ShaderError> {
    Err(ShaderError::Unsupported(what.to_string()))
}
