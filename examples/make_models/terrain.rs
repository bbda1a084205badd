//! An island, and the twenty-two images that cover it.

use nalgebra::{Vector2, Vector3};
use serde_json::json;

use crate::curves::{band, mottle};
use crate::writer::{Gltf, Shape, png};

const SIDE: u32 = 64;

/// Its name, its two colours, its roughness, and the frequencies of its bumps and its grain.
type Ground = (&'static str, [[f32; 3]; 2], f32, [f32; 2]);

const GROUNDS: [Ground; 6] = [
    ("sand", [[0.72, 0.63, 0.45], [0.84, 0.77, 0.6]], 0.8, [3.0, 7.0]),
    ("grass", [[0.2, 0.36, 0.13], [0.4, 0.53, 0.22]], 0.9, [2.0, 9.0]),
    ("forest", [[0.07, 0.19, 0.1], [0.18, 0.33, 0.15]], 0.95, [4.0, 5.0]),
    ("gravel", [[0.38, 0.33, 0.27], [0.58, 0.53, 0.45]], 0.85, [5.0, 8.0]),
    ("rock", [[0.3, 0.29, 0.29], [0.52, 0.5, 0.47]], 0.65, [1.0, 4.0]),
    ("snow", [[0.82, 0.86, 0.92], [0.96, 0.97, 0.98]], 0.45, [1.0, 3.0]),
];

pub fn files() -> Vec<(String, Vec<u8>)> {
    let mut gltf = Gltf::default();
    let land =
        Shape::grid(64, 64, |u, v| Vector3::new(2.0 * u - 1.0, height(u, v), 2.0 * v - 1.0) * 50.0);
    gltf.object("island", &land, json!({ "name": "land", "doubleSided": true }));
    let mut files = vec![("island.glb".to_owned(), gltf.glb())];
    let mut add = |name: &str, side, texel: &dyn Fn(f32, f32) -> [f32; 4]| {
        files.push((format!("terrain/{name}.png"), png([side; 2], texel)));
    };
    for (name, first) in [("lowlands", 0), ("highlands", 3)] {
        add(name, 2 * SIDE, &|u, v| {
            Vector3::from_row_slice(&cover(u, v)[first..first + 3]).push(1.0).into()
        });
    }
    add("tint", SIDE, &|u, v| {
        Vector3::new(2.0, 2.0, 1.0).map(|it| 0.9 + 0.1 * mottle(u, v, it)).push(1.0).into()
    });
    add("hollows", SIDE, &|u, v| {
        let around = [[0.04, 0.0], [-0.04, 0.0], [0.0, 0.04], [0.0, -0.04]]
            .map(|[x, y]| height(u + x, v + y));
        let open = 0.9 + 6.0 * (height(u, v) - around.iter().sum::<f32>() / 4.0);
        Vector3::repeat(open.clamp(0.4, 1.0)).push(1.0).into()
    });
    for (name, [dark, light], roughness, [bumps, grain]) in GROUNDS {
        let relief = |u: f32, v: f32| 0.5 + 0.3 * mottle(u, v, bumps) + 0.1 * mottle(v, u, grain);
        add(&format!("{name}_color"), SIDE, &|u, v| {
            Vector3::from(dark).lerp(&light.into(), relief(u, v)).push(1.0).into()
        });
        add(&format!("{name}_normal"), SIDE, &|u, v| {
            let slope = Vector2::new(
                relief(u - 0.01, v) - relief(u + 0.01, v),
                relief(u, v + 0.01) - relief(u, v - 0.01),
            );
            ((0.8 * slope).push(1.0).normalize() * 0.5).add_scalar(0.5).push(1.0).into()
        });
        add(&format!("{name}_finish"), SIDE, &|u, v| {
            [relief(u, v), roughness + 0.05 * mottle(u, v, grain), 0.0, 1.0]
        });
    }
    files
}

/// In half-widths of the island.
fn height(u: f32, v: f32) -> f32 {
    let inland = (1.0 - 2.0 * Vector2::new(u - 0.5, v - 0.5).norm()).max(0.0);
    let ridges = 1.0 - mottle(0.5 * u + 0.2, 0.5 * v, 1.0).powi(2);
    inland * inland * (3.0 - 2.0 * inland) * (0.3 + 0.28 * ridges + 0.03 * mottle(u, v, 2.0))
}

/// How much of each ground there is.
fn cover(u: f32, v: f32) -> [f32; 6] {
    let level = height(u, v) + 0.025 * mottle(u, v, 3.0);
    let bounds = [-1.0, 0.04, 0.15, 0.28, 0.35, 0.47, 2.0];
    std::array::from_fn(|at| band(level, bounds[at], bounds[at + 1], 0.035))
}
