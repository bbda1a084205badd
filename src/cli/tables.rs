//! Results as text for people.

use std::path::Path;

use lodsmith::{Level, Manifest, SimplifiedMesh, SimplifyMeshOptions, Verification};

pub fn baked(manifest: &Manifest, folder: &Path) -> String {
    let row = |(number, level): (usize, &Level)| {
        let textures = level
            .bindings
            .iter()
            .flat_map(|it| it.textures.keys())
            .filter(|name| name.ends_with("_map"));
        let shading: f64 = level.bindings.iter().map(|it| it.fragment_cost).sum();
        vec![
            number.to_string(),
            format!("{:.0}", level.pixels),
            significant(level.distance),
            level.triangles.to_string(),
            format!("{:.0}", shading / level.bindings.len() as f64),
            textures.count().to_string(),
            format!("{:.1}%", 100.0 * level.cost / level.source_cost),
            format!("{:.4}", level.error),
            format!("{:.4}", level.budget),
        ]
    };
    let heading = [
        "level",
        "pixels",
        "distance",
        "triangles",
        "ops/fragment",
        "textures",
        "cost",
        "error",
        "budget",
    ];
    let table = table(&heading, manifest.levels.iter().enumerate().map(row));
    let note = match manifest.levels.len() {
        1 => "Nothing simpler fits the budget and saves enough, so the source is the only level.",
        _ => "Cost is modelled, as a share of the source's at the same size.",
    };
    format!(
        "{table}\n{note}\nWrote {}; see {}\n",
        folder.display(),
        folder.join("preview.png").display()
    )
}

pub fn simplified(mesh: &SimplifiedMesh, options: &SimplifyMeshOptions, file: &Path) -> String {
    let offered = options.controls.candidates.iter().map(|path| path.display().to_string());
    let names: Vec<String> = ["lodsmith".to_owned()].into_iter().chain(offered).collect();
    let rows = names.iter().zip([&mesh.simplified].into_iter().chain(&mesh.candidates)).map(
        |(name, it)| {
            vec![
                name.clone(),
                it.triangles.to_string(),
                it.vertices.to_string(),
                format!("{:.4}", it.difference),
            ]
        },
    );
    format!(
        "{}\nDifference is from the source's {} triangles at {} pixels.\nWrote the mesh of {} to {}\n",
        table(&["mesh", "triangles", "vertices", "difference"], rows),
        mesh.source_triangles,
        options.pixels,
        names[mesh.chosen.map_or(0, |number| number + 1)],
        file.display(),
    )
}

pub fn verified(verification: &Verification) -> String {
    let levels = || verification.levels.iter().enumerate();
    let rows = levels().map(|(number, level)| {
        let figures =
            [level.error, level.budget, level.worst_view].map(|figure| format!("{figure:.4}"));
        let result = if level.problems.is_empty() { "ok" } else { "FAILED" };
        [number.to_string()].into_iter().chain(figures).chain([result.to_owned()]).collect()
    });
    let mut text = table(&["level", "error", "budget", "worst view", "result"], rows) + "\n";
    for (number, level) in levels() {
        text.extend(level.problems.iter().map(|problem| format!("Level {number}: {problem}.\n")));
    }
    text + if verification.ok { "Every level holds.\n" } else { "The bundle does not hold.\n" }
}

fn table(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        [heading.iter().map(|&it| it.to_owned()).collect()].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells: Vec<String> =
            row.iter().enumerate().map(|(at, cell)| format!("{cell:>0$}", width(at))).collect();
        cells.join("  ") + "\n"
    };
    rows.iter().map(line).collect()
}

/// Three significant digits, or all that are before the point.
fn significant(value: f64) -> String {
    format!("{value:.0$}", (2.0 - value.log10().floor()).clamp(0.0, 12.0) as usize)
}
