//! A model as one welded surface that edge collapses can edit.
//!
//! A *point* is a place; a *wedge* is a vertex there, with the attributes of one side of a seam.
//! Collapses move points, so wedges that share one stay together and seams cannot open, whether
//! they lie between UV charts, primitives or meshes.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use crate::asset::{Lineage, Model, Part, Vertex};

/// Places closer than this, in radii, are one point. It absorbs rounding and nothing more.
const WELD_GRID: f32 = 1.0 / (1 << 19) as f32;

macro_rules! id {
    ($name:ident) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
id!(PointId);
id!(WedgeId);
id!(TriangleId);

pub struct Point {
    /// In the unit sphere, as the first instance places it.
    pub position: Vector3<f32>,
    /// The living triangles around it.
    pub fan: Vec<TriangleId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Wedge {
    pub part: usize,
    pub point: PointId,
    pub vertex: Vertex,
    pub lineage: Lineage,
}

/// A triangle's corners; `None` once it has collapsed.
pub type Triangle = Option<[WedgeId; 3]>;

pub struct Surface<'a> {
    pub parts: &'a [Part],
    pub points: Vec<Point>,
    /// Only ever grows, so that earlier states stay valid.
    pub wedges: Vec<Wedge>,
    pub triangles: Vec<Triangle>,
    /// Living triangles, as drawn.
    pub drawn: usize,
}

/// Whether a part can be simplified. One that is scaled flat has no shape to judge, though an
/// animation may give it one, so every level keeps it whole.
pub fn is_editable(part: &Part) -> bool {
    part.transforms[0].matrix.determinant().abs() > 0.0
}

impl<'a> Surface<'a> {
    /// Triangles with two corners in one place are left out.
    pub fn new(model: &'a Model) -> Self {
        let (points, wedges, triangles) = Default::default();
        let mut surface = Self { parts: &model.parts, points, wedges, triangles, drawn: 0 };
        let mut places = FxHashMap::default();
        for (number, part) in model.parts.iter().enumerate() {
            let geometry = &part.geometry;
            if !is_editable(part) {
                surface.drawn += geometry.triangles() * part.transforms.len();
                continue;
            }
            // The instances of a shared mesh have different neighbours, so it welds only to itself.
            let group = (part.transforms.len() > 1).then_some(part.mesh);
            let first = surface.wedges.len() as u32;
            for (&vertex, &lineage) in geometry.vertices.iter().zip(&geometry.lineage) {
                let position = part.transforms[0].point(vertex.position);
                let cell = position.map(|x| (x / WELD_GRID).round() as i32);
                let point = *places.entry((group, cell)).or_insert_with(|| {
                    surface.points.push(Point { position, fan: Vec::new() });
                    PointId(surface.points.len() as u32 - 1)
                });
                surface.wedges.push(Wedge { part: number, point, vertex, lineage });
            }
            for face in geometry.faces() {
                surface.add_triangle(face.map(|index| WedgeId(first + index)));
            }
        }
        surface
    }

    fn add_triangle(&mut self, corners: [WedgeId; 3]) {
        let [a, b, c] = corners.map(|corner| self.wedge(corner).point);
        if a == b || b == c || c == a {
            return;
        }
        let id = TriangleId(self.triangles.len() as u32);
        self.triangles.push(Some(corners));
        self.drawn += self.part(corners[0]).transforms.len();
        [a, b, c].iter().for_each(|point| self.points[point.index()].fan.push(id));
    }

    pub fn wedge(&self, id: WedgeId) -> &Wedge {
        &self.wedges[id.index()]
    }

    pub fn part(&self, id: WedgeId) -> &'a Part {
        &self.parts[self.wedge(id).part]
    }

    pub fn position(&self, id: WedgeId) -> Vector3<f32> {
        self.points[self.wedge(id).point.index()].position
    }

    /// The triangles around a point, each with its corners turned so that the point's is first.
    pub fn fan(&self, point: PointId) -> impl Iterator<Item = (TriangleId, [WedgeId; 3])> + Clone {
        self.points[point.index()].fan.iter().filter_map(move |&id| {
            let mut corners = self.triangles[id.index()]?;
            let own = corners.iter().position(|&corner| self.wedge(corner).point == point)?;
            corners.rotate_left(own);
            Some((id, corners))
        })
    }

    pub fn neighbours(&self, point: PointId) -> Vec<PointId> {
        let rim = self.fan(point).flat_map(|(_, [_, b, c])| [b, c]);
        let mut neighbours: Vec<PointId> = rim.map(|corner| self.wedge(corner).point).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        neighbours
    }

    /// Twice the triangle's area, along its normal.
    pub fn normal(&self, corners: [WedgeId; 3]) -> Vector3<f32> {
        let [a, b, c] = corners.map(|corner| self.position(corner));
        (b - a).cross(&(c - a))
    }
}
