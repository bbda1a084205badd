//! Reads what the scene draws into parts, in every pose, and fits it into the unit sphere.

use std::collections::BTreeMap;

use nalgebra::{Matrix4, Point3, Vector3};

use super::animation::Moment;
use super::document::Document;
use super::fault::{Checked, Fault};
use super::glb::{index, items};
use super::material::MaterialKey;
use super::model::{Geometry, Model, Part, Transform};
use super::nodes::{self, Instance};
use super::pose::Placement;
use super::primitive::Source;

#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    pub center: Point3<f64>,
    pub radius: f64,
}

impl Sphere {
    /// The smallest sphere about the centre of the points' bounding box.
    pub fn around(points: impl Iterator<Item = Point3<f64>> + Clone) -> Self {
        let far = Point3::from(Vector3::repeat(f64::INFINITY));
        let (low, high) =
            points.clone().fold((far, -far), |(low, high), it| (low.inf(&it), high.sup(&it)));
        let center = nalgebra::center(&low, &high);
        // `max` would pass over a NaN.
        let radius =
            points.map(|point| (point - center).norm()).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        Self { center, radius: radius.unwrap_or(0.0) }
    }

    /// Takes the sphere to the unit sphere.
    pub fn normalization(self) -> Matrix4<f64> {
        Matrix4::new_scaling(1.0 / self.radius).prepend_translation(&-self.center.coords)
    }
}

/// A scene's parts in the source's coordinates.
pub struct Layout {
    parts: Vec<Unplaced>,
}

struct Unplaced {
    part: Part,
    /// By pose, then instance.
    poses: Vec<Vec<(Matrix4<f64>, Placement)>>,
}

impl Layout {
    /// Reads each triangle primitive of a level's meshes once. `material` gives a key's place in
    /// the asset's materials, and the UV set that tangents must follow if it needs any.
    pub fn read(
        document: &Document,
        level: usize,
        moments: &[Moment],
        mut material: impl FnMut(MaterialKey) -> Checked<(usize, Option<usize>)>,
    ) -> Checked<Self> {
        super::limits::check_scene(document, level)?;
        let mut meshes = BTreeMap::<usize, Vec<Vec<Instance>>>::new();
        for (pose, moment) in moments.iter().enumerate() {
            for instance in nodes::instances(document, level, moment)? {
                meshes.entry(instance.mesh).or_insert_with(|| vec![Vec::new(); moments.len()])
                    [pose]
                    .push(instance);
            }
        }
        let (mut parts, variants) = (Vec::new(), super::variants::distinct(&document.json));
        for (mesh, poses) in meshes {
            for primitive in 0..document.meshes[mesh].primitives.len() {
                let Some(source) = Source::new(document, mesh, primitive)? else { continue };
                let keys = [None]
                    .into_iter()
                    .chain(variants.iter().copied().map(Some))
                    .map(|it| source.material_key(it));
                let found: Vec<_> = keys.map(|key| material(key?)).collect::<Checked<_>>()?;
                let geometry = source.read(found.iter().find_map(|&(_, uv_set)| uv_set))?;
                if geometry.triangles() > 0 {
                    let place = |it: &Instance| Ok((it.matrix, Placement::new(&source, it)?));
                    let poses = poses
                        .iter()
                        .map(|all| all.iter().map(place).collect())
                        .collect::<Checked<_>>()?;
                    let part = Part {
                        mesh,
                        primitive,
                        material: found[0].0,
                        variants: found[1..].iter().map(|&(place, _)| place).collect(),
                        kin: source.kin(),
                        transforms: Vec::new(),
                        poses: [].into(),
                        geometry,
                    };
                    parts.push(Unplaced { part, poses });
                }
            }
        }
        Ok(Self { parts })
    }

    /// For each pose, the sphere that is taken to the unit sphere. The first bounds the object at
    /// rest. The others follow it as it moves, and are larger only where they must be.
    pub fn spheres(&self, document: &Document) -> Checked<Vec<Sphere>> {
        let Some(first) = self.parts.first() else { return Ok(vec![loose_bounds(document)?]) };
        let mut spheres: Vec<Sphere> = Vec::new();
        for pose in 0..first.poses.len() {
            let mut sphere =
                Sphere::around(self.parts.iter().flat_map(|Unplaced { part, poses }| {
                    let Geometry { vertices, lineage, .. } = &part.geometry;
                    poses[pose].iter().flat_map(move |(matrix, placement)| {
                        let bent = vertices
                            .iter()
                            .zip(lineage)
                            .map(|(it, &from)| placement.bend_point(it.position, from));
                        bent.map(|position| matrix.transform_point(&Point3::from(position).cast()))
                    })
                }));
            let radius = sphere.radius;
            sphere.radius = spheres.first().map_or(radius, |rest| radius.max(rest.radius));
            if !(radius.is_finite() && sphere.radius > 0.0) {
                let message = format!(
                    "the default scene has a radius of {radius}; check its positions and node scales"
                );
                return Err(Fault::whole(message));
            }
            spheres.push(sphere);
        }
        Ok(spheres)
    }

    pub fn into_model(self, spheres: &[Sphere]) -> Model {
        let place = |Unplaced { part, poses }| {
            let poses = poses.into_iter().zip(spheres).map(|(instances, sphere)| {
                let place = |(matrix, mut placement): (Matrix4<f64>, Placement)| {
                    placement.transform = Transform::new(&(sphere.normalization() * matrix));
                    placement
                };
                instances.into_iter().map(place).collect()
            });
            let poses: std::sync::Arc<[Vec<Placement>]> = poses.collect();
            Part { transforms: poses[0].iter().map(|it| it.transform).collect(), poses, ..part }
        };
        Model { parts: self.parts.into_iter().map(place).collect() }
    }
}

/// Around the points and lines of a scene without triangles, or else the unit sphere.
fn loose_bounds(document: &Document) -> Checked<Sphere> {
    let mut corners = Vec::new();
    for Instance { mesh, matrix, .. } in nodes::instances(document, 0, &Moment::default())? {
        let primitives = items(&document.json["meshes"][mesh], "primitives").iter();
        for accessor in primitives.filter_map(|it| {
            items(&document.json, "accessors").get(index(&it["attributes"]["POSITION"])?)
        }) {
            let corner = |which: usize| {
                let along =
                    |axis: usize| accessor[["min", "max"][which >> axis & 1]][axis].as_f64();
                Some(matrix.transform_point(&Point3::new(along(0)?, along(1)?, along(2)?)))
            };
            corners.extend((0..8).filter_map(corner));
        }
    }
    let sphere = Some(Sphere::around(corners.into_iter())).filter(|it| it.radius.is_normal());
    Ok(sphere.unwrap_or(Sphere { center: Point3::origin(), radius: 1.0 }))
}
