//! Turns naga's expressions into values.

use naga::{Expression, Handle, Literal, RelationalFunction, TypeInner};

use super::Importer;
use super::statement::variant;
use super::value::Value;
use crate::shader::graph::{NodeId, Op, TRUE};
use crate::shader::interface::value_type;
use crate::shader::{Result, ShaderError, unsupported};

/// Finds the value of an operand.
pub type Lookup<'a, 'b> = dyn Fn(&mut Importer<'a>, Handle<Expression>) -> Result<Value> + 'b;

impl<'a> Importer<'a> {
    pub(super) fn global_expression(&mut self, handle: Handle<Expression>) -> Result<Value> {
        let module = &self.unit.module;
        let ty = self.unit.info[handle].inner_with(&module.types);
        self.expression(&module.global_expressions[handle], ty, &Self::global_expression)
    }

    /// Any expression that needs neither a call's arguments nor memory.
    pub(super) fn expression(
        &mut self,
        expression: &Expression,
        ty: &TypeInner,
        lookup: &Lookup<'a, '_>,
    ) -> Result<Value> {
        let module = &self.unit.module;
        let (op, operands) = match *expression {
            Expression::Constant(it) => return self.global_expression(module.constants[it].init),
            Expression::Override(it) => return self.overridden(&module.overrides[it], ty),
            Expression::ZeroValue(ty) => return self.zero(ty),
            Expression::Access { base, index } => {
                let (base, index) = (lookup(self, base)?, lookup(self, index)?.node()?);
                return self.access(&base, index);
            }
            Expression::AccessIndex { base, index } => {
                let (base, index) = (lookup(self, base)?, self.index(index));
                return self.access(&base, index);
            }
            Expression::Compose { ref components, .. } => {
                if matches!(ty, TypeInner::Struct { .. } | TypeInner::Array { .. }) {
                    let parts = components.iter().map(|&part| lookup(self, part));
                    return parts.collect::<Result<_>>().map(Value::List);
                }
                (Op::Compose, components.clone())
            }
            Expression::Literal(literal) => (Op::Constant([bits(literal)?, 0, 0, 0]), vec![]),
            Expression::Splat { value, .. } => (Op::Swizzle([0; 4]), vec![value]),
            Expression::Swizzle { size, vector, pattern } => {
                let pick = |at: usize| if at < size as usize { pattern[at] as u8 } else { 0 };
                (Op::Swizzle(std::array::from_fn(pick)), vec![vector])
            }
            Expression::Unary { op, expr } => (Op::Unary(op), vec![expr]),
            Expression::Binary { op, left, right } => (Op::Binary(op), vec![left, right]),
            Expression::Select { condition, accept, reject } => {
                (Op::Select, vec![condition, accept, reject])
            }
            Expression::Derivative { axis, expr, .. } => (Op::Derivative(axis), vec![expr]),
            Expression::Relational { fun: RelationalFunction::All, argument } => {
                (Op::All, vec![argument])
            }
            Expression::Relational { fun: RelationalFunction::Any, argument } => {
                (Op::Any, vec![argument])
            }
            Expression::Relational { fun, argument } => {
                let value = lookup(self, argument)?.node()?;
                return Ok(Value::Node(
                    self.graph.is_special(value, fun == RelationalFunction::IsNan),
                ));
            }
            Expression::Math { fun, arg, arg1, arg2, arg3 } => {
                (Op::Math(fun), [Some(arg), arg1, arg2, arg3].into_iter().flatten().collect())
            }
            Expression::As { expr, .. } => (Op::Convert, vec![expr]),
            Expression::Bitcast { expr, .. } => (Op::Bitcast, vec![expr]),
            Expression::ImageSample { .. }
            | Expression::ImageLoad { .. }
            | Expression::ImageQuery { .. } => {
                let (op, operands) = self.image(expression, lookup)?;
                return Ok(Value::Node(self.graph.add(op, value_type(ty)?, &operands)));
            }
            Expression::ArrayLength(array) => match lookup(self, array)? {
                Value::Block { block, .. } => (Op::ArrayLength(block as u16), vec![]),
                _ => return unsupported("the length of an array that is chosen at run time"),
            },
            ref other => return unsupported(format!("the expression {}", variant(other))),
        };
        let operands = operands.into_iter().map(|operand| lookup(self, operand)?.node());
        let operands: Vec<NodeId> = operands.collect::<Result<_>>()?;
        if let Op::Math(function) = op
            && let Some(value) = self.graph.expand(function, &operands)
        {
            return Ok(value);
        }
        let ty = value_type(ty)?;
        if op == Op::Bitcast && self.graph[operands[0]].ty.rows != ty.rows {
            return unsupported("a bitcast of 16-bit numbers");
        }
        Ok(Value::Node(self.graph.add(op, ty, &operands)))
    }

    fn overridden(&mut self, declared: &naga::Override, ty: &TypeInner) -> Result<Value> {
        let name = declared.name.clone().unwrap_or_default();
        let ty = value_type(ty)?;
        let bits = match (self.import.overrides.get(&name), declared.init) {
            (Some(&value), _) => ty.kind.bits(value),
            (None, Some(init)) => return self.global_expression(init),
            (None, None) => {
                return Err(ShaderError::invalid(format!("override `{name}` has no value")));
            }
        };
        Ok(Value::Node(self.graph.constant(ty, bits)))
    }
}

fn bits(literal: Literal) -> Result<u32> {
    match literal {
        Literal::F32(value) => Ok(value.to_bits()),
        Literal::F16(value) => Ok(value.to_f32().to_bits()),
        Literal::I32(value) => Ok(value as u32),
        Literal::U32(value) => Ok(value),
        Literal::Bool(value) => Ok(TRUE * u32::from(value)),
        other => unsupported(format!("the literal {other:?}")),
    }
}
