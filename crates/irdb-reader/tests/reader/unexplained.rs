//! Files with something beside their addresses that the reader cannot account for.

use crate::support::*;

#[test]
fn a_status_that_varies_among_unknown_values_is_refused() {
    for (case, choice) in [
        ("ip,status\nBAD1,open\nBAD2,resolved\n", "1"),
        ("ip;Ticket status\nBAD1;active\nBAD2;wontfix\n", "1"),
        ("ip,status\nBAD1,active\nBAD2,monitor\n", "1"),
        ("ip,status\nBAD1,1\nBAD2,0\n", "1"),
        ("ip,status\nBAD1,\nBAD2,resolved\n", "1"),
        ("BAD1 yes\nBAD2 no\n", "1"),
        ("BAD1,black\nBAD2,white\n", "1"),
        ("neka BAD1\ntillat BAD2\n", "unlabelled"),
        (r#"[{"ip": "BAD1", "action": "neka"}, {"ip": "BAD2", "action": "tillat"}]"#, "ip"),
        (r#"[{"ip": "BAD1", "case_status": "open"}, {"ip": "BAD2", "case_status": "resolved"}]"#, "ip"),
        ("ip,action\nBAD1,neka\nBAD2,tillat\n", "1"),
        (r#"[{"ip": "BAD1", "status": "open"}, {"ip": "BAD2", "status": "resolved"}]"#, "ip"),
    ] {
        let file = spelled_out(case);
        assert_eq!(refusal(&file).choices(), [choice], "{file}");
        assert_eq!(read_with(file.as_bytes(), Some(choice)).unwrap().0.len(), 2, "{file}");
    }
    let late = format!("ip,status\n{}BAD2,resolved\n", "BAD1,open\n".repeat(6000));
    assert_refused(&[(&late, "(open, resolved)"), ("BAD1,block\nOURS,fine\n192.0.2.9,fine\n", "(block, fine)")]);
    assert_block_both(&[
        "ip,status\nBAD1,open\nBAD2,open\n",
        "ip,c2_status\nBAD1,online\nBAD2,offline\n",
        "IP,Date blocked,Date unblocked\nBAD1,2025-01-01,\nOURS,2025-01-01,2025-02-01\nBAD2,2025-01-01,\n",
        "ip,status\nBAD1,403\nBAD2,404\n",
        "BAD1,attacker\nBAD2,attacker\nOURS,victim\n",
        "BAD1 1\nBAD2 2\n",
        "ip,is_tor\nBAD1,true\nBAD2,false\n",
        "add BAD1\nadd OURS\nadd BAD2\ndel OURS\n",
        "ip,state\nBAD1,Ohio\nBAD2,Texas\n",
    ]);
}

#[test]
fn a_number_that_may_be_a_size_is_refused_until_the_user_chooses() {
    for (file, subnets) in [
        ("192.0.2.0,24\n198.51.100.64,26\n203.0.113.7,32\n", "192.0.2.0/24 198.51.100.64/26 203.0.113.7"),
        ("start\tcount\n192.0.2.0\t256\n198.51.100.0\t96\n", "192.0.2.0/24 198.51.100.0/26 198.51.100.64/27"),
        (
            "ip,hosts,status\n192.0.2.0,256,open\n198.51.100.0,14,review\n",
            "192.0.2.0/24 198.51.100.0/29 198.51.100.8/30 198.51.100.12/31",
        ),
        ("ip,size\n192.0.2.0,256\n203.0.113.7,\n", "192.0.2.0/24 203.0.113.7"),
        ("192.0.2.0 24\n2001:db8:: 48\n", "192.0.2.0/24 2001:db8::/48"),
    ] {
        assert_eq!(refusal(file).choices(), ["1/2", "1"], "{file}");
        assert_eq!(addresses(read_with(file.as_bytes(), Some("1/2")).unwrap().0), addresses(subnets.split(' ')));
        assert!(read_with(file.as_bytes(), Some("1")).unwrap().0.iter().all(|entry| !entry.contains('/')));
    }
    let commands = "deny 192.0.2.0 24\npermit 198.51.100.0 24\n";
    assert_eq!(refusal(commands).choices(), ["2/3", "2"]);
    assert_eq!(read_with(commands.as_bytes(), Some("2/3")).unwrap().0, ["192.0.2.0/24"]);
    assert_reads("- ip: 192.0.2.0\n  mask: 24\n", &["192.0.2.0/24"]);
    assert_block_both(&["BAD1,24\nBAD2,8\n", "BAD1\t1\nBAD2\t1\n"]);
}

#[test]
fn a_file_whose_addresses_are_mostly_on_unread_lines_is_refused() {
    let file = spelled_out(&format!("BAD1\nBAD2\n{}", "OURS@somewhere\n".repeat(10)));
    let refused = refusal(&file);
    assert!(matches!(refused, Refusal::MostlyUnread { line: 3, .. }), "{refused}");
    let (found, problems) = read_with(file.as_bytes(), Some(&refused.choices()[0])).unwrap();
    assert_eq!((found.len(), problems.len()), (2, 10));
    let refused = refusal(format!("2001:db8::1\n2001:db8::2\n{}", "2001:db8::3@somewhere\n".repeat(10)));
    assert!(matches!(refused, Refusal::MostlyUnread { line: 3, .. }), "{refused}");
}

#[test]
fn a_field_that_may_be_a_size_is_refused_until_the_user_chooses() {
    for (file, subnets) in [
        (r#"[{"ip": "192.0.2.0", "n": 256}, {"ip": "198.51.100.0", "n": 16}]"#, "192.0.2.0/24 198.51.100.0/28"),
        (r#"{"all": [{"ip": "192.0.2.0", "n": "24"}, {"ip": "2001:db8::", "n": "48"}]}"#, "192.0.2.0/24 2001:db8::/48"),
        ("<all><net ip='192.0.2.0' n='256'/><net ip='198.51.100.7' n='1'/></all>", "192.0.2.0/24 198.51.100.7"),
    ] {
        assert_eq!(refusal(file).choices(), ["ip/n", "ip"], "{file}");
        assert_eq!(addresses(read_with(file.as_bytes(), Some("ip/n")).unwrap().0), addresses(subnets.split(' ')));
        assert!(read_with(file.as_bytes(), Some("ip")).unwrap().0.iter().all(|entry| !entry.contains('/')));
    }
    assert_block_both(&[r#"[{"ip": "BAD1", "count": 24}, {"ip": "BAD2", "count": 8}]"#]);
    let slashed = spelled_out(r#"[{"IP/CIDR": "BAD1", "by": "OURS"}]"#);
    assert_eq!(read_with(slashed.as_bytes(), Some("IP/CIDR")).unwrap().0, [spelled_out("BAD1")]);
}

/// Each file is refused with a message that has its cause, and the first choice then takes all three addresses.
fn assert_refused_until_chosen(cases: &[(&str, &str)]) {
    assert_refused(cases);
    for file in cases.iter().map(|(case, _)| spelled_out(case)) {
        let (found, _) = read_with(file.as_bytes(), Some(&refusal(&file).choices()[0])).unwrap();
        assert_eq!(addresses(found), addresses(spelled_out("BAD1 BAD2 OURS").split(' ')), "{file}");
    }
}

#[test]
fn a_field_that_blocks_only_some_addresses_is_refused() {
    assert_refused_until_chosen(&[
        (
            r#"[{"ip": ["BAD1", "BAD2"], "outbound": "block"}, {"ip": ["OURS"], "outbound": "direct"}]"#,
            "(block, direct)",
        ),
        (
            r#"[{"ip": "BAD1", "x": "deny"}, {"ip": "BAD2", "x": "deny"}, {"ip": "OURS", "x": "allow"}]"#,
            "(allow, deny)",
        ),
        (r#"[{"ip": ["BAD1", "BAD2"], "tag": "blocked"}, {"ip": ["OURS"], "tag": "proxy"}]"#, "(blocked, proxy)"),
        (r#"[{"ip": ["BAD1", "BAD2"], "status": "blocked"}, {"ip": ["OURS"], "status": "ok"}]"#, "(blocked, ok)"),
        (r#"[{"ip": ["BAD1", "BAD2"], "group": "bots"}, {"ip": ["OURS"], "group": "whitelist"}]"#, "(bots, whitelist)"),
        ("ip,type\nBAD1,blocked\nBAD2,proxy\nOURS,proxy\n", "(blocked, proxy)"),
        ("ip,x\nBAD1,blocked\nBAD2,ok\nOURS,ok\n", "(blocked, ok)"),
    ]);
    assert_block_both(&[
        r#"[{"ip": "BAD1", "outbound": "block"}, {"ip": "BAD2", "outbound": "reject"}]"#,
        r#"[{"ip": "BAD1", "user": "block"}, {"ip": "BAD2", "user": "root"}]"#,
        "IP;Gesperrt\nBAD1;ja\nBAD2;ja\nOURS;nein\n",
        "ip;bloqué\nBAD1;oui\nBAD2;oui\nOURS;non\n",
    ]);
}

#[test]
fn rules_of_which_only_some_block_are_refused() {
    assert_refused_until_chosen(&[
        ("blackhole BAD1\nblackhole BAD2\nOURS via 192.0.2.254 dev eth0\n", "line 3"),
        ("route BAD1/32 blackhole;\nroute BAD2/32 blackhole;\nroute OURS/32 via 192.0.2.254;\n", "line 3"),
        ("ip route BAD1/32 Null0\nip route BAD2/32 Null0\nip route OURS/32 Tunnel1\n", "line 3"),
        (
            "set prefix-list mgmt OURS/32\nset prefix-list BLACKLIST-V4 BAD1/32\nset prefix-list blocked BAD2/32\n",
            "line 1",
        ),
    ]);
}

#[test]
fn a_heading_in_a_comment_that_sets_some_addresses_apart_is_refused() {
    assert_refused_until_chosen(&[
        ("## Servers\n- BAD1\n- BAD2\n\n## False positives\n- OURS\n", "line 5"),
        ("; blacklist\nBAD1\nBAD2\n; whitelist\nOURS\n", "line 4"),
        ("BAD1\nBAD2\n# Our resolvers (do not block)\nOURS\n", "line 3"),
        ("# Whitelist\n# ---------\nOURS\n# Blacklist\nBAD1\nBAD2\n", "line 1"),
    ]);
    assert_block_both(&[
        "# Whitelist\n# OURS\n# Scanners\nBAD1\nBAD2\n",
        "BAD1\n# Use is allowed under the MIT licence\nBAD2\n",
        "BAD1\n# Removed: OURS\nBAD2\n",
    ]);
}

#[test]
fn a_title_that_blocks_beside_one_that_says_nothing_needs_a_choice() {
    assert_advice_works(&[
        ("Blacklist:\nBAD1\nBAD2\nOffice:\nOURS\n", "Blacklist"),
        ("blocked:\n  - BAD1\n  - BAD2\nproxies:\n  - OURS\n", "blocked"),
        ("[block]\nFirst:\nBAD1\nBAD2\n[route]\nSecond:\nOURS\n", "block"),
        ("acl bad {\n BAD1;\n BAD2;\n};\nacl internal {\n OURS;\n};\n", "acl bad"),
    ]);
}

#[test]
fn the_rows_and_maps_of_json_are_checked_as_a_tables_columns_are() {
    assert_refused_until_chosen(&[
        (r#"{"BAD1": 1, "BAD2": 1, "OURS": 0}"#, "(0, 1)"),
        (r#"{"BAD1": "yes", "BAD2": "yes", "OURS": "no"}"#, "(no, yes)"),
        (r#"{"BAD1": "block", "BAD2": "block", "OURS": "direct"}"#, "(block, direct)"),
        (r#"{"BAD1": {"to": "block"}, "BAD2": {"to": "block"}, "OURS": {"to": "direct"}}"#, "(block, direct)"),
        (r#"[["BAD1", "block"], ["BAD2", "block"], ["OURS", "direct"]]"#, "(block, direct)"),
        (r#"[["BAD1", true], ["BAD2", true], ["OURS", false]]"#, "(false, true)"),
    ]);
    for file in [
        r#"{"192.0.2.0": 24, "198.51.100.0": 25}"#,
        r#"{"192.0.2.0": {"n": 256}, "198.51.100.0": {"n": 128}}"#,
        r#"[["192.0.2.0", 256], ["198.51.100.0", 128]]"#,
    ] {
        let chosen = refusal(file).choices().into_iter().map(|it| read_with(file.as_bytes(), Some(&it)).unwrap().0);
        assert_eq!(Vec::from_iter(chosen), [["192.0.2.0/24", "198.51.100.0/25"], ["192.0.2.0", "198.51.100.0"]]);
    }
    assert_block_both(&[
        r#"[["BAD1", "block"], ["OURS", "allow"], ["BAD2", "block"]]"#,
        r#"[["BAD1", 0], ["BAD2", 1], ["BAD2", 7]]"#,
    ]);
}

#[test]
fn a_count_may_be_written_in_groups_of_digits() {
    for file in ["start,count\n198.18.0.0,\"65,536\"\n192.0.2.0,256\n", "198.18.0.0;65.536\n192.0.2.0;256\n"] {
        assert_eq!(refusal(file).choices(), ["1/2", "1"], "{file}");
        assert_eq!(read_with(file.as_bytes(), Some("1/2")).unwrap().0, ["198.18.0.0/16", "192.0.2.0/24"]);
    }
}

#[test]
fn opposite_symbols_beside_the_addresses_are_refused() {
    assert_refused_until_chosen(&[
        ("+ BAD1\n+ BAD2\n- OURS\n", "(+, -)"),
        ("1c1,2\n< OURS\n---\n> BAD1\n> BAD2\n", "(>, <)"),
        ("- [x] BAD1\n- [x] BAD2\n- [ ] OURS\n", "([x], [ ])"),
        ("+,BAD1\n+,BAD2\n-,OURS\n", "(+, -)"),
        ("BAD1,yes\nBAD2,\nOURS,no\n", "(-, no, yes)"),
        ("BAD1,✓\nBAD2,✓\nOURS,✗\n", "(✓, ✗)"),
    ]);
    assert_block_both(&["- BAD1\n  * BAD2\n", "- [ ] BAD1\n- [ ] BAD2\n"]);
}

#[test]
fn a_second_table_is_refused_if_its_columns_would_be_read_differently() {
    assert_refused_until_chosen(&[
        ("ip,note\nBAD1,x\n\nip,action\nBAD2,drop\nOURS,log\n", "line 4"),
        ("ip,note\nBAD1,x\nip,expires\nBAD2,\nOURS,2020-01-01\n", "line 3"),
        ("ip;note\nBAD1;x\nBAD2;x\nstart;end\nOURS;192.0.2.99\n", "line 4"),
    ]);
    for file in [
        "ip,enabled\nBAD1,1\nip,enabled\nBAD2,1\nOURS,0\n",
        "ip,note\nBAD1,x\ncidr,type\nBAD2/32,x\n",
        "ip,note\nBAD1,x\nBanned IP\nBAD2,x\n",
        "type,value,action\nip,BAD1,block\nhost,evil,block\nip,BAD2,block\n",
    ] {
        assert_eq!(read_with(spelled_out(file).as_bytes(), None).unwrap().0.join(" "), spelled_out("BAD1 BAD2"));
    }
}

#[test]
fn a_column_counts_however_late_it_is_first_filled() {
    let late = |header: &str, row: &str, last: &str| spelled_out(&format!("{header}{}{last}", row.repeat(6000)));
    for (file, last) in [
        (late("ip,prefix\n", "BAD1,\n", "192.0.2.0,24\n"), "192.0.2.0/24"),
        (late("start_ip,end_ip\n", "BAD1,\n", "192.0.2.0,192.0.2.255\n"), "192.0.2.0/24"),
        (late("ip,subnet mask\n", "BAD1,\n", "192.0.2.0,255.255.255.0\n"), "192.0.2.0/24"),
        (late("ip,mask,note\n", "192.0.2.0,255.255.255.0,\n", "192.0.2.9,,single\n"), "192.0.2.9"),
        (late("ipv4,ipv6\n", "BAD1,\n", ",2001:db8::1\n"), "2001:db8::1"),
        (late("ip,expires\n", "BAD1,01/02/2030\n", "192.0.2.1,31/01/2030\n"), "192.0.2.1||2030-01-31T00:00:00Z"),
    ] {
        let (found, problems) = read_with(file.as_bytes(), None).unwrap();
        assert_eq!((found.len(), found[6000].as_str(), problems.len()), (6001, last, 0));
    }
    assert_refused(&[
        (&late("ip,other_ip\n", "BAD1,\n", "BAD2,OURS\n"), "unrelated addresses"),
        (&late("", "BAD1,scanner\n", "BAD2,block\nOURS,direct\n"), "(block, direct, scanner)"),
    ]);
}

#[test]
fn one_mistyped_row_does_not_shrink_the_other_subnets() {
    let table = |header: &str| format!("{header}\n198.51.100.7,24\n{}", "192.0.2.0,24\n".repeat(20));
    let json = format!(r#"[["198.51.100.7", 24]{}]"#, r#", ["192.0.2.0", 24]"#.repeat(20));
    for file in [table("network,len"), table("network,size"), json] {
        assert_eq!(refusal(&file).choices(), ["1/2", "1"]);
        let (found, problems) = read_with(file.as_bytes(), Some("1/2")).unwrap();
        assert_eq!((found, problems.len()), (vec!["192.0.2.0/24".to_owned(); 20], 1));
    }
    let counted = format!("{}203.0.113.16,16\n", "2001:db8::,48\n".repeat(20));
    assert_eq!(read_with(counted.as_bytes(), Some("1/2")).unwrap().0[20], "203.0.113.16/28");
    assert_reads("network,length,prefix\n203.0.113.0,,24\n", &["203.0.113.0/24"]);
}
