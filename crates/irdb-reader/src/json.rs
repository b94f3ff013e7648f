//! Reads JSON or JSON Lines of no known dialect: addresses at any depth, with what their objects say of them.

use std::{borrow::Cow, collections::HashMap};

use super::{
    Refusal,
    expiry::{DateOrder, Expiries},
    fields::{Fields, Sighting},
    meaning::{self, Mark, Meaning},
    names,
    node::{Document, Node},
    ranges::{Hint, Sizes, are_ranges},
    siblings::{self, Siblings},
    sink::{Found, Sink},
    token,
    unexplained::{self, Statuses},
    weak_signs::{self, WeakSign},
};
use irdb_core::{Network, address::AddressError};

const MAX_ERROR_REPLY_BYTES: usize = 4096;
const MAX_KEY_BYTES: usize = 64;
const MAX_TAGS: usize = 100;
const MAX_KNOWN_KEYS: usize = 10_000;
/// Stands in a path for a key that is data, such as an address or an id.
const ANY_KEY: &str = "*";
/// Objects that describe the one that they are in.
const DETAILS: &str = "meta metadata status state attributes flags properties";

/// Returns the name of the file's shape.
pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Result<&'static str, Refusal> {
    if !document.is_lines && document.values().any(is_error_reply) {
        return Err(Refusal::Message);
    }
    let (mut fields, mut has_marks, mut orders) = (Fields::default(), false, Vec::new());
    let (choice, mut statuses, mut siblings) = (sink.options.column, Statuses::default(), Siblings::default());
    // With a choice such as `start/count`, the numbers are prefix lengths if they fit as such, and counts if not.
    // This stays `None` if no record has that field.
    let mut prefixes: Option<Sizes> = None;
    Walk::all(document, choice, &mut |Value { path, text, networks, about, .. }| {
        has_marks |= about.meaning != Meaning::Listed;
        orders.extend(about.expiry.and_then(|end| DateOrder::shown_by(&end.text())));
        if let Ok(networks) = &networks {
            about.status.into_iter().for_each(|status| statuses.see(&status.text()));
            if let Some((parent, entry)) = about.parent.zip(networks.first()) {
                siblings.see(path, *entry, parent);
            }
            if let Some(size) = about.size {
                prefixes.get_or_insert_default().see_prefix(text, &size.text());
            }
            fields.see(Sighting {
                path,
                text,
                networks,
                record: about.record,
                is_in_list: path.contains("[]") || path.contains(ANY_KEY),
            });
        }
        Ok(())
    })?;
    let address_key = choice.and_then(|choice| choice.split_once('/')).filter(|_| prefixes.is_some());
    let are_prefixes = prefixes.as_ref().is_some_and(Sizes::fit);
    let chosen = fields.choose(address_key.map(|(key, _)| key).or(choice), sink.purpose.side)?;
    chosen.report(sink, "");
    if choice.is_none() {
        siblings.check_sizes(|path| chosen.meaning(path).is_some())?;
    }
    let checked = statuses.check("its field status", |value| Mark::State.read(value), sink.choice());
    unexplained::warn_if_chosen(checked.and_then(|()| siblings.check_verdicts(sink.choice())), sink)?;

    let order = DateOrder::agreed(orders.into_iter());
    let expiries = Expiries { now: sink.purpose.now, order, is_kept: sink.options.notes };
    let parse = |sink: &mut Sink<'a, '_>| {
        Walk::all(document, choice, &mut |Value { path, text, node, networks, about }| {
            let Some(of_field) = chosen.meaning(path).or(chosen.is_empty().then_some(Meaning::Listed)) else {
                return Ok(());
            };
            let sized = |size: Node<'_>| token::sized(text, &size.text(), are_prefixes);
            let networks = about.size.map_or(networks, sized);
            let reason = about.reason.map(Node::text).filter(|reason| !reason.is_empty());
            let is_about_this = |weak_sign: &WeakSign| *weak_sign != WeakSign::Victim || !chosen.passes_over_fields();
            let found = networks.and_then(|networks| {
                Ok(Found {
                    // A record that says that it blocks leaves no doubt.
                    weak_sign: about
                        .weak_sign
                        .filter(|weak_sign| about.meaning != Meaning::Blocked && is_about_this(weak_sign)),
                    reason: reason.as_deref(),
                    expires_at: about.expiry.map_or(Ok(None), |expiry| expiries.read(&expiry.text()))?,
                    had_port: token::has_port(text),
                    ..Found::new(networks, about.meaning.max(of_field))
                })
            });
            sink.take(found, node.0.trim_matches('"'))
        })
    };
    if has_marks || chosen.has_verdicts() {
        sink.survey_and_read(parse)?;
    } else {
        parse(sink)?;
    }
    Ok(if document.is_lines { "json-lines" } else { "json" })
}

/// Such a reply may name the caller's own address.
fn is_error_reply(reply: Node<'_>) -> bool {
    let is_filled = |error: Node<'_>| {
        error.is_object() || error.items().next().is_some() || !["", "false", "0"].contains(&&*error.text())
    };
    let has_failed = || reply.text_of("success") == "false" || ["error", "fail"].contains(&&*reply.text_of("status"));
    reply.0.len() < MAX_ERROR_REPLY_BYTES
        && (["error", "errors"].into_iter().filter_map(|key| reply.get(key)).any(is_filled) || has_failed())
}

/// Host names that start with an address, and fingerprints, only resemble one.
fn is_meant_as_address(string: &str) -> bool {
    token::resembles_address(string.trim().trim_start_matches('!'))
        && string.split([' ', ',']).next().is_some_and(|first| first.matches(':').count() < 15)
        && token::address(string) != Err(AddressError::HostName)
}

/// Such as `"tags": ["office", "whitelist"]` and `"action": {"allow": {}}`.
fn nested_mark(mark: Mark, value: Node<'_>) -> Meaning {
    let words: Vec<Node<'_>> = match mark {
        Mark::Action => {
            value.fields().map(|(key, inner)| if inner.text().is_empty() { key } else { inner }).take(1).collect()
        }
        Mark::State => value.items().take(MAX_TAGS).collect(),
        _ => Vec::new(),
    };
    let meanings = words.into_iter().map(|word| Mark::State.read(&word.text()));
    meanings.filter(|meaning| *meaning >= Meaning::Allowed).max().unwrap_or(Meaning::Listed)
}

/// What the objects around a value say of it.
#[derive(Clone, Copy, Default)]
struct About<'a> {
    meaning: Meaning,
    reason: Option<Node<'a>>,
    expiry: Option<Node<'a>>,
    status: Option<Node<'a>>,
    weak_sign: Option<WeakSign>,
    record: Option<usize>,
    /// The innermost record, and its value that a choice such as `start/count` names as the size.
    parent: Option<Node<'a>>,
    size: Option<Node<'a>>,
}

struct Value<'v, 'a> {
    path: &'v str,
    text: &'v str,
    node: Node<'a>,
    networks: Result<Vec<Network>, String>,
    about: About<'a>,
}

/// What a key says of its value.
#[derive(Clone, Copy)]
enum Key {
    Mark(Mark),
    Reason,
    Expiry { is_zero_ambiguous: bool },
    Description,
    Other { is_prefix: bool, is_start: bool, is_end: bool, is_no_address: bool },
}

impl Key {
    fn named(name: &str) -> Self {
        match Mark::named(name) {
            Some(mark) => Self::Mark(mark),
            None if names::reason(name) => Self::Reason,
            None if names::expiry(name) => Self::Expiry { is_zero_ambiguous: weak_signs::is_end_of_block(name) },
            None if weak_signs::is_description(name) => Self::Description,
            None => Self::Other {
                is_prefix: names::prefix(name) || names::has_word(name, "len length subnet"),
                is_start: names::start(name),
                is_end: names::end(name),
                is_no_address: names::lookalike(name),
            },
        }
    }
}

/// The values of one object that bear on its other values.
#[derive(Default)]
struct Parts<'a> {
    prefix: Option<Node<'a>>,
    start: Option<(Node<'a>, Node<'a>)>,
    end: Option<(Node<'a>, Node<'a>)>,
}

type Visit<'v, 'a> = dyn FnMut(Value<'_, 'a>) -> Result<(), Refusal> + 'v;

struct Walk<'w, 'v, 'a> {
    visit: &'w mut Visit<'v, 'a>,
    choice: Option<&'w str>,
    path: String,
    /// The same few keys come in every record.
    keys: HashMap<&'a str, Key>,
    records: usize,
}

impl<'w, 'v, 'a> Walk<'w, 'v, 'a> {
    fn all(document: &Document<'a>, choice: Option<&'w str>, visit: &'w mut Visit<'v, 'a>) -> Result<(), Refusal> {
        let mut walk = Self { visit, choice, path: String::new(), keys: HashMap::new(), records: 0 };
        for value in document.values() {
            let record = document.is_lines.then(|| walk.next_record());
            walk.value(value, About { record, ..About::default() }, None)?;
        }
        Ok(())
    }

    fn next_record(&mut self) -> usize {
        self.records += 1;
        self.records
    }

    fn within(&self, parent: Node<'a>, about: About<'a>) -> About<'a> {
        let size = self.choice.and_then(|choice| siblings::value(parent, choice.split_once('/')?.1));
        About { parent: Some(parent), size, ..about }
    }

    fn key(&mut self, name: Node<'a>) -> Key {
        if let Some(key) = self.keys.get(name.0) {
            return *key;
        }
        let key = Key::named(if name.0.len() <= MAX_KEY_BYTES { name.0 } else { "" });
        if self.keys.len() < MAX_KNOWN_KEYS {
            self.keys.insert(name.0, key);
        }
        key
    }

    fn under(&mut self, step: [&str; 2], walk: impl FnOnce(&mut Self) -> Result<(), Refusal>) -> Result<(), Refusal> {
        let length = self.path.len();
        self.path.extend(step);
        let walked = walk(self);
        self.path.truncate(length);
        walked
    }

    fn under_key(&mut self, name: &str, walk: impl FnOnce(&mut Self) -> Result<(), Refusal>) -> Result<(), Refusal> {
        let is_data =
            name.len() > MAX_KEY_BYTES || name.starts_with(|c: char| c.is_ascii_digit()) || is_meant_as_address(name);
        let is_data = is_data && !self.choice.is_some_and(|choice| choice.eq_ignore_ascii_case(name));
        self.under([if self.path.is_empty() { "" } else { "." }, if is_data { ANY_KEY } else { name }], walk)
    }

    fn value(&mut self, node: Node<'a>, about: About<'a>, prefix: Option<Node<'a>>) -> Result<(), Refusal> {
        if node.is_object() {
            self.object(node, about)
        } else if node.is_array() {
            self.under(["[]", ""], |walk| walk.array(node, about))
        } else {
            self.string(node, about, prefix)
        }
    }

    fn array(&mut self, array: Node<'a>, about: About<'a>) -> Result<(), Refusal> {
        for item in array.items() {
            if item.is_array() && item.items().any(|cell| !cell.is_array() && !cell.is_object()) {
                self.row(item, about)?;
            } else {
                let record = if item.is_object() { Some(self.next_record()) } else { about.record };
                self.value(item, About { record, ..about }, None)?;
            }
        }
        Ok(())
    }

    /// An array in an array is a row of a table, unless it is a longer run of addresses.
    fn row(&mut self, row: Node<'a>, about: About<'a>) -> Result<(), Refusal> {
        let first: Vec<Cow<'_, str>> = row.items().take(3).map(Node::text).collect();
        match &first[..] {
            [start, end] if are_ranges([(&**start, &**end)].into_iter(), Hint::Nothing) => {
                return self.emit(start, row, token::range(start, end), about);
            }
            [_, _, _] if first.iter().all(|cell| is_meant_as_address(cell)) => return self.array(row, about),
            _ => {}
        }
        let verdict = row.items().filter_map(|cell| meaning::of_word(&cell.text())).fold(about.meaning, Meaning::max);
        let about = About { meaning: verdict, record: Some(self.next_record()), ..self.within(row, about) };
        let mut cells = (1..).zip(row.items());
        cells.try_for_each(|(number, cell): (u64, _)| {
            self.under([".", &number.to_string()], |walk| walk.value(cell, about, None))
        })
    }

    fn string(&mut self, node: Node<'a>, about: About<'a>, prefix: Option<Node<'a>>) -> Result<(), Refusal> {
        let text = node.text();
        if !node.0.starts_with('"') || !is_meant_as_address(&text) {
            return Ok(());
        }
        if let Some(negated) = text.strip_prefix('!') {
            return self.emit(negated, node, token::parse(negated), About { meaning: Meaning::Excepted, ..about });
        }
        let subnet = prefix.and_then(|prefix| token::subnet_from(&text, token::whole_number(&prefix.text())));
        let networks = subnet.map_or_else(|| token::parse(&text), Ok);
        if networks.is_err()
            && token::words(&text).all(token::resembles_address)
            && token::words(&text).nth(1).is_some()
        {
            return token::words(&text).try_for_each(|word| self.emit(word, node, token::parse(word), about));
        }
        self.emit(&text, node, networks, about)
    }

    fn emit(
        &mut self,
        text: &str,
        node: Node<'a>,
        networks: Result<Vec<Network>, String>,
        about: About<'a>,
    ) -> Result<(), Refusal> {
        (self.visit)(Value { path: &self.path, text, node, networks, about })
    }

    /// Adds what an object's own values say to `about`.
    fn describe(&mut self, object: Node<'a>, about: &mut About<'a>) -> Parts<'a> {
        let mut parts = Parts::default();
        for (name, value) in object.fields() {
            if value.is_object()
                && name.0.len() < MAX_KEY_BYTES
                && DETAILS.split(' ').any(|it| it == name.text())
                && !value.fields().any(|(_, it)| it.is_object())
            {
                // At the top of a document, they are about the document.
                if about.record.is_some() {
                    self.describe(value, about);
                }
            }
            let is_nested = value.is_object() || value.is_array();
            let key = self.key(name);
            // At the top of a document, a description is of the document.
            let describes = about.record.is_some() && matches!(key, Key::Description | Key::Mark(Mark::State));
            if describes && weak_signs::names_a_victim(&value.text()) {
                about.weak_sign = Some(WeakSign::Victim);
            }
            if matches!(key, Key::Mark(Mark::State)) && !is_nested && names::status(name.0) {
                about.status = Some(value);
            }
            match key {
                Key::Mark(mark) if is_nested => about.meaning = about.meaning.max(nested_mark(mark, value)),
                _ if is_nested => {}
                Key::Mark(mark) => about.meaning = about.meaning.max(mark.read(&value.text())),
                Key::Reason => about.reason = Some(value),
                Key::Expiry { is_zero_ambiguous } => {
                    about.expiry = Some(value);
                    if is_zero_ambiguous && weak_signs::is_zero(&value.text()) {
                        about.weak_sign = Some(WeakSign::EndOfZero);
                    }
                }
                Key::Other { is_prefix: true, .. }
                    if token::whole_number(&value.text()).len() <= 3 || token::mask_length(&value.text()).is_some() =>
                {
                    parts.prefix = Some(value);
                }
                Key::Other { is_start: true, .. } if token::address(&value.text()).is_ok() => {
                    parts.start = Some((name, value))
                }
                Key::Other { is_end: true, .. } if token::address(&value.text()).is_ok() => {
                    parts.end = Some((name, value))
                }
                Key::Other { .. } if names::is_target(&name.text()) => {
                    about.meaning = about.meaning.max(meaning::of_word(&value.text()).unwrap_or(Meaning::Listed));
                }
                Key::Description | Key::Other { .. } => {}
            }
        }
        parts
    }

    fn object(&mut self, object: Node<'a>, mut about: About<'a>) -> Result<(), Refusal> {
        let Parts { prefix, start, end } = self.describe(object, &mut about);
        let about = self.within(object, about);
        let is_chosen = |name: &str| self.choice.is_some_and(|choice| choice.eq_ignore_ascii_case(name));
        // As in a table, `column=from-to` makes ranges of two fields.
        let chosen_range = start.zip(end).map(|((start, _), (end, _))| format!("{}-{}", start.text(), end.text()));
        let chosen_range = chosen_range.filter(|name| is_chosen(name));
        let range = start.zip(end).filter(|((start_name, start), (end_name, end))| {
            let is_range = chosen_range.is_some()
                || names::surely_range(start_name.0, end_name.0)
                || are_ranges([(&*start.text(), &*end.text())].into_iter(), Hint::Likely);
            is_range && !is_chosen(&start_name.text()) && !is_chosen(&end_name.text())
        });
        if let Some(((_, start), (_, end))) = range {
            let networks = token::range(&start.text(), &end.text());
            let name = chosen_range.as_deref().unwrap_or("range");
            self.under_key(name, |walk| walk.emit(&start.text(), start, networks, about))?;
        }
        let is_used = |value: Node<'_>| {
            let ends = range.into_iter().flat_map(|((_, start), (_, end))| [start, end]);
            let mask = prefix.filter(|it| token::mask_length(&it.text()).is_some_and(|length| length >= 8));
            ends.chain(mask).any(|it| std::ptr::eq(it.0, value.0))
        };
        for (name, value) in object.fields().filter(|(_, value)| !is_used(*value)) {
            let key = name.text();
            if is_meant_as_address(&key) {
                let about = self.about_key(value, about);
                self.under_key(&key, |walk| {
                    walk.string(name, about, None)
                        .and_then(|()| walk.under([".", "value"], |walk| walk.value(value, about, None)))
                })?;
            } else if !matches!(self.key(name), Key::Other { is_no_address: true, .. })
                || value.is_object()
                || value.is_array()
            {
                self.under_key(&key, |walk| walk.value(value, about, prefix))?;
            }
        }
        Ok(())
    }

    /// In a map whose keys are addresses, each value is about its key.
    fn about_key(&mut self, value: Node<'a>, about: About<'a>) -> About<'a> {
        let mut about = About { record: Some(self.next_record()), ..self.within(value, about) };
        let verdict = if value.0 == "false" { Some(Meaning::Off) } else { meaning::of_word(&value.text()) };
        about.meaning = about.meaning.max(verdict.unwrap_or(Meaning::Listed));
        if weak_signs::names_a_victim(&value.text()) {
            about.weak_sign = Some(WeakSign::Victim);
        }
        self.describe(value, &mut about);
        about
    }
}
