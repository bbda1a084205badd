//! One shader of a material, as text and with its price.

use std::sync::Arc;

use super::plain::Restyled;
use super::search::Descent;
use crate::scene::{Code, Sample, Shading, Source};
use crate::shader::{
    Algorithm, Change, MovedUniform, Partitioning, Pass, Shader, ShaderCost, Target, Unit,
};

/// A bake splits many variants only to price them.
const EFFORT: usize = 50_000_000;

#[derive(Default)]
pub struct ShaderVariant {
    /// `None` for a source that is kept whole.
    pub shader: Option<Shader>,
    pub code: Code,
    /// Of its passes, if it has any.
    pub cost: ShaderCost,
    pub changes: Vec<Change>,
    /// The glTF material that it is the built-in shader for, unless that is the source's.
    pub restyled: Option<Restyled>,
    /// What takes its place on a target that it does not fit.
    pub passes: Vec<Pass>,
    pub layout: Vec<MovedUniform>,
    /// How a search made it, if one did.
    pub(super) descent: Option<Descent>,
}

impl ShaderVariant {
    pub fn source(source: &Source) -> Self {
        Self {
            shader: source.shader.clone(),
            code: Code::plain(&source.wgsl),
            cost: source.cost,
            ..Self::default()
        }
    }

    /// `None` if it is not valid WGSL: a rule can leave constants in places where the language
    /// forbids their values.
    pub fn new(
        shader: Shader,
        changes: Vec<Change>,
        shading: &Shading,
        samples: &Arc<[Sample]>,
    ) -> Option<Self> {
        let code = shading.code(&shader, samples);
        let invalid = Unit::wgsl(&code.wgsl)
            .err()
            .inspect(|error| tracing::debug!(%error, "a variant is dropped"));
        let (cost, layout) = (shader.cost(), shading.layout.to_vec());
        invalid.is_none().then(|| Self {
            cost,
            shader: Some(shader),
            code,
            changes,
            layout,
            ..Self::default()
        })
    }

    /// Splits it if it does not fit a target. The error says why it cannot be.
    pub fn fit(&mut self, shading: &Shading, target: Option<&Target>) -> Result<(), String> {
        target.map_or(Ok(()), |target| {
            self.split(shading, Partitioning { target, algorithm: Algorithm::Mrds, effort: EFFORT })
        })
    }

    pub fn split(&mut self, shading: &Shading, how: Partitioning) -> Result<(), String> {
        self.passes = shading.passes(self.shader.as_ref(), &self.code, how)?;
        self.cost = self.passes.iter().map(|it| it.cost).reduce(|a, b| a + b).unwrap_or(self.cost);
        Ok(())
    }

    /// What is drawn on its target.
    pub fn codes(&self) -> Vec<Code> {
        let passes =
            self.passes.iter().map(|it| Code { wgsl: it.wgsl.clone(), ..self.code.clone() });
        if self.passes.is_empty() { vec![self.code.clone()] } else { passes.collect() }
    }
}
