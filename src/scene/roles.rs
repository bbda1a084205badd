//! The uniforms that an engine sets for each frame and object, and their values in a view.

use nalgebra::{Matrix4, Point3, Vector3, Vector4};
use serde::{Deserialize, Serialize};

use crate::shader::{Kind, Type};

pub const LIGHTS: usize = 4;

/// All that roles are worked out from. Matrices go by columns, and vectors are in the world.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Situation {
    pub model: [[f32; 4]; 4],
    pub view: [[f32; 4]; 4],
    pub projection: [[f32; 4]; 4],
    pub light_positions: [[f32; 3]; LIGHTS],
    pub light_intensities: [[f32; 3]; LIGHTS],
    pub zenith: [f32; 3],
    pub sky: [f32; 3],
    pub ground: [f32; 3],
    /// Of the object's bounding sphere.
    pub center: [f32; 3],
    pub time: f32,
    /// The image's width, in pixels.
    pub side: f32,
}

fn matrix(columns: [[f32; 4]; 4]) -> Matrix4<f64> {
    Matrix4::from(columns).cast()
}

fn inverse(matrix: Matrix4<f64>) -> Matrix4<f64> {
    matrix.try_inverse().unwrap_or_default()
}

impl Situation {
    /// The same picture for a shader that has no model matrix: the mesh's space is its world.
    pub fn in_mesh_space(self) -> Self {
        let into_mesh = inverse(matrix(self.model)).cast::<f32>();
        let point = |it: [f32; 3]| into_mesh.transform_point(&Point3::from(it)).into();
        let zenith = into_mesh.transform_vector(&self.zenith.into());
        Self {
            model: Matrix4::identity().into(),
            view: (matrix(self.view) * matrix(self.model)).cast().into(),
            light_positions: self.light_positions.map(point),
            light_intensities: self
                .light_intensities
                .map(|it| (Vector3::from(it) * zenith.norm_squared()).into()),
            zenith: zenith.normalize().into(),
            center: point(self.center),
            ..self
        }
    }

    /// The same picture for a shader that turns clip space upside down, as those for Vulkan may.
    pub fn flipped(mut self) -> Self {
        self.projection.iter_mut().for_each(|column| column[1] = -column[1]);
        self
    }

    pub fn model_view_projection(&self) -> Matrix4<f64> {
        matrix(self.projection) * matrix(self.view) * matrix(self.model)
    }
}

/// What a role's uniform must be.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Matrix,
    /// Of at least so many components.
    Vector(u8),
}

type Value = fn(&Situation, usize) -> Matrix4<f64>;

fn column(vector: impl Into<Vector3<f32>>, w: f64) -> Matrix4<f64> {
    Matrix4::from_columns(&[vector.into().cast().push(w); 4])
}

fn to_light(it: &Situation, light: usize) -> Vector3<f32> {
    Vector3::from(it.light_positions[light]) - Vector3::from(it.center)
}

fn normal_matrix(of: Matrix4<f64>) -> Matrix4<f64> {
    let linear = of.fixed_view::<3, 3>(0, 0).try_inverse().unwrap_or_default();
    linear.transpose().to_homogeneous()
}

/// Those whose names begin with `light_` come again with `_1` to `_3`, for further lights.
const ROLES: [(&str, Shape, Value); 25] = [
    ("model", Shape::Matrix, |it, _| matrix(it.model)),
    ("model_view", Shape::Matrix, |it, _| matrix(it.view) * matrix(it.model)),
    ("model_view_projection", Shape::Matrix, |it, _| it.model_view_projection()),
    ("inverse_model", Shape::Matrix, |it, _| inverse(matrix(it.model))),
    ("normal_matrix", Shape::Matrix, |it, _| normal_matrix(matrix(it.model))),
    ("view_normal_matrix", Shape::Matrix, |it, _| {
        normal_matrix(matrix(it.view) * matrix(it.model))
    }),
    ("handedness", Shape::Vector(1), |it, _| {
        Matrix4::repeat(matrix(it.model).determinant().signum())
    }),
    ("view", Shape::Matrix, |it, _| matrix(it.view)),
    ("projection", Shape::Matrix, |it, _| matrix(it.projection)),
    ("view_projection", Shape::Matrix, |it, _| matrix(it.projection) * matrix(it.view)),
    ("inverse_view", Shape::Matrix, |it, _| inverse(matrix(it.view))),
    ("inverse_projection", Shape::Matrix, |it, _| inverse(matrix(it.projection))),
    ("inverse_view_projection", Shape::Matrix, |it, _| {
        inverse(matrix(it.view)) * inverse(matrix(it.projection))
    }),
    ("camera_position", Shape::Vector(3), |it, _| {
        Matrix4::from_columns(&[inverse(matrix(it.view)) * Vector4::w(); 4])
    }),
    ("viewport", Shape::Vector(2), |it, _| {
        // Pixels are square, so the projection knows the height. A blank sample has neither.
        let aspect = (it.projection[0][0] / it.projection[1][1]).abs().max(0.0);
        column([it.side, it.side * aspect, it.side], (it.side * aspect).into())
    }),
    ("time", Shape::Vector(1), |it, _| Matrix4::repeat(it.time.into())),
    ("zenith", Shape::Vector(3), |it, _| column(it.zenith, 0.0)),
    ("sky", Shape::Vector(3), |it, _| column(it.sky, 1.0)),
    ("ground", Shape::Vector(3), |it, _| column(it.ground, 1.0)),
    ("light_position", Shape::Vector(3), |it, light| column(it.light_positions[light], 1.0)),
    ("light_view_position", Shape::Vector(3), |it, light| {
        matrix(it.view) * column(it.light_positions[light], 1.0)
    }),
    ("light_direction", Shape::Vector(3), |it, light| column(to_light(it, light).normalize(), 0.0)),
    ("light_travel", Shape::Vector(3), |it, light| column(-to_light(it, light).normalize(), 0.0)),
    ("light_intensity", Shape::Vector(3), |it, light| column(it.light_intensities[light], 1.0)),
    ("light_color", Shape::Vector(3), |it, light| {
        column(Vector3::from(it.light_intensities[light]) / to_light(it, light).norm_squared(), 1.0)
    }),
];
/// The first of them are those that differ from object to object, and the very first those that
/// place it.
const OF_THE_OBJECT: usize = 7;
const PLACING: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(try_from = "String", into = "String")]
pub struct Role {
    index: usize,
    light: usize,
}

impl Role {
    fn all() -> impl Iterator<Item = Self> {
        let lights = |index: usize| if ROLES[index].0.starts_with("light_") { LIGHTS } else { 1 };
        (0..ROLES.len())
            .flat_map(move |index| (0..lights(index)).map(move |light| Self { index, light }))
    }

    pub fn is_per_object(self) -> bool {
        self.index < OF_THE_OBJECT
    }

    pub fn places_the_object(self) -> bool {
        self.index < PLACING
    }

    pub fn projects(self) -> bool {
        let name = ROLES[self.index].0;
        name.ends_with("projection") && !name.starts_with("inverse")
    }

    /// Says what its uniform must be, unless it can be of this type.
    pub fn check(self, ty: Type) -> Result<(), String> {
        let wanted = match ROLES[self.index].1 {
            Shape::Matrix if ty.columns >= 3 && ty.rows >= 3 => return Ok(()),
            Shape::Vector(rows) if ty.kind == Kind::Float && ty.columns == 1 && ty.rows >= rows => {
                return Ok(());
            }
            Shape::Matrix => "a matrix".to_owned(),
            Shape::Vector(rows) => Type::FLOAT.with_rows(rows).to_string(),
        };
        Err(format!("the role `{}` needs {wanted}, and this uniform is {ty}", String::from(self)))
    }

    /// The scalars of its uniform, column by column.
    pub fn value(self, situation: &Situation, ty: Type) -> impl Iterator<Item = f64> {
        let (value, rows) = (ROLES[self.index].2(situation, self.light), usize::from(ty.rows));
        (0..ty.scalars()).map(move |at| value[(at % rows, at / rows)])
    }
}

impl From<Role> for String {
    fn from(Role { index, light }: Role) -> Self {
        if light == 0 { ROLES[index].0.to_owned() } else { format!("{}_{light}", ROLES[index].0) }
    }
}

impl TryFrom<String> for Role {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let found = Self::all().find(|&role| String::from(role) == name);
        found.ok_or_else(|| crate::text::unknown("role", &name, Self::all().map(String::from)))
    }
}
