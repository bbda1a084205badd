//! From a size on screen and a view to the uniforms that shaders read.

use nalgebra::{Isometry3, Matrix4, Point3, Vector3};

use super::views::View;
use crate::asset::Transform;

/// The screen that sizes refer to.
#[derive(Clone, Copy, Debug)]
pub struct Lens {
    /// Vertical, in degrees.
    pub field_of_view: f64,
    /// In pixels.
    pub screen_height: f64,
}

/// The object at one size.
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    /// The projected diameter of its bounding sphere.
    pub pixels: f64,
    /// From the camera to the sphere's centre, in radii.
    pub distance: f64,
}

impl Lens {
    pub fn framing(self, pixels: f64) -> Framing {
        let tangent = pixels / self.screen_height * (self.field_of_view.to_radians() / 2.0).tan();
        Framing { pixels, distance: 1.0 / tangent.atan().sin() }
    }
}

impl Framing {
    /// The side of the square image that holds the object at any sub-pixel offset.
    pub fn side(self) -> u32 {
        self.pixels.ceil() as u32 + 2
    }

    /// Pixels for each radius of length, at the object's centre.
    pub fn scale(self) -> f64 {
        self.focal_length() / self.distance
    }

    fn focal_length(self) -> f64 {
        self.pixels / 2.0 * (self.distance * self.distance - 1.0).sqrt()
    }
}

/// One view at one size. The image is the part of the screen around the object.
#[derive(Clone, Debug)]
pub struct Camera {
    pub side: u32,
    /// As in [`View`].
    pub pose: usize,
    /// From the unit sphere's space to clip space.
    pub projection: Matrix4<f32>,
    /// The words of the shaders' `Frame` block.
    pub frame: Vec<u32>,
    placement: Transform,
}

impl Camera {
    pub fn new(view: &View, framing: Framing) -> Self {
        let side = f64::from(framing.side());
        let zoom = 2.0 * framing.focal_length() / side;
        let [x, y] = view.offset.map(|offset| 2.0 * f64::from(offset) / side);
        // Depth spans the sphere with a margin, and stays in front of the camera.
        let near = (framing.distance - 1.05).max((framing.distance - 1.0) / 2.0);
        let far = framing.distance + 1.05;
        let perspective = Matrix4::from_rows(&[
            [zoom, 0.0, -x, 0.0].into(),
            [0.0, zoom, -y, 0.0].into(),
            [0.0, 0.0, far / (near - far), near * far / (near - far)].into(),
            [0.0, 0.0, -1.0, 0.0].into(),
        ]);
        let orientation = view.orientation.cast::<f64>();
        let eye = orientation * Vector3::z() * framing.distance;
        let projection =
            perspective * Isometry3::from_parts(eye.into(), orientation).inverse().to_homogeneous();

        let mut placement = view.placement.cast::<f64>();
        placement.isometry.translation.vector *= framing.distance;
        let view_projection = projection * placement.inverse().to_homogeneous();
        let place = |point: Vector3<f32>| (placement.cast() * Point3::from(point)).coords;
        let vectors = [
            place(eye.cast()),
            place(view.light_position),
            view.irradiance * (view.light_position * view.placement.scaling()).norm_squared(),
            view.placement.isometry.rotation * view.zenith,
            view.sky,
            view.ground,
        ];
        Self {
            side: framing.side(),
            pose: view.pose,
            projection: projection.cast(),
            frame: words(&view_projection.cast(), vectors).collect(),
            placement: Transform::new(&placement.to_homogeneous()),
        }
    }

    /// The words of the shaders' `Object` block, for something placed in the unit sphere.
    pub fn object(&self, transform: &Transform) -> Vec<u32> {
        let normal_matrix = self.placement.normal_matrix * transform.normal_matrix;
        // Scaled as the inverse transpose is, so that no level comes to rely on its length.
        let normal_matrix = normal_matrix / self.placement.matrix.column(0).norm();
        let [x, y, z] = [0, 1, 2].map(|axis| normal_matrix.column(axis).into_owned());
        let handedness = Vector3::x() * if transform.mirrored { -1.0 } else { 1.0 };
        words(&(self.placement.matrix * transform.matrix), [x, y, z, handedness]).collect()
    }
}

/// A matrix followed by vectors, laid out as WGSL does.
fn words<const N: usize>(
    matrix: &Matrix4<f32>,
    vectors: [Vector3<f32>; N],
) -> impl Iterator<Item = u32> {
    let padded = vectors.into_iter().flat_map(|it| [it.x, it.y, it.z, 0.0]);
    matrix.iter().copied().chain(padded).map(f32::to_bits)
}
