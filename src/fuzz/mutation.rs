//! Changes to a file that mostly keep its syntax, and so reach what lies behind the parser.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

const WORDS: [&str; 12] =
    ["0", "1", "2", "3", "-1", "0.0", "255", "65536", "4294967296", "1e38", "nan", "true"];

/// One change, which follows from the seed.
pub fn mutated(bytes: &[u8], seed: u64) -> Vec<u8> {
    let random = &mut Pcg64::seed_from_u64(seed);
    let changed = match std::str::from_utf8(bytes) {
        _ if bytes.is_empty() => Some(Vec::new()),
        _ if bytes.starts_with(b"glTF") && random.random_bool(0.6) => in_glb(bytes, random),
        Ok(text) => in_json(bytes, random).or_else(|| Some(in_text(text, random).into_bytes())),
        Err(_) => None,
    };
    changed.unwrap_or_else(|| {
        let mut bytes = bytes.to_vec();
        let start = random.random_range(0..bytes.len());
        let byte = *pick(&[0, 0x7F, 0x80, 0xFF], random);
        bytes.iter_mut().skip(start).take(random.random_range(1..=4)).for_each(|it| *it = byte);
        bytes
    })
}

fn pick<'a, T>(items: &'a [T], random: &mut Pcg64) -> &'a T {
    &items[random.random_range(0..items.len())]
}

fn in_glb(bytes: &[u8], random: &mut Pcg64) -> Option<Vec<u8>> {
    let length = u32::from_le_bytes(*bytes.get(12..)?.first_chunk()?) as usize;
    let (text, rest) = bytes.get(20..)?.split_at_checked(length)?;
    let text = in_json(text, random)?;
    let [total, length] =
        [20 + text.len() + rest.len(), text.len()].map(|it| (it as u32).to_le_bytes());
    Some([&bytes[..8], &total, &length, b"JSON", &text, rest].concat())
}

/// Any value becomes an awkward one, or another of the document's.
fn in_json(text: &[u8], random: &mut Pcg64) -> Option<Vec<u8>> {
    fn pointers(value: &Value, here: String, all: &mut Vec<String>) {
        for (key, child) in value.as_object().into_iter().flatten() {
            pointers(child, format!("{here}/{key}"), all);
        }
        for (at, child) in value.as_array().into_iter().flatten().enumerate() {
            pointers(child, format!("{here}/{at}"), all);
        }
        all.push(here);
    }
    let (mut json, mut places) = (serde_json::from_slice(text).ok()?, Vec::new());
    pointers(&json, String::new(), &mut places);
    let awkward = json!([null, true, -1, 0, 1, 2, 5, 60000, 4294967296u64, u64::MAX, 0.5, 1e30, "", "x", [], [0], [[]], {}, { "x": 1 }]);
    let value = match random.random_bool(0.7) {
        true => pick(awkward.as_array()?, random).clone(),
        false => json.pointer(pick::<String>(&places, random))?.clone(),
    };
    *json.pointer_mut(pick::<String>(&places, random))? = value;
    Some(json.to_string().into_bytes())
}

/// The same for a word or a sign, or else a line is dropped or repeated.
fn in_text(text: &str, random: &mut Pcg64) -> String {
    let is_word = |it: u8| it.is_ascii_alphanumeric() || it == b'_' || !it.is_ascii();
    let words =
        text.as_bytes().chunk_by(|&a, &b| is_word(a) && is_word(b)).flat_map(std::str::from_utf8);
    let by_lines = random.random_bool(0.25);
    let mut pieces: Vec<&str> =
        if by_lines { text.split_inclusive('\n').collect() } else { words.collect() };
    let (at, other) = (random.random_range(0..pieces.len()), *pick(&pieces, random));
    match random.random_range(0..4) {
        0 => pieces[at] = "",
        1 if !by_lines => pieces[at] = pick::<&str>(&WORDS, random),
        2 => pieces[at] = other,
        _ => pieces.insert(at, other),
    }
    pieces.concat()
}
