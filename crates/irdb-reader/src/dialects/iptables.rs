//! `iptables-save`, `iptables -S`, scripts of `iptables` commands, and the tables of `iptables -L -n`.

use std::collections::HashMap;

use super::{
    Parsed,
    statements::{self, after, for_end},
};
use crate::{
    lists::MAX_LISTS,
    meaning::{self, Meaning},
    sink::{Found, Sink},
    token,
};

const ADDING: [&str; 4] = ["-A", "--append", "-I", "--insert"];
const DELETING: [&str; 2] = ["-D", "--delete"];
const TARGET: [&str; 4] = ["-j", "--jump", "-g", "--goto"];
const SOURCE: [&str; 4] = ["-s", "--source", "--src", "--src-range"];
const DESTINATION: [&str; 4] = ["-d", "--destination", "--dst", "--dst-range"];
/// Options that do not narrow what a rule matches.
const HARMLESS: [&str; 7] = ["-m", "--comment", "--reject-with", "-t", "--table", "-w", "-c"];

/// One rule, whether it was a command or a row of a listing.
struct Rule<'a> {
    chain: &'a str,
    target: &'a str,
    /// Each with whether it is negated.
    source: Option<(&'a str, bool)>,
    destination: Option<(&'a str, bool)>,
    /// Whether it matches on more than addresses.
    is_conditional: bool,
    /// Whether it stands in its chain where it stands in the file.
    is_in_order: bool,
    is_deleted: bool,
    comment: Option<&'a str>,
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let has_command = |words: &[&str]| statements::commands(words).any(|words| command(words).is_some());
    statements::has_rules(head, |words| has_command(words) || is_listing_header(words))
}

fn is_listing_header(words: &[&str]) -> bool {
    words.contains(&"target") && words.contains(&"prot") && words.ends_with(&["source", "destination"])
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    // A chain of the owner's that drops or accepts whatever reaches it is a verdict like any other.
    let mut chains: HashMap<String, Meaning> = HashMap::new();
    each_rule(text, sink, |_, _, rule, _| {
        let is_for_all = |rule: &Rule<'_>| rule.source.is_none() && rule.destination.is_none() && !rule.is_conditional;
        if let Some(rule) = rule.filter(|rule| is_for_all(rule) && chains.len() < MAX_LISTS)
            && let Some(verdict) = built_in(rule.target)
        {
            let verdict = if rule.target == "RETURN" { Meaning::Mentioned } else { verdict };
            chains.entry(rule.chain.to_owned()).or_insert(verdict);
        }
        Ok(())
    })?;
    each_rule(text, sink, |statement, words, rule, sink| match rule {
        Some(rule) => take(&rule, &chains, statement, sink),
        None => statements::stray(statement, words, sink),
    })
}

/// For a script that mixes these commands with others. `None` if the statement is none of them.
pub(super) fn read_command<'a>(statement: &'a str, words: &[&str], sink: &mut Sink<'a, '_>) -> Option<Parsed> {
    let rule = command(words)?;
    if let Some(place) = words.iter().position(|word| ["--match-set", "--set"].contains(word)) {
        let is_negated = words[..place].last() == Some(&"!");
        match words[place + 1..] {
            [set, "src", ..] => sink.note_source_list(set, verdict(rule.target, &HashMap::new()), is_negated),
            [set, "dst", ..] => sink.note_destination_list(set),
            _ => {}
        }
    }
    Some(take(&rule, &HashMap::new(), statement, sink))
}

fn each_rule<'a>(
    text: &'a str,
    sink: &mut Sink<'a, '_>,
    mut visit: impl FnMut(&'a str, &[&str], Option<Rule<'_>>, &mut Sink<'a, '_>) -> Parsed,
) -> Parsed {
    let (mut chain, mut target_column) = (String::new(), None);
    statements::each_command(text, sink, |statement, words, sink| {
        if let ["Chain", name, ..] = words {
            chain = (*name).to_owned();
        } else if is_listing_header(words) {
            target_column = words.iter().position(|word| *word == "target");
        }
        let rule = command(words).or_else(|| listed(words, &chain, target_column?));
        visit(statement, words, rule, sink)
    })
}

fn command<'a>(words: &[&'a str]) -> Option<Rule<'a>> {
    // `iptables-save -c` puts counters first.
    let words = if words.first()?.starts_with('[') { &words[1..] } else { words };
    let is_bare = words.first().is_some_and(|word| ADDING.contains(word) || DELETING.contains(word));
    let words = if is_bare { words } else { statements::arguments(words, &["ipt", "ip6t", "ip4t"])? };
    let end = |options: &[&str]| {
        let place = words.iter().position(|word| options.contains(word))?;
        // Older versions put the `!` after the option.
        let (before, next) = (words[..place].last() == Some(&"!"), *words.get(place + 1)?);
        let value = if next == "!" { *words.get(place + 2)? } else { next };
        Some((statements::unquote(value), before || next == "!")).filter(|(value, _)| !token::is_everything(value))
    };
    let known = [&ADDING[..], &DELETING, &TARGET, &SOURCE, &DESTINATION, &HARMLESS];
    Some(Rule {
        chain: after(words, &ADDING).or_else(|| after(words, &DELETING))?,
        target: after(words, &TARGET)?,
        source: end(&SOURCE),
        destination: end(&DESTINATION),
        is_conditional: words.iter().any(|word| word.starts_with('-') && !known.iter().any(|it| it.contains(word))),
        is_in_order: after(words, &ADDING[..2]).is_some(),
        is_deleted: after(words, &DELETING).is_some(),
        comment: after(words, &["--comment"]),
    })
}

/// A row of a listing. Its columns cannot be counted, as `target` and `opt` may be blank.
fn listed<'a>(words: &[&'a str], chain: &'a str, target_column: usize) -> Option<Rule<'a>> {
    let is_end = |word: &&str| {
        token::is_everything(word) && *word != "all" && *word != "any"
            || token::resembles_address(word.trim_start_matches('!'))
    };
    let first_end = words.iter().position(is_end).filter(|place| *place > target_column)?;
    // Without `-n`, a source may be a host name, and then the first address is the destination.
    let source_at = if words.get(first_end + 1).is_some_and(|it| is_end(it) || it.contains('.')) {
        first_end
    } else {
        first_end - 1
    };
    let rest = words.get(source_at + 2..).unwrap_or_default();
    let end = |place: usize, range: &str| {
        let ranged = rest.windows(4).find(|it| it[..3] == [range, "IP", "range"]).map(|it| it[3]);
        let word = ranged.or(words.get(place).copied()).filter(|word| !token::is_everything(word))?;
        Some((word.trim_start_matches('!'), word.starts_with('!') || (ranged.is_some() && rest.contains(&"!"))))
    };
    let is_any_protocol = words.get(target_column + 1).is_some_and(|it| ["all", "0"].contains(it));
    let interfaces = words.get(target_column + 2..source_at).unwrap_or_default();
    Some(Rule {
        chain,
        target: words.get(target_column)?,
        source: end(source_at, "source"),
        destination: end(source_at + 1, "destination"),
        is_conditional: !is_any_protocol
            || interfaces.iter().any(|it| !["--", "*", "any"].contains(it))
            || rest.first().is_some_and(|it| !["reject-with", "/*"].contains(it)),
        is_in_order: true,
        is_deleted: false,
        comment: None,
    })
}

fn built_in(target: &str) -> Option<Meaning> {
    match target {
        "DROP" | "REJECT" | "TARPIT" => Some(Meaning::Blocked),
        "ACCEPT" | "RETURN" => Some(Meaning::Allowed),
        _ => None,
    }
}

fn verdict(target: &str, chains: &HashMap<String, Meaning>) -> Meaning {
    let by_name = || meaning::of_name(target).filter(|it| matches!(it, Meaning::Blocked | Meaning::Allowed));
    built_in(target).or_else(|| chains.get(target).copied()).or_else(by_name).unwrap_or(Meaning::Mentioned)
}

fn take<'a>(rule: &Rule<'_>, chains: &HashMap<String, Meaning>, statement: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let verdict = verdict(rule.target, chains);
    let has_both_ends = rule.source.is_some() && rule.destination.is_some();
    let chain = (rule.is_in_order && !rule.is_conditional && !has_both_ends).then_some(rule.chain);
    for (end, is_destination) in [(rule.source, false), (rule.destination, true)] {
        let Some((addresses, is_negated)) = end else { continue };
        // What leaves a machine comes from the machine itself.
        let is_own = !is_destination && ["OUTPUT", "POSTROUTING"].contains(&rule.chain);
        let meaning = match for_end(verdict, is_destination, sink) {
            _ if is_negated || is_own => Meaning::Mentioned,
            meaning if rule.is_deleted && sink.purpose.side.takes(meaning) => Meaning::Deleted,
            _ if rule.is_deleted => Meaning::Off,
            meaning => meaning,
        };
        for address in addresses.split(',') {
            let found = Found::parse(address, meaning).map(|found| Found { chain, reason: rule.comment, ..found });
            if found.is_ok() || sink.purpose.side.takes(meaning) {
                sink.take(found, statement)?;
            }
        }
    }
    Ok(())
}
