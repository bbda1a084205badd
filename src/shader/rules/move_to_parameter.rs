//! A value becomes its average, which the parameter stage works out from the source's own
//! computation. From He et al., "A System for Rapid, Automatic Shader Level-of-Detail" (2015).

use super::Study;
use crate::shader::graph::{NodeId, Op};
use crate::shader::program::Shader;

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    if !study.means.contains_key(&id)
        || !study.graph.traits(id).reads_material
        || !study.source.may_average(id)
    {
        return Vec::new();
    }
    let value = study.interpolated(id);
    vec![study.graph.add(Op::Average, study.graph[id].ty, &[value])]
}

impl Shader {
    /// A full shader's parameters are overrides, and no engine would build a pipeline for each
    /// value in a range.
    pub(super) fn may_average(&self, id: NodeId) -> bool {
        !(self.keeps_layout() && self.graph.traits(id).ranges)
    }
}
