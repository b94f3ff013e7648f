//! Rows that may not be meant: an end of 0, and a victim that only a description names.

use crate::support::*;

/// Each case leaves our address out with a warning, whose advice then takes it with another.
#[track_caller]
fn assert_in_doubt(cause: &str, cases: &[&str]) {
    assert_block_both(cases);
    for case in cases.iter().map(|case| spelled_out(case)) {
        let warning = |column| {
            let (found, summary) = read_into(Side::Block, case.as_bytes(), column).unwrap();
            let is_about_it = |warning: &String| warning.contains(cause) && warning.contains(&spelled_out("OURS"));
            (found, summary.warnings.into_iter().find(is_about_it).expect(&case))
        };
        let (_, left_out) = warning(None);
        let (found, taken) = warning(Some(left_out.split_once("column=").expect(&case).1));
        assert_eq!(addresses(found), addresses(spelled_out("BAD1 BAD2 OURS").split(' ')), "{case}");
        assert!(taken.starts_with("Taken"), "{taken}");
    }
}

#[test]
fn a_block_that_ends_at_zero_may_be_none() {
    assert_in_doubt(
        "not blocked",
        &[
            r#"{"BAD1": {"unblock_time": 1893456000}, "OURS": {"unblock_time": 0}, "BAD2": {"unblock_time": null}}"#,
            r#"[{"ip": "BAD1"}, {"ip": "OURS", "blockedUntil": "0001-01-01T00:00:00Z"}, {"ip": "BAD2"}]"#,
            "- ip: BAD1\n- ip: OURS\n  until: 0\n- ip: BAD2\n",
            "hits,ip,banned_until\n90,BAD1,2030-01-01\n1,OURS,0\n80,BAD2,never\n",
            "start_ip,end_ip,ban_expires\nBAD1,BAD1,\nOURS,OURS,0000-00-00 00:00:00\nBAD2,BAD2,\n",
        ],
    );
    assert_refused(&[(r#"[{"ip": "OURS", "unban_at": 0}]"#, "for ever; to take such entries, pass column=ip")]);
}

#[test]
fn zero_is_never_for_the_end_of_an_entry_or_beside_a_ban() {
    assert_block_both(&[
        "ip,expires\nBAD1,0\nBAD2,2030-01-01\n",
        r#"[{"ip": "BAD1", "expires_at": 0}, {"ip": "BAD2", "valid_until": 0}]"#,
        "ip,banned,banned_until\nBAD1,1,0\nOURS,0,0\nBAD2,1,0\n",
        r#"[{"ip": "BAD1", "action": "ban", "until": 0}, {"ip": "BAD2"}]"#,
    ]);
}

#[test]
fn an_address_that_is_described_as_the_victim_is_left_out() {
    assert_in_doubt(
        "victim",
        &[
            "Kind,Value,Description\nNet,OURS,Endereço da vítima\nNet,BAD1,C2 server\nNet,BAD2,Loader\n",
            "ip;notes\nBAD1;\nOURS;Victim's workstation (Windows 11)\nBAD2;\n",
            "indicator,type\nBAD1,C2 IP\nOURS,Victim IP\nBAD2,C2 IP\n",
            "BAD1,scanner\nOURS,our mail server\nBAD2,scanner\n",
            "BAD1 C2\nOURS - infected victim host\nBAD2 C2\n",
            r#"[{"ip": "BAD1"}, {"ip": "OURS", "description": "Victim machine"}, {"ip": "BAD2"}]"#,
            r#"{"BAD1": "C2", "OURS": "victim", "BAD2": "C2"}"#,
        ],
    );
    assert_give(Side::Allow, &[("ip,note\nOURS,Our gateway\n", "OURS")]);
}

#[test]
fn a_description_that_only_mentions_a_victim_changes_nothing() {
    for note in [
        "Scanned the victim",
        "C2 contacted by victim host",
        "Victim IP sent data here",
        "Victim: mail server",
        "Victim (Example Ltd)",
        "Compromised host",
        "Attacked our server",
    ] {
        for file in ["ip,description\nBAD1,NOTE\n", "BAD1 NOTE\n", r#"[{"ip": "BAD1", "note": "NOTE"}]"#] {
            let file = spelled_out(&file.replace("NOTE", note));
            let (found, summary) = read_into(Side::Block, file.as_bytes(), None).unwrap();
            assert_eq!((found, summary.warnings), (vec![spelled_out("BAD1")], Vec::new()), "{file}");
        }
    }
    assert_block_both(&[
        "ip,username\nBAD1,victim\nBAD2,root\n",
        r#"{"description": "Victim host", "ips": ["BAD1", "BAD2"]}"#,
        r#"[{"src_ip": "BAD1", "dst_ip": "OURS", "note": "Victim host"}, {"src_ip": "BAD2", "dst_ip": "OURS"}]"#,
    ]);
}

#[test]
fn a_reason_that_names_a_victim_only_warns() {
    let (found, summary) = read_into(Side::Block, b"ip,reason\n192.0.2.1,Victim host\n", None).unwrap();
    assert_eq!(found, ["192.0.2.1|Victim host"]);
    assert_eq!(
        summary.warnings,
        ["Taken, though described as a victim or the owner's own machine: 192.0.2.1 (line 2)"]
    );
}
