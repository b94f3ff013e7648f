//! Reads lists of addresses as they are published and as people save them.
//!
//! An address is taken only when the file's shape says that it is meant. The known [`dialects`] are tried first, and
//! then the fallbacks for any other [`json`] or [`table`]. Each only says what it found and what that means, and the
//! [`sink`] decides what of it belongs on the list that is being filled.

mod archive;
mod columns;
mod decode;
mod dialects;
mod empty;
mod exceptions;
mod expiry;
mod fields;
mod json;
mod layout;
mod lists;
mod meaning;
mod mentions;
mod names;
mod node;
mod ranges;
mod records;
mod refusal;
mod repair;
mod rows;
mod sections;
mod siblings;
mod sink;
mod table;
mod token;
mod unexplained;
mod weak_signs;
mod workbook;
mod xml;
mod yaml;

pub use decode::{decode_text, unpack};
pub use empty::is_empty_list;
pub use mentions::mentioned;
pub use refusal::Refusal;

use self::{node::Document, sink::Sink};
use irdb_core::{Network, Timestamp, wire::Problem};

/// The most bytes that a file may have, both as sent and once unpacked.
pub const MAX_BYTES: usize = 64 * 1024 * 1024;
/// The most entries that a file may give.
pub const MAX_ENTRIES: usize = 2_000_000;

/// What the user has chosen about how a file is read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// The header or 1-based number of the column to read; in JSON, the key; among named lists, the name.
    /// Commas join several, and `*` stands for all.
    pub column: Option<&'a str>,
    /// Whether reasons are kept, and an expiry that can be read as two dates makes its line a bad one. Otherwise the
    /// later date counts.
    pub notes: bool,
}

/// The kind of list that a file is read into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Block,
    Allow,
}

/// The list that is being filled, and the time by which entries count as expired.
#[derive(Clone, Copy, Debug)]
pub struct Purpose {
    pub side: Side,
    pub now: Timestamp,
}

/// One address or subnet that the file means for the list.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub network: Network,
    pub reason: Option<&'a str>,
    pub expires_at: Option<Timestamp>,
}

/// How a file was read, and what of it was not taken.
#[derive(Debug, Default)]
pub struct Summary {
    /// How many lines were bad.
    pub skipped: u64,
    /// The first of them.
    pub problems: Vec<Problem>,
    /// The dialect that was recognised, or the shape: `list`, `table`, `records`, `json`, `json-lines`, `yaml`, `xml` or
    /// `workbook`.
    pub format: &'static str,
    /// The columns, fields or named lists that were read, in a file that has such.
    pub column: Option<String>,
    pub encoding: &'static str,
    /// How many entries the file itself does not mean for this list, such as those that have expired.
    pub left_out: u64,
    /// How many of those have expired, or are switched off, revoked or deleted.
    pub ended: u64,
    /// What was left out or dropped, and why.
    pub warnings: Vec<String>,
}

/// Takes the entries of one line, or turns the line down with a reason.
pub type Accept<'a> = dyn FnMut(&[Entry<'_>]) -> Result<(), String> + 'a;

/// Hands the entries that a file means for one side to `accept`, line by line.
///
/// A file whose entries have all expired is not refused, and gives none.
pub fn read(purpose: Purpose, bytes: &[u8], options: Options<'_>, accept: &mut Accept<'_>) -> Result<Summary, Refusal> {
    let unpacked = unpack(bytes)?;
    let member = archive::only_file(&unpacked)?;
    let bytes = unpack(member.as_deref().unwrap_or(&unpacked))?;
    if archive::is_workbook(&bytes) {
        archive::check_size(&bytes)?;
        let (sheet, column) = workbook::as_csv(&bytes, purpose.side, options.column)?;
        let summary = read_text(purpose, &sheet, Options { column, ..options }, accept)?;
        return Ok(Summary { format: "workbook", encoding: "UTF-8", ..summary });
    }
    let (text, encoding) = decode::list_text(&bytes)?;

    let from_xml = xml::as_json(&text)?;
    let text = repair::with_line_comments(text);
    let converted = match from_xml {
        Some(json) => Some((json, "xml")),
        None if Document::opens(&text) => None,
        None => {
            let is_document = |json: &String| Document::parse(json).is_ok_and(|document| document.is_some());
            yaml::as_json(&text)?.filter(is_document).map(|json| (json, "yaml"))
        }
    };
    let summary = read_text(purpose, converted.as_ref().map_or(&text, |(json, _)| json), options, accept)?;
    Ok(Summary { format: converted.map_or(summary.format, |(_, format)| format), encoding, ..summary })
}

fn read_text(purpose: Purpose, text: &str, options: Options<'_>, accept: &mut Accept<'_>) -> Result<Summary, Refusal> {
    let document = Document::parse(text);
    let is_broken = document.as_ref().map_or(true, |it| it.as_ref().is_some_and(|it| it.has_broken_lines));
    if !matches!(document, Ok(None)) && options.column.is_none() {
        sections::check_comments(text, purpose.side)?;
    }
    let repaired = is_broken.then(|| Document::repair(text));
    let (text, document) = repaired.as_deref().map_or((text, document), |text| (text, Document::parse(text)));

    let document = document?;
    let dialect = if document.is_none() { dialects::of_text(text) } else { None };
    let sections = if document.is_none() && dialect.is_none() { sections::chosen(text, options.column)? } else { None };
    let (text, options) =
        sections.as_deref().map_or((text, options), |text| (text, Options { column: None, ..options }));

    let mut sink = Sink::new(text, purpose, options, accept);
    let format = match (document, dialect) {
        (Some(document), _) => read_document(&document, &mut sink)?,
        (None, Some(dialect)) => dialects::read_text(dialect, text, &mut sink)?,
        (None, None) => table::read(text, &mut sink)?,
    };
    Ok(Summary { format, ..sink.finish()? })
}

/// Returns the name of its dialect or its shape.
fn read_document<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Result<&'static str, Refusal> {
    let dialect = dialects::read_json(document, sink)?;
    let format = dialect.map_or_else(|| json::read(document, sink), Ok)?;
    document.broken_lines().try_for_each(|line| sink.bad("is not a whole JSON value", line))?;
    Ok(format)
}
