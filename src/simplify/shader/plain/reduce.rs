//! Takes from textures the mip levels that a level is too far away to read.

use std::sync::Arc;

use nalgebra::{Matrix2, Vector2};

use super::library::Library;
use crate::asset::{Map, Material, Model, Part, Texture};

/// This share of a texture's surface may be left to read a coarser level than it would have.
const NEGLECTED: f32 = 0.05;

/// `scale` is the most pixels that a radius spans.
pub fn reduce(materials: &mut [Material], model: &Model, scale: f64, library: &mut Library) {
    // One size for each texture, whatever uses it, so that no level holds an image twice.
    let mut needs: Vec<(Arc<Texture>, Vec<[f32; 2]>)> = Vec::new();
    for part in &model.parts {
        for map in part.materials().flat_map(|it| &materials[it].maps) {
            let known = needs.iter().position(|(it, _)| Arc::ptr_eq(it, &map.texture));
            needs.extend(known.is_none().then(|| (map.texture.clone(), Vec::new())));
            let at = known.unwrap_or(needs.len() - 1);
            needs[at].1.extend(densities(part, map));
        }
    }
    for (texture, mut faces) in needs {
        faces.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut left = NEGLECTED * faces.iter().map(|[_, area]| area).sum::<f32>();
        let finest = faces.iter().find(|[_, area]| {
            left -= area;
            left < 0.0
        });
        let times = finest
            .map_or(0, |[density, _]| (density / scale as f32).log2() as usize)
            .min(texture.levels.len() - 1);
        let maps = materials.iter_mut().filter(|it| !it.is_animated).flat_map(|it| &mut it.maps);
        for map in maps.filter(|map| times > 0 && Arc::ptr_eq(&map.texture, &texture)) {
            (map.texture, map.is_reduced) = (library.halved(&texture, times), true);
        }
    }
}

/// For each face, its texels to a radius and its area. An anisotropic filter reads as finely as the
/// direction with the fewest asks, so that is the one that counts.
fn densities<'a>(part: &'a Part, map: &'a Map) -> impl Iterator<Item = [f32; 2]> + 'a {
    let (width, height) = map.texture.levels[0].dimensions();
    let size = Vector2::new(width as f32, height as f32);
    let largest = part.transforms.iter().max_by(|a, b| {
        a.matrix
            .fixed_view::<3, 3>(0, 0)
            .norm()
            .total_cmp(&b.matrix.fixed_view::<3, 3>(0, 0).norm())
    });
    part.geometry.faces().iter().filter_map(move |face| {
        let (corners, transform) = (face.map(|it| &part.geometry.vertices[it as usize]), largest?);
        let [a, b, c] = corners.map(|it| transform.point(it.position));
        let [p, q, r] =
            corners.map(|it| Vector2::from(map.coordinates(it.uv)).component_mul(&size));
        let (length, area) = ((b - a).norm(), (b - a).cross(&(c - a)).norm());
        let flat = Matrix2::new(length, (c - a).dot(&(b - a)) / length, 0.0, area / length);
        let slopes = Matrix2::from_columns(&[q - p, r - p]) * flat.try_inverse()?;
        // The smaller singular value.
        let (squares, twice) = (slopes.norm_squared(), 2.0 * slopes.determinant().abs());
        let density = ((squares + twice).sqrt() - (squares - twice).max(0.0).sqrt()) / 2.0;
        density.is_finite().then_some([density, area])
    })
}
