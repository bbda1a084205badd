//! A glTF file in memory: its raw JSON for writing, its typed arrays for reading, and its bytes.

use std::path::Path;

use gltf::json as schema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::fault::{Checked, Fault, follow};
use super::uri::{Resolver, read_file};
use super::{glb, support};

pub struct Document {
    /// The whole document, including what the schema does not know.
    pub json: Value,
    pub accessors: Vec<schema::Accessor>,
    pub images: Vec<schema::Image>,
    pub materials: Vec<schema::Material>,
    pub meshes: Vec<schema::Mesh>,
    pub nodes: Vec<schema::Node>,
    pub samplers: Vec<schema::texture::Sampler>,
    pub skins: Vec<schema::Skin>,
    pub textures: Vec<schema::Texture>,
    pub views: Vec<schema::buffer::View>,
    pub buffers: Vec<Vec<u8>>,
    /// For each image, its bytes if it came from a URI.
    pub image_files: Vec<Option<Vec<u8>>>,
}

impl Document {
    pub fn open(path: &Path, root: Option<&Path>) -> Checked<Self> {
        let file =
            read_file(path).map_err(|error| Fault::whole(format!("cannot read it: {error}")))?;
        Self::parse(&file, &Resolver::new(path, root)?)
    }

    pub fn parse(file: &[u8], resolver: &Resolver) -> Checked<Self> {
        let (text, binary) = glb::split(file)?;
        let json = parse_json(text)?;
        support::check(&json)?;
        let images: Vec<schema::Image> = typed(&json, "images")?;
        let image_files = images.iter().enumerate().map(|(index, image)| {
            let read = |uri| resolver.read(uri, &format!("images[{index}].uri"));
            image.uri.as_deref().map(read).transpose()
        });
        let document = Self {
            buffers: read_buffers(&typed(&json, "buffers")?, binary, resolver)?,
            image_files: image_files.collect::<Checked<_>>()?,
            images,
            accessors: typed(&json, "accessors")?,
            materials: typed(&json, "materials")?,
            meshes: typed(&json, "meshes")?,
            nodes: typed(&json, "nodes")?,
            samplers: typed(&json, "samplers")?,
            skins: typed(&json, "skins")?,
            textures: typed(&json, "textures")?,
            views: typed(&json, "bufferViews")?,
            json,
        };
        for index in 0..document.views.len() {
            document.view(index, "")?;
        }
        Ok(document)
    }

    /// The bytes of the buffer view that JSON path `at` refers to.
    pub fn view(&self, index: usize, at: &str) -> Checked<&[u8]> {
        let view = follow(&self.views, "bufferViews", index, at)?;
        let at = format!("bufferViews[{index}]");
        let buffer =
            follow(&self.buffers, "buffers", view.buffer.value(), &format!("{at}.buffer"))?;
        let start = view.byte_offset.map_or(0, |offset| offset.0);
        let end = start.saturating_add(view.byte_length.0);
        if end > buffer.len() as u64 {
            let message = format!("ends at byte {end}, but its buffer has {}", buffer.len());
            return Err(Fault::new(at, message));
        }
        Ok(&buffer[start as usize..end as usize])
    }
}

fn parse_json(text: &[u8]) -> Checked<Value> {
    if text.starts_with(b"\xFF\xFE") || text.starts_with(b"\xFE\xFF") {
        return Err(Fault::whole("the file is UTF-16, and glTF must be UTF-8; save it as UTF-8"));
    }
    let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text);
    serde_json::from_slice(text).map_err(|error| {
        Fault::whole(if text.trim_ascii().is_empty() {
            "the file is empty".to_owned()
        } else if error.is_eof() {
            format!("the file is truncated: {error}")
        } else {
            format!("the file is neither a GLB nor valid UTF-8 JSON: {error}")
        })
    })
}

/// Reads a top-level array, which may be absent, through the schema.
fn typed<T: DeserializeOwned>(json: &Value, name: &str) -> Checked<Vec<T>> {
    let Some(array) = json.get(name) else { return Ok(Vec::new()) };
    // serde would also read a struct from a JSON array, which the writers could not index.
    if let Some(index) = glb::items(json, name).iter().position(|item| !item.is_object()) {
        return Err(Fault::new(format!("{name}[{index}]"), "must be an object"));
    }
    serde_path_to_error::deserialize(array).map_err(|error| {
        let path = error.path().to_string();
        Fault::new(format!("{name}{}", path.trim_end_matches('.')), error.inner())
    })
}

fn read_buffers(
    buffers: &[schema::Buffer],
    binary: Option<&[u8]>,
    resolver: &Resolver,
) -> Checked<Vec<Vec<u8>>> {
    let read = |(index, buffer): (usize, &schema::Buffer)| {
        let at = format!("buffers[{index}]");
        let data = match (&buffer.uri, binary) {
            (Some(uri), _) => resolver.read(uri, &format!("{at}.uri"))?,
            (None, Some(binary)) if index == 0 => binary.to_vec(),
            (None, _) => return Err(Fault::new(at, "has no uri, and is not a GLB's binary chunk")),
        };
        let (found, declared) = (data.len(), buffer.byte_length.0);
        if (found as u64) < declared {
            return Err(Fault::new(
                at,
                format!("is truncated: it has {found} bytes of {declared}"),
            ));
        }
        Ok(data)
    };
    buffers.iter().enumerate().map(read).collect()
}
