//! The part of a report that compares the modes.

use super::html::{count, join, legend, switch};
use super::image::css;
use super::still::{Finished, level_color};
use super::study::Study;
use crate::render::Timing;

/// A way of drawing an asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rival {
    None,
    Shader,
    Meshopt,
    Mesh,
    Joint,
}

impl Rival {
    pub const ALL: [Self; 5] = [Self::None, Self::Shader, Self::Meshopt, Self::Mesh, Self::Joint];

    pub fn key(self) -> &'static str {
        ["none", "shader", "meshopt", "mesh", "joint"][self as usize]
    }

    pub(super) fn label(self) -> &'static str {
        ["No LOD", "Shader only", "meshoptimizer", "Mesh only", "Joint"][self as usize]
    }

    pub(super) fn color(self) -> String {
        format!("var(--{})", self.key())
    }
}

/// What was measured on the walk-through.
pub struct Race {
    /// For each of [`Rival::ALL`].
    pub entries: [Entry; 5],
    pub instances: usize,
    pub frames: usize,
    pub size: [u32; 2],
    pub is_software: bool,
    pub has_timestamps: bool,
}

#[derive(Default)]
pub struct Entry {
    pub timing: Timing,
    pub error: f64,
    /// The means over the frames.
    pub triangles: f64,
    pub draws: f64,
    pub stills: Vec<Finished>,
}

impl Race {
    pub fn entry(&self, rival: Rival) -> &Entry {
        &self.entries[rival as usize]
    }

    /// How many times as fast one is as another.
    fn gain(&self, of: Rival, over: Rival) -> f64 {
        self.entry(over).timing.median() / self.entry(of).timing.median()
    }

    /// Each is a figure and what it means.
    pub(super) fn headlines(&self) -> Vec<(String, String)> {
        let headline = |(rival, name)| {
            let (gain, [own, other]) = (
                self.gain(Rival::Joint, rival),
                [Rival::Joint, rival].map(|it| &self.entry(it).timing),
            );
            let is_noise =
                (own.median() - other.median()).abs() <= own.spread().max(other.spread());
            let doubt = if is_noise { ", which is within the spread" } else { "" };
            (times(gain), format!("the speed of {name}{doubt}"))
        };
        [
            (Rival::None, "no LOD"),
            (Rival::Meshopt, "meshoptimizer"),
            (Rival::Mesh, "mesh-only LOD"),
            (Rival::Shader, "shader-only LOD"),
        ]
        .map(headline)
        .into()
    }

    pub(super) fn table(&self) -> String {
        let best = Rival::ALL.map(|it| self.gain(it, Rival::None)).into_iter().fold(1.0, f64::max);
        let row = |rival: Rival| {
            let (Entry { timing, error, triangles, draws, .. }, gain) =
                (self.entry(rival), self.gain(rival, Rival::None));
            format!(
                r#"<tr><th>{}<td class="bar"><span style="width:{:.1}%;background:{}"></span>{}<td>{} ms<td>{} ms<td>{error:.4}<td>{}<td>{}"#,
                rival.label(),
                100.0 * gain / best,
                rival.color(),
                times(gain),
                milliseconds(timing.median(), timing),
                milliseconds(timing.spread(), timing),
                count(*triangles),
                count(*draws),
            )
        };
        let Self { instances, frames, size: [width, height], .. } = self;
        let timer = if self.has_timestamps {
            "by timestamp queries"
        } else {
            "by the clock, as this adapter has no timestamp queries"
        };
        let caveat = match self.is_software {
            true => {
                " <strong>This adapter is a software driver, which weighs triangles and pixels differently from a GPU.</strong>"
            }
            false => "",
        };
        format!(
            r#"<section><h2>Frame times</h2><div class="wide"><table id="speed-ups"><thead><tr><th>Mode<th class="bar">Speed-up<th>Frame<th>Spread<th>Error<th>Triangles<th>Draws<tbody>{}</table></div>
<p class="note">All modes have the same error budget. {frames} frames of {width}×{height} among {} instances, with 4× MSAA and frustum culling, were timed {timer}, with the modes taking turns. The time is the median of the rounds, and the spread runs between their quartiles. Error is measured on those frames.{caveat}</p></section>"#,
            join(Rival::ALL.map(row)),
            count(*instances as f64),
        )
    }

    pub(super) fn stills(&self, studies: &[Study]) -> String {
        let figure = |rival: Rival| {
            let Entry { timing, error, stills, .. } = self.entry(rival);
            let pair = |(number, it): (usize, &Finished)| {
                let alt = format!("Frame {}, {}", it.frame + 1, rival.label());
                format!(
                    r#"<img class="frame{number}" alt="{alt}" src="{}"><img class="frame{number}" alt="{alt}, by level" src="{}">"#,
                    it.shaded, it.by_level
                )
            };
            format!(
                r#"<figure class="{}">{}<figcaption><b style="color:{}">{}</b> {} ms, error {error:.4}</figcaption></figure>"#,
                rival.key(),
                join(stills.iter().enumerate().map(pair)),
                rival.color(),
                rival.label(),
                milliseconds(timing.median(), timing),
            )
        };

        let rivals = Vec::from_iter(
            Rival::ALL[..4].iter().map(|it| (it.key().to_owned(), it.label().to_owned())),
        );
        let frames = self.entries[0]
            .stills
            .iter()
            .enumerate()
            .map(|(number, it)| (format!("frame{number}"), (it.frame + 1).to_string()));
        let manifests = studies
            .iter()
            .flat_map(|it| it.rivals.iter().map(|(_, manifest)| manifest).chain([&it.manifest]));
        let mut sizes =
            Vec::from_iter(manifests.flat_map(|it| &it.levels).map(|level| level.pixels));
        sizes.sort_by(|a, b| b.total_cmp(a));
        sizes.dedup();
        let name = |(number, &pixels): (usize, &f64)| {
            (
                css(level_color(pixels)),
                if number == 0 { "source".to_owned() } else { format!("from {pixels:.0} px") },
            )
        };
        format!(
            r#"<section id="walk"><h2>The walk-through</h2><div class="switches">{}{}</div><div class="stills">{}</div>{}</section>"#,
            switch("rival", "Beside joint", &rivals),
            switch("frame", "Frame", &Vec::from_iter(frames)),
            join(Rival::ALL.map(figure)),
            legend(sizes.iter().enumerate().map(name)),
        )
    }
}

fn times(factor: f64) -> String {
    format!("{factor:.*}×", if factor < 9.995 { 2 } else { 1 })
}

/// With the decimals that give the median three digits.
fn milliseconds(time: f64, timing: &Timing) -> String {
    format!("{time:.*}", (2.0 - timing.median().log10().floor()).clamp(0.0, 4.0) as usize)
}
