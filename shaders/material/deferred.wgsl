// The lighting pass under which a G-buffer is judged: a sky and four point lights.

struct DeferredFrame {
    inverse_view_projection: mat4x4f,
    camera_position: vec3f,
    light_position: vec3f,
    light_intensity: vec3f,
    zenith: vec3f,
    sky: vec3f,
    ground: vec3f,
    viewport: vec2f,
    more_positions: array<vec3f, 3>,
    more_intensities: array<vec3f, 3>,
}

// The last binding that WebGPU allows, which is least likely to be the G-buffer pass's.
@group(0) @binding(999) var<uniform> frame: DeferredFrame;

fn light_surface(place: vec4f, stored: Surface) -> vec4f {
    let device = vec2f(2.0, -2.0) * (place.xy / frame.viewport - 0.5);
    let unprojected = frame.inverse_view_projection * vec4f(device, place.z, 1.0);
    let world_position = unprojected.xyz / unprojected.w;
    let view = normalize(frame.camera_position - world_position);
    // As targets of normalised bytes would hold them.
    let shaded = Surface(
        saturate(stored.base_color),
        normalize(stored.normal),
        saturate(stored.metallic),
        saturate(stored.roughness),
        saturate(stored.occlusion),
        stored.emissive,
    );
    var color = radiance(shaded, world_position, view);
    for (var light = 0; light < 3; light++) {
        let to_light = frame.more_positions[light] - world_position;
        color += point_light(lobes_of(shaded), view, to_light, frame.more_intensities[light]);
    }
    return vec4f(color, 1.0);
}
