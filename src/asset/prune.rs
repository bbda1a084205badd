//! Drops what nothing in a document refers to any more.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::glb::{Builder, index, items};
use super::material::is_pointed_at;
use super::variants;

const ACCESSOR_REFERENCES: &[&[&str]] = &[
    &["meshes", "*", "primitives", "*", "attributes", "*"],
    &["meshes", "*", "primitives", "*", "targets", "*", "*"],
    &["meshes", "*", "primitives", "**", "indices"],
    &["nodes", "*", "extensions", "EXT_mesh_gpu_instancing", "attributes", "*"],
    &["skins", "*", "inverseBindMatrices"],
    &["animations", "*", "samplers", "*", "input"],
    &["animations", "*", "samplers", "*", "output"],
];

const MATERIAL_REFERENCES: &[&[&str]] = &[
    &["meshes", "*", "primitives", "**", "material"],
    &["materials", "*", "extensions", "MSFT_lod", "ids", "*"],
];
/// The document's own extensions that refer to no material, texture or image.
const HARMLESS: [&str; 3] = [variants::EXTENSION, "KHR_lights_punctual", "KHR_xmp_json_ld"];

const VIEW_REFERENCES: &[&[&str]] = &[&["**", "bufferView"]];

/// How many accessors and buffer views keep their numbers. If the file has extensions and nothing that
/// we know refers to one, an extension may, in a way that we could not renumber.
#[derive(Clone, Copy)]
pub struct Pinned {
    accessors: usize,
    views: usize,
}

impl Pinned {
    pub fn of(json: &Value) -> Self {
        let is_foreign = |name: &Value| {
            name.as_str().is_none_or(|it| !it.starts_with("KHR_") && it != "MSFT_lod")
        };
        let mut json = if items(json, "extensionsUsed").iter().any(is_foreign) {
            json.clone()
        } else {
            json!({})
        };
        let mut count = |array: &str, references| {
            let used = used(&mut json, array, references);
            (0..items(&json, array).len()).rfind(|it| !used.contains(it)).map_or(0, |last| last + 1)
        };
        Self {
            accessors: count("accessors", ACCESSOR_REFERENCES),
            views: count("bufferViews", VIEW_REFERENCES),
        }
    }
}

/// Meshes and their data.
pub fn geometry(builder: &mut Builder, pinned: Pinned) {
    prune(&mut builder.json, "meshes", &[&["nodes", "*", "mesh"]]);
    prune_after(pinned.accessors, &mut builder.json, "accessors", ACCESSOR_REFERENCES);
    views(builder, pinned);
}

/// Buffer views and their bytes.
pub fn views(builder: &mut Builder, pinned: Pinned) {
    prune_after(pinned.views, &mut builder.json, "bufferViews", VIEW_REFERENCES);
    repack(builder);
}

/// Materials, textures and images, unless something may know them by their numbers.
pub fn looks(json: &mut Value) {
    let mut extensions = json["extensions"].as_object().into_iter().flatten();
    let is_public = |name: &Value| {
        name.as_str()
            .is_some_and(|it| ["KHR_", "EXT_", "MSFT_lod"].iter().any(|own| it.starts_with(own)))
    };
    if items(json, "extensionsUsed").iter().all(is_public)
        && extensions.all(|(name, _)| HARMLESS.contains(&name.as_str()))
        && !is_pointed_at(json, "/materials/")
    {
        prune(json, "meshes", &[&["nodes", "*", "mesh"]]);
        prune(json, "materials", MATERIAL_REFERENCES);
        // In those extensions and the core, only references to textures have this key.
        prune(json, "textures", &[&["**", "index"]]);
        prune(json, "images", &[&["textures", "**", "source"]]);
    }
}

/// Visits the values at a path, in which `*` is any child and `**` any depth outside `extras`.
fn visit(value: &mut Value, path: &[&str], found: &mut dyn FnMut(&mut Value)) {
    let Some((&step, rest)) = path.split_first() else { return found(value) };
    if step == "**" {
        visit(value, rest, found);
    }
    let below = if step == "**" { path } else { rest };
    match (step, value) {
        ("*" | "**", Value::Array(items)) => {
            items.iter_mut().for_each(|it| visit(it, below, found))
        }
        ("*" | "**", Value::Object(fields)) => {
            for (_, field) in fields.iter_mut().filter(|(key, _)| *key != "extras") {
                visit(field, below, found);
            }
        }
        (key, value) => value.get_mut(key).into_iter().for_each(|it| visit(it, rest, found)),
    }
}

fn used(json: &mut Value, array: &str, references: &[&[&str]]) -> BTreeSet<usize> {
    let (count, mut used) = (items(json, array).len(), BTreeSet::new());
    for path in references {
        visit(json, path, &mut |reference| used.extend(index(reference).filter(|&at| at < count)));
    }
    used
}

/// Drops the items of a top-level array that nothing refers to, and renumbers the references.
fn prune(json: &mut Value, array: &str, references: &[&[&str]]) {
    prune_after(0, json, array, references);
}

fn prune_after(pinned: usize, json: &mut Value, array: &str, references: &[&[&str]]) {
    let mut used = used(json, array, references);
    used.extend(0..pinned);
    let used = Vec::from_iter(used);
    for path in references {
        visit(json, path, &mut |reference| {
            if let Some(Ok(new)) = index(reference).map(|old| used.binary_search(&old)) {
                *reference = json!(new);
            }
        });
    }
    json[array] = used.iter().map(|&old| json[array][old].clone()).collect();
}

/// Rebuilds the binary chunk from the remaining buffer views.
fn repack(builder: &mut Builder) {
    let old = std::mem::take(&mut builder.binary);
    let mut views = builder.json["bufferViews"].take();
    for path in [&["*"][..], &["*", "extensions", "*"]] {
        visit(&mut views, path, &mut |range| {
            let bounds = index(&range["byteOffset"])
                .zip(index(&range["byteLength"]))
                .filter(|_| range["buffer"] == 0);
            if let Some(bytes) = bounds.and_then(|(start, length)| old.get(start..)?.get(..length))
            {
                range["byteOffset"] = json!(builder.append(bytes));
            }
        });
    }
    builder.json["bufferViews"] = views;
}
