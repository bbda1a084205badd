//! Turns the pulls of several views into one step of every point and wedge.

use nalgebra::{Matrix2, Matrix3, Vector3};
use rustc_hash::FxHashMap;

use super::gradient::{AttributePull, Pull};
use super::look::Look;
use crate::asset::Vertex;
use crate::simplify::mesh::surface::{PointId, Surface, WedgeId};

/// Curvature is raised by this share of its mean over the mesh, so that what few samples see moves
/// little, and by this share of its own, for the directions that the views hardly constrain.
const DAMPING: f32 = 0.05;
/// The longest steps: in pixels for positions and UVs, and as they are for normals and colours.
const MAX_PIXELS: f32 = 0.5;
const MAX_TURN: f32 = 0.15;
/// A point that is a fraction of a sample out of place changes a sample now and then, and following
/// each would shake it further than it was off. It moves once the first of these numbers of views
/// agree, and in full from the second on.
const AGREEMENT: [f32; 2] = [2.0, 5.0];

/// The pull on a wedge. Its position's is in the unit sphere at rest, and its normal's in its mesh.
#[derive(Clone, Copy, Default)]
pub struct WedgePull {
    pub position: Vector3<f32>,
    pub curvature: Matrix3<f32>,
    /// Each view's pull on the position times itself, summed, which tells how far the views agree.
    pub scatter: Matrix3<f32>,
    pub attributes: AttributePull,
}

impl WedgePull {
    /// Adds what one view pulls on one instance. `axes` take a step of the point to the screen,
    /// and the normal of `attributes` is in the wedge's mesh.
    pub fn add_view(&mut self, pull: &Pull, axes: [Vector3<f32>; 2], attributes: &AttributePull) {
        let slope = axes[0] * pull.screen.x + axes[1] * pull.screen.y;
        self.position += slope;
        self.scatter += slope * slope.transpose();
        for (at, axis) in axes.into_iter().enumerate() {
            self.curvature += axis * axis.transpose() * pull.screen_curvature[at];
        }
        self.attributes.add(attributes);
    }

    pub fn add(&mut self, other: &Self) {
        self.position += other.position;
        self.curvature += other.curvature;
        self.scatter += other.scatter;
        self.attributes.add(&other.attributes);
    }

    /// Keeps the slopes, and averages the curvatures with those of `count` earlier steps: these
    /// hardly change from step to step, and one step's views are too few to tell them.
    pub fn steady(&mut self, earlier: &Self, count: usize) {
        let (old, new) = (&earlier.attributes, &mut self.attributes);
        let keep = count as f32 / (count + 1) as f32;
        self.curvature += (earlier.curvature - self.curvature) * keep;
        new.normal_curvature += (old.normal_curvature - new.normal_curvature) * keep;
        new.uv_curvature += (old.uv_curvature - new.uv_curvature) * keep;
        new.color_curvature += (old.color_curvature - new.color_curvature) * keep;
    }
}

/// The wedges that are being fitted.
pub struct Unknowns {
    /// Those of one point follow each other.
    pub wedges: Vec<WedgeId>,
    pub places: FxHashMap<WedgeId, usize>,
    /// For each part, what takes a step in the unit sphere at rest to its mesh's coordinates.
    pub into_mesh: Vec<Matrix3<f32>>,
    /// The living triangles, with their normals as they were before the fit.
    triangles: Vec<([WedgeId; 3], Vector3<f32>, bool)>,
}

impl Unknowns {
    pub fn new(surface: &Surface) -> Self {
        let triangles: Vec<_> = surface
            .living()
            .map(|(_, it)| (it, surface.normal(it), surface.faces_its_normals(it)))
            .collect();
        let mut wedges: Vec<WedgeId> =
            triangles.iter().flat_map(|&(corners, ..)| corners).collect();
        wedges.sort_unstable_by_key(|&wedge| (surface.wedge(wedge).point, wedge));
        wedges.dedup();
        let inverse = |part: &crate::asset::Part| {
            part.transforms[0]
                .matrix
                .fixed_view::<3, 3>(0, 0)
                .into_owned()
                .cast::<f64>()
                .try_inverse()
                .unwrap_or_default()
                .cast()
        };
        let places = wedges.iter().enumerate().map(|(place, &wedge)| (wedge, place)).collect();
        Self { wedges, places, into_mesh: surface.parts.iter().map(inverse).collect(), triangles }
    }

    /// Moves everything by `rate` times its Gauss-Newton step. `pixel` is a pixel's length, and
    /// `samples` the samples along it.
    pub fn step(
        &self,
        surface: &mut Surface,
        looks: &[Look],
        pulls: &[WedgePull],
        rate: f32,
        (pixel, samples): (f32, usize),
    ) {
        let mean = |of: &dyn Fn(&WedgePull) -> f32| {
            DAMPING * pulls.iter().map(of).sum::<f32>() / pulls.len() as f32 + 1e-12
        };
        let uv_unit = |wedge: WedgeId| looks[surface.part(wedge).material].uv_step * samples as f32;
        let uv_units: Vec<f32> = self.wedges.iter().map(|&wedge| uv_unit(wedge)).collect();
        let position_floor = mean(&|it| it.curvature.trace() / 3.0);
        let normal_floor = mean(&|it| it.attributes.normal_curvature);
        let color_floor = mean(&|it| it.attributes.color_curvature.mean());
        let before: Vec<(Vertex, Vector3<f32>)> = self
            .wedges
            .iter()
            .map(|&it| (surface.wedge(it).vertex, surface.position(it)))
            .collect();

        let points: Vec<PointId> =
            self.wedges.iter().map(|&wedge| surface.wedge(wedge).point).collect();
        let mut first = 0;
        for same in points.chunk_by(|a, b| a == b) {
            let (point, places) = (same[0], first..first + same.len());
            first = places.end;
            if surface.points[point.index()].locked {
                continue;
            }
            let slope: Vector3<f32> = pulls[places.clone()].iter().map(|it| it.position).sum();
            let curvature: Matrix3<f32> = pulls[places.clone()].iter().map(|it| it.curvature).sum();
            let damped = curvature
                + Matrix3::identity() * (position_floor + DAMPING * curvature.trace() / 3.0);
            let solved = (damped / damped.trace())
                .try_inverse()
                .map(|inverse| inverse * slope / damped.trace());
            let (solved, scatter) = (
                solved.unwrap_or_default(),
                pulls[places.clone()].iter().map(|it| it.scatter).sum(),
            );
            let shift = bounded(-solved * trust(solved, slope, scatter) * rate, MAX_PIXELS * pixel);
            surface.points[point.index()].position += shift;
            for place in places {
                let (pull, unit) = (&pulls[place].attributes, uv_units[place]);
                let wedge = &mut surface.wedges[self.wedges[place].index()];
                let (look, vertex) =
                    (&looks[surface.parts[wedge.part].material], &mut wedge.vertex);
                vertex.position =
                    (Vector3::from(vertex.position) + self.into_mesh[wedge.part] * shift).into();
                turn(
                    vertex,
                    bounded(
                        -pull.normal * (rate / (pull.normal_curvature + normal_floor)),
                        MAX_TURN,
                    ),
                );
                // Sliding a texture by a pixel is held back as moving a point by one is.
                let floor = position_floor * (pixel / unit).powi(2)
                    + DAMPING * pull.uv_curvature.trace() / 2.0;
                if let Some(inverse) =
                    (pull.uv_curvature + Matrix2::identity() * floor).try_inverse()
                {
                    let slide = bounded(-(inverse * pull.uv) * rate, MAX_PIXELS * unit);
                    let uv = &mut vertex.uv[look.fitted_set];
                    *uv = [uv[0] + slide.x, uv[1] + slide.y];
                }
                if look.material.key.vertex_colors {
                    let change = bounded(
                        -pull.color.component_div(&pull.color_curvature.add_scalar(color_floor))
                            * rate,
                        MAX_TURN,
                    );
                    (0..3).for_each(|at| {
                        vertex.color[at] =
                            (vertex.color[at] + change[at]).clamp(0.0, vertex.color[at].max(1.0))
                    });
                }
            }
        }
        self.undo_flips(surface, &points, &before);
    }

    /// Takes back the step at the corners of each face that it turned over, until there is none.
    fn undo_flips(
        &self,
        surface: &mut Surface,
        points: &[PointId],
        before: &[(Vertex, Vector3<f32>)],
    ) {
        let mut undone = rustc_hash::FxHashSet::default();
        loop {
            let flipped = self.triangles.iter().filter(|&&(corners, normal, agreed)| {
                surface.normal(corners).dot(&normal) < 0.0
                    || (agreed && !surface.faces_its_normals(corners))
            });
            let guilty =
                flipped.flat_map(|(corners, ..)| corners.map(|it| surface.wedge(it).point));
            let guilty: Vec<PointId> = guilty.filter(|&point| undone.insert(point)).collect();
            if guilty.is_empty() {
                return;
            }
            for point in guilty {
                let first = points.partition_point(|&other| other < point);
                for place in (first..points.len()).take_while(|&place| points[place] == point) {
                    (
                        surface.wedges[self.wedges[place].index()].vertex,
                        surface.points[point.index()].position,
                    ) = before[place];
                }
            }
        }
    }
}

/// The share of a step that is taken, by how many views agree on it.
fn trust(step: Vector3<f32>, slope: Vector3<f32>, scatter: Matrix3<f32>) -> f32 {
    let agreeing = step.dot(&slope).powi(2) / step.dot(&(scatter * step));
    ((agreeing - AGREEMENT[0]) / (AGREEMENT[1] - AGREEMENT[0])).clamp(0.0, 1.0)
}

/// A step of at most `longest`, and none at all if it is not a number.
fn bounded<const N: usize>(
    step: nalgebra::SVector<f32, N>,
    longest: f32,
) -> nalgebra::SVector<f32, N> {
    if step.norm().is_finite() { step.cap_magnitude(longest) } else { nalgebra::SVector::zeros() }
}

/// Turns a normal, and its tangent with it.
fn turn(vertex: &mut Vertex, step: Vector3<f32>) {
    let old = Vector3::from(vertex.normal);
    let normal = (old + step - old * old.dot(&step)).normalize();
    vertex.normal = normal.into();
    // An absent tangent keeps its placeholder, by which the writer knows it.
    if vertex.tangent != Vertex::default().tangent {
        let tangent = Vector3::from_row_slice(&vertex.tangent[..3]);
        let upright =
            (tangent - normal * normal.dot(&tangent)).try_normalize(1e-3).unwrap_or(tangent);
        vertex.tangent = upright.push(vertex.tangent[3]).into();
    }
}
