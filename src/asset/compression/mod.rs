//! Compressed geometry. It is decoded once, as a document is opened, so that nothing else meets it.

mod codec;
mod draco;
mod encode;
mod meshopt;

use serde_json::Value;

use super::document::Document;
use super::fault::Checked;
use super::glb::{self, Builder, items};
pub use encode::compress;

pub const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
pub const DRACO: &str = "KHR_draco_mesh_compression";

/// Whether a buffer only stands in for data that views hold compressed.
pub fn is_fallback(buffer: &Value) -> bool {
    MESHOPT.iter().any(|name| buffer["extensions"][name]["fallback"] == true)
}

pub fn is_packed(view: &Value) -> bool {
    meshopt::extension(view).is_some()
}

/// The document with plain data in one buffer; `None` if it has nothing compressed.
pub fn decode(document: &Document) -> Checked<Option<Builder>> {
    let json = &document.json;
    let primitives = draco::primitives(json);
    if !items(json, "bufferViews").iter().any(is_packed) && primitives.is_empty() {
        return Ok(None);
    }
    let mut builder = Builder { json: json.clone(), binary: Vec::new() };
    let mut decoded = draco::Decoded::new(json, &primitives);
    for (number, view) in items(json, "bufferViews").iter().enumerate() {
        let bytes = match meshopt::extension(view) {
            Some(extension) => meshopt::decode(document, number, extension)?.into(),
            None => std::borrow::Cow::from(document.view(number, "")?),
        };
        builder.set_view(number, if decoded.replaces(number) { &[] } else { &bytes });
        MESHOPT.iter().for_each(|name| {
            glb::remove_nested(&mut builder.json["bufferViews"][number], "extensions", name)
        });
    }
    primitives.into_iter().try_for_each(|place| decoded.add(document, place, &mut builder))?;
    MESHOPT.iter().for_each(|name| builder.forget_extension(name));
    builder.forget_extension(DRACO);
    Ok(Some(builder))
}
