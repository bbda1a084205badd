use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::boundary::TOLERANCE;
use super::sweep::SWITCH_PENALTY;
use super::*;
use crate::asset::testing::{Gltf, Shape, load, square};
use crate::scene::{Lens, Scene};
use crate::shader::ShaderCost;

/// An evaluator made of tables, by mesh and then shader. Slots differ only in their transitions.
#[derive(Clone, Debug, Default)]
struct Table {
    costs: Vec<Vec<f64>>,
    loads: Vec<Vec<f64>>,
    /// By slot, then the mesh before, then the mesh after.
    transitions: Vec<Vec<Vec<f64>>>,
    measured: Vec<Pair>,
    /// How many of the last meshes are not the chain's.
    offered: usize,
    /// A shader that the search does not try.
    untried: Option<usize>,
}

impl Table {
    fn new(
        meshes: usize,
        shaders: usize,
        cost: impl Fn(usize, usize) -> f64,
        load: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let fill = |cell: &dyn Fn(usize, usize) -> f64| {
            (0..meshes).map(|m| (0..shaders).map(|s| cell(m, s)).collect()).collect()
        };
        Self { costs: fill(&cost), loads: fill(&load), ..Self::default() }
    }

    fn holds(&self, pair: Pair) -> bool {
        pair == Pair::SOURCE || self.loads[pair.mesh][pair.shader] <= 1.0
    }

    fn cheapest_by_brute_force(&self) -> f64 {
        let pairs = (0..self.costs.len())
            .flat_map(|mesh| self.shaders(0).into_iter().map(move |shader| Pair { mesh, shader }));
        pairs
            .filter(|&pair| self.holds(pair))
            .map(|it| self.costs[it.mesh][it.shader])
            .fold(f64::INFINITY, f64::min)
    }
}

impl Evaluator for Table {
    fn chains(&self) -> Vec<Range<usize>> {
        let own = self.costs.len() - self.offered;
        std::iter::once(0..own).chain((own..self.costs.len()).map(|mesh| mesh..mesh + 1)).collect()
    }

    fn shaders(&self, _: usize) -> Vec<usize> {
        (0..self.costs[0].len()).filter(|&it| Some(it) != self.untried).collect()
    }

    fn cost(&mut self, _: usize, pair: Pair) -> f64 {
        self.costs[pair.mesh][pair.shader]
    }

    fn load(&mut self, _: usize, pair: Pair) -> Result<f64> {
        self.measured.push(pair);
        Ok(self.loads[pair.mesh][pair.shader])
    }

    fn transitions(&mut self, slot: usize, from: &[Pair], to: &[Pair]) -> Result<Vec<Vec<f64>>> {
        Ok(from
            .iter()
            .map(|a| to.iter().map(|b| self.transitions[slot][a.mesh][b.mesh]).collect())
            .collect())
    }

    fn check(&mut self, slot: usize, pair: Pair) -> Result<Verdict> {
        self.load(slot, pair).map(|load| Verdict { error: load / 10.0, load })
    }
}

/// Error that rises along both chains, times `1 ± noise`. A shader's cost need not fall along its
/// chain: work that moved to the vertices is dearer on a fine mesh.
fn tables(noise: f64) -> impl Strategy<Value = Table> {
    let mesh_steps = prop::collection::vec(0.0..0.05, 1..120);
    let shaders = prop::collection::vec((0.0..0.3, 0.2..3.0, 0.0..80.0), 1..10);
    (mesh_steps, shaders, prop::collection::vec(-1.0..1.0, 1200)).prop_map(
        move |(steps, shaders, jitter)| {
            let cost =
                |m: usize, s: usize| 100.0 * 0.97f64.powi(m as i32) * shaders[s].1 + shaders[s].2;
            let load = |m: usize, s: usize| {
                let shading: f64 = shaders[..s].iter().map(|it| it.0).sum();
                f64::hypot(steps[..m].iter().sum(), shading) * (1.0 + noise * jitter[m * 10 + s])
            };
            Table::new(steps.len(), shaders.len(), cost, load)
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_boundary_search_finds_the_best_pair_of_a_monotone_table(mut table in tables(0.0), hint in 0..130usize) {
        let found = search_boundary(&mut table, 1, &[hint]).unwrap();
        let best = table.cheapest_by_brute_force();
        prop_assert_eq!(table.cost(1, found[0]), best);
        for pair in near_cheapest(&mut table, 1, &found) {
            prop_assert!(table.holds(pair) && table.cost(1, pair) <= best * (1.0 + TOLERANCE));
        }
    }

    #[test]
    fn the_boundary_search_returns_only_measured_pairs_of_a_noisy_table(mut table in tables(0.4), hint in 0..130usize) {
        let found = search_boundary(&mut table, 1, &[hint]).unwrap();
        prop_assert!(!found.is_empty());
        for pair in found {
            prop_assert!(table.holds(pair) && (pair == Pair::SOURCE || table.measured.contains(&pair)));
        }
    }

    #[test]
    fn the_grid_search_measures_every_pair_and_finds_the_best_of_a_noisy_table(mut table in tables(0.4)) {
        let found = search_grid(&mut table, 1).unwrap();
        prop_assert_eq!(table.measured.len() + 1, table.costs.len() * table.costs[0].len());
        prop_assert_eq!(table.cost(1, found[0]), table.cheapest_by_brute_force());
    }

    #[test]
    fn the_check_ends_on_a_pair_that_holds_and_is_no_simpler(mut table in tables(0.4)) {
        let pair = Pair { mesh: table.costs.len() - 1, shader: table.shaders(1).len() - 1 };
        let (level, error) = check_level(&mut table, Choice { slot: 1, pair }, &[], 0).unwrap();
        prop_assert!(table.holds(level.pair) && error <= 0.1);
        prop_assert_eq!(level.pair == pair, table.holds(pair));
    }

    #[test]
    fn dijkstra_agrees_with_enumeration(
        widths in prop::collection::vec(1..=4usize, 1..7),
        transitions in prop::collection::vec(prop::collection::vec(prop::collection::vec(0.0..1.0, 4), 4), 7),
    ) {
        let total = |meshes: &[usize]| (1..meshes.len()).map(|at| transitions[at][meshes[at - 1]][meshes[at]]).sum::<f64>();
        let paths = widths.iter().fold(vec![vec![]], |paths: Vec<Vec<usize>>, &width| {
            paths.iter().flat_map(|path| (0..width).map(move |mesh| [&path[..], &[mesh]].concat())).collect()
        });
        let best = paths.iter().map(|path| total(path)).fold(f64::INFINITY, f64::min);

        let candidates: Vec<Vec<Pair>> = widths.iter().map(|&width| (0..width).map(|mesh| Pair { mesh, shader: 0 }).collect()).collect();
        let path = smoothest_path(&mut Table { transitions: transitions.clone(), ..Table::default() }, &candidates).unwrap();
        let drawn = transition_error(&mut Table { transitions: transitions.clone(), ..Table::default() }, &path).unwrap();
        prop_assert!((drawn - best).abs() < 1e-12);
        prop_assert!(path.iter().map(|level| level.slot).eq(0..widths.len()));
        prop_assert!((total(&path.iter().map(|level| level.pair.mesh).collect::<Vec<_>>()) - best).abs() < 1e-12);
    }
}

#[test]
fn the_boundary_search_gallops_and_reaches_the_last_shader() {
    let cost = |m: usize, s: usize| 0.999f64.powi(m as i32) / (1 + s * s) as f64;
    let mut table = Table::new(500, 10, cost, |m, s| (m + 20 * s) as f64 / 400.0);
    assert_eq!(search_boundary(&mut table, 1, &[]).unwrap()[0], Pair { mesh: 220, shader: 9 });
    assert!(table.measured.len() < 100, "{} measurements", table.measured.len());
}

#[test]
fn the_boundary_search_takes_a_coarser_mesh_for_a_shader_that_aliases_less() {
    let mut table =
        Table::new(100, 2, |m, s| (200 - m - s) as f64, |m, s| m as f64 / [40.0, 60.0][s]);
    assert_eq!(search_boundary(&mut table, 1, &[40]).unwrap()[0], Pair { mesh: 60, shader: 1 });
}

#[test]
fn the_check_keeps_the_mesh_when_the_shader_is_to_blame() {
    let cost = |m: usize, s: usize| 0.975f64.powi(m as i32) * (10 - s) as f64;
    let mut table = Table::new(100, 4, cost, |_, s| if s == 3 { 1.5 } else { 0.9 });
    let level = Choice { slot: 1, pair: Pair { mesh: 80, shader: 3 } };
    assert_eq!(
        check_level(&mut table, level, &[], 0).unwrap().0.pair,
        Pair { mesh: 80, shader: 2 }
    );
}

#[test]
fn the_check_tries_the_shader_of_the_level_before_ahead_of_the_sources() {
    let table = Table::new(1, 4, |_, s| (10 - s) as f64, |_, s| if s > 1 { 1.5 } else { 0.9 });
    let mut table = Table { untried: Some(1), ..table };
    let level = Choice { slot: 1, pair: Pair { mesh: 0, shader: 3 } };
    let chosen = [0, 1].map(|before| check_level(&mut table, level, &[], before).unwrap().0);
    assert_eq!(chosen.map(|it| it.pair.shader), [0, 1]);
}

#[test]
fn the_check_regains_what_a_long_step_back_gave_away() {
    let mut table =
        Table::new(100, 1, |m, _| 100.0 - m as f64, |m, _| if m > 76 { 1.6 } else { 0.5 });
    let level = Choice { slot: 1, pair: Pair { mesh: 80, shader: 0 } };
    assert_eq!(check_level(&mut table, level, &[], 0).unwrap().0.pair.mesh, 75);
}

#[test]
fn the_check_regains_what_a_step_back_to_the_source_gave_away() {
    let mut table =
        Table::new(100, 1, |m, _| 100.0 - m as f64, |m, _| if m > 30 { 3.0 } else { 0.5 });
    let level = Choice { slot: 1, pair: Pair { mesh: 40, shader: 0 } };
    assert_eq!(check_level(&mut table, level, &[], 0).unwrap().0.pair.mesh, 30);
    assert!(!table.measured.contains(&Pair::SOURCE));
}

#[test]
fn an_offered_mesh_is_taken_only_where_it_is_cheaper_and_holds() {
    let with_offer = |cost: f64, load: f64| {
        let chain = |mesh: usize, offer: f64, own: f64| if mesh == 10 { offer } else { own };
        let table = Table::new(
            11,
            1,
            |m, _| chain(m, cost, 100.0 - 10.0 * m as f64),
            |m, _| chain(m, load, m as f64 / 5.0),
        );
        Table { offered: 1, ..table }
    };
    let chosen = |mut table| search_boundary(&mut table, 1, &[]).unwrap()[0].mesh;
    assert_eq!(
        [(30.0, 0.9), (30.0, 1.1), (70.0, 0.1)].map(|(cost, load)| chosen(with_offer(cost, load))),
        [10, 5, 5]
    );
    let level = Choice { slot: 1, pair: Pair { mesh: 10, shader: 0 } };
    let boundary = [Pair { mesh: 5, shader: 0 }, level.pair];
    assert_eq!(
        check_level(&mut with_offer(45.0, 1.1), level, &boundary, 0).unwrap().0.pair.mesh,
        5
    );
}

#[test]
fn a_level_that_saves_under_four_percent_is_merged() {
    let costs = [100.0, 97.0, 95.0, 94.0, 10.0, 12.0, 9.5];
    let mut table = Table::new(7, 1, |mesh, _| costs[mesh], |_, _| 0.0);
    let levels = (0..7).map(|slot| Choice { slot, pair: Pair { mesh: slot, shader: 0 } }).collect();
    let kept: Vec<usize> =
        merge_levels(&mut table, levels).iter().map(|level| level.slot).collect();
    assert_eq!(kept, [0, 2, 4, 6]);
}

const LENS: Lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };

#[test]
fn the_budget_grows_with_the_root_of_distance() {
    let slots = slots(LENS, 6, 0.1, 0.5);
    let expected = [
        (512.0, 0.0),
        (256.0, 0.0178),
        (128.0, 0.0310),
        (64.0, 0.0474),
        (32.0, 0.0695),
        (16.0, 0.1),
    ];
    for (slot, (pixels, budget)) in slots.iter().zip(expected) {
        assert!(
            (slot.framing.pixels - pixels).abs() < 1e-9 && (slot.budget - budget).abs() < 1e-4,
            "{slot:?}"
        );
    }
    assert_eq!(super::slots(LENS, 2, 0.1, 0.0)[0].budget, 0.0);
}

#[test]
fn small_triangles_pay_for_overshading() {
    let fragments = |shape: Shape| {
        let mut gltf = Gltf::default();
        gltf.object("square", &shape, serde_json::json!({}));
        let scene = Scene::new(load(&gltf));
        let workload =
            Workload::of(&scene.asset.model, &scene.shadings, &[LENS.framing(256.0)], [2, 2])[0][0];
        workload.shading_cost(ShaderCost { fragment: 1.0, ..ShaderCost::default() })
    };
    // A square of 181 pixels a side shows a quarter of its area, on average over all directions.
    let covered = 181.0 * 181.0 / 4.0;
    assert!((1.0..1.1).contains(&(fragments(square(1)) / covered)));
    assert!(fragments(square(100)) > 4.0 * covered);
}

#[test]
fn the_sweep_switches_only_to_a_shader_that_holds_and_saves_more_than_its_penalty() {
    let step = |costs: [f64; 4], before: usize| {
        let mut table =
            Table::new(1, 4, |_, shader| costs[shader], |_, shader| [0.0, 0.2, 0.9, 1.1][shader]);
        sweep_step(&mut table, 1, Pair { mesh: 0, shader: before })
            .unwrap()
            .map(|it| it.pair.shader)
    };
    assert_eq!(step([1.0, 0.8, 0.5, 0.1], 0), Some(2));
    assert_eq!(step([1.0, 0.5 + 0.9 * SWITCH_PENALTY, 0.5, 0.1], 1), None);
    assert_eq!(step([1.0, 0.5 + 1.1 * SWITCH_PENALTY, 0.5, 0.1], 1), Some(2));
}
