//! Decodes buffer views of `EXT_meshopt_compression` and `KHR_meshopt_compression`.

use bytemuck::{cast_slice, cast_slice_mut};
use serde::Deserialize;
use serde_json::Value;

use super::{MESHOPT, codec};
use crate::asset::document::Document;
use crate::asset::fault::{Checked, Fault};

/// The codecs shrink nothing by more.
const MAX_RATIO: u64 = 4096;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Packed {
    buffer: usize,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: u32,
    count: u32,
    mode: String,
    filter: Option<String>,
}

/// Its name, and its object.
pub fn extension(view: &Value) -> Option<(&'static str, &Value)> {
    MESHOPT.into_iter().find_map(|name| Some((name, view["extensions"].get(name)?)))
}

pub fn decode(document: &Document, view: usize, (name, json): (&str, &Value)) -> Checked<Vec<u8>> {
    let at = format!("bufferViews[{view}].extensions.{name}");
    let packed = Packed::deserialize(json).map_err(|error| Fault::new(&at, error))?;
    let bytes = document.range(packed.buffer, [packed.byte_offset, packed.byte_length], &at)?;
    let (length, own) = (
        u64::from(packed.count) * u64::from(packed.byte_stride),
        document.views[view].byte_length.0,
    );
    if length != own {
        return Err(Fault::new(at, format!("decodes to {length} bytes, but its view has {own}")));
    }
    let (count, stride) = (packed.count as usize, packed.byte_stride as usize);
    let indices = |indices: Vec<u32>| {
        indices.iter().flat_map(|it| it.to_le_bytes().into_iter().take(stride)).collect()
    };
    let decoded = match (packed.mode.as_str(), stride) {
        _ if length > MAX_RATIO * packed.byte_length => None,
        ("TRIANGLES", 2 | 4) if count % 3 == 0 => {
            meshopt::decode_index_buffer(bytes, count).ok().map(indices)
        }
        ("INDICES", 2 | 4) => meshopt::decode_index_sequence(bytes, count).ok().map(indices),
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => {
            let unfiltered =
                |words| unfilter(words, packed.filter.as_deref().unwrap_or("NONE"), stride, &at);
            codec::decode(bytes, count, stride / 4).map(unfiltered).transpose()?
        }
        (mode, _) => {
            return Err(Fault::new(
                at,
                format!("has no mode {mode:?} for {count} elements of {stride} bytes"),
            ));
        }
    };
    decoded.ok_or_else(|| Fault::new(at, "holds damaged data"))
}

fn unfilter(mut words: Vec<u32>, filter: &str, stride: usize, at: &str) -> Checked<Vec<u8>> {
    match (filter, stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => meshopt::decode_filter_oct::<i8>(cast_slice_mut(&mut words)),
        ("OCTAHEDRAL", 8) => meshopt::decode_filter_oct::<i16>(cast_slice_mut(&mut words)),
        ("QUATERNION", 8) => meshopt::decode_filter_quat(cast_slice_mut(&mut words)),
        ("EXPONENTIAL", _) => meshopt::decode_filter_exp::<1>(cast_slice_mut(&mut words)),
        ("COLOR", 4) => meshopt::decode_filter_color::<u8>(cast_slice_mut(&mut words)),
        ("COLOR", 8) => meshopt::decode_filter_color::<u16>(cast_slice_mut(&mut words)),
        _ => {
            return Err(Fault::new(
                at,
                format!("has no filter {filter:?} for elements of {stride} bytes"),
            ));
        }
    }
    Ok(cast_slice(&words).to_vec())
}
