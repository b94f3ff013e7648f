//! The filter rules of ad blockers: `||host^` blocks, `@@||host^` allows, and `!` starts a comment.

use super::Parsed;
use crate::{
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// With any other option, a rule covers only some requests to its host.
const WHOLE_HOST: [&str; 6] = ["", "all", "doc", "document", "important", "network"];

pub(super) fn recognises(head: &[&str]) -> bool {
    let rules = head.iter().filter(|line| !line.starts_with('!'));
    rules.clone().filter(|line| line.trim_start_matches('@').starts_with("||")).count() * 2 > rules.count()
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with(['!', '#'])) {
        let (rule, verdict) = line.strip_prefix("@@").map_or((line, Meaning::Blocked), |rule| (rule, Meaning::Allowed));
        let (pattern, options) = rule.split_once('$').unwrap_or((rule, ""));
        let pattern = pattern.trim_start_matches('|').trim_end_matches('^');
        let host = pattern.split(['^', '/']).next().unwrap_or_default();
        // Most rules are about names.
        if !token::resembles_address(host) || host.ends_with(char::is_alphabetic) && !host.contains(':') {
            continue;
        }
        let is_whole = token::parse(pattern).is_ok() && options.split(',').all(|option| WHOLE_HOST.contains(&option));
        sink.take(
            if is_whole { Found::parse(pattern, verdict) } else { Found::parse(host, Meaning::Mentioned) },
            line,
        )?;
    }
    Ok(())
}
