//! What `ufw status` prints: a destination, an action and a source on each line.

use super::{
    Parsed,
    statements::{self, for_end},
};
use crate::{
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

pub(super) fn recognises(head: &[&str]) -> bool {
    head.iter().any(|line| line.split_whitespace().eq(["To", "Action", "From"]))
}

fn action(word: &str) -> Option<Meaning> {
    match word {
        "DENY" | "REJECT" => Some(Meaning::Blocked),
        "ALLOW" => Some(Meaning::Allowed),
        "LIMIT" => Some(Meaning::Mentioned),
        _ => None,
    }
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    statements::each(text, sink, |statement, words, sink| {
        let Some((at, verdict)) = words.iter().enumerate().find_map(|(at, word)| Some((at, action(word)?))) else {
            return statements::stray(statement, words, sink);
        };
        let is_outbound = words.get(at + 1) == Some(&"OUT");
        for (place, word) in words.iter().enumerate().filter(|(_, word)| token::resembles_address(word)) {
            let is_destination = place < at;
            // What leaves a machine comes from the machine itself.
            let is_own = is_outbound && !is_destination;
            let meaning = if is_own { Meaning::Mentioned } else { for_end(verdict, is_destination, sink) };
            sink.take(Found::parse(word.trim_end_matches("/tcp").trim_end_matches("/udp"), meaning), statement)?;
        }
        Ok(())
    })
}
