//! The wgpu device, drawing, references, the error metric and timing.

mod adapter;
mod bindings;
mod compiled;
mod cull;
mod frame;
mod gpu;
mod instancing;
mod lookout;
mod mesh;
mod metric;
mod pass;
mod passes;
mod program;
mod reference;
mod renderer;
mod resources;
#[cfg(test)]
mod tests;
mod timing;
pub mod visibility;
mod witness;

pub use adapter::{ADAPTER_VARIABLE, Adapter, adapters};
pub use bindings::{Kind, Layout};
pub use frame::{Crowd, Drawable, Frame};
pub use lookout::Lookout;
pub use mesh::Mesh;
pub use metric::{COLOR_WGSL, Picture};
pub use pass::clear;
pub use passes::{Mismatch, Written};
pub use program::{Program, ViewGroups};
pub use reference::{Measurement, Portable, Reference, SUPERSAMPLED};
pub use renderer::{Renderer, Sampling};
pub use timing::{Timing, time_draws, time_in_turns};
pub use witness::Witness;
