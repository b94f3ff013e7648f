//! Plain lists, and the spellings of an entry.

use proptest::{prelude::*, test_runner::RngSeed};

use crate::support::*;

#[test]
fn a_line_takes_every_spelling_of_an_entry() {
    assert_reads(
        "# 192.0.2.99\n; 192.0.2.98\n192.0.2.1 # as 192.0.2.97\n198.51.100.9/24 ; SBL1\n203.0.113.0/255.255.255.128\n\
         192.0.2.4-192.0.2.6\n192.0.2.8 - 192.0.2.9 note\nSome Net, Inc:192.0.2.16-192.0.2.31\n192.000.002.010\n\
         2001:DB8::/32\t7\n192.0.2.64 / 26\n192.0.2.7 - a nuisance\n10.1.0.0 255.255.0.0\n",
        &[
            "192.0.2.1",
            "198.51.100.0/24",
            "203.0.113.0/25",
            "192.0.2.4/31",
            "192.0.2.6",
            "192.0.2.8/31",
            "192.0.2.16/28",
            "192.0.2.10",
            "2001:db8::/32",
            "192.0.2.64/26",
            "192.0.2.7",
            "10.1.0.0/16",
        ],
    );
}

#[test]
fn only_whole_tokens_are_read_and_bad_lines_are_named() {
    let text = "192.0.2.1\n198.51.100.7/1/web\n\n1.2.3.4.5\n192.0.2.2:80000\n0.0.0.0/0\n192.0.2.9-192.0.2.3\n\
                never block 192.0.2.50\n10.0.0.0/255.0.255.0\n0.0.0.0-255.255.255.255\n192.*.2.1\n192.0.2.9-3\n\
                *.*.*.*\n192.0.2.3\n";
    let (found, problems) = read_with(text.as_bytes(), None).unwrap();
    assert_eq!(found, ["192.0.2.1", "192.0.2.3"]);
    assert_eq!(problems.iter().map(|it| it.line).collect::<Vec<_>>(), [2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]);
}

#[test]
fn ports_and_defanging_are_undone() {
    assert_block_both(&[
        "BAD1:8080\nBAD2:1\n",
        "socks5://BAD1:1080\nhttp://BAD2:3128\n",
        "BAD1:8080 US-H +\nBAD2:80 DE-N -\n",
        "BAD1:8080:user:secret\nBAD2:80:user:secret\n",
        "203[.]0[.]113[.]7:443\n198.51.100[.]41[:]80\n",
        "203(.)0(.)113(.)7\n198{.}51{.}100{.}41\n",
        "203[dot]0[dot]113[dot]7\n198(dot)51(dot)100(dot)41\n",
        "203.0.113[.]7, 198.51.100[.]41\n",
        "203.0.113[.]7 - C2 server\n198.51.100[.]41 (loader)\n",
        "203.0.113[.]7/32\n198\\.51\\.100\\.41\n",
        r#"["203.0.113[.]7", "BAD2:443"]"#,
        "ioc,note\n203.0.113[.]7,a\nBAD2:443,b\n",
    ]);
}

#[test]
fn several_entries_may_share_a_line() {
    assert_block_both(&["BAD1 BAD2\n", "BAD1,BAD2\n", "BAD1; BAD2\n", "BAD1;BAD2;\n", "BAD1\tBAD2\n", "BAD1|BAD2\n"]);
    assert_block_both(&["\"BAD1\", \"BAD2\"\n", "BAD1,\nBAD2,\n", "BAD1, BAD2 # not OURS\n", "['BAD1', 'BAD2']\n"]);
    assert_block_both(&["[BAD1, BAD2]\n", "Blocked: BAD1, BAD2\n"]);
    assert_give(
        Side::Block,
        &[
            ("::2\nBAD1 tried to sign in to OURS twice\n::3\n::4\n::5 BAD2\n", "BAD1 BAD2 ::2/127 ::4/127"),
            ("Bad: BAD1 BAD2 ::2 ::3 ::4 ::5\nAllowed: OURS ::6 ::7 ::8 ::9 ::a\n", "BAD1 BAD2 ::2/127 ::4/127"),
            ("203.0.113.7 203.0.113.41\n", "203.0.113.7 203.0.113.41"),
            ("BAD1\n203.0.113.8 203.0.113.90\nBAD2\n", "BAD1 BAD2 203.0.113.8 203.0.113.90"),
            ("BAD1 BAD2 203.0.113.8\n203.0.113.90 2001:db8::1\n", "BAD1 BAD2 203.0.113.8 203.0.113.90 2001:db8::1"),
            ("BAD1, 203.0.113.8-203.0.113.11, 198.51.100.*\n", "BAD1 203.0.113.8/30 198.51.100.0/24"),
        ],
    );
}

#[test]
fn a_line_of_any_length_is_read_whole() {
    let all: Vec<String> = (0..20_000).map(|number| format!("10.{}.{}.1", number / 256, number % 256)).collect();
    for (count, gap) in [(300, " "), (300, ","), (20_000, " "), (20_000, ", "), (20_000, ";")] {
        let (found, problems) = read_with(all[..count].join(gap).as_bytes(), None).unwrap();
        assert!(found == all[..count] && problems.is_empty(), "{count} with {gap:?} gave {}", found.len());
    }
}

#[test]
fn pairs_that_may_be_anything_need_a_choice() {
    assert_advice_works(&[("BAD1 BAD2\nBAD2 BAD1\n", "*"), ("BAD1,OURS\nBAD2,OURS\n", "1")]);
    let pairs = b"203.0.113.2 203.0.113.3\n203.0.113.9 203.0.113.10\n";
    assert!(refusal(pairs).to_string().contains("column=1-2"));
    assert_eq!(read_with(pairs, Some("1-2")).unwrap().0, ["203.0.113.2/31", "203.0.113.9", "203.0.113.10"]);
}

#[test]
fn short_ranges_and_wildcards_keep_their_size() {
    assert_give(
        Side::Block,
        &[
            ("203.0.113.16-31\n", "203.0.113.16/28"),
            ("203.0.113.1 - 2\n", "203.0.113.1 203.0.113.2"),
            ("203.0.113.16 – 31 # a dash from a word processor\n", "203.0.113.16/28"),
            ("203.0.113.16-31,scanner\nBAD2,spam\n", "203.0.113.16/28 BAD2"),
            ("198.51.*.*\n203.0.*\n", "198.51.0.0/16 203.0.0.0/16"),
            ("203.0.113.x\n198.51.100.xxx\n", "203.0.113.0/24 198.51.100.0/24"),
            ("ip,reason\n203.0.113.*,a\n", "203.0.113.0/24"),
            ("BAD1 - 12 attempts\nBAD2 - 97 attempts\n", "BAD1 BAD2"),
            ("BAD1 - 120\nBAD2 - 3\n", "BAD1 BAD2"),
        ],
    );
}

#[test]
fn titles_bullets_and_sections_are_understood() {
    assert_block_both(&[
        "Blocked addresses\nBAD1\nBAD2\n",
        "Indicators of compromise, March 2026\n====================\n\nBAD1\nBAD2\n",
        "IP addresses:\n- BAD1\n- BAD2\n",
        "* BAD1\n* BAD2\n",
        "• BAD1\n• BAD2\n",
        "1. BAD1\n2. BAD2\n",
        "- `BAD1`\n- `BAD2`\n",
        "     12 BAD1\n      3 BAD2\n",
        "[blacklist]\nBAD1\nBAD2\n[whitelist]\nOURS\n",
        "Allow:\nOURS\n\nBlock:\nBAD1\nBAD2\n",
        "blocked:\n  - BAD1\n  - BAD2\nallowed:\n  - OURS\n",
        "BAD1 block\nOURS allow\nBAD2 block\n",
        "BAD1\nOURS allow\nBAD2\n",
        "BAD1\nOURS (whitelisted)\nBAD2\n",
        "BAD1\nOURS do not block\nBAD2\n",
        "BAD1\n!OURS\nBAD2\n",
        "BAD1:\n  banned_at: '2025-01-05T17:47:02'\nBAD2:\n  banned_at: '2025-01-08T15:24:03'\n",
    ]);
}

#[test]
fn no_line_is_lost_in_silence() {
    for (text, found, bad_line) in [
        ("ip,reason\n192.0.2,ssh\n192.0.2.2,x", "192.0.2.2|x", 2),
        ("ip;reason\n192168001001;ssh\n192.0.2.2;x", "192.0.2.2|x", 2),
        ("reason,ip\n#1 offender,192.0.2.1\nx,192.0.2.2", "192.0.2.2|x", 2),
        ("bad-host.example\n192.0.2.2", "192.0.2.2", 1),
        ("192.0.2.2\n198.51.100.2 and 203.0.113.3\n192.0.2.2", "192.0.2.2", 2),
    ] {
        let (entries, problems) = read_with(text.as_bytes(), None).unwrap();
        assert_eq!((&*entries[0], problems[0].line), (found, bad_line), "{text}");
    }
    assert_reads(
        "reason,ip\n\"#1 offender\",192.0.2.1\nssh,[2001:db8::1]",
        &["192.0.2.1|#1 offender", "2001:db8::1|ssh"],
    );
    for date in ["31.01.2030", "31 Jan 2030", "2030/01/31 00:00"] {
        assert_reads(
            format!("ip,Expiry\n192.0.2.1,{date}\n192.0.2.2,never"),
            &["192.0.2.1||2030-01-31T00:00:00Z", "192.0.2.2"],
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn no_address_is_made_up(
        lines in prop::collection::vec((1..255u8, prop::sample::select(ENTRIES), prop::sample::select(DECOYS)), 1..12),
        line_end in prop::sample::select(&["\n", "\r\n", "\r"][..]),
    ) {
        let (mut text, mut expected) = (String::new(), Vec::new());
        for (number, (written, meant), decoy) in lines {
            text += &[&written.replace('N', &number.to_string()), line_end, decoy, line_end].concat();
            expected.push(meant.replace('N', &number.to_string()));
        }
        let found = read_with(text.as_bytes(), None).map(|(found, _)| found);
        prop_assert_eq!(found, Ok(expected), "{}", text);
    }
}

/// Lines as they are written, and the entry that each means.
const ENTRIES: &[(&str, &str)] = &[
    ("192.0.2.N", "192.0.2.N"),
    ("  192.0.2.N\t", "192.0.2.N"),
    ("\"192.0.2.N\"", "192.0.2.N"),
    ("192.0.2.N # as 203.0.113.9", "192.0.2.N"),
    ("198.51.N.7/24 ; é", "198.51.N.0/24"),
    ("2001:DB8::N", "2001:db8::N"),
];
/// Lines that hold the text of an address, or nearly, and mean none.
const DECOYS: &[&str] =
    &["", "# 203.0.113.9", "// 203.0.113.9", "203.0.113.9.7", "1203.0.113.9", "203.0.113", "203.0.113.9/1/web", "é"];
