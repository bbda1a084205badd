//! The comments by which an author steers simplification. `docs/materials.md` describes them.

use std::ops::Range;

use naga::{Function, Handle, Module};

use super::words::{Token, tokens};
use crate::text::unknown;

/// A byte of the text, and what is wrong there.
type Fault = (usize, String);

/// A cheaper function that may be called in place of another.
pub struct Substitute {
    pub original: Handle<Function>,
    pub cheaper: Handle<Function>,
    /// For each of its parameters, the original's that it takes.
    pub arguments: Vec<usize>,
}

#[derive(Default)]
pub struct Marks {
    /// The bytes of the code that is not to be touched.
    pub kept: Vec<Range<usize>>,
    pub substitutes: Vec<Substitute>,
}

impl Marks {
    pub fn new(text: &str, module: &Module) -> Result<Self, Fault> {
        let (tokens, mut marks, mut open) = (tokens(text), Self::default(), None);
        for (at, token) in tokens.iter().enumerate().filter(|(_, token)| token.is_comment()) {
            let comment = token.text.trim_matches(['/', '*', '!', ' ', '\t']);
            let Some(mark) = comment.strip_prefix("lodsmith:") else { continue };
            let fault = |message: &str| (token.start, message.to_owned());
            let line = text[..token.start].rfind('\n').map_or(0, |end| end + 1);
            // A mark at the end of a line is about what that line begins.
            let first = tokens[..at].partition_point(|it| it.start < line);
            let item = || item(&tokens[first..]).ok_or_else(|| fault("no code follows this mark"));
            match mark.split_whitespace().collect::<Vec<_>>()[..] {
                ["keep"] => marks.kept.push(span(&item()?)),
                ["keep", "begin"] if open.is_none() => open = Some(token.start),
                ["keep", "begin"] => {
                    return Err(fault("the `keep begin` before this one has no `keep end`"));
                }
                ["keep", "end"] => {
                    let start = open.take().ok_or_else(|| fault("this has no `keep begin`"))?;
                    marks.kept.push(start..token.start);
                }
                ["substitute", name] => {
                    let substitute = substitute(module, &item()?, name);
                    marks.substitutes.push(substitute.map_err(|message| fault(&message))?);
                }
                _ => {
                    let known = ["keep", "keep begin", "keep end", "substitute FUNCTION"];
                    return Err(fault(&unknown("mark", mark.trim(), known)));
                }
            }
        }
        open.map_or(Ok(marks), |start| Err((start, "this has no `keep end`".to_owned())))
    }
}

fn span(tokens: &[Token]) -> Range<usize> {
    tokens[0].start..tokens[tokens.len() - 1].end()
}

/// The first statement or function among the tokens.
fn item<'a>(tokens: &[Token<'a>]) -> Option<Vec<Token<'a>>> {
    let mut code = tokens.iter().filter(|token| !token.is_comment()).peekable();
    code.next_if(|token| token.text == "}");
    let (mut item, mut depth) = (Vec::new(), 0);
    while let Some(&token) = code.next() {
        item.push(token);
        match token.text {
            "(" | "{" => depth += 1,
            ")" | "}" => depth -= 1,
            _ => {}
        }
        let goes_on = code.peek().is_some_and(|next| next.text == "else");
        if depth <= 0 && matches!(token.text, ";" | "}") && !goes_on {
            return (depth == 0).then_some(item);
        }
    }
    None
}

fn substitute(module: &Module, item: &[Token], name: &str) -> Result<Substitute, String> {
    let named =
        |name: &str| module.functions.iter().find(|(_, it)| it.name.as_deref() == Some(name));
    // `fn name` in WGSL, `type name(` in GLSL.
    let after_fn = item.iter().position(|it| it.text == "fn").map(|at| at + 1);
    let own = after_fn.or_else(|| item.iter().position(|it| it.text == "(")?.checked_sub(1));
    let own = own.filter(|_| item[item.len() - 1].text == "}").and_then(|at| named(item[at].text));
    let (original, from) = own.ok_or("`substitute` must stand before a helper function")?;
    let others = module.functions.iter().filter_map(|(_, it)| it.name.as_ref());
    let (cheaper, to) = named(name).ok_or_else(|| unknown("function", name, others))?;

    let same = |a, b| module.types[a].inner == module.types[b].inner;
    if !from.result.as_ref().zip(to.result.as_ref()).is_some_and(|(a, b)| same(a.ty, b.ty)) {
        return Err(format!("`{name}` must return the same type as this function"));
    }
    let by_name = |wanted: &naga::FunctionArgument| {
        from.arguments.iter().position(|it| it.name == wanted.name && same(it.ty, wanted.ty))
    };
    let by_place = |(at, wanted): (usize, &naga::FunctionArgument)| {
        from.arguments.get(at).filter(|it| same(it.ty, wanted.ty)).map(|_| at)
    };
    let arguments: Option<Vec<usize>> = to.arguments.iter().map(by_name).collect();
    let arguments = arguments.or_else(|| to.arguments.iter().enumerate().map(by_place).collect());
    let mismatch = || {
        format!("each parameter of `{name}` must be one of this function's, by name or by place")
    };
    Ok(Substitute { original, cheaper, arguments: arguments.ok_or_else(mismatch)? })
}
