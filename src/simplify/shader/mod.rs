//! The shader chain: ever cheaper shaders for each material, found on the CPU.
//!
//! Liang et al., "Automatic Mesh and Shader Level of Detail", section 5.2. What is worth moving to
//! the vertices depends on the mesh and the size, so frontiers are built at several [`Probe`]s.

mod capture;
mod frontier;
#[cfg(test)]
mod tests;

use crate::asset::Model;
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::Visibility;
use crate::scene::{Elevation, Framing, Purpose, Scene};
use crate::shader::{Emitted, Fragments, ShaderCost, Validated};
use frontier::Variant;

/// Each rung of a ladder may have this many times the error of the one before.
const RUNG_RATIO: f64 = 1.6;
/// The first rung's error: half a step of an 8-bit display.
const FIRST_RUNG: f64 = 0.002;
/// A material's next shader must save this share of its cost. Each costs the search a compile.
const MIN_SAVING: f64 = 0.1;

/// A mesh and a size that frontiers are built for.
pub struct Probe<'a> {
    pub model: Model,
    pub framing: Framing,
    pub elevation: Elevation,
    /// What a material's shader adds to the cost of a frame here.
    pub price: Box<dyn Fn(usize, ShaderCost) -> f64 + Sync + 'a>,
}

pub struct ShaderVariant {
    pub emitted: Emitted,
    pub cost: ShaderCost,
}

/// A choice of shaders, and the error that the CPU evaluator expects of it.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub choice: usize,
    pub error: f64,
}

pub struct ShaderChain {
    /// For each material, its source and then its simpler shaders.
    pub variants: Vec<Vec<ShaderVariant>>,
    /// Each picks a variant for every material. The first picks the sources.
    pub choices: Vec<Vec<usize>>,
    /// For each probe, choices of rising error and falling cost, down to constants.
    pub ladders: Vec<Vec<Rung>>,
}

impl ShaderChain {
    /// A chain of the source shaders alone.
    pub fn source(scene: &Scene) -> Self {
        let source = |it: &crate::scene::Shading| {
            vec![ShaderVariant { emitted: it.shader.emit(), cost: it.shader.cost() }]
        };
        let variants: Vec<_> = scene.shadings.iter().map(source).collect();
        Self { choices: vec![vec![0; variants.len()]], variants, ladders: Vec::new() }
    }

    /// A choice's shader for each material.
    pub fn shaders(&self, choice: usize) -> impl Iterator<Item = &ShaderVariant> {
        self.variants.iter().zip(&self.choices[choice]).map(|(variants, &index)| &variants[index])
    }

    /// Adds a choice, unless one of its shaders is not valid WGSL: a rule can leave constants in
    /// places where the language forbids their values.
    fn add_choice<'a>(&mut self, picks: impl Iterator<Item = &'a Variant>) -> Option<usize> {
        let mut choice = Vec::new();
        for (variants, pick) in self.variants.iter_mut().zip(picks) {
            let emitted = pick.shader.emit();
            let known = variants.iter().position(|variant| variant.emitted == emitted);
            choice.push(known.unwrap_or(variants.len()));
            if known.is_none() {
                Validated::new(&emitted.wgsl).ok()?;
                variants.push(ShaderVariant { emitted, cost: pick.shader.cost() });
            }
        }
        Some(self.choices.iter().position(|known| *known == choice).unwrap_or_else(|| {
            self.choices.push(choice);
            self.choices.len() - 1
        }))
    }

    /// Shares error out between the materials: at each step, the one that saves most for it moves.
    fn add_ladder(&mut self, frontiers: &[Vec<Variant>], shares: &[f64]) {
        let mut picks = vec![0; frontiers.len()];
        let picked = |picks: &[usize]| {
            frontiers.iter().zip(picks.to_vec()).map(|(frontier, pick)| &frontier[pick])
        };
        let squared = |picks: &[usize]| {
            picked(picks).zip(shares).map(|(it, share)| it.mean_square * share).sum::<f64>()
        };
        let (mut ladder, mut allowed, mut last_cost) = (Vec::new(), FIRST_RUNG, f64::INFINITY);
        loop {
            let room = allowed * allowed - squared(&picks);
            let steps = frontiers.iter().enumerate().flat_map(|(material, frontier)| {
                let (now, share) = (&frontier[picks[material]], shares[material]);
                frontier.iter().enumerate().skip(picks[material] + 1).filter_map(
                    move |(pick, next)| {
                        let added = (next.mean_square - now.mean_square) * share;
                        (added <= room && worth_compiling(frontier, now, pick))
                            .then(|| (added / (now.cost - next.cost), material, pick))
                    },
                )
            });
            if let Some((_, material, pick)) = steps.min_by(|a, b| a.0.total_cmp(&b.0)) {
                picks[material] = pick;
                continue;
            }
            let cost: f64 = picked(&picks).map(|variant| variant.cost).sum();
            if cost < last_cost
                && let Some(choice) = self.add_choice(picked(&picks))
            {
                ladder.push(Rung { choice, error: squared(&picks).sqrt() });
                last_cost = cost;
            }
            if picks.iter().zip(frontiers).all(|(pick, frontier)| pick + 1 == frontier.len()) {
                return self.ladders.push(ladder);
            }
            allowed *= RUNG_RATIO;
        }
    }
}

/// Whether `frontier[pick]` saves enough over `now` to be a shader of its own.
fn worth_compiling(frontier: &[Variant], now: &Variant, pick: usize) -> bool {
    frontier[pick].cost <= now.cost * (1.0 - MIN_SAVING) || pick + 1 == frontier.len()
}

/// Builds the chain. `advance` hears what share of the work is done.
pub fn shader_chain(
    scene: &Scene,
    renderer: &Renderer,
    probes: &[Probe],
    seed: u64,
    mut advance: impl FnMut(f64),
) -> Result<ShaderChain> {
    let mut chain = ShaderChain::source(scene);
    let visibility = Visibility::new(&renderer.gpu);
    let mut random = Purpose::ShaderChain.random(seed);
    for (number, probe) in probes.iter().enumerate() {
        let captures = capture::capture(scene, renderer, &visibility, probe, &mut random)?;
        let mut frontiers = Vec::new();
        for (material, (shading, capture)) in scene.shadings.iter().zip(&captures).enumerate() {
            let start = shading.shader.with_material_values(&shading.values);
            let price = |cost| (probe.price)(material, cost);
            frontiers.push(if capture.fragments.is_empty() {
                // No view met it, so nothing shows what it could do without.
                vec![Variant { cost: price(start.cost()), shader: start, mean_square: 0.0 }]
            } else {
                let interface = start.interface();
                let fragments = [&capture.fragments, &capture.strays()]
                    .map(|it| Fragments::new(it, interface, shading.resources(interface)));
                frontier::frontier(&start, &fragments, &price)
            });
            advance(
                (number as f64 + frontiers.len() as f64 / captures.len() as f64)
                    / probes.len() as f64,
            );
        }
        chain.add_ladder(
            &frontiers,
            &captures.iter().map(|capture| capture.share).collect::<Vec<_>>(),
        );
    }
    Ok(chain)
}
