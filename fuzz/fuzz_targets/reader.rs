//! The list reader: its answer does not depend on how a file was saved, and what it read, it reads again.

#![no_main]

use std::{collections::HashSet, io::Write};

use flate2::{Compression, write::GzEncoder};
use irdb_core::{Network, Timestamp};
use irdb_reader::{Options, Purpose, Refusal, Side};
use libfuzzer_sys::fuzz_target;

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];

/// The entries, and the number of bad lines.
type Outcome = Result<(Vec<Network>, u64), Refusal>;

fuzz_target!(|file: &[u8]| {
    for column in ["2", "ip"] {
        read(file, Some(column)).ok();
    }
    let mentioned = irdb_reader::mentioned(&String::from_utf8_lossy(file));
    assert_eq!(mentioned.iter().collect::<HashSet<_>>().len(), mentioned.len());
    let outcome = read(file, None);
    // A line of nothing but `::` is read as a ruling.
    if let Ok((networks, _)) = &outcome
        && !networks.is_empty()
        && networks.iter().all(|network| network.to_string() != "::")
    {
        let texts: Vec<String> = networks.iter().map(Network::to_string).collect();
        for list in [texts.join("\n"), format!("{texts:?}")] {
            assert_eq!(read(list.as_bytes(), None), Ok((networks.clone(), 0)), "{list}");
        }
    }
    if !file.starts_with(&GZIP_MARK) {
        assert_eq!(read(&gzip(file), None), outcome);
    }

    // A refusal may quote the file, so only what is accepted is compared.
    let is_plain = |text: &&str| !text.contains(['\0', '\r', '\u{feff}']) && !text.starts_with("PK\x03\x04");
    let Some(text) = std::str::from_utf8(file).ok().filter(is_plain) else { return };
    let accepted = outcome.ok();
    let marked = format!("\u{feff}{text}");
    for (saved_as, bytes) in [
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-8 with a mark", marked.into_bytes()),
        ("CRLF", text.replace('\n', "\r\n").into_bytes()),
        ("CR", text.replace('\n', "\r").into_bytes()),
    ] {
        assert_eq!(read(&bytes, None).ok(), accepted, "{saved_as}");
    }
});

fn read(file: &[u8], column: Option<&str>) -> Outcome {
    let mut networks = Vec::new();
    let purpose = Purpose { side: Side::Block, now: Timestamp::from_unix(1_800_000_000) };
    let summary = irdb_reader::read(purpose, file, Options { column, notes: true }, &mut |line| {
        networks.extend(line.iter().map(|entry| entry.network));
        Ok(())
    })?;
    assert!(!networks.is_empty() || summary.left_out > 0);
    assert_eq!(summary.problems.len() as u64, summary.skipped.min(100));
    for problem in &summary.problems {
        assert!(problem.line >= 1 && !problem.reason.is_empty() && problem.text.chars().count() <= 200);
    }
    Ok((networks, summary.skipped))
}

fn gzip(file: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::none());
    packed.write_all(file).and_then(|()| packed.finish()).expect("writing to memory")
}
