//! Unrolls a loop if its bound is known, and otherwise makes it a region.

use std::sync::Arc;

use naga::BinaryOperator::{LogicalAnd, LogicalOr};
use naga::{Block, Expression, Handle, Span};

use super::Importer;
use super::frame::{Frame, Path};
use super::notes::{Shortcut, ShortcutKind};
use super::value::{Memory, Value};
use crate::shader::graph::{Graph, NodeId, Op, Traits, Type};
use crate::shader::program::Region;
use crate::shader::{Result, unsupported};

const MAX_ITERATIONS: usize = 256;
/// For a loop that may also end early. Each of its iterations is one more nested branch.
const MAX_OPEN_ITERATIONS: usize = 12;
const MAX_UNROLLED_NODES: usize = 12_000;
/// How often a region is taken to run until that has been measured.
const ASSUMED_ITERATIONS: f64 = 8.0;

const DATA_DEPENDENT: &str = "its data decide when it ends";
const TOO_LONG: &str = "it is too long to unroll";

#[derive(Clone, Copy)]
pub struct Loop<'b> {
    pub body: &'b Block,
    pub continuing: &'b Block,
    pub break_if: Option<Handle<Expression>>,
    pub span: Span,
}

fn leaves(memory: &Memory) -> Vec<NodeId> {
    memory.iter().flat_map(Value::leaves).collect()
}

fn with_leaves(memory: &Memory, leaves: &[NodeId]) -> Memory {
    let mut leaves = leaves.iter().copied();
    memory.iter().map(|value| value.with_leaves(&mut leaves)).collect()
}

impl<'a> Importer<'a> {
    /// Leaves the paths out of the loop in the frame.
    pub(super) fn run_loop(
        &mut self,
        frame: &mut Frame<'a>,
        source: Loop,
        path: Path,
    ) -> Result<()> {
        let (returns, shortcuts, context) =
            (frame.returns.len(), self.log.notes.shortcuts.len(), frame.caller.context.clone());
        let failure = self.unroll(frame, source, path.clone())?;
        frame.caller.context = context;
        if let Some(why) = failure {
            frame.breaks.clear();
            frame.returns.truncate(returns);
            self.keep_whole(frame, source, path, why)?;
            self.log.notes.shortcuts.truncate(shortcuts);
        }
        Ok(())
    }

    /// Runs one iteration, and returns the path into the next if there is one.
    fn iterate(&mut self, frame: &mut Frame<'a>, source: Loop, path: Path) -> Result<Option<Path>> {
        let (jumps_before, entered) = (frame.jumps(), path.condition);
        let outer = std::mem::take(&mut frame.continues);
        let end = self.block(frame, source.body, path)?;
        let mut ends = std::mem::replace(&mut frame.continues, outer);
        ends.extend(end);
        let Some(mut start) = self.join(ends) else { return Ok(None) };
        if frame.jumps() == jumps_before {
            start.condition = entered;
        }
        let Some(end) = self.block(frame, source.continuing, start)? else { return Ok(None) };
        let Some(test) = source.break_if else { return Ok(Some(end)) };
        let done = self.value(frame, &end.memory, test)?.node()?;
        let done = self.settled(frame, source.span, done);
        frame.breaks.extend(self.narrow(&end, done));
        let again = self.graph.not(done);
        Ok(self.narrow(&end, again))
    }

    /// Returns why it gave up, if it did.
    fn unroll(
        &mut self,
        frame: &mut Frame<'a>,
        source: Loop,
        mut path: Path,
    ) -> Result<Option<&'static str>> {
        let (outside, origin) = (frame.caller.clone(), self.origin(frame, source.span));
        let (jumps_before, nodes_before) = (frame.jumps(), self.graph.len());
        let mut states = vec![leaves(&path.memory)];
        loop {
            frame.caller.context = outside.within(format_args!("iteration {}", states.len()));
            let Some(next) = self.iterate(frame, source, path)? else { break };
            self.step(states[0].len() / 16)?;
            if frame.jumps() > jumps_before && states.len() > MAX_OPEN_ITERATIONS {
                return Ok(Some(DATA_DEPENDENT));
            }
            if states.len() > MAX_ITERATIONS || self.graph.len() - nodes_before > MAX_UNROLLED_NODES
            {
                return Ok(Some(TOO_LONG));
            }
            states.push(leaves(&next.memory));
            path = next;
        }
        // A variable whose last value is dead, such as a frequency that doubles, only steers the
        // later iterations. They should still get it when an earlier one is dropped.
        let last = &states[states.len() - 1];
        for (number, pair) in states.windows(2).enumerate().filter(|_| states.len() > 2) {
            let swaps = (0..last.len()).map(|leaf| [pair[1][leaf], pair[0][leaf], last[leaf]]);
            let swaps = swaps
                .filter(|&[after, before, _]| before < after && self.graph.bits(after).is_none());
            let (kind, origin) = (ShortcutKind::Iteration(number + 1), origin.clone());
            self.log.notes.shortcuts.push(Shortcut { kind, origin, swaps: swaps.collect() });
        }
        Ok(None)
    }

    /// Runs the body with a placeholder in each variable that it changes. Those are found by trying.
    fn keep_whole(
        &mut self,
        frame: &mut Frame<'a>,
        source: Loop,
        path: Path,
        why: &'static str,
    ) -> Result<()> {
        let (outer_returns, marked) =
            (std::mem::take(&mut frame.returns), self.log.notes.marked.len());
        let initial = leaves(&path.memory);
        let mut current = initial.clone();
        let (next, again, returned) = loop {
            let start = Path {
                condition: self.graph.boolean(true),
                memory: with_leaves(&path.memory, &current),
            };
            let onward = self.iterate(frame, source, start)?;
            let never = self.graph.boolean(false);
            let again = onward.as_ref().map_or(never, |path| path.condition);
            let returned = frame
                .returns
                .iter()
                .fold(never, |any, it| self.graph.test(LogicalOr, any, it.condition));
            let ends =
                frame.breaks.drain(..).chain(frame.returns.drain(..)).chain(onward).collect();
            let next = self.join(ends).map(|end| leaves(&end.memory)).unwrap_or_default();
            if next.len() != initial.len() {
                return unsupported("a loop over values that the graph cannot hold");
            }
            let found: Vec<usize> = (0..next.len())
                .filter(|&at| next[at] != current[at] && current[at] == initial[at])
                .collect();
            if found.is_empty() {
                break (next, again, returned);
            }
            found.into_iter().for_each(|at| current[at] = self.placeholder(initial[at]));
        };
        frame.returns = outer_returns;

        // A loop that is not reached still runs once, but need not end by itself.
        let reached = self.graph.test(LogicalAnd, frame.caller.condition, path.condition);
        let again = self.graph.test(LogicalAnd, again, reached);
        let changing: Vec<usize> =
            (0..next.len()).filter(|&at| current[at] != initial[at]).collect();
        let mut variables: Vec<[NodeId; 3]> =
            changing.iter().map(|&at| [initial[at], current[at], next[at]]).collect();
        let never = self.graph.boolean(false);
        if returned != never {
            variables.push([never, self.placeholder(never), returned]);
        }
        self.trace(frame, source.span, None);
        let node = self.region(&variables, again);
        self.log.loops.push((node, why));
        if self.log.notes.marked.len() > marked {
            self.log.notes.marked.push(node);
        }

        let result = |this: &mut Self, number: usize| {
            let [start, _, next] = variables[number];
            let result = this.graph.add(Op::Result(number as u16), this.graph[start].ty, &[node]);
            this.graph.suggest_name(result, this.name_of(next));
            result
        };
        changing.iter().enumerate().for_each(|(number, &at)| current[at] = result(self, number));
        let returned = if returned == never { never } else { result(self, changing.len()) };
        let (end, stayed) = (
            Path { memory: with_leaves(&path.memory, &current), ..path },
            self.graph.not(returned),
        );
        frame.returns.extend(self.narrow(&end, returned));
        frame.breaks.extend(self.narrow(&end, stayed));
        Ok(())
    }

    fn placeholder(&mut self, like: NodeId) -> NodeId {
        self.placeholders += 1;
        self.graph.add(Op::Input(self.placeholders), self.graph[like].ty, &[])
    }

    /// The name of a value, or of what it selects.
    fn name_of(&self, id: NodeId) -> Option<Arc<str>> {
        let arms =
            self.graph[id].operands.iter().skip(1).filter(|_| self.graph[id].op == Op::Select);
        [&id].into_iter().chain(arms).find_map(|&it| self.graph.name(it)).cloned()
    }

    /// Moves what depends on the loop's variables into a graph of its own, and returns the loop.
    /// Each variable is its value at the start, its placeholder, and its next value.
    fn region(&mut self, variables: &[[NodeId; 3]], again: NodeId) -> NodeId {
        let graph = &self.graph;
        let roots = || variables.iter().map(|&[.., next]| next).chain([again]);
        let mut inside = rustc_hash::FxHashSet::from_iter(
            variables.iter().map(|&[_, placeholder, _]| placeholder),
        );
        for id in graph.needed(roots()) {
            if graph[id].operands.iter().any(|it| inside.contains(it)) {
                inside.insert(id);
            }
        }
        // A table is no value, so it cannot be passed in; its elements can.
        let is_copied = |id: NodeId| {
            inside.contains(&id) || matches!(graph[id].op, Op::Table | Op::Constant(_))
        };
        let mut operands: Vec<NodeId> = variables.iter().map(|&[start, ..]| start).collect();
        let (mut body, mut own) = (Graph::default(), Traits { works: true, ..Traits::default() });
        let copies =
            body.absorb(graph, &graph.reachable(roots(), |id, _| is_copied(id)), |body, id, _| {
                let input = variables.iter().position(|&[_, placeholder, _]| placeholder == id);
                let input = input.or((!is_copied(id)).then_some(operands.len()));
                match input {
                    Some(input) => operands.extend((input == operands.len()).then_some(id)),
                    None => own = own.with(graph[id].op.traits()),
                }
                input.map(|input| body.add(Op::Input(input as u32), graph[id].ty, &[]))
            });
        let variables =
            variables.iter().map(|&[.., next]| (copies[&next], self.name_of(next))).collect();
        self.regions.push(Region {
            graph: body,
            variables,
            again: copies[&again],
            iterations: ASSUMED_ITERATIONS,
        });
        self.graph.add(
            Op::Loop { region: self.regions.len() as u16 - 1, own },
            Type::SEVERAL,
            &operands,
        )
    }
}
