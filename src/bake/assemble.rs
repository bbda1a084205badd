//! Turns the chosen levels into a bundle's files.

use rayon::prelude::*;

use super::pairs::Pairs;
use super::select::Selection;
use super::session::Session;
use crate::asset::Model;
use crate::bundle::{self, Contents, Level, Manifest, Transition};
use crate::error::Result;
use crate::lod::{Choice, Evaluator, Pair};
use crate::render::{Drawable, Sampling};
use crate::report::preview::{self, Card};
use crate::scene::{Scene, Settings};
use crate::simplify::shader::{ShaderChain, ShaderVariant};

/// WebGPU's default limit is 16, and `front_facing` counts as one.
const MAX_VARYINGS: usize = 15;

/// The manifest, and all the bundle's other files. `for_report` measures more of the search.
pub fn assemble(
    pairs: &mut Pairs,
    selection: &Selection,
    for_report: bool,
) -> Result<(Manifest, Contents)> {
    let (session, chosen) = (pairs.session, &selection.levels);
    let Session { scene, renderer, settings, slots, .. } = session;
    let asset = &scene.asset;
    let (mut contents, mut levels, mut models, mut cards) =
        (Contents::default(), Vec::new(), Vec::new(), Vec::new());
    let mut warnings = scene.warnings.clone();
    for (number, &(Choice { slot, pair }, error)) in chosen.iter().enumerate() {
        let (model, programs) = (pairs.meshes.model(pair.mesh), pairs.programs(pair.shader)?);
        let add = |(material, variant)| {
            contents.add_shader(
                &format!("level{number}_material{material}"),
                (material, &scene.shadings[material]),
                variant,
            )
        };
        let (shaders, bindings) = pairs.shaders.shaders(pair.shader).enumerate().map(add).unzip();
        let transitions = chosen.get(number + 1).map(|(next, _)| {
            transitions(
                scene,
                &pairs.shaders,
                number,
                [pair.shader, next.pair.shader],
                (&mut contents, &mut warnings),
            )
        });
        let framing = slots[slot].framing;
        let level = Level {
            pixels: framing.pixels,
            distance: framing.distance * asset.bounds().radius,
            triangles: model.triangles(),
            vertices: model.vertices(),
            shaders,
            bindings,
            transitions: transitions.unwrap_or_default(),
            cost: pairs.cost(slot, pair).round(),
            source_cost: pairs.cost(slot, Pair::SOURCE).round(),
            error,
            budget: slots[slot].budget,
        };
        let camera = [session.portrait(framing)];
        let portrait = |drawable| {
            renderer.draw(drawable, &camera, Sampling::Multisampled)[0].pixels(&renderer.gpu)
        };
        let mesh = pairs.mesh(pair.mesh);
        let pictures =
            [portrait(session.source())?, portrait(Drawable { mesh: &mesh, programs: &programs })?];
        cards.push(Card { side: framing.side(), pictures });
        levels.push(level);
        models.push(model);
    }

    let coverage = levels.iter().map(|level| level.pixels / f64::from(settings.screen_height));
    let simplified: Vec<(&Model, f64)> = models.iter().zip(coverage).skip(1).collect();
    contents.add(bundle::MODEL.to_owned(), asset.with_levels(&simplified)?);
    contents.add(bundle::PREVIEW.to_owned(), preview::png(&levels, &cards));
    let manifest = Manifest {
        format: bundle::FORMAT,
        generator: bundle::GENERATOR.to_owned(),
        adapter: renderer.gpu.name.clone(),
        settings: Settings { mode: selection.mode, search: selection.search, ..settings.clone() },
        center: asset.bounds().center.into(),
        radius: asset.bounds().radius,
        materials: contents.add_materials(scene, &pairs.shaders.samples),
        levels,
        search: Some(selection.summary(pairs, for_report)?),
        warnings,
        source_digest: bundle::digest(scene.sources.iter().map(|source| source.wgsl.as_str())),
        files: contents.files.keys().cloned().collect(),
    };

    Ok((manifest, contents))
}

/// For each material whose shader differs between two choices, the shader that blends them.
fn transitions(
    scene: &Scene,
    chain: &ShaderChain,
    level: usize,
    [from, to]: [usize; 2],
    (contents, warnings): (&mut Contents, &mut Vec<String>),
) -> Vec<Option<Transition>> {
    let ends: Vec<(&ShaderVariant, &ShaderVariant)> =
        chain.shaders(from).zip(chain.shaders(to)).collect();
    let blend = |(material, &(near, far)): (usize, &(&ShaderVariant, &ShaderVariant))| {
        let (near, far) =
            near.shader.as_ref().zip(far.shader.as_ref()).filter(|_| !std::ptr::eq(near, far))?;
        let blended = ShaderVariant::new(
            near.transition(far),
            Vec::new(),
            &scene.shadings[material],
            &chain.samples[material],
        );
        Some(blended.filter(|it| it.cost.varyings <= MAX_VARYINGS))
    };
    let blended: Vec<_> = ends.par_iter().enumerate().map(blend).collect();
    let describe = |(material, blended): (usize, Option<Option<ShaderVariant>>)| {
        let Some(blended) = blended? else {
            warnings.push(format!("material {material} has no transition from level {level}, as its two shaders do not fit in one"));
            return None;
        };
        let name = format!("level{level}_to{}_material{material}", level + 1);
        let (shader, bindings) =
            contents.add_shader(&name, (material, &scene.shadings[material]), &blended);
        let dearer = ends[material].0.cost.fragment.max(ends[material].1.cost.fragment);
        Some(Transition {
            shader,
            bindings,
            overhead: (1e3 * (blended.cost.fragment / dearer.max(1.0) - 1.0)).round() / 1e3,
        })
    };
    blended.into_iter().enumerate().map(describe).collect()
}
