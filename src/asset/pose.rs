//! Where an instance is in one pose, and how its skin and morph targets bend it there.

use nalgebra::{Matrix3, Matrix3x4, Point3, Vector3};

use super::fault::{Checked, Fault};
use super::model::{Lineage, Transform, Vertex};
use super::nodes::Instance;
use super::primitive::Source;

/// What a pose does to one vertex of the source primitive, within its mesh's coordinates.
#[derive(Clone, Debug)]
struct Bend {
    /// The skin's blend of joints, after the morph targets' offset.
    matrix: Matrix3x4<f32>,
    normal_offset: Vector3<f32>,
}

impl Bend {
    const REST: Self = Self {
        matrix: Matrix3x4::new(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0),
        normal_offset: Vector3::new(0.0, 0.0, 0.0),
    };
}

#[derive(Clone, Debug)]
pub struct Placement {
    pub transform: Transform,
    /// By source vertex; empty for a rigid part.
    bends: Vec<Bend>,
}

impl Placement {
    /// `transform` is for the caller to set once the scene's bounds are known.
    pub(super) fn new(source: &Source, instance: &Instance) -> Checked<Self> {
        let transform = Transform::new(&instance.matrix);
        let mut bends = Vec::new();
        if source.deforms() {
            bends = vec![Bend::REST; source.attributes[0].elements.count];
            morph(&mut bends, source, &instance.weights)?;
            skin(&mut bends, source, instance)?;
        }
        Ok(Self { transform, bends })
    }

    pub(super) fn rigid(transform: Transform) -> Self {
        Self { transform, bends: Vec::new() }
    }

    /// The placement with each vertex moved further, in its mesh's coordinates.
    pub fn displaced(&self, lineage: &[Lineage], offsets: &[Vector3<f32>]) -> Self {
        let count =
            lineage.iter().map(|it| it.motion.max(it.surface) as usize + 1).max().unwrap_or(0);
        let mut bends = self.bends.clone();
        bends.resize(count.max(bends.len()), Bend::REST);
        let rest = bends.clone();
        for (vertex, offset) in lineage.iter().map(|it| it.motion as usize).zip(offsets) {
            bends[vertex].matrix.set_column(3, &(rest[vertex].matrix.column(3) + offset));
        }
        Self { transform: self.transform, bends }
    }

    pub fn is_rigid(&self) -> bool {
        self.bends.is_empty()
    }

    /// The vertex in this pose, still in its mesh's coordinates.
    pub fn bend(&self, vertex: &Vertex, lineage: Lineage) -> Vertex {
        let Some(bend) = self.bends.get(lineage.motion as usize) else { return *vertex };
        // As in engines, the skin turns normals like directions.
        let turn = |direction: Vector3<f32>| {
            (self.skin(lineage) * direction).try_normalize(0.0).unwrap_or(direction)
        };
        let [x, y, z, w] = vertex.tangent;
        Vertex {
            position: (bend.matrix * Point3::from(vertex.position).to_homogeneous()).into(),
            normal: turn(
                Vector3::from(vertex.normal) + self.bends[lineage.surface as usize].normal_offset,
            )
            .into(),
            tangent: turn(Vector3::new(x, y, z)).push(w).into(),
            ..*vertex
        }
    }

    /// The vertex in this pose, in the unit sphere.
    pub fn place(&self, vertex: &Vertex, lineage: Lineage) -> Vertex {
        self.transform.vertex(&self.bend(vertex, lineage))
    }

    pub fn point(&self, position: [f32; 3], lineage: Lineage) -> Vector3<f32> {
        self.transform.point(self.bend_point(position, lineage))
    }

    pub(super) fn bend_point(&self, position: [f32; 3], lineage: Lineage) -> [f32; 3] {
        let bend = self.bends.get(lineage.motion as usize);
        bend.map_or(position, |bend| (bend.matrix * Point3::from(position).to_homogeneous()).into())
    }

    /// What [`Placement::bend`] does to a small step of the vertex.
    pub fn skin(&self, lineage: Lineage) -> Matrix3<f32> {
        let bend = self.bends.get(lineage.motion as usize);
        bend.map_or_else(Matrix3::identity, |bend| bend.matrix.fixed_columns::<3>(0).into_owned())
    }
}

fn morph(bends: &mut [Bend], source: &Source, weights: &[f32]) -> Checked<()> {
    for attribute in &source.attributes {
        let weight =
            attribute.target.and_then(|target| weights.get(target)).copied().unwrap_or(0.0);
        if weight == 0.0 || !matches!(attribute.name.as_str(), "POSITION" | "NORMAL") {
            continue;
        }
        for (bend, offset) in bends.iter_mut().zip(attribute.elements.floats::<3>()?) {
            let offset = Vector3::from(offset) * weight;
            if attribute.name == "NORMAL" {
                bend.normal_offset += offset;
            } else {
                bend.matrix.set_column(3, &(bend.matrix.column(3) + offset));
            }
        }
    }
    Ok(())
}

fn skin(bends: &mut [Bend], source: &Source, instance: &Instance) -> Checked<()> {
    if instance.joints.is_empty() {
        return Ok(());
    }
    let mut blends = vec![nalgebra::Matrix4::<f32>::zeros(); bends.len()];
    for (set, weights) in source.skin_weights()?.into_iter().enumerate() {
        let Some(joints) = source.attribute(&format!("JOINTS_{set}")) else { continue };
        for ((blend, joints), weights) in blends.iter_mut().zip(joints.floats::<4>()?).zip(weights)
        {
            for (joint, weight) in
                joints.into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0)
            {
                let Some(matrix) = instance.joints.get(joint as usize) else {
                    let message =
                        format!("uses joint {joint}, but its skin has {}", instance.joints.len());
                    return Err(Fault::new(format!("nodes[{}]", instance.node), message));
                };
                *blend += matrix * weight;
            }
        }
    }
    for (bend, blend) in bends.iter_mut().zip(blends).filter(|(_, blend)| blend.m44 > 0.0) {
        let morphed = bend.matrix.insert_row(3, 0.0)
            + nalgebra::Matrix4::from_diagonal(&nalgebra::Vector4::w());
        bend.matrix = blend.fixed_rows::<3>(0) * morphed;
    }
    Ok(())
}
