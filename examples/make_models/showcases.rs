//! The models and images of the scenes in `scenes/`.

use std::f32::consts::{PI, TAU};

use nalgebra::{Vector2, Vector3};
use serde_json::json;

use crate::curves::{band, mottle, spline};
use crate::writer::{Gltf, Shape, png};

/// Each file's name and bytes.
pub fn files() -> [(&'static str, Vec<u8>); 8] {
    [
        ("coupe.glb", coupe().glb()),
        ("cushion.glb", cushion().glb()),
        ("dome.glb", dome().glb()),
        ("well.glb", well().glb()),
        ("studio.png", png([64, 6 * 64], studio)),
        ("inks.png", png([128, 2 * 128], inks)),
        ("brick_color.png", png([256; 2], brick_color)),
        ("brick_relief.png", png([256; 2], brick_relief)),
    ]
}

fn plain(name: &str, grey: f32, roughness: f32) -> serde_json::Value {
    json!({ "name": name, "pbrMetallicRoughness": { "baseColorFactor": [grey, grey, grey, 1], "metallicFactor": 0, "roughnessFactor": roughness } })
}

/// A streamlined toy car, along X.
fn coupe() -> Gltf {
    // A closed shape around the X axis, with a cross-section between an ellipse and a rectangle.
    let hull = |columns, rows, length: f32, size: fn(f32) -> [f32; 3]| {
        Shape::grid(columns, rows, |u, v| {
            let ((sin, cos), along) = ((TAU * u.rem_euclid(1.0)).sin_cos(), (PI * v).cos());
            let girth = (PI * v.min(1.0 - v)).sin().abs().powf(0.6)
                / (sin.powi(4) + cos.powi(4)).powf(0.25);
            let [width, height, middle] = size(along);
            Vector3::new(length * along, middle + height * girth * cos, width * girth * sin)
        })
    };
    let body = hull(56, 56, 2.0, |x| {
        let wings = (-14.0 * (x.abs() - 0.6).powi(2)).exp();
        [0.78 + 0.08 * wings, 0.3 + 0.06 * wings - 0.05 * x, 0.55 + 0.04 * wings - 0.04 * x]
    });
    let mut gltf = Gltf::default();
    gltf.object("body", &Shape { uvs: Vec::new(), ..body }, plain("paint", 0.5, 0.4));
    let cabin = hull(24, 20, 0.95, |x| [0.58 + 0.04 * x, 0.3 + 0.06 * x, 0.86]);
    gltf.object("cabin", &Shape { uvs: Vec::new(), ..cabin }, plain("glass", 0.02, 0.2));
    gltf.json["nodes"][1]["translation"] = json!([-0.25, 0, 0]);
    let tyre = [
        [0.0, 0.08],
        [0.2, 0.09],
        [0.26, 0.14],
        [0.37, 0.11],
        [0.37, -0.11],
        [0.26, -0.14],
        [0.0, -0.1],
    ];
    let wheel = Shape { uvs: Vec::new(), ..Shape::lathe(20, 12, |_, v| spline(&tyre, v)) };
    let primitive = gltf.primitive(&wheel, plain("rubber", 0.03, 0.8));
    let mesh = gltf.push("meshes", json!({ "name": "wheel", "primitives": [primitive] }));
    for [x, z] in [[1.2, 0.7], [1.2, -0.7], [-1.2, 0.7], [-1.2, -0.7]] {
        let turn = std::f32::consts::FRAC_1_SQRT_2;
        gltf.root(json!({ "name": "wheel", "mesh": mesh, "translation": [x, 0.37, z], "rotation": [turn, 0, 0, turn] }));
    }
    gltf
}

/// Two squares of cloth, stuffed, with a button's dimple.
fn cushion() -> Gltf {
    let side = Shape::grid(36, 36, |u, v| {
        let [x, y] = [2.0 * u - 1.0, 1.0 - 2.0 * v];
        let stuffing =
            ((1.0 - x.powi(4)) * (1.0 - y.powi(4))).max(0.0) * (1.0 - 0.3 * (x * x + y * y));
        let dimple = 0.45 * (-22.0 * (x * x + y * y)).exp();
        Vector3::new(
            x * (0.92 + 0.08 * y * y),
            y * (0.92 + 0.08 * x * x),
            0.42 * stuffing * (1.0 - dimple),
        ) * 0.25
    });
    let mut gltf = Gltf::default();
    let mesh = gltf.object("front", &side, plain("cloth", 0.3, 0.9));
    gltf.root(json!({ "name": "back", "mesh": mesh, "rotation": [0, 1, 0, 0] }));
    gltf
}

/// An onion dome on a drum.
fn dome() -> Gltf {
    let profile = [
        [0.0, 3.1],
        [0.16, 2.75],
        [0.6, 2.4],
        [1.05, 1.95],
        [1.2, 1.45],
        [1.0, 0.98],
        [0.82, 0.7],
        [0.86, 0.3],
        [0.8, 0.0],
        [0.0, 0.0],
    ];
    let mut gltf = Gltf::default();
    gltf.object(
        "dome",
        &Shape::lathe(56, 45, |_, v| spline(&profile, v)),
        plain("tiles", 0.4, 0.4),
    );
    gltf
}

/// A ring of wall, with V running up its inside and down its outside.
fn well() -> Gltf {
    let profile = [
        [0.72, 0.0],
        [0.7, 0.45],
        [0.7, 0.9],
        [0.85, 1.06],
        [1.0, 0.9],
        [1.0, 0.45],
        [0.99, 0.03],
        [0.72, 0.0],
    ];
    let wall = Shape::lathe(48, 35, |u, v| {
        let [radius, height] = spline(&profile, v);
        [
            radius * (1.0 + 0.012 * (3.0 * TAU * u).sin()),
            height * (1.0 + 0.04 * (2.0 * TAU * u).cos()),
        ]
    });
    let mut gltf = Gltf::default();
    gltf.object("well", &wall, plain("brick", 0.4, 0.9));
    gltf
}

/// A cube's six faces: a grey room with strip lights overhead.
fn studio(u: f32, v: f32) -> [f32; 4] {
    let (face, [a, b]) = ((6.0 * v) as usize, [2.0 * u - 1.0, 2.0 * (6.0 * v).fract() - 1.0]);
    let direction = Vector3::from(
        [[1.0, -b, -a], [-1.0, -b, a], [a, 1.0, b], [a, -1.0, -b], [a, -b, 1.0], [-a, -b, -1.0]]
            [face],
    )
    .normalize();
    let strips =
        band(direction.y, 0.25, 0.95, 0.05) * band((9.0 * direction.z).cos(), 0.3, 2.0, 0.25);
    let grey = (0.25 + 0.3 * band(direction.y, 0.0, 2.0, 0.05) + strips).min(1.0);
    [0.95 * grey, 0.97 * grey, grey, 1.0]
}

/// Two layers: a trellis, and a flower within it.
fn inks(u: f32, v: f32) -> [f32; 4] {
    let offset = Vector2::new(u - 0.5, (2.0 * v).fract() - 0.5);
    if v < 0.5 {
        let curve = (TAU * offset.x).cos() + (TAU * offset.y).cos();
        return [0.85, 0.8, 0.66, band(curve, -0.5, -0.2, 0.06)];
    }
    let petals = 0.15 + 0.09 * (3.0 * offset.y.atan2(offset.x)).cos().abs();
    [0.8, 0.42, 0.2, band(offset.norm(), 0.05, petals, 0.01)]
}

/// A brick's own random number, and the height there from 0 to 1.
fn brick(u: f32, v: f32) -> (f32, f32) {
    let row = (8.0 * v.rem_euclid(1.0)).floor();
    let along = (4.0 * u + 0.5 * row).rem_euclid(4.0);
    let own = (37.0 * (along.floor() + 4.0 * row + 1.0).sin().abs()).fract();
    let from_mortar = (along.fract().min(1.0 - along.fract()) / 4.0)
        .min((8.0 * v - row).rem_euclid(1.0).min((row - 8.0 * v).rem_euclid(1.0)) / 8.0);
    let face = band(from_mortar + 0.002 * mottle(u, v, 9.0), 0.011, 1.0, 0.008);
    (own, 0.08 + face * (0.62 + 0.22 * own) + 0.03 * mottle(u, v, 7.0))
}

/// With dampness in alpha.
fn brick_color(u: f32, v: f32) -> [f32; 4] {
    let (own, height) = brick(u, v);
    let clay = Vector3::new(0.52, 0.22, 0.15).lerp(&Vector3::new(0.72, 0.42, 0.27), own)
        * (1.0 + 0.08 * mottle(u, v, 5.0));
    let color = Vector3::new(0.6, 0.57, 0.5).lerp(&clay, band(height, 0.3, 2.0, 0.1));
    color.push((0.4 + 0.3 * mottle(u, v, 2.0)).clamp(0.02, 1.0)).into()
}

fn brick_relief(u: f32, v: f32) -> [f32; 4] {
    const STEP: f32 = 1.0 / 256.0;
    let height = |u, v| brick(u, v).1;
    let slope = Vector2::new(
        height(u - STEP, v) - height(u + STEP, v),
        height(u, v - STEP) - height(u, v + STEP),
    );
    let normal = (slope * 0.02 / STEP / 2.0).push(1.0).normalize();
    [0.5 + 0.5 * normal.x, 0.5 + 0.5 * normal.y, 0.55 + 0.45 * height(u, v), height(u, v)]
}
