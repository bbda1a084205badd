//! The weights of the cost model. `docs/measures.md` says what the shipped ones rest on.

use serde::{Deserialize, Serialize};

use crate::shader::Weights;
use crate::text::within;

/// What drawing costs on one kind of device, in scalar arithmetic operations of a fragment shader.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct CostProfile {
    /// The device, or kind of device.
    pub name: String,
    /// Assembling, clipping and setting up a triangle, whether it shows or not.
    pub triangle: f64,
    /// Depth-testing and writing a fragment.
    pub fragment: f64,
    /// The width and height of the blocks of pixels that are shaded whole.
    pub block: [u32; 2],
    /// A root or a reciprocal.
    pub root: f64,
    /// An exponential, a logarithm or a sine.
    pub transcendental: f64,
    /// A trilinear texture sample.
    pub texture_sample: f64,
    /// Interpolating one scalar of a varying.
    pub interpolation: f64,
    /// Fetching one scalar of a vertex attribute, or storing one of a varying.
    pub vertex_memory: f64,
    /// Multiplies all that the vertex stage does, `vertex_memory` included.
    pub vertex_stage: f64,
}

impl CostProfile {
    /// For desktop GPUs, and the default. It rests on published rates, not on timings.
    pub fn desktop() -> Self {
        Self::new("desktop", [400.0, 16.0], [2, 2], Weights::DESKTOP)
    }

    /// For the tile-based GPUs of phones. It rests on published rates, not on timings.
    pub fn mobile() -> Self {
        let weights = Weights { texture_sample: 24.0, vertex_memory: 16.0, ..Weights::DESKTOP };
        Self::new("mobile", [800.0, 16.0], [2, 2], weights)
    }

    /// For Mesa's software driver, as [`calibrate`](crate::calibrate()) measured it.
    pub fn software() -> Self {
        let weights = Weights {
            root: 6.0,
            transcendental: 18.0,
            texture_sample: 410.0,
            interpolation: 8.0,
            vertex_memory: 0.01,
            vertex_stage: 1.1,
        };
        Self::new("software", [8100.0, 700.0], [2, 2], weights)
    }

    pub(crate) fn shipped() -> [Self; 3] {
        [Self::desktop(), Self::mobile(), Self::software()]
    }

    pub(crate) fn new(
        name: &str,
        [triangle, fragment]: [f64; 2],
        block: [u32; 2],
        weights: Weights,
    ) -> Self {
        let Weights {
            root,
            transcendental,
            texture_sample,
            interpolation,
            vertex_memory,
            vertex_stage,
        } = weights;
        let name = name.to_owned();
        Self {
            name,
            triangle,
            fragment,
            block,
            root,
            transcendental,
            texture_sample,
            interpolation,
            vertex_memory,
            vertex_stage,
        }
    }

    pub(crate) fn weights(&self) -> Weights {
        let Self {
            root,
            transcendental,
            texture_sample,
            interpolation,
            vertex_memory,
            vertex_stage,
            ..
        } = *self;
        Weights { root, transcendental, texture_sample, interpolation, vertex_memory, vertex_stage }
    }

    /// Each weight, with its key in a file.
    pub(super) fn numbers(&mut self) -> [(&'static str, &mut f64); 8] {
        [
            ("triangle", &mut self.triangle),
            ("fragment", &mut self.fragment),
            ("root", &mut self.root),
            ("transcendental", &mut self.transcendental),
            ("texture_sample", &mut self.texture_sample),
            ("interpolation", &mut self.interpolation),
            ("vertex_memory", &mut self.vertex_memory),
            ("vertex_stage", &mut self.vertex_stage),
        ]
    }

    pub(super) fn check(&self) -> Result<(), String> {
        for (key, weight) in self.clone().numbers() {
            within(&format!("the weight `{key}`"), *weight, Self::LIGHTEST, 1e6)?;
        }
        self.block.iter().try_for_each(|&side| within("a side of `block`", side.into(), 1.0, 16.0))
    }

    /// Nothing is free, or a search could add any amount of it.
    pub(crate) const LIGHTEST: f64 = 0.01;
}
