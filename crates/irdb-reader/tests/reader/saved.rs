//! What spreadsheets, terminals and editors do to a file.

use crate::support::*;

#[test]
fn a_spreadsheets_day_numbers_are_dates_unless_they_could_be_seconds() {
    let sheet = "ip;expires\n192.0.2.1;47514\n192.0.2.2;47514,5\n192.0.2.3;\n192.0.2.4;43831\n";
    let (found, summary) = read_into(Side::Block, sheet.as_bytes(), None).unwrap();
    assert_eq!(found, ["192.0.2.1||2030-01-31T00:00:00Z", "192.0.2.2||2030-01-31T12:00:00Z", "192.0.2.3"]);
    assert!(summary.warnings[0].contains("numbers for days"), "{:?}", summary.warnings);
    assert_reads("ip,expires_at\n192.0.2.1,47520\n", &["192.0.2.1||2030-02-06T00:00:00Z"]);
    assert_refused(&[
        ("ip,expires\nBAD1,43200\n", "seconds or of days"),
        ("ip,expires\nBAD1,47514\nBAD2,599\n", "seconds or of days"),
        (r#"[{"ip": "BAD1", "expires": 47514}]"#, "seconds or of days"),
    ]);
}

#[test]
fn one_plain_date_settles_the_order_of_the_others_in_json_too() {
    let file = r#"[{"ip": "192.0.2.1", "expires": "01/02/2030"}, {"ip": "192.0.2.2", "expires": "01/31/2030"}]"#;
    assert_reads(file, &["192.0.2.1||2030-01-02T00:00:00Z", "192.0.2.2||2030-01-31T00:00:00Z"]);
}

#[test]
fn a_nul_byte_is_dropped_unless_it_may_cut_an_address() {
    assert_block_both(&["BAD1\0\nBAD2\n", "BAD1\n\0\0\nBAD2\n", "ip,note\nBAD1,sca\0n\nBAD2,\0\n"]);
    assert_reads("\0\0\x00192.0.2.1\n", &["192.0.2.1"]);
    for damaged in ["192.0.2.1\n192.0.2.1\x005\n", "192.0.2.1\n10.0.0.0/2\0\0\n", "192.0.2.1\n\0\x002.0.2.1\n"] {
        assert_eq!(refusal(damaged), Refusal::Damaged(2), "{damaged:?}");
    }
    // As PowerShell's `>>` adds to a file.
    let added = "::1\n".encode_utf16().flat_map(u16::to_le_bytes);
    assert_eq!(refusal("192.0.2.1\n".bytes().chain(added).collect::<Vec<_>>()), Refusal::Damaged(2));
    assert_eq!(refusal(b"\x7fELF\x02\x01\0\0 192.0.2.1\n"), Refusal::Binary);
}

#[test]
fn colour_codes_are_dropped() {
    assert_block_both(&[
        "\x1b[01;31m\x1b[KBAD1\x1b[m\x1b[K\nBAD2\n",
        "\x1b[32mBAD1 REJECT\x1b[0m\n\x1b[32mOURS OK\x1b[0m\nBAD2 REJECT\n",
        "\x1b[1;39m[\x1b[0;32m\"BAD1\"\x1b[0m, \"BAD2\"]",
    ]);
}

#[test]
fn json_may_have_comments_trailing_commas_and_pythons_numbers() {
    assert_block_both(&[
        "[\n \"BAD1\",\n \"BAD2\",\n]\n",
        "{\"ip\": \"BAD1\",}\n{\"ip\": \"BAD2\"}\n",
        "{\"allow\": [\"OURS\", ],\n \"block\": [\"BAD1\", \"BAD2\"],\n}",
        r#"[{"ip": "BAD1", "score": NaN}, {"ip": "BAD2", "expires": Infinity, "enabled": NaN},]"#,
        "[\n \"BAD1\", // scanner\n // \"OURS\",\n \"BAD2\" /* was OURS */\n]\n",
        "{ // lists\n \"block\": [\"BAD1\", \"BAD2\"],\n \"allow\": [\"OURS\"]\n}\n",
        "$ curl https://a.example/b\n{\n\"block\": [\"BAD1\", \"BAD2\"],\n\"allow\": [\"OURS\"],\n}\n",
    ]);
    assert_refused(&[
        ("[\"BAD1\",\n// Whitelist\n\"OURS\"\n]\n", "heading at line 2"),
        ("{\"ip\": \"BAD1\"}\n# Whitelist\n{\"ip\": \"OURS\"}\n", "heading at line 2"),
    ]);
    assert_reads(r#"[{"ip": "192.0.2.1", "reason": "\"a,] NaN\\",},]"#, &[r#"192.0.2.1|"a,] NaN\"#]);
    assert_eq!(refusal("[\n[\"192.0.2.1\",],\n\"192.0.2.2\","), Refusal::BrokenJson(3));
}

#[test]
fn a_prefix_length_may_be_written_as_a_float() {
    assert_reads(r#"[{"ip": "192.0.2.0", "prefix": 24.0}]"#, &["192.0.2.0/24"]);
    assert_reads("ip,prefix\n192.0.2.0,24.0\n", &["192.0.2.0/24"]);
}

#[test]
fn a_keyword_may_be_spaced_or_capitalised() {
    assert_block_both(&[
        "ip,action\nBAD1,ｂｌｏｃｋ\nOURS,ａｌｌｏｗ\nBAD2,block\n",
        r#"[{"scope": "Ip", "type": " Ban ", "value": "BAD1", "origin": "a"},
            {"scope": "Ip", "type": "?", "value": "OURS", "origin": "a"},
            {"scope": "ip ", "type": "ban", "value": "BAD2", "origin": "a"}]"#,
        "[{\"type\": \"INDICATOR\", \"pattern\": \"[ipv4-addr:value = 'BAD1']\"},\n\
          {\"type\": \"indicator\", \"pattern\": \"[ipv4-addr:value\u{a0}= 'BAD2']\"}]",
    ]);
}

#[test]
fn a_mangled_stix_indicator_is_a_bad_line() {
    assert_refused(&[
        (r#"{"type": "indicator", "pattern": "BAD1"}"#, "not an indicator with a STIX pattern"),
        (
            r#"{"type": "indicater", "pattern_type": "stix", "pattern": "[ipv4-addr:value = 'BAD1']"}"#,
            "not an indicator",
        ),
    ]);
}

#[test]
fn a_duration_counts_from_the_moment_of_reading() {
    for (duration, end) in [
        ("3h58m1.5s", "01T03:58:02"),
        ("59m58s120ms", "01T00:59:59"),
        ("1.5h", "01T01:30:00"),
        ("1w2d", "10T00:00:00"),
        ("7 days", "08T00:00:00"),
        ("02:00:00", "01T02:00:00"),
        ("1d 02:00:00", "02T02:00:00"),
        ("1w2d03:04:05", "10T03:04:05"),
    ] {
        assert_reads(format!("ip,expires\n192.0.2.1,{duration}\n"), &[&format!("192.0.2.1||2026-01-{end}Z")]);
    }
    assert_reads("ip,expires\n192.0.2.1,-2h\n", &[]);
}
