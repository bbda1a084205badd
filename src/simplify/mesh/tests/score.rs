//! The compute shaders' scores, against drawing the whole mesh again.

use super::*;
use crate::scene::{Code, Source};
use crate::shader::Unit;
use crate::simplify::mesh::collapse::Collapse;
use crate::simplify::mesh::scorer::{SAMPLES_PER_SIDE, Scorer};
use crate::simplify::mesh::sheet::Sheet;
use crate::simplify::mesh::surface::PointId;

fn allowed(surface: &Surface) -> Vec<Collapse> {
    let points = (0..surface.points.len() as u32).map(PointId);
    let edges = points
        .flat_map(|from| surface.neighbours(from).into_iter().map(move |to| Collapse { from, to }));
    edges.filter(|&collapse| surface.allows(collapse)).collect()
}

/// Scores a sample of collapses of an already damaged mesh both ways. Returns the worst
/// disagreement, relative to the score or to a typical one if that is larger.
fn disagreement_with_a_full_render(scene: &Scene) -> f64 {
    disagreement_under(scene, None)
}

/// The same with a variant in place of the only material's shader, in all but the references.
fn disagreement_under(scene: &Scene, variant: Option<Source>) -> f64 {
    let renderer = Renderer::new().unwrap();
    let programs = renderer.source_programs(scene).unwrap();
    let (views, framing) =
        (View::fresh(6, &mut Purpose::MeshChain(0).random(0)), LENS.framing(64.0));
    let scorer = Scorer::new(&renderer, &scene.stand_ins, &[]).unwrap();
    let mut stage = scorer
        .stage(
            &[Sheet::new(&Surface::new(&scene.asset.model, &scene.asset.materials), 0)],
            &views,
            framing,
        )
        .unwrap();
    let driver = variant.as_ref().map(|it| {
        Scorer::new(&renderer, &scene.stand_ins, std::slice::from_ref(&it.shader)).unwrap()
    });
    driver.iter().for_each(|driver| driver.adopt(&mut stage));
    let scored_programs = variant.map_or(programs.clone(), |it| {
        renderer.programs([(&scene.shadings[0], &Code::plain(it.wgsl))]).unwrap()
    });
    let damaged = || {
        let mut surface = Surface::new(&scene.asset.model, &scene.asset.materials);
        for step in 0..20 {
            let allowed = allowed(&surface);
            surface.apply(allowed[step * 97 % allowed.len()]);
        }
        surface
    };
    let all = allowed(&damaged());
    let collapses: Vec<Collapse> = all.iter().copied().step_by(all.len() / 40).collect();
    let scores = driver.unwrap_or(scorer).score(&stage, &damaged(), &collapses).unwrap();

    let cameras: Vec<Camera> = views.iter().map(|view| Camera::new(view, framing)).collect();
    let draw = |model: &Model, programs| {
        renderer.draw(
            Drawable { mesh: &renderer.upload(model), programs },
            &cameras,
            Sampling::Grid(SAMPLES_PER_SIDE),
        )
    };
    let reference = draw(&scene.asset.model, &programs);
    let error = |surface: &Surface| -> f64 {
        renderer
            .differences(&reference, &draw(&model(scene, surface), &scored_programs))
            .unwrap()
            .iter()
            .map(|it| it.sum_of_squares)
            .sum()
    };
    let before = error(&damaged());
    let change = |&collapse: &Collapse| {
        let mut surface = damaged();
        surface.apply(collapse);
        error(&surface) - before
    };
    let changes: Vec<f64> = collapses.iter().map(change).collect();
    let typical = changes.iter().map(|change| change.abs()).sum::<f64>() / changes.len() as f64;
    assert!(typical > 0.1, "the collapses must show");
    scores
        .iter()
        .zip(changes)
        .map(|(score, change)| (score - change).abs() / change.abs().max(typical))
        .fold(0.0, f64::max)
}

const AGREEMENT: f64 = 0.02;

#[test]
fn the_score_of_a_collapse_agrees_with_a_full_render() {
    // A small ball and its mirror image, which hide the large one and are hidden by it.
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("large", &Shape::ball(14, 10, 0.15), material);
    gltf.object(
        "small",
        &Shape::ball(8, 6, 0.0),
        json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }),
    );
    gltf.json["nodes"][1] =
        json!({ "mesh": 1, "translation": [1.7, 0, 0], "scale": [0.5, 0.5, 0.5] });
    gltf.root(json!({ "mesh": 1, "translation": [-1.7, 0, 0], "scale": [-0.5, 0.5, 0.5] }));
    let disagreement = disagreement_with_a_full_render(&scene(&gltf));
    assert!(disagreement < AGREEMENT, "{disagreement}");
}

/// The scorer knows the two nearest surfaces, which is all that a sheet before a backdrop has.
#[test]
fn the_score_agrees_where_back_faces_show_or_the_front_is_see_through() {
    let found = ["OPAQUE", "MASK", "BLEND"].map(|mode| {
        let mut gltf = Gltf::default();
        let mut material = rich_material(&mut gltf);
        (material["alphaMode"], material["doubleSided"]) = (json!(mode), json!(true));
        let mut sheet = square(7);
        sheet.uvs.iter_mut().for_each(|uv| *uv = uv.map(|it| it * it));
        gltf.object("sheet", &sheet, material);
        gltf.object("backdrop", &square(3), json!({ "doubleSided": true }));
        gltf.json["nodes"][1]["translation"] = json!([0.3, 0.2, -0.4]);
        disagreement_with_a_full_render(&scene(&gltf))
    });
    assert!(found.iter().all(|&disagreement| disagreement < AGREEMENT), "{found:?}");
}

#[test]
fn the_score_of_a_collapse_across_materials_agrees_with_a_full_render() {
    // In a pixel where two materials change, each change is squared alone.
    let disagreement = disagreement_with_a_full_render(&split_ball());
    assert!(disagreement < 0.08, "{disagreement}");
}

#[test]
fn a_variant_that_drives_the_scorer_is_scored_against_the_sources_images() {
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("ball", &Shape::ball(14, 10, 0.15), material);
    let scene = scene(&gltf);
    let mut plainer = scene.asset.materials[0].clone();
    plainer.maps.truncate(1);
    let disagreement = disagreement_under(&scene, Some(Source::gltf(&plainer, &scene.shadings[0])));
    assert!(disagreement < AGREEMENT, "{disagreement}");
}

#[test]
fn a_variant_that_reads_a_texture_at_its_vertices_alone_drives_the_scorer() {
    const PAINTED: &str = "
struct Frame { view_projection: mat4x4f }
struct Object { model: mat4x4f }
@group(0) @binding(0) var<uniform> frame: Frame;
@group(1) @binding(0) var<uniform> object: Object;
@group(2) @binding(1) var base_color_map: texture_2d<f32>;
@group(2) @binding(2) var base_color_sampler: sampler;
struct Sent { @builtin(position) clip: vec4f, @location(0) color: vec4f }
@vertex fn vertex_main(@location(0) position: vec3f, @location(3) uv: vec2f) -> Sent {
    let color = textureSampleLevel(base_color_map, base_color_sampler, uv, 0.0);
    return Sent(frame.view_projection * (object.model * vec4f(position, 1.0)), color);
}
@fragment fn fragment_main(in: Sent) -> @location(0) vec4f {
    // cut
    return vec4f(in.color.rgb, 1.0);
}";
    let mut gltf = Gltf::default();
    let material = rich_material(&mut gltf);
    gltf.object("ball", &Shape::ball(14, 10, 0.15), material);
    let scene = scene(&gltf);
    let variant = |cut: &str| {
        let unit = Unit::wgsl(&PAINTED.replace("// cut", cut)).unwrap();
        Source::authored(unit.stages().unwrap(), None, &scene.shadings[0]).unwrap()
    };
    let disagreement = disagreement_under(&scene, Some(variant("")));
    assert!(disagreement < AGREEMENT, "{disagreement}");
    let cut_out = variant("if in.color.a < 0.5 { discard; }").shader;
    let renderer = Renderer::new().unwrap();
    Scorer::new(&renderer, &scene.stand_ins, &[cut_out]).unwrap();
    renderer.gpu.wait().unwrap();
}
