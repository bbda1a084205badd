//! meshoptimizer's simplifiers, applied to every primitive of a file.

use std::path::Path;

use meshopt::SimplifyOptions as Options;
use rayon::prelude::*;
use serde_json::json;

use crate::support::Outcome;
use crate::support::writer::Gltf;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Positions,
    Attributes,
    /// Attributes, and the surviving vertices moved.
    Update,
    Sloppy,
}

#[derive(Clone, Copy)]
pub struct Recipe {
    method: Method,
    permissive: bool,
    prune: bool,
    /// With a limit, each primitive keeps the same share of its triangles unless that passes this
    /// relative error, as in gltfpack. Without, all are simplified to the same absolute error.
    limit: Option<f32>,
}

impl std::fmt::Display for Recipe {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let flags = [(self.permissive, ", permissive"), (self.prune, ", prune")];
        let flags: String = flags.into_iter().filter_map(|(on, name)| on.then_some(name)).collect();
        let limit = self.limit.map_or("common error".to_owned(), |limit| format!("limit {limit}"));
        write!(f, "{}{flags}, {limit}", format!("{:?}", self.method).to_lowercase())
    }
}

pub fn recipes() -> Vec<Recipe> {
    use Method::*;
    let modes = [
        (Positions, false, false),
        (Attributes, false, false),
        (Attributes, true, false),
        (Attributes, true, true),
        (Update, false, false),
        (Update, false, true),
        (Update, true, false),
        (Update, true, true),
        (Sloppy, false, false),
    ];
    let limits = |(method, permissive, prune)| {
        [None, Some(0.02), Some(1.0)].map(|limit| Recipe { method, permissive, prune, limit })
    };
    modes.into_iter().flat_map(limits).collect()
}

#[derive(Clone)]
struct Primitive {
    mesh: usize,
    number: usize,
    /// How often it is drawn, and at what scale.
    instances: usize,
    scale: f32,
    indices: Vec<u32>,
    positions: Vec<[f32; 3]>,
    /// A normal and a UV.
    attributes: Vec<[f32; 5]>,
}

pub struct Source {
    gltf: Gltf,
    primitives: Vec<Primitive>,
}

impl Source {
    /// Reads a GLB that lodsmith wrote.
    pub fn read(path: &Path) -> Outcome<Self> {
        let gltf = Gltf::from_glb(&std::fs::read(path)?);
        let document = gltf::Gltf::from_slice_without_validation(&gltf.glb())?;
        let mut uses = vec![(0, 0.0); document.meshes().len()];
        let mut stack: Vec<_> = document
            .scenes()
            .take(1)
            .flat_map(|scene| scene.nodes())
            .map(|node| (node, 1.0))
            .collect();
        while let Some((node, outer)) = stack.pop() {
            let scale =
                outer * node.transform().decomposed().2.iter().product::<f32>().abs().cbrt();
            if let Some(mesh) = node.mesh() {
                uses[mesh.index()] = (uses[mesh.index()].0 + 1, scale);
            }
            stack.extend(node.children().map(|child| (child, scale)));
        }
        let mut primitives = Vec::new();
        for mesh in document.meshes() {
            for primitive in mesh.primitives() {
                let reader = primitive.reader(|_| Some(&gltf.binary));
                let positions: Vec<[f32; 3]> =
                    reader.read_positions().ok_or("no positions")?.collect();
                let uvs = reader
                    .read_tex_coords(0)
                    .into_iter()
                    .flat_map(|it| it.into_f32())
                    .chain(std::iter::repeat([0.0; 2]));
                let attributes = reader
                    .read_normals()
                    .ok_or("no normals")?
                    .zip(uvs)
                    .map(|([x, y, z], [u, v])| [x, y, z, u, v])
                    .collect();
                let indices = reader.read_indices().ok_or("no indices")?.into_u32().collect();
                let (instances, scale) = uses[mesh.index()];
                primitives.push(Primitive {
                    mesh: mesh.index(),
                    number: primitive.index(),
                    instances,
                    scale,
                    indices,
                    positions,
                    attributes,
                });
            }
        }
        Ok(Self { gltf, primitives })
    }

    /// A GLB with as many triangles as the recipe gives within `triangles`, if it gets there.
    pub fn simplify(&self, recipe: Recipe, triangles: usize) -> Option<Vec<u8>> {
        let drawn = |all: &[Primitive]| {
            all.iter().map(|it| it.indices.len() / 3 * it.instances).sum::<usize>()
        };
        let extent = self
            .primitives
            .iter()
            .map(|it| it.scale * meshopt::simplify_scale_decoder(&it.positions))
            .fold(0.0, f32::max);
        // A strength of 1 is the share that was asked for, or an error as large as the object.
        let asked = triangles as f32 / drawn(&self.primitives) as f32;
        let attempt = |strength: f32| -> Vec<Primitive> {
            let simplify = |it: &Primitive| match recipe.limit {
                Some(limit) => it.simplified(recipe, (asked / strength).min(1.0), limit),
                None => it.simplified(
                    recipe,
                    0.0,
                    strength * extent / (it.scale * meshopt::simplify_scale_decoder(&it.positions)),
                ),
            };
            self.primitives.par_iter().map(simplify).collect()
        };
        let (mut weak, mut strong, mut steps) =
            if recipe.limit.is_some() { (0.5f32, 8.0, 6) } else { (1e-5, 2.0, 10) };
        let mut best = Vec::new();
        let mut strength = if recipe.limit.is_some() { 1.0 } else { (weak * strong).sqrt() };
        while steps > 0 && (drawn(&best) as f64) < 0.995 * triangles as f64 {
            let result = attempt(strength);
            if drawn(&result) > triangles {
                weak = strength;
            } else {
                strong = strength;
                best = std::cmp::max_by_key(best, result, |it| drawn(it));
            }
            (strength, steps) = ((weak * strong).sqrt(), steps - 1);
        }
        (drawn(&best) > 0).then(|| self.write(&best))
    }

    fn write(&self, primitives: &[Primitive]) -> Vec<u8> {
        let mut gltf = Gltf { json: self.gltf.json.clone(), binary: self.gltf.binary.clone() };
        for it in primitives {
            let normals: Vec<[f32; 3]> =
                it.attributes.iter().map(|it| [it[0], it[1], it[2]]).collect();
            let uvs: Vec<[f32; 2]> = it.attributes.iter().map(|it| [it[3], it[4]]).collect();
            let (positions, normals, uvs, indices) = (
                gltf.floats(&it.positions),
                gltf.floats(&normals),
                gltf.floats(&uvs),
                gltf.indices(&it.indices),
            );
            let json = &mut gltf.json["meshes"][it.mesh]["primitives"][it.number];
            json["indices"] = json!(indices);
            for (name, accessor) in
                [("POSITION", positions), ("NORMAL", normals), ("TEXCOORD_0", uvs)]
            {
                if json["attributes"][name].is_number() {
                    json["attributes"][name] = json!(accessor);
                }
            }
        }
        gltf.glb()
    }
}

impl Primitive {
    fn simplified(&self, recipe: Recipe, share: f32, error: f32) -> Self {
        let mut result = self.clone();
        let target = (self.indices.len() as f32 / 3.0 * share) as usize * 3;
        let mut options = Options::None;
        options.set(Options::Permissive, recipe.permissive);
        options.set(Options::Prune, recipe.prune);
        let uv = self.uv_weight();
        let (weights, stride) = ([0.5, 0.5, 0.5, uv, uv], size_of::<[f32; 5]>());
        let (indices, positions) = (&self.indices, &self.positions);
        result.indices = match recipe.method {
            Method::Positions => {
                meshopt::simplify_decoder(indices, positions, target, error, options, None)
            }
            Method::Sloppy => {
                meshopt::simplify_sloppy_decoder(indices, positions, target, error.min(1.0), None)
            }
            Method::Attributes => {
                let (attributes, locks) =
                    (self.attributes.as_flattened(), vec![false; positions.len()]);
                meshopt::simplify_with_attributes_and_locks_decoder(
                    indices, positions, attributes, &weights, stride, &locks, target, error,
                    options, None,
                )
            }
            Method::Update => {
                let Self { indices, positions, attributes, .. } = &mut result;
                let count = meshopt::simplify_with_update(
                    indices,
                    positions,
                    attributes.as_flattened_mut(),
                    &weights,
                    stride,
                    None,
                    target,
                    error,
                    options,
                    None,
                );
                indices[..count].to_vec()
            }
        };
        result
    }

    /// Makes a slide of the texture count as much as a move of the surface by the same length.
    fn uv_weight(&self) -> f32 {
        let (mut length, mut uv_length) = (0.0, 0.0);
        for pair in self.indices.chunks(3) {
            let [a, b] = [pair[0] as usize, pair[1] as usize];
            length += (nalgebra::Vector3::from(self.positions[a])
                - nalgebra::Vector3::from(self.positions[b]))
            .norm();
            uv_length += (self.attributes[a][3] - self.attributes[b][3])
                .hypot(self.attributes[a][4] - self.attributes[b][4]);
        }
        if uv_length > 0.0 {
            length / uv_length / meshopt::simplify_scale_decoder(&self.positions)
        } else {
            0.0
        }
    }
}
