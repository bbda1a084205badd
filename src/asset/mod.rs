//! glTF in and out.
//!
//! Input is checked here, once. In an [`Asset`] every index is in range, every number is finite,
//! every vertex has a unit normal, and the drawn scene fits the unit sphere about the origin.

mod accessor;
mod adopt;
mod animation;
mod compression;
mod document;
mod export;
mod fault;
mod glb;
mod images;
mod layout;
mod levels;
mod limits;
mod material;
mod meshes;
mod model;
mod nodes;
mod pose;
mod primitive;
mod prune;
mod reads;
mod repair;
mod restyle;
mod size;
mod support;
mod terms;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod texture;
mod uri;
mod variants;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
use animation::Moment;
use document::Document;
pub use export::is_export;
use fault::{Checked, Fault};
pub use images::decode_image;
use layout::Layout;
pub use layout::Sphere;
pub use levels::{Level, Writer};
pub use material::{AlphaMode, Map, Material, MaterialKey};
pub use model::{Geometry, Lineage, Model, Part, Transform, Vertex};
pub use pose::Placement;
pub use reads::{Read, open_file, read_file, record};
pub use size::size_with_files;
pub use terms::{Factor, Layer, MapKind};
pub use texture::{Filter, Sampler, Texture, Wrap, linear_to_srgb, srgb_to_linear};

/// A checked glTF file.
pub struct Asset {
    pub path: PathBuf,
    /// The default scene's triangles.
    pub model: Model,
    /// The materials that the default scene draws with, in any variant.
    pub materials: Vec<Material>,
    /// What is kept in the output but left out of the measurements.
    pub warnings: Vec<String>,
    document: Document,
    textures: Mutex<texture::Decoder>,
    /// For each pose, its moment, and the sphere that is taken to the unit sphere.
    moments: Vec<Moment>,
    spheres: Vec<Sphere>,
}

impl Asset {
    /// Reads a `.gltf` or `.glb`. Its URIs may reach files under its own folder and under `root`.
    /// With an `object`, it draws only that one of its [`objects`](Self::objects).
    pub fn load(path: &Path, root: Option<&Path>, object: Option<usize>) -> Result<Self> {
        let document = Document::open(path, root).map(|document| Document { object, ..document });
        document.and_then(|it| Self::new(path, it)).map_err(|fault| Error::input(path, fault))
    }

    /// The default scene's root nodes that draw anything, each with its name.
    pub fn objects(&self) -> Result<Vec<(usize, Option<String>)>> {
        let roots = self.blame(nodes::objects(&self.document))?.into_iter();
        Ok(roots.map(|it| (it, self.document.nodes[it].name.clone())).collect())
    }

    fn new(path: &Path, document: Document) -> Checked<Self> {
        let moments = animation::moments(&document)?;
        let mut materials = Vec::<Material>::new();
        let mut textures = texture::Decoder::default();
        let layout = Layout::read(&document, 0, &moments, |key| {
            if let Some(known) = find_material(&materials, key) {
                return Ok(known);
            }
            let material = material::read(&document, key, &mut textures)?;
            let uv_set = material.tangent_uv_set;
            materials.push(material);
            Ok((materials.len() - 1, uv_set))
        })?;
        let spheres = layout.spheres(&document)?;
        let (model, mut warnings) = (layout.into_model(&spheres), support::warnings(&document));
        for material in &materials {
            warnings.extend(material.unread.iter().map(|(kind, set)| {
                let (index, name) = (material.key.index.unwrap_or(0), kind.name());
                format!("materials[{index}] has its {name} map on TEXCOORD_{set}; it stays in the model, but the baked shaders and their errors leave it out")
            }));
        }
        Ok(Self {
            path: path.to_owned(),
            model,
            materials,
            warnings,
            document,
            textures: textures.into(),
            moments,
            spheres,
        })
    }

    /// The bounding sphere at rest, in the source's coordinates.
    pub fn bounds(&self) -> Sphere {
        self.spheres[0]
    }

    /// Gives tangents to the parts that have none, for each material that is said to want them.
    pub fn provide_tangents(&mut self, wanted: impl IntoIterator<Item = bool>) -> Result<()> {
        let lacks = self
            .materials
            .iter()
            .zip(wanted)
            .map(|(it, wanted)| wanted && it.tangent_uv_set.is_none());
        let lacking: Vec<usize> =
            lacks.enumerate().filter_map(|(at, lacks)| lacks.then_some(at)).collect();
        if !lacking.is_empty() {
            lacking.into_iter().for_each(|it| self.materials[it].tangent_uv_set = Some(0));
            self.model = self.level(0)?;
        }
        Ok(())
    }

    /// The names of all the file's materials, drawn or not.
    pub fn material_names(&self) -> impl Iterator<Item = Option<&str>> {
        self.document.materials.iter().map(|material| material.name.as_deref())
    }

    /// The names of the file's variants, each with its number in a [`Part`].
    pub fn variants(&self) -> Vec<(String, usize)> {
        variants::named(&self.document.json)
    }

    /// What the scene draws at one of its `MSFT_lod` levels, placed like the source.
    pub fn level(&self, level: usize) -> Result<Model> {
        self.level_in(level, &self.materials)
    }

    /// The same for a level that has a version of each material. A part gets the first that fits it.
    pub fn level_in(&self, level: usize, materials: &[Material]) -> Result<Model> {
        let layout = Layout::read(&self.document, level, &self.moments, |key| {
            let foreign = || format!("level {level} uses a material that is not listed for it");
            find_material(materials, key).ok_or_else(|| Fault::whole(foreign()))
        });
        self.blame(layout.map(|layout| layout.into_model(&self.spheres)))
    }

    /// Any of the file's materials.
    pub fn material(&self, key: MaterialKey) -> Result<Material> {
        let mut textures = self.textures.lock().unwrap_or_else(PoisonError::into_inner);
        self.blame(material::read(&self.document, key, &mut textures))
    }

    /// The meshes of another file, as a version of this asset's parts.
    pub fn adopt(&self, path: &Path, root: Option<&Path>) -> Result<Model> {
        let model = Document::open(path, root).and_then(|other| adopt::adopt(self, &other));
        model.map_err(|fault| Error::input(path, fault))
    }

    /// The first component of an attribute, by part and source vertex. Some part of the whole must have it.
    pub fn attribute(&self, name: &str) -> Result<Vec<Vec<f32>>> {
        let mut names = std::collections::BTreeSet::new();
        let read = |part: &Part| {
            let source = primitive::Source::new(&self.document, part.mesh, part.primitive)?;
            names.extend(source.iter().flat_map(|it| &it.attributes).map(|it| it.name.clone()));
            let Some(elements) = source.as_ref().and_then(|it| it.attribute(name)) else {
                return Ok(Vec::new());
            };
            Ok(elements.scalars()?.into_iter().step_by(elements.components()).collect())
        };
        let values: Vec<Vec<f32>> = self.blame(self.model.parts.iter().map(read).collect())?;
        if values.iter().all(Vec::is_empty) && self.document.object.is_none() {
            let names = Vec::from_iter(names).join(", ");
            return Err(Error::input(
                &self.path,
                format!("no mesh has the attribute {name}; there are {names}"),
            ));
        }
        Ok(values)
    }

    /// The source, ready to be given levels.
    pub fn writer(&self) -> Writer {
        Writer::new(&self.document)
    }

    /// Adds `levels` through `MSFT_lod`. Returns each one's own materials, as the file numbers them.
    pub fn add_levels(&self, writer: &mut Writer, levels: &[Level]) -> Result<Vec<Vec<Material>>> {
        self.blame(levels::add(writer, self, levels))
    }

    /// As a GLB.
    pub fn finish(&self, writer: Writer) -> Result<Vec<u8>> {
        self.blame(writer.finish())
    }

    /// A GLB that was written of it, with its geometry quantised and compressed if that `is_wanted`.
    pub fn compressed(&self, glb: Vec<u8>, is_wanted: bool) -> Result<Vec<u8>> {
        if is_wanted { self.blame(compression::compress(&glb)) } else { Ok(glb) }
    }

    /// The source as a plain GLB, with other meshes.
    pub fn with_meshes(&self, model: &Model) -> Result<Vec<u8>> {
        self.blame(export::replacing(&self.document, &self.model, model))
    }

    /// One `MSFT_lod` level as a plain GLB.
    pub fn export(&self, level: usize, has_own_materials: bool) -> Result<Vec<u8>> {
        self.blame(export::write(&self.document, level, has_own_materials))
    }

    /// All of them as one plain GLB, under the names that importers group.
    pub fn export_all(&self) -> Result<Vec<u8>> {
        self.blame(export::grouped(&self.document))
    }

    fn blame<T>(&self, result: Checked<T>) -> Result<T> {
        result.map_err(|fault| Error::input(&self.path, fault))
    }
}

/// A material's place, and the UV set that its tangents follow.
fn find_material(materials: &[Material], key: MaterialKey) -> Option<(usize, Option<usize>)> {
    let place = materials.iter().position(|material| material.key == key)?;
    Some((place, materials[place].tangent_uv_set))
}
