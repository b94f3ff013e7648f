//! Takes out of a text what editors and programs leave in it, and what changes no meaning.
//!
//! Every line keeps its number.

use std::borrow::Cow;

use super::{Refusal, sink::line_at};

/// Python writes these for a number that is missing or has no bound.
const NOT_NUMBERS: [&str; 2] = ["NaN", "Infinity"];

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

/// JSON without a comma after the last item, and with `null` for what is not a number. `None` if it had neither.
pub(super) fn strict_json(text: &str) -> Option<String> {
    let (mut strict, mut copied) = (String::new(), 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    for (at, byte) in text.bytes().enumerate() {
        let was_escaped = std::mem::take(&mut is_escaped);
        let (length, replacement) = match byte {
            // One broken line of JSON Lines does not reach into the next.
            b'\n' => {
                is_in_string = false;
                continue;
            }
            b'"' | b'\\' if !was_escaped => {
                is_in_string ^= byte == b'"';
                is_escaped = byte == b'\\';
                continue;
            }
            _ if is_in_string => continue,
            b',' if text[at + 1..].trim_start().starts_with([']', '}']) => (1, ""),
            b'N' | b'I' => match NOT_NUMBERS.into_iter().find(|word| text[at..].starts_with(word)) {
                Some(word) if at >= copied => (word.len(), "null"),
                _ => continue,
            },
            _ => continue,
        };
        strict.extend([&text[copied..at], replacement]);
        copied = at + length;
    }
    (copied > 0).then(|| strict + &text[copied..])
}
