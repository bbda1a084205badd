//! The connected pieces of a surface, for removing one whole: that leaves no hole in another.

use petgraph::unionfind::UnionFind;

use super::surface::{Surface, TriangleId};

pub struct Island {
    pub triangles: Vec<TriangleId>,
    /// Twice its area, in all its instances.
    pub area: f32,
}

/// The pieces that may be removed, smallest first: those without a locked point, and never all.
pub fn removable(surface: &Surface) -> Vec<Island> {
    let mut sets = UnionFind::<u32>::new(surface.points.len());
    for (_, corners) in surface.living() {
        let [a, b, c] = corners.map(|corner| surface.wedge(corner).point.0);
        sets.union(a, b);
        sets.union(a, c);
    }
    let mut islands = std::collections::BTreeMap::new();
    for (id, corners) in surface.living() {
        let points = corners.map(|corner| surface.wedge(corner).point);
        let (island, locked) = islands
            .entry(sets.find_mut(points[0].0))
            .or_insert((Island { triangles: Vec::new(), area: 0.0 }, false));
        island.triangles.push(id);
        island.area +=
            surface.normal(corners).norm() * surface.part(corners[0]).transforms.len() as f32;
        *locked |= points.iter().any(|point| surface.points[point.index()].locked);
    }
    let count = islands.len();
    let mut free: Vec<Island> =
        islands.into_values().filter(|(_, locked)| !locked).map(|(island, _)| island).collect();
    free.sort_by(|a, b| a.area.total_cmp(&b.area));
    free.truncate(count.saturating_sub(1));
    free
}
