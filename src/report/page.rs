//! `report.html`: one file, with no script, that loads nothing.

use super::html::{self, Text, count, join, percent};
use super::race::Race;
use super::study::Study;
use super::{charts, levels};
use crate::bundle::Manifest;

pub const STYLE: &str = include_str!("page.css");
/// Should a name ever get past [`Text`], it can neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

/// There is a study for each asset, and at least one.
pub fn page(race: Option<&Race>, studies: &[Study]) -> String {
    let Manifest { generator, adapter, settings, .. } = &studies[0].manifest;
    let title = Vec::from_iter(studies.iter().map(|it| Text(&it.name).to_string())).join(", ");
    let (lead, headlines) = match race {
        Some(race) => ("Joint mesh-and-shader LOD draws this crowd at", race.headlines()),
        None => ("Levels of detail, each within a measured error", headlines(&studies[0].manifest)),
    };
    let headlines = html::headlines(headlines);
    let measured = race.map(|race| race.table() + &race.stills(studies)).unwrap_or_default();
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{title} · lodsmith</title><style>{STYLE}</style></head><body>
<header><h1>{title}</h1><p>{lead}</p>{headlines}</header>
{measured}{}
<footer>{} on {}. Budget: {} at the farthest level, with exponent {}. Distances are for a field of view of {}° on {} lines. Costs are modelled by the profile “{}”. Seed {}.</footer>
</body></html>
"#,
        join(studies.iter().map(|it| asset(it, studies.len() > 1))),
        Text(generator),
        Text(adapter),
        settings.max_error,
        settings.exponent,
        settings.field_of_view,
        settings.screen_height,
        Text(&settings.cost_profile().name),
        settings.seed,
    )
}

fn headlines(Manifest { levels, .. }: &Manifest) -> Vec<(String, String)> {
    let (first, last) = (&levels[0], &levels[levels.len() - 1]);
    let triangles = [first, last].map(|it| count(it.triangles as f64));
    vec![
        (levels.len().to_string(), "levels, the source included".to_owned()),
        (triangles[1].clone(), format!("of {} triangles in the last", triangles[0])),
        (percent(last.cost / last.source_cost), "of the source's modelled cost there".to_owned()),
        (format!("{:.3}", last.error), format!("error there, of {:.3} allowed", last.budget)),
    ]
}

fn asset(study: &Study, with_name: bool) -> String {
    let heading = if with_name { format!("<h2>{}</h2>", Text(&study.name)) } else { String::new() };
    let kept = study
        .manifest
        .materials
        .iter()
        .flat_map(|it| &it.kept)
        .map(|it| format!("Kept: {}.", Text(it)));
    let warnings = study.manifest.warnings.iter().map(|it| format!("Warning: {}.", Text(it)));
    let notes = std::collections::BTreeSet::from_iter(kept.chain(warnings));
    let notes = join(notes.into_iter().map(|it| format!(r#"<p class="note">{it}</p>"#)));
    format!(
        "<section>{heading}{}{notes}{}</section>",
        levels::section(study),
        charts::section(study)
    )
}
