//! Removes or rewrites what editors and programs leave in a text: NUL bytes, block comments and trailing commas.
//!
//! Every line keeps its number.

use std::borrow::Cow;

use super::{
    Refusal,
    meaning::{self, Meaning},
    sink::line_at,
    token,
};

/// How C and its relatives, Markdown and PowerShell open and close a comment.
const BLOCK_COMMENTS: [(&str, &str); 3] = [("/*", "*/"), ("<!--", "-->"), ("<#", "#>")];

/// Refuses a binary file, and one in which NUL bytes may stand where part of an address was.
pub(super) fn without_nuls(text: Cow<'_, str>) -> Result<Cow<'_, str>, Refusal> {
    let body = text.trim_end_matches('\0');
    if !body.contains('\0') {
        return Ok(text);
    }
    if body.contains(|c: char| c.is_ascii_control() && !"\0\t\n\u{c}\r\u{1a}\u{1b}".contains(c)) {
        return Err(Refusal::Binary);
    }
    let is_in_address = |c: char| c.is_ascii_hexdigit() || ".:/".contains(c);
    // A log that was emptied while it was open starts with a run of them.
    let body = body.trim_start_matches('\0');
    for (at, _) in body.match_indices('\0') {
        let (before, after) = (&body[..at], &body[at + 1..]);
        let (follows, precedes) = (before.ends_with(is_in_address), after.starts_with(is_in_address));
        // A run is what a crash leaves of a block that was never written.
        if (follows && (precedes || after.starts_with('\0'))) || (precedes && before.ends_with('\0')) {
            return Err(Refusal::Damaged(line_at(body, after)));
        }
    }
    Ok(body.replace('\0', "").into())
}

/// Puts a `#` before each line of a block comment that takes up whole lines.
///
/// A heading such as `Whitelist` gets none. Nor does a comment of one line with no address, which may be a header.
pub(super) fn with_line_comments(mut text: Cow<'_, str>) -> Cow<'_, str> {
    let is_line_edge = |c: Option<char>| c.is_none_or(|c| c == '\n');
    let is_heading = |line: &str| meaning::of_title(line) > Some(Meaning::Blocked) && !token::has_entry_anywhere(line);
    let is_seen = |c: &char| !matches!(c, ' ' | '\t' | '\r');
    for (open, close) in BLOCK_COMMENTS {
        let (mut kept, mut copied, mut end) = (String::new(), 0, 0);
        for (start, _) in text.match_indices(open) {
            let rest = &text[start + open.len()..];
            // Before a separator, the mark is a table's cell.
            if start < end || !is_line_edge(text[..start].chars().rfind(is_seen)) || rest.starts_with([',', ';', '|']) {
                continue;
            }
            let Some((inside, after)) = rest.split_once(close) else { break };
            end = text.len() - after.len();
            // Another opening mark inside shows that this one was never closed.
            let is_whole = is_line_edge(after.chars().find(is_seen)) && !inside.contains(open);
            if is_whole && (inside.contains('\n') || token::has_entry_anywhere(inside)) {
                kept += &text[copied..start];
                kept.extend(
                    inside.split_inclusive('\n').flat_map(|line| [if is_heading(line) { "" } else { "#" }, line]),
                );
                copied = end;
            }
        }
        if copied > 0 {
            text = (kept + &text[copied..]).into();
        }
    }
    text
}

/// Returns the JSON without its comments and trailing commas.
///
/// It stays as it is if a `/* */` comment spans lines, because the library would join those lines.
pub(super) fn strict_json(json: &str) -> Cow<'_, str> {
    let mut strict = json.to_owned();
    let is_stripped = json_strip_comments::strip(&mut strict).is_ok();
    if is_stripped && strict.matches('\n').eq(json.matches('\n')) { strict.into() } else { json.into() }
}
