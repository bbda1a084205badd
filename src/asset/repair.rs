//! Near misses that exporters make. What would mislead an engine is put right in the JSON.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::accessor::Elements;
use super::document::Document;
use super::glb::{self, index, items};
use super::images;

/// A length, a sum or a bound that is off by more than this share is worth a word. Eight bits are not.
const TOLERANCE: f32 = 0.02;

/// Returns warnings. Data that cannot be read are left to whoever needs them.
pub fn repair(document: &mut Document) -> Vec<String> {
    let mut found = BTreeMap::<&str, Vec<String>>::new();
    for number in 0..document.images.len() {
        let Some(own) = document.image(number, "").ok().and_then(images::mime_type) else {
            continue;
        };
        let image = &mut document.json["images"][number];
        if image.get("mimeType").is_some_and(|it| it != own) {
            found
                .entry("has the wrong MIME type, which is corrected")
                .or_default()
                .push(format!("images[{number}]"));
        }
        image["mimeType"] = json!(own);
    }

    let primitives = items(&document.json, "meshes").iter().flat_map(|it| items(it, "primitives"));
    let sets =
        primitives.clone().flat_map(|it| items(it, "targets").iter().chain([&it["attributes"]]));
    let positions = BTreeSet::from_iter(sets.filter_map(|it| index(&it["POSITION"])));
    let normals =
        BTreeSet::from_iter(primitives.clone().filter_map(|it| index(&it["attributes"]["NORMAL"])));
    let of_skin = |it: &Value| {
        Vec::from_iter((0..).map_while(|set| index(&it["attributes"][format!("WEIGHTS_{set}")])))
    };
    let weights = BTreeSet::from_iter(primitives.map(of_skin).filter(|it| !it.is_empty()));

    let mut note = |what, accessor: usize| {
        found.entry(what).or_default().push(format!("accessors[{accessor}]"))
    };
    let is_off = |value: f32| (value - 1.0).abs() > TOLERANCE;
    for accessor in normals {
        let normals = Elements::read(document, accessor, "")
            .and_then(|it| it.floats::<3>())
            .unwrap_or_default();
        if normals.into_iter().any(|it| is_off(nalgebra::Vector3::from(it).norm())) {
            note(
                "has normals that are not of unit length; they are normalised in the levels",
                accessor,
            );
        }
    }
    for sets in weights {
        let mut sums = Vec::new();
        for set in sets
            .iter()
            .flat_map(|&it| Elements::read(document, it, "").and_then(|it| it.floats::<4>()))
        {
            sums.resize(set.len(), 0.0);
            sums.iter_mut().zip(set).for_each(|(sum, it)| *sum += it.iter().sum::<f32>());
        }
        if sums.into_iter().any(is_off) {
            note("has skin weights that do not sum to 1; they do in the levels", sets[0]);
        }
    }
    for accessor in positions {
        let Some(values) =
            Elements::read(document, accessor, "").ok().and_then(|it| it.stored::<3>())
        else {
            continue;
        };
        if correct_bounds(&mut document.json["accessors"][accessor], &values) {
            note("has the wrong bounds, which are corrected", accessor);
        }
    }
    let sentence = |(what, places): (&str, Vec<String>)| match places.len() {
        1 => format!("{} {what}", places[0]),
        count => format!("{}, like {} more, {what}", places[0], count - 1),
    };
    found.into_iter().map(sentence).collect()
}

/// Engines cull by these. Returns whether they were missing, or off by much.
fn correct_bounds(accessor: &mut Value, values: &[f32]) -> bool {
    let bounds = |it: &Value| {
        Vec::from_iter(
            ["min", "max"]
                .iter()
                .flat_map(|key| items(it, key))
                .map(|it| it.as_f64().unwrap_or(f64::NAN) as f32),
        )
    };
    let (given, mut own) =
        (bounds(accessor), json!({ "componentType": accessor["componentType"] }));
    glb::set_bounds(&mut own, values, 3);
    let real = bounds(&own);
    if given == real {
        return false;
    }
    (accessor["min"], accessor["max"]) = (own["min"].take(), own["max"].take());
    let extent = (0..3).map(|axis| real[axis + 3] - real[axis]).fold(0.0, f32::max);
    given.len() != real.len()
        || !given.iter().zip(&real).all(|(a, b)| (a - b).abs() <= TOLERANCE * extent)
}
