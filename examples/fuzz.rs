//! A coverage-guided run on the fixture that `SUBJECT` names. `scripts/fuzz.sh` builds and starts it.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use lodsmith::fuzz::{Subject, mutated};

static SUBJECT: LazyLock<Subject> = LazyLock::new(|| match std::env::var("SUBJECT") {
    Ok(name) => Subject::new(&name),
    Err(_) => {
        Subject::names().for_each(|name| println!("{name}"));
        std::process::exit(0)
    }
});

fuzz_target!(init: LazyLock::force(&SUBJECT), |bytes: &[u8]| {
    SUBJECT.accepts(bytes);
});

fuzz_mutator!(|bytes: &mut [u8], size: usize, room: usize, seed: u32| {
    match mutated(&bytes[..size], seed.into()) {
        changed if !seed.is_multiple_of(4) && changed.len() <= room.min(bytes.len()) => {
            bytes[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        _ => fuzzer_mutate(bytes, size, room),
    }
});
