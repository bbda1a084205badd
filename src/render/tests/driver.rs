//! The CPU evaluator and the emitter, each against the driver running the author's own text.

use std::collections::BTreeMap;
use std::sync::Arc;

use wgpu::{BufferUsages, TextureUsages};

use crate::asset::testing::{Gltf, load, square};
use crate::asset::{Filter, Map, MapKind, Sampler, Texture, Vertex, Wrap};
use crate::render::pass::{DEPTH_FORMAT, begin_pass};
use crate::render::{Picture, Renderer};
use crate::scene::{Camera, Shading, View};
use crate::shader::{Emitted, Evaluation, FUNCTIONS, Fragment, Fragments, Shader, UniformWords};

const SIDE: u32 = 16;
/// Relative to the value, or to 1 if it is smaller.
const ARITHMETIC: f32 = 2e-5;
/// Vulkan allows 2⁻¹¹ for a sine, and more for its inverse.
const TRANSCENDENTAL: f32 = 5e-4;
/// Drivers filter with 8-bit weights.
const FILTERED: f32 = 3.0 / 255.0;

/// `a` and `b` range over both signs, `p` is positive, `f` lies within ±1; `i`, `j`, `u` and `v`
/// are integers.
const TEMPLATE: &str = "
    struct Material { m: mat3x3f, n: mat2x4f, list: array<vec4f, 3>, count: i32 }
    @group(2) @binding(0) var<uniform> material: Material;
    @group(2) @binding(1) var map: texture_2d<f32>;
    @group(2) @binding(2) var how: sampler;
    struct Varyings { @builtin(position) clip: vec4f, @location(0) a: vec4f, @location(1) b: vec4f, @location(2) uv: vec2f }
    struct Pair { low: f32, high: vec2f }
    const WEIGHTS = array(0.5, 0.25, 2.0);
    var<private> calls = 1.0;
    fn first_above(x: vec4f, limit: f32) -> f32 {
        calls += 1.0;
        for (var at = 0; at < 4; at++) { if x[at] > limit { return f32(at); } }
        return -1.0;
    }
    fn double(x: ptr<function, vec4f>) { (*x).y *= 2.0; }
    @vertex fn vertex(@location(0) at: vec3f, @location(2) a: vec4f, @location(5) b: vec4f, @location(3) uv: vec2f) -> Varyings {
        return Varyings(vec4f(at, 1.0), a, b * 0.5, uv);
    }
    @fragment fn fragment(in: Varyings, @builtin(front_facing) front: bool) -> @location(0) vec4f {
        let a = in.a; let b = in.b; let p = abs(a) + 0.3; let f = a / 4.0; let uv = in.uv;
        let i = vec4i(a * 7.0); let j = vec4i(b * 3.0); let u = vec4u(p * 9.0); let v = vec4u(abs(b) * 3.0);
        BODY
    }";

const ARITHMETIC_CASES: &[&str] = &[
    "a + b",
    "a - b",
    "a * b",
    "a / p",
    "a % p",
    "-a",
    "a.x + b",
    "b - a.y",
    "a * b.z",
    "2.0 / p",
    "a - (b - p)",
    "a / (p * p)",
    "a < b",
    "a <= b",
    "a > b",
    "a >= b",
    "floor(a) == floor(b)",
    "floor(a) != floor(b)",
    "i + j",
    "i - j",
    "i * j",
    "i / j",
    "u / v",
    "u % v",
    "abs(i) % abs(j)",
    "-i",
    "~i",
    "i & j",
    "i | j",
    "i ^ j",
    "i << v",
    "i >> v",
    "u >> v",
    "i < j",
    "i <= j",
    "i > j",
    "i >= j",
    "i == j",
    "i != j",
    "u - v < u",
    "i == vec4i(-2147483648)",
    "!(a < b)",
    "(a < b) & (b < p)",
    "(a < b) | (b > p)",
    "f32(a.x < b.x && a.y < b.y)",
    "f32(a.x < b.x || a.y < b.y)",
    "(a < b) == (p < b)",
    "f32(all(a < p - 1.0))",
    "f32(any(a > b + 3.0))",
    "f32(front)",
    "select(a, b, a < b)",
    "select(a, b, a.x < b.y)",
    "select(i, j, vec4((a.x < b.x), a.y > b.y, true, false))",
    "a.wzyx",
    "a.xxyy",
    "vec4f(a.xy, b.z, 1.0)",
    "vec4f(b.w)",
    "vec4<bool>(i)",
    "vec4<bool>(trunc(a))",
    "vec4i(a < b)",
    "vec4i(vec4u(i))",
    "bitcast<vec4u>(p) >> vec4u(23u)",
    "bitcast<vec4f>(u << vec4u(20u) | vec4u(0x3c000000u))",
    "vec4f(material.m * a.xyz, 0.0)",
    "vec4f(a.xyz * material.m, 0.0)",
    "material.n * a.xy",
    "(a * material.n).xyxy",
    "(material.m * mat3x3f(a.xyz, b.xyz, p.xyz))[1].xyzz",
    "(material.n * a.x + material.n - mat2x4f(a, b))[1]",
    "(2.0 * mat2x4f(a, b) * mat3x2f(a.xy, b.xy, p.zw))[2]",
    "transpose(mat2x4f(a, b))[2].xyxy",
    "determinant(mat2x2f(a.xy, b.xy))",
    "determinant(mat3x3f(a.xyz, b.xyz, p.xyz))",
    "determinant(mat4x4f(f, b, f.wzyx, b.yxwz * f))",
    "abs(a)",
    "abs(i)",
    "sign(trunc(a))",
    "sign(i)",
    "min(a, b)",
    "max(a, b)",
    "min(i, j)",
    "max(u, v)",
    "clamp(a, -p.yxwz, p.zwxy)",
    "clamp(i, vec4i(-3), vec4i(5))",
    "saturate(a)",
    "ceil(a)",
    "floor(a)",
    "round(a)",
    "round(floor(a) + 0.5)",
    "trunc(a)",
    "fract(a)",
    "radians(a)",
    "degrees(f / 60.0)",
    "sqrt(p)",
    "inverseSqrt(p)",
    "step(a, b)",
    "smoothstep(-p, p + 1.0, b)",
    "mix(a, b, f)",
    "mix(a, b, f.x)",
    "fma(a, b, p)",
    "dot(a, b)",
    "f32(dot(i, j))",
    "length(a)",
    "length(a.x)",
    "distance(a, b)",
    "normalize(a)",
    "cross(a.xyz, b.xyz).xyzz",
    "reflect(a, normalize(b))",
    "refract(normalize(a), normalize(b), 1.2)",
    "faceForward(p, a, b)",
    "countOneBits(i)",
    "countLeadingZeros(u)",
    "countTrailingZeros(i)",
    "reverseBits(u) >> vec4u(24u)",
    "dpdx(a)",
    "dpdy(a * 3.0 + b)",
    "fwidth(b)",
    "dpdxFine(a) + dpdyCoarse(b)",
    "material.list[v.x % 3u] * f32(material.count)",
    "a[v.y % 4u] * WEIGHTS[u.x % 3u]",
    "vec4f(first_above(a, b.x), first_above(b, 0.5), calls, 0.0)",
];

const TRANSCENDENTAL_CASES: &[&str] = &[
    "sin(a)",
    "cos(a)",
    "tan(f)",
    "asin(f)",
    "acos(f)",
    "atan(a)",
    "atan2(a, b)",
    "sinh(a)",
    "cosh(a)",
    "tanh(a)",
    "asinh(a)",
    "acosh(p + 1.0)",
    "atanh(f)",
    "exp(a)",
    "exp2(a)",
    "log(p)",
    "log2(p)",
    "pow(p, b)",
    "pow(max(a, vec4f()), p)",
];

const STATEMENT_CASES: &[&str] = &[
    "var x = a; if a.x > 0.0 { x = b; } else if a.y > 0.0 { x.z = 7.0; } return x;",
    "if a.x > b.x { if a.y > 0.0 { return a; } } else { return p; } return b;",
    "var x = a; switch j.x { case 0, 1: { x = b; } case -1: { if a.y > 0.0 { break; } x = p; } default: { x *= 2.0; } } return x;",
    "var x = vec4f(); for (var n = 0; n < 6; n++) { if a.x > f32(n) { continue; } if b.y > f32(n) * 0.5 { break; } x += b; } return x;",
    "var x = a; var n = 0; loop { x *= 0.5; continuing { n++; break if n == 3; } } return x;",
    "var x = a; double(&x); x[v.x % 4u] = 9.0; return x;",
    "var pairs = array(Pair(a.x, a.yz), Pair(b.x, b.yz)); pairs[u.x % 2u].high.y = 5.0; return vec4f(pairs[0].high, pairs[1].high);",
    "var m = mat2x4f(a, b); if a.x > 0.0 { m = material.n; } return m[v.x % 2u];",
    "if a.x > 0.0 { if b.y < 0.5 { discard; } } return a;",
];

struct Bench {
    renderer: Renderer,
    shading: Shading,
    corners: [Vertex; 3],
}

impl Bench {
    fn new(sampler: Sampler, srgb: bool) -> Self {
        let mut gltf = Gltf::default();
        gltf.object("square", &square(1), serde_json::json!({ "doubleSided": true }));
        let mut shading = Shading::gltf(&load(&gltf).materials[0]).unwrap();
        let numbers = |count: usize, seed: f32| {
            (0..count).map(|at| (seed + 1.7 * (at * at) as f32).sin()).collect()
        };
        shading.values = [("m", 9), ("n", 8), ("list[0]", 4), ("list[1]", 4), ("list[2]", 4)]
            .into_iter()
            .enumerate()
            .map(|(seed, (name, count))| (format!("material.{name}"), numbers(count, seed as f32)))
            .chain([("material.count".to_owned(), vec![-3.0])])
            .collect();
        let image = image::RgbaImage::from_fn(16, 8, |x, y| {
            image::Rgba([x * 16, y * 32, x * y * 37 % 256, (x + y) % 2 * 255].map(|it| it as u8))
        });
        let texture = Arc::new(Texture::new(image, srgb));
        let map = Map {
            kind: MapKind::BaseColor,
            index: 0,
            texture,
            sampler,
            uv_set: 0,
            transform: None,
        };
        shading.maps = BTreeMap::from(["map", "how"].map(|name| (name.to_owned(), map.clone())));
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
        Self { renderer: Renderer::new().unwrap(), shading, corners }
    }

    fn on_driver(&self, wgsl: &str) -> Vec<[f32; 4]> {
        let gpu = &self.renderer.gpu;
        let shader = Emitted { wgsl: wgsl.to_owned(), parameters: BTreeMap::new() };
        let program = self
            .renderer
            .program(&self.shading, &shader)
            .unwrap_or_else(|error| panic!("{error}\n{wgsl}"));
        let color = gpu.target(
            SIDE,
            Picture::FORMAT,
            1,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        );
        let depth = gpu.target(SIDE, DEPTH_FORMAT, 1, TextureUsages::RENDER_ATTACHMENT);
        let [frame, object] = self
            .renderer
            .view_groups(&Camera::new(&View::portrait(), super::LENS.framing(16.0)), []);
        let vertices = gpu.buffer(&self.corners, BufferUsages::VERTEX);
        gpu.submit(|encoder| {
            let mut pass = begin_pass(encoder, &color, &depth);
            program.bind(gpu, &mut pass, color.texture(), false);
            pass.set_bind_group(0, &frame, &[]);
            pass.set_bind_group(1, &object, &[0]);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.draw(0..3, 0..1);
        });
        gpu.read_texture(&color).unwrap()
    }

    fn on_cpu(&self, shader: &Shader) -> Vec<[f32; 4]> {
        let interface = shader.interface();
        let uniforms = Arc::new(UniformWords::from([(
            (2, 0),
            interface.blocks[0].pack(&self.shading.values),
        )]));
        let fragment = |pixel: u32| Fragment {
            corners: self.corners,
            weights: [[0, 0], [1, 0], [0, 1]].map(|[x, y]| {
                [pixel % SIDE + x, pixel / SIDE + y].map(|it| (it as f32 + 0.5) / (2 * SIDE) as f32)
            }),
            // The corners run clockwise.
            front_facing: false,
            uniforms: uniforms.clone(),
        };
        let fragments: Vec<Fragment> = (0..SIDE * SIDE).map(fragment).collect();
        let fragments = Fragments::new(&fragments, interface, self.shading.resources(interface));
        let evaluation = Evaluation::new(shader, &fragments);
        evaluation
            .colors()
            .flat_map(|block| (0..8).map(move |lane| block.map(|it| it.to_array()[lane])))
            .collect()
    }

    /// The bodies for which the evaluator, or the driver on the emitted text, gives another image.
    fn disagreements(
        &self,
        bodies: impl IntoIterator<Item = String>,
        tolerance: f32,
    ) -> Vec<String> {
        let mut found = Vec::new();
        for body in bodies {
            let wgsl = TEMPLATE.replace("BODY", &body);
            let shader = Shader::import(&wgsl, &BTreeMap::new())
                .unwrap_or_else(|error| panic!("{body}: {error}"));
            let wanted = self.on_driver(&wgsl);
            for (who, got) in [
                ("evaluator", self.on_cpu(&shader)),
                ("emitted", self.on_driver(&shader.emit().wgsl)),
            ] {
                let close = |(wanted, got): &(&f32, &f32)| {
                    (*wanted - *got).abs() <= tolerance * wanted.abs().max(1.0)
                };
                if let Some((wanted, got)) =
                    wanted.as_flattened().iter().zip(got.as_flattened()).find(|pair| !close(pair))
                {
                    found.push(format!("{body}: driver {wanted}, {who} {got}"));
                }
            }
        }
        found
    }

    fn assert_agreement(&self, expressions: &[&str], tolerance: f32) {
        let found = self
            .disagreements(expressions.iter().map(|it| format!("return vec4f({it});")), tolerance);
        assert!(found.is_empty(), "{}", found.join("\n"));
    }
}

#[test]
fn every_function_of_the_graph_has_a_case() {
    for (_, name) in FUNCTIONS {
        let called =
            |case: &&str| case.split(|it: char| !it.is_alphanumeric()).any(|word| word == *name);
        assert!(
            ARITHMETIC_CASES.iter().chain(TRANSCENDENTAL_CASES).any(called),
            "{name} is not tested"
        );
    }
}

#[test]
fn arithmetic_agrees_with_the_driver() {
    Bench::new(Sampler::default(), false).assert_agreement(ARITHMETIC_CASES, ARITHMETIC);
}

#[test]
fn transcendental_functions_agree_with_the_driver() {
    Bench::new(Sampler::default(), false).assert_agreement(TRANSCENDENTAL_CASES, TRANSCENDENTAL);
}

#[test]
fn control_flow_agrees_with_the_driver() {
    let found = Bench::new(Sampler::default(), false)
        .disagreements(STATEMENT_CASES.iter().map(|&it| it.to_owned()), ARITHMETIC);
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn sampling_agrees_with_the_driver() {
    use Filter::{Linear, Nearest};
    // Scales are powers of two, where the drivers' approximate logarithms are exact.
    let cases = [
        "textureSample(map, how, uv * 0.25)",
        "textureSample(map, how, uv * 4.0)",
        "textureSampleBias(map, how, uv * 2.0, 1.0)",
        "textureSampleLevel(map, how, uv * 3.0, 1.25)",
        "textureSampleLevel(map, how, uv * 3.0, 9.0)",
        "textureSampleGrad(map, how, uv * 3.0, vec2f(0.125, 0.0), vec2f(0.0, 0.125))",
    ];
    let samplers = [
        (Sampler::default(), true),
        (
            Sampler {
                wrap: [Wrap::Mirror, Wrap::Clamp],
                mipmap: Some(Nearest),
                ..Sampler::default()
            },
            false,
        ),
        (
            Sampler {
                magnify: Nearest,
                minify: Linear,
                mipmap: None,
                wrap: [Wrap::Clamp, Wrap::Mirror],
            },
            false,
        ),
        (Sampler { minify: Nearest, ..Sampler::default() }, false),
    ];
    for (sampler, srgb) in samplers {
        Bench::new(sampler, srgb).assert_agreement(&cases, FILTERED);
    }
}
