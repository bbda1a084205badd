//! What the user can ask of mesh simplification.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::surface::{PointId, Surface};
use crate::asset::{Asset, Model};
use crate::error::{Error, Result};

/// Limits on how meshes are simplified. By default there are none.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeshControls {
    /// Keeps the vertices of open borders exactly, so that tiles still meet.
    pub lock_borders: bool,
    /// Keeps exactly the vertices at which this attribute's first component is 0.5 or more.
    pub lock_attribute: Option<String>,
    /// Multiplies the error of removing a vertex by this attribute's first component: 1 changes
    /// nothing, more keeps triangles there, and less gives them up.
    pub weight_attribute: Option<String>,
    /// No edge collapses that is longer than this many pixels, at the size it is simplified for.
    pub max_edge: Option<f64>,
    /// Files with other versions of the asset's meshes, such as an artist's. They are drawn with the
    /// source's materials, and used wherever they are better than the simplified ones.
    pub candidates: Vec<PathBuf>,
}

impl MeshControls {
    pub(crate) fn check(&self) -> std::result::Result<(), String> {
        let wrong = self.max_edge.filter(|length| !(*length > 0.0 && length.is_finite()));
        wrong.map_or(Ok(()), |length| {
            Err(format!("the longest edge must be above 0 pixels, not {length}"))
        })
    }
}

/// [`MeshControls`] with what they name read from the files.
#[derive(Default)]
pub struct Constraints {
    pub max_edge: Option<f64>,
    pub candidates: Vec<Model>,
    lock_borders: bool,
    /// By part, then source vertex. Empty for a part without the attribute.
    locks: Vec<Vec<f32>>,
    weights: Vec<Vec<f32>>,
}

impl Constraints {
    pub fn new(
        controls: &MeshControls,
        asset: &Asset,
        root: Option<&std::path::Path>,
    ) -> Result<Self> {
        controls.check().map_err(Error::Options)?;
        let read = |name: &Option<String>| {
            name.as_ref().map_or(Ok(Vec::new()), |name| asset.attribute(name))
        };
        let weights = read(&controls.weight_attribute)?;
        if let Some(weight) = weights.iter().flatten().find(|&&weight| weight < 0.0) {
            return Err(Error::input(
                &asset.path,
                format!("the weight attribute holds {weight}; weights must not be negative"),
            ));
        }
        Ok(Self {
            max_edge: controls.max_edge,
            candidates: controls
                .candidates
                .iter()
                .map(|path| asset.adopt(path, root))
                .collect::<Result<_>>()?,
            lock_borders: controls.lock_borders,
            locks: read(&controls.lock_attribute)?,
            weights,
        })
    }

    /// Locks and weights the points. Of several wedges at one, the most careful decides.
    pub(super) fn apply(&self, surface: &mut Surface) {
        for point in (0..surface.points.len() as u32).map(PointId) {
            let largest = |table: &[Vec<f32>]| {
                let wedges = surface.fan(point).map(|(_, corners)| surface.wedge(corners[0]));
                wedges
                    .filter_map(|it| table.get(it.part)?.get(it.lineage.surface as usize).copied())
                    .reduce(f32::max)
            };
            let locked = largest(&self.locks).is_some_and(|lock| lock >= 0.5)
                || (self.lock_borders && surface.is_on_border(point));
            let weight = largest(&self.weights).unwrap_or(1.0);
            let point = &mut surface.points[point.index()];
            (point.locked, point.weight) = (locked, weight);
        }
    }
}
