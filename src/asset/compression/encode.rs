//! Quantises a GLB's vertices, and compresses its accessors with `EXT_meshopt_compression`.
//!
//! Positions and UVs stay floats, with shorter mantissas. So no node or texture needs a transform, and
//! vertices that were in one place still are.

use std::collections::BTreeMap;

use bytemuck::{cast_slice, pod_collect_to_vec};
use meshopt::EncodeExpMode::SharedVector;
use serde_json::{Value, json};

use super::{MESHOPT, codec};
use crate::asset::accessor::Elements;
use crate::asset::document::Document;
use crate::asset::fault::{Checked, Fault};
use crate::asset::glb::{
    self, Builder, FLOAT, INDEX_BUFFER, SHORT, UNSIGNED_INT, UNSIGNED_SHORT, VERTEX_BUFFER, index,
    items,
};
use crate::asset::prune;

/// Bits of precision: across a mesh's extent, across a texture, and in a direction or a colour.
const POSITION_BITS: f32 = 16.0;
const UV_BITS: f32 = 16.0;
const DIRECTION_BITS: i32 = 12;
const COLOR_BITS: i32 = 13;

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Position,
    Direction,
    Uv,
    Color,
    /// Any other vertex attribute, or one that has several uses.
    Vertex,
    Triangles,
    Indices,
    Other,
}

/// An accessor's new view.
struct Packed {
    bytes: Vec<u8>,
    stride: usize,
    mode: &'static str,
    filter: &'static str,
}

pub fn compress(glb: &[u8]) -> Checked<Vec<u8>> {
    let document = Document::embedded(glb)?;
    let (mut builder, position_bits) =
        (Builder::embedding(&document), position_bits(&document.json));
    let (pinned, mut decoded, mut packs) = (prune::Pinned::of(&document.json), 0, Vec::new());
    for (number, usage) in uses(&document.json) {
        let Some(own) = document
            .accessors
            .get(number)
            .filter(|it| it.sparse.is_none() && it.buffer_view.is_some())
        else {
            continue;
        };
        // What the scene does not draw has not been checked, and stays as it is if it is damaged.
        let Ok(elements) = Elements::read(&document, number, "") else { continue };
        let mut accessor = builder.json["accessors"][number].clone();
        let Some(packed) =
            pack(&elements, usage, position_bits, &mut accessor).filter(|_| own.count.0 > 0)
        else {
            continue;
        };
        let length = elements.count * packed.stride;
        let mut view = json!({ "buffer": 1, "byteOffset": decoded, "byteLength": length });
        match usage {
            Use::Triangles | Use::Indices => view["target"] = json!(INDEX_BUFFER),
            Use::Other => {}
            _ => {
                (view["target"], view["byteStride"]) = (json!(VERTEX_BUFFER), json!(packed.stride))
            }
        }
        view["extensions"][MESHOPT[0]] = json!({
            "buffer": 0, "byteOffset": builder.append(&packed.bytes), "byteLength": packed.bytes.len(),
            "byteStride": packed.stride, "count": elements.count, "mode": packed.mode, "filter": packed.filter,
        });
        decoded += length.next_multiple_of(4);
        glb::remove(&mut accessor, "byteOffset");
        accessor["bufferView"] = json!(builder.push("bufferViews", view));
        builder.json["accessors"][number] = accessor;
        packs.push(packed.filter);
    }
    if packs.is_empty() {
        return Ok(glb.to_vec());
    }
    prune::views(&mut builder, pinned);
    builder.require_extension(MESHOPT[0]);
    if packs.contains(&"OCTAHEDRAL") {
        builder.require_extension("KHR_mesh_quantization");
    }
    u32::try_from(decoded)
        .map_err(|_| Fault::whole("the result would decode to more than 4 GiB"))?;
    builder.finish_with(Some(
        json!({ "byteLength": decoded, "extensions": { MESHOPT[0]: { "fallback": true } } }),
    ))
}

fn uses(json: &Value) -> BTreeMap<usize, Use> {
    let mut uses = BTreeMap::new();
    let mut add = |accessor: &Value, usage: Use| {
        let plain =
            if matches!(usage, Use::Triangles | Use::Indices) { Use::Indices } else { Use::Vertex };
        if let Some(accessor) = index(accessor) {
            uses.entry(accessor)
                .and_modify(|it| *it = if *it == usage { usage } else { plain })
                .or_insert(usage);
        }
    };
    for primitive in items(json, "meshes").iter().flat_map(|it| items(it, "primitives")) {
        for (name, accessor) in primitive["attributes"].as_object().into_iter().flatten() {
            add(
                accessor,
                match name.split('_').next() {
                    Some("POSITION") => Use::Position,
                    Some("NORMAL" | "TANGENT") => Use::Direction,
                    Some("TEXCOORD") => Use::Uv,
                    Some("COLOR") => Use::Color,
                    _ => Use::Vertex,
                },
            );
        }
        let targets = items(primitive, "targets").iter().filter_map(Value::as_object);
        targets.flat_map(|it| it.values()).for_each(|it| add(it, Use::Vertex));
        // The triangle codec turns a triangle's corners, which an extension may count.
        let is_list = primitive["mode"].as_u64().unwrap_or(4) == 4
            && primitive["extensions"]["EXT_mesh_manifold"].is_null();
        add(&primitive["indices"], if is_list { Use::Triangles } else { Use::Indices });
    }
    for sampler in items(json, "animations").iter().flat_map(|it| items(it, "samplers")) {
        ["input", "output"].iter().for_each(|key| add(&sampler[key], Use::Other));
    }
    uses
}

/// The same for all meshes, so that equal positions round alike. One far from its origin takes more.
fn position_bits(json: &Value) -> i32 {
    let bits = |mesh: &Value| {
        let accessors = items(mesh, "primitives")
            .iter()
            .filter_map(|it| items(json, "accessors").get(index(&it["attributes"]["POSITION"])?));
        let corners = accessors.flat_map(|it| [items(it, "min"), items(it, "max")]);
        let along = |axis: usize| {
            let values = corners.clone().filter_map(|it| it.get(axis)?.as_f64());
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], it| {
                [low.min(it), high.max(it)]
            })
        };
        let spans = [0, 1, 2].map(along);
        let reach = spans.as_flattened().iter().fold(0.0, |most: f64, it| most.max(it.abs()));
        (reach / spans.iter().fold(0.0, |most: f64, [low, high]| most.max(high - low))).log2()
            as f32
    };
    let extra =
        items(json, "meshes").iter().map(bits).filter(|it| it.is_finite()).fold(0.0, f32::max);
    (POSITION_BITS + extra).ceil().min(24.0) as i32
}

/// `None` for what is left as it is.
fn pack(
    elements: &Elements,
    usage: Use,
    position_bits: i32,
    accessor: &mut Value,
) -> Option<Packed> {
    if let Use::Triangles | Use::Indices = usage {
        let indices = elements.indices(usize::MAX).ok()?;
        let (vertices, is_wide) = (*indices.iter().max()? as usize + 1, elements.size == 4);
        accessor["componentType"] = json!(if is_wide { UNSIGNED_INT } else { UNSIGNED_SHORT });
        let (mode, bytes) = match usage == Use::Triangles && indices.len() % 3 == 0 {
            true => ("TRIANGLES", meshopt::encode_index_buffer(&indices, vertices)),
            false => ("INDICES", meshopt::encode_index_sequence(&indices, vertices)),
        };
        return Some(Packed {
            bytes: bytes.ok()?,
            stride: if is_wide { 4 } else { 2 },
            mode,
            filter: "NONE",
        });
    }
    let floats = elements.scalars().ok().filter(|_| accessor["componentType"] == FLOAT);
    let (mut stride, width) = (elements.size.next_multiple_of(4), elements.components());
    let (words, filter): (Vec<u32>, _) = match (usage, floats) {
        (Use::Direction, Some(floats)) if width >= 3 => {
            let directions = floats
                .chunks(width)
                .map(|it| [it[0], it[1], it[2], it.get(3).copied().unwrap_or(0.0)]);
            (accessor["componentType"], accessor["normalized"], stride) =
                (json!(SHORT), json!(true), 8);
            glb::remove_bounds(accessor);
            (
                pod_collect_to_vec(&meshopt::encode_filter_oct::<i16>(
                    &Vec::from_iter(directions),
                    DIRECTION_BITS,
                )),
                "OCTAHEDRAL",
            )
        }
        (Use::Position | Use::Uv | Use::Color, Some(floats)) if (2..=4).contains(&width) => {
            let bits = match usage {
                Use::Position => position_bits,
                Use::Uv => (UV_BITS
                    + floats.iter().fold(1.0, |most: f32, it| most.max(it.abs())).log2())
                .ceil()
                .min(24.0) as i32,
                _ => COLOR_BITS,
            };
            (shortened(&floats, width, bits, accessor), "EXPONENTIAL")
        }
        (Use::Other, _) if stride != elements.size => return None,
        _ => {
            let padded = (0..elements.count)
                .flat_map(|at| elements.element(at).iter().copied().chain([0; 3]).take(stride));
            (pod_collect_to_vec(&Vec::from_iter(padded)), "NONE")
        }
    };
    Some(Packed { bytes: codec::encode(&words, stride / 4)?, stride, mode: "ATTRIBUTES", filter })
}

/// With mantissas of so many bits. The accessor's bounds, if it has any, follow.
fn shortened(floats: &[f32], width: usize, bits: i32, accessor: &mut Value) -> Vec<u32> {
    let words =
        match width {
            2 => meshopt::encode_filter_exp::<2>(cast_slice(floats), bits, SharedVector)
                .into_flattened(),
            3 => meshopt::encode_filter_exp::<3>(cast_slice(floats), bits, SharedVector)
                .into_flattened(),
            _ => meshopt::encode_filter_exp::<4>(cast_slice(floats), bits, SharedVector)
                .into_flattened(),
        };
    if accessor.get("min").or(accessor.get("max")).is_some() {
        let mut rounded = words.clone();
        meshopt::decode_filter_exp::<1>(bytemuck::cast_slice_mut(&mut rounded));
        glb::set_bounds(accessor, cast_slice(&rounded), width);
    }
    words
}
