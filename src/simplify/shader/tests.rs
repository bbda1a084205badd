use serde_json::json;

use super::*;
use crate::asset::testing::{Gltf, Shape, load, rich_material};
use crate::render::{Drawable, Sampling};
use crate::scene::{Camera, Code, Lens, SearchMethod, ShaderSearch, View};
use crate::shader::Evaluation;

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
    Scene::new(load(&gltf))
}

fn probe(scene: &Scene, pixels: f64, price: fn(usize, ShaderCost) -> f64) -> Probe<'_> {
    let elevation = Elevation::new([-90.0, 90.0]).unwrap();
    Probe {
        model: scene.asset.model.clone(),
        framing: LENS.framing(pixels),
        elevation,
        parent: 0,
        price: Box::new(price),
    }
}

#[test]
fn captured_fragments_face_the_camera_and_are_shared_out_by_coverage() {
    let (scene, renderer) = (two_balls(), Renderer::new().unwrap());
    let probe = &probe(&scene, 64.0, |_, _| 0.0);
    let mut random = Purpose::ShaderChain(0).random(0);
    let captures = capture::capture(
        &scene,
        &renderer,
        &Visibility::new(&renderer.gpu),
        (&probe.model, probe),
        &mut random,
    )
    .unwrap();
    assert!(
        (0.05..0.16).contains(&captures[1].share)
            && (captures[0].share + captures[1].share - 1.0).abs() < 1e-9
    );
    for ((capture, shading), source) in captures.iter().zip(&scene.shadings).zip(&scene.sources) {
        let facing =
            capture.samples.iter().filter(|sample| sample.fragment.front_facing == 1.0).count();
        assert!(facing > 500 && facing as f64 > 0.995 * capture.samples.len() as f64);
        let shader = source.shader.as_ref().unwrap();
        let fragments = shading.fragments(
            shader.interface(),
            &capture.samples,
            std::slice::from_ref(&shading.values),
        );
        assert!(
            Evaluation::empty(&fragments)
                .colors(shader)
                .as_flattened()
                .iter()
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
    let mut chain = ShaderChain::source(&scene);
    chain
        .grow(
            &scene,
            &renderer,
            &[probe],
            (&Settings::default(), Spacing { error_ratio: 1.6, min_saving: 0.1 }),
            drop,
        )
        .unwrap();
    let ladder = &chain.ladders[0];
    let cost = |choice| {
        chain
            .shaders(choice)
            .enumerate()
            .map(|(material, it)| price(material, it.cost))
            .sum::<f64>()
    };
    assert!(ladder.len() >= 6 && ladder[0].error <= 0.002 && cost(ladder[0].choice) < cost(0));
    assert!(
        ladder
            .windows(2)
            .all(|it| it[0].error < it[1].error && cost(it[0].choice) > cost(it[1].choice))
    );

    for constant in chain.shaders(ladder[ladder.len() - 1].choice) {
        let interface = scene.shadings[0].wiring.interface(&constant.code.wgsl).unwrap();
        assert_eq!(
            (interface.attributes.len(), interface.textures.len(), constant.cost.varyings),
            (1, 0, 0)
        );
    }

    let views = View::lit_all_round(24, &mut Purpose::Verify(0).random(0));
    let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
    let mesh = renderer.upload(&scene.asset.model);
    let pictures = |choice| {
        let programs = renderer
            .programs(scene.shadings.iter().zip(chain.shaders(choice).map(|it| &it.code)))
            .unwrap();
        renderer.draw(Drawable { mesh: &mesh, programs: &programs }, &cameras, Sampling::Grid(1))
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

    // With its parameters built in, a variant draws the same.
    let middle = ladder[ladder.len() / 2].choice;
    let built_in = |it: &ShaderVariant| {
        Code::plain(
            it.shader
                .as_ref()
                .unwrap()
                .with_parameters(&it.code.parameters)
                .emit(&Default::default()),
        )
    };
    let codes = Vec::from_iter(chain.shaders(middle).map(built_in));
    assert!(
        chain.shaders(middle).any(|it| !it.code.parameters.is_empty())
            && codes.iter().all(|it| !it.wgsl.contains("@group(3)"))
    );
    let programs = renderer.programs(scene.shadings.iter().zip(&codes)).unwrap();
    let drawn = renderer.draw(
        Drawable { mesh: &mesh, programs: &programs },
        &cameras[..2],
        Sampling::Grid(1),
    );
    assert!(
        renderer
            .differences(&drawn, &pictures(middle))
            .unwrap()
            .iter()
            .all(|it| it.mean_square() < 1e-7)
    );

    // A search from a parent goes on from its edits.
    let (known, first) = (chain.variants[0].len(), chain.choices[middle][0]);
    let probes = [Probe { parent: middle, ..self::probe(&scene, 24.0, price) }];
    chain
        .grow(
            &scene,
            &renderer,
            &probes,
            (&Settings::default(), Spacing { error_ratio: 1.3, min_saving: 0.03 }),
            drop,
        )
        .unwrap();
    let parent = &chain.variants[0][first];
    let children =
        Vec::from_iter(chain.variants[0][known..].iter().filter(|it| !it.changes.is_empty()));
    let edits = |it: &ShaderVariant| Arc::as_ptr(&it.descent.as_ref().unwrap().edits);
    assert!(!children.is_empty() && children.iter().all(|it| edits(it) == edits(parent)));
    // Renormalising may add a few operations.
    assert!(children.iter().all(|it| price(0, it.cost) <= 1.05 * price(0, parent.cost)));
}

/// The frontier of a scene's first material, at 48 pixels.
fn frontier(scene: &Scene, how: ShaderSearch) -> (Frontier, Capture) {
    let renderer = Renderer::new().unwrap();
    let (probe, mut random) = (probe(scene, 48.0, |_, _| 0.0), Purpose::ShaderChain(0).random(0));
    let mut capture = capture::capture(
        scene,
        &renderer,
        &Visibility::new(&renderer.gpu),
        (&probe.model, &probe),
        &mut random,
    )
    .unwrap()
    .remove(0);
    capture.samples = capture.thinned(1024);
    let (shader, price) = (scene.sources[0].shader.as_ref().unwrap(), |cost: ShaderCost| {
        cost.fragment + 0.1 * cost.vertex
    });
    (
        Frontier::new((shader, None), &scene.shadings[0], &capture, &price, how, None, &mut random),
        capture,
    )
}

/// The least error within a cost.
fn error_within(frontier: &Frontier, cost: f64) -> f64 {
    frontier.variants.iter().find(|it| it.cost <= cost).unwrap().mean_square.sqrt()
}

#[test]
fn no_variant_draws_a_nan_outside_its_triangle() {
    let scene = two_balls();
    let ((frontier, capture), shading) =
        (frontier(&scene, ShaderSearch::default()), &scene.shadings[0]);
    let edits = frontier.edits.as_ref().unwrap();
    for variant in &frontier.variants {
        let shader =
            edits.finish(&edits.build(None, &variant.edits, variant.renormalisation).unwrap());
        let strays = shading.fragments(
            shader.interface(),
            &search::strays(&capture),
            std::slice::from_ref(&shading.values),
        );
        assert!(
            Evaluation::empty(&strays)
                .colors(&shader)
                .into_iter()
                .all(|it| objective::is_not_finite(it).none())
        );
    }
}

#[test]
fn the_cache_and_the_filter_halve_the_work_and_both_methods_find_like_frontiers() {
    let (scene, usual) = (two_balls(), ShaderSearch::default());
    let [greedy, thorough, genetic] = [
        usual,
        ShaderSearch { k1: 100_000, k3: 0.0, ..usual },
        ShaderSearch { method: SearchMethod::Genetic, ..usual },
    ]
    .map(|how| frontier(&scene, how).0);
    assert!(2 * greedy.scored < thorough.scored, "{} against {}", greedy.scored, thorough.scored);
    for share in [0.6, 0.3, 0.1] {
        let [greedy, thorough, genetic] = [&greedy, &thorough, &genetic]
            .map(|it| error_within(it, share * scene.sources[0].cost.fragment));
        assert!(
            greedy < 1.3 * thorough + 0.005 && genetic < 2.0 * greedy + 0.005,
            "{share}: {greedy} {thorough} {genetic}"
        );
    }
}

#[test]
fn noise_that_is_finer_than_a_pixel_goes_before_a_fainter_pattern_that_shows() {
    let shader = "fn surface(in: SurfaceInput) -> Surface {
        var out = default_surface(in);
        out.base_color = vec4f(vec3f(0.5 + 0.3 * sin(997.0 * in.position.x) + 0.1 * cos(6.0 * in.position.y)), 1.0);
        return out;
    }";
    let scene =
        crate::scene::tests::scene("shader = 'a.wgsl'", &[("a.wgsl", shader.as_bytes())]).unwrap();
    let (frontier, _) = frontier(&scene, ShaderSearch::default());
    let (edits, best) = (frontier.edits.as_ref().unwrap(), &frontier.variants[0]);
    let text =
        edits.finish(&edits.build(None, &best.edits, None).unwrap()).emit(&Default::default());
    assert!(!text.contains("sin(") && text.contains("cos("), "{text}");
}

#[test]
fn a_leap_in_cost_gets_a_rung_between_two_steps_of_error() {
    let variant = |(cost, error): (f64, f64)| search::Variant {
        cost,
        mean_square: error * error,
        ..Default::default()
    };
    let variants = [(100.0, 0.0), (10.0, 0.0101), (8.0, 0.012), (7.0, 0.019)].map(variant).into();
    let frontier = Frontier { edits: None, variants, scored: 0 };
    let ladder = ladder::climb(&[frontier], &[1.0], Spacing { error_ratio: 10.0, min_saving: 0.1 });
    assert_eq!(Vec::from_iter(ladder.iter().map(|(picks, _)| picks[0])), [0, 1, 3]);
}

#[test]
fn an_infinite_colour_is_as_unsound_as_a_nan() {
    for (value, is_unsound) in [(f32::NAN, true), (f32::INFINITY, true), (f32::MAX, false)] {
        let color = [0.0, value, 0.0, 1.0].map(crate::shader::Lanes::splat);
        assert_eq!(objective::is_not_finite(color).all(), is_unsound);
    }
}
