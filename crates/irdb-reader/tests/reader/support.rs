//! Reading at a fixed time, and tables of cases.

use std::io::Write;

use irdb_core::{IpSet, Network, Timestamp, wire::Problem};
use irdb_reader::{Entry, Options, Purpose};
pub use irdb_reader::{Refusal, Side, Summary};

/// What the capitals in a case stand for. Cases mean to block the two bad addresses, and never ours.
const NAMES: [(&str, &str); 3] = [("BAD1", "203.0.113.7"), ("BAD2", "198.51.100.41"), ("OURS", "192.0.2.10")];

pub fn spelled_out(case: &str) -> String {
    NAMES.iter().fold(case.to_owned(), |text, (name, address)| text.replace(name, address))
}

pub fn now() -> Timestamp {
    "2026-01-01T00:00:00Z".parse().unwrap()
}

/// Each entry as `network|reason|expiry`, less its empty tail.
pub fn read_into(side: Side, bytes: &[u8], column: Option<&str>) -> Result<(Vec<String>, Summary), Refusal> {
    let mut found = Vec::new();
    let summary =
        irdb_reader::read(Purpose { side, now: now() }, bytes, Options { column, notes: true }, &mut |line| {
            for Entry { network, reason, expires_at } in line {
                let expiry = expires_at.map(|at| at.to_string()).unwrap_or_default();
                found.push(
                    format!("{network}|{}|{expiry}", reason.unwrap_or_default()).trim_end_matches('|').to_owned(),
                );
            }
            Ok(())
        })?;
    Ok((found, summary))
}

/// The entries, and the bad lines.
pub fn read_with(bytes: &[u8], column: Option<&str>) -> Result<(Vec<String>, Vec<Problem>), Refusal> {
    read_into(Side::Block, bytes, column).map(|(found, summary)| (found, summary.problems))
}

#[track_caller]
pub fn assert_reads(bytes: impl AsRef<[u8]>, expected: &[&str]) {
    let (found, problems) = read_with(bytes.as_ref(), None).unwrap();
    assert_eq!(found, expected);
    assert!(problems.is_empty(), "{problems:?}");
}

#[track_caller]
pub fn refusal(bytes: impl AsRef<[u8]>) -> Refusal {
    read_with(bytes.as_ref(), None).unwrap_err()
}

pub fn addresses(entries: impl IntoIterator<Item = impl AsRef<str>>) -> IpSet {
    let network = |entry: &str| entry.split('|').next().unwrap().parse::<Network>().unwrap();
    entries.into_iter().map(|entry| network(entry.as_ref())).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The text as it is, and as editors and Windows save it.
pub fn saved_forms(text: &str) -> [Vec<u8>; 6] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    [
        text.into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        format!("\n{}\n\n", text.replace('\n', " \n").replace("\\ \n", "\\\n")).into(),
    ]
}

/// What is wrong with a case in the first of its saved forms that fails.
fn fault(side: Side, format: Option<&str>, case: &str, expected: &str) -> Option<String> {
    let expected = addresses(spelled_out(expected).split_whitespace());
    saved_forms(&spelled_out(case)).iter().enumerate().find_map(|(form, bytes)| {
        let outcome = read_into(side, bytes, None);
        let is_right = outcome.as_ref().is_ok_and(|(found, summary)| {
            addresses(found) == expected && summary.skipped == 0 && format.is_none_or(|it| it == summary.format)
        });
        let shown = outcome.map(|(found, summary)| (found, summary.format, summary.problems));
        (!is_right).then(|| format!("{case}\n  in form {form} gave {shown:?}"))
    })
}

#[track_caller]
pub fn assert_no_faults(faults: impl Iterator<Item = String>) {
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

/// Each case blocks the two bad addresses and no other, with no bad line, however it is saved.
#[track_caller]
pub fn assert_block_both(cases: &[&str]) {
    assert_no_faults(cases.iter().filter_map(|case| fault(Side::Block, None, case, "BAD1 BAD2")));
}

/// The same, for cases that are also recognised as `format`.
#[track_caller]
pub fn assert_dialect(format: &str, cases: &[&str]) {
    assert_no_faults(cases.iter().filter_map(|case| fault(Side::Block, Some(format), case, "BAD1 BAD2")));
}

/// Each case comes with the entries that it gives one side, set apart by blanks.
#[track_caller]
pub fn assert_give(side: Side, cases: &[(&str, &str)]) {
    assert_no_faults(cases.iter().filter_map(|(case, expected)| fault(side, None, case, expected)));
}

/// Each case comes with part of the message that refuses it.
#[track_caller]
pub fn assert_refused(cases: &[(&str, &str)]) {
    assert_no_faults(cases.iter().filter_map(|(case, cause)| {
        let outcome = read_with(spelled_out(case).as_bytes(), None).map_err(|refusal| refusal.to_string());
        let is_right = outcome.as_ref().is_err_and(|message| message.contains(&spelled_out(cause)));
        (!is_right).then(|| format!("{case}\n  gave {outcome:?}"))
    }));
}

/// Each case is refused with a message that names `column` and shows a bad address. That column then gives both.
#[track_caller]
pub fn assert_advice_works(cases: &[(&str, &str)]) {
    let both = addresses(spelled_out("BAD1 BAD2").split(' '));
    assert_no_faults(cases.iter().filter_map(|(case, column)| {
        let file = spelled_out(case);
        let first = read_with(file.as_bytes(), None).map_err(|refusal| refusal.to_string());
        let second = read_with(file.as_bytes(), Some(column));
        let parts = [column, "column=", &spelled_out("BAD1")];
        let advises = first.as_ref().is_err_and(|message| parts.iter().all(|part| message.contains(part)));
        let works = second.as_ref().is_ok_and(|(found, problems)| addresses(found) == both && problems.is_empty());
        (!advises || !works).then(|| format!("{case}\n  gave {first:?}\n  and then {second:?}"))
    }));
}
