//! The supersampled source at one size, and a level's error against it.

use std::ops::Range;

use super::frame::Drawable;
use super::metric::{Difference, Picture, Texel};
use super::renderer::{Renderer, Sampling};
use crate::error::Result;
use crate::scene::{Camera, Framing, View};

pub const SUPERSAMPLED: Sampling = Sampling::Grid(4);

pub struct Reference {
    pub cameras: Vec<Camera>,
    pictures: Vec<Picture>,
    /// For each view, the source's own difference: what aliasing alone adds.
    floors: Vec<Difference>,
}

/// A reference on its way from one device to another.
pub struct Portable {
    cameras: Vec<Camera>,
    pictures: Vec<Vec<Texel>>,
    floors: Vec<Difference>,
}

impl Portable {
    pub fn upload(self, renderer: &Renderer) -> Reference {
        let Self { cameras, pictures, floors } = self;
        let upload = |(pixels, camera): (Vec<_>, &Camera)| Picture {
            view: renderer.gpu.texture(
                [camera.side; 2],
                Picture::FORMAT,
                bytemuck::cast_slice(&pixels),
            ),
        };
        Reference {
            pictures: pictures.into_iter().zip(&cameras).map(upload).collect(),
            cameras,
            floors,
        }
    }
}

impl Reference {
    pub fn download(self, renderer: &Renderer) -> Result<Portable> {
        let pictures =
            self.pictures.into_iter().map(|it| it.texels(&renderer.gpu)).collect::<Result<_>>()?;
        Ok(Portable { pictures, cameras: self.cameras, floors: self.floors })
    }

    pub fn new(
        renderer: &Renderer,
        source: Drawable,
        views: &[View],
        framing: Framing,
    ) -> Result<Self> {
        let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
        let pictures = renderer.draw(source, &cameras, SUPERSAMPLED);
        let mut reference = Self { floors: Vec::new(), cameras, pictures };
        for views in reference.batches() {
            reference.floors.extend(reference.differences(renderer, source, views)?);
        }
        Ok(reference)
    }

    /// Of one view, whose `plain` picture of the source is at hand.
    pub fn beside(
        renderer: &Renderer,
        source: Drawable,
        camera: &Camera,
        plain: &Picture,
    ) -> Result<Self> {
        let cameras = vec![camera.clone()];
        let pictures = renderer.draw(source, &cameras, SUPERSAMPLED);
        let floors = renderer.differences(std::slice::from_ref(plain), &pictures)?;
        Ok(Self { cameras, pictures, floors })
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
            let seen = self.differences(renderer, level, views.clone())?.into_iter();
            seen.zip(&self.floors[views]).for_each(|(level, &floor)| measurement.add(level, floor));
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

    fn differences(
        &self,
        renderer: &Renderer,
        level: Drawable,
        views: Range<usize>,
    ) -> Result<Vec<Difference>> {
        let drawn = renderer.draw(level, &self.cameras[views.clone()], Sampling::Multisampled);
        renderer.differences(&drawn, &self.pictures[views])
    }
}

/// A level's error, view by view.
#[derive(Clone, Debug, Default)]
pub struct Measurement {
    /// Squared difference less squared floor. Negative where the level aliases less.
    excess: Vec<f64>,
}

impl Measurement {
    /// Adds a view, by the level's difference from the reference and the source's.
    pub fn add(&mut self, level: Difference, source: Difference) {
        // Where the source itself has a NaN pixel, every level's error is infinite too.
        let floor = Some(source.mean_square()).filter(|floor| floor.is_finite()).unwrap_or(0.0);
        self.excess.extend(level.shows().then(|| level.mean_square() - floor));
    }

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

    /// How far the worst quarter of the views lie above the next one in the mean, as a squared error. The worst of
    /// another sample differs from this one's by about as much.
    pub fn tail(&self) -> f64 {
        let mut sorted = self.excess.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let (worst, rest) = sorted.split_at(sorted.len() / 4);
        worst.iter().map(|it| (it - rest[0]) / worst.len() as f64).sum()
    }

    /// Its error over that of another, on the views that both have. `None` unless both have an error there.
    pub fn against(&self, other: &Self) -> Option<f64> {
        let pairs = self.excess.iter().zip(&other.excess);
        let [own, others] = pairs.fold([0.0; 2], |[a, b], (own, other)| [a + own, b + other]);
        (own > 0.0 && others > 0.0).then(|| (own / others).sqrt())
    }

    pub fn views(&self) -> usize {
        self.excess.len()
    }

    pub fn worst_view(&self) -> f64 {
        self.excess.iter().copied().fold(0.0, f64::max).sqrt()
    }
}

#[test]
fn the_tail_is_of_the_worst_views_alone_even_if_they_have_no_error() {
    let excess = vec![-6.0, -90.0, -1.0, -7.0, -3.0, -50.0, -8.0, -9.0];
    assert_eq!(Measurement { excess }.tail(), 4.0);
    assert_eq!([vec![], vec![1.0]].map(|excess| Measurement { excess }.tail()), [0.0; 2]);
}
