//! Arguments, progress and messages. The work is the library's.

mod arguments;
mod batch;
mod browser;
mod options;
mod progress;
mod tables;
mod values;

use std::io::Write;
use std::process::ExitCode;

pub use arguments::Arguments;
use arguments::{Command, Export};
use clap::CommandFactory;
use lodsmith::{CalibrateOptions, Error, ExportOptions, VerifyOptions, ViewOptions};
use serde_json::json;
use values::SchemaName;

const CHECK_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const MACHINE_FAULT: u8 = 3;

struct Outcome {
    ok: bool,
    text: String,
    json: String,
    warnings: Vec<String>,
}

impl Outcome {
    fn new(result: &impl serde::Serialize, text: String) -> Self {
        let json = serde_json::to_string_pretty(result).expect("results have string keys") + "\n";
        Self { ok: true, text, json, warnings: Vec::new() }
    }
}

pub fn run(arguments: Arguments) -> ExitCode {
    if arguments.verbose {
        let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
        logger
            .with_timer(tracing_subscriber::fmt::time::uptime())
            .with_writer(std::io::stderr)
            .init();
    }
    // With standard error closed there is no one to tell, and the exit code still speaks.
    let tell = |message: String| drop(writeln!(std::io::stderr(), "{message}"));
    let outcome = match execute(&arguments) {
        Ok(outcome) => outcome,
        Err(error) => {
            tell(format!("error: {error}"));
            return ExitCode::from(if error.is_bad_input() { BAD_INPUT } else { MACHINE_FAULT });
        }
    };
    outcome.warnings.iter().for_each(|warning| tell(format!("warning: {warning}")));
    let result = if arguments.json { outcome.json } else { outcome.text };
    match std::io::stdout().write_all(result.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            tell(format!("error: cannot write the result: {error}"));
            ExitCode::from(MACHINE_FAULT)
        }
        _ => ExitCode::from(if outcome.ok { 0 } else { CHECK_FAILED }),
    }
}

fn execute(arguments: &Arguments) -> Result<Outcome, Error> {
    // A batch has a display of its own, and its workers have none.
    let is_batch = matches!(
        arguments.command,
        Command::Batch(_) | Command::BatchWorker | Command::BatchTask { .. }
    );
    let mut display = progress::Display::new(arguments.quiet || is_batch, arguments.verbose);
    let progress = |progress| display.update(progress);
    Ok(match &arguments.command {
        Command::Bake(bake) => {
            let manifest = lodsmith::bake(&bake.input, &bake.output, &bake.options()?, progress)?;
            let has_report = bake.output.join("report.html").exists() && bake.how.report;
            let to_see = if has_report { "report.html" } else { "preview.png" };
            let outcome = Outcome::new(&manifest, tables::baked(&manifest, &bake.output, to_see));
            Outcome { warnings: manifest.all_warnings(), ..outcome }
        }
        Command::Batch(job) => {
            let mut display = batch::Display::new(arguments.quiet);
            let batch =
                lodsmith::batch(&job.paths, &job.output, &job.options()?, |it| display.update(it))?;
            let outcome =
                Outcome::new(&batch, batch::summary(&batch, &job.output, display.elapsed()));
            Outcome { ok: batch.ok, warnings: batch.warnings, ..outcome }
        }
        Command::BatchWorker => {
            lodsmith::batch_worker(std::io::stdin(), std::io::stdout(), || {
                std::process::exit(MACHINE_FAULT.into())
            });
            Outcome::new(&(), String::new())
        }
        Command::BatchTask { plan } => Outcome::new(&lodsmith::batch_task(plan)?, String::new()),
        Command::Compare(job) => {
            let comparison = lodsmith::compare(&job.input, &job.output, &job.options()?, progress)?;
            let outcome = Outcome::new(&comparison, tables::compared(&comparison, &job.output));
            Outcome { warnings: comparison.warnings, ..outcome }
        }
        Command::Calibrate { output, force } => {
            let mut options = CalibrateOptions::default();
            options.force = *force;
            let calibration = lodsmith::calibrate(output, &options, progress)?;
            Outcome::new(&calibration, tables::calibrated(&calibration, output))
        }
        Command::SimplifyMesh(job) => {
            let options = job.options();
            let mesh = lodsmith::simplify_mesh(&job.input, &job.output, &options, progress)?;
            let outcome = Outcome::new(&mesh, tables::simplified(&mesh, &options, &job.output));
            Outcome { warnings: mesh.warnings, ..outcome }
        }
        Command::SimplifyShader(job) => {
            let chain =
                lodsmith::simplify_shader(&job.input, &job.output, &job.options()?, progress)?;
            let outcome = Outcome::new(&chain, tables::chain(&chain, &job.output));
            Outcome { warnings: chain.warnings, ..outcome }
        }
        Command::Specialize(job) => {
            let result = lodsmith::specialize(&job.input, &job.output, &job.options()?, progress)?;
            let outcome = Outcome::new(&result, tables::specialized(&result, &job.output));
            Outcome { warnings: result.warnings, ..outcome }
        }
        Command::Partition(job) => {
            let result = lodsmith::partition(&job.input, &job.output, &job.options()?, progress)?;
            let outcome = Outcome::new(&result, tables::partitioned(&result, &job.output));
            Outcome { warnings: result.warnings, ..outcome }
        }
        Command::Verify { bundle, seed } => {
            let mut options = VerifyOptions::default();
            options.seed = *seed;
            let verification = lodsmith::verify(bundle, &options, progress)?;
            Outcome {
                ok: verification.ok,
                ..Outcome::new(&verification, tables::verified(&verification))
            }
        }
        Command::Export(Export { bundle, shaders: Some(language), output, object, .. }) => {
            let exported = lodsmith::export_shaders(
                bundle,
                output,
                &language.options(object.clone()),
                progress,
            )?;
            let text = format!(
                "Wrote {} files; see {}\n",
                exported.files.len(),
                output.join("shaders.json").display()
            );
            Outcome { warnings: exported.warnings.clone(), ..Outcome::new(&exported, text) }
        }
        Command::Export(Export { bundle, level, all_levels, output, force, compress, .. }) => {
            let mut options = ExportOptions::default();
            options.compress = *compress;
            (options.level, options.all_levels, options.force) =
                (level.unwrap_or(0), *all_levels, *force);
            let exported = lodsmith::export(bundle, output, &options)?;
            let what = level.map_or(format!("{} levels", exported.levels), |level| {
                format!("level {level} ({} triangles)", exported.triangles)
            });
            Outcome::new(&exported, format!("Wrote {what} to {}\n", output.display()))
        }
        Command::View { bundle, port, object, no_open } => {
            let mut options = ViewOptions::default();
            (options.port, options.object) = (port.unwrap_or(0), object.clone());
            let viewer = lodsmith::view(bundle, &options)?;
            browser::announce(&viewer.url(), arguments.json, !no_open);
            viewer.serve()
        }
        Command::Adapters => {
            let adapters = lodsmith::adapters()?;
            Outcome::new(&json!({ "adapters": adapters }), tables::adapters(&adapters))
        }
        Command::Schema { of } => {
            let text = match of {
                SchemaName::Scene => include_str!("../../docs/schemas/scene.json"),
                SchemaName::Manifest => include_str!("../../docs/schemas/manifest.json"),
            };
            Outcome { json: text.to_owned(), ..Outcome::new(&(), text.to_owned()) }
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "lodsmith", &mut script);
            let script = String::from_utf8_lossy(&script).into_owned();
            Outcome::new(&json!({ "script": script }), script)
        }
    })
}
