//! Writes simplified versions of a document's meshes.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::document::Document;
use super::fault::Checked;
use super::glb::{
    self, Builder, FLOAT, INDEX_BUFFER, UNSIGNED_INT, UNSIGNED_SHORT, VERTEX_BUFFER, items,
};
use super::material::{Material, MaterialKey};
use super::model::{Geometry, Model, Part, Vertex};
use super::primitive::{Attribute, Source};

/// A primitive's extensions that number its vertices or triangles, which a simpler one no longer has.
const STALE: [&str; 3] =
    ["CESIUM_primitive_outline", "EXT_mesh_manifold", "EXT_mesh_primitive_edge_visibility"];

pub fn parts(model: &Model, mesh: usize) -> impl Iterator<Item = &Part> + Clone {
    model.parts.iter().filter(move |part| part.mesh == mesh)
}

/// A model as a file is to hold it.
pub struct Version<'a> {
    /// The parts of each primitive.
    batches: Vec<Vec<&'a Part>>,
    /// For each of the asset's materials, its own key and that of what takes its place.
    keys: Vec<[MaterialKey; 2]>,
}

impl<'a> Version<'a> {
    /// With the source's materials.
    pub fn new(model: &'a Model) -> Self {
        Self { batches: model.batches(&model.drawn(), None), keys: Vec::new() }
    }

    pub fn restyled(model: &'a Model, materials: &[Material], keys: Vec<[MaterialKey; 2]>) -> Self {
        Self { batches: model.batches(&model.drawn(), Some(materials)), keys }
    }

    fn batches(&self, mesh: usize) -> impl Iterator<Item = &[&'a Part]> {
        self.batches.iter().filter(move |it| it[0].mesh == mesh).map(Vec::as_slice)
    }

    /// What takes the place of one of the asset's materials, if anything does.
    fn stand_in(&self, material: usize) -> Option<MaterialKey> {
        self.keys.get(material).filter(|[own, new]| own != new).map(|&[_, new]| new)
    }

    pub fn has_the_mesh_of(&self, other: &Self, mesh: usize) -> bool {
        let contents = |it: &Self| {
            let of = |part: &&'a Part| {
                (
                    part.primitive,
                    &part.geometry,
                    Vec::from_iter(part.materials().map(|own| it.stand_in(own))),
                )
            };
            Vec::from_iter(it.batches(mesh).map(|batch| Vec::from_iter(batch.iter().map(of))))
        };
        contents(self) == contents(other)
    }

    fn dress(&self, primitive: &mut Value, part: &Part) {
        let swap = |user: &mut Value| {
            let own = part.materials().find(|&it| {
                self.keys.get(it).is_some_and(|[own, _]| own.index == glb::index(&user["material"]))
            });
            match own.and_then(|it| self.stand_in(it)).map(|key| key.index) {
                Some(Some(index)) => user["material"] = json!(index),
                Some(None) => drop(glb::remove(user, "material")),
                None => {}
            }
        };
        swap(primitive);
        super::variants::mappings_mut(primitive).iter_mut().for_each(swap);
    }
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
    version: &Version,
    suffix: &str,
) -> Checked<Option<usize>> {
    let mut json = document.json["meshes"][mesh].clone();
    let mut primitives = Vec::new();
    for (number, original) in items(&json, "primitives").iter().enumerate() {
        match version.batches(mesh).find(|batch| batch[0].primitive == number) {
            Some(batch) => {
                let member =
                    |part: &&'_ Part| Source::new(document, mesh, part.primitive).transpose();
                let sources: Vec<Source> =
                    batch.iter().filter_map(member).collect::<Checked<_>>()?;
                let members =
                    Vec::from_iter(sources.iter().zip(batch.iter().map(|part| &part.geometry)));
                let is_colored =
                    version.stand_in(batch[0].material).is_some_and(|key| key.vertex_colors);
                let mut primitive = push_primitive(builder, original, &members, is_colored)?;
                version.dress(&mut primitive, batch[0]);
                primitives.push(primitive);
            }
            None if Source::new(document, mesh, number)?.is_none() => {
                primitives.push(original.clone())
            }
            None => {}
        }
    }
    if primitives.is_empty() {
        return Ok(None);
    }
    json["primitives"] = json!(primitives);
    rename(&mut json, suffix);
    Ok(Some(builder.push("meshes", json)))
}

/// A source primitive, and what has become of it.
type Member<'a> = (&'a Source<'a>, &'a Geometry);

/// One primitive for all `members`, which are [kin](Source::kin). `original` is the first one's.
fn push_primitive(
    builder: &mut Builder,
    original: &Value,
    members: &[Member],
    is_colored: bool,
) -> Checked<Value> {
    let mut json = original.clone();
    glb::remove(&mut json, "mode");
    STALE.iter().for_each(|name| glb::remove_nested(&mut json, "extensions", name));
    json["indices"] = json!(push_indices(builder, members));
    for (location, (name, range)) in Vertex::ATTRIBUTES.iter().enumerate() {
        let values = members
            .iter()
            .flat_map(|(_, it)| &it.vertices)
            .map(|vertex| vertex.attribute(location));
        let absent = Vertex::default();
        // Generated normals and tangents are written too: they are what was measured.
        if *name == "NORMAL"
            || *name == "COLOR_0" && is_colored
            || members.iter().any(|(source, _)| source.attribute(name).is_some())
            || values.clone().any(|value| value != absent.attribute(location))
        {
            let floats: Vec<f32> = values.flatten().copied().collect();
            json["attributes"][name] = json!(push_floats(builder, &floats, range.len(), name));
        }
    }
    let mut sets = BTreeMap::<String, Vec<f32>>::new();
    for (source, geometry) in members {
        for (set, weights) in source.skin_weights()?.into_iter().enumerate() {
            let own = geometry.lineage.iter().flat_map(|it| weights[it.motion as usize]);
            sets.entry(format!("WEIGHTS_{set}")).or_default().extend(own);
        }
    }
    for (name, floats) in sets {
        json["attributes"][&name] = json!(push_floats(builder, &floats, 4, &name));
    }
    for attribute in &members[0].0.attributes {
        let name = &attribute.name;
        match attribute.target {
            Some(target) => {
                json["targets"][target][name] = json!(carry(builder, attribute, members)?)
            }
            // It has been written above.
            None if json["attributes"][name] != attribute.accessor => {}
            None => json["attributes"][name] = json!(carry(builder, attribute, members)?),
        }
    }
    Ok(json)
}

fn push_indices(builder: &mut Builder, members: &[Member]) -> usize {
    let (mut indices, mut vertices) = (Vec::new(), 0);
    for (_, geometry) in members {
        indices.extend(geometry.indices.iter().map(|index| vertices + index));
        vertices += geometry.vertices.len() as u32;
    }
    let (component, width) =
        if vertices < u16::MAX.into() { (UNSIGNED_SHORT, 2) } else { (UNSIGNED_INT, 4) };
    let bytes = indices.iter().flat_map(|it| it.to_le_bytes().into_iter().take(width));
    let view = builder.push_view(&bytes.collect::<Vec<_>>(), json!({ "target": INDEX_BUFFER }));
    let count = indices.len();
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
        glb::set_bounds(&mut accessor, floats, 3);
    }
    builder.push("accessors", accessor)
}

/// Copies, for the surviving vertices, an attribute that simplification does not look at.
fn carry(builder: &mut Builder, attribute: &Attribute, members: &[Member]) -> Checked<usize> {
    let name = &attribute.name;
    let moves = ["POSITION", "JOINTS_", "WEIGHTS_"].iter().any(|prefix| name.starts_with(prefix));
    let stride = attribute.elements.size.next_multiple_of(4);
    let (mut bytes, mut floats) = (Vec::new(), Vec::new());
    for (source, geometry) in members {
        let own =
            source.attributes.iter().find(|it| (&it.name, it.target) == (name, attribute.target));
        let elements = &own.expect("kin have the same attributes").elements;
        let origins =
            geometry.lineage.iter().map(|it| if moves { it.motion } else { it.surface } as usize);
        if name == "POSITION" {
            let offsets = elements.floats::<3>()?;
            floats.extend(origins.flat_map(|origin| offsets[origin]));
            continue;
        }
        for origin in origins {
            bytes.extend_from_slice(elements.element(origin));
            bytes.resize(bytes.len().next_multiple_of(stride), 0);
        }
    }
    if name == "POSITION" {
        return Ok(push_floats(builder, &floats, 3, name));
    }
    let mut accessor = builder.json["accessors"][attribute.accessor].clone();
    for stale in ["byteOffset", "sparse", "min", "max"] {
        glb::remove(&mut accessor, stale);
    }
    let view = json!({ "byteStride": stride, "target": VERTEX_BUFFER });
    accessor["bufferView"] = json!(builder.push_view(&bytes, view));
    accessor["count"] = json!(bytes.len() / stride);
    Ok(builder.push("accessors", accessor))
}
