//! A list as a reply's body. It is written while the client reads, so one that stops reading ties up nothing.

use std::{io, sync::Arc};

use axum::body::{Body, Bytes};
use flate2::{Compress, Compression, Crc, FlushCompress};
use futures_util::stream;

use super::formats::{Deflated, EntryWriter, Rendered, Section};
use crate::platform::{error::Result, workers};

/// A list with no more entries than this is written at once.
const FEW_ENTRIES: usize = 256;
/// Enough for most chunks.
const CHUNK_BYTES: usize = 256 * 1024;
/// With no name and no time, so that equal lists give equal bytes.
const GZIP_HEAD: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
/// An empty block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

/// The text of some sections, plain or as one gzip stream.
pub struct Text {
    writer: EntryWriter,
    /// Each with what is remembered of its text, if that is the same wherever it stands.
    sections: std::vec::IntoIter<(Section, Arc<Rendered>)>,
    gzip: Option<Gzip>,
    scratch: Vec<u8>,
    has_begun: bool,
}

struct Gzip {
    compressor: Compress,
    checksum: Crc,
}

impl Gzip {
    fn deflate(&mut self, text: &[u8]) -> Deflated {
        let mut deflated =
            Deflated { bytes: Vec::with_capacity(text.len() + text.len() / 8 + 64), checksum: Crc::new() };
        deflated.checksum.update(text);
        self.compressor.reset();
        self.compressor
            .compress_vec(text, &mut deflated.bytes, FlushCompress::Sync)
            .expect("there is room for any text");
        deflated.bytes.shrink_to_fit();
        deflated
    }
}

impl Text {
    pub fn new(writer: EntryWriter, sections: Vec<Section>, gzip: bool) -> Self {
        let with_note = |section: Section| {
            let rendered = writer.rendered(&section).unwrap_or_default();
            (section, rendered)
        };
        let sections = Vec::from_iter(sections.into_iter().map(with_note)).into_iter();
        let gzip = gzip.then(|| Gzip { compressor: Compress::new(Compression::new(2), false), checksum: Crc::new() });
        Self { writer, sections, gzip, scratch: Vec::new(), has_begun: false }
    }

    /// Only the pieces that no earlier pull has measured are written for it.
    fn length(&mut self) -> u64 {
        let Self { writer, sections, gzip, scratch, .. } = self;
        let frame = if gzip.is_some() { GZIP_HEAD.len() + LAST_BLOCK.len() + 8 } else { 0 };
        let length = |(section, rendered): &(Section, Arc<Rendered>)| match gzip {
            Some(gzip) => {
                rendered.deflated.get_or_init(|| gzip.deflate(writer.render(section, scratch))).bytes.len() as u64
            }
            None => *rendered.length.get_or_init(|| writer.render(section, scratch).len() as u64),
        };
        sections.as_slice().iter().map(length).sum::<u64>() + frame as u64
    }

    /// `chunk` is empty.
    fn next_chunk(&mut self, mut chunk: Vec<u8>) -> Option<Bytes> {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        if self.sections.len() == 0 && !is_first {
            return None;
        }

        if is_first && self.gzip.is_some() {
            chunk.extend(GZIP_HEAD);
        }
        // By entries and not by bytes, so that a turn at writing is short however well the text compresses.
        let mut entries = 0;
        while entries < self.writer.entries_per_chunk()
            && let Some((section, rendered)) = self.sections.next()
        {
            entries += section.entries();
            let Some(gzip) = &mut self.gzip else {
                self.writer.write(&section, &mut chunk);
                continue;
            };
            let deflated =
                rendered.deflated.get_or_init(|| gzip.deflate(self.writer.render(&section, &mut self.scratch)));
            gzip.checksum.combine(&deflated.checksum);
            chunk.extend(&deflated.bytes);
        }
        if let Some(Gzip { checksum, .. }) = self.gzip.as_ref().filter(|_| self.sections.len() == 0) {
            chunk.extend(LAST_BLOCK);
            chunk.extend([checksum.sum(), checksum.amount()].map(u32::to_le_bytes).as_flattened());
        }
        Some(chunk.into())
    }

    /// The body, and its length if the format tells that cheaply. A failure later on breaks the connection off.
    pub async fn into_body(mut self) -> Result<(Body, Option<u64>)> {
        if self.sections.as_slice().iter().map(|(section, _)| section.entries()).sum::<usize>() <= FEW_ENTRIES {
            let whole = Vec::from_iter(std::iter::from_fn(|| self.next_chunk(Vec::new()))).concat();
            let length = whole.len() as u64;
            return Ok((whole.into(), Some(length)));
        }
        let mut length = None;
        if self.writer.is_measured(self.gzip.is_some()) {
            (length, self) = workers::LISTS.run(move || (Some(self.length()), self)).await?;
        }
        let next = async |mut text: Self| {
            // Taken where it will be freed. A worker's thread would be slow to find that it has its memory back.
            let room = Vec::with_capacity(CHUNK_BYTES);
            let chunk = workers::LISTS.run(move || text.next_chunk(room).map(|chunk| (chunk, text))).await;
            chunk.map_err(io::Error::other)
        };
        Ok((Body::from_stream(stream::try_unfold(self, next)), length))
    }
}
