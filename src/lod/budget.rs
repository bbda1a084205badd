//! The initial levels: their sizes, and how much error each may have.

use crate::scene::{Framing, Lens};

pub const NEAREST_PIXELS: f64 = 512.0;
pub const FARTHEST_PIXELS: f64 = 16.0;

/// No single view may pass this many budgets.
pub const WORST_VIEW_ALLOWANCE: f64 = 2.0;
/// `verify` measures on other views, and allows this factor for sampling noise.
pub const VERIFY_ALLOWANCE: f64 = 1.1;

/// A distance at which a level may begin.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub framing: Framing,
    pub budget: f64,
}

/// The error that is allowed at a size.
pub fn budget(lens: Lens, pixels: f64, max_error: f64, exponent: f64) -> f64 {
    let [near, own, far] =
        [NEAREST_PIXELS, pixels, FARTHEST_PIXELS].map(|pixels| lens.framing(pixels).distance);
    max_error * ((own - near) / (far - near)).clamp(0.0, 1.0).powf(exponent)
}

/// `count` slots, at least two, spaced geometrically. The first has no budget: it is the source's.
pub fn slots(lens: Lens, count: usize, max_error: f64, exponent: f64) -> Vec<Slot> {
    let slot = |index: usize| {
        let pixels = NEAREST_PIXELS
            * (FARTHEST_PIXELS / NEAREST_PIXELS).powf(index as f64 / (count - 1) as f64);
        Slot {
            framing: lens.framing(pixels),
            budget: if index == 0 { 0.0 } else { budget(lens, pixels, max_error, exponent) },
        }
    };
    (0..count).map(slot).collect()
}
