//! Text that people write: reading it however it was saved, and pointing at a place in it.

/// A quoted line is cut to this many characters.
const QUOTED: usize = 120;

/// UTF-8 or UTF-16, with or without a byte-order mark, and failing those Latin-1. Every line then
/// ends with a line feed alone.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes.as_chunks().0.iter().map(|&it| unit(it)).collect::<Vec<_>>(),
        )
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect()),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// The line of a byte, from 1.
pub fn line_number(text: &str, offset: usize) -> u32 {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u32
}

/// A message about a byte of a text, with its line quoted below it.
pub fn at(text: &str, offset: usize, message: impl std::fmt::Display) -> String {
    let number = line_number(text, offset.min(text.trim_end().len()));
    let line = text.lines().nth(number as usize - 1).unwrap_or_default().trim();
    let printable = line.chars().map(|it| if it.is_control() { ' ' } else { it });
    format!("line {number}: {message}\n    {}", String::from_iter(printable.take(QUOTED)))
}

/// Refuses a name that is not among `known`, and offers the nearest that is.
pub fn unknown(what: &str, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let lower = name.to_lowercase();
    // `tint` is nearer to `params.tint` than their letters say.
    let distance = |other: &str| {
        let last = |path: &str| path.rsplit('.').next().unwrap_or_default().to_lowercase();
        let whole = strsim::damerau_levenshtein(&lower, &other.to_lowercase());
        (whole.min(1 + strsim::damerau_levenshtein(&last(name), &last(other))), whole)
    };
    match known.into_iter().min_by_key(|other| distance(other.as_ref())) {
        Some(nearest) => format!("unknown {what} `{name}`; did you mean `{}`?", nearest.as_ref()),
        None => format!("unknown {what} `{name}`; there is none to choose from"),
    }
}

/// Refuses a number that is out of range.
pub fn within(what: &str, value: f64, low: f64, high: f64) -> Result<(), String> {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    Err(format!("{what} must be from {low} to {high}, not {value}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike() {
        let windows = "a = 1 # é\r\nb = 2\r\n";
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let marked = format!("\u{feff}{windows}");
        let saved: [Vec<u8>; 6] = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(windows, u16::to_le_bytes),
            b"a = 1 # \xE9\rb = 2\r".to_vec(),
            windows.into(),
        ];
        saved.iter().for_each(|bytes| assert_eq!(decode(bytes), "a = 1 # é\nb = 2\n"));
    }

    #[test]
    fn a_message_quotes_its_line_and_offers_the_nearest_name() {
        assert_eq!(at("one\n  two\n", 7, "no"), "line 2: no\n    two");
        assert_eq!(at("one\n", 4, "no"), "line 1: no\n    one");
        assert!(unknown("uniform", "tint", ["time", "params.tint"]).ends_with("`params.tint`?"));
    }
}
