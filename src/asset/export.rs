//! Writes one version of the meshes as plain glTF, without the data of any other.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, index, items, items_mut};
use super::levels::{COVERAGE, EXTENSION, take_mesh};
use super::meshes::push_mesh;
use super::model::Model;
use super::nodes;

const GENERATOR: &str = "lodsmith export";

/// Whether these are the bytes of an earlier export.
pub fn is_export(file: &[u8]) -> bool {
    let json =
        glb::split(file).ok().and_then(|(text, _)| serde_json::from_slice::<Value>(text).ok());
    json.is_some_and(|json| json["asset"]["generator"] == GENERATOR)
}

pub fn write(document: &Document, level: usize) -> Checked<Vec<u8>> {
    let (builder, stand_ins) = at_level(document, level)?;
    tidy(builder, &stand_ins)
}

/// Level 0, with the meshes of `source` replaced by those of `model`.
pub fn replacing(document: &Document, source: &Model, model: &Model) -> Checked<Vec<u8>> {
    let (mut builder, stand_ins) = at_level(document, 0)?;
    let meshes: BTreeSet<usize> = source.parts.iter().map(|part| part.mesh).collect();
    for mesh in meshes {
        let new = push_mesh(&mut builder, document, mesh, model, "")?;
        for node in
            items_mut(&mut builder.json, "nodes").iter_mut().filter(|node| node["mesh"] == mesh)
        {
            match new {
                Some(new) => node["mesh"] = json!(new),
                None => drop(take_mesh(node)),
            }
        }
    }
    tidy(builder, &stand_ins)
}

/// The document with each node as it is at a level, and the nodes that stood in at any.
fn at_level(document: &Document, level: usize) -> Checked<(Builder, BTreeSet<usize>)> {
    let mut builder = Builder::embedding(document);
    let json = &mut builder.json;
    let mut stand_ins = BTreeSet::new();
    for (number, node) in items_mut(json, "nodes").iter_mut().enumerate() {
        let ids = node.pointer("/extensions/MSFT_lod").map_or(&[][..], |lod| items(lod, "ids"));
        stand_ins.extend(ids.iter().filter_map(index));
        let name = node.get("name").cloned();
        *node = document.json["nodes"][nodes::at_level(document, number, level)?].clone();
        if let Some(name) = name {
            node["name"] = name;
        }
        glb::remove_nested(node, "extensions", EXTENSION);
        glb::remove_nested(node, "extras", COVERAGE);
    }
    Ok((builder, stand_ins))
}

/// Drops all that the nodes no longer need.
fn tidy(mut builder: Builder, stand_ins: &BTreeSet<usize>) -> Checked<Vec<u8>> {
    let json = &mut builder.json;
    json["asset"]["generator"] = json!(GENERATOR);
    remove_stand_ins(json, stand_ins);
    if !items(json, "materials").iter().any(|it| it["extensions"][EXTENSION].is_object()) {
        for list in ["extensionsUsed", "extensionsRequired"] {
            if let Some(Value::Array(names)) = json.get_mut(list) {
                names.retain(|name| name != EXTENSION);
            }
        }
    }
    prune(json, "meshes", &[&["nodes", "*", "mesh"]]);
    prune(json, "accessors", ACCESSOR_REFERENCES);
    prune(json, "bufferViews", &[&["**", "bufferView"]]);
    repack(&mut builder);
    builder.finish()
}

const ACCESSOR_REFERENCES: &[&[&str]] = &[
    &["meshes", "*", "primitives", "*", "attributes", "*"],
    &["meshes", "*", "primitives", "*", "targets", "*", "*"],
    &["meshes", "*", "primitives", "**", "indices"],
    &["nodes", "*", "extensions", "EXT_mesh_gpu_instancing", "attributes", "*"],
    &["skins", "*", "inverseBindMatrices"],
    &["animations", "*", "samplers", "*", "input"],
    &["animations", "*", "samplers", "*", "output"],
];

/// Strips the nodes that stood in at other levels. Only those at the end can go altogether:
/// extensions refer to nodes by index in ways that cannot all be known.
fn remove_stand_ins(json: &mut Value, stand_ins: &BTreeSet<usize>) {
    let Some(Value::Array(nodes)) = json.get_mut("nodes") else { return };
    for (_, node) in nodes.iter_mut().enumerate().filter(|(at, _)| stand_ins.contains(at)) {
        *node = json!({});
    }
    while nodes.len().checked_sub(1).is_some_and(|last| stand_ins.contains(&last)) {
        nodes.pop();
    }
    let has_mesh: Vec<bool> = nodes.iter().map(|node| node.get("mesh").is_some()).collect();
    let Some(Value::Array(animations)) = json.get_mut("animations") else { return };
    for animation in animations.iter_mut() {
        let Some(Value::Array(channels)) = animation.get_mut("channels") else { continue };
        channels.retain(|channel| {
            let node = index(&channel["target"]["node"]);
            channel["target"]["path"] != "weights"
                || node.is_none_or(|node| has_mesh.get(node) == Some(&true))
        });
    }
    animations.retain(|animation| !items(animation, "channels").is_empty());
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

/// Drops the items of a top-level array that nothing refers to, and renumbers the references.
fn prune(json: &mut Value, array: &str, references: &[&[&str]]) {
    let count = items(json, array).len();
    let mut used = BTreeSet::new();
    for path in references {
        visit(json, path, &mut |reference| used.extend(index(reference).filter(|&at| at < count)));
    }
    let used: Vec<usize> = used.into_iter().collect();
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
            let bounds = index(&range["byteOffset"]).zip(index(&range["byteLength"]));
            if let Some(bytes) = bounds.and_then(|(start, length)| old.get(start..)?.get(..length))
            {
                range["byteOffset"] = json!(builder.append(bytes));
            }
        });
    }
    builder.json["bufferViews"] = views;
}
