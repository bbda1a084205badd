//! Simpler shaders that plain glTF can express: each is the built-in one, for a simpler material.
//!
//! The search is that of the other shaders in small. Candidates are scored on captured fragments,
//! each material gets a frontier, and the frontiers merge into a ladder.

mod changes;
mod descent;
mod library;
mod merge;
mod paint;
mod reduce;
#[cfg(test)]
mod tests;
mod trial;

use super::capture::capture;
use super::ladder::{self, Spacing};
use super::search::{Frontier, Variant, undominated_by};
use super::{Probe, Rung, ShaderChain, ShaderVariant};
use crate::asset::{Material, Model};
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::Visibility;
use crate::scene::{Purpose, Scene, Settings, Shading};
pub use library::Library;
use trial::Trial;

/// What a draw call costs, in scalar operations: a few nanoseconds of a desktop GPU. An engine's
/// CPU pays far more, unless it draws many instances at once.
const DRAW: f64 = 50_000.0;
/// These shaders are few and are compiled once for all materials, so any saving is worth a rung.
const MIN_SAVING: f64 = 0.005;

/// A simpler material, bound to the built-in shader.
pub struct Restyled {
    pub material: Material,
    pub shading: Shading,
}

/// The cost of the draws that joining primitives could still save: those after each mesh's first.
/// `drawn` are the numbers of the model's parts that a level has.
pub fn draw_cost(model: &Model, drawn: &[usize], materials: &[Material]) -> f64 {
    let batches = model.batches(drawn, Some(materials));
    let further = batches.windows(2).filter(|pair| pair[0][0].mesh == pair[1][0].mesh);
    further.map(|pair| DRAW * pair[1][0].transforms.len() as f64).sum()
}

impl ShaderChain {
    /// As [`ShaderChain::grow`], for a scene of plain glTF.
    pub fn grow_plain(
        &mut self,
        scene: &Scene,
        renderer: &Renderer,
        probes: &[Probe],
        (settings, spacing): (&Settings, Spacing),
        mut advance: impl FnMut(f64),
    ) -> Result<()> {
        let (visibility, sources) = (Visibility::new(&renderer.gpu), &scene.asset.materials);
        for (variants, source) in self.variants.iter_mut().zip(sources) {
            variants[0].cost = self.library.compile(source, &settings.cost_profile()).cost;
        }
        let paintable = paint::paintable(&scene.asset);
        for (number, probe) in probes.iter().enumerate() {
            // From the same random numbers, the two hold the same fragments.
            let random = || Purpose::ShaderChain(self.ladders.len() as u32).random(settings.seed);
            let [plain, painted] =
                [&probe.model, &paint::painted(probe.model.clone(), sources, &paintable)].map(
                    |model| capture(scene, renderer, &visibility, (model, probe), &mut random()),
                );
            let (plain, painted, profile) = (plain?, painted?, settings.cost_profile());
            let trial = |material: usize| {
                let price = Box::new(move |cost| (probe.price)(material, cost));
                Trial::new(
                    &sources[material],
                    [&plain[material], &painted[material]],
                    (&self.library, &profile),
                    price,
                    paintable[material],
                )
            };
            let trials = Vec::from_iter((0..sources.len()).map(trial));
            let ladder =
                climb(&probe.model, &trials, Spacing { min_saving: MIN_SAVING, ..spacing });
            drop(trials);
            let rung = |(materials, error): (Vec<Material>, f64)| Rung {
                choice: self.add_materials(scene, settings, materials),
                error,
            };
            let ladder = ladder.into_iter().map(rung).collect();
            self.ladders.push(ladder);
            advance((number + 1) as f64 / probes.len() as f64);
        }
        Ok(())
    }

    /// A choice's version of each material.
    pub fn materials(&self, scene: &Scene, choice: usize) -> Vec<Material> {
        let versions = self.shaders(choice).zip(&scene.asset.materials);
        versions
            .map(|(it, source)| it.restyled.as_ref().map_or(source, |it| &it.material).clone())
            .collect()
    }

    /// Whether a choice needs vertex colours of its own.
    pub fn paints(&self, choice: usize) -> bool {
        self.painted(choice).contains(&true)
    }

    fn painted(&self, choice: usize) -> Vec<bool> {
        self.shaders(choice)
            .map(|it| it.restyled.as_ref().is_some_and(|it| it.material.is_painted))
            .collect()
    }

    /// A mesh with the vertex colours that a choice needs.
    pub fn dress(&self, scene: &Scene, choice: usize, model: Model) -> Model {
        paint::painted(model, &scene.asset.materials, &self.painted(choice))
    }

    /// The choice with each texture no larger than the source needs at `scale` pixels to a radius.
    pub fn reduced(
        &mut self,
        scene: &Scene,
        settings: &Settings,
        choice: usize,
        scale: f64,
    ) -> usize {
        let mut materials = self.materials(scene, choice);
        reduce::reduce(&mut materials, &scene.asset.model, scale, &mut self.library);
        self.add_materials(scene, settings, materials)
    }

    fn add_materials(
        &mut self,
        scene: &Scene,
        settings: &Settings,
        materials: Vec<Material>,
    ) -> usize {
        let add =
            |((variants, source), material): ((&mut Vec<ShaderVariant>, &Material), Material)| {
                let is_it = |it: &ShaderVariant| {
                    let known = it.restyled.as_ref().map_or(source, |it| &it.material);
                    known.is_like(&material) && known.is_painted == material.is_painted
                };
                variants.iter().position(is_it).unwrap_or_else(|| {
                    let compiled = self.library.compile(&material, &settings.cost_profile());
                    variants.push(ShaderVariant {
                        changes: changes::between(source, &material),
                        restyled: Some(Restyled { shading: Shading::gltf(&material), material }),
                        ..ShaderVariant::source(&compiled)
                    });
                    variants.len() - 1
                })
            };
        let choice =
            self.variants.iter_mut().zip(&scene.asset.materials).zip(materials).map(add).collect();
        self.number(choice)
    }
}

/// A version of every material for each rung, and its expected error.
fn climb(model: &Model, trials: &[Trial], spacing: Spacing) -> Vec<(Vec<Material>, f64)> {
    let descents = Vec::from_iter(trials.iter().map(descent::frontier));
    let frontier = |steps: &Vec<trial::Scored>| {
        let variant = |it: &trial::Scored| Variant {
            cost: it.cost,
            mean_square: it.mean_square,
            ..Variant::default()
        };
        Frontier { edits: None, variants: steps.iter().map(variant).collect(), scored: 0 }
    };
    let (frontiers, shares) = (
        Vec::from_iter(descents.iter().map(frontier)),
        Vec::from_iter(trials.iter().map(|it| it.share)),
    );
    let mut rungs = Vec::new();
    for (picks, _) in ladder::climb(&frontiers, &shares, spacing) {
        let rung =
            Vec::from_iter(descents.iter().zip(picks).map(|(steps, pick)| steps[pick].clone()));
        let merged = merge::versions(model, trials, &rung);
        rungs.extend([rung].into_iter().chain(merged));
    }
    let drawn = model.drawn();
    let priced = rungs.into_iter().map(|rung| {
        let shading: f64 = rung.iter().map(|it| it.cost).sum();
        let squared: f64 = rung.iter().zip(&shares).map(|(it, share)| it.mean_square * share).sum();
        let materials = Vec::from_iter(rung.into_iter().map(|it| it.material));
        ([shading + draw_cost(model, &drawn, &materials), squared.sqrt()], materials)
    });
    undominated_by(priced.collect(), |it| it.0)
        .into_iter()
        .map(|([_, error], materials)| (materials, error))
        .collect()
}
