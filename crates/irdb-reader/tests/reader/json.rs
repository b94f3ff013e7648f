//! JSON and JSON Lines of no known dialect.

use crate::support::*;

#[test]
fn addresses_are_found_at_any_depth() {
    assert_block_both(&[
        r#"["BAD1", "BAD2"]"#,
        r#"{"date": "2030-01-01", "at": "10:00:00", "a": [{"b": ["BAD1\/32", "BAD2"]}, 7, null]}"#,
        r#"{"BAD1": {"count": 3}, "BAD2": {"count": 1}}"#,
        r#"{"BAD1": "scanner", "BAD2": "spam"}"#,
        r#"{"meta": {"generatedAt": "2026-01-01"}, "data": [{"ipAddress": "BAD1"}, {"ipAddress": "BAD2"}]}"#,
        r#"{"ips": ["BAD1"], "cidrs": ["BAD2/32"]}"#,
        r#"[["BAD1", 12], ["BAD2", 3]]"#,
        r#"{"addresses": "BAD1, BAD2"}"#,
        "{\"cidr\":\"BAD1\"}\n{\"cidr\":\"BAD2\"}\n{\"type\":\"metadata\"}\n",
    ]);
    assert_reads(r#"{"r": {"start_ip": "198.51.100.0", "end_ip": "198.51.100.3"}}"#, &["198.51.100.0/30"]);
    assert_reads(r#"{"v4": ["192.0.2.1"], "v6": ["2001:db8::1"]}"#, &["192.0.2.1", "2001:db8::1"]);
}

#[test]
fn a_log_gives_its_sources_and_not_the_machines_of_its_owner() {
    let records = [
        r#"{"src_ip": "WHO", "dest_ip": "OURS", "event_type": "alert"}"#,
        r#"{"id.orig_h": "WHO", "id.resp_h": "OURS"}"#,
        r#"{"source": {"ip": "WHO"}, "destination": {"ip": "OURS"}, "host": {"ip": ["192.0.2.11"]}}"#,
        r#"{"remote_addr": "WHO", "server_addr": "OURS"}"#,
        r#"{"remote_host": "WHO", "local_host": "OURS"}"#,
        r#"{"ClientAddr": "WHO:5123", "ServiceAddr": "OURS:80"}"#,
        r#"{"srcip": "WHO", "dstip": "OURS"}"#,
        r#"{"attackerIP": "WHO", "victimIP": "OURS"}"#,
        r#"{"ip": "WHO", "sensor": "OURS"}"#,
        r#"{"ip": "WHO", "reported_by": "OURS"}"#,
        r#"{"src_ip": "WHO", "message": "New connection: WHO:4 (OURS:22)", "input": "OURS"}"#,
        r#"{"src_ip": "WHO", "username": "OURS", "password": "192.0.2.11"}"#,
    ];
    for record in records {
        let [first, second] = ["BAD1", "BAD2"].map(|address| record.replace("WHO", address));
        assert_block_both(&[&format!("{first}\n{second}\n"), &format!("[\n{first},\n{second}\n]")]);
    }
}

#[test]
fn what_is_allowed_or_over_is_left_out() {
    assert_block_both(&[
        r#"{"blocklist": ["BAD1", "BAD2"], "allowlist": ["OURS"]}"#,
        r#"{"whitelist": [{"ip": "OURS"}], "blacklist": [{"ip": "BAD1"}, {"ip": "BAD2"}]}"#,
        r#"{"added": ["BAD1", "BAD2"], "removed": ["OURS"]}"#,
        r#"{"add": ["BAD1", "BAD2"], "remove": ["OURS"]}"#,
        r#"{"ips": ["BAD1", "BAD2"], "exclude": ["OURS"]}"#,
        r#"{"BAD1": "block", "OURS": "allow", "BAD2": "block"}"#,
        r#"{"BAD1": true, "OURS": false, "BAD2": true}"#,
        r#"{"BAD1": {"unblock_time": 1893456000}, "OURS": {"unblock_time": 1577836800}, "BAD2": {}}"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "enabled": false}, {"ip": "BAD2", "enabled": true}]"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "isWhitelisted": true}, {"ip": "BAD2", "isWhitelisted": null}]"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "status": "expired"}, {"ip": "BAD2", "status": "active"}]"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "tags": ["office", "whitelist"]}, {"ip": "BAD2", "tags": ["ssh"]}]"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "meta": {"expires": "2020-01-01"}}, {"ip": "BAD2"}]"#,
        r#"[{"ip": "BAD1"}, {"ip": "OURS", "expiresAt": 1577836800000}, {"ip": "BAD2", "expiresAt": null}]"#,
        r#"[{"action": "deny", "sources": ["BAD1", "BAD2"]}, {"action": "allow", "sources": ["OURS"]}]"#,
        r#"[{"Action": {"Block": {}}, "ips": ["BAD1", "BAD2"]}, {"Action": {"Allow": {}}, "ips": ["OURS"]}]"#,
        r#"{"result": [{"mode": "block", "configuration": {"target": "ip", "value": "BAD1"}},
            {"mode": "whitelist", "configuration": {"target": "ip", "value": "OURS"}},
            {"mode": "block", "configuration": {"target": "ip", "value": "BAD2"}}], "success": true, "errors": []}"#,
    ]);
    assert_give(Side::Block, &[(r#"{"cidr": "203.0.113.0/30", "except": ["203.0.113.0/31"]}"#, "203.0.113.2/31")]);
    assert_give(Side::Allow, &[(r#"{"deny": ["BAD1"], "allow": ["OURS"]}"#, "OURS")]);
}

#[test]
fn json_is_known_under_a_title_and_as_python_prints_it() {
    let json = "[\n {\"ip\": \"BAD1\"},\n {\"ip\": \"BAD2\"},\n {\n  \"ip\": \"OURS\",\n  \"active\": false\n }\n]";
    assert_block_both(&[
        &format!("// exported today\n{json}\n"),
        &format!("```json\n{json}\n```\n"),
        &format!("$ cat bans.json\n{json}\n"),
        "[{'ip': 'BAD1', 'active': True}, {'ip': 'OURS', 'active': False}, {'ip': 'BAD2', 'active': None}]",
    ]);
}

#[test]
fn a_providers_network_beside_an_address_is_never_taken_in_silence() {
    assert_advice_works(&[
        (r#"[{"ip": "BAD1", "network": "203.0.112.0/21"}, {"ip": "BAD2", "network": "198.51.0.0/16"}]"#, "ip"),
        (r#"[{"ip": "BAD1", "asn": {"route": "203.0.112.0/21"}}, {"ip": "BAD2"}]"#, "ip"),
    ]);
}

#[test]
fn fields_of_unknown_meaning_need_a_choice() {
    assert_advice_works(&[
        (r#"{"north": ["BAD1", "BAD2"], "south": ["OURS"]}"#, "north"),
        (r#"[{"a": "BAD1", "b": "OURS"}, {"a": "BAD2", "b": "OURS"}]"#, "a"),
        (r#"[{"x": {"ip": "BAD1"}, "y": {"ip": "OURS"}}, {"x": {"ip": "BAD2"}, "y": {"ip": "OURS"}}]"#, ".x.ip"),
        (r#"[{"src": "OURS", "dst": "BAD1"}, {"src": "OURS", "dst": "BAD2"}]"#, "dst"),
        (r#"[{"src": "BAD1", "dst": "OURS"}, {"src": "BAD2", "dst": "BAD1"}]"#, "src"),
    ]);
    let ends = br#"[{"from": "192.0.2.255", "to": "192.2.0.0"}]"#;
    assert!(refusal(ends).to_string().contains("column=from-to"));
    assert_eq!(read_with(ends, Some("from-to")).unwrap().0.last().unwrap(), "192.2.0.0");
    assert!(matches!(read_with(br#"{"a": ["192.0.2.1"]}"#, Some("b")), Err(Refusal::NoSuchChoice { .. })));
}

#[test]
fn a_broken_line_is_skipped_and_named_but_a_broken_document_is_refused() {
    for (text, bad_line) in [
        ("{\"ip\": \"BAD1\"}\n{\"ip\": \"OURS\", \"por\n{\"ip\": \"BAD2\"}\n", 2),
        ("{\"ip\": \"BAD1\"}\n{\"ip\": \"BAD2\"}\n{\"ip\": \"192.0", 3),
        ("{\"ip\": \"BAD1\"}\n{\"ip\": \"192.0\n{\"url\": \"http://a\", \"ip\": \"BAD2\"}\n", 2),
        ("{\"ip\": \"BAD1\",}\n{\"ip\": \"BAD2\"}\n{}\n{\"a\": 1}\n{\"a\": 1}\n{\"ip\": \"192.0", 6),
        ("/*\"}\n{\"ip\": \"BAD1\"}\n{\"ip\": \"BAD2\"}\n", 1),
        ("p\": \"OURS\"}\n{\"ip\": \"BAD1\"}\n{\"ip\": \"BAD2\"}\n", 1),
        ("{\n{\"ip\": \"BAD1\"}\n{\"ip\": \"BAD2\"}\n", 1),
        ("[\"BAD1\",\n\"192.0.2.300\", \"BAD2\"]", 2),
    ] {
        let (found, problems) = read_with(spelled_out(text).as_bytes(), None).unwrap();
        assert_eq!(found.join(" "), spelled_out("BAD1 BAD2"), "{text}");
        assert_eq!(problems.iter().map(|problem| problem.line).collect::<Vec<_>>(), [bad_line], "{text}");
    }
    assert_eq!(refusal("[\n{\"a\": \"192.0.2.1\"},\n{\"a\": \"192.0.2.2\"}"), Refusal::BrokenJson(3));
    assert!(matches!(refusal("[".repeat(500) + &"]".repeat(500)), Refusal::BrokenJson(_)));
}
