//! Scores versions of one material on its captured fragments.

use nalgebra::{Vector2, Vector4};

use super::library::Library;
use crate::asset::{Map, Material};
use crate::scene::{CostProfile, Sample, Shading};
use crate::shader::{Evaluation, Lanes, ShaderCost};
use crate::simplify::shader::capture::Capture;
use crate::simplify::shader::objective::Objective;

/// There are few factors to fit, so few fragments do.
const FRAGMENTS: usize = 2048;

#[derive(Clone)]
pub struct Scored {
    pub material: Material,
    pub cost: f64,
    /// By the [`Objective`], less the source's. Aliasing less earns nothing.
    pub mean_square: f64,
}

pub struct Trial<'a> {
    pub source: &'a Material,
    /// Of the object's pixels. Where it is zero, nothing shows what the material could do without.
    pub share: f64,
    pub may_paint: bool,
    /// As the mesh has them, and with the base colour in their vertex colours.
    samples: [Vec<Sample>; 2],
    objective: Option<Objective>,
    floor: f64,
    library: (&'a Library, &'a CostProfile),
    price: Box<dyn Fn(ShaderCost) -> f64 + Sync + 'a>,
}

impl<'a> Trial<'a> {
    pub fn new(
        source: &'a Material,
        captures: [&Capture; 2],
        library: (&'a Library, &'a CostProfile),
        price: Box<dyn Fn(ShaderCost) -> f64 + Sync + 'a>,
        may_paint: bool,
    ) -> Self {
        let (samples, share) = (captures.map(|it| it.thinned(FRAGMENTS)), captures[0].share);
        let mut this =
            Self { source, share, may_paint, samples, objective: None, floor: 0.0, library, price };
        if source.is_fully_shaded() && !this.samples[0].is_empty() {
            let objective =
                Objective::new(&this.samples[0], |samples| this.colors(source, samples));
            this.floor = objective.of(&this.colors(source, &this.samples[0]));
            this.objective = Some(objective);
        }
        this
    }

    /// Whether any version but the source can be judged.
    pub fn is_open(&self) -> bool {
        self.objective.is_some()
    }

    pub fn score(&self, material: Material) -> Scored {
        let samples = &self.samples[usize::from(material.is_painted)];
        let excess = self
            .objective
            .as_ref()
            .map_or(0.0, |it| it.of(&self.colors(&material, samples)) - self.floor);
        Scored {
            cost: (self.price)(self.library.0.compile(&material, self.library.1).cost),
            mean_square: if excess.is_nan() { 1.0 } else { excess.max(0.0) },
            material,
        }
    }

    fn colors(&self, material: &Material, samples: &[Sample]) -> Vec<[Lanes; 4]> {
        let (compiled, shading) =
            (self.library.0.compile(material, self.library.1), Shading::gltf(material));
        let shader = compiled.shader.as_ref().expect("the graph holds the built-in material");
        let fragments =
            shading.fragments(shader.interface(), samples, std::slice::from_ref(&shading.values));
        Evaluation::empty(&fragments).colors(shader)
    }

    /// Over what is seen of it, in linear light.
    pub fn mean(&self, map: &Map) -> [f32; 4] {
        let texel = |sample: &Sample| {
            let [a, b, c] = sample.fragment.corners.map(|it| Vector2::from(map.coordinates(it.uv)));
            let [u, v] = sample.fragment.weights[0];
            map.texture.sample(&map.sampler, (a + (b - a) * u + (c - a) * v).into(), 0.0)
        };
        (self.samples[0].iter().map(texel).sum::<Vector4<f32>>() / self.samples[0].len() as f32)
            .into()
    }
}
