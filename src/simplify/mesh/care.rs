//! How much work a simplification is given.

use crate::scene::Quality;

#[derive(Clone, Copy, Debug)]
pub struct Care {
    /// Samples in all the images that a stage scores on: so many for each triangle, within limits. With
    /// none, quadrics alone order the collapses.
    pub scored: Option<Samples>,
    /// The same for the images that it fits to.
    pub fitted: Samples,
    /// How many of a point's edges the image chooses between.
    pub shortlist: usize,
    /// A stage ends at this share of its triangles. Longer ones let the mesh fit their few views.
    pub stage_share: f64,
    /// Quadrics alone, with no fit, take a mesh down to this many triangles for each pixel of the square
    /// around it.
    pub blind_per_pixel: f64,
    /// The views that find what can be seen at all. With 320, neighbours are 11 degrees apart, so a hole five
    /// times as deep as it is wide shows its bottom to one of them.
    pub exposure_views: usize,
    /// A chain's candidates are this share of their triangles apart. Each costs the search time.
    pub spacing: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Samples {
    pub per_triangle: f64,
    pub limits: [f64; 2],
    /// The fewest and the most that they are spread over.
    pub views: [f64; 2],
}

const SCORED: Samples =
    Samples { per_triangle: 60.0, limits: [0.45e6, 1.3e6], views: [12.0, 28.0] };
const FITTED: Samples = Samples { per_triangle: 400.0, limits: [1.5e6, 5e6], views: [36.0, 144.0] };

impl Care {
    /// For one mesh with a given count.
    pub const FINAL: Self = Self {
        scored: Some(SCORED),
        fitted: FITTED,
        shortlist: 3,
        stage_share: 0.6,
        blind_per_pixel: 0.5,
        exposure_views: 320,
        spacing: 0.025,
    };

    pub fn of_chain(quality: Quality) -> Self {
        let draft = Self {
            scored: None,
            fitted: Samples { views: [18.0, 48.0], ..FITTED.times(0.3) },
            shortlist: 2,
            stage_share: 0.45,
            blind_per_pixel: 0.25,
            exposure_views: 80,
            spacing: 0.06,
        };
        // Most of a chain's stages have few triangles, which gain little from more samples.
        let scored = Samples { limits: [0.2e6, SCORED.limits[1]], ..SCORED };
        let normal = Self { scored: Some(scored), shortlist: 2, ..Self::FINAL };
        quality.of([draft, normal, Self { stage_share: 0.7, ..Self::FINAL.times(2.0) }])
    }

    /// With so many times the samples.
    pub fn times(self, factor: f64) -> Self {
        Self {
            scored: self.scored.map(|it| it.times(factor)),
            fitted: self.fitted.times(factor),
            ..self
        }
    }
}

impl Samples {
    fn times(self, factor: f64) -> Self {
        Self {
            per_triangle: self.per_triangle * factor,
            limits: self.limits.map(|it| it * factor),
            ..self
        }
    }

    pub fn count(self, triangles: usize) -> f64 {
        (triangles as f64 * self.per_triangle).clamp(self.limits[0], self.limits[1])
    }
}
