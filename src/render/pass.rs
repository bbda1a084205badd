//! Render pipelines and passes: the fixed-function state that all drawing shares.

use super::gpu::{Gpu, MAX_ATTACHMENTS};

/// Floats, so that a NaN survives to be found.
pub const COLOR_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba16Float;
pub const DEPTH_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

/// The colour targets of a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attachments {
    /// By location.
    pub formats: [Option<wgpu::TextureFormat>; MAX_ATTACHMENTS],
    pub samples: u32,
}

impl Attachments {
    pub const fn one(format: wgpu::TextureFormat, samples: u32) -> Self {
        let mut formats = [None; MAX_ATTACHMENTS];
        formats[0] = Some(format);
        Self { formats, samples }
    }

    pub fn of(target: &wgpu::Texture) -> Self {
        Self::one(target.format(), target.sample_count())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub attachments: Attachments,
    pub mirrored: bool,
    pub double_sided: bool,
    pub blend: Option<wgpu::BlendState>,
}

pub struct Stages<'a> {
    pub module: &'a wgpu::ShaderModule,
    /// Vertex, then fragment.
    pub entry_points: [&'a str; 2],
    pub constants: &'a [(&'a str, f64)],
    pub buffers: &'a [Option<wgpu::VertexBufferLayout<'a>>],
}

impl State {
    pub const MULTISAMPLED: Self = Self {
        attachments: Attachments::one(COLOR_FORMAT, 4),
        mirrored: false,
        double_sided: false,
        blend: None,
    };

    pub fn pipeline(
        self,
        gpu: &Gpu,
        layout: &wgpu::PipelineLayout,
        Stages { module, entry_points, constants, buffers }: Stages,
    ) -> wgpu::RenderPipeline {
        let (blend, options) =
            (self.blend, wgpu::PipelineCompilationOptions { constants, ..Default::default() });
        let Attachments { formats, samples } = self.attachments;
        let targets =
            formats.map(|it| it.map(|format| wgpu::ColorTargetState { blend, ..format.into() }));
        gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some(entry_points[0]),
                compilation_options: options.clone(),
                buffers,
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some(entry_points[1]),
                compilation_options: options,
                targets: &targets
                    [..targets.iter().rposition(Option::is_some).map_or(0, |last| last + 1)],
            }),
            primitive: wgpu::PrimitiveState {
                front_face: if self.mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
                cull_mode: (!self.double_sided).then_some(wgpu::Face::Back),
                ..Default::default()
            },
            depth_stencil: Some(depth_test(wgpu::CompareFunction::LessEqual, blend.is_none())),
            multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
            multiview_mask: None,
            cache: None,
        })
    }
}

/// The pipeline of `cover.wgsl`, which draws three vertices.
pub fn cover_pipeline(gpu: &Gpu, samples: u32) -> wgpu::RenderPipeline {
    let module = &gpu.module(include_str!("../../shaders/compute/cover.wgsl"));
    let target =
        wgpu::ColorTargetState { write_mask: wgpu::ColorWrites::ALPHA, ..COLOR_FORMAT.into() };
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(target)],
        }),
        primitive: Default::default(),
        depth_stencil: Some(depth_test(wgpu::CompareFunction::Greater, false)),
        multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
        multiview_mask: None,
        cache: None,
    })
}

fn depth_test(compare: wgpu::CompareFunction, writes: bool) -> wgpu::DepthStencilState {
    wgpu::DepthStencilState {
        format: DEPTH_FORMAT,
        depth_write_enabled: Some(writes),
        depth_compare: Some(compare),
        stencil: Default::default(),
        bias: Default::default(),
    }
}

/// A pass that starts from zero colour and the far plane.
pub fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    [color, depth]: [&wgpu::TextureView; 2],
    timestamp_writes: Option<wgpu::RenderPassTimestampWrites>,
) -> wgpu::RenderPass<'a> {
    begin_wide_pass(encoder, (&[Some(color)], depth), timestamp_writes)
}

/// The same with colour targets by location.
pub fn begin_wide_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    (colors, depth): (&[Option<&wgpu::TextureView>], &wgpu::TextureView),
    timestamp_writes: Option<wgpu::RenderPassTimestampWrites>,
) -> wgpu::RenderPass<'a> {
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &Vec::from_iter(colors.iter().map(|it| it.map(cleared))),
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: depth,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                store: wgpu::StoreOp::Discard,
            }),
            stencil_ops: None,
        }),
        timestamp_writes,
        ..Default::default()
    })
}

/// Sets a render target to zero.
pub fn clear(encoder: &mut wgpu::CommandEncoder, target: &wgpu::TextureView) {
    let color_attachments = &[Some(cleared(target))];
    encoder
        .begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
}

fn cleared(view: &wgpu::TextureView) -> wgpu::RenderPassColorAttachment<'_> {
    let load = wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT);
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops }
}
