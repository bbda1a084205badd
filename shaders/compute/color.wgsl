// The colour space in which images are compared.

// Linear premultiplied colour and coverage to what a display is sent.
fn encode(color: vec4f) -> vec4f {
    let curved = 1.055 * pow(max(color.rgb, vec3f(1e-6)), vec3f(1.0 / 2.4)) - 0.055;
    return vec4f(select(curved, color.rgb * 12.92, color.rgb <= vec3f(0.0031308)), color.a);
}
