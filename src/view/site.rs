//! All that the viewer serves: its own page, the bundle's files, and the same ready for a GPU.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::http::Page;
use crate::bundle::{Bundle, MANIFEST, MODEL, PREVIEW};
use crate::error::Result;
use crate::runtime::{BoundShader, Primitive, Resource};

macro_rules! scripts {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../web/dist/", $name)))),*]
    };
}

const PAGE: &str = include_str!("../../web/src/viewer/index.html");
const SCRIPTS: [(&str, &str); 9] = scripts![
    "select.js",
    "viewer/bundle.js",
    "viewer/main.js",
    "viewer/matrix.js",
    "viewer/painter.js",
    "viewer/pane.js",
    "viewer/program.js",
    "viewer/roles.js",
    "viewer/stage.js"
];
/// Where the viewer's own files are. No bundle has a folder of this name.
const OWN: &str = "_view";
/// The page can reach nothing but this server, and a bundle's own files can run nothing.
const PAGE_POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'; img-src data:";
const FILE_POLICY: &str = "sandbox";

pub struct Site {
    bundle: Bundle,
    /// The files that the manifest names. Others in its folder are not the bundle's.
    listed: BTreeSet<String>,
    own: BTreeMap<String, Vec<u8>>,
}

impl Site {
    pub fn new(bundle: Bundle) -> Result<Self> {
        let (manifest, loaded) = (bundle.manifest(), bundle.load()?);
        let mut own =
            BTreeMap::from(SCRIPTS.map(|(name, text)| (format!("{OWN}/{name}"), text.into())));
        own.insert(String::new(), PAGE.into());
        if manifest.node.is_some() {
            own.insert(MANIFEST.to_owned(), json!(manifest).to_string().into());
        }
        for number in 0..manifest.levels.len() {
            let (level, mut data) = (loaded.lit_level(number)?, Vec::new());
            let description = json!({
                "primitives": Vec::from_iter(level.primitives.iter().map(|it| describe_primitive(it, &mut data))),
                "shaders": Vec::from_iter(level.shaders.iter().map(|it| describe_shader(it, &mut own))),
                "transitions": Vec::from_iter(level.transitions.iter().map(|it| it.as_ref().map(|it| describe_shader(it, &mut own)))),
            });
            own.insert(format!("{OWN}/level{number}.json"), description.to_string().into());
            own.insert(format!("{OWN}/level{number}.bin"), data);
        }
        let shaders = manifest.levels.iter().flat_map(|level| &level.shaders);
        let listed = manifest
            .files
            .iter()
            .chain(shaders)
            .cloned()
            .chain([MANIFEST, MODEL, PREVIEW].map(String::from))
            .collect();
        drop(loaded);
        Ok(Self { bundle, listed, own })
    }

    pub fn get(&self, path: &str) -> Option<Page<'_>> {
        let media_type = match path.rsplit('.').next() {
            Some("" | "html") => "text/html; charset=utf-8",
            Some("js") => "text/javascript",
            Some("json") => "application/json",
            Some("glb") => "model/gltf-binary",
            Some("png") => "image/png",
            Some("wgsl") => "text/plain; charset=utf-8",
            _ => "application/octet-stream",
        };
        match self.own.get(path) {
            Some(bytes) => Some(Page { bytes: bytes.into(), media_type, policy: PAGE_POLICY }),
            None => Some(Page {
                bytes: self.bundle.file(self.listed.get(path)?).ok()?.into(),
                media_type,
                policy: FILE_POLICY,
            }),
        }
    }
}

/// Its vertices and indices go to the end of `data`, and it gets their offsets and lengths.
fn describe_primitive(primitive: &Primitive, data: &mut Vec<u8>) -> Value {
    let words = [bytemuck::cast_slice(&primitive.vertices), &primitive.indices[..]];
    let [vertices, indices] = words.map(|words| {
        data.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        [data.len() - 4 * words.len(), words.len()]
    });
    let transforms = Vec::from_iter(primitive.transforms.iter().map(|it| it.as_flattened()));
    json!({ "material": primitive.material, "variants": primitive.variants, "vertices": vertices, "indices": indices, "transforms": transforms })
}

/// Its textures join `files`.
fn describe_shader(shader: &BoundShader, files: &mut BTreeMap<String, Vec<u8>>) -> Value {
    for binding in &shader.bindings {
        if let Resource::Texture { id, .. } = binding.resource {
            files
                .entry(format!("{OWN}/texture{id}.bin"))
                .or_insert_with(|| shader.texels(binding).unwrap_or_default());
        }
    }
    let mut description = json!(shader);
    description["passes"] = shader.passes.iter().map(|it| describe_shader(it, files)).collect();
    description["wgsl"] = json!(shader.wgsl);
    description
}
