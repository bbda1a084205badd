//! A model on the device.

use std::rc::Rc;

use wgpu::BufferUsages;

use super::cull::{MIN_TRIANGLES, Outline};
use super::gpu::Gpu;
use crate::asset::{Geometry, Model, Placement, Transform, Vertex};

pub struct Mesh {
    /// What each pose draws.
    poses: Vec<Vec<Draw>>,
}

/// One instance of a part. Rigid ones share their buffers.
#[derive(Clone)]
pub(super) struct Draw {
    pub vertices: wgpu::Buffer,
    pub indices: wgpu::Buffer,
    /// In each variant.
    materials: Rc<[usize]>,
    pub transform: Transform,
    /// If it is worth culling.
    pub outline: Option<Rc<Outline>>,
}

impl Draw {
    /// Variants count round and round.
    pub fn material(&self, variant: usize) -> usize {
        self.materials[variant % self.materials.len()]
    }
}

impl Mesh {
    pub(super) fn new(gpu: &Gpu, model: &Model) -> Self {
        let mut poses: Vec<Vec<Draw>> = (0..model.poses()).map(|_| Vec::new()).collect();
        for part in model.parts.iter().filter(|part| part.geometry.triangles() > 0) {
            let Geometry { vertices, indices, .. } = &part.geometry;
            let (indices, culls) = (
                gpu.buffer(indices, BufferUsages::INDEX),
                gpu.is_software && part.geometry.triangles() >= MIN_TRIANGLES,
            );
            let upload = |vertices: &[Vertex]| {
                (
                    gpu.buffer(vertices, BufferUsages::VERTEX),
                    culls.then(|| Rc::new(Outline::new(vertices, part.geometry.faces()))),
                )
            };
            let rigid = upload(vertices);
            let draw = |placement: &Placement| {
                let (vertices, outline) = if placement.is_rigid() {
                    rigid.clone()
                } else {
                    upload(&part.bent(placement))
                };
                Draw {
                    vertices,
                    outline,
                    indices: indices.clone(),
                    materials: part.materials().collect(),
                    transform: placement.transform,
                }
            };
            for (draws, instances) in poses.iter_mut().zip(part.poses.iter()) {
                draws.extend(instances.iter().map(draw));
            }
        }
        Self { poses }
    }

    /// Poses count round and round.
    pub(super) fn draws(&self, pose: usize) -> &[Draw] {
        &self.poses[pose % self.poses.len()]
    }
}
