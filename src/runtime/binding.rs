//! Describes what a shader binds, for engines that know nothing of lodsmith's types.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::asset::Sampler;
use crate::scene::{Shading, TextureIds, TextureSource};
use crate::shader::{Block, Interface, Kind, Slot, TextureSlot, Values, saved_number};

/// One of a shader's bindings.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ShaderBinding {
    /// Its name in the WGSL.
    pub name: String,
    /// Its bind group.
    pub group: u32,
    /// Its number there.
    pub binding: u32,
    /// Whether the vertex stage reads it, and whether the fragment stage does.
    pub stages: [bool; 2],
    /// What it is.
    #[serde(flatten)]
    pub resource: Resource,
}

/// What is bound.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Resource {
    /// A buffer, which [`BoundShader::block`](crate::BoundShader::block) fills.
    #[non_exhaustive]
    Block {
        /// Whether it is read-only storage, rather than uniform.
        storage: bool,
        /// In bytes.
        size: usize,
        /// In the order of their offsets. Of an array: the first element, and any that are set.
        fields: Vec<BlockField>,
    },
    /// A texture, whose data are [`BoundShader::texels`](crate::BoundShader::texels).
    #[non_exhaustive]
    Texture {
        /// Equal for the same texture in all shaders of a loaded bundle, so that it is uploaded once.
        id: usize,
        /// WebGPU's name for the shape of its view, such as `2d` or `cube`.
        dimension: &'static str,
        /// WebGPU's name for its format, such as `rgba8unorm-srgb`.
        format: &'static str,
        /// Its width, height and layers.
        size: [u32; 3],
        /// How many mip levels it has.
        mips: u32,
        /// Its index in the `textures` of `model.glb`, if it is there.
        gltf_texture: Option<usize>,
        /// Otherwise its files in the bundle.
        images: Vec<String>,
    },
    /// An intermediate target that an earlier [pass](crate::BoundShader::passes) has written: a 2D
    /// texture of the frame's size, in `rgba32uint`.
    #[non_exhaustive]
    Saved {
        /// Among those of its shader.
        number: usize,
    },
    /// A sampler.
    #[non_exhaustive]
    Sampler {
        /// Its filters and edges.
        #[serde(flatten)]
        sampler: Sampler,
        /// Whether it compares depths, by less or equal.
        compares: bool,
    },
}

/// A scalar, vector or matrix in a block.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BlockField {
    /// Such as `lights[1].color`.
    pub path: String,
    /// As WGSL writes it, such as `vec3f`. A matrix's columns of three are padded to four.
    #[serde(rename = "type")]
    pub type_name: String,
    /// In bytes.
    pub offset: usize,
    /// What an engine sets it to for each frame or object, such as `view_projection`.
    pub role: Option<String>,
    /// Otherwise its value, by columns. A field with neither is zero.
    pub value: Option<Vec<f64>>,
}

/// By group and binding. A texture that is neither read nor bound is left out.
pub fn describe(
    interface: &Interface,
    shading: &Shading,
    values: &Values,
    ids: &mut TextureIds,
) -> Vec<ShaderBinding> {
    let blocks = interface.blocks.iter().map(|it| (&it.slot, block(it, shading, values)));
    let textures =
        interface.textures.iter().filter_map(|it| Some((&it.slot, texture(it, shading, ids)?)));
    let samplers = interface.samplers.iter().map(|it| {
        (&it.slot, Resource::Sampler { sampler: shading.sampler(it), compares: it.compares })
    });
    let binding = |(slot, resource): (&Slot, Resource)| ShaderBinding {
        name: slot.name.clone(),
        group: slot.group,
        binding: slot.binding,
        stages: slot.stages,
        resource,
    };
    let mut all = Vec::from_iter(blocks.chain(textures).chain(samplers).map(binding));
    all.sort_by_key(|it| (it.group, it.binding));
    all
}

fn block(block: &Block, shading: &Shading, values: &Values) -> Resource {
    let (roles, size) =
        (std::collections::BTreeMap::from_iter(shading.roles()), 4 * block.pack(values).len());
    let firsts = block.fields.iter().map(|it| it.path(std::iter::repeat(0)));
    let paths = BTreeSet::from_iter(firsts.chain(values.keys().chain(roles.keys()).cloned()));
    let field = |path: String| {
        let (_, element) =
            block.locate(&path).filter(|(_, it)| 4 * it.word(it.ty.scalars() - 1) < size)?;
        let role = roles.get(&path).map(|&role| String::from(role));
        let value = values.get(&path).filter(|_| role.is_none()).cloned();
        Some(BlockField {
            type_name: element.ty.to_string(),
            offset: 4 * element.word(0),
            role,
            value,
            path,
        })
    };
    let mut fields = Vec::from_iter(paths.into_iter().filter_map(field));
    fields.sort_by_key(|it| it.offset);
    Resource::Block { storage: block.is_storage, size, fields }
}

fn texture(slot: &TextureSlot, shading: &Shading, ids: &mut TextureIds) -> Option<Resource> {
    let (name, shape) = (&slot.slot.name, slot.dimension as usize);
    if let Some(number) = saved_number(name) {
        return Some(Resource::Saved { number });
    }
    let layers = shading.textures.get(name)?;
    let (width, height) = layers[0].levels[0].dimensions();
    Some(Resource::Texture {
        id: ids.of(layers, slot),
        dimension: if slot.arrayed {
            ["1d", "2d-array", "3d", "cube-array"][shape]
        } else {
            ["1d", "2d", "3d", "cube"][shape]
        },
        format: match slot.kind {
            None => "depth16unorm",
            Some(Kind::Int) => "rgba8sint",
            Some(Kind::Uint) => "rgba8uint",
            Some(_) if layers[0].srgb => "rgba8unorm-srgb",
            Some(_) => "rgba8unorm",
        },
        size: [width, height, layers.len() as u32],
        mips: slot.mips(layers) as u32,
        gltf_texture: shading.maps.get(name).map(|&(index, _)| index),
        images: match shading.wiring.textures.get(name) {
            Some(TextureSource::Images { images, .. }) => images.clone(),
            _ => Vec::new(),
        },
    })
}
