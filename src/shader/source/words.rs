//! Just enough of a lexer for WGSL and GLSL to find comments, names and the ends of statements.

use std::collections::{BTreeMap, BTreeSet};

/// A comment, a name, a number or a single sign.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn is_comment(self) -> bool {
        self.text.starts_with("//") || self.text.starts_with("/*")
    }

    pub fn end(self) -> usize {
        self.start + self.text.len()
    }
}

pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let in_word = |letter: char| letter == '_' || letter.is_alphanumeric();
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            _ if rest.starts_with("//") => rest.find('\n'),
            _ if rest.starts_with("/*") => block_comment(rest.as_bytes()),
            _ if in_word(first) => rest.find(|letter| !in_word(letter)),
            _ => Some(first.len_utf8()),
        };
        let (token, after) = rest.split_at(length.unwrap_or(rest.len()));
        tokens.push(Token { text: token, start: text.len() - rest.len() });
        rest = after.trim_start();
    }
    tokens
}

/// The length of a comment, which may hold others.
fn block_comment(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        let step = match bytes.get(at..at + 2)? {
            b"/*" => 1,
            b"*/" => -1,
            _ => 0,
        };
        (depth, at) = (depth + step, at + if step == 0 { 1 } else { 2 });
        if depth == 0 {
            return Some(at);
        }
    }
}

/// The tokens that are not comments.
pub fn code(text: &str) -> impl Iterator<Item = Token<'_>> {
    tokens(text).into_iter().filter(|token| !token.is_comment())
}

/// Whether WGSL has a vertex or a fragment entry point.
pub fn has_entry_point(wgsl: &str) -> bool {
    Vec::from_iter(code(wgsl))
        .windows(2)
        .any(|pair| pair[0].text == "@" && matches!(pair[1].text, "vertex" | "fragment"))
}

/// The names that WGSL declares at module scope.
pub fn declared(wgsl: &str) -> BTreeSet<&str> {
    let (mut names, mut depth, mut words) = (BTreeSet::new(), 0, code(wgsl).map(|it| it.text));
    while let Some(word) = words.next() {
        match word {
            "{" => depth += 1,
            "}" => depth -= 1,
            "fn" | "const" | "struct" | "alias" | "override" | "var" if depth == 0 => {
                names.extend(match words.next() {
                    Some("<") => words.find(|&it| it == ">").and_then(|_| words.next()),
                    name => name,
                });
            }
            _ => {}
        }
    }
    names
}

/// The text with some names replaced wherever they occur.
pub fn renamed(text: &str, names: &BTreeMap<&str, String>) -> String {
    let (mut result, mut copied) = (String::new(), 0);
    for token in code(text) {
        if let Some(name) = names.get(token.text) {
            result.extend([&text[copied..token.start], name]);
            copied = token.end();
        }
    }
    result + &text[copied..]
}

/// WGSL with some uniform blocks declared as read-only storage, which has the same layout.
pub fn as_storage(wgsl: &str, names: &[&str]) -> String {
    let (mut result, words) = (wgsl.to_owned(), Vec::from_iter(code(wgsl)));
    for (at, word) in words.iter().enumerate().filter(|(_, it)| it.text == "uniform") {
        let mut after = words[at + 1..].iter().map(|it| it.text).skip_while(|&it| it == ",");
        if after.next() == Some(">") && after.next().is_some_and(|it| names.contains(&it)) {
            result.replace_range(word.start..word.end(), "storage");
        }
    }
    result
}
