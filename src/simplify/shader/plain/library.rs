//! What many materials share: the built-in shader for a set of features, and smaller textures.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::asset::{AlphaMode, Factor, Material, Texture};
use crate::scene::{CostProfile, Shading, Source, gltf_overrides};

/// What blending adds to a fragment, in scalar operations: it reads the target, and hides nothing.
const BLENDING: f64 = 24.0;

#[derive(Default)]
pub struct Library {
    sources: Mutex<FxHashMap<String, Arc<Source>>>,
    /// A texture, how often it has been halved, and the result.
    reduced: Vec<(Arc<Texture>, usize, Arc<Texture>)>,
}

impl Library {
    /// `profile` is the same at every call.
    pub fn compile(&self, material: &Material, profile: &CostProfile) -> Arc<Source> {
        let sources = || self.sources.lock().unwrap_or_else(PoisonError::into_inner);
        // Where factors alone decide a mask, the graph has the outcome built in.
        let passes =
            material.factors[&Factor::BaseColor][3] >= material.scalar(Factor::AlphaCutoff);
        let key = format!("{:?} {passes}", gltf_overrides(material));
        if let Some(known) = sources().get(&key) {
            return known.clone();
        }
        let mut source = Source::gltf(material, &Shading::gltf(material));
        source.weigh(profile);
        source.cost.fragment +=
            if material.drawn_as() == AlphaMode::Blend { BLENDING } else { 0.0 };
        sources().entry(key).or_insert(Arc::new(source)).clone()
    }

    /// The texture without its first mip levels.
    pub fn halved(&mut self, texture: &Arc<Texture>, times: usize) -> Arc<Texture> {
        let known =
            self.reduced.iter().find(|(it, own, _)| Arc::ptr_eq(it, texture) && *own == times);
        known.map(|(.., it)| it.clone()).unwrap_or_else(|| {
            let smaller =
                Arc::new(Texture { levels: texture.levels[times..].to_vec(), srgb: texture.srgb });
            self.reduced.push((texture.clone(), times, smaller.clone()));
            smaller
        })
    }
}
