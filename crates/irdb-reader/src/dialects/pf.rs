//! The `pf.conf` of the BSDs. Its tables and macros are named lists, and its rules say what each is for.

use super::{Parsed, statements::for_end};
use crate::{
    Refusal,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

pub(super) fn recognises(head: &[&str]) -> bool {
    let is_rule =
        |line: &str| ["block in ", "block out ", "pass in ", "pass out "].iter().any(|it| line.starts_with(it));
    head.iter().any(|line| line.starts_with("table <") || (is_rule(line) && line.contains(" $")))
}

fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or(line)
}

fn words(statement: &str) -> impl Iterator<Item = &str> {
    let is_gap = |c: char| c.is_whitespace() || ",{}()\"'\\=".contains(c);
    let words = statement.lines().flat_map(move |line| without_comment(line).split(is_gap));
    words.flat_map(|word| word.split_inclusive('!')).filter(|word| !word.is_empty())
}

/// Such as `10/8`, which is shown as a bad line.
fn is_shortened(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('/')
}

/// A statement goes on after a backslash, and until its braces close. Those of an anchor hold whole statements.
pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let (mut start, mut end, mut is_open) = (0, 0, false);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let code = without_comment(line).trim();
        if let Some(brace) = code.matches(['{', '}']).next_back() {
            is_open = brace == "{" && !code.starts_with("anchor");
        }
        if !is_open && (!code.ends_with('\\') || end == text.len()) {
            statement(&text[start..end], sink)?;
            start = end;
        }
    }
    if is_open { Err(Refusal::CutOff) } else { Ok(()) }
}

fn statement<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let mut words = words(text).peekable();
    let (list, verdict) = match words.next() {
        Some("table") => (words.next().map(|name| name.trim_matches(['<', '>'])), Meaning::Listed),
        Some("block") => (None, Meaning::Blocked),
        Some("pass") => (None, Meaning::Allowed),
        Some(word) if token::resembles_address(word) => return sink.bad("is no rule, as the other lines are", text),
        Some(name) if text.trim_start().strip_prefix(name).is_some_and(|it| it.trim_start().starts_with('=')) => {
            // Unless a rule or its name says otherwise, a macro holds the firewall's own addresses.
            sink.note_destination_list(name);
            (Some(name), Meaning::Listed)
        }
        _ => (None, Meaning::Mentioned),
    };
    let (mut is_destination, mut is_outbound, mut previous) = (None, false, "");
    while let Some(word) = words.next() {
        let is_negated = std::mem::replace(&mut previous, word) == "!";
        let named_list = word.strip_prefix(['<', '$']).map(|name| name.trim_end_matches('>'));
        match (word, named_list, is_destination) {
            ("out", ..) => is_outbound = true,
            // What leaves a machine comes from the machine itself, or from the network behind it.
            ("from", ..) => is_destination = (!is_outbound).then_some(false),
            ("to", ..) => is_destination = Some(true),
            _ if word.ends_with("-to") || word == "->" => is_destination = None,
            (_, Some(name), Some(false)) => sink.note_source_list(name, verdict, is_negated),
            (_, Some(name), _) => sink.note_destination_list(name),
            _ if (token::resembles_address(word) || is_shortened(word) && is_destination != Some(true))
                && !token::is_everything(word) =>
            {
                let meaning = match (list, is_destination) {
                    (Some(_), _) if is_negated => Meaning::Excepted,
                    (Some(_), _) => verdict,
                    (None, Some(is_destination)) if !is_negated => for_end(verdict, is_destination, sink),
                    (None, _) => Meaning::Mentioned,
                };
                let last = words.next_if_eq(&"-").and_then(|_| words.next());
                let networks = last.map_or_else(|| token::parse(word), |last| token::range(word, last));
                sink.take(networks.map(|networks| Found { list, ..Found::new(networks, meaning) }), word)?;
            }
            _ => {}
        }
    }
    Ok(())
}
