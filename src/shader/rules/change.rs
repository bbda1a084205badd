//! Says what a variant has changed, in the author's terms.

use naga::MathFunction::Step;
use serde::{Deserialize, Serialize};

use super::{Built, Edit, Edits, Renormalisation, Rule};
use crate::shader::emit::describe;
use crate::shader::graph::{NodeId, Op, Type};
use crate::shader::import::{Origin, ShortcutKind};

/// One way in which a shader differs from its source.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The name of the author's file, or of one that lodsmith supplies.
    pub file: String,
    /// The line there, from 1. It is 0 in SPIR-V.
    pub line: u32,
    /// The variable that has the changed value, or else the next that depends on it.
    pub variable: Option<String>,
    /// `remove-operation`, `common-subexpression`, `substitute`, `average`, `move-to-parameter`,
    /// `move-to-vertex`, `drop-iteration` or `renormalise`.
    pub rule: String,
    /// What was done, and in which call and iteration.
    pub detail: String,
}

impl std::fmt::Display for Change {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let place =
            Origin { file: self.file.as_str().into(), line: self.line, ..Origin::default() };
        let variable = self.variable.as_ref().map(|name| format!(" `{name}`")).unwrap_or_default();
        write!(f, "{place}{variable}: {}: {}", self.rule, self.detail)
    }
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Self::RemoveOperation => "remove-operation",
            Self::CommonSubexpression => "common-subexpression",
            Self::Substitute => "substitute",
            Self::Average => "average",
            Self::MoveToParameter => "move-to-parameter",
            Self::MoveToVertex => "move-to-vertex",
            Self::DropIteration => "drop-iteration",
        }
    }
}

impl Edits {
    /// Any renormalisation, and then the edits in the order that they were made.
    pub fn changes(&self, variant: &Built) -> Vec<Change> {
        let graph = &self.source.graph;
        // Each value that the author wrote, by its own name or that of its first named user.
        let mut variables: Vec<Option<&str>> = vec![None; self.notes.origins.len()];
        for id in graph.ids().rev().filter(|id| id.index() < self.notes.origins.len()) {
            let name = graph.name(id).map(|name| &name[..]).or(variables[id.index()]);
            for at in graph[id].operands.iter().chain([&id]) {
                variables[at.index()] = name.or(variables[at.index()]);
            }
        }
        let change = |node: NodeId, origin: &Origin, rule: &str, detail: String| Change {
            file: origin.file.to_string(),
            line: origin.line,
            variable: variables[node.index()].map(str::to_owned),
            rule: rule.to_owned(),
            detail: if origin.context.is_empty() {
                detail
            } else {
                format!("{detail} ({})", origin.context)
            },
        };
        let edits = variant.edits.iter().map(|it| &self.edits[it.index()]).map(|edit| {
            let node = edit.swaps[0][0];
            let origin = edit
                .shortcut
                .map_or(&self.notes.origins[node.index()], |it| &self.notes.shortcuts[it].origin);
            change(node, origin, edit.rule.name(), self.detail(edit))
        });
        let renormalised = variant.renormalisation.map(|how| {
            let color = self.source.outputs.iter().find(|it| it.location() == Some(0));
            let color = graph[color.map_or(self.source.color, |it| it.node)].operands[0];
            let verb = if how == Renormalisation::Gain { "scaled" } else { "shifted" };
            change(
                color,
                &self.notes.origins[color.index()],
                "renormalise",
                format!("the colour is {verb} to the source's mean"),
            )
        });
        renormalised.into_iter().chain(edits).collect()
    }

    fn detail(&self, edit: &Edit) -> String {
        let (graph, [node, stand_in]) = (&self.source.graph, edit.swaps[0]);
        let [old, new] = [node, stand_in].map(|id| describe(&self.source, id));
        match (edit.shortcut.map(|it| &self.notes.shortcuts[it].kind), edit.rule) {
            (Some(ShortcutKind::Iteration(number)), _) => format!("iteration {number} is dropped"),
            (Some(ShortcutKind::Substitute(from, to)), _) => {
                format!("`{to}` is called in place of `{from}`")
            }
            (_, Rule::Substitute) if graph[stand_in].op == Op::Math(Step) => {
                format!("`{old}` is a step")
            }
            (_, Rule::Substitute) => format!("`{old}` is a straight ramp"),
            (_, Rule::MoveToVertex) => format!("`{old}` is computed at the vertices"),
            (_, Rule::MoveToParameter) => format!("`{old}` is its average for the bound material"),
            (_, Rule::Average) if graph[node].ty != Type::BOOL => format!("`{old}` is its average"),
            (_, Rule::CommonSubexpression) => {
                let own = if stand_in.index() < self.notes.origins.len() {
                    stand_in
                } else {
                    graph[stand_in].operands[0]
                };
                format!(
                    "`{old}` becomes `{}` of {}",
                    graph.name(own).map_or(&new[..], |name| name),
                    self.notes.origins[own.index()]
                )
            }
            _ => {
                format!("`{old}` becomes `{}`", graph.name(stand_in).map_or(&new[..], |name| name))
            }
        }
    }
}
