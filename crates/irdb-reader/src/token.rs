//! One whole token: an address, a CIDR, an address with a mask or a port, a wildcard, or a range.

use std::{
    borrow::Cow,
    net::{IpAddr, Ipv4Addr},
};

use irdb_core::{Ip, IpRange, Network, address::AddressError};

pub(super) const DASHES: [char; 3] = ['-', '–', '—'];
/// How advisories keep an address from becoming a link.
const DEFANGED: [(&str, &str); 9] = [
    ("\\.", "."),
    ("[.]", "."),
    ("(.)", "."),
    ("{.}", "."),
    ("[dot]", "."),
    ("(dot)", "."),
    ("[DOT]", "."),
    ("[::]", "::"),
    ("[:]", ":"),
];
/// CrowdSec and SPF write these before a value.
const SCOPES: [&str; 4] = ["ip:", "range:", "ip4:", "ip6:"];
/// No spelling of one address is longer.
const MAX_ADDRESS_BYTES: usize = 128;

/// Strips blanks and what editors and spreadsheets wrap a value in.
pub(super) fn bare(text: &str) -> &str {
    let invisible = ['\u{feff}', '\u{200b}', '\u{200e}', '\u{200f}', '\u{1a}', '\0'];
    let wrapping = |c: char| c.is_whitespace() || "\"'`“”‘’".contains(c) || invisible.contains(&c);
    text.strip_prefix("=\"").unwrap_or(text).trim_matches(wrapping)
}

/// The text with any defanging undone, and without a scope.
fn refang(text: &str) -> Cow<'_, str> {
    let after = |scope: &str| text.split_at_checked(scope.len()).filter(|(start, _)| start.eq_ignore_ascii_case(scope));
    let text = SCOPES.into_iter().find_map(after).map_or(text, |(_, value)| value);
    if text.len() > MAX_ADDRESS_BYTES || !text.contains(['[', '(', '{', '\\']) {
        return text.into();
    }
    without_defanging(text).into()
}

pub(super) fn without_defanging(text: &str) -> String {
    DEFANGED.iter().fold(text.to_owned(), |text, (defanged, plain)| text.replace(defanged, plain))
}

/// The address of `a.b.c.d:80`, `[a::b]:80` or a proxy's `socks5://a.b.c.d:1080` or `a.b.c.d:1080:user:password`.
fn without_port(text: &str) -> Option<&str> {
    let text = match text.match_indices(':').nth(1) {
        Some((at, _)) if text.split(':').next().is_some_and(|host| host.parse::<Ipv4Addr>().is_ok()) => {
            Some(&text[..at]).filter(|_| !text[at..].contains([' ', '-', '.']))?
        }
        _ => text,
    };
    let (host, port) = text.rsplit_once(':')?;
    let is_scheme = |scheme: &str| scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let host = host.split_once("://").filter(|(scheme, _)| is_scheme(scheme)).map_or(host, |(_, host)| host);
    let is_whole = (host.starts_with('[') && host.ends_with(']')) || (host.contains('.') && !host.contains(':'));
    (is_whole && port.bytes().all(|byte| byte.is_ascii_digit()) && port.parse::<u16>().is_ok()).then_some(host)
}

pub(super) fn has_port(text: &str) -> bool {
    text.contains(':') && without_port(&refang(bare(text))).is_some()
}

/// Whether the text was probably meant as an address, valid or not.
pub(super) fn resembles_address(text: &str) -> bool {
    let text = refang(text);
    let text = without_port(&text).unwrap_or(&text).trim_start_matches('[').trim_end_matches(']');
    let stem = text.split(['/', '-', ' ']).next().unwrap_or(text);
    let dotted =
        stem.starts_with(|c: char| c.is_ascii_digit()) && (stem.matches('.').count() >= 3 || stem.ends_with(".*"));
    let hextets = stem.chars().all(|c| c.is_ascii_hexdigit() || c == ':');
    dotted || (hextets && (stem.contains("::") || stem.matches(':').count() >= 6))
}

pub(super) fn holds_entry(text: &str) -> bool {
    parse(text).is_ok() && !is_version(text)
}

/// Whether an IPv4 or IPv6 address stands anywhere in the line, whatever is around it.
pub(super) fn has_entry_anywhere(line: &str) -> bool {
    let ipv4 = line.split(|c: char| !c.is_ascii_digit() && c != '.');
    // Something as short as `a::b` is more often a name in a script.
    let ipv6 = line.split(|c: char| !c.is_ascii_hexdigit() && c != ':').filter(|word| word.len() > 5);
    ipv4.chain(ipv6).any(holds_entry)
}

/// A single address in 0.0.0.0/8, among other words, is far more often a version number.
pub(super) fn is_version(text: &str) -> bool {
    bare(text).starts_with("0.") && address(text).is_ok()
}

pub(super) fn address(text: &str) -> Result<Ip, AddressError> {
    unpad(unbracket(&refang(bare(text)))).parse()
}

fn unbracket(text: &str) -> &str {
    text.strip_prefix('[').and_then(|inside| inside.strip_suffix(']')).unwrap_or(text)
}

/// In a list, zero-padded octets are decimal.
fn unpad(text: &str) -> Cow<'_, str> {
    let padded = |octet: &str| (2..=3).contains(&octet.len()) && octet.starts_with('0');
    if !text.split('.').any(padded) || !text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return text.into();
    }
    let unpadded = |octet: &str| octet.parse::<u16>().map_or_else(|_| octet.to_owned(), |number| number.to_string());
    text.split('.').map(unpadded).collect::<Vec<_>>().join(".").into()
}

/// The prefix length that a netmask such as 255.255.255.0 stands for.
pub(super) fn mask_length(text: &str) -> Option<u32> {
    let mask = unpad(bare(text)).parse::<Ipv4Addr>().ok()?.to_bits();
    Some(mask.leading_ones()).filter(|ones| *ones > 0 && ones + mask.trailing_zeros() == 32)
}

/// Programs that hold every number as a float write a prefix length as `24.0`.
pub(super) fn whole_number(text: &str) -> &str {
    text.strip_suffix(".0").filter(|whole| !whole.contains('.')).unwrap_or(text)
}

pub(super) fn subnet(address: &str, prefix: &str) -> Result<Vec<Network>, String> {
    let (address, prefix) = (unpad(unbracket(bare(address))), bare(prefix).trim_start_matches('/'));
    let cidr = match mask_length(prefix) {
        Some(length) if !address.contains(':') => format!("{address}/{length}"),
        _ if prefix.contains('.') => return Err("has a netmask that is not a run of ones and then zeros".to_owned()),
        _ => format!("{address}/{prefix}"),
    };
    cidr.parse().map(|network| vec![network]).map_err(|error: AddressError| error.to_string())
}

/// The subnet, if it starts at this very address. Otherwise the number may be about something else.
pub(super) fn subnet_from(first: &str, prefix: &str) -> Option<Vec<Network>> {
    subnet(first, prefix).ok().filter(|subnet| address(first) == Ok(subnet[0].first()))
}

/// A whole number, which a spreadsheet may have written in groups of digits, as in `65,536`.
fn grouped_number(text: &str) -> Option<u32> {
    let groups = || text.split([',', '.', '\'', ' ', '\u{a0}', '\u{202f}']);
    let is_grouped = || !text.starts_with('0') && groups().skip(1).all(|group| group.len() == 3);
    text.parse().ok().or_else(|| is_grouped().then(|| groups().collect::<String>().parse().ok())?)
}

/// As the registries' delegation files give an IPv4 network.
pub(super) fn counted(first: &str, count: &str) -> Result<Vec<Network>, String> {
    let start = address(first).map_err(|error| error.to_string())?.number();
    let last = grouped_number(count).and_then(|count| u32::try_from(start).ok()?.checked_add(count.checked_sub(1)?));
    range(first, &Ipv4Addr::from_bits(last.ok_or("has a count of addresses that does not fit")?).to_string())
}

/// The subnet that starts at `first`, from a prefix length or a count. The registries count only IPv4 addresses.
pub(super) fn sized(first: &str, size: &str, is_prefix: bool) -> Result<Vec<Network>, String> {
    let size = whole_number(size);
    match first.contains(':') {
        true => subnet(first, size),
        false if is_prefix => {
            subnet_from(first, size).ok_or("has a prefix length that does not fit its address".into())
        }
        false => counted(first, size),
    }
}

/// Returns how many addresses the subnet has, if it starts at `first` with this prefix length.
pub(super) fn prefix_size(first: &str, prefix: &str) -> Option<u128> {
    subnet_from(first, whole_number(prefix)).map(|subnet| subnet[0].last().number() - subnet[0].first().number() + 1)
}

/// Returns how many addresses a subnet has that starts at `first`, if `number` can be its prefix length or its count.
pub(super) fn aligned_size(first: &str, number: &str) -> Option<u128> {
    let (start, number) = (address(first).ok()?, grouped_number(whole_number(bare(number)))?);
    if let Some(size) = prefix_size(first, &number.to_string()).filter(|_| number >= 8) {
        return Some(size);
    }
    let is_usable_hosts = |count: u32| count >= 14 && count.saturating_add(2).is_power_of_two();
    let count = Some(number).filter(|count| *count == 1 || count.is_multiple_of(4) || is_usable_hosts(*count))?;
    let step = 1 << count.checked_ilog2()?.min(8);
    (start.addr().is_ipv4() && start.number().is_multiple_of(step)).then_some(count.into())
}

pub(super) fn range(first: &str, last: &str) -> Result<Vec<Network>, String> {
    let end = |text: &str| address(text).map_err(|error| format!("is a range, one end of which {error}"));
    let range = IpRange::new(end(first)?, end(last)?).ok_or("is a range that runs backwards or mixes families")?;
    let networks: Vec<Network> = range.networks().collect();
    if networks.len() == 2 && networks.iter().all(|half| half.prefix() == 1) {
        return Err("is a range that would cover every address".to_owned());
    }
    Ok(networks)
}

/// A range whose end is only the last octet: `192.0.2.16-31`.
pub(super) fn short_range(first: &str, octet: &str) -> Option<Vec<Network>> {
    let first = address(first).ok()?.to_string();
    let (stem, _) = first.rsplit_once('.')?;
    range(&first, &format!("{stem}.{}", octet.trim().parse::<u8>().ok()?)).ok()
}

/// The subnet that one to three leading octets stand for: `192.0.2`.
pub(super) fn leading_octets(text: &str) -> Option<Vec<Network>> {
    let octets = text.split('.').take(4).count();
    let is_numeric = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let padded = (octets < 4 && is_numeric).then(|| format!("{text}{}", ".0".repeat(4 - octets)))?;
    subnet(&padded, &(octets * 8).to_string()).ok()
}

fn wildcard(text: &str) -> Result<Vec<Network>, String> {
    let fixed = text.trim_end_matches(['.', '*', 'x', 'X']);
    let is_whole = text[fixed.len()..].starts_with('.') && text.split('.').count() <= 4;
    let subnet = leading_octets(fixed).filter(|_| is_whole);
    subnet.ok_or_else(|| "has a wildcard that is not a run of last octets".to_owned())
}

/// `0.0.0.0/0` and the like, which in a rule say only that it is not about an address.
pub(super) fn is_everything(text: &str) -> bool {
    ["0.0.0.0/0", "0.0.0.0/0.0.0.0", "0/0", "::/0", "any", "all", "anywhere"]
        .iter()
        .any(|it| it.eq_ignore_ascii_case(text))
}

pub(super) fn parse(text: &str) -> Result<Vec<Network>, String> {
    // Nearly every entry is a plain address.
    if let Ok(plain) = text.parse::<IpAddr>() {
        return Ok(vec![Ip::from(plain).into()]);
    }
    let text = refang(bare(text));
    let text = without_port(&text).unwrap_or(&text);
    let ends = text.split_once(DASHES).or_else(|| text.split_once(" to "));
    if let Some((first, last)) = ends.filter(|(first, _)| resembles_address(first)) {
        short_range(first, last).map_or_else(|| range(first, last), Ok)
    } else if text.ends_with(".*") || (resembles_address(text) && text.ends_with(['x', 'X']) && text.len() < 16) {
        wildcard(text)
    } else if let Some((address, prefix)) = text.split_once('/').filter(|(_, prefix)| !prefix.starts_with('/')) {
        subnet(address, prefix)
    } else {
        address(text).map(|ip| vec![ip.into()]).map_err(|error| error.to_string())
    }
}

/// The range of a `name:first-last` line. The name may hold anything.
pub(super) fn named_range(line: &str) -> Option<&str> {
    let (name, range) = line.rsplit_once(':')?;
    let range = range.split(['#', ';']).next()?.trim();
    let (first, last) = range.split_once(DASHES)?;
    let is_trailing_note = words(name).next().is_some_and(|word| parse(word).is_ok()) && name.contains(['#', ';']);
    (address(first).is_ok() && resembles_address(last.trim()) && !is_trailing_note).then_some(range)
}

/// Whether the line ends in an array of addresses, as many languages write one.
fn is_array(line: &str) -> bool {
    let inside = line.trim_end().strip_suffix(']').and_then(|line| line.split_once('[')).map(|(_, inside)| inside);
    let is_item = |item: &str| item.is_empty() || (resembles_address(item) && !item.contains(['[', ']']));
    inside.is_some_and(|inside| inside.split(',').map(bare).all(is_item))
}

/// The words of a line up to its comment. `a - b`, `a to b` and `a / 24` stay whole.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    // Between bars, a `#` is part of a field.
    let in_field = |at: usize| line[..at].contains('|') && line[at..].contains('|');
    let line = line.find(['#', ';']).filter(|at| !in_field(*at)).map_or(line, |at| &line[..at]);
    let is_array = is_array(line);
    let is_gap = move |c: char| c.is_whitespace() || matches!(c, ',' | '|' | '=') || (is_array && "[]".contains(c));
    let word_end = move |from: usize| line[from..].find(is_gap).map_or(line.len(), |length| from + length);
    let mut position = 0;
    // After other words, as in `deny from a to b`, the two are a source and a destination.
    let mut is_first = true;
    std::iter::from_fn(move || {
        let start = position + line[position..].find(|c| !is_gap(c))?;
        position = word_end(start);
        let joiner = |c: char| c == '/' || DASHES.contains(&c);
        let stem = line[start..position].trim_end_matches(joiner);
        let after = line[start + stem.len()..].trim_start();
        let rest = after.strip_prefix(joiner).or_else(|| after.strip_prefix("to ").filter(|_| is_first));
        if let Some(rest) = rest.map(str::trim_start).filter(|_| resembles_address(stem)) {
            let is_prefix = after.starts_with('/') && rest.starts_with(|c: char| c.is_ascii_digit());
            let end = word_end(line.len() - rest.len());
            if is_prefix || resembles_address(&line[line.len() - rest.len()..end]) {
                position = end;
            }
        }
        is_first = false;
        Some(&line[start..position])
    })
}
