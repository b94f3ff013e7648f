//! Enrichment and downloads, with MaxMind's test databases.

use data_encoding::HEXLOWER;
use irdb_core::{IpSet, Network};
use sha2::{Digest, Sha256};

use crate::support::*;

const KINDS: [(&str, &str); 2] = [("Country", "country.mmdb"), ("ASN", "asn.mmdb")];

fn database(kind: &str) -> Vec<u8> {
    sample(&format!("geoip/GeoLite2-{kind}-Test.mmdb"))
}

fn records(kind: &str) -> Vec<(Network, Value)> {
    let all: Vec<serde_json::Map<String, Value>> =
        serde_json::from_slice(&sample(&format!("geoip/GeoLite2-{kind}-Test.json"))).unwrap();
    all.into_iter().flatten().map(|(cidr, record)| (cidr.parse().unwrap(), record)).collect()
}

fn archive(kind: &str) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, content) in
        [("LICENSE.txt".to_owned(), b"terms".to_vec()), (format!("GeoLite2-{kind}.mmdb"), database(kind))]
    {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        tar.append_data(&mut header, format!("GeoLite2-{kind}_20300114/{name}"), &content[..]).unwrap();
    }
    gzip(&tar.into_inner().unwrap())
}

fn download_path(kind: &str) -> String {
    format!("/geoip/databases/GeoLite2-{kind}/download?suffix=tar.gz")
}

fn checksum(archive: &[u8]) -> String {
    format!("{}  GeoLite2.tar.gz\n", HEXLOWER.encode(&Sha256::digest(archive)))
}

#[tokio::test]
async fn missing_files_stop_nothing() {
    let api = Api::start().await;
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    std::fs::write(api.db.path("asn.mmdb"), "not a database").unwrap();
    assert_eq!(api.job("enrich-pending", json!({})).await.expect(202)["items_processed"], 0);
    assert_eq!(api.admin.read("/geoip").await, json!({ "enabled": true, "source": null }));
}

#[tokio::test]
async fn a_file_that_serves_as_both_databases_is_never_downloaded_over() {
    let both = "/nowhere/both.mmdb";
    let api = Api::with(&[("GEOIP_PROVIDER", "dbip"), ("GEOIP_COUNTRY_DB", both), ("GEOIP_ASN_DB", both)]).await;
    assert!(text(&api.job("refresh-geoip", json!({})).await.expect(412)["error_message"]).contains("one file"));
}

#[tokio::test]
async fn files_that_are_gone_are_due_again_at_once() {
    let api = Api::with(&[("GEOIP_PROVIDER", "dbip")]).await;
    api.job("refresh-geoip", json!({})).await.expect(500);
    api.db.run("UPDATE job_runs SET status = 'success'").await;
    let tick = api.job("tick", json!({})).await.expect(202);
    assert!(column(&tick["jobs"], "job").contains(&"refresh-geoip".to_owned()));
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn enrichment_agrees_with_the_json_beside_the_test_databases() {
    let api = Api::start().await;
    let (countries, networks) = (records("Country"), records("ASN"));
    let mut ips: Vec<_> = countries.iter().chain(&networks).map(|(network, _)| network.last()).collect();
    ips.sort();
    ips.dedup();
    api.reporter(1.0).await.report_all(ips.iter().map(|ip| json!({ "ip": ip, "category": "spam" }))).await;
    // Each file is picked up while the service runs, and the second one's arrival has every address looked up again.
    for (kind, file) in KINDS {
        std::fs::write(api.db.path(file), database(kind)).unwrap();
        assert_eq!(api.job("enrich-pending", json!({})).await.expect(202)["items_processed"], ips.len());
    }
    assert_eq!(api.job("enrich-pending", json!({})).await.expect(202)["items_processed"], 0);

    let found = api.admin.walk("/ips?page_size=500").await;
    assert_eq!(items(&found).len(), ips.len());
    for item in items(&found) {
        let ip: Network = text(&item["ip"]).parse().unwrap();
        let record =
            |all: &[(Network, Value)]| all.iter().rfind(|it| it.0.contains(ip)).map_or(Value::Null, |it| it.1.clone());
        let (country, network) = (record(&countries), record(&networks));
        let expected = [
            &country["country"]["iso_code"],
            &network["autonomous_system_number"],
            &network["autonomous_system_organization"],
        ];
        assert_eq!([&item["country_code"], &item["asn"], &item["as_org"]], expected, "{ip}");
    }
    assert_eq!(api.detail("1.0.0.255").await["enrichment"]["asn"], 15169);
    let swedish = items(&found).iter().filter(|item| item["country_code"] == "SE").count();
    let dashboard = api.admin.read("/stats/dashboard").await;
    assert!(items(&dashboard["top_countries"]).contains(&json!({ "country_code": "SE", "addresses": swedish })));
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn a_maxmind_download_is_verified_and_each_failure_keeps_the_old_files() {
    let (maxmind, storage) = (Web::start().await, Web::start().await);
    let settings =
        [("GEOIP_DOWNLOAD_BASE_URL", &*maxmind.url), ("MAXMIND_ACCOUNT_ID", "42"), ("MAXMIND_LICENSE_KEY", "key")];
    let api = Api::with(&settings).await;
    let offer = |kind: &str, archive: &[u8]| {
        maxmind.redirect(&download_path(kind), &storage.serve(&format!("/{kind}"), archive));
        maxmind.serve(&format!("{}.sha256", download_path(kind)), checksum(archive));
    };
    offer("Country", &archive("Country"));
    KINDS.iter().for_each(|(_, file)| std::fs::write(api.db.path(file), "old").unwrap());
    let files = || KINDS.map(|(_, file)| std::fs::read(api.db.path(file)).unwrap());

    let (good, path) = (archive("ASN"), download_path("ASN"));
    let failures: [(&dyn Fn(), &str); 7] = [
        (&|| drop(maxmind.reply(&path, "401 Unauthorized", "", b"Invalid license key")), "licence key was refused"),
        (&|| drop(maxmind.reply(&path, "429 Too Many Requests", "", b"")), "limit is used up"),
        (&|| drop(maxmind.serve(&format!("{path}.sha256"), checksum(b"other"))), "checksum"),
        (&|| storage.cut_off("/ASN", &good), "cut off"),
        (&|| offer("ASN", &good[..good.len() / 2]), "damaged or cut off"),
        (&|| offer("ASN", &gzip(&[0; 1024])), "no readable database"),
        (&|| offer("ASN", &archive("Country")), "another kind"),
    ];
    for (spoil, cause) in failures {
        offer("ASN", &good);
        spoil();
        let reply = api.job("refresh-geoip", json!({})).await.expect(500);
        assert!(text(&reply["error_message"]).contains(cause), "{cause} is not in {reply}");
        assert_eq!(files(), [b"old"; 2]);
    }

    offer("ASN", &good);
    api.job("refresh-geoip", json!({})).await.expect(202);
    assert!(files() == [database("Country"), database("ASN")]);
    assert_eq!(api.admin.read("/geoip").await["source"], "maxmind");
    assert!(maxmind.requests().iter().all(|head| head.contains("Basic NDI6a2V5")));
    assert!(storage.requests().iter().all(|head| !head.contains("Basic")), "the key must not follow the redirect");
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn a_licence_key_alone_uses_the_older_url_and_stays_out_of_errors() {
    let web = Web::start().await;
    let api = Api::with(&[("GEOIP_DOWNLOAD_BASE_URL", &web.url), ("MAXMIND_LICENSE_KEY", "s3cret")]).await;
    assert!(!api.job("refresh-geoip", json!({})).await.expect(500).to_string().contains("s3cret"));
    for (kind, _) in KINDS {
        let path = format!("/app/geoip_download?edition_id=GeoLite2-{kind}&license_key=s3cret&suffix=tar.gz");
        web.serve(&path, archive(kind));
        web.serve(&format!("{path}.sha256"), checksum(&archive(kind)));
    }
    api.job("refresh-geoip", json!({})).await.expect(202);
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn db_ip_falls_back_one_month_and_its_free_files_are_then_kept_up_to_date() {
    for (type_name, requests) in [(b"DBIPLite", 8), (b"DBIPFull", 4)] {
        let web = Web::start().await;
        let api = Api::with(&[("GEOIP_DOWNLOAD_BASE_URL", &web.url)]).await;
        for (kind, _) in KINDS {
            // DB-IP's files have MaxMind's layout under another type name.
            let mut file = database(kind);
            let name = format!("GeoLite2-{kind}");
            let starts: Vec<usize> = (0..file.len()).filter(|at| file[*at..].starts_with(name.as_bytes())).collect();
            starts.into_iter().for_each(|at| file[at..at + 8].copy_from_slice(type_name));
            web.serve(&format!("/free/dbip-{}-lite-2029-12.mmdb.gz", kind.to_lowercase()), gzip(&file));
        }
        api.admin.post("/jobs/trigger/refresh-geoip", json!({ "provider": "dbip" })).await.expect(202);
        assert_eq!(api.admin.read("/geoip").await["source"], "dbip");
        api.advance(7 * DAY);
        api.job("tick", json!({})).await.expect(202);
        assert_eq!(web.requests().len(), requests);
    }
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn a_country_and_an_as_are_feeds_that_keep_their_content_when_the_files_go() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    let feed = |url: &str| json!({ "name": unique("feed"), "kind": "block", "url": url });
    api.admin.post("/feeds", feed("geoip:country/Sweden")).await.expect_invalid("url", "geoip:country/SE");
    let refresh = async |id: i64| {
        api.admin.post(&format!("/feeds/{id}/refresh"), json!({})).await.expect(200)["last_error"].take()
    };
    for ((kind, file), (url, field, value)) in KINDS.into_iter().zip([
        ("geoip:country/se", "/country/iso_code", json!("SE")),
        ("geoip:asn/1221", "/autonomous_system_number", json!(1221)),
    ]) {
        let id = api.create("/feeds", feed(url)).await;
        api.admin.patch("/policies/1", json!({ "feed_ids": [id] })).await.expect(200);
        assert!(text(&refresh(id).await).contains("there is no GeoIP"));
        std::fs::write(api.db.path(file), database(kind)).unwrap();
        assert_eq!(refresh(id).await, Value::Null);
        std::fs::remove_file(api.db.path(file)).unwrap();
        assert!(text(&refresh(id).await).contains("there is no GeoIP"));

        let listed: IpSet = consumer.list().await.iter().map(|entry| entry.parse::<Network>().unwrap()).collect();
        let (inside, outside): (Vec<_>, Vec<_>) =
            records(kind).into_iter().partition(|(_, it)| it.pointer(field) == Some(&value));
        assert!(!inside.is_empty() && inside.iter().all(|(network, _)| listed.covers(*network)), "{url}");
        assert!(outside.iter().all(|(network, _)| !listed.covers(*network)), "{url}");
    }
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn a_country_as_an_allow_feed_is_renewed_with_the_files() {
    let web = Web::start().await;
    let api = Api::with(&[("GEOIP_DOWNLOAD_BASE_URL", &web.url), ("GEOIP_PROVIDER", "dbip")]).await;
    let (consumer, swedish) = (api.consumer(PARANOID).await, "89.160.20.113");
    api.block(swedish).await;
    api.create("/feeds", json!({ "name": "home", "kind": "allow", "url": "geoip:country/SE" })).await;
    api.job("refresh-feeds", json!({})).await.expect(202);
    assert_eq!(consumer.list().await, [swedish]);

    for (kind, _) in KINDS {
        web.serve(&format!("/free/dbip-{}-lite-2030-01.mmdb.gz", kind.to_lowercase()), gzip(&database(kind)));
    }
    api.job("refresh-geoip", json!({})).await.expect(202);
    assert_eq!(consumer.list().await, [""; 0]);
}
