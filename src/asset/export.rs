//! Writes levels as plain glTF: one without the data of any other, or all as named nodes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, index, items, items_mut};
use super::levels::{COVERAGE, EXTENSION, morphed, redirect_weights, suffix, take_mesh};
use super::meshes::{Version, push_mesh};
use super::model::Model;
use super::{nodes, prune};

const GENERATOR: &str = "lodsmith export";

/// Whether these are the bytes of an earlier export.
pub fn is_export(file: &[u8]) -> bool {
    let json =
        glb::split(file).ok().and_then(|(text, _)| serde_json::from_slice::<Value>(text).ok());
    json.is_some_and(|json| json["asset"]["generator"] == GENERATOR)
}

/// A level that `has_own_materials` is written without the others'.
pub fn write(document: &Document, level: usize, has_own_materials: bool) -> Checked<Vec<u8>> {
    let (mut builder, stand_ins) = at_level(document, level)?;
    remove_stand_ins(&mut builder.json, &stand_ins);
    if has_own_materials {
        prune::looks(&mut builder.json);
    }
    tidy(builder, document)
}

/// Every level at once. A node that has levels becomes their parent, and their names end in `_LOD0`,
/// `_LOD1` and so on.
pub fn grouped(document: &Document) -> Checked<Vec<u8>> {
    let (mut builder, mut names) = (Builder::embedding(document), BTreeSet::new());
    let has_levels = |node: &Value| node["extensions"][EXTENSION].is_object();
    let is_bare = !items(&document.json, "nodes").iter().any(has_levels);
    for (number, node) in items(&document.json, "nodes").iter().enumerate() {
        if !(has_levels(node) || is_bare && node.get("mesh").is_some()) {
            continue;
        }
        let own = node["name"].as_str().filter(|it| !it.is_empty()).unwrap_or("node");
        // Importers would put two nodes of one name in one group.
        let name = if names.insert(own) { own.to_owned() } else { format!("{own}_{number}") };
        let parent = &mut builder.json["nodes"][number];
        glb::remove_nested(parent, "extensions", EXTENSION);
        glb::remove_nested(parent, "extras", COVERAGE);
        parent["name"] = json!(name);
        let first = take_mesh(parent);
        let mut children = vec![builder.push("nodes", first)];
        for level in 1..=items(&node["extensions"][EXTENSION], "ids").len() {
            let child = nodes::at_level(document, number, level)?;
            builder.json["nodes"][child] = take_mesh(&mut document.json["nodes"][child].clone());
            children.push(child);
        }
        redirect_weights(&mut builder.json, number, &children[..1]);
        for (level, &child) in children.iter().enumerate() {
            builder.json["nodes"][child]["name"] = json!(name.clone() + &suffix(level));
            glb::push(&mut builder.json["nodes"][number]["children"], json!(child));
        }
    }
    tidy(builder, document)
}

/// Level 0, with the meshes of `source` replaced by those of `model`.
pub fn replacing(document: &Document, source: &Model, model: &Model) -> Checked<Vec<u8>> {
    let (mut builder, stand_ins) = at_level(document, 0)?;
    let meshes: BTreeSet<usize> = source.parts.iter().map(|part| part.mesh).collect();
    let version = Version::new(model);
    for mesh in meshes {
        let new = push_mesh(&mut builder, document, mesh, &version, "")?;
        for node in
            items_mut(&mut builder.json, "nodes").iter_mut().filter(|node| node["mesh"] == mesh)
        {
            match new {
                Some(new) => node["mesh"] = json!(new),
                None => drop(take_mesh(node)),
            }
        }
    }
    remove_stand_ins(&mut builder.json, &stand_ins);
    tidy(builder, document)
}

/// The document with each node as it is at a level or else at its last, and the nodes that stood in at any.
fn at_level(document: &Document, level: usize) -> Checked<(Builder, BTreeSet<usize>)> {
    let mut builder = Builder::embedding(document);
    let json = &mut builder.json;
    let mut stand_ins = BTreeSet::new();
    for (number, node) in items_mut(json, "nodes").iter_mut().enumerate() {
        let ids = node.pointer("/extensions/MSFT_lod").map_or(&[][..], |lod| items(lod, "ids"));
        stand_ins.extend(ids.iter().filter_map(index));
        let name = node.get("name").cloned();
        *node = document.json["nodes"][nodes::at_level(document, number, level.min(ids.len()))?]
            .clone();
        if let Some(name) = name {
            node["name"] = name;
        }
        glb::remove_nested(node, "extensions", EXTENSION);
        glb::remove_nested(node, "extras", COVERAGE);
    }
    Ok((builder, stand_ins))
}

/// Drops all that the nodes no longer need.
fn tidy(mut builder: Builder, document: &Document) -> Checked<Vec<u8>> {
    builder.json["asset"]["generator"] = json!(GENERATOR);
    if !items(&builder.json, "materials").iter().any(|it| it["extensions"][EXTENSION].is_object()) {
        builder.forget_extension(EXTENSION);
    }
    prune::geometry(&mut builder, prune::Pinned::of(&document.json));
    builder.finish()
}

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
        channels.retain(|it| morphed(it).is_none_or(|node| has_mesh.get(node) == Some(&true)));
    }
    animations.retain(|animation| !items(animation, "channels").is_empty());
}
