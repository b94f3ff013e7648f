//! The syntaxes that are known by name. Each knows its own negations, accept rules, exceptions and destinations.

mod adblock;
mod aliases;
mod apache;
mod crowdsec;
mod fail2ban;
mod hosts_deny;
mod ipfilter;
mod ipset;
mod iptables;
mod mikrotik;
mod misp;
mod nftables;
mod nftables_json;
mod nginx;
mod pf;
mod postfix;
mod rbldnsd;
mod statements;
mod stix;
mod suricata;
mod ufw;

use itertools::Itertools;

pub(super) use self::fail2ban::is_list_of_jails;
use super::{
    Refusal,
    node::{Document, Node},
    sink::Sink,
};

/// A text's dialect is looked for in one chunk of so many lines after another, which bounds the memory that it takes.
const CHUNK_LINES: usize = 2_000;
const CHUNK_LINE_BYTES: usize = 1_024;
/// How many values of a JSON file are looked at to tell its dialect.
const HEAD_VALUES: usize = 20;

type Parsed = Result<(), Refusal>;

pub(super) struct TextDialect {
    name: &'static str,
    /// Is given a chunk of lines, trimmed and without comment lines.
    recognises: fn(&[&str]) -> bool,
    read: for<'a> fn(&'a str, &mut Sink<'a, '_>) -> Parsed,
}

struct JsonDialect {
    name: &'static str,
    /// Is given a value at the top of the file.
    recognises: fn(Node<'_>) -> bool,
    /// The key of its addresses. A `column` option that names another asks for the fallback.
    key: &'static str,
    read: for<'a> fn(&Document<'a>, &mut Sink<'a, '_>) -> Parsed,
}

/// In the order in which they are tried: those with the surest marks come first.
static TEXT: [TextDialect; 15] = [
    TextDialect { name: "adblock", recognises: adblock::recognises, read: adblock::read },
    TextDialect { name: "pf", recognises: pf::recognises, read: pf::read },
    TextDialect { name: "nftables", recognises: nftables::recognises, read: nftables::read },
    TextDialect { name: "ipset", recognises: ipset::recognises, read: ipset::read },
    TextDialect { name: "iptables", recognises: iptables::recognises, read: iptables::read },
    TextDialect { name: "ufw", recognises: ufw::recognises, read: ufw::read },
    TextDialect { name: "mikrotik", recognises: mikrotik::recognises, read: mikrotik::read },
    TextDialect { name: "suricata", recognises: suricata::recognises, read: suricata::read },
    TextDialect { name: "rbldnsd", recognises: rbldnsd::recognises, read: rbldnsd::read },
    TextDialect { name: "fail2ban", recognises: fail2ban::recognises, read: fail2ban::read },
    TextDialect { name: "apache", recognises: apache::recognises, read: apache::read },
    TextDialect { name: "nginx", recognises: nginx::recognises, read: nginx::read },
    TextDialect { name: "hosts.deny", recognises: hosts_deny::recognises, read: hosts_deny::read },
    TextDialect { name: "postfix", recognises: postfix::recognises, read: postfix::read },
    TextDialect { name: "ipfilter", recognises: ipfilter::recognises, read: ipfilter::read },
];

const JSON: [JsonDialect; 5] = [
    JsonDialect { name: "aliases", recognises: aliases::recognises, key: "", read: aliases::read },
    JsonDialect { name: "nftables-json", recognises: nftables_json::recognises, key: "", read: nftables_json::read },
    JsonDialect { name: "crowdsec", recognises: crowdsec::recognises, key: "value", read: crowdsec::read },
    JsonDialect { name: "misp", recognises: misp::recognises, key: "value", read: misp::read },
    JsonDialect { name: "stix", recognises: stix::recognises, key: "pattern", read: stix::read },
];

/// The rules may begin anywhere, as they do after thousands of names in a file that also blocks bots by name.
pub(super) fn of_text(text: &str) -> Option<&'static TextDialect> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    // The rest of a continued line may start with an address, and is still no line of a plain list.
    let mut is_continued = false;
    let starts = lines.filter(|line| !std::mem::replace(&mut is_continued, line.ends_with('\\')));
    let chunks = starts.map(|line| &line[..line.floor_char_boundary(CHUNK_LINE_BYTES)]).chunks(CHUNK_LINES);
    // A later chunk in which no line begins with a word is only more of a list, and is spared the search.
    let may_have_rules =
        |lines: &[&str]| lines.iter().any(|it| it.contains([' ', '\t']) && it.starts_with(char::is_alphabetic));
    let chunks = chunks.into_iter().map(Vec::from_iter).enumerate();
    let mut searched = chunks.filter(|(number, lines)| *number == 0 || may_have_rules(lines));
    searched.find_map(|(_, lines)| TEXT.iter().find(|dialect| (dialect.recognises)(&lines)))
}

/// Returns the dialect's name.
pub(super) fn read_text<'a>(
    dialect: &TextDialect,
    text: &'a str,
    sink: &mut Sink<'a, '_>,
) -> Result<&'static str, Refusal> {
    sink.survey_and_read(|sink| (dialect.read)(text, sink))?;
    let is_about_rules = |choice: &str| choice.parse::<usize>().is_ok() || ["*", "source"].contains(&choice);
    let is_understood = |choice: &str| sink.has_lists() || sink.wants_destinations() || is_about_rules(choice);
    match sink.options.column {
        Some(choice) if !is_understood(choice) => Err(Refusal::no_such_choice(choice, &[])),
        _ => Ok(dialect.name),
    }
}

pub(super) fn read_json<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Result<Option<&'static str>, Refusal> {
    let head: Vec<Node<'_>> = document.values().take(HEAD_VALUES).collect();
    let fits_choice = |key: &str| key.is_empty() || sink.options.column.is_none_or(|it| it.eq_ignore_ascii_case(key));
    let fits = |dialect: &&JsonDialect| fits_choice(dialect.key) && head.iter().any(|top| (dialect.recognises)(*top));
    let Some(dialect) = JSON.iter().find(fits) else { return Ok(None) };
    sink.survey_and_read(|sink| (dialect.read)(document, sink))?;
    if !dialect.key.is_empty() {
        sink.note_column(dialect.key.to_owned());
    }
    Ok(Some(dialect.name))
}
