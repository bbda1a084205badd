//! What the search takes a variant's error to be.
//!
//! It follows the [measure](crate::render::Reference) that levels are held to: a variant is compared
//! with the source filtered over the pixel, and what the source's own aliasing adds is taken off.
//! Fragment by fragment against the source, noise that no one could see from afar would look
//! indispensable.

use nalgebra::{Matrix4, Vector3};
use rayon::prelude::*;

use crate::scene::Sample;
use crate::shader::{Fragment, Lanes};

type Color = [Lanes; 4];

/// The source is filtered over this share of a pixel's side, since a frontier also serves sizes a
/// little larger than its own, by so many samples a side.
const FOOTPRINT: f32 = 0.7;
const TAPS: usize = 3;
/// At a silhouette a triangle's plane soon leaves the object, so it is followed this many pixels'
/// lengths at most.
const LONGEST_STEP: f32 = 3.0;
/// So that of two variants that are as near the filtered source, the one nearer the source wins.
const CREDIT: f32 = 0.75;

/// A mean square alone trades a logo or a highlight for a faint tint everywhere, which nobody
/// would. So a fragment that is off by this much counts double, and worse ones up to
/// `1 + MAX_GLARE` times.
const GLARING: f32 = 0.06;
const MAX_GLARE: f32 = 8.0;
/// From afar, a part that changes colour is noticed before one that changes brightness.
const HUE_WEIGHT: f32 = 1.0;

pub struct Objective {
    blocks: Vec<Wanted>,
}

/// For one block of fragments, as a display is sent it.
struct Wanted {
    source: Color,
    filtered: Color,
    /// The squared difference of the two.
    floor: Lanes,
    /// Set where the source is a number.
    counts: Lanes,
}

impl Objective {
    /// `shade` gives the source's colours at samples.
    pub fn new(samples: &[Sample], shade: impl Fn(&[Sample]) -> Vec<Color> + Sync) -> Self {
        let reaches: Vec<f32> = samples.iter().map(reach).collect();
        let tap = |number: usize| {
            let [x, y] = [number % TAPS, number / TAPS]
                .map(|at| ((at as f32 + 0.5) / TAPS as f32 - 0.5) * FOOTPRINT);
            shade(&Vec::from_iter(
                samples
                    .iter()
                    .zip(&reaches)
                    .map(|(sample, reach)| shifted(sample, x * reach, y * reach)),
            ))
        };
        let taps: Vec<Vec<Color>> = (0..TAPS * TAPS).into_par_iter().map(tap).collect();
        let wanted = |(block, own): (usize, Color)| {
            let mean = |at: usize| {
                taps.iter().map(|tap| clamp(tap[block][at])).sum::<Lanes>() / taps.len() as f32
            };
            let (source, filtered) = (encode(own), encode(std::array::from_fn(mean)));
            Wanted {
                source,
                filtered,
                floor: square(difference(source, filtered)),
                counts: !is_not_finite(own),
            }
        };
        Self { blocks: shade(samples).into_iter().enumerate().map(wanted).collect() }
    }

    /// A squared error, which is negative for a variant that aliases less than the source. It is
    /// NaN if a colour is not finite.
    pub fn of(&self, colors: &[Color]) -> f64 {
        let mut sum = Lanes::ZERO;
        for (&color, wanted) in colors.iter().zip(&self.blocks) {
            let [from_source, from_filtered] =
                [wanted.source, wanted.filtered].map(|it| difference(encode(color), it));
            let [near, far] = [from_source, from_filtered].map(square);
            // What neither of them explains is what an eye would catch.
            let (unexplained, [r, g, b, _]) = (
                near.fast_min(far),
                std::array::from_fn(|at| {
                    near.simd_lt(far).select(from_source[at], from_filtered[at])
                }),
            );
            let tinted = unexplained
                + ((r - g) * (r - g) + (g - b) * (g - b) + (b - r) * (b - r)) * (0.25 * HUE_WEIGHT);
            let glaring = tinted
                * (Lanes::ONE + (tinted / (GLARING * GLARING)).fast_min(Lanes::splat(MAX_GLARE)));
            sum += ((glaring + (far - wanted.floor - unexplained) * CREDIT) | is_not_finite(color))
                & wanted.counts;
        }
        f64::from(sum.reduce_add()) / (self.blocks.len() * 8) as f64
    }
}

/// An infinity shows as white, but blending, bloom or a transition makes a NaN of it.
pub fn is_not_finite(color: Color) -> Lanes {
    color.into_iter().fold(Lanes::ZERO, |any, channel| any | !channel.is_finite())
}

/// The sample so many pixels away, with a supersampled image's derivatives.
fn shifted(sample: &Sample, x: f32, y: f32) -> Sample {
    let [here, right, below] = sample.fragment.weights;
    let at = |x: f32, y: f32| {
        [0, 1].map(|n| here[n] + (right[n] - here[n]) * x + (below[n] - here[n]) * y)
    };
    let weights = [at(x, y), at(x + 0.25, y), at(x, y + 0.25)];
    Sample { fragment: Fragment { weights, ..sample.fragment }, ..*sample }
}

/// The share of its pixel that a sample's plane can be trusted over.
fn reach(&Sample { fragment, situation }: &Sample) -> f32 {
    let to_camera = Matrix4::from(situation.view) * Matrix4::from(situation.model);
    let [a, b, c] =
        fragment.corners.map(|it| to_camera.transform_point(&it.position.into()).coords);
    let [here, right, below]: [Vector3<f32>; 3] =
        fragment.weights.map(|[u, v]| a + (b - a) * u + (c - a) * v);
    let pixel = 2.0 * here.z.abs() / (situation.projection[0][0] * situation.side);
    (LONGEST_STEP * pixel / (right - here).norm().max((below - here).norm())).min(1.0)
}

fn difference(a: Color, b: Color) -> Color {
    std::array::from_fn(|at| a[at] - b[at])
}

fn square([r, g, b, a]: Color) -> Lanes {
    (r * r + g * g + b * b + a * a) * 0.25
}

/// A NaN becomes 0.
fn clamp(channel: Lanes) -> Lanes {
    channel.max(Lanes::ZERO).fast_min(Lanes::ONE)
}

/// Clamps and sRGB-encodes. A sum of roots follows the curve to 0.001 without a power.
fn encode(color: Color) -> Color {
    let [r, g, b, a] = color.map(clamp);
    let curve = |x: Lanes| {
        let (half, quarter) = (x.sqrt(), x.sqrt().sqrt());
        let curved = half * 0.82 + quarter * 0.31 - x * 0.0509 - 0.0795;
        x.simd_lt(Lanes::splat(0.003_130_8)).select(x * 12.92, curved)
    };
    [curve(r), curve(g), curve(b), a]
}
