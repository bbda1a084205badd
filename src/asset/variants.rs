//! `KHR_materials_variants`: other materials that the same primitives can be drawn with.

use serde_json::Value;

use super::glb::{index, items};

pub const EXTENSION: &str = "KHR_materials_variants";

/// Each variant's name, and its place among the distinct sets of materials, where the default is 0.
pub fn named(document: &Value) -> Vec<(String, usize)> {
    let materials = |variant: Option<usize>| {
        let primitives =
            items(document, "meshes").iter().flat_map(|mesh| items(mesh, "primitives"));
        Vec::from_iter(primitives.map(|it| material(it, variant)))
    };
    let mut places = rustc_hash::FxHashMap::from_iter([(materials(None), 0)]);
    let place = |(number, variant): (usize, &Value)| {
        let next = places.len();
        (
            variant["name"].as_str().unwrap_or_default().to_owned(),
            *places.entry(materials(Some(number))).or_insert(next),
        )
    };
    items(&document["extensions"][EXTENSION], "variants").iter().enumerate().map(place).collect()
}

/// The first variant of each set but the default.
pub fn distinct(document: &Value) -> Vec<usize> {
    let all = named(document);
    (1..).map_while(|place| all.iter().position(|&(_, own)| own == place)).collect()
}

/// What a primitive is drawn with in a variant, or by default.
pub fn material(primitive: &Value, variant: Option<usize>) -> Option<usize> {
    let maps = |mapping: &&Value| {
        variant.is_some() && items(mapping, "variants").iter().any(|it| index(it) == variant)
    };
    let mapping = items(&primitive["extensions"][EXTENSION], "mappings").iter().find(maps);
    index(&mapping.unwrap_or(primitive)["material"])
}

pub fn mappings_mut(primitive: &mut Value) -> &mut [Value] {
    let extension = primitive.get_mut("extensions").and_then(|it| it.get_mut(EXTENSION));
    extension.map_or(&mut [], |it| super::glb::items_mut(it, "mappings"))
}
