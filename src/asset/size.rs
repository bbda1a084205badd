//! How large an asset is, without loading it.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use super::reads::open_file;

/// A GLB's header, and that of its first chunk.
const HEADERS: usize = 20;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Outline {
    buffers: Vec<Link>,
    images: Vec<Link>,
}

#[derive(Deserialize)]
struct Link {
    uri: Option<String>,
}

/// The bytes of a glTF file and of those that it names. What cannot be read counts as nothing.
pub fn size_with_files(path: &Path) -> u64 {
    let size =
        |path: &Path| path.metadata().map_or(0, |it| if it.is_file() { it.len() } else { 0 });
    let Outline { buffers, images } = outline(path).unwrap_or_default();
    let uris = BTreeSet::from_iter(buffers.into_iter().chain(images).filter_map(|it| it.uri));
    let names = uris.iter().filter(|uri| !uri.starts_with("data:"));
    let names = names.map(|uri| {
        percent_encoding::percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/")
    });
    // On Windows, two slashes lead to another machine.
    let local = names.filter(|name| !name.starts_with('/'));
    local.map(|name| size(&path.with_file_name(name))).fold(size(path), u64::saturating_add)
}

fn outline(path: &Path) -> Option<Outline> {
    let (mut file, mut text) = (open_file(path).ok()?, vec![0; HEADERS]);
    file.read_exact(&mut text).ok()?;
    let mut length = u64::MAX;
    if text.starts_with(b"glTF") {
        length = u32::from_le_bytes(text[12..16].try_into().ok()?).into();
        text.clear();
    }
    file.take(length).read_to_end(&mut text).ok()?;
    serde_json::from_str(&crate::text::decode(&text)).ok()
}
