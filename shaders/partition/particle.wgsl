// One step of a cloth: each particle is tied to its eight neighbours by damped springs.

struct Cloth {
    gravity: vec3f,
    time_step: f32,
    spacing: vec2f,
    stiffness: f32,
    damping: f32,
}

@group(1) @binding(0) var positions: texture_2d<f32>;
@group(1) @binding(1) var velocities: texture_2d<f32>;
@group(1) @binding(2) var how: sampler;
@group(1) @binding(3) var<uniform> cloth: Cloth;

struct Particle {
    @location(0) position: vec4f,
    @location(1) velocity: vec4f,
}

fn particle(uv: vec2f) -> Particle {
    return Particle(textureSampleLevel(positions, how, uv, 0.0), textureSampleLevel(velocities, how, uv, 0.0));
}

fn spring(own: Particle, uv: vec2f, towards: vec2f) -> vec3f {
    let other = particle(uv + towards * cloth.spacing);
    let span = other.position.xyz - own.position.xyz;
    let apart = sqrt(dot(span, span) + 1e-6);
    let along = span / apart;
    let stretch = cloth.stiffness * (apart - length(towards) * cloth.spacing.x);
    let closing = cloth.damping * dot(other.velocity.xyz - own.velocity.xyz, along);
    // A particle without mass is a hole in the cloth.
    return along * ((stretch + closing) * step(0.01, other.position.w));
}

@fragment
fn fragment(@location(0) uv: vec2f) -> Particle {
    let own = particle(uv);
    var force = cloth.gravity;
    for (var at = 0; at < 9; at++) {
        if at != 4 {
            force += spring(own, uv, vec2f(vec2i(at % 3, at / 3) - 1));
        }
    }
    let velocity = own.velocity.xyz + force * cloth.time_step;
    let position = own.position.xyz + velocity * cloth.time_step;
    return Particle(vec4f(position, own.position.w), vec4f(velocity, 0.0));
}
