//! Runs `collapse.wgsl`: in each view, draws the surface's two nearest layers, shades them, and
//! scores thousands of collapses against the reference in one dispatch for each material.

use rustc_hash::FxHashMap;
use wgpu::BindingResource::TextureView;
use wgpu::{BindGroup, ComputePipeline, TextureFormat, TextureUsages};

use super::collapse::Collapse;
use super::sheet::Sheet;
use super::soup::{Job, LANES, Soup};
use super::surface::Surface;
use crate::asset::{Material, Transform};
use crate::error::{Error, Result};
use crate::render::visibility::{Batch, GROUP, Layers, SOUP_WGSL, Settings, Visibility};
use crate::render::{COLOR_WGSL, Kind, Layout, Program, Renderer, ViewGroups};
use crate::scene::{Camera, Code, Framing, Shading, Source, View};
use crate::shader::{Shader, Values};

const SHADING_WGSL: &str = include_str!("../../../shaders/compute/soup_shading.wgsl");
const LAYER_WGSL: &str = include_str!("../../../shaders/compute/layer.wgsl");
const PIXELS_WGSL: &str = include_str!("../../../shaders/compute/pixels.wgsl");
const COLLAPSE_WGSL: &str = include_str!("../../../shaders/compute/collapse.wgsl");

/// Samples along each side of a pixel, as in `collapse.wgsl`.
pub const SAMPLES_PER_SIDE: u32 = 2;
const SHADED_FORMAT: TextureFormat = TextureFormat::Rgba32Uint;
/// Patches and jobs go to the device in lots of about this many texels, which bounds memory and
/// keeps a dispatch within WebGPU's 65,535 workgroups.
const LOT_TEXELS: usize = 3 << 20;
/// Collapses come in spatial order, which suits SIMD lanes. Runs of this many are then shuffled,
/// or the threads that get the far side of the object would have nothing to do.
const RUN: usize = 64;

/// The pipelines that run one material's shader.
#[derive(Clone)]
struct Kernels {
    layer: wgpu::RenderPipeline,
    shade_layer: ComputePipeline,
    score: ComputePipeline,
}

/// A set of views at one size, and the source's filtered image in each.
pub struct Stage {
    framing: Framing,
    /// By pose.
    views: Vec<Vec<StageView>>,
    layers: Layers,
    shaded: [wgpu::TextureView; 2],
    /// The outputs of `pixels.wgsl`.
    pixels: [wgpu::TextureView; 4],
}

struct StageView {
    camera: Camera,
    settings: Settings,
    /// For each material.
    groups: Vec<ViewGroups>,
    /// The summary of the source's pixels. It shares its samples with the images that are scored,
    /// or the search would spend triangles on fitting their aliasing.
    reference: wgpu::TextureView,
}

pub struct Scorer<'a> {
    renderer: &'a Renderer,
    materials: &'a [Material],
    programs: Vec<Program>,
    visibility: Visibility,
    kernels: Vec<Kernels>,
    regroup: ComputePipeline,
    shade_layout: Layout,
    score_layout: Layout,
    regroup_layout: Layout,
}

impl<'a> Scorer<'a> {
    /// `variants` take the place of the materials' own shaders, where there are any. They have no parameters.
    pub fn new(
        renderer: &'a Renderer,
        materials: &'a [Material],
        variants: &[Option<Shader>],
    ) -> Result<Self> {
        use Kind::{Output, Results, Uniform, Words};
        let gpu = &renderer.gpu;
        let shade_layout =
            Layout::new(gpu, &[(0, Uniform), (1, Words), (2, Words), (3, Output(SHADED_FORMAT))]);
        let textures = [1, 4, 5, 6, 7, 8, 9, 10].map(|binding| (binding, Words));
        let score_layout =
            Layout::new(gpu, &[&[(0, Uniform)], &textures[..], &[(11, Results)]].concat());
        let outputs = [2, 3, 4, 5].map(|binding| (binding, Output(SHADED_FORMAT)));
        let regroup_layout = Layout::new(gpu, &[&[(0, Words), (1, Words)], &outputs[..]].concat());
        let regroup = gpu.module(&[LAYER_WGSL, PIXELS_WGSL].concat());
        let regroup = gpu.compute_pipeline(&regroup, "regroup", &[Some(&regroup_layout.layout)]);
        let visibility = Visibility::new(gpu);

        let mut compiled = FxHashMap::default();
        let (mut programs, mut kernels) = (Vec::new(), Vec::new());
        for (number, material) in materials.iter().enumerate() {
            let shading = Shading::gltf(material);
            let shader = variants
                .get(number)
                .cloned()
                .flatten()
                .or_else(|| Source::gltf(material, &shading).shader);
            let shader = shader.expect("the graph holds the built-in material");
            let program = renderer
                .program(&shading, &Code::plain(shader.emit(&Values::new())))
                .map_err(|error| Error::Device(error.to_string()))?;
            let compile = |(function, double_sided): &(String, bool)| {
                let module = gpu.module(
                    &[COLOR_WGSL, SOUP_WGSL, LAYER_WGSL, SHADING_WGSL, COLLAPSE_WGSL, function]
                        .concat(),
                );
                let [a, b, c, _] = program.layouts();
                let kernel = |name, own: &Layout| {
                    gpu.compute_pipeline(&module, name, &[a, b, c, &own.layout].map(Some))
                };
                Kernels {
                    layer: match shader.discards() {
                        true => visibility.custom(
                            gpu,
                            &module,
                            "cut_out_fragment",
                            [a, b, c],
                            *double_sided,
                        ),
                        false => visibility.plain(*double_sided).clone(),
                    },
                    shade_layer: kernel("shade_layer", &shade_layout),
                    score: kernel("score", &score_layout),
                }
            };
            kernels.push(
                compiled
                    .entry((function(&shader), material.double_sided))
                    .or_insert_with_key(compile)
                    .clone(),
            );
            programs.push(program);
        }
        Ok(Self {
            renderer,
            materials,
            programs,
            visibility,
            kernels,
            regroup,
            shade_layout,
            score_layout,
            regroup_layout,
        })
    }

    /// Draws the references of `source`, a sheet for each pose, for a new set of views.
    pub fn stage(&self, source: &[Sheet], views: &[View], framing: Framing) -> Result<Stage> {
        let gpu = &self.renderer.gpu;
        let side = framing.side() * SAMPLES_PER_SIDE;
        let per_pixel =
            || gpu.target([framing.side(); 2], SHADED_FORMAT, 1, TextureUsages::STORAGE_BINDING);
        let view = |view| {
            let camera = Camera::new(view, framing);
            StageView {
                settings: Settings::new(&camera.projection, side),
                groups: self.groups(&camera),
                camera,
                reference: per_pixel(),
            }
        };
        let usage = TextureUsages::STORAGE_BINDING | TextureUsages::RENDER_ATTACHMENT;
        let stage = Stage {
            framing,
            views: (0..source.len())
                .map(|pose| {
                    views.iter().filter(|it| it.pose % source.len() == pose).map(view).collect()
                })
                .collect(),
            layers: Layers::new(gpu, side),
            shaded: [0; 2].map(|_| gpu.target([side; 2], SHADED_FORMAT, 1, usage)),
            pixels: [0; 4].map(|_| per_pixel()),
        };
        for (sheet, views) in source.iter().zip(&stage.views) {
            let mut soup = Soup::new(sheet);
            let heap = soup.heap.upload(gpu)?;
            views
                .iter()
                .for_each(|view| self.draw_layers(&stage, view, &soup, &heap, &view.reference));
        }
        gpu.wait()?;
        Ok(stage)
    }

    /// Takes over another scorer's stage, to score against the references that it drew.
    pub fn adopt(&self, stage: &mut Stage) {
        stage.views.iter_mut().flatten().for_each(|view| view.groups = self.groups(&view.camera));
    }

    fn groups(&self, camera: &Camera) -> Vec<ViewGroups> {
        // The heap's vertices are placed already.
        let identity = Transform::new(&nalgebra::Matrix4::identity());
        self.programs
            .iter()
            .map(|it| it.in_view(&self.renderer.gpu, &[(camera, &identity)]))
            .collect()
    }

    /// For each collapse alone, how much it adds to the squared difference from the references,
    /// summed over pixels, channels and views.
    pub fn score(
        &self,
        stage: &Stage,
        surface: &Surface,
        collapses: &[Collapse],
    ) -> Result<Vec<f64>> {
        let mut scores = vec![0.0; collapses.len()];
        for pose in 0..stage.views.len() {
            self.score_pose(stage, surface, pose, collapses, &mut scores)?;
        }
        Ok(scores)
    }

    fn score_pose(
        &self,
        stage: &Stage,
        surface: &Surface,
        pose: usize,
        collapses: &[Collapse],
        scores: &mut [f64],
    ) -> Result<()> {
        let sheet = Sheet::new(surface, pose);
        let mut soup = Soup::new(&sheet);
        let mesh_end = soup.heap.end();
        let Framing { distance, .. } = stage.framing;
        let nearest_scale = stage.framing.scale() * distance / (distance - 1.0);
        let mut lot = Vec::new();
        for (index, &collapse) in collapses.iter().enumerate() {
            let jobs = soup.push_patches(surface, self.materials, collapse, nearest_scale as f32);
            lot.extend(jobs.into_iter().map(|job| (index, job)));
            if (soup.heap.end() - mesh_end) as usize + lot.len() > LOT_TEXELS
                || index + 1 == collapses.len()
            {
                lot.sort_by_key(|(index, job)| {
                    (job.material, job.texel[3] % LANES != 0, (index / RUN).reverse_bits())
                });
                let results = self.run(stage, pose, &mut soup, lot.iter().map(|(_, job)| job))?;
                lot.drain(..)
                    .zip(results)
                    .for_each(|((index, _), result)| scores[index] += f64::from(result));
                soup.heap.truncate(mesh_end);
            }
        }
        Ok(())
    }

    /// `jobs` come in order of material.
    fn run<'j>(
        &self,
        stage: &Stage,
        pose: usize,
        soup: &mut Soup,
        jobs: impl ExactSizeIterator<Item = &'j Job>,
    ) -> Result<Vec<f32>> {
        let gpu = &self.renderer.gpu;
        let (first_job, results) = (soup.heap.end(), gpu.results(4 * jobs.len().max(1)));
        let mut counts = vec![0; self.kernels.len()];
        for job in jobs {
            soup.heap.push(job.texel);
            counts[job.material] += 1;
        }
        let heap = soup.heap.upload(gpu)?;
        for view in &stage.views[pose] {
            self.draw_layers(stage, view, soup, &heap, &stage.pixels[3]);
            gpu.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                let mut start = first_job;
                for (material, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0)
                {
                    let range = [start, start + count];
                    let settings =
                        Settings { material: material as u32, first_job, range, ..view.settings }
                            .buffer(gpu);
                    let textures = [&heap].into_iter().chain(&stage.shaded).chain(&stage.pixels);
                    let textures = textures.chain([&view.reference]).map(TextureView);
                    let resources = [settings.as_entire_binding()].into_iter().chain(textures);
                    let group =
                        self.score_layout.bind(gpu, resources.chain([results.as_entire_binding()]));
                    self.bind(&mut pass, &self.kernels[material].score, view, material, &group);
                    pass.dispatch_workgroups(u32::div_ceil(count, 64), 1, 1);
                    start += count;
                }
            });
        }
        gpu.read(&results)
    }

    /// Leaves the soup's two nearest layers, shaded, in `stage.shaded`, and regrouped in `stage.pixels`
    /// and `summary`.
    fn draw_layers(
        &self,
        stage: &Stage,
        view: &StageView,
        soup: &Soup,
        heap: &wgpu::TextureView,
        summary: &wgpu::TextureView,
    ) {
        let gpu = &self.renderer.gpu;
        let present =
            || (0..soup.materials.len()).filter(|&material| !soup.materials[material].is_empty());
        let batch = |material: usize| Batch {
            triangles: soup.materials[material].clone(),
            pipeline: &self.kernels[material].layer,
            groups: Some(&view.groups[material]),
        };
        let batches: Vec<Batch> = present().map(batch).collect();
        // `shade_layer` covers 64 samples a side with each workgroup.
        let workgroups = (view.settings.side as u32).div_ceil(64);
        for (layer, shaded) in stage.shaded.iter().enumerate() {
            self.visibility.draw(gpu, heap, &batches, view.settings, &stage.layers, layer);
            gpu.submit(|encoder| {
                crate::render::clear(encoder, shaded);
                let mut pass = encoder.begin_compute_pass(&Default::default());
                for material in present() {
                    let range = [soup.materials[material].start, soup.materials[material].end];
                    let settings = Settings { range, ..view.settings }.buffer(gpu);
                    let textures = [heap, &stage.layers.views[layer], shaded].map(TextureView);
                    let group = self
                        .shade_layout
                        .bind(gpu, [settings.as_entire_binding()].into_iter().chain(textures));
                    self.bind(
                        &mut pass,
                        &self.kernels[material].shade_layer,
                        view,
                        material,
                        &group,
                    );
                    pass.dispatch_workgroups(workgroups, workgroups, 1);
                }
            });
        }
        let textures = stage.shaded.iter().chain(&stage.pixels[..3]).chain([summary]);
        let group = self.regroup_layout.bind(gpu, textures.map(TextureView));
        gpu.submit(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.regroup);
            pass.set_bind_group(0, &group, &[]);
            let workgroups = stage.framing.side().div_ceil(8);
            pass.dispatch_workgroups(workgroups, workgroups, 1);
        });
    }

    fn bind(
        &self,
        pass: &mut wgpu::ComputePass,
        pipeline: &ComputePipeline,
        view: &StageView,
        material: usize,
        own: &BindGroup,
    ) {
        pass.set_pipeline(pipeline);
        for (number, group, offsets) in view.groups[material].of(0).take(GROUP as usize) {
            pass.set_bind_group(number, group, &offsets);
        }
        pass.set_bind_group(GROUP, own, &[]);
    }
}

/// A material as `soup_shading.wgsl` needs it.
fn function(shader: &Shader) -> String {
    // A mask erodes with each mip level, so it reads those of the reference's 4×4 samples.
    let footprint = if shader.discards() { SAMPLES_PER_SIDE as f32 / 4.0 } else { 1.0 };
    format!("const FOOTPRINT = {footprint:?};\n{}", shader.emit_function())
}
