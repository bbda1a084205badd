//! glTF in and out.
//!
//! Input is checked here, once. In an [`Asset`] every index is in range, every number is finite,
//! every vertex has a unit normal, and the drawn scene fits the unit sphere about the origin.

mod accessor;
mod document;
mod export;
mod fault;
mod glb;
mod levels;
mod material;
mod model;
mod nodes;
mod primitive;
mod support;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod texture;
mod uri;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use nalgebra::{Matrix4, Point3, Vector3};

use crate::error::{Error, Result};
use document::Document;
pub use export::is_export;
use fault::{Checked, Fault};
pub use material::{AlphaMode, Map, MapKind, Material};
pub use model::{Geometry, Lineage, Model, Part, Transform, Vertex};
use nodes::Instance;
pub use texture::{Filter, Sampler, Texture, Wrap, linear_to_srgb, srgb_to_linear};
pub use uri::read_file;

/// The most triangles that a scene may draw, instances included.
const MAX_TRIANGLES: usize = 20_000_000;

/// A checked glTF file.
pub struct Asset {
    pub path: PathBuf,
    /// The default scene's triangles.
    pub model: Model,
    /// The materials that the default scene draws with.
    pub materials: Vec<Material>,
    /// The sphere that [`Model`]'s transforms map onto the unit sphere.
    pub bounds: Sphere,
    /// What is kept in the output but left out of the measurements.
    pub warnings: Vec<String>,
    document: Document,
}

/// A sphere in the source's coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    pub center: Point3<f64>,
    pub radius: f64,
}

impl Asset {
    /// Reads a `.gltf` or `.glb`. Its URIs may reach files under its own folder and under `root`.
    pub fn load(path: &Path, root: Option<&Path>) -> Result<Self> {
        Document::open(path, root)
            .and_then(|document| Self::new(path, document))
            .map_err(|fault| Error::input(path, fault))
    }

    fn new(path: &Path, document: Document) -> Checked<Self> {
        let instances = nodes::instances(&document, 0)?;
        let mut materials = Vec::new();
        let mut textures = texture::Decoder::default();
        let mut parts = read_parts(&document, &instances, |key| {
            if let Some(known) = materials.iter().position(|other: &Material| other.key == key) {
                return Ok((known, materials[known].tangent_uv_set()));
            }
            let material = material::read(&document, key, &mut textures)?;
            let uv_set = material.tangent_uv_set();
            materials.push(material);
            Ok((materials.len() - 1, uv_set))
        })?;
        let bounds = bounding_sphere(&parts, &instances)?;
        place(&mut parts, &instances, bounds);
        Ok(Self {
            path: path.to_owned(),
            model: Model { parts },
            materials,
            bounds,
            warnings: support::warnings(&document),
            document,
        })
    }

    /// What the scene draws at one of its `MSFT_lod` levels, placed like the source.
    pub fn level(&self, level: usize) -> Result<Model> {
        let read = || {
            let instances = nodes::instances(&self.document, level)?;
            let mut parts = read_parts(&self.document, &instances, |key| {
                let known = self.materials.iter().position(|material| material.key == key);
                known.map(|known| (known, self.materials[known].tangent_uv_set())).ok_or_else(
                    || Fault::whole(format!("level {level} uses a material that level 0 does not")),
                )
            })?;
            place(&mut parts, &instances, self.bounds);
            Ok(Model { parts })
        };
        read().map_err(|fault: Fault| Error::input(&self.path, fault))
    }

    /// The source as a GLB, with `levels` added through `MSFT_lod`. Each comes with the fraction
    /// of the screen's height at which it takes over.
    pub fn with_levels(&self, levels: &[(&Model, f64)]) -> Result<Vec<u8>> {
        levels::write(&self.document, &self.model, self.bounds, levels)
            .map_err(|fault| Error::input(&self.path, fault))
    }

    /// One `MSFT_lod` level as a plain GLB.
    pub fn export(&self, level: usize) -> Result<Vec<u8>> {
        export::write(&self.document, level).map_err(|fault| Error::input(&self.path, fault))
    }
}

/// Reads each triangle primitive of the instanced meshes once. `material` gives a key's place in
/// the asset's materials, and the UV set that tangents must follow if it needs any.
fn read_parts(
    document: &Document,
    instances: &[Instance],
    mut material: impl FnMut(material::MaterialKey) -> Checked<(usize, Option<usize>)>,
) -> Checked<Vec<Part>> {
    let mut uses = BTreeMap::new();
    for instance in instances {
        *uses.entry(instance.mesh).or_insert(0) += 1;
    }
    let mut parts = Vec::new();
    let mut triangles = 0;
    for (mesh, count) in uses {
        for index in 0..document.meshes[mesh].primitives.len() {
            let Some(source) = primitive::Source::new(document, mesh, index)? else { continue };
            let (material, tangent_uv_set) = material(source.material_key())?;
            let geometry = source.read(tangent_uv_set)?;
            triangles += geometry.triangles() * count;
            if triangles > MAX_TRIANGLES {
                return Err(Fault::whole(format!(
                    "the scene draws more than {MAX_TRIANGLES} triangles, which is the limit"
                )));
            }
            if geometry.triangles() > 0 {
                parts.push(Part {
                    mesh,
                    primitive: index,
                    material,
                    deforms: source.deforms(),
                    transforms: Vec::new(),
                    geometry,
                });
            }
        }
    }
    Ok(parts)
}

fn matrices<'a>(part: &'a Part, all: &'a [Instance]) -> impl Iterator<Item = &'a Matrix4<f64>> {
    all.iter().filter(|instance| instance.mesh == part.mesh).map(|instance| &instance.matrix)
}

/// The smallest sphere about the centre of the bounding box.
fn bounding_sphere(parts: &[Part], instances: &[Instance]) -> Checked<Sphere> {
    if parts.is_empty() {
        return Err(Fault::whole(
            "the default scene draws no triangles, so there is nothing to bake",
        ));
    }
    let points = || {
        parts.iter().flat_map(|part| {
            matrices(part, instances).flat_map(|matrix| {
                let positions = part.geometry.vertices.iter().map(|vertex| vertex.position);
                positions.map(|position| matrix.transform_point(&Point3::from(position).cast()))
            })
        })
    };
    let far = Point3::from(Vector3::repeat(f64::INFINITY));
    let (low, high) = points().fold((far, -far), |(low, high), p| (low.inf(&p), high.sup(&p)));
    let center = nalgebra::center(&low, &high);
    let radius = points().map(|point| (point - center).norm()).fold(0.0, f64::max);
    if !(radius.is_finite() && radius > 0.0) {
        return Err(Fault::whole(format!(
            "the default scene has a radius of {radius}; check its positions and node scales"
        )));
    }
    Ok(Sphere { center, radius })
}

fn place(parts: &mut [Part], instances: &[Instance], bounds: Sphere) {
    let normalise =
        Matrix4::new_scaling(1.0 / bounds.radius).prepend_translation(&-bounds.center.coords);
    for part in parts {
        part.transforms =
            matrices(part, instances).map(|matrix| Transform::new(&(normalise * matrix))).collect();
    }
}
