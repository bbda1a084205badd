//! One view's filtered image, and how its difference from a target changes with each vertex.
//!
//! Attributes have their derivatives by the chain rule. For positions, every two neighbouring
//! samples are taken to have a small edge between them that moves with the nearer one, which covers
//! silhouettes, cut-outs and sliding texture alike (Pidhorskyi et al., "Rasterized Edge Gradients",
//! 2024). Each derivative comes with an estimate of the curvature, for a Gauss-Newton step.

use nalgebra::{Matrix2, Vector2, Vector3};

use super::look::{Features, Shade, Stencil, color_of, normal_of};
use crate::simplify::mesh::raster::{NOTHING, Raster};
use crate::simplify::mesh::sheet::{Face, Sheet};

/// The image is worked through in bands of this many pixel rows, which stay in the cache. The
/// squares of that side make a second, coarse image, which keeps the coverage of what cannot be
/// matched pixel for pixel, such as leaves.
const BLOCK: usize = 4;
const COARSE_WEIGHT: f32 = 1.0;

/// Half the derivative of the squared difference, and its curvature.
#[derive(Clone, Copy, Default)]
pub struct Pull {
    /// Along the screen's two axes, in samples.
    pub screen: Vector2<f32>,
    pub screen_curvature: Vector2<f32>,
    pub attributes: AttributePull,
}

#[derive(Clone, Copy, Default)]
pub struct AttributePull {
    pub normal: Vector3<f32>,
    pub normal_curvature: f32,
    pub uv: Vector2<f32>,
    pub uv_curvature: Matrix2<f32>,
    pub color: Vector3<f32>,
    pub color_curvature: Vector3<f32>,
}

impl AttributePull {
    pub fn add(&mut self, other: &Self, weight: f32) {
        self.normal += other.normal * weight;
        self.normal_curvature += other.normal_curvature * weight;
        self.uv += other.uv * weight;
        self.uv_curvature += other.uv_curvature * weight;
        self.color += other.color * weight;
        self.color_curvature += other.color_curvature * weight;
    }
}

#[derive(Clone, Copy, Default)]
struct Sample {
    shade: Shade,
    weights: Vector3<f32>,
}

/// A sheet that has been rasterised for one view.
pub struct Shot<'a> {
    pub sheet: &'a Sheet,
    pub raster: &'a Raster,
    pub stencil: &'a Stencil<'a>,
    /// Samples along each side of a pixel.
    pub rate: usize,
}

impl Shot<'_> {
    fn pixels(&self) -> usize {
        self.raster.side / self.rate
    }

    fn sample(&self, x: usize, y: usize) -> Option<Sample> {
        let face = self.sheet.faces.get(self.raster.faces[y * self.raster.side + x] as usize)?;
        let weights = self.raster.weights(face, x, y);
        let corners = face.corners.map(|corner| &self.sheet.vertices[corner as usize]);
        let shade = self.stencil.looks[face.material].shade(
            corners,
            weights,
            self.raster.area(face).signum(),
        );
        Some(Sample { shade, weights })
    }

    /// The mean features of each pixel.
    pub fn image(&self) -> Vec<Features> {
        let (side, rate, pixels) = (self.raster.side, self.rate, self.pixels());
        let mut image = vec![Features::ZERO; pixels * pixels];
        for (x, y) in (0..side).flat_map(|y| (0..side).map(move |x| (x, y))) {
            if let Some(sample) = self.sample(x, y) {
                image[y / rate * pixels + x / rate] += sample.shade.features / (rate * rate) as f32;
            }
        }
        image
    }

    /// Adds each vertex's pull to `pulls`, as if every pixel lacked `pressure` more coverage than it
    /// does. Returns the pixels that the image covers.
    pub fn pull(&self, target: &[Features], pressure: f32, pulls: &mut [Pull]) -> f32 {
        let (side, rate, pixels) = (self.raster.side, self.rate, self.pixels());
        let share = 1.0 / (rate * rate) as f32;

        // One more row than a band has, so that the last of the band before is still there.
        let ring = BLOCK * rate + 1;
        let mut samples = vec![Sample::default(); ring * side];
        let mut residuals = target.to_vec();
        let pressure = Features::from([pressure, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let column: Vec<usize> = (0..side).map(|x| x / rate).collect();
        for first in (0..pixels).step_by(BLOCK) {
            let rows = first..(first + BLOCK).min(pixels);
            let sample_rows = rows.start * rate..rows.end * rate;
            residuals[rows.start * pixels..rows.end * pixels]
                .iter_mut()
                .for_each(|it| *it = -*it - pressure);
            for y in sample_rows.clone() {
                let (row, pixel_row) = (y % ring * side, y / rate * pixels);
                for x in 0..side {
                    if let Some(sample) = self.sample(x, y) {
                        residuals[pixel_row + column[x]] += sample.shade.features * share;
                        samples[row + x] = sample;
                    }
                }
            }
            add_coarse(&mut residuals[rows.start * pixels..rows.end * pixels], pixels);

            for y in sample_rows {
                let rows_of = |y: usize| (y * side, y % ring * side, y / rate * pixels);
                let (here, above) = (rows_of(y), rows_of(y.saturating_sub(1)));
                let at = |(row, ring_row, pixel_row): (usize, usize, usize), x: usize| Spot {
                    index: row + x,
                    sample: &samples[ring_row + x],
                    residual: residuals[pixel_row + column[x]],
                };
                let faces = &self.raster.faces;
                for x in 0..side {
                    let left = x.saturating_sub(1);
                    if faces[here.0 + x] & faces[here.0 + left] & faces[above.0 + x] == NOTHING {
                        continue;
                    }
                    self.pull_attributes(&at(here, x), share, pulls);
                    self.pull_edge([at(here, left), at(here, x)], 0, share, pulls);
                    self.pull_edge([at(above, x), at(here, x)], 1, share, pulls);
                }
            }
        }
        self.raster.faces.iter().filter(|&&face| face != NOTHING).count() as f32 * share
    }

    /// The vertices that a sample depends on, with their weights.
    fn corners(&self, spot: &Spot) -> impl Iterator<Item = (usize, f32)> {
        let face = self.sheet.faces.get(self.raster.faces[spot.index] as usize);
        let weights = spot.sample.weights;
        face.into_iter()
            .flat_map(move |face| [0, 1, 2].map(|at| (face.corners[at] as usize, weights[at])))
    }

    fn pull_attributes(&self, spot: &Spot, share: f32, pulls: &mut [Pull]) {
        let Shade { by_uv: [u, v], by_color, by_normal, .. } = spot.sample.shade;
        let dot = |a: Features, b: Features| (a * b).reduce_add();
        let pull = AttributePull {
            normal: normal_of(spot.residual) * by_normal,
            normal_curvature: by_normal * by_normal,
            uv: Vector2::new(dot(spot.residual, u), dot(spot.residual, v)),
            uv_curvature: Matrix2::new(dot(u, u), dot(u, v), dot(u, v), dot(v, v)),
            color: color_of(spot.residual).component_mul(&by_color),
            color_curvature: by_color.component_mul(&by_color),
        };
        // Curvature is shared out by weight, not by its square, so that the steps of a face's three
        // corners together do not overshoot.
        self.corners(spot)
            .for_each(|(vertex, weight)| pulls[vertex].attributes.add(&pull, weight * share));
    }

    /// An edge that a mask cuts into a face also moves with the face's UVs, the other way.
    fn pull_cut(
        &self,
        face: &Face,
        weights: Vector3<f32>,
        axis: usize,
        [slope, curvature]: [f32; 2],
        pulls: &mut [Pull],
    ) {
        let set = self.stencil.looks[face.material].fitted_set;
        let [a, b, c] =
            face.corners.map(|it| Vector2::from(self.sheet.vertices[it as usize].uv[set]));
        let [p, q, r] = self.raster.corners(face).map(|it| it[axis]);
        let Some(inverse) = Matrix2::from_columns(&[b - a, c - a]).try_inverse() else { return };
        let by_uv = -inverse.tr_mul(&Vector2::new(q - p, r - p));
        for (&vertex, weight) in face.corners.iter().zip(&weights) {
            let pull = &mut pulls[vertex as usize].attributes;
            pull.uv += by_uv * (slope * weight);
            pull.uv_curvature += by_uv * by_uv.transpose() * (curvature * weight);
        }
    }

    fn pull_edge(&self, spots: [Spot; 2], axis: usize, share: f32, pulls: &mut [Pull]) {
        let [a, b] = &spots;
        let seen = |spot: &Spot| {
            if self.raster.faces[spot.index] == NOTHING {
                Features::ZERO
            } else {
                spot.sample.shade.features
            }
        };
        let contrast = seen(a) - seen(b);
        let slope = 0.5 * ((a.residual + b.residual) * contrast).reduce_add() * share;
        let curvature = (contrast * contrast).reduce_add() * share;
        let (nearer, towards) = if self.raster.nearness[a.index] > self.raster.nearness[b.index] {
            (a, 0.5)
        } else {
            (b, -0.5)
        };
        let Some(face) = self.sheet.faces.get(self.raster.faces[nearer.index] as usize) else {
            return;
        };
        let mut weights = nearer.sample.weights;
        if self.raster.faces[a.index] != self.raster.faces[b.index] {
            // The two edges of something one sample wide must pull on different corners, or it
            // could never widen.
            let mut place =
                Vector2::new(nearer.index % self.raster.side, nearer.index / self.raster.side)
                    .map(|it| it as f32 + 0.5);
            place[axis] += towards;
            weights = self.raster.weights_at(face, place);
            place[axis] += towards;
            if self.stencil.looks[face.material].has_holes() && self.raster.contains(face, place) {
                self.pull_cut(face, weights, axis, [slope, curvature], pulls);
            }
        }

        for (&vertex, weight) in face.corners.iter().zip(&weights) {
            pulls[vertex as usize].screen[axis] += slope * weight;
            pulls[vertex as usize].screen_curvature[axis] += curvature * weight;
        }
    }
}

/// A sample in its image.
struct Spot<'a> {
    index: usize,
    /// Stale where the raster has nothing.
    sample: &'a Sample,
    /// That of its pixel.
    residual: Features,
}

/// Blends each block's mean residual into those of its pixels.
fn add_coarse(band: &mut [Features], pixels: usize) {
    for first in (0..pixels).step_by(BLOCK) {
        let columns = first..(first + BLOCK).min(pixels);
        let sum: Features = band.chunks(pixels).flat_map(|row| &row[columns.clone()]).sum();
        let mean = sum * (COARSE_WEIGHT / (BLOCK * BLOCK) as f32);
        for row in band.chunks_mut(pixels) {
            row[columns.clone()]
                .iter_mut()
                .for_each(|it| *it = (*it + mean) / (1.0 + COARSE_WEIGHT));
        }
    }
}
