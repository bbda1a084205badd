//! Shaders, their parameter stages and their materials as files, and as the entries that name those.

use std::collections::BTreeMap;

use super::manifest::{Bindings, Material, Pass};

use crate::scene::{Scene, Shading};
use crate::shader::Interface;
use crate::simplify::shader::{ShaderChain, ShaderVariant};

/// Each file's path within its folder, and its bytes.
#[derive(Default)]
pub struct Contents {
    pub files: BTreeMap<String, Vec<u8>>,
    /// What the paths of added files begin with.
    prefix: String,
    /// The materials that have a parameter stage.
    staged: Vec<usize>,
}

impl Contents {
    /// For files below a folder, whose name ends with a slash.
    pub fn below(prefix: String) -> Self {
        Self { prefix, ..Self::default() }
    }

    pub fn add(&mut self, path: String, bytes: impl Into<Vec<u8>>) -> String {
        let path = format!("{}{path}", self.prefix);
        self.files.insert(path.clone(), bytes.into());
        path
    }

    /// Adds a material's shader under a name of its own. Returns its path, and what it reads.
    pub fn add_shader(
        &mut self,
        name: &str,
        (material, shading): (usize, &Shading),
        variant: &ShaderVariant,
    ) -> (String, Bindings) {
        let changes =
            String::from_iter(variant.changes.iter().map(|change| format!("// {change}\n")));
        let heading = if changes.is_empty() {
            changes
        } else {
            format!("// What lodsmith changed in the source:\n{changes}\n")
        };
        let path = self.add(format!("shaders/{name}.wgsl"), heading + &variant.code.wgsl);
        let passes = variant.shader.iter().flat_map(|shader| shader.emit_parameter_stage());
        let passes: Vec<String> = (1..)
            .zip(passes)
            .map(|(pass, wgsl)| self.add(format!("parameters/{name}_pass{pass}.wgsl"), wgsl))
            .collect();
        self.staged.extend((!passes.is_empty()).then_some(material));
        let interface = |wgsl| {
            shading.wiring.interface(wgsl).expect("a shader that is written has been validated")
        };
        let split = (1..).zip(&variant.passes).map(|(number, it)| {
            Pass::new(
                self.add(format!("shaders/{name}_pass{number}.wgsl"), it.wgsl.clone()),
                &interface(&it.wgsl),
            )
        });
        (
            path,
            Bindings {
                passes: split.collect(),
                ..describe(shading, variant, &interface(&variant.code.wgsl), passes)
            },
        )
    }

    /// Adds what the materials need beside the model, once their shaders are in.
    pub fn add_materials(
        &mut self,
        scene: &Scene,
        ShaderChain { samples, folded, .. }: &ShaderChain,
    ) -> Vec<Material> {
        self.files.extend(scene.images.files.clone());
        let describe = |(number, material): (usize, &crate::asset::Material)| {
            let (shading, source) = (&scene.shadings[number], &scene.sources[number]);
            let floats = bytemuck::cast_slice::<_, f32>(&samples[number])
                .iter()
                .flat_map(|float| float.to_le_bytes());
            let original = |(name, bytes): &(String, Vec<u8>)| {
                self.add(format!("shaders/material{number}_{name}"), bytes.clone())
            };
            Material {
                index: material.key.index,
                name: material.name.clone(),
                vertex_colors: material.key.vertex_colors,
                uniforms: shading.values.clone(),
                kept: source.kept.clone(),
                folded: folded[number].clone(),
                wiring: shading.wiring.clone(),
                originals: source.originals.iter().map(original).collect(),
                samples: self.staged.contains(&number).then(|| {
                    self.add(
                        format!("parameters/material{number}_samples.bin"),
                        Vec::from_iter(floats),
                    )
                }),
            }
        };
        scene.asset.materials.iter().enumerate().map(describe).collect()
    }

    /// Adds the JSON file that describes the rest.
    pub fn add_index(&mut self, name: &str, index: &impl serde::Serialize) {
        self.add(
            name.to_owned(),
            serde_json::to_string_pretty(index).expect("maps have keys that JSON takes") + "\n",
        );
    }
}

fn describe(
    shading: &Shading,
    variant: &ShaderVariant,
    interface: &Interface,
    parameter_stage: Vec<String>,
) -> Bindings {
    let attribute = |it: &crate::shader::Attribute| {
        (shading.wiring.attributes[&it.location].clone(), it.location)
    };
    let read = || interface.slots().filter(|slot| slot.is_read()).map(|slot| &slot.name);
    let hundredths = |cost: f64| (cost * 100.0).round() / 100.0;
    Bindings {
        attributes: interface.attributes.iter().map(attribute).collect(),
        textures: read()
            .filter_map(|name| Some((name.clone(), shading.maps.get(name)?.0)))
            .collect(),
        images: read()
            .filter(|name| {
                shading.textures.contains_key(*name) && !shading.maps.contains_key(*name)
            })
            .cloned()
            .collect(),
        parameters: variant.code.parameters.clone(),
        material: None,
        parameter_stage,
        layout: variant.layout.clone(),
        passes: Vec::new(),
        vertex_cost: hundredths(variant.cost.vertex),
        fragment_cost: hundredths(variant.cost.fragment),
    }
}
