//! Files with something beside their addresses that the reader cannot account for.

use crate::support::*;

#[test]
fn a_status_that_varies_among_unknown_values_is_refused() {
    for (case, choice) in [
        ("ip,status\nBAD1,open\nBAD2,resolved\n", "1"),
        ("ip;Ticket status\nBAD1;active\nBAD2;wontfix\n", "1"),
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
        ("192.0.2.0 24\n2001:db8:: 48\n", "192.0.2.0/24 2001:db8::/48"),
    ] {
        assert_eq!(refusal(file).choices(), ["1/2", "1"], "{file}");
        assert_eq!(addresses(read_with(file.as_bytes(), Some("1/2")).unwrap().0), addresses(subnets.split(' ')));
        assert!(read_with(file.as_bytes(), Some("1")).unwrap().0.iter().all(|entry| !entry.contains('/')));
    }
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
