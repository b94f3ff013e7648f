//! nginx's `allow` and `deny` directives, its `geo` blocks, and an `if` that turns one client away.

use super::{Parsed, statements};
use crate::{
    meaning::{self, Meaning},
    sink::{Found, Sink},
    token,
};

/// The directives of a line, each with what ends it.
fn directives(line: &str) -> impl Iterator<Item = (Vec<&str>, Option<char>)> {
    let line = line.split('#').next().unwrap_or_default();
    line.split_inclusive([';', '{', '}']).map(|directive| {
        let end = directive.chars().next_back().filter(|c| ";{}".contains(*c));
        (directive.trim_end_matches([';', '{', '}']).split_whitespace().take(4).collect(), end)
    })
}

/// The address in `if ($remote_addr = 192.0.2.1)`.
fn tested_client<'a>(words: &[&'a str]) -> Option<&'a str> {
    let ["if", "($remote_addr" | "($http_x_forwarded_for", "=" | "~" | "~*", address] = words else { return None };
    address.strip_suffix(')')
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let has =
        |line: &str, is_so: fn(&[&str], Option<char>) -> bool| directives(line).any(|(words, end)| is_so(&words, end));
    let is_access =
        |words: &[&str]| has(&words.join(" "), |words, end| matches!((words, end), (["allow" | "deny", _], Some(';'))));
    let tests_client = head.iter().any(|line| has(line, |words, _| tested_client(words).is_some()));
    let opens_geo = head.iter().any(|line| {
        has(line, |words, end| matches!((words, end), (["geo", .., name], Some('{')) if name.starts_with('$')))
    });
    // A file that a `geo` block includes.
    let is_geo_line = |line: &&str| {
        line.split('#').next().is_some_and(|it| it.trim_end().ends_with(';'))
            && has(
                line,
                |words, _| matches!(words, [key, "0" | "1"] if *key == "default" || token::resembles_address(key)),
            )
    };
    tests_client
        || opens_geo
        || (!head.is_empty() && head.iter().all(is_geo_line))
        || statements::has_rules(head, is_access)
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    // The first match decides within a block, so each gets a number.
    let (mut open, mut blocks) = (Vec::new(), 0u32);
    let (mut variable, mut default) = (None, "0");
    let mut client = None;
    for line in text.lines() {
        for (words, end) in directives(line) {
            let chain = open.last().map_or_else(String::new, u32::to_string);
            let mut take = |word: &str, meaning, chain, list| {
                sink.take(
                    Found::parse(statements::unquote(word), meaning).map(|found| Found { chain, list, ..found }),
                    line,
                )
            };
            match words[..] {
                ["geo", .., name] => (variable, default) = (Some(name.trim_start_matches('$')), "0"),
                ["if", ..] if tested_client(&words).is_some() => client = tested_client(&words),
                ["return", "403" | "444", ..] => {
                    client.take().map_or(Ok(()), |it| take(it, Meaning::Blocked, None, None))?
                }
                ["default", value] => default = statements::unquote(value),
                [] | ["allow" | "deny", "all" | "unix:"] => {}
                [_, everything] | [everything, _] if token::is_everything(everything) => {}
                ["allow", address] => take(address, Meaning::Allowed, Some(&*chain), None)?,
                ["deny", address] => take(address, Meaning::Blocked, Some(&*chain), None)?,
                [address, value] if token::resembles_address(address) => {
                    take(address, of_value(statements::unquote(value), default, variable), None, variable)?;
                }
                _ => statements::stray(line, &words, sink)?,
            }
            match end {
                Some('{') => {
                    blocks += 1;
                    open.push(blocks);
                }
                Some('}') => (_, variable, client) = (open.pop(), None, None),
                _ => {}
            }
        }
    }
    Ok(())
}

/// What a `geo` block's value says of its address.
fn of_value(value: &str, default: &str, variable: Option<&str>) -> Meaning {
    let is_unset = |value: &str| ["0", "", "no", "off", "false"].contains(&value);
    match meaning::of_word(value) {
        Some(verdict) => verdict,
        None if !is_unset(value) && value != default => Meaning::Listed,
        None if is_unset(default) || !is_unset(value) => Meaning::Excepted,
        // All others are set, so these few are the opposite of what the variable is named for.
        None if variable.and_then(meaning::of_name) == Some(Meaning::Allowed) => Meaning::Excepted,
        None => Meaning::Allowed,
    }
}
