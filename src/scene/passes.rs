//! A material's shader on a device with limits.

use super::shading::{Code, Shading};
use crate::asset::AlphaMode;
use crate::shader::{Partitioning, Pass, Shader, Target};

impl Shading {
    /// What a shader takes beyond a target's limits, in words. `shader` is the graph of `code`, if
    /// there is one.
    pub fn excess(&self, shader: Option<&Shader>, code: &Code, target: &Target) -> Option<String> {
        let declared = self.wiring.interface(&code.wgsl).ok().map(|it| it.usage());
        shader.map(Shader::usage).into_iter().chain(declared).find_map(|it| target.excess(it))
    }

    /// The passes that take its place, or none if it fits. The error says why there can be none.
    pub fn passes(
        &self,
        shader: Option<&Shader>,
        code: &Code,
        how: Partitioning,
    ) -> Result<Vec<Pass>, String> {
        let Some(excess) = self.excess(shader, code, how.target) else { return Ok(Vec::new()) };
        let passes = match shader {
            None => Err("it is kept whole".to_owned()),
            Some(it)
                if self.alpha_mode == AlphaMode::Blend
                    && how.target.excess(it.usage()).is_some() =>
            {
                Err("it is blended, and a pixel saves the values of one layer only".to_owned())
            }
            Some(it) => it.partition(how, &code.parameters),
        };
        passes.map_err(|why| {
            format!("takes {excess} on {}, and cannot be split: {why}", how.target.name)
        })
    }
}
