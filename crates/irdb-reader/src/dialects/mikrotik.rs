//! RouterOS exports and scripts, and what `/ip firewall address-list print` shows.

use super::{
    Parsed,
    statements::{self, for_end, unquote},
};
use crate::{
    expiry,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// What a filter rule may have and still match on its address alone.
const HARMLESS: [&str; 7] = ["action", "chain", "comment", "disabled", "log", "log-prefix", "src-address"];

fn value<'a>(words: &[&'a str], key: &str) -> Option<&'a str> {
    let value = words.iter().find_map(|word| word.trim_start_matches('{').strip_prefix(key)?.strip_prefix('='))?;
    Some(unquote(value.trim_end_matches(['}', ';'])))
}

fn is_print_header(words: &[&str]) -> bool {
    words.first() == Some(&"Flags:")
        && words
            .iter()
            .any(|word| word.to_lowercase().starts_with("disabled") || word.to_lowercase().starts_with("dynamic"))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let is_menu = |words: &[&str]| {
        let menu = words.iter().take(2).copied().collect::<Vec<_>>().join("/");
        menu.starts_with("/ip/") || menu.starts_with("/ipv6/")
    };
    let adds_to_list = |words: &[&str]| value(words, "list").is_some() && value(words, "address").is_some();
    let is_print = head.first().is_some_and(|line| is_print_header(&statements::words(line)));
    is_print || statements::has_rules(head, |words| is_menu(words) || adds_to_list(words))
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let (mut menu, mut printed) = (String::new(), None);
    statements::each(text, sink, |statement, words, sink| {
        if statement.starts_with('/') {
            menu = words.iter().take_while(|word| !word.contains('=')).copied().collect::<Vec<_>>().join("/");
        }
        if is_print_header(words) {
            printed = Some(false);
        }
        if let Some(is_disabled) = &mut printed {
            return printed_row(statement, words, is_disabled, sink);
        }
        let adds = words
            .iter()
            .any(|word| word.trim_start_matches('{').rsplit('/').next() == Some("add") || word.ends_with("{add"));
        let state =
            if matches!(value(words, "disabled"), Some("yes" | "true")) { Meaning::Off } else { Meaning::Listed };
        let is_blackhole = words.contains(&"blackhole")
            || value(words, "type") == Some("blackhole")
            || value(words, "blackhole") == Some("yes");
        match (value(words, "address"), value(words, "list"), value(words, "dst-address")) {
            _ if !adds => statements::stray(statement, words, sink),
            (Some(address), Some(list), _) => sink.take(member(address, list, state, words, sink), statement),
            (_, _, Some(address)) if is_blackhole => {
                sink.take(Found::parse(address, state.max(Meaning::Blocked)), statement)
            }
            _ if menu.contains("firewall/filter") || menu.contains("firewall/raw") => {
                rule(statement, words, state, sink)
            }
            _ => statements::stray(statement, words, sink),
        }
    })
}

fn member<'a>(
    address: &str,
    list: &'a str,
    state: Meaning,
    words: &[&'a str],
    sink: &Sink<'_, '_>,
) -> Result<Found<'a>, String> {
    let timeout = value(words, "timeout").filter(|it| !it.starts_with("none"));
    Ok(Found {
        list: Some(list),
        reason: value(words, "comment").filter(|it| !it.is_empty()),
        expires_at: timeout.map_or(Ok(None), |left| expiry::timeout(left, sink.purpose.now))?,
        ..Found::parse(address, state)?
    })
}

/// A row starts with its number and its flags. With a comment, the rest follows on the next line.
fn printed_row<'a>(statement: &'a str, words: &[&str], is_disabled: &mut bool, sink: &mut Sink<'a, '_>) -> Parsed {
    if words.first().is_some_and(|word| word.parse::<u32>().is_ok()) {
        *is_disabled = words.get(1).is_some_and(|flags| ["X", "XD"].contains(flags));
    }
    let words = words.split(|word| *word == ";;;").next().unwrap_or_default();
    let state = if *is_disabled { Meaning::Off } else { Meaning::Listed };
    let in_columns = words.windows(2).find(|pair| token::resembles_address(pair[1])).map(|pair| (pair[1], pair[0]));
    match value(words, "address").zip(value(words, "list")).or(in_columns) {
        Some((address, list)) if !list.contains(char::is_alphabetic) || ["X", "D"].contains(&list) => {
            sink.take(Found::parse(address, Meaning::Mentioned), statement)
        }
        Some((address, list)) => sink.take(member(address, list, state, words, sink), statement),
        None => Ok(()),
    }
}

fn rule<'a>(statement: &'a str, words: &[&str], state: Meaning, sink: &mut Sink<'a, '_>) -> Parsed {
    let verdict = state.max(match value(words, "action").unwrap_or("accept") {
        "drop" | "reject" | "tarpit" => Meaning::Blocked,
        "accept" | "return" => Meaning::Allowed,
        _ => Meaning::Mentioned,
    });
    if let Some(list) = value(words, "src-address-list") {
        sink.note_source_list(list.trim_start_matches('!'), verdict, list.starts_with('!'));
    }
    if let Some(list) = value(words, "dst-address-list") {
        sink.note_destination_list(list.trim_start_matches('!'));
    }
    let is_plain = words.iter().filter_map(|word| word.split_once('=')).all(|(key, _)| HARMLESS.contains(&key));
    let chain = value(words, "chain");
    for (key, is_destination) in [("src-address", false), ("dst-address", true)] {
        let Some(address) = value(words, key).filter(|it| !token::is_everything(it)) else { continue };
        let is_own = !is_destination && chain == Some("output");
        let meaning = if address.starts_with('!') || is_own {
            Meaning::Mentioned
        } else {
            for_end(verdict, is_destination, sink)
        };
        let found = Found::parse(address.trim_start_matches('!'), meaning);
        sink.take(found.map(|found| Found { chain: chain.filter(|_| is_plain), ..found }), statement)?;
    }
    Ok(())
}
