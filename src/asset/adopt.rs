//! Takes the meshes of another file as a version of this asset's, with this asset's materials.

use nalgebra::{Matrix4, Vector2, Vector3};
use rayon::prelude::*;

use super::Asset;
use super::animation::Moment;
use super::document::Document;
use super::fault::{Checked, Fault};
use super::model::{Geometry, Lineage, Model, Part, Transform, Vertex};
use super::nodes;
use super::primitive::Source;

/// Matrices this close, in radii, are one: the vertices then stay as they are, to the bit.
const SAME_PLACE: f64 = 1e-5;

pub fn adopt(asset: &Asset, other: &Document) -> Checked<Model> {
    let parts = &asset.model.parts;
    let mut corners: Vec<Vec<Vertex>> = vec![Vec::new(); parts.len()];
    let mut instances = nodes::instances(other, 0, &Moment::default())?;
    instances.sort_by_key(|instance| instance.mesh);
    for copies in instances.chunk_by(|a, b| a.mesh == b.mesh) {
        let mesh = copies[0].mesh;
        for primitive in 0..other.meshes[mesh].primitives.len() {
            let Some(source) = Source::new(other, mesh, primitive)? else { continue };
            let home = home(asset, other, [mesh, primitive], copies.len())?;
            let part = &parts[home];
            let geometry =
                source.read(part.materials().find_map(|it| asset.materials[it].tangent_uv_set))?;
            let into_mesh = part.transforms[0]
                .matrix
                .cast::<f64>()
                .try_inverse()
                .unwrap_or_else(Matrix4::identity);
            // A shared mesh stays shared. Otherwise each copy becomes triangles of its own.
            for copy in copies.iter().take(if part.transforms.len() > 1 { 1 } else { copies.len() })
            {
                let placed = asset.bounds().normalization() * copy.matrix;
                let own = part.transforms[0].matrix.cast::<f64>();
                let moves = (placed - own).norm() > SAME_PLACE * own.norm();
                let transform =
                    Transform::new(&if moves { into_mesh * placed } else { Matrix4::identity() });
                let indices = geometry.faces().iter().flat_map(|&face| transform.wind(face));
                corners[home].extend(
                    indices.map(|index| transform.vertex(&geometry.vertices[index as usize])),
                );
            }
        }
    }
    if corners.iter().all(Vec::is_empty) {
        return Err(Fault::whole("the default scene draws no triangles"));
    }
    Ok(Model {
        parts: parts
            .iter()
            .zip(corners)
            .map(|(part, corners)| with_corners(part, corners))
            .collect(),
    })
}

/// The part that a primitive of the other file stands for: one of the same material, in the mesh of
/// the same name or number if there is one.
fn home(
    asset: &Asset,
    other: &Document,
    [mesh, primitive]: [usize; 2],
    copies: usize,
) -> Checked<usize> {
    let index = other.meshes[mesh].primitives[primitive].material.map(|material| material.value());
    let name = index.and_then(|index| other.materials[index].name.as_ref());
    let by_name = name.is_some() && asset.materials.iter().any(|it| it.name.as_ref() == name);
    let fits = |part: &Part| {
        let material = &asset.materials[part.material];
        let same =
            if by_name { material.name.as_ref() == name } else { material.key.index == index };
        (same || asset.materials.len() == 1) && [1, copies].contains(&part.transforms.len())
    };
    let likeness = |part: &Part| {
        let name = &asset.document.meshes[part.mesh].name;
        (
            name.is_some() && *name == other.meshes[mesh].name,
            part.mesh == mesh,
            part.primitive == primitive,
            part.transforms.len() == copies,
        )
    };
    let homes = asset.model.parts.iter().enumerate().rev().filter(|(_, part)| fits(part));
    homes.max_by_key(|(_, part)| likeness(part)).map(|(number, _)| number).ok_or_else(|| {
        Fault::new(
            format!("meshes[{mesh}].primitives[{primitive}]"),
            "matches no primitive of the source: it needs the name or index of one's material, and \
             as many instances if that one is shared",
        )
    })
}

/// The part with other triangles. Each vertex takes its skin, morph targets and custom attributes
/// from the nearest of the source's.
fn with_corners(part: &Part, corners: Vec<Vertex>) -> Part {
    let unknown = Lineage { surface: 0, motion: 0 };
    let bits = |vertex: Vertex| bytemuck::cast::<_, [u32; 18]>(vertex);
    let mut geometry =
        Geometry::from_corners(corners.into_iter().map(|it| (bits(it), it, unknown)));
    let mut sources: Vec<(&Vertex, Lineage)> =
        part.geometry.vertices.iter().zip(part.geometry.lineage.iter().copied()).collect();
    let spread = |axis: usize| {
        let values = || sources.iter().map(|(it, _)| it.position[axis]);
        values().fold(f32::MIN, f32::max) - values().fold(f32::MAX, f32::min)
    };
    let axis = (0..3).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
    sources.sort_by(|a, b| a.0.position[axis].total_cmp(&b.0.position[axis]));
    geometry.lineage =
        geometry.vertices.par_iter().map(|vertex| nearest(&sources, axis, vertex)).collect();
    part.with_geometry(geometry)
}

/// `sources` are sorted along `axis`. At a seam, the nearer UVs decide.
fn nearest(sources: &[(&Vertex, Lineage)], axis: usize, vertex: &Vertex) -> Lineage {
    let (before, after) =
        sources.split_at(sources.partition_point(|it| it.0.position[axis] < vertex.position[axis]));
    let mut best = ((f32::INFINITY, 0.0), sources[0].1);
    for side in [&mut before.iter().rev() as &mut dyn Iterator<Item = _>, &mut after.iter()] {
        for &(source, lineage) in side {
            let apart = Vector3::from(source.position) - Vector3::from(vertex.position);
            if apart[axis].abs() > best.0.0 {
                break;
            }
            let distance =
                (apart.norm(), (Vector2::from(source.uv[0]) - Vector2::from(vertex.uv[0])).norm());
            if distance < best.0 {
                best = (distance, lineage);
            }
        }
    }
    best.1
}
