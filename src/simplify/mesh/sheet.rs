//! A surface as plain arrays, with every instance placed in one pose: what rasterisers draw.

use std::ops::Range;

use rayon::prelude::*;

use super::surface::{Surface, TriangleId, WedgeId};
use crate::asset::{Placement, Vertex};

#[derive(Clone, Copy)]
pub struct Face {
    /// Indices into the sheet's vertices, counter-clockwise.
    pub corners: [u32; 3],
    pub material: usize,
    pub id: TriangleId,
}

pub struct Sheet {
    pub pose: usize,
    pub vertices: Vec<Vertex>,
    /// For each vertex, its wedge and instance. A wedge's instances follow each other.
    pub origins: Vec<(WedgeId, u32)>,
    /// By material. A triangle's instances follow each other.
    pub faces: Vec<Face>,
    /// Each material's faces.
    pub materials: Vec<Range<usize>>,
}

impl Sheet {
    pub fn of_each_pose(surface: &Surface) -> Vec<Self> {
        (0..surface.poses()).into_par_iter().map(|pose| Self::new(surface, pose)).collect()
    }

    pub fn new(surface: &Surface, pose: usize) -> Self {
        let mut living: Vec<_> = surface.living().collect();
        living.sort_by_key(|&(_, corners)| surface.part(corners[0]).material);
        let (mut origins, mut faces) = (Vec::new(), Vec::new());
        let mut firsts = rustc_hash::FxHashMap::default();
        for (id, corners) in living {
            let part = surface.part(corners[0]);
            let instances = part.transforms.len() as u32;
            let corners = corners.map(|wedge| {
                *firsts.entry(wedge).or_insert_with(|| {
                    origins.extend((0..instances).map(|instance| (wedge, instance)));
                    origins.len() as u32 - instances
                })
            });
            faces.extend((0..).zip(&part.poses[pose]).map(|(instance, placement)| Face {
                corners: placement.transform.wind(corners).map(|first| first + instance),
                material: part.material,
                id,
            }));
        }
        let count = surface.parts.iter().map(|part| part.material + 1).max().unwrap_or(0);
        let start = |material: usize| faces.partition_point(|face: &Face| face.material < material);
        let materials = (0..count).map(|material| start(material)..start(material + 1)).collect();
        let mut sheet = Self { pose, vertices: Vec::new(), origins, faces, materials };
        sheet.refresh(surface);
        sheet
    }

    pub fn placement<'a>(
        &self,
        surface: &Surface<'a>,
        (wedge, instance): (WedgeId, u32),
    ) -> &'a Placement {
        &surface.part(wedge).poses[self.pose][instance as usize]
    }

    /// Places the vertices again, after the wedges have changed but not the triangles.
    pub fn refresh(&mut self, surface: &Surface) {
        let place = |&origin: &(WedgeId, u32)| {
            let wedge = surface.wedge(origin.0);
            self.placement(surface, origin).place(&wedge.vertex, wedge.lineage)
        };
        self.vertices = self.origins.iter().map(place).collect();
    }
}
