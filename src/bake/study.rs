//! Gathers what a report shows of one bundle.

use super::chains::Chains;
use super::pairs::Pairs;
use super::select::Selection;
use super::session::Session;
use crate::bundle::Manifest;
use crate::error::Result;
use crate::lod::{Choice, Pair};
use crate::render::visibility::Visibility;
use crate::render::{Drawable, Sampling};
use crate::report::{Cell, Frontier, Grid, Image, Loss, Plate, Study, WIRE_PIXELS, wireframe};
use crate::shader::Shader;
use crate::simplify::shader::ShaderVariant;

/// `selection` is the last that was made from the chains.
pub fn study(chains: &mut Chains, selection: &Selection, manifest: &Manifest) -> Result<Study> {
    let session = chains.pairs.session;
    let own = chains.ladders.iter().enumerate().filter(|(_, (mode, _))| *mode == selection.mode);
    let frontiers = own
        .map(|(ladder, &(_, slot))| frontier(&mut chains.pairs, selection, ladder, slot))
        .collect();
    let (pairs, visibility) = (&mut chains.pairs, Visibility::new(&session.renderer.gpu));
    let plates = selection.levels.iter().map(|&(level, _)| plate(pairs, &visibility, level));
    Ok(Study {
        name: session.scene.name(),
        manifest: manifest.clone(),
        rivals: Vec::new(),
        plates: plates.collect::<Result<_>>()?,
        grids: (1..session.slots.len()).map(|slot| grid(pairs, selection, slot)).collect(),
        frontiers,
    })
}

fn plate(
    pairs: &mut Pairs,
    visibility: &Visibility,
    Choice { slot, pair }: Choice,
) -> Result<Plate> {
    let session = pairs.session;
    let Session { scene, renderer, settings, slots, .. } = session;
    let (mesh, programs) = (pairs.mesh(pair), pairs.programs(pair.shader)?);
    let camera = [session.portrait(slots[slot].framing)];
    let image = |drawable| {
        Image::read(renderer, &renderer.draw(drawable, &camera, Sampling::Multisampled)[0])
    };
    let loss = |(material, variant): (usize, &ShaderVariant)| {
        let source = &pairs.shaders.variants[material][0];
        let [before, after] = [source, variant]
            .map(|it| it.shader.as_ref().map(Shader::textures_read).unwrap_or_default());
        Loss {
            material: scene.asset.materials[material]
                .name
                .clone()
                .unwrap_or(format!("material {material}")),
            operations: [source, variant].map(|it| it.cost.fragment),
            textures: before.difference(&after).cloned().collect(),
            changes: variant.changes.clone(),
        }
    };
    let large = session.portrait(settings.lens().framing(WIRE_PIXELS));
    Ok(Plate {
        source: image(session.source())?,
        level: image(Drawable { mesh: &mesh, programs: &programs })?,
        wireframe: wireframe(renderer, visibility, &pairs.meshes.model(pair.mesh), &large)?,
        losses: pairs.shaders.shaders(pair.shader).enumerate().map(loss).collect(),
    })
}

/// The cost of a choice's shading on a mesh, as a share of the sources'.
fn shading(pairs: &mut Pairs, slot: usize, Pair { mesh, shader }: Pair) -> f64 {
    let workloads = pairs.workloads(slot, mesh);
    let [own, source] = [shader, 0].map(|choice| {
        let materials = workloads.iter().zip(pairs.shaders.shaders(choice));
        materials.map(|(work, it)| work.shading_cost(it.cost)).sum::<f64>()
    });
    own / source.max(f64::MIN_POSITIVE)
}

fn frontier(pairs: &mut Pairs, selection: &Selection, ladder: usize, slot: usize) -> Frontier {
    let mesh = selection.boundaries[slot][0].mesh;
    let rungs = pairs.shaders.ladders[ladder].clone().into_iter().map(|rung| {
        let is_used = selection.searched.iter().any(|level| level.pair.shader == rung.choice);
        (shading(pairs, slot, Pair { mesh, shader: rung.choice }), rung.error, is_used)
    });
    Frontier { rungs: rungs.collect(), pixels: pairs.session.slots[slot].framing.pixels }
}

fn grid(pairs: &mut Pairs, selection: &Selection, slot: usize) -> Grid {
    let (shaders, mesh) = (pairs.scope.shaders[slot].clone(), selection.boundaries[slot][0].mesh);
    let rows = shaders.iter().map(|&shader| shading(pairs, slot, Pair { mesh, shader })).collect();
    let mut cell = |pair: Pair| {
        let triangles = pairs.workloads(slot, pair.mesh).iter().map(|it| it.triangles).sum();
        Some(Cell { triangles, row: shaders.iter().position(|&it| it == pair.shader)? })
    };
    let trials = selection.trials.iter().filter(|it| it.slot == slot);
    let level = selection.searched.iter().find(|level| level.slot == slot);
    Grid {
        trials: trials.filter_map(|it| Some((cell(it.pair)?, it.load))).collect(),
        boundary: selection.boundaries[slot].iter().filter_map(|&pair| cell(pair)).collect(),
        chosen: level.and_then(|level| cell(level.pair)),
        pixels: pairs.session.slots[slot].framing.pixels,
        rows,
    }
}
