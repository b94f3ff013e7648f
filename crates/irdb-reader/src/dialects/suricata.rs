//! Suricata's and Snort's rules: `action protocol source port -> destination port (options)`.

use super::{
    Parsed,
    statements::{self, for_end},
};
use crate::{
    exceptions::without,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// The action, the source, the direction and the destination.
fn header(rule: &str) -> Option<(Meaning, &str, &str, &str)> {
    let mut depth = 0;
    let is_gap = move |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c.is_whitespace() && depth == 0
    };
    let parts: Vec<&str> = rule.split('(').next()?.split(is_gap).filter(|part| !part.is_empty()).take(8).collect();
    let [action, _, source, _, direction @ ("->" | "<>" | "=>"), destination, _] = parts[..] else { return None };
    let meaning = match action {
        "alert" => Meaning::Listed,
        "drop" | "sdrop" | "block" | "reject" | "rejectsrc" | "rejectdst" | "rejectboth" => Meaning::Blocked,
        "pass" => Meaning::Allowed,
        "log" => Meaning::Mentioned,
        _ => return None,
    };
    Some((meaning, source, direction, destination))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    // The header of a rule with a long group may end beyond what is looked at.
    let opens_group = |words: &[&str]| match words {
        ["alert" | "drop" | "reject" | "pass", _, group, ..] => group.starts_with('[') && group.contains(','),
        _ => false,
    };
    statements::has_rules(head, |words| header(&words.join(" ")).is_some() || opens_group(words))
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    statements::each(text, sink, |statement, words, sink| {
        let rule = words.join(" ");
        let Some((verdict, source, direction, destination)) = header(&rule) else {
            return if rule.contains("->") || rule.contains('[') {
                sink.bad("is not a whole rule", statement)
            } else {
                statements::stray(statement, words, sink)
            };
        };
        let message = rule.split_once("msg:").and_then(|(_, rest)| rest.split('"').nth(1));
        let is_home = |end: &str| end.contains("$HOME_NET") && !end.contains("!$HOME_NET");
        // Where the owner's network reaches out, the destination is the listed end.
        let is_outbound = is_home(source) || (direction == "<>" && (source == "any" || source.starts_with('$')));
        let of_source = if destination == "$EXTERNAL_NET" || is_home(source) {
            Meaning::Mentioned
        } else {
            for_end(verdict, false, sink)
        };
        let of_destination = if is_outbound && !is_home(destination) { verdict } else { for_end(verdict, true, sink) };
        group(source, of_source, message, statement, sink)?;
        group(destination, of_destination, message, statement, sink)
    })
}

/// Reads a group such as `[a, ![b, c]]`, in which what is negated is cut out of the rest.
fn group<'a>(
    group: &str,
    meaning: Meaning,
    reason: Option<&str>,
    statement: &'a str,
    sink: &mut Sink<'a, '_>,
) -> Parsed {
    let (mut listed, mut holes) = (Vec::new(), Vec::new());
    // Whether each open bracket is negated, counting those around it.
    let mut negations = vec![false];
    let mut is_negated = false;
    for piece in group.split_inclusive(['[', ']', ',', '!']) {
        let item = piece.trim_end_matches(['[', ']', ',', '!']).trim();
        let is_hole = is_negated != (negations.last() == Some(&true));
        if !item.is_empty() && !item.starts_with('$') && !token::is_everything(item) {
            match token::parse(item) {
                Ok(networks) if is_hole => holes.extend(networks),
                Ok(networks) => listed.extend(networks),
                Err(reason) if is_hole => return sink.bad(&format!("has an exception that {reason}"), statement),
                Err(reason) => sink.bad(&reason, statement)?,
            }
        }
        is_negated = piece.ends_with('!') && !is_negated;
        match piece.chars().next_back() {
            Some('[') => negations.push(is_hole),
            Some(']') => drop(negations.pop()),
            _ => {}
        }
    }
    for network in without(&listed, &holes) {
        sink.take(Ok(Found { reason, ..Found::new(vec![network], meaning) }), statement)?;
    }
    sink.take(Ok(Found::new(holes, Meaning::Mentioned)), statement)
}
