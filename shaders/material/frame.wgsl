// The camera, one point light and a sky.

struct Frame {
    view_projection: mat4x4f,
    camera_position: vec3f,
    light_position: vec3f,
    // Colour times candela, as in KHR_lights_punctual.
    light_intensity: vec3f,
    // The environment: one radiance above the horizon and one below.
    zenith: vec3f,
    sky: vec3f,
    ground: vec3f,
}

@group(0) @binding(0) var<uniform> frame: Frame;
