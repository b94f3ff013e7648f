//! Apache's `Require ip`, and the older `Allow from` and `Deny from`.

use super::{Parsed, statements};
use crate::{
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// A directive's verdict, and its addresses.
fn rule<'w, 'a>(words: &'w [&'a str]) -> Option<(Meaning, &'w [&'a str])> {
    let starts = |start: &[&str]| {
        let (first, rest) = words.split_at_checked(start.len())?;
        first.iter().zip(start).all(|(word, known)| word.eq_ignore_ascii_case(known)).then_some(rest)
    };
    let denied = starts(&["deny", "from"]).or_else(|| starts(&["require", "not", "ip"]));
    let allowed = starts(&["allow", "from"]).or_else(|| starts(&["require", "ip"]));
    let rule = denied.map(|rest| (Meaning::Blocked, rest)).or(allowed.map(|rest| (Meaning::Allowed, rest)));
    // ufw's rules start alike, and go on to a destination.
    rule.filter(|(_, rest)| !rest.contains(&"to"))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let is_ufw = |line: &&str| line.contains(" from ") && line.contains(" to ");
    statements::has_rules(head, |words| rule(words).is_some()) && !head.iter().any(is_ufw)
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let mut is_inverted = false;
    statements::each(text, sink, |statement, words, sink| {
        if statement.to_lowercase().trim_start_matches(['<', '/']).starts_with("requirenone") {
            is_inverted = !statement.starts_with("</");
        }
        let Some((verdict, addresses)) = rule(words) else { return statements::stray(statement, words, sink) };
        let meaning = if is_inverted { Meaning::Blocked } else { verdict };
        let addresses = addresses.iter().flat_map(|word| word.split(',')).map(statements::unquote);
        for address in addresses.filter(|it| !it.is_empty() && !token::is_everything(it) && !it.starts_with("env=")) {
            let subnet = token::leading_octets(address.trim_end_matches('.'));
            let networks = subnet.map_or_else(|| token::parse(address), Ok);
            sink.take(networks.map(|networks| Found::new(networks, meaning)), statement)?;
        }
        Ok(())
    })
}
