//! Results as text for people.

use std::path::Path;

use lodsmith::{
    Adapter, Calibration, Comparison, CostProfile, Level, Manifest, Material, Partition, RootNode,
    SimplifiedMesh, SimplifiedShaders, SimplifyMeshOptions, SpecializedShaders, Verification,
};

pub fn baked(manifest: &Manifest, folder: &Path, to_see: &str) -> String {
    let tables = Vec::from_iter(manifest.each_object().iter().map(levels)).join("\n");
    format!("{tables}Wrote {}; see {}\n", folder.display(), folder.join(to_see).display())
}

pub fn adapters(all: &[Adapter]) -> String {
    let line = |(number, it): (usize, &Adapter)| {
        format!(
            "{} {number}: {} ({}, {}, {})\n",
            if it.chosen { '*' } else { ' ' },
            it.name,
            it.backend,
            it.kind,
            it.driver
        )
    };
    all.iter().enumerate().map(line).collect()
}

fn heading(node: &Option<RootNode>) -> String {
    node.as_ref().map(|it| format!("Object {it}:\n")).unwrap_or_default()
}

fn levels(manifest: &Manifest) -> String {
    let has_target = manifest.settings.target.is_some();
    let row = |(number, level): (usize, &Level)| {
        let passes = level.bindings.iter().map(|it| it.passes.len()).fold(1, usize::max);
        let shading: f64 = level.bindings.iter().map(|it| it.fragment_cost).sum();
        let cells = [
            number.to_string(),
            format!("{:.0}", level.pixels),
            significant(level.distance),
            level.triangles.to_string(),
            level.draws.to_string(),
            format!("{:.0}", shading.abs() / level.bindings.len().max(1) as f64),
            level.texture_bytes.div_ceil(1024).to_string(),
            format!(
                "{:.1}%",
                if number == 0 { 100.0 } else { 100.0 * level.cost / level.source_cost }
            ),
            format!("{:.4}", level.error),
            format!("{:.4}", level.budget),
        ];
        cells.into_iter().chain(has_target.then(|| passes.to_string())).collect()
    };
    let mut heading = vec![
        "level",
        "pixels",
        "distance",
        "triangles",
        "draws",
        "ops/fragment",
        "texture KiB",
        "cost",
        "error",
        "budget",
    ];
    heading.extend(has_target.then_some("passes"));
    let table = table(&heading, manifest.levels.iter().enumerate().map(row));
    let specialized = manifest.specialized.as_ref().map(|it| {
        format!("Level 0 also comes specialised, at {:.1}%.\n", 100.0 * it.cost / it.source_cost)
    });
    let note = manifest
        .note
        .as_deref()
        .unwrap_or("Cost is modelled, as a share of the source's at the same size.");
    format!(
        "{}{table}\n{note}\n{}{}",
        self::heading(&manifest.node),
        specialized.unwrap_or_default(),
        kept(&manifest.materials)
    )
}

pub fn compared(comparison: &Comparison, folder: &Path) -> String {
    let Comparison { instances, frames, size: [width, height], adapter, profile, modes, .. } =
        comparison;
    let rows = modes.iter().map(|(name, it)| {
        vec![
            name.to_owned(),
            significant(it.frame_ms),
            format!("{:.0}%", 100.0 * it.spread_ms / it.frame_ms),
            format!("{:.2}", modes.none.frame_ms / it.frame_ms),
            format!("{:.4}", it.error),
            format!("{:.0}", it.triangles),
            format!("{:.0}", it.draws),
        ]
    });
    let caveat = "A software driver weighs triangles and pixels differently from a GPU.\n";
    format!(
        "{}\nMeasured on {frames} frames of {width}x{height} among {instances} instances, on {adapter}.\n\
         Levels were chosen by the cost profile `{profile}`.\n{}Wrote {}; see {}\n",
        table(&["mode", "frame ms", "spread", "speed-up", "error", "triangles", "draws"], rows),
        if comparison.software { caveat } else { "" },
        folder.display(),
        folder.join("report.html").display(),
    )
}

pub fn calibrated(calibration: &Calibration, file: &Path) -> String {
    let [own, desktop] =
        [&calibration.profile, &CostProfile::desktop()].map(|it| serde_json::json!(it));
    let weights = own.as_object().into_iter().flatten().filter(|(key, _)| *key != "name");
    let rows =
        weights.map(|(key, value)| vec![key.clone(), value.to_string(), desktop[key].to_string()]);
    format!(
        "{}\nWeights are in scalar operations, of {} ns each on {}.\n\
         They miss its timings by {:.0}%, and the desktop's by {:.0}%.\nWrote {}; bake with --profile\n",
        table(&["weight", "measured", "desktop"], rows),
        significant(calibration.nanoseconds),
        calibration.profile.name,
        100.0 * calibration.residual,
        100.0 * calibration.desktop_residual,
        file.display(),
    )
}

/// A line for each thing that no shader simplifies.
fn kept(materials: &[Material]) -> String {
    let sentences = std::collections::BTreeSet::from_iter(materials.iter().flat_map(|it| &it.kept));
    String::from_iter(sentences.into_iter().map(|sentence| format!("Kept: {sentence}.\n")))
}

pub fn chain(chain: &SimplifiedShaders, folder: &Path) -> String {
    let timed = chain.timings.is_some();
    let rows = chain.variants.iter().enumerate().map(|(number, it)| {
        let figures = [
            number.to_string(),
            format!("{:.0}", it.cost),
            format!("{:.4}", it.error),
            it.changes.len().to_string(),
        ];
        figures.into_iter().chain(it.draw_ms.map(|time| format!("{time:.2}"))).collect()
    });
    let table =
        table(&["variant", "cost", "error", "changes", "draw ms"][..4 + usize::from(timed)], rows);
    let last = chain
        .variants
        .iter()
        .map(|it| it.changes.last().map_or(it.rule.clone(), ToString::to_string));
    let lines = table.lines().zip(["last change".to_owned()].into_iter().chain(last));
    let speed = chain.timings.map(|it| {
        let rates =
            [it.candidates as f64 / it.search_seconds, it.compiled as f64 / it.compile_seconds];
        format!(
            "The search scored {:.0} candidates a second; compiling and drawing managed {:.1}.\n",
            rates[0], rates[1]
        )
    });
    format!(
        "{}\nCost is modelled, for each fragment. Error is measured at {} pixels, where a bake allows {:.4}.\n{}{}Wrote {}\n",
        String::from_iter(lines.map(|(figures, change)| format!("{figures}  {change}\n"))),
        chain.pixels,
        chain.budget,
        speed.unwrap_or_default(),
        kept(&chain.materials),
        folder.display(),
    )
}

pub fn specialized(result: &SpecializedShaders, folder: &Path) -> String {
    let rows =
        result.shaders.iter().zip(&result.materials).enumerate().map(|(number, (it, material))| {
            let folded =
                [&material.folded.uniforms, &material.folded.attributes, &material.folded.channels];
            let figures = [
                format!("{:.0}", it.cost_before),
                format!("{:.0}", it.cost_after),
                format!("{:.5}", it.max_difference),
            ];
            let name = material.name.clone().unwrap_or(number.to_string());
            [name].into_iter().chain(figures).chain(folded.map(|it| it.len().to_string())).collect()
        });
    let mut text = table(
        &["material", "before", "after", "difference", "uniforms", "attributes", "channels"],
        rows,
    );
    let (before, bounds) = (result.cost_before, result.bounds);
    let saved = |cost: f64| format!("{:.1}%", 100.0 * (1.0 - cost / before.max(f64::MIN_POSITIVE)));
    text += &format!(
        "\nCost is modelled, for each fragment. The last three columns count what was folded.\n\
         It falls by {}. With all uniforms constant that would be {}, with all inputs {}, with all textures {}.\n\
         {:.0}% of the uniform data that is read is constant.\n",
        saved(result.cost_after),
        saved(bounds.uniforms),
        saved(bounds.inputs),
        saved(bounds.textures),
        100.0 * result.constant_uniforms,
    );
    text.extend(result.trace.map(|it| {
        let [constant, redundant] = [it.constant_uniforms, it.redundant_updates].map(|share| 100.0 * share);
        format!("In the trace, {constant:.0}% of {} uniforms are constant, and {redundant:.0}% of {} updates change nothing.\n", it.uniforms, it.updates)
    }));
    text.extend(result.draw_ms.map(|[before, after]| {
        format!("A draw took {before:.2} ms, and now takes {after:.2} ms.\n")
    }));
    for it in result.shaders.iter().filter(|it| !it.refused.is_empty()) {
        let refused = Vec::from_iter(it.refused.iter().map(ToString::to_string)).join(", ");
        text += &format!("Left out of {}, as the rounding showed: {refused}.\n", it.file);
    }
    format!("{text}{}Wrote {}\n", kept(&result.materials), folder.display())
}

pub fn partitioned(result: &Partition, folder: &Path) -> String {
    let rows = result.passes.iter().map(|it| {
        let usage = it.usage;
        let counts = [
            usage.textures,
            usage.samplers,
            usage.varyings,
            usage.uniform_vectors,
            usage.operations,
            usage.render_targets,
        ];
        [it.pass.file.clone()]
            .into_iter()
            .chain(counts.map(|it| it.to_string()))
            .chain([format!("{:.0}", it.cost)])
            .collect()
    });
    let is_split = result.passes.iter().any(|it| !it.pass.saves.is_empty());
    let precision =
        "Intermediate targets are rgba32uint, of the image's size and without multisampling.\n";
    format!(
        "{}\nThe passes cost {:.0} on {}, and unsplit shaders would cost {:.0}. They differ from the source by at most {:.5}.\n{}{}Wrote {}\n",
        table(
            &[
                "pass",
                "textures",
                "samplers",
                "varyings",
                "uniforms",
                "operations",
                "targets",
                "cost"
            ],
            rows
        ),
        result.cost,
        result.target.name,
        result.unsplit_cost,
        result.max_difference,
        if is_split { precision } else { "" },
        kept(&result.materials),
        folder.display(),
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
    let tables = Vec::from_iter(
        [verification].into_iter().chain(&verification.objects).map(verified_levels),
    );
    tables.concat()
        + if verification.ok { "Every level holds.\n" } else { "The bundle does not hold.\n" }
}

fn verified_levels(verification: &Verification) -> String {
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
    heading(&verification.node) + &text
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
