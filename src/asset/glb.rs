//! The GLB container, and a builder for its binary chunk.

use serde_json::{Value, json};

use super::document::Document;
use super::fault::{Checked, Fault};

pub const VERTEX_BUFFER: u32 = 34962;
pub const INDEX_BUFFER: u32 = 34963;
pub const SHORT: u32 = 5122;
pub const UNSIGNED_SHORT: u32 = 5123;
pub const UNSIGNED_INT: u32 = 5125;
pub const FLOAT: u32 = 5126;

const MAGIC: &[u8] = b"glTF";
const EXTENSION_LISTS: [&str; 2] = ["extensionsUsed", "extensionsRequired"];
const JSON_CHUNK: &[u8] = b"JSON";
const BINARY_CHUNK: &[u8] = b"BIN\0";

/// Splits a file into its JSON and, if it is a GLB that has one, its binary chunk.
pub fn split(file: &[u8]) -> Checked<(&[u8], Option<&[u8]>)> {
    if !file.starts_with(MAGIC) {
        return Ok((file, None));
    }
    let truncated = |needed: usize| {
        Fault::whole(format!("the file is truncated: it has {} bytes of {needed}", file.len()))
    };
    let word = |at: usize| {
        let bytes = file.get(at..at + 4).ok_or_else(|| truncated(at + 4))?;
        Ok(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize)
    };
    let (version, length) = (word(4)?, word(8)?);
    if version != 2 {
        return Err(Fault::whole(format!(
            "this is GLB version {version}; lodsmith reads version 2"
        )));
    }
    if length > file.len() {
        return Err(truncated(length));
    }
    let (mut text, mut binary, mut at) = (None, None, 12);
    while at + 8 <= length {
        let end = at + 8 + word(at)?;
        let data = file.get(at + 8..end).ok_or_else(|| truncated(end))?;
        match &file[at + 4..at + 8] {
            JSON_CHUNK => text = text.or(Some(data)),
            BINARY_CHUNK => binary = binary.or(Some(data)),
            _ => {}
        }
        at = end;
    }
    Ok((text.ok_or_else(|| Fault::whole("the GLB has no JSON chunk"))?, binary))
}

/// A document on its way to becoming a GLB with a single buffer.
pub struct Builder {
    pub json: Value,
    pub binary: Vec<u8>,
}

impl Builder {
    /// Starts from a document, with all its buffers and images moved into the binary chunk.
    pub fn embedding(document: &Document) -> Self {
        let mut builder = Self { json: document.json.clone(), binary: Vec::new() };
        let starts: Vec<usize> = document.buffers.iter().map(|data| builder.append(data)).collect();
        let rebase = |range: &mut Value| {
            if let Some(start) = index(&range["buffer"]).and_then(|buffer| starts.get(buffer)) {
                let offset = index(&range["byteOffset"]).unwrap_or(0);
                range["byteOffset"] = json!(start.saturating_add(offset));
                range["buffer"] = json!(0);
            }
        };
        items_mut(&mut builder.json, "bufferViews").iter_mut().for_each(rebase);
        for (at, bytes) in document.image_files.iter().enumerate() {
            let Some(bytes) = bytes else { continue };
            let view = builder.push_view(bytes, json!({}));
            let image = &mut builder.json["images"][at];
            remove(image, "uri");
            image["bufferView"] = json!(view);
        }
        builder
    }

    /// Adds bytes on a four-byte boundary and returns where they start.
    pub fn append(&mut self, bytes: &[u8]) -> usize {
        let start = self.binary.len().next_multiple_of(4);
        self.binary.resize(start, 0);
        self.binary.extend_from_slice(bytes);
        start
    }

    /// Adds an item to a top-level array and returns its index.
    pub fn push(&mut self, array: &str, item: Value) -> usize {
        push(&mut self.json[array], item)
    }

    /// Adds a buffer view over `bytes`, with the other properties of `view`.
    pub fn push_view(&mut self, bytes: &[u8], mut view: Value) -> usize {
        view["buffer"] = json!(0);
        view["byteOffset"] = json!(self.append(bytes));
        view["byteLength"] = json!(bytes.len());
        self.push("bufferViews", view)
    }

    /// Gives a buffer view other bytes.
    pub fn set_view(&mut self, number: usize, bytes: &[u8]) {
        let start = self.append(bytes);
        let view = &mut self.json["bufferViews"][number];
        (view["buffer"], view["byteOffset"], view["byteLength"]) =
            (json!(0), json!(start), json!(bytes.len()));
    }

    /// Lists an extension as used, unless it is.
    pub fn use_extension(&mut self, name: &str) {
        self.list("extensionsUsed", name);
    }

    pub fn require_extension(&mut self, name: &str) {
        EXTENSION_LISTS.iter().for_each(|list| self.list(list, name));
    }

    fn list(&mut self, list: &str, name: &str) {
        if !items(&self.json, list).contains(&json!(name)) {
            self.push(list, json!(name));
        }
    }

    pub fn forget_extension(&mut self, name: &str) {
        for list in EXTENSION_LISTS {
            if let Some(Value::Array(names)) = self.json.get_mut(list) {
                names.retain(|it| it != name);
            }
        }
    }

    pub fn finish(self) -> Checked<Vec<u8>> {
        self.finish_with(None)
    }

    /// With a second buffer, which has no bytes.
    pub fn finish_with(mut self, fallback: Option<Value>) -> Checked<Vec<u8>> {
        self.append(&[]);
        let mut buffer = json!({ "byteLength": self.binary.len() });
        for key in ["name", "extras"] {
            if let Some(value) = self.json["buffers"][0].get(key) {
                buffer[key] = value.clone();
            }
        }
        self.json["buffers"] =
            (!self.binary.is_empty()).then_some(buffer).into_iter().chain(fallback).collect();
        if let Value::Object(root) = &mut self.json {
            root.retain(|_, value| value.as_array().is_none_or(|items| !items.is_empty()));
        }
        let mut text = self.json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let binary_header = if self.binary.is_empty() { 0 } else { 8 };
        let length = u32::try_from(20 + text.len() + binary_header + self.binary.len())
            .map_err(|_| Fault::whole("the result would pass the 4 GiB that a GLB can hold"))?;
        let size = |chunk: &[u8]| (chunk.len() as u32).to_le_bytes();
        let header = [MAGIC, &2u32.to_le_bytes(), &length.to_le_bytes()].concat();
        let second = [&size(&self.binary), BINARY_CHUNK].concat();
        Ok([&header, &size(&text)[..], JSON_CHUNK, &text, &second[..binary_header], &self.binary]
            .concat())
    }
}

/// Sets an accessor's `min` and `max` from its components, of which there are some.
pub fn set_bounds(accessor: &mut Value, components: &[f32], width: usize) {
    let is_float = accessor["componentType"] == FLOAT;
    for (key, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
        let extremes = (0..width)
            .filter_map(|at| components.iter().skip(at).step_by(width).copied().reduce(pick));
        accessor[key] =
            extremes.map(|it| if is_float { json!(it) } else { json!(it as i64) }).collect();
    }
}

pub fn index(value: &Value) -> Option<usize> {
    value.as_u64().and_then(|index| index.try_into().ok())
}

/// The items of an array property; none if it is absent.
pub fn items<'a>(object: &'a Value, key: &str) -> &'a [Value] {
    object[key].as_array().map_or(&[], Vec::as_slice)
}

pub fn items_mut<'a>(object: &'a mut Value, key: &str) -> &'a mut [Value] {
    object.get_mut(key).and_then(Value::as_array_mut).map_or(&mut [], Vec::as_mut_slice)
}

/// Appends to an array that may be absent, and returns the item's index.
pub fn push(array: &mut Value, item: Value) -> usize {
    if let Value::Array(items) = array {
        items.push(item);
        return items.len() - 1;
    }
    *array = json!([item]);
    0
}

pub fn remove(object: &mut Value, key: &str) -> Option<Value> {
    object.as_object_mut()?.shift_remove(key)
}

/// Removes `object[container][key]`, and the container too once it is empty.
pub fn remove_nested(object: &mut Value, container: &str, key: &str) {
    let Some(Value::Object(inner)) = object.get_mut(container) else { return };
    if inner.shift_remove(key).is_some() && inner.is_empty() {
        remove(object, container);
    }
}

pub fn remove_bounds(accessor: &mut Value) {
    ["min", "max"].iter().for_each(|key| drop(remove(accessor, key)));
}
