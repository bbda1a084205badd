//! What the graph forgets of the author's text: where each value came from, and what they marked.

use std::collections::BTreeSet;
use std::sync::Arc;

use naga::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Importer;
use super::frame::Frame;
use super::value::Value;
use crate::shader::graph::{Graph, NodeId, Op};
use crate::shader::program::{Output, Shader};

/// Where a value was first computed.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub file: Arc<str>,
    /// 0 if the source has no text.
    pub line: u32,
    /// The calls and iterations that led there, innermost first.
    pub context: Arc<str>,
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.line {
            0 => write!(f, "{}", self.file),
            line => write!(f, "{}:{line}", self.file),
        }
    }
}

#[derive(Clone, Debug)]
pub enum ShortcutKind {
    /// With its number, from 1.
    Iteration(usize),
    /// With the names of the function and its substitute.
    Substitute(String, String),
}

/// A simplification that shows only in the text: earlier values that could stand in for later ones.
#[derive(Clone, Debug)]
pub struct Shortcut {
    pub kind: ShortcutKind,
    pub origin: Origin,
    /// Each value, its stand-in, and a node without which the swap would be pointless.
    pub swaps: Vec<[NodeId; 3]>,
}

#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// One for each node.
    pub origins: Vec<Origin>,
    /// What the author marked as not to be touched.
    pub marked: Vec<NodeId>,
    pub shortcuts: Vec<Shortcut>,
    /// What stays intact or fixed, in sentences.
    pub kept: Vec<String>,
    pub fixed: BTreeSet<String>,
}

impl Notes {
    /// The notes for a graph of `nodes` alone.
    fn renumbered(mut self, nodes: &[NodeId], copies: &FxHashMap<NodeId, NodeId>) -> Self {
        let mut origins = vec![Origin::default(); nodes.len()];
        for id in nodes.iter().rev() {
            if let Some((origin, place)) =
                self.origins.get(id.index()).zip(origins.get_mut(copies[id].index()))
            {
                *place = origin.clone();
            }
        }
        self.move_to(copies);
        Self { origins, ..self }
    }

    fn move_to(&mut self, copies: &FxHashMap<NodeId, NodeId>) {
        let swapped = self.shortcuts.iter_mut().flat_map(|it| it.swaps.as_flattened_mut());
        self.marked.iter_mut().chain(swapped).for_each(|id| *id = copies[id]);
    }
}

/// Notes in the making, some of them on code that will turn out to be dead.
#[derive(Default)]
pub struct Log {
    pub notes: Notes,
    /// Each loop that was kept whole, and why.
    pub loops: Vec<(NodeId, &'static str)>,
    /// Where each marked region was entered.
    pub marks: BTreeSet<String>,
}

impl Log {
    /// The shader with only the nodes that it or the notes need, and the notes on those.
    pub fn close(self, shader: &Shader) -> Shader {
        let (Shader { graph, outputs, .. }, mut notes) = (shader, self.notes);
        let mut roots = Vec::from_iter(shader.roots());
        let drawn = graph.needed(roots.iter().copied());
        notes.marked.retain(|id| drawn.binary_search(id).is_ok());
        notes.marked.sort_unstable();
        notes.marked.dedup();

        // A substitute's own loops and substitutes count once it does.
        let (mut open, mut alive) = (std::mem::take(&mut notes.shortcuts), drawn.clone());
        loop {
            let lives = |&[value, _, witness]: &[NodeId; 3]| {
                [value, witness].iter().all(|it| alive.binary_search(it).is_ok())
            };
            let mut found: Vec<Shortcut> =
                open.extract_if(.., |it| it.swaps.iter().any(lives)).collect();
            if found.is_empty() {
                break;
            }
            found.iter_mut().for_each(|it| it.swaps.retain(lives));
            roots.extend(found.iter().flat_map(|it| &it.swaps).map(|&[_, stand_in, _]| stand_in));
            notes.shortcuts.extend(found);
            alive = graph.needed(roots.iter().copied());
        }

        let loops = self.loops.iter().filter(|(id, _)| drawn.binary_search(id).is_ok());
        let loops = loops.map(|(id, why)| {
            format!("{}: the loop is kept whole, as {why}", notes.origins[id.index()])
        });
        let marks = self.marks.iter().map(|place| format!("{place}: marked to be kept"));
        let unread = |it: &&Output| {
            let (wall, unmeasured) =
                (&graph[it.node], it.measured[..graph[it.node].ty.scalars()].contains(&false));
            unmeasured
                && !matches!(graph[wall.operands[0]].op, Op::Constant(_))
                && !it.measured.contains(&true)
        };
        let unread = outputs
            .iter()
            .filter(unread)
            .map(|it| format!("the output `{}` is kept, as no error is taken on it", it.name));
        let mut said = FxHashSet::default();
        let kept = notes.kept.iter().cloned().chain(loops).chain(marks).chain(unread);
        let kept = kept.filter(|sentence| said.insert(sentence.clone())).collect();
        let mut compact = Graph::new(graph.fixed_stages);
        let copies = compact.absorb(graph, &alive, |_, _, _| None);
        let notes = Notes { kept, ..notes }.renumbered(&alive, &copies);
        Shader { notes: Some(Arc::new(notes)), ..shader.moved(compact, |id| copies[&id]) }
    }
}

impl Shader {
    /// The shader with some nodes replaced, as by [`Graph::absorb`], and with its notes carried over.
    pub(in crate::shader) fn rewritten(
        &self,
        mut replace: impl FnMut(&mut Graph, NodeId, &[NodeId]) -> Option<NodeId>,
    ) -> Self {
        let (old, mut origins) = (self.notes.clone().unwrap_or_default(), Vec::new());
        let mut graph = Graph::new(self.keeps_layout());
        let copies =
            graph.absorb(&self.graph, &Vec::from_iter(self.graph.ids()), |graph, id, operands| {
                let node = &self.graph[id];
                let copy = replace(graph, id, operands)
                    .unwrap_or_else(|| graph.add(node.op, node.ty, operands));
                origins
                    .resize(graph.len(), old.origins.get(id.index()).cloned().unwrap_or_default());
                Some(copy)
            });
        let mut notes = Notes { origins, ..Notes::clone(&old) };
        notes.move_to(&copies);
        notes
            .shortcuts
            .iter_mut()
            .for_each(|it| it.swaps.retain(|[value, stand_in, _]| value != stand_in));
        Log { notes, ..Log::default() }.close(&self.moved(graph, |id| copies[&id]))
    }
}

impl<'a> Importer<'a> {
    pub(super) fn origin(&self, frame: &Frame, span: Span) -> Origin {
        let (file, line) = self.unit.line(span.to_range().map_or(0, |range| range.start));
        Origin {
            file,
            line: if span.is_defined() { line } else { 0 },
            context: frame.caller.context.clone(),
        }
    }

    /// The first byte of the marked region that holds a span.
    fn mark(&self, span: Span) -> Option<usize> {
        let start = span.to_range()?.start;
        self.unit.marks.kept.iter().find(|range| range.contains(&start)).map(|range| range.start)
    }

    pub(super) fn is_marked(&self, frame: &Frame, span: Span) -> bool {
        frame.caller.marked || self.mark(span).is_some()
    }

    /// Puts the nodes that have no origin yet down to a span, whose code came to `value`.
    pub(super) fn trace(&mut self, frame: &Frame<'a>, span: Span, value: Option<&Value>) {
        let (origin, first) = (self.origin(frame, span), self.log.notes.origins.len());
        if self.is_marked(frame, span) {
            let value = value.and_then(|it| it.node().ok());
            self.log.notes.marked.extend(self.graph.ids_from(first).chain(value));
            let place = self.mark(span).map(|start| self.unit.line(start));
            self.log.marks.extend(place.map(|(file, line)| format!("{file}:{line}")));
        }
        self.log.notes.origins.resize(self.graph.len(), origin);
    }
}
