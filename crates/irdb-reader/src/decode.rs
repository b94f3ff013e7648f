//! From bytes to text.

use std::{borrow::Cow, io::Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::{MAX_BYTES, Refusal, repair};

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];
const APACHE_SECTIONS: &str = "RequireAll RequireAny RequireNone Limit LimitExcept Files FilesMatch Directory \
                               DirectoryMatch Location LocationMatch IfModule IfVersion VirtualHost";

/// Undoes gzip, twice at most: a `.gz` file may be compressed again in transit.
pub fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Refusal> {
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..2 {
        if bytes.starts_with(&GZIP_MARK) {
            // Measuring first keeps a bomb from ever being held in memory.
            let mut counted = MultiGzDecoder::new(&*bytes).take(MAX_BYTES as u64 + 1);
            let size = std::io::copy(&mut counted, &mut std::io::sink()).map_err(|_| Refusal::BrokenGzip)? as usize;
            if size > MAX_BYTES {
                return Err(Refusal::TooLarge);
            }
            let mut unpacked = vec![0; size];
            MultiGzDecoder::new(&*bytes).read_exact(&mut unpacked).map_err(|_| Refusal::BrokenGzip)?;
            bytes = unpacked.into();
        }
    }
    if bytes.len() > MAX_BYTES { Err(Refusal::TooLarge) } else { Ok(bytes) }
}

/// UTF-8 or UTF-16, with or without a mark. A line that is neither is taken as Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes).0
}

fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static Encoding) {
    let head = &bytes[..bytes.len().min(1024)];
    let mostly_zero = |offset: usize| head.iter().skip(offset).step_by(2).filter(|b| **b == 0).count() * 4 > head.len();
    let encoding: &'static Encoding = match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrules the guess.
    let (text, encoding, _) = encoding.decode(bytes);
    if encoding != WINDOWS_1252 {
        return (text, encoding);
    }
    // One line that was pasted from elsewhere must not change the words of the others.
    let line = |line| std::str::from_utf8(line).map_or_else(|_| encoding.decode(line).0, Cow::from);
    (bytes.split_inclusive(|byte| b"\r\n".contains(byte)).map(line).collect::<String>().into(), encoding)
}

/// The text with `\n` ending its lines, and the name of its encoding, unless it is plainly not a list.
pub(super) fn list_text(bytes: &[u8]) -> Result<(Cow<'_, str>, &'static str), Refusal> {
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(Refusal::Archive);
    }
    let (text, encoding) = decode(bytes);
    let text = repair::without_colours(repair::without_nuls(text)?);
    let has_bare_return = text.split('\r').skip(1).any(|after| !after.starts_with(['\n', '\r']));
    let text = if has_bare_return { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text };
    if is_markup(&text) { Err(Refusal::WebPage) } else { Ok((text, encoding.name())) }
}

/// A page may name the visitor's own address, which must not end up blocked.
fn is_markup(text: &str) -> bool {
    let opens_page = |line: &str| {
        let line = line.trim_start().as_bytes();
        let opens = |tag: &str| line.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes()));
        ["<!doctype", "<html", "<head", "<body"].into_iter().any(opens)
    };
    let mut start = text.trim_start().chars();
    let opens_tag = start.next() == Some('<') && start.next().is_some_and(|c| c.is_alphabetic() || "!?".contains(c));
    // Apache's configuration has sections that look like tags.
    let section = text.trim_start().trim_start_matches('<').split([' ', '>']).next().unwrap_or_default();
    let is_apache = APACHE_SECTIONS.split(' ').any(|known| known.eq_ignore_ascii_case(section));
    (opens_tag && !is_apache) || text.lines().take(20).any(opens_page)
}
