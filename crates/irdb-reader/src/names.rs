//! What a header or a JSON key says about its values.

const ADDRESS: &str = "ip ips ipv4 ipv6 ipaddress address addresses cidr network subnet prefix host range";
const PREFIX: &str = "prefix cidr mask netmask bits prefixlen";
const START: &str = "start begin";
const END: &str = "end stop";
/// These also name a sender and a receiver, or the addresses of two sign-ins.
const PERHAPS_START: &str = "first from low lower min";
const PERHAPS_END: &str = "last to high upper max";

const REASONS: [&str; 2] = ["reason", "comment"];
/// The likeliest first. They win over other names for an end.
const EXPIRIES: [&str; 5] = ["expiresat", "expires", "expiry", "expirydate", "expiration"];
const ENDS: &str = "expires expire expiry expiration expired until till unban unblock";
const WHOLE_ENDS: &str = "endsat validto notafter banend banends blockend blockends ablauf ablaufdatum gültigbis";
/// Any other word, as in `certificate_expires`, makes it the end of something else.
const BESIDE_AN_END: &str = "at on after date time timestamp datetime ts utc epoch unix ban banned block blocked \
                             listed valid active entry rule";
const FOREIGN_TEXT: &str = "user username login password pass passwd host hostname name org isp path url command";
const VALUES: &str = "value indicator ioc description note notes";

/// The words of a name, however they are joined: `Start IP`, `start_ip`, `startIp`.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// `known` is words, separated by blanks.
pub(super) fn has_word(name: &str, known: &str) -> bool {
    words(name).iter().any(|word| known.split(' ').any(|known| known == word || known == word.trim_end_matches("ip")))
}

pub(super) fn address(name: &str) -> bool {
    has_word(name, ADDRESS)
}

pub(super) fn prefix(name: &str) -> bool {
    has_word(name, PREFIX)
}

pub(super) fn start(name: &str) -> bool {
    has_word(name, START) || has_word(name, PERHAPS_START)
}

pub(super) fn end(name: &str) -> bool {
    has_word(name, END) || has_word(name, PERHAPS_END)
}

/// Whether the two can only be the ends of a range.
pub(super) fn surely_range(start: &str, end: &str) -> bool {
    has_word(start, START) && has_word(end, END)
}

pub(super) fn reason(name: &str) -> bool {
    REASONS.contains(&&*words(name).concat())
}

/// Where the reason is, among the names of a row's values.
pub(super) fn find_reason(names: &[String]) -> Option<usize> {
    find(names, REASONS.into_iter())
}

pub(super) fn expiry(name: &str) -> bool {
    let words = words(without_unit(name));
    let is_in = |word: &str, known: &str| known.split(' ').any(|it| it == word);
    let is_end = words.iter().any(|word| is_in(word, ENDS))
        && words.iter().all(|word| is_in(word, ENDS) || is_in(word, BESIDE_AN_END));
    // By themselves, these are yes or no.
    let is_flag = is_in(&words.concat(), "expired unban unblock");
    (is_end && !is_flag) || EXPIRIES.contains(&&*words.concat()) || is_in(&words.concat(), WHOLE_ENDS)
}

pub(super) fn find_expiry(names: &[String]) -> Option<usize> {
    find(names, EXPIRIES.into_iter()).or_else(|| names.iter().position(|name| expiry(name)))
}

/// Whether it is a usual name for a column that is neither the address nor a mark.
pub(super) fn is_usual(name: &str) -> bool {
    reason(name) || expiry(name) || has_word(name, VALUES)
}

/// Whether its values are other people's text, such as passwords, in which a word like `allow` is only data.
pub(super) fn is_foreign_text(name: &str) -> bool {
    has_word(name, FOREIGN_TEXT)
}

/// Whether its values are free text, and so never a verdict.
pub(super) fn is_text(name: &str) -> bool {
    is_foreign_text(name) || is_usual(name)
}

/// Whether it is a firewall's word for its action. In other files, a target is an address or a name.
pub(super) fn is_target(name: &str) -> bool {
    name == "target"
}

/// What stands in brackets, as in `Expires (UTC)`, is no part of a name.
fn without_unit(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name)
}

fn find<'a>(names: &[String], mut known: impl Iterator<Item = &'a str>) -> Option<usize> {
    let names: Vec<String> = names.iter().map(|name| words(without_unit(name)).concat()).collect();
    known.find_map(|known| names.iter().position(|name| name == known))
}

/// The names in a `column` option.
pub(super) fn choices(choice: &str) -> impl Iterator<Item = &str> {
    choice.split(',').map(str::trim)
}

pub(super) fn is_chosen(name: &str, choice: &str) -> bool {
    name.eq_ignore_ascii_case(choice.trim()) || choices(choice).any(|it| it == "*" || it.eq_ignore_ascii_case(name))
}

/// Whether its value may look like an address, and is none. Palo Alto's `ip-netmask` is a subnet.
pub(super) fn lookalike(name: &str) -> bool {
    has_word(name, "mask netmask version") && !name.contains("ip-netmask")
}

pub(super) fn status(name: &str) -> bool {
    words(name).last().is_some_and(|word| word == "status")
}
