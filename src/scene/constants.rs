//! What the asset and the scene say never changes while a material is drawn.

use super::Scene;
use crate::asset::Vertex;
use crate::shader::{Components, Constants, Kind, Layers, TextureSlot};

impl Scene {
    pub fn constants(&self, material: usize) -> Constants {
        let (shading, parts) = (&self.shadings[material], &self.asset.model.parts);
        let parts =
            Vec::from_iter(parts.iter().filter(|part| part.materials().any(|it| it == material)));
        let attribute = |(&location, name): (&u32, &String)| {
            let index = shading.wiring.attribute(location).ok()?;
            let vertices = parts.iter().flat_map(|part| &part.geometry.vertices);
            let component = |at: usize| {
                let float = |vertex: &Vertex| {
                    vertex.attribute(index).get(at).copied().unwrap_or(f32::from(at == 3))
                };
                // A folded direction would be turned by the object's matrix in each fragment, which is
                // dearer than a varying, and keeps objects from sharing a draw.
                let is_direction = at < 3 && (name == "NORMAL" || name == "TANGENT");
                only(vertices.clone().map(|it| float(it).to_bits())).filter(|_| !is_direction)
            };
            // Simpler meshes move their positions, and a skin or a morph target may move anything.
            let is_still = name != "POSITION" && !parts.iter().any(|part| part.deforms());
            is_still.then(|| (location, (name.clone(), std::array::from_fn(component))))
        };
        let textures = self.sources[material].shader.iter().flat_map(|it| &it.interface().textures);
        let channels = |slot: &TextureSlot| {
            Some((
                slot.slot.name.clone(),
                constant_channels(slot, shading.textures.get(&slot.slot.name)?),
            ))
        };
        Constants {
            values: (!self.asset.materials[material].is_animated).then(|| shading.values.clone()),
            ranged: shading.wiring.ranges.keys().cloned().collect(),
            roles: shading.roles().map(|(path, _)| path).collect(),
            attributes: shading.wiring.attributes.iter().filter_map(attribute).collect(),
            channels: textures.filter_map(channels).collect(),
        }
    }
}

/// The channels that are the same at every texel, as a shader reads them.
pub fn constant_channels(slot: &TextureSlot, layers: &Layers) -> Components {
    std::array::from_fn(|at| {
        let images = layers.iter().flat_map(|layer| &layer.levels);
        let byte = only(images.flat_map(|image| image.pixels()).map(|texel| texel[at]))?;
        Some(match slot.kind? {
            Kind::Float => layers[0].texel(0, 0, 0)[at].to_bits(),
            Kind::Int => byte as i8 as u32,
            _ => byte.into(),
        })
    })
}

fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|it| it == first).then_some(first)
}
