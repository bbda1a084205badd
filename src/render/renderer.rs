//! Draws a model with a shader for each material.

use std::cell::{OnceCell, RefCell};

use wgpu::{BufferUsages, TextureUsages};

use super::gpu::Gpu;
use super::metric::{Difference, Metric, Picture};
use super::pass::{COLOR_FORMAT, DEPTH_FORMAT, begin_pass, cover_pipeline};
use super::program::{Program, Programs};
use crate::asset::{Geometry, Model, Placement, Transform};
use crate::error::{Error, Result};
use crate::scene::{Camera, Code, Scene, Shading};
use crate::shader::ShaderError;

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
    metric: Metric,
    programs: RefCell<Programs>,
    targets: RefCell<Vec<Targets>>,
    /// Without multisampling, and with.
    covers: [OnceCell<wgpu::RenderPipeline>; 2],
}

impl Renderer {
    pub fn new() -> Result<Self> {
        let gpu = Gpu::new()?;
        Ok(Self {
            covers: Default::default(),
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
        code: &Code,
    ) -> std::result::Result<Program, ShaderError> {
        self.programs.borrow_mut().make(&self.gpu, shading, code)
    }

    /// A program for each of the scene's materials.
    pub fn programs<'c>(
        &self,
        scene: &Scene,
        codes: impl IntoIterator<Item = &'c Code>,
    ) -> Result<Vec<Program>> {
        let programs =
            scene.shadings.iter().zip(codes).map(|(shading, code)| self.program(shading, code));
        programs
            .collect::<std::result::Result<_, _>>()
            .map_err(|error| Error::Device(error.to_string()))
    }

    /// The scene's own shaders.
    pub fn source_programs(&self, scene: &Scene) -> Result<Vec<Program>> {
        let program = |(number, source): (usize, &crate::scene::Source)| {
            let name = scene.asset.materials[number].name.as_deref().unwrap_or_default();
            let unfit = |error| {
                Error::input(
                    &scene.path,
                    format!("the shader of the material `{name}` cannot be drawn: {error}"),
                )
            };
            self.program(&scene.shadings[number], &Code::plain(&source.wgsl)).map_err(unfit)
        };
        scene.sources.iter().enumerate().map(program).collect()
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
        let groups = programs.iter().enumerate().map(|(material, program)| {
            let own: Vec<&Transform> =
                draws.iter().filter(|it| it.material == material).map(|it| &it.transform).collect();
            (!own.is_empty()).then(|| program.in_view(&self.gpu, camera, &own))
        });
        let (groups, mut drawn) = (Vec::from_iter(groups), vec![0; programs.len()]);
        let targets = self.targets(camera.side, sampling);
        let (picture, target) = (Picture::new(&self.gpu, camera.side), targets.color.texture());
        let opaque = draws.partition_point(|draw| !programs[draw.material].blended());
        self.gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, &targets.color, &targets.depth);
            for (index, draw) in draws.iter().enumerate() {
                pass.set_pipeline(&programs[draw.material].pipeline(
                    &self.gpu,
                    target,
                    draw.transform.mirrored,
                ));
                for (number, group, offsets) in
                    groups[draw.material].iter().flat_map(|it| it.of(drawn[draw.material]))
                {
                    pass.set_bind_group(number, group, &offsets);
                }
                drawn[draw.material] += 1;
                pass.set_vertex_buffer(0, draw.vertices.slice(..));
                pass.set_index_buffer(draw.indices.slice(..), wgpu::IndexFormat::Uint32);
                pass.draw_indexed(0..(draw.indices.size() / 4) as u32, 0, 0..1);
                if index + 1 == opaque && programs.iter().any(Program::hides_its_coverage) {
                    let cover = &self.covers[usize::from(sampling == Sampling::Multisampled)];
                    pass.set_pipeline(
                        cover.get_or_init(|| cover_pipeline(&self.gpu, target.sample_count())),
                    );
                    pass.draw(0..3, 0..1);
                }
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
