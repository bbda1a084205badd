//! From the graph back to WGSL that declares only what it reads.
//!
//! The text is written directly. naga's own writer gives every load a numbered temporary, and
//! these files are for people to read.

mod compute;
mod expression;
mod names;

use std::collections::BTreeSet;
use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::graph::{NodeId, Op};
use super::group;
use super::interface::{Slot, Values};
use super::program::Shader;
use expression::Text;
use names::Names;

/// A longer expression gets a `let` of its own.
const LONGEST_INLINE: usize = 48;

/// A shader as text, and what the CPU feeds its `parameters` block.
#[derive(Clone, Debug, PartialEq)]
pub struct Emitted {
    pub wgsl: String,
    pub parameters: Values,
}

impl Shader {
    pub fn emit(&self) -> Emitted {
        let graph = &self.graph;
        let stages = self.stages();
        let live: BTreeSet<NodeId> =
            stages.vertex.iter().chain(&stages.fragment).copied().collect();
        let (mut wgsl, mut globals) = self.declarations(&live);
        let mut inputs = FxHashMap::default();

        let mut parameters = Values::new();
        let mut members = Vec::new();
        let (block, mut fields) = (globals.claim("parameters"), Names::default());
        for &id in &live {
            let Op::Parameter(bits) = graph[id].op else { continue };
            let name = fields.claim(&self.label(id));
            let floats = bits[..graph[id].ty.scalars()].iter().map(|&bits| f32::from_bits(bits));
            parameters.insert(format!("{block}.{name}"), floats.collect());
            inputs.insert(id, format!("{block}.{name}"));
            members.push(format!("{name}: {}", graph[id].ty));
        }
        if !members.is_empty() {
            let (name, group) =
                (declare(&mut wgsl, &mut globals, "Parameters", &members), group::PARAMETERS);
            let _ = writeln!(wgsl, "@group({group}) @binding(0) var<uniform> {block}: {name};\n");
        }

        let mut attributes = Vec::new();
        for &id in &stages.vertex {
            let Op::Attribute(index) = graph[id].op else { continue };
            let it = &self.interface.attributes[usize::from(index)];
            inputs.insert(id, format!("in.{}", it.name));
            attributes
                .push((it.location, format!("@location({}) {}: {}", it.location, it.name, it.ty)));
        }
        attributes.sort();
        let attributes: Vec<String> = attributes.into_iter().map(|(_, member)| member).collect();
        let argument = (!attributes.is_empty()).then(|| {
            format!("in: {}", declare(&mut wgsl, &mut globals, "Attributes", &attributes))
        });

        let mut fields = Names::default();
        let mut members =
            vec![format!("@builtin(position) {}: vec4f", fields.claim("clip_position"))];
        let mut outputs = vec![("out.clip_position = ".to_owned(), self.position, ";")];
        for (location, &id) in stages.varyings.iter().enumerate() {
            let name = fields.claim(&self.label(id));
            members.push(format!("@location({location}) {name}: {}", graph[id].ty));
            outputs.push((format!("out.{name} = "), graph[id].operands[0], ";"));
            inputs.insert(id, format!("in.{name}"));
        }
        let varyings = declare(&mut wgsl, &mut globals, "Varyings", &members);

        let body = self.body(&stages.vertex, &inputs, &outputs, globals.clone());
        let argument = argument.unwrap_or_default();
        let _ = writeln!(wgsl, "@vertex\nfn vertex_main({argument}) -> {varyings} {{");
        let _ = writeln!(wgsl, "    var out: {varyings};\n{body}    return out;\n}}\n");

        // Discarding comes last, so that every derivative is taken in uniform control flow.
        let discard = self
            .discards()
            .then(|| ("if ".to_owned(), self.discard, " {\n        discard;\n    }"));
        let outputs: Vec<_> =
            discard.into_iter().chain([("return ".to_owned(), self.color, ";")]).collect();
        let body = self.body(&stages.fragment, &inputs, &outputs, globals);
        let faces = stages.fragment.iter().any(|&id| graph[id].op == Op::FrontFacing);
        let facing = if faces { ", @builtin(front_facing) front_facing: bool" } else { "" };
        let _ = writeln!(
            wgsl,
            "@fragment\nfn fragment_main(in: {varyings}{facing}) -> @location(0) vec4f {{"
        );
        let _ = writeln!(wgsl, "{body}}}");
        Emitted { wgsl, parameters }
    }

    /// What to call a node: what the author did, or something after its texture or its first use.
    fn label(&self, id: NodeId) -> String {
        let graph = &self.graph;
        let own = |id: NodeId| match graph[id].op {
            _ if graph.name(id).is_some() => graph.name(id).map(ToString::to_string),
            Op::Sample { texture, .. } => {
                Some(format!("{}_texel", self.interface.textures[usize::from(texture)].name))
            }
            _ => None,
        };
        let first_user = |&id: &NodeId| {
            graph.ids().skip(id.index()).find(|&it| graph[it].operands.contains(&id))
        };
        let mut users = std::iter::successors(first_user(&id), first_user);
        own(id)
            .or_else(|| users.find_map(own).map(|user| format!("{user}_term")))
            .unwrap_or("color".to_owned())
    }

    /// The structs and bindings that `live` nodes read, and the names that those take.
    fn declarations(&self, live: &BTreeSet<NodeId>) -> (String, Names) {
        let (mut blocks, mut textures, mut samplers) =
            <(BTreeSet<_>, BTreeSet<_>, BTreeSet<_>)>::default();
        for &id in live {
            match self.graph[id].op {
                Op::Uniform { block, .. } => blocks.extend([usize::from(block)]),
                Op::Sample { texture, sampler, .. } => {
                    textures.insert(usize::from(texture));
                    samplers.insert(usize::from(sampler));
                }
                _ => {}
            }
        }
        let (mut wgsl, mut names) = (String::new(), Names::default());
        let mut bindings: Vec<(&Slot, &str, &str)> = Vec::new();
        for block in blocks.into_iter().map(|index| &self.interface.blocks[index]) {
            for declaration in &block.declarations {
                if !wgsl.contains(declaration) {
                    let _ = writeln!(wgsl, "{declaration}");
                    names.claim(declaration.split(' ').nth(1).unwrap_or_default());
                }
            }
            bindings.push((&block.slot, "<uniform>", &block.type_name));
        }
        bindings.extend(
            textures.into_iter().map(|it| (&self.interface.textures[it], "", "texture_2d<f32>")),
        );
        bindings
            .extend(samplers.into_iter().map(|it| (&self.interface.samplers[it], "", "sampler")));
        bindings.sort_by_key(|(slot, ..)| (slot.group, slot.binding));
        for (Slot { name, group, binding }, space, ty) in bindings {
            names.claim(name);
            let _ = writeln!(wgsl, "@group({group}) @binding({binding}) var{space} {name}: {ty};");
        }
        wgsl.push('\n');
        (wgsl, names)
    }

    /// A stage's statements. Each output is a node with the text before and after it.
    fn body(
        &self,
        nodes: &[NodeId],
        inputs: &FxHashMap<NodeId, String>,
        outputs: &[(String, NodeId, &str)],
        mut names: Names,
    ) -> String {
        let graph = &self.graph;
        let mut uses = vec![0; graph.len()];
        let computed = nodes.iter().filter(|id| !inputs.contains_key(id));
        computed.flat_map(|&id| &graph[id].operands).for_each(|id| uses[id.index()] += 1);
        let is_operand: Vec<bool> = uses.iter().map(|&uses| uses > 0).collect();
        outputs.iter().for_each(|(_, id, _)| uses[id.index()] += 1);

        let mut body = String::new();
        let mut texts: FxHashMap<NodeId, Text> = FxHashMap::default();
        for &id in nodes {
            let node = &graph[id];
            if let Some(input) = inputs.get(&id) {
                texts.insert(id, Text::atom(input));
                continue;
            }
            let operands: Vec<Text> = node.operands.iter().map(|it| texts[it].clone()).collect();
            let mut text = expression::text(self, id, &operands);
            let picks_from_a_name = matches!(node.op, Op::Swizzle(_)) && !text.code.contains('(');
            let worth_naming = graph.name(id).is_some() || text.code.len() > LONGEST_INLINE;
            if !node.op.is_input()
                && !picks_from_a_name
                && (uses[id.index()] > 1 || is_operand[id.index()] && worth_naming)
            {
                let name = names.claim(&self.label(id));
                let _ = writeln!(body, "    let {name} = {};", text.code);
                text = Text::atom(name);
            }
            texts.insert(id, text);
        }
        for (before, id, after) in outputs {
            let _ = writeln!(body, "    {before}{}{after}", texts[id].code);
        }
        body
    }
}

/// Writes a struct and returns its name.
fn declare(wgsl: &mut String, names: &mut Names, wanted: &str, members: &[String]) -> String {
    let name = names.claim(wanted);
    let _ = writeln!(wgsl, "struct {name} {{\n    {},\n}}\n", members.join(",\n    "));
    name
}
