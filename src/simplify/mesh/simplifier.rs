//! Simplifies one surface, a stage at a time.

use std::collections::VecDeque;
use std::time::Instant;

use super::Goal;
use super::chain::MeshChain;
use super::collapse::Collapse;
use super::exposure;
use super::fit::{Effort, Targets};
use super::islands;
use super::queue::Queue;
use super::scorer::{SAMPLES_PER_SIDE, Scorer, Stage};
use super::sheet::Sheet;
use super::surface::{Surface, TriangleId};
use crate::asset::AlphaMode;
use crate::error::Result;
use crate::render::Renderer;
use crate::scene::{Framing, Purpose, Scene, View};

/// Beyond this many triangles, a mesh is first reduced by quadrics alone, and that stands in for
/// the source in every image. Its triangles are then a fraction of a sample in the largest.
pub const MAX_SOURCE: usize = 300_000;
/// In a chain, a fitted mesh with this many times the triangles stands in for the source, which
/// would otherwise take most of the time of the late stages.
pub const STAND_IN_FACTOR: usize = 16;
/// Quadrics alone also take a mesh down to this many times the triangles that are asked for, as
/// far as [`Care::blind_per_pixel`](super::Care::blind_per_pixel) allows.
const BLIND_FACTOR: usize = 4;

/// Far levels cover few pixels, so a sliver between two samples would look free.
const MIN_PIXELS: f64 = 32.0;

/// The squared image error that a displacement of one pixel is taken to cause in each pixel, where
/// a stage's views have measured it and where they have missed it.
const GEOMETRY_WEIGHTS: [f64; 2] = [0.0001, 0.004];
/// A fit follows once this share of the triangles has gone since the last.
const FIT_SPACING: f64 = 0.14;
/// Such a fit goes through the stage's views once, in this many steps.
const FIT_STEPS: usize = 4;
/// The last fit has this many times the views, and goes through them so often, in so many steps.
/// More passes over the same views fit their noise.
const POLISH_VIEWS: f64 = 4.0;
const POLISH_PASSES: usize = 3;
const POLISH_STEPS: usize = 24;
/// The squared difference that a pixel is taken to show when a whole piece leaves it.
const SPECK_CONTRAST: f64 = 0.5;
/// A final mesh's images are at least this many times the root of its triangles wide. In smaller
/// ones each triangle meets so few samples that chance decides.
const PIXELS_PER_EDGE: f64 = 2.0;

pub struct Simplifier<'a> {
    pub surface: Surface<'a>,
    pub chain: MeshChain,
    goal: &'a Goal<'a>,
    /// Without one, quadrics alone order the collapses.
    scorer: Option<Scorer<'a>>,
    /// Scores collapses in its place, where a branch has variants of the materials.
    driver: Option<Scorer<'a>>,
    queue: Queue,
    /// What the images are of, in each pose.
    source: Vec<Sheet>,
    /// A chain's earlier states with their triangles, oldest first: they will stand in for the source.
    stand_ins: VecDeque<(usize, Vec<Sheet>)>,
    stages: u32,
    /// The triangles that the last stage ends at; `None` for a chain.
    finish: Option<usize>,
    /// The triangles at the last fit.
    fitted: usize,
}

impl<'a> Simplifier<'a> {
    /// Does what needs no shaded image, on the way to `finish` triangles if there is such a goal.
    pub fn new(
        scene: &'a Scene,
        renderer: &'a Renderer,
        goal: &'a Goal<'a>,
        finish: Option<usize>,
    ) -> Result<Self> {
        let triangles = finish.unwrap_or(0);
        let (start, materials) =
            goal.branch.map_or((scene.shape(), &scene.stand_ins), |it| (&it.start, &it.materials));
        let driven = goal.branch.filter(|it| it.variants.iter().any(Option::is_some));
        let mut surface = Surface::new(start, materials);
        goal.constraints.apply(&mut surface);
        let mut this = Self {
            chain: MeshChain::new(scene, goal.sizes.len(), &surface, goal.care.spacing),
            scorer: goal.care.scored.map(|_| Scorer::new(renderer, materials, &[])).transpose()?,
            driver: driven
                .filter(|_| goal.care.scored.is_some())
                .map(|it| Scorer::new(renderer, materials, &it.variants))
                .transpose()?,
            queue: Queue::new(&surface),
            source: Vec::new(),
            stand_ins: VecDeque::new(),
            stages: 0,
            finish,
            fitted: 0,
            surface,
            goal,
        };
        let (pixels, enough) = (goal.sizes[0], triangles.saturating_mul(BLIND_FACTOR));
        this.collapse_blindly(MAX_SOURCE.max(enough.min(triangles.saturating_mul(2))), pixels);
        let reference = goal.branch.map(|it| Surface::new(&it.reference, materials));
        this.source = Sheet::of_each_pose(reference.as_ref().unwrap_or(&this.surface));
        this.remove_unseen();
        this.collapse_blindly(
            enough.max((pixels.max(4.0 * MIN_PIXELS).powi(2) * goal.care.blind_per_pixel) as usize),
            pixels,
        );
        this.fitted = this.surface.drawn;
        Ok(this)
    }

    /// Removes the pieces that nothing sees, and marks what is hidden of the others.
    fn remove_unseen(&mut self) {
        let views = self.views(self.goal.care.exposure_views, Purpose::Exposure);
        let framing = self.goal.lens.framing(exposure::PIXELS);
        let seen = exposure::seen_triangles(&self.surface, self.surface.materials, &views, framing);
        for point in &mut self.surface.points {
            point.hidden = !point.fan.iter().any(|triangle| seen[triangle.index()]);
        }
        for island in islands::removable(&self.surface) {
            if !island.triangles.iter().any(|triangle| seen[triangle.index()]) {
                self.remove(&island.triangles);
            }
        }
    }

    pub fn remove(&mut self, triangles: &[TriangleId]) {
        let changes = self.surface.remove(triangles);
        self.chain.record(&self.surface, changes);
    }

    /// Collapses by geometry alone, down to `target` triangles if it can.
    fn collapse_blindly(&mut self, target: usize, pixels: f64) {
        self.restart(pixels, true);
        while self.surface.drawn > target && self.queue.has_hope() {
            let collapses = self.queue.shortlist(&self.surface, 1);
            self.queue.update(
                &self.surface,
                collapses.into_iter().map(|collapse| (collapse, 0.0)),
                [1.0; 2],
            );
            self.apply_batch(target);
        }
        self.queue.forget();
    }

    /// Collapses down to `target` triangles, if it can, against fresh views for a size of `pixels`.
    pub fn stage(&mut self, target: usize, pixels: f64) -> Result<()> {
        if self.finish.is_none() {
            let drawn = self.surface.drawn;
            self.stand_ins.push_back((drawn, Sheet::of_each_pose(&self.surface)));
            while self
                .stand_ins
                .front()
                .is_some_and(|(triangles, _)| *triangles >= STAND_IN_FACTOR * drawn)
            {
                self.source =
                    self.stand_ins.pop_front().map(|(_, sheets)| sheets).unwrap_or_default();
            }
        }
        let (stage, framing, count) = self.scoring(pixels)?;
        let mut targets = self.targets(pixels, 1.0);
        self.stages += 1;
        tracing::debug!(
            stage = self.stages,
            triangles = self.surface.drawn,
            pixels = framing.pixels,
            views = count
        );

        // Scores are for each view and unit of projected area, so that those of past stages compare.
        let area = framing.scale().powi(2);
        self.restart(pixels, stage.is_none());
        while self.surface.drawn > target && self.queue.has_hope() {
            let (collapses, start) =
                (self.queue.shortlist(&self.surface, self.goal.care.shortlist), Instant::now());
            let scores = match self.driver.as_ref().or(self.scorer.as_ref()).zip(stage.as_ref()) {
                Some((scorer, stage)) => scorer.score(stage, &self.surface, &collapses)?,
                None => vec![0.0; collapses.len()],
            };
            tracing::debug!(
                collapses = collapses.len(),
                views = count,
                seconds = start.elapsed().as_secs_f64(),
                "scored"
            );
            let scored = collapses
                .into_iter()
                .zip(scores)
                .map(|(it, score)| (it, score / (count as f64 * area)));
            self.queue.update(&self.surface, scored, GEOMETRY_WEIGHTS.map(|weight| weight * area));
            if self.goal.constraints.max_edge.is_none() {
                self.remove_specks(target, area);
            }
            self.apply_batch(target);
            if (self.surface.drawn as f64) < self.fitted as f64 * (1.0 - FIT_SPACING) {
                let views_per_step = targets.views() / FIT_STEPS;
                self.fit(&mut targets, Effort { steps: FIT_STEPS, views_per_step });
            }
        }
        self.chain.close(&self.surface);
        Ok(())
    }

    /// The references that a stage scores against, if it has a scorer, with their size and their number.
    fn scoring(&self, pixels: f64) -> Result<(Option<Stage>, Framing, usize)> {
        let Some((scorer, samples)) = self.scorer.as_ref().zip(self.goal.care.scored) else {
            return Ok((None, self.goal.lens.framing(pixels), 1));
        };
        // The scorer reads a mask at the mip level of its own images.
        let masks = self.surface.materials.iter().any(|it| it.alpha_mode == AlphaMode::Mask);
        let size = if masks { pixels } else { self.resolving(pixels) };
        let (count, size) = spend(
            samples.count(self.surface.drawn),
            SAMPLES_PER_SIDE as usize,
            size,
            samples.views,
        );
        let framing = self.goal.lens.framing(size);
        let mut stage = scorer.stage(
            &self.source,
            &self.views(count, Purpose::MeshChain(self.stages)),
            framing,
        )?;
        self.driver.iter().for_each(|driver| driver.adopt(&mut stage));
        Ok((Some(stage), framing, count))
    }

    /// A long fit, for a mesh that has its final triangles.
    pub fn polish(&mut self, pixels: f64) {
        let mut targets = self.targets(pixels, POLISH_VIEWS);
        let effort = Effort {
            steps: POLISH_STEPS,
            views_per_step: targets.views() * POLISH_PASSES / POLISH_STEPS,
        };
        self.fit(&mut targets, effort);
    }

    fn fit(&mut self, targets: &mut Targets, effort: Effort) {
        let wedges = targets.fit(&mut self.surface, effort);
        self.chain.record_fit(&self.surface, &wedges, (self.fitted - self.surface.drawn) / 2);
        self.queue.refresh(&self.surface);

        self.fitted = self.surface.drawn;
    }

    /// `effort` multiplies the usual samples, by way of more views.
    fn targets(&self, pixels: f64, effort: f64) -> Targets<'a> {
        let (samples, views) =
            (self.goal.care.fitted.count(self.surface.drawn), self.goal.care.fitted.views);
        // Where the views run out before the samples do, each pixel gets more.
        let rate = ((samples / views[1]).sqrt() / self.resolving(pixels).max(MIN_PIXELS))
            .round()
            .clamp(2.0, 4.0) as usize;
        let (count, size) = spend(samples, rate, self.resolving(pixels), views);
        let views = self.views((count as f64 * effort) as usize, Purpose::Fit(self.stages));
        Targets::new(
            self.surface.materials,
            &self.source,
            &views,
            self.goal.lens.framing(size),
            rate,
            pixels,
        )
    }

    fn resolving(&self, pixels: f64) -> f64 {
        pixels.max(PIXELS_PER_EDGE * (self.finish.unwrap_or(0) as f64).sqrt())
    }

    fn limit(&self) -> f64 {
        self.queue.limit(self.surface.drawn.saturating_sub(self.finish.unwrap_or(0)))
    }

    /// Removes the pieces that cannot collapse further without turning a face over, such as rivets
    /// that are down to four triangles, once they cost less than the collapses that are being taken.
    fn remove_specks(&mut self, target: usize, area: f64) {
        let limit = self.limit();
        for island in islands::removable(&self.surface) {
            let corners = || {
                island
                    .triangles
                    .iter()
                    .filter_map(|id| self.surface.triangles[id.index()])
                    .flatten()
            };
            let saving: usize =
                corners().map(|corner| self.surface.part(corner).transforms.len()).sum::<usize>()
                    / 3;
            // A closed piece covers a quarter of its area. Less than a pixel only dims that pixel.
            let pixels = f64::from(island.area) / 8.0 * area;
            let cost = SPECK_CONTRAST * pixels * pixels.min(1.0) / area / saving as f64;
            let stuck =
                || corners().all(|corner| self.queue.is_stuck(self.surface.wedge(corner).point));
            if self.surface.drawn > target && cost < limit && stuck() {
                self.remove(&island.triangles);
            }
        }
    }

    fn apply_batch(&mut self, target: usize) {
        let batch: Vec<Collapse> = self.queue.take_batch(&self.surface, self.limit());
        for collapse in batch {
            // An earlier collapse of the batch may have taken a part away from this one's target.
            if self.surface.drawn > target && self.surface.allows(collapse) {
                self.queue.applied(collapse);
                let changes = self.surface.apply(collapse);
                self.chain.record(&self.surface, changes);
            } else {
                self.queue.skipped(collapse);
            }
        }
    }

    fn views(&self, count: usize, purpose: Purpose) -> Vec<View> {
        self.goal.elevation.confine(View::fresh(count, &mut purpose.random(self.goal.seed)))
    }

    fn restart(&mut self, pixels: f64, is_blind: bool) {
        let scale = self.goal.lens.framing(pixels).scale();
        let longest = self.goal.constraints.max_edge.unwrap_or(f64::INFINITY);
        self.queue.restart((longest / scale) as f32, is_blind.then_some(scale.recip() as f32));
    }
}

/// Spends samples on views, and on size as far as `pixels`. Returns the views and the size.
fn spend(samples: f64, rate: usize, pixels: f64, [fewest, most]: [f64; 2]) -> (usize, f64) {
    let pixels_in_all = samples / (rate * rate) as f64;
    let size = pixels.max(MIN_PIXELS).min((pixels_in_all / fewest).sqrt());
    ((pixels_in_all / (size * size)).round().min(most) as usize, size)
}
