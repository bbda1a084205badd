//! A model as one welded surface that edge collapses can edit.
//!
//! A *point* is a place; a *wedge* is a vertex there, with the attributes of one side of a seam.
//! Collapses move points, so wedges that share one stay together and seams cannot open, whether
//! they lie between UV charts, primitives or meshes.

use nalgebra::Vector3;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::weld::{Place, Welder};
use crate::asset::{AlphaMode, Lineage, MapKind, Material, Model, Part, Vertex};

macro_rules! id {
    ($name:ident) => {
        #[derive(
            Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
        )]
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
    /// Where the first instance places it at rest, before any skin or morph target.
    pub position: Vector3<f32>,
    /// The living triangles around it.
    pub fan: Vec<TriangleId>,
    /// Whether it must stay exactly as it is.
    pub locked: bool,
    /// Multiplies the error of removing it.
    pub weight: f32,
    /// Whether no view at all sees a triangle of its fan.
    pub hidden: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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
    pub materials: &'a [Material],
    pub points: Vec<Point>,
    /// Only ever grows, so that earlier states stay valid.
    pub wedges: Vec<Wedge>,
    pub triangles: Vec<Triangle>,
    /// Living triangles, as drawn.
    pub drawn: usize,
    /// Lifts the ban on turning faces over, when nothing else reaches a number of triangles.
    pub may_flip: bool,
}

/// Whether a part can be simplified. One that is scaled flat has no shape to judge, though an
/// animation may give it one, so every level keeps it whole.
pub fn is_editable(part: &Part) -> bool {
    part.transforms[0].matrix.determinant().abs() > 0.0
}

impl<'a> Surface<'a> {
    /// Leaves out the triangles that can never show: those with two corners in one place, and
    /// opaque ones that a later one repeats.
    pub fn new(model: &'a Model, materials: &'a [Material]) -> Self {
        let (points, wedges, triangles) = Default::default();
        let mut surface = Self {
            parts: &model.parts,
            materials,
            points,
            wedges,
            triangles,
            drawn: 0,
            may_flip: false,
        };
        let mut faces = Vec::new();
        let mut welder = Welder::default();
        for (number, part) in model.parts.iter().enumerate() {
            let geometry = &part.geometry;
            if !is_editable(part) {
                surface.drawn += geometry.triangles() * part.transforms.len();
                continue;
            }
            let first = surface.wedges.len() as u32;
            for (&vertex, &lineage) in geometry.vertices.iter().zip(&geometry.lineage) {
                let point =
                    PointId(welder.number(Place { part, position: vertex.position, lineage }));
                if point.index() == surface.points.len() {
                    let position = part.transforms[0].point(vertex.position);
                    surface.points.push(Point {
                        position,
                        fan: Vec::new(),
                        locked: false,
                        weight: 1.0,
                        hidden: false,
                    });
                }
                surface.wedges.push(Wedge { part: number, point, vertex, lineage });
            }
            faces.extend(
                geometry.faces().iter().map(|face| face.map(|index| WedgeId(first + index))),
            );
        }
        let mut covered = FxHashSet::default();
        faces.reverse();
        faces.retain(|&corners| {
            let (part, points) = (surface.part(corners[0]), surface.outline(corners));
            let material = &materials[part.material];
            material.alpha_mode != AlphaMode::Opaque
                || covered.insert((points, part.transforms[0].mirrored, material.double_sided))
        });
        faces.into_iter().rev().for_each(|corners| surface.add_triangle(corners));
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

    /// Takes triangles out, and returns the changes.
    pub fn remove(&mut self, triangles: &[TriangleId]) -> Vec<(TriangleId, Triangle)> {
        for &id in triangles {
            let Some(corners) = self.triangles[id.index()].take() else { continue };
            self.drawn -= self.part(corners[0]).transforms.len();
            for corner in corners {
                self.points[self.wedges[corner.index()].point.index()]
                    .fan
                    .retain(|&other| other != id);
            }
        }
        triangles.iter().map(|&id| (id, None)).collect()
    }

    /// A triangle's points in their turn, from the lowest: the same for all that repeat it.
    pub fn outline(&self, corners: [WedgeId; 3]) -> [PointId; 3] {
        let mut points = corners.map(|corner| self.wedge(corner).point);
        let lowest = (0..3).min_by_key(|&at| points[at]).unwrap_or(0);
        points.rotate_left(lowest);
        points
    }

    pub fn poses(&self) -> usize {
        self.parts[0].poses.len()
    }

    pub fn living(&self) -> impl Iterator<Item = (TriangleId, [WedgeId; 3])> {
        (0..).zip(&self.triangles).filter_map(|(id, corners)| Some((TriangleId(id), (*corners)?)))
    }

    /// Whether an edge at the point has a triangle on one side only.
    pub fn is_on_border(&self, point: PointId) -> bool {
        let ends =
            || self.fan(point).flat_map(|(_, [_, b, c])| [b, c]).map(|it| self.wedge(it).point);
        ends().any(|end| ends().filter(|&other| other == end).count() == 1)
    }

    /// Whether the point is on a border, and a texture's alpha shapes every triangle at it.
    pub fn is_on_cut_rim(&self, point: PointId) -> bool {
        let is_cut = |(_, [corner, ..]): (_, [WedgeId; 3])| {
            let material = &self.materials[self.part(corner).material];
            material.alpha_mode != AlphaMode::Opaque && material.map(MapKind::BaseColor).is_some()
        };
        self.fan(point).all(is_cut) && self.is_on_border(point)
    }

    /// A triangle's outward normal, and whether its corners' normals point to that side.
    pub fn facing(&self, corners: [&Wedge; 3]) -> (Vector3<f64>, bool) {
        let transform = &self.parts[corners[0].part].transforms[0];
        let [a, b, c] =
            transform.wind(corners).map(|it| self.points[it.point.index()].position.cast::<f64>());
        let normals: Vector3<f32> = corners.iter().map(|it| Vector3::from(it.vertex.normal)).sum();
        let face = (b - a).cross(&(c - a));
        (face, face.dot(&(transform.normal_matrix * normals).cast()) >= 0.0)
    }

    pub fn faces_its_normals(&self, corners: [WedgeId; 3]) -> bool {
        self.facing(corners.map(|corner| self.wedge(corner))).1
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
