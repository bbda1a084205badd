//! meshoptimizer's simplifiers, applied to every primitive of a file.

#[path = "../../src/simplify/mesh/peer/recipe.rs"]
mod recipe;

use std::path::Path;

use rayon::prelude::*;
use serde_json::json;

use crate::support::Outcome;
use crate::support::writer::Gltf;
pub use recipe::Recipe;
use recipe::{Method, Primitive};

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

/// A primitive's place in the file, and how often it is drawn.
struct Use {
    mesh: usize,
    number: usize,
    instances: usize,
}

pub struct Source {
    gltf: Gltf,
    primitives: Vec<Primitive>,
    uses: Vec<Use>,
}

impl Source {
    /// Reads a GLB that lodsmith wrote.
    pub fn read(path: &Path) -> Outcome<Self> {
        let gltf = Gltf::from_glb(&std::fs::read(path)?);
        let document = gltf::Gltf::from_slice_without_validation(&gltf.glb())?;
        let mut meshes = vec![(0, 0.0); document.meshes().len()];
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
                meshes[mesh.index()] = (meshes[mesh.index()].0 + 1, scale);
            }
            stack.extend(node.children().map(|child| (child, scale)));
        }
        let (mut primitives, mut uses) = (Vec::new(), Vec::new());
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
                    .map(|([x, y, z], [u, v])| [x, y, z, u, v, 1.0, 1.0, 1.0])
                    .collect();
                let indices = reader.read_indices().ok_or("no indices")?.into_u32().collect();
                let (instances, scale) = meshes[mesh.index()];
                uses.push(Use { mesh: mesh.index(), number: primitive.index(), instances });
                primitives.push(Primitive { indices, positions, attributes, scale });
            }
        }
        Ok(Self { gltf, primitives, uses })
    }

    /// A GLB with as many triangles as the recipe gives within `triangles`, if it gets there.
    pub fn simplify(&self, recipe: Recipe, triangles: usize) -> Option<Vec<u8>> {
        let drawn = |all: &[Primitive]| {
            all.iter()
                .zip(&self.uses)
                .map(|(it, used)| it.indices.len() / 3 * used.instances)
                .sum::<usize>()
        };
        let extent = self.primitives.iter().map(Primitive::extent).fold(0.0, f32::max);
        // A strength of 1 is the share that was asked for, or an error as large as the object.
        let asked = triangles as f32 / drawn(&self.primitives) as f32;
        let attempt = |strength: f32| -> Vec<Primitive> {
            let simplify =
                |it: &Primitive| it.simplified(recipe, asked / strength, strength * extent);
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
        for (it, used) in primitives.iter().zip(&self.uses) {
            let normals: Vec<[f32; 3]> =
                it.attributes.iter().map(|it| [it[0], it[1], it[2]]).collect();
            let uvs: Vec<[f32; 2]> = it.attributes.iter().map(|it| [it[3], it[4]]).collect();
            let (positions, normals, uvs, indices) = (
                gltf.floats(&it.positions),
                gltf.floats(&normals),
                gltf.floats(&uvs),
                gltf.indices(&it.indices),
            );
            let json = &mut gltf.json["meshes"][used.mesh]["primitives"][used.number];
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
