//! Says how a material differs from its source.

use crate::asset::{MapKind, Material};
use crate::shader::Change;

pub fn between(source: &Material, material: &Material) -> Vec<Change> {
    let mut changes = Vec::new();
    let mut note = |rule: &str, variable: &str, detail: String| {
        let (file, variable, rule) =
            ("material".to_owned(), Some(variable.to_owned()), rule.to_owned());
        changes.push(Change { file, line: 0, variable, rule, detail });
    };
    for layer in source.layers.iter().filter(|it| !material.layers.contains(it)) {
        note("drop-layer", layer.extensions()[0], "it is left out".to_owned());
    }
    if material.alpha_mode != source.alpha_mode {
        note("opaque", "alphaMode", "it is drawn opaque".to_owned());
    }
    if material.is_painted {
        note("vertex-colors", MapKind::BaseColor.name(), "it is in the vertex colours".to_owned());
    }
    for own in source
        .maps
        .iter()
        .filter(|it| it.kind.layer().is_none_or(|layer| material.layers.contains(&layer)))
    {
        let name = format!("{}_map", own.kind.name());
        match material.map(own.kind) {
            Some(map) if map.is_reduced => {
                let (width, height) = map.texture.levels[0].dimensions();
                note("smaller-texture", &name, format!("it has {width} by {height} texels"));
            }
            None if !(material.is_painted && own.kind == MapKind::BaseColor) => {
                note("drop-map", &name, "it is left out".to_owned())
            }
            _ => {}
        }
    }
    for (factor, value) in
        material.factors.iter().filter(|&(factor, value)| source.factors[factor] != *value)
    {
        note(
            "fit-factor",
            factor.name(),
            format!("it is {}", Vec::from_iter(value.iter().map(f32::to_string)).join(", ")),
        );
    }
    changes
}
