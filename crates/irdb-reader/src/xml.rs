//! Writes XML again as JSON, line for line, so that its records are read as those of JSON are.
//!
//! An element's attributes and children become the fields of a record, and an element with only text becomes a string.
//! No entity that a document declares is fetched or expanded.

use quick_xml::{
    Reader, XmlVersion,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::{MAX_BYTES, Refusal, token};

/// Each element takes two of the levels that JSON may have.
const MAX_DEPTH: usize = 15;
/// A page or an error may name the visitor's own address, which must not end up blocked.
const PAGE_ROOTS: &str = "html head body title meta script style div span p pre h1 h2 h3 h4 center b i strong br hr a font \
                          table ul ol form code svg error errors errorresponse";
/// As an element of its own, as in firewalld's `<rule>…<accept/></rule>`, each of these is its parent's action.
const ACTIONS: &str = "accept allow permit drop reject deny disabled";
/// Apache's configuration has sections that look like tags.
const APACHE_SECTIONS: &str = "RequireAll RequireAny RequireNone Limit LimitExcept Files FilesMatch Directory \
                               DirectoryMatch Location LocationMatch IfModule IfVersion VirtualHost";

fn is_among(name: &str, known: &str) -> bool {
    known.split(' ').any(|it| it.eq_ignore_ascii_case(name))
}

/// Returns `None` if the text is not markup, and refuses a web page.
pub(super) fn as_json(text: &str) -> Result<Option<String>, Refusal> {
    let opens_page = |line: &str| {
        let tag = line.trim_start().strip_prefix('<').and_then(|rest| rest.split([' ', '>']).next());
        tag.is_some_and(|tag| is_among(tag, "html head body")) || line.to_ascii_lowercase().contains("<!doctype html")
    };
    if text.lines().take(20).any(opens_page) {
        return Err(Refusal::WebPage);
    }
    let tag = text.trim_start().strip_prefix('<').and_then(|rest| rest.split([' ', '>']).next()).unwrap_or_default();
    if !tag.starts_with(|c: char| c.is_alphabetic() || "!?".contains(c)) || is_among(tag, APACHE_SECTIONS) {
        return Ok(None);
    }

    let (mut reader, mut json, mut passed) = (Reader::from_str(text), Json::default(), 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let broken = Refusal::BrokenXml(json.line_ends + 1);
        match reader.read_event() {
            Ok(Event::Start(tag)) if json.open.is_empty() && is_among(tag.local_name().into_inner(), PAGE_ROOTS) => {
                return Err(Refusal::WebPage);
            }
            Ok(Event::Start(tag)) if json.open.len() < MAX_DEPTH => json.start(&tag).ok_or(broken)?,
            Ok(Event::End(_)) => json.end(),
            Ok(Event::Text(part)) => json.add_text(&part).ok_or(Refusal::WebPage)?,
            Ok(Event::CData(part)) => json.add_text(&part).ok_or(broken)?,
            Ok(Event::GeneralRef(name)) => {
                let reference = format!("&{};", &*name);
                json.add_text(&unescape(&reference).map_err(|_| Refusal::XmlEntity(json.line_ends + 1))?)
                    .ok_or(broken)?;
            }
            Ok(Event::Eof) if json.open.is_empty() => break,
            Ok(Event::Start(_) | Event::Eof) | Err(_) => return Err(broken),
            Ok(_) => {}
        }
        let position = reader.buffer_position() as usize;
        json.pass_lines(text.as_bytes().get(passed..position).unwrap_or_default());
        passed = position;
        if json.text.len() > 2 * MAX_BYTES {
            return Err(Refusal::TooLarge);
        }
    }
    if json.text.trim().is_empty() { Err(Refusal::WebPage) } else { Ok(Some(json.text)) }
}

/// An element that has not ended yet.
struct Open {
    name: String,
    text: String,
    has_fields: bool,
    /// Where it begins in the JSON.
    start: usize,
}

#[derive(Default)]
struct Json {
    text: String,
    line_ends: usize,
    open: Vec<Open>,
}

impl Json {
    fn pass_lines(&mut self, passed: &[u8]) {
        let count = passed.iter().filter(|byte| **byte == b'\n').count();
        self.line_ends += count;
        self.text += &"\n".repeat(count);
    }

    fn string(&mut self, text: &str) {
        self.text += &serde_json::Value::from(text).to_string();
    }

    /// Begins a field of the innermost element, which thereby turns out to be a record. The root is the document.
    fn key(&mut self, name: &str) {
        let is_root = self.open.len() == 1;
        let Some(parent) = self.open.last_mut() else { return };
        self.text += match std::mem::replace(&mut parent.has_fields, true) {
            true => ",",
            false if is_root => "{",
            false => "[{",
        };
        self.string(name);
        self.text.push(':');
    }

    /// Returns `None` if an attribute is malformed.
    fn start(&mut self, tag: &BytesStart<'_>) -> Option<()> {
        let name = tag.local_name().into_inner();
        self.key(name);
        self.open.push(Open { name: name.to_owned(), text: String::new(), has_fields: false, start: self.text.len() });
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            self.key(attribute.key.local_name().into_inner());
            self.string(&attribute.normalized_value(XmlVersion::Implicit1_0).ok()?);
        }
        Some(())
    }

    /// Returns `None` for text outside every element.
    fn add_text(&mut self, part: &str) -> Option<()> {
        match self.open.last_mut() {
            Some(open) => open.text += part,
            None if !part.trim().is_empty() => return None,
            None => {}
        }
        Some(())
    }

    fn end(&mut self) {
        let is_root = self.open.len() == 1;
        let Some(open) = self.open.last_mut() else { return };
        let (name, text) = (std::mem::take(&mut open.name), std::mem::take(&mut open.text));
        let (is_record, start) = (open.has_fields || is_root, open.start);
        if is_record && (!open.has_fields || !text.trim().is_empty()) {
            self.key(&name);
            self.string(text.trim());
        }
        match is_record {
            true => self.text += if is_root { "}" } else { "}]" },
            false => self.string(text.trim()),
        }
        self.open.pop();
        // With addresses in it, it is a named list instead. With other text, such as `false`, it is a flag.
        let has_addresses = || self.text[start..].split(['"', ' ', '\\', ',']).any(token::resembles_address);
        if self.open.len() > 1 && is_among(&name, ACTIONS) && text.trim().is_empty() && !has_addresses() {
            self.key("action");
            self.string(&name);
        }
    }
}
