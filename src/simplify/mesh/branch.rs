//! A simplification that goes on from a mesh of another chain, under simplified shaders.

use super::chain::MeshChain;
use super::simplifier::{MAX_SOURCE, STAND_IN_FACTOR};
use crate::asset::{Material, Model};
use crate::scene::{Scene, ShaderKind, stand_in};
use crate::shader::{Shader, Unit, Values};

/// A branch starts at this many times the triangles that it is expected to end with.
const HEAD_START: f64 = 2.5;

pub struct Branch {
    pub(super) start: Model,
    /// What stands in for the source in the images.
    pub(super) reference: Model,
    /// For each of the scene's materials: what the simplifier draws, and the variant of that which
    /// collapses are scored with, if there is one.
    pub(super) materials: Vec<Material>,
    pub(super) variants: Vec<Option<Shader>>,
}

impl Branch {
    /// `expected` is a guess at the candidate of `trunk` that it will rival. `shaders` has each
    /// material's variant with the values of its parameters, or `None` for the source's.
    pub fn new(
        scene: &Scene,
        trunk: &MeshChain,
        expected: usize,
        shaders: &[Option<(&Shader, &Values)>],
    ) -> Self {
        let with = |triangles: usize| {
            (0..trunk.len()).rfind(|&it| trunk.triangles(it) >= triangles).unwrap_or(0)
        };
        let shaped = |candidate: usize| {
            let parts = scene.shape().parts.iter().zip(trunk.model(scene, candidate).parts);
            Model { parts: parts.map(|(shape, part)| shape.with_geometry(part.geometry)).collect() }
        };
        let start = with((trunk.triangles(expected) as f64 * HEAD_START) as usize);
        let reference = with((trunk.triangles(start) * STAND_IN_FACTOR).min(MAX_SOURCE)).min(start);
        let drive = |(number, shader): (usize, &Option<(&Shader, &Values)>)| {
            let (shading, own) = (&scene.shadings[number], &scene.asset.materials[number]);
            match *shader {
                None => (scene.stand_ins[number].clone(), None),
                Some((shader, values))
                    if shading.wiring.kind == ShaderKind::Gltf
                        && shading.wiring.gbuffer.is_none()
                        && own.maps.len() == scene.stand_ins[number].maps.len() =>
                {
                    // WGSL forbids some values in a constant expression that a uniform may have.
                    let is_valid = |it: &Shader| Unit::wgsl(&it.emit(&Values::new())).is_ok();
                    (
                        scene.stand_ins[number].clone(),
                        Some(shader.with_parameters(values)).filter(is_valid),
                    )
                }
                Some((shader, _)) => (stand_in(own, shading, Some(shader)), None),
            }
        };
        let (materials, variants) = shaders.iter().enumerate().map(drive).unzip();
        Self { start: shaped(start), reference: shaped(reference), materials, variants }
    }
}
