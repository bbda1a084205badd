//! A sequence of collapses and fits, from which any of its candidate meshes is rebuilt on demand.

use serde::{Deserialize, Serialize};

use super::surface::{Surface, Triangle, TriangleId, Wedge, WedgeId, is_editable};
use crate::asset::{AlphaMode, Geometry, Model, Vertex};
use crate::scene::Scene;

pub const MAX_CANDIDATES: usize = 500;
/// Ordering against overdraw may cost the vertex cache this factor.
const OVERDRAW_THRESHOLD: f32 = 1.05;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Candidate {
    /// How much of each log leads to it.
    collapses: usize,
    fits: usize,
    triangles: usize,
}

/// It belongs to the scene that it was made from.
#[derive(Clone, Serialize, Deserialize)]
pub struct MeshChain {
    /// The welded source, and each wedge as it was first made.
    start: Vec<Triangle>,
    wedges: Vec<Wedge>,
    /// Every change to a triangle, and to a wedge, in order.
    collapses: Vec<(TriangleId, Triangle)>,
    fits: Vec<(WedgeId, Vertex)>,
    /// The first is the source, untouched.
    candidates: Vec<Candidate>,
    /// For each level, the last candidate that was seen to fit it with the source's shaders.
    pub reach: Vec<usize>,
    /// As [`Care::spacing`](super::Care::spacing).
    spacing: f64,
}

impl MeshChain {
    /// A chain of the source alone.
    pub fn source(scene: &Scene, levels: usize) -> Self {
        let candidates =
            vec![Candidate { collapses: 0, fits: 0, triangles: scene.asset.model.triangles() }];
        let (start, wedges, collapses, fits) = Default::default();
        Self { start, wedges, collapses, fits, candidates, reach: vec![0; levels], spacing: 0.0 }
    }

    pub(super) fn new(scene: &Scene, levels: usize, surface: &Surface, spacing: f64) -> Self {
        Self {
            spacing,
            start: surface.triangles.clone(),
            wedges: surface.wedges.clone(),
            ..Self::source(scene, levels)
        }
    }

    /// Records changes that have just been made to `surface`.
    pub(super) fn record(&mut self, surface: &Surface, changes: Vec<(TriangleId, Triangle)>) {
        self.collapses.extend(changes);
        self.wedges.extend_from_slice(&surface.wedges[self.wedges.len()..]);
        let spacing =
            ((self.triangles(0) as f64).ln() / (MAX_CANDIDATES - 1) as f64).max(self.spacing);
        if surface.drawn as f64 <= self.triangles(self.len() - 1) as f64 * (-spacing).exp() {
            self.close(surface);
        }
    }

    /// Records a fit. The candidates that came just before it look worse than its result for hardly
    /// more triangles, and would only mislead the search, so those within `triangles` of it go.
    pub(super) fn record_fit(&mut self, surface: &Surface, wedges: &[WedgeId], triangles: usize) {
        self.fits.extend(wedges.iter().map(|&wedge| (wedge, surface.wedge(wedge).vertex)));
        while self.len() > 1 && self.triangles(self.len() - 1) <= surface.drawn + triangles {
            self.candidates.pop();
        }
        self.close(surface);
    }

    /// Makes the surface as it stands a candidate, unless it has no fewer triangles than the last.
    pub(super) fn close(&mut self, surface: &Surface) {
        if surface.drawn < self.triangles(self.len() - 1) {
            self.candidates.truncate(MAX_CANDIDATES - 1);
            self.candidates.push(Candidate {
                collapses: self.collapses.len(),
                fits: self.fits.len(),
                triangles: surface.drawn,
            });
        }
    }

    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    pub fn triangles(&self, candidate: usize) -> usize {
        self.candidates[candidate].triangles
    }

    /// A candidate, with the same parts as the source.
    pub fn model(&self, scene: &Scene, candidate: usize) -> Model {
        let source = &scene.asset.model;
        if candidate == 0 {
            return source.clone();
        }
        let Candidate { collapses, fits, .. } = self.candidates[candidate];
        let mut triangles = self.start.clone();
        for &(id, triangle) in &self.collapses[..collapses] {
            triangles[id.index()] = triangle;
        }
        let mut vertices: Vec<&Vertex> = self.wedges.iter().map(|wedge| &wedge.vertex).collect();
        for (id, vertex) in &self.fits[..fits] {
            vertices[id.index()] = vertex;
        }
        let mut corners = vec![Vec::new(); source.parts.len()];
        for id in triangles.into_iter().flatten().flatten() {
            let wedge = &self.wedges[id.index()];
            corners[wedge.part].push((id, *vertices[id.index()], wedge.lineage));
        }
        let parts =
            source.parts.iter().zip(corners).map(|(part, corners)| match is_editable(part) {
                true => part.with_geometry(Geometry::from_corners(corners)),
                false => part.clone(),
            });
        in_drawing_order(scene, Model { parts: parts.collect() })
    }
}

/// Orders triangles for the vertex cache and against overdraw, and vertices for fetching.
pub fn in_drawing_order(scene: &Scene, mut model: Model) -> Model {
    // A blended part's triangles are drawn over each other in the order that the artist chose.
    let unblended = model
        .parts
        .iter_mut()
        .filter(|it| scene.shadings[it.material].alpha_mode != AlphaMode::Blend);
    for part in unblended.filter(|part| part.geometry.triangles() > 0) {
        let Geometry { vertices, lineage, indices } = &part.geometry;
        let mut indices = meshopt::optimize_vertex_cache(indices, vertices.len());
        let positions: Vec<[f32; 3]> = vertices.iter().map(|vertex| vertex.position).collect();
        meshopt::optimize_overdraw_in_place_decoder(&mut indices, &positions, OVERDRAW_THRESHOLD);
        // Numbering vertices by first use is meshopt's order for fetching.
        part.geometry = Geometry::from_corners(
            indices.into_iter().map(|it| (it, vertices[it as usize], lineage[it as usize])),
        );
    }
    model
}
