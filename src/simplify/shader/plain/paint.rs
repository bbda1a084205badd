//! Moves a material's base colour into a mesh's vertex colours, by least squares over its surface.

use nalgebra::{Vector2, Vector3};

use crate::asset::{Asset, Factor, Geometry, Layer, Map, MapKind, Material, Model};

/// About how many points of a part are read, beyond one in each triangle.
const POINTS: f32 = 8192.0;
/// Each sweep sharpens the weighted means that the fit starts from. A few leave no ringing.
const SWEEPS: usize = 3;

/// For each material, whether it may be painted. All variants share a primitive's vertex colours.
pub fn paintable(asset: &Asset) -> Vec<bool> {
    // An engine without specular-glossiness draws a fallback, which has a colour of its own.
    let may =
        |it: &Material| it.is_fully_shaded() && !it.layers.contains(&Layer::SpecularGlossiness);
    let mut all = Vec::from_iter(asset.materials.iter().map(may));
    let varying =
        asset.model.parts.iter().filter(|part| part.materials().any(|it| it != part.material));
    varying.flat_map(|part| part.materials()).for_each(|material| all[material] = false);
    all
}

/// `wanted` says of each of `sources` whether its parts are painted.
pub fn painted(mut model: Model, sources: &[Material], wanted: &[bool]) -> Model {
    for part in model.parts.iter_mut().filter(|part| wanted[part.material]) {
        let source = &sources[part.material];
        let fitted = source.map(MapKind::BaseColor).map(|map| fit(&part.geometry, map));
        let factor = Vector3::from(source.vector(Factor::BaseColor));
        for (at, vertex) in part.geometry.vertices.iter_mut().enumerate() {
            let own = Vector3::from_row_slice(&vertex.color[..3]).component_mul(&factor);
            let color = fitted.as_ref().map_or(own, |all| own.component_mul(&all[at]));
            vertex.color = color.map(|it| it.clamp(0.0, 1.0)).push(1.0).into();
        }
    }
    model
}

/// The colours that come nearest to the map when they are interpolated.
fn fit(geometry: &Geometry, map: &Map) -> Vec<Vector3<f32>> {
    let area = |face: &[u32; 3]| {
        let [a, b, c] =
            face.map(|it| Vector3::from(geometry.vertices[it as usize].position).cast::<f64>());
        (b - a).cross(&(c - a)).norm()
    };
    let whole = geometry.faces().iter().map(area).sum::<f64>().max(f64::MIN_POSITIVE);
    // Each face with its share of the area, which is never quite nothing.
    let faces = Vec::from_iter(
        geometry
            .faces()
            .iter()
            .map(|face| (face.map(|it| it as usize), (area(face) / whole) as f32 + 1e-12)),
    );
    let (mut moments, mut masses) =
        (vec![Vector3::zeros(); geometry.vertices.len()], vec![0.0; geometry.vertices.len()]);
    for &(face, share) in &faces {
        let uvs = face.map(|it| Vector2::from(map.coordinates(geometry.vertices[it].uv)));
        for (corner, moment) in
            face.into_iter().zip(face_moments(map, uvs, (share * POINTS).sqrt() as usize + 1))
        {
            moments[corner] += moment * share;
            masses[corner] += share / 3.0;
        }
    }
    let mut colors =
        Vec::from_iter(moments.iter().zip(&masses).map(|(moment, &mass)| moment / mass));
    for _ in 0..SWEEPS {
        let mut residuals = moments.clone();
        for &(face, share) in &faces {
            let sum: Vector3<f32> = face.iter().map(|&it| colors[it]).sum();
            face.into_iter().for_each(|it| residuals[it] -= (sum + colors[it]) * (share / 12.0));
        }
        for ((color, residual), &mass) in colors.iter_mut().zip(residuals).zip(&masses) {
            *color = (*color + residual / mass).map(|it| it.clamp(0.0, 1.0));
        }
    }
    colors
}

/// For each corner, the mean over the face of the map times that corner's weight. The face is read
/// at the centres of the triangles that `cuts` cuts along each edge make.
fn face_moments(map: &Map, [a, b, c]: [Vector2<f32>; 3], cuts: usize) -> [Vector3<f32>; 3] {
    let ((width, height), count) = (map.texture.levels[0].dimensions(), (cuts * cuts) as f32);
    let texels = (b - a).perp(&(c - a)).abs() / 2.0 * width as f32 * height as f32;
    // A level finer than the points are apart, so that little bleeds in from other islands.
    let level = ((texels / count).log2() / 2.0 - 1.0).max(0.0);
    let mut moments = [Vector3::zeros(); 3];
    for (row, column) in (0..cuts).flat_map(|row| (0..cuts).map(move |column| (row, column))) {
        let centre = [row, column].map(|it| (it as f32 + 1.0 / 3.0) / cuts as f32);
        let [u, v] = if row + column < cuts { centre } else { centre.map(|it| 1.0 - it) };
        let color =
            map.texture.sample(&map.sampler, (a + (b - a) * u + (c - a) * v).into(), level).xyz();
        moments
            .iter_mut()
            .zip([1.0 - u - v, u, v])
            .for_each(|(moment, weight)| *moment += color * (weight / count));
    }
    moments
}
