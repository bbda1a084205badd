//! Finds the vertices that are in one place, and stay so in every pose.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use crate::asset::{Lineage, Part};

/// In radii. It absorbs rounding and nothing more.
const TOLERANCE: f32 = 2e-6;
/// Much wider than the tolerance, so that most places need look in one cell only.
const CELL: f32 = 1.0 / 8192.0;

/// A vertex of a part.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub part: &'a Part,
    pub position: [f32; 3],
    pub lineage: Lineage,
}

impl Place<'_> {
    fn at_rest(self) -> Vector3<f32> {
        self.part.transforms[0].point(self.position)
    }

    fn meets(self, other: Self) -> bool {
        let near = |a: Vector3<f32>, b: Vector3<f32>| (a - b).amax() <= TOLERANCE;
        // The instances of a shared mesh have different neighbours, so it welds only to itself.
        let shared = |it: Self| (it.part.transforms.len() > 1).then_some(it.part.mesh);
        let posed = |it: Self, pose: usize| it.part.poses[pose][0].point(it.position, it.lineage);
        shared(self) == shared(other)
            && near(self.at_rest(), other.at_rest())
            && (0..self.part.poses.len()).all(|pose| near(posed(self, pose), posed(other, pose)))
    }
}

#[derive(Default)]
pub struct Welder<'a> {
    /// The latest place in each cell.
    cells: FxHashMap<[i32; 3], u32>,
    /// Each place, and the one before it in its cell.
    places: Vec<(Place<'a>, Option<u32>)>,
}

impl<'a> Welder<'a> {
    /// The number of the place, counting from 0 as new ones turn up.
    pub fn number(&mut self, place: Place<'a>) -> u32 {
        let position = place.at_rest();
        let cell = |offset: f32| position.map(|x| ((x + offset) / CELL).round() as i32);
        let (low, high) = (cell(-TOLERANCE), cell(TOLERANCE));
        let columns = (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| (x, y)));
        let cells = columns.flat_map(|(x, y)| (low.z..=high.z).map(move |z| [x, y, z]));
        let within = |cell| {
            std::iter::successors(self.cells.get(&cell).copied(), |&at| self.places[at as usize].1)
        };
        let known = cells.flat_map(within).find(|&at| self.places[at as usize].0.meets(place));
        known.unwrap_or_else(|| {
            let number = self.places.len() as u32;
            self.places.push((place, self.cells.insert(cell(0.0).into(), number)));
            number
        })
    }
}
