//! Where the materials are there, and where they are cut away.

use nalgebra::{Matrix2, Vector2, Vector3};

use super::look::Look;
use crate::asset::{AlphaMode, Map, MapKind};
use crate::simplify::mesh::raster::Coverage;
use crate::simplify::mesh::sheet::{Face, Sheet};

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
        let &Look { material, opacity, cutoff, .. } = &self.looks[face.material];
        let cutoff = match material.alpha_mode {
            AlphaMode::Opaque => return None,
            AlphaMode::Mask => cutoff,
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
            opacity
                * painted.map_or(1.0, sample)
                * (corners[0].color[3] * weights.x
                    + corners[1].color[3] * weights.y
                    + corners[2].color[3] * weights.z)
                >= cutoff
        })
    }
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
