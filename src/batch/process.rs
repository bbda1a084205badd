//! A worker, as its batch sees it.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};

use super::worker::{Reply, SUBCOMMAND};

/// So many of its last lines on standard error explain a crash.
const LAST_WORDS: usize = 4;

/// It is killed when this is dropped. If the batch itself is killed, the worker finds its input closed.
pub struct Process {
    child: Child,
    last_words: Option<JoinHandle<VecDeque<String>>>,
}

impl Process {
    /// Its replies go to `news` under `number`, and then `None` once it has ended.
    pub fn start(
        command: &Path,
        request: &str,
        number: usize,
        news: Sender<(usize, Option<Reply>)>,
    ) -> io::Result<Self> {
        let mut child = Command::new(command)
            .arg(SUBCOMMAND)
            // A backtrace would push the message out of its last words.
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let (replies, complaints) = (child.stdout.take(), child.stderr.take());
        thread::spawn(move || {
            let replies = lines(replies).filter_map(|line| serde_json::from_str(&line).ok());
            replies.map(Some).chain([None]).try_for_each(|reply| news.send((number, reply)).ok())
        });
        let last_words = thread::spawn(move || {
            let words =
                lines(complaints).filter(|line| !line.is_empty() && !line.starts_with("note: "));
            words.fold(VecDeque::new(), |mut last, line| {
                last.push_back(line);
                last.split_off(last.len().saturating_sub(LAST_WORDS))
            })
        });
        // A worker that dies before it has read this is reported like any other.
        let _ = child.stdin.as_ref().map(|mut input| input.write_all(request.as_bytes()));
        Ok(Self { child, last_words: Some(last_words) })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn kill(&mut self) {
        // It may have ended by itself.
        let _ = self.child.kill();
        self.child.stdin = None;
    }

    /// How one that has closed its output ended, and what it last said.
    pub fn epitaph(mut self) -> (String, String) {
        let status = self.child.wait().map_or_else(|error| error.to_string(), |it| it.to_string());
        let words = self.last_words.take().and_then(|it| it.join().ok()).unwrap_or_default();
        (status, Vec::from(words).join(" "))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        let _ = self.child.wait();
    }
}

fn lines(pipe: Option<impl Read>) -> impl Iterator<Item = String> {
    let lines =
        pipe.into_iter().flat_map(|it| BufReader::new(it).split(b'\n').map_while(Result::ok));
    lines.map(|line| String::from_utf8_lossy(&line).trim().to_owned())
}
