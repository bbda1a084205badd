//! Turns the chosen levels into a bundle's files.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::pairs::Pairs;
use super::select::Selection;
use super::session::Session;
use crate::asset::{self, Material, Model, Writer};
use crate::bundle::{self, Bindings, Contents, Level, Manifest, Transition};
use crate::error::Result;
use crate::lod::{Choice, Evaluator, Pair};
use crate::render::{Drawable, Sampling};
use crate::report::preview::{self, Card};
use crate::scene::{Settings, ShaderForm, Shading};
use crate::shader::MAX_VARYINGS;
use crate::simplify::shader::{ShaderChain, ShaderVariant};

/// The manifest. The levels' meshes go to `writer`, and all other files to `contents`. `for_report`
/// measures more of the search.
pub fn assemble(
    pairs: &mut Pairs,
    selection: &Selection,
    for_report: bool,
    (writer, contents): (&mut Writer, &mut Contents),
) -> Result<Manifest> {
    let (session, chosen) = (pairs.session, &selection.levels);
    let Session { scene, renderer, settings, slots, .. } = session;
    let asset = &scene.asset;
    let (mut levels, mut cards) = (Vec::new(), Vec::new());
    let (mut warnings, models) =
        (scene.warnings.clone(), Vec::from_iter(chosen.iter().map(|(it, _)| pairs.model(it.pair))));
    let restyled = add_meshes(pairs, chosen, &models, writer)?;
    for (number, (&(Choice { slot, pair }, error), model)) in chosen.iter().zip(&models).enumerate()
    {
        let (materials, programs) = (restyled[number].as_deref(), pairs.programs(pair.shader)?);
        let shadings =
            materials.map_or(scene.shadings.clone(), |all| all.iter().map(Shading::gltf).collect());
        let add = |(material, variant)| {
            let (name, shading) =
                (format!("level{number}_material{material}"), &shadings[material]);
            let (path, mut bindings) = contents.add_shader(&name, (material, shading), variant);
            if let Some(own) = materials.map(|all| &all[material]) {
                (bindings.material, bindings.parameters) = (Some(own.key), shading.values.clone());
            }
            (path, bindings)
        };
        let (shaders, bindings): (_, Vec<_>) =
            pairs.shaders.shaders(pair.shader).enumerate().map(add).unzip();
        let transitions = chosen.get(number + 1).map(|(next, _)| {
            transitions(
                session,
                &pairs.shaders,
                number,
                [pair.shader, next.pair.shader],
                (contents, &mut warnings),
            )
        });
        let framing = slots[slot].framing;
        let level = Level {
            pixels: framing.pixels,
            distance: framing.distance * asset.bounds().radius,
            triangles: model.triangles(),
            vertices: model.vertices(),
            draws: model
                .batches(&model.drawn(), materials)
                .iter()
                .map(|it| it[0].transforms.len())
                .sum(),
            texture_bytes: texture_bytes(model, &shadings, &bindings),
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
        let mesh = pairs.mesh(pair);
        let pictures =
            [portrait(session.source())?, portrait(Drawable { mesh: &mesh, programs: &programs })?];
        cards.push(Card { side: framing.side(), pictures });
        levels.push(level);
    }

    contents.add(bundle::PREVIEW.to_owned(), preview::png(&levels, &cards));
    contents.add(bundle::THUMBNAIL.to_owned(), preview::thumbnail(&cards[0]));
    let note = match asset.model.parts.is_empty() {
        true => {
            "The default scene draws no triangles, and nothing else is simplified, so the source is the only level."
        }
        false => {
            "Nothing simpler fits the budget and saves enough, so the source is the only level."
        }
    };
    Ok(Manifest {
        note: (levels.len() == 1).then(|| note.to_owned()),
        objects: Vec::new(),
        node: None,
        format: bundle::FORMAT,
        generator: bundle::GENERATOR.to_owned(),
        adapter: renderer.gpu.name.clone(),
        settings: Settings { mode: selection.mode, search: selection.search, ..settings.clone() },
        center: asset.bounds().center.into(),
        radius: asset.bounds().radius,
        materials: contents.add_materials(scene, &pairs.shaders),
        levels,
        specialized: None,
        search: Some(selection.summary(pairs, for_report)?),
        warnings,
        source_digest: bundle::digest(scene.sources.iter().map(|source| source.wgsl.as_str())),
        files: contents.files.keys().cloned().collect(),
    })
}

/// Returns, for each level that has its own materials, those as the file numbers them.
fn add_meshes(
    pairs: &Pairs,
    chosen: &[(Choice, f64)],
    models: &[Model],
    writer: &mut Writer,
) -> Result<Vec<Option<Vec<Material>>>> {
    let Session { scene, settings, slots, .. } = pairs.session;
    let is_plain = settings.shaders == ShaderForm::Gltf;
    let materials = Vec::from_iter(
        chosen
            .iter()
            .map(|(it, _)| is_plain.then(|| pairs.shaders.materials(scene, it.pair.shader))),
    );
    let level = |number: usize| asset::Level {
        model: &models[number],
        materials: materials[number].as_deref(),
        coverage: slots[chosen[number].0.slot].framing.pixels / f64::from(settings.screen_height),
    };
    let written = scene.asset.add_levels(writer, &Vec::from_iter((1..chosen.len()).map(level)))?;
    Ok([None].into_iter().chain(written.into_iter().map(|all| is_plain.then_some(all))).collect())
}

/// Of all that the shaders of a model's parts read, with each texture counted once.
fn texture_bytes(model: &Model, shadings: &[Shading], bindings: &[Bindings]) -> usize {
    let materials = model.drawn().into_iter().flat_map(|at| model.parts[at].materials());
    let read = materials.flat_map(|material| {
        let names = bindings[material].textures.keys().chain(&bindings[material].images);
        names
            .filter_map(move |name| shadings[material].textures.get(name))
            .flat_map(|layers| layers.iter())
    });
    BTreeMap::from_iter(read.map(|texture| (Arc::as_ptr(texture), texture.bytes())))
        .into_values()
        .sum()
}

/// For each material whose shader differs between two choices, the shader that blends them.
fn transitions(
    Session { scene, settings, .. }: &Session,
    chain: &ShaderChain,
    level: usize,
    [from, to]: [usize; 2],
    (contents, warnings): (&mut Contents, &mut Vec<String>),
) -> Vec<Option<Transition>> {
    let ends: Vec<(&ShaderVariant, &ShaderVariant)> =
        chain.shaders(from).zip(chain.shaders(to)).collect();
    let blend = |(material, &(near, far)): (usize, &(&ShaderVariant, &ShaderVariant))| {
        let is_code = near.restyled.is_none() && far.restyled.is_none();
        let (near, far) = near
            .shader
            .as_ref()
            .zip(far.shader.as_ref())
            .filter(|_| is_code && !std::ptr::eq(near, far))?;
        let blended = ShaderVariant::new(
            near.transition(far),
            Vec::new(),
            &scene.shadings[material],
            &chain.samples[material],
        );
        let exceeds = |it: &ShaderVariant| {
            settings.target.as_ref().and_then(|target| {
                scene.shadings[material].excess(it.shader.as_ref(), &it.code, target)
            })
        };
        Some(blended.filter(|it| it.cost.varyings <= MAX_VARYINGS && exceeds(it).is_none()))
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
