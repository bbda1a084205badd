//! The initial levels: their sizes, and how much error each may have.

use crate::scene::{Framing, Lens};

const NEAREST_PIXELS: f64 = 512.0;
const FARTHEST_PIXELS: f64 = 16.0;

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

/// `count` slots, at least two, spaced geometrically. The first has no budget: it is the source's.
pub fn slots(lens: Lens, count: usize, max_error: f64, exponent: f64) -> Vec<Slot> {
    let [near, far] = [NEAREST_PIXELS, FARTHEST_PIXELS].map(|pixels| lens.framing(pixels).distance);
    let slot = |index: usize| {
        let pixels = NEAREST_PIXELS
            * (FARTHEST_PIXELS / NEAREST_PIXELS).powf(index as f64 / (count - 1) as f64);
        let framing = lens.framing(pixels);
        let reach = (framing.distance - near) / (far - near);
        Slot { framing, budget: if index == 0 { 0.0 } else { max_error * reach.powf(exponent) } }
    };
    (0..count).map(slot).collect()
}
