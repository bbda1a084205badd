//! Pieces of HTML. The page has no script, and all that comes from an asset goes through [`Text`].

use std::fmt::{self, Display, Write};

/// Shows as itself, between tags and in a quoted attribute.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(letter)),
            _ if letter.is_control() => f.write_char(' '),
            _ => f.write_char(letter),
        })
    }
}

pub fn join(pieces: impl IntoIterator<Item = String>) -> String {
    pieces.into_iter().collect()
}

/// Rounded, with its thousands set apart.
pub fn count(number: f64) -> String {
    let digits = format!("{number:.0}");
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    Vec::from_iter(groups).join(",")
}

/// A share, with a decimal where it is small.
pub fn percent(share: f64) -> String {
    format!("{:.*}%", usize::from(share < 0.0995), 100.0 * share)
}

/// Large figures, each with what it means.
pub fn headlines(all: impl IntoIterator<Item = (String, String)>) -> String {
    let items = all.into_iter().map(|(figure, meaning)| format!("<li><b>{figure}</b>{meaning}"));
    format!(r#"<ul class="headlines">{}</ul>"#, join(items))
}

/// A row of radio buttons, for the style sheet to act on. Each has a value and a label, and the
/// first is chosen.
pub fn switch(name: &str, title: &str, options: &[(String, String)]) -> String {
    let button = |(number, (value, label)): (usize, &(String, String))| {
        let state = if number == 0 { " checked" } else { "" };
        format!(
            r#"<label><input type="radio" name="{name}" value="{value}"{state}><span>{label}</span></label>"#
        )
    };
    format!(
        r#"<div class="switch" role="radiogroup" aria-label="{title}"><b>{title}</b>{}</div>"#,
        join(options.iter().enumerate().map(button))
    )
}

/// Each entry has the style that colours it, and a label.
pub fn legend(entries: impl IntoIterator<Item = (String, String)>) -> String {
    let entry =
        |(color, label)| format!(r#"<span><i style="background:{color}"></i>{label}</span>"#);
    format!(r#"<p class="legend">{}</p>"#, join(entries.into_iter().map(entry)))
}

#[test]
fn figures_read_as_people_write_them() {
    assert_eq!([0.0, 999.6, 1234567.0].map(count), ["0", "1,000", "1,234,567"]);
    assert_eq!([0.004, 0.0999, 1.0].map(percent), ["0.4%", "10%", "100%"]);
}
