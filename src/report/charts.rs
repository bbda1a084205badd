//! The part of a report that plots the errors and the search.

use super::chart::{Axis, Plot, plain};
use super::html::{count, join, legend, percent};
use super::image::css;
use super::race::Rival;
use super::still::level_color;
use super::study::{Cell, Grid, Study};
use crate::bundle::SearchSummary;
use crate::lod::{self, FARTHEST_PIXELS, NEAREST_PIXELS};
use crate::scene::{Mode, Settings};

const LARGE: [f64; 2] = [560.0, 320.0];
const SMALL: [f64; 2] = [380.0, 230.0];
const HOLDS: &str = "var(--holds)";
const FAILS: &str = "var(--fails)";
const INK: &str = "var(--ink)";

pub fn section(study: &Study) -> String {
    format!(r#"<div class="charts">{}{}</div>{}"#, errors(study), frontiers(study), grids(study))
}

fn errors(Study { manifest, rivals, .. }: &Study) -> String {
    let (Settings { max_error, exponent, mode, .. }, lens) =
        (&manifest.settings, manifest.settings.lens());
    let sizes = (0..=60).map(|step| {
        NEAREST_PIXELS * (FARTHEST_PIXELS / NEAREST_PIXELS).powf(f64::from(step) / 60.0)
    });
    let budget = sizes.map(|pixels| {
        [
            lens.framing(pixels).distance * manifest.radius,
            lod::budget(lens, pixels, *max_error, *exponent),
        ]
    });
    let budget = Vec::from_iter(budget);
    let distances =
        Axis::logarithmic("Distance, in the model’s units", budget.iter().map(|it| it[0]), plain);
    let mut plot = Plot::new(LARGE, distances, Axis::linear("Error", 1.1 * max_error));
    plot.line(budget, "dashed", INK);
    let own = match mode {
        Mode::Joint => Rival::Joint,
        Mode::Mesh => Rival::Mesh,
        Mode::Shader => Rival::Shader,
    };
    let all =
        Vec::from_iter(rivals.iter().map(|(rival, it)| (*rival, it)).chain([(own, manifest)]));
    for (rival, manifest) in &all {
        plot.line(manifest.levels.iter().map(|it| [it.distance, it.error]), "thin", &rival.color());
        for (number, level) in manifest.levels.iter().enumerate() {
            let title = format!(
                "{}, level {number}: {:.4} of {:.4}",
                rival.label(),
                level.error,
                level.budget
            );
            plot.mark([level.distance, level.error], "dot", &rival.color(), &title);
        }
    }
    let names = all.iter().map(|(rival, _)| (rival.color(), rival.label().to_owned()));
    format!(
        r#"<div><h3>Error and budget</h3>{}{}<p class="note">Each dot is a level where it takes over, measured on views that the search did not see.</p></div>"#,
        plot.finish(),
        legend([(INK.to_owned(), "Budget".to_owned())].into_iter().chain(names)),
    )
}

fn frontiers(Study { frontiers, manifest, .. }: &Study) -> String {
    if frontiers.is_empty() {
        return String::new();
    }
    let top = 1.5 * manifest.settings.max_error;
    let shown = |it: &super::study::Frontier| {
        Vec::from_iter(it.rungs.iter().copied().filter(|rung| rung.1 <= top))
    };
    let costs = frontiers.iter().flat_map(shown).map(|(cost, ..)| cost).chain([1.0]);
    let costs =
        Axis::logarithmic("Cost of shading, as a share of the source’s", costs, percent).reversed();
    let mut plot = Plot::new(LARGE, costs, Axis::linear("Expected error", top));
    for frontier in frontiers {
        let color = css(level_color(frontier.pixels));
        plot.line(
            shown(frontier).into_iter().map(|(cost, error, _)| [cost, error]),
            "thin",
            &color,
        );
        for (cost, error, is_used) in shown(frontier) {
            let title = format!("{} of the cost, error {error:.4}", percent(cost));
            for class in ["dot", "ring"].into_iter().take(1 + usize::from(is_used)) {
                plot.mark([cost, error], class, &color, &title);
            }
        }
    }
    let mut names = Vec::from_iter(
        frontiers.iter().map(|it| (css(level_color(it.pixels)), format!("{:.0} px", it.pixels))),
    );
    names.dedup();
    format!(
        r#"<div><h3>The shader frontier</h3>{}{}<p class="note">The cheapest shaders that the search found for each error, at several sizes. A level uses those with a ring.</p></div>"#,
        plot.finish(),
        legend(names),
    )
}

fn grids(Study { grids, manifest, .. }: &Study) -> String {
    let summary = manifest.search.as_ref().map(|SearchSummary { evaluations, transition_error, cheapest_transition_error, .. }| {
        let path = transition_error.zip(*cheapest_transition_error).map(|(smoothest, cheapest)| {
            format!(" The image changes by <b>{smoothest:.4}</b> in all at the switches of the path that it took, and would by <b>{cheapest:.4}</b> with the cheapest pair everywhere.")
        });
        format!("The search drew {} pairs.{}", count(*evaluations as f64), path.unwrap_or_default())
    });
    let names =
        [(HOLDS, "Holds"), (FAILS, "Over budget"), (INK, "The boundary, and a ring for the level")];
    format!(
        r#"<h3>Mesh by shader</h3><p class="note">Meshes get coarser to the right, and shaders simpler upwards. {}</p>{}<div class="grids">{}</div>"#,
        summary.unwrap_or_default(),
        legend(names.map(|(color, name)| (color.to_owned(), name.to_owned()))),
        join(grids.iter().map(grid)),
    )
}

fn grid(Grid { pixels, rows, trials, boundary, chosen }: &Grid) -> String {
    let point = |cell: &Cell| [cell.triangles, cell.row as f64];
    let cells = trials.iter().map(|(cell, _)| cell).chain(boundary).chain(chosen);
    let triangles = Axis::logarithmic("Triangles", cells.map(|it| it.triangles), count).reversed();
    let mut plot = Plot::new(
        SMALL,
        triangles,
        Axis::rows("Cost of shading", rows.iter().copied().map(percent).collect()),
    );
    let coarsest = |row: usize| {
        boundary
            .iter()
            .filter(|it| it.row == row)
            .min_by(|a, b| a.triangles.total_cmp(&b.triangles))
    };
    plot.line((0..rows.len()).filter_map(coarsest).map(point), "thin", INK);
    for (cell, load) in trials {
        let title = format!(
            "{} triangles: {} of the budget",
            count(cell.triangles),
            percent(load.min(99.0))
        );
        plot.mark(point(cell), "dot", if *load <= 1.0 { HOLDS } else { FAILS }, &title);
    }
    chosen.iter().for_each(|cell| plot.mark(point(cell), "ring", INK, "The level"));
    let fate = if chosen.is_some() { "" } else { ", where no level saves enough" };
    format!(
        "<figure><figcaption><b>{pixels:.0} px</b>{fate}</figcaption>{}</figure>",
        plot.finish()
    )
}
