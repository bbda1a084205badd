//! One material's frontier. Each step takes the edit that adds least error for what it saves, and
//! fits the factors that can make up for it.

use rayon::prelude::*;

use super::trial::{Scored, Trial};
use crate::asset::{AlphaMode, Factor, Layer, MapKind, Material};
use crate::simplify::shader::search::undominated_by;

/// What a factor is tried at, as multiples of its value.
const MULTIPLES: [f32; 4] = [0.8, 0.92, 1.1, 1.3];
/// A fit must leave at most this share of the squared error. A smaller gain may be our lights' alone.
const WORTHWHILE: f64 = 0.9;
/// What the roughest sheen reflects, as the mean over a ball. It falls about in step with the roughness.
const SHEEN_SHARE: f32 = 0.25;

#[derive(Clone, Copy, PartialEq)]
enum Edit {
    /// A map becomes its mean.
    Flatten(MapKind),
    /// So do all that read its texels, as only then is a read saved.
    FlattenPacked(MapKind),
    Drop(Layer),
    Opaque,
    Paint,
}

/// Dearest first.
pub fn frontier(trial: &Trial) -> Vec<Scored> {
    let mut now = trial.score(trial.source.clone());
    let (mut tried, mut made) = (vec![now.clone()], Vec::new());
    while trial.is_open() {
        let step = |&edit: &Edit| (edit, fit(trial, apply(trial, &[&made[..], &[edit]].concat())));
        let steps: Vec<(Edit, Scored)> =
            offers(trial, &now.material).par_iter().map(step).collect();
        let rate = |it: &Scored| (it.mean_square - now.mean_square) / (now.cost - it.cost);
        let best = steps
            .iter()
            .filter(|(_, it)| it.cost < now.cost)
            .min_by(|a, b| rate(&a.1).total_cmp(&rate(&b.1)));
        let Some((edit, next)) = best.cloned() else { break };
        tried.extend(steps.into_iter().map(|(_, it)| it));
        made.push(edit);
        now = next;
    }
    undominated_by(tried, |it| [it.cost, it.mean_square])
}

fn offers(trial: &Trial, material: &Material) -> Vec<Edit> {
    let mut edits = Vec::from_iter(material.maps.iter().map(|map| Edit::Flatten(map.kind)));
    for (at, map) in material.maps.iter().enumerate() {
        let is_packed = material.maps[at + 1..].iter().any(|other| other.reads_like(map));
        edits.extend(is_packed.then_some(Edit::FlattenPacked(map.kind)));
    }
    let layers = [Layer::Clearcoat, Layer::Sheen, Layer::Specular].into_iter();
    edits.extend(layers.filter(|it| material.layers.contains(it)).map(Edit::Drop));
    if material.alpha_mode != AlphaMode::Opaque {
        edits.push(Edit::Opaque);
    } else if material.is_painted {
        edits.push(Edit::Flatten(MapKind::BaseColor));
    } else if trial.may_paint && material.map(MapKind::BaseColor).is_some() {
        edits.push(Edit::Paint);
    }
    edits
}

/// The source with some edits, in whatever order they were made.
fn apply(trial: &Trial, edits: &[Edit]) -> Material {
    let (source, mut material) = (trial.source, trial.source.clone());
    for map in &source.maps {
        let with_it = |other: &crate::asset::Map| {
            other.reads_like(map) && edits.contains(&Edit::FlattenPacked(other.kind))
        };
        if edits.contains(&Edit::Flatten(map.kind)) || source.maps.iter().any(with_it) {
            material.drop_map(map.kind, trial.mean(map));
        }
    }
    for edit in edits {
        match *edit {
            Edit::Drop(Layer::Sheen) => fold_sheen(trial, &mut material),
            Edit::Drop(layer) => material.drop_layer(layer),
            Edit::Opaque => material.make_opaque(),
            Edit::Paint if material.map(MapKind::BaseColor).is_some() => material.paint(),
            _ => {}
        }
    }
    material
}

/// Drops the sheen, and puts its colour into the base colour, which is often of another hue.
fn fold_sheen(trial: &Trial, material: &mut Material) {
    let mean = |kind| material.map(kind).map_or([1.0; 4], |map| trial.mean(map));
    let (paint, tint) = (mean(MapKind::BaseColor), mean(MapKind::SheenColor));
    let share =
        SHEEN_SHARE * material.scalar(Factor::SheenRoughness) * mean(MapKind::SheenRoughness)[3];
    let sheen: [f32; 3] =
        std::array::from_fn(|at| share * material.factors[&Factor::SheenColor][at] * tint[at]);
    let left = 1.0 - sheen.into_iter().fold(0.0, f32::max);
    material.drop_layer(Layer::Sheen);
    for (at, own) in
        material.factors.get_mut(&Factor::BaseColor).into_iter().flatten().take(3).enumerate()
    {
        *own = (*own * left + sheen[at] / paint[at].max(0.01)).clamp(0.0, 1.0);
    }
}

/// Without bumps a surface should be rougher, and without occlusion darker.
fn fit(trial: &Trial, material: Material) -> Scored {
    let lost = |kind| trial.source.map(kind).is_some() && material.map(kind).is_none();
    let has_lost_a_layer = material.layers != trial.source.layers;
    let finish = lost(MapKind::MetallicRoughness);
    let free = [
        (
            Factor::BaseColor,
            has_lost_a_layer || finish || lost(MapKind::BaseColor) || lost(MapKind::Occlusion),
        ),
        (Factor::Roughness, has_lost_a_layer || finish || lost(MapKind::Normal)),
        (Factor::Metallic, finish),
    ];
    let mut best = trial.score(material);
    for (factor, _) in free.into_iter().filter(|&(_, is_free)| is_free) {
        let scaled = |multiple: f32| {
            let mut material = best.material.clone();
            material.scale(factor, &[multiple; 3]);
            trial.score(material)
        };
        let nearest = MULTIPLES
            .map(scaled)
            .into_iter()
            .min_by(|a, b| a.mean_square.total_cmp(&b.mean_square));
        best = nearest.filter(|it| it.mean_square < WORTHWHILE * best.mean_square).unwrap_or(best);
    }
    best
}
