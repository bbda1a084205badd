//! Functions that shapes and images are made of.

use std::f32::consts::TAU;

use nalgebra::Vector2;

/// A Catmull-Rom curve through the points, for `t` from 0 to 1.
pub fn spline(points: &[[f32; 2]], t: f32) -> [f32; 2] {
    let along = t * (points.len() - 1) as f32;
    let segment = along.floor().clamp(0.0, points.len() as f32 - 2.0);
    let point =
        |step: f32| Vector2::from(points[((segment + step) as usize).min(points.len() - 1)]);
    let ([a, b, c, d], t) = ([-1.0, 0.0, 1.0, 2.0].map(point), along - segment);
    (b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a))))
        .into()
}

/// 1 between `from` and `to`, falling to 0 over `soft` on either side.
pub fn band(x: f32, from: f32, to: f32, soft: f32) -> f32 {
    let t = (0.5 + 0.5 * (x - from).min(to - x) / soft).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Smooth and repeating, from about -1 to 1, with features of a size of `1 / frequency`.
pub fn mottle(u: f32, v: f32, frequency: f32) -> f32 {
    let waves = [[1.0, 0.0], [1.0, 1.0], [-1.0, 2.0], [2.0, -1.0], [0.0, 1.0], [3.0, 2.0]];
    let wave = |(number, [a, b]): (usize, [f32; 2])| {
        let warp = (TAU * frequency * (b * u - a * v) + 2.3 * number as f32).sin();
        (TAU * frequency * (a * u + b * v) + 0.9 * warp + (number * number) as f32).sin()
    };
    waves.into_iter().enumerate().map(wave).sum::<f32>() / 3.0
}
