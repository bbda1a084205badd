//! How large a file may claim to be. All of it is checked on the JSON, before anything is decoded.

use serde_json::Value;

use super::document::Document;
use super::fault::{Checked, Fault};
use super::glb::{index, items};
use super::{images, nodes};

/// Of all the files that are read for one asset, and again of its buffer views once they are decoded.
pub const BYTES: u64 = 4 << 30;
/// Of the accessors that meshes and animations use, each as often as it is used.
const USED_BYTES: u64 = 8 << 30;
/// Of all images, at four bytes a texel.
const IMAGE_BYTES: u64 = 16 << 30;
pub const IMAGE_SIDE: u32 = 16384;
pub const ELEMENTS: u64 = 1 << 26;
/// An accessor without data takes memory that no byte of the file pays for, so it may be longer than this
/// only if one with data is.
const UNBACKED_ELEMENTS: u64 = 1 << 16;
pub const TRIANGLES: u64 = 20_000_000;
/// Primitives as drawn.
const DRAWS: u64 = 1_000_000;
/// Skinned or morphed vertices and joints, for all instances. Each is kept in a dozen poses.
const MOVING: u64 = 8_000_000;
pub const NODE_DEPTH: usize = 1024;

fn within(at: &str, what: &str, amount: u64, limit: u64) -> Checked<()> {
    match amount > limit {
        true => Err(Fault::new(at, format!("would take {amount} {what}; the limit is {limit}"))),
        false => Ok(()),
    }
}

fn sum(amounts: impl Iterator<Item = u64>) -> u64 {
    amounts.fold(0, u64::saturating_add)
}

/// The values of an object, such as a primitive's attributes.
fn values(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().into_iter().flat_map(|it| it.values())
}

/// A reference that leads nowhere counts as empty here, and is reported when it is followed.
fn count(document: &Document, accessor: &Value) -> u64 {
    index(accessor).and_then(|it| document.accessors.get(it)).map_or(0, |it| it.count.0)
}

pub fn check(document: &Document) -> Checked<()> {
    let json = &document.json;
    within("bufferViews", "bytes", sum(document.views.iter().map(|it| it.byte_length.0)), BYTES)?;
    for (number, accessor) in document.accessors.iter().enumerate() {
        within(&format!("accessors[{number}]"), "elements", accessor.count.0, ELEMENTS)?;
    }
    let primitives = items(json, "meshes").iter().flat_map(|it| items(it, "primitives"));
    let of_meshes = primitives.flat_map(|it| {
        let sets = items(it, "targets").iter().chain([&it["attributes"]]);
        sets.flat_map(values).chain([&it["indices"]])
    });
    let of_animations = items(json, "animations").iter().flat_map(|animation| {
        let sampler =
            |channel: &Value| items(animation, "samplers").get(index(&channel["sampler"])?);
        items(animation, "channels")
            .iter()
            .filter_map(sampler)
            .flat_map(|it| [&it["input"], &it["output"]])
    });
    let bytes = |accessor: &Value| {
        let size = index(accessor)
            .and_then(|it| super::accessor::element_size(document.accessors.get(it)?));
        count(document, accessor) * size.unwrap_or(0) as u64
    };
    within(
        "accessors",
        "bytes in all their uses",
        sum(of_meshes.chain(of_animations).map(bytes)),
        USED_BYTES,
    )?;
    check_scene(document, 0)
}

/// Once compressed data have been decoded.
pub fn check_decoded(document: &Document) -> Checked<()> {
    let has_data = |it: &&gltf::json::Accessor| {
        it.buffer_view
            .and_then(|view| document.views.get(view.value()))
            .is_some_and(|view| view.byte_length.0 >= it.count.0)
    };
    let longest = document
        .accessors
        .iter()
        .filter(has_data)
        .map(|it| it.count.0)
        .fold(UNBACKED_ELEMENTS, u64::max);
    for (number, accessor) in
        document.accessors.iter().enumerate().filter(|(_, it)| it.buffer_view.is_none())
    {
        within(
            &format!("accessors[{number}]"),
            "elements without a buffer view",
            accessor.count.0,
            longest,
        )?;
    }
    let sizes =
        (0..document.images.len()).filter_map(|it| images::size(document.image(it, "").ok()?));
    let sizes = sizes.filter(|size| size.iter().all(|&side| side <= IMAGE_SIDE));
    within(
        "images",
        "bytes once decoded",
        sum(sizes.map(|[x, y]| 4 * u64::from(x) * u64::from(y))),
        IMAGE_BYTES,
    )
}

/// What the default scene draws at a level.
pub fn check_scene(document: &Document, level: usize) -> Checked<()> {
    let of_mesh = |mesh: &Value| {
        items(mesh, "primitives").iter().fold([0; 3], |[draws, triangles, moving]: [u64; 3], it| {
            let vertices = count(document, &it["attributes"]["POSITION"]);
            let corners =
                if it["indices"].is_null() { vertices } else { count(document, &it["indices"]) };
            let own = match it["mode"].as_u64().unwrap_or(4) {
                4 => corners / 3,
                5 | 6 => corners.saturating_sub(2),
                _ => 0,
            };
            let moves = !it["targets"].is_null() || !it["attributes"]["JOINTS_0"].is_null();
            [draws + 1, triangles + own, moving + if moves { vertices } else { 0 }]
        })
    };
    let (meshes, mut totals) =
        (Vec::from_iter(items(&document.json, "meshes").iter().map(of_mesh)), [0u64; 3]);
    for number in nodes::drawn(document, level)? {
        let node = &document.nodes[number];
        let Some(&[draws, triangles, moving]) = node.mesh.and_then(|it| meshes.get(it.value()))
        else {
            continue;
        };
        let joints = node
            .skin
            .and_then(|it| document.skins.get(it.value()))
            .map_or(0, |it| it.joints.len() as u64);
        let instancing =
            &document.json["nodes"][number]["extensions"][nodes::INSTANCING]["attributes"];
        let copies = values(instancing).map(|it| count(document, it)).fold(1, u64::max);
        for (total, each) in totals.iter_mut().zip([draws.max(1), triangles, moving + joints]) {
            *total = total.saturating_add(each.saturating_mul(copies));
        }
    }
    within("the default scene", "instances of primitives", totals[0], DRAWS)?;
    within("the default scene", "triangles", totals[1], TRIANGLES)?;
    within("the default scene", "joints and skinned or morphed vertices", totals[2], MOVING)
}
