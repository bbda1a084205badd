//! Turns the chosen levels into a bundle's files.

use super::Session;
use super::pairs::Pairs;
use crate::asset::{Model, Vertex};
use crate::bundle::{self, Bindings, Level, Manifest, Material};
use crate::error::Result;
use crate::lod::{Choice, Evaluator, Pair};
use crate::render::{Drawable, Program, Sampling};
use crate::report::preview::{self, Card};
use crate::scene::{Camera, Shading, View};
use crate::simplify::shader::ShaderVariant;

/// Each file's path within the bundle, and its bytes.
type Files = Vec<(String, Vec<u8>)>;

/// Each level comes with its checked error.
pub fn assemble(
    session: &Session,
    pairs: &mut Pairs,
    chosen: &[(Choice, f64)],
) -> Result<(Manifest, Files)> {
    let Session { scene, renderer, settings, slots, .. } = session;
    let asset = &scene.asset;
    let (mut files, mut levels, mut models, mut cards) =
        (Files::new(), Vec::new(), Vec::new(), Vec::new());
    for (number, &(Choice { slot, pair }, error)) in chosen.iter().enumerate() {
        let (model, programs) = (pairs.model(pair.mesh), pairs.programs(pair.shader)?);
        let (mut shaders, mut bindings) = (Vec::new(), Vec::new());
        for (material, variant) in pairs.shaders.shaders(pair.shader).enumerate() {
            let path = format!("{}/level{number}_material{material}.wgsl", bundle::SHADERS);
            files.push((path.clone(), variant.emitted.wgsl.clone().into_bytes()));
            shaders.push(path);
            bindings.push(describe(&scene.shadings[material], variant, &programs[material]));
        }
        let framing = slots[slot].framing;
        let level = Level {
            pixels: framing.pixels,
            distance: framing.distance * asset.bounds().radius,
            triangles: model.triangles(),
            vertices: model.vertices(),
            shaders,
            bindings,
            cost: pairs.cost(slot, pair).round(),
            source_cost: pairs.cost(slot, Pair::SOURCE).round(),
            error,
            budget: slots[slot].budget,
        };
        let camera = [Camera::new(&View::portrait(), framing)];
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
    files.push((bundle::MODEL.to_owned(), asset.with_levels(&simplified)?));
    files.push((bundle::PREVIEW.to_owned(), preview::png(&levels, &cards)));

    let materials =
        asset.materials.iter().zip(&scene.shadings).map(|(material, shading)| Material {
            index: material.key.index,
            name: material.name.clone(),
            vertex_colors: material.key.vertex_colors,
            uniforms: shading.values.clone(),
        });
    let manifest = Manifest {
        format: bundle::FORMAT,
        generator: concat!("lodsmith ", env!("CARGO_PKG_VERSION")).to_owned(),
        adapter: renderer.gpu.name.clone(),
        settings: settings.clone(),
        center: asset.bounds().center.into(),
        radius: asset.bounds().radius,
        materials: materials.collect(),
        levels,
        warnings: asset.warnings.clone(),
        source_digest: bundle::digest(
            pairs.shaders.shaders(0).map(|variant| variant.emitted.wgsl.as_str()),
        ),
    };
    let json = serde_json::to_string_pretty(&manifest).expect("a manifest's maps have string keys");
    files.push((bundle::MANIFEST.to_owned(), (json + "\n").into_bytes()));
    Ok((manifest, files))
}

fn describe(shading: &Shading, variant: &ShaderVariant, program: &Program) -> Bindings {
    let interface = program.interface();
    let attributes = interface
        .attributes
        .iter()
        .map(|it| (Vertex::ATTRIBUTES[it.location as usize].0.to_owned(), it.location));
    let textures = interface.textures.iter().chain(&interface.samplers);
    let hundredths = |cost: f64| (cost * 100.0).round() / 100.0;
    Bindings {
        attributes: attributes.collect(),
        textures: textures
            .map(|slot| (slot.name.clone(), shading.maps[&slot.name].index))
            .collect(),
        parameters: variant.emitted.parameters.clone(),
        vertex_cost: hundredths(variant.cost.vertex),
        fragment_cost: hundredths(variant.cost.fragment),
    }
}
