//! The grid of mesh and shader candidates, priced by the cost model and measured by drawing.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Session;
use super::judge::Judge;
use crate::asset::Model;
use crate::error::Result;
use crate::lod::{Evaluator, Pair, Verdict, Workload};
use crate::render::{Drawable, Mesh, Picture, Program, Sampling};
use crate::simplify::mesh::{MeshChain, in_drawing_order};
use crate::simplify::shader::ShaderChain;

/// Meshes kept on the device. The search lingers on a few neighbours at a time.
const KEPT_MESHES: usize = 8;
/// The search tries shaders whose expected error is up to this many budgets. That estimate weights
/// glaring errors, so some beyond it would pass the metric, and look wrong.
const SHADER_REACH: f64 = 1.0;
/// A shader expected below this share of the budget leaves the mesh all but all of it, so only
/// the cheapest such shader is tried.
const NEGLIGIBLE: f64 = 0.3;
const TRANSITION_VIEWS: usize = 8;

pub struct Pairs<'a> {
    pub meshes: MeshChain<'a>,
    pub shaders: ShaderChain,
    session: &'a Session,
    judge: Judge<'a>,
    /// For each slot, the shader chain's ladder that was built nearest to its size.
    ladders: Vec<Option<usize>>,
    uploaded: VecDeque<(usize, Rc<Mesh>)>,
    programs: FxHashMap<usize, Rc<[Program]>>,
    /// By mesh, then slot, then material.
    workloads: FxHashMap<usize, Vec<Vec<Workload>>>,
}

impl<'a> Pairs<'a> {
    /// `probed` are the slots that the shader chain's ladders were built for.
    pub fn new(
        session: &'a Session,
        judge: Judge<'a>,
        meshes: MeshChain<'a>,
        shaders: ShaderChain,
        probed: &[usize],
    ) -> Self {
        let nearest =
            |slot: usize| (0..probed.len()).min_by_key(|&ladder| probed[ladder].abs_diff(slot));
        let ladders = (0..session.slots.len()).map(nearest).collect();
        let (uploaded, programs, workloads) = Default::default();
        Self { meshes, shaders, session, judge, ladders, uploaded, programs, workloads }
    }

    /// A mesh of the chain, or after those one of the user's candidates.
    pub fn model(&self, index: usize) -> Model {
        match index.checked_sub(self.meshes.len()) {
            Some(offer) => in_drawing_order(
                &self.session.scene,
                self.session.constraints.candidates[offer].clone(),
            ),
            None => self.meshes.model(index),
        }
    }

    pub fn mesh(&mut self, index: usize) -> Rc<Mesh> {
        if let Some((_, mesh)) = self.uploaded.iter().find(|(known, _)| *known == index) {
            return mesh.clone();
        }
        let mesh = Rc::new(self.session.renderer.upload(&self.model(index)));
        self.uploaded.truncate(KEPT_MESHES - 1);
        self.uploaded.push_front((index, mesh.clone()));
        mesh
    }

    pub fn programs(&mut self, choice: usize) -> Result<Rc<[Program]>> {
        if let Some(programs) = self.programs.get(&choice) {
            return Ok(programs.clone());
        }
        let Session { scene, renderer, .. } = self.session;
        let programs: Rc<[Program]> =
            renderer.programs(scene, self.shaders.shaders(choice).map(|it| &it.code))?.into();
        self.programs.insert(choice, programs.clone());
        Ok(programs)
    }

    fn with_drawable<T>(
        &mut self,
        pair: Pair,
        work: impl FnOnce(&mut Judge, Drawable) -> Result<T>,
    ) -> Result<T> {
        let (mesh, programs) = (self.mesh(pair.mesh), self.programs(pair.shader)?);
        work(&mut self.judge, Drawable { mesh: &mesh, programs: &programs })
    }

    fn pictures(&mut self, slot: usize, pair: Pair) -> Result<Vec<Picture>> {
        let renderer = &self.session.renderer;
        self.with_drawable(pair, |judge, drawable| {
            Ok(renderer.draw(
                drawable,
                &judge.cameras(slot)?[..TRANSITION_VIEWS],
                Sampling::Multisampled,
            ))
        })
    }
}

impl Evaluator for Pairs<'_> {
    fn meshes(&self) -> usize {
        self.meshes.len()
    }

    fn offered(&self) -> usize {
        self.session.constraints.candidates.len()
    }

    fn shaders(&self, slot: usize) -> Vec<usize> {
        let budget = self.session.slots[slot].budget;
        let ladder = self.ladders[slot].map_or(&[][..], |ladder| &self.shaders.ladders[ladder]);
        let first = ladder.iter().rposition(|rung| rung.error <= NEGLIGIBLE * budget).unwrap_or(0);
        let rungs = ladder[first..].iter().take_while(|rung| rung.error <= SHADER_REACH * budget);
        [0].into_iter().chain(rungs.map(|rung| rung.choice).filter(|&choice| choice != 0)).collect()
    }

    fn cost(&mut self, slot: usize, pair: Pair) -> f64 {
        let Session { scene, slots, .. } = self.session;
        if !self.workloads.contains_key(&pair.mesh) {
            let framings: Vec<_> = slots.iter().map(|slot| slot.framing).collect();
            self.workloads.insert(
                pair.mesh,
                Workload::of(&self.model(pair.mesh), &scene.shadings, &framings),
            );
        }
        let workloads = &self.workloads[&pair.mesh];
        workloads[slot]
            .iter()
            .zip(self.shaders.shaders(pair.shader))
            .map(|(work, shader)| work.cost(shader.cost))
            .sum()
    }

    fn load(&mut self, slot: usize, pair: Pair) -> Result<f64> {
        let load = self.with_drawable(pair, |judge, drawable| judge.load(slot, drawable))?;
        tracing::debug!(slot, mesh = pair.mesh, shader = pair.shader, load, "searched");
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
        let verdict = self.with_drawable(pair, |judge, drawable| judge.check(slot, drawable))?;
        tracing::debug!(slot, mesh = pair.mesh, shader = pair.shader, verdict.load, "checked");
        Ok(verdict)
    }
}
