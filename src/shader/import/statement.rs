//! Runs naga's statements symbolically.

use naga::{Block, Expression, Handle, Span, Statement, TypeInner};

use super::Importer;
use super::frame::{Frame, Path};
use super::value::{DISCARDED, GLOBALS, Memory, Value};
use crate::shader::{Result, unsupported};

/// Limits on the work of an import, which tries a loop several times over.
const MAX_STEPS: usize = 1_000_000;
const MAX_TRIED_NODES: usize = 500_000;

impl<'a> Importer<'a> {
    pub(super) fn step(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps > MAX_STEPS || self.graph.len() > MAX_TRIED_NODES {
            return unsupported("more code than lodsmith unrolls");
        }
        Ok(())
    }

    /// Runs a block, and returns the path that reaches its end if any does.
    pub(super) fn block(
        &mut self,
        frame: &mut Frame<'a>,
        block: &Block,
        mut path: Path,
    ) -> Result<Option<Path>> {
        for (statement, &span) in block.span_iter() {
            let next = self.step(1).and_then(|()| self.statement(frame, statement, span, path));
            let next = next.map_err(|error| self.unit.blame(span, error))?;
            self.trace(frame, span, None);
            let Some(next) = next else { return Ok(None) };
            path = next;
        }
        Ok(Some(path))
    }

    fn statement(
        &mut self,
        frame: &mut Frame<'a>,
        statement: &Statement,
        span: Span,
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
                    let computes = !matches!(
                        frame.function.expressions[handle],
                        Expression::Load { .. } | Expression::AccessIndex { .. }
                    );
                    self.trace(
                        frame,
                        frame.function.expressions.get_span(handle),
                        computes.then_some(&value),
                    );
                    self.define(frame, handle, value);
                }
            }
            Statement::Block(block) => return self.block(frame, block, path),
            Statement::If { condition, accept, reject } => {
                let condition = self.value(frame, &path.memory, *condition)?.node()?;
                let condition = self.settled(frame, span, condition);
                return self.branch(frame, condition, [accept, reject], path);
            }
            Statement::Switch { selector, cases } => {
                let selector = self.value(frame, &path.memory, *selector)?.node()?;
                let selector = self.settled(frame, span, selector);
                return self.breakable(frame, path, |this, frame, path| {
                    this.switch(frame, selector, cases, path)
                });
            }
            Statement::Loop { body, continuing, break_if } => {
                let source = super::loops::Loop { body, continuing, break_if: *break_if, span };
                return self.breakable(frame, path, |this, frame, path| {
                    this.run_loop(frame, source, path)
                });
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
            Statement::Kill => path.memory[DISCARDED] = Value::Node(self.graph.boolean(true)),
            Statement::Store { pointer, value } => {
                let Value::Pointer { variable, path: steps } =
                    self.value(frame, &path.memory, *pointer)?
                else {
                    return unsupported("a pointer that is chosen at run time");
                };
                let value = self.value(frame, &path.memory, *value)?;
                self.name(&value, self.place_name(frame, *pointer));
                path.memory[variable] = self.update(&path.memory[variable], &steps, &value)?;
            }
            Statement::Call { function, arguments, result } => {
                let arguments = arguments.iter().map(|&it| self.value(frame, &path.memory, it));
                let arguments = arguments.collect::<Result<_>>()?;
                let value = self.call_helper(frame, *function, arguments, span, &mut path)?;
                if let Some(result) = result {
                    self.define(frame, *result, value);
                }
            }
            other => return unsupported(format!("the statement {}", variant(other))),
        }
        Ok(Some(path))
    }

    /// An expression's value: as it was last emitted, or afresh if it needs no emitting.
    pub(super) fn value(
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
            Expression::GlobalVariable(global) => match &memory[GLOBALS + global.index()] {
                bound @ (Value::Resource(_) | Value::Block { .. }) => Ok(bound.clone()),
                _ => pointer(GLOBALS + global.index()),
            },
            Expression::Load { pointer } => match self.value(frame, memory, pointer)? {
                Value::Pointer { variable, path } => path
                    .iter()
                    .try_fold(memory[variable].clone(), |whole, &at| self.access(&whole, at)),
                in_block => self.load(&in_block),
            },
            ref expression => {
                let ty = frame.info[handle].ty.inner_with(&self.unit.module.types);
                self.expression(expression, ty, &|this, operand| this.value(frame, memory, operand))
            }
        }
    }

    fn define(&mut self, frame: &mut Frame<'a>, handle: Handle<Expression>, value: Value) {
        self.name(&value, frame.function.named_expressions.get(&handle).map(String::as_str));
        frame.values[handle.index()] = Some(value);
    }

    pub(super) fn name(&mut self, value: &Value, name: Option<&str>) {
        if let &Value::Node(node) = value {
            self.graph.suggest_name(node, name.map(Into::into));
        }
    }

    /// The name of the variable or struct member that a pointer leads to.
    fn place_name(&self, frame: &Frame<'a>, pointer: Handle<Expression>) -> Option<&'a str> {
        let module = &self.unit.module;
        match frame.function.expressions[pointer] {
            Expression::LocalVariable(local) => {
                frame.function.local_variables[local].name.as_deref()
            }
            Expression::GlobalVariable(global) => module.global_variables[global].name.as_deref(),
            Expression::AccessIndex { base, index } => {
                let &TypeInner::Pointer { base, .. } =
                    frame.info[base].ty.inner_with(&module.types)
                else {
                    return None;
                };
                let TypeInner::Struct { members, .. } = &module.types[base].inner else {
                    return None;
                };
                members[index as usize].name.as_deref()
            }
            _ => None,
        }
    }
}

/// The name of an enum's variant, without its fields.
pub fn variant(value: &impl std::fmt::Debug) -> String {
    format!("{value:?}").chars().take_while(char::is_ascii_alphanumeric).collect()
}
