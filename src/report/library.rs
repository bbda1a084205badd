//! A batch's `index.html`. It has no script, and loads the bundles' thumbnails alone.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::html::{Text, count, headlines, join, percent};
use super::page::STYLE;
use crate::asset::read_file;
use crate::bundle::{GENERATOR, PREVIEW, REPORT, THUMBNAIL};

const START: &str = r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="lodsmith">"#;
const POLICY: &str = "default-src 'none'; img-src 'self' file:; style-src 'unsafe-inline'";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub struct Exhibit<'a> {
    pub name: &'a str,
    /// Or why there is none.
    pub bundle: Result<Shelved<'a>, &'a str>,
}

pub struct Shelved<'a> {
    /// From the page's.
    pub folder: &'a str,
    pub has_report: bool,
    pub levels: usize,
    /// Of the first level and of the last.
    pub triangles: [usize; 2],
    pub last_cost: f64,
    pub warnings: &'a [String],
}

pub fn is_library_page(path: &Path) -> bool {
    read_file(path).is_ok_and(|it| crate::text::decode(&it).starts_with(START))
}

pub fn library_page(exhibits: &[Exhibit]) -> String {
    let bundles =
        Vec::from_iter(exhibits.iter().filter_map(|it| Some((it.name, it.bundle.as_ref().ok()?))));
    let [first, last] = [0, 1]
        .map(|at| count(bundles.iter().map(|(_, it)| it.triangles[at]).sum::<usize>() as f64));
    let mut costs = Vec::from_iter(bundles.iter().map(|(_, it)| it.last_cost));
    costs.sort_by(f64::total_cmp);
    let figures = headlines([
        (count(bundles.len() as f64), "bundles".to_owned()),
        (count((exhibits.len() - bundles.len()) as f64), "assets failed".to_owned()),
        (last, format!("of {first} triangles in the last levels")),
        (
            percent(costs.get(costs.len() / 2).copied().unwrap_or(1.0)),
            "of a source's modelled cost there, as the median".to_owned(),
        ),
    ]);
    let failures = join(exhibits.iter().filter_map(|it| {
        Some(format!(
            r#"<p class="failure"><b>{}</b>{}</p>"#,
            Text(it.name),
            Text(it.bundle.as_ref().err()?)
        ))
    }));
    format!(
        r#"{START}<meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>Library · lodsmith</title><style>{STYLE}</style></head><body>
<header><h1>Library</h1><p>Each asset's last level against its source</p>{figures}</header>
{failures}
<div class="library">
{}</div>
<footer>{GENERATOR}</footer>
</body></html>
"#,
        join(bundles.iter().map(|(name, bundle)| card(name, bundle)))
    )
}

fn card(name: &str, bundle: &Shelved) -> String {
    let (folder, [first, last]) =
        (utf8_percent_encode(bundle.folder, ESCAPED), bundle.triangles.map(|it| count(it as f64)));
    let to_see = if bundle.has_report { REPORT } else { PREVIEW };
    let figures = match bundle.levels {
        1 => format!("The source alone<br>{first} triangles"),
        levels => format!(
            "{levels} levels<br>{first} → {last} triangles<br><b>{}</b> of the cost",
            percent(bundle.last_cost)
        ),
    };
    let warnings = match bundle.warnings {
        [] => String::new(),
        all => format!(
            "<details><summary>Warnings: {}</summary>{}</details>",
            all.len(),
            join(all.iter().map(|it| format!("<p>{}</p>", Text(it))))
        ),
    };
    format!(
        r#"<article><a href="{folder}/{to_see}"><img src="{folder}/{THUMBNAIL}" alt="" width="128" height="128" loading="lazy"><h4>{}</h4><p>{figures}</p></a>{warnings}</article>
"#,
        Text(name).to_string().replace('/', "/<wbr>")
    )
}
