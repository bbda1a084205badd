//! The part of a report that shows each level, and what its shaders lost.

use super::html::{Text, count, join, percent};
use super::image::{FULL_DIFFERENCE, HEAT, css, exact, rough};
use super::still::level_color;
use super::study::{Loss, Plate, Study};
use crate::bundle::Level;
use crate::shader::Change;

/// An image is shown about this wide, so a smaller one gets square pixels and a copy at its own size.
const TILE: u32 = 200;

pub fn section(study: &Study) -> String {
    let cards = study.manifest.levels.iter().zip(&study.plates).enumerate();
    format!(
        r#"<h3>Levels</h3><p class="note">Each level is drawn at the size where it takes over, and enlarged. The difference map runs from 0 <span class="heat" style="background:linear-gradient(90deg,{})"></span> to {FULL_DIFFERENCE}.</p>{}"#,
        HEAT.map(css).join(","),
        join(cards.map(|(number, (level, plate))| card(number, level, plate))),
    )
}

fn card(number: usize, level: &Level, plate: &Plate) -> String {
    let is_small = plate.level.size[0] < TILE;
    let tile = |caption: &str, uri: String, with_copy: bool| {
        let copy = if with_copy {
            format!(r#"<img class="true" alt="" src="{uri}">"#)
        } else {
            String::new()
        };
        let class = if is_small && caption != "Wireframe" { "blocky" } else { "smooth" };
        format!(
            r#"<figure><img class="{class}" alt="Level {number}: {caption}" src="{uri}">{copy}<figcaption>{caption}</figcaption></figure>"#
        )
    };
    let with_copy = 3 * plate.level.size[0] < TILE;
    let mut tiles = vec![
        tile("Source", exact(&plate.source.shown()), with_copy),
        tile("Wireframe", rough(&plate.wireframe.shown()), false),
    ];
    let mut figures = vec![format!("<b>{}</b> triangles", count(level.triangles as f64))];
    figures.push(format!(
        "<b>{}</b> {}",
        level.draws,
        if level.draws == 1 { "draw" } else { "draws" }
    ));
    figures.extend((level.texture_bytes > 0).then(|| {
        format!("<b>{}</b> KiB of textures", count(level.texture_bytes.div_ceil(1024) as f64))
    }));
    if number > 0 {
        tiles.insert(1, tile("Level", exact(&plate.level.shown()), with_copy));
        tiles.push(tile("Difference", exact(&plate.level.difference(&plate.source)), false));
        figures.push(format!(
            "<b>{}</b> of the source's cost",
            percent(level.cost / level.source_cost)
        ));
        figures.push(format!("error <b>{:.4}</b> of {:.4}", level.error, level.budget));
    }
    let start = if number == 0 {
        "the source, untouched".to_owned()
    } else {
        format!("from {:.0} px", level.pixels)
    };
    format!(
        r#"<article class="level" style="border-color:{}"><header><h4>Level {number} <small>{start}</small></h4><p>{}</p></header><div class="tiles">{}</div>{}</article>"#,
        css(level_color(level.pixels)),
        figures.join(" · "),
        tiles.concat(),
        join(plate.losses.iter().filter(|_| number > 0).map(loss)),
    )
}

fn loss(Loss { material, operations: [before, after], textures, changes }: &Loss) -> String {
    let name = format!("<bdi>{}</bdi>", Text(material));
    let saving = format!("{} → {} operations a fragment", count(*before), count(*after));
    if changes.is_empty() {
        let how = if after < before {
            format!("loses nothing: {saving}")
        } else {
            "keeps its shader".to_owned()
        };
        return format!(r#"<p class="loss">{name} {how}</p>"#);
    }
    let dropped =
        Vec::from_iter(textures.iter().map(|name| format!("<code>{}</code>", Text(name))));
    let dropped = if dropped.is_empty() {
        String::new()
    } else {
        format!("; no longer reads {}", dropped.join(", "))
    };
    let row = |Change { file, line, variable, rule, detail }: &Change| {
        // Details have their code in backquotes.
        let piece = |(number, text)| {
            if number % 2 == 1 {
                format!("<code>{}</code>", Text(text))
            } else {
                Text(text).to_string()
            }
        };
        format!(
            "<tr><td>{}:{line}<td><code>{}</code><td>{}<td>{}",
            Text(file),
            Text(variable.as_deref().unwrap_or_default()),
            Text(rule),
            join(detail.split('`').enumerate().map(piece)),
        )
    };
    format!(
        r#"<details class="loss"><summary>{name} {saving}, by {} change{}{dropped}</summary><div class="wide"><table><thead><tr><th>Line<th>Variable<th>Rule<th>What was done<tbody>{}</table></div></details>"#,
        changes.len(),
        if changes.len() == 1 { "" } else { "s" },
        join(changes.iter().map(row)),
    )
}
