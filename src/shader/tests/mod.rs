mod emit;
mod import;
mod partition;
mod rules;
mod specialize;

use super::*;

/// A shader with the given statements in its two stages, and `helpers` on its first line.
fn module(helpers: &str, vertex: &str, fragment: &str) -> String {
    format!(
        "{helpers}
         struct Material {{ tint: vec4f, @size(32) gain: f32, scales: array<vec4f, 2> }}
         @group(2) @binding(0) var<uniform> material: Material;
         @group(2) @binding(1) var pattern: texture_2d<f32>;
         @group(2) @binding(2) var smoothly: sampler;
         struct Varyings {{ @builtin(position) clip: vec4f, @location(0) uv: vec2f, @location(1) glow: vec4f }}
         @vertex fn vertex(@location(0) position: vec3f, @location(3) uv: vec2f, @location(5) color: vec4f) -> Varyings {{
             var out = Varyings(vec4f(position, 1.0), uv, color);
             {vertex}
             return out;
         }}
         @fragment fn fragment(in: Varyings) -> @location(0) vec4f {{ {fragment} }}"
    )
}

fn read(wgsl: &str, import: &Import) -> Result<Shader> {
    import.read(Unit::parse(Language::Wgsl, &[("own.wgsl", wgsl)])?.stages()?)
}

fn import(vertex: &str, fragment: &str) -> Shader {
    read(&module("", vertex, fragment), &Import::default()).unwrap()
}

fn text(shader: &Shader) -> String {
    shader.emit(&Values::new())
}

fn returned(shader: &Shader) -> String {
    text(shader).rsplit("return ").next().unwrap().split(';').next().unwrap().to_owned()
}

fn interface(wgsl: &str) -> Interface {
    Interface::new(Unit::wgsl(wgsl).unwrap().stages().unwrap(), None).unwrap()
}
