//! Draws one material through its passes, and compares all that two shaders write.
//!
//! An intermediate target holds one value for each pixel, so nothing here is multisampled.

use std::collections::BTreeMap;

use wgpu::{TextureFormat, TextureUsages};

use super::frame::calls;
use super::gpu::MAX_ATTACHMENTS;
use super::mesh::Mesh;
use super::pass::{Attachments, DEPTH_FORMAT, begin_wide_pass};
use super::program::{Program, Route};
use super::renderer::Renderer;
use crate::asset::{AlphaMode, linear_to_srgb};
use crate::error::Result;
use crate::scene::{Camera, Code, Shading};
use crate::shader::{Kind, ShaderError, Type, own_location, saved_number};

/// A material's passes in their order. A shader that is not split is one.
pub struct Passes {
    steps: Vec<Step>,
    /// The real targets, by location.
    outputs: BTreeMap<u32, (Kind, wgpu::TextureView)>,
    depth: wgpu::TextureView,
    is_deferred: bool,
}

struct Step {
    program: Program,
    targets: Vec<Option<wgpu::TextureView>>,
    attachments: Attachments,
}

/// By location, each channel of each pixel of each view. A colour is as a screen shows it.
#[derive(Clone, Default)]
pub struct Written(pub BTreeMap<u32, Vec<[f64; 4]>>);

/// How two shaders' targets differ. Differences are absolute up to 1, and relative beyond.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mismatch {
    /// In any channel of any pixel.
    pub largest: f64,
    /// The share of the pixels with anything in them where that is over [`Mismatch::STEP`].
    pub share: f64,
}

impl Mismatch {
    /// One step of an 8-bit display.
    pub const STEP: f64 = 1.0 / 255.0;
}

impl Written {
    /// A location that only one has counts as wholly different.
    pub fn mismatch(&self, other: &Self) -> Mismatch {
        if !self.0.keys().eq(other.0.keys()) {
            return Mismatch { largest: 1.0, share: 1.0 };
        }
        let apart = |(&a, &b): (&f64, &f64)| match (a - b).abs() / a.abs().max(b.abs()).max(1.0) {
            _ if a == b || a.is_nan() && b.is_nan() => 0.0,
            difference => difference.min(1.0),
        };
        let pixels = self.0.values().flatten().zip(other.0.values().flatten());
        let drawn = pixels.filter(|&(a, b)| [*a, *b] != [[0.0; 4]; 2]);
        let differences =
            Vec::from_iter(drawn.map(|(a, b)| a.iter().zip(b).map(apart).fold(0.0, f64::max)));
        let off = differences.iter().filter(|&&it| it > Mismatch::STEP).count();
        Mismatch {
            largest: differences.iter().copied().fold(0.0, f64::max),
            share: off as f64 / differences.len().max(1) as f64,
        }
    }
}

/// No format has three channels.
fn format(ty: Type) -> TextureFormat {
    use TextureFormat::*;
    let formats = match ty.kind {
        Kind::Float => [R32Float, Rg32Float, Rgba32Float],
        Kind::Int => [R32Sint, Rg32Sint, Rgba32Sint],
        _ => [R32Uint, Rg32Uint, Rgba32Uint],
    };
    formats[usize::from(ty.rows / 2)]
}

impl Renderer {
    /// For square images of so many pixels a side. An error comes with the number of its pass.
    pub fn passes(
        &self,
        shading: &Shading,
        codes: &[Code],
        side: u32,
    ) -> std::result::Result<Passes, (usize, ShaderError)> {
        // What is compared is what the shader writes, before any blending or lighting.
        let mut bare = Shading { alpha_mode: AlphaMode::Opaque, ..shading.clone() };
        let is_deferred = bare.wiring.gbuffer.take().is_some();
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
        let (mut saved, mut outputs) = (BTreeMap::new(), BTreeMap::new());
        let mut step = |code: &Code| {
            let (interface, mut targets) = (bare.wiring.interface(&code.wgsl)?, Vec::new());
            let mut route = Route {
                attachments: Attachments { formats: [None; MAX_ATTACHMENTS], samples: 1 },
                saved: saved.clone(),
            };
            for &(ref name, location, ty) in &interface.targets {
                let (at, new) =
                    (location as usize, || self.gpu.target([side; 2], format(ty), 1, usage));
                let view = match saved_number(name) {
                    Some(number) if interface.restored().contains(&number) => {
                        return Err(ShaderError::invalid(format!(
                            "it both reads and writes `{name}`"
                        )));
                    }
                    Some(number) => saved.entry(number).or_insert_with(new),
                    None => {
                        &outputs
                            .entry(own_location(name, location))
                            .or_insert_with(|| (ty.kind, new()))
                            .1
                    }
                };
                let place = route.attachments.formats.get_mut(at);
                *place.ok_or_else(|| {
                    ShaderError::invalid(format!("no device has a target at location {at}"))
                })? = Some(view.texture().format());
                targets.resize(targets.len().max(at + 1), None);
                targets[at] = Some(view.clone());
            }
            let program = self.programs.borrow_mut().make(&self.gpu, &bare, code, &route)?;
            Ok(Step { program, targets, attachments: route.attachments })
        };
        let steps = codes
            .iter()
            .enumerate()
            .map(|(number, code)| step(code).map_err(|error| (number, error)));
        let steps = steps.collect::<std::result::Result<_, _>>()?;
        let depth = self.gpu.target([side; 2], DEPTH_FORMAT, 1, TextureUsages::RENDER_ATTACHMENT);
        Ok(Passes { steps, outputs, depth, is_deferred })
    }

    /// Draws a mesh's parts of one material alone, for each camera.
    pub fn written(
        &self,
        passes: &Passes,
        (mesh, material): (&Mesh, usize),
        cameras: &[Camera],
    ) -> Result<Written> {
        let (gpu, mut written) = (&self.gpu, Written::default());
        for camera in cameras.chunks(1) {
            gpu.submit(|encoder| {
                for Step { program, targets, attachments } in &passes.steps {
                    let targets = Vec::from_iter(targets.iter().map(Option::as_ref));
                    let mut pass = begin_wide_pass(encoder, (&targets, &passes.depth), None);
                    for (_, call) in calls(gpu, mesh, (material, program), camera) {
                        call.record(gpu, &mut pass, *attachments);
                    }
                }
            });
            for (&location, (kind, view)) in &passes.outputs {
                let texels: Vec<[u32; 4]> = match view.texture().format().components() {
                    1 => gpu.read_texture(view)?.into_iter().map(|x: u32| [x, 0, 0, 0]).collect(),
                    2 => gpu
                        .read_texture(view)?
                        .into_iter()
                        .map(|[x, y]: [u32; 2]| [x, y, 0, 0])
                        .collect(),
                    _ => gpu.read_texture(view)?,
                };
                let is_color = location == 0 && !passes.is_deferred;
                let channel = |at: usize, bits: u32| match (kind, f32::from_bits(bits)) {
                    (Kind::Float, value) if is_color && at < 3 => {
                        linear_to_srgb(value.clamp(0.0, 1.0)).into()
                    }
                    (Kind::Float, value) => value.into(),
                    (Kind::Int, _) => (bits as i32).into(),
                    _ => bits.into(),
                };
                let pixels = texels
                    .into_iter()
                    .map(|texel| std::array::from_fn(|at| channel(at, texel[at])));
                written.0.entry(location).or_default().extend(pixels);
            }
        }
        Ok(written)
    }
}
