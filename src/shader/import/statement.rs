//! Runs naga's statements symbolically. Both arms of a branch run, and where paths meet again
//! each variable becomes a select between what they left in it.

use naga::BinaryOperator::{LogicalAnd, LogicalOr};
use naga::valid::FunctionInfo;
use naga::{Block, Expression, Function, Handle, Statement, SwitchCase, SwitchValue, TypeInner};

use super::value::{Memory, Value};
use super::{Importer, Result};
use crate::shader::graph::{NodeId, Op, TRUE};
use crate::shader::unsupported;

const MAX_ITERATIONS: usize = 256;
const MAX_NODES: usize = 200_000;

/// One way through a function so far.
#[derive(Clone)]
struct Path {
    /// When it is taken, given that the function was called.
    condition: NodeId,
    memory: Memory,
}

/// One call in progress.
struct Frame<'a> {
    function: &'a Function,
    info: &'a FunctionInfo,
    /// When the call happens.
    condition: NodeId,
    arguments: Vec<Value>,
    /// Where its result lies in memory. Its locals follow.
    result: usize,
    values: Vec<Option<Value>>,
    /// The paths that have left by each kind of jump.
    returns: Vec<Path>,
    breaks: Vec<Path>,
    continues: Vec<Path>,
}

impl<'a> Importer<'a> {
    /// Inlines a call that happens when `condition` holds.
    pub(super) fn call(
        &mut self,
        function: &'a Function,
        info: &'a FunctionInfo,
        arguments: Vec<Value>,
        memory: &mut Memory,
        condition: NodeId,
    ) -> Result<Value> {
        let (result, values) = (memory.len(), vec![None; function.expressions.len()]);
        let (returns, breaks, continues) = Default::default();
        let mut frame = Frame {
            function,
            info,
            condition,
            arguments,
            result,
            values,
            returns,
            breaks,
            continues,
        };
        memory.push(Value::List(Vec::new()));
        for (_, local) in function.local_variables.iter() {
            let value = match local.init {
                Some(init) => self.value(&frame, memory, init)?,
                None => self.zero(local.ty)?,
            };
            memory.push(value);
        }
        let start = Path { condition: self.graph.boolean(true), memory: std::mem::take(memory) };
        let end = self.block(&mut frame, &function.body, start)?;
        frame.returns.extend(end);
        // Locals die here, and merging them would only make dead nodes.
        frame.returns.iter_mut().for_each(|path| path.memory.truncate(result + 1));
        let Some(end) = self.join(frame.returns) else {
            return unsupported("a call that never ends");
        };
        *memory = end.memory;
        let value = memory.swap_remove(result);
        self.name(&value, function.name.as_deref());
        Ok(value)
    }

    /// Runs a block, and returns the path that reaches its end if any does.
    fn block(
        &mut self,
        frame: &mut Frame<'a>,
        block: &Block,
        mut path: Path,
    ) -> Result<Option<Path>> {
        for statement in block {
            if self.graph.len() > MAX_NODES {
                return unsupported(format!(
                    "more than {MAX_NODES} operations once it is unrolled"
                ));
            }
            match self.statement(frame, statement, path)? {
                Some(next) => path = next,
                None => return Ok(None),
            }
        }
        Ok(Some(path))
    }

    fn statement(
        &mut self,
        frame: &mut Frame<'a>,
        statement: &Statement,
        mut path: Path,
    ) -> Result<Option<Path>> {
        let jump = |paths: &mut Vec<Path>, path| {
            paths.push(path);
            Ok(None)
        };
        match statement {
            Statement::Emit(range) => {
                for handle in range.clone() {
                    let value = self.compute(frame, &path.memory, handle)?;
                    self.define(frame, handle, value);
                }
            }
            Statement::Block(block) => return self.block(frame, block, path),
            Statement::If { condition, accept, reject } => {
                let condition = self.value(frame, &path.memory, *condition)?.node()?;
                return self.branch(frame, condition, [accept, reject], path);
            }
            Statement::Switch { selector, cases } => {
                let selector = self.value(frame, &path.memory, *selector)?.node()?;
                return self
                    .breakable(frame, |this, frame| this.switch(frame, selector, cases, path));
            }
            Statement::Loop { body, continuing, break_if } => {
                let blocks = [body, continuing];
                return self
                    .breakable(frame, |this, frame| this.unroll(frame, blocks, *break_if, path));
            }
            Statement::Break => return jump(&mut frame.breaks, path),
            Statement::Continue => return jump(&mut frame.continues, path),
            Statement::Return { value } => {
                if let Some(value) = value {
                    path.memory[frame.result] = self.value(frame, &path.memory, *value)?;
                }
                return jump(&mut frame.returns, path);
            }
            // As in WGSL, the invocation runs on as a helper, so the path does too.
            Statement::Kill => {
                let here = self.graph.test(LogicalAnd, frame.condition, path.condition);
                self.discard = self.graph.test(LogicalOr, self.discard, here);
            }
            Statement::Store { pointer, value } => {
                let (variable, steps) = self.pointer(frame, &path.memory, *pointer)?;
                let value = self.value(frame, &path.memory, *value)?;
                self.name(&value, self.place_name(frame, *pointer));
                path.memory[variable] = self.update(&path.memory[variable], &steps, &value)?;
            }
            Statement::Call { function, arguments, result } => {
                let arguments = arguments.iter().map(|&it| self.value(frame, &path.memory, it));
                let arguments = arguments.collect::<Result<_>>()?;
                let condition = self.graph.test(LogicalAnd, frame.condition, path.condition);
                let (callee, info) =
                    (&self.source.module.functions[*function], &self.source.info[*function]);
                let value = self.call(callee, info, arguments, &mut path.memory, condition)?;
                if let Some(result) = result {
                    self.define(frame, *result, value);
                }
            }
            other => return unsupported(format!("the statement {other:?}")),
        }
        Ok(Some(path))
    }

    fn branch(
        &mut self,
        frame: &mut Frame<'a>,
        condition: NodeId,
        arms: [&Block; 2],
        path: Path,
    ) -> Result<Option<Path>> {
        let jumps =
            |frame: &Frame| frame.returns.len() + frame.breaks.len() + frame.continues.len();
        let jumps_before = jumps(frame);
        let mut ends = Vec::new();
        for (arm, taken) in arms.into_iter().zip([condition, self.graph.not(condition)]) {
            if let Some(start) = self.narrow(&path, taken) {
                ends.extend(self.block(frame, arm, start)?);
            }
        }
        let [yes, no] = &ends[..] else { return Ok(ends.pop()) };
        let memory = self.merge(condition, &yes.memory, &no.memory);
        let condition = if jumps(frame) == jumps_before {
            path.condition
        } else {
            self.graph.test(LogicalOr, yes.condition, no.condition)
        };
        Ok(Some(Path { condition, memory }))
    }

    /// Runs a loop or a switch, all of whose paths leave by `break` or by jumping further.
    fn breakable(
        &mut self,
        frame: &mut Frame<'a>,
        run: impl FnOnce(&mut Self, &mut Frame<'a>) -> Result<()>,
    ) -> Result<Option<Path>> {
        let outer = std::mem::take(&mut frame.breaks);
        run(self, frame)?;
        Ok(self.join(std::mem::replace(&mut frame.breaks, outer)))
    }

    fn switch(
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

    fn unroll(
        &mut self,
        frame: &mut Frame<'a>,
        [body, continuing]: [&Block; 2],
        break_if: Option<Handle<Expression>>,
        mut path: Path,
    ) -> Result<()> {
        for _ in 0..=MAX_ITERATIONS {
            let outer = std::mem::take(&mut frame.continues);
            let end = self.block(frame, body, path)?;
            let mut ends = std::mem::replace(&mut frame.continues, outer);
            ends.extend(end);
            let Some(start) = self.join(ends) else { return Ok(()) };
            let Some(end) = self.block(frame, continuing, start)? else { return Ok(()) };
            let done = match break_if {
                Some(test) => self.value(frame, &end.memory, test)?.node()?,
                None => self.graph.boolean(false),
            };
            frame.breaks.extend(self.narrow(&end, done));
            let again = self.graph.not(done);
            let Some(next) = self.narrow(&end, again) else { return Ok(()) };
            path = next;
        }
        unsupported(format!("a loop without a constant bound of at most {MAX_ITERATIONS}"))
    }

    /// The part of a path on which `condition` holds, unless it never does.
    fn narrow(&mut self, path: &Path, condition: NodeId) -> Option<Path> {
        let condition = self.graph.test(LogicalAnd, path.condition, condition);
        let possible = self.graph.uniform_bits(condition) != Some(0);
        possible.then(|| Path { condition, memory: path.memory.clone() })
    }

    /// One path from several that exclude each other.
    fn join(&mut self, paths: Vec<Path>) -> Option<Path> {
        paths.into_iter().rev().reduce(|rest, path| Path {
            condition: self.graph.test(LogicalOr, path.condition, rest.condition),
            memory: self.merge(path.condition, &path.memory, &rest.memory),
        })
    }

    fn merge(&mut self, condition: NodeId, yes: &Memory, no: &Memory) -> Memory {
        if self.graph[condition].op == Op::Constant([TRUE, 0, 0, 0]) {
            return yes.clone();
        }
        yes.iter().zip(no).map(|(yes, no)| self.choose(condition, yes, no)).collect()
    }

    /// An expression's value: as it was last emitted, or afresh if it needs no emitting.
    fn value(
        &mut self,
        frame: &Frame<'a>,
        memory: &Memory,
        handle: Handle<Expression>,
    ) -> Result<Value> {
        frame.values[handle.index()].clone().map_or_else(|| self.compute(frame, memory, handle), Ok)
    }

    fn compute(
        &mut self,
        frame: &Frame<'a>,
        memory: &Memory,
        handle: Handle<Expression>,
    ) -> Result<Value> {
        let pointer = |variable| Ok(Value::Pointer { variable, path: Vec::new() });
        match frame.function.expressions[handle] {
            Expression::FunctionArgument(index) => Ok(frame.arguments[index as usize].clone()),
            Expression::LocalVariable(local) => pointer(frame.result + 1 + local.index()),
            Expression::GlobalVariable(global) => match memory[global.index()] {
                Value::Resource(index) => Ok(Value::Resource(index)),
                _ => pointer(global.index()),
            },
            Expression::Load { pointer } => {
                let (variable, path) = self.pointer(frame, memory, pointer)?;
                path.iter().try_fold(memory[variable].clone(), |whole, &at| self.access(&whole, at))
            }
            ref expression => {
                let ty = frame.info[handle].ty.inner_with(&self.source.module.types);
                self.expression(expression, ty, &|this, operand| this.value(frame, memory, operand))
            }
        }
    }

    fn pointer(
        &mut self,
        frame: &Frame<'a>,
        memory: &Memory,
        handle: Handle<Expression>,
    ) -> Result<(usize, Vec<NodeId>)> {
        match self.value(frame, memory, handle)? {
            Value::Pointer { variable, path } => Ok((variable, path)),
            _ => unsupported("a pointer that is chosen at run time"),
        }
    }

    fn define(&mut self, frame: &mut Frame<'a>, handle: Handle<Expression>, value: Value) {
        self.name(&value, frame.function.named_expressions.get(&handle).map(String::as_str));
        frame.values[handle.index()] = Some(value);
    }

    fn name(&mut self, value: &Value, name: Option<&str>) {
        if let &Value::Node(node) = value {
            self.graph.suggest_name(node, name.map(Into::into));
        }
    }

    /// The name of the variable or struct member that a pointer leads to.
    fn place_name(&self, frame: &Frame<'a>, pointer: Handle<Expression>) -> Option<&'a str> {
        let types = &self.source.module.types;
        match frame.function.expressions[pointer] {
            Expression::LocalVariable(local) => {
                frame.function.local_variables[local].name.as_deref()
            }
            Expression::AccessIndex { base, index } => {
                let &TypeInner::Pointer { base, .. } = frame.info[base].ty.inner_with(types) else {
                    return None;
                };
                let TypeInner::Struct { members, .. } = &types[base].inner else { return None };
                members[index as usize].name.as_deref()
            }
            _ => None,
        }
    }
}
