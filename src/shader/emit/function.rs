//! A surface shader as one function, which takes as arguments all that it would bind.

use std::fmt::Write;

use naga::{BinaryOperator, MathFunction};
use rustc_hash::FxHashMap;

use super::body::Body;
use super::expression::Text;
use crate::shader::graph::{NodeId, Op};
use crate::shader::program::Shader;

/// Where an author's bindings are.
const GROUP: u32 = 2;

pub struct Function {
    /// The structs that its arguments need.
    pub types: String,
    pub wgsl: String,
    /// Makes a surface shader of the two: the bindings, and a `surface` that passes them on.
    pub caller: String,
}

impl Shader {
    /// It was imported through `members.wgsl`, has the source's vertex stage, and has no parameters.
    pub fn emit_surface(&self, name: &str) -> Function {
        let interface = &self.interface;
        let blocks =
            interface.blocks[..interface.own_blocks].iter().filter(|it| it.slot.group == GROUP);
        let mut structs: Vec<&str> = Vec::new();
        for (_, declaration) in blocks.clone().flat_map(|it| &it.declarations) {
            structs
                .extend((!structs.contains(&declaration.as_str())).then_some(declaration.as_str()));
        }
        let arguments = self.bindings(blocks, |slot| slot.group == GROUP);
        let list = |item: &dyn Fn(&str, &str) -> String| {
            String::from_iter(arguments.iter().map(|(slot, _, ty)| item(&slot.name, ty)))
        };

        let nodes = self.split().fragment;
        let differentiates = self
            .operations(&nodes)
            .iter()
            .any(|op| matches!(op, Op::Loop { .. }) && op.differentiates());
        let mut wgsl = format!(
            "{}fn {name}(in: SurfaceInput{}) -> Surface {{\n",
            if differentiates { "@diagnostic(off, derivative_uniformity)\n" } else { "" },
            list(&|name, ty| format!(", {name}: {ty}")),
        );
        let inputs = FxHashMap::from_iter(
            nodes.iter().filter_map(|&id| Some((id, Text::atom(self.as_input(id)?)))),
        );
        let roots = Vec::from_iter(self.outputs.iter().map(|it| it.node));
        let values = Body::new(self, &self.graph, (&mut self.global_names(), &mut wgsl), 1, inputs)
            .write(&roots);
        wgsl.push_str("    var out: Surface;\n");
        for (output, value) in self.outputs.iter().zip(values) {
            let _ = writeln!(wgsl, "    out.{} = {value};", output.name);
        }
        wgsl.push_str("    return out;\n}\n");

        let call = format!(
            "fn surface(in: SurfaceInput) -> Surface {{\n    return {name}(in{});\n}}\n",
            list(&|name, _| format!(", {name}"))
        );
        Function {
            types: structs.join("\n"),
            wgsl,
            caller: super::declarations::variables(&arguments) + &call,
        }
    }

    /// The text of a node that `stages.wgsl` makes a member of `SurfaceInput` from.
    fn as_input(&self, id: NodeId) -> Option<String> {
        let node = &self.graph[id];
        let is = |id: NodeId, text: &str| self.as_input(id).is_some_and(|it| it == text);
        const CAMERA: &str = "(in.world_position + in.view)";
        match node.op {
            Op::Interpolate(_) => Some(format!("in.{}", self.graph.name(id)?)),
            Op::Uniform { block, field, .. } => {
                let block = &self.interface.blocks[usize::from(block)];
                let is_camera = block.slot.group != GROUP
                    && block.fields[usize::from(field)].pattern.ends_with(".camera_position");
                is_camera.then(|| CAMERA.to_owned())
            }
            Op::Math(MathFunction::Normalize) => {
                let inner = &self.graph[node.operands[0]];
                let is_view = inner.op == Op::Binary(BinaryOperator::Subtract)
                    && is(inner.operands[0], CAMERA)
                    && is(inner.operands[1], "in.world_position");
                is_view
                    .then(|| "in.view".to_owned())
                    .or(is(node.operands[0], "in.normal").then(|| "in.normal".to_owned()))
            }
            _ => None,
        }
    }
}
