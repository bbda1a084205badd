//! Writes simplified versions of a document's meshes.

use serde_json::{Value, json};

use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, items};
use super::model::{Geometry, Model, Part, Vertex};
use super::primitive::{Attribute, Source};

const VERTEX_BUFFER: u32 = 34962;
const INDEX_BUFFER: u32 = 34963;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

pub fn parts(model: &Model, mesh: usize) -> impl Iterator<Item = &Part> + Clone {
    model.parts.iter().filter(move |part| part.mesh == mesh)
}

pub fn same_mesh(a: &Model, b: &Model, mesh: usize) -> bool {
    parts(a, mesh).zip(parts(b, mesh)).all(|(a, b)| a.geometry == b.geometry)
}

pub fn rename(object: &mut Value, suffix: &str) {
    if let Some(Value::String(name)) = object.get_mut("name") {
        name.push_str(suffix);
    }
}

/// Writes a model's version of a mesh, with `suffix` after its name. `None` if nothing is left of it.
pub fn push_mesh(
    builder: &mut Builder,
    document: &Document,
    mesh: usize,
    model: &Model,
    suffix: &str,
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
    rename(&mut json, suffix);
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
    for (set, weights) in source.skin_weights()?.into_iter().enumerate() {
        let floats: Vec<f32> =
            geometry.lineage.iter().flat_map(|it| weights[it.motion as usize]).collect();
        let name = format!("WEIGHTS_{set}");
        json["attributes"][&name] = json!(push_floats(builder, &floats, 4, &name));
    }
    for attribute in &source.attributes {
        let name = &attribute.name;
        match attribute.target {
            Some(target) => {
                json["targets"][target][name] = json!(carry(builder, attribute, geometry)?)
            }
            // It has been written above.
            None if json["attributes"][name] != attribute.accessor => {}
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
