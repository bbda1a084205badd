//! A material's specialised shader, held against its source by drawing both.

use super::variant::ShaderVariant;
use crate::error::{Error, Result};
use crate::render::{Mesh, Mismatch, Renderer, Witness};
use crate::scene::{Sample, Scene};
use crate::shader::{Folded, ShaderCost, Specialization, Specializing};

pub struct Lossless {
    /// The source itself, if nothing else draws the same.
    pub variant: ShaderVariant,
    pub applied: Vec<Specialization>,
    /// Those that would have changed the image.
    pub refused: Vec<Specialization>,
    pub folded: Folded,
    pub max_difference: f64,
}

/// Each change is exact in real numbers, but rounds otherwise, and a hash or a step in the shader can
/// magnify that. If all together show, they are tried one by one.
pub fn lossless(
    (scene, material): (&Scene, usize),
    (on, witness): ((&Renderer, &Mesh), &Witness),
    price: &dyn Fn(ShaderCost) -> f64,
    (steps, changes_layout): (&[Specialization], bool),
) -> Result<Lossless> {
    let (source, constants) = (&scene.sources[material], &scene.constants(material));
    let wanted = witness.see_source(on, scene)?;
    let attempt = |allowed: &[Specialization]| -> Result<Option<Lossless>> {
        let Some(shader) = &source.shader else { return Ok(None) };
        let done = shader.specialized(Specializing { constants, changes_layout, price }, allowed);
        let shading = scene.shadings[material].with_layout(&done.layout);
        let Some(variant) = ShaderVariant::new(done.shader, Vec::new(), &shading, &Sample::blank())
        else {
            return Ok(None);
        };
        let seen = witness
            .see(on, (&shading, &variant.codes()), |_, error| Error::Device(error.to_string()))?;
        let max_difference = seen.mismatch(&wanted).largest;
        tracing::debug!(material, applied = ?done.applied, max_difference, "specialised");
        let (applied, folded) = (done.applied, done.folded);
        Ok((max_difference <= Mismatch::STEP).then_some(Lossless {
            variant,
            applied,
            refused: Vec::new(),
            folded,
            max_difference,
        }))
    };
    if let Some(all) = attempt(steps)? {
        return Ok(all);
    }
    let (variant, (applied, refused, folded)) = (ShaderVariant::source(source), Default::default());
    let (mut best, mut allowed, mut refused) = (
        Lossless { variant, applied, refused, folded, max_difference: 0.0 },
        Vec::new(),
        Vec::new(),
    );
    for step in steps.iter().copied().filter(|_| source.shader.is_some()) {
        match attempt(&[&allowed[..], &[step]].concat())? {
            Some(better) => {
                best = better;
                allowed.push(step);
            }
            None => refused.push(step),
        }
    }
    Ok(Lossless { refused, ..best })
}
