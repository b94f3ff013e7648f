//! Each dialect's parser, behind an opening that selects it: none panics, and none takes a comment for an entry.

#![no_main]

use irdb_core::Timestamp;
use irdb_reader::{Options, Purpose, Side};
use libfuzzer_sys::fuzz_target;

/// Each file has the fuzzer's text in place of its `@`, and an address in a comment or a note.
const FILES: [&str; 24] = [
    "table <a> { 192.0.2.1 } # 233.252.0.77\nblock in from <a>\n@",
    "table inet f {\n set a { elements = { 192.0.2.1 } } # 233.252.0.77\n@\n}",
    "create a hash:net\nadd a 192.0.2.0/24 comment \"233.252.0.77\"\n@",
    "-A INPUT -s 192.0.2.0/24 -m comment --comment 233.252.0.77 -j DROP\n@",
    "Chain INPUT\ntarget prot opt source destination\nDROP all -- 192.0.2.0/24 0.0.0.0/0 # 233.252.0.77\n@",
    "To Action From\n22 DENY 192.0.2.0/24 # 233.252.0.77\n@",
    "/ip firewall address-list\nadd list=a address=192.0.2.0/24 # 233.252.0.77\n@",
    "# 233.252.0.77\ndrop ip [192.0.2.0/24] any -> any any (sid:1;)\ndrop ip [@",
    "# 233.252.0.77\nStatus for the jail: a\n`- Banned IP list: 192.0.2.1\n@",
    "# 233.252.0.77\nDeny from 192.0.2.0/24\n@",
    "# 233.252.0.77\ndeny 192.0.2.0/24;\n@",
    "# 233.252.0.77\nALL: 192.0.2.\nsshd: @",
    "# 233.252.0.77\n192.0.2.0/24 REJECT\n192.0.2.1 OK\n@",
    "# 233.252.0.77\n192.0.2.0 - 192.0.2.9 , 000 , a\n@",
    ":127.0.0.2:Ask 233.252.0.77\n192.0.2\n!192.0.2.0/25\n@",
    "$DATASET generic a\nwww A 233.252.0.77\n$DATASET ip4set a\n192.0.2.1-9 :3:Spam\n@",
    "# 233.252.0.77\n- ip: 192.0.2.1\n  action: block\n@",
    r#"{"nftables": [{"set": {"name": "a", "comment": "233.252.0.77", "elem": ["192.0.2.1", @]}}]}"#,
    r#"{"nftables": [{"rule": {"comment": "233.252.0.77", "expr": [@, {"drop": null}]}}]}"#,
    r#"[{"scope": "Ip", "value": "192.0.2.1", "scenario": "233.252.0.77"}, @]"#,
    r#"{"Event": {"Attribute": [{"type": "ip-src", "value": "192.0.2.1", "comment": "233.252.0.77"}, @]}}"#,
    r#"{"objects": [{"type": "indicator", "name": "233.252.0.77", "pattern": "[ipv4-addr:value = @]"}]}"#,
    r#"{"aliases": {"alias": [{"type": "host", "content": "192.0.2.1", "description": "233.252.0.77"}, @]}}"#,
    "<aliases><alias><type>host</type><descr>233.252.0.77</descr><address>192.0.2.1 @</address></alias></aliases>",
];
/// These may read any address. All XML has one name, whether or not a dialect read it.
const FALLBACKS: [&str; 6] = ["list", "table", "records", "json", "json-lines", "xml"];

fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = input.split_first() else { return };
    let text = String::from_utf8_lossy(text);
    let file = FILES[usize::from(*choice) % FILES.len()].replace('@', &text);
    let now = Timestamp::from_unix(1_800_000_000);
    for (side, column) in [(Side::Block, None), (Side::Allow, None), (Side::Block, Some("destination"))] {
        let mut has_the_note = false;
        let summary =
            irdb_reader::read(Purpose { side, now }, file.as_bytes(), Options { column, notes: true }, &mut |line| {
                assert!(line.iter().all(|entry| entry.expires_at.is_none_or(|end| end > now)));
                has_the_note |= line.iter().any(|entry| entry.network.to_string() == "233.252.0.77");
                Ok(())
            });
        if summary.is_ok_and(|summary| !FALLBACKS.contains(&summary.format)) {
            assert!(!has_the_note || text.contains("233"), "{file}");
        }
    }
});
