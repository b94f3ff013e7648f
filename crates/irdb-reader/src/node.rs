//! Walks JSON or JSON Lines as slices of its text, so that no tree is held and each value knows its line.

use std::borrow::Cow;

use serde::de::IgnoredAny;

use super::{
    Refusal,
    meaning::{self, Meaning},
    repair,
    sink::line_at,
    token,
};

/// Each level scans its text once more, so depth is cost.
const MAX_DEPTH: usize = 32;
const SAMPLE_LINES: usize = 20;
/// Python writes these for a number that is missing or has no bound. They are read as `null` is.
const NOT_NUMBERS: [&str; 2] = ["NaN", "Infinity"];

pub(super) struct Document<'a> {
    /// The text after any comment lines on top.
    body: &'a str,
    /// Whether some line is broken, so that the text must be taken line by line.
    pub has_broken_lines: bool,
    pub is_lines: bool,
}

impl<'a> Document<'a> {
    /// Whether the text starts as JSON does.
    pub fn opens(text: &str) -> bool {
        let body = body(text);
        let start =
            |text: &mut dyn Iterator<Item = char>| text.filter(|c| !c.is_whitespace()).take(2).collect::<String>();
        let mut code = body.lines().filter_map(|line| line.split('/').next()).flat_map(str::chars);
        // After a comment, only a record shows that it is JSON. A run of strings is as often a script's.
        let opens = ["{\"", "{}", "[{", "[[", "[\"", "[]"].contains(&&*start(&mut body.chars()))
            || ["{\"", "[{"].contains(&&*start(&mut code));
        // fail2ban prints lists as Python writes them.
        opens && !body.starts_with("[{'") && !body.starts_with("[['")
    }

    /// `None` if the text is not JSON. Nothing is taken from a document that is cut off.
    pub fn parse(text: &'a str) -> Result<Option<Self>, Refusal> {
        let body = body(text);
        let body = after_title(body).unwrap_or(body);
        let failure = if Self::opens(body) { first_failure(text, body) } else { Some(0) };
        match failure {
            None => Ok(Some(Self { body, has_broken_lines: false, is_lines: values(body).nth(1).is_some() })),
            Some(_) if is_json_lines(body) => Ok(Some(Self { body, has_broken_lines: true, is_lines: true })),
            Some(0) => Ok(None),
            Some(line) => Err(Refusal::BrokenJson(line)),
        }
    }

    /// Returns the text with its JSON made strict. A broken line of JSON Lines does not affect the next line.
    pub fn repair(text: &str) -> String {
        let body = body(text);
        let body = after_title(body).unwrap_or(body);
        let (title, json) = text.split_at(body.as_ptr().addr() - text.as_ptr().addr());
        let are_lines = is_json_lines(body);
        let parts = json.split_inclusive(|c| are_lines && c == '\n').map(repair::strict_json);
        std::iter::once(title.into()).chain(parts).collect()
    }

    pub fn values(&self) -> Box<dyn Iterator<Item = Node<'a>> + 'a> {
        if self.has_broken_lines {
            Box::new(lines(self.body).filter(|line| is_whole(line)).flat_map(values))
        } else {
            Box::new(values(self.body))
        }
    }

    pub fn broken_lines(&self) -> impl Iterator<Item = &'a str> {
        lines(if self.has_broken_lines { self.body } else { "" }).filter(|line| !is_whole(line))
    }
}

/// A comment, or the fence that Markdown puts around code.
fn is_comment(line: &str) -> bool {
    ["#", "//", "```"].iter().any(|start| line.starts_with(start))
}

fn body(text: &str) -> &str {
    let mut body = text.trim_start().trim_end_matches(|c: char| c.is_whitespace() || "\0\u{1a}`".contains(c));
    while is_comment(body) {
        body = body.split_once('\n').map_or("", |(_, rest)| rest).trim_start();
    }
    body
}

/// The document below a title, or below the command that printed it.
fn after_title(body: &str) -> Option<&str> {
    let (title, rest) = body.split_once('\n')?;
    let says_more = title.trim_end().ends_with([':', '=']) || token::words(title).any(token::resembles_address);
    let is_title = !says_more && !title.contains(['{', '[']) && meaning::of_name(title) <= Some(Meaning::Blocked);
    Some(rest.trim_start()).filter(|rest| is_title && Document::opens(rest) && !is_json_lines(body))
}

fn lines(body: &str) -> impl Iterator<Item = &str> {
    body.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line))
}

fn is_whole(line: &str) -> bool {
    line.starts_with(['{', '[']) && first_failure(line, line).is_none()
}

/// The lines of a longer document end in commas or brackets, and are not whole by themselves.
fn is_json_lines(body: &str) -> bool {
    let sample: Vec<&str> = lines(body).take(SAMPLE_LINES).collect();
    let whole = sample
        .iter()
        .filter(|line| line.starts_with("{\"") || line.starts_with("{ "))
        .filter(|line| is_whole(line))
        .count();
    whole > 0 && whole * 2 >= sample.len() && (whole > 1 || !sample[0].ends_with(['[', '{']))
}

/// The line of `text` at which its slice `body` stops being a run of values.
fn first_failure(text: &str, body: &str) -> Option<usize> {
    let error = |json: &str| serde_json::Deserializer::from_str(json).into_iter::<IgnoredAny>().find_map(Result::err);
    let with_numbers = || NOT_NUMBERS.iter().fold(body.to_owned(), |body, word| body.replace(word, "0"));
    let error = error(body).and_then(|_| error(&with_numbers()));
    let line_in_body = error.map(|error| error.line()).or_else(|| too_deep_at(body))?;
    Some(line_at(text, body) as usize + line_in_body.saturating_sub(1))
}

fn too_deep_at(body: &str) -> Option<usize> {
    let at = depths(body).find(|(_, depth)| *depth > MAX_DEPTH)?.0;
    Some(line_at(body, &body[at..]) as usize)
}

/// Where each bracket and each string of valid JSON ends, and how deep the text is after it.
fn depths(text: &str) -> impl Iterator<Item = (usize, usize)> {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0usize);
    std::iter::from_fn(move || {
        at += bytes.get(at..)?.iter().position(|byte| matches!(byte, b'"' | b'[' | b']' | b'{' | b'}'))? + 1;
        match bytes[at - 1] {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => loop {
                at += bytes.get(at..)?.iter().position(|byte| matches!(byte, b'"' | b'\\'))? + 1;
                if bytes[at - 1] == b'"' {
                    break;
                }
                at += 1;
            },
        }
        Some((at, depth))
    })
}

/// The values of valid JSON that stand side by side, keys among them.
fn values(mut rest: &str) -> impl Iterator<Item = Node<'_>> {
    let is_gap = |c: char| matches!(c, ',' | ':' | ' ' | '\n' | '\r' | '\t');
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_gap);
        let length = match rest.bytes().next()? {
            b'"' | b'[' | b'{' => depths(rest).find(|(_, depth)| *depth == 0)?.0,
            _ => rest.find(|c| is_gap(c) || "\"[{".contains(c)).unwrap_or(rest.len()),
        };
        let (value, after) = rest.split_at(length);
        rest = after;
        Some(Node(value))
    })
}

/// The text of one valid value. What is asked of the wrong kind of value is empty.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(pub &'a str);

impl<'a> Node<'a> {
    fn inside(self, open: char, close: char) -> Option<&'a str> {
        self.0.strip_prefix(open)?.strip_suffix(close)
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn items(self) -> impl Iterator<Item = Self> {
        values(self.inside('[', ']').unwrap_or_default())
    }

    /// The items of an array, or else the value itself.
    pub fn one_or_many(self) -> impl Iterator<Item = Self> {
        self.items().chain((!self.is_array()).then_some(self))
    }

    pub fn fields(self) -> impl Iterator<Item = (Self, Self)> {
        let mut values = values(self.inside('{', '}').unwrap_or_default());
        std::iter::from_fn(move || values.next().zip(values.next()))
    }

    pub fn get(self, key: &str) -> Option<Self> {
        self.fields().find(|(name, _)| name.text().eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// A string's contents, or a number, `true` or `false` as it is written.
    pub fn text(self) -> Cow<'a, str> {
        match self.inside('"', '"') {
            Some(escaped) if escaped.contains('\\') => {
                serde_json::from_str::<String>(self.0).unwrap_or_default().into()
            }
            Some(plain) => plain.into(),
            None if self.is_array() || self.is_object() || self.0 == "null" => "".into(),
            None if NOT_NUMBERS.contains(&self.0.trim_start_matches('-')) => "".into(),
            None => self.0.into(),
        }
    }

    /// A keyword, however it is spaced or capitalised.
    pub fn word_of(self, key: &str) -> Cow<'a, str> {
        let text = self.text_of(key);
        Some(meaning::squeezed(&text)).filter(|word| !word.is_empty()).map_or(text, Cow::from)
    }

    pub fn text_of(self, key: &str) -> Cow<'a, str> {
        self.get(key).map(Self::text).unwrap_or_default()
    }
}
