//! A value becomes its average, which the CPU supplies. From He et al., "A System for Rapid,
//! Automatic Shader Level-of-Detail" (2015).

use crate::shader::evaluate::Evaluation;
use crate::shader::graph::{Graph, NodeId, Op};
use crate::shader::group;
use crate::shader::interface::Values;
use crate::shader::program::Shader;

pub fn apply(graph: &mut Graph, id: NodeId, evaluation: &Evaluation) -> Vec<NodeId> {
    let ty = graph[id].ty;
    if !ty.is_float_vector() {
        return Vec::new();
    }
    vec![graph.add(Op::Parameter(evaluation.mean(id)), ty, &[])]
}

impl Shader {
    /// The lossless case: the material's uniforms become parameters, and all the work that
    /// depends on them alone folds into further parameters.
    pub fn with_material_values(&self, values: &Values) -> Self {
        let variant = self.rewritten(|graph, id, _| {
            let Op::Uniform { block, field } = graph[id].op else { return None };
            let block = &self.interface.blocks[usize::from(block)];
            let field = &block.fields[usize::from(field)];
            let value = values.get(&field.path)?;
            let bits = std::array::from_fn(|at| value.get(at).map_or(0, |float| float.to_bits()));
            (block.slot.group == group::MATERIAL && field.ty.is_float_vector())
                .then(|| graph.add(Op::Parameter(bits), field.ty, &[]))
        });
        variant.compact()
    }
}
