//! Finds which triangle each sample sees, and which lies behind that one. See `soup.wgsl`.
//!
//! Triangles live in a texture rather than a storage buffer: GPUs read both equally fast, and
//! software drivers read textures several times faster.

use std::ops::Range;

use nalgebra::{Matrix4, Vector3};
use wgpu::BindingResource::TextureView;
use wgpu::{TextureFormat, TextureUsages};

use super::bindings::{Kind, Layout};
use super::gpu::Gpu;
use super::pass::{Attachments, DEPTH_FORMAT, Stages, State, begin_pass};
use super::program::ViewGroups;
use crate::asset::{Model, Part, Placement, Vertex};
use crate::error::{Error, Result};

pub const SOUP_WGSL: &str = include_str!("../../shaders/compute/soup.wgsl");
pub const LAYER_FORMAT: TextureFormat = TextureFormat::Rg32Uint;
/// The bind group that `soup.wgsl` uses, which leaves the others to a material's shader.
pub const GROUP: u32 = 3;

const HEAP_WIDTH: usize = 1 << 12;
/// WebGPU's default limit on a texture's side.
const HEAP_HEIGHT: usize = 8192;

/// The index of a texel in a [`Heap`].
pub type Address = u32;

#[derive(Clone)]
pub struct Heap {
    texels: Vec<[u32; 4]>,
}

impl Default for Heap {
    fn default() -> Self {
        Self { texels: vec![[0; 4]] }
    }
}

/// One instance of a part, and its triangles in a heap.
pub struct Instance<'a> {
    pub part: &'a Part,
    pub placement: &'a Placement,
    pub triangles: Range<Address>,
}

impl Heap {
    pub const VERTEX_TEXELS: usize = 5;

    /// A model in its first pose.
    pub fn at_rest(model: &Model) -> (Self, Vec<Instance<'_>>) {
        let (mut heap, mut instances) = (Self::default(), Vec::new());
        for part in &model.parts {
            for placement in &part.poses[0] {
                let vertices =
                    Vec::from_iter(part.placed(placement).map(|it| heap.push_vertex(&it)));
                let start = heap.end();
                for &face in part.geometry.faces() {
                    let [a, b, c] =
                        placement.transform.wind(face).map(|index| vertices[index as usize]);
                    heap.push([a, b, c, part.material as u32]);
                }
                instances.push(Instance { part, placement, triangles: start..heap.end() });
            }
        }
        (heap, instances)
    }

    /// The positions of a triangle's corners.
    pub fn corners(&self, triangle: Address) -> [Vector3<f32>; 3] {
        let position = |corner: usize| self.texels[self.texels[triangle as usize][corner] as usize];
        [0, 1, 2].map(|corner| Vector3::from_fn(|axis, _| f32::from_bits(position(corner)[axis])))
    }

    /// The address that the next texel gets.
    pub fn end(&self) -> Address {
        self.texels.len() as Address
    }

    pub fn push(&mut self, texel: [u32; 4]) -> Address {
        self.texels.push(texel);
        self.end() - 1
    }

    pub fn extend(&mut self, texels: impl IntoIterator<Item = [u32; 4]>) {
        self.texels.extend(texels);
    }

    pub fn push_vertex(&mut self, vertex: &Vertex) -> Address {
        let Vertex { position: [x, y, z], normal: [i, j, k], tangent, uv: [[u, v], [s, t]], color } =
            *vertex;
        let address = self.end();
        let texels: [_; Self::VERTEX_TEXELS] =
            [[x, y, z, u], [i, j, k, v], tangent, [s, t, 0.0, 0.0], color];
        self.texels.extend(texels.map(|texel| texel.map(f32::to_bits)));
        address
    }

    /// Forgets all from `end` on.
    pub fn truncate(&mut self, end: Address) {
        self.texels.truncate(end as usize);
    }

    pub fn upload(&mut self, gpu: &Gpu) -> Result<wgpu::TextureView> {
        let (end, rows) = (self.end(), self.texels.len().div_ceil(HEAP_WIDTH));
        if rows > HEAP_HEIGHT {
            return Err(Error::Device("the mesh does not fit in one of its textures".to_owned()));
        }
        self.texels.resize(rows * HEAP_WIDTH, [0; 4]);
        let size = [HEAP_WIDTH as u32, rows as u32];
        let view = gpu.texture(size, TextureFormat::Rgba32Uint, bytemuck::cast_slice(&self.texels));
        self.truncate(end);
        Ok(view)
    }
}

/// `Settings` in `soup.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Settings {
    pub projection: [[f32; 4]; 4],
    pub side: f32,
    pub material: u32,
    pub peeling: u32,
    pub first_job: Address,
    pub range: [Address; 2],
    pub padding: [u32; 2],
}

impl Settings {
    pub fn new(projection: &Matrix4<f32>, side: u32) -> Self {
        Self { projection: (*projection).into(), side: side as f32, ..Self::default() }
    }

    pub fn buffer(self, gpu: &Gpu) -> wgpu::Buffer {
        gpu.buffer(&[self], wgpu::BufferUsages::UNIFORM)
    }
}

/// Triangles of the heap that are drawn alike.
pub struct Batch<'a> {
    pub triangles: Range<Address>,
    pub pipeline: &'a wgpu::RenderPipeline,
    /// For a pipeline that runs the material.
    pub groups: Option<&'a ViewGroups>,
}

/// The two nearest layers of one view.
pub struct Layers {
    pub views: [wgpu::TextureView; 2],
    depth: wgpu::TextureView,
}

impl Layers {
    pub fn new(gpu: &Gpu, side: u32) -> Self {
        let target = |format, usage| {
            gpu.target([side; 2], format, 1, TextureUsages::RENDER_ATTACHMENT | usage)
        };
        let views = [0; 2].map(|_| target(LAYER_FORMAT, TextureUsages::COPY_SRC));
        Self { views, depth: target(DEPTH_FORMAT, TextureUsages::empty()) }
    }
}

pub struct Visibility {
    layout: Layout,
    /// Single-sided, then double-sided.
    plain: [wgpu::RenderPipeline; 2],
}

impl Visibility {
    pub fn new(gpu: &Gpu) -> Self {
        let layout = Layout::new(gpu, &[(0, Kind::Uniform), (1, Kind::Words), (2, Kind::Words)]);
        let module = gpu.module(SOUP_WGSL);
        let plain = [false, true].map(|double_sided| {
            pipeline(
                gpu,
                &module,
                "layer_fragment",
                &[None, None, None, Some(&layout.layout)],
                double_sided,
            )
        });
        Self { layout, plain }
    }

    pub fn plain(&self, double_sided: bool) -> &wgpu::RenderPipeline {
        &self.plain[usize::from(double_sided)]
    }

    /// A pipeline with a fragment shader of its own, which reads the three groups before ours.
    pub fn custom(
        &self,
        gpu: &Gpu,
        module: &wgpu::ShaderModule,
        entry_point: &str,
        [a, b, c]: [&wgpu::BindGroupLayout; 3],
        double_sided: bool,
    ) -> wgpu::RenderPipeline {
        pipeline(gpu, module, entry_point, &[a, b, c, &self.layout.layout].map(Some), double_sided)
    }

    /// Draws layer 0, or layer 1 once layer 0 is there.
    pub fn draw(
        &self,
        gpu: &Gpu,
        heap: &wgpu::TextureView,
        batches: &[Batch],
        settings: Settings,
        layers: &Layers,
        layer: usize,
    ) {
        let settings = Settings { peeling: layer as u32, ..settings }.buffer(gpu);
        let other = TextureView(&layers.views[1 - layer]);
        let group = self.layout.bind(gpu, [settings.as_entire_binding(), TextureView(heap), other]);
        gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, [&layers.views[layer], &layers.depth], None);
            for batch in batches {
                pass.set_pipeline(batch.pipeline);
                for (number, group, offsets) in
                    batch.groups.iter().flat_map(|it| it.of(0)).take(GROUP as usize)
                {
                    pass.set_bind_group(number, group, &offsets);
                }
                pass.set_bind_group(GROUP, &group, &[]);
                pass.draw(batch.triangles.start * 3..batch.triangles.end * 3, 0..1);
            }
        });
    }
}

fn pipeline(
    gpu: &Gpu,
    module: &wgpu::ShaderModule,
    entry_point: &str,
    groups: &[Option<&wgpu::BindGroupLayout>],
    double_sided: bool,
) -> wgpu::RenderPipeline {
    let state = State {
        attachments: Attachments::one(LAYER_FORMAT, 1),
        double_sided,
        ..State::MULTISAMPLED
    };
    let stages = Stages {
        module,
        entry_points: ["layer_vertex", entry_point],
        constants: &[],
        buffers: &[],
    };
    state.pipeline(gpu, &gpu.pipeline_layout(groups), stages)
}
