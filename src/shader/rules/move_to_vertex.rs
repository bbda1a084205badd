//! A fragment value is computed at the vertices, with all that it needs, and interpolated. From
//! He et al., "A System for Rapid, Automatic Shader Level-of-Detail" (2015).

use naga::BuiltIn;

use super::Study;
use crate::shader::graph::{Kind, MipLevel, Node, NodeId, Op, Operands, Rate, Sample, Type};

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    if study.graph.rate(id) != Rate::Fragment || !study.graph[id].ty.is_float_vector() {
        return Vec::new();
    }
    Vec::from_iter(study.twin(id).map(|twin| study.interpolated(twin)))
}

impl Study<'_> {
    /// The value as the vertex stage would compute it.
    pub(super) fn twin(&mut self, id: NodeId) -> Option<NodeId> {
        if self.graph.rate(id) != Rate::Fragment {
            return Some(id);
        }
        if !self.twins.contains_key(&id) {
            let twin = self.make_twin(id, &self.graph[id].clone());
            self.twins.insert(id, twin);
        }
        self.twins[&id]
    }

    fn make_twin(&mut self, id: NodeId, node: &Node) -> Option<NodeId> {
        let mut operands =
            || node.operands.iter().map(|&it| self.twin(it)).collect::<Option<Operands>>();
        let (op, operands) = match node.op {
            Op::Interpolate(_) => return Some(node.operands[0]),
            // A vertex has no side. Where back faces show, the error says so.
            Op::BuiltIn(BuiltIn::FrontFacing) => return Some(self.graph.boolean(true)),
            Op::Derivative(_) => (Op::Constant(*self.means.get(&id)?), Operands::new()),
            Op::Sample(sample) if sample.compares && node.op.differentiates() => {
                (Op::Sample(Sample { level: MipLevel::Base, ..sample }), operands()?)
            }
            // It has no derivatives either, so it reads the level that fragments mostly read.
            Op::Sample(sample) if node.op.differentiates() => {
                let mut operands = operands()?;
                operands.truncate(operands.len() - usize::from(sample.level == MipLevel::Bias));
                let level = self.evaluation.mean_mip_level(self.source, node).round();
                let kind = self.source.interface.textures[usize::from(sample.texture)]
                    .kind
                    .unwrap_or(Kind::Int);
                operands.push(self.graph.constant(Type::vector(kind, 1), kind.bits(level.into())));
                (Op::Sample(Sample { level: MipLevel::Exact, ..sample }), operands)
            }
            op if op.traits().rate == Rate::Fragment => return None,
            op => (op, operands()?),
        };
        Some(self.graph.add(op, node.ty, &operands))
    }
}
