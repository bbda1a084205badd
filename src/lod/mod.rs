//! Chooses the levels from the two chains: Liang et al., "Automatic Mesh and Shader Level of
//! Detail", sections 5.3 and 6. Pure logic over an [`Evaluator`], so it is tested without a GPU.

mod boundary;
mod budget;
mod check;
mod cost;
mod grid;
mod merge;
mod path;
mod sweep;
#[cfg(test)]
mod tests;

pub use boundary::{near_cheapest, search_boundary};
pub use budget::{
    FARTHEST_PIXELS, GUIDE_REACH, NEAREST_PIXELS, Slot, VERIFY_ALLOWANCE, WORST_VIEW_ALLOWANCE,
    budget, guide, slots,
};
pub use check::check_level;
pub use cost::Workload;
pub use grid::search_grid;
pub use merge::merge_levels;
pub use path::{smoothest_path, transition_error};
pub use sweep::sweep_step;

use std::ops::Range;

use crate::error::Result;

/// A mesh and a choice of shaders, by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pair {
    pub mesh: usize,
    pub shader: usize,
}

impl Pair {
    /// Has no error by definition, so it is never measured.
    pub const SOURCE: Self = Self { mesh: 0, shader: 0 };
}

/// A pair, and the slot from which it is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub slot: usize,
    pub pair: Pair,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub error: f64,
    /// The share of the budget that is used, margins included. A pair holds up to 1.
    pub load: f64,
}

/// Prices and measures pairs at the size of a [`Slot`].
pub trait Evaluator {
    /// The meshes to choose from. Each chain runs from fine to coarse.
    fn chains(&self) -> Vec<Range<usize>>;

    /// The shaders worth trying in a slot, by rising error.
    fn shaders(&self, slot: usize) -> Vec<usize>;

    /// Draws nothing. For one shader, it falls along a chain.
    fn cost(&mut self, slot: usize, pair: Pair) -> f64;

    /// [`Verdict::load`] on the search's views.
    fn load(&mut self, slot: usize, pair: Pair) -> Result<f64>;

    /// The image difference between each of `from` and each of `to`, where the slot begins.
    fn transitions(&mut self, slot: usize, from: &[Pair], to: &[Pair]) -> Result<Vec<Vec<f64>>>;

    /// Measures on views that the search has not seen.
    fn check(&mut self, slot: usize, pair: Pair) -> Result<Verdict>;
}
