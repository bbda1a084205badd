//! Pictures, and the difference between two of them, both made in compute shaders.

use wgpu::BindingResource::{Buffer, TextureView};
use wgpu::{TextureFormat, TextureUsages};

use super::bindings::{Kind, Layout};
use super::gpu::Gpu;
use crate::error::Result;

/// Defines `encode`, for any shader that makes or compares pictures.
pub const COLOR_WGSL: &str = include_str!("../../shaders/compute/color.wgsl");
const RESOLVE_WGSL: &str = include_str!("../../shaders/compute/resolve.wgsl");
const DIFFERENCE_WGSL: &str = include_str!("../../shaders/compute/difference.wgsl");

/// Workgroups for one pair of pictures. Their results fill a storage binding's 256-byte alignment.
const BANDS: usize = 16;

/// A picture's pixel, as it is stored.
pub type Texel = [u16; 4];

/// An image as the metric sees it: sRGB-encoded premultiplied colour, and coverage.
pub struct Picture {
    pub view: wgpu::TextureView,
}

impl Picture {
    /// A bake keeps hundreds of pictures. Halves round by at most an eighth of an 8-bit step.
    pub const FORMAT: TextureFormat = TextureFormat::Rgba16Float;

    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Self {
        Self {
            view: gpu.target(
                size,
                Self::FORMAT,
                1,
                TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC,
            ),
        }
    }

    pub fn size(&self) -> [u32; 2] {
        [self.view.texture().width(), self.view.texture().height()]
    }

    pub fn texels(&self, gpu: &Gpu) -> Result<Vec<Texel>> {
        gpu.read_texture(&self.view)
    }

    pub fn pixels(&self, gpu: &Gpu) -> Result<Vec<[f32; 4]>> {
        let widen = |texel: Texel| texel.map(|bits| half::f16::from_bits(bits).to_f32());
        Ok(self.texels(gpu)?.into_iter().map(widen).collect())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Difference {
    /// Over all pixels and the four channels. Infinite if a pixel is NaN.
    pub sum_of_squares: f64,
    /// The pixels that either picture covers.
    pub covered: f64,
}

impl Difference {
    /// Whether either picture has anything in it.
    pub fn shows(self) -> bool {
        self.covered > 0.0 || self.sum_of_squares > 0.0
    }

    pub fn mean_square(self) -> f64 {
        self.sum_of_squares / (4.0 * self.covered.max(1.0))
    }
}

struct Kernel {
    layout: Layout,
    pipeline: wgpu::ComputePipeline,
}

impl Kernel {
    fn new(
        gpu: &Gpu,
        module: &wgpu::ShaderModule,
        entry_point: &str,
        bindings: &[(u32, Kind)],
    ) -> Self {
        let layout = Layout::new(gpu, bindings);
        Self {
            pipeline: gpu.compute_pipeline(module, entry_point, &[Some(&layout.layout)]),
            layout,
        }
    }
}

pub struct Metric {
    resolve_grid: Kernel,
    resolve_multisampled: Kernel,
    difference: Kernel,
}

impl Metric {
    pub fn new(gpu: &Gpu) -> Self {
        let resolve = gpu.module(&[COLOR_WGSL, RESOLVE_WGSL].concat());
        let picture = (0, Kind::Output(Picture::FORMAT));
        let pair = [(0, Kind::Floats), (1, Kind::Floats), (2, Kind::Results)];
        Self {
            resolve_grid: Kernel::new(gpu, &resolve, "resolve_grid", &[picture, (1, Kind::Floats)]),
            resolve_multisampled: Kernel::new(
                gpu,
                &resolve,
                "resolve_multisampled",
                &[picture, (2, Kind::Multisampled)],
            ),
            difference: Kernel::new(gpu, &gpu.module(DIFFERENCE_WGSL), "difference", &pair),
        }
    }

    /// Averages `samples`, which is multisampled or a whole number of times larger, into `picture`.
    pub fn resolve(
        &self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        samples: &wgpu::TextureView,
        picture: &Picture,
    ) {
        let multisampled = samples.texture().sample_count() > 1;
        let kernel = if multisampled { &self.resolve_multisampled } else { &self.resolve_grid };
        let group = kernel.layout.bind(gpu, [TextureView(&picture.view), TextureView(samples)]);
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, &group, &[]);
        let [across, down] = picture.size().map(|side| side.div_ceil(8));
        pass.dispatch_workgroups(across, down, 1);
    }

    /// Compares each picture with its counterpart, in one read-back.
    pub fn differences(
        &self,
        gpu: &Gpu,
        first: &[Picture],
        second: &[Picture],
    ) -> Result<Vec<Difference>> {
        let (stride, pairs) = (size_of::<[[f32; 4]; BANDS]>(), first.len().min(second.len()));
        let buffer = gpu.results(stride * pairs.max(1));
        gpu.submit(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.difference.pipeline);
            for (index, (a, b)) in first.iter().zip(second).enumerate() {
                let (offset, size) =
                    ((index * stride) as u64, wgpu::BufferSize::new(stride as u64));
                let bands = Buffer(wgpu::BufferBinding { buffer: &buffer, offset, size });
                let resources = [TextureView(&a.view), TextureView(&b.view), bands];
                pass.set_bind_group(0, &self.difference.layout.bind(gpu, resources), &[]);
                pass.dispatch_workgroups(BANDS as u32, 1, 1);
            }
        });
        let difference = |bands: &[[f32; 4]]| {
            let [squares, covered, nans] =
                [0, 1, 2].map(|at| bands.iter().map(|it| f64::from(it[at])).sum());
            Difference { sum_of_squares: if nans > 0.0 { f64::INFINITY } else { squares }, covered }
        };
        Ok(gpu.read(&buffer)?.chunks(BANDS).take(pairs).map(difference).collect())
    }
}
