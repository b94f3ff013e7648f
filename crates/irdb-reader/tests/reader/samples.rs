//! The files in `tests/list-files`, and real feeds.

use std::{collections::BTreeMap, fs, path::Path};

use irdb_core::Network;
use serde::Deserialize;

use crate::support::*;

#[derive(Deserialize)]
struct Expected {
    /// `None` for a file that must be refused.
    blocks: Option<Vec<String>>,
    #[serde(default)]
    may_refuse: bool,
    #[serde(default)]
    bad_lines: usize,
    why: String,
}

fn sample(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/list-files").join(name)).unwrap()
}

#[test]
fn each_sample_gives_its_expected_result_however_it_is_saved() {
    let samples: BTreeMap<String, Expected> = serde_json::from_slice(&sample("expected.json")).unwrap();
    assert_eq!(samples.len(), 37);
    for (name, Expected { blocks, may_refuse, bad_lines, why }) in samples {
        let file = sample(&name);
        let mut forms = vec![gzip(&file), file.clone()];
        forms.extend(std::str::from_utf8(&file).into_iter().flat_map(saved_forms));
        for form in forms {
            let outcome = match read_with(&form, None) {
                // One of the choices that a refusal offers gives the whole file.
                Err(refusal) if may_refuse => {
                    let outcomes = refusal.choices().into_iter().filter_map(|it| read_with(&form, Some(&it)).ok());
                    outcomes
                        .into_iter()
                        .find(|(found, _)| Some(addresses(found)) == blocks.as_ref().map(addresses))
                        .ok_or(refusal)
                }
                outcome => outcome,
            };
            let Some(blocks) = &blocks else {
                assert!(matches!(outcome, Err(Refusal::Ambiguous { .. })), "{name}: {why}");
                continue;
            };
            let (found, problems) = outcome.unwrap_or_else(|refusal| panic!("{name}: {refusal}"));
            assert_eq!(addresses(&found), addresses(blocks), "{name}: {why}");
            assert_eq!(problems.len(), bad_lines, "{name}: {problems:?}");
        }
    }
}

#[test]
fn the_summary_names_the_format_and_the_column_and_what_was_left_out() {
    for (name, format, column, warning) in [
        ("honeypot.jsonl", "json-lines", Some("src_ip"), "Fields that were not read: dst_ip (such as 192.0.2.10)"),
        ("actions.csv", "table", Some("ip"), "Left out as allowed: 192.0.2.10 (line 3)"),
        ("expiry.json", "json", Some("ip"), "Left out as expired: 203.0.113.7 (line 3)"),
        ("cscli-decisions.csv", "crowdsec", Some("ip"), "Left out as switched off: 203.0.113.41 (line 4)"),
        ("mikrotik-export.rsc", "mikrotik", Some("blocked"), "Left out as switched off: 203.0.113.41 (line 3)"),
        (
            "with-ports.txt",
            "list",
            None,
            "Ports were dropped, so the whole address counts: 203.0.113.7 (line 1) and 2 more",
        ),
    ] {
        let (_, summary) = read_into(Side::Block, &sample(name), None).unwrap();
        assert_eq!((summary.format, summary.column.as_deref(), summary.encoding), (format, column, "UTF-8"));
        assert_eq!(summary.warnings, [warning]);
    }
}

#[test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
fn real_feeds_keep_their_coverage() {
    let folder = Path::new(&std::env::var("IRDB_SAMPLE_DATA").unwrap()).join("feeds");
    for (name, entries, covered) in [
        ("ipsum.txt", 120_430, 120_430),
        ("firehol_level1.netset", 2_892, 619_304_666),
        ("spamhaus_drop.txt", 1_699, 14_863_616),
        ("spamhaus_drop_v4.json", 1_406, 15_531_520),
        ("spamhaus_dropv6.txt", 78, 0),
        ("dshield_block.txt", 20, 5_120),
        ("feodo_ipblocklist.csv", 28, 28),
        ("aws_ip-ranges.json", 16_817, 101_828_996),
    ] {
        for side in [Side::Block, Side::Allow] {
            let (found, summary) = read_into(side, &fs::read(folder.join(name)).unwrap(), None).unwrap();
            assert_eq!((found.len(), summary.skipped, summary.left_out), (entries, 0, 0), "{name}");
            let mut networks: Vec<Network> = found.iter().map(|entry| entry.parse().unwrap()).collect();
            Network::drop_nested(&mut networks);
            let ipv4 = networks.iter().filter(|network| network.first().addr().is_ipv4());
            assert_eq!(ipv4.map(|network| 1u64 << (32 - network.prefix())).sum::<u64>(), covered, "{name}");
        }
    }
}

#[test]
fn rules_are_recognised_however_late_they_begin() {
    let names = |line: &str| line.repeat(4500);
    let apache = names("SetEnvIfNoCase Referer \"junk\\.example\" junk\n")
        + "<RequireAll>\nRequire not ip BAD1\nRequire not ip BAD2\n</RequireAll>\nRequire ip OURS\n";
    assert_dialect("apache", &[&apache]);
    let nginx = format!("map $http_user_agent $bad_bot {{\n{}}}\n", names("\"~*bot\" 3;\n"))
        + "geo $validate_client {\ndefault 0;\nOURS 0;\nBAD1 1;\nBAD2 1;\n}\n";
    assert_dialect("nginx", &[&nginx]);
}

#[test]
fn what_a_file_does_not_mean_as_a_block_is_none() {
    assert_block_both(&[
        "@echo off\n:: Guessers\nREM OURS was cleaned\n::netsh advfirewall firewall add rule action=block remoteip=OURS\n\
         netsh advfirewall firewall add rule action=block remoteip=BAD1\n\
         netsh advfirewall firewall add rule action=block remoteip=BAD2\npause\n",
        "[ssh]\nBAD1\n[mail]\nBAD2\n",
        "ip4:BAD1\nIP4:BAD2\n",
        "BAD1,passé\nBAD2,passé\n",
        "BAD1,bloque\u{301}\nOURS,autorise\u{301}\nBAD2,bloque\n",
    ]);
    assert_advice_works(&[("[block_list]\nBAD1\nBAD2\n\n[proxy_list]\nOURS\n", "block_list")]);
    assert_reads(
        b"ip,status\n192.0.2.1,bloqu\xc3\xa9\n192.0.2.3,autoris\xc3\xa9\n192.0.2.5,bloqu\xe9\n",
        &["192.0.2.1", "192.0.2.5"],
    );
}

#[test]
fn the_columns_beside_an_address_give_its_size_or_agree_with_it() {
    assert_give(
        Side::Block,
        &[
            (
                "2.3|nic|20300101|2|0|20300101|+0000\nnic|*|ipv4|*|1|summary\nnic|ZZ|asn|64500|1|20100301|allocated\n\
             nic|ZZ|ipv4|203.0.113.0|96|20120523|assigned\nnic|ZZ|ipv6|2001:db8::|48|20130604|allocated\n",
                "203.0.113.0/26 203.0.113.64/27 2001:db8::/48",
            ),
            ("type|value|score\nipv4|203.0.113.0|96\n", "203.0.113.0"),
            ("cidr,hostmin,hostmax\n192.0.2.16/28,192.0.2.16,192.0.2.31\n", "192.0.2.16/28"),
            ("hostmax,hostmin,cidr\n192.0.2.31,192.0.2.16,192.0.2.16/28\n", "192.0.2.16/28"),
        ],
    );
    assert_refused(&[("cidr,a,b\n192.0.2.16/28,192.0.2.16,192.0.2.99\n", "column=cidr")]);
}
