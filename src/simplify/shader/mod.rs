//! The shader chain: ever cheaper shaders for each material, found on the CPU.
//!
//! Liang et al., "Automatic Mesh and Shader Level of Detail", section 5.2. What is worth moving to
//! the vertices depends on the mesh and the size, so frontiers are built at several [`Probe`]s.

mod capture;
mod genetic;
mod greedy;
mod ladder;
mod lossless;
mod objective;
mod plain;
mod search;
#[cfg(test)]
mod tests;
mod variant;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::asset::Model;
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::Visibility;
use crate::scene::{Elevation, Framing, Purpose, Sample, Scene, Settings, Shading};
use crate::shader::{Folded, Shader, ShaderCost, Specialization, Target, Unit};
use capture::Capture;
pub use ladder::Spacing;
pub use plain::draw_cost;
use search::{Descent, Frontier};
pub use {
    lossless::{Lossless, lossless},
    variant::ShaderVariant,
};

/// How many of a material's samples its parameter stages run on.
const STAGE_SAMPLES: usize = 256;

/// A mesh and a size that frontiers are built for.
pub struct Probe<'a> {
    pub model: Model,
    pub framing: Framing,
    pub elevation: Elevation,
    /// The choice that its searches start from. The sources are 0.
    pub parent: usize,
    /// What a material's shader adds to the cost of a frame here.
    pub price: Box<dyn Fn(usize, ShaderCost) -> f64 + Sync + 'a>,
}

/// A choice of shaders, and the error that the CPU evaluator expects of it.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub choice: usize,
    pub error: f64,
}

/// For each ladder and material, the frontier's variants. They hold for one scene and its probes.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Findings(Vec<Vec<Vec<search::Variant>>>);

pub struct ShaderChain {
    /// For each material, its source and then its simpler shaders.
    pub variants: Vec<Vec<ShaderVariant>>,
    /// For each material, what its parameter stages run on.
    pub samples: Vec<Arc<[Sample]>>,
    /// Each picks a variant for every material. The first picks the sources.
    pub choices: Vec<Vec<usize>>,
    /// For each probe, choices of rising error and falling cost, down to constants.
    pub ladders: Vec<Vec<Rung>>,
    /// How many candidates the searches scored, and how long they took.
    pub effort: (usize, Duration),
    /// For each material, what its searches have built in.
    pub folded: Vec<Folded>,
    /// Whether searches start from shaders with their constants folded.
    pub folds: bool,
    /// What the searches have found. Any that are here beforehand are taken as they are.
    pub findings: Findings,
    /// What the variants are split for.
    target: Option<Target>,
    library: plain::Library,
}

impl ShaderChain {
    /// A chain of the source shaders alone.
    pub fn source(scene: &Scene) -> Self {
        let variants =
            Vec::from_iter(scene.sources.iter().map(|it| vec![ShaderVariant::source(it)]));
        let (samples, choices) =
            (vec![Sample::blank(); variants.len()], vec![vec![0; variants.len()]]);
        Self {
            folded: vec![Folded::default(); variants.len()],
            folds: false,
            findings: Findings::default(),
            target: None,
            variants,
            samples,
            choices,
            ladders: Vec::new(),
            effort: Default::default(),
            library: Default::default(),
        }
    }

    /// Splits the sources for a target, and from now on every variant.
    pub fn aim(&mut self, scene: &Scene, target: Option<&Target>) -> Result<()> {
        self.target = target.cloned();
        for (material, (variants, shading)) in
            self.variants.iter_mut().zip(&scene.shadings).enumerate()
        {
            variants[0].fit(shading, target).map_err(|why| scene.blame(material, why))?;
        }
        Ok(())
    }

    /// What a material's searches start from.
    fn start(&mut self, scene: &Scene, material: usize) -> Option<Shader> {
        let source = self.variants[material][0].shader.as_ref()?;
        let folded =
            self.folds.then(|| source.folded(&scene.constants(material), &Specialization::FOLDS));
        let folded = folded.filter(|it| Unit::wgsl(&it.shader.emit(&Default::default())).is_ok());
        folded.iter().for_each(|it| self.folded[material].include(&it.folded));
        let start = folded.map_or_else(|| source.clone(), |it| it.shader);
        Some(self.target.as_ref().map_or(start.clone(), |target| start.aimed(target)))
    }

    /// A choice's shader for each material.
    pub fn shaders(&self, choice: usize) -> impl Iterator<Item = &ShaderVariant> {
        self.variants.iter().zip(&self.choices[choice]).map(|(variants, &index)| &variants[index])
    }

    /// Takes a material's samples from the first probe that shows it, and costs its loops by them,
    /// unless it has variants that rest on earlier ones.
    fn sample<'c>(
        &mut self,
        material: usize,
        shading: &Shading,
        mut captures: impl Iterator<Item = &'c Capture>,
    ) {
        let [source] = &mut self.variants[material][..] else { return };
        let Some((capture, shader)) =
            captures.find(|it| !it.samples.is_empty()).zip(source.shader.as_mut())
        else {
            return;
        };
        self.samples[material] = capture.thinned(STAGE_SAMPLES).into();
        *shader = shader.profiled(&shading.fragments(
            shader.interface(),
            &self.samples[material],
            std::slice::from_ref(&shading.values),
        ));
        if source.passes.is_empty() {
            source.cost = shader.cost();
        }
    }

    /// Adds a choice of one variant from each material's frontier, unless one cannot be written.
    fn add_choice(
        &mut self,
        scene: &Scene,
        frontiers: &[Frontier],
        picks: &[usize],
        made: &mut Made,
    ) -> Option<usize> {
        let mut index = |material: usize| {
            let make = || {
                self.add_variant(
                    material,
                    &scene.shadings[material],
                    &frontiers[material],
                    picks[material],
                )
            };
            *made.entry((material, picks[material])).or_insert_with(make)
        };
        let choice: Vec<usize> = (0..picks.len()).map(&mut index).collect::<Option<_>>()?;
        Some(self.number(choice))
    }

    /// Adds a choice, unless it is known.
    fn number(&mut self, choice: Vec<usize>) -> usize {
        self.choices.iter().position(|known| *known == choice).unwrap_or_else(|| {
            self.choices.push(choice);
            self.choices.len() - 1
        })
    }

    fn add_variant(
        &mut self,
        material: usize,
        shading: &Shading,
        frontier: &Frontier,
        pick: usize,
    ) -> Option<usize> {
        let (Some(edits), variant) = (&frontier.edits, &frontier.variants[pick]) else {
            return Some(0);
        };
        let (built, known) = (
            edits.build(None, &variant.edits, variant.renormalisation)?,
            &mut self.variants[material],
        );
        if built.edits.is_empty() && built.cost == known[0].cost {
            return Some(0);
        }
        let mut new = ShaderVariant::new(
            edits.finish(&built),
            edits.changes(&built),
            shading,
            &self.samples[material],
        )?;
        let same = known.iter().position(|it| {
            (&it.code.wgsl, &it.code.parameters) == (&new.code.wgsl, &new.code.parameters)
        });
        if same.is_some() {
            return same;
        }
        new.fit(shading, self.target.as_ref()).ok()?;
        new.descent = Some(Descent { edits: edits.clone(), made: built.edits });
        known.push(new);
        Some(known.len() - 1)
    }
}

/// By material and place on its frontier, the index of each variant that has been asked for.
type Made = rustc_hash::FxHashMap<(usize, usize), Option<usize>>;

impl ShaderChain {
    /// Adds a ladder for each probe. `advance` hears what share of the work is done.
    pub fn grow(
        &mut self,
        scene: &Scene,
        renderer: &Renderer,
        probes: &[Probe],
        (settings, spacing): (&Settings, Spacing),
        mut advance: impl FnMut(f64),
    ) -> Result<()> {
        let visibility = Visibility::new(&renderer.gpu);
        let capture = |(number, probe): (u32, &Probe)| {
            capture::capture(
                scene,
                renderer,
                &visibility,
                (&probe.model, probe),
                &mut Purpose::ShaderChain(number).random(settings.seed),
            )
        };
        let captures: Vec<Vec<Capture>> =
            (self.ladders.len() as u32..).zip(probes).map(capture).collect::<Result<_>>()?;
        for (material, shading) in scene.shadings.iter().enumerate() {
            self.sample(material, shading, captures.iter().map(|all| &all[material]));
        }
        let starts =
            Vec::from_iter((0..scene.shadings.len()).map(|material| self.start(scene, material)));
        let mut random = Purpose::Breeding.random(settings.seed);
        for (number, (probe, captures)) in probes.iter().zip(&captures).enumerate() {
            let (mut frontiers, start) = (Vec::new(), Instant::now());
            for (material, (shading, capture)) in scene.shadings.iter().zip(captures).enumerate() {
                let (source, price) =
                    (&self.variants[material][0], |cost| (probe.price)(material, cost));
                let parent = &self.variants[material][self.choices[probe.parent][material]];
                // Where no view meets it, nothing shows what it could do without.
                frontiers.push(
                    match starts[material].as_ref().filter(|_| !capture.samples.is_empty()) {
                        Some(shader) => Frontier::new(
                            (shader, parent.descent.as_ref()),
                            shading,
                            capture,
                            &price,
                            settings.shader_search,
                            self.findings
                                .0
                                .get(self.ladders.len())
                                .map(|all| all[material].clone()),
                            &mut random,
                        ),
                        None => Frontier::source(price(source.cost)),
                    },
                );
                let Frontier { variants, scored, .. } = &frontiers[material];
                tracing::debug!(
                    pixels = probe.framing.pixels,
                    material,
                    scored,
                    variants = variants.len(),
                    "frontier"
                );
                self.effort.0 += scored;
                advance(
                    (number as f64 + frontiers.len() as f64 / captures.len() as f64)
                        / probes.len() as f64,
                );
            }
            self.effort.1 += start.elapsed();
            if self.findings.0.len() == self.ladders.len() {
                self.findings.0.push(frontiers.iter().map(|it| it.variants.clone()).collect());
            }
            let (shares, mut made) =
                (Vec::from_iter(captures.iter().map(|capture| capture.share)), Made::default());
            let rung = |(picks, error): (Vec<usize>, f64)| {
                Some(Rung { choice: self.add_choice(scene, &frontiers, &picks, &mut made)?, error })
            };
            let ladder =
                ladder::climb(&frontiers, &shares, spacing).into_iter().filter_map(rung).collect();
            self.ladders.push(ladder);
        }
        Ok(())
    }
}
