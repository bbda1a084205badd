//! What a report says of one bundle.

use super::image::Image;
use super::race::Rival;
use crate::bundle::Manifest;
use crate::shader::Change;

pub struct Study {
    pub name: String,
    pub manifest: Manifest,
    /// The bundles that it is compared with.
    pub rivals: Vec<(Rival, Manifest)>,
    /// One for each level.
    pub plates: Vec<Plate>,
    pub frontiers: Vec<Frontier>,
    /// One for each initial level after the source.
    pub grids: Vec<Grid>,
}

/// A level, and the source at its size.
pub struct Plate {
    pub source: Image,
    pub level: Image,
    pub wireframe: Image,
    /// One for each material.
    pub losses: Vec<Loss>,
}

/// How a material's shader differs from its source.
pub struct Loss {
    pub material: String,
    /// The cost of a fragment in the source, and here.
    pub operations: [f64; 2],
    /// Those that it no longer reads.
    pub textures: Vec<String>,
    pub changes: Vec<Change>,
}

/// The shaders that a search found for one size.
pub struct Frontier {
    pub pixels: f64,
    /// Each one's cost as a share of the source's, its expected error, and whether a level uses it.
    pub rungs: Vec<(f64, f64, bool)>,
}

/// The search for pairs at one size.
pub struct Grid {
    pub pixels: f64,
    /// Each shader's cost, as a share of the source's.
    pub rows: Vec<f64>,
    /// Each pair that was measured, and the share of the budget that it used.
    pub trials: Vec<(Cell, f64)>,
    pub boundary: Vec<Cell>,
    /// `None` if no level begins here.
    pub chosen: Option<Cell>,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub triangles: f64,
    pub row: usize,
}
