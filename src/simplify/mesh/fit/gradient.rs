//! One view's filtered image, and how its difference from a target changes with each vertex.
//!
//! Attributes have their derivatives by the chain rule. For positions, every two neighbouring
//! samples are taken to have a small edge between them that moves with the nearer one, which covers
//! silhouettes, cut-outs and sliding texture alike (Pidhorskyi et al., "Rasterized Edge Gradients",
//! 2024). Each derivative comes with an estimate of the curvature, for a Gauss-Newton step.

use nalgebra::{Matrix2, Vector2, Vector3};
use wide::f32x8;

use super::look::{COVERAGE, Features, Shade, color_of, normal_of};
use super::stencil::Stencil;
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
    /// By [`Shade::by_own`].
    own: Features,
    own_curvature: Features,
    /// Two derivatives, and the three numbers of their curvature.
    uv: f32x8,
}

impl Pull {
    /// `None` if no sample has met it.
    pub fn attributes(&self) -> Option<AttributePull> {
        let ([u, v, uu, uv, vv, ..], normal_curvature) =
            (self.uv.to_array(), normal_of(self.own_curvature).x);
        (normal_curvature > 0.0).then(|| AttributePull {
            normal: normal_of(self.own),
            normal_curvature,
            uv: Vector2::new(u, v),
            uv_curvature: Matrix2::new(uu, uv, uv, vv),
            color: color_of(self.own),
            color_curvature: color_of(self.own_curvature),
        })
    }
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
    pub fn add(&mut self, other: &Self) {
        self.normal += other.normal;
        self.normal_curvature += other.normal_curvature;
        self.uv += other.uv;
        self.uv_curvature += other.uv_curvature;
        self.color += other.color;
        self.color_curvature += other.color_curvature;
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

    /// Shades the samples of a row that see something.
    #[inline(always)]
    fn shade_row(&self, y: usize, mut take: impl FnMut(usize, Sample)) {
        let (Raster { side, faces, .. }, vertices) = (self.raster, &self.sheet.vertices);
        let mut x = 0;
        for run in faces[y * side..][..*side].chunk_by(|a, b| a == b) {
            if let Some(face) = self.sheet.faces.get(run[0] as usize) {
                let ([a, b, c], plane) = (face.corners, self.raster.plane(face));
                let (corners, look) = (
                    [&vertices[a as usize], &vertices[b as usize], &vertices[c as usize]],
                    &self.stencil.looks[face.material],
                );
                for x in x..x + run.len() {
                    let weights = plane.weights(x as f32 + 0.5, y as f32 + 0.5);
                    take(x, Sample { shade: look.shade(corners, weights, plane.side), weights });
                }
            }
            x += run.len();
        }
    }

    /// For each sample of a row, its pixel.
    fn columns(&self) -> Vec<usize> {
        (0..self.raster.side).map(|x| x / self.rate).collect()
    }

    /// The mean features of each pixel.
    pub fn image(&self) -> Vec<Features> {
        let (rate, pixels, columns) = (self.rate, self.pixels(), self.columns());
        let (mut image, share) =
            (vec![Features::ZERO; pixels * pixels], 1.0 / (rate * rate) as f32);
        for y in 0..self.raster.side {
            let row = &mut image[y / rate * pixels..][..pixels];
            self.shade_row(y, |x, sample| row[columns[x]] += sample.shade.features * share);
        }
        image
    }

    /// Adds each vertex's pull to `pulls`, as if every pixel lacked `pressure` more coverage than it
    /// does. Returns the pixels that the image covers.
    pub fn pull(&self, target: &[Features], pressure: f32, pulls: &mut [Pull]) -> f32 {
        let (side, rate, pixels, faces) =
            (self.raster.side, self.rate, self.pixels(), &self.raster.faces);
        let (share, columns, mut covered) = (1.0 / (rate * rate) as f32, self.columns(), 0);
        let pressure = Features::from(std::array::from_fn::<_, 8, _>(|at| {
            if at == COVERAGE { pressure } else { 0.0 }
        }));
        // One more row than a band has, so that the last of the band before is still there.
        let ring = BLOCK * rate + 1;
        let (mut samples, mut residuals) =
            (vec![Sample::default(); ring * side], Vec::with_capacity(target.len()));
        for first in (0..pixels).step_by(BLOCK) {
            let rows = first..(first + BLOCK).min(pixels);
            let sample_rows = rows.start * rate..rows.end * rate;
            residuals.extend(
                target[rows.start * pixels..rows.end * pixels].iter().map(|&it| -it - pressure),
            );
            for y in sample_rows.clone() {
                let (row, pixel_row) = (
                    &mut samples[y % ring * side..][..side],
                    &mut residuals[y / rate * pixels..][..pixels],
                );
                self.shade_row(y, |x, sample| {
                    pixel_row[columns[x]] += sample.shade.features * share;
                    row[x] = sample;
                    covered += 1;
                });
            }
            add_coarse(&mut residuals[rows.start * pixels..], pixels);

            for y in sample_rows {
                let row = |y: usize| {
                    (
                        y,
                        &faces[y * side..][..side],
                        &samples[y % ring * side..][..side],
                        &residuals[y / rate * pixels..][..pixels],
                    )
                };
                let (here, above) = (row(y), row(y.saturating_sub(1)));
                for x in 0..side {
                    let left = x.saturating_sub(1);
                    if here.1[x] & here.1[left] & above.1[x] == NOTHING {
                        continue;
                    }
                    let spot = Spot::at(here, x, &columns);
                    self.pull_attributes(&spot, share, pulls);
                    self.pull_edge([&Spot::at(here, left, &columns), &spot], 0, share, pulls);
                    self.pull_edge([&Spot::at(above, x, &columns), &spot], 1, share, pulls);
                }
            }
        }
        covered as f32 * share
    }

    #[inline(always)]
    fn pull_attributes(&self, spot: &Spot, share: f32, pulls: &mut [Pull]) {
        let Some(face) = self.sheet.faces.get(spot.face as usize) else { return };
        let (Shade { by_uv: [u, v], by_own, .. }, residual) = (spot.sample.shade, *spot.residual);
        let uv = f32x8::from([
            dot(residual, u),
            dot(residual, v),
            dot(u, u),
            dot(u, v),
            dot(v, v),
            0.0,
            0.0,
            0.0,
        ]);
        let (own, own_curvature) = (residual * by_own, by_own * by_own);
        // Curvature is shared out by weight, not by its square, so that the steps of a face's three
        // corners together do not overshoot.
        for at in 0..3 {
            let (pull, weight) = (
                &mut pulls[face.corners[at] as usize],
                f32x8::splat(spot.sample.weights[at] * share),
            );
            pull.own += own * weight;
            pull.own_curvature += own_curvature * weight;
            pull.uv += uv * weight;
        }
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
        let (u, v) = (by_uv.x, by_uv.y);
        let pull = f32x8::from([
            u * slope,
            v * slope,
            u * u * curvature,
            u * v * curvature,
            v * v * curvature,
            0.0,
            0.0,
            0.0,
        ]);
        (0..3).for_each(|at| pulls[face.corners[at] as usize].uv += pull * weights[at]);
    }

    #[inline(always)]
    fn pull_edge(&self, [a, b]: [&Spot; 2], axis: usize, share: f32, pulls: &mut [Pull]) {
        let nearness =
            |spot: &Spot| self.raster.nearness[spot.place[1] * self.raster.side + spot.place[0]];
        let (nearer, towards) = if nearness(a) > nearness(b) { (a, 0.5) } else { (b, -0.5) };
        let Some(face) = self.sheet.faces.get(nearer.face as usize) else { return };
        let seen = |spot: &Spot| {
            if spot.face == NOTHING { Features::ZERO } else { spot.sample.shade.features }
        };
        let contrast = seen(a) - seen(b);
        let (slope, curvature) = (
            0.5 * dot(*a.residual + *b.residual, contrast) * share,
            dot(contrast, contrast) * share,
        );
        let mut weights = nearer.sample.weights;
        if a.face != b.face {
            // The two edges of something one sample wide must pull on different corners, or it
            // could never widen.
            let mut place =
                Vector2::new(nearer.place[0] as f32 + 0.5, nearer.place[1] as f32 + 0.5);
            place[axis] += towards;
            weights = self.raster.plane(face).weights(place.x, place.y);
            place[axis] += towards;
            if self.stencil.looks[face.material].has_holes() && self.raster.contains(face, place) {
                self.pull_cut(face, weights, axis, [slope, curvature], pulls);
            }
        }
        for at in 0..3 {
            let pull = &mut pulls[face.corners[at] as usize];
            pull.screen[axis] += slope * weights[at];
            pull.screen_curvature[axis] += curvature * weights[at];
        }
    }
}

/// A sample in its image.
struct Spot<'a> {
    place: [usize; 2],
    face: u32,
    /// Stale where the raster has nothing.
    sample: &'a Sample,
    /// That of its pixel.
    residual: &'a Features,
}

impl<'a> Spot<'a> {
    /// In a row, which has its number, its faces, its samples and its pixels' residuals.
    #[inline(always)]
    fn at(
        (y, faces, samples, residuals): (usize, &[u32], &'a [Sample], &'a [Features]),
        x: usize,
        columns: &[usize],
    ) -> Self {
        Self {
            place: [x, y],
            face: faces[x],
            sample: &samples[x],
            residual: &residuals[columns[x]],
        }
    }
}

#[inline(always)]
fn dot(a: Features, b: Features) -> f32 {
    let [low, high]: [wide::f32x4; 2] = bytemuck::cast(a * b);
    (low + high).reduce_add()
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
                .for_each(|it| *it = (*it + mean) * (1.0 + COARSE_WEIGHT).recip());
        }
    }
}
