//! A model on the device.

use std::rc::Rc;

use wgpu::BufferUsages;

use super::gpu::Gpu;
use crate::asset::{Geometry, Model, Placement, Transform};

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
            let (rigid, indices) = (
                gpu.buffer(vertices, BufferUsages::VERTEX),
                gpu.buffer(indices, BufferUsages::INDEX),
            );
            let draw = |placement: &Placement| Draw {
                vertices: if placement.is_rigid() {
                    rigid.clone()
                } else {
                    gpu.buffer(&part.bent(placement), BufferUsages::VERTEX)
                },
                indices: indices.clone(),
                materials: part.materials().collect(),
                transform: placement.transform,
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
