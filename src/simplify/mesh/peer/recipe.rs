//! meshoptimizer's simplifiers, on one primitive. The mesh benchmark includes this file too.

use meshopt::SimplifyOptions as Options;
use nalgebra::Vector3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Positions,
    Attributes,
    /// Attributes, and the surviving vertices moved.
    Update,
    Sloppy,
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub method: Method,
    pub permissive: bool,
    pub prune: bool,
    /// With a limit, each primitive keeps the same share of its triangles unless that passes this
    /// relative error, as in gltfpack. Without, all are simplified to the same absolute error.
    pub limit: Option<f32>,
}

#[derive(Clone)]
pub struct Primitive {
    pub indices: Vec<u32>,
    pub positions: Vec<[f32; 3]>,
    /// A normal, a UV and a colour.
    pub attributes: Vec<[f32; 8]>,
    /// From its own lengths to the object's.
    pub scale: f32,
}

impl Primitive {
    /// In the object's lengths.
    pub fn extent(&self) -> f32 {
        self.scale * meshopt::simplify_scale_decoder(&self.positions)
    }

    /// A recipe with a limit goes by `share`, and any other by `error`, in the object's lengths.
    pub fn simplified(&self, recipe: Recipe, share: f32, error: f32) -> Self {
        let (share, error) =
            recipe.limit.map_or((0.0, error / self.extent()), |limit| (share.min(1.0), limit));
        let mut result = self.clone();
        let target = (self.indices.len() as f32 / 3.0 * share) as usize * 3;
        let mut options = Options::None;
        options.set(Options::Permissive, recipe.permissive);
        options.set(Options::Prune, recipe.prune);
        let uv = self.uv_weight();
        // A weight on a channel that is the same everywhere makes meshoptimizer's meshes worse.
        let [r, g, b] = [5, 6, 7]
            .map(|at| f32::from(self.attributes.windows(2).any(|it| it[0][at] != it[1][at])));
        let (weights, stride) = ([0.5, 0.5, 0.5, uv, uv, r, g, b], size_of::<[f32; 8]>());
        let (indices, positions) = (&self.indices, &self.positions);
        result.indices = match recipe.method {
            Method::Positions => {
                meshopt::simplify_decoder(indices, positions, target, error, options, None)
            }
            Method::Sloppy => {
                meshopt::simplify_sloppy_decoder(indices, positions, target, error.min(1.0), None)
            }
            Method::Attributes => {
                let (attributes, locks) =
                    (self.attributes.as_flattened(), vec![false; positions.len()]);
                meshopt::simplify_with_attributes_and_locks_decoder(
                    indices, positions, attributes, &weights, stride, &locks, target, error,
                    options, None,
                )
            }
            Method::Update => {
                let Self { indices, positions, attributes, .. } = &mut result;
                let count = meshopt::simplify_with_update(
                    indices,
                    positions,
                    attributes.as_flattened_mut(),
                    &weights,
                    stride,
                    None,
                    target,
                    error,
                    options,
                    None,
                );
                indices[..count].to_vec()
            }
        };
        result
    }

    /// Makes a slide of the texture count as much as a move of the surface by the same length.
    fn uv_weight(&self) -> f32 {
        let (mut length, mut uv_length) = (0.0, 0.0);
        for pair in self.indices.chunks(3) {
            let [a, b] = [pair[0] as usize, pair[1] as usize];
            length += (Vector3::from(self.positions[a]) - Vector3::from(self.positions[b])).norm();
            uv_length += (self.attributes[a][3] - self.attributes[b][3])
                .hypot(self.attributes[a][4] - self.attributes[b][4]);
        }
        if uv_length > 0.0 {
            length / uv_length / meshopt::simplify_scale_decoder(&self.positions)
        } else {
            0.0
        }
    }
}
