//! A glTF file in memory: its raw JSON for writing, its typed arrays for reading, and its bytes.

use std::collections::BTreeSet;
use std::path::Path;

use gltf::json as schema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::fault::{Checked, Fault, follow};
use super::glb::Builder;
use super::reads::read_file;
use super::uri::Resolver;
use super::{compression, glb, limits, repair, support};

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
    /// The root node that stands for the whole scene, if only one does.
    pub object: Option<usize>,
    /// The near misses that were met.
    pub warnings: Vec<String>,
}

impl Document {
    pub fn open(path: &Path, root: Option<&Path>) -> Checked<Self> {
        let file =
            read_file(path).map_err(|error| Fault::whole(format!("cannot read it: {error}")))?;
        Self::parse(&file, Resolver::new(path, root)?)
    }

    /// One that refers to no other file.
    pub fn embedded(file: &[u8]) -> Checked<Self> {
        Self::parse(file, Resolver::default())
    }

    fn parse(file: &[u8], mut resolver: Resolver) -> Checked<Self> {
        let (text, binary) = glb::split(file)?;
        let json = parse_json(text)?;
        support::check(&json)?;
        let mut document = Self::new(json)?;
        limits::check(&document)?;
        document.buffers = read_buffers(&document.json, binary, &mut resolver)?;
        for (index, image) in document.images.iter().enumerate() {
            let read = |uri| resolver.read(uri, &format!("images[{index}].uri"));
            document.image_files.push(image.uri.as_deref().map(read).transpose()?);
        }
        let mut warnings = resolver.warnings;
        if let Some(Builder { json, binary }) = compression::decode(&document)? {
            document = Self {
                buffers: vec![binary],
                image_files: document.image_files,
                ..Self::new(json)?
            };
            limits::check(&document)?;
            warnings.push(
                "the source's compressed geometry is written decoded, unless it is compressed anew"
                    .to_owned(),
            );
        }
        (0..document.views.len()).try_for_each(|index| document.view(index, "").map(drop))?;
        limits::check_decoded(&document)?;
        warnings.extend(repair::repair(&mut document));
        Ok(Self { warnings, ..document })
    }

    /// Without its bytes.
    fn new(json: Value) -> Checked<Self> {
        let (buffers, image_files, object, warnings) = Default::default();
        Ok(Self {
            images: typed(&json, "images")?,
            accessors: typed(&json, "accessors")?,
            materials: typed(&json, "materials")?,
            meshes: typed(&json, "meshes")?,
            nodes: typed(&json, "nodes")?,
            samplers: typed(&json, "samplers")?,
            skins: typed(&json, "skins")?,
            textures: typed(&json, "textures")?,
            views: typed(&json, "bufferViews")?,
            json,
            buffers,
            image_files,
            object,
            warnings,
        })
    }

    /// The bytes of the buffer view that JSON path `at` refers to.
    pub fn view(&self, index: usize, at: &str) -> Checked<&[u8]> {
        let view = follow(&self.views, "bufferViews", index, at)?;
        let start = view.byte_offset.map_or(0, |offset| offset.0);
        self.range(
            view.buffer.value(),
            [start, view.byte_length.0],
            &format!("bufferViews[{index}]"),
        )
    }

    /// A part of a buffer, which JSON path `at` names by its offset and length.
    pub fn range(&self, buffer: usize, [start, length]: [u64; 2], at: &str) -> Checked<&[u8]> {
        let buffer = follow(&self.buffers, "buffers", buffer, &format!("{at}.buffer"))?;
        let end = start.saturating_add(length);
        if end > buffer.len() as u64 {
            return Err(Fault::new(
                at,
                format!("ends at byte {end}, but its buffer has {}", buffer.len()),
            ));
        }
        Ok(&buffer[start as usize..end as usize])
    }

    /// The file of the image that JSON path `from` refers to.
    pub fn image(&self, index: usize, from: &str) -> Checked<&[u8]> {
        let (image, at) =
            (follow(&self.images, "images", index, from)?, format!("images[{index}]"));
        match (&self.image_files[index], image.buffer_view) {
            (Some(bytes), _) => Ok(bytes),
            (None, Some(view)) => self.view(view.value(), &format!("{at}.bufferView")),
            (None, None) => Err(Fault::new(at, "has neither a uri nor a bufferView")),
        }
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
    json: &Value,
    binary: Option<&[u8]>,
    resolver: &mut Resolver,
) -> Checked<Vec<Vec<u8>>> {
    let buffers: Vec<schema::Buffer> = typed(json, "buffers")?;
    let plain_views =
        glb::items(json, "bufferViews").iter().filter(|it| !compression::is_packed(it));
    let used = BTreeSet::from_iter(plain_views.filter_map(|it| glb::index(&it["buffer"])));
    let read = |(index, buffer): (usize, &schema::Buffer)| {
        let at = format!("buffers[{index}]");
        let data = match (&buffer.uri, binary) {
            // What only stands in for compressed views may be absent.
            _ if compression::is_fallback(&json["buffers"][index]) && !used.contains(&index) => {
                return Ok(Vec::new());
            }
            (Some(uri), _) => resolver.read(uri, &format!("{at}.uri"))?,
            (None, Some(binary)) if index == 0 => binary.to_vec(),
            (None, _) if !used.contains(&index) => return Ok(Vec::new()),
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
