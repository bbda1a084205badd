//! One edge collapse: whether it is allowed, what it does to each wedge, and doing it.

use nalgebra::Point3;
use smallvec::SmallVec;

use super::surface::{PointId, Surface, Triangle, TriangleId, Wedge, WedgeId};
use crate::asset::{Lineage, Vertex};

/// A surviving triangle may turn by up to 75 degrees.
const MIN_TURN_COSINE: f64 = 0.25;
/// The scorer's work for one point grows with its fan. A larger one shrinks from its rim first.
const MAX_FAN: usize = 128;

/// Moves point `from` onto its neighbour `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Collapse {
    pub from: PointId,
    pub to: PointId,
}

/// What a wedge at `from` becomes.
#[derive(Clone, Copy)]
pub enum Heir {
    /// The wedge at the other end of the edge, on the same side of any seam.
    Existing(WedgeId),
    /// The edge does not run along this wedge's side of a seam, so it moves to a new one.
    Moved(Wedge),
}

impl Surface<'_> {
    /// Whether a triangle of the fan at `from` has the collapsing edge.
    pub fn vanishes(&self, collapse: Collapse, [_, b, c]: [WedgeId; 3]) -> bool {
        self.wedge(b).point == collapse.to || self.wedge(c).point == collapse.to
    }

    /// How many drawn triangles the collapse removes.
    pub fn saving(&self, collapse: Collapse) -> usize {
        let gone = self.fan(collapse.from).filter(|&(_, corners)| self.vanishes(collapse, corners));
        gone.map(|(_, corners)| self.part(corners[0]).transforms.len()).sum()
    }

    pub fn length(&self, Collapse { from, to }: Collapse) -> f32 {
        (self.points[to.index()].position - self.points[from.index()].position).norm()
    }

    /// Whether a locked point would lose its last triangle.
    fn strands_a_lock(&self, collapse: Collapse) -> bool {
        let gone = |id: &TriangleId| {
            self.fan(collapse.from)
                .any(|(other, corners)| other == *id && self.vanishes(collapse, corners))
        };
        let inherits =
            self.fan(collapse.from).any(|(_, corners)| !self.vanishes(collapse, corners));
        let mut rim = self
            .fan(collapse.from)
            .flat_map(|(_, [_, b, c])| [b, c])
            .map(|it| self.wedge(it).point);
        rim.any(|id| {
            let point = &self.points[id.index()];
            point.locked && !(id == collapse.to && inherits) && point.fan.iter().all(gone)
        })
    }

    pub fn allows(&self, collapse: Collapse) -> bool {
        let from = &self.points[collapse.from.index()];
        if from.locked
            || from.fan.len() > MAX_FAN
            || self.saving(collapse) >= self.drawn
            || self.strands_a_lock(collapse)
        {
            return false;
        }
        let heirs = self.heirs(collapse);
        let mut surviving = self.fan(collapse.from).filter(|&(_, it)| !self.vanishes(collapse, it));
        surviving.all(|(_, corners @ [apex, ..])| {
            let can_follow = !self.part(apex).deforms() || self.anchor(collapse, apex).is_some();
            let heir = heirs.iter().find(|(old, _)| *old == apex).map(|(_, heir)| match heir {
                Heir::Existing(wedge) => self.wedge(*wedge),
                Heir::Moved(wedge) => wedge,
            });
            can_follow && heir.is_some_and(|heir| self.may_flip || !self.flips(corners, heir))
        })
    }

    /// Whether replacing the first corner would turn the triangle over, at once or as the last of
    /// many small turns away from its vertices' normals.
    fn flips(&self, corners: [WedgeId; 3], heir: &Wedge) -> bool {
        let [a, b, c] = corners.map(|corner| self.wedge(corner));
        let ((old, agreed), (new, agrees)) = (self.facing([a, b, c]), self.facing([heir, b, c]));
        let turned = old.norm() > 0.0 && new.dot(&old) <= MIN_TURN_COSINE * new.norm() * old.norm();
        turned || (agreed && !agrees)
    }

    /// A wedge at `to` in the same part as `wedge`.
    fn anchor(&self, collapse: Collapse, wedge: WedgeId) -> Option<&Wedge> {
        let mut at_target = self.fan(collapse.to).map(|(_, corners)| self.wedge(corners[0]));
        at_target.find(|other| other.part == self.wedge(wedge).part)
    }

    /// The collapsing edge's wedges, at its start and its end, in each triangle that has it.
    pub fn edges(&self, collapse: Collapse) -> SmallVec<[(WedgeId, WedgeId); 2]> {
        let along = |(_, [a, b, c]): (_, [WedgeId; 3])| {
            [b, c].into_iter().find(|&it| self.wedge(it).point == collapse.to).map(|end| (a, end))
        };
        self.fan(collapse.from).filter_map(along).collect()
    }

    /// The heir of each wedge that a surviving triangle has at `from`.
    pub fn heirs(&self, collapse: Collapse) -> Vec<(WedgeId, Heir)> {
        let edges = self.edges(collapse);
        let mut heirs: Vec<(WedgeId, Heir)> = Vec::new();
        for (_, corners @ [wedge, ..]) in self.fan(collapse.from) {
            if self.vanishes(collapse, corners) || heirs.iter().any(|(known, _)| *known == wedge) {
                continue;
            }
            let end = edges.iter().find(|(start, _)| *start == wedge).map(|&(_, end)| end);
            let heir = end
                .map_or_else(|| Heir::Moved(self.moved(collapse, wedge, &edges)), Heir::Existing);
            heirs.push((wedge, heir));
        }
        heirs
    }

    /// A wedge's attributes at the end of the `edges`. Each that is continuous with one of their sides takes
    /// that side's value there, so that a hard edge does not make the texture slide.
    pub fn carried(&self, id: WedgeId, edges: &[(WedgeId, WedgeId)]) -> Vertex {
        let old = self.wedge(id);
        let follow = |same: fn(&Vertex, &Vertex) -> bool| {
            let sides = edges.iter().map(|&(start, end)| (self.wedge(start), self.wedge(end)));
            let mut sides = sides.filter(|(start, _)| start.part == old.part);
            &sides
                .find(|(start, _)| same(&start.vertex, &old.vertex))
                .map_or(old, |(_, end)| end)
                .vertex
        };
        Vertex {
            normal: follow(|a, b| a.normal == b.normal).normal,
            tangent: follow(|a, b| a.tangent == b.tangent).tangent,
            uv: [follow(|a, b| a.uv[0] == b.uv[0]).uv[0], follow(|a, b| a.uv[1] == b.uv[1]).uv[1]],
            color: follow(|a, b| a.color == b.color).color,
            ..old.vertex
        }
    }

    /// A new wedge at `to`.
    fn moved(&self, collapse: Collapse, id: WedgeId, edges: &[(WedgeId, WedgeId)]) -> Wedge {
        let old = self.wedge(id);
        let vertex =
            Vertex { position: self.local_position(collapse.to, id), ..self.carried(id, edges) };
        let motion = self.anchor(collapse, id).unwrap_or(old).lineage.motion;
        Wedge {
            part: old.part,
            point: collapse.to,
            vertex,
            lineage: Lineage { motion, ..old.lineage },
        }
    }

    /// A point in the coordinates of a wedge's mesh; to the bit, if another wedge there has them.
    fn local_position(&self, point: PointId, wedge: WedgeId) -> [f32; 3] {
        let matrix = self.part(wedge).transforms[0].matrix;
        let mut there = self.fan(point).map(|(_, corners)| corners[0]);
        if let Some(other) = there.find(|&other| self.part(other).transforms[0].matrix == matrix) {
            return self.wedge(other).vertex.position;
        }
        let position = Point3::from(self.points[point.index()].position).cast::<f64>();
        let inverse = matrix.cast::<f64>().try_inverse();
        inverse.map_or(self.wedge(wedge).vertex.position, |it| {
            it.transform_point(&position).cast().into()
        })
    }

    /// Does the collapse, and returns the triangles that it changed.
    pub fn apply(&mut self, collapse: Collapse) -> Vec<(TriangleId, Triangle)> {
        let heirs = self.heirs(collapse).into_iter().map(|(old, heir)| match heir {
            Heir::Existing(wedge) => (old, wedge),
            Heir::Moved(wedge) => (old, self.add_wedge(wedge)),
        });
        let heirs: Vec<(WedgeId, WedgeId)> = heirs.collect();
        let change = |(id, corners @ [a, b, c]): (TriangleId, [WedgeId; 3])| {
            let heir = heirs
                .iter()
                .find(|(old, _)| *old == a)
                .filter(|_| !self.vanishes(collapse, corners));
            (id, heir.map(|&(_, heir)| [heir, b, c]))
        };
        let changes: Vec<(TriangleId, Triangle)> = self.fan(collapse.from).map(change).collect();
        for &(id, triangle) in &changes {
            if triangle.is_some() {
                self.triangles[id.index()] = triangle;
                self.points[collapse.to.index()].fan.push(id);
            } else {
                self.remove(&[id]);
            }
        }
        let hidden = self.points[collapse.from.index()].hidden;
        self.points[collapse.to.index()].hidden &= hidden;
        self.points[collapse.from.index()].fan = Vec::new();
        changes
    }

    /// Adds a wedge, unless its point has one just like it.
    fn add_wedge(&mut self, wedge: Wedge) -> WedgeId {
        let same = |&id: &WedgeId| {
            (self.wedge(id).part, self.wedge(id).vertex) == (wedge.part, wedge.vertex)
        };
        let known = self.fan(wedge.point).map(|(_, corners)| corners[0]).find(same);
        known.unwrap_or_else(|| {
            self.wedges.push(wedge);
            WedgeId(self.wedges.len() as u32 - 1)
        })
    }
}
