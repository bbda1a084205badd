//! The parameter stage: what the CPU works out for a shader when its material is bound. From He
//! et al., "A System for Rapid, Automatic Shader Level-of-Detail" (2015).
//!
//! A bundle holds it as passes of WGSL. Each is run on the material's samples, and the mean of each
//! of its outputs becomes the parameter of that name, for the shader and for later passes.

use rustc_hash::FxHashMap;

use super::emit::{Form, Names, labels};
use super::evaluate::{Evaluation, Fragments};
use super::graph::{Graph, NodeId, Op};
use super::import::Import;
use super::interface::{Interface, Values};
use super::program::{Output, Shader};
use super::source::Unit;
use super::{Result, ShaderError};

/// The bind group of a shader's parameters.
pub const GROUP: u32 = 3;
/// Their binding in a pass, where a full shader's own are in every group.
pub(super) const STAGE_BINDING: u32 = 999;

/// The override that holds each component of a full shader's parameter.
pub fn overrides(path: &str, value: &[f64]) -> impl Iterator<Item = (String, f64)> {
    "xyzw"
        .chars()
        .zip(value)
        .map(move |(axis, &value)| (format!("{}_{axis}", path.replace('.', "_")), value))
}

/// What a shader's parameters are called.
pub(super) struct Parameters {
    pub block: String,
    /// Those that it reads come first. The rest are averages that only the stage needs.
    pub names: Vec<(NodeId, String)>,
    read: usize,
}

impl Shader {
    pub(super) fn parameters(&self) -> Parameters {
        let (graph, split) = (&self.graph, self.split());
        let mut live = [split.vertex, split.fragment].concat();
        live.sort_unstable();
        live.dedup();
        let read: Vec<NodeId> = live.iter().copied().filter(|&id| self.is_parameter(id)).collect();
        let mut inner = graph.needed(read.iter().copied());
        inner.retain(|id| graph[*id].op == Op::Average && read.binary_search(id).is_err());
        let (labels, mut members) = (labels(self, graph, &graph.needed(live)), Names::members());
        let names = read.iter().chain(&inner).map(|id| (*id, members.claim(&labels[id]))).collect();
        Parameters { block: self.global_names().claim("parameters"), names, read: read.len() }
    }

    /// `None` if it has no parameters.
    pub fn parameter_stage(&self) -> Option<ParameterStage> {
        let Parameters { block, names, read } = self.parameters();
        let outputs =
            names[..read].iter().map(|(id, name)| (*id, format!("{block}.{name}"))).collect();
        (read > 0).then(|| ParameterStage { passes: vec![(self.clone(), outputs)] })
    }

    /// The shader with its parameters built in at these values, so that it has no stage.
    pub fn with_parameters(&self, values: &Values) -> Self {
        let Parameters { block, names, read } = self.parameters();
        let mut graph = Graph::new(self.keeps_layout());
        let built_in = |graph: &mut Graph, id: NodeId, _: &[NodeId]| {
            let (_, name) = names[..read].iter().find(|(it, _)| *it == id)?;
            let value = &values[&format!("{block}.{name}")];
            let bits =
                std::array::from_fn(|at| value.get(at).map_or(0, |&it| (it as f32).to_bits()));
            Some(graph.add(Op::Constant(bits), self.graph[id].ty, &[]))
        };
        let copies = graph.absorb(&self.graph, &self.graph.needed(self.roots()), built_in);
        Self { hoists: false, ..self.moved(graph, |id| copies[&id]) }
    }

    /// The passes of its parameter stage, as WGSL.
    pub fn emit_parameter_stage(&self) -> Vec<String> {
        let (graph, parameters) = (&self.graph, self.parameters());
        // A value can be had once the averages within it can.
        let mut depths = FxHashMap::default();
        for id in graph.needed(parameters.names.iter().map(|&(id, _)| id)) {
            let inner = graph[id]
                .operands
                .iter()
                .map(|it| depths[it] + usize::from(graph[*it].op == Op::Average));
            depths.insert(id, inner.max().unwrap_or(0));
        }
        let averages =
            parameters.names.iter().filter(|(id, _)| graph[*id].op == Op::Average).cloned();
        let inputs =
            Parameters { block: parameters.block.clone(), names: averages.collect(), read: 0 };
        let pass = |depth: usize| {
            let own = (0..).zip(parameters.names.iter().filter(|(id, _)| depths[id] == depth));
            let output = |(location, (id, name)): (u32, &(NodeId, String))| {
                let value = if graph[*id].op == Op::Average { graph[*id].operands[0] } else { *id };
                Output::at(name.as_str().into(), location, value)
            };
            let (outputs, mut above): (Vec<Output>, _) =
                (own.map(output).collect(), Graph::above(graph).unfixed());
            let discard = above.boolean(false);
            let pass = Self { outputs, discard, hoists: false, ..self.moved(above, |id| id) };
            (!pass.outputs.is_empty()).then(|| pass.emit_as(&inputs, Form::Block(STAGE_BINDING)))
        };
        (0..depths.values().max().map_or(0, |deepest| deepest + 1)).filter_map(pass).collect()
    }
}

/// A parameter stage that is ready to run.
#[derive(Clone, Debug)]
pub struct ParameterStage {
    /// Each with its nodes whose means are parameters, and their paths.
    passes: Vec<(Shader, Vec<(NodeId, String)>)>,
}

impl ParameterStage {
    /// Reads one more of the passes that were emitted for parameters in `block`.
    pub fn then(stage: Option<Self>, wgsl: &str, block: &str) -> Result<Self> {
        let pass = Import::unseen(Default::default()).read(Unit::wgsl(wgsl)?.stages()?)?;
        if !pass.outputs.iter().all(|output| pass.graph[output.node].ty.is_float_vector()) {
            return Err(ShaderError::invalid("a parameter is not made of floats"));
        }
        let outputs =
            pass.outputs.iter().map(|it| (it.node, format!("{block}.{}", it.name))).collect();
        let earlier = stage.into_iter().flat_map(|stage| stage.passes);
        Ok(Self { passes: earlier.chain([(pass, outputs)]).collect() })
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &Interface> {
        self.passes.iter().map(|(pass, _)| pass.interface())
    }

    /// `samples` binds the material, and the parameters so far, to a pass's interface.
    pub fn evaluate(&self, samples: impl Fn(&Interface, &Values) -> Fragments) -> Values {
        let mut parameters = Values::new();
        for (pass, outputs) in &self.passes {
            let fragments = samples(pass.interface(), &parameters);
            let means = Evaluation::empty(&fragments)
                .means(pass, &Vec::from_iter(outputs.iter().map(|&(id, _)| id)));
            for ((id, path), bits) in outputs.iter().zip(means) {
                let floats = bits[..pass.graph[*id].ty.scalars()]
                    .iter()
                    .map(|&it| widened(f32::from_bits(it)));
                parameters.insert(path.clone(), floats.collect());
            }
        }
        parameters
    }
}

/// The double with the same shortest decimal form, which prints as the float does.
pub fn widened(value: f32) -> f64 {
    value.to_string().parse().unwrap_or_default()
}
