//! Each format's exact text, held to a golden file in `snapshots/`. `INSTA_UPDATE=always` renews them.

use std::io::Read;

use crate::support::*;

pub const FORMATS: [&str; 12] = [
    "text",
    "json",
    "ipset",
    "nftables",
    "nginx",
    "nginx-geo",
    "haproxy",
    "apache",
    "mikrotik",
    "postfix",
    "rbldnsd",
    "suricata",
];

#[tokio::test]
async fn each_format_matches_its_golden_file() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    let text_of = async |query: String| consumer.get(&format!("/blocklist?{query}")).await.text();
    let mut empty = Vec::new();
    for format in FORMATS {
        empty.push(text_of(format!("format={format}")).await);
    }
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    // No list holds the broadcast address, which nginx would refuse. HAProxy cannot take the last as it is.
    for entry in ["198.51.100.0/24", "2001:db8::1", "2001:db8:1::/48", "255.255.255.255", "::fffe:0:0/95"] {
        api.block(entry).await;
    }
    for (format, empty) in FORMATS.into_iter().zip(empty) {
        let whole = text_of(format!("format={format}")).await;
        let narrowed = text_of(format!("format={format}&family=4&set_name=bad&comment={}", format != "json")).await;
        insta::assert_snapshot!(format, format!("== whole\n{whole}== IPv4, named\n{narrowed}== empty\n{empty}== end"));
    }
    assert_eq!(text_of("format=suricata-categories".to_owned()).await, "1,irdb,Listed by IRDB\n");
}

#[tokio::test]
async fn a_long_list_has_its_announced_length_and_unpacks_to_its_plain_text_after_each_change() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    let hosts =
        (0..15_000).flat_map(|host| [format!("11.{}.{}.1", host / 256, host % 256), format!("2a00::{host:x}:1")]);
    api.admin.send("POST", "/manual-blocks/import", Vec::from_iter(hosts).join("\n")).await.expect(200);
    for newcomer in ["11.9.9.9", "11.9.9.77"] {
        api.block(newcomer).await;
        for format in FORMATS {
            let path = format!("/blocklist?format={format}");
            let (plain, packed) =
                (consumer.get(&path).await, consumer.header("accept-encoding", "gzip").get(&path).await);
            let mut unpacked = Vec::new();
            flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
            assert!(unpacked == plain.body && plain.text().contains(newcomer), "{format}");
            assert!(packed.body.len() < plain.body.len() / 2, "{format}");
            assert_eq!(plain.header("etag") == packed.header("etag"), format == "json");
            if format != "json" {
                assert_eq!(plain.header("content-length"), plain.body.len().to_string(), "{format}");
            }
            if !["json", "apache"].contains(&format) {
                assert_eq!(packed.header("content-length"), packed.body.len().to_string(), "{format}");
            }
        }
    }
    assert_eq!(items(&consumer.read("/blocklist?format=json").await).len(), 30_002);
    assert_eq!(consumer.list_with("format=apache").await.len(), 3 + 301);
}
