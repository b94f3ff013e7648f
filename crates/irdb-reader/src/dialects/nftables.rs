//! nftables as text: `nft list ruleset`, files for `nft -f`, and scripts of `nft` commands.

use super::{
    Parsed,
    statements::{self, after, for_end, unquote},
};
use crate::{
    Refusal, expiry,
    meaning::{self, Meaning},
    sink::{Found, Sink},
    token,
};

const FAMILIES: [&str; 6] = ["ip", "ip6", "inet", "bridge", "netdev", "arp"];
/// Bounds the memory that one rule or one element takes. The elements of a named set are not held.
const MAX_WORDS: usize = 500_000;
/// The words of a rule that do not narrow what it matches.
const HARMLESS: [&str; 9] = ["ip", "ip6", "saddr", "daddr", "counter", "packets", "bytes", "log", "comment"];

pub(super) fn recognises(head: &[&str]) -> bool {
    let opens = |line: &&str| {
        let words: Vec<&str> = tokens(line).take(8).collect();
        match statements::arguments(&words, &["nft"]).unwrap_or(&words) {
            ["add", "element", _, _, "{", ..] => true,
            ["table", family, _, "{", ..] | ["add", "element" | "set" | "rule", family, ..] => {
                FAMILIES.contains(family)
            }
            ["table" | "set", _, "{", ..] | ["define", _, "=", "{", ..] | ["elements", "=", "{", ..] => true,
            _ => false,
        }
    };
    // A set's elements may fill the rest of the file.
    head.iter().take_while(|line| !statements::starts_with_address(line)).any(opens)
}

/// Words, quoted strings, punctuation and line ends, without comments.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let is_punctuation = |c: char| matches!(c, '{' | '}' | ',' | ';' | '\n' | '=');
    // In a script, the shell's quotes and backslashes stand around nft's own words.
    let is_gap = |c: char| c != '\n' && (c.is_whitespace() || c == '\'' || c == '\\');
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start_matches(|c| is_gap(c) && c != '\\');
            match rest.strip_prefix('\\') {
                Some(after) => rest = after.trim_start_matches('\r').strip_prefix('\n').unwrap_or(after),
                None if rest.starts_with('#') => rest = &rest[rest.find('\n').unwrap_or(rest.len())..],
                None => break,
            }
        }
        let length = match rest.chars().next()? {
            '"' if !rest.starts_with("\"{") => rest[1..].find(['"', '\n']).map_or(rest.len(), |at| at + 2),
            '!' if rest.starts_with("!=") => 2,
            c if is_punctuation(c) || c == '"' => 1,
            _ => rest.find(|c| is_punctuation(c) || is_gap(c)).unwrap_or(rest.len()),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(token)
    })
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let mut tokens = tokens(text);
    // The set or the chain that was last opened.
    let mut block = "elements";
    let mut words: Vec<&'a str> = Vec::new();
    while let Some(token) = tokens.next() {
        let command = statements::arguments(&words, &["nft"]).unwrap_or(&words);
        match (token, command) {
            ("{", ["table", ..]) => {}
            ("{", ["set" | "map" | "chain", name] | ["add" | "create", "set" | "map" | "chain", .., name]) => {
                block = name
            }
            ("{", ["elements", "="]) => elements(&mut tokens, block, Meaning::Listed, sink)?,
            ("{", ["define" | "redefine", name, "="] | ["add" | "create", "element", .., name]) => {
                elements(&mut tokens, name, Meaning::Listed, sink)?;
            }
            ("{", ["delete" | "destroy", "element", .., name]) => elements(&mut tokens, name, Meaning::Deleted, sink)?,
            ("{", _) => {
                words.push(token);
                let inside = tokens.by_ref().take_while(|token| *token != "}").filter(|token| *token != "\n");
                words.extend(inside.take(MAX_WORDS.saturating_sub(words.len())).chain(["}"]));
                if words.len() > MAX_WORDS {
                    return Err(Refusal::TooManyEntries);
                }
                continue;
            }
            ("\n" | ";" | "}", _) => statement(command, block, sink)?,
            _ => {
                words.extend((words.len() < MAX_WORDS).then_some(token));
                continue;
            }
        }
        words.clear();
    }
    statement(statements::arguments(&words, &["nft"]).unwrap_or(&words), block, sink)
}

/// Reads up to the closing brace. A set without one was cut off, and is not taken for a whole one.
fn elements<'a>(
    tokens: &mut impl Iterator<Item = &'a str>,
    set: &str,
    meaning: Meaning,
    sink: &mut Sink<'a, '_>,
) -> Parsed {
    let mut words = Vec::new();
    for token in tokens {
        match token {
            "," | "}" => {
                element(&words, Found { list: Some(set), ..Found::new(Vec::new(), meaning) }, sink)?;
                words.clear();
            }
            "\n" => {}
            word => words.extend((words.len() < MAX_WORDS).then_some(word)),
        }
        if token == "}" {
            return Ok(());
        }
    }
    Err(Refusal::CutOff)
}

/// `like` has what the set or the rule says of all its elements.
fn element<'a>(words: &[&'a str], like: Found<'_>, sink: &mut Sink<'a, '_>) -> Parsed {
    // Sets of ports and of interfaces are none of a list's business.
    let Some(&first) = words.first().filter(|word| token::resembles_address(word) && !token::is_everything(word))
    else {
        return Ok(());
    };
    let networks = match words {
        [first, "-", last, ..] => token::range(first, last),
        _ => token::parse(first),
    };
    let mapped = words.iter().position(|word| *word == ":").and_then(|colon| verdict(&words[colon..]));
    let left = after(words, &["expires"]).or_else(|| after(words, &["timeout"]));
    let found = networks.and_then(|networks| {
        Ok(Found {
            networks,
            meaning: like.meaning.max(mapped.unwrap_or(Meaning::Listed)),
            reason: after(words, &["comment"]).or(like.reason),
            expires_at: left.map_or(Ok(None), |left| expiry::timeout(left, sink.purpose.now))?,
            had_port: words.get(1) == Some(&"."),
            ..like
        })
    });
    sink.take(found, first)
}

pub(super) fn verdict(words: &[&str]) -> Option<Meaning> {
    words.iter().enumerate().find_map(|(place, word)| match *word {
        "drop" | "reject" => Some(Meaning::Blocked),
        "accept" | "return" => Some(Meaning::Allowed),
        "jump" | "goto" => meaning::of_name(words.get(place + 1)?).filter(|it| *it <= Meaning::Allowed),
        _ => None,
    })
}

fn statement<'a>(words: &[&'a str], block: &str, sink: &mut Sink<'a, '_>) -> Parsed {
    let (chain, is_in_order, rule) = match words {
        ["define" | "redefine", name, "=", value @ ..] => {
            return element(value, Found { list: Some(name), ..Found::new(Vec::new(), Meaning::Listed) }, sink);
        }
        [verb @ ("add" | "insert"), "rule", family, _, chain, rule @ ..] if FAMILIES.contains(family) => {
            (*chain, *verb == "add", rule)
        }
        [verb @ ("add" | "insert"), "rule", _, chain, rule @ ..] => (*chain, *verb == "add", rule),
        _ => (block, true, words),
    };
    let ends = || rule.iter().enumerate().filter(|(_, word)| ["saddr", "daddr"].contains(word));
    let verdict_at = rule.iter().position(|word| verdict(&[word]).is_some()).unwrap_or(rule.len());
    let is_harmless = |word: &&str| {
        HARMLESS.contains(word) || !word.starts_with(char::is_alphabetic) || token::resembles_address(word)
    };
    let is_plain = is_in_order && ends().count() == 1 && rule[..verdict_at].iter().all(is_harmless);
    let of_rule = verdict(rule).unwrap_or(Meaning::Mentioned);
    // A rule has a source and a destination, or two of each when it also compares them.
    for (place, end) in ends().take(4) {
        let is_destination = *end == "daddr";
        let (operator, operand) = match &rule[place + 1..] {
            [operator @ ("!=" | "vmap"), operand @ ..] => (*operator, operand),
            ["=", "=", operand @ ..] | operand => ("", operand),
        };
        let is_own = !is_destination && ["output", "postrouting"].contains(&&*chain.to_lowercase());
        let meaning = match operator {
            _ if is_own => Meaning::Mentioned,
            "!=" => Meaning::Mentioned,
            "vmap" => for_end(Meaning::Listed, is_destination, sink),
            _ => for_end(of_rule, is_destination, sink),
        };
        let like = Found {
            chain: is_plain.then_some(chain),
            reason: after(rule, &["comment"]).map(unquote),
            ..Found::new(Vec::new(), meaning)
        };
        match operand {
            ["{", inside @ ..] => {
                let inside = inside.split(|word| *word == "}").next().unwrap_or_default();
                inside.split(|word| *word == ",").try_for_each(|words| element(words, like.clone(), sink))?;
            }
            [set, ..] if set.starts_with(['@', '$']) && is_destination => sink.note_destination_list(&set[1..]),
            [set, ..] if set.starts_with(['@', '$']) && !is_own => {
                sink.note_source_list(&set[1..], of_rule, operator == "!=");
            }
            [_, "-", _, ..] => element(&operand[..3], like, sink)?,
            _ => element(operand.get(..1).unwrap_or_default(), like, sink)?,
        }
    }
    Ok(())
}
