//! Puts work that only one arm of a select needs back under a branch. Without that, a variant
//! would do the work that its source skips.

use naga::BinaryOperator::{LogicalAnd, LogicalOr};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::shader::graph::{Graph, NodeId, Op, Type};

/// An arm that costs less than this is not worth a branch.
const MIN_SKIPPED: f64 = 16.0;
/// Well within the nesting that WGSL guarantees, with loops between.
const MAX_DEPTH: usize = 24;

pub enum Step {
    Node(NodeId),
    /// Gives each of `results` the value of one of its [`arms`].
    Branch {
        condition: NodeId,
        results: Vec<NodeId>,
        arms: [Vec<Step>; 2],
    },
}

/// The condition of a node that could be a branch, and its value if that holds and if not. An arm
/// of `None` has the condition's own value.
pub fn arms(graph: &Graph, id: NodeId) -> Option<(NodeId, [Option<NodeId>; 2])> {
    let (condition, arms) = match (graph[id].op, &graph[id].operands[..]) {
        (Op::Select, &[condition, yes, no]) => (condition, [Some(yes), Some(no)]),
        (Op::Binary(LogicalAnd), &[first, second]) => (first, [Some(second), None]),
        (Op::Binary(LogicalOr), &[first, second]) => (first, [None, Some(second)]),
        _ => return None,
    };
    (graph[condition].ty == Type::BOOL).then_some((condition, arms))
}

/// A branch and one of its arms; `None` is outside all branches.
type Scope = Option<(usize, usize)>;

/// A place among a scope's steps, which are in the order of their nodes.
#[derive(Clone, Copy)]
struct Place {
    scope: Scope,
    position: usize,
}

struct Branch {
    place: Place,
    depth: usize,
    condition: NodeId,
    results: Vec<NodeId>,
    costs: [f64; 2],
}

#[derive(Default)]
struct Plan {
    branches: Vec<Branch>,
    /// Each scope's nodes and branches, last first.
    steps: FxHashMap<Scope, Vec<Result<NodeId, usize>>>,
}

/// Orders `nodes`, which hold all that `roots` need and that has to be computed.
pub fn schedule(
    graph: &Graph,
    nodes: &[NodeId],
    roots: &[NodeId],
    cost: impl Fn(NodeId) -> f64,
) -> Vec<Step> {
    let everywhere = Plan::new(graph, nodes, roots, &cost, |_| true);
    let worthwhile =
        everywhere.branches.iter().filter(|it| it.costs[0].max(it.costs[1]) >= MIN_SKIPPED);
    let chosen: FxHashSet<NodeId> =
        worthwhile.flat_map(|branch| &branch.results).copied().collect();
    Plan::new(graph, nodes, roots, &cost, |id| chosen.contains(&id)).steps(None)
}

impl Plan {
    /// Goes backwards, so that all of a node's users have their places before it gets one.
    fn new(
        graph: &Graph,
        nodes: &[NodeId],
        roots: &[NodeId],
        cost: impl Fn(NodeId) -> f64,
        may_branch: impl Fn(NodeId) -> bool,
    ) -> Self {
        let (mut plan, end) = (Self::default(), |scope| Place { scope, position: usize::MAX });
        let mut first_uses: FxHashMap<NodeId, Place> =
            roots.iter().map(|&root| (root, end(None))).collect();
        let mut selects = FxHashMap::<NodeId, Vec<NodeId>>::default();
        for &id in nodes.iter().filter(|&&id| graph[id].op == Op::Select) {
            selects.entry(graph[id].operands[0]).or_default().push(id);
        }
        for &id in nodes.iter().rev() {
            let mut used = first_uses[&id];
            if graph[id].op.differentiates() {
                // Neighbouring pixels must all take part.
                used = plan.common(used, end(None));
            }
            // Selects on one condition may share work, which can only go under a branch that serves them all.
            for sibling in graph[id]
                .operands
                .first()
                .filter(|_| graph[id].op == Op::Select)
                .map_or(&[][..], |it| &selects[it])
            {
                used = first_uses
                    .get(sibling)
                    .map_or(used, |other| plan.common(used, end(other.scope)));
            }
            let own = Place { scope: used.scope, position: id.index() };
            let uses: Vec<(NodeId, Place)> = match arms(graph, id)
                .filter(|_| may_branch(id) && plan.depth(own.scope) < MAX_DEPTH)
            {
                Some((condition, arms)) => {
                    let branch = plan.branch(condition, own, used.position);
                    plan.branches[branch].results.insert(0, id);
                    let arms =
                        (0..2).filter_map(|arm| Some((arms[arm]?, end(Some((branch, arm))))));
                    arms.chain([(condition, plan.branches[branch].place)]).collect()
                }
                None => {
                    plan.steps.entry(own.scope).or_default().push(Ok(id));
                    plan.charge(own.scope, cost(id));
                    graph[id].operands.iter().map(|&operand| (operand, own)).collect()
                }
            };
            for (operand, place) in uses {
                first_uses
                    .entry(operand)
                    .and_modify(|known| *known = plan.common(*known, place))
                    .or_insert(place);
            }
        }
        plan
    }

    /// A branch on `condition` in a scope that comes before `first_use`, or else a new one.
    fn branch(&mut self, condition: NodeId, place: Place, first_use: usize) -> usize {
        let serves = |it: &Branch| {
            (it.condition, it.place.scope) == (condition, place.scope)
                && it.place.position < first_use
        };
        self.branches.iter().rposition(serves).unwrap_or_else(|| {
            let depth = self.depth(place.scope) + 1;
            self.steps.entry(place.scope).or_default().push(Err(self.branches.len()));
            self.branches.push(Branch {
                place,
                depth,
                condition,
                results: Vec::new(),
                costs: [0.0; 2],
            });
            self.branches.len() - 1
        })
    }

    fn depth(&self, scope: Scope) -> usize {
        scope.map_or(0, |(branch, _)| self.branches[branch].depth)
    }

    /// The latest place, in the innermost scope, that comes before both.
    fn common(&self, mut a: Place, mut b: Place) -> Place {
        while a.scope != b.scope {
            let deeper = if self.depth(a.scope) > self.depth(b.scope) { &mut a } else { &mut b };
            *deeper = deeper.scope.map_or(*deeper, |(branch, _)| self.branches[branch].place);
        }
        Place { position: a.position.min(b.position), ..a }
    }

    fn charge(&mut self, mut scope: Scope, cost: f64) {
        while let Some((branch, arm)) = scope {
            self.branches[branch].costs[arm] += cost;
            scope = self.branches[branch].place.scope;
        }
    }

    fn steps(&self, scope: Scope) -> Vec<Step> {
        let branch = |number: usize| {
            let Branch { condition, ref results, .. } = self.branches[number];
            Step::Branch {
                condition,
                results: results.clone(),
                arms: [0, 1].map(|arm| self.steps(Some((number, arm)))),
            }
        };
        self.steps
            .get(&scope)
            .into_iter()
            .flatten()
            .rev()
            .map(|step| step.map_or_else(branch, Step::Node))
            .collect()
    }
}
