//! Adds simplified meshes to a document as `MSFT_lod` node levels.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Asset;
use super::animation::{self, Moment};
use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, index, items, items_mut};
use super::layout::Sphere;
use super::material::Material;
use super::meshes::{Version, parts, push_mesh, rename};
use super::model::Model;
use super::nodes::{self, INSTANCING};
use super::restyle::Wardrobe;

pub const EXTENSION: &str = "MSFT_lod";
pub const COVERAGE: &str = "MSFT_screencoverage";

/// A level after the source.
pub struct Level<'a> {
    pub model: &'a Model,
    /// A version of each of the asset's materials, unless it keeps the source's.
    pub materials: Option<&'a [Material]>,
    /// The fraction of the screen's height at which it takes over.
    pub coverage: f64,
}

/// A document that gains the levels of its objects, one after the other.
pub struct Writer(Builder);

impl Writer {
    pub(super) fn new(document: &Document) -> Self {
        let mut builder = Builder::embedding(document);
        let roots = nodes::parentless(&document.json);
        // Without a scene, a reader could not tell the object from its levels.
        if items(&document.json, "scenes").is_empty() && !roots.is_empty() {
            (builder.json["scenes"], builder.json["scene"]) =
                (json!([{ "nodes": roots }]), json!(0));
        }
        for node in items_mut(&mut builder.json, "nodes") {
            glb::remove_nested(node, "extensions", EXTENSION);
            glb::remove_nested(node, "extras", COVERAGE);
        }
        Self(builder)
    }

    pub(super) fn finish(self) -> Checked<Vec<u8>> {
        self.0.finish()
    }
}

/// Returns each level's own materials, as the document now numbers them.
pub fn add(
    Writer(builder): &mut Writer,
    asset: &Asset,
    levels: &[Level],
) -> Checked<Vec<Vec<Material>>> {
    let Asset { document, model: source, .. } = asset;
    if levels.is_empty() {
        return Ok(Vec::new());
    }
    let (mut wardrobe, mut versions, mut written) =
        (Wardrobe::new(&asset.materials), vec![Version::new(source)], Vec::new());
    for (number, level) in (1..).zip(levels) {
        let pairs = asset.materials.iter().zip(level.materials.unwrap_or_default());
        let added = pairs.map(|(own, new)| wardrobe.add(builder, [own, new], &suffix(number)));
        let added: Vec<Material> = added.collect::<Checked<_>>()?;
        let keys =
            asset.materials.iter().zip(&added).map(|(own, new)| [own.key, new.key]).collect();
        written.push(added);
        versions.push(level.materials.map_or_else(
            || Version::new(level.model),
            |it| Version::restyled(level.model, it, keys),
        ));
    }
    let mut meshes: BTreeMap<usize, Vec<Option<usize>>> =
        source.parts.iter().map(|part| (part.mesh, vec![Some(part.mesh)])).collect();
    for (&mesh, indices) in &mut meshes {
        for (number, version) in versions.iter().enumerate().skip(1) {
            indices.push(
                match versions[..number].iter().position(|it| it.has_the_mesh_of(version, mesh)) {
                    Some(earlier) => indices[earlier],
                    None => push_mesh(builder, document, mesh, version, &suffix(number))?,
                },
            );
        }
    }
    let instances = nodes::instances(document, 0, &Moment::default())?;
    let mut placed = BTreeMap::new();
    for copies in instances.chunk_by(|a, b| a.node == b.node) {
        let Some(versions) = meshes.get(&copies[0].mesh) else { continue };
        // Engines compare the coverage with each node's own size, and all must switch together.
        let first = placed.entry(copies[0].mesh).or_insert(0);
        let share = radius(source, copies[0].mesh, *first..*first + copies.len());
        *first += copies.len();
        let coverage = levels.iter().map(|level| level.coverage * share).chain([0.0]);
        add_levels(builder, copies[0].node, &versions[1..], coverage.collect());
    }
    builder.use_extension(EXTENSION);
    Ok(written)
}

/// What the names of a level's nodes, meshes and materials end in.
pub fn suffix(level: usize) -> String {
    format!("_LOD{level}")
}

/// The size of some instances of a mesh, in radii of the whole object.
fn radius(source: &Model, mesh: usize, instances: std::ops::Range<usize>) -> f64 {
    let points = parts(source, mesh).flat_map(|part| {
        let vertices = part.geometry.vertices.iter().zip(&part.geometry.lineage);
        part.poses[0][instances.clone()].iter().flat_map(move |placement| {
            vertices
                .clone()
                .map(|(vertex, &lineage)| placement.point(vertex.position, lineage).cast().into())
        })
    });
    // To what a float carries, so that an object of one node has a share of exactly 1.
    (Sphere::around(points).radius * 1e5).round() / 1e5
}

/// Gives a node its levels. A level replaces the whole node, so where the node does more than
/// hold a mesh, the mesh first moves to a child of its own.
fn add_levels(builder: &mut Builder, node: usize, meshes: &[Option<usize>], coverage: Vec<f64>) {
    let holder = if only_holds_a_mesh(&builder.json, node) { node } else { split(builder, node) };
    let template = builder.json["nodes"][holder].clone();
    let mut ids = Vec::new();
    for (level, mesh) in meshes.iter().enumerate() {
        let mut copy = template.clone();
        rename(&mut copy, &suffix(level + 1));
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
    let animated = animation::targets(json).any(|(own, _)| own == node);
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
pub fn take_mesh(node: &mut Value) -> Value {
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
pub fn redirect_weights(json: &mut Value, node: usize, targets: &[usize]) {
    for animation in items_mut(json, "animations") {
        let Some(Value::Array(channels)) = animation.get_mut("channels") else { continue };
        let moved = Vec::from_iter(channels.extract_if(.., |it| morphed(it) == Some(node)));
        channels.extend(
            moved
                .iter()
                .flat_map(|channel| targets.iter().map(|&it| animation::retargeted(channel, it))),
        );
    }
}

/// The node whose morph weights a channel drives.
pub fn morphed(channel: &Value) -> Option<usize> {
    animation::target(channel).filter(|(_, path)| path.starts_with("weights")).map(|(node, _)| node)
}
