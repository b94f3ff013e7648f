//! MISP's events and attributes, as it exports them and as its searches return them.

use super::{HEAD_VALUES, Parsed};
use crate::{
    meaning::Meaning,
    node::{Document, Node},
    sink::{Found, Sink},
};

/// What attributes are kept in. Related events and proposals are not among them, as they are not this event's word.
const CONTAINERS: [&str; 4] = ["response", "Event", "Object", "Attribute"];

fn is_attribute(node: Node<'_>) -> bool {
    ["to_ids", "type", "value"].into_iter().all(|key| node.get(key).is_some())
}

pub(super) fn recognises(top: Node<'_>) -> bool {
    top.one_or_many().take(HEAD_VALUES).any(|node| {
        let mut inside = node.fields().filter(|(key, _)| CONTAINERS.contains(&&*key.text()));
        is_attribute(node)
            || inside.any(|(key, value)| {
                (key.text() == "Attribute"
                    && value.items().any(|it| it.get("type").is_some() && it.get("value").is_some()))
                    || recognises(value)
            })
    })
}

pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    document.values().try_for_each(|top| walk(top, false, sink))
}

fn walk<'a>(nodes: Node<'a>, is_deleted: bool, sink: &mut Sink<'a, '_>) -> Parsed {
    for node in nodes.one_or_many() {
        let is_deleted = is_deleted || ["true", "1"].contains(&&*node.text_of("deleted"));
        if let Some(value) = node.get("value") {
            attribute(node, value, is_deleted, sink)?;
        }
        let mut inside = node.fields().filter(|(key, _)| CONTAINERS.contains(&&*key.text()));
        inside.try_for_each(|(_, value)| walk(value, is_deleted, sink))?;
    }
    Ok(())
}

fn attribute<'a>(attribute: Node<'a>, value: Node<'a>, is_deleted: bool, sink: &mut Sink<'a, '_>) -> Parsed {
    let (kind, text, comment) = (attribute.text_of("type"), value.text(), attribute.text_of("comment"));
    // A type such as `domain|ip` names the parts of its value.
    let is_address = |(kind, _): &(&str, &str)| ["ip", "ip-src", "ip-dst"].contains(kind);
    let Some((_, address)) = kind.split('|').zip(text.split('|')).find(is_address) else { return Ok(()) };
    let is_context = ["false", "0"].contains(&&*attribute.text_of("to_ids"));
    let meaning = match (is_deleted, is_context) {
        (true, _) => Meaning::Off,
        (_, true) => Meaning::Mentioned,
        _ => Meaning::Listed,
    };
    let reason = Some(&*comment).filter(|it| !it.is_empty());
    let found =
        Found::parse(address, meaning).map(|found| Found { reason, had_port: kind.ends_with("|port"), ..found });
    sink.take(found, value.0)
}
