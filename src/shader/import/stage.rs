//! Runs one entry point: what it receives, what its globals hold, and what it returns.

use naga::{Binding, BuiltIn, Interpolation, Sampling, ShaderStage, TypeInner};

use super::frame::Caller;
use super::value::{DISCARDED, Memory, Value};
use super::{Importer, LIGHT_FUNCTION};
use crate::shader::graph::{NodeId, Op, Varying};
use crate::shader::interface::{Slot, ports, value_type};
use crate::shader::program::Output;
use crate::shader::source::{Entry, Unit};
use crate::shader::{Result, ShaderError, unsupported};

impl<'a> Importer<'a> {
    /// Returns its outputs, and whether it discards.
    pub(super) fn run_stage(
        &mut self,
        entry: Entry<'a>,
        sent: &[Output],
    ) -> Result<(Vec<Output>, NodeId)> {
        self.unit = entry.unit;
        let (module, function) = (&entry.unit.module, &entry.point().function);
        let mut arguments = Vec::new();
        for argument in &function.arguments {
            let mut inputs = Vec::new();
            for (name, binding, ty) in ports(module, &argument.name, &argument.binding, argument.ty)
            {
                let input =
                    self.input(entry.point().stage, binding, &module.types[ty].inner, sent)?;
                self.name(&input, Some(name));
                inputs.push(input);
            }
            arguments.push(if argument.binding.is_some() {
                inputs.remove(0)
            } else {
                Value::List(inputs.into())
            });
        }
        let mut memory = self.globals()?;
        let caller = Caller::outermost(&mut self.graph);
        let values = match self.call(function, entry.info(), arguments, &mut memory, caller)? {
            Value::List(members) => members.to_vec(),
            value => vec![value],
        };
        let mut outputs = Vec::new();
        let ports = function.result.iter().flat_map(|it| ports(module, &None, &it.binding, it.ty));
        for ((name, binding, _), value) in ports.zip(values) {
            let (name, binding) = (name.into(), binding.clone());
            outputs.push(Output { name, binding, node: value.node()?, measured: [false; 4] });
        }
        Ok((outputs, memory[DISCARDED].node()?))
    }

    pub(super) fn run_lighting(&mut self, unit: &'a Unit, arguments: Vec<Value>) -> Result<NodeId> {
        self.unit = unit;
        let mut functions = unit.module.functions.iter();
        let found = functions.find(|(_, it)| it.name.as_deref() == Some(LIGHT_FUNCTION));
        let (handle, function) = found.expect("a lighting module has the lighting function");
        let (mut memory, caller) = (self.globals()?, Caller::outermost(&mut self.graph));
        self.call(function, &unit.info[handle], arguments, &mut memory, caller)?.node()
    }

    fn input(
        &mut self,
        stage: ShaderStage,
        binding: &Binding,
        ty: &TypeInner,
        sent: &[Output],
    ) -> Result<Value> {
        use BuiltIn::{FrontFacing, InstanceIndex, Position, SampleIndex, SampleMask, VertexIndex};
        let ty = value_type(ty)?;
        let position =
            sent.iter().filter(|it| matches!(it.binding, Binding::BuiltIn(Position { .. })));
        let position = position.map(|output| output.node);
        let (op, operands): (Op, Vec<NodeId>) = match *binding {
            Binding::BuiltIn(Position { .. }) => (Op::FragCoord, position.collect()),
            Binding::BuiltIn(
                it @ (FrontFacing | VertexIndex | InstanceIndex | SampleIndex | SampleMask),
            ) => (Op::BuiltIn(it), Vec::new()),
            Binding::BuiltIn(it) => return Ok(Value::Unreadable(format!("the built-in {it:?}"))),
            Binding::Location { location, .. } if stage == ShaderStage::Vertex => {
                let index = self.interface.attributes.iter().position(|it| it.location == location);
                (Op::Attribute(index.unwrap_or_default() as u8), Vec::new())
            }
            Binding::Location { location, interpolation, sampling, .. } => {
                let mut outputs = sent.iter().filter(|it| it.location() == Some(location));
                let missing = || format!("the vertex stage writes no {ty} at location {location}");
                let output = outputs.find(|it| self.graph[it.node].ty == ty);
                let value = output.ok_or_else(|| ShaderError::invalid(missing()))?.node;
                let interpolation = interpolation.unwrap_or(Interpolation::Perspective);
                let how = Varying(interpolation, sampling.filter(|&it| it != Sampling::Center));
                let position = position.filter(|_| interpolation == Interpolation::Linear);
                (Op::Interpolate(how), [value].into_iter().chain(position).collect())
            }
        };
        Ok(Value::Node(self.graph.add(op, ty, &operands)))
    }

    /// Memory as it is when a stage starts.
    fn globals(&mut self) -> Result<Memory> {
        let (mut memory, interface) =
            (vec![Value::Node(self.graph.boolean(false))], self.interface);
        for (_, global) in self.unit.module.global_variables.iter() {
            let key = global.binding.map(|it| (it.group, it.binding));
            let bound = |slot: &Slot| Some(slot.key()) == key;
            let texture = interface.textures.iter().position(|it| bound(&it.slot));
            let resource = texture.or(interface.samplers.iter().position(|it| bound(&it.slot)));
            let value = match (
                interface.blocks.iter().position(|it| bound(&it.slot)),
                resource,
                global.init,
            ) {
                (Some(block), ..) => {
                    Ok(Value::Block { block, ty: global.ty, offset: 0, indices: Vec::new() })
                }
                (_, Some(index), _) => Ok(Value::Resource(index as u8)),
                (.., Some(init)) => self.global_expression(init),
                _ if key.is_none() => self.zero(global.ty),
                _ => unsupported("a resource that cannot be fed"),
            };
            // What no entry point reads must not stand in the way.
            memory.push(
                value.unwrap_or_else(|_| Value::Unreadable("a very large variable".to_owned())),
            );
        }
        Ok(memory)
    }
}
