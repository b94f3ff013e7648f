//! CrowdSec's JSON: alerts, decisions, and a bouncer's stream. Its CSV and its drawn table are read as any table is.

use super::{HEAD_VALUES, Parsed};
use crate::{
    expiry::{DateOrder, Expiries},
    meaning::Meaning,
    node::{Document, Node},
    sink::{Found, Sink},
};

fn is_decision(node: Node<'_>) -> bool {
    let has = |key| node.get(key).is_some();
    has("value") && has("scope") && ["duration", "until", "scenario", "origin"].into_iter().any(has)
}

fn is_alert(node: Node<'_>) -> bool {
    node.get("scenario").is_some()
        && (node.get("decisions").is_some() || node.get("source").is_some_and(|it| it.get("scope").is_some()))
}

pub(super) fn recognises(top: Node<'_>) -> bool {
    let streamed =
        ["new", "deleted", "decisions"].into_iter().filter_map(|key| top.get(key)).flat_map(|it| it.items().take(1));
    top.one_or_many().take(HEAD_VALUES).chain(streamed).any(|node| is_decision(node) || is_alert(node))
}

pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    for node in document.values().flat_map(Node::one_or_many) {
        let state = if node.text_of("simulated") == "true" { Meaning::Off } else { Meaning::Listed };
        if node.get("value").is_some() {
            decision(node, state, sink)?;
        }
        // An alert's `source` is who was seen, with the provider's whole range. Only its decisions are bans.
        for (key, state) in [("decisions", state), ("new", state), ("deleted", Meaning::Off)] {
            node.get(key).into_iter().flat_map(Node::items).try_for_each(|it| decision(it, state, sink))?;
        }
    }
    Ok(())
}

fn decision<'a>(decision: Node<'a>, state: Meaning, sink: &mut Sink<'a, '_>) -> Parsed {
    let [scope, kind] = ["scope", "type"].map(|key| decision.word_of(key));
    let Some(value) = decision.get("value") else { return Ok(()) };
    if !["ip", "range", ""].contains(&&*scope) {
        return sink.bad("is a decision on something other than an address or a range", value.0);
    }
    let meaning = match &*kind {
        _ if decision.text_of("simulated") == "true" => Meaning::Off,
        "ban" | "" => Meaning::Blocked,
        "whitelist" | "allow" => Meaning::Allowed,
        // Such as a captcha, which lets people through.
        _ => Meaning::Mentioned,
    };
    let first_of = |keys: [&str; 2]| keys.into_iter().map(|key| decision.text_of(key)).find(|text| !text.is_empty());
    let (reason, end) = (first_of(["scenario", "reason"]), first_of(["until", "duration"]));
    let expiries = Expiries { now: sink.purpose.now, order: DateOrder::Unknown, is_kept: sink.options.notes };
    let found = expiries.read(&end.unwrap_or_default()).and_then(|expires_at| {
        Ok(Found { reason: reason.as_deref(), expires_at, ..Found::parse(&value.text(), meaning.max(state))? })
    });
    sink.take(found, value.0)
}
