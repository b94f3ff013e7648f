//! Tables: their columns, and what those say of each row.

use crate::support::*;

#[test]
fn tables_are_read_with_any_separator_title_and_column_order() {
    for separator in [",", ";", "\t"] {
        let text = "Blocked hosts~~\n\nComment~IP Address~Expires At\n\"a~ \"\"b\"\"\"~192.0.2.1~2030-01-31\n~~\n\
                    '=1+1~192.0.2.0/24~\n~192.0.2.3~2030-01-31 12:00\n\"two\n192.0.2.99\"~192.0.2.4~\n";
        assert_reads(
            text.replace('~', separator),
            &[
                &format!("192.0.2.1|a{separator} \"b\"|2030-01-31T00:00:00Z"),
                "192.0.2.0/24|=1+1",
                "192.0.2.3||2030-01-31T12:00:00Z",
                "192.0.2.4|two\n192.0.2.99",
            ],
        );
    }
    assert_reads("\"2024-01-01\",\"192.0.2.1\",\"443\"\n", &["192.0.2.1"]);
    assert_reads("ip\n192.0.2.1\n", &["192.0.2.1"]);
    assert_reads("# ip,reason\n192.0.2.1,ssh\n", &["192.0.2.1|ssh"]);
    assert_reads("network,prefix\n192.0.2.0,24\n", &["192.0.2.0/24"]);
    assert_reads("ip,reason\n192.0.2.1,192.0.2.2\n", &["192.0.2.1|192.0.2.2"]);
    assert_reads("ip,reason\n192.0.2.1,255.255.255.0\n", &["192.0.2.1|255.255.255.0"]);
}

#[test]
fn an_open_quote_does_not_swallow_the_rows_below() {
    assert_reads("ip,reason\n192.0.2.1,\"oops\n192.0.2.2,\"b\"\n", &["192.0.2.1|\"oops", "192.0.2.2|b"]);
}

#[test]
fn an_ambiguous_date_is_a_bad_line() {
    let (found, problems) = read_with(b"ip,expires_at\n192.0.2.1,01/02/30\n192.0.2.2,\n", None).unwrap();
    assert_eq!(found, ["192.0.2.2"]);
    assert!(problems[0].reason.contains("expires_at"));
}

#[test]
fn start_and_end_columns_are_a_range_and_unrelated_ones_need_a_choice() {
    assert_reads("192.0.2.0\t192.0.2.255\t24\t17\n", &["192.0.2.0/24"]);
    assert_reads("name,StartIP,EndIP\nx,192.0.2.2,192.0.2.3\n", &["192.0.2.2/31"]);

    let flows = b"src,dst\n192.0.2.1,192.0.2.9\n";
    assert_eq!(
        refusal(flows),
        Refusal::TwoAddressColumns("1 (src, such as 192.0.2.1)".into(), "2 (dst, such as 192.0.2.9)".into())
    );
    assert_eq!(read_with(flows, Some("DST")).unwrap().0, ["192.0.2.9"]);
    assert_eq!(read_with(flows, Some("1")).unwrap().0, ["192.0.2.1"]);
    assert_eq!(read_with(flows, Some("3")).unwrap_err(), Refusal::NoSuchColumn("3".into()));
}

#[test]
fn two_addresses_are_a_range_only_on_good_evidence() {
    assert_reads("192.0.2.1, 192.0.2.200", &["192.0.2.1", "192.0.2.200"]);
    assert!(matches!(refusal("time,from,to\n10:00,192.0.2.1,203.0.113.3"), Refusal::TwoAddressColumns(..)));
    assert!(matches!(refusal(r#"[{"from": "192.0.2.1", "to": "203.0.113.3"}]"#), Refusal::Ambiguous { .. }));
    assert_reads("from,to\n192.0.2.2,192.0.2.3", &["192.0.2.2/31"]);
    assert_reads("Von;Bis\n192.0.2.0;192.0.2.255", &["192.0.2.0/24"]);
    assert_reads(
        "192.0.2.0 to 192.0.2.255\n198.51.100.2\n198.51.100.3",
        &["192.0.2.0/24", "198.51.100.2", "198.51.100.3"],
    );
    assert_reads(r#"[{"minIP": "192.0.2.0", "maxIP": "192.0.2.255"}]"#, &["192.0.2.0/24"]);
    assert_eq!(read_with(b"11.0.0.128,11.3.255.255,US\n192.0.2.0,192.0.2.255,AU", None).unwrap().0.len(), 12);
    assert_reads("ip,host\n192.0.2.1,a.example\n192.0.2.2,192.0.2.2", &["192.0.2.1", "192.0.2.2"]);
}

#[test]
fn a_networks_size_may_stand_in_a_field_of_its_own() {
    for text in [
        "apnic|AU|ipv4|192.0.2.0|256|20110811|assigned",
        "Network,Length\n192.0.2.0,24",
        "Network,Size\n192.0.2.0,/24",
        r#"[{"network": "192.0.2.0", "netmask": "255.255.255.0"}]"#,
        r#"[{"prefix_length": 24, "ip": "192.0.2.0"}]"#,
    ] {
        assert_reads(text, &["192.0.2.0/24"]);
    }
    assert_reads("apnic|JP|ipv6|2001:db8::|32|20110811|assigned", &["2001:db8::/32"]);
    assert_reads("ip,length\n192.0.2.7,24", &["192.0.2.7"]);
}

#[test]
fn rows_that_are_allowed_or_switched_off_are_left_out() {
    let columns = [
        ("action", "block", "allow"),
        ("Action", "DROP", "ACCEPT"),
        ("Firewall action", "Deny", "Permit"),
        ("action", "", "Allow (temporary)"),
        ("action", "block", "log"),
        ("verdict", "malicious", "benign"),
        ("status", "active", "inactive"),
        ("status", "banned", "unbanned"),
        ("state", "enabled", "disabled"),
        ("type", "blacklist", "whitelist"),
        ("type", "ssh", "allowed by Ann"),
        ("list", "black", "white"),
        ("mode", "block", "challenge"),
        ("enabled", "TRUE", "FALSE"),
        ("is_active", "1", "0"),
        ("active", "yes", "no"),
        ("active", "x", ""),
        ("Blocked?", "Y", "N"),
        ("blocked", "✓", "✗"),
        ("currently_blocked", "true", "false"),
        ("disabled", "", "x"),
        ("whitelisted", "false", "true"),
        ("false_positive", "0", "1"),
        ("to_ids", "1", "0"),
        ("deleted_at", "", "2025-03-01"),
        ("expires", "2030-01-01", "2020-01-01"),
        ("Valid until", "never", "2020-01-01 10:00:00 +0000"),
        ("ban_expires_at", "1893456000", "1577836800"),
        ("what to do", "block", "do not block"),
        ("note", "scanner", "false positive"),
    ];
    for separator in [",", ";", "\t", " | "] {
        let table = |(header, on, off): (&str, &str, &str)| {
            let after = format!("ip~{header}\nBAD1~{on}\nOURS~{off}\nBAD2~{on}\n");
            let before = format!("id~{header}~Address\n1~{off}~OURS\n2~{on}~BAD1\n3~{on}~BAD2\n");
            [after, before].map(|table| table.replace('~', separator))
        };
        let tables: Vec<String> = columns.into_iter().flat_map(table).collect();
        assert_block_both(&tables.iter().map(String::as_str).collect::<Vec<_>>());
    }
}

#[test]
fn tables_without_a_header_or_with_drawn_lines_have_verdicts_too() {
    assert_block_both(&[
        "BAD1,block\nOURS,allow\nBAD2,block\n",
        "BAD1 deny\nOURS ok\nBAD2 deny\n",
        "BAD1,root,pass\nBAD2,admin,1234\n",
        "deny,BAD1\nallow,OURS\ndeny,BAD2\n",
        "| IP | Action |\n|---|---|\n| BAD1 | block |\n| OURS | allow |\n| BAD2 | block |\n",
        "IP             ACTION\nBAD1    block\nOURS     allow\nBAD2  block\n",
        "#TYPE System.Management.Automation.PSCustomObject\n\"IP\",\"Enabled\"\n\"BAD1\",\"True\"\n\"OURS\",\"False\"\n\
         \"BAD2\",\"True\"\n",
        "# ip | banned on | banned until\nBAD1|2020-01-01|Forever\nOURS|2020-01-01|2020-02-01 10:00:00 +0200\n\
         BAD2|2020-01-01|Forever\n",
        "ip,role\nBAD1,c2\nOURS,victim\nBAD2,loader\n",
        "ip,certificate_expires\nBAD1,2020-01-01\nBAD2,\n",
        "ip,user\nBAD1,allow\nBAD2,disabled\n",
        "ip,note\nBAD1,seen by OURS\nBAD2,OURS\n",
        "ip,status\nBAD1,online\nBAD2,offline\n",
    ]);
}

#[test]
fn rows_about_domains_are_not_taken_for_the_header() {
    let table = "type,value,enabled\ndomain,a.example,1\nurl,http://a.example/ip,1\nip,192.0.2.1,1\nip,192.0.2.2,0\n";
    let (found, summary) = read_into(Side::Block, table.as_bytes(), None).unwrap();
    assert_eq!((found, summary.column, summary.skipped), (vec!["192.0.2.1".to_owned()], Some("value".to_owned()), 2));
}

#[test]
fn an_allowed_row_is_cut_out_of_a_blocked_one_and_goes_to_the_allowlist() {
    let table = "network,action\n203.0.113.0/30,block\n203.0.113.1,allow\n";
    assert_give(Side::Block, &[(table, "203.0.113.0 203.0.113.2/31")]);
    assert_give(Side::Allow, &[(table, "203.0.113.1")]);
    assert_refused(&[("ip,action\nOURS,allow\n", "belongs on the allowlist")]);
}

#[test]
fn a_mark_that_is_not_understood_is_a_bad_line() {
    for table in [
        "ip,status\nBAD1,blocked\nOURS,pending\n",
        "# ours\nBAD1,deny\nOURS,review\n",
        "ip,action\nBAD1,block\nOURS,review\n",
        "ip,enabled\nBAD1,yes\nOURS,perhaps\n",
    ] {
        let (found, problems) = read_with(spelled_out(table).as_bytes(), None).unwrap();
        assert_eq!((found, problems[0].line), (vec![spelled_out("BAD1")], 3), "{table}");
    }
    // A log's actions are no verdicts.
    let (found, summary) = read_into(Side::Block, b"ip,action\n192.0.2.1,login\n", None).unwrap();
    assert_eq!(found, ["192.0.2.1"]);
    assert_eq!(summary.warnings, ["Taken with an action that IRDB does not know: 192.0.2.1 (line 2)"]);
}

#[test]
fn several_address_columns_need_a_choice() {
    assert_advice_works(&[
        ("time,src_ip,dst_ip\n1,BAD1,OURS\n2,BAD2,OURS\n", "src_ip"),
        ("server;attacker;gateway\nOURS;BAD1;192.0.2.1\nOURS;BAD2;192.0.2.1\n", "attacker"),
        ("blocked,allowed\nBAD1,OURS\nBAD2,\n", "blocked"),
    ]);
    assert_give(Side::Block, &[("ipv4,ipv6\nBAD1,2001:db8::1\nBAD2,\n", "BAD1 BAD2 2001:db8::1")]);
}

#[test]
fn an_expiry_is_read_in_the_usual_spellings() {
    for end in [
        "2030-01-31T12:00:00+0000",
        "2030-01-31 12:00:00 +0000",
        "2030-01-31 14:00:00+02",
        "2030-01-31 12:00:00 +0000 UTC",
        "2030-01-31T12:00Z",
        "2030-01-31T12:00:00.123456",
        "1/31/2030 12:00 PM",
        "31/01/2030 12:00",
        "Thu, 31 Jan 2030 12:00:00 GMT",
        "1896091200",
        "1896091200000",
    ] {
        assert_reads(format!("ip,expires_at\n192.0.2.1,\"{end}\"\n"), &["192.0.2.1||2030-01-31T12:00:00Z"]);
    }
    let by_its_column = "ip,expires\n192.0.2.1,01/02/2030\n192.0.2.2,31/01/2030\n";
    assert_reads(by_its_column, &["192.0.2.1||2030-02-01T00:00:00Z", "192.0.2.2||2030-01-31T00:00:00Z"]);
    assert_refused(&[("ip,expires\nBAD1,01/02/2030\n", "day first or month first")]);
    assert_reads("ip,expires\n192.0.2.1,2020-01-01\n", &[]);
}

#[test]
fn a_column_of_netmasks_may_come_first_and_have_blanks() {
    assert_reads("subnet mask,ip\n,203.0.113.7\n255.255.255.0,192.0.2.0\n", &["203.0.113.7", "192.0.2.0/24"]);
}
