//! The draws that are timed: walls of spheres, with each of several shaders.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::{Matrix4, Point3, Vector3};

use super::fit::{self, Amounts};
use crate::asset::{Model, Sphere, Texture, Vertex};
use crate::error::{Error, Result};
use crate::lod::Workload;
use crate::render::{Crowd, Drawable, Frame, Renderer};
use crate::scene::{Code, CostProfile, Framing, Lens, Shading, Shot, Source};
use crate::shader::{Shader, Unit, Values};

const WGSL: &str = include_str!("../../shaders/props/probe.wgsl");
/// The override that each shader turns up, and how far.
const SHADERS: [(&str, f64); 8] = [
    ("arithmetic", 0.0),
    ("arithmetic", 64.0),
    ("roots", 24.0),
    ("transcendentals", 8.0),
    ("sample_pairs", 2.0),
    ("vertex_arithmetic", 160.0),
    ("more_attributes", 1.0),
    ("more_varyings", 1.0),
];
/// A sphere's rows of quads, its pixels, and how many spheres a wall has along each side. Their
/// triangles go from a hundred pixels to a tenth of one.
const WALLS: [(u32, f64, u32); 4] = [(8, 160.0, 3), (8, 40.0, 8), (16, 32.0, 6), (32, 20.0, 4)];
const SIDE: u32 = 512;
/// So narrow that a sphere has the same size all over the image.
const LENS: Lens = Lens { field_of_view: 10.0, screen_height: SIDE as f64 };
/// A wall is drawn over itself until it takes this many milliseconds, which a GPU's clock resolves.
const LONG_ENOUGH: f64 = 2.0;
const MAX_LAYERS: usize = 1024;

struct Wall {
    model: Model,
    framing: Framing,
    across: u32,
    layers: usize,
}

pub struct Probes {
    walls: Vec<Wall>,
    shaders: Vec<Shader>,
    shading: Shading,
}

impl Probes {
    /// The probes, and the frame of each after an empty one. All have been drawn once.
    pub fn new(renderer: &Renderer) -> Result<(Self, Vec<Vec<Frame>>)> {
        let mut this = Self::unseen();
        let program = |shader: &Shader| {
            let program =
                renderer.program(&this.shading, &Code::plain(shader.emit(&Values::new())));
            renderer.instanced(&[program.map_err(|error| Error::Device(error.to_string()))?])
        };
        let programs: Vec<_> = this.shaders.iter().map(program).collect::<Result<_>>()?;
        let mut frames = vec![vec![renderer.frame([SIDE; 2], &[])]];
        for wall in &mut this.walls {
            let mesh = &renderer.upload(&wall.model);
            let frame = |wall: &Wall, programs| wall.frame(renderer, Drawable { mesh, programs });
            renderer.time(&frame(wall, &programs[0]))?;
            while wall.layers < MAX_LAYERS
                && renderer.time(&frame(wall, &programs[0]))? < LONG_ENOUGH
            {
                wall.layers *= 2;
            }
            frames.extend(programs.iter().map(|it| vec![frame(wall, it)]));
        }
        frames.iter().try_for_each(|it| renderer.time(&it[0]).map(drop))?;
        Ok((this, frames))
    }

    /// Before any adapter has said how often each wall must be drawn.
    pub(super) fn unseen() -> Self {
        let mut shading = Shading::prop();
        for (name, srgb) in [("colors", true), ("numbers", false)] {
            let image = image::RgbaImage::from_fn(1024, 1024, |x, y| {
                image::Rgba([x, y, x ^ y, x * y].map(|it| it as u8))
            });
            shading.textures.insert(name.to_owned(), [Arc::new(Texture::new(image, srgb))].into());
        }
        let unit = Unit::wgsl(WGSL).expect("the probe is valid");
        let shader = |(name, value): (&str, f64)| {
            let mut shading = shading.clone();
            shading.wiring.overrides.insert(name.to_owned(), value);
            let source = unit.stages().and_then(|stages| Source::authored(stages, None, &shading));
            source.ok().and_then(|it| it.shader).expect("the graph holds the probe")
        };
        let wall = |(rows, pixels, across)| Wall {
            model: sphere(rows),
            framing: LENS.framing(pixels),
            across,
            layers: 1,
        };
        Self { walls: WALLS.map(wall).into(), shaders: SHADERS.map(shader).into(), shading }
    }

    /// Each probe's work and shader, in the order of the frames.
    fn each(&self, block: [u32; 2]) -> impl Iterator<Item = (Workload, &Shader)> {
        self.walls.iter().flat_map(move |wall| {
            let mut work = Workload::of(
                &wall.model,
                std::slice::from_ref(&self.shading),
                &[wall.framing],
                block,
            )[0][0];
            for amount in [&mut work.vertices, &mut work.triangles, &mut work.fragments] {
                *amount *= f64::from(wall.across.pow(2)) * wall.layers as f64;
            }
            self.shaders.iter().map(move |shader| (work, shader))
        })
    }

    pub fn amounts(&self, block: [u32; 2]) -> Vec<Amounts> {
        self.each(block).map(|(work, shader)| fit::amounts(work, shader)).collect()
    }

    pub fn costs(&self, profile: &CostProfile) -> Vec<f64> {
        let cost = |(work, shader): (Workload, &Shader)| {
            work.cost(shader.weighed(profile.weights()).cost(), profile)
        };
        self.each(profile.block).map(cost).collect()
    }
}

impl Wall {
    fn frame(&self, renderer: &Renderer, drawable: Drawable) -> Frame {
        let field = Sphere { center: Point3::origin(), radius: 2.0 * f64::from(self.across) };
        let eye = Point3::new(0.0, 0.0, self.framing.distance);
        let shot = Shot::new([eye, field.center], field, ([SIDE; 2], LENS.field_of_view), 0);
        let camera = |number: u32| {
            let [x, y] = [number % self.across, number / self.across]
                .map(|at| 2.07 * (f64::from(at) - f64::from(self.across - 1) / 2.0));
            let turn = Matrix4::from_euler_angles(number.into(), 2.4 * f64::from(number), 0.0);
            shot.camera(turn.append_translation(&Vector3::new(x, y, 0.0)))
        };
        let cameras =
            Vec::from_iter((0..self.layers).flat_map(|_| (0..self.across.pow(2)).map(camera)));
        renderer.frame(shot.size, &[Crowd { drawable, cameras: &cameras }])
    }
}

fn sphere(rows: u32) -> Model {
    let mut model = Model::grid([2 * rows, rows], |[u, v]| {
        let ((x, z), (ring, y)) = ((TAU * u).sin_cos(), (PI * v).sin_cos());
        let position = [ring * x, y, ring * z];
        Vertex { position, normal: position, uv: [[u, v]; 2], ..Vertex::default() }
    });
    // As levels are ordered.
    let geometry = &mut model.parts[0].geometry;
    geometry.indices = meshopt::optimize_vertex_cache(&geometry.indices, geometry.vertices.len());
    model
}
