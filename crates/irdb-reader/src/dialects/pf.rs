//! The `pf.conf` of the BSDs. Its tables are named lists, and its rules say what each is for.
//!
//! Most macros hold the firewall's own addresses. So a macro is a list only if its name says that it blocks.

use super::{Parsed, statements::for_end};
use crate::{
    Refusal,
    meaning::{self, Meaning},
    sink::{Found, Sink},
    token,
};

const UNREAD_MACRO: &str = "is a macro, whose addresses are read only if it has a name such as blocklist";
/// What follows one of these is no longer a rule's source or destination.
const AFTER_AN_END: [&str; 7] = ["port", "flags", "keep", "modulate", "label", "tag", "->"];

pub(super) fn recognises(head: &[&str]) -> bool {
    head.iter().any(|line| match words(line).next() {
        Some("table") => words(line).nth(1).is_some_and(|name| name.starts_with('<')),
        Some("block" | "pass") => line.contains(" from ") && line.contains(" $"),
        _ => false,
    })
}

fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or(line)
}

fn words(statement: &str) -> impl Iterator<Item = &str> {
    let is_gap = |c: char| c.is_whitespace() || ",{}()\"'\\=".contains(c);
    let words = statement.lines().flat_map(move |line| without_comment(line).split(is_gap));
    words.flat_map(|word| word.split_inclusive('!')).filter(|word| !word.is_empty())
}

fn is_list(macro_name: &str) -> bool {
    meaning::of_name(macro_name) == Some(Meaning::Blocked)
}

/// A statement goes on after a backslash, and until its braces close. Those of a group hold whole statements.
pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let (mut start, mut end, mut is_open) = (0, 0, false);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let code = without_comment(line).trim();
        if let Some(brace) = code.matches(['{', '}']).next_back() {
            is_open = brace == "{" && !matches!(words(code).next(), Some("anchor" | "group"));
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
        Some(name) if text.split_once('=').is_some_and(|(key, _)| key.trim() == name && is_list(name)) => {
            (Some(name), Meaning::Listed)
        }
        _ => (None, Meaning::Mentioned),
    };
    let (mut is_destination, mut is_outbound, mut previous) = (None, false, "");
    while let Some(word) = words.next() {
        let before = std::mem::replace(&mut previous, word);
        let is_negated = before == "!";
        // Such as `10/8`, which is shown as a bad line.
        let is_shortened = word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('/');
        let is_meant = list.is_some() || (is_destination == Some(false) && sink.purpose.side.takes(verdict));
        match word {
            "out" => is_outbound = true,
            // What leaves a machine comes from the machine itself, or from the network behind it.
            "from" => is_destination = (!is_outbound).then_some(false),
            "to" => is_destination = Some(true),
            _ if word.ends_with("-to") || AFTER_AN_END.contains(&word) => is_destination = None,
            _ if word.starts_with(['<', '$']) && before != "overload" => {
                note_use(word[1..].trim_end_matches('>'), verdict, is_destination, is_negated, sink);
                list.into_iter().for_each(|list| sink.note_unclear_list(list));
                if is_meant && word.strip_prefix('$').is_some_and(|name| !is_list(name)) {
                    sink.bad(UNREAD_MACRO, word)?;
                }
            }
            _ if (token::resembles_address(word) || is_shortened && is_meant) && !token::is_everything(word) => {
                let meaning = match (list, is_destination) {
                    (Some(_), _) if is_negated => Meaning::Excepted,
                    (Some(_), _) => verdict,
                    (None, Some(is_destination)) if !is_negated => for_end(verdict, is_destination, sink),
                    (None, _) => Meaning::Mentioned,
                };
                let networks =
                    match words.next_if(|it| ["-", "mask"].contains(it)).and_then(|it| Some((it, words.next()?))) {
                        Some(("-", last)) => token::range(word, last),
                        Some((_, mask)) => token::subnet(word, mask),
                        None => token::parse(word),
                    };
                sink.take(networks.map(|networks| Found { list, ..Found::new(networks, meaning) }), word)?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// A list that any other statement names, such as one that redirects, is read only if the user chooses it.
fn note_use(list: &str, verdict: Meaning, is_destination: Option<bool>, is_negated: bool, sink: &mut Sink<'_, '_>) {
    match (verdict, is_destination, is_negated) {
        (Meaning::Blocked, Some(false), _) | (Meaning::Allowed, Some(false), false) => {
            sink.note_source_list(list, verdict, is_negated);
        }
        (Meaning::Blocked, Some(true), false) => sink.note_destination_list(list),
        _ => sink.note_unclear_list(list),
    }
}
