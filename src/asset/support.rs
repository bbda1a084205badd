//! Which glTF versions and extensions are read, which are only carried along, and which refused.

use serde_json::Value;

use super::compression::{DRACO, MESHOPT};
use super::document::Document;
use super::fault::{Checked, Fault};
use super::glb::items;
use super::terms::is_shaded;
use super::texture::SOURCES;

/// Extensions that are understood, or that do not change how the object is measured.
const READABLE: [&str; 16] = [
    "EXT_instance_features",
    "EXT_lights_ies",
    "EXT_lights_image_based",
    "EXT_mesh_features",
    "EXT_mesh_gpu_instancing",
    "EXT_structural_metadata",
    "KHR_animation_pointer",
    "KHR_lights_punctual",
    "KHR_materials_variants",
    "KHR_mesh_quantization",
    "KHR_node_hoverability",
    "KHR_node_selectability",
    "KHR_node_visibility",
    "KHR_texture_transform",
    "KHR_xmp_json_ld",
    "MSFT_lod",
];

/// Any `KHR_materials` extension is shaded, or else approximated.
fn is_readable(name: &str) -> bool {
    [&READABLE[..], &SOURCES, &MESHOPT, &[DRACO]].concat().contains(&name)
        || name.starts_with("KHR_materials_")
}

pub fn check(json: &Value) -> Checked<()> {
    let Some(version) = json["asset"]["version"].as_str() else {
        return Err(Fault::new("asset.version", "is missing, so this is not a glTF file"));
    };
    if !version.starts_with("2.") {
        return Err(Fault::new("asset.version", format!("is {version}; lodsmith reads glTF 2")));
    }
    if let Some(needed) = json["asset"]["minVersion"].as_str().filter(|needed| *needed != "2.0") {
        return Err(Fault::new(
            "asset.minVersion",
            format!("is {needed}; lodsmith reads glTF 2.0"),
        ));
    }
    match names(json, "extensionsRequired").find(|name| !is_readable(name)) {
        Some(name) => Err(Fault::new(
            "extensionsRequired",
            format!("lodsmith cannot read {name}; export the asset without it"),
        )),
        None => Ok(()),
    }
}

pub fn warnings(document: &Document) -> Vec<String> {
    let used = || names(&document.json, "extensionsUsed");
    let mut warnings: Vec<String> = used()
        .filter(|name| name.starts_with("KHR_materials_") && !READABLE.contains(name) && !is_shaded(name))
        .map(|name| {
            format!(
                "{name} stays in the model, but the baked shaders and their errors only approximate it"
            )
        })
        .collect();
    if used().any(|name| name == "KHR_animation_pointer") {
        warnings.push("what KHR_animation_pointer animates, other than nodes' places and weights, is measured at rest only".to_owned());
    }
    if used().any(|name| name == "MSFT_lod") {
        warnings.push("the asset's own MSFT_lod node levels are left out".to_owned());
    }
    if items(&document.json, "scenes").len() > 1 {
        warnings
            .push("only the default scene gets levels; the others are kept as they are".to_owned());
    }
    [document.warnings.clone(), warnings].concat()
}

fn names<'a>(json: &'a Value, list: &str) -> impl Iterator<Item = &'a str> {
    items(json, list).iter().filter_map(Value::as_str)
}
