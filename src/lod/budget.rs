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

/// A budget is at most this many times its guide's, and at least the inverse.
pub const GUIDE_REACH: f64 = 2.0;

/// The maximum error and the exponent that chains are built for. One guide serves a band of budgets, so
/// that they can share its chains and still give the same bytes as without.
pub fn guide(max_error: f64, exponent: f64) -> (f64, f64) {
    const MIDDLE: f64 = 0.1;
    let bands = (max_error / MIDDLE).log2() / GUIDE_REACH.log2() / 2.0;
    // A budget on a border goes to the band nearer the middle.
    let band = (bands.abs() - 0.5 - 1e-9).ceil().max(0.0).copysign(bands);
    let exponent = if (0.25..=0.75).contains(&exponent) { 0.5 } else { exponent.round() };
    (MIDDLE * GUIDE_REACH.powi(2 * band as i32), exponent)
}

#[test]
fn near_budgets_share_a_guide() {
    let errors = [0.0125, 0.049, 0.05, 0.1, 0.2, 0.21, 1.0].map(|it| guide(it, 0.5).0);
    assert_eq!(errors, [0.025, 0.025, 0.1, 0.1, 0.1, 0.4, 1.6]);
    assert_eq!([0.0, 0.25, 0.75, 0.8].map(|it| guide(0.1, it).1), [0.0, 0.5, 0.5, 1.0]);
}
