//! Feeds that are another IRDB.

use std::net::SocketAddr;

use crate::support::*;

struct Install {
    api: Api,
    consumer: Client,
    reporter: Client,
    url: String,
}

impl Install {
    async fn start() -> Self {
        let api = Api::start().await;
        let listener = tokio::net::TcpListener::bind(SocketAddr::from(([127, 0, 0, 1], 0))).await.unwrap();
        let url = format!("http://{}/api/v1/blocklist", listener.local_addr().unwrap());
        tokio::spawn(irdb_service::server::serve(listener, api.nobody.router(), std::future::pending()));
        Self { consumer: api.consumer(PARANOID).await, reporter: api.reporter(1.0).await, api, url }
    }

    async fn subscribe_to(&self, other: &Self) {
        let headers = json!({ "Authorization": format!("Bearer {}", other.api.consumer(PARANOID).await.token()) });
        let name = unique("partner");
        let id = self
            .api
            .create("/feeds", json!({ "name": name, "kind": "block", "url": other.url, "headers": headers }))
            .await;
        self.api.admin.patch("/policies/1", json!({ "feed_ids": Vec::from_iter(1..=id) })).await.expect(200);
    }

    async fn comes_to_list(&self, expected: &[&str]) {
        eventually(&format!("the list is {expected:?}"), async || self.consumer.list().await == expected).await;
    }

    async fn retract(&self, ip: &str) {
        self.api.admin.post("/retractions", json!({ "ip": ip, "reason": "r" })).await.expect(201);
    }
}

#[tokio::test]
async fn three_installs_in_a_ring_converge_after_a_retraction() {
    let ring = [Install::start().await, Install::start().await, Install::start().await];
    for (index, install) in ring.iter().enumerate() {
        install.subscribe_to(&ring[(index + 1) % 3]).await;
        install.subscribe_to(&ring[(index + 2) % 3]).await;
    }
    ring[0].reporter.report("45.1.1.1", "spam").await;
    for install in &ring {
        install.comes_to_list(&["45.1.1.1"]).await;
    }
    // This changes no list of its own, since a feed has the address already.
    ring[1].reporter.report("45.1.1.1", "spam").await;
    ring[0].retract("45.1.1.1").await;
    let feeds = async |install: &Install| column(&install.api.admin.read("/feeds").await, "entry_count");
    eventually("only the second install vouches for it", async || feeds(&ring[2]).await == ["0", "1"]).await;

    ring[1].retract("45.1.1.1").await;
    for install in &ring {
        install.comes_to_list(&[]).await;
        let feeds = install.api.admin.read("/feeds").await;
        assert_eq!([column(&feeds, "is_partner"), column(&feeds, "last_error")], [["true"; 2], ["null"; 2]]);
    }
}

#[tokio::test]
async fn a_partner_is_held_to_the_guards_and_the_allowlist_but_may_shrink() {
    let (near, far) = (Install::start().await, Install::start().await);
    far.api.block("10.1.0.0/16").await;
    far.api.block("45.1.1.0/31").await;
    far.api.create("/manual-blocks", json!({ "cidr": "46.0.0.0/7", "reason": "r", "force": true })).await;
    far.reporter.report_all(spam(0..32)).await;
    near.api.allow("45.1.1.0").await;
    near.subscribe_to(&far).await;
    eventually("the reports have crossed", async || near.consumer.list().await.len() == 33).await;
    far.retract(&format!("{}/26", host(0))).await;
    near.comes_to_list(&["45.1.1.1"]).await;

    let wide = Vec::from_iter((60..80).map(|first| format!("{first}.0.0.0/8"))).join("\n");
    far.api.admin.send("POST", "/manual-blocks/import", wide).await.expect(200);
    eventually("the growth is refused", async || {
        text(&near.api.admin.read("/feeds/1").await["last_error"]).contains("grew")
    })
    .await;
    assert_eq!(near.consumer.list().await, ["45.1.1.1"]);
}
