//! From naga's IR to the shader graph, by running both entry points symbolically.

mod expression;
mod statement;
mod value;

use std::collections::BTreeMap;
use std::sync::Arc;

use naga::{Binding, BuiltIn, Interpolation, Sampling, ShaderStage, TypeInner};

use super::graph::{Graph, Kind, NodeId, Op, Type};
use super::interface::{Interface, Slot, Validated, ports, value_type};
use super::program::Shader;
use super::{ShaderError, unsupported};
use value::Value;

type Result<T> = std::result::Result<T, ShaderError>;

impl Shader {
    /// Imports a module with one vertex and one fragment entry point. `overrides` become constants.
    pub fn import(wgsl: &str, overrides: &BTreeMap<String, f64>) -> Result<Self> {
        let source = Validated::new(wgsl)?;
        let interface = Interface::new(&source)?;
        let mut graph = Graph::default();
        let discard = graph.boolean(false);
        let mut importer =
            Importer { source: &source, interface: &interface, overrides, graph, discard };
        let sent = importer.run_stage(ShaderStage::Vertex, &[])?;
        let drawn = importer.run_stage(ShaderStage::Fragment, &sent)?;
        let position =
            sent.iter().find(|it| matches!(it.binding, Binding::BuiltIn(BuiltIn::Position { .. })));
        let (
            Some(position),
            [color @ Output { binding: Binding::Location { location: 0, .. }, .. }],
        ) = (position, &drawn[..])
        else {
            return unsupported("outputs other than one colour at location 0");
        };
        let Importer { graph, discard, .. } = importer;
        if graph[color.node].ty != Type::vector(Kind::Float, 4) {
            return unsupported("a colour that is not a vec4f");
        }
        let (position, color) = (position.node, color.node);
        Ok(Self { graph, interface: Arc::new(interface), position, color, discard }.compact())
    }
}

struct Output<'a> {
    binding: &'a Binding,
    node: NodeId,
}

struct Importer<'a> {
    source: &'a Validated,
    interface: &'a Interface,
    overrides: &'a BTreeMap<String, f64>,
    graph: Graph,
    /// Whether any `discard` has been reached.
    discard: NodeId,
}

impl<'a> Importer<'a> {
    fn run_stage(&mut self, stage: ShaderStage, sent: &[Output]) -> Result<Vec<Output<'a>>> {
        let module = &self.source.module;
        let index = self.source.entry_point(stage)?;
        let function = &module.entry_points[index].function;
        let mut arguments = Vec::new();
        for argument in &function.arguments {
            let mut inputs = Vec::new();
            for (name, binding, ty) in ports(module, &argument.name, &argument.binding, argument.ty)
            {
                inputs.push(self.input(stage, name, binding, &module.types[ty].inner, sent)?);
            }
            arguments.push(if argument.binding.is_some() {
                inputs.remove(0)
            } else {
                Value::List(inputs)
            });
        }
        let globals = module.global_variables.iter().map(|(_, global)| self.global(global));
        let mut memory = globals.collect::<Result<_>>()?;
        let (info, always) = (self.source.info.get_entry_point(index), self.graph.boolean(true));
        let values = match self.call(function, info, arguments, &mut memory, always)? {
            Value::List(members) => members,
            value => vec![value],
        };
        let outputs =
            function.result.iter().flat_map(|it| ports(module, &None, &it.binding, it.ty));
        let output =
            |((_, binding, _), value): (_, Value)| Ok(Output { binding, node: value.node()? });
        outputs.zip(values).map(output).collect()
    }

    fn input(
        &mut self,
        stage: ShaderStage,
        name: &str,
        binding: &Binding,
        ty: &TypeInner,
        sent: &[Output],
    ) -> Result<Value> {
        let ty = value_type(ty)?;
        let node = match *binding {
            Binding::BuiltIn(BuiltIn::FrontFacing) => self.graph.add(Op::FrontFacing, ty, &[]),
            Binding::BuiltIn(builtin) => {
                return Ok(Value::Unreadable(format!("the built-in {builtin:?}")));
            }
            Binding::Location { location, .. } if stage == ShaderStage::Vertex => {
                let mut attributes = self.interface.attributes.iter();
                let index = attributes.position(|it| it.location == location).unwrap_or_default();
                self.graph.add(Op::Attribute(index as u8), ty, &[])
            }
            Binding::Location {
                location: wanted,
                interpolation: Some(Interpolation::Perspective),
                sampling: None | Some(Sampling::Center),
                ..
            } => {
                let output = sent.iter().find(|output| {
                    matches!(output.binding, &Binding::Location { location, .. } if location == wanted)
                        && self.graph[output.node].ty == ty
                });
                let missing = || format!("the vertex stage writes no {ty} at location {wanted}");
                let output = output.ok_or_else(|| ShaderError::Invalid(missing()))?;
                self.graph.add(Op::Interpolate, ty, &[output.node])
            }
            Binding::Location { .. } => {
                return Ok(Value::Unreadable(format!("the interpolation of `{name}`")));
            }
        };
        self.graph.suggest_name(node, Some(name.into()));
        Ok(Value::Node(node))
    }

    /// What a global variable holds when a stage starts.
    fn global(&mut self, global: &naga::GlobalVariable) -> Result<Value> {
        let named = |slot: &Slot| Some(&slot.name) == global.name.as_ref();
        let interface = self.interface;
        if let Some(block) = interface.blocks.iter().position(|block| named(&block.slot)) {
            let mut fields = 0..;
            return self.build(global.ty, &mut |graph, ty| {
                let field = fields.next().unwrap_or_default();
                let node = graph.add(Op::Uniform { block: block as u16, field }, ty, &[]);
                let path = &interface.blocks[block].fields[usize::from(field)].path;
                let name = path.rsplit('.').next().and_then(|last| last.split('[').next());
                graph.suggest_name(node, name.map(Arc::from));
                node
            });
        }
        let position = |slots: &[Slot]| slots.iter().position(named);
        match (position(&interface.textures).or(position(&interface.samplers)), global.init) {
            (Some(index), _) => Ok(Value::Resource(index as u8)),
            (None, Some(init)) => self.global_expression(init),
            (None, None) => self.zero(global.ty),
        }
    }
}
