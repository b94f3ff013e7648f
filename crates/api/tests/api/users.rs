//! Signing in, and managing users.

use crate::support::*;

async fn sign_in(api: &Api, subject: &str, groups: &[&str]) -> Reply {
    let body = json!({ "subject": subject, "email": null, "display_name": "Test User", "groups": groups });
    api.service.post("/users/upsert-oidc", body).await
}

#[tokio::test]
async fn the_role_is_worked_out_anew_at_each_sign_in() {
    let api = Api::with(&[("OIDC_DEFAULT_ROLE", "viewer")]).await;
    for role in ["operator", "admin"] {
        api.create("/oidc-role-mappings", json!({ "group_id": format!("{role}s"), "role": role })).await;
    }
    for (groups, role) in
        [(&["operators", "admins"][..], "admin"), (&["operators"], "operator"), (&["ADMINS"], "viewer")]
    {
        let expected =
            json!({ "user_id": 2, "role": role, "email": null, "display_name": "Test User", "is_local": false });
        assert_eq!(sign_in(&api, "abc", groups).await.expect(200), expected);
        assert_eq!(api.service.read("/users/2").await, expected);
    }
    assert_eq!(sign_in(&api, "ABC", &[]).await.expect(200)["user_id"], 3);
    assert_eq!(sign_in(&api, "admin", &[]).await.expect(200)["is_local"], false);

    api.admin.patch("/users/2", json!({ "role_override": "operator" })).await.expect(200);
    assert_eq!(sign_in(&api, "abc", &["admins"]).await.expect(200)["role"], "operator");
    assert_eq!(api.admin.header("x-acting-user-id", "2").read("/me").await["source"], "oidc");
    api.admin.patch("/users/2", json!({ "is_active": false })).await.expect(200);
    sign_in(&api, "abc", &["admins"]).await.expect(403);
}

#[tokio::test]
async fn with_no_default_role_losing_the_group_ends_access() {
    let api = Api::with(&[("OIDC_DEFAULT_ROLE", "none")]).await;
    api.create("/oidc-role-mappings", json!({ "group_id": "staff", "role": "viewer" })).await;
    sign_in(&api, "stranger", &[]).await.expect(403);
    let id = sign_in(&api, "abc", &["staff"]).await.expect(200)["user_id"].to_string();
    sign_in(&api, "abc", &[]).await.expect(403);
    api.admin.header("x-acting-user-id", &id).get("/me").await.expect(403);
}

#[tokio::test]
async fn nobody_locks_out_themselves_or_the_local_admin_and_audit_entries_outlive_a_user() {
    let api = Api::start().await;
    let id =
        api.create("/users", json!({ "subject": "s", "display_name": "Second Admin", "role_override": "admin" })).await;
    let second = api.admin.header("x-acting-user-id", &id.to_string());
    for path in ["/users/1".to_owned(), format!("/users/{id}")] {
        second.patch(&path, json!({ "role_override": "viewer" })).await.expect(409);
        second.patch(&path, json!({ "is_active": false })).await.expect(409);
        second.delete(&path).await.expect(409);
    }
    second.post("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "test" })).await.expect(201);
    api.admin.delete(&format!("/users/{id}")).await.expect(204);
    assert_eq!(column(&api.admin.read("/audit-log?action=manual_block.created").await, "actor_name"), ["Second Admin"]);
}

#[tokio::test]
async fn by_default_only_a_single_entra_tenant_makes_a_stranger_a_viewer() {
    for (issuer, status) in [
        ("https://accounts.google.com", 403),
        ("https://login.microsoftonline.com/common/v2.0", 403),
        ("https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0", 403),
        ("", 403),
        ("https://login.microsoftonline.com/11111111-2222-3333-4444-555555555555/v2.0", 200),
    ] {
        let api = Api::with(&[("OIDC_ISSUER", issuer)]).await;
        assert_eq!(sign_in(&api, "stranger", &[]).await.status, status, "{issuer}");
    }
}
