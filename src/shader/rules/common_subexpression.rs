//! A value becomes an earlier one that is nearly the same, from whichever stage. From He et al.,
//! "A System for Rapid, Automatic Shader Level-of-Detail" (2015).

use super::Study;
use crate::shader::evaluate::Lanes;
use crate::shader::graph::NodeId;

/// Values are compared at this many blocks of fragments.
const BLOCKS: usize = 12;
/// Each is compared with this many before it, and the nearest few are offered.
const COMPARED: usize = 4000;
const OFFERED: usize = 2;
/// A stand-in must have less than this share of the squared error that the average has.
const OF_VARIANCE: f32 = 0.5;

pub fn propose(study: &mut Study, id: NodeId) -> Vec<NodeId> {
    if !study.means.contains_key(&id) {
        return Vec::new();
    }
    let (graph, own) = (&study.graph, study.evaluation.excerpt(&study.graph, id, BLOCKS));
    let spread = |component: &[Lanes]| {
        let mean = component.iter().sum::<Lanes>().reduce_add() / (8 * component.len()) as f32;
        component.iter().map(|&it| (it - mean) * (it - mean)).sum::<Lanes>().reduce_add()
    };
    let limit =
        OF_VARIANCE * own.chunks(own.len() / graph[id].ty.scalars()).map(spread).sum::<f32>();
    let distance = |(other, values): &(NodeId, Vec<Lanes>)| {
        let mut sum = 0.0;
        for (&a, &b) in own.iter().zip(values) {
            sum += ((a - b) * (a - b)).reduce_add();
            (sum < limit).then_some(())?;
        }
        Some((sum, *other))
    };
    // An operand is the business of operation removal.
    let could_serve = |(other, _): &&(NodeId, _)| {
        graph[*other].ty == graph[id].ty
            && graph.rate(*other) <= graph.rate(id)
            && !graph[id].operands.contains(other)
    };
    let earlier = study.excerpts.iter().rev().take(COMPARED);
    let mut near: Vec<(f32, NodeId)> = earlier.filter(could_serve).filter_map(distance).collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    study.excerpts.push((id, own));
    let rate = study.graph.rate(id);
    let serve = |&(_, other): &(f32, NodeId)| {
        if study.graph.rate(other) < rate { study.interpolated(other) } else { other }
    };
    near.iter().take(OFFERED).map(serve).collect()
}
