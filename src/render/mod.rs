//! The wgpu device, drawing, references and the error metric.

mod bindings;
mod compiled;
mod gpu;
mod metric;
mod pass;
mod program;
mod reference;
mod renderer;
mod resources;
#[cfg(test)]
mod tests;
pub mod visibility;

pub use bindings::{Kind, Layout};
pub use metric::{COLOR_WGSL, Picture};
pub use pass::clear;
pub use program::{Program, ViewGroups};
pub use reference::{Measurement, Reference, SUPERSAMPLED};
pub use renderer::{Drawable, Mesh, Renderer, Sampling};
