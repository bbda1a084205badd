//! What the mesh simplifier sees in place of an author's shader: a glTF material that asks the
//! same of a mesh, on the shape that the vertex stage gives it.
//!
//! The simplifier shades hundreds of millions of samples, and an author's shader may cost ten times
//! the built-in one. Every level is measured with the real shaders afterwards.

use std::f32::consts::TAU;
use std::sync::Arc;

use nalgebra::{Matrix3, Vector3, Vector4};

use super::camera::Camera;
use super::shading::{Sample, Shading};

use super::wiring::ShaderKind;
use crate::asset::{AlphaMode, Factor, Map, MapKind, Material, Part, Sampler, Texture};
use crate::shader::{Evaluation, Fragment, LANES, Shader};

/// In radii: a smaller displacement is rounding, and most of a mesh that moves further is misplaced.
const DISPLACED: f32 = 2e-3;
const MISPLACED: f32 = 1.0;
/// WebGPU allows a stage 16 textures, and the scorer has eight of its own.
const MAX_MAPS: usize = 8;

/// `shader` is `None` if the graph cannot hold it.
pub fn material(own: &Material, shading: &Shading, shader: Option<&Shader>) -> Material {
    let mut material = own.clone();
    material.alpha_mode = shading.alpha_mode;
    material.maps.truncate(MAX_MAPS);
    if shading.wiring.kind == ShaderKind::Gltf {
        return material;
    }
    own.layers.iter().for_each(|&layer| material.drop_layer(layer));
    material.key.vertex_colors &= shading.reads(shader, "COLOR_0");
    let may_be_cut = own.alpha_mode != AlphaMode::Opaque && own.map(MapKind::BaseColor).is_some();
    if !shading.maps.is_empty() || may_be_cut {
        return material;
    }
    let uv_set = ["TEXCOORD_0", "TEXCOORD_1"].iter().position(|set| shading.reads(shader, set));
    let map = |uv_set| Map {
        kind: MapKind::BaseColor,
        index: 0,
        texture: waves(),
        is_reduced: false,
        sampler: Sampler::default(),
        uv_set,
        transform: None,
    };
    let grey = if uv_set.is_some() { 1.0 } else { 0.5 };
    material.factors.extend([
        (Factor::BaseColor, vec![grey, grey, grey, own.factors[&Factor::BaseColor][3]]),
        (Factor::Metallic, vec![0.0]),
        (Factor::Roughness, vec![0.45]),
        (Factor::Emissive, vec![0.0; 3]),
    ]);
    material.maps = uv_set.map(map).into_iter().collect();
    material
}

/// A pattern with contrast at every scale, which shows any slide of the coordinates.
fn waves() -> Arc<Texture> {
    const SIDE: u32 = 256;
    let wave = |at: u32| {
        let octaves =
            (0..7).map(|octave| (TAU * (at << octave) as f32 / SIDE as f32 + octave as f32).sin());
        (128.0 + 14.0 * octaves.sum::<f32>()) as u8
    };
    let image = image::RgbaImage::from_fn(SIDE, SIDE, |x, y| {
        image::Rgba([wave(x), wave(y), wave(x + y), 255])
    });
    Arc::new(Texture::new(image, false))
}

/// How far a vertex stage moves each of a part's vertices at rest, in the mesh's coordinates.
pub struct Displacement {
    offsets: Vec<Vector3<f32>>,
    /// In radii, in rising order. What is not a number comes last.
    lengths: Vec<f32>,
}

impl Displacement {
    pub fn new(part: &Part, shading: &Shading, shader: &Shader, camera: &Camera) -> Self {
        let placement = &part.poses[0][0];
        let (situation, vertices) = (camera.situation(&placement.transform), part.bent(placement));
        let sample = |number: usize| {
            let indices = [0, 1, 2].map(|corner| (3 * number + corner).min(vertices.len() - 1));
            let (corners, indices) = (indices.map(|it| vertices[it]), indices.map(|it| it as f32));
            Sample {
                fragment: Fragment { corners, indices, ..bytemuck::Zeroable::zeroed() },
                situation,
            }
        };
        let samples: Vec<Sample> =
            (0..vertices.len().div_ceil(3).next_multiple_of(LANES)).map(sample).collect();
        let place = |samples: &[Sample]| {
            let fragments = shading.fragments(
                shader.interface(),
                samples,
                std::slice::from_ref(&shading.values),
            );
            Evaluation::empty(&fragments).positions(shader)
        };
        // Depth is left out: engines differ in how they map it.
        let to_clip = situation.model_view_projection().select_rows(&[0, 1, 3]);
        let from_clip = Matrix3::from_fn(|row, column| to_clip[(row, column)])
            .try_inverse()
            .unwrap_or_default();
        let offset = |(clip, vertex): ([f32; 4], &crate::asset::Vertex)| {
            let expected =
                &to_clip * Vector4::from(Vector3::from(vertex.position).cast().push(1.0));
            let moved = Vector3::from_fn(|at, _| f64::from(clip[[0, 1, 3][at]]) - expected[at]);
            (from_clip * moved).cast::<f32>()
        };
        let offsets: Vec<_> = samples
            .chunks(512 * LANES)
            .flat_map(place)
            .flatten()
            .zip(&vertices)
            .map(offset)
            .collect();
        let mut lengths: Vec<f32> = offsets
            .iter()
            .map(|it| placement.transform.matrix.transform_vector(it).norm().abs())
            .collect();
        lengths.sort_by(f32::total_cmp);
        Self { offsets, lengths }
    }

    /// In radii; infinite if most are not numbers.
    pub fn median(&self) -> f32 {
        self.lengths[self.lengths.len() / 2].min(f32::INFINITY)
    }

    pub fn is_misplaced(&self) -> bool {
        self.median() > MISPLACED
    }

    /// The part as it is drawn, unless that is as it stands.
    pub fn apply(&self, part: &Part) -> Option<Part> {
        let displace = |instances: &Vec<crate::asset::Placement>| {
            instances.iter().map(|it| it.displaced(&part.geometry.lineage, &self.offsets)).collect()
        };
        let largest = self.lengths[self.lengths.len() - 1];
        (largest > DISPLACED && largest.is_finite())
            .then(|| Part { poses: part.poses.iter().map(displace).collect(), ..part.clone() })
    }
}
