//! Draws a model with a shader for each material.

use std::cell::{OnceCell, RefCell};

use wgpu::TextureUsages;

use super::cull;
use super::frame::{Crowd, Drawable, Frame};
use super::gpu::Gpu;
use super::mesh::Mesh;
use super::metric::{Difference, Metric, Picture};
use super::pass::{Attachments, COLOR_FORMAT, DEPTH_FORMAT, begin_pass, cover_pipeline};
use super::program::{Program, Programs, Route};
use crate::asset::Model;
use crate::error::{Error, Result};
use crate::scene::{Camera, Code, Scene, Shading};
use crate::shader::{ShaderError, Target};

/// Render targets kept for reuse. Work goes size by size, with two kinds of sampling at each.
const KEPT_TARGETS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    /// 4× MSAA, as engines draw.
    Multisampled,
    /// This many shaded samples along each side of a pixel.
    Grid(u32),
}

#[derive(Clone)]
struct Targets {
    key: ([u32; 2], Sampling),
    color: wgpu::TextureView,
    depth: wgpu::TextureView,
}

pub struct Renderer {
    pub gpu: Gpu,
    metric: Metric,
    pub(super) programs: RefCell<Programs>,
    targets: RefCell<Vec<Targets>>,
    /// Without multisampling, and with.
    covers: [OnceCell<wgpu::RenderPipeline>; 2],
}

impl Renderer {
    pub fn new() -> Result<Self> {
        Self::within(None)
    }

    /// On a device that has a target's limits.
    pub fn within(target: Option<&Target>) -> Result<Self> {
        let gpu = Gpu::new(target)?;
        Ok(Self {
            covers: Default::default(),
            metric: Metric::new(&gpu),
            programs: Default::default(),
            targets: Default::default(),
            gpu,
        })
    }

    pub fn upload(&self, model: &Model) -> Mesh {
        Mesh::new(&self.gpu, model)
    }

    pub fn program(
        &self,
        shading: &Shading,
        code: &Code,
    ) -> std::result::Result<Program, ShaderError> {
        self.programs.borrow_mut().make(&self.gpu, shading, code, &Route::default())
    }

    /// A program for each material, from shaders that lodsmith has made.
    pub fn programs<'c>(
        &self,
        bound: impl IntoIterator<Item = (&'c Shading, &'c Code)>,
    ) -> Result<Vec<Program>> {
        bound
            .into_iter()
            .map(|(shading, code)| self.program(shading, code))
            .collect::<std::result::Result<_, _>>()
            .map_err(|error| Error::Device(error.to_string()))
    }

    /// The scene's own shaders.
    pub fn source_programs(&self, scene: &Scene) -> Result<Vec<Program>> {
        let program = |(number, source): (usize, &crate::scene::Source)| {
            let unfit = |error| scene.blame(number, format!("cannot be drawn: {error}"));
            self.program(&scene.shadings[number], &Code::plain(&source.wgsl)).map_err(unfit)
        };
        scene.sources.iter().enumerate().map(program).collect()
    }

    /// The same programs for crowds, which they draw at once where their shaders allow it.
    pub fn instanced(&self, programs: &[Program]) -> Result<Vec<Program>> {
        let instanced = |program| self.programs.borrow_mut().instanced(&self.gpu, program);
        programs
            .iter()
            .map(|it| instanced(it).map_err(|error| Error::Device(error.to_string())))
            .collect()
    }

    /// A picture for each camera, of the object alone.
    pub fn draw(&self, drawable: Drawable, cameras: &[Camera], sampling: Sampling) -> Vec<Picture> {
        let picture = |cameras: &[Camera]| {
            let (camera, side) = (&cameras[0], cameras[0].side);
            let mut frame = self.frame([side; 2], &[Crowd { drawable, cameras }]);
            match sampling {
                Sampling::Multisampled => frame.cull(&self.gpu, camera, side, cull::MULTISAMPLED),
                Sampling::Grid(scale) if scale % 2 == 0 => {
                    frame.cull(&self.gpu, camera, side * scale / 2, cull::GRID)
                }
                Sampling::Grid(_) => {}
            }
            self.picture(&frame, sampling)
        };
        cameras.chunks(1).map(picture).collect()
    }

    pub fn frame(&self, size: [u32; 2], crowds: &[Crowd]) -> Frame {
        Frame::new(&self.gpu, size, crowds)
    }

    pub fn differences(&self, first: &[Picture], second: &[Picture]) -> Result<Vec<Difference>> {
        self.metric.differences(&self.gpu, first, second)
    }

    pub fn picture(&self, frame: &Frame, sampling: Sampling) -> Picture {
        let Targets { color, depth, .. } = self.targets(frame.size, sampling);
        let (picture, target) =
            (Picture::new(&self.gpu, frame.size), Attachments::of(color.texture()));
        self.gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, [&color, &depth], None);
            frame.opaque.iter().for_each(|call| call.record(&self.gpu, &mut pass, target));
            if frame.opaque.iter().any(|call| call.program.hides_its_coverage()) {
                let cover = &self.covers[usize::from(sampling == Sampling::Multisampled)];
                pass.set_pipeline(cover.get_or_init(|| cover_pipeline(&self.gpu, target.samples)));
                pass.draw(0..3, 0..1);
            }
            frame.blended.iter().for_each(|call| call.record(&self.gpu, &mut pass, target));
            drop(pass);
            self.metric.resolve(&self.gpu, encoder, &color, &picture);
        });
        picture
    }

    /// The milliseconds that the adapter takes to clear a multisampled target and draw a frame in it.
    pub fn time(&self, frame: &Frame) -> Result<f64> {
        let Targets { color, depth, .. } = self.targets(frame.size, Sampling::Multisampled);
        self.gpu.time(|encoder, timestamps| {
            let mut pass = begin_pass(encoder, [&color, &depth], timestamps);
            for call in frame.opaque.iter().chain(&frame.blended) {
                call.record(&self.gpu, &mut pass, Attachments::of(color.texture()));
            }
        })
    }

    fn targets(&self, size: [u32; 2], sampling: Sampling) -> Targets {
        let mut kept = self.targets.borrow_mut();
        if let Some(targets) = kept.iter().find(|targets| targets.key == (size, sampling)) {
            return targets.clone();
        }
        let (scale, samples) = match sampling {
            Sampling::Multisampled => (1, 4),
            Sampling::Grid(scale) => (scale, 1),
        };
        let [color, depth] = [COLOR_FORMAT, DEPTH_FORMAT].map(|format| {
            self.gpu.target(
                size.map(|side| side * scale),
                format,
                samples,
                TextureUsages::RENDER_ATTACHMENT,
            )
        });
        kept.truncate(KEPT_TARGETS - 1);
        kept.insert(0, Targets { key: (size, sampling), color, depth });
        kept[0].clone()
    }
}
