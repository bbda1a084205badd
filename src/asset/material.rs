//! A glTF material as data.

use std::collections::BTreeMap;
use std::sync::Arc;

use gltf::json::extensions::texture::TextureTransform;
use gltf::json::material as schema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::document::Document;
use super::fault::{Checked, Fault, finite, follow, known};
use super::glb::{index, items};
use super::terms::{Factor, Layer, MapKind};
use super::texture::{Decoder, Sampler, Texture};

/// What decides a primitive's shader. Engines compile one for each such combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct MaterialKey {
    /// The glTF material; `None` is the default material.
    pub index: Option<usize>,
    pub vertex_colors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AlphaMode {
    Opaque,
    Mask,
    Blend,
}

#[derive(Clone, Debug)]
pub struct Map {
    pub kind: MapKind,
    /// Index into the file's `textures`.
    pub index: usize,
    pub texture: Arc<Texture>,
    /// Whether `texture` is a smaller version of the file's.
    pub is_reduced: bool,
    pub sampler: Sampler,
    /// 0 or 1.
    pub uv_set: usize,
    /// The two rows of `KHR_texture_transform`'s matrix, unless it is the identity.
    pub transform: Option<[[f32; 3]; 2]>,
}

impl Map {
    /// Whether both read the same texels at every point.
    pub fn reads_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.texture, &other.texture)
            && (self.sampler, self.uv_set, self.transform)
                == (other.sampler, other.uv_set, other.transform)
    }

    /// Where a vertex with these UV sets is in the texture.
    pub fn coordinates(&self, uv: [[f32; 2]; 2]) -> [f32; 2] {
        let [u, v] = uv[self.uv_set];
        self.transform.map_or([u, v], |rows| rows.map(|[x, y, offset]| x * u + y * v + offset))
    }
}

#[derive(Clone, Debug)]
pub struct Material {
    pub key: MaterialKey,
    pub name: Option<String>,
    /// Every one that its layers have.
    pub factors: BTreeMap<Factor, Vec<f32>>,
    pub layers: Vec<Layer>,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
    pub maps: Vec<Map>,
    /// The UV set that tangents follow, if its shader needs tangents.
    pub tangent_uv_set: Option<usize>,
    /// The maps that are left out of `maps`, each with its UV set, which is past those of a vertex.
    pub unread: Vec<(MapKind, usize)>,
    /// Whether an animation points at it.
    pub is_animated: bool,
    /// Whether the base colour of the file's material has moved into the vertex colours.
    pub is_painted: bool,
    /// As the file has it, whatever has changed above.
    pub(super) json: Arc<Value>,
}

impl Material {
    pub fn map(&self, kind: MapKind) -> Option<&Map> {
        self.maps.iter().find(|map| map.kind == kind)
    }

    /// One that its layers have. `N` is at most its length.
    pub fn vector<const N: usize>(&self, factor: Factor) -> [f32; N] {
        std::array::from_fn(|at| self.factors[&factor][at])
    }

    pub fn scalar(&self, factor: Factor) -> f32 {
        self.factors[&factor][0]
    }

    pub fn emission(&self) -> [f32; 3] {
        self.vector(Factor::Emissive).map(|it| it * self.scalar(Factor::EmissiveStrength))
    }

    /// How the built-in shader's colour meets what is behind.
    pub fn drawn_as(&self) -> AlphaMode {
        if self.layers.contains(&Layer::Transmission) { AlphaMode::Blend } else { self.alpha_mode }
    }
}

pub fn read(document: &Document, key: MaterialKey, decoder: &mut Decoder) -> Checked<Material> {
    let (default, at) =
        (schema::Material::default(), format!("materials[{}]", key.index.unwrap_or(0)));
    let source = key.index.map_or(Ok(&default), |index| {
        follow(&document.materials, "materials", index, "a material")
    })?;
    let json = key.index.map_or(json!({}), |index| document.json["materials"][index].clone());
    let layers = read_layers(&json, &at)?;
    let factors = Factor::of(&layers).map(|it| Ok((it, read_factor(&json, it, &layers, &at)?)));
    let mut maps = Vec::new();
    for (kind, place) in MapKind::all().filter_map(|kind| Some((kind, kind.place(&layers)?))) {
        let (map, at) = (place.of(&json), format!("{at}.{}", place.keys().join(".")));
        maps.extend(
            (!map.is_null()).then(|| read_map(document, map, kind, decoder, &at)).transpose()?,
        );
    }
    let unread = maps
        .extract_if(.., |map: &mut Map| map.uv_set > 1)
        .map(|it| (it.kind, it.uv_set))
        .collect();
    let has_normals = |map: &&Map| matches!(map.kind, MapKind::Normal | MapKind::ClearcoatNormal);
    Ok(Material {
        key,
        name: source.name.clone(),
        factors: factors.collect::<Checked<_>>()?,
        alpha_mode: match known(&source.alpha_mode, &format!("{at}.alphaMode"))? {
            schema::AlphaMode::Opaque => AlphaMode::Opaque,
            schema::AlphaMode::Mask => AlphaMode::Mask,
            schema::AlphaMode::Blend => AlphaMode::Blend,
        },
        double_sided: source.double_sided,
        tangent_uv_set: maps.iter().find(has_normals).map(|map| map.uv_set),
        is_animated: key
            .index
            .is_some_and(|index| is_pointed_at(&document.json, &format!("/materials/{index}/"))),
        is_painted: false,
        unread,
        json: Arc::new(json),
        layers,
        maps,
    })
}

/// Whether a `KHR_animation_pointer` begins like this.
pub fn is_pointed_at(document: &Value, prefix: &str) -> bool {
    let mut channels = items(document, "animations").iter().flat_map(|it| items(it, "channels"));
    channels.any(|channel| {
        let pointer = &channel["target"]["extensions"]["KHR_animation_pointer"]["pointer"];
        pointer.as_str().is_some_and(|it| it.starts_with(prefix))
    })
}

/// As engines do, it leaves out a layer of no strength, and all others beside one that replaces
/// the material.
fn read_layers(json: &Value, at: &str) -> Checked<Vec<Layer>> {
    let mut layers = Vec::new();
    for layer in Layer::ALL {
        let mut own = layer
            .extensions()
            .iter()
            .map(|name| (name, &json["extensions"][name]))
            .filter(|(_, it)| !it.is_null());
        if let Some((name, _)) = own.clone().find(|(_, it)| !it.is_object()) {
            return Err(Fault::new(format!("{at}.extensions.{name}"), "must be an object"));
        }
        let strength =
            layer.strength().map_or(Ok(vec![1.0]), |it| read_factor(json, it, &[], at))?;
        if own.next().is_some() && strength.iter().any(|&it| it > 0.0) {
            layers.retain(|_| !matches!(layer, Layer::SpecularGlossiness | Layer::Unlit));
            layers.push(layer);
        }
    }
    Ok(layers)
}

pub fn read_factor(json: &Value, factor: Factor, layers: &[Layer], at: &str) -> Checked<Vec<f32>> {
    let (place, default) = (factor.place(layers), factor.default());
    let at = format!("{at}.{}", place.keys().join("."));
    let numbers = match place.of(json) {
        Value::Null => return Ok(default.to_vec()),
        Value::Array(numbers) if default.len() > 1 => &numbers[..],
        number => std::slice::from_ref(number),
    };
    let numbers: Option<Vec<f32>> = numbers.iter().map(|it| Some(it.as_f64()? as f32)).collect();
    let numbers =
        numbers.filter(|it| it.len() == default.len()).ok_or_else(|| match default.len() {
            1 => Fault::new(&at, "must be a number"),
            length => Fault::new(&at, format!("must be {length} numbers")),
        })?;
    finite(&numbers, &at).map(|()| numbers)
}

fn read_map(
    document: &Document,
    json: &Value,
    kind: MapKind,
    decoder: &mut Decoder,
    at: &str,
) -> Checked<Map> {
    let transform = match json["extensions"].get("KHR_texture_transform") {
        Some(json) => TextureTransform::deserialize(json)
            .map_err(|error| Fault::new(format!("{at}.extensions.KHR_texture_transform"), error))?,
        None => TextureTransform::default(),
    };
    let uv_set =
        transform.tex_coord.map(|set| set as usize).or(index(&json["texCoord"])).unwrap_or(0);
    let (sin, cos) = transform.rotation.0.sin_cos();
    let ([x, y], [u, v]) = (transform.scale.0, transform.offset.0);
    let rows = [[cos * x, sin * y, u], [-sin * x, cos * y, v]];
    finite(rows.as_flattened(), at)?;
    let transform = (rows != [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]).then_some(rows);
    let index = index(&json["index"]).ok_or_else(|| Fault::new(at, "names no texture"))?;
    let (texture, sampler) =
        decoder.texture(document, index, kind.is_srgb(), &format!("{at}.index"))?;
    Ok(Map { kind, index, texture, is_reduced: false, sampler, uv_set, transform })
}
