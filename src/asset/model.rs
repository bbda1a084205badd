//! The triangles of an object: the source's, or a level's.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use nalgebra::{Matrix3, Matrix4, Point3, Vector3};
use serde::{Deserialize, Serialize};

use super::material::{AlphaMode, Material};
use super::pose::Placement;

/// Everything about a vertex that a material can read. Absent attributes hold glTF's defaults.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
pub struct Vertex {
    pub position: [f32; 3],
    pub normal: [f32; 3],
    pub tangent: [f32; 4],
    pub uv: [[f32; 2]; 2],
    pub color: [f32; 4],
}

impl Default for Vertex {
    fn default() -> Self {
        Self {
            position: [0.0; 3],
            normal: [0.0, 0.0, 1.0],
            tangent: [1.0, 0.0, 0.0, 1.0],
            uv: [[0.0; 2]; 2],
            color: [1.0; 4],
        }
    }
}

impl Vertex {
    /// Each shader location's glTF attribute, and the floats of a vertex that hold it.
    pub const ATTRIBUTES: [(&str, std::ops::Range<usize>); 6] = [
        ("POSITION", 0..3),
        ("NORMAL", 3..6),
        ("TANGENT", 6..10),
        ("TEXCOORD_0", 10..12),
        ("TEXCOORD_1", 12..14),
        ("COLOR_0", 14..18),
    ];

    /// The attribute at a shader location.
    pub fn attribute(&self, location: usize) -> &[f32] {
        &bytemuck::cast_ref::<_, [f32; 18]>(self)[Self::ATTRIBUTES[location].1.clone()]
    }
}

/// The vertices of the source primitive that supply what [`Vertex`] does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lineage {
    /// Supplies what belongs to the surface: further UV sets, custom attributes.
    pub surface: u32,
    /// Supplies what moves the vertex: joints, weights, morphed positions. Vertices in one place
    /// agree on these, or seams would open in motion.
    pub motion: u32,
}

/// An indexed triangle list in its mesh's own coordinates. Every vertex is used.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    pub vertices: Vec<Vertex>,
    pub lineage: Vec<Lineage>,
    pub indices: Vec<u32>,
}

impl Geometry {
    /// Builds geometry from corners, sharing a vertex between those of equal key.
    pub fn from_corners<K: std::hash::Hash + Eq>(
        corners: impl IntoIterator<Item = (K, Vertex, Lineage)>,
    ) -> Self {
        let mut geometry = Self::default();
        let mut seen = rustc_hash::FxHashMap::default();
        for (key, vertex, lineage) in corners {
            let index = *seen.entry(key).or_insert_with(|| {
                geometry.vertices.push(vertex);
                geometry.lineage.push(lineage);
                geometry.vertices.len() as u32 - 1
            });
            geometry.indices.push(index);
        }
        geometry
    }

    pub fn triangles(&self) -> usize {
        self.indices.len() / 3
    }

    /// The vertex indices of each triangle.
    pub fn faces(&self) -> &[[u32; 3]] {
        self.indices.as_chunks().0
    }
}

/// An affine placement, with what it does to normals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    pub matrix: Matrix4<f32>,
    /// The inverse transpose, up to a positive factor.
    pub normal_matrix: Matrix3<f32>,
    /// Whether the placement turns triangles inside out.
    pub mirrored: bool,
}

impl Transform {
    pub fn new(matrix: &Matrix4<f64>) -> Self {
        let linear = matrix.fixed_view::<3, 3>(0, 0);
        let [x, y, z] = [0, 1, 2].map(|axis| linear.column(axis).into_owned());
        // Cofactors exist where the inverse does not: a node may be scaled flat.
        let cofactors = Matrix3::from_columns(&[y.cross(&z), z.cross(&x), x.cross(&y)]);
        let mirrored = linear.determinant() < 0.0;
        let length = (cofactors.norm() / 3f64.sqrt()).max(f64::MIN_POSITIVE);
        let normal_matrix = (cofactors / if mirrored { -length } else { length }).cast();
        Self { matrix: matrix.cast(), normal_matrix, mirrored }
    }

    pub fn point(&self, position: [f32; 3]) -> Vector3<f32> {
        self.matrix.transform_point(&Point3::from(position)).coords
    }

    pub fn vertex(&self, vertex: &Vertex) -> Vertex {
        let [x, y, z, w] = vertex.tangent;
        let unit = |v: Vector3<f32>| v.try_normalize(0.0).unwrap_or(Vector3::z());
        let tangent = unit(self.matrix.transform_vector(&Vector3::new(x, y, z)));
        Vertex {
            position: self.point(vertex.position).into(),
            normal: unit(self.normal_matrix * Vector3::from(vertex.normal)).into(),
            tangent: tangent.push(if self.mirrored { -w } else { w }).into(),
            ..*vertex
        }
    }

    /// Reorders a triangle's corners so that, once placed, its front is counter-clockwise.
    pub fn wind<T>(&self, [a, b, c]: [T; 3]) -> [T; 3] {
        if self.mirrored { [a, c, b] } else { [a, b, c] }
    }
}

/// One glTF primitive, and every place where the scene draws it.
#[derive(Clone, Debug)]
pub struct Part {
    pub mesh: usize,
    pub primitive: usize,
    /// Index into the asset's materials.
    pub material: usize,
    /// The same in each further variant of the asset.
    pub variants: Arc<[usize]>,
    /// Parts of one mesh and one material can be drawn at once if they have this, and agree in it.
    pub kin: Option<u64>,

    /// From the mesh's coordinates into the unit sphere at rest, once for each instance.
    pub transforms: Vec<Transform>,
    /// By pose, then instance. The first pose is the rest pose; an object that never moves has no other.
    pub poses: Arc<[Vec<Placement>]>,
    /// Empty in a level that has dropped the part.
    pub geometry: Geometry,
}

impl Part {
    pub fn with_geometry(&self, geometry: Geometry) -> Self {
        Self {
            transforms: self.transforms.clone(),
            poses: self.poses.clone(),
            variants: self.variants.clone(),
            geometry,
            ..*self
        }
    }

    /// Its material in each variant, the default first.
    pub fn materials(&self) -> impl Iterator<Item = usize> {
        [self.material].into_iter().chain(self.variants.iter().copied())
    }

    /// Variants count round and round.
    pub fn material_in(&self, variant: usize) -> usize {
        (variant % (1 + self.variants.len()))
            .checked_sub(1)
            .map_or(self.material, |at| self.variants[at])
    }

    /// Its vertices as one of its placements bends them, still in its mesh's coordinates.
    pub fn bent(&self, placement: &Placement) -> Vec<Vertex> {
        let Geometry { vertices, lineage, .. } = &self.geometry;
        vertices.iter().zip(lineage).map(|(vertex, &from)| placement.bend(vertex, from)).collect()
    }

    /// Its vertices where one of its placements draws them.
    pub fn placed(&self, placement: &Placement) -> impl Iterator<Item = Vertex> {
        let Geometry { vertices, lineage, .. } = &self.geometry;
        vertices.iter().zip(lineage).map(|(vertex, &from)| placement.place(vertex, from))
    }

    /// Whether it is skinned or morphed.
    pub fn deforms(&self) -> bool {
        !self.poses[0][0].is_rigid()
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub parts: Vec<Part>,
}

impl Model {
    /// A sheet of quads that is no asset's. `surface` takes the unit square into the unit sphere,
    /// and its front has V running down when U runs right.
    pub fn grid([columns, rows]: [u32; 2], surface: impl Fn([f32; 2]) -> Vertex) -> Self {
        let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
        let corners = cells.flat_map(|(column, row)| {
            [[0, 0], [0, 1], [1, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| (column + x, row + y))
        });
        let geometry = Geometry::from_corners(corners.map(|(column, row)| {
            let uv = [column as f32 / columns as f32, row as f32 / rows as f32];
            ((column, row), surface(uv), Lineage { surface: 0, motion: 0 })
        }));
        let transform = Transform::new(&Matrix4::identity());
        let (transforms, poses) = (vec![transform], [vec![Placement::rigid(transform)]].into());
        Self {
            parts: vec![Part {
                mesh: 0,
                primitive: 0,
                material: 0,
                variants: [].into(),
                kin: None,
                transforms,
                poses,
                geometry,
            }],
        }
    }

    /// Every vertex as it is drawn in a pose.
    pub fn placed(&self, pose: usize) -> impl Iterator<Item = Vertex> {
        self.parts
            .iter()
            .flat_map(move |part| part.poses[pose].iter().flat_map(|it| part.placed(it)))
    }

    /// The corners of each drawn triangle in the unit sphere, wound as they are drawn.
    pub fn faces_at_rest(&self) -> impl Iterator<Item = [Vector3<f32>; 3]> {
        let placed =
            self.parts.iter().flat_map(|part| part.poses[0].iter().map(move |it| (part, it)));
        placed.flat_map(|(part, placement)| {
            let points =
                Vec::from_iter(part.placed(placement).map(|it| Vector3::from(it.position)));
            let faces = part.geometry.faces().iter();
            faces.map(move |&face| placement.transform.wind(face).map(|at| points[at as usize]))
        })
    }

    pub fn poses(&self) -> usize {
        self.parts.first().map_or(1, |part| part.poses.len())
    }

    /// How many sets of materials it can be drawn with.
    pub fn variants(&self) -> usize {
        self.parts.first().map_or(1, |part| 1 + part.variants.len())
    }

    /// The numbers of the parts that have triangles.
    pub fn drawn(&self) -> Vec<usize> {
        (0..self.parts.len()).filter(|&at| self.parts[at].geometry.triangles() > 0).collect()
    }

    /// Groups the parts `drawn` into the primitives that a file needs for them. With a version of each
    /// material, those whose materials are alike are joined.
    pub fn batches(&self, drawn: &[usize], materials: Option<&[Material]>) -> Vec<Vec<&Part>> {
        let joins = |a: &Part, b: &Part| {
            let [own, other] = [a, b].map(|it| materials.map(|all| &all[it.material]));
            // Engines sort blended primitives one by one.
            (a.mesh, a.kin) == (b.mesh, b.kin)
                && a.kin.is_some()
                && own.zip(other).is_some_and(|(own, other)| {
                    own.drawn_as() != AlphaMode::Blend && own.is_like(other)
                })
        };
        let mut batches: Vec<Vec<&Part>> = Vec::new();
        for part in drawn.iter().map(|&at| &self.parts[at]) {
            let mut of_its_mesh = batches.iter_mut().rev().take_while(|it| it[0].mesh == part.mesh);
            match of_its_mesh.find(|it| joins(it[0], part)) {
                Some(batch) => batch.push(part),
                None => batches.push(vec![part]),
            }
        }
        batches
    }

    /// One for each primitive of each instance.
    pub fn draws(&self) -> usize {
        self.drawn().into_iter().map(|at| self.parts[at].transforms.len()).sum()
    }

    /// Triangles as drawn: each instance counts.
    pub fn triangles(&self) -> usize {
        self.parts.iter().map(|part| part.geometry.triangles() * part.transforms.len()).sum()
    }

    /// Vertices as drawn.
    pub fn vertices(&self) -> usize {
        self.parts.iter().map(|part| part.geometry.vertices.len() * part.transforms.len()).sum()
    }
}
