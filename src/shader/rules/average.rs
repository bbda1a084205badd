//! A value becomes its average, as a constant, and a condition always holds or never does. From
//! Pellacini, "User-Configurable Automatic Shader Simplification" (2005).

use super::Study;
use crate::shader::graph::{NodeId, Op, Type};

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    let ty = study.graph[id].ty;
    if ty == Type::BOOL {
        return vec![study.graph.boolean(false), study.graph.boolean(true)];
    }
    // What depends on the material must follow it, and is left to the parameter stage.
    let mean = study.means.get(&id).filter(|_| !study.graph.traits(id).reads_material);
    Vec::from_iter(mean.map(|&bits| study.graph.add(Op::Constant(bits), ty, &[])))
}
