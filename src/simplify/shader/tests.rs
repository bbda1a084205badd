use serde_json::json;

use super::*;
use crate::asset::testing::{Gltf, Shape, load, rich_material};
use crate::render::{Drawable, Sampling};
use crate::scene::{Camera, Lens, View};
use crate::shader::{Evaluation, Interface};

const LENS: Lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };

/// A large textured ball and a small plain one.
fn two_balls() -> Scene {
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("large", &Shape::ball(24, 16, 0.1), material);
    gltf.object(
        "small",
        &Shape::ball(12, 8, 0.0),
        json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }),
    );
    gltf.json["nodes"][1] =
        json!({ "mesh": 1, "translation": [1.2, 0, 0], "scale": [-0.4, 0.4, 0.4] });
    Scene::new(load(&gltf)).unwrap()
}

fn probe(scene: &Scene, pixels: f64, price: fn(usize, ShaderCost) -> f64) -> Probe<'_> {
    let elevation = Elevation::new([-90.0, 90.0]).unwrap();
    Probe {
        model: scene.asset.model.clone(),
        framing: LENS.framing(pixels),
        elevation,
        price: Box::new(price),
    }
}

#[test]
fn captured_fragments_face_the_camera_and_are_shared_out_by_coverage() {
    let (scene, renderer) = (two_balls(), Renderer::new().unwrap());
    let probe = &probe(&scene, 64.0, |_, _| 0.0);
    let mut random = Purpose::ShaderChain.random(0);
    let captures =
        capture::capture(&scene, &renderer, &Visibility::new(&renderer.gpu), probe, &mut random)
            .unwrap();
    assert!(
        (0.05..0.16).contains(&captures[1].share)
            && (captures[0].share + captures[1].share - 1.0).abs() < 1e-9
    );
    for (capture, shading) in captures.iter().zip(&scene.shadings) {
        let facing = capture.fragments.iter().filter(|fragment| fragment.front_facing).count();
        assert!(facing > 500 && facing as f64 > 0.995 * capture.fragments.len() as f64);
        let interface = shading.shader.interface();
        let fragments = Fragments::new(&capture.fragments, interface, shading.resources(interface));
        assert!(
            Evaluation::new(&shading.shader, &fragments)
                .colors()
                .flatten()
                .all(|it| it.is_finite().all())
        );
    }
}

#[test]
fn the_ladder_runs_from_the_source_to_constants_and_predicts_what_is_drawn() {
    let (scene, renderer) = (two_balls(), Renderer::new().unwrap());
    let framing = LENS.framing(96.0);
    let price = |material: usize, cost: ShaderCost| {
        [400.0, 100.0][material] * cost.vertex + [4000.0, 500.0][material] * cost.fragment
    };
    let probe = probe(&scene, framing.pixels, price);
    let chain = shader_chain(&scene, &renderer, &[probe], 0, drop).unwrap();
    let ladder = &chain.ladders[0];
    let cost = |choice| {
        chain
            .shaders(choice)
            .enumerate()
            .map(|(material, it)| price(material, it.cost))
            .sum::<f64>()
    };
    assert!(ladder.len() >= 6 && ladder[0].error <= FIRST_RUNG && cost(ladder[0].choice) < cost(0));
    assert!(
        ladder
            .windows(2)
            .all(|it| it[0].error < it[1].error && cost(it[0].choice) > cost(it[1].choice))
    );

    for constant in chain.shaders(ladder[ladder.len() - 1].choice) {
        let interface = Interface::new(&Validated::new(&constant.emitted.wgsl).unwrap()).unwrap();
        assert_eq!(
            (interface.attributes.len(), interface.textures.len(), constant.cost.varyings),
            (1, 0, 0)
        );
    }

    let views = View::lit_all_round(24, &mut Purpose::Verify(0).random(0));
    let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
    let mesh = renderer.upload(&scene.asset.model);
    let pictures = |choice| {
        let programs = scene
            .shadings
            .iter()
            .zip(chain.shaders(choice))
            .map(|(shading, it)| renderer.program(shading, &it.emitted).unwrap());
        renderer.draw(
            Drawable { mesh: &mesh, programs: &programs.collect::<Vec<_>>() },
            &cameras,
            Sampling::Grid(1),
        )
    };
    let source = pictures(0);
    for rung in ladder {
        let differences = renderer.differences(&source, &pictures(rung.choice)).unwrap();
        let drawn = (differences.iter().map(|it| it.mean_square()).sum::<f64>() / 24.0).sqrt();
        // The prediction weights glare and hue, which can raise it sixfold and never lowers it.
        assert!(
            drawn <= 1.2 * rung.error + 5e-4 && drawn >= rung.error / 6.0,
            "{rung:?} draws {drawn}"
        );
    }
}

#[test]
fn no_variant_draws_a_nan_outside_its_triangle() {
    let (scene, renderer) = (two_balls(), Renderer::new().unwrap());
    let (probe, mut random) = (probe(&scene, 48.0, |_, _| 0.0), Purpose::ShaderChain.random(0));
    let capture =
        capture::capture(&scene, &renderer, &Visibility::new(&renderer.gpu), &probe, &mut random)
            .unwrap()
            .remove(0);
    let (shading, interface) = (&scene.shadings[0], scene.shadings[0].shader.interface());
    let fragments = [&capture.fragments[..512], &capture.strays()]
        .map(|it| Fragments::new(it, interface, shading.resources(interface)));
    for variant in
        frontier::frontier(&shading.shader, &fragments, &|cost| cost.fragment + 0.1 * cost.vertex)
    {
        assert!(
            Evaluation::new(&variant.shader, &fragments[1])
                .colors()
                .flatten()
                .all(|it| it.is_nan().none())
        );
    }
}
