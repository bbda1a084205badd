//! Both arms of a branch run, and where paths meet again each variable becomes a select between
//! what they left in it.

use naga::BinaryOperator::{LogicalAnd, LogicalOr};
use naga::{Block, Span, SwitchCase, SwitchValue};

use super::Importer;
use super::frame::{Frame, Path};
use super::value::Memory;
use crate::shader::Result;
use crate::shader::graph::{Graph, NodeId, Op, Rate};

impl<'a> Importer<'a> {
    /// A condition as a constant, if the material's fixed uniforms alone decide it.
    pub(super) fn settled(&mut self, frame: &Frame<'a>, span: Span, condition: NodeId) -> NodeId {
        let traits = self.graph.traits(condition);
        let Some(values) = self
            .import
            .feeding
            .values
            .as_ref()
            .filter(|_| traits.rate == Rate::Material && !traits.ranges)
        else {
            return condition;
        };
        let (mut scratch, mut paths) = (Graph::default(), Vec::new());
        let copies =
            scratch.absorb(&self.graph, &self.graph.needed([condition]), |scratch, id, indices| {
                let (Op::Uniform { block, field, .. }, ty) = (self.graph[id].op, self.graph[id].ty)
                else {
                    return None;
                };
                let indices: Vec<u32> =
                    indices.iter().map(|&it| scratch.uniform_bits(it)).collect::<Option<_>>()?;
                let path = self.interface.blocks[usize::from(block)].fields[usize::from(field)]
                    .path(indices);
                let scalar = |at| {
                    values.get(&path).and_then(|it| it.get(at)).map_or(0, |&it| ty.kind.bits(it))
                };
                let bits = std::array::from_fn(scalar);
                paths.push(path);
                (!ty.is_matrix()).then(|| scratch.add(Op::Constant(bits), ty, &[]))
            });
        let Some(bits) = scratch.uniform_bits(copies[&condition]) else { return condition };
        for path in paths {
            if self.log.notes.fixed.insert(path.clone()) {
                let place = self.origin(frame, span);
                self.log.notes.kept.push(format!("{place}: `{path}` decides a branch or a loop, so variants hold for its present value only"));
            }
        }
        self.graph.constant(self.graph[condition].ty, bits)
    }

    pub(super) fn branch(
        &mut self,
        frame: &mut Frame<'a>,
        condition: NodeId,
        arms: [&Block; 2],
        path: Path,
    ) -> Result<Option<Path>> {
        let jumps_before = frame.jumps();
        let mut ends = Vec::new();
        for (arm, taken) in arms.into_iter().zip([condition, self.graph.not(condition)]) {
            if let Some(start) = self.narrow(&path, taken) {
                ends.extend(self.block(frame, arm, start)?);
            }
        }
        let [yes, no] = &ends[..] else { return Ok(ends.pop()) };
        let memory = self.merge(condition, &yes.memory, &no.memory);
        let condition = if frame.jumps() == jumps_before {
            path.condition
        } else {
            self.graph.test(LogicalOr, yes.condition, no.condition)
        };
        Ok(Some(Path { condition, memory }))
    }

    /// Runs a loop or a switch, all of whose paths leave by `break` or by jumping further.
    pub(super) fn breakable(
        &mut self,
        frame: &mut Frame<'a>,
        path: Path,
        run: impl FnOnce(&mut Self, &mut Frame<'a>, Path) -> Result<()>,
    ) -> Result<Option<Path>> {
        let (jumps_before, entered) = (frame.jumps(), path.condition);
        let outer = std::mem::take(&mut frame.breaks);
        run(self, frame, path)?;
        let end = self.join(std::mem::replace(&mut frame.breaks, outer));
        Ok(end.map(|end| {
            if frame.jumps() == jumps_before { Path { condition: entered, ..end } } else { end }
        }))
    }

    pub(super) fn switch(
        &mut self,
        frame: &mut Frame<'a>,
        selector: NodeId,
        cases: &[SwitchCase],
        path: Path,
    ) -> Result<()> {
        let mut any = self.graph.boolean(false);
        let mut hits = Vec::new();
        for case in cases {
            let hit = match case.value {
                SwitchValue::I32(value) => Some(self.equals(selector, value as u32)),
                SwitchValue::U32(value) => Some(self.equals(selector, value)),
                SwitchValue::Default => None,
            };
            any = hit.map_or(any, |hit| self.graph.test(LogicalOr, any, hit));
            hits.push(hit);
        }
        let mut entering = Vec::new();
        for (case, hit) in cases.iter().zip(hits) {
            let hit = hit.unwrap_or_else(|| self.graph.not(any));
            entering.extend(self.narrow(&path, hit));
            let Some(start) = self.join(std::mem::take(&mut entering)) else { continue };
            let end = self.block(frame, &case.body, start)?;
            if case.fall_through { entering.extend(end) } else { frame.breaks.extend(end) }
        }
        Ok(())
    }

    /// The part of a path on which `condition` holds, unless it never does.
    pub(super) fn narrow(&mut self, path: &Path, condition: NodeId) -> Option<Path> {
        let condition = self.graph.test(LogicalAnd, path.condition, condition);
        let possible = self.graph.uniform_bits(condition) != Some(0);
        possible.then(|| Path { condition, memory: path.memory.clone() })
    }

    /// One path from several that exclude each other.
    pub(super) fn join(&mut self, paths: Vec<Path>) -> Option<Path> {
        paths.into_iter().rev().reduce(|rest, path| Path {
            memory: self.merge(path.condition, &path.memory, &rest.memory),
            condition: self.graph.test(LogicalOr, path.condition, rest.condition),
        })
    }

    fn merge(&mut self, condition: NodeId, yes: &Memory, no: &Memory) -> Memory {
        yes.iter().zip(no).map(|(yes, no)| self.choose(condition, yes, no)).collect()
    }
}
