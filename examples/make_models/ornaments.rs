//! Two models that look right in their own glTF materials.

use std::f32::consts::{PI, TAU};

use nalgebra::{Vector2, Vector3};
use serde_json::{Value, json};

use crate::curves::{band, spline};
use crate::writer::{Gltf, Shape};

/// Each file's name and bytes.
pub fn files() -> [(&'static str, Vec<u8>); 2] {
    [("urn.glb", urn().glb()), ("knot.glb", knot().glb())]
}

/// A painted porcelain urn with gilt bands and handles, on a turned wooden foot: three materials,
/// four kinds of map, and a mesh that is drawn twice, once mirrored.
fn urn() -> Gltf {
    const BODY: [[f32; 2]; 13] = [
        [0.0, 0.665],
        [0.05, 0.655],
        [0.10, 0.615],
        [0.118, 0.59],
        [0.075, 0.565],
        [0.068, 0.505],
        [0.13, 0.455],
        [0.195, 0.385],
        [0.19, 0.285],
        [0.135, 0.18],
        [0.07, 0.115],
        [0.075, 0.085],
        [0.11, 0.06],
    ];
    const FOOT: [[f32; 2]; 10] = [
        [0.0, 0.064],
        [0.11, 0.064],
        [0.132, 0.06],
        [0.128, 0.044],
        [0.138, 0.032],
        [0.158, 0.026],
        [0.163, 0.008],
        [0.15, 0.0],
        [0.1, 0.0],
        [0.0, 0.0],
    ];
    const HANDLE: [[f32; 2]; 8] = [
        [0.055, 0.52],
        [0.11, 0.54],
        [0.17, 0.575],
        [0.235, 0.555],
        [0.255, 0.49],
        [0.225, 0.435],
        [0.205, 0.385],
        [0.17, 0.35],
    ];
    let mut gltf = Gltf::default();
    let body = Shape::lathe(96, 80, |u, v| {
        let [radius, height] = spline(&BODY, v);
        let gadroons = band(v, 0.735, 0.86, 0.03) * (12.0 * TAU * u).cos();
        [radius * (1.0 + 0.05 * gadroons), height]
    });
    let porcelain = porcelain(&mut gltf);
    gltf.object("body", &body, porcelain);
    let wood = wood(&mut gltf);
    gltf.object("foot", &Shape::lathe(64, 27, |_, v| spline(&FOOT, v)), wood);

    let path = |v| Vector2::from(spline(&HANDLE, v)).push(0.0);
    let mut handle = tube(18, 72, path, |u, v| 0.014 + 0.003 * (TAU * (3.0 * u + 7.0 * v)).sin());
    handle.uvs.clear();
    let gold = json!({ "name": "gold", "pbrMetallicRoughness": { "baseColorFactor": [1.0, 0.72, 0.3, 1.0], "roughnessFactor": 0.35 } });
    let mesh = gltf.object("handle", &handle, gold.clone());
    gltf.root(json!({ "name": "other handle", "mesh": mesh, "scale": [-1, 1, 1] }));

    let mut finial = Shape::ball(24, 16, 0.15);
    finial.uvs.clear();
    let primitive = gltf.primitive(&finial, gold);
    let mesh = gltf.push("meshes", json!({ "name": "finial", "primitives": [primitive] }));
    gltf.root(json!({ "name": "finial", "mesh": mesh, "translation": [0, 0.688, 0], "scale": [0.024, 0.032, 0.024] }));
    gltf
}

fn porcelain(gltf: &mut Gltf) -> Value {
    let gilt = |v: f32| {
        [0.245, 0.455, 0.715, 0.9]
            .map(|at| band(v, at - 0.01, at + 0.01, 0.002))
            .iter()
            .sum::<f32>()
    };
    let rosette = |u: f32, v: f32| {
        let offset = Vector2::new(((6.0 * u).rem_euclid(1.0) - 0.5) * 0.19, (v - 0.595) * 0.95);
        let petals = 0.052 + 0.026 * (4.0 * offset.y.atan2(offset.x)).cos().abs();
        band(offset.norm(), 0.022, petals, 0.002) + band(offset.norm(), -1.0, 0.012, 0.002)
    };
    let cobalt = |u: f32, v: f32| {
        let scallops = 0.035 * (12.0 * PI * u).sin().abs();
        band(v, 0.255, 0.36 + scallops, 0.002)
            + band(v, 0.08 + scallops, 0.2, 0.002)
            + band(v, 0.725, 2.0, 0.002)
            + rosette(u, v)
    };
    let color = gltf.texture(512, |u, v| {
        let glaze = Vector3::new(0.93, 0.92, 0.87)
            .lerp(&Vector3::new(0.09, 0.19, 0.52), cobalt(u, v).min(1.0));
        glaze.lerp(&Vector3::new(1.0, 0.86, 0.58), gilt(v)).push(1.0).into()
    });
    let finish = gltf.texture(256, |u, v| {
        let grooves = band(v, 0.735, 0.86, 0.03) * (0.5 - 0.5 * (12.0 * TAU * u).cos());
        [1.0 - 0.5 * grooves, 0.25 + 0.1 * gilt(v), gilt(v), 1.0]
    });
    let normal = gltf.texture(512, |u, v| {
        let height = |u, v| rosette(u, v) + gilt(v);
        let slope = Vector2::new(
            height(u - 0.002, v) - height(u + 0.002, v),
            height(u, v + 0.002) - height(u, v - 0.002),
        );
        ((0.35 * slope).push(1.0).normalize() * 0.5).add_scalar(0.5).push(1.0).into()
    });
    json!({
        "name": "porcelain",
        "pbrMetallicRoughness": { "baseColorTexture": color, "metallicRoughnessTexture": finish },
        "occlusionTexture": finish,
        "normalTexture": normal,
    })
}

fn wood(gltf: &mut Gltf) -> Value {
    let color = gltf.texture(128, |u, v| {
        let grain =
            (70.0 * v + 3.0 * (2.0 * TAU * u).sin() + (7.0 * TAU * u + 9.0 * v).sin()).sin();
        (Vector3::new(0.42, 0.24, 0.14) * (0.85 + 0.15 * grain)).push(1.0).into()
    });
    json!({ "name": "walnut", "pbrMetallicRoughness": { "baseColorTexture": color, "metallicFactor": 0, "roughnessFactor": 0.5 } })
}

/// A fluted trefoil in vertex colours, with no textures.
fn knot() -> Gltf {
    let path = |v: f32| {
        let ((sin2, cos2), (sin3, cos3)) = ((2.0 * TAU * v).sin_cos(), (3.0 * TAU * v).sin_cos());
        Vector3::new((2.0 + cos3) * sin2, (2.0 + cos3) * cos2, sin3) * 0.1
    };
    let mut shape = tube(30, 240, path, |u, v| 0.042 + 0.006 * (5.0 * TAU * (u + 3.0 * v)).cos());
    let hue =
        |[_, v]: [f32; 2]| [0.0, 0.2, 0.4].map(|phase| 0.42 + 0.38 * (TAU * (v + phase)).cos());
    shape.colors = std::mem::take(&mut shape.uvs).into_iter().map(hue).collect();
    let mut gltf = Gltf::default();
    let enamel = json!({ "name": "enamel", "pbrMetallicRoughness": { "metallicFactor": 0, "roughnessFactor": 0.35 } });
    gltf.object("knot", &shape, enamel);
    gltf
}

/// A tube around a path that never runs along Z.
fn tube(
    columns: u32,
    rows: u32,
    path: impl Fn(f32) -> Vector3<f32>,
    radius: impl Fn(f32, f32) -> f32,
) -> Shape {
    Shape::grid(columns, rows, |u, v| {
        let ahead = (path(v + 0.004) - path(v - 0.004)).normalize();
        let side = Vector3::z().cross(&ahead).normalize();
        let (sin, cos) = (TAU * u).sin_cos();
        path(v) + (side * sin + ahead.cross(&side) * cos) * radius(u, v)
    })
}
