use nalgebra::{Matrix4, Point3, Vector3};
use serde_json::json;

use crate::asset::Sphere;
use crate::asset::testing::{Gltf, Shape, load, rich_material};
use crate::render::{Crowd, Drawable, Frame, Renderer, Sampling};
use crate::scene::tests::scene;
use crate::scene::{Scene, Shot};

/// Six copies in a frame that is wider than high: with a draw each, and instanced.
fn frames(renderer: &Renderer, scene: &Scene, size: [u32; 2]) -> [Frame; 2] {
    let field = Sphere { center: Point3::origin(), radius: 4.0 };
    let shot = Shot::new([Point3::new(0.0, 1.0, 5.0), field.center], field, (size, 60.0), 0);
    let camera = |number: f64| {
        let turn = Matrix4::from_euler_angles(number, 2.0 * number, 0.0)
            .append_scaling(0.7 + 0.05 * number);
        shot.camera(turn.append_translation(&Vector3::new(0.9 * number - 2.0, 0.0, -0.6 * number)))
    };
    let cameras = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(camera);
    let (mesh, programs) =
        (&renderer.upload(&scene.asset.model), renderer.source_programs(scene).unwrap());
    [&programs, &renderer.instanced(&programs).unwrap()].map(|programs| {
        renderer.frame(size, &[Crowd { drawable: Drawable { mesh, programs }, cameras: &cameras }])
    })
}

/// Asserts that instancing changes no pixel, and returns the draw calls without it and with it.
#[track_caller]
fn calls(renderer: &Renderer, scene: &Scene) -> [usize; 2] {
    let frames = frames(renderer, scene, [96, 48]);
    let [plain, instanced] =
        frames.each_ref().map(|it| [renderer.picture(it, Sampling::Multisampled)]);
    let difference = renderer.differences(&plain, &instanced).unwrap()[0];
    assert!(difference.covered > 150.0 && difference.mean_square().sqrt() < 1e-3, "{difference:?}");
    frames.each_ref().map(Frame::calls)
}

#[test]
fn a_crowd_of_mirrored_and_blended_parts_takes_a_draw_for_each_part() {
    let (mut gltf, renderer) = (Gltf::default(), Renderer::new().unwrap());
    let material = rich_material(&mut gltf);
    gltf.object("ball", &Shape::ball(12, 8, 0.1), material);
    let glass = json!({ "alphaMode": "BLEND", "pbrMetallicRoughness": { "baseColorFactor": [1, 0, 0, 0.5] } });
    gltf.object("glass", &Shape::ball(8, 4, 0.0), glass);
    gltf.json["nodes"][1]["translation"] = json!([0, 1, 0]);
    gltf.root(json!({ "mesh": 0, "translation": [1, 0, 0], "scale": [-0.5, 1, 1] }));
    let scene = Scene::new(load(&gltf));
    assert_eq!(calls(&renderer, &scene), [18, 3]);

    let ([frame, _], start) = (frames(&renderer, &scene, [96, 48]), std::time::Instant::now());
    let milliseconds = renderer.time(&frame).unwrap();
    assert!(0.0 < milliseconds && milliseconds <= 1e3 * start.elapsed().as_secs_f64());
}

#[test]
fn an_engines_shader_is_instanced_unless_its_fragments_or_its_camera_depend_on_the_object() {
    let renderer = Renderer::new().unwrap();
    let full = |color: &str, roles: &str| {
        let wgsl = format!(
            "struct U {{ camera: mat4x4f, world: mat4x4f, tint: vec4f }}
            @group(0) @binding(0) var<uniform> u: U;
            @vertex fn vs(@location(0) at: vec3f) -> @builtin(position) vec4f {{
                let all = u;
                return all.camera * u.world * vec4f(at, 1.0);
            }}
            @fragment fn fs() -> @location(0) vec4f {{ _ = &u; return {color}; }}"
        );
        let table = format!(
            "shader = 'b.wgsl'\nattributes.0 = 'POSITION'\nroles.camera = 'view_projection'\nuniforms.tint = 0.5\n{roles}"
        );
        calls(&renderer, &scene(&table, &[("b.wgsl", wgsl.as_bytes())]).unwrap())
    };
    assert_eq!(full("u.tint", "roles.world = 'model'"), [6, 1]);
    assert_eq!(full("u.tint * abs(u.world[0])", "roles.world = 'model'"), [6, 6]);
    assert_eq!(full("u.tint", "uniforms.world = [1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1]"), [6, 6]);
}

#[test]
fn deferred_lighting_finds_the_same_points_in_a_wide_frame_as_in_a_square_one() {
    let (renderer, scene) =
        (Renderer::new().unwrap(), scene("pipeline = 'deferred'", &[]).unwrap());
    let [square, wide] = [48, 96].map(|width| {
        let [_, frame] = frames(&renderer, &scene, [width, 48]);
        renderer.picture(&frame, Sampling::Grid(1)).pixels(&renderer.gpu).unwrap()
    });
    let middle = wide.chunks(96).flat_map(|row| &row[24..72]);
    let squares: f32 =
        middle.flatten().zip(square.as_flattened()).map(|(a, b)| (a - b).powi(2)).sum();
    assert!(squares < 1e-3 && square.iter().any(|it| it[0] > 0.5), "{squares}");
}
