//! Undoing an import.

use crate::support::*;

async fn import(api: &Api, side: &str, reason: &str, days: i64, file: &str) -> String {
    let path = format!("{side}/import?reason={reason}&expires_at={}", api.now() + days * DAY);
    let result = api.admin.send("POST", &path, file.to_owned()).await.expect(200);
    format!("{side}/imports/{}", result["import_id"])
}

#[tokio::test]
async fn added_entries_go_and_changed_ones_return_but_later_edits_by_hand_stay() {
    for side in ["/manual-blocks", "/allowlist"] {
        let api = Api::start().await;
        for (host, seconds) in [(1, 1), (2, DAY), (3, DAY), (4, 9 * DAY)] {
            api.create(
                side,
                json!({ "ip": format!("192.0.2.{host}"), "reason": "old", "expires_at": api.now() + seconds }),
            )
            .await;
        }
        api.advance(MINUTE);
        let before = api.admin.read(side).await;
        let imported =
            import(&api, side, "bulk", 5, "192.0.2.1-192.0.2.1\n192.0.2.2\n192.0.2.3\n192.0.2.4\n192.0.2.5\n192.0.2.6")
                .await;
        assert_eq!(column(&api.admin.read(side).await, "reason"), ["bulk", "bulk", "old", "old", "old", "bulk"]);
        let edited = [3, 6].map(|id| format!("{side}/{id}"));
        let mut expected = items(&before).to_vec();
        expected[1] = api.admin.patch(&edited[0], json!({ "reason": "mine" })).await.expect(200);
        expected.insert(0, api.admin.patch(&edited[1], json!({ "expires_at": null })).await.expect(200));

        let other_side = if side == "/allowlist" { "/manual-blocks" } else { "/allowlist" };
        api.admin.delete(&imported.replace(side, other_side)).await.expect(404);
        api.admin.delete(&imported).await.expect(204);
        assert_eq!(items(&api.admin.read(side).await), expected);
        api.admin.delete(&imported).await.expect(409);
        let listed = api.consumer(PARANOID).await.list().await;
        assert_eq!(listed.len(), if side == "/allowlist" { 0 } else { 4 });
    }
}

#[tokio::test]
async fn imports_over_each_other_keep_their_history_and_can_be_undone_in_any_order() {
    let (api, side) = (Api::start().await, "/manual-blocks");
    let first = import(&api, side, "first", 1, "192.0.2.1").await;
    api.advance(2 * DAY);
    let second = import(&api, side, "second", 1, "192.0.2.1").await;
    let third = import(&api, side, "third", 5, "192.0.2.1").await;
    assert_eq!(column(&api.detail("192.0.2.1").await["history"], "reason"), ["second", "second", "first"]);
    for (undone, left) in [(second, 1), (first, 1), (third, 0)] {
        api.admin.delete(&undone).await.expect(204);
        assert_eq!(api.db.count("manual_blocks").await, left, "after {undone}");
    }
    api.advance(200 * DAY);
    api.job("cleanup-audit", json!({})).await.expect(202);
    assert_eq!(api.db.count("entries_before_import").await, 0);
}

#[tokio::test]
async fn the_dns_presets_are_off_until_asked_for() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    for (preset, ip, entries) in [("dns-resolvers", "8.8.8.8", 16), ("dns-roots", "2001:7fd::1", 26)] {
        api.block(ip).await;
        assert_eq!(consumer.list().await, [ip]);
        assert_eq!(
            api.admin.post(&format!("/allowlist/presets/{preset}"), json!({})).await.expect(200)["added"],
            entries
        );
        assert_eq!(consumer.list().await, [""; 0]);
    }
}
