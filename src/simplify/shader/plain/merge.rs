//! Makes the materials of one mesh equal, so that their primitives can be drawn at once. Their
//! colours move into the vertices, and their other factors meet in the mean.

use super::trial::{Scored, Trial};
use crate::asset::{AlphaMode, Factor, Material, Model};

const SHARED: [Factor; 3] = [Factor::Metallic, Factor::Roughness, Factor::Emissive];
/// How far apart those factors may be, from all but equal to any.
const TOLERANCES: [f32; 3] = [0.02, 0.15, 1.0];

/// A version of a rung for each tolerance that merges more than the one before.
pub fn versions(model: &Model, trials: &[Trial], rung: &[Scored]) -> Vec<Vec<Scored>> {
    let paint = |(trial, it): (&Trial, &Scored)| {
        let mut material = it.material.clone();
        let may = trial.is_open() && trial.may_paint && material.alpha_mode == AlphaMode::Opaque;
        material.paint();
        may.then_some(material)
    };
    let painted: Vec<Option<Material>> = trials.iter().zip(rung).map(paint).collect();
    let mut groupings = Vec::from(TOLERANCES.map(|tolerance| groups(model, &painted, tolerance)));
    groupings.dedup();
    let merge = |groups: Vec<Vec<(usize, &Material)>>| {
        let mut merged = rung.to_vec();
        for group in groups {
            let whole: f64 = group.iter().map(|&(at, _)| trials[at].share).sum();
            let mean = |factor: Factor| {
                let part = |component: usize| {
                    group
                        .iter()
                        .map(|&(at, it)| {
                            f64::from(it.factors[&factor][component]) * trials[at].share
                        })
                        .sum::<f64>()
                };
                (
                    factor,
                    Vec::from_iter(
                        (0..group[0].1.factors[&factor].len())
                            .map(|at| (part(at) / whole * 1e4).round() as f32 / 1e4),
                    ),
                )
            };
            let means = SHARED.map(mean);
            for &(at, material) in &group {
                let mut material = material.clone();
                material.factors.extend(means.clone());
                merged[at] = trials[at].score(material);
            }
        }
        merged
    };
    let members = |groups: Vec<Vec<usize>>| {
        groups
            .into_iter()
            .map(|group| {
                group.into_iter().filter_map(|at| Some((at, painted[at].as_ref()?))).collect()
            })
            .collect()
    };
    groupings.into_iter().filter(|it| !it.is_empty()).map(members).map(merge).collect()
}

/// Of two materials or more, each of which shares a mesh with another.
fn groups(model: &Model, painted: &[Option<Material>], tolerance: f32) -> Vec<Vec<usize>> {
    let meshes = |material: usize| {
        model.parts.iter().filter(move |it| it.material == material).map(|it| it.mesh)
    };
    let is_near = |own: &Material, other: &Material| {
        let mut apart = SHARED.iter().flat_map(|it| own.factors[it].iter().zip(&other.factors[it]));
        let mut equalled = own.clone();
        equalled.factors.extend(SHARED.map(|it| (it, other.factors[&it].clone())));
        apart.all(|(a, b)| (a - b).abs() <= tolerance) && equalled.is_like(other)
    };
    let mut groups: Vec<(&Material, Vec<usize>)> = Vec::new();
    for (at, material) in painted.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?)))
    {
        let meets = |members: &[usize]| {
            members.iter().flat_map(|&it| meshes(it)).any(|mesh| meshes(at).any(|own| own == mesh))
        };
        match groups.iter_mut().find(|(first, members)| meets(members) && is_near(material, first))
        {
            Some((_, members)) => members.push(at),
            None => groups.push((material, vec![at])),
        }
    }
    groups.into_iter().map(|(_, members)| members).filter(|it| it.len() > 1).collect()
}
