//! The command line as the library's options.

use std::path::PathBuf;

use lodsmith::{
    Algorithm, BakeOptions, BatchOptions, CompareOptions, CostProfile, Error, ExportShadersOptions,
    MeshControls, Mode, Overrides, PairSearch, PartitionOptions, Quality, SearchMethod, ShaderForm,
    ShaderLanguage, SimplifyMeshOptions, SimplifyShaderOptions, Slurm, SpecializeOptions, Target,
};

use super::arguments::{
    Bake, Baking, Batch, Compare, Levels, Meshes, Partition, Shaders, Shared, SimplifyMesh,
    SimplifyShader, Specialize,
};
use super::values::{
    AlgorithmName, FormName, LanguageName, MethodName, ModeName, QualityName, SearchName,
};

impl Shared {
    fn overrides(&self, profile: &Option<PathBuf>) -> Result<Overrides, Error> {
        let mut settings = Overrides::default();
        settings.profile = profile.as_ref().map(CostProfile::load).transpose()?;
        (settings.seed, settings.elevation) = (self.seed, self.views);
        Ok(settings)
    }
}

impl Shaders {
    fn overrides(&self, shared: &Shared) -> Result<Overrides, Error> {
        let mut settings = shared.overrides(&self.profile)?;
        (settings.k1, settings.k2, settings.k3) = (self.k1, self.k2, self.k3);
        settings.search_method = self.shader_search.map(|name| match name {
            MethodName::Greedy => SearchMethod::Greedy,
            MethodName::Genetic => SearchMethod::Genetic,
        });
        Ok(settings)
    }
}

impl SimplifyShader {
    pub fn options(&self) -> Result<SimplifyShaderOptions, Error> {
        let mut options = SimplifyShaderOptions::default();
        (options.pixels, options.time) = (self.pixels, self.time);
        options.settings = self.shaders.overrides(&self.shared)?;
        options.asset_root = self.shared.asset_root.clone();
        Ok(options)
    }
}

impl Specialize {
    pub fn options(&self) -> Result<SpecializeOptions, Error> {
        let mut options = SpecializeOptions::default();
        options.settings = self.shared.overrides(&self.profile)?;
        (options.trace, options.change_layout) =
            (self.specializing.trace.clone(), self.specializing.change_layout);
        (options.time, options.asset_root) = (self.time, self.shared.asset_root.clone());
        Ok(options)
    }
}

impl Partition {
    pub fn options(&self) -> Result<PartitionOptions, Error> {
        let mut options = PartitionOptions::default();
        options.target = self.target.as_ref().map(Target::load).transpose()?;
        options.algorithm = match self.algorithm {
            AlgorithmName::Rds => Algorithm::Rds,
            AlgorithmName::Mrds => Algorithm::Mrds,
            AlgorithmName::MrdsPrime => Algorithm::MrdsPrime,
        };
        (options.seed, options.asset_root) = (self.seed, self.asset_root.clone());
        Ok(options)
    }
}

impl Meshes {
    fn controls(&self) -> MeshControls {
        let mut controls = MeshControls::default();
        controls.lock_borders = self.lock_borders;
        controls.lock_attribute = self.lock_attribute.clone();
        controls.weight_attribute = self.weight_attribute.clone();
        controls.max_edge = self.max_edge;
        controls.candidates = self.candidates.clone();
        controls
    }
}

impl SimplifyMesh {
    pub fn options(&self) -> SimplifyMeshOptions {
        let mut options = SimplifyMeshOptions::new(self.triangles, self.pixels);
        options.controls = self.meshes.controls();
        (options.elevation, options.seed) = (self.shared.views, self.shared.seed);
        options.asset_root = self.shared.asset_root.clone();
        (options.force, options.compress) = (self.force, self.compress);
        options
    }
}

impl Levels {
    fn parts(&self) -> Result<(Overrides, MeshControls, Option<PathBuf>), Error> {
        let mut settings = self.shaders.overrides(&self.shared)?;
        settings.search = self.search.map(|name| match name {
            SearchName::Separate => PairSearch::Separate,
            SearchName::Interleaved => PairSearch::Interleaved,
            SearchName::Exhaustive => PairSearch::Exhaustive,
        });
        settings.shaders = self.form.map(|name| match name {
            FormName::Code => ShaderForm::Code,
            FormName::Gltf => ShaderForm::Gltf,
        });
        settings.quality = self.quality.map(|name| match name {
            QualityName::Draft => Quality::Draft,
            QualityName::Normal => Quality::Normal,
            QualityName::Best => Quality::Best,
        });
        settings.specialize = self.no_specialize.then_some(false);
        settings.max_error = self.max_error;
        settings.exponent = self.exponent;
        settings.levels = self.levels;
        settings.field_of_view = self.fov;
        settings.screen_height = self.screen_height;
        Ok((settings, self.meshes.controls(), self.shared.asset_root.clone()))
    }
}

impl Bake {
    pub fn options(&self) -> Result<BakeOptions, Error> {
        let mut options = self.how.options()?;
        let named = self.how.target.iter().chain(&self.how.levels.shaders.profile);
        (options.depfile, options.depends_on) =
            (self.depfile.clone(), named.filter(|it| it.is_file()).cloned().collect());
        Ok(options)
    }
}

impl Batch {
    pub fn options(&self) -> Result<BatchOptions, Error> {
        let mut options = BatchOptions::default();
        (options.bake, options.config, options.root) =
            (self.how.options()?, self.config.clone(), self.root.clone());
        (options.lists, options.exclude) = (self.lists.clone(), self.exclude.clone());
        (options.jobs, options.memory, options.shard) = (self.jobs, self.memory, self.shard);
        options.timeout = self.timeout.or(options.timeout);
        options.slurm = self.slurm.then(|| {
            let mut slurm = Slurm::default();
            (slurm.tasks, slurm.retries, slurm.arguments) =
                (self.tasks, self.retries, self.sbatch.clone());
            slurm
        });
        options.command = std::env::current_exe().unwrap_or(options.command);
        Ok(options)
    }
}

impl Baking {
    fn options(&self) -> Result<BakeOptions, Error> {
        let mut options = BakeOptions::default();
        (options.settings, options.controls, options.asset_root) = self.levels.parts()?;
        options.settings.mode = self.mode.map(|name| match name {
            ModeName::Joint => Mode::Joint,
            ModeName::Mesh => Mode::Mesh,
            ModeName::Shader => Mode::Shader,
        });
        options.settings.target = self.target.as_ref().map(Target::load).transpose()?;
        (options.trace, options.change_layout) =
            (self.specializing.trace.clone(), self.specializing.change_layout);
        (options.report, options.per_node, options.compress) =
            (self.report, self.per_node, self.compress);
        Ok(options)
    }
}

impl Compare {
    pub fn options(&self) -> Result<CompareOptions, Error> {
        let mut options = CompareOptions::default();
        (options.settings, options.controls, options.asset_root) = self.levels.parts()?;
        (options.instances, options.frames, options.size) =
            (self.instances, self.frames, self.size);
        Ok(options)
    }
}

impl LanguageName {
    pub fn options(self, object: Option<String>) -> ExportShadersOptions {
        let mut options = ExportShadersOptions::default();
        options.object = object;
        options.language = match self {
            Self::Glsl => ShaderLanguage::Glsl,
            Self::Hlsl => ShaderLanguage::Hlsl,
            Self::Msl => ShaderLanguage::Msl,
            Self::Spirv => ShaderLanguage::Spirv,
            Self::Functions => ShaderLanguage::Functions,
        };
        options
    }
}
