//! The zone files of rbldnsd: an entry on each line, `!` before an exclusion, `$` directives and `:` default answers.

use std::{collections::HashSet, net::Ipv4Addr};

use super::Parsed;
use irdb_core::{Family, Network, Timestamp};

use crate::{
    MAX_ENTRIES, expiry,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// `$TTL` is not among them, as BIND's zone files have it too, with their addresses written backwards.
const OWN_DIRECTIVES: [&str; 5] = ["DATASET", "SOA", "NS", "TIMESTAMP", "MAXRANGE4"];
/// The longest spelling of an entry is an IPv6 subnet that ends in dotted octets.
const MAX_ENTRY_BYTES: usize = 49;
const INSIDE_AN_EXCLUSION: &str = "is inside an exclusion, where an ip4trie lists it and an ip4set does not; \
                                   put `$DATASET ip4trie @` or `$DATASET ip4set @` on top";

/// Each with its subzone.
type Exclusions<'a> = HashSet<(Option<&'a str>, Network)>;

/// The name and the arguments. A directive may be dressed as a comment, for the sake of other servers.
fn directive(line: &str) -> Option<(&str, &str)> {
    let rest = line.strip_prefix(['#', ';', ':']).unwrap_or(line).strip_prefix('$')?;
    Some(rest.split_once(char::is_whitespace).unwrap_or((rest, "")))
}

/// Such as `:127.0.0.2:Listed`, or `:2:Listed` for short.
fn is_answer(text: &str) -> bool {
    let Some(rest) = text.strip_prefix(':') else { return false };
    let (record, has_text) = rest.split_once(':').map_or((rest, false), |(record, _)| (record, true));
    (has_text && record.parse::<u8>().is_ok()) || record.parse::<Ipv4Addr>().is_ok_and(|it| it.is_loopback())
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let is_own = |(name, arguments): (&str, &str)| OWN_DIRECTIVES.contains(&name) && !arguments.contains('=');
    let has_answer = |line: &str| line.split_whitespace().take(2).any(is_answer);
    let is_marked = |line: &&str| directive(line).is_some_and(is_own) || (line.contains(':') && has_answer(line));
    let is_combined = || head.iter().filter_map(|line| directive(line)).any(|(name, _)| name == "DATASET");
    // A log or a script may have a line that looks like an answer.
    let fits = |line: &&&str| line.starts_with(['$', ':', ';']) || entry(line, Scope::default()).is_ok();
    head.iter().any(is_marked) && (is_combined() || head.iter().filter(fits).count() * 2 > head.len())
}

/// What the directives so far say of the lines below them.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    /// In a combined file, the subzone that answers.
    zone: Option<&'a str>,
    /// The dataset's type. Empty where only the server's command line has it.
    kind: &'a str,
    /// How many addresses an IPv4 entry may cover.
    max_range: Option<u128>,
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    // It holds for the whole file, wherever it stands.
    let stamps = text.lines().map(str::trim).filter_map(directive).filter(|(name, _)| *name == "TIMESTAMP");
    let expires_at = stamps.filter_map(|(_, arguments)| end_of_data(arguments)).min();
    let exclusions = exclusions(text);

    for (line, scope) in entry_lines(text) {
        let found = entry(line, scope).and_then(|mut found| {
            let is_hidden = |network: &Network| is_hidden(*network, scope, &exclusions);
            if found.meaning == Meaning::Listed && !exclusions.is_empty() && found.networks.iter().any(is_hidden) {
                if scope.kind.is_empty() {
                    return Err(INSIDE_AN_EXCLUSION.to_owned());
                } else if found.networks.iter().all(is_hidden) {
                    found.meaning = Meaning::Excepted;
                } else {
                    found.networks.retain(|network| !is_hidden(network));
                }
            }
            Ok(Found { list: scope.zone, expires_at, ..found })
        });
        sink.take(found, line)?;
    }
    Ok(())
}

/// The lines of the datasets that hold addresses. Others hold names, DNS records or the server's own access rules.
fn entry_lines(text: &str) -> impl Iterator<Item = (&str, Scope<'_>)> {
    let (mut common, mut scope) = (Scope::default(), Scope::default());
    text.lines().map(str::trim).filter_map(move |line| {
        match directive(line) {
            Some(("DATASET", arguments)) => {
                common = if scope.zone.is_none() { scope } else { common };
                scope = dataset(arguments, common);
            }
            Some(("MAXRANGE4", size)) => scope.max_range = scope.max_range.into_iter().chain(range_size(size)).min(),
            Some(_) => {}
            None if line.is_empty() || line.starts_with(['#', ';']) => {}
            None if line.starts_with(':') && !token::holds_entry(first_word(line)) => {}
            None => return (scope.kind.is_empty() || scope.kind.starts_with("ip")).then_some((line, scope)),
        }
        None
    })
}

fn exclusions(text: &str) -> Exclusions<'_> {
    let lines = entry_lines(text).filter(|(line, _)| line.starts_with('!'));
    let networks = lines.filter_map(|(line, scope)| Some((scope.zone, entry(line, scope).ok()?.networks)));
    networks.flat_map(|(zone, networks)| networks.into_iter().map(move |it| (zone, it))).take(MAX_ENTRIES).collect()
}

/// In a trie the narrowest entry decides. An `ip4set` holds whole octets, so there `!10.0.0.0/25` beats `10.0.0.9`.
fn is_hidden<'a>(network: Network, scope: Scope<'a>, exclusions: &Exclusions<'a>) -> bool {
    let is_as_fine = |wider: &Network| *wider != network && wider.prefix().div_ceil(8) == network.prefix().div_ceil(8);
    ["", "ip4set"].contains(&scope.kind)
        && network.family() == Family::V4
        && network.with_supernets().filter(is_as_fine).any(|wider| exclusions.contains(&(scope.zone, wider)))
}

/// From `type[:name] subzone...`. All that answers for the zone itself, `@`, is one list.
fn dataset<'a>(arguments: &'a str, common: Scope<'a>) -> Scope<'a> {
    let mut words = arguments.split_whitespace().take_while(|word| !word.starts_with(['#', ';']));
    let kind = words.next().and_then(|word| word.split(':').next()).unwrap_or_default();
    let zone = words.clone().find(|zone| *zone == "@").or_else(|| words.next()).unwrap_or("@");
    Scope { zone: Some(zone), kind, ..common }
}

/// From `256` or `/24`.
fn range_size(size: &str) -> Option<u128> {
    match first_word(size.trim()).split_once('/') {
        Some((_, prefix)) => Some(1 << 32u8.checked_sub(prefix.parse().ok()?)?),
        None => first_word(size.trim()).parse().ok(),
    }
}

/// From `made [expires]`, where the second may also be a time after the first, such as `+2d`.
fn end_of_data(arguments: &str) -> Option<Timestamp> {
    let moment = |stamp: &str| {
        let digits = Some(stamp.replace([':', '-'], "")).filter(|digits| digits.len() >= "yyyymmdd".len())?;
        let time = chrono::NaiveDateTime::parse_from_str(&format!("{digits:0<14}"), "%Y%m%d%H%M%S").ok()?;
        Some(Timestamp::from_unix(time.and_utc().timestamp()))
    };
    let mut words = arguments.split_whitespace();
    let (made, expires) = words.next().zip(words.next())?;
    match expires.strip_prefix('+') {
        Some(span) => Some(moment(made)? + span.parse().ok().or_else(|| expiry::duration(span))?),
        None => moment(expires),
    }
}

fn first_word(line: &str) -> &str {
    line.split(|c: char| c.is_whitespace() || matches!(c, '#' | ';')).next().unwrap_or(line)
}

fn entry(line: &str, scope: Scope<'_>) -> Result<Found<'static>, String> {
    let (line, meaning) = match line.strip_prefix('!') {
        Some(excluded) => (excluded.trim_start(), Meaning::Excepted),
        None => (line, Meaning::Listed),
    };
    let word = first_word(line);
    // An answer may follow an IPv4 entry with no blank between them.
    let word = word.split_once(':').map(|(start, _)| start).filter(|start| start.contains(['.', '/'])).unwrap_or(word);
    if word.len() > MAX_ENTRY_BYTES {
        return Err("is not an IPv4 or IPv6 address".to_owned());
    }
    let networks = match word.split_once('-') {
        Some((first, last)) => range(first, last)?,
        None => subnet(word)?,
    };
    let ipv4 = networks.iter().filter(|network| network.family() == Family::V4);
    let size: u128 = ipv4.map(|network| 1 << (32 - network.prefix())).sum();
    if scope.max_range.is_some_and(|max| size > max) {
        return Err("is wider than the file's $MAXRANGE4".to_owned());
    }
    Ok(Found::new(networks, meaning))
}

/// The address that leading octets start, with `filler` for each that is left off.
fn filled(octets: &str, filler: &str) -> String {
    format!("{octets}{}", filler.repeat(3usize.saturating_sub(octets.matches('.').count())))
}

/// A lone number after the dash replaces the last octet before it: `10.16-31` ends at 10.31.255.255.
fn range(first: &str, last: &str) -> Result<Vec<Network>, String> {
    let stem = first.rsplit_once('.').filter(|_| !last.contains('.'));
    let last = stem.map_or_else(|| last.to_owned(), |(stem, _)| format!("{stem}.{last}"));
    if first.matches('.').count() != last.matches('.').count() {
        return Err("is a range whose ends do not have the same number of octets".to_owned());
    }
    token::range(&filled(first, ".0"), &filled(&last, ".255"))
}

/// Last octets or groups may be left off, and without a length they stand for the subnet: `10.16`, `2001:db8/36`.
fn subnet(word: &str) -> Result<Vec<Network>, String> {
    let (start, length) = word.split_once('/').map_or((word, None), |(start, length)| (start, Some(length)));
    if length.is_some_and(|length| length.contains('.')) {
        return Err("has a netmask, where rbldnsd takes only a prefix length".to_owned());
    }
    let groups = start.split(':').count();
    let (address, implied) = match groups {
        1 if length.is_none() && !start.contains('.') => return token::parse(word),
        1 if start.contains('.') || start.parse::<u8>().is_ok() => (filled(start, ".0"), start.split('.').count() * 8),
        1..8 if !start.contains("::") && !start.contains('.') => (format!("{start}::"), groups * 16),
        _ => (start.to_owned(), 128),
    };
    let networks = token::subnet(&address, length.unwrap_or(&implied.to_string()))?;
    // The server passes over such a line, as it is most often a slip.
    let has_host_bits = token::address(&address).is_ok_and(|ip| networks.iter().any(|it| it.first() != ip));
    if has_host_bits { Err("has an address that is not the start of its subnet".to_owned()) } else { Ok(networks) }
}
