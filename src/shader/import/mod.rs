//! From naga's IR to the shader graph, by running both entry points symbolically.

mod branches;
mod builtins;
mod calls;
mod expression;
mod frame;
mod loops;
mod notes;
mod stage;
mod statement;
mod texture;
mod value;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use naga::{Binding, BuiltIn};

use super::graph::{Graph, Kind, NodeId, Op, Type};
use super::interface::{Interface, Values};
use super::program::{Output, Region, Shader};
use super::source::{Stages, Unit, on_a_deep_stack};
use super::{Result, ShaderError, unsupported};
pub(super) use notes::{Notes, Origin, ShortcutKind};
use value::Value;

/// The most nodes of an imported shader.
const MAX_NODES: usize = 30_000;

/// The function of a lighting module. It takes the fragment's position and then each target.
pub const LIGHT_FUNCTION: &str = "light_gbuffer";

/// How a shader's outputs become a colour on screen.
#[derive(Clone, Copy, Default)]
pub enum Finish<'a> {
    /// The first is that colour, premultiplied.
    #[default]
    Premultiplied,
    /// The first has a colour and an alpha that is still to multiply it.
    Straight,
    /// They are not for the screen.
    Unseen,
    /// They are a G-buffer, which this module's [`LIGHT_FUNCTION`] lights.
    Lit(&'a Unit),
}

/// Who sets which uniform. Those that are in neither set keep their `values`.
#[derive(Clone, Debug, Default)]
pub struct Feeding {
    /// With these, a branch that they alone decide is taken once and for all.
    pub values: Option<Values>,
    pub ranged: BTreeSet<String>,
    pub roles: BTreeSet<String>,
}

/// How to read a shader.
#[derive(Clone, Default)]
pub struct Import<'a> {
    /// These become constants.
    pub overrides: BTreeMap<String, f64>,
    pub feeding: Feeding,
    pub finish: Finish<'a>,
    /// Whether its variants must keep its bindings, attributes and entry points.
    pub keeps_layout: bool,
}

impl Import<'_> {
    /// For a shader whose outputs are not for the screen.
    pub fn unseen(overrides: BTreeMap<String, f64>) -> Self {
        Self { overrides, finish: Finish::Unseen, ..Self::default() }
    }

    pub fn read(&self, stages: Stages) -> Result<Shader> {
        let lighting = match self.finish {
            Finish::Lit(unit) => Some(unit),
            _ => None,
        };
        let interface = Arc::new(Interface::new(stages, lighting)?);
        let importer = || Importer {
            import: self,
            interface: &interface,
            unit: stages[0].unit,
            graph: Graph::new(self.keeps_layout),
            regions: Vec::new(),
            log: Default::default(),
            substituting: Vec::new(),
            placeholders: 0,
            steps: 0,
        };
        on_a_deep_stack(|| importer().run(stages))
            .unwrap_or_else(|| unsupported("code that the importer fails on"))
    }
}

struct Importer<'a> {
    import: &'a Import<'a>,
    interface: &'a Arc<Interface>,
    /// The module that is being run.
    unit: &'a Unit,
    graph: Graph,
    regions: Vec<Region>,
    log: notes::Log,
    /// The functions whose substitutes are being run.
    substituting: Vec<naga::Handle<naga::Function>>,
    /// How many loop variables have been made.
    placeholders: u32,
    /// How many statements have been run.
    steps: usize,
}

impl<'a> Importer<'a> {
    fn run(mut self, [vertex, fragment]: Stages<'a>) -> Result<Shader> {
        let (sent, _) = self.run_stage(vertex, &[])?;
        let position = sent.iter().find_map(|it| match it.binding {
            Binding::BuiltIn(BuiltIn::Position { invariant }) => Some((it.node, invariant)),
            _ => None,
        });
        let (position, invariant) =
            position.ok_or(ShaderError::invalid("the vertex stage writes no position"))?;
        let (mut outputs, discard) = self.run_stage(fragment, &sent)?;
        for output in &mut outputs {
            output.node = self.export(output.node);
        }
        let color = self.finish(&mut outputs, position)?;

        let whole = Shader {
            graph: Arc::new(self.graph),
            interface: self.interface.clone(),
            regions: self.regions.into(),
            position,
            invariant,
            outputs,
            discard,
            color,
            hoists: false,
            edits_vertices: true,
            weights: super::Weights::DESKTOP,
            target: None,
            notes: None,
        };
        match self.log.close(&whole) {
            shader if shader.graph.len() <= MAX_NODES => Ok(shader),
            _ => unsupported(format!("more than {MAX_NODES} operations")),
        }
    }

    fn export(&mut self, value: NodeId) -> NodeId {
        self.graph.add(Op::Export, self.graph[value].ty, &[value])
    }

    /// The colour on screen. Notes which components of each output it depends on.
    fn finish(&mut self, outputs: &mut [Output], position: NodeId) -> Result<NodeId> {
        const COLOR: Type = Type::vector(Kind::Float, 4);
        let mut targets: Vec<&mut Output> =
            outputs.iter_mut().filter(|it| it.location().is_some()).collect();
        // Each component passes a wall of its own, which shows afterwards whether it was read.
        let mut components = |output: &&mut Output| {
            let picks: Vec<NodeId> = (0..self.graph[output.node].ty.rows)
                .map(|at| self.graph.swizzle(output.node, &[at]))
                .collect();
            picks.into_iter().map(|pick| self.export(pick)).collect()
        };
        let components: Vec<Vec<NodeId>> = targets.iter().map(&mut components).collect();
        let first = targets
            .iter()
            .position(|it| it.location() == Some(0) && self.graph[it.node].ty == COLOR);
        let color = match (self.import.finish, first.map(|at| &components[at][..])) {
            (Finish::Lit(lighting), _) => {
                let place = self.graph.add(Op::FragCoord, COLOR, &[position]);
                let whole = |(it, parts): (&&mut Output, &Vec<NodeId>)| {
                    self.graph.add(Op::Compose, self.graph[it.node].ty, parts)
                };
                let texels: Vec<NodeId> = targets.iter().zip(&components).map(whole).collect();
                self.run_lighting(
                    lighting,
                    [place].into_iter().chain(texels).map(Value::Node).collect(),
                )?
            }
            (Finish::Unseen, _) => self.graph.constant(COLOR, 0),
            (Finish::Premultiplied, Some(parts)) => self.graph.add(Op::Compose, COLOR, parts),
            (Finish::Straight, Some(&[r, g, b, a])) => {
                let one = self.graph.float(1.0);
                let opaque = self.graph.add(Op::Compose, COLOR, &[r, g, b, one]);
                self.graph.binary(naga::BinaryOperator::Multiply, opaque, a)
            }
            _ => return unsupported("no vec4f colour at location 0"),
        };
        let read = self.graph.needed([color]);
        for (output, parts) in targets.iter_mut().zip(&components) {
            output.measured = std::array::from_fn(|at| {
                parts.get(at).is_some_and(|it| read.binary_search(it).is_ok())
            });
        }
        Ok(color)
    }
}
