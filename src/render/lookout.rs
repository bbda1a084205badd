//! Finds a level's worst view among many, without a reference for each.
//!
//! A reference takes five times as long as a plain picture. A view's error is mostly below the plain
//! difference between level and source, which has the aliasing of both in it. So views get their references
//! in the order of that difference, until the rest are out of reach.

use super::frame::Drawable;
use super::metric::Picture;
use super::reference::Reference;
use super::renderer::{Renderer, Sampling};
use crate::error::Result;
use crate::scene::{Camera, Framing, View};

/// So many views are always measured. They tell how many times its difference an error can be.
const MEASURED: usize = 4;
/// Another view's may be this many times more.
const RESERVE: f64 = 1.25;
/// A level's pictures are drawn in lots of this many, which bounds their memory.
const LOT: usize = 16;

pub struct Lookout {
    cameras: Vec<Camera>,
    sources: Vec<Picture>,
    references: Vec<Option<Reference>>,
    /// The views in which a level has passed its limit, each with that limit. The latest is last.
    pitfalls: Vec<(usize, f64)>,
}

impl Lookout {
    pub fn new(renderer: &Renderer, source: Drawable, views: &[View], framing: Framing) -> Self {
        let cameras = Vec::from_iter(views.iter().map(|view| Camera::new(view, framing)));
        let sources = renderer.draw(source, &cameras, Sampling::Multisampled);
        let references = views.iter().map(|_| None).collect();
        Self { cameras, sources, references, pitfalls: Vec::new() }
    }

    /// An error and its limit, if a level fails in a view where another has. Near levels mostly fail alike,
    /// and this draws those views alone.
    pub fn relapse(&self, renderer: &Renderer, level: Drawable) -> Result<Option<[f64; 2]>> {
        for &(at, limit) in self.pitfalls.iter().rev() {
            let Some(reference) = &self.references[at] else { continue };
            let error = reference.measure(renderer, level)?.worst_view();
            if error > limit {
                return Ok(Some([error, limit]));
            }
        }
        Ok(None)
    }

    /// The error of a view that passes `limit`, or else that of the worst that was measured.
    pub fn worst(
        &mut self,
        renderer: &Renderer,
        [source, level]: [Drawable; 2],
        limit: f64,
    ) -> Result<f64> {
        let mut differences = Vec::new();
        for (cameras, sources) in self.cameras.chunks(LOT).zip(self.sources.chunks(LOT)) {
            let seen = renderer
                .differences(&renderer.draw(level, cameras, Sampling::Multisampled), sources)?;
            differences.extend(seen.into_iter().map(|it| it.mean_square().sqrt()));
        }
        let mut order = Vec::from_iter((0..differences.len()).filter(|&at| differences[at] > 0.0));
        order.sort_by(|&a, &b| differences[b].total_cmp(&differences[a]));
        let (mut worst, mut ratio) = (0f64, 0f64);
        for (rank, at) in order.into_iter().enumerate() {
            // Where a source glitters, the views that differ most have no error, and say nothing of the rest.
            let reach = differences[at] * (ratio * RESERVE).max(1.0);
            if worst > limit || rank >= MEASURED && reach < limit {
                break;
            }
            let reference = match &mut self.references[at] {
                Some(known) => known,
                unknown => unknown.insert(Reference::beside(
                    renderer,
                    source,
                    &self.cameras[at],
                    &self.sources[at],
                )?),
            };
            let error = reference.measure(renderer, level)?.worst_view();
            tracing::debug!(rank, difference = differences[at], error, limit, "suspect");
            self.pitfalls.extend((error > limit).then_some((at, limit)));
            (worst, ratio) = (worst.max(error), ratio.max(error / differences[at]));
        }
        Ok(worst)
    }
}
