// Polished marble: veins of turbulent 3D noise through a clouded stone.

struct Marble {
    stone: vec3f,
    // Noise cells in a unit of the mesh's length.
    scale: f32,
    cloud: vec3f,
    turbulence: f32,
    vein: vec3f,
    octaves: i32,
    gold: vec3f,
}

@group(2) @binding(0) var<uniform> marble: Marble;

// Three numbers from -1 to 1 for a lattice point.
fn hash(cell: vec3i) -> vec3f {
    var bits = bitcast<vec3u>(cell) * vec3u(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);
    bits = vec3u(bits.x ^ bits.y ^ bits.z) * vec3u(0x27d4eb2fu, 0x165667b1u, 0x2c1b3c6du);
    bits = (bits ^ (bits >> vec3u(15u))) * 0x297a2d39u;
    return vec3f(bits >> vec3u(8u)) * (2.0 / 16777216.0) - 1.0;
}

fn corner(cell: vec3i, within: vec3f, offset: vec3i) -> f32 {
    return dot(hash(cell + offset), within - vec3f(offset));
}

// Gradient noise, from about -1 to 1.
// lodsmith: substitute silence
fn noise(point: vec3f) -> f32 {
    let origin = floor(point);
    let cell = vec3i(origin);
    let within = point - origin;
    let fade = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    var faces: array<f32, 2>;
    for (var z = 0; z < 2; z++) {
        let low = mix(corner(cell, within, vec3i(0, 0, z)), corner(cell, within, vec3i(1, 0, z)), fade.x);
        let high = mix(corner(cell, within, vec3i(0, 1, z)), corner(cell, within, vec3i(1, 1, z)), fade.x);
        faces[z] = mix(low, high, fade.y);
    }
    return 1.5 * mix(faces[0], faces[1], fade.z);
}

fn silence() -> f32 {
    return 0.0;
}

fn fractal(start: vec3f, octaves: i32) -> f32 {
    var point = start;
    var weight = 0.5;
    var sum = 0.0;
    for (var octave = 0; octave < octaves; octave++) {
        sum += weight * noise(point);
        point = point.yzx * 2.07 + 5.3;
        weight *= 0.5;
    }
    return sum;
}

// 1 on a vein and 0 between two.
fn veins(phase: f32, width: f32) -> f32 {
    return 1.0 - smoothstep(0.0, width, abs(sin(phase)));
}

fn surface(in: SurfaceInput) -> Surface {
    let point = in.position * marble.scale;
    let swirl = fractal(point, marble.octaves);
    let clouds = fractal(point * 1.7 + 11.0, 4);
    let broad = veins(dot(point, vec3f(1.1, 1.6, 0.6)) + marble.turbulence * swirl, 0.5);
    let hairline = veins(dot(point, vec3f(-2.3, 0.9, 1.9)) + 2.0 * marble.turbulence * clouds, 0.12);
    let crystals = noise(point * 41.0);

    var color = mix(marble.stone, marble.cloud, smoothstep(-0.15, 0.45, clouds));
    color = mix(color, marble.vein, 0.9 * broad * broad);
    color = mix(color, marble.gold, 0.7 * hairline);

    var out = default_surface(in);
    out.base_color = vec4f(color * (1.0 + 0.08 * crystals), 1.0);
    out.roughness = 0.28 + 0.15 * broad + 0.06 * crystals;
    return out;
}
