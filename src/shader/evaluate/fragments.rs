//! The fragments that a shader is evaluated on, with everything that it could read there.

use std::sync::Arc;

use naga::BuiltIn;

use super::column::{Column, LANES};
use super::sampling::Layers;
use crate::asset::{Sampler, Vertex};
use crate::shader::graph::{TRUE, Type};
use crate::shader::interface::{Block, Field};

#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Fragment {
    pub corners: [Vertex; 3],
    /// The corners' places in their vertex buffer.
    pub indices: [f32; 3],
    /// The weights of the second and third corner: here, one pixel to the right, one pixel down.
    pub weights: [[f32; 2]; 3],
    /// 1 on a triangle's front, 0 on its back.
    pub front_facing: f32,
    /// The image's side, in pixels.
    pub side: f32,
}

/// What is bound to an interface, in its order. What the shader reads must be present.
#[derive(Clone, Default)]
pub struct Resources {
    /// Indices into [`Vertex::ATTRIBUTES`].
    pub attributes: Vec<usize>,
    pub textures: Vec<Option<Layers>>,
    pub samplers: Vec<Sampler>,
    /// For each block, its words at each fragment.
    pub blocks: Vec<Vec<Arc<[u32]>>>,
}

pub struct Fragments {
    fragments: Vec<Fragment>,
    pub(super) weights: [[Column; 2]; 3],
    pub(super) resources: Resources,
    /// The blocks of lanes in each run of fragments that have the same material values.
    pub(super) run: usize,
}

impl Fragments {
    /// The fragments come in `runs` equal runs of whole blocks of lanes, each with its own values
    /// for the material. An average is taken within a run.
    pub fn new(fragments: Vec<Fragment>, runs: usize, resources: Resources) -> Self {
        assert!(!fragments.is_empty() && fragments.len().is_multiple_of(runs * LANES));
        let blocks = fragments.len() / LANES;
        let weight = |point: usize, n: usize| {
            Column::gather(Type::FLOAT, blocks, |it, _| fragments[it].weights[point][n])
        };
        let weights = [0, 1, 2].map(|point| [0, 1].map(|n| weight(point, n)));
        Self { fragments, weights, resources, run: blocks / runs }
    }

    pub(super) fn blocks(&self) -> usize {
        self.fragments.len() / LANES
    }

    fn column(&self, ty: Type, value: impl Fn(&Fragment, usize) -> f32) -> Column {
        Column::gather(ty, self.blocks(), |fragment, at| value(&self.fragments[fragment], at))
    }

    pub(super) fn attribute(&self, index: usize, ty: Type, corner: usize) -> Column {
        self.column(ty, |fragment, at| {
            let floats = fragment.corners[corner].attribute(self.resources.attributes[index]);
            floats.get(at).copied().unwrap_or(f32::from(at == 3))
        })
    }

    pub(super) fn side(&self) -> Column {
        self.column(Type::FLOAT, |fragment, _| fragment.side)
    }

    /// As in a draw of one instance, without multisampling.
    pub(super) fn built_in(&self, built_in: BuiltIn, ty: Type, corner: usize) -> Column {
        self.column(ty, |fragment, _| {
            f32::from_bits(match built_in {
                BuiltIn::FrontFacing => TRUE * u32::from(fragment.front_facing != 0.0),
                BuiltIn::VertexIndex => fragment.indices[corner] as u32,
                BuiltIn::SampleMask => 1,
                _ => 0,
            })
        })
    }

    pub(super) fn uniform(&self, block: usize, field: &Field, indices: &[&Column]) -> Column {
        Column::gather(field.ty, self.blocks(), |fragment, at| {
            let element =
                field.element(indices.iter().map(|index| index.scalars(0)[fragment].to_bits()));
            f32::from_bits(
                self.resources.blocks[block][fragment].get(element.word(at)).copied().unwrap_or(0),
            )
        })
    }

    pub(super) fn array_length(&self, index: usize, block: &Block) -> Column {
        let length =
            |bytes: u32| block.tail.as_ref().map_or(0, |tail| (bytes - tail.offset) / tail.stride);
        Column::from_fn(Type::UINT, self.blocks(), |fragment| {
            [length(self.resources.blocks[index][fragment].len() as u32 * 4); 4]
        })
    }
}
