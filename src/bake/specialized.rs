//! Offers level 0 with specialised shaders, beside the author's.

use super::pairs::Pairs;
use super::session::Session;
use crate::bundle::{Contents, Manifest};
use crate::error::Result;
use crate::render::Witness;
use crate::shader::{ShaderCost, Specialization};
use crate::simplify::shader::{Lossless, lossless};

/// The manifest gets none if no material gains.
pub fn offer(
    pairs: &mut Pairs,
    changes_layout: bool,
    manifest: &mut Manifest,
    contents: &mut Contents,
) -> Result<()> {
    let (workloads, session) = (pairs.workloads(0, 0), pairs.session);
    let Session { scene, settings, profile, renderer, .. } = session;
    let (mut level, mut any) = (manifest.levels[0].clone(), false);
    level.transitions.clear();
    for (material, (shading, workload)) in scene.shadings.iter().zip(workloads).enumerate() {
        let (witness, price) =
            (Witness::of(scene, material, settings)?, |cost| workload.price(cost, profile));
        let varyings = settings.target.as_ref().map_or(usize::MAX, |it| it.varyings);
        let within_target =
            |cost: ShaderCost| if cost.varyings > varyings { f64::INFINITY } else { price(cost) };
        let source = &pairs.shaders.variants[material][0];
        let attempt = |steps: &[Specialization]| -> Result<Option<Lossless>> {
            let on = ((*renderer, session.source().mesh), &witness);
            let mut found =
                lossless((scene, material), on, &within_target, (steps, changes_layout))?;
            // Its loops are priced as the source's are, which the search has measured.
            let shaders = found.variant.shader.as_ref().zip(source.shader.as_ref());
            found.variant.cost =
                shaders.map_or(source.cost, |(own, source)| own.with_loops_of(source).cost());
            let fits = found.variant.fit(shading, settings.target.as_ref()).is_ok();
            let gains =
                !found.applied.is_empty() && price(found.variant.cost) <= price(source.cost);
            Ok((fits && gains).then_some(found))
        };
        let found = match attempt(&Specialization::ALL)? {
            // What is moved or packed may have to be handed to more of its passes.
            None if !source.passes.is_empty() => attempt(&Specialization::FOLDS)?,
            found => found,
        };
        let Some(found) = found else { continue };
        let name = format!("level0_specialized_material{material}");
        (level.shaders[material], level.bindings[material]) =
            contents.add_shader(&name, (material, shading), &found.variant);
        level.cost = (level.cost + price(found.variant.cost) - price(source.cost)).round();
        manifest.materials[material].folded.include(&found.folded);
        any = true;
    }
    manifest.specialized = any.then_some(level);
    Ok(())
}
