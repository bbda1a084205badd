//! A whole shader: a graph, and the outputs that it must produce.

use std::sync::Arc;

use naga::Binding;

use super::cost::Weights;
use super::graph::{Graph, Node, NodeId, Op, Rate};
use super::interface::{Interface, Slot};
use super::parameters::GROUP;
use super::target::Target;

/// What a fragment writes to one target, or to its depth.
#[derive(Clone, Debug)]
pub(super) struct Output {
    pub name: Arc<str>,
    pub binding: Binding,
    pub node: NodeId,
    /// The components that decide the judged colour. No rule changes the others.
    pub measured: [bool; 4],
}

/// The body of a loop that is kept whole. It runs at least once.
#[derive(Clone, Debug)]
pub(super) struct Region {
    pub graph: Graph,
    /// What each of the loop's variables becomes, and what the author called it.
    pub variables: Vec<(NodeId, Option<Arc<str>>)>,
    /// Whether the body runs again.
    pub again: NodeId,
    /// How often it is taken to run.
    pub iterations: f64,
}

impl Region {
    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.variables.iter().map(|&(next, _)| next).chain([self.again])
    }
}

#[derive(Clone, Debug)]
pub struct Shader {
    pub(super) graph: Arc<Graph>,
    pub(super) interface: Arc<Interface>,
    pub(super) regions: Arc<[Region]>,
    /// The vertex stage's clip position. No rule touches what computes it.
    pub(super) position: NodeId,
    pub(super) invariant: bool,
    pub(super) outputs: Vec<Output>,
    /// Whether the fragment is discarded.
    pub(super) discard: NodeId,
    /// What the outputs come to on screen, as premultiplied RGBA. Errors are taken on this.
    pub(super) color: NodeId,
    /// Whether work on the material's uniforms alone moves to the parameter stage.
    pub(super) hoists: bool,
    /// Whether rules may change the vertex stage, and move work there.
    pub(super) edits_vertices: bool,
    pub(super) weights: Weights,
    /// The device whose limits its price takes into account.
    pub(super) target: Option<Arc<Target>>,
    /// What the importer found besides the graph. Only a source has it.
    pub(super) notes: Option<Arc<super::import::Notes>>,
}

/// The nodes that each stage computes or receives, in evaluation order. A uniform value that both
/// need is in both.
pub(super) struct Split {
    pub vertex: Vec<NodeId>,
    pub fragment: Vec<NodeId>,
    /// The fragment stage's [`Op::Interpolate`] nodes.
    pub varyings: Vec<NodeId>,
}

impl Shader {
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Whether it is a full shader, whose variants keep its bindings and entry points.
    pub fn keeps_layout(&self) -> bool {
        self.graph.fixed_stages
    }

    /// The same shader, whose variants all keep its vertex stage.
    pub fn with_fixed_vertex_stage(self) -> Self {
        Self { edits_vertices: false, ..self }
    }

    /// Whether it ever discards a fragment.
    pub fn discards(&self) -> bool {
        self.graph.uniform_bits(self.discard) != Some(0)
    }

    /// What is kept intact or fixed in every variant, in sentences.
    pub fn kept(&self) -> &[String] {
        self.notes.as_ref().map_or(&[], |notes| &notes.kept)
    }

    /// The uniforms that decide a branch or a loop, which the graph holds at their present values.
    pub fn fixed(&self) -> Vec<String> {
        self.notes.iter().flat_map(|notes| notes.fixed.iter().cloned()).collect()
    }

    /// Whether either stage reads the attribute at a location.
    pub fn reads(&self, location: u32) -> bool {
        self.split().vertex.iter().any(|&id| match self.graph[id].op {
            Op::Attribute(index) => {
                self.interface.attributes[usize::from(index)].location == location
            }
            _ => false,
        })
    }

    /// The names of the textures that either stage reads.
    pub fn textures_read(&self) -> std::collections::BTreeSet<String> {
        let Split { vertex, fragment, .. } = self.split();
        let textures =
            self.operations(&[vertex, fragment].concat()).into_iter().filter_map(Op::texture);
        textures.map(|texture| self.interface.textures[texture].slot.name.clone()).collect()
    }

    /// The shader with its lighting, if that is a pass of its own, drawn in the same pass.
    pub fn lit(&self) -> Self {
        let color = Output::at("color".into(), 0, self.color);
        let depth = self.outputs.iter().filter(|it| matches!(it.binding, Binding::BuiltIn(_)));
        let lit =
            Self { outputs: [color].into_iter().chain(depth.cloned()).collect(), ..self.clone() };
        lit.copied(Graph::new(false), &self.graph.needed(lit.roots()))
    }

    pub(super) fn written(&self) -> impl Iterator<Item = NodeId> {
        self.outputs.iter().map(|output| output.node).chain([self.discard])
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.written().chain([self.position, self.color])
    }

    /// The shader in another graph, where `copy` finds its nodes.
    pub(super) fn moved(&self, graph: Graph, copy: impl Fn(NodeId) -> NodeId) -> Self {
        let outputs = self.outputs.iter().map(|it| Output { node: copy(it.node), ..it.clone() });
        Self {
            graph: Arc::new(graph),
            position: copy(self.position),
            outputs: outputs.collect(),
            discard: copy(self.discard),
            color: copy(self.color),
            notes: None,
            ..self.clone()
        }
    }

    /// The shader with only `nodes`, in their order, added to `graph`.
    pub(super) fn copied(&self, mut graph: Graph, nodes: &[NodeId]) -> Self {
        let copies = graph.absorb(&self.graph, nodes, |_, _, _| None);
        self.moved(graph, |id| copies[&id])
    }

    /// Whether the parameter stage supplies a value.
    pub(super) fn is_parameter(&self, id: NodeId) -> bool {
        let (node, traits) = (&self.graph[id], self.graph.traits(id));
        let hoisted = self.hoists && traits.rate == Rate::Material && traits.works;
        node.op == Op::Average || hoisted && node.ty.is_float_vector() && node.op != Op::Export
    }

    pub(super) fn split(&self) -> Split {
        let graph = &self.graph;
        let computes = |id, node: &Node| !node.op.is_received() && !self.is_parameter(id);
        let fragment = graph.reachable(self.written(), computes);
        let varyings: Vec<NodeId> = fragment
            .iter()
            .copied()
            .filter(|&id| matches!(graph[id].op, Op::Interpolate(_)))
            .collect();
        let sent = varyings.iter().map(|&id| graph[id].operands[0]);
        Split { vertex: graph.reachable(sent.chain([self.position]), computes), fragment, varyings }
    }

    /// The operations of a stage's nodes, with those in its loops, less the parameters.
    pub(super) fn operations(&self, nodes: &[NodeId]) -> Vec<Op> {
        let own = nodes.iter().filter(|&&id| !self.is_parameter(id));
        let mut operations: Vec<Op> = own.map(|&id| self.graph[id].op).collect();
        let mut next = 0;
        while let Some(&op) = operations.get(next) {
            if let Op::Loop { region, .. } = op {
                let body = &self.regions[usize::from(region)].graph;
                operations.extend(body.ids().map(|id| body[id].op));
            }
            next += 1;
        }
        operations
    }

    /// An engine's layout may hide a binding from the stage that the source does not read it in.
    pub(super) fn keeps_to_its_stages(&self, split: &Split) -> bool {
        let keeps = |(stage, nodes): (usize, &&Vec<NodeId>)| {
            self.operations(nodes)
                .into_iter()
                .flat_map(|op| self.slots(op))
                .all(|slot| slot.stages[stage])
        };
        !self.keeps_layout() || [&split.vertex, &split.fragment].iter().enumerate().all(keeps)
    }

    /// The binding of its block of parameters in their group: after any of the author's.
    pub(super) fn parameter_binding(&self) -> u32 {
        self.own_slots().filter(|it| it.group == GROUP).map(|it| it.binding + 1).max().unwrap_or(0)
    }

    /// The group and binding from which on neither it nor its parameters take any.
    pub(super) fn spare_binding(&self) -> (u32, u32) {
        match self.own_slots().map(Slot::key).max() {
            Some((group, binding)) if self.keeps_layout() => (group, binding + 1),
            _ => (GROUP, self.parameter_binding() + 1),
        }
    }

    /// Its bindings, less those of a deferred pipeline's lighting.
    fn own_slots(&self) -> impl Iterator<Item = &Slot> {
        let lighting = &self.interface.blocks[self.interface.own_blocks..];
        self.interface.slots().filter(|&slot| lighting.iter().all(|block| block.slot != *slot))
    }

    /// The bindings that an operation reads.
    pub(super) fn slots(&self, op: Op) -> impl Iterator<Item = &Slot> {
        let other = match op {
            Op::Uniform { block, .. } | Op::ArrayLength(block) => {
                Some(&self.interface.blocks[usize::from(block)].slot)
            }
            Op::Sample(sample) => Some(&self.interface.samplers[usize::from(sample.sampler)].slot),
            _ => None,
        };
        op.texture().map(|texture| &self.interface.textures[texture].slot).into_iter().chain(other)
    }
}

impl Output {
    pub fn location(&self) -> Option<u32> {
        match self.binding {
            Binding::Location { location, .. } => Some(location),
            Binding::BuiltIn(_) => None,
        }
    }

    pub fn at(name: Arc<str>, location: u32, node: NodeId) -> Self {
        let binding = Binding::Location {
            location,
            interpolation: None,
            sampling: None,
            blend_src: None,
            per_primitive: false,
        };
        Self { name, binding, node, measured: [true; 4] }
    }
}
