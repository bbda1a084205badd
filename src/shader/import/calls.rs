//! Inlines calls, and the substitutes that their authors have declared.

use naga::BinaryOperator::LogicalAnd;
use naga::valid::FunctionInfo;
use naga::{Function, Handle, Span};

use super::Importer;
use super::frame::{Caller, Frame, Path};
use super::notes::{Shortcut, ShortcutKind};
use super::value::{Memory, Value};
use crate::shader::{Result, unsupported};

impl<'a> Importer<'a> {
    /// Inlines a call.
    pub(super) fn call(
        &mut self,
        function: &'a Function,
        info: &'a FunctionInfo,
        arguments: Vec<Value>,
        memory: &mut Memory,
        caller: Caller,
    ) -> Result<Value> {
        let (result, values) = (memory.len(), vec![None; function.expressions.len()]);
        let (returns, breaks, continues) = Default::default();
        let mut frame =
            Frame { function, info, caller, arguments, result, values, returns, breaks, continues };
        memory.push(
            function.result.as_ref().map_or(Ok(Value::List([].into())), |it| self.zero(it.ty))?,
        );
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
        let Some(end) = self.join(std::mem::take(&mut frame.returns)) else {
            return unsupported("a call that never ends");
        };
        self.trace(
            &frame,
            function.body.span_iter().last().map_or(Span::UNDEFINED, |it| *it.1),
            None,
        );
        *memory = end.memory;
        Ok(memory.swap_remove(result))
    }

    /// Inlines a call, and before it those of the function's substitutes.
    pub(super) fn call_helper(
        &mut self,
        frame: &Frame<'a>,
        function: Handle<Function>,
        arguments: Vec<Value>,
        span: Span,
        path: &mut Path,
    ) -> Result<Value> {
        let (unit, origin) = (self.unit, self.origin(frame, span));
        let name =
            |it: Handle<Function>| unit.module.functions[it].name.clone().unwrap_or_default();
        let caller = Caller {
            condition: self.graph.test(LogicalAnd, frame.caller.condition, path.condition),
            context: match origin.line {
                // How lodsmith's own code came to call the author's is of no interest to them.
                _ if unit.file_of(function) != origin.file => "".into(),
                0 => frame.caller.within(format_args!("in {}", name(function))),
                line => frame.caller.within(format_args!("in {} from line {line}", name(function))),
            },
            marked: self.is_marked(frame, span),
        };
        let mut cheaper = Vec::new();
        self.substituting.push(function);
        for it in unit.marks.substitutes.iter().filter(|it| it.original == function) {
            if !self.substituting.contains(&it.cheaper) {
                let taken = it.arguments.iter().map(|&at| arguments[at].clone()).collect();
                cheaper.push((
                    it.cheaper,
                    self.call_helper(frame, it.cheaper, taken, span, &mut path.clone())?,
                ));
            }
        }
        self.substituting.pop();
        let value = self.call(
            &unit.module.functions[function],
            &unit.info[function],
            arguments,
            &mut path.memory,
            caller,
        )?;
        for (other, stand_in) in cheaper {
            let swaps = value
                .leaves()
                .into_iter()
                .zip(stand_in.leaves())
                .filter(|(value, stand_in)| stand_in < value);
            self.log.notes.shortcuts.push(Shortcut {
                kind: ShortcutKind::Substitute(name(function), name(other)),
                origin: origin.clone(),
                swaps: swaps.map(|(value, stand_in)| [value, stand_in, value]).collect(),
            });
        }
        Ok(value)
    }
}
