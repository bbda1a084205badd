//! From the graph back to WGSL.
//!
//! The text is written directly. naga's own writer gives every load a numbered temporary, and
//! these files are for people to read.

mod body;
mod compute;
mod declarations;
mod expression;
mod function;
mod names;
mod schedule;

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::graph::{NodeId, Op};
use super::interface::{MOVED_OUTPUT, SAVED, Values};
use super::parameters::{self, Parameters};
use super::program::{Shader, Split};
use body::Body;
pub(super) use body::labels;
use declarations::{binding, built_in_name, declare, interpolation};
use expression::Text;
pub(super) use expression::describe;
pub use function::Function;
pub(super) use names::Names;

impl Shader {
    /// A full shader's parameters are overrides, which leave its bindings as they are, and `values`
    /// are their defaults. Other shaders read theirs from a block.
    pub fn emit(&self, values: &Values) -> String {
        self.emit_pass(self, values)
    }

    /// One of its passes, which takes its parameters as it does, under the same names.
    pub(super) fn emit_pass(&self, pass: &Self, values: &Values) -> String {
        let form = if self.keeps_layout() {
            Form::Overrides(values)
        } else {
            Form::Block(self.parameter_binding())
        };
        pass.emit_as(&self.parameters(), form)
    }

    pub(super) fn emit_as(&self, parameters: &Parameters, form: Form) -> String {
        let split = self.split();
        let operations = [&split.vertex, &split.fragment].map(|nodes| self.operations(nodes));
        let mut module = Module {
            shader: self,
            wgsl: self.declarations(&operations.concat()),
            names: self.global_names(),
            inputs: FxHashMap::default(),
            openings: [0, 1].map(|stage| self.mentions(stage, &operations[stage])),
        };
        let [vertex, fragment] = &self.interface.entry_points;
        let entry_points = match self.keeps_layout() && vertex != fragment {
            true => [vertex.as_str(), fragment],
            false => ["vertex_main", "fragment_main"],
        };
        module.parameters(&split, parameters, form);
        let [vertex, fragment] = entry_points.map(|name| module.names.claim(name));
        let names_outputs = matches!(form, Form::Block(parameters::STAGE_BINDING))
            || self
                .outputs
                .iter()
                .any(|it| [SAVED, MOVED_OUTPUT].iter().any(|ours| it.name.starts_with(ours)));
        let varyings = module.vertex_stage(&split, &vertex);
        module.fragment_stage(&split, &fragment, &varyings, names_outputs);
        module.wgsl
    }
}

/// How a shader receives its parameters.
#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    /// With its binding in [`parameters::GROUP`].
    Block(u32),
    Overrides(&'a Values),
}

/// A text in the making.
struct Module<'a> {
    shader: &'a Shader,
    wgsl: String,
    names: Names,
    /// What the stages receive.
    inputs: FxHashMap<NodeId, Text>,
    /// Each stage's first statements.
    openings: [String; 2],
}

impl Module<'_> {
    fn parameters(&mut self, split: &Split, parameters: &Parameters, form: Form) {
        let block = self.names.claim(&parameters.block);
        let mut members = Vec::new();
        for (id, name) in &parameters.names {
            let (ty, path) = (self.shader.graph[*id].ty, format!("{block}.{name}"));
            let stages =
                [&split.vertex, &split.fragment].map(|nodes| nodes.binary_search(id).is_ok());
            let text = match form {
                _ if stages == [false; 2] => continue,
                Form::Block(_) => {
                    members.push(format!("{name}: {ty}"));
                    path
                }
                Form::Overrides(values) => {
                    let mut parts = Vec::new();
                    for (part, value) in parameters::overrides(&path, &values[&path]) {
                        let _ = writeln!(self.wgsl, "override {part}: f32 = {:?};", value as f32);
                        parts.push(self.names.claim(&part));
                    }
                    // By way of a `var`: naga folds through a `let` once the overrides are known,
                    // and a result that WGSL forbids in a constant would fail the pipeline.
                    let local = self.names.claim(name);
                    for (opening, _) in
                        self.openings.iter_mut().zip(stages).filter(|&(_, reads)| reads)
                    {
                        let _ = writeln!(opening, "    var {local} = {ty}({});", parts.join(", "));
                    }
                    local
                }
            };
            self.inputs.insert(*id, Text::atom(text));
        }
        match form {
            _ if self.inputs.is_empty() => {}
            Form::Block(binding) => {
                let name = declare(&mut self.wgsl, &mut self.names, "Parameters", &members);
                let _ = writeln!(
                    self.wgsl,
                    "@group({}) @binding({binding}) var<uniform> {block}: {name};\n",
                    parameters::GROUP
                );
            }
            Form::Overrides(_) => self.wgsl.push('\n'),
        }
    }

    /// Returns the name of the struct that it returns.
    fn vertex_stage(&mut self, split: &Split, entry_point: &str) -> String {
        let (shader, graph) = (self.shader, &self.shader.graph);
        let (mut members, mut fields) = (Vec::new(), Names::members());
        for (index, it) in shader.interface.attributes.iter().enumerate() {
            let node = split.vertex.iter().find(|&&id| graph[id].op == Op::Attribute(index as u8));
            if node.is_some() || shader.keeps_layout() {
                let name = fields.claim(&it.name);
                members.push(format!("@location({}) {name}: {}", it.location, it.ty));
                self.inputs.extend(node.map(|&id| (id, Text::atom(format!("in.{name}")))));
            }
        }
        let attributes = (!members.is_empty())
            .then(|| declare(&mut self.wgsl, &mut self.names, "Attributes", &members));
        let arguments = self.arguments(attributes, &split.vertex);

        let (mut fields, labels) = (Names::members(), labels(shader, graph, &split.fragment));
        let mut outputs = vec![(fields.claim("clip_position"), shader.position)];
        let invariant = if shader.invariant { " @invariant" } else { "" };
        let mut members = vec![format!("@builtin(position){invariant} clip_position: vec4f")];
        for (location, &id) in split.varyings.iter().enumerate() {
            let Op::Interpolate(how) = graph[id].op else { unreachable!("not a varying") };
            let name = fields.claim(&labels[&id]);
            members.push(format!(
                "@location({location}) {}{name}: {}",
                interpolation(how),
                graph[id].ty
            ));
            self.inputs.insert(id, Text::atom(format!("in.{name}")));
            outputs.push((name, graph[id].operands[0]));
        }
        let varyings = declare(&mut self.wgsl, &mut self.names, "Varyings", &members);
        let _ = write!(
            self.wgsl,
            "@vertex\nfn {entry_point}({arguments}) -> {varyings} {{\n{}",
            self.openings[0]
        );
        let values = self.body(outputs.iter().map(|&(_, id)| id));
        self.finish(&varyings, outputs.iter().map(|(name, _)| name), values);
        self.wgsl.push('\n');
        varyings
    }

    fn fragment_stage(
        &mut self,
        split: &Split,
        entry_point: &str,
        varyings: &str,
        names_outputs: bool,
    ) {
        let (shader, graph) = (self.shader, &self.shader.graph);
        let coordinates = split.fragment.iter().filter(|&&id| graph[id].op == Op::FragCoord);
        self.inputs.extend(coordinates.map(|&id| (id, Text::atom("in.clip_position"))));
        let arguments = self.arguments(Some(varyings.to_owned()), &split.fragment);
        let mut fields = Names::members();
        let fields: Vec<String> =
            shader.outputs.iter().map(|output| fields.claim(&output.name)).collect();
        let (result, is_struct) = match &shader.outputs[..] {
            [only] if !names_outputs => {
                (format!("{} {}", binding(&only.binding), graph[only.node].ty), false)
            }
            outputs => {
                let members = outputs.iter().zip(&fields).map(|(it, name)| {
                    format!("{} {name}: {}", binding(&it.binding), graph[it.node].ty)
                });
                (
                    declare(&mut self.wgsl, &mut self.names, "Targets", &Vec::from_iter(members)),
                    true,
                )
            }
        };
        let _ = write!(
            self.wgsl,
            "@fragment\nfn {entry_point}({arguments}) -> {result} {{\n{}",
            self.openings[1]
        );
        let mut values = self.body(shader.written());
        // Discarding comes last, so that every derivative is taken in uniform control flow.
        if let Some(condition) = values.pop().filter(|_| shader.discards()) {
            let _ = writeln!(self.wgsl, "    if {condition} {{\n        discard;\n    }}");
        }
        match is_struct {
            true => self.finish(&result, fields.iter(), values),
            false => self.wgsl.push_str(&format!("    return {};\n}}\n", values[0])),
        }
    }

    /// An entry point's arguments: a struct called `in`, and the built-ins among `nodes`.
    fn arguments(&mut self, members: Option<String>, nodes: &[NodeId]) -> String {
        let mut arguments = Vec::from_iter(members.map(|name| format!("in: {name}")));
        for &id in nodes {
            let Op::BuiltIn(built_in) = self.shader.graph[id].op else { continue };
            let name = self.names.claim(built_in_name(built_in));
            arguments.push(format!(
                "@builtin({}) {name}: {}",
                built_in_name(built_in),
                self.shader.graph[id].ty
            ));
            self.inputs.insert(id, Text::atom(name));
        }
        arguments.join(", ")
    }

    fn body(&mut self, roots: impl Iterator<Item = NodeId>) -> Vec<String> {
        let (mut names, shader) = (self.names.clone(), self.shader);
        Body::new(shader, &shader.graph, (&mut names, &mut self.wgsl), 1, self.inputs.clone())
            .write(&Vec::from_iter(roots))
    }

    /// Returns a struct from an entry point.
    fn finish<'n>(
        &mut self,
        ty: &str,
        members: impl Iterator<Item = &'n String>,
        values: Vec<String>,
    ) {
        let _ = writeln!(self.wgsl, "    var out: {ty};");
        for (member, value) in members.zip(values) {
            let _ = writeln!(self.wgsl, "    out.{member} = {value};");
        }
        self.wgsl.push_str("    return out;\n}\n");
    }
}
