use serde_json::json;

use super::ahead::Ahead;
use super::judge::Judge;
use super::session::Session;
use super::{Chains, select};
use crate::asset::testing::{Gltf, Shape, corpus, load, square};
use crate::lod::{Evaluator, Pair};
use crate::render::{Drawable, Reference, Renderer};
use crate::scene::{Code, Overrides, Purpose, Quality, Scene, Settings, ShaderForm, View};
use crate::{BakeOptions, Error, VerifyOptions, bake, verify};

#[test]
fn the_check_fails_a_shader_that_loses_a_flat_sides_rare_highlight() {
    let (mut gltf, renderer) = (Gltf::default(), Renderer::new().unwrap());
    gltf.object(
        "mirror",
        &square(1),
        json!({ "pbrMetallicRoughness": { "roughnessFactor": 0.1 } }),
    );
    let settings = Settings { levels: 2, ..Settings::default() };
    let session =
        Session::new(Scene::new(load(&gltf)), settings, Default::default(), &renderer).unwrap();
    let unlit = session.scene.sources[0].wgsl.replace("frame.light_intensity", "vec3f()");
    let programs = [renderer.program(&session.scene.shadings[0], &Code::plain(unlit)).unwrap()];
    let (mut judge, unlit) =
        (Judge::new(&session), Drawable { programs: &programs, ..session.source() });
    assert!(judge.load(1, unlit).unwrap() < 0.5, "scattered views miss it");
    assert!(judge.check(1, unlit).unwrap().load > 1.0);
    assert_eq!(judge.check(1, session.source()).unwrap().load, 0.0);
}

#[test]
fn references_from_a_second_device_give_the_same_verdicts() {
    let (mut gltf, renderer) = (Gltf::default(), Renderer::new().unwrap());
    gltf.object("ball", &Shape::ball(12, 6, 0.1), json!({}));
    let session =
        Session::new(Scene::new(load(&gltf)), Settings::default(), Default::default(), &renderer)
            .unwrap();
    let (views, framing) =
        (View::fresh(4, &mut Purpose::Check(0).random(0)), session.slots[9].framing);
    let mut ahead = Ahead::start(&session.scene, [(0, views.clone(), framing)]);
    let drawn = ahead.answer(0).unwrap().upload(&renderer);
    let mut holed = session.scene.asset.model.clone();
    holed.parts[0].geometry.indices.truncate(300);
    let (mesh, own) = (
        renderer.upload(&holed),
        Reference::new(&renderer, session.source(), &views, framing).unwrap(),
    );
    let [a, b] = [drawn, own].map(|it| {
        it.measure(&renderer, Drawable { mesh: &mesh, ..session.source() }).unwrap().error()
    });
    assert!(a == b && a > 0.0 && ahead.take(0).is_none());
}

#[test]
fn a_draft_measures_transitions_on_the_few_views_that_it_has() {
    let (mut gltf, renderer) = (Gltf::default(), Renderer::new().unwrap());
    gltf.object("sheet", &square(1), json!({}));
    let settings = Overrides { quality: Some(Quality::Draft), ..Default::default() }.settings();
    let session =
        Session::new(Scene::new(load(&gltf)), settings, Default::default(), &renderer).unwrap();
    let mut pairs = Chains::new(&session, &[], None, &mut drop).unwrap().pairs;
    assert_eq!(session.slots[1].framing.pixels.round(), 256.0);
    assert_eq!(pairs.transitions(1, &[Pair::SOURCE], &[Pair::SOURCE]).unwrap(), [[0.0]]);
}

#[test]
fn a_level_holds_in_the_few_views_that_see_a_sheet_edge_on() {
    let Some(input) = corpus("conformance/EmissiveStrengthTest/EmissiveStrengthTest.glb") else {
        return;
    };
    let (folder, mut options) = (tempfile::tempdir().unwrap(), BakeOptions::default());
    (options.settings.levels, options.settings.shaders) = (Some(3), Some(ShaderForm::Gltf));
    bake(input, folder.path(), &options, drop).unwrap();
    for seed in 0..3 {
        assert!(verify(folder.path(), &VerifyOptions { seed }, drop).unwrap().ok);
    }
}

#[test]
fn a_device_that_is_lost_at_any_step_is_an_error() {
    let mut gltf = Gltf::default();
    gltf.object("ball", &Shape::ball(12, 6, 0.1), json!({}));
    for steps in [0, 2] {
        let (renderer, mut seen) = (Renderer::new().unwrap(), 0);
        let progress = &mut |_| {
            if seen == steps {
                renderer.gpu.device.destroy();
            }
            seen += 1;
        };
        let settings = Settings { levels: 2, ..Settings::default() };
        let (mode, search) = (settings.mode, settings.search);
        let session =
            Session::new(Scene::new(load(&gltf)), settings, Default::default(), &renderer).unwrap();
        let outcome = Chains::new(&session, &[mode], None, progress).and_then(|mut chains| {
            let scope = chains.scope(mode, search);
            select(&mut chains, scope, (mode, search), progress).map(drop)
        });
        assert!(matches!(outcome, Err(Error::Device(_))), "after {steps} steps: {outcome:?}");
    }
}
