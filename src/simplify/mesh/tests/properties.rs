use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::asset::testing::try_load;

/// Simplifies a skinned shape, writes it, and reads it back. Reading checks that indices are in
/// range and that every attribute is finite.
fn round_trip(shape: &Shape, share: f64) -> Option<Model> {
    let scene = Scene::new(try_load(&motion::arm(shape).glb()).ok()?);
    let triangles = ((scene.asset.model.triangles() as f64 * share) as usize).max(2);
    let model = simplify_for(&scene, triangles, &goal(&[16.0], &Constraints::default()));
    assert!((1..=triangles).contains(&model.triangles()), "{} of {triangles}", model.triangles());
    let glb = scene.asset.with_meshes(&model).unwrap();
    let file = gltf::Gltf::from_slice(&glb).unwrap();
    for primitive in file.meshes().flat_map(|mesh| mesh.primitives()) {
        let reader = primitive.reader(|_| file.blob.as_deref());
        assert!(
            reader
                .read_weights(0)
                .unwrap()
                .into_f32()
                .all(|it| (it.iter().sum::<f32>() - 1.0).abs() < 1e-6)
        );
        assert!(
            reader.read_normals().unwrap().all(|it| (Vector3::from(it).norm() - 1.0).abs() < 1e-5)
        );
    }
    Some(try_load(&glb).unwrap().model)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// On a coarse grid, so that triangles are often degenerate, repeated or many to an edge.
    #[test]
    fn any_soup_of_triangles_gives_a_valid_mesh(
        points in prop::collection::vec(prop::array::uniform3(-2..=2i8), 4..30),
        indices in prop::collection::vec(0..30u32, 9..240),
        share in 0.02..1.0,
    ) {
        let positions: Vec<[f32; 3]> = points.iter().map(|point| point.map(f32::from)).collect();
        let indices = indices.iter().map(|index| index % positions.len() as u32).collect();
        let shape = Shape { normals: positions.iter().rev().copied().collect(), positions, indices, ..Shape::default() };
        prop_assert!(round_trip(&shape, share).is_some());
    }

    #[test]
    fn a_closed_surface_stays_closed(
        (columns, rows) in (3..14u32, 3..10u32),
        (lumps, squash) in (0.0..0.9f32, 0.02..1.0f32),
        flat in any::<bool>(),
        share in 0.02..0.9,
    ) {
        let mut shape = Shape::ball(columns, rows, lumps);
        shape.positions.iter_mut().for_each(|position| position[2] *= squash);
        shape.normals.retain(|_| !flat);
        prop_assert_eq!(open_edges(&round_trip(&shape, share).unwrap()), 0);
    }
}
