//! Turns naga's expressions into values.

use naga::{Expression, Handle, Literal, RelationalFunction, SampleLevel, TypeInner};

use super::value::Value;
use super::{Importer, Result};
use crate::shader::graph::{Kind, MipLevel, NodeId, Op, TRUE, Type};
use crate::shader::interface::value_type;
use crate::shader::{ShaderError, evaluate, unsupported};

/// Finds the value of an operand.
type Lookup<'a, 'b> = dyn Fn(&mut Importer<'a>, Handle<Expression>) -> Result<Value> + 'b;

impl<'a> Importer<'a> {
    pub(super) fn global_expression(&mut self, handle: Handle<Expression>) -> Result<Value> {
        let module = &self.source.module;
        let ty = self.source.info[handle].inner_with(&module.types);
        self.expression(&module.global_expressions[handle], ty, &Self::global_expression)
    }

    /// Any expression that needs neither a call's arguments nor memory.
    pub(super) fn expression(
        &mut self,
        expression: &Expression,
        ty: &TypeInner,
        lookup: &Lookup<'a, '_>,
    ) -> Result<Value> {
        let module = &self.source.module;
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
            Expression::Math { fun, arg, arg1, arg2, arg3 } => {
                if evaluate::wgsl_name(fun).is_none() {
                    return unsupported(format!("the function {fun:?}"));
                }
                (Op::Math(fun), [Some(arg), arg1, arg2, arg3].into_iter().flatten().collect())
            }
            Expression::As { expr, .. } => (Op::Convert, vec![expr]),
            Expression::Bitcast { expr, .. } => (Op::Bitcast, vec![expr]),
            Expression::ImageSample {
                image,
                sampler,
                coordinate,
                level,
                gather: None,
                offset: None,
                clamp_to_edge: false,
                ..
            } => return self.sample([image, sampler, coordinate], level, lookup).map(Value::Node),
            ref other => return unsupported(format!("the expression {other:?}")),
        };
        let operands = operands.into_iter().map(|operand| lookup(self, operand)?.node());
        let operands: Vec<NodeId> = operands.collect::<Result<_>>()?;
        Ok(Value::Node(self.graph.add(op, value_type(ty)?, &operands)))
    }

    fn sample(
        &mut self,
        [image, sampler, coordinate]: [Handle<Expression>; 3],
        level: SampleLevel,
        lookup: &Lookup<'a, '_>,
    ) -> Result<NodeId> {
        let (Value::Resource(texture), Value::Resource(sampler)) =
            (lookup(self, image)?, lookup(self, sampler)?)
        else {
            return unsupported("a texture or sampler that is chosen at run time");
        };
        let mut node = |handle| lookup(self, handle)?.node();
        let mut operands = vec![node(coordinate)?];
        let (level, more) = match level {
            SampleLevel::Auto => (MipLevel::Auto, vec![]),
            SampleLevel::Bias(bias) => (MipLevel::Bias, vec![node(bias)?]),
            SampleLevel::Exact(level) => (MipLevel::Exact, vec![node(level)?]),
            SampleLevel::Gradient { x, y } => (MipLevel::Gradient, vec![node(x)?, node(y)?]),
            SampleLevel::Zero => (MipLevel::Exact, vec![self.graph.constant(Type::FLOAT, 0)]),
        };
        operands.extend(more);
        let op = Op::Sample { texture, sampler, level };
        Ok(self.graph.add(op, Type::FLOAT.with_rows(4), &operands))
    }

    fn overridden(&mut self, declared: &naga::Override, ty: &TypeInner) -> Result<Value> {
        let name = declared.name.clone().unwrap_or_default();
        let ty = value_type(ty)?;
        let bits = match (self.overrides.get(&name), declared.init) {
            (Some(&value), _) => match ty.kind {
                Kind::Float => (value as f32).to_bits(),
                Kind::Int => value as i32 as u32,
                Kind::Uint => value as u32,
                Kind::Bool => TRUE * u32::from(value != 0.0),
            },
            (None, Some(init)) => return self.global_expression(init),
            (None, None) => {
                return Err(ShaderError::Invalid(format!("override `{name}` has no value")));
            }
        };
        Ok(Value::Node(self.graph.constant(ty, bits)))
    }
}

fn bits(literal: Literal) -> Result<u32> {
    match literal {
        Literal::F32(value) => Ok(value.to_bits()),
        Literal::I32(value) => Ok(value as u32),
        Literal::U32(value) => Ok(value),
        Literal::Bool(value) => Ok(TRUE * u32::from(value)),
        other => unsupported(format!("the literal {other:?}")),
    }
}
