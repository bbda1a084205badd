//! Slurm's own commands.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// A controller may be out of reach this long, as when it restarts.
const OUTAGE: Duration = Duration::from_secs(600);
/// It is asked after a tenth of the wait so far, within these limits.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(30)];

/// A job array, as `sbatch --parsable` names it: its number, and perhaps a semicolon and its cluster.
pub struct Array(pub String);

impl Array {
    /// Runs `script` with `parameters` in `tasks` tasks, whose logs go to `folder`. The user's `options` may
    /// override its name and those logs.
    pub fn submit(
        folder: &Path,
        tasks: usize,
        options: &[String],
        (script, parameters): (&Path, &[&Path]),
    ) -> Result<Self> {
        // In this pattern a backslash stops all replacing, and cannot be escaped.
        let logs = folder.to_string_lossy().replace('%', "%%");
        let logs =
            if logs.contains('\\') { "/dev/null".to_owned() } else { format!("{logs}/%a.log") };
        let ours = ["--job-name=lodsmith".to_owned(), format!("--output={logs}")];
        let fixed = ["--parsable".to_owned(), format!("--array=0-{}", tasks - 1)];
        let arguments = ours.iter().chain(options).chain(&fixed).map(OsString::from);
        let printed =
            call("sbatch", arguments.chain([script].iter().chain(parameters).map(OsString::from)))?;
        let printed =
            printed.map_err(|why| Error::Options(format!("sbatch refused the job: {why}")))?;
        let id = printed.lines().rev().find(|it| it.starts_with(|it: char| it.is_ascii_digit()));
        id.map(|it| Self(it.trim().to_owned()))
            .ok_or_else(|| Error::Program(format!("sbatch named no job: {printed}")))
    }

    pub fn number(&self) -> &str {
        self.0.split(';').next().unwrap_or_default()
    }

    /// Until no task of it is left in the queue. `meanwhile` is called between the questions.
    pub fn wait(&self, mut meanwhile: impl FnMut()) -> Result<()> {
        let (start, mut heard) = (Instant::now(), Instant::now());
        let cluster = self.0.split_once(';').map(|(_, name)| format!("--clusters={name}"));
        let arguments = [
            "--noheader".to_owned(),
            "--format=%F".to_owned(),
            format!("--jobs={}", self.number()),
        ];
        loop {
            match call("squeue", arguments.iter().chain(&cluster).map(OsString::from))? {
                Ok(printed) if printed.lines().any(|it| it.trim() == self.number()) => {
                    heard = Instant::now()
                }
                Ok(_) => return Ok(()),
                Err(why) if why.contains("Invalid job id") => return Ok(()),
                Err(why) if heard.elapsed() > OUTAGE => {
                    return Err(Error::Program(format!(
                        "squeue cannot tell what became of job {}: {why}",
                        self.number()
                    )));
                }
                Err(_) => {}
            }
            meanwhile();
            std::thread::sleep((start.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]));
        }
    }
}

/// What a program printed, or else what it complained of. No shell sees the arguments.
fn call(
    program: &str,
    arguments: impl Iterator<Item = OsString>,
) -> Result<std::result::Result<String, String>> {
    let mut command = Command::new(program);
    // The user's defaults for squeue could hide the job, and one for sbatch would hold back its number.
    let defaults = std::env::vars_os().map(|(name, _)| name);
    defaults
        .filter(|it| it.as_encoded_bytes().starts_with(b"SQUEUE_") || it == "SBATCH_WAIT")
        .for_each(|it| _ = command.env_remove(it));
    let output = command.args(arguments).stdin(Stdio::null()).output();
    let output = output.map_err(|error| {
        Error::Program(format!(
            "cannot run {program}: {error}; --slurm needs Slurm's commands on PATH"
        ))
    })?;
    let [out, err] =
        [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it).trim().to_owned());
    Ok(if output.status.success() { Ok(out) } else { Err(err.replace('\n', "; ")) })
}
