//! Draws a model with a shader for each material.

use std::cell::RefCell;

use wgpu::{BufferUsages, TextureUsages};

use super::bindings::{Kind, Layout};
use super::gpu::Gpu;
use super::metric::{Difference, Metric, Picture};
use super::pass::{COLOR_FORMAT, DEPTH_FORMAT, begin_pass};
use super::program::{Program, Programs};
use crate::asset::{Geometry, Model, Placement, Transform};
use crate::error::{Error, Result};
use crate::scene::{Camera, Scene, Shading};
use crate::shader::{Emitted, ShaderError, group};

/// WebGPU's default alignment of dynamic uniform offsets, in words.
const OBJECT_WORDS: usize = 64;
/// Render targets kept for reuse. Work goes size by size, with two kinds of sampling at each.
const KEPT_TARGETS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    /// 4× MSAA, as engines draw.
    Multisampled,
    /// This many shaded samples along each side of a pixel.
    Grid(u32),
}

/// A model on the device.
pub struct Mesh {
    /// What each pose draws.
    poses: Vec<Vec<Draw>>,
}

/// One instance of a part. Rigid ones share their buffers.
struct Draw {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    material: usize,
    transform: Transform,
}

/// A mesh, and a program for each material.
#[derive(Clone, Copy)]
pub struct Drawable<'a> {
    pub mesh: &'a Mesh,
    pub programs: &'a [Program],
}

#[derive(Clone)]
struct Targets {
    key: (u32, Sampling),
    color: wgpu::TextureView,
    depth: wgpu::TextureView,
}

pub struct Renderer {
    pub gpu: Gpu,
    /// The layouts of the frame's group and the object's.
    pub shared: [Layout; 2],
    metric: Metric,
    programs: RefCell<Programs>,
    targets: RefCell<Vec<Targets>>,
}

impl Renderer {
    pub fn new() -> Result<Self> {
        let gpu = Gpu::new()?;
        Ok(Self {
            shared: [Kind::Uniform, Kind::DynamicUniform]
                .map(|kind| Layout::new(&gpu, &[(0, kind)])),
            metric: Metric::new(&gpu),
            programs: Default::default(),
            targets: Default::default(),
            gpu,
        })
    }

    pub fn upload(&self, model: &Model) -> Mesh {
        let mut poses: Vec<Vec<Draw>> = (0..model.poses()).map(|_| Vec::new()).collect();
        for part in model.parts.iter().filter(|part| part.geometry.triangles() > 0) {
            let Geometry { vertices, lineage, indices } = &part.geometry;
            let (rigid, indices) = (
                self.gpu.buffer(vertices, BufferUsages::VERTEX),
                self.gpu.buffer(indices, BufferUsages::INDEX),
            );
            let draw = |placement: &Placement| {
                let bent = || {
                    vertices
                        .iter()
                        .zip(lineage)
                        .map(|(it, &from)| placement.bend(it, from))
                        .collect::<Vec<_>>()
                };
                Draw {
                    vertices: if placement.is_rigid() {
                        rigid.clone()
                    } else {
                        self.gpu.buffer(&bent(), BufferUsages::VERTEX)
                    },
                    indices: indices.clone(),
                    material: part.material,
                    transform: placement.transform,
                }
            };
            for (draws, instances) in poses.iter_mut().zip(part.poses.iter()) {
                draws.extend(instances.iter().map(draw));
            }
        }
        Mesh { poses }
    }

    pub fn program(
        &self,
        shading: &Shading,
        shader: &Emitted,
    ) -> std::result::Result<Program, ShaderError> {
        self.programs.borrow_mut().make(&self.gpu, &self.shared, shading, shader)
    }

    /// The scene's own shaders.
    pub fn source_programs(&self, scene: &Scene) -> Result<Vec<Program>> {
        let program = |shading: &Shading| self.program(shading, &shading.shader.emit());
        let programs = scene.shadings.iter().map(program).collect::<std::result::Result<_, _>>();
        programs.map_err(|error| Error::Device(error.to_string()))
    }

    /// The frame's group, and an object group with a block for each transform.
    pub fn view_groups<'a>(
        &self,
        camera: &Camera,
        transforms: impl IntoIterator<Item = &'a Transform>,
    ) -> [wgpu::BindGroup; 2] {
        let mut objects = Vec::new();
        for transform in transforms {
            objects.extend(camera.object(transform));
            objects.resize(objects.len().next_multiple_of(OBJECT_WORDS), 0);
        }
        objects.resize(objects.len().max(OBJECT_WORDS), 0);
        let gpu = &self.gpu;
        let [frame, objects] =
            [&camera.frame, &objects].map(|it| gpu.buffer(it, BufferUsages::UNIFORM));
        let size = wgpu::BufferSize::new(OBJECT_WORDS as u64 * 4);
        let object = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &objects,
            offset: 0,
            size,
        });
        [self.shared[0].bind(gpu, [frame.as_entire_binding()]), self.shared[1].bind(gpu, [object])]
    }

    pub fn draw(&self, drawable: Drawable, cameras: &[Camera], sampling: Sampling) -> Vec<Picture> {
        cameras.iter().map(|camera| self.draw_view(drawable, camera, sampling)).collect()
    }

    pub fn differences(&self, first: &[Picture], second: &[Picture]) -> Result<Vec<Difference>> {
        self.metric.differences(&self.gpu, first, second)
    }

    fn draw_view(
        &self,
        Drawable { mesh, programs }: Drawable,
        camera: &Camera,
        sampling: Sampling,
    ) -> Picture {
        let mut draws: Vec<&Draw> = mesh.poses[camera.pose % mesh.poses.len()].iter().collect();
        // Blended parts go last, in the file's order.
        draws.sort_by_key(|draw| programs[draw.material].blended());
        let [frame, objects] = self.view_groups(camera, draws.iter().map(|draw| &draw.transform));
        let targets = self.targets(camera.side, sampling);
        let picture = Picture::new(&self.gpu, camera.side);
        self.gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, &targets.color, &targets.depth);
            pass.set_bind_group(group::FRAME, &frame, &[]);
            for (index, draw) in draws.iter().enumerate() {
                programs[draw.material].bind(
                    &self.gpu,
                    &mut pass,
                    targets.color.texture(),
                    draw.transform.mirrored,
                );
                pass.set_bind_group(group::OBJECT, &objects, &[(index * OBJECT_WORDS * 4) as u32]);
                pass.set_vertex_buffer(0, draw.vertices.slice(..));
                pass.set_index_buffer(draw.indices.slice(..), wgpu::IndexFormat::Uint32);
                pass.draw_indexed(0..(draw.indices.size() / 4) as u32, 0, 0..1);
            }
            drop(pass);
            self.metric.resolve(&self.gpu, encoder, &targets.color, &picture);
        });
        picture
    }

    fn targets(&self, side: u32, sampling: Sampling) -> Targets {
        let mut kept = self.targets.borrow_mut();
        if let Some(targets) = kept.iter().find(|targets| targets.key == (side, sampling)) {
            return targets.clone();
        }
        let (scale, samples) = match sampling {
            Sampling::Multisampled => (1, 4),
            Sampling::Grid(scale) => (scale, 1),
        };
        let [color, depth] = [COLOR_FORMAT, DEPTH_FORMAT].map(|format| {
            self.gpu.target(side * scale, format, samples, TextureUsages::RENDER_ATTACHMENT)
        });
        kept.truncate(KEPT_TARGETS - 1);
        kept.insert(0, Targets { key: (side, sampling), color, depth });
        kept[0].clone()
    }
}
