//! Finds the addresses in any text. Unlike the rest of the reader, it does not ask what the text means by them.

use std::{collections::HashSet, net::Ipv6Addr};

use super::token;
use irdb_core::{Ip, Network};

/// How JSON, URLs and syslog write what stands in or before an address.
const ESCAPES: [(&str, &str); 9] = [
    ("\\/", "/"),
    ("\\n", "\n"),
    ("\\r", "\n"),
    ("\\t", " "),
    ("#012", "\n"),
    ("%2F", "/"),
    ("%2f", "/"),
    ("%3A", ":"),
    ("%3a", ":"),
];
/// The other characters that a URL escapes before a value: a blank, a quote, `,`, `=`, `@` and `[`.
const ESCAPED_GAPS: [&str; 6] = ["20", "22", "2C", "3D", "40", "5B"];

/// Every address and CIDR that a text mentions, each once, in the order of their first mention.
///
/// `192.0.2.77/24` gives the address and then its subnet, as either may be meant.
pub fn mentioned(text: &str) -> Vec<Network> {
    let text = token::without_defanging(text);
    let text = ESCAPES.iter().fold(text, |text, (escaped, plain)| text.replace(escaped, plain));
    // An ellipsis joins nothing.
    let text = text.replace("..", ". ").replace(" .", "  ");

    let mut networks = Vec::new();
    for part in text.split(['\n', '"']) {
        let browser = part.find("Mozilla/").unwrap_or(part.len());
        for (start, word) in words(part) {
            let (before, after) = (&part[..start], &part[start + word.len()..]);
            let is_version = start > browser && is_product_version(before, word);
            if !is_version && !is_netmask(before, word) {
                networks.extend(in_word(before, word, after));
            }
        }
    }
    let mut seen = HashSet::new();
    networks.retain(|network| seen.insert(*network));
    networks
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | ':')
}

/// The runs of letters, digits, dots and colons that have a digit, with where they start.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut end = 0;
    let all = std::iter::from_fn(move || {
        let start = end + text[end..].find(is_in_word)?;
        end = text[start..].find(|c| !is_in_word(c)).map_or(text.len(), |length| start + length);
        Some((start, &text[start..end]))
    });
    // Without a digit, `dead::beef` is more often a name in a program.
    all.filter(|(_, word)| word.contains(|c: char| c.is_ascii_digit()))
}

/// Such as `Chrome/120.0.0.0` and `rv:1.9.2.13`, in a browser's name for itself.
fn is_product_version(before: &str, word: &str) -> bool {
    word.starts_with("rv:") || before.strip_suffix('/').is_some_and(|name| name.ends_with(char::is_alphabetic))
}

fn is_netmask(before: &str, word: &str) -> bool {
    before.ends_with('/') && word.starts_with("255.") && token::mask_length(word.trim_end_matches('.')).is_some()
}

fn in_word(before: &str, word: &str, after: &str) -> Vec<Network> {
    let is_gap = |code: &str| ESCAPED_GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(code));
    let is_escaped = before.ends_with('%') && word.get(..2).is_some_and(is_gap);
    let word = if is_escaped { &word[2..] } else { word };

    let addresses: Vec<(&str, Ip)> = match ipv6(word) {
        Some(only) => vec![only],
        None => word.split(':').filter_map(ipv4).collect(),
    };
    // After a URL's host or a port, a slash starts a path.
    let takes_prefix = |written: &str| word.ends_with(written) && !before.ends_with("://");
    let mut networks = Vec::new();
    for (written, ip) in addresses {
        let subnet = prefix(after).filter(|_| takes_prefix(written)).and_then(|it| token::subnet(written, it).ok());
        let subnet = subnet.unwrap_or_default();
        let is_only_a_start = subnet.first().is_some_and(|subnet| subnet.first() == ip);
        if !is_only_a_start && !token::is_version(written) && !ip.addr().is_unspecified() {
            networks.push(ip.into());
        }
        networks.extend(subnet);
    }
    networks
}

/// What follows a slash, if it may be a length or a netmask.
fn prefix(after: &str) -> Option<&str> {
    let word = after.strip_prefix('/')?.split(|c| !is_in_word(c)).next()?;
    Some(word.trim_end_matches(['.', ':']))
}

fn ipv4(piece: &str) -> Option<(&str, Ip)> {
    let written = piece.trim_matches('.');
    let is_dotted = written.len() <= "255.255.255.255".len() && written.matches('.').count() == 3;
    Some((written, is_dotted.then(|| token::address(written).ok())??))
}

/// The address in a word that may also have a label before it, and a port or a stop after it.
fn ipv6(word: &str) -> Option<(&str, Ip)> {
    let word = word.trim_end_matches('.');
    let word = word.strip_suffix(':').filter(|rest| !rest.ends_with(':') || rest.ends_with("::")).unwrap_or(word);
    let is_label = |label: &str| label.len() > 4 || !label.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_gap = |label: &str, rest: &str| label.is_empty() && !rest.starts_with(':');
    let labelled = word.split_once(':').filter(|(label, rest)| is_label(label) || is_gap(label, rest));
    let word = labelled.map_or(word, |(_, rest)| rest);

    // A MAC address or a fingerprint has two digits in every group.
    let is_hardware = word.split(':').all(|group| group.len() == 2);
    // No address in use starts as `f64::e` does.
    let is_name = word.starts_with(char::is_alphabetic) && word.find(':') < Some(4);
    if is_hardware || is_name {
        return None;
    }
    let without_port = word.rsplit_once([':', '.']).filter(|(_, port)| port.parse::<u16>().is_ok());
    let mut spellings = std::iter::once(word).chain(without_port.map(|(host, _)| host));
    let written = spellings.find(|it| it.parse::<Ipv6Addr>().is_ok())?;
    Some((written, token::address(written).ok()?))
}
