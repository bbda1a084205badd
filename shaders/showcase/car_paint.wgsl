// Metallic car paint: two tones, flakes of aluminium, and a clear coat with a faint orange peel.

struct Paint {
    color: vec3f,
    // Flakes in a unit of the mesh's length.
    flake_density: f32,
    // What the colour is multiplied by at a grazing angle.
    flop: vec3f,
    flake_tilt: f32,
    peel_scale: f32,
    peel_strength: f32,
}

@group(2) @binding(0) var<uniform> paint: Paint;
@group(2) @binding(1) var studio: texture_cube<f32>;
@group(2) @binding(2) var smoothly: sampler;

const COAT_F0 = 0.04;
const COAT_SHININESS = 900.0;

// Three numbers from 0 to 1 for a lattice point.
fn hash(cell: vec3i) -> vec3f {
    var bits = bitcast<vec3u>(cell) * vec3u(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);
    bits = vec3u(bits.x ^ bits.y ^ bits.z) * vec3u(0x27d4eb2fu, 0x165667b1u, 0x2c1b3c6du);
    bits = (bits ^ (bits >> vec3u(15u))) * 0x297a2d39u;
    return vec3f(bits >> vec3u(8u)) * (1.0 / 16777216.0);
}

fn lattice_corner(number: i32) -> vec3i {
    return vec3i(number & 1, (number >> 1u) & 1, number >> 2u);
}

struct Flake {
    tilt: vec3f,
    distance: f32,
}

// The nearest of the flakes that are scattered through the paint, one to a cell.
fn nearest_flake(point: vec3f) -> Flake {
    let origin = floor(point - 0.5);
    var nearest = Flake(vec3f(), 9.0);
    for (var number = 0; number < 8; number++) {
        let offset = lattice_corner(number);
        let jitter = hash(vec3i(origin) + offset);
        let away = origin + vec3f(offset) + 0.25 + 0.5 * jitter - point;
        let squared = dot(away, away);
        if squared < nearest.distance {
            nearest = Flake(jitter.yzx * 2.0 - 1.0, squared);
        }
    }
    return nearest;
}

// A smooth random vector, for the ripple that a sprayed coat dries with.
fn ripple(point: vec3f) -> vec3f {
    let origin = floor(point);
    let fade = smoothstep(vec3f(0.0), vec3f(1.0), point - origin);
    var sum = vec3f();
    for (var number = 0; number < 8; number++) {
        let offset = lattice_corner(number);
        let weights = select(1.0 - fade, fade, offset == vec3i(1));
        sum += hash(vec3i(origin) + offset) * (weights.x * weights.y * weights.z);
    }
    return sum * 2.0 - 1.0;
}

fn surface(in: SurfaceInput) -> Surface {
    let facing = saturate(dot(in.normal, in.view));
    let tone = paint.color * mix(paint.flop, vec3f(1.0), facing * facing);

    let flake = nearest_flake(in.position * paint.flake_density);
    let on_flake = 1.0 - smoothstep(0.1, 0.2, flake.distance);

    let coat_normal = normalize(in.normal + paint.peel_strength * ripple(in.position * paint.peel_scale));
    let coat = COAT_F0 + (1.0 - COAT_F0) * pow(1.0 - saturate(dot(coat_normal, in.view)), 5.0);
    let mirrored = textureSample(studio, smoothly, reflect(-in.view, coat_normal)).rgb;
    let to_light = frame.light_position - in.world_position;
    let halfway = normalize(normalize(to_light) + in.view);
    let gleam = pow(saturate(dot(coat_normal, halfway)), COAT_SHININESS) * (COAT_SHININESS + 8.0) / 25.0;
    let reflected = 2.5 * mirrored * frame.sky + gleam * frame.light_intensity / dot(to_light, to_light);

    var out = default_surface(in);
    out.base_color = vec4f(mix(tone, 0.8 * tone + 0.08, on_flake) * (1.0 - coat), 1.0);
    out.normal = normalize(in.normal + paint.flake_tilt * on_flake * flake.tilt);
    out.metallic = mix(0.45, 0.9, on_flake);
    out.roughness = mix(0.5, 0.38, on_flake);
    out.emissive = coat * reflected;
    return out;
}
