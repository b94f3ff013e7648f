//! Reads lines of words with addresses among them: records, logs, settings, and rules of no known dialect.

use std::net::Ipv4Addr;

use super::{
    Refusal,
    fields::{self, Choice, Fields, Sighting},
    meaning::{self, Mark, Meaning},
    names, refusal,
    rows::{Row, Rows, Separator},
    sink::{Found, Sink},
    token::{self, holds_entry},
    unexplained::{self, Statuses},
};
use irdb_core::Network;

const WORDS_IN_A_SENTENCE: usize = 4;
/// A longer line is taken for a sentence, and not for a command.
const MAX_WORDS_IN_A_COMMAND: usize = 12;
const MAX_WORDS_IN_A_MARK: usize = 6;
pub(super) const MAX_WORDS_IN_A_HEADING: usize = 4;
/// The label of an address that has none.
const UNLABELLED: &str = "unlabelled";
/// The label of one in quoted text, such as a rule's name.
const QUOTED: &str = "quoted";
const END_OF_A_RANGE: &str = "has one end of a range; write both ends on one line, joined by a dash";
const PREPOSITIONS: [&str; 6] = ["from", "to", "by", "on", "via", "for"];
const PROTOCOLS: [&str; 5] = ["ip", "ipv6", "tcp", "udp", "icmp"];

/// One address of a line.
struct Mention<'a> {
    word: &'a str,
    label: &'a str,
    networks: Result<Vec<Network>, String>,
    meaning: Meaning,
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Result<(), Refusal> {
    let rows = || Rows::new(text, Separator::Blanks).filter(|row| !row.is_comment());
    if is_message(rows()) {
        return Err(Refusal::Message);
    }
    if let Some(row) = rows().find(is_loose_mark).filter(|_| sink.options.column != Some("*")) {
        return Err(Refusal::LooseMark { line: row.line, text: refusal::shorten(row.text) });
    }
    let wants_destinations = sink.wants_destinations();
    let mut fields = Fields::default();
    for row in rows() {
        for Mention { word, label, networks, meaning } in mentions(&row, wants_destinations) {
            if let Some(networks) = networks.ok().filter(|_| meaning < Meaning::Excepted) {
                let record = Some(row.line as usize);
                fields.see(Sighting { path: label, text: word, networks: &networks, record, is_in_list: false });
            }
        }
    }
    let choice = fields.choose(sink.options.column.filter(|_| !wants_destinations), sink.purpose.side)?;
    choice.report(sink, UNLABELLED);
    if sink.options.column.is_none() {
        check_commands(rows(), &choice, sink.choice())?;
        unexplained::check_symbols(text, sink.choice())?;
    }
    sink.survey_and_read(|sink| {
        let mut section = Meaning::Listed;
        for row in rows() {
            section = heading(&row).unwrap_or(section);
            if row.is_too_long() || row.is_cut_short() {
                sink.bad("has more than 256 words or 64 KiB", row.text)?;
                continue;
            }
            // Taking back a block does not take an address off an allowlist, nor the other way round.
            let deletes = is_undo(&row) && verdicts(&row).next().is_none_or(|it| sink.purpose.side.takes(it));
            for Mention { word, label, networks, meaning } in mentions(&row, wants_destinations) {
                let meaning = if deletes && meaning == Meaning::Off { Meaning::Deleted } else { meaning };
                let of_label = choice.meaning(label).or((meaning >= Meaning::Excepted).then_some(meaning));
                let Some(of_label) = of_label.or(networks.is_err().then_some(meaning)) else { continue };
                let found = |networks| Found {
                    had_port: token::has_port(word),
                    ..Found::new(networks, meaning.max(section).max(of_label))
                };
                sink.take(networks.map(found), row.text)?;
            }
        }
        Ok(())
    })
}

/// Refuses commands that differ, unless each says what it does. Some may block their addresses while others do
/// something else with theirs, as the routes beside a blackhole route do.
fn check_commands<'a>(rows: impl Iterator<Item = Row<'a>>, fields: &Choice, choice: &str) -> Result<(), Refusal> {
    let has_time = |row: &Row<'_>| row.cells.iter().any(|it| it.matches(':').count() > 1 && !holds_entry(it));
    let (mut has_block, mut other, mut commands) = (false, None, Statuses::default());
    for row in rows.filter(|row| row.cells.len() <= MAX_WORDS_IN_A_COMMAND && !has_time(row)) {
        for Mention { label, meaning, .. } in mentions(&row, false).into_iter().filter(|it| it.networks.is_ok()) {
            // A list's name may say it too, as in `prefix-list BLACKLIST-V4`.
            let names_block = || names::words(row.text).iter().any(|it| meaning::of_word(it) == Some(Meaning::Blocked));
            match fields.meaning(label).map(|of_label| of_label.max(meaning)) {
                Some(Meaning::Listed) if !names_block() => other = other.or(Some((row.line, row.text))),
                Some(Meaning::Listed | Meaning::Blocked) => has_block = true,
                _ => continue,
            }
            if label == UNLABELLED && holds_entry(row.cell(1)) && row.cell(0).chars().all(char::is_alphabetic) {
                commands.see(row.cell(0));
            }
        }
    }
    match other {
        Some((line, text)) if has_block => {
            Err(Refusal::MixedRules { line, text: refusal::shorten(text), choice: choice.to_owned() })
        }
        _ if commands.are_few() => commands.check("the word before its addresses", |_| Meaning::Listed, choice),
        _ => Ok(()),
    }
}

/// A line such as `enabled = false`, in a record that spans several lines.
fn is_loose_mark(row: &Row<'_>) -> bool {
    let Some((key, value)) = row.text.split_once([':', '=']) else { return false };
    if row.is_too_long() || row.cells.len() > MAX_WORDS_IN_A_MARK || row.cells.iter().any(|cell| holds_entry(cell)) {
        return false;
    }
    let value = token::bare(value.trim_end().trim_end_matches([',', ';']));
    let is_left_out = |mark: Mark| mark.read(value) >= Meaning::Allowed && mark.read(value) != Meaning::Unclear;
    Mark::named(key).is_some_and(is_left_out) || (names::expiry(key) && value.starts_with(|c: char| c.is_ascii_digit()))
}

/// An error page in plain text may name the caller's own address.
fn is_message<'a>(rows: impl Iterator<Item = Row<'a>>) -> bool {
    let with_entries: Vec<Row<'_>> =
        rows.filter(|row| row.cells.iter().any(|cell| holds_entry(cell))).take(2).collect();
    let [only] = &with_entries[..] else { return false };
    let words = only.cells.iter().filter(|cell| cell.len() > 2 && cell.chars().all(char::is_alphabetic));
    let is_rule = (0..2).any(|place| meaning::of_word(only.cell(place)).is_some() && !only.cell(place).ends_with("ed"));
    let is_sentence = words.count() >= WORDS_IN_A_SENTENCE && !only.text.contains(['|', '=']) && !is_rule;
    let is_one = only.cells.iter().filter(|cell| holds_entry(cell)).count() == 1;
    (is_sentence && is_one) || names::has_word(only.text, "your")
}

/// Trims a line, and takes off the comment of a heading such as `Allowed: # ours`.
pub(super) fn heading_text(line: &str) -> &str {
    let before = line.find(['#', '/']).map(|at| &line[..at]).filter(|it| it.ends_with([' ', '\t']));
    before.filter(|it| it.trim_end().ends_with([':', '[', ']', '{'])).unwrap_or(line).trim()
}

/// What a line such as `Allowed:` or `[whitelist]` says of those below it.
pub(super) fn heading(row: &Row<'_>) -> Option<Meaning> {
    let text = heading_text(row.text).trim_end_matches([',', ';', '\t']);
    if text.starts_with(|c: char| c.is_ascii_digit())
        || row.cells.iter().any(|cell| token::resembles_address(token::bare(cell)))
    {
        return None;
    }
    let is_set_off = text.ends_with([':', '[', '{', '(']) || (text.starts_with('[') && text.ends_with(']'));
    let is_short =
        text.split_whitespace().count() <= MAX_WORDS_IN_A_HEADING && !text.contains(['.', ',', ';', '\t', '|']);
    if !is_short || !(is_set_off || meaning::of_title(text).is_some()) {
        return None;
    }
    match meaning::of_name(text) {
        // A lone list called `Blocked` may be put on either side.
        Some(Meaning::Blocked) => Some(Meaning::Listed),
        // A line such as `ipv4:` only divides the section that it is in.
        None if names::words(text).iter().all(|word| names::address(word)) => None,
        named => Some(named.unwrap_or(Meaning::Listed)),
    }
}

/// The verdict that a cell is, minding a `not` before it.
pub(super) fn verdict(row: &Row<'_>, place: usize) -> Option<Meaning> {
    let cell = row.cell(place);
    let meaning = meaning::of_word(cell)?;
    let before = row.cell(place.wrapping_sub(1));
    let is_negated = ["not", "never", "don't"].iter().any(|word| word.eq_ignore_ascii_case(before));
    // `block` is a noun in `IP block`, and a path such as `/allow` is no verdict.
    let is_noun = cell.eq_ignore_ascii_case("block") && names::address(before);
    match meaning {
        _ if is_noun || cell.starts_with(['/', '.']) => None,
        Meaning::Allowed if is_negated => Some(Meaning::Blocked),
        Meaning::Blocked if is_negated => Some(Meaning::Allowed),
        _ if is_negated => None,
        meaning => Some(meaning),
    }
}

/// The verdicts among the words of a line, in order.
fn verdicts(row: &Row<'_>) -> impl Iterator<Item = Meaning> {
    // Between bars there are names, such as those of providers.
    let is_whole_field =
        |place: &usize| !row.text.contains('|') || row.text.split('|').any(|it| it.trim() == row.cell(*place));
    (0..row.cells.len()).filter(is_whole_field).filter_map(|place| verdict(row, place))
}

/// Whether the line takes back an earlier one, as `del 192.0.2.1` and `no deny 192.0.2.1` do.
fn is_undo(row: &Row<'_>) -> bool {
    (0..3).any(|place| ["no", "delete", "del", "remove"].contains(&row.cell(place)))
}

/// What the words of a line do with its addresses.
fn line_verdict(row: &Row<'_>) -> Meaning {
    let mut verdicts = verdicts(row);
    let first = verdicts.next();
    if is_undo(row) || verdicts.any(|later| later == Meaning::Off) {
        Meaning::Off
    } else {
        first.unwrap_or(Meaning::Listed)
    }
}

/// The word before an address, if it says what the address is.
fn label<'a>(row: &'a Row<'_>, place: usize) -> Option<&'a str> {
    // HAProxy and Squid name a list at the start of each of its lines.
    if row.cell(0) == "acl" && place > 2 {
        return Some(row.cell(1));
    }
    let place = if row.cell(place.wrapping_sub(1)) == "host" && place > 1 { place - 1 } else { place };
    let word = row.cell(place.checked_sub(1)?);
    let name = token::bare(word.trim_end_matches(':')).trim_start_matches('-');
    let is_key = || {
        word.ends_with(':')
            || row.text.match_indices(word).any(|(at, _)| row.text[at + word.len()..].trim_start().starts_with('='))
    };
    let is_name = name.starts_with(char::is_alphabetic) && !token::resembles_address(name) && !word.is_empty();
    (is_name && (PREPOSITIONS.contains(&name) || fields::has_role(name) || is_key())).then_some(name)
}

/// Whether a quote was opened by an earlier word and is still open.
fn is_in_quoted_text(row: &Row<'_>, place: usize) -> bool {
    let quotes: usize = row.cells[..place].iter().map(|cell| cell.matches('"').count()).sum();
    // In a command, a whole rule of firewalld's is quoted.
    quotes % 2 == 1 && !row.text.contains("\"rule ")
}

/// Whether the words of a row tell its addresses apart.
pub(super) fn is_labelled(row: &Row<'_>) -> bool {
    let first = row.cells.iter().position(|cell| holds_entry(cell));
    first.is_some_and(|place| {
        place > 0
            && (label(row, place).is_some() || line_verdict(row) != Meaning::Listed || row.cell(place - 1) == "route")
    })
}

fn mentions<'a>(row: &'a Row<'_>, wants_destinations: bool) -> Vec<Mention<'a>> {
    let mut mentions: Vec<Mention<'a>> = Vec::new();
    let word_at = |place: usize| token::bare(row.cell(place).trim_matches(['(', ')', '{', '}', '<', '>']));
    let is_address = |place: usize| {
        let word = word_at(place).trim_start_matches('!');
        token::resembles_address(word.trim_start_matches('['))
            && !token::is_version(word)
            && !token::is_everything(word)
    };
    let Some(first) = (0..row.cells.len()).find(|place| is_address(*place)) else { return mentions };
    let verdict = line_verdict(row);
    let is_rule = matches!(verdict, Meaning::Blocked | Meaning::Allowed);
    // In an access list, the source follows the protocol and the destination follows the source.
    let protocol = (0..first).rfind(|place| is_rule && PROTOCOLS.contains(&row.cell(*place)));
    let mut has_source = protocol.is_some_and(|protocol| row.cell(protocol + 1) == "any");
    let (mut place, mut last_end) = (first, None);
    while place < row.cells.len() {
        if !is_address(place) {
            place += 1;
            continue;
        }
        let word = word_at(place);
        let (networks, length) = entry(row, place, word.trim_start_matches('!'));
        let previous = mentions.last().filter(|_| last_end == Some(place));
        let label = label(row, place).or(previous.map(|it| it.label));
        let label =
            if is_in_quoted_text(row, place) && !label.is_some_and(fields::has_role) { Some(QUOTED) } else { label };
        let key = row.cell(place.wrapping_sub(1));
        let names_an_end = names::has_word(key, "start end") && names::address(key) && names::words(key).len() == 2;
        let networks =
            if names_an_end && token::address(word).is_ok() { Err(END_OF_A_RANGE.to_owned()) } else { networks };
        let before = [1, 2].map(|back| row.cell(place.wrapping_sub(back)).to_lowercase());
        let is_negation = |word: &str| ["!", "!~", "!~*", "not", "except", "excluding", "exclude"].contains(&word);
        let is_destination = is_rule && label.map_or(has_source, fields::is_destination);
        let is_negated =
            word.starts_with('!') || is_negation(&before[0]) || (label.is_some() && is_negation(&before[1]));
        let meaning = match (is_destination, wants_destinations) {
            _ if is_negated => Meaning::Excepted,
            (true, false) => Meaning::Destination,
            (false, true) => Meaning::Mentioned,
            (true, true) => verdict,
            // In a run of addresses, a negation holds for them all.
            (false, false) => previous.map_or(verdict, |it| it.meaning.max(verdict)),
        };
        // Nothing says which of two bare addresses is meant.
        if label.is_none() && !is_rule && mentions.iter().any(|it| it.label == UNLABELLED && it.word != word) {
            let networks = Err("has more than one address".to_owned());
            return vec![Mention { word, label: UNLABELLED, networks, meaning }];
        }
        // The verdict is all that a rule says of its source.
        let label = label.filter(|label| !(is_rule && (fields::is_source(label) || is_destination)));
        mentions.push(Mention { word, label: label.unwrap_or(UNLABELLED), networks, meaning });
        has_source |= protocol.is_some();
        place += length;
        last_end = Some(place);
    }
    mentions
}

/// The entry that starts at a word, and how many words it takes up.
fn entry(row: &Row<'_>, place: usize, word: &str) -> (Result<Vec<Network>, String>, usize) {
    let next = row.cell(place + 1);
    let is_delegation = row.text.contains('|') && next.parse::<u32>().is_ok();
    let mask_at = if ["mask", "netmask"].contains(&next) { place + 2 } else { place + 1 };
    // An access list writes a netmask inverted, as in 0.0.0.255.
    let inverted = row.cell(mask_at).parse::<Ipv4Addr>().ok().filter(|mask| mask.octets()[0] == 0);
    let inverted = inverted.filter(|_| line_verdict(row) != Meaning::Listed).map(|mask| (!mask).to_string());
    let has_mask = token::mask_length(row.cell(mask_at)).is_some_and(|length| length >= 8);
    let with_mask = |mask: &str| (token::subnet(word, mask), mask_at + 1 - place);
    let unwrapped = |error| token::parse(word.trim_matches(['[', ']', '"', '\''])).map_err(|_| error);
    match (row.cell(place.wrapping_sub(1)), inverted) {
        ("ipv4", _) if is_delegation => (token::counted(word, next), 1),
        ("ipv6", _) if is_delegation => (token::subnet(word, next), 1),
        _ if has_mask => with_mask(row.cell(mask_at)),
        (_, Some(mask)) => with_mask(&mask),
        _ => (token::parse(word).or_else(unwrapped), 1),
    }
}
