//! The views in which a long, thin object lies along a row of pixels.
//!
//! Its outline then meets or misses a whole row of samples at once, which raises a level's error. Scattered
//! views seldom see that, and an upright camera sees a post in no other way.

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::views::View;
use crate::asset::Model;

/// A rod's surface spreads at least this many times as far along it as across.
const SLENDERNESS: f32 = 3.0;

impl View {
    /// If the model at rest is a rod, rolls each camera until that lies level. The lights stay where they are.
    pub fn lined_up(model: &Model, mut views: Vec<Self>) -> Vec<Self> {
        let Some(axis) = long_axis(model) else { return views };
        for view in &mut views {
            let seen = view.orientation.inverse() * axis;
            view.orientation *=
                UnitQuaternion::from_axis_angle(&Vector3::z_axis(), seen.y.atan2(seen.x));
        }
        views
    }
}

fn long_axis(model: &Model) -> Option<Vector3<f32>> {
    let (mut whole, mut first, mut second) = (0.0, Vector3::zeros(), Matrix3::zeros());
    for [a, b, c] in model.faces_at_rest() {
        let (area, sum) = ((b - a).cross(&(c - a)).norm(), a + b + c);
        whole += area;
        first += sum * (area / 3.0);
        second += [a, b, c, sum].iter().map(|it| it * it.transpose()).sum::<Matrix3<f32>>()
            * (area / 12.0);
    }
    let center = f32::is_normal(whole).then(|| first / whole)?;
    let spread = (second / whole - center * center.transpose()).symmetric_eigen();
    let (longest, along) = spread.eigenvalues.argmax();
    let across = spread.eigenvalues.remove_row(longest).max();
    (along >= SLENDERNESS.powi(2) * across).then(|| spread.eigenvectors.column(longest).into())
}
