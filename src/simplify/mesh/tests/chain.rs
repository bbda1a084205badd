use super::*;
use crate::simplify::mesh::chain::MAX_CANDIDATES;

#[test]
fn no_candidate_has_a_crack_or_a_flipped_face() {
    let scene = split_ball();
    let chain = whole_chain(&scene);
    assert!(
        chain.len() > 50 && chain.len() <= MAX_CANDIDATES && chain.triangles(chain.len() - 1) < 20
    );
    for candidate in 1..chain.len() {
        let model = chain.model(&scene, candidate);
        assert!(
            model.triangles() == chain.triangles(candidate)
                && model.triangles() < chain.triangles(candidate - 1)
        );
        let upright = |([a, b, c], normal): ([Vector3<f32>; 3], Vector3<f32>)| {
            (b - a).cross(&(c - a)).dot(&normal) >= -1e-7
        };
        assert!(
            placed_triangles(&model).into_iter().all(upright),
            "candidate {candidate} has a flipped face"
        );
        assert_eq!(open_edges(&model), 0, "candidate {candidate} has a crack");
    }
}

#[test]
fn the_image_keeps_a_painted_spot_that_geometry_cannot_see() {
    let mut shape = square(12);
    let spot = shape.positions[4 * 13 + 5];
    shape.colors = shape
        .positions
        .iter()
        .map(|&at| if at == spot { [1.0, 0.0, 0.0] } else { [1.0; 3] })
        .collect();
    let mut gltf = Gltf::default();
    gltf.object("square", &shape, json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }));
    let scene = scene(&gltf);
    let chain = whole_chain(&scene);
    let model = chain.model(
        &scene,
        (0..chain.len()).find(|&candidate| chain.triangles(candidate) <= 24).unwrap(),
    );
    let near = |place: [f32; 3]| {
        let mut vertices = model.parts[0].geometry.vertices.iter();
        vertices.find(|it| (Vector3::from(it.position) - Vector3::from(place)).norm() < 0.08)
    };
    assert!(
        [[-1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, 0.0]]
            .into_iter()
            .all(|it| near(it).is_some())
    );
    assert!(near(spot).is_some_and(|it| it.color[0] > 0.9 && it.color[1] < 0.2));
}

#[test]
fn triangles_come_in_an_order_that_suits_the_vertex_cache_and_fetch() {
    let mut shape = Shape::ball(48, 32, 0.1);
    let faces: Vec<[u32; 3]> = shape.indices.as_chunks().0.to_vec();
    shape.indices = (0..faces.len()).flat_map(|at| faces[at * 1013 % faces.len()]).collect();
    let scene = scene(&one_object(&shape, matte()));
    let misses = |model: &Model| {
        let geometry = &model.parts[0].geometry;
        meshopt::analyze_vertex_cache(&geometry.indices, geometry.vertices.len(), 16, 0, 0).acmr
    };
    let model = simplify(&scene, 2000);
    assert!(misses(&scene.asset.model) > 2.0 && misses(&model) < 0.9);
    let mut highest = 0;
    assert!(model.parts[0].geometry.indices.iter().all(|&index| {
        let next = index <= highest + 1;
        highest = highest.max(index);
        next
    }));
}
