//! A device's limits, and how much of each a shader uses.

use naga::{BinaryOperator, BuiltIn};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::graph::{Graph, Kind, NodeId, Op};
use super::interface::{Interface, Slot};
use super::program::{Shader, Split};

/// The bytes of a pixel of an intermediate target.
const SAVED_BYTES: usize = 16;

/// What one pass may use on a device. The first three count for each stage.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Target {
    /// The device, or kind of device.
    pub name: String,
    /// Textures that are read, intermediate ones included.
    pub textures: usize,
    /// Samplers.
    pub samplers: usize,
    /// Vectors of 16 bytes that are read from uniform blocks.
    pub uniform_vectors: usize,
    /// Locations between the stages. A built-in such as `front_facing` takes one.
    pub varyings: usize,
    /// Vector instructions of the fragment stage, texture fetches included. `None` is no limit.
    pub operations: Option<usize>,
    /// Colour attachments.
    pub render_targets: usize,
    /// The bytes that a pixel has in all of a pass's intermediate targets, of 16 each. `None` is no
    /// limit.
    pub target_bytes: Option<usize>,
}

/// What a pass uses of a [`Target`], whose fields these repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they repeat the fields of a target")]
pub struct Usage {
    pub textures: usize,
    pub samplers: usize,
    pub uniform_vectors: usize,
    pub varyings: usize,
    pub operations: usize,
    /// The operations that read a texel.
    pub fetches: usize,
    pub render_targets: usize,
}

impl Target {
    /// The least that WebGL 2 guarantees.
    pub fn webgl2() -> Self {
        Self {
            name: "webgl2".to_owned(),
            uniform_vectors: 224,
            varyings: 15,
            render_targets: 4,
            target_bytes: None,
            ..Self::webgpu()
        }
    }

    /// WebGPU's default limits.
    pub fn webgpu() -> Self {
        Self {
            name: "webgpu".to_owned(),
            textures: 16,
            samplers: 16,
            uniform_vectors: 4096,
            varyings: 16,
            operations: None,
            render_targets: 8,
            target_bytes: Some(32),
        }
    }

    /// How many intermediate targets a pass may write.
    pub(crate) fn saved_targets(&self) -> usize {
        self.render_targets.min(self.target_bytes.map_or(usize::MAX, |it| it / SAVED_BYTES))
    }

    /// Each resource's name, its use and its limit.
    fn beside(&self, usage: Usage) -> [(&'static str, usize, usize); 6] {
        [
            ("textures", usage.textures, self.textures),
            ("samplers", usage.samplers, self.samplers),
            ("uniform vectors", usage.uniform_vectors, self.uniform_vectors),
            ("varyings", usage.varyings, self.varyings),
            ("operations", usage.operations, self.operations.unwrap_or(usize::MAX)),
            ("render targets", usage.render_targets, self.render_targets),
        ]
    }

    /// What is over its limits, in words.
    pub(crate) fn excess(&self, usage: Usage) -> Option<String> {
        let over = self.beside(usage).into_iter().filter(|(_, used, limit)| used > limit);
        let over =
            Vec::from_iter(over.map(|(what, used, limit)| format!("{used} {what} of {limit}")));
        (!over.is_empty()).then(|| over.join(" and "))
    }

    /// No split has fewer passes.
    pub(super) fn least_passes(&self, usage: Usage) -> usize {
        let passes = self.beside(usage).map(|(_, used, limit)| used.div_ceil(limit.max(1)));
        passes.into_iter().fold(1, usize::max)
    }
}

impl Interface {
    /// What a text takes by declaring it, whether or not the result depends on it.
    pub fn usage(&self) -> Usage {
        let most = |slots: Vec<&Slot>| {
            let [vertex, fragment] =
                [0, 1].map(|at| slots.iter().filter(|it| it.stages[at]).count());
            vertex.max(fragment)
        };
        Usage {
            textures: most(self.textures.iter().map(|it| &it.slot).collect()),
            samplers: most(self.samplers.iter().map(|it| &it.slot).collect()),
            varyings: self.varyings.locations,
            render_targets: self
                .targets
                .last()
                .map_or(0, |&(_, location, _)| location as usize + 1),
            ..Usage::default()
        }
    }
}

/// One unit of a resource. Nodes that ask for the same one share it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Demand {
    /// With its place among those of the node that asks for it, as for the next.
    Operation(NodeId, usize),
    Fetch(NodeId, usize),
    Texture(usize),
    Sampler(u8),
    Varying(NodeId),
    /// A block, and a vector in it.
    Uniform(u16, usize),
    Parameter(NodeId),
}

impl Usage {
    pub(super) fn of(demands: impl IntoIterator<Item = Demand>) -> Self {
        let mut usage = Self::default();
        for demand in FxHashSet::from_iter(demands) {
            *match demand {
                Demand::Operation(..) => &mut usage.operations,
                Demand::Fetch(..) => &mut usage.fetches,
                Demand::Texture(_) => &mut usage.textures,
                Demand::Sampler(_) => &mut usage.samplers,
                Demand::Varying(_) => &mut usage.varyings,
                Demand::Uniform(..) | Demand::Parameter(_) => &mut usage.uniform_vectors,
            } += 1;
        }
        usage
    }
}

impl Shader {
    pub fn usage(&self) -> Usage {
        self.usage_of(&self.split())
    }

    pub(super) fn usage_of(&self, split: &Split) -> Usage {
        let [vertex, fragment] =
            [&split.vertex, &split.fragment].map(|it| Usage::of(self.demands(it)));
        Usage {
            textures: vertex.textures.max(fragment.textures),
            samplers: vertex.samplers.max(fragment.samplers),
            uniform_vectors: vertex.uniform_vectors.max(fragment.uniform_vectors),
            render_targets: self
                .outputs
                .iter()
                .filter_map(|it| it.location())
                .max()
                .map_or(0, |last| last as usize + 1),
            ..fragment
        }
    }

    pub(super) fn demands(&self, nodes: &[NodeId]) -> Vec<Demand> {
        let mut all = Vec::new();
        for &id in nodes {
            let mut own = Vec::new();
            match self.is_parameter(id) {
                true => own.push(Demand::Parameter(id)),
                false => self.demand(&self.graph, [id, id], &mut own),
            }
            all.append(&mut own);
        }
        all
    }

    /// `id` is in `graph`, which is the shader's or that of the loop `owner`. A loop's body counts once.
    fn demand(&self, graph: &Graph, [id, owner]: [NodeId; 2], own: &mut Vec<Demand>) {
        let node = &graph[id];
        let operand = |at: usize| graph[node.operands[at]].ty;
        own.extend(node.op.texture().map(Demand::Texture));
        if let Op::Sample(sample) = node.op {
            own.push(Demand::Sampler(sample.sampler));
        }
        if matches!(node.op, Op::Sample(_) | Op::Load(_)) {
            own.push(Demand::Fetch(owner, own.len()));
        }
        let operations = match node.op {
            Op::Loop { region, .. } => {
                let body = &self.regions[usize::from(region)].graph;
                return body.ids().for_each(|inner| self.demand(body, [inner, owner], own));
            }
            Op::Interpolate(_)
            | Op::BuiltIn(BuiltIn::FrontFacing | BuiltIn::SampleIndex | BuiltIn::SampleMask) => {
                return own.push(Demand::Varying(id));
            }
            Op::Uniform { block: number, field, .. } => {
                let block = &self.interface.blocks[usize::from(number)];
                let indices =
                    Vec::from_iter(node.operands.iter().map(|&it| graph.uniform_bits(it)));
                if !block.is_storage {
                    let field = &block.fields[usize::from(field)];
                    let elements = field.reached(&indices).into_iter().map(|it| field.element(it));
                    let words =
                        elements.flat_map(|it| (0..it.ty.scalars()).map(move |at| it.word(at)));
                    own.extend(words.map(|word| Demand::Uniform(number, word / 4)));
                }
                usize::from(indices.contains(&None))
            }
            Op::Binary(BinaryOperator::Multiply) => {
                usize::from(operand(0).columns * operand(1).columns)
            }
            // A device holds a boolean as an integer.
            Op::Convert if [node.ty.kind, operand(0).kind].contains(&Kind::Bool) => {
                usize::from([node.ty.kind, operand(0).kind].contains(&Kind::Float))
            }
            Op::Table | Op::Result(_) | Op::Export | Op::FragCoord => 0,
            op => usize::from(!op.is_plumbing() && !node.operands.is_empty()),
        };
        (0..operations).for_each(|_| own.push(Demand::Operation(owner, own.len())));
    }
}
