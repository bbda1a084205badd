//! Chooses levels. Hysteresis and fading only ever delay a simpler level, so its error bound holds.

use crate::bundle::Manifest;

/// At a level's own distance, rounding must not decide for the one before.
const ROUNDING: f64 = 1e-9;

/// How one instance is seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sight {
    /// From the camera to the instance's [centre](Manifest::center), in the world's units.
    pub distance: f64,
    /// Vertical, in degrees.
    pub field_of_view: f64,
    /// In pixels.
    pub screen_height: f64,
    /// The instance's largest scale factor.
    pub scale: f64,
}

impl Sight {
    /// Of an instance at the source's size.
    pub fn new(distance: f64, field_of_view: f64, screen_height: f64) -> Self {
        Self { distance, field_of_view, screen_height, scale: 1.0 }
    }
}

/// Two neighbouring levels, and how far the nearer has given way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fade {
    /// The nearer. Outside a fade it is `to`.
    pub from: usize,
    /// The farther.
    pub to: usize,
    /// The share of `to`, from 0 to 1: a transition's `lod_blend`, or a dither's threshold.
    pub weight: f64,
}

impl Manifest {
    /// The diameter of the bounding sphere on screen. It is infinite from inside, and for a sight
    /// that makes no sense, which both give the source.
    pub fn pixels(&self, sight: Sight) -> f64 {
        let radius = self.radius * sight.scale.abs();
        let tangent = radius / (sight.distance * sight.distance - radius * radius).sqrt();
        let pixels = tangent / (sight.field_of_view.to_radians() / 2.0).tan() * sight.screen_height;
        if pixels >= 0.0 { pixels } else { f64::INFINITY }
    }

    fn level_for(&self, pixels: f64) -> usize {
        self.levels.iter().rposition(|level| level.pixels * (1.0 + ROUNDING) >= pixels).unwrap_or(0)
    }

    /// The level to draw. An instance keeps the level that it had `before` until it is smaller than
    /// the next needs by the share `hysteresis`, such as 0.1, so that it does not flicker.
    pub fn select(&self, sight: Sight, before: Option<usize>, hysteresis: f64) -> usize {
        let pixels = self.pixels(sight);
        let (simplest, delayed) =
            (self.level_for(pixels), self.level_for(pixels / remaining(hysteresis)));
        before.map_or(simplest, |level| level.max(delayed).min(simplest))
    }

    /// The levels to draw, if each fades in while the instance shrinks by the share `width`, such as
    /// 0.15. A fade ends before the next begins.
    pub fn fade(&self, sight: Sight, width: f64) -> Fade {
        let pixels = self.pixels(sight);
        let to = self.level_for(pixels);
        let size = |level: usize| self.levels.get(level).map_or(0.0, |it| it.pixels);
        let (start, end) = (size(to), (size(to) * remaining(width)).max(size(to + 1)));
        match to > 0 && pixels > end && start > end {
            true => Fade { from: to - 1, to, weight: ((start - pixels) / (start - end)).max(0.0) },
            false => Fade { from: to, to, weight: 1.0 },
        }
    }
}

/// What is left of a size once a share is taken off it.
fn remaining(share: f64) -> f64 {
    if share > 0.0 { (1.0 - share).max(f64::MIN_POSITIVE) } else { 1.0 }
}
