//! Adds simplified meshes to a document as `MSFT_lod` node levels.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Sphere;
use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, index, items, items_mut};
use super::model::{Geometry, Model, Part, Vertex};
use super::nodes;
use super::primitive::{Attribute, Source};

pub const EXTENSION: &str = "MSFT_lod";
pub const COVERAGE: &str = "MSFT_screencoverage";
const INSTANCING: &str = "EXT_mesh_gpu_instancing";

const VERTEX_BUFFER: u32 = 34962;
const INDEX_BUFFER: u32 = 34963;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

pub fn write(
    document: &Document,
    source: &Model,
    bounds: Sphere,
    levels: &[(&Model, f64)],
) -> Checked<Vec<u8>> {
    let mut builder = Builder::embedding(document);
    for node in items_mut(&mut builder.json, "nodes") {
        glb::remove_nested(node, "extensions", EXTENSION);
        glb::remove_nested(node, "extras", COVERAGE);
    }
    if levels.is_empty() {
        return builder.finish();
    }
    let mut meshes: BTreeMap<usize, Vec<Option<usize>>> =
        source.parts.iter().map(|part| (part.mesh, Vec::new())).collect();
    for (&mesh, versions) in &mut meshes {
        for (level, (model, _)) in levels.iter().enumerate() {
            let earlier = [source].into_iter().chain(levels.iter().map(|(model, _)| *model));
            let same = earlier.take(level + 1).position(|other| same_mesh(other, model, mesh));
            versions.push(match same {
                Some(0) => Some(mesh),
                Some(number) => versions[number - 1],
                None => push_mesh(&mut builder, document, mesh, model, level + 1)?,
            });
        }
    }
    let instances = nodes::instances(document, 0)?;
    for copies in instances.chunk_by(|a, b| a.node == b.node) {
        let Some(versions) = meshes.get(&copies[0].mesh) else { continue };
        // Engines compare the coverage with each node's own size, and all must switch together.
        let share = radius(source, copies) / bounds.radius;
        let coverage = levels.iter().map(|(_, coverage)| coverage * share).chain([0.0]);
        add_levels(&mut builder, copies[0].node, versions, coverage.collect());
    }
    if !items(&builder.json, "extensionsUsed").contains(&json!(EXTENSION)) {
        builder.push("extensionsUsed", json!(EXTENSION));
    }
    builder.finish()
}

fn parts(model: &Model, mesh: usize) -> impl Iterator<Item = &Part> {
    model.parts.iter().filter(move |part| part.mesh == mesh)
}

fn same_mesh(a: &Model, b: &Model, mesh: usize) -> bool {
    parts(a, mesh).zip(parts(b, mesh)).all(|(a, b)| a.geometry == b.geometry)
}

fn radius(source: &Model, copies: &[nodes::Instance]) -> f64 {
    let parts: Vec<Part> = parts(source, copies[0].mesh).cloned().collect();
    super::bounding_sphere(&parts, copies).map_or(0.0, |sphere| sphere.radius)
}

/// Gives a node its levels. A level replaces the whole node, so where the node does more than
/// hold a mesh, the mesh first moves to a child of its own.
fn add_levels(builder: &mut Builder, node: usize, meshes: &[Option<usize>], coverage: Vec<f64>) {
    let holder = if only_holds_a_mesh(&builder.json, node) { node } else { split(builder, node) };
    let template = builder.json["nodes"][holder].clone();
    let mut ids = Vec::new();
    for (level, mesh) in meshes.iter().enumerate() {
        let mut copy = template.clone();
        rename(&mut copy, &format!("_LOD{}", level + 1));
        match mesh {
            Some(mesh) => copy["mesh"] = json!(mesh),
            None => drop(take_mesh(&mut copy)),
        }
        ids.push(builder.push("nodes", copy));
    }
    let morphing = ids.iter().zip(meshes).filter(|(_, mesh)| mesh.is_some()).map(|(&id, _)| id);
    redirect_weights(
        &mut builder.json,
        node,
        &[holder].into_iter().chain(morphing).collect::<Vec<_>>(),
    );
    let holder = &mut builder.json["nodes"][holder];
    holder["extensions"][EXTENSION] = json!({ "ids": ids });
    holder["extras"][COVERAGE] = json!(coverage);
}

fn only_holds_a_mesh(json: &Value, node: usize) -> bool {
    let it = &json["nodes"][node];
    let mut channels = items(json, "animations").iter().flat_map(|it| items(it, "channels"));
    let pointer = format!("/nodes/{node}/");
    let animated = channels.any(|channel| {
        let target = &channel["target"];
        let path = target["extensions"]["KHR_animation_pointer"]["pointer"].as_str();
        index(&target["node"]) == Some(node) || path.is_some_and(|path| path.starts_with(&pointer))
    });
    let mut joints = items(json, "skins").iter().flat_map(|skin| items(skin, "joints"));
    !animated
        && !joints.any(|joint| index(joint) == Some(node))
        && ["children", "camera", "extensions"].iter().all(|key| it[key].is_null())
        && (it["extras"].is_null() || it["extras"].is_object())
}

/// Moves a node's mesh to a new child, and returns the child.
fn split(builder: &mut Builder, node: usize) -> usize {
    let parent = &mut builder.json["nodes"][node];
    let mut child = take_mesh(parent);
    if let Some(name) = parent["name"].as_str() {
        child["name"] = json!(format!("{name}_mesh"));
    }
    let child = builder.push("nodes", child);
    glb::push(&mut builder.json["nodes"][node]["children"], json!(child));
    child
}

/// Takes out of a node the properties that go with its mesh.
fn take_mesh(node: &mut Value) -> Value {
    let mut taken = json!({});
    for key in ["mesh", "skin", "weights"] {
        if let Some(value) = glb::remove(node, key) {
            taken[key] = value;
        }
    }
    if let Some(instancing) = node.get("extensions").and_then(|it| it.get(INSTANCING)) {
        taken["extensions"] = json!({ INSTANCING: instancing });
        glb::remove_nested(node, "extensions", INSTANCING);
    }
    taken
}

/// Makes the channels that animate a node's morph weights drive `targets` instead.
fn redirect_weights(json: &mut Value, node: usize, targets: &[usize]) {
    for animation in items_mut(json, "animations") {
        let Some(Value::Array(channels)) = animation.get_mut("channels") else { continue };
        let moved = channels.extract_if(.., |channel| {
            index(&channel["target"]["node"]) == Some(node)
                && channel["target"]["path"] == "weights"
        });
        for channel in moved.collect::<Vec<_>>() {
            channels.extend(targets.iter().map(|target| {
                let mut channel = channel.clone();
                channel["target"]["node"] = json!(target);
                channel
            }));
        }
    }
}

fn rename(object: &mut Value, suffix: &str) {
    if let Some(Value::String(name)) = object.get_mut("name") {
        name.push_str(suffix);
    }
}

/// Writes a level's version of a mesh. `None` if nothing is left of it.
fn push_mesh(
    builder: &mut Builder,
    document: &Document,
    mesh: usize,
    model: &Model,
    level: usize,
) -> Checked<Option<usize>> {
    let mut json = document.json["meshes"][mesh].clone();
    let mut primitives = Vec::new();
    for (number, original) in items(&json, "primitives").iter().enumerate() {
        let part = parts(model, mesh).find(|part| part.primitive == number);
        match part.zip(Source::new(document, mesh, number)?) {
            Some((part, _)) if part.geometry.indices.is_empty() => {}
            Some((part, source)) => {
                primitives.push(push_primitive(builder, original, &source, &part.geometry)?);
            }
            None => primitives.push(original.clone()),
        }
    }
    if primitives.is_empty() {
        return Ok(None);
    }
    json["primitives"] = json!(primitives);
    rename(&mut json, &format!("_LOD{level}"));
    Ok(Some(builder.push("meshes", json)))
}

fn push_primitive(
    builder: &mut Builder,
    original: &Value,
    source: &Source,
    geometry: &Geometry,
) -> Checked<Value> {
    let mut json = original.clone();
    glb::remove(&mut json, "mode");
    glb::remove_nested(&mut json, "extensions", "KHR_draco_mesh_compression");
    json["indices"] = json!(push_indices(builder, geometry));
    for (location, (name, range)) in Vertex::ATTRIBUTES.iter().enumerate() {
        let values = geometry.vertices.iter().map(|vertex| vertex.attribute(location));
        let absent = Vertex::default();
        // Generated normals and tangents are written too: they are what was measured.
        if *name == "NORMAL"
            || source.attribute(name).is_some()
            || values.clone().any(|value| value != absent.attribute(location))
        {
            let floats: Vec<f32> = values.flatten().copied().collect();
            json["attributes"][name] = json!(push_floats(builder, &floats, range.len(), name));
        }
    }
    for attribute in &source.attributes {
        let name = &attribute.name;
        match attribute.target {
            Some(target) => {
                json["targets"][target][name] = json!(carry(builder, attribute, geometry)?)
            }
            None if Vertex::ATTRIBUTES.iter().any(|(written, _)| written == name) => {}
            None => json["attributes"][name] = json!(carry(builder, attribute, geometry)?),
        }
    }
    Ok(json)
}

fn push_indices(builder: &mut Builder, geometry: &Geometry) -> usize {
    let short = geometry.vertices.len() < usize::from(u16::MAX);
    let (component, width) = if short { (UNSIGNED_SHORT, 2) } else { (UNSIGNED_INT, 4) };
    let bytes = geometry.indices.iter().flat_map(|it| it.to_le_bytes().into_iter().take(width));
    let view = builder.push_view(&bytes.collect::<Vec<_>>(), json!({ "target": INDEX_BUFFER }));
    let count = geometry.indices.len();
    builder.push(
        "accessors",
        json!({ "bufferView": view, "componentType": component, "count": count, "type": "SCALAR" }),
    )
}

fn push_floats(builder: &mut Builder, floats: &[f32], width: usize, name: &str) -> usize {
    let bytes: Vec<u8> = floats.iter().flat_map(|float| float.to_le_bytes()).collect();
    let mut accessor = json!({
        "bufferView": builder.push_view(&bytes, json!({ "target": VERTEX_BUFFER })),
        "componentType": FLOAT,
        "count": floats.len() / width,
        "type": format!("VEC{width}"),
    });
    if name == "POSITION" {
        let extreme = |pick: fn(f32, f32) -> f32| {
            [0, 1, 2].map(|axis| floats.iter().skip(axis).step_by(3).copied().reduce(pick))
        };
        accessor["min"] = json!(extreme(f32::min));
        accessor["max"] = json!(extreme(f32::max));
    }
    builder.push("accessors", accessor)
}

/// Copies, for the surviving vertices, an attribute that simplification does not look at.
fn carry(builder: &mut Builder, attribute: &Attribute, geometry: &Geometry) -> Checked<usize> {
    let Attribute { name, elements, .. } = attribute;
    let moves = ["POSITION", "JOINTS_", "WEIGHTS_"].iter().any(|prefix| name.starts_with(prefix));
    let origins =
        geometry.lineage.iter().map(|it| if moves { it.motion } else { it.surface } as usize);
    if name == "POSITION" {
        let offsets = elements.floats::<3>()?;
        let floats: Vec<f32> = origins.flat_map(|origin| offsets[origin]).collect();
        return Ok(push_floats(builder, &floats, 3, name));
    }
    let stride = elements.size.next_multiple_of(4);
    let mut bytes = Vec::new();
    for origin in origins {
        bytes.extend_from_slice(elements.element(origin));
        bytes.resize(bytes.len().next_multiple_of(stride), 0);
    }
    let mut accessor = builder.json["accessors"][attribute.accessor].clone();
    for stale in ["byteOffset", "sparse", "min", "max"] {
        glb::remove(&mut accessor, stale);
    }
    let view = json!({ "byteStride": stride, "target": VERTEX_BUFFER });
    accessor["bufferView"] = json!(builder.push_view(&bytes, view));
    accessor["count"] = json!(geometry.vertices.len());
    Ok(builder.push("accessors", accessor))
}
