//! Bind groups in one line each.

use wgpu::{BindingResource, BindingType, BufferBindingType, ShaderStages, TextureSampleType};

use super::gpu::Gpu;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Uniform,
    /// A material's block. If it is dynamic, each draw chooses its offset.
    Block {
        storage: bool,
        dynamic: bool,
        /// Whether the vertex stage reads it, and whether the fragment stage does.
        stages: [bool; 2],
    },
    /// A material's texture and the stages that read it, as for the next.
    Texture(TextureSampleType, wgpu::TextureViewDimension, [bool; 2]),
    Sampler(wgpu::SamplerBindingType, [bool; 2]),
    Floats,
    Multisampled,
    Words,
    /// A buffer that a compute shader writes.
    Results,
    /// A texture that a compute shader writes.
    Output(wgpu::TextureFormat),
}

impl Kind {
    fn entry(self, binding: u32) -> wgpu::BindGroupLayoutEntry {
        let view_dimension = wgpu::TextureViewDimension::D2;
        let buffer = |ty, has_dynamic_offset| BindingType::Buffer {
            ty,
            has_dynamic_offset,
            min_binding_size: None,
        };
        let texture = |sample_type, multisampled| BindingType::Texture {
            sample_type,
            view_dimension,
            multisampled,
        };
        let ty = match self {
            Self::Uniform => buffer(BufferBindingType::Uniform, false),
            Self::Block { storage: false, dynamic, .. } => {
                buffer(BufferBindingType::Uniform, dynamic)
            }
            Self::Block { storage: true, dynamic, .. } => {
                buffer(BufferBindingType::Storage { read_only: true }, dynamic)
            }
            Self::Results => buffer(BufferBindingType::Storage { read_only: false }, false),
            Self::Sampler(kind, _) => BindingType::Sampler(kind),
            Self::Texture(sample_type, view_dimension, _) => {
                BindingType::Texture { sample_type, view_dimension, multisampled: false }
            }
            Self::Floats => texture(TextureSampleType::Float { filterable: false }, false),
            Self::Multisampled => texture(TextureSampleType::Float { filterable: false }, true),
            Self::Words => texture(TextureSampleType::Uint, false),
            Self::Output(format) => {
                let access = wgpu::StorageTextureAccess::WriteOnly;
                BindingType::StorageTexture { access, format, view_dimension }
            }
        };
        let stages = match self {
            Self::Results | Self::Output(_) => [false; 2],
            Self::Block { stages, .. } | Self::Texture(.., stages) | Self::Sampler(_, stages) => {
                stages
            }
            _ => [true; 2],
        };
        let mut visibility = ShaderStages::empty();
        visibility.set(ShaderStages::VERTEX, stages[0]);
        visibility.set(ShaderStages::FRAGMENT, stages[1]);
        // A limit for each stage holds for compute too, so a kernel has the fragment stage's textures alone.
        visibility.set(
            ShaderStages::COMPUTE,
            !matches!(self, Self::Texture(.., [_, false]) | Self::Sampler(_, [_, false])),
        );
        wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
    }
}

pub struct Layout {
    pub layout: wgpu::BindGroupLayout,
    bindings: Vec<u32>,
}

impl Layout {
    pub fn new(gpu: &Gpu, bindings: &[(u32, Kind)]) -> Self {
        let entries: Vec<_> = bindings.iter().map(|&(binding, kind)| kind.entry(binding)).collect();
        let descriptor = wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries };
        let bindings = bindings.iter().map(|&(binding, _)| binding).collect();
        Self { layout: gpu.device.create_bind_group_layout(&descriptor), bindings }
    }

    /// Binds resources in the order that the layout was given in.
    pub fn bind<'a>(
        &self,
        gpu: &Gpu,
        resources: impl IntoIterator<Item = BindingResource<'a>>,
    ) -> wgpu::BindGroup {
        let entry = |(&binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = self.bindings.iter().zip(resources).map(entry).collect();
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }
}
