//! How a point of a surface looks, whatever the light.
//!
//! Fitting shaded colours would bend normals to reproduce the highlights of the lights that it saw.
//! It fits what the lighting is given instead, each part weighted by how much a change in it shows
//! under lights at large.

use nalgebra::{Vector2, Vector3};
use wide::{f32x4, f32x8};

use super::image::Image;
use crate::asset::{AlphaMode, Factor, Layer, MapKind, Material, Vertex};
use crate::simplify::mesh::sheet::{Face, Sheet};

/// Display colour (3), coverage, weighted normal (3) and weighted roughness.
pub type Features = f32x8;
pub const COVERAGE: usize = 3;

/// The share of its albedo that a surface shows under ordinary light, and the sheen on top.
const BRIGHTNESS: f32 = 0.75;
const SHEEN: f32 = 0.02;
/// Squared change of the display colour for a squared change of normal: by diffuse shading and by
/// a metal's environment, both relative to the colour; and by a moving highlight.
const DIFFUSE_SLOPE: f32 = 0.08;
const METAL_SLOPE: f32 = 0.3;
const HIGHLIGHT_SLOPE: f32 = 0.7;
const ROUGHNESS_WEIGHT: f32 = 0.15;

const XYZ: f32x4 = f32x4::from_array([1.0, 1.0, 1.0, 0.0]);
const W: f32x4 = f32x4::from_array([0.0, 0.0, 0.0, 1.0]);

/// A point's features, and how they change with its attributes.
#[derive(Clone, Copy, Default)]
pub struct Shade {
    pub features: Features,
    /// With the two coordinates of [`Look::fitted_set`].
    pub by_uv: [Features; 2],
    /// Each feature of the colour and of the normal, with the vertex's own component.
    pub by_own: Features,
}

/// A material at one size.
pub struct Look<'a> {
    pub material: &'a Material,
    /// In the order of [`MapKind::CORE`].
    images: [Option<Image>; 5],
    /// The UV set that is fitted, and how far it typically moves from one sample to the next.
    pub fitted_set: usize,
    pub uv_step: f32,
    /// The rest are the material's factors. The colours have a zero for alpha.
    pub opacity: f32,
    pub cutoff: f32,
    base_color: f32x4,
    emissive: f32x4,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
}

impl<'a> Look<'a> {
    /// `faces` are the material's in the source, and `sample` the distance between two samples.
    pub fn new(material: &'a Material, sheet: &Sheet, faces: &[Face], sample: f32) -> Self {
        let step = |set| {
            if material.maps.iter().any(|it| it.uv_set == set) {
                uv_density(sheet, faces, set) * sample
            } else {
                sample
            }
        };
        let (steps, fitted_set) =
            ([0, 1].map(step), material.maps.first().map_or(0, |map| map.uv_set));
        let [metallic, roughness] = match material.layers.contains(&Layer::SpecularGlossiness) {
            true => [0.0, 1.0 - material.scalar(Factor::Glossiness)],
            false => [Factor::Metallic, Factor::Roughness].map(|it| material.scalar(it)),
        };
        let (base_color, [red, green, blue]): ([f32; 4], _) =
            (material.vector(Factor::BaseColor), material.emission());
        Self {
            images: MapKind::CORE
                .map(|kind| material.map(kind).map(|map| Image::new(map, steps[map.uv_set]))),
            uv_step: steps[fitted_set],
            opacity: base_color[3],
            cutoff: material.scalar(Factor::AlphaCutoff),
            base_color: f32x4::from(base_color) * XYZ,
            emissive: [red, green, blue, 0.0].into(),
            normal_scale: material.scalar(Factor::NormalScale),
            occlusion_strength: material.scalar(Factor::OcclusionStrength),
            material,
            fitted_set,
            metallic,
            roughness,
        }
    }

    pub fn has_holes(&self) -> bool {
        self.material.alpha_mode != AlphaMode::Opaque
    }

    /// A filtered texel, and its change with the fitted coordinates.
    #[inline(always)]
    fn sample(&self, kind: MapKind, uvs: &[f32; 4]) -> Option<(f32x4, [f32x4; 2])> {
        let image = self.images[kind as usize].as_ref()?;
        let taps = image.taps(uvs);
        Some((
            taps.filtered(),
            if image.uv_set == self.fitted_set { image.slopes(&taps) } else { [f32x4::ZERO; 2] },
        ))
    }

    /// `side` is 1 on the front of the face and -1 on its back. It is inlined so that a caller pays only for
    /// the parts that it uses.
    #[inline(always)]
    pub fn shade(&self, [a, b, c]: [&Vertex; 3], weights: Vector3<f32>, side: f32) -> Shade {
        let blend = |of: fn(&Vertex) -> [f32; 4]| {
            f32x4::from(of(a)) * weights.x
                + f32x4::from(of(b)) * weights.y
                + f32x4::from(of(c)) * weights.z
        };
        let (uvs, white) =
            (blend(|it| bytemuck::cast(it.uv)).to_array(), (f32x4::ONE, [f32x4::ZERO; 2]));
        let (paint, paint_slopes) = self.sample(MapKind::BaseColor, &uvs).unwrap_or(white);
        let finish = self.sample(MapKind::MetallicRoughness, &uvs).unwrap_or(white).0.to_array();
        let open = self.sample(MapKind::Occlusion, &uvs).unwrap_or(white).0.to_array()[0];
        let (glow, glow_slopes) = self.sample(MapKind::Emissive, &uvs).unwrap_or(white);

        // A square root stands in for the display's curve. Occlusion dims about half of the light.
        let lit =
            self.base_color * (BRIGHTNESS * (1.0 + 0.5 * self.occlusion_strength * (open - 1.0)));
        let tinted = lit * blend(|it| it.color);
        let reflected = tinted * paint;
        let color = ((reflected + self.emissive * glow).fast_max(f32x4::ZERO).fast_min(f32x4::ONE)
            + SHEEN)
            .sqrt();
        let curve = f32x4::HALF / color;

        let (roughness, metallic) = (
            (self.roughness * finish[1]).clamp(0.05, 1.0),
            (self.metallic * finish[2]).clamp(0.0, 1.0),
        );
        let brightness = reflected.reduce_add().clamp(0.0, 3.0);
        let peak = 0.18 * (0.04 + metallic * brightness / 3.0) / roughness.powi(4);
        let weight = (brightness * (DIFFUSE_SLOPE + METAL_SLOPE * metallic)
            + HIGHLIGHT_SLOPE * peak.min(1.0))
        .sqrt()
            * side;

        let smooth = unit(blend(|it| [it.normal[0], it.normal[1], it.normal[2], 0.0]), f32x4::ZERO);
        let (mut normal, mut normal_slopes) = (smooth, [f32x4::ZERO; 2]);
        if let Some((bump, [by_u, by_v])) = self.sample(MapKind::Normal, &uvs) {
            let tangent = blend(|it| it.tangent);
            let (x, y) = (
                tangent * XYZ * self.normal_scale,
                cross(smooth, tangent) * (tangent.as_array()[3] * self.normal_scale),
            );
            let turn = |by: f32x4| x * by.as_array()[0] + y * by.as_array()[1];
            let bump = bump * 2.0 - 1.0;
            normal = unit(turn(bump) + smooth * bump.as_array()[2], smooth);
            normal_slopes = [turn(by_u) * 2.0, turn(by_v) * 2.0];
        }
        let by_uv = |axis: usize| {
            join(
                (tinted * paint_slopes[axis] + self.emissive * glow_slopes[axis]) * curve,
                normal_slopes[axis] * weight,
            )
        };
        Shade {
            features: join(color * XYZ + W, normal * weight + W * (roughness * ROUGHNESS_WEIGHT)),
            by_uv: [by_uv(0), by_uv(1)],
            by_own: join(lit * paint * curve, XYZ * weight),
        }
    }
}

#[inline(always)]
fn join(color: f32x4, normal: f32x4) -> Features {
    bytemuck::cast([color, normal])
}

#[inline(always)]
fn unit(vector: f32x4, otherwise: f32x4) -> f32x4 {
    let square = (vector * vector).reduce_add();
    if square > 1e-12 { vector * square.sqrt().recip() } else { otherwise }
}

#[inline(always)]
fn cross(a: f32x4, b: f32x4) -> f32x4 {
    let ([x, y, z, _], [u, v, w, _]) = (a.to_array(), b.to_array());
    [y * w - z * v, z * u - x * w, x * v - y * u, 0.0].into()
}

pub fn color_of(features: Features) -> Vector3<f32> {
    Vector3::from_row_slice(&features.as_array()[..3])
}

pub fn normal_of(features: Features) -> Vector3<f32> {
    Vector3::from_row_slice(&features.as_array()[4..7])
}

/// Texture coordinates for each unit of length, as a geometric mean over the area.
fn uv_density(sheet: &Sheet, faces: &[Face], set: usize) -> f32 {
    let (mut sum, mut total) = (0.0, f64::MIN_POSITIVE);
    for face in faces {
        let corners = face.corners.map(|corner| &sheet.vertices[corner as usize]);
        let ([a, b, c], [p, q, r]) = (
            corners.map(|it| Vector3::from(it.position)),
            corners.map(|it| Vector2::from(it.uv[set])),
        );
        let (area, uv_area) =
            (f64::from((b - a).cross(&(c - a)).norm()), f64::from((q - p).perp(&(r - p)).abs()));
        if area > 0.0 && uv_area > 0.0 && uv_area.is_finite() {
            sum += area * (uv_area / area).ln();
            total += area;
        }
    }
    (sum / total / 2.0).exp() as f32
}
