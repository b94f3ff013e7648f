//! What CrowdSec, fail2ban, MISP and STIX's producers write.

use crate::support::*;

#[test]
fn crowdsec() {
    let decision =
        |value: &str, more: &str| format!(r#"{{"scope": "Ip", "value": "{value}", "origin": "cscli", {more}}}"#);
    let bans = ["BAD1", "BAD2"].map(|value| decision(value, r#""type": "ban", "duration": "3h58m1.5s""#)).join(",");
    assert_dialect(
        "crowdsec",
        &[
            &format!("[{bans}, {}]", decision("OURS", r#""type": "captcha", "duration": "1h""#)),
            &format!("[{bans}, {}]", decision("OURS", r#""type": "ban", "duration": "-1h""#)),
            &format!("[{bans}, {}]", decision("OURS", r#""type": "ban", "simulated": true"#)),
            &format!(r#"{{"deleted": null, "new": [{bans}]}}"#),
            &format!(
                r#"[{{"scenario": "a", "decisions": null, "source": {{"scope": "Ip", "value": "OURS"}}}},
                {{"scenario": "a", "events": [{{"meta": [{{"key": "target", "value": "OURS"}}]}}],
                "decisions": [{bans}]}}]"#
            ),
            "+----+--------+-------------+--------+--------+------------+\n\
             | ID | Source | Scope:Value | Reason | Action | expiration |\n\
             +----+--------+-------------+--------+--------+------------+\n| 1 | cscli | Ip:BAD1 | x | ban | 3h |\n\
             | 2 | cscli | Ip:OURS | x | (simul)ban | 3h |\n| 3 | cscli | Ip:192.0.2.11 | x | ban | -3h |\n\
             | 4 | CAPI | Range:BAD2/32 | x | ban | 50m35.28s |\n\
             +----+--------+-------------+--------+--------+------------+\n",
            "╭────┬─────────────┬────────╮\n│ ID │ Scope:Value │ Action │\n├────┼─────────────┼────────┤\n\
             │ 1 │ Ip:BAD1 │ ban │\n│ 2 │ Ip:OURS │ captcha │\n│ 3 │ Ip:BAD2 │ ban │\n╰────┴─────────────┴────────╯\n",
        ],
    );
    let one = format!("[{}]", decision("192.0.2.1", r#""scenario": "ssh-bf", "duration": "4h""#));
    assert_reads(one, &["192.0.2.1|ssh-bf|2026-01-01T04:00:00Z"]);
}

#[test]
fn fail2ban() {
    assert_dialect(
        "fail2ban",
        &[
            "Status for the jail: a\n|- Filter\n|  `- File list:\t/var/log/OURS.log\n\
             `- Actions\n   `- Banned IP list:\tBAD1\nStatus for the jail: b\n\
             `- Actions\n   `- Banned IP list:\tBAD2\n",
            "Status for the jail: a\n`- action\n   |  `- IP list:\tBAD1\nBAD2\n   `- Total banned:\t2\n",
            "[{'sshd': ['BAD1']}, {'web': []}, {'mail': ['BAD2']}]\n",
            "BAD1 \t2025-12-31 23:00:00 + 7200 = 2026-01-01 01:00:00\n\
             OURS \t2025-01-01 00:00:00 + 600 = 2025-01-01 00:10:00\n\
             BAD2 \t2025-01-01 00:00:00 + -1 = 9999-12-31 23:59:59\n",
            "2026-01-01 00:00:01,1 fail2ban.filter [8]: INFO [sshd] Found 192.0.2.11 - 2026-01-01\n\
             2026-01-01 00:00:02,1 fail2ban.actions [8]: NOTICE [sshd] Ban OURS\n\
             2026-01-01 00:00:03,1 fail2ban.actions [8]: NOTICE [sshd] Ban BAD1\n\
             2026-01-01 00:00:04,1 fail2ban.actions [8]: NOTICE [sshd] Unban OURS\n\
             2026-01-01 00:00:05,1 fail2ban.actions [8]: NOTICE [sshd] Restore Ban BAD2\n",
        ],
    );
    assert_refused(&[("[DEFAULT]\nignoreip = 127.0.0.1/8 OURS\nbantime = 1h\n", "no entries")]);
}

#[test]
fn misp() {
    let attribute =
        |kind: &str, value: &str, more: &str| format!(r#"{{"type": "{kind}", "value": "{value}", {more}}}"#);
    let acted_on = r#""to_ids": true"#;
    let both = [attribute("ip-dst|port", "BAD1|443", acted_on), attribute("domain|ip", "a.example|BAD2", acted_on)];
    let both = both.join(",");
    let ours = attribute("ip-src", "OURS", acted_on);
    assert_dialect(
        "misp",
        &[
            &format!(
                r#"{{"response": {{"Attribute": [{both}, {}]}}}}"#,
                attribute("ip-src", "OURS", r#""to_ids": "0""#)
            ),
            &format!(r#"{{"response": [{{"Event": {{"Object": [{{"Attribute": [{both}]}}]}}}}]}}"#),
            &format!(r#"[{both}, {}]"#, attribute("target-machine", "OURS", acted_on)),
            &format!(r#"[{both}, {}]"#, attribute("ip-src", "OURS", r#""to_ids": true, "deleted": true"#)),
            &format!(r#"{{"Event": {{"Attribute": [{both}], "ShadowAttribute": [{ours}]}}}}"#),
            &format!(
                r#"{{"Event": {{"Attribute": [{both}], "Object": [{{"deleted": true, "Attribute": [{ours}]}}]}}}}"#
            ),
        ],
    );
    assert_block_both(&[
        "uuid,category,type,value,to_ids\na,Network activity,ip-src,BAD1,1\nb,Network activity,ip-dst,OURS,0\n\
         c,Network activity,ip-dst|port,BAD2|443,1\n",
    ]);
}

#[test]
fn stix() {
    let indicator = |pattern: &str, more: &str| format!(r#"{{"type": "indicator", "pattern": "{pattern}"{more}}}"#);
    let both = indicator("[ipv4-addr:value IN ('BAD1', 'BAD2')]", "");
    let ours = "[ipv4-addr:value = 'OURS']";
    let others = [
        indicator(ours, r#", "valid_until": "2020-01-01T00:00:00Z""#),
        indicator(ours, r#", "valid_from": "2030-01-01T00:00:00Z""#),
        indicator(ours, r#", "indicator_types": ["benign"]"#),
        indicator(ours, r#", "pattern_type": "snort""#),
        indicator("[ipv4-addr:value != 'OURS']", ""),
        indicator("[url:value = 'http://OURS/']", ""),
        indicator("[network-traffic:dst_ref.type = 'ipv4-addr' AND network-traffic:dst_ref.value = 'BAD1']", ""),
        r#"{"type": "ipv4-addr", "value": "OURS"}"#.to_owned(),
    ];
    for other in others {
        assert_dialect("stix", &[&format!(r#"{{"objects": [{other}, {both}]}}"#), &format!("{both}\n{other}\n")]);
    }
    let subnet = indicator("[ipv4-addr:value ISSUBSET '203.0.113.0/31' AND ipv4-addr:value != '203.0.113.1']", "");
    assert_reads(subnet, &["203.0.113.0"]);
    let narrowed = indicator("[ipv4-addr:value ISSUBSET '203.0.0.0/16' AND ipv4-addr:value = '203.0.113.1']", "");
    assert!(refusal(narrowed).to_string().contains("AND"));
}

#[test]
fn an_ad_blocker_s_rule_counts_only_if_it_covers_the_whole_host() {
    assert_dialect(
        "adblock",
        &["! OURS\n||BAD1^\n||BAD2^$all\n||bad.example^\n||192.0.2.9/ads^\n||192.0.2.8^$script\n||OURS^\n@@||OURS^\n"],
    );
}
