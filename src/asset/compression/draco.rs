//! Decodes primitives of `KHR_draco_mesh_compression`.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use draco_core::{
    DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder, PointAttribute, PointIndex,
};
use gltf::json::accessor::ComponentType;
use serde_json::{Value, json};

use super::DRACO;
use crate::asset::document::Document;
use crate::asset::fault::{Checked, Fault, follow, known};
use crate::asset::glb::{self, Builder, UNSIGNED_INT, UNSIGNED_SHORT, VERTEX_BUFFER, index, items};
use crate::asset::limits;

/// The mesh and the number of each compressed primitive.
pub fn primitives(json: &Value) -> Vec<[usize; 2]> {
    let of_mesh = |(mesh, json): (usize, &Value)| {
        let own = items(json, "primitives").iter().enumerate();
        Vec::from_iter(
            own.filter(|(_, it)| it["extensions"].get(DRACO).is_some())
                .map(|(number, _)| [mesh, number]),
        )
    };
    items(json, "meshes").iter().enumerate().flat_map(of_mesh).collect()
}

/// The compressed views. Each keeps its number, which unknown extensions may count on, and gets the
/// decoded indices.
pub struct Decoded {
    views: BTreeSet<usize>,
    meshes: BTreeMap<usize, Mesh>,
    /// By view and attribute: the view that it has been written to.
    written: BTreeMap<(usize, usize), usize>,
}

impl Decoded {
    pub fn new(json: &Value, primitives: &[[usize; 2]]) -> Self {
        let view = |&[mesh, number]: &[usize; 2]| {
            index(&json["meshes"][mesh]["primitives"][number]["extensions"][DRACO]["bufferView"])
        };
        Self {
            views: primitives.iter().filter_map(view).collect(),
            meshes: BTreeMap::new(),
            written: BTreeMap::new(),
        }
    }

    pub fn replaces(&self, view: usize) -> bool {
        self.views.contains(&view)
    }

    pub fn add(
        &mut self,
        document: &Document,
        [mesh, number]: [usize; 2],
        builder: &mut Builder,
    ) -> Checked<()> {
        let primitive = &document.json["meshes"][mesh]["primitives"][number];
        let (extension, at) = (
            &primitive["extensions"][DRACO],
            format!("meshes[{mesh}].primitives[{number}].extensions.{DRACO}"),
        );
        let view = index(&extension["bufferView"])
            .ok_or_else(|| Fault::new(&at, "names no bufferView"))?;
        if let Entry::Vacant(entry) = self.meshes.entry(view) {
            let room = limits::BYTES.saturating_sub(builder.binary.len() as u64);
            let decoded = decode(document.view(view, &format!("{at}.bufferView"))?, room)
                .map_err(|why| Fault::new(&at, why))?;
            let width = if decoded.num_points() < u16::MAX.into() { 2 } else { 4 };
            let corners = decoded
                .faces()
                .iter()
                .flatten()
                .flat_map(|it| it.0.to_le_bytes().into_iter().take(width));
            builder.set_view(view, &Vec::from_iter(corners));
            entry.insert(decoded);
        }
        let decoded = &self.meshes[&view];
        for (name, id) in extension["attributes"].as_object().into_iter().flatten() {
            let Some(accessor) = index(&primitive["attributes"][name]) else { continue };
            let own = follow(&document.accessors, "accessors", accessor, &at)?;
            let attribute =
                index(id).and_then(|id| decoded.attribute_by_unique_id(id.try_into().ok()?));
            let attribute = attribute
                .ok_or_else(|| Fault::new(&at, format!("has no attribute {id} for {name}")))?;
            let component =
                known(&own.component_type, &format!("accessors[{accessor}].componentType"))?.0;
            let components =
                known(&own.type_, &format!("accessors[{accessor}].type"))?.multiplicity();
            let stride = (component.size() * components).next_multiple_of(4);
            let written = self.written.entry((view, accessor)).or_insert_with(|| {
                let bytes = elements(
                    attribute,
                    decoded.num_points(),
                    (component, components, own.normalized),
                );
                builder.push_view(&bytes, json!({ "byteStride": stride, "target": VERTEX_BUFFER }))
            });
            let accessor = &mut builder.json["accessors"][accessor];
            point_at(accessor, *written, decoded.num_points());
            if name != "POSITION" {
                // They were taken before the values were quantised.
                glb::remove_bounds(accessor);
            }
        }

        let accessor = index(&primitive["indices"]).filter(|&it| it < document.accessors.len());
        let accessor =
            accessor.unwrap_or_else(|| builder.push("accessors", json!({ "type": "SCALAR" })));
        let indices = &mut builder.json["accessors"][accessor];
        indices["componentType"] = json!(if decoded.num_points() < u16::MAX.into() {
            UNSIGNED_SHORT
        } else {
            UNSIGNED_INT
        });
        glb::remove_bounds(indices);
        point_at(indices, view, 3 * decoded.num_faces());
        let primitive = &mut builder.json["meshes"][mesh]["primitives"][number];
        primitive["indices"] = json!(accessor);
        // What was a strip comes back as a list.
        glb::remove(primitive, "mode");
        glb::remove_nested(primitive, "extensions", DRACO);
        Ok(())
    }
}

fn point_at(accessor: &mut Value, view: usize, count: usize) {
    glb::remove(accessor, "byteOffset");
    accessor["bufferView"] = json!(view);
    accessor["count"] = json!(count);
}

fn decode(bytes: &[u8], room: u64) -> Result<Mesh, String> {
    let limits = DecodeLimits::default()
        .with_max_points(limits::ELEMENTS)
        .with_max_faces(limits::TRIANGLES)
        .with_max_decoded_bytes(room);
    let decode = || {
        let mut mesh = Mesh::new();
        let decoded = MeshDecoder::new()
            .decode(&mut DecoderBuffer::new(bytes).with_limits(limits), &mut mesh);
        decoded.map(|()| mesh).map_err(|error| format!("cannot be decoded: {error}"))
    };
    // The decoder is young, and the bytes are anyone's.
    std::panic::catch_unwind(decode).unwrap_or_else(|_| Err("holds damaged data".to_owned()))
}

/// In the format of their accessor, and each padded to four bytes.
fn elements(
    attribute: &PointAttribute,
    points: usize,
    (component, components, normalized): (ComponentType, usize, bool),
) -> Vec<u8> {
    let (size, own) = (component.size(), attribute.data_type());
    let (mut bytes, stride) = (Vec::new(), (size * components).next_multiple_of(4));
    let is_float = [own == DataType::Float32, component == ComponentType::F32];
    if own.byte_length() == size
        && is_float[0] == is_float[1]
        && usize::from(attribute.num_components()) == components
    {
        for point in 0..points {
            let start = (attribute.mapped_index(PointIndex(point as u32)).0 as usize)
                .saturating_mul(attribute.byte_stride() as usize);
            bytes.extend(attribute.buffer().data().iter().skip(start).take(size * components));
            bytes.resize((point + 1) * stride, 0);
        }
        return bytes;
    }
    let largest =
        |size: usize, is_signed: bool| 2f32.powi(8 * size as i32 - i32::from(is_signed)) - 1.0;
    let scale = match is_float {
        [true, false] if normalized => {
            largest(size, matches!(component, ComponentType::I8 | ComponentType::I16))
        }
        [false, true] if attribute.normalized() => {
            1.0 / largest(own.byte_length(), matches!(own, DataType::Int8 | DataType::Int16))
        }
        _ => 1.0,
    };
    for element in attribute.read_f32s(points, components).chunks(components) {
        for value in element.iter().map(|it| it * scale) {
            let bits = if is_float[1] { value.to_bits() } else { value.round() as i64 as u32 };
            bytes.extend(&bits.to_le_bytes()[..size]);
        }
        bytes.resize(bytes.len().next_multiple_of(stride), 0);
    }
    bytes
}
