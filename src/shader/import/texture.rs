//! Turns naga's image expressions into nodes.

use naga::{Expression, Handle, ImageQuery, SampleLevel};

use super::Importer;
use super::expression::Lookup;
use super::value::Value;
use crate::shader::graph::{Kind, MipLevel, NodeId, Op, Query, Sample, Type};
use crate::shader::{Result, unsupported};

type Operand = Option<Handle<Expression>>;

impl<'a> Importer<'a> {
    /// The operation and operands of a sample, a load or a query.
    pub(super) fn image(
        &mut self,
        expression: &Expression,
        lookup: &Lookup<'a, '_>,
    ) -> Result<(Op, Vec<NodeId>)> {
        let resource = |this: &mut Self, handle| match lookup(this, handle)? {
            Value::Resource(index) => Ok(index),
            _ => unsupported("a texture or sampler that is chosen at run time"),
        };
        let nodes = |this: &mut Self, handles: &[Operand]| -> Result<Vec<NodeId>> {
            handles.iter().flatten().map(|&handle| lookup(this, handle)?.node()).collect()
        };
        match *expression {
            Expression::ImageSample {
                image,
                sampler,
                gather,
                coordinate,
                array_index,
                offset,
                level,
                depth_ref,
                clamp_to_edge,
            } => {
                let (texture, sampler) = (resource(self, image)?, resource(self, sampler)?);
                let slot = &self.interface.textures[usize::from(texture)];
                let (how, [x, y]) = match level {
                    SampleLevel::Auto => (MipLevel::Auto, [None; 2]),
                    SampleLevel::Bias(bias) => (MipLevel::Bias, [Some(bias), None]),
                    SampleLevel::Exact(level) => (MipLevel::Exact, [Some(level), None]),
                    SampleLevel::Gradient { x, y } => (MipLevel::Gradient, [Some(x), Some(y)]),
                    SampleLevel::Zero
                        if clamp_to_edge || gather.is_some() || depth_ref.is_some() =>
                    {
                        (MipLevel::Base, [None; 2])
                    }
                    SampleLevel::Zero => (MipLevel::Exact, [None; 2]),
                };
                let mut operands = nodes(self, &[Some(coordinate), array_index, depth_ref, x, y])?;
                if (how, x) == (MipLevel::Exact, None) {
                    let kind = if slot.kind.is_some() { Kind::Float } else { Kind::Int };
                    operands.push(self.graph.constant(Type::vector(kind, 1), 0));
                }
                let offset = nodes(self, &[offset])?
                    .first()
                    .and_then(|&it| self.graph.bits(it))
                    .unwrap_or_default();
                let (gather, offset) =
                    (gather.map(|it| it as u8), [0, 1, 2].map(|axis| offset[axis] as i8));
                let compares = depth_ref.is_some();
                Ok((
                    Op::Sample(Sample { texture, sampler, level: how, gather, compares, offset }),
                    operands,
                ))
            }
            Expression::ImageLoad { image, coordinate, array_index, level, .. } => Ok((
                Op::Load(resource(self, image)?),
                nodes(self, &[Some(coordinate), array_index, level])?,
            )),
            Expression::ImageQuery { image, query } => {
                let (query, level) = match query {
                    ImageQuery::Size { level } => (Query::Size, level),
                    ImageQuery::NumLevels => (Query::Levels, None),
                    ImageQuery::NumLayers | ImageQuery::NumSamples => (Query::Layers, None),
                };
                Ok((Op::Query(resource(self, image)?, query), nodes(self, &[level])?))
            }
            _ => unreachable!("not an image expression"),
        }
    }
}
