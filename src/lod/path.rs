//! Picks one pair for each slot, so that the switches between them are least visible in all.

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::{Choice, Evaluator, Pair};
use crate::error::Result;

/// `candidates` has at least one pair for each slot. Ties go to the earlier pair.
pub fn smoothest_path(
    evaluator: &mut impl Evaluator,
    candidates: &[Vec<Pair>],
) -> Result<Vec<Choice>> {
    let mut graph = DiGraph::<Option<Choice>, f64>::new();
    let start = graph.add_node(None);
    let mut previous = vec![start];
    for (slot, pairs) in candidates.iter().enumerate() {
        let nodes: Vec<NodeIndex> =
            pairs.iter().map(|&pair| graph.add_node(Some(Choice { slot, pair }))).collect();
        // A step that every path takes cannot decide between them, so it is not drawn.
        let errors = if slot == 0 || previous.len() * nodes.len() == 1 {
            vec![vec![0.0; nodes.len()]]
        } else {
            evaluator.transitions(slot, &candidates[slot - 1], pairs)?
        };
        for (&from, errors) in previous.iter().zip(errors) {
            graph.extend_with_edges(nodes.iter().zip(errors).map(|(&to, error)| (from, to, error)));
        }
        previous = nodes;
    }
    let end = graph.add_node(None);
    graph.extend_with_edges(previous.iter().map(|&from| (from, end, 0.0)));

    let distances = dijkstra(&graph, start, None, |edge| *edge.weight());
    let step_back = |&node: &NodeIndex| {
        let edges = graph.edges_directed(node, petgraph::Incoming);
        let ways = edges.map(|edge| (distances[&edge.source()] + edge.weight(), edge.source()));
        ways.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|(_, from)| from)
    };
    let mut path: Vec<Choice> =
        std::iter::successors(Some(end), step_back).filter_map(|node| graph[node]).collect();
    path.reverse();
    Ok(path)
}

/// The sum of the image differences at a path's switches.
pub fn transition_error(evaluator: &mut impl Evaluator, path: &[Choice]) -> Result<f64> {
    let switch = |ends: &[Choice]| {
        Ok(evaluator.transitions(ends[1].slot, &[ends[0].pair], &[ends[1].pair])?[0][0])
    };
    path.windows(2).map(switch).sum()
}
