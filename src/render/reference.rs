//! The supersampled source at one size, and a level's error against it.

use std::ops::Range;

use super::metric::Picture;
use super::renderer::{Drawable, Renderer, Sampling};
use crate::error::Result;
use crate::scene::{Camera, Framing, View};

pub const SUPERSAMPLED: Sampling = Sampling::Grid(4);

pub struct Reference {
    pub cameras: Vec<Camera>,
    pictures: Vec<Picture>,
    /// For each view, the source's own mean square difference: what aliasing alone adds.
    floors: Vec<f64>,
}

impl Reference {
    pub fn new(
        renderer: &Renderer,
        source: Drawable,
        views: &[View],
        framing: Framing,
    ) -> Result<Self> {
        let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
        let pictures = renderer.draw(source, &cameras, SUPERSAMPLED);
        let mut reference = Self { floors: vec![0.0; cameras.len()], cameras, pictures };
        for views in reference.batches() {
            let floors = reference.mean_squares(renderer, source, views.clone())?;
            for (floor, measured) in reference.floors[views].iter_mut().zip(floors) {
                // Where the source itself has a NaN pixel, every level's error is infinite too.
                *floor = measured.filter(|floor| floor.is_finite()).unwrap_or(0.0);
            }
        }
        Ok(reference)
    }

    pub fn measure(&self, renderer: &Renderer, level: Drawable) -> Result<Measurement> {
        self.measure_until(renderer, level, |_| false)
    }

    /// Measures a few views at a time, and stops early once `settled` by what it has.
    pub fn measure_until(
        &self,
        renderer: &Renderer,
        level: Drawable,
        settled: impl Fn(&Measurement) -> bool,
    ) -> Result<Measurement> {
        let mut measurement = Measurement::default();
        for views in self.batches() {
            let seen = self
                .mean_squares(renderer, level, views.clone())?
                .into_iter()
                .zip(&self.floors[views]);
            measurement
                .excess
                .extend(seen.filter_map(|(mean_square, floor)| Some(mean_square? - floor)));
            if settled(&measurement) {
                break;
            }
        }
        Ok(measurement)
    }

    fn batches(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.cameras.len();
        let size = (count / 5).max(4);
        (0..count).step_by(size).map(move |start| start..count.min(start + size))
    }

    /// `None` for a view in which nothing shows.
    fn mean_squares(
        &self,
        renderer: &Renderer,
        level: Drawable,
        views: Range<usize>,
    ) -> Result<Vec<Option<f64>>> {
        let drawn = renderer.draw(level, &self.cameras[views.clone()], Sampling::Multisampled);
        let differences = renderer.differences(&drawn, &self.pictures[views])?;

        Ok(differences.iter().map(|it| it.shows().then(|| it.mean_square())).collect())
    }
}

/// A level's error, view by view.
#[derive(Clone, Debug, Default)]
pub struct Measurement {
    /// Squared difference less squared floor. Negative where the level aliases less.
    excess: Vec<f64>,
}

impl Measurement {
    pub fn error(&self) -> f64 {
        self.bound(0.0)
    }

    /// The error, moved by so many standard errors of its mean over the views.
    pub fn bound(&self, standard_errors: f64) -> f64 {
        let count = self.excess.len() as f64;
        let mean = self.excess.iter().sum::<f64>() / count.max(1.0);
        if !mean.is_finite() {
            return f64::INFINITY;
        }
        let squares: f64 = self.excess.iter().map(|it| (it - mean).powi(2)).sum();
        (mean + standard_errors * (squares / (count * (count - 1.0)).max(1.0)).sqrt())
            .max(0.0)
            .sqrt()
    }

    pub fn views(&self) -> usize {
        self.excess.len()
    }

    pub fn worst_view(&self) -> f64 {
        self.excess.iter().copied().fold(0.0, f64::max).sqrt()
    }
}
