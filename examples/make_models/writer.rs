//! A small glTF writer, and surfaces to give it. The tests build their inputs with it too.

use std::f32::consts::{PI, TAU};

use nalgebra::Vector3;
use serde_json::{Value, json};

/// An indexed triangle list. An empty attribute is not written.
#[derive(Clone, Default)]
pub struct Shape {
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    pub uvs: Vec<[f32; 2]>,
    pub colors: Vec<[f32; 3]>,
    pub indices: Vec<u32>,
}

impl Shape {
    /// A surface over the unit square, whose front is where U runs right and V down. Normals come
    /// from its slopes, so `surface` must be defined a little beyond the square.
    pub fn grid(columns: u32, rows: u32, surface: impl Fn(f32, f32) -> Vector3<f32>) -> Self {
        const STEP: f32 = 5e-4;
        let mut shape = Self::default();
        for (row, column) in (0..=rows).flat_map(|row| (0..=columns).map(move |it| (row, it))) {
            let (u, v) = (column as f32 / columns as f32, row as f32 / rows as f32);
            // At a pole the surface has no slope along U, so the normal is taken beside it.
            let inside = v.clamp(2.0 * STEP, 1.0 - 2.0 * STEP);
            let across = surface(u + STEP, inside) - surface(u - STEP, inside);
            let down = surface(u, inside + STEP) - surface(u, inside - STEP);
            shape.positions.push(surface(u, v).into());
            shape.normals.push(down.normalize().cross(&across.normalize()).normalize().into());
            shape.uvs.push([u, v]);
            if row < rows && column < columns {
                let (here, below) =
                    (row * (columns + 1) + column, (row + 1) * (columns + 1) + column);
                shape.indices.extend([here, below, here + 1, here + 1, below, below + 1]);
            }
        }
        shape
    }

    /// A surface around the Y axis, from the top down. `profile(u, v)` is a radius and a height.
    pub fn lathe(columns: u32, rows: u32, profile: impl Fn(f32, f32) -> [f32; 2]) -> Self {
        Self::grid(columns, rows, |u, v| {
            let ([radius, height], (sin, cos)) =
                (profile(u, v), (u.rem_euclid(1.0) * TAU).sin_cos());
            Vector3::new(radius * sin, height, radius * cos)
        })
    }

    /// A sphere with lumps of relative height `lumps`.
    pub fn ball(columns: u32, rows: u32, lumps: f32) -> Self {
        Self::lathe(columns, rows, |u, v| {
            let (sin, cos) = ((v.min(1.0 - v) * PI).sin(), (v * PI).cos());
            let radius = 1.0 + lumps * sin * (3.0 * TAU * u).sin() * (2.0 * TAU * v).sin();
            [radius * sin, radius * cos]
        })
    }
}

/// An image of `texel(u, v)`.
pub fn png([width, height]: [u32; 2], texel: impl Fn(f32, f32) -> [f32; 4]) -> Vec<u8> {
    let image = image::RgbaImage::from_fn(width, height, |x, y| {
        let [u, v] = [(x, width), (y, height)].map(|(at, side)| (at as f32 + 0.5) / side as f32);
        image::Rgba(texel(u, v).map(|channel| (channel * 255.0).round() as u8))
    });
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write_to(&mut bytes, image::ImageFormat::Png).expect("a PNG can be written to memory");
    bytes.into_inner()
}

pub struct Gltf {
    pub json: Value,
    pub binary: Vec<u8>,
}

impl Default for Gltf {
    fn default() -> Self {
        let asset = json!({ "version": "2.0", "generator": "lodsmith make_models" });
        Self {
            json: json!({ "asset": asset, "scene": 0, "scenes": [{ "nodes": [] }] }),
            binary: Vec::new(),
        }
    }
}

impl Gltf {
    #[allow(dead_code, reason = "only tests and benchmarks read files back")]
    pub fn from_glb(bytes: &[u8]) -> Self {
        let end = 20 + u32::from_le_bytes([bytes[12], bytes[13], bytes[14], bytes[15]]) as usize;
        Self {
            json: serde_json::from_slice(&bytes[20..end]).expect("a GLB holds JSON"),
            binary: bytes[end + 8..].to_vec(),
        }
    }

    /// Adds an item to a top-level array and returns its index.
    pub fn push(&mut self, array: &str, item: Value) -> usize {
        let mut items = self.json[array].as_array().cloned().unwrap_or_default();
        items.push(item);
        self.json[array] = json!(items);
        items.len() - 1
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let view =
            json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.json["buffers"] = json!([{ "byteLength": self.binary.len() }]);
        self.push("bufferViews", view)
    }

    pub fn floats<const N: usize>(&mut self, values: &[[f32; N]]) -> usize {
        let extreme = |pick: fn(f32, f32) -> f32| -> Vec<Option<f32>> {
            (0..N).map(|at| values.iter().map(|value| value[at]).reduce(pick)).collect()
        };
        let accessor = json!({
            "bufferView": self.view(bytemuck::cast_slice(values.as_flattened())),
            "componentType": 5126,
            "count": values.len(),
            "type": if N == 1 { "SCALAR".to_owned() } else { format!("VEC{N}") },
            "min": extreme(f32::min),
            "max": extreme(f32::max),
        });
        self.push("accessors", accessor)
    }

    pub fn indices(&mut self, indices: &[u32]) -> usize {
        let view = self.view(bytemuck::cast_slice(indices));
        self.push("accessors", json!({ "bufferView": view, "componentType": 5125, "count": indices.len(), "type": "SCALAR" }))
    }

    /// Adds an image as a PNG, and returns a material's reference to it.
    pub fn texture(&mut self, side: u32, texel: impl Fn(f32, f32) -> [f32; 4]) -> Value {
        let view = self.view(&png([side; 2], texel));
        let source = self.push("images", json!({ "bufferView": view, "mimeType": "image/png" }));
        json!({ "index": self.push("textures", json!({ "source": source })) })
    }

    /// Adds a shape's data, and returns its primitive.
    pub fn primitive(&mut self, shape: &Shape, material: Value) -> Value {
        let mut attributes = json!({ "POSITION": self.floats(&shape.positions) });
        for (name, values) in [("NORMAL", &shape.normals), ("COLOR_0", &shape.colors)] {
            if !values.is_empty() {
                attributes[name] = json!(self.floats(values));
            }
        }
        if !shape.uvs.is_empty() {
            attributes["TEXCOORD_0"] = json!(self.floats(&shape.uvs));
        }
        let indices = self.indices(&shape.indices);
        let known = self.json["materials"]
            .as_array()
            .and_then(|all| all.iter().position(|it| *it == material));
        let material = known.unwrap_or_else(|| self.push("materials", material));
        json!({ "attributes": attributes, "indices": indices, "material": material })
    }

    /// Adds a node to the scene and returns its index.
    pub fn root(&mut self, node: Value) -> usize {
        let node = self.push("nodes", node);
        self.json["scenes"][0]["nodes"]
            .as_array_mut()
            .expect("the scene has nodes")
            .push(json!(node));
        node
    }

    /// Adds a mesh of one primitive, and a node that draws it. Returns the mesh's index.
    pub fn object(&mut self, name: &str, shape: &Shape, material: Value) -> usize {
        let primitive = self.primitive(shape, material);
        let mesh = self.push("meshes", json!({ "name": name, "primitives": [primitive] }));
        self.root(json!({ "name": name, "mesh": mesh }));
        mesh
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut text = self.json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [total, text_size, binary_size] =
            [28 + text.len() + self.binary.len(), text.len(), self.binary.len()]
                .map(|it| (it as u32).to_le_bytes());
        [
            b"glTF",
            &2u32.to_le_bytes(),
            &total,
            &text_size,
            b"JSON",
            &text[..],
            &binary_size,
            b"BIN\0",
            &self.binary,
        ]
        .concat()
    }
}
