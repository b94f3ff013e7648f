//! Importing and exporting blocks and allow entries.

mod list_files;
mod read_back;
mod undo;

use crate::support::*;

async fn import(api: &Api, query: &str, file: impl Into<Vec<u8>>) -> Reply {
    api.admin.send("POST", &format!("/manual-blocks/import?{query}"), file.into()).await
}

#[tokio::test]
async fn an_import_counts_what_it_did_and_names_each_bad_line() {
    let api = Api::start().await;
    let file = "# ours\n192.0.2.1\n192.0.2.1\n198.51.100.7/1/web\n10.0.0.0/8\n8.0.0.0/7\n203.0.113.0 - 203.0.113.2\n";
    let dry = import(&api, "dry_run=true", file).await.expect(200);
    assert_eq!(api.db.count("manual_blocks").await, 0);
    let mut result = import(&api, "reason=bulk", file).await.expect(200);
    assert!(result["import_id"].take().is_i64());
    assert_eq!(result, dry);
    assert_eq!([&result["added"], &result["existing"], &result["skipped"]], [3, 1, 2]);
    assert_eq!(column(&result["problems"], "line"), ["4", "6"]);
    assert!(text(&result["warnings"][0]).contains("10.0.0.0/8"));
    assert_eq!(import(&api, "", file).await.expect(200)["added"], 0);
    assert_eq!(import(&api, "force=true", file).await.expect(200)["added"], 2);
}

#[tokio::test]
async fn a_dry_run_says_how_the_file_was_read_and_what_it_covers() {
    let api = Api::start().await;
    let hosts: String = (1..=20).map(|host| format!("198.51.100.{host};block;caf~\n")).collect();
    let file = format!(
        "Source IP;action;reason\n{hosts}198.51.100.0/25;block;\n203.0.0.0/16;block;\n2001:db8::/32;block;\n\
         192.0.2.10;allow;\n"
    );
    let file: Vec<u8> = file.bytes().map(|byte| if byte == b'~' { 0xe9 } else { byte }).collect();
    let result = import(&api, "dry_run=true", file).await.expect(200);
    assert_eq!([&result["format"], &result["column"], &result["encoding"]], ["table", "Source IP", "windows-1252"]);
    assert_eq!([&result["added"], &result["left_out"], &result["ipv4_count"]], [23, 1, 128 + 65_536]);
    assert_eq!(result["ipv6_count"], (1u128 << 96).to_string());
    assert_eq!(result["widest"], json!(["203.0.0.0/16", "198.51.100.0/25", "2001:db8::/32"]));
    assert_eq!(result["warnings"], json!(["Left out as allowed: 192.0.2.10 (line 25)"]));
    let sample: Vec<String> = items(&result["sample"]).iter().map(text).collect();
    assert_eq!((sample.len(), &*sample[0], &*sample[9]), (10, "198.51.100.0/25", "2001:db8::/32"));
}

#[tokio::test]
async fn the_later_end_wins_in_a_file_and_over_an_existing_entry() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    let [past, hour, day] = [-1, HOUR, DAY].map(|seconds| api.now() + seconds);
    let first = format!(
        "ip,reason,expires_at\n192.0.2.1,a,{hour}\n192.0.2.1,b,{day}\n192.0.2.1,c,{hour}\n192.0.2.2,d,{hour}\n\
         192.0.2.3,e,{hour}\n192.0.2.4,f,\n192.0.2.4,g,{day}\n192.0.2.5,h,{past}\n"
    );
    let result = import(&api, "", first).await.expect(200);
    assert_eq!([&result["added"], &result["existing"], &result["left_out"]], [4, 3, 1]);
    assert_eq!(consumer.list().await.len(), 4);

    let second = format!("ip,expires_at\n192.0.2.1,{hour}\n192.0.2.2,{day}\n192.0.2.3,\n192.0.2.4,{hour}\n");
    let dry = import(&api, "dry_run=true", second.clone()).await.expect(200);
    assert_eq!([&dry["added"], &dry["existing"], &dry["extended"]], [0, 4, 2]);
    let mut done = import(&api, "", second).await.expect(200);
    done["import_id"].take();
    assert_eq!(done, dry);
    let expected = format!(
        "ip_or_cidr,reason,expires_at\r\n192.0.2.1,b,{day}\r\n192.0.2.2,d,{day}\r\n192.0.2.3,e,\r\n192.0.2.4,f,\r\n"
    );
    assert_eq!(api.admin.get("/manual-blocks/export").await.text(), expected);
    api.advance(HOUR);
    assert_eq!(consumer.list().await.len(), 4);
    api.advance(DAY);
    assert_eq!(consumer.list().await, ["192.0.2.3", "192.0.2.4"]);

    let result = import(&api, "", format!("ip,expires_at\n192.0.2.9,{day}\n")).await.expect(200);
    assert_eq!([&result["added"], &result["left_out"]], [0, 1]);
}

#[tokio::test]
async fn a_file_that_is_no_list_is_refused_with_the_cause() {
    let api = Api::start().await;
    let two_columns = "source,target\n192.0.2.9,198.51.100.1\n203.0.113.4,192.0.2.77\n";
    for (file, cause) in [("", "no entries"), ("<!doctype html><p>192.0.2.1</p>", "web page"), (two_columns, "column")]
    {
        import(&api, "", file).await.expect_invalid("file", cause);
    }
    assert_eq!(import(&api, "column=target", two_columns).await.expect(200)["added"], 2);
}

#[tokio::test]
async fn a_table_imports_alike_however_it_was_saved() {
    let table = "IP,Reason,expires_at\n192.0.2.1,\"Café, bar\",2031-01-01T00:00:00Z\n2001:db8::/48,Ünï,\n";
    let windows = table.replace('\n', "\r\n");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{windows}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let separated = |by: &str| windows.replace(", ", "\0").replace(',', by).replace('\0', ", ").into_bytes();
    for file in [
        table.into(),
        format!("\u{feff}{windows}").into(),
        table.replace('\n', "\r").into(),
        format!("Blocked by the night shift\n\n{table}\n\n").into(),
        format!("sep=,\r\n{windows}").into(),
        windows.chars().map(|c| c as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        separated(";"),
        separated("\t"),
        gzip(table.as_bytes()),
    ] {
        let api = Api::start().await;
        let shown = String::from_utf8_lossy(&file).into_owned();
        assert_eq!(import(&api, "", file).await.expect(200)["skipped"], 0, "{shown}");
        let expected =
            "ip_or_cidr,reason,expires_at\r\n192.0.2.1,\"Café, bar\",2031-01-01T00:00:00Z\r\n2001:db8::/48,Ünï,\r\n";
        assert_eq!(api.admin.get("/manual-blocks/export").await.text(), expected, "{shown}");
    }
}

#[tokio::test]
async fn an_export_imports_back_unchanged_and_a_formula_stays_text() {
    let reasons = ["=1+1", "'=quoted", "@a; b", "-2", "say \"hi\", #1", "see 198.51.100.99", "203.0.113.5", "🙂"];
    for collection in ["/manual-blocks", "/allowlist"] {
        let (from, to) = (Api::start().await, Api::start().await);
        for (index, reason) in reasons.iter().enumerate() {
            let expires_at = (index % 2 == 0).then(|| from.now() + DAY);
            let cidr = format!("{}.0.0.0/{}", 20 + 2 * index, 7 + index * 3);
            from.create(collection, json!({ "cidr": cidr, "reason": reason, "expires_at": expires_at, "force": true }))
                .await;
        }
        let exported = from.admin.get(&format!("{collection}/export")).await.text();
        assert!(exported.contains(",'=1+1,"), "{exported}");
        to.admin.send("POST", &format!("{collection}/import?force=true"), exported).await.expect(200);
        let (before, after) = (from.admin.read(collection).await, to.admin.read(collection).await);
        for field in ["ip_or_cidr", "reason", "expires_at"] {
            assert_eq!(column(&before, field), column(&after, field));
        }
    }
}
