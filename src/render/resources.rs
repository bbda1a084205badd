//! A material's textures and samplers on the device.

use wgpu::util::DeviceExt;
use wgpu::{TextureDimension, TextureFormat, TextureViewDimension};

use super::compiled::view_dimension;
use super::gpu::Gpu;
use crate::asset::{Filter, Sampler, Wrap};
use crate::scene::TextureIds;
use crate::shader::{Kind, Layers, TextureSlot};

/// Each texture that has been uploaded, by its id.
#[derive(Default)]
pub struct Uploads(TextureIds, Vec<wgpu::TextureView>);

impl Uploads {
    pub fn texture(&mut self, gpu: &Gpu, slot: &TextureSlot, layers: &Layers) -> wgpu::TextureView {
        let Self(ids, views) = self;
        let id = ids.of(layers, slot);
        if id == views.len() {
            views.push(upload(gpu, slot, layers));
        }
        views[id].clone()
    }
}

fn upload(gpu: &Gpu, slot: &TextureSlot, layers: &Layers) -> wgpu::TextureView {
    let format = match slot.kind {
        None => TextureFormat::Depth16Unorm,
        Some(Kind::Int) => TextureFormat::Rgba8Sint,
        Some(Kind::Uint) => TextureFormat::Rgba8Uint,
        Some(_) if layers[0].srgb => TextureFormat::Rgba8UnormSrgb,
        Some(_) => TextureFormat::Rgba8Unorm,
    };
    let (levels, data) = (slot.mips(layers), slot.texels(layers));
    let ((width, height), shape) = (layers[0].levels[0].dimensions(), view_dimension(slot));
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: layers.len() as u32 },
        mip_level_count: levels as u32,
        sample_count: 1,
        dimension: match shape {
            TextureViewDimension::D1 => TextureDimension::D1,
            TextureViewDimension::D3 => TextureDimension::D3,
            _ => TextureDimension::D2,
        },
        format,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    let texture = gpu.device.create_texture_with_data(
        &gpu.queue,
        &descriptor,
        wgpu::util::TextureDataOrder::LayerMajor,
        &data,
    );
    texture
        .create_view(&wgpu::TextureViewDescriptor { dimension: Some(shape), ..Default::default() })
}

/// A sampler that compares passes where the given depth is at most the texture's.
pub fn sampler(gpu: &Gpu, sampler: Sampler, compares: bool) -> wgpu::Sampler {
    let filter = |filter| match filter {
        Filter::Nearest => wgpu::FilterMode::Nearest,
        Filter::Linear => wgpu::FilterMode::Linear,
    };
    let [address_mode_u, address_mode_v] = sampler.wrap.map(|wrap| match wrap {
        Wrap::Repeat => wgpu::AddressMode::Repeat,
        Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
        Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
    });
    gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u,
        address_mode_v,
        address_mode_w: address_mode_u,
        mag_filter: filter(sampler.magnify),
        min_filter: filter(sampler.minify),
        mipmap_filter: match sampler.mipmap {
            Some(Filter::Linear) => wgpu::MipmapFilterMode::Linear,
            _ => wgpu::MipmapFilterMode::Nearest,
        },
        // A quarter rounds to level 0, yet still tells minification from magnification.
        lod_max_clamp: if sampler.mipmap.is_some() { 32.0 } else { 0.25 },
        compare: compares.then_some(wgpu::CompareFunction::LessEqual),
        ..Default::default()
    })
}
