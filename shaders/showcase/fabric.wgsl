// Worn upholstery, in layers: a plain weave, a printed pattern, patches that have rubbed pale,
// stains, and a stitched seam.

struct Fabric {
    warp_color: vec3f,
    // Threads across the texture coordinates' unit square.
    threads: f32,
    weft_color: vec3f,
    wear: f32,
    stain_color: vec3f,
    print_repeats: f32,
    stitch_color: vec3f,
    crease_depth: f32,
}

@group(2) @binding(0) var<uniform> fabric: Fabric;
// Two inks, one to a layer, with their cover in alpha.
@group(2) @binding(1) var inks: texture_2d_array<f32>;
@group(2) @binding(2) var smoothly: sampler;

const TAU = 6.2831853;

fn hash(cell: vec2i) -> f32 {
    var bits = (bitcast<u32>(cell.x) * 0x9e3779b1u) ^ (bitcast<u32>(cell.y) * 0x85ebca77u);
    bits = (bits ^ (bits >> 15u)) * 0x297a2d39u;
    return f32((bits ^ (bits >> 13u)) & 0xffffu) / 65535.0;
}

// Value noise from -1 to 1, and its slope along each axis.
fn noise(point: vec2f) -> vec3f {
    let origin = floor(point);
    let cell = vec2i(origin);
    let within = point - origin;
    let fade = within * within * (3.0 - 2.0 * within);
    let a = hash(cell);
    let across = hash(cell + vec2i(1, 0)) - a;
    let down = hash(cell + vec2i(0, 1)) - a;
    let twist = hash(cell + vec2i(1, 1)) - a - across - down;
    let slope = 6.0 * within * (1.0 - within) * (vec2f(across, down) + twist * fade.yx);
    return vec3f(2.0 * (a + across * fade.x + down * fade.y + twist * fade.x * fade.y) - 1.0, 2.0 * slope);
}

fn fractal(start: vec2f, octaves: i32) -> vec3f {
    var sum = vec3f();
    var frequency = 1.0;
    for (var octave = 0; octave < octaves; octave++) {
        sum += noise(start * frequency + 17.0 * f32(octave)) * (0.5 / frequency);
        frequency *= 2.0;
    }
    return sum;
}

struct Layer {
    color: vec3f,
    slope: vec2f,
    roughness: f32,
    occlusion: f32,
}

fn weave(uv: vec2f) -> Layer {
    let grid = uv * fabric.threads;
    let thread = vec2i(floor(grid));
    let within = fract(grid) * 2.0 - 1.0;
    let warp_on_top = ((thread.x + thread.y) & 1) == 0;
    // Each thread is a little thicker and thinner along its length.
    let slub = select(noise(vec2f(grid.x * 0.1, f32(thread.y))).x, noise(vec2f(f32(thread.x), grid.y * 0.1)).x, warp_on_top);
    let across = select(within.y, within.x, warp_on_top);
    let crown = 1.0 - across * across;
    let color = select(fabric.weft_color, fabric.warp_color, warp_on_top) * (1.0 + 0.25 * slub);
    let slope = select(vec2f(0.3, 1.0), vec2f(1.0, 0.3), warp_on_top) * within * -0.5;
    // Threads that are finer than a pixel fade to their mean.
    let seen = saturate(1.5 - length(fwidth(grid)));
    let mean = 0.5 * (fabric.weft_color + fabric.warp_color);
    return Layer(mix(mean, color, seen), slope * seen, 0.8, mix(0.6, 1.0, mix(0.67, crown, seen)));
}

fn print_on(layer: ptr<function, Layer>, uv: vec2f, faded: f32) {
    for (var number = 0; number < 2; number++) {
        let ink = textureSample(inks, smoothly, uv * fabric.print_repeats, number);
        let cover = ink.a * (0.9 - 0.6 * faded);
        (*layer).color = mix((*layer).color, ink.rgb, cover);
        (*layer).roughness -= 0.1 * cover;
    }
}

fn stitch_on(layer: ptr<function, Layer>, uv: vec2f) {
    let from_rim = min(uv, 1.0 - uv);
    let along = select(uv.x, uv.y, from_rim.x < from_rim.y);
    let from_seam = min(from_rim.x, from_rim.y) - 0.06;
    let stitch = (1.0 - smoothstep(0.002, 0.005, abs(from_seam))) * smoothstep(-0.5, -0.1, sin(40.0 * TAU * along));
    let pucker = exp(-900.0 * from_seam * from_seam);
    (*layer).color = mix((*layer).color, fabric.stitch_color, stitch);
    (*layer).occlusion *= 1.0 - 0.45 * pucker * (1.0 - stitch);
}

fn surface(in: SurfaceInput) -> Surface {
    let rubbing = fractal(in.uv * 5.0, 5).x + 0.5 - 1.6 * distance(in.uv, vec2f(0.5));
    let worn = fabric.wear * smoothstep(-0.2, 0.5, rubbing);
    let stained = smoothstep(0.25, 0.4, fractal(in.uv * 3.0 + 40.0, 5).x);
    let creases = fractal(in.uv * vec2f(4.0, 11.0) + 80.0, 3).yz;

    var layer = weave(in.uv);
    print_on(&layer, in.uv, worn);
    layer.color = mix(layer.color, 0.6 * layer.color + 0.25, worn);
    layer.color *= mix(vec3f(1.0), fabric.stain_color, stained);
    stitch_on(&layer, in.uv);

    let slope = layer.slope * (1.0 - 0.6 * worn) + creases * fabric.crease_depth;
    let bitangent = cross(in.normal, in.tangent.xyz) * in.tangent.w;
    let fuzz = pow(1.0 - saturate(dot(in.normal, in.view)), 3.0);

    var out = default_surface(in);
    out.base_color = vec4f(layer.color * (1.0 + 0.8 * fuzz), 1.0);
    out.normal = normalize(in.normal - in.tangent.xyz * slope.x + bitangent * slope.y);
    out.roughness = layer.roughness + 0.15 * worn - 0.2 * stained;
    out.occlusion = layer.occlusion;
    return out;
}
