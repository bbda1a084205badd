//! Greedy search for one material's Pareto frontier, from its source down to a constant.
//!
//! Each step tries every rule at every node, and takes the edit that adds the least squared error
//! for the cost it saves (He et al., "A System for Rapid, Automatic Shader Level-of-Detail").

use rayon::prelude::*;

use crate::shader::{Evaluation, Fragments, Lanes, Shader, ShaderCost, edits};

/// WebGPU's default limit is 16, and `front_facing` counts as one.
const MAX_VARYINGS: usize = 15;

/// A mean square alone trades a logo or a highlight for a faint tint everywhere, which nobody
/// would. So a fragment that is off by this much counts double, and worse ones up to
/// `1 + MAX_GLARE` times.
const GLARING: f32 = 0.06;
const MAX_GLARE: f32 = 8.0;
/// From afar, a part that changes colour is noticed before one that changes brightness.
const HUE_WEIGHT: f32 = 1.0;

#[derive(Clone)]
pub struct Variant {
    pub shader: Shader,
    pub cost: f64,
    /// From the source's colour, over the fragments and four channels, with glaring errors weighted.
    pub mean_square: f64,
}

/// The variants that no other beats in both cost and error, dearest first. `start` draws what the
/// source does, and `price` weighs the stages. Error is taken on the first set of fragments. On
/// the second, which lie outside their triangles, a variant need only stay a number.
pub fn frontier(
    start: &Shader,
    [fragments, strays]: &[Fragments; 2],
    price: &(dyn Fn(ShaderCost) -> f64 + Sync),
) -> Vec<Variant> {
    let wanted: Vec<[Lanes; 4]> = Evaluation::new(start, fragments).colors().map(encode).collect();
    let mut current =
        Variant { shader: start.clone(), cost: price(start.cost()), mean_square: 0.0 };
    let mut frontier = vec![current.clone()];
    let is_sound =
        |evaluation: &Evaluation| evaluation.colors().flatten().all(|it| it.is_nan().none());
    let start_is_sound = is_sound(&Evaluation::new(start, strays));
    loop {
        let astray = Evaluation::new(&current.shader, strays);
        let evaluation = Evaluation::new(&current.shader, fragments);
        let judge = |shader: Shader| {
            let cost = shader.cost();
            if price(cost) >= current.cost || cost.varyings > MAX_VARYINGS {
                return None;
            }
            if start_is_sound && !is_sound(&astray.variant(&shader)) {
                return None;
            }
            let mean_square = mean_square(&evaluation.variant(&shader), &wanted);
            mean_square.is_finite().then(|| Variant { shader, cost: price(cost), mean_square })
        };
        let edits = edits(&current.shader);
        let tried = edits.par_iter().flat_map_iter(|edit| edit.apply(&current.shader, &evaluation));
        let tried: Vec<Variant> = tried.filter_map(judge).collect();

        let rate =
            |it: &Variant| (it.mean_square - current.mean_square + 1e-9) / (current.cost - it.cost);
        let Some(best) = tried.iter().min_by(|a, b| rate(a).total_cmp(&rate(b))) else { break };
        current = Variant { shader: best.shader.compact(), ..*best };
        frontier = undominated(frontier.into_iter().chain(tried).collect());
    }
    frontier
        .iter()
        .map(|variant| Variant { shader: variant.shader.compact(), ..*variant })
        .collect()
}

fn undominated(mut variants: Vec<Variant>) -> Vec<Variant> {
    variants
        .sort_by(|a, b| a.cost.total_cmp(&b.cost).then(a.mean_square.total_cmp(&b.mean_square)));
    variants.dedup_by(|dearer, kept| dearer.mean_square >= kept.mean_square);
    variants.reverse();
    variants
}

/// NaN if any colour is.
fn mean_square(evaluation: &Evaluation, wanted: &[[Lanes; 4]]) -> f64 {
    let mut sum = Lanes::ZERO;
    for (color, wanted) in evaluation.colors().zip(wanted) {
        let encoded = encode(color);
        let [r, g, b, a] =
            std::array::from_fn(|at| (encoded[at] - wanted[at]) | color[at].is_nan());
        let hue = (r - g) * (r - g) + (g - b) * (g - b) + (b - r) * (b - r);
        let square = (r * r + g * g + b * b + a * a + hue * HUE_WEIGHT) * 0.25;
        sum += square
            * (Lanes::ONE + (square / (GLARING * GLARING)).fast_min(Lanes::splat(MAX_GLARE)));
    }
    f64::from(sum.reduce_add()) / (wanted.len() * 8) as f64
}

/// Clamps and sRGB-encodes. A sum of roots follows the curve to 0.001 without a power.
fn encode(color: [Lanes; 4]) -> [Lanes; 4] {
    let [r, g, b, a] = color.map(|channel| channel.fast_max(Lanes::ZERO).fast_min(Lanes::ONE));
    let curve = |x: Lanes| {
        let (half, quarter) = (x.sqrt(), x.sqrt().sqrt());
        let curved = half * 0.82 + quarter * 0.31 - x * 0.0509 - 0.0795;
        x.simd_lt(Lanes::splat(0.003_130_8)).select(x * 12.92, curved)
    };
    [curve(r), curve(g), curve(b), a]
}
