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
}

impl Lookout {
    pub fn new(renderer: &Renderer, source: Drawable, views: &[View], framing: Framing) -> Self {
        let cameras = Vec::from_iter(views.iter().map(|view| Camera::new(view, framing)));
        let sources = renderer.draw(source, &cameras, Sampling::Multisampled);
        Self { references: views.iter().map(|_| None).collect(), cameras, sources }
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
            (worst, ratio) = (worst.max(error), ratio.max(error / differences[at]));
        }
        Ok(worst)
    }
}
