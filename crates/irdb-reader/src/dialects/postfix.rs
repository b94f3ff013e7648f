//! Postfix's `cidr` and `access` tables, and Sendmail's access file: a pattern and an action on each line.

use super::{Parsed, statements};
use irdb_core::Network;

use crate::{
    exceptions::without,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

const MAX_NESTED_IFS: usize = 16;

fn worded_action(word: &str) -> Option<Meaning> {
    let word = word.split(':').next().unwrap_or(word).to_lowercase();
    match &*word {
        "reject" | "discard" | "defer" | "defer_if_permit" | "drop" | "error" => Some(Meaning::Blocked),
        "ok" | "permit" | "relay" | "permit_auth_destination" => Some(Meaning::Allowed),
        "dunno" => Some(Meaning::Excepted),
        "hold" | "warn" | "info" | "filter" | "prepend" | "redirect" | "bcc" | "defer_if_reject" => {
            Some(Meaning::Mentioned)
        }
        _ => (word.starts_with("reject_") || word.starts_with("permit_")).then_some(Meaning::Mentioned),
    }
}

/// An SMTP reply such as `554 Go away`. A number alone accepts.
fn is_refusing_reply(words: &[&str]) -> bool {
    matches!(words, [code, _, ..] if code.parse::<u16>().is_ok_and(|code| (400..600).contains(&code)))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    // A table with a header, or a list with notes, may use a few of the same words.
    if head.first().is_none_or(|line| line.starts_with(char::is_alphabetic) && !line.contains(['.', ':'])) {
        return false;
    }
    let rules: Vec<Vec<&str>> =
        head.iter().map(|line| statements::words(line)).filter(|words| words.len() > 1).collect();
    let worded = rules.iter().filter(|words| worded_action(words[1]).is_some()).count();
    let replies = rules.iter().filter(|words| is_refusing_reply(&words[1..])).count();
    let others = rules.iter().filter(|words| words[0] != "if").count().saturating_sub(worded + replies);
    let is_foreign = |words: &Vec<&str>| ["allow", "accept", "deny", "block"].contains(&&*words[1].to_lowercase());
    worded > 0 && others * 4 <= worded + replies && rules.len() * 2 > head.len() && !rules.iter().any(is_foreign)
}

/// An `access` table leaves off the last octets of a subnet.
fn pattern(word: &str) -> Result<Vec<Network>, String> {
    let word = word.trim_start_matches("Connect:").trim_start_matches("IPv6:");
    token::leading_octets(word).map_or_else(|| token::parse(word), Ok)
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    // The patterns of the open `if` blocks, each with whether it is negated.
    let mut conditions: Vec<(Vec<Network>, bool)> = Vec::new();
    statements::each(text, sink, |statement, words, sink| {
        let (written, action) = match words {
            ["if", condition @ ..] => {
                let condition = condition.concat();
                let networks = pattern(condition.trim_start_matches('!'));
                // Nothing is taken under a condition that cannot be read.
                conditions.push(networks.clone().map_or((Vec::new(), false), |it| (it, condition.starts_with('!'))));
                return networks.map_or_else(|reason| sink.bad(&reason, statement), |_| Ok(()));
            }
            ["endif", ..] => {
                conditions.pop();
                return Ok(());
            }
            _ if conditions.len() > MAX_NESTED_IFS => return sink.bad("is nested too deeply", statement),
            ["!", written, ..] => return sink.take(Found::parse(written, Meaning::Mentioned), statement),
            [written, ..] if token::is_everything(written) => return Ok(()),
            [written, action @ ..] => (*written, action),
            [] => return Ok(()),
        };
        let meaning = match action.first().and_then(|word| worded_action(word)) {
            _ if written.starts_with('!') => Meaning::Mentioned,
            Some(meaning) => meaning,
            None if is_refusing_reply(action) => Meaning::Blocked,
            None => Meaning::Unknown,
        };
        let within = |networks: Vec<Network>, (condition, is_negated): &(Vec<Network>, bool)| {
            let outside = without(&networks, condition);
            if *is_negated { outside } else { without(&networks, &outside) }
        };
        // In a `cidr` table the first match decides, and in an `access` table the narrowest.
        let chain = written.contains('/').then_some("cidr");
        let networks = pattern(written.trim_start_matches('!')).map(|it| conditions.iter().fold(it, within));
        sink.take(networks.map(|networks| Found { chain, ..Found::new(networks, meaning) }), statement)
    })
}
