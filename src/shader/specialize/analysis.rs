//! Counts what could be specialised, in scalar elements.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::constants::Constants;
use super::elements::each;
use super::linear::Class;
use crate::shader::graph::{NodeId, Op, Type};
use crate::shader::interface::{Block, Interface};
use crate::shader::program::Shader;

/// How many scalar elements of some kind a shader has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Elements {
    /// All of them.
    pub total: usize,
    /// Those that the image does not depend on.
    pub dead: usize,
    /// Those of the rest that never change. Of code, this is what can be folded.
    pub constant: usize,
}

/// What a shader offers to specialise. Code counts once calls are inlined, loops unrolled, and whole
/// expressions that are dead, repeated or made of literals are gone, as any compiler sees to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The results of its operations, in both stages. Loops that stay loops are left out.
    pub code: Elements,
    /// Of the blocks that it reads.
    pub uniforms: Elements,
    /// Its vertex attributes.
    pub inputs: Elements,
    /// What its vertex stage hands on.
    pub varyings: Elements,
    /// The channels of its textures.
    pub channels: Elements,
    /// The code that depends on uniforms alone, and is not constant.
    pub movable_to_cpu: usize,
    /// The code of the fragment stage that is linear in the varyings.
    pub movable_to_vertex: usize,
    /// The conditions of its branches and selects.
    pub branches: usize,
    /// Those that uniforms and constants alone decide.
    pub uniform_branches: usize,
}

/// By what it is an element of, whether each live one is constant.
type Tally<K> = BTreeMap<(K, usize), bool>;

impl Elements {
    fn new<K>(total: usize, live: &Tally<K>) -> Self {
        let constant = live.values().filter(|&&it| it).count();
        Self { total: total.max(live.len()), dead: total.saturating_sub(live.len()), constant }
    }
}

impl Shader {
    /// `declared` is the interface of its text.
    pub fn analysis(&self, declared: &Interface, constants: &Constants) -> Analysis {
        let (graph, live) = (&self.graph, self.live());
        let classes = self.classes(|id| {
            let known = self.known(constants, id, |at| graph.uniform_bits(graph[id].operands[at]));
            known.iter().flat_map(|it| &it.elements).map(Option::is_some).collect()
        });
        let mut analysis = Analysis::default();
        let (mut code, mut inputs, mut varyings) = (Tally::new(), Tally::new(), Tally::new());
        let (mut channels, mut conditions, mut total) = (Tally::new(), BTreeSet::new(), 0);
        for id in graph.ids().filter(|it| live[it.index()] != 0) {
            let (node, own) = (&graph[id], &classes[id.index()]);
            let elements = || each(live[id.index()]).map(|at| (at, own[at] == Class::Constant));
            let by_node = || elements().map(|(at, it)| ((id, at), it));
            if let Op::Sample(_) | Op::Load(_) = node.op {
                channels.extend(elements().map(|(at, it)| ((node.op.texture(), at), it)));
            }
            if node.op == Op::Select && graph[node.operands[0]].ty == Type::BOOL {
                conditions.insert(node.operands[0]);
            }
            match node.op {
                Op::Attribute(_) => inputs.extend(by_node()),
                Op::Interpolate(_) => varyings.extend(by_node()),
                Op::Uniform { .. } | Op::Table | Op::Loop { .. } => {}
                _ if self.node_cost(graph, id) > 0.0 => {
                    total += node.ty.scalars();
                    code.extend(by_node());
                    for class in each(live[id.index()]).map(|at| own[at]) {
                        analysis.movable_to_cpu += usize::from(class == Class::Uniform);
                        analysis.movable_to_vertex +=
                            usize::from(matches!(class, Class::Linear(_)));
                    }
                }
                _ => {}
            }
        }
        let scalars = |block: &Block| -> usize {
            let is_open =
                |pattern: &str| block.tail.as_ref().is_some_and(|it| pattern.starts_with(&it.path));
            let closed = block.fields.iter().filter(|it| !is_open(&it.pattern));
            closed
                .map(|it| {
                    it.arrays.iter().fold(it.ty.scalars(), |all, it| all * it.length as usize)
                })
                .sum()
        };
        let is_uniform = |it: &&NodeId| classes[it.index()][0].is_uniform();
        Analysis {
            code: Elements::new(total, &code),
            uniforms: Elements::new(
                declared.blocks.iter().filter(|it| it.slot.is_read()).map(scalars).sum(),
                &self.uniforms(constants),
            ),
            inputs: Elements::new(
                declared.attributes.iter().map(|it| it.ty.scalars()).sum(),
                &inputs,
            ),
            varyings: Elements::new(declared.varyings.scalars, &varyings),
            channels: Elements::new(
                4 * declared.textures.iter().filter(|it| it.slot.is_read()).count(),
                &channels,
            ),
            branches: conditions.len(),
            uniform_branches: conditions.iter().filter(is_uniform).count(),
            ..analysis
        }
    }

    fn uniforms(&self, constants: &Constants) -> Tally<String> {
        let mut tally = Tally::new();
        for (block, reads) in self.uniform_reads() {
            let block = &self.interface.blocks[block];
            let is_set = |path: &String| constants.values.iter().any(|it| it.contains_key(path));
            for ((field, indices), mask) in reads.into_iter().flatten() {
                let field = &block.fields[field];
                let paths = field.reached(&indices).into_iter().map(|it| field.path(it));
                for path in paths.filter(|path| block.tail.is_none() || is_set(path)) {
                    let changes =
                        constants.ranged.contains(&path) || constants.roles.contains(&path);
                    let elements = each(mask).map(|at| (path.clone(), at));
                    tally.extend(elements.map(|key| (key, constants.values.is_some() && !changes)));
                }
            }
        }
        tally
    }
}
