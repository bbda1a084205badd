//! The statements of a stage or a loop.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::expression::{self, Text};
use super::names::Names;
use super::schedule::{Step, arms, schedule};

use crate::shader::graph::{Graph, NodeId, Op};
use crate::shader::program::{Region, Shader};

/// A longer expression gets a `let` of its own.
const LONGEST_INLINE: usize = 48;
/// A simplified input could make a loop endless, and hang the device.
const MAX_ITERATIONS: u32 = 65536;

/// What to call each of `nodes`: what the author did, or something after its texture or first use.
pub fn labels(shader: &Shader, graph: &Graph, nodes: &[NodeId]) -> FxHashMap<NodeId, String> {
    let (mut labels, mut users) = (FxHashMap::default(), FxHashMap::<NodeId, String>::default());
    for &id in nodes.iter().rev() {
        let texel = || {
            graph[id]
                .op
                .texture()
                .map(|it| format!("{}_texel", shader.interface.textures[it].slot.name))
        };
        let own = graph.name(id).map(ToString::to_string).or_else(texel);
        let stem = own.clone().or(users.remove(&id)).unwrap_or("color".to_owned());
        users.extend(graph[id].operands.iter().map(|&operand| (operand, stem.clone())));
        labels.insert(id, own.unwrap_or(stem + "_term"));
    }
    labels
}

pub struct Body<'a> {
    shader: &'a Shader,
    graph: &'a Graph,
    names: &'a mut Names,
    code: &'a mut String,
    depth: usize,
    texts: FxHashMap<NodeId, Text>,
    labels: FxHashMap<NodeId, String>,
    /// The nodes that must not be written out where they are used.
    named: FxHashMap<NodeId, bool>,
    /// The names of each loop's variables.
    variables: FxHashMap<NodeId, Vec<String>>,
}

impl<'a> Body<'a> {
    /// `inputs` name what is received. `depth` is that of the indentation.
    pub fn new(
        shader: &'a Shader,
        graph: &'a Graph,
        (names, code): (&'a mut Names, &'a mut String),
        depth: usize,
        inputs: FxHashMap<NodeId, Text>,
    ) -> Self {
        let (labels, named, variables) = Default::default();
        Self { shader, graph, names, code, depth, texts: inputs, labels, named, variables }
    }

    /// Writes what `roots` need, and returns their expressions.
    pub fn write(mut self, roots: &[NodeId]) -> Vec<String> {
        let graph = self.graph;
        let mut nodes =
            graph.reachable(roots.iter().copied(), |id, _| !self.texts.contains_key(&id));
        nodes.retain(|id| !self.texts.contains_key(id));
        self.labels = labels(self.shader, graph, &nodes);
        let steps = schedule(graph, &nodes, roots, |id| self.shader.node_cost(graph, id));
        let branches = steps.iter().any(|step| matches!(step, Step::Branch { .. }));
        for &root in roots {
            self.named.entry(root).and_modify(|it| *it = true).or_insert(false);
        }
        for &id in &nodes {
            let (op, operands) = (graph[id].op, &graph[id].operands);
            for &operand in operands {
                let worth_naming = graph.name(operand).is_some() && op != Op::Export
                    || graph[operand].op == Op::Table;
                let must_stay =
                    matches!(op, Op::Loop { .. }) || branches && graph[operand].op.differentiates();
                self.named
                    .entry(operand)
                    .and_modify(|it| *it = true)
                    .or_insert(worth_naming || must_stay);
            }
        }
        self.steps(&steps);
        roots.iter().map(|root| self.texts[root].code.clone()).collect()
    }

    fn line(&mut self, text: std::fmt::Arguments) {
        let _ = writeln!(self.code, "{}{text}", "    ".repeat(self.depth));
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Node(id) => self.node(*id),
                Step::Branch { condition, results, arms } => self.branch(*condition, results, arms),
            }
        }
    }

    fn node(&mut self, id: NodeId) {
        let node = &self.graph[id];
        let operands: Vec<Text> =
            node.operands.iter().filter_map(|it| self.texts.get(it)).cloned().collect();
        let mut text = match node.op {
            Op::Loop { region, .. } => {
                return self.run(id, &self.shader.regions[usize::from(region)], operands);
            }
            Op::Result(variable) => {
                Text::atom(&self.variables[&node.operands[0]][usize::from(variable)])
            }
            _ => expression::text(self.shader, self.graph, id, &operands),
        };
        let is_plain = !text.code.contains(['(', ' ']) || matches!(node.op, Op::Constant(_));
        if !is_plain
            && (self.named[&id] || text.code.len() > LONGEST_INLINE && node.op != Op::Export)
        {
            let name = self.names.claim(&self.labels[&id]);
            self.line(format_args!("let {name} = {};", text.code));
            text = Text::atom(name);
        }
        self.texts.insert(id, text);
    }

    fn branch(&mut self, condition: NodeId, results: &[NodeId], steps: &[Vec<Step>; 2]) {
        let graph = self.graph;
        let names: Vec<String> =
            results.iter().map(|id| self.names.claim(&self.labels[id])).collect();
        for (name, &id) in names.iter().zip(results) {
            self.line(format_args!("var {name}: {};", graph[id].ty));
        }
        let condition = self.texts[&condition].code.clone();
        for (arm, opening) in
            [format!("if {condition} {{"), "} else {".to_owned()].iter().enumerate()
        {
            self.line(format_args!("{opening}"));
            self.depth += 1;
            self.steps(&steps[arm]);
            for (name, &id) in names.iter().zip(results) {
                let value = arms(graph, id).and_then(|(_, values)| values[arm]);
                let value = value.map_or((arm == 0).to_string(), |it| self.texts[&it].code.clone());
                self.line(format_args!("{name} = {value};"));
            }
            self.depth -= 1;
        }
        self.line(format_args!("}}"));
        self.texts.extend(results.iter().copied().zip(names.into_iter().map(Text::atom)));
    }

    fn run(&mut self, id: NodeId, region: &Region, mut inputs: Vec<Text>) {
        let mut variables = Vec::new();
        for ((next, name), start) in region.variables.iter().zip(&mut inputs) {
            let name = self.names.claim(name.as_deref().unwrap_or("state"));
            self.line(format_args!("var {name}: {} = {};", region.graph[*next].ty, start.code));
            *start = Text::atom(&name);
            variables.push(name);
        }
        let round = self.names.claim("iteration");
        self.line(format_args!("for (var {round} = 0; {round} < {MAX_ITERATIONS}; {round}++) {{"));
        let input = |id| match region.graph[id].op {
            Op::Input(index) => Some((id, inputs[index as usize].clone())),
            _ => None,
        };
        let inputs = region.graph.ids().filter_map(input).collect();
        self.depth += 1;
        let body =
            Body::new(self.shader, &region.graph, (self.names, self.code), self.depth, inputs);
        let values = body.write(&Vec::from_iter(region.roots()));
        // Every value is taken before any variable changes.
        let wanted =
            variables.iter().map(|name| format!("next_{name}")).chain(["again".to_owned()]);
        let next: Vec<String> = wanted.map(|name| self.names.claim(&name)).collect();
        next.iter()
            .zip(values)
            .for_each(|(name, value)| self.line(format_args!("let {name} = {value};")));
        variables
            .iter()
            .zip(&next)
            .for_each(|(name, next)| self.line(format_args!("{name} = {next};")));
        self.line(format_args!("if !{} {{ break; }}", next[variables.len()]));
        self.depth -= 1;
        self.line(format_args!("}}"));
        self.variables.insert(id, variables);
    }
}
