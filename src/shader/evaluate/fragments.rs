//! The fragments that a shader is evaluated on, with everything that it could read there.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::column::{Column, LANES};
use crate::asset::{Sampler, Texture, Vertex};
use crate::shader::graph::{TRUE, Type};
use crate::shader::interface::Interface;

/// The contents of uniform blocks, by group and binding.
pub type UniformWords = BTreeMap<(u32, u32), Vec<u32>>;

#[derive(Clone)]
pub struct Fragment {
    pub corners: [Vertex; 3],
    /// The weights of the second and third corner: here, one pixel to the right, one pixel down.
    pub weights: [[f32; 2]; 3],
    pub front_facing: bool,
    pub uniforms: Arc<UniformWords>,
}

/// What is bound to an interface's textures and samplers, in its order. Those that the shader
/// reads must be present.
#[derive(Clone, Default)]
pub struct Resources {
    pub textures: Vec<Option<Arc<Texture>>>,
    pub samplers: Vec<Option<Sampler>>,
}

impl Resources {
    pub(super) fn texture(&self, index: u8) -> &Texture {
        self.textures[usize::from(index)].as_ref().expect("a texture that is read is bound")
    }

    pub(super) fn sampler(&self, index: u8) -> &Sampler {
        self.samplers[usize::from(index)].as_ref().expect("a sampler that is read is bound")
    }
}

/// Fragments in columns.
pub struct Fragments {
    /// By attribute, then corner.
    pub(super) attributes: Vec<[Column; 3]>,
    pub(super) weights: [[Column; 2]; 3],
    pub(super) front_facing: Column,
    pub(super) resources: Resources,
    /// By block, then field.
    uniforms: Vec<Vec<Column>>,
}

impl Fragments {
    /// `fragments` must not be empty. The first few repeat to fill the last block of lanes.
    pub fn new(fragments: &[Fragment], interface: &Interface, resources: Resources) -> Self {
        let column = |ty: Type, value: &dyn Fn(&Fragment, usize) -> f32| {
            let blocks = fragments.len().div_ceil(LANES);
            Column::gather(ty, blocks, |index, at| value(&fragments[index % fragments.len()], at))
        };
        let attributes = interface.attributes.iter().map(|attribute| {
            [0, 1, 2].map(|corner| {
                column(attribute.ty, &|fragment, at| {
                    let floats = fragment.corners[corner].attribute(attribute.location as usize);
                    floats.get(at).copied().unwrap_or(f32::from(at == 3))
                })
            })
        });
        let uniforms = interface.blocks.iter().map(|block| {
            let key = (block.slot.group, block.slot.binding);
            let fields = block.fields.iter().map(|field| {
                let words: Vec<usize> = field.words().collect();
                column(field.ty, &|fragment, at| f32::from_bits(fragment.uniforms[&key][words[at]]))
            });
            fields.collect()
        });
        Self {
            attributes: attributes.collect(),
            weights: [0, 1, 2]
                .map(|point| [0, 1].map(|n| column(Type::FLOAT, &|it, _| it.weights[point][n]))),
            front_facing: column(Type::BOOL, &|it, _| {
                f32::from_bits(TRUE * u32::from(it.front_facing))
            }),
            resources,
            uniforms: uniforms.collect(),
        }
    }

    pub(super) fn blocks(&self) -> usize {
        self.front_facing.blocks()
    }

    pub(super) fn uniform(&self, block: usize, field: usize) -> Column {
        self.uniforms[block][field].clone()
    }
}
