//! All the meshes that a bake may choose from, under one numbering.

use std::ops::Range;

use crate::asset::Model;
use crate::scene::Scene;
use crate::simplify::mesh::MeshChain;

type Maker<'a> = Box<dyn Fn(usize) -> Model + 'a>;

pub struct Meshes<'a> {
    /// The chain that begins with the source. Its meshes come first.
    pub trunk: MeshChain,
    scene: &'a Scene,
    others: Vec<(Range<usize>, Maker<'a>)>,
}

impl<'a> Meshes<'a> {
    pub fn new(scene: &'a Scene, trunk: MeshChain) -> Self {
        Self { scene, trunk, others: Vec::new() }
    }

    /// Adds a chain whose meshes `make` builds on demand, and returns their numbers.
    pub fn add(&mut self, length: usize, make: impl Fn(usize) -> Model + 'a) -> Range<usize> {
        let start = self.others.last().map_or(self.trunk.len(), |(numbers, _)| numbers.end);
        self.others.push((start..start + length, Box::new(make)));
        start..start + length
    }

    pub fn model(&self, number: usize) -> Model {
        match self.others.iter().find(|(numbers, _)| numbers.contains(&number)) {
            Some((numbers, make)) => make(number - numbers.start),
            None => self.trunk.model(self.scene, number),
        }
    }
}
