//! Reads one primitive into a welded triangle list, with the normals and tangents it lacks.

use std::hash::BuildHasher;

use gltf::json::mesh::Mode;
use nalgebra::Vector3;
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde_json::Value;

use super::accessor::Elements;
use super::document::Document;
use super::fault::{Checked, Fault, follow, known};
use super::glb::{index, items};
use super::material::MaterialKey;
use super::model::{Geometry, Lineage, Vertex};
use super::variants;

/// One of a primitive's vertex attributes.
pub struct Attribute {
    pub name: String,
    /// The morph target that it belongs to, if any.
    pub target: Option<usize>,
    pub accessor: usize,
    pub elements: Elements,
}

/// A triangle primitive whose attributes have been read and found to agree in length.
pub struct Source<'a> {
    pub attributes: Vec<Attribute>,
    document: &'a Document,
    primitive: &'a gltf::json::mesh::Primitive,
    mode: Mode,
    /// Its mesh, and its number there.
    place: [usize; 2],
    at: String,
}

impl<'a> Source<'a> {
    /// `None` for points, lines, and primitives without positions.
    pub fn new(document: &'a Document, mesh: usize, number: usize) -> Checked<Option<Self>> {
        let at = format!("meshes[{mesh}].primitives[{number}]");
        let primitive = &document.meshes[mesh].primitives[number];
        let json = &document.json["meshes"][mesh]["primitives"][number];
        let mode = known(&primitive.mode, &format!("{at}.mode"))?;
        if !matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan)
            || json["attributes"]["POSITION"].is_null()
        {
            return Ok(None);
        }
        let targets = items(json, "targets").iter().enumerate().map(|(n, set)| (Some(n), set));
        let mut attributes: Vec<Attribute> = Vec::new();
        for (target, set) in [(None, &json["attributes"])].into_iter().chain(targets) {
            for (name, accessor) in set.as_object().into_iter().flatten() {
                let place = match target {
                    Some(target) => format!("{at}.targets[{target}].{name}"),
                    None => format!("{at}.attributes.{name}"),
                };
                let attribute = read_attribute(document, name, target, accessor, &place)?;
                let count = attribute.elements.count;
                if let Some(first) = attributes.first().filter(|it| it.elements.count != count) {
                    let (name, expected) = (&first.name, first.elements.count);
                    let message = format!("has {count} elements, but {name} has {expected}");
                    return Err(Fault::new(place, message));
                }
                attributes.push(attribute);
            }
        }
        Ok(Some(Self { attributes, document, primitive, mode, place: [mesh, number], at }))
    }

    pub fn attribute(&self, name: &str) -> Option<&Elements> {
        let found = self.attributes.iter().find(|it| it.target.is_none() && it.name == name);
        found.map(|attribute| &attribute.elements)
    }

    fn json(&self) -> &Value {
        &self.document.json["meshes"][self.place[0]]["primitives"][self.place[1]]
    }

    /// In one of the file's variants, or by default.
    pub fn material_key(&self, variant: Option<usize>) -> Checked<MaterialKey> {
        let index = variants::material(self.json(), variant);
        if let Some(index) = index {
            let at = variant
                .map_or("material".to_owned(), |_| format!("extensions.{}", variants::EXTENSION));
            follow(&self.document.materials, "materials", index, &format!("{}.{at}", self.at))?;
        }
        Ok(MaterialKey { index, vertex_colors: self.attribute("COLOR_0").is_some() })
    }

    /// Equal for primitives whose vertices could be joined in one. `None` if it has data of its own
    /// that would then be lost.
    pub fn kin(&self) -> Option<u64> {
        let carried = self.attributes.iter().filter(|it| {
            it.target.is_some() || Vertex::ATTRIBUTES.iter().all(|(name, _)| *name != it.name)
        });
        let format = |it: &Attribute| {
            let accessor = &self.document.json["accessors"][it.accessor];
            (
                it.target,
                it.name.clone(),
                ["componentType", "type", "normalized"].map(|key| accessor[key].to_string()),
            )
        };
        let formats = std::collections::BTreeSet::from_iter(carried.map(format));
        ["extensions", "extras"]
            .iter()
            .all(|key| self.json()[key].is_null())
            .then(|| FxBuildHasher.hash_one(formats))
    }

    pub fn deforms(&self) -> bool {
        self.attribute("JOINTS_0").is_some() || self.attributes.iter().any(|it| it.target.is_some())
    }

    /// Each `WEIGHTS_n` attribute, scaled so that a vertex's weights sum to 1.
    pub fn skin_weights(&self) -> Checked<Vec<Vec<[f32; 4]>>> {
        let sets = (0..).map_while(|set| self.attribute(&format!("WEIGHTS_{set}")));
        let mut sets: Vec<Vec<[f32; 4]>> = sets.map(Elements::floats).collect::<Checked<_>>()?;
        for vertex in 0..sets.first().map_or(0, Vec::len) {
            let sum: f32 = sets.iter().flat_map(|set| set[vertex]).map(|it| it.max(0.0)).sum();
            if sum.is_normal() {
                sets.iter_mut()
                    .for_each(|set| set[vertex] = set[vertex].map(|it| it.max(0.0) / sum));
            }
        }
        Ok(sets)
    }

    /// Reads the triangles. If `tangent_uv_set` is given, missing tangents follow that UV set.
    pub fn read(&self, tangent_uv_set: Option<usize>) -> Checked<Geometry> {
        let vertices = self.vertices()?;
        let first_equal = self.first_equal_vertices(vertices.len());
        let indices = self.triangle_list(vertices.len())?;
        let mut corners: Vec<Vertex> = indices.iter().map(|&i| vertices[i as usize]).collect();
        let has_normals = self.attribute("NORMAL").is_some();
        for triangle in corners.as_chunks_mut().0 {
            complete_normals(triangle, has_normals);
        }
        // The specification ignores tangents that come without normals.
        if let Some(set) = tangent_uv_set
            && !(has_normals && self.attribute("TANGENT").is_some())
        {
            generate_tangents(&mut corners, set);
        }
        Ok(Geometry::from_corners(indices.iter().zip(corners).map(|(&index, vertex)| {
            let source = first_equal[index as usize];
            let generated = (vertex.normal.map(f32::to_bits), vertex.tangent.map(f32::to_bits));
            ((source, generated), vertex, Lineage { surface: source, motion: source })
        })))
    }

    fn vertices(&self) -> Checked<Vec<Vertex>> {
        let mut vertices = vec![Vertex::default(); self.attributes[0].elements.count];
        self.fill(&mut vertices, "POSITION", |vertex, value| vertex.position = value)?;
        self.fill(&mut vertices, "NORMAL", |vertex, value| vertex.normal = value)?;
        self.fill(&mut vertices, "TEXCOORD_0", |vertex, value| vertex.uv[0] = value)?;
        self.fill(&mut vertices, "TEXCOORD_1", |vertex, value| vertex.uv[1] = value)?;
        self.fill(&mut vertices, "TANGENT", |vertex, [x, y, z, w]: [f32; 4]| {
            let unit = Vector3::new(x, y, z).try_normalize(1e-12).unwrap_or(Vector3::x());
            vertex.tangent = unit.push(w.signum()).into();
        })?;
        if self.attribute("COLOR_0").is_some_and(|colors| colors.components() == 3) {
            self.fill(&mut vertices, "COLOR_0", |vertex, [r, g, b]| vertex.color = [r, g, b, 1.0])?;
        } else {
            self.fill(&mut vertices, "COLOR_0", |vertex, value| vertex.color = value)?;
        }
        Ok(vertices)
    }

    fn fill<const N: usize>(
        &self,
        vertices: &mut [Vertex],
        name: &str,
        set: impl Fn(&mut Vertex, [f32; N]),
    ) -> Checked<()> {
        if let Some(elements) = self.attribute(name) {
            vertices.iter_mut().zip(elements.floats()?).for_each(|(vertex, it)| set(vertex, it));
        }
        Ok(())
    }

    /// For each vertex, the first that equals it in every attribute and morph target.
    fn first_equal_vertices(&self, count: usize) -> Vec<u32> {
        let mut seen = FxHashMap::<Vec<u8>, u32>::default();
        let first = |vertex| {
            let bytes = self.attributes.iter().flat_map(|it| it.elements.element(vertex));
            *seen.entry(bytes.copied().collect()).or_insert(vertex as u32)
        };
        (0..count).map(first).collect()
    }

    fn triangle_list(&self, vertices: usize) -> Checked<Vec<u32>> {
        let at = format!("{}.indices", self.at);
        let mut list = match self.primitive.indices {
            Some(it) => Elements::read(self.document, it.value(), &at)?.indices(vertices)?,
            None => (0..vertices as u32).collect(),
        };
        let windows = 0..list.len().saturating_sub(2);
        Ok(match self.mode {
            Mode::TriangleStrip => {
                windows.flat_map(|i| [list[i], list[i + 1 + i % 2], list[i + 2 - i % 2]]).collect()
            }
            Mode::TriangleFan => {
                windows.flat_map(|i| [list[i + 1], list[i + 2], list[0]]).collect()
            }
            _ => {
                list.truncate(list.len() / 3 * 3);
                list
            }
        })
    }
}

fn read_attribute(
    document: &Document,
    name: &str,
    target: Option<usize>,
    accessor: &Value,
    at: &str,
) -> Checked<Attribute> {
    let accessor = index(accessor).ok_or_else(|| Fault::new(at, "must be an accessor's index"))?;
    let elements = Elements::read(document, accessor, at)?;
    Ok(Attribute { name: name.to_owned(), target, accessor, elements })
}

/// Makes normals unit length, and flat where they are absent or zero.
fn complete_normals(triangle: &mut [Vertex; 3], has_normals: bool) {
    let [a, b, c] = triangle.map(|corner| Vector3::from(corner.position).cast::<f64>());
    let flat = (b - a).cross(&(c - a)).try_normalize(0.0).unwrap_or(Vector3::z());
    for corner in triangle {
        let given = Vector3::from(corner.normal).cast::<f64>().try_normalize(0.0);
        // Adding zero turns -0 into 0, so that the corners of one flat face weld.
        corner.normal =
            given.filter(|_| has_normals).unwrap_or(flat).map(|x| x as f32 + 0.0).into();
    }
}

/// MikkTSpace tangents, which the specification asks for.
fn generate_tangents(corners: &mut [Vertex], uv_set: usize) {
    let positions: Vec<_> = corners.iter().map(|corner| corner.position).collect();
    let normals: Vec<_> = corners.iter().map(|corner| corner.normal).collect();
    // glTF's V runs down the image, while a normal map's green points up it.
    let uvs: Vec<_> = corners.iter().map(|it| [it.uv[uv_set][0], -it.uv[uv_set][1]]).collect();
    let options = meshopt::TangentOptions::Compatible;
    let tangents = meshopt::generate_tangents(None, &positions, &normals, &uvs, options);
    for (corner, tangent) in corners.iter_mut().zip(tangents) {
        if (Vector3::from_row_slice(&tangent[..3]).norm() - 1.0).abs() < 1e-3 {
            corner.tangent = tangent;
        }
    }
}
