//! Choosing levels and binding their shaders, as an engine does.

use lodsmith::{Bundle, FrameValues, Manifest, Resource, Sight};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::STONE;

/// With three levels.
fn manifest() -> Manifest {
    Bundle::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1"))
        .unwrap()
        .manifest()
        .clone()
}

fn at(distance: f64) -> Sight {
    Sight::new(distance, 60.0, 1080.0)
}

#[test]
fn a_level_takes_over_at_its_size_whatever_the_lens_and_the_scale() {
    let manifest = manifest();
    for (number, level) in manifest.levels.iter().enumerate() {
        let select = |sight| manifest.select(sight, None, 0.1);
        assert_eq!(
            [1.0, 0.99].map(|it| select(at(level.distance * it))),
            [number, number.saturating_sub(1)]
        );
        let mut other = Sight::new(3.0 * level.distance, 90.0, 540.0);
        other.scale = -3.0;
        assert!((manifest.pixels(other) / level.pixels - 0.5 / 3f64.sqrt()).abs() < 1e-9);
    }
    assert_eq!(
        [0.0, f64::NAN, f64::INFINITY].map(|it| manifest.select(at(it), Some(99), f64::NAN)),
        [0, 0, 2]
    );
}

#[test]
fn hysteresis_delays_a_simpler_level_and_a_fade_runs_from_its_size_on() {
    let manifest = manifest();
    let (start, mut level) = (manifest.levels[2].distance, None);
    let walk = [0.9, 1.05, 1.15, 1.05, 0.99]
        .map(|it| *level.insert(manifest.select(at(start * it), level, 0.1)));
    assert_eq!(walk, [1, 1, 2, 2, 1]);
    let fades = [0.99, 1.0, 1.0 / 0.9, 1.3].map(|it| manifest.fade(at(start * it), 0.2));
    assert_eq!(
        fades.map(|it| (it.from, it.to, (100.0 * it.weight).round())),
        [(1, 1, 100.0), (1, 2, 0.0), (1, 2, 50.0), (2, 2, 100.0)]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_level_is_ever_drawn_larger_than_it_was_measured(distance in -2f64..7.0, before in 0..5usize, share in -1f64..2.0) {
        let (manifest, sight) = (manifest(), at(distance.exp()));
        let fade = manifest.fade(sight, share);
        for level in [manifest.select(sight, Some(before), share), fade.from, fade.to] {
            prop_assert!(level == 0 || manifest.levels[level].pixels >= manifest.pixels(sight));
        }
        prop_assert!((0.0..=1.0).contains(&fade.weight));
    }
}

#[test]
fn a_blocks_bytes_hold_the_frame_the_blend_and_parameters_that_follow_the_material() {
    let bundle = Bundle::open(STONE).unwrap();
    let (mut loaded, mut frame) = (bundle.load().unwrap(), FrameValues::default());
    (frame.view[3][2], frame.blend) = (-7.0, 0.25);
    let floats = |shader: &lodsmith::BoundShader, path: &str| {
        let binding = shader.bindings.iter().find(|it| path.starts_with(&it.name)).unwrap();
        let Resource::Block { fields, size, .. } = &binding.resource else { panic!("{binding:?}") };
        let bytes = shader.block(binding, &frame, FrameValues::default().view).unwrap();
        assert_eq!(bytes.len(), *size);
        let offset = fields.iter().find(|it| it.path.starts_with(path)).unwrap().offset;
        Vec::from_iter(bytes[offset..].as_chunks().0.iter().map(|&it| f32::from_le_bytes(it)))
    };
    let near = loaded.level(0).unwrap();
    assert_eq!(floats(&near.shaders[0], "frame.camera_position")[..3], [0.0, 0.0, 7.0]);
    assert_eq!(floats(near.transitions[0].as_ref().unwrap(), "lod_blend")[0], 0.25);

    let before = floats(&loaded.level(1).unwrap().shaders[0], "parameters");
    loaded.materials_mut()[0].set_uniform("params.tint", &[0.2; 3]).unwrap();
    assert_ne!(floats(&loaded.level(1).unwrap().shaders[0], "parameters"), before);
    assert!(loaded.level(2).is_err_and(|error| error.to_string().contains("levels 0 to 1")));
}
