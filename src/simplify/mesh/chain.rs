//! A sequence of collapses, from which any of its candidate meshes is rebuilt on demand.

use super::surface::{Surface, Triangle, TriangleId, Wedge, is_editable};
use crate::asset::{AlphaMode, Geometry, Model};
use crate::scene::Scene;

pub const MAX_CANDIDATES: usize = 500;
/// Candidates this close in triangles cost about the same, and each costs the search time.
const MIN_SPACING: f64 = 0.025;

pub struct MeshChain<'a> {
    scene: &'a Scene,
    /// The welded source.
    start: Vec<Triangle>,
    wedges: Vec<Wedge>,
    /// Every change to a triangle, in order.
    log: Vec<(TriangleId, Triangle)>,
    /// Each candidate's length of log and its drawn triangles. The first is the source, untouched.
    candidates: Vec<(usize, usize)>,
    /// For each level, the last candidate that was seen to fit it with the source's shaders.
    pub reach: Vec<usize>,
}

impl<'a> MeshChain<'a> {
    /// A chain of the source alone.
    pub fn source(scene: &'a Scene, levels: usize) -> Self {
        let candidates = vec![(0, scene.asset.model.triangles())];
        let (start, wedges, log) = Default::default();
        Self { scene, start, wedges, log, candidates, reach: vec![0; levels] }
    }

    pub(super) fn new(scene: &'a Scene, levels: usize, surface: &Surface) -> Self {
        Self {
            start: surface.triangles.clone(),
            wedges: surface.wedges.clone(),
            ..Self::source(scene, levels)
        }
    }

    /// Records a collapse that has just been applied to `surface`.
    pub(super) fn record(&mut self, surface: &Surface, changes: Vec<(TriangleId, Triangle)>) {
        self.log.extend(changes);
        self.wedges.extend_from_slice(&surface.wedges[self.wedges.len()..]);
        let spacing =
            ((self.triangles(0) as f64).ln() / (MAX_CANDIDATES - 1) as f64).max(MIN_SPACING);
        if surface.drawn as f64 <= self.triangles(self.len() - 1) as f64 * (-spacing).exp() {
            self.close(surface);
        }
    }

    /// Makes the surface as it stands a candidate, unless it is one or the chain is full.
    pub(super) fn close(&mut self, surface: &Surface) {
        if surface.drawn < self.triangles(self.len() - 1) && self.len() < MAX_CANDIDATES {
            self.candidates.push((self.log.len(), surface.drawn));
        }
    }

    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    pub fn triangles(&self, candidate: usize) -> usize {
        self.candidates[candidate].1
    }

    /// A candidate, with the same parts as the source.
    pub fn model(&self, candidate: usize) -> Model {
        let source = &self.scene.asset.model;
        if candidate == 0 {
            return source.clone();
        }
        let mut triangles = self.start.clone();
        for &(id, triangle) in &self.log[..self.candidates[candidate].0] {
            triangles[id.index()] = triangle;
        }
        let mut corners = vec![Vec::new(); source.parts.len()];
        for id in triangles.into_iter().flatten().flatten() {
            corners[self.wedges[id.index()].part].push(id);
        }
        let parts = source.parts.iter().zip(corners).map(|(part, corners)| {
            if !is_editable(part) {
                return part.clone();
            }
            let corner = |id: super::surface::WedgeId| {
                (id, self.wedges[id.index()].vertex, self.wedges[id.index()].lineage)
            };
            let geometry = Geometry::from_corners(corners.into_iter().map(corner));
            // A blended part's triangles are drawn over each other in the order that the artist chose.
            let blended = self.scene.shadings[part.material].alpha_mode == AlphaMode::Blend;
            part.with_geometry(if blended { geometry } else { in_cache_order(&geometry) })
        });
        Model { parts: parts.collect() }
    }
}

fn in_cache_order(geometry: &Geometry) -> Geometry {
    let indices = meshopt::optimize_vertex_cache(&geometry.indices, geometry.vertices.len());
    let corner =
        |index: u32| (index, geometry.vertices[index as usize], geometry.lineage[index as usize]);
    Geometry::from_corners(indices.into_iter().map(corner))
}
