//! The grid of mesh and shader candidates, priced by the cost model and measured by drawing.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::judge::Judge;
use super::meshes::Meshes;
use super::session::Session;
use crate::asset::Model;
use crate::error::Result;
use crate::lod::{Evaluator, Pair, Verdict, Workload};
use crate::render::{Drawable, Mesh, Picture, Program, Sampling};
use crate::scene::ShaderForm;
use crate::simplify::shader::{ShaderChain, draw_cost};

/// Meshes kept on the device. The search lingers on a few neighbours at a time.
const KEPT_MESHES: usize = 8;
const TRANSITION_VIEWS: usize = 8;

/// The part of the grid that a search may use.
#[derive(Clone, Default)]
pub struct Scope {
    pub chains: Vec<Range<usize>>,
    /// For each slot, by rising error.
    pub shaders: Vec<Vec<usize>>,
}

/// A pair that a search has asked about.
#[derive(Clone, Copy)]
pub struct Trial {
    pub slot: usize,
    pub pair: Pair,
    pub load: f64,
}

pub struct Pairs<'a> {
    pub session: &'a Session<'a>,
    pub meshes: Meshes<'a>,
    pub shaders: ShaderChain,
    pub judge: Judge<'a>,
    pub scope: Scope,
    /// In the order that they were asked for.
    pub trials: Vec<Trial>,
    /// With shader 0, for all the choices that take the mesh as it is.
    uploaded: VecDeque<(Pair, Rc<Mesh>)>,
    /// By mesh and choice.
    draw_costs: FxHashMap<Pair, f64>,
    programs: FxHashMap<usize, Rc<[Program]>>,
    facts: FxHashMap<usize, Facts>,
    /// What this search has measured, and what its check has.
    loads: FxHashMap<Key, f64>,
    verdicts: FxHashMap<Key, Verdict>,
}

/// Of one mesh.
struct Facts {
    /// By slot, then material.
    workloads: Vec<Vec<Workload>>,
    /// The numbers of the parts that it has.
    drawn: Vec<usize>,
    /// Several chains may make the same mesh, and it is drawn once.
    digest: u64,
}

/// A slot, a mesh's digest and a choice of shaders.
type Key = (usize, u64, usize);

impl<'a> Pairs<'a> {
    pub fn new(
        session: &'a Session,
        judge: Judge<'a>,
        meshes: Meshes<'a>,
        shaders: ShaderChain,
    ) -> Self {
        let (scope, trials, uploaded, draw_costs, programs, facts, loads, verdicts) =
            Default::default();
        Self {
            session,
            meshes,
            shaders,
            judge,
            scope,
            trials,
            uploaded,
            draw_costs,
            programs,
            facts,
            loads,
            verdicts,
        }
    }

    /// Starts a search. A load may be judged by those before it, so none is kept: neither another mode's search
    /// nor whether the chains were reused may change the result.
    pub fn begin(&mut self, scope: Scope) {
        self.scope = scope;
        self.loads.clear();
        self.verdicts.clear();
        self.judge.forget();
    }

    /// For each material.
    pub fn workloads(&mut self, slot: usize, mesh: usize) -> Vec<Workload> {
        self.facts(mesh).workloads[slot].clone()
    }

    fn facts(&mut self, mesh: usize) -> &Facts {
        let Session { scene, slots, profile, .. } = self.session;
        self.facts.entry(mesh).or_insert_with(|| {
            let (model, framings) =
                (self.meshes.model(mesh), Vec::from_iter(slots.iter().map(|slot| slot.framing)));
            let mut hasher = DefaultHasher::new();
            for part in &model.parts {
                (&part.geometry.indices, bytemuck::cast_slice::<_, u8>(&part.geometry.vertices))
                    .hash(&mut hasher);
            }
            Facts {
                workloads: Workload::of(&model, &scene.shadings, &framings, profile.block),
                drawn: model.drawn(),
                digest: hasher.finish(),
            }
        })
    }

    fn key(&mut self, slot: usize, pair: Pair) -> Key {
        (slot, self.facts(pair.mesh).digest, pair.shader)
    }

    /// The pair's mesh, with any vertex colours that its shaders need.
    pub fn model(&self, pair: Pair) -> Model {
        self.shaders.dress(&self.session.scene, pair.shader, self.meshes.model(pair.mesh))
    }

    pub fn mesh(&mut self, pair: Pair) -> Rc<Mesh> {
        let pair = if self.shaders.paints(pair.shader) { pair } else { Pair { shader: 0, ..pair } };
        if let Some((_, mesh)) = self.uploaded.iter().find(|(known, _)| *known == pair) {
            return mesh.clone();
        }
        let mesh = Rc::new(self.session.renderer.upload(&self.model(pair)));
        self.uploaded.truncate(KEPT_MESHES - 1);
        self.uploaded.push_front((pair, mesh.clone()));
        mesh
    }

    pub fn programs(&mut self, choice: usize) -> Result<Rc<[Program]>> {
        if let Some(programs) = self.programs.get(&choice) {
            return Ok(programs.clone());
        }
        let Session { scene, renderer, .. } = self.session;
        let bound = self.shaders.shaders(choice).zip(&scene.shadings);
        let programs: Rc<[Program]> =
            renderer
                .programs(bound.map(|(it, own)| {
                    (it.restyled.as_ref().map_or(own, |it| &it.shading), &it.code)
                }))?
                .into();
        self.programs.insert(choice, programs.clone());
        Ok(programs)
    }

    /// Only plain glTF materials can join primitives.
    fn draw_cost(&mut self, pair: Pair) -> f64 {
        let Session { scene, settings, .. } = self.session;
        if settings.shaders == ShaderForm::Gltf && !self.draw_costs.contains_key(&pair) {
            let materials = self.shaders.materials(scene, pair.shader);
            let cost = draw_cost(&scene.asset.model, &self.facts(pair.mesh).drawn, &materials);
            self.draw_costs.insert(pair, cost);
        }
        self.draw_costs.get(&pair).copied().unwrap_or(0.0)
    }

    fn with_drawable<T>(
        &mut self,
        pair: Pair,
        work: impl FnOnce(&mut Judge, Drawable) -> Result<T>,
    ) -> Result<T> {
        let (mesh, programs) = (self.mesh(pair), self.programs(pair.shader)?);
        work(&mut self.judge, Drawable { mesh: &mesh, programs: &programs })
    }

    fn pictures(&mut self, slot: usize, pair: Pair) -> Result<Vec<Picture>> {
        let renderer = self.session.renderer;
        self.with_drawable(pair, |judge, drawable| {
            let cameras = judge.cameras(slot)?;
            Ok(renderer.draw(
                drawable,
                &cameras[..TRANSITION_VIEWS.min(cameras.len())],
                Sampling::Multisampled,
            ))
        })
    }
}

impl Evaluator for Pairs<'_> {
    fn chains(&self) -> Vec<Range<usize>> {
        self.scope.chains.clone()
    }

    fn shaders(&self, slot: usize) -> Vec<usize> {
        self.scope.shaders[slot].clone()
    }

    fn cost(&mut self, slot: usize, pair: Pair) -> f64 {
        let materials =
            self.workloads(slot, pair.mesh).into_iter().zip(self.shaders.shaders(pair.shader));
        materials.map(|(work, shader)| work.cost(shader.cost, &self.session.profile)).sum::<f64>()
            + self.draw_cost(pair)
    }

    fn load(&mut self, slot: usize, pair: Pair) -> Result<f64> {
        let key = self.key(slot, pair);
        let load = match self.loads.get(&key) {
            Some(&load) => load,
            None => self.with_drawable(pair, |judge, drawable| judge.load(slot, drawable))?,
        };
        tracing::debug!(slot, mesh = pair.mesh, shader = pair.shader, load, "searched");
        self.loads.insert(key, load);
        self.trials.push(Trial { slot, pair, load });
        Ok(load)
    }

    fn transitions(&mut self, slot: usize, from: &[Pair], to: &[Pair]) -> Result<Vec<Vec<f64>>> {
        let after: Vec<Vec<Picture>> =
            to.iter().map(|&pair| self.pictures(slot, pair)).collect::<Result<_>>()?;
        let row = |&pair: &Pair| {
            let before = self.pictures(slot, pair)?;
            let transition = |after: &Vec<Picture>| {
                let differences = self.session.renderer.differences(&before, after)?;
                let sum: f64 = differences.iter().map(|it| it.mean_square().min(1.0)).sum();
                Ok((sum / differences.len() as f64).sqrt())
            };
            after.iter().map(transition).collect()
        };
        from.iter().map(row).collect()
    }

    fn check(&mut self, slot: usize, pair: Pair) -> Result<Verdict> {
        let key = self.key(slot, pair);
        let verdict = match self.verdicts.get(&key) {
            Some(&verdict) => verdict,
            None => self.with_drawable(pair, |judge, drawable| judge.check(slot, drawable))?,
        };
        self.verdicts.insert(key, verdict);
        tracing::debug!(slot, mesh = pair.mesh, shader = pair.shader, verdict.load, "checked");
        Ok(verdict)
    }
}
