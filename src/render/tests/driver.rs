//! The CPU evaluator and the emitter, each against the driver running the author's own text.

use super::bench::{ARITHMETIC, Bench};
use crate::asset::{Filter, Sampler, Wrap};
use crate::shader::FUNCTIONS;

/// Vulkan allows 2⁻¹¹ for a sine, and more for its inverse.
const TRANSCENDENTAL: f32 = 5e-4;
/// Drivers filter with 8-bit weights.
const FILTERED: f32 = 3.0 / 255.0;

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
    "vec4i(sign(a) * 1e10) & vec4i(255)",
    "vec4u(sign(p) * 1e10) & vec4u(255)",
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
    "firstLeadingBit(i)",
    "firstLeadingBit(u - v)",
    "firstTrailingBit(i)",
    "extractBits(i, v.x, v.y)",
    "extractBits(u * 77u, 2u, 5u)",
    "insertBits(u, v, 3u, v.z)",
    "ldexp(a, j)",
    "frexp(a).fract",
    "frexp(b).exp",
    "modf(a).fract + 3.0 * modf(b).whole",
    "quantizeToF16(floor(a * 64.0) / 64.0)",
    "unpack4x8snorm(pack4x8snorm(floor(f * 99.0) / 127.0))",
    "unpack4x8unorm(pack4x8unorm(floor(a * 99.0) / 255.0))",
    "unpack2x16snorm(pack2x16snorm(floor(a.xy * 99.0) / 32767.0)).xyxy * 999.0",
    "unpack2x16unorm(pack2x16unorm(floor(a.xy * 99.0) / 65535.0)).xyxy * 999.0",
    "unpack2x16float(pack2x16float(floor(a.xy * 8.0))).xyxy",
    "unpack4xI8(pack4xI8(i * 9))",
    "unpack4xU8(pack4xU8(u * 9u))",
    "unpack4xI8(pack4xI8Clamp(i * 9))",
    "unpack4xU8(pack4xU8Clamp(u * 9u))",
    "f32(dot4I8Packed(pack4xI8(i), pack4xI8(j))) + f32(dot4U8Packed(u.x * 999u, v.y * 777u))",
    "in.clip",
    "in.flat",
    "in.screen",
    "f32(in.corner)",
    "lights[u.x % arrayLength(&lights)].high.xyxy",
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
    "var zero = 0; var many = 40u; return vec4f(f32(i.x / zero), f32(i.y % zero), f32(u.x >> many), 0.0);",
    "var x = p.x; var n = 0.0; while x < 9.0 { x *= 1.5; n += 1.0; } return vec4f(x, n, 0.0, 1.0);",
    "var x = a; var y = b; for (var n = 0u; n < u.x; n++) { let t = x; x = y; y = t + WEIGHTS[n % 3u]; } return x - y;",
    "for (var n = 0u; n < u.x; n++) { for (var m = 0u; m < v.y; m++) { if n * m > 9u { return a * f32(n); } } } return b;",
    "var x = a; if a.y > 0.0 { loop { x.x -= a.y + 0.3; if x.x < -3.0 { break; } if x.x > 2.0 { discard; } } } return x;",
    "var x = vec4f(); for (var n = 0; n < -material.count; n++) { x += dpdx(a * f32(n)) + material.list[n]; } return x;",
    "var x = 0.0; for (var n = 0; n < 300; n++) { x += a.x * 0.25; } return vec4f(x);",
    "var all: array<f32, 5>; for (var n = 0u; n < u.y; n++) { all[n % 5u] += b.x; } return vec4f(all[v.x % 5u], all[0], all[4], 1.0);",
    "var x = a; var y = b; if a.x > 0.0 { x = normalize(a * b) / p; y = x * p; } x += y; if a.x > 0.0 { y = normalize(x) / p; } return x + y;",
];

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
    Bench::new(Sampler::default(), false).assert_bodies_agree(STATEMENT_CASES, ARITHMETIC);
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

#[test]
fn every_kind_of_texture_agrees_with_the_driver() {
    let cases = [
        "textureSample(map, how, uv * 0.25, vec2i(3, -2))",
        "textureSampleBaseClampToEdge(map, how, uv * 3.0 - 1.0)",
        "textureGather(1, map, how, uv * 0.25, vec2i(1, 0))",
        "textureLoad(map, u.xy % 4u, v.x % 2u)",
        "textureDimensions(map, 1).xyxy + textureNumLevels(map) + textureNumLayers(layers)",
        "textureSample(layers, how, uv * 4.0, j.x)",
        "textureSampleGrad(layers, how, uv, 2u, vec2f(0.25, 0.0), vec2f(0.0, 0.25), vec2i(1))",
        "textureLoad(layers, u.xy % 8u, v.x % 6u, 0)",
        "textureSample(volume, how, vec3f(uv, a.x))",
        "textureSampleLevel(volume, how, f.xyz, 0.0, vec3i(1, 2, -1))",
        "textureLoad(volume, u.xyz % 6u, 0) + vec4f(textureDimensions(volume).xyzz)",
        // Away from the seams, across which only the driver filters.
        "textureSampleLevel(cube, how, vec3f(sign(a.x), f.yz * 0.5), 0.0)",
        "textureSampleLevel(cube, how, vec3f(f.y * 0.5, sign(a.x), f.z * 0.5), 0.0)",
        "textureSample(cube, how, vec3f(f.yz * 0.5, -1.0))",
        "textureSample(line, how, uv.x)",
        "textureLoad(bytes, u.xy % 8u, 0)",
        "textureSample(depths, how, uv * 0.25) + textureSampleLevel(depths, how, uv, 1i)",
        "textureSampleCompare(depths, compare, uv * 0.25, 0.1)",
        "textureSampleCompareLevel(depths, compare, uv, 0.4)",
        "textureGatherCompare(depths, compare, uv * 0.25, 0.1)",
    ];
    Bench::new(Sampler::default(), false).assert_agreement(&cases, FILTERED);
}

#[test]
fn a_loop_may_depend_on_any_of_many_uniform_blocks() {
    let blocks = String::from_iter(
        (0..6).map(|at| format!("@group(0) @binding({}) var<uniform> block_{at}: vec4i;", 9 + at)),
    );
    let all = Vec::from_iter((0..6).map(|at| format!("block_{at}.y"))).join(" + ");
    // The driver looks for uniforms to inline only in long shaders.
    let filler = "sum += 0.01 * sin(sum.yzwx);".repeat(30);
    let bench = Bench::new(Sampler::default(), false);
    for at in 0..6 {
        let body = format!(
            "var sum = a + f32({all}); var n = -2;
            loop {{
                let again = n <= block_{at}.x;
                sum = select(sum, sum + b, again); n = select(n, n + 1, again);
                if !again {{ break; }}
            }}
            {filler} return sum;"
        );
        assert_eq!(bench.disagreements(&blocks, &body, 1e-4), [""; 0]);
    }
}
