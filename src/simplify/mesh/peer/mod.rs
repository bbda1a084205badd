//! The chains that meshoptimizer makes, for `compare` to hold ours against.

mod recipe;

use std::rc::Rc;

use nalgebra::Vector3;
use rayon::prelude::*;

use super::chain::in_drawing_order;
use super::surface::is_editable;
use crate::asset::{Geometry, Model, Part, Vertex};
use crate::scene::Scene;
use recipe::{Method, Primitive, Recipe};

/// From one mesh to the next, the share of triangles or the error changes by this factor, which is
/// about as fine as our own chain.
const STEP: f32 = 1.025;
/// In radii. A chain's errors go from this to the whole object.
const FIRST_ERROR: f32 = 1e-4;

/// Each method, whether it is permissive, whether it prunes, and its limit. These are the settings
/// that win in the mesh benchmark, the most frequent first, and the two plain simplifiers.
const RECIPES: [(Method, bool, bool, Option<f32>); 11] = [
    (Method::Update, true, false, None),
    (Method::Update, true, true, None),
    (Method::Update, true, false, Some(1.0)),
    (Method::Update, true, true, Some(1.0)),
    (Method::Update, false, false, None),
    (Method::Update, false, false, Some(0.02)),
    (Method::Update, true, false, Some(0.02)),
    (Method::Attributes, true, false, None),
    (Method::Attributes, true, true, None),
    (Method::Positions, false, false, None),
    (Method::Sloppy, false, false, Some(1.0)),
];

/// One recipe's meshes, from fine to coarse. Each is made from the source when it is asked for.
pub struct PeerChain<'a> {
    scene: &'a Scene,
    recipe: Recipe,
    /// For each part, its geometry without repeated vertices, and the same as meshoptimizer takes it.
    parts: Rc<[(Geometry, Primitive)]>,
}

impl<'a> PeerChain<'a> {
    pub fn all(scene: &'a Scene) -> impl Iterator<Item = Self> {
        let parts: Rc<[_]> = scene.asset.model.parts.iter().map(welded).collect();
        let recipes = RECIPES.map(|(method, permissive, prune, limit)| Recipe {
            method,
            permissive,
            prune,
            limit,
        });
        recipes.into_iter().map(move |recipe| Self { scene, recipe, parts: parts.clone() })
    }

    pub fn len(&self) -> usize {
        let span = match self.recipe.limit {
            Some(_) => self.scene.asset.model.triangles() as f32,
            None => 1.0 / FIRST_ERROR,
        };
        span.log(STEP) as usize + 1
    }

    pub fn model(&self, candidate: usize) -> Model {
        let (recipe, strength) = (self.recipe, STEP.powi(candidate as i32));
        let materials = &self.scene.asset.materials;
        let simplify = |(part, (geometry, primitive)): (&Part, &(Geometry, Primitive))| {
            if !is_editable(part) || primitive.extent() <= 0.0 {
                return part.clone();
            }
            let result = primitive.simplified(recipe, 1.0 / strength, FIRST_ERROR * strength);
            part.with_geometry(Geometry::from_corners(result.indices.iter().map(|&index| {
                let (at, mut vertex) = (index as usize, geometry.vertices[index as usize]);
                let [x, y, z, u, v, r, g, b] = result.attributes[at];
                vertex.normal =
                    Vector3::new(x, y, z).try_normalize(0.0).map_or(vertex.normal, Into::into);
                if materials[part.material].key.vertex_colors {
                    vertex.color[..3].copy_from_slice(&[r, g, b].map(|it| it.clamp(0.0, 1.0)));
                }
                (vertex.position, vertex.uv[0]) = (result.positions[at], [u, v]);
                (index, vertex, geometry.lineage[at])
            })))
        };
        let parts = self.scene.asset.model.parts.par_iter().zip(&self.parts[..]).map(simplify);
        in_drawing_order(self.scene, Model { parts: parts.collect() })
    }
}

/// meshoptimizer takes a repeated vertex for a seam, so its own pipeline merges them first.
fn welded(part: &Part) -> (Geometry, Primitive) {
    let Geometry { vertices, lineage, indices } = &part.geometry;
    let geometry = Geometry::from_corners(indices.iter().map(|&index| {
        let (vertex, from) = (vertices[index as usize], lineage[index as usize]);
        // Two that are alike at rest may part in motion.
        let moved = Vec::from_iter(
            part.poses.iter().map(|it| it[0].bend(&vertex, from).position.map(f32::to_bits)),
        );
        ((bytemuck::cast::<_, [u32; 18]>(vertex), moved), vertex, from)
    }));
    let attributes = |&Vertex {
                          normal: [x, y, z], uv: [[u, v], _], color: [r, g, b, _], ..
                      }| [x, y, z, u, v, r, g, b];
    let primitive = Primitive {
        indices: geometry.indices.clone(),
        positions: geometry.vertices.iter().map(|it| it.position).collect(),
        attributes: geometry.vertices.iter().map(attributes).collect(),
        scale: part.transforms[0].matrix.determinant().abs().cbrt(),
    };
    (geometry, primitive)
}

#[test]
fn a_colour_that_is_the_same_everywhere_has_no_say() {
    use crate::asset::testing::{Gltf, Shape, load};
    let mut gltf = Gltf::default();
    gltf.object("ball", &Shape::ball(48, 24, 0.1), serde_json::json!({}));
    let recipe =
        Recipe { method: Method::Update, permissive: true, prune: false, limit: Some(1.0) };
    let [white, black] = [1.0, 0.0].map(|grey| {
        let (_, mut primitive) = welded(&load(&gltf).model.parts[0]);
        primitive.attributes.iter_mut().for_each(|it| it[5..].fill(grey));
        let Primitive { indices, positions, .. } = primitive.simplified(recipe, 0.1, 0.0);
        (indices, positions)
    });
    assert!(white == black && white.0.len() < 1000);
}
