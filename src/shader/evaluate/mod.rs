//! Runs a shader graph on the CPU, over a few thousand captured fragments in SIMD columns.
//!
//! A driver takes a tenth of a second to compile one variant. Here a variant costs only the nodes
//! downstream of its change: the rest come from its parent's [`Evaluation`].

mod column;
mod compute;
mod fragments;
mod math;
mod operators;
mod packing;
mod sampling;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::{Bits, Graph, Kind, Node, NodeId, Op, Rate, Type};
use super::program::{Region, Shader};
use column::Column;
pub use column::{LANES, Lanes};
pub use fragments::{Fragment, Fragments, Resources};
#[cfg(test)]
pub use math::FUNCTIONS;
pub use math::{is_builtin, wgsl_name};
pub use sampling::Layers;

/// A node's value: one part, or a table's elements, or a loop's variables. Each has a column for
/// each of the node's [points](demand).
struct Cell {
    parts: Vec<Vec<Column>>,
}

impl Cell {
    /// A value that has fewer points than are asked for is the same at all of them.
    fn at(&self, part: usize, point: usize) -> &Column {
        let columns = &self.parts[part];
        &columns[point.min(columns.len() - 1)]
    }
}

/// The nodes that `roots` need and that lack points, in evaluation order, each with the number
/// that it should have. A vertex value is needed at the three corners. A fragment value is needed
/// at the fragment, and if it is differentiated, one pixel to the right and one down as well.
pub(super) fn demand(
    graph: &Graph,
    roots: impl IntoIterator<Item = NodeId>,
    present: impl Fn(NodeId) -> usize,
) -> Vec<(NodeId, usize)> {
    let (mut open, mut found) = (BTreeMap::new(), Vec::new());
    let want = |open: &mut BTreeMap<NodeId, usize>, id: NodeId, points: usize| {
        let points = match (graph.rate(id), graph[id].op) {
            (Rate::Vertex, _) => 3,
            (Rate::Fragment, op @ Op::Loop { .. }) if op.differentiates() => 3,
            (Rate::Fragment, op) if !matches!(op, Op::Derivative(_)) => points,
            _ => 1,
        };
        if present(id) < points {
            open.entry(id).and_modify(|known| *known = points.max(*known)).or_insert(points);
        }
    };
    roots.into_iter().for_each(|root| want(&mut open, root, 1));
    while let Some((id, points)) = open.pop_last() {
        for (at, &operand) in graph[id].operands.iter().enumerate() {
            want(
                &mut open,
                operand,
                if at == 0 && graph[id].op.differentiates() { 3 } else { points },
            );
        }
        found.push((id, points));
    }
    found.reverse();
    found
}

/// The values of a shader's nodes at every fragment.
pub struct Evaluation<'a> {
    fragments: &'a Fragments,
    /// That of a shader whose graph lies beneath this one's.
    parent: Option<&'a Evaluation<'a>>,
    cells: FxHashMap<NodeId, Cell>,
}

impl<'a> Evaluation<'a> {
    /// One that has worked nothing out yet.
    pub fn empty(fragments: &'a Fragments) -> Self {
        Self { fragments, parent: None, cells: FxHashMap::default() }
    }

    /// Keeps the value of every node of a shader's graph.
    pub fn new(shader: &Shader, fragments: &'a Fragments) -> Self {
        Self::empty(fragments).with(shader, shader.graph.ids(), true)
    }

    /// Keeps the values that a shader adds, whose graph lies above this evaluation's.
    pub fn above(&'a self, shader: &Shader) -> Self {
        Self { parent: Some(self), ..Self::empty(self.fragments) }.with(
            shader,
            [shader.color, shader.discard],
            true,
        )
    }

    /// The values of `roots` alone. Dropping the rest once they are used keeps the work in cache.
    fn only(&'a self, shader: &Shader, roots: impl IntoIterator<Item = NodeId>) -> Self {
        Self { parent: Some(self), ..Self::empty(self.fragments) }.with(shader, roots, false)
    }

    fn with(
        mut self,
        shader: &Shader,
        roots: impl IntoIterator<Item = NodeId>,
        keep: bool,
    ) -> Self {
        let (graph, roots) = (&shader.graph, Vec::from_iter(roots));
        let nodes = demand(graph, roots.iter().copied(), |id| {
            self.find(id).map_or(0, |cell| cell.parts[0].len())
        });
        let uses = nodes
            .iter()
            .flat_map(|&(id, _)| graph[id].operands.iter().map(move |&it| (it, Some(id))));
        let last_users: FxHashMap<_, _> =
            uses.chain(roots.iter().map(|&it| (it, None))).filter(|_| !keep).collect();
        for (id, points) in nodes {
            let cell = self.compute(shader, &graph[id], points);
            self.cells.insert(id, cell);
            for operand in
                graph[id].operands.iter().filter(|it| last_users.get(it) == Some(&Some(id)))
            {
                self.cells.remove(operand);
            }
        }
        self
    }

    fn find(&self, id: NodeId) -> Option<&Cell> {
        self.cells.get(&id).or_else(|| self.parent?.find(id))
    }

    fn cell(&self, id: NodeId) -> &Cell {
        self.find(id).expect("operands are evaluated first")
    }

    fn at(&self, id: NodeId, point: usize) -> &Column {
        self.cell(id).at(0, point)
    }

    /// The colour of each block of eight fragments; zero where they are discarded. The shader is
    /// this evaluation's, or one whose graph lies above that.
    pub fn colors(&'a self, shader: &Shader) -> Vec<[Lanes; 4]> {
        let done = self.only(shader, [shader.color, shader.discard]);
        let (color, discard) = (done.at(shader.color, 0), done.at(shader.discard, 0));
        let block = |(block, &discarded): (usize, &Lanes)| {
            std::array::from_fn(|at| !discarded & color.component(at)[block])
        };
        discard.component(0).iter().enumerate().map(block).collect()
    }

    /// The clip position of each fragment's corners.
    pub fn positions(&'a self, shader: &Shader) -> Vec<[[f32; 4]; 3]> {
        let done = self.only(shader, [shader.position]);
        let corners = |fragment| {
            [0, 1, 2]
                .map(|corner| done.at(shader.position, corner).bits(fragment).map(f32::from_bits))
        };
        (0..self.fragments.blocks() * LANES).map(corners).collect()
    }

    /// The means of float nodes over the fragments.
    pub(super) fn means(&'a self, shader: &Shader, nodes: &[NodeId]) -> Vec<Bits> {
        let done = self.only(shader, nodes.iter().copied());
        let mean = |&id: &NodeId| {
            let column = done.on_surface(&shader.graph, id);
            std::array::from_fn(|at| {
                if at < column.ty.scalars() { writable(column.mean(at)) } else { 0 }
            })
        };
        nodes.iter().map(mean).collect()
    }

    fn on_surface(&self, graph: &Graph, id: NodeId) -> Column {
        if graph.rate(id) == Rate::Vertex {
            self.interpolated(id, 0)
        } else {
            self.at(id, 0).clone()
        }
    }

    /// An evaluated float node's components, at about `count` blocks spread over the fragments.
    pub(super) fn excerpt(&self, graph: &Graph, id: NodeId, count: usize) -> Vec<Lanes> {
        let (column, step) = (self.on_surface(graph, id), self.fragments.blocks().div_ceil(count));
        (0..column.ty.scalars())
            .flat_map(|at| column.component(at).iter().step_by(step).copied())
            .collect()
    }

    /// The mip level that an evaluated sample reads, on average.
    pub(super) fn mean_mip_level(&self, shader: &Shader, sample: &Node) -> f32 {
        let levels = self.mip_levels(shader, sample, 0);
        Column::map(Type::FLOAT, [&levels], |[level]| level.max(Lanes::ZERO)).mean(0)
    }
}

impl Shader {
    /// The shader with its outermost loops costed at the iterations that they take on `fragments`.
    pub fn profiled(&self, fragments: &Fragments) -> Self {
        let mut regions: Vec<Region> = self.regions.to_vec();
        let loops = self.graph.ids().filter_map(|id| match self.graph[id].op {
            Op::Loop { region, .. } => Some((id, usize::from(region))),
            _ => None,
        });
        let loops: Vec<_> = loops.collect();
        let done = Evaluation::empty(fragments).with(self, loops.iter().map(|&(id, _)| id), false);
        for (id, region) in loops {
            regions[region].iterations =
                done.cell(id).at(regions[region].variables.len(), 0).mean(0).into();
        }
        Self { regions: regions.into(), ..self.clone() }
    }
}

/// The result of a pure operation on known operands.
pub(super) fn fold(node: &Node, operands: &[(Type, Bits)]) -> Bits {
    let columns: Vec<Column> =
        operands.iter().map(|&(ty, bits)| Column::splat(ty, bits, 1)).collect();
    let bits = operators::apply(node, &columns.iter().collect::<Vec<_>>()).bits(0);
    if node.ty.kind == Kind::Float { bits.map(|it| writable(f32::from_bits(it))) } else { bits }
}

/// WGSL has no literal for infinity or NaN, and leaves the value of such a result open. The
/// shortest text of the very largest float lies beyond it.
fn writable(value: f32) -> u32 {
    if value.is_nan() { 0 } else { value.clamp(-3.4e38, 3.4e38).to_bits() }
}
