// Glazed hexagonal tiles with a crackle, under four point lights. A full shader, as an engine has it.

struct Camera {
    view_projection: mat4x4f,
    position: vec3f,
    ambient: vec3f,
}

struct Light {
    position: vec3f,
    intensity: vec3f,
}

struct Model {
    to_world: mat4x4f,
    normal_matrix: mat3x3f,
}

struct Tiles {
    glazes: array<vec4f, 3>,
    grout: vec3f,
    // Tiles along each texture coordinate.
    count: vec2f,
}

@group(0) @binding(0) var<uniform> camera: Camera;
@group(0) @binding(1) var<uniform> lights: array<Light, 4>;
@group(1) @binding(0) var<uniform> model: Model;
@group(2) @binding(0) var<uniform> tiles: Tiles;

struct Vertex {
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec4f,
    @location(3) uv: vec2f,
}

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) world: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec3f,
    @location(3) uv: vec2f,
}

const PI = 3.14159265;
// From the centre of a hexagon to those of its neighbours in the same row and column.
const PITCH = vec2f(1.0, 1.7320508);

@vertex
fn vs_main(vertex: Vertex) -> Fragment {
    let world = model.to_world * vec4f(vertex.position, 1.0);
    let tangent = (model.to_world * vec4f(vertex.tangent.xyz, 0.0)).xyz;
    return Fragment(camera.view_projection * world, world.xyz, normalize(model.normal_matrix * vertex.normal), normalize(tangent), vertex.uv);
}

fn hash(cell: vec2i) -> vec4f {
    var bits = (bitcast<u32>(cell.x) * 0x9e3779b1u) ^ (bitcast<u32>(cell.y) * 0x85ebca77u);
    bits = (bits ^ (bits >> 15u)) * 0x297a2d39u;
    return unpack4x8unorm((bits ^ (bits >> 13u)) * 0x2c1b3c6du);
}

// Four smooth random numbers from -1 to 1.
fn noise(point: vec2f) -> vec4f {
    let cell = vec2i(floor(point));
    let fade = smoothstep(vec2f(0.0), vec2f(1.0), fract(point));
    let low = mix(hash(cell), hash(cell + vec2i(1, 0)), fade.x);
    let high = mix(hash(cell + vec2i(0, 1)), hash(cell + vec2i(1, 1)), fade.x);
    return mix(low, high, fade.y) * 2.0 - 1.0;
}

// How far a point is from the nearest crack, which runs where two cells' seeds are equally near.
fn from_crack(point: vec2f) -> f32 {
    let cell = vec2i(floor(point));
    var nearest = vec2f(9.0);
    for (var y = -1; y <= 1; y++) {
        for (var x = -1; x <= 1; x++) {
            let away = vec2f(vec2i(x, y)) + hash(cell + vec2i(x, y)).xy - fract(point);
            let squared = dot(away, away);
            nearest = vec2f(min(nearest.x, squared), min(nearest.y, max(nearest.x, squared)));
        }
    }
    return sqrt(nearest.y) - sqrt(nearest.x);
}

struct Point {
    albedo: vec3f,
    normal: vec3f,
    roughness: f32,
}

fn pattern(in: Fragment) -> Point {
    let grid = in.uv * tiles.count * PITCH;
    let even = (floor(grid / PITCH) + 0.5) * PITCH;
    let odd = round(grid / PITCH) * PITCH;
    let centre = select(odd, even, distance(grid, even) < distance(grid, odd));
    let within = grid - centre;
    let rim = 0.5 - max(abs(within.x), dot(abs(within), 0.5 * PITCH));
    let on_tile = smoothstep(0.025, 0.045, rim);
    let own = hash(vec2i(round(2.0 * centre / PITCH)) % vec2i(2.0 * tiles.count));

    var ripple = vec4f();
    for (var octave = 0; octave < 3; octave++) {
        ripple += noise(grid * f32(3 << u32(octave))) / f32(2 << u32(octave));
    }
    let crack = 1.0 - smoothstep(0.0, 0.08, from_crack(grid * 4.0));
    // Bands of one glaze, with a stray tile of the next now and then.
    let band = u32(centre.y * 0.29 + 1.15 * own.x) % 3u;
    let glaze = tiles.glazes[band].rgb * (0.85 + 0.3 * own.y + 0.2 * ripple.z) * (1.0 - 0.35 * crack);

    let bevel = within * (1.0 - smoothstep(0.03, 0.13, rim)) * on_tile;
    let slope = 1.2 * bevel + 0.08 * (own.zw - 0.5) + 0.06 * ripple.xy;
    let normal = normalize(in.normal);
    let bumped = normalize(normal + in.tangent * slope.x + cross(in.tangent, normal) * slope.y);
    return Point(mix(tiles.grout * (1.0 + 0.3 * ripple.w), glaze, on_tile), bumped, mix(0.9, 0.3 + 0.2 * crack, on_tile));
}

// GGX, with Schlick's Fresnel term and Kelemen's visibility.
// lodsmith: substitute matte
fn reflectance(point: Point, light: vec3f, view: vec3f) -> vec3f {
    let halfway = normalize(light + view);
    let n_dot_h = saturate(dot(point.normal, halfway));
    let l_dot_h = saturate(dot(light, halfway));
    let alpha_squared = pow(point.roughness, 4.0);
    let spread = n_dot_h * n_dot_h * (alpha_squared - 1.0) + 1.0;
    let lobe = alpha_squared / (4.0 * PI * spread * spread * max(l_dot_h * l_dot_h, 0.01));
    return mix(point.albedo / PI, vec3f(lobe), 0.04 + 0.96 * pow(1.0 - l_dot_h, 5.0));
}

fn matte(point: Point) -> vec3f {
    return point.albedo * (1.0 / PI);
}

@fragment
fn fs_main(in: Fragment) -> @location(0) vec4f {
    let point = pattern(in);
    let view = normalize(camera.position - in.world);
    var color = point.albedo * camera.ambient * (0.45 + 0.2 * point.normal.y);
    for (var number = 0; number < 4; number++) {
        let to_light = lights[number].position - in.world;
        let light = normalize(to_light);
        let irradiance = lights[number].intensity * saturate(dot(point.normal, light)) / dot(to_light, to_light);
        color += reflectance(point, light, view) * irradiance;
    }
    return vec4f(color, 1.0);
}
