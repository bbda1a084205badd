//! Draws a chain's choices, keeps the frontier of what was measured, and describes it.

use std::time::Instant;

use super::results::{SearchTimings, SimplifiedShader};
use crate::bundle::Contents;
use crate::error::Result;
use crate::lod::Workload;
use crate::render::{Drawable, Mesh, Program, Reference, Renderer, Sampling, time_draws};
use crate::scene::{Camera, Framing, Scene, View};
use crate::simplify::shader::ShaderChain;

/// The most variants that are compiled and measured.
const MAX_VARIANTS: usize = 32;
const TIMED_VIEWS: usize = 8;

pub struct Job<'a> {
    pub scene: &'a Scene,
    pub renderer: &'a Renderer,
    pub mesh: &'a Mesh,
    pub chain: &'a ShaderChain,
    pub workloads: &'a [Workload],
}

/// One of the chain's choices, measured.
pub struct Step {
    choice: usize,
    programs: Vec<Program>,
    error: f64,
}

impl Job<'_> {
    /// What each material's shader adds to the cost of a fragment, in all and in the fragment stage.
    fn costs(&self, choice: usize) -> Vec<[f64; 2]> {
        let fragments =
            self.workloads.iter().map(|it| it.fragments).sum::<f64>().max(f64::MIN_POSITIVE);
        let shaders = self.workloads.iter().zip(self.chain.shaders(choice));
        shaders
            .map(|(work, it)| {
                [work.shading_cost(it.cost), work.fragments * it.cost.fragment]
                    .map(|cost| cost / fragments)
            })
            .collect()
    }

    fn cost(&self, choice: usize) -> f64 {
        self.costs(choice).iter().map(|[whole, _]| whole).sum()
    }

    /// The ladders' choices, dearest first, and evenly spread over the logarithm of cost if they are many.
    fn survivors(&self) -> Vec<usize> {
        let mut choices: Vec<usize> = (0..self.chain.choices.len())
            .filter(|&it| it == 0 || self.cost(it) < self.cost(0))
            .collect();
        choices.sort_by(|&a, &b| self.cost(b).total_cmp(&self.cost(a)));
        choices.dedup_by(|a, b| self.cost(*a) == self.cost(*b));
        while choices.len() > MAX_VARIANTS {
            let gap = |&at: &usize| self.cost(choices[at - 1]) / self.cost(choices[at + 1]);
            choices.remove(
                (1..choices.len() - 1).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(1),
            );
        }
        choices
    }

    /// Draws the survivors, and keeps those that no cheaper one beats.
    pub fn measure(
        &self,
        reference: &Reference,
        source: Vec<Program>,
        mut advance: impl FnMut(f64),
    ) -> Result<(Vec<Step>, SearchTimings)> {
        let (renderer, survivors, (candidates, search)) =
            (self.renderer, self.survivors(), self.chain.effort);
        let mut timings = SearchTimings {
            candidates,
            search_seconds: search.as_secs_f64(),
            compiled: survivors.len() - 1,
            compile_seconds: 0.0,
        };
        let mut steps = vec![Step { choice: 0, programs: source, error: 0.0 }];
        for (number, &choice) in survivors.iter().enumerate().skip(1) {
            advance(number as f64 / survivors.len() as f64);
            let start = Instant::now();
            let programs = renderer.programs(
                self.scene.shadings.iter().zip(self.chain.shaders(choice).map(|it| &it.code)),
            )?;
            let drawable = Drawable { mesh: self.mesh, programs: &programs };
            renderer.draw(drawable, &reference.cameras[..1], Sampling::Multisampled);
            renderer.gpu.wait()?;
            timings.compile_seconds += start.elapsed().as_secs_f64();
            let error = reference.measure(renderer, drawable)?.error();
            steps.retain(|step| step.error <= error);
            steps.extend(error.is_finite().then_some(Step { choice, programs, error }));
        }
        Ok((steps, timings))
    }

    pub fn time(&self, steps: &[Step], views: &[View], framing: Framing) -> Result<Vec<f64>> {
        let cameras: Vec<Camera> =
            views.iter().take(TIMED_VIEWS).map(|view| Camera::new(view, framing)).collect();
        let drawables = Vec::from_iter(
            steps.iter().map(|it| Drawable { mesh: self.mesh, programs: &it.programs }),
        );
        time_draws(self.renderer, &drawables, &cameras)
    }

    pub fn describe(&self, steps: &[Step], contents: &mut Contents) -> Vec<SimplifiedShader> {
        let mut written = rustc_hash::FxHashMap::default();
        let describe = |(number, step): (usize, &Step)| {
            let picks = &self.chain.choices[step.choice];
            let write = |(material, variant)| {
                let name = if picks.len() == 1 {
                    format!("variant{number}")
                } else {
                    format!("variant{number}_material{material}")
                };
                let add = || {
                    contents.add_shader(&name, (material, &self.scene.shadings[material]), variant)
                };
                written.entry((material, picks[material])).or_insert_with(add).clone()
            };
            let (shaders, bindings): (Vec<String>, _) =
                self.chain.shaders(step.choice).enumerate().map(write).unzip();
            let (costs, before) =
                (self.costs(step.choice), self.costs(steps[number.saturating_sub(1)].choice));
            let saving = |&material: &usize| before[material][0] - costs[material][0];
            let material =
                (0..picks.len()).rev().max_by(|a, b| saving(a).total_cmp(&saving(b))).unwrap_or(0);
            let changes = self.chain.variants[material][picks[material]].changes.clone();
            let lossless =
                if number == 0 { "source" } else { crate::shader::Rule::MoveToParameter.name() };
            SimplifiedShader {
                file: shaders[material].clone(),
                cost: self.cost(step.choice),
                fragment_cost: costs.iter().map(|[_, fragment]| fragment).sum(),
                error: step.error,
                rule: changes.last().map_or(lossless, |change| &change.rule).to_owned(),
                changes,
                shaders,
                bindings,
                draw_ms: None,
            }
        };
        steps.iter().enumerate().map(describe).collect()
    }
}
