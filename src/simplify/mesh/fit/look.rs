//! How a point of a surface looks, whatever the light.
//!
//! Fitting shaded colours would bend normals to reproduce the highlights of the lights that it saw.
//! It fits what the lighting is given instead, each part weighted by how much a change in it shows
//! under lights at large.

use nalgebra::{Matrix2, Vector2, Vector3, Vector4};
use wide::f32x8;

use crate::asset::{AlphaMode, Factor, Filter, Layer, Map, MapKind, Material, Vertex, Wrap};
use crate::simplify::mesh::raster::Coverage;
use crate::simplify::mesh::sheet::{Face, Sheet};

/// Coverage, display colour (3), weighted normal (3) and weighted roughness.
pub type Features = f32x8;

/// The share of its albedo that a surface shows under ordinary light, and the sheen on top.
const BRIGHTNESS: f32 = 0.75;
const SHEEN: f32 = 0.02;
/// Squared change of the display colour for a squared change of normal: by diffuse shading and by
/// a metal's environment, both relative to the colour; and by a moving highlight.
const DIFFUSE_SLOPE: f32 = 0.08;
const METAL_SLOPE: f32 = 0.3;
const HIGHLIGHT_SLOPE: f32 = 0.7;
const ROUGHNESS_WEIGHT: f32 = 0.15;

/// A point's features, and how they change with its attributes.
#[derive(Clone, Copy, Default)]
pub struct Shade {
    pub features: Features,
    /// With the two coordinates of [`Look::fitted_set`].
    pub by_uv: [Features; 2],
    /// Each colour feature with its own channel of the vertex colour.
    pub by_color: Vector3<f32>,
    pub by_normal: f32,
}

/// One mip level of a map, in linear floats.
struct Image {
    texels: Vec<Vector4<f32>>,
    size: [u32; 2],
    wrap: [Wrap; 2],
    uv_set: usize,
    rows: [Vector3<f32>; 2],
}

/// A filtered texel, and its change with each coordinate before the map's transform.
type Texel = (Vector4<f32>, [Vector4<f32>; 2]);

impl Image {
    /// `uv_step` is how far coordinates typically move from one sample to the next.
    fn new(map: &Map, uv_step: f32) -> Self {
        let rows = rows(map);
        let levels = &map.texture.levels;
        let texel_area = rows[0].xy().perp(&rows[1].xy()).abs()
            * levels[0].width() as f32
            * levels[0].height() as f32;
        // Half a level more, as most of what is seen is at a slant.
        let level =
            (((uv_step * texel_area.sqrt()).log2() + 0.5).round() as usize).min(levels.len() - 1);
        let (width, height) = levels[level].dimensions();
        let texels =
            (0..width * height).map(|at| map.texture.texel(level, at % width, at / width).into());
        Self {
            texels: texels.collect(),
            size: [width, height],
            wrap: map.sampler.wrap,
            uv_set: map.uv_set,
            rows,
        }
    }

    fn sample(&self, uvs: &[Vector2<f32>; 2]) -> Texel {
        let uv = uvs[self.uv_set].push(1.0);
        let [([left, right], across), ([top, bottom], down)] = [0, 1].map(|axis| {
            self.wrap[axis].taps(self.rows[axis].dot(&uv), self.size[axis], Filter::Linear)
        });
        let [[a, b], [c, d]] = [top, bottom]
            .map(|y| [left, right].map(|x| self.texels[(y * self.size[0] + x) as usize]));
        let (upper, lower) = (a.lerp(&b, across), c.lerp(&d, across));
        let (along_x, along_y) = (
            (b - a).lerp(&(d - c), down) * self.size[0] as f32,
            (lower - upper) * self.size[1] as f32,
        );
        (
            upper.lerp(&lower, down),
            [0, 1].map(|axis| along_x * self.rows[0][axis] + along_y * self.rows[1][axis]),
        )
    }
}

/// Those of a material's that are read for every sample.
struct Factors {
    base_color: [f32; 4],
    emissive: [f32; 3],
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    alpha_cutoff: f32,
}

impl Factors {
    fn of(material: &Material) -> Self {
        let is_glossy = material.layers.contains(&Layer::SpecularGlossiness);
        let [metallic, roughness] = match is_glossy {
            true => [0.0, 1.0 - material.scalar(Factor::Glossiness)],
            false => [Factor::Metallic, Factor::Roughness].map(|it| material.scalar(it)),
        };
        Self {
            base_color: material.vector(Factor::BaseColor),
            emissive: material.emission(),
            metallic,
            roughness,
            normal_scale: material.scalar(Factor::NormalScale),
            occlusion_strength: material.scalar(Factor::OcclusionStrength),
            alpha_cutoff: material.scalar(Factor::AlphaCutoff),
        }
    }
}

/// A material at one size.
pub struct Look<'a> {
    pub material: &'a Material,
    factors: Factors,
    /// In the order of [`MapKind::CORE`].
    images: [Option<Image>; 5],
    /// The UV set that is fitted, and how far it typically moves from one sample to the next.
    pub fitted_set: usize,
    pub uv_step: f32,
}

impl<'a> Look<'a> {
    /// `faces` are the material's in the source, and `sample` the distance between two samples.
    pub fn new(material: &'a Material, sheet: &Sheet, faces: &[Face], sample: f32) -> Self {
        let steps = [0, 1].map(|set| uv_density(sheet, faces, set) * sample);
        let fitted_set = material.maps.first().map_or(0, |map| map.uv_set);
        let images = MapKind::CORE
            .map(|kind| material.map(kind).map(|map| Image::new(map, steps[map.uv_set])));
        Self {
            material,
            factors: Factors::of(material),
            images,
            fitted_set,
            uv_step: steps[fitted_set],
        }
    }

    pub fn has_holes(&self) -> bool {
        self.material.alpha_mode != AlphaMode::Opaque
    }

    fn sample(&self, kind: MapKind, uvs: &[Vector2<f32>; 2]) -> Option<Texel> {
        let image = self.images[kind as usize].as_ref()?;
        let (texel, slopes) = image.sample(uvs);
        Some((texel, if image.uv_set == self.fitted_set { slopes } else { Default::default() }))
    }

    /// `side` is 1 on the front of the face and -1 on its back.
    pub fn shade(&self, corners: [&Vertex; 3], weights: Vector3<f32>, side: f32) -> Shade {
        let material = &self.factors;
        let white = (Vector4::repeat(1.0), Default::default());
        let uvs = [0, 1].map(|set| blend(corners, weights, |it| it.uv[set]));
        let factor = Vector3::from_row_slice(&material.base_color[..3]);
        let tint = blend(corners, weights, |it| it.color).xyz();
        let (paint, paint_slopes) = self.sample(MapKind::BaseColor, &uvs).unwrap_or(white);
        let (finish, _) = self.sample(MapKind::MetallicRoughness, &uvs).unwrap_or(white);
        let (open, _) = self.sample(MapKind::Occlusion, &uvs).unwrap_or(white);
        let (glow, glow_slopes) = self.sample(MapKind::Emissive, &uvs).unwrap_or(white);

        // A square root stands in for the display's curve. Occlusion dims about half of the light.
        let lit = factor * BRIGHTNESS * (1.0 + 0.5 * material.occlusion_strength * (open.x - 1.0));
        let emissive = Vector3::from(material.emissive);
        let reflected = lit.component_mul(&tint).component_mul(&paint.xyz());
        let color = (reflected + emissive.component_mul(&glow.xyz()))
            .map(|it| (it.clamp(0.0, 1.0) + SHEEN).sqrt());
        let curve = color.map(|it| 0.5 / it);

        let (roughness, metallic) = (
            (material.roughness * finish.y).clamp(0.05, 1.0),
            (material.metallic * finish.z).clamp(0.0, 1.0),
        );
        let brightness = reflected.sum().clamp(0.0, 3.0);
        let peak = 0.18 * (0.04 + metallic * brightness / 3.0) / roughness.powi(4);
        let weight = (brightness * (DIFFUSE_SLOPE + METAL_SLOPE * metallic)
            + HIGHLIGHT_SLOPE * peak.min(1.0))
        .sqrt()
            * side;

        let smooth =
            blend(corners, weights, |it| it.normal).try_normalize(1e-6).unwrap_or_default();
        let (mut normal, mut normal_slopes) = (smooth, [Vector3::zeros(); 2]);
        if let Some((bump, slopes)) = self.sample(MapKind::Normal, &uvs) {
            let tangent = blend(corners, weights, |it| it.tangent);
            let (x, y) = (
                tangent.xyz() * material.normal_scale,
                smooth.cross(&tangent.xyz()) * tangent.w * material.normal_scale,
            );
            let bump = bump.xyz() * 2.0 - Vector3::repeat(1.0);
            normal =
                (x * bump.x + y * bump.y + smooth * bump.z).try_normalize(1e-6).unwrap_or(smooth);
            normal_slopes = slopes.map(|slope| (x * slope.x + y * slope.y) * 2.0);
        }
        let by_uv = [0, 1].map(|axis| {
            let linear = lit.component_mul(&tint).component_mul(&paint_slopes[axis].xyz())
                + emissive.component_mul(&glow_slopes[axis].xyz());
            features(0.0, linear.component_mul(&curve), normal_slopes[axis] * weight, 0.0)
        });
        Shade {
            features: features(1.0, color, normal * weight, roughness * ROUGHNESS_WEIGHT),
            by_uv,
            by_color: lit.component_mul(&paint.xyz()).component_mul(&curve),
            by_normal: weight,
        }
    }
}

/// The materials in one view. A blended one counts as a mask whose cutoff differs from view to
/// view, so that over the views it covers as much as its alpha says.
pub struct Stencil<'a> {
    pub looks: &'a [Look<'a>],
    pub blend_cutoff: f32,
    /// Makes alpha read the mip levels that the supersampled reference does.
    pub mip_bias: f32,
}

impl Coverage for Stencil<'_> {
    fn double_sided(&self, material: usize) -> bool {
        self.looks[material].material.double_sided
    }

    fn holes(
        &self,
        sheet: &Sheet,
        face: &Face,
        on_screen: [Vector3<f32>; 3],
    ) -> Option<impl Fn(Vector3<f32>) -> bool> {
        let Look { material, factors, .. } = &self.looks[face.material];
        let cutoff = match material.alpha_mode {
            AlphaMode::Opaque => return None,
            AlphaMode::Mask => factors.alpha_cutoff,
            AlphaMode::Blend => self.blend_cutoff,
        };
        let corners = face.corners.map(|corner| &sheet.vertices[corner as usize]);
        // A mask erodes with each mip level, and a wider leaf reads a finer one. So unlike colour,
        // alpha is read at each face's own level.
        let painted = material.map(MapKind::BaseColor).map(|map| {
            let uvs = corners.map(|corner| map.coordinates(corner.uv).into());
            (map, uvs, mip_level(map, uvs, on_screen) + self.mip_bias)
        });
        Some(move |weights: Vector3<f32>| {
            let sample = |(map, [a, b, c], level): (&Map, [Vector2<f32>; 3], f32)| {
                map.texture
                    .sample(
                        &map.sampler,
                        (a * weights.x + b * weights.y + c * weights.z).into(),
                        level,
                    )
                    .w
            };
            factors.base_color[3]
                * painted.map_or(1.0, sample)
                * blend(corners, weights, |it| it.color).w
                >= cutoff
        })
    }
}

fn rows(map: &Map) -> [Vector3<f32>; 2] {
    map.transform.unwrap_or([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]).map(Vector3::from)
}

/// The mip level that a triangle reads, perspective aside.
fn mip_level(map: &Map, [a, b, c]: [Vector2<f32>; 3], [p, q, r]: [Vector3<f32>; 3]) -> f32 {
    let (width, height) = map.texture.levels[0].dimensions();
    let texels = Matrix2::new(width as f32, 0.0, 0.0, height as f32)
        * Matrix2::from_columns(&[b - a, c - a]);
    let slopes = texels
        * Matrix2::from_columns(&[(q - p).xy(), (r - p).xy()]).try_inverse().unwrap_or_default();
    slopes.column(0).norm().max(slopes.column(1).norm()).log2()
}

fn features(coverage: f32, color: Vector3<f32>, normal: Vector3<f32>, roughness: f32) -> Features {
    [coverage, color.x, color.y, color.z, normal.x, normal.y, normal.z, roughness].into()
}

pub fn color_of(features: Features) -> Vector3<f32> {
    Vector3::from_row_slice(&features.as_array()[1..4])
}

pub fn normal_of(features: Features) -> Vector3<f32> {
    Vector3::from_row_slice(&features.as_array()[4..7])
}

fn blend<const N: usize>(
    corners: [&Vertex; 3],
    weights: Vector3<f32>,
    attribute: impl Fn(&Vertex) -> [f32; N],
) -> nalgebra::SVector<f32, N> {
    let [a, b, c] = corners.map(|corner| nalgebra::SVector::from(attribute(corner)));
    a * weights.x + b * weights.y + c * weights.z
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
