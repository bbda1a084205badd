//! The state of a function that is being run symbolically.

use std::sync::Arc;

use naga::Function;
use naga::valid::FunctionInfo;

use super::value::{Memory, Value};
use crate::shader::graph::{Graph, NodeId};

/// One way through a function so far.
#[derive(Clone)]
pub struct Path {
    /// When it is taken, given that the function was called.
    pub condition: NodeId,
    pub memory: Memory,
}

/// What a call inherits.
#[derive(Clone)]
pub struct Caller {
    /// When the call happens.
    pub condition: NodeId,
    /// As in [`super::Origin`].
    pub context: Arc<str>,
    /// Whether it is in a region that is not to be touched.
    pub marked: bool,
}

impl Caller {
    pub fn outermost(graph: &mut Graph) -> Self {
        Self { condition: graph.boolean(true), context: "".into(), marked: false }
    }

    pub fn within(&self, step: std::fmt::Arguments) -> Arc<str> {
        let comma = if self.context.is_empty() { "" } else { ", " };
        format!("{step}{comma}{}", self.context).into()
    }
}

/// One call in progress.
pub struct Frame<'a> {
    pub function: &'a Function,
    pub info: &'a FunctionInfo,
    pub caller: Caller,
    pub arguments: Vec<Value>,
    /// Where its result lies in memory. Its locals follow.
    pub result: usize,
    pub values: Vec<Option<Value>>,
    /// The paths that have left by each kind of jump.
    pub returns: Vec<Path>,
    pub breaks: Vec<Path>,
    pub continues: Vec<Path>,
}

impl Frame<'_> {
    pub fn jumps(&self) -> usize {
        self.returns.len() + self.breaks.len() + self.continues.len()
    }
}
