//! Runs a fragment shader's body three ways: as written, on the CPU, and as emitted again.

use wgpu::{BufferUsages, TextureUsages};

use crate::asset::testing::{Gltf, load, png, square};
use crate::asset::{Sampler, Transform, Vertex};
use crate::render::pass::{Attachments, DEPTH_FORMAT, begin_pass};
use crate::render::{Mesh, Renderer, Written};
use crate::scene::{Camera, Code, Sample, Shading, View, Wiring, decode_texture};
use crate::shader::{
    Algorithm, Constants, Evaluation, Fragment, Import, Partitioning, Shader, Specialization,
    Specializing, Target, Unit, Values,
};

const SIDE: u32 = 16;
/// Relative to the value, or to 1 if it is smaller.
pub const ARITHMETIC: f32 = 2e-5;

/// `a` and `b` range over both signs, `p` is positive, `f` lies within ±1; `i`, `j`, `u` and `v`
/// are integers.
const TEMPLATE: &str = "
    struct Material { m: mat3x3f, n: mat2x4f, list: array<vec4f, 3>, count: i32 }
    struct Pair { low: f32, high: vec2f }
    @group(2) @binding(0) var<uniform> material: Material;
    @group(2) @binding(1) var map: texture_2d<f32>;
    @group(2) @binding(2) var how: sampler;
    @group(0) @binding(3) var<storage, read> lights: array<Pair>;
    @group(1) @binding(0) var layers: texture_2d_array<f32>;
    @group(1) @binding(1) var volume: texture_3d<f32>;
    @group(1) @binding(2) var cube: texture_cube<f32>;
    @group(1) @binding(3) var line: texture_1d<f32>;
    @group(3) @binding(4) var bytes: texture_2d<u32>;
    @group(3) @binding(5) var depths: texture_depth_2d;
    @group(3) @binding(6) var compare: sampler_comparison;
    struct Varyings {
        @builtin(position) clip: vec4f, @location(0) a: vec4f, @location(1) b: vec4f, @location(2) uv: vec2f,
        @location(3) @interpolate(flat) flat: vec4f, @location(4) @interpolate(linear) screen: vec4f, @location(5) corner: f32,
    }
    const WEIGHTS = array(0.5, 0.25, 2.0);
    var<private> calls = 1.0;
    fn first_above(x: vec4f, limit: f32) -> f32 {
        calls += 1.0;
        for (var at = 0; at < 4; at++) { if x[at] > limit { return f32(at); } }
        return -1.0;
    }
    fn double(x: ptr<function, vec4f>) { (*x).y *= 2.0; }
    HELPERS
    @vertex fn vertex(@location(0) at: vec3f, @location(2) a: vec4f, @location(5) b: vec4f, @location(3) uv: vec2f, @builtin(vertex_index) index: u32) -> Varyings {
        return Varyings(vec4f(at, 1.0), a, b * 0.5, uv, a + b, a - b, f32(index));
    }
    @fragment fn fragment(in: Varyings, @builtin(front_facing) front: bool) -> @location(0) vec4f {
        let a = in.a; let b = in.b; let p = abs(a) + 0.3; let f = a / 4.0; let uv = in.uv;
        let i = vec4i(a * 7.0); let j = vec4i(b * 3.0); let u = vec4u(p * 9.0); let v = vec4u(abs(b) * 3.0);
        BODY
    }";

pub struct Bench {
    renderer: Renderer,
    shading: Shading,
    corners: [Vertex; 3],
    /// Of the same triangle.
    mesh: Mesh,
}

pub fn text(helpers: &str, body: &str) -> String {
    TEMPLATE.replace("HELPERS", helpers).replace("BODY", body)
}

impl Bench {
    pub fn new(sampler: Sampler, srgb: bool) -> Self {
        let mut gltf = Gltf::default();
        gltf.object("square", &square(1), serde_json::json!({ "doubleSided": true }));
        let mut asset = load(&gltf);
        let mut shading = Shading::new(&asset.materials[0], Wiring::gltf());
        let numbers = |count: usize, seed: f64| {
            (0..count).map(|at| (seed + 1.7 * (at * at) as f64).sin()).collect()
        };
        let fields = [("m", 9), ("n", 8), ("list[0]", 4), ("list[1]", 4), ("list[2]", 4)]
            .map(|(name, count)| (format!("material.{name}"), count));
        let fields = fields.into_iter().chain([0, 2].map(|at| (format!("lights[{at}].high"), 2)));
        shading.values = (0..)
            .zip(fields)
            .map(|(seed, (path, count))| (path, numbers(count, seed.into())))
            .collect();
        shading.values.insert("material.count".to_owned(), vec![-3.0]);
        shading.wiring.samplers.insert("how".to_owned(), sampler);
        for slot in shading.wiring.interface(&text("", "return a;")).unwrap().textures {
            let size = if ["layers", "volume", "cube"].contains(&slot.slot.name.as_str()) {
                [8, 48]
            } else {
                [16, 8]
            };
            let image = png(size, |u, v| {
                let [x, y] = [u * size[0] as f32, v * size[1] as f32].map(|it| it as u32);
                [x * 16, y * 32 % 251, x * y * 37 % 256, (x + y) % 2 * 255]
                    .map(|it| it as f32 / 255.0)
            });
            shading
                .textures
                .insert(slot.slot.name.clone(), decode_texture(&slot, &[&image], srgb).unwrap());
        }
        // One triangle, twice as wide as the image.
        let corner = |[x, y]: [f32; 2], a, b| Vertex {
            position: [x, y, 0.5],
            tangent: a,
            color: b,
            uv: [[0.5 * x + 0.013, 0.021 - 0.5 * y], [0.0; 2]],
            ..Vertex::default()
        };
        let corners = [
            corner([-1.0, 1.0], [-2.913, 0.317, 2.171, -1.113], [1.319, -3.717, 0.731, 2.913]),
            corner([3.0, 1.0], [7.331, -5.113, -1.371, 2.717], [-4.117, 3.331, 5.971, -2.117]),
            corner([-1.0, -3.0], [-1.117, 5.731, -4.913, 3.371], [3.713, 5.117, -6.331, -3.971]),
        ];
        let (renderer, geometry) = (Renderer::new().unwrap(), &mut asset.model.parts[0].geometry);
        (geometry.vertices, geometry.indices) = (corners.into(), vec![0, 1, 2]);
        Self { mesh: renderer.upload(&asset.model), renderer, shading, corners }
    }

    fn camera() -> Camera {
        Camera::new(&View::portrait(), super::LENS.framing(16.0))
    }

    fn on_driver(&self, wgsl: &str) -> Vec<[f32; 4]> {
        let gpu = &self.renderer.gpu;
        let program = self
            .renderer
            .program(&self.shading, &Code::plain(wgsl))
            .unwrap_or_else(|error| panic!("{error}\n{wgsl}"));
        let color = gpu.target(
            [SIDE; 2],
            wgpu::TextureFormat::Rgba32Float,
            1,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        );
        let depth = gpu.target([SIDE; 2], DEPTH_FORMAT, 1, TextureUsages::RENDER_ATTACHMENT);
        let groups = program.in_view(gpu, &[(&Self::camera(), &Transform::new(&nalgebra::one()))]);
        let vertices = gpu.buffer(&self.corners, BufferUsages::VERTEX);
        gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, [&color, &depth], None);
            pass.set_pipeline(&program.pipeline(gpu, Attachments::of(color.texture()), false));
            groups
                .of(0)
                .for_each(|(number, group, offsets)| pass.set_bind_group(number, group, &offsets));
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.draw(0..3, 0..1);
        });
        gpu.read_texture(&color).unwrap()
    }

    fn on_cpu(&self, shader: &Shader) -> Vec<[f32; 4]> {
        let situation = Self::camera().situation(&Transform::new(&nalgebra::one()));
        let sample = |pixel: u32| {
            let weights = [[0, 0], [1, 0], [0, 1]].map(|[x, y]| {
                [pixel % SIDE + x, pixel / SIDE + y].map(|it| (it as f32 + 0.5) / (2 * SIDE) as f32)
            });
            // The corners run clockwise.
            let fragment = Fragment {
                corners: self.corners,
                indices: [0.0, 1.0, 2.0],
                weights,
                front_facing: 0.0,
                side: SIDE as f32,
            };
            Sample { fragment, situation }
        };
        let samples: Vec<Sample> = (0..SIDE * SIDE).map(sample).collect();
        let fragments = self.shading.fragments(
            shader.interface(),
            &samples,
            std::slice::from_ref(&self.shading.values),
        );
        let colors = Evaluation::empty(&fragments).colors(shader);
        colors
            .into_iter()
            .flat_map(|block| (0..8).map(move |lane| block.map(|it| it.to_array()[lane])))
            .collect()
    }

    /// How the evaluator, and the driver on the emitted text, differ from the driver on this one.
    pub fn disagreements(&self, helpers: &str, body: &str, tolerance: f32) -> Vec<String> {
        let wgsl = text(helpers, body);
        let shader = Unit::wgsl(&wgsl).and_then(|unit| Import::default().read(unit.stages()?));
        let shader = shader.unwrap_or_else(|error| panic!("{error}\n{helpers}\n{body}"));
        let wanted = self.on_driver(&wgsl);
        let differs = |(who, got): (&str, Vec<[f32; 4]>)| {
            let close = |(wanted, got): &(&f32, &f32)| {
                (*wanted - *got).abs() <= tolerance * wanted.abs().max(1.0)
            };
            let (wanted, got) =
                wanted.as_flattened().iter().zip(got.as_flattened()).find(|pair| !close(pair))?;
            Some(format!("{body}: driver {wanted}, {who} {got}"))
        };
        [
            ("evaluator", self.on_cpu(&shader)),
            ("emitted", self.on_driver(&shader.emit(&Values::new()))),
        ]
        .into_iter()
        .filter_map(differs)
        .collect()
    }

    /// How the text's specialised form and its passes for a target draw otherwise than it does, and how
    /// many passes there are; 0 if it cannot be split.
    pub fn lossless_faults(&self, wgsl: &str, target: &Target) -> (Vec<String>, usize) {
        let shader = Import::default().read(Unit::wgsl(wgsl).unwrap().stages().unwrap()).unwrap();
        let draw = |shading: &Shading, codes: &[Code]| {
            // As a G-buffer, so that nothing is clamped.
            let shading = Shading {
                wiring: Wiring { gbuffer: Some(Default::default()), ..shading.wiring.clone() },
                ..shading.clone()
            };
            let passes = self
                .renderer
                .passes(&shading, codes, SIDE)
                .unwrap_or_else(|(at, error)| panic!("{error}\n{}", codes[at].wgsl));
            self.renderer.written(&passes, (&self.mesh, 0), &[Self::camera()]).unwrap()
        };
        let wanted = draw(&self.shading, &[Code::plain(wgsl)]);
        let ranged = ["material.list[1]", "material.n"].map(str::to_owned).into();
        let constants =
            Constants { values: Some(self.shading.values.clone()), ranged, ..Constants::default() };
        let how = Specializing {
            constants: &constants,
            changes_layout: false,
            price: &|cost| cost.fragment,
        };
        let done = shader.specialized(how, &Specialization::ALL);
        let shading = self.shading.with_layout(&done.layout);
        let special = draw(&shading, &[shading.code(&done.shader, &Sample::blank())]);

        let how = Partitioning { target, algorithm: Algorithm::Mrds, effort: usize::MAX };
        let passes = shader.partition(how, &Values::new()).unwrap_or_default();
        assert!(passes.iter().all(|it| target.excess(it.usage).is_none()));
        let split = (passes.len() > 1).then(|| {
            draw(&self.shading, &Vec::from_iter(passes.iter().map(|it| Code::plain(&it.wgsl))))
        });
        let fault = |(what, seen): (&str, Option<Written>)| {
            let largest = seen?.mismatch(&wanted).largest;
            (largest > 1e-4).then(|| format!("{what} is off by {largest}"))
        };
        (
            [("the specialised text", Some(special)), ("the split", split)]
                .into_iter()
                .filter_map(fault)
                .collect(),
            passes.len(),
        )
    }

    pub fn assert_bodies_agree(
        &self,
        bodies: impl IntoIterator<Item = impl AsRef<str>>,
        tolerance: f32,
    ) {
        let found = Vec::from_iter(
            bodies.into_iter().flat_map(|body| self.disagreements("", body.as_ref(), tolerance)),
        );
        assert!(found.is_empty(), "{}", found.join("\n"));
    }

    pub fn assert_agreement(&self, expressions: &[&str], tolerance: f32) {
        self.assert_bodies_agree(
            expressions.iter().map(|it| format!("return vec4f({it});")),
            tolerance,
        );
    }
}
