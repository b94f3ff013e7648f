//! Encodings, archives, and files that are no list.

use std::io::{Cursor, Write};

use irdb_reader::MAX_BYTES;

use crate::support::*;

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = "ip;reason\n192.0.2.1;café\n192.0.2.2;b\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        text.chars().map(|c| c as u8).collect(),
        gzip(text.as_bytes()),
    ] {
        assert_reads(bytes, &["192.0.2.1|café", "192.0.2.2|b"]);
    }
    assert!(refusal(utf16(text, u16::to_le_bytes)).to_string().contains("UTF-16 without a byte-order mark"));
}

#[test]
fn what_is_not_a_list_is_refused_with_its_cause() {
    assert_eq!(refusal(""), Refusal::Empty);
    assert_eq!(refusal("# nothing today\n"), Refusal::Empty);
    assert_eq!(refusal("<!DOCTYPE html>\n<p>Your address:\n192.0.2.1\n"), Refusal::WebPage);
    assert_eq!(refusal("192.0.2.1\r<html>"), Refusal::WebPage);
    assert_eq!(refusal(b"PK\x03\x04 192.0.2.1"), Refusal::BrokenArchive);
    assert_eq!(refusal(&gzip(b"192.0.2.1\n")[..20]), Refusal::BrokenGzip);
    assert_eq!(refusal(gzip(&vec![b'\n'; MAX_BYTES + 1])), Refusal::TooLarge);
    assert!(matches!(refusal("example.com\n"), Refusal::OnlyBadLines { line: 1, .. }));
}

#[test]
fn the_guessed_encoding_is_named() {
    for (bytes, name) in
        [(&b"192.0.2.1 # caf\xe9"[..], "windows-1252"), (b"\xff\xfe:\0:\x001\0", "UTF-16LE"), (b"::1", "UTF-8")]
    {
        assert_eq!(read_into(Side::Block, bytes, None).unwrap().1.encoding, name);
    }
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, contents) in files {
        archive.start_file(*path, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn an_archive_gives_its_one_list() {
    let (list, other): (&[u8], &[u8]) = (b"192.0.2.1\n", b"203.0.113.9\n");
    let mut tar = tar::Builder::new(Vec::new());
    for (path, contents) in [("._a.txt", other), ("a.txt", list)] {
        let mut header = tar::Header::new_ustar();
        header.set_size(contents.len() as u64);
        tar.append_data(&mut header, path, contents).unwrap();
    }
    for archive in [
        zip(&[("__MACOSX/._a.txt", other), ("lists/", b""), ("lists/a.txt", list), ("lists/.DS_Store", other)]),
        zip(&[("README.md", other), ("a.txt.gz", &gzip(list))]),
        gzip(&zip(&[("a.txt", list)])),
        gzip(&tar.into_inner().unwrap()),
    ] {
        assert_reads(archive, &["192.0.2.1"]);
    }
}

#[test]
fn any_other_archive_is_refused_with_its_cause() {
    let list: &[u8] = b"192.0.2.1\n";
    let whole = zip(&[("a.txt", list)]);
    assert_eq!(refusal(zip(&[("a.txt", list), ("b.txt", list)])), Refusal::SeveralFiles("a.txt, b.txt".into()));
    assert_eq!(refusal(zip(&[("[Content_Types].xml", b""), ("xl/workbook.xml", b"")])), Refusal::Archive);
    assert_eq!(refusal(zip(&[("a.zip", &whole)])), Refusal::Archive);
    assert_eq!(refusal(zip(&[])), Refusal::Empty);
    assert_eq!(refusal(&whole[..whole.len() - 30]), Refusal::BrokenArchive);
    assert_eq!(refusal(zip(&[("a.txt", &vec![b'\n'; MAX_BYTES + 1])])), Refusal::TooLarge);
}
