//! Checks the shaders that must draw just what another does: passes, and the specialised level 0.

use crate::bundle::{Bindings, BoundMaterial, Bundle, Pass, StoredLevel};
use crate::error::Result;
use crate::render::{Mesh, Renderer, Witness, Written};
use crate::scene::{Code, Shading, View};
use crate::shader::{Import, Target, Unit};

/// The share of pixels that may be off by more than a step: a driver rounds each text in its own way,
/// and a hash or an edge in a shader magnifies that here and there.
const STRAY_PIXELS: f64 = 0.002;

pub struct Twins<'a> {
    bundle: &'a Bundle,
    materials: &'a [BoundMaterial<'a>],
    renderer: &'a Renderer,
    /// The bundle's target, and a device with its limits.
    limited: Option<(&'a Target, Renderer)>,
}

impl<'a> Twins<'a> {
    pub fn new(
        bundle: &'a Bundle,
        materials: &'a [BoundMaterial<'a>],
        renderer: &'a Renderer,
    ) -> Result<Self> {
        let target = bundle.manifest().settings.target.as_ref();
        let limited =
            target.map(|it| Renderer::within(Some(it)).map(|own| (it, own))).transpose()?;
        Ok(Self { bundle, materials, renderer, limited })
    }

    pub fn check(
        &self,
        views: Vec<View>,
        (number, stored): (usize, &StoredLevel),
        problems: &mut Vec<String>,
    ) -> Result<()> {
        let manifest = self.bundle.manifest();
        let (level, specialized) =
            (&manifest.levels[number], manifest.specialized.as_ref().filter(|_| number == 0));
        let framing = manifest.settings.lens().framing(level.pixels.min(Witness::PIXELS));
        let whole = (self.renderer, &self.renderer.upload(&stored.model));
        let limited = self.limited.as_ref().map(|(_, it)| (it, it.upload(&stored.model)));
        let limited = limited.as_ref().map_or(whole, |(renderer, mesh)| (*renderer, mesh));
        for material in self.materials {
            let (at, mut wanted) = (material.index(), None);
            let witness = Witness::new(&stored.model, at, &views, framing);
            let see =
                |on: (&Renderer, &Mesh), paths: &[&str], bindings: &Bindings| -> Result<Written> {
                    let codes: Vec<Code> = paths
                        .iter()
                        .map(|path| material.code(path, bindings))
                        .collect::<Result<_>>()?;
                    witness.see(on, (&stored.shading(material, bindings), &codes), |pass, error| {
                        self.bundle.blame(paths[pass], error)
                    })
                };
            for (path, bindings) in [Some(level), specialized]
                .into_iter()
                .flatten()
                .map(|it| (&it.shaders[at], &it.bindings[at]))
            {
                let passes = Vec::from_iter(bindings.passes.iter().map(|it| it.file.as_str()));
                let unfit = self.unfit(path, bindings, &stored.shading(material, bindings))?;
                let twins = [
                    (*path != level.shaders[at])
                        .then(|| (format!("{path} is"), whole, vec![path.as_str()])),
                    (!passes.is_empty() && unfit.is_empty())
                        .then(|| (format!("the passes of {path} are"), limited, passes)),
                ];
                problems.extend(unfit);
                for (subject, on, paths) in twins.into_iter().flatten() {
                    if wanted.is_none() {
                        wanted = Some(see(whole, &[&level.shaders[at]], &level.bindings[at])?);
                    }
                    let seen = see(on, &paths, bindings)?;
                    let share = wanted
                        .iter()
                        .map(|it| seen.mismatch(it).share)
                        .find(|&it| it > STRAY_PIXELS);
                    problems.extend(share.map(|it| {
                        format!(
                            "{subject} off {} in {:.1}% of the pixels",
                            level.shaders[at],
                            100.0 * it
                        )
                    }));
                }
            }
        }
        problems.dedup();
        Ok(())
    }

    /// How what is drawn on the target exceeds it, or is not as the manifest says.
    fn unfit(&self, path: &str, bindings: &Bindings, shading: &Shading) -> Result<Vec<String>> {
        let Some((target, _)) = &self.limited else { return Ok(Vec::new()) };
        let whole = bindings.passes.is_empty().then_some((path, None));
        let mut problems = Vec::new();
        for (path, listed) in
            bindings.passes.iter().map(|it| (it.file.as_str(), Some(it))).chain(whole)
        {
            let (code, blame) =
                (Code::plain(self.bundle.shader(path)?), |error| self.bundle.blame(path, error));
            let interface = shading.wiring.interface(&code.wgsl).map_err(blame)?;
            let unit = Unit::wgsl(&code.wgsl).map_err(blame)?;
            let graph = shading
                .wiring
                .stages(&unit)
                .and_then(|it| Import::unseen(shading.overrides(&code)).read(it))
                .ok();
            // A source is split by what it does at the scene's values, which its text alone does not say.
            let graph = graph.filter(|_| listed.is_some() || shading.wiring.fixed.is_empty());
            let excess = shading.excess(graph.as_ref(), &code, target);
            problems.extend(excess.map(|it| format!("{path} takes {it} on {}", target.name)));
            if listed.is_some_and(|it| *it != Pass::new(path.to_owned(), &interface)) {
                problems.push(format!(
                    "{path} does not read and write the targets that the manifest says"
                ));
            }
        }
        Ok(problems)
    }
}
