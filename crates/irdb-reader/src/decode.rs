//! From bytes to text.

use std::{borrow::Cow, io::Read};

use anstream::adapter::strip_str;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;
use itertools::Itertools;

use super::{MAX_BYTES, Refusal, repair};

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];
const OLD_OFFICE_MARK: &[u8] = b"\xd0\xcf\x11\xe0";
/// Detection is slow, so it goes by the start of a file.
const DETECTED_BYTES: usize = 1024 * 1024;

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

/// Returns the text of a file in UTF-8, in UTF-16 with a byte-order mark, or in a legacy encoding such as Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes).0
}

fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static Encoding, bool) {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(DETECTED_BYTES)], bytes.len() <= DETECTED_BYTES);
    // The domain makes the detector prefer Windows-1252 where a few letters would fit several encodings.
    detector.guess(Some(b"fr"), Utf8Detection::Allow).decode(bytes)
}

/// Returns the text with `\n` ending its lines, and the name of its encoding. It refuses what is not text.
pub(super) fn list_text(bytes: &[u8]) -> Result<(Cow<'_, str>, &'static str), Refusal> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(OLD_OFFICE_MARK) {
        return Err(Refusal::Archive);
    }
    let (text, encoding, _) = decode(bytes);
    let text = repair::without_nuls(text)?;
    let has_bare_return = text.split('\r').skip(1).any(|after| !after.starts_with(['\n', '\r']));
    let text = if has_bare_return { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text };
    // Colours are stripped line by line, so that a code without an end cannot swallow the rest of the file.
    let text = if text.contains('\u{1b}') { text.lines().map(strip_str).join("\n").into() } else { text };
    Ok((text, encoding.name()))
}
