//! Hosts that run the agent, and the join keys with which they are added.

use irdb_core::{DAY, Timestamp};

use super::{prelude::*, setup};

const FILTERS: [&str; 2] = ["q", "needs_attention"];
const ADDING: &str = "/app/hosts/new";

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/", get(index))
        .route("/new", get(async |v: Visit| adding(&v, None).await).post(create_key))
        .route("/keys/{id}/revoke", post(revoke_key))
        .route("/{id}/delete", post(remove))
}

trait Status {
    fn badge(&self) -> (Tone, &'static str);
}

impl Status for Host {
    fn badge(&self) -> (Tone, &'static str) {
        match self.heard_at {
            None => (Tone::Warn, "Never heard"),
            Some(at) if Timestamp::now() - at > HOST_SILENT_AFTER => (Tone::Bad, "Silent"),
            _ if !self.problems.is_empty() => (Tone::Warn, "Has a problem"),
            _ if self.is_watch_only => (Tone::Plain, "Watching only"),
            _ => (Tone::Good, "Protected"),
        }
    }
}

impl Status for JoinKey {
    fn badge(&self) -> (Tone, &'static str) {
        match self {
            _ if self.revoked_at.is_some() => (Tone::Plain, "Revoked"),
            _ if self.is_used_up() => (Tone::Plain, "Used up"),
            _ if self.expires_at.has_passed() => (Tone::Plain, "Expired"),
            _ => (Tone::Good, "Valid"),
        }
    }
}

#[derive(Template)]
#[template(path = "hosts/index.html")]
struct IndexPage<'a> {
    v: &'a Visit,
    listing: Listing<Host>,
    form: &'a Form,
}

async fn index(v: Visit) -> Reply {
    let (listing, form) = v.filtered("/hosts", &v.query.encode(&FILTERS)).await?;
    show_form(&form, IndexPage { v: &v, listing, form: &form })
}

async fn remove(v: Visit, Id(id): Id) -> Reply {
    v.api.delete(&format!("/hosts/{id}"), None).await?;
    v.done("Removed the host. Its tokens are refused, and its name is free.", &v.here)
}

#[derive(Template)]
#[template(path = "hosts/new.html")]
struct AddingPage<'a> {
    v: &'a Visit,
    policies: Vec<Policy>,
    listing: Listing<JoinKey>,
    /// The commands for a host, with the key that was made a moment ago.
    paste: Option<String>,
    form: &'a Form,
}

async fn adding(v: &Visit, sent: Option<Form>) -> Reply {
    let (listing, policies) = tokio::try_join!(v.listing("/join-keys", ""), v.api.all::<Policy>("/policies"))?;
    let usual = policies.iter().find(|policy| policy.name == "moderate").map(|policy| policy.id);
    let defaults = json!({"policy_id": usual, "max_uses": 1, "hourly_limit": 5000, "expires_in": 7 * DAY});
    let form = sent.unwrap_or_else(|| Form::of(&defaults));
    let paste = v.session.state().new_join_key.take().map(|key| {
        let url = &v.app.config.api_public_url;
        format!(
            "command -v irdb-agent >/dev/null || apt-get install --yes ./irdb-agent_*.deb\n\
             echo {key} | irdb-agent join --url '{url}' --key-file -"
        )
    });
    show_form(&form, AddingPage { v, policies, listing, paste, form: &form })
}

async fn create_key(v: Visit) -> Reply {
    let create = async {
        let body = json!({
            "name": v.form.get("name"),
            "policy_id": v.form.number("policy_id"),
            "max_uses": v.form.number("max_uses"),
            "hourly_limit": v.form.number("hourly_limit"),
            "expires_at": v.form.expiry()?,
        });
        v.api.post::<JoinKey>("/join-keys", &body).await
    };
    match create.await {
        Ok(JoinKey { name, key, .. }) => {
            v.session.state().new_join_key = key;
            v.done(format!("Created the join key {name}."), ADDING)
        }
        Err(error) => adding(&v, Some(v.form.refused(error)?)).await,
    }
}

async fn revoke_key(v: Visit, Id(id): Id) -> Reply {
    v.api.delete(&format!("/join-keys/{id}"), None).await?;
    v.done("Revoked the join key. The hosts that have joined with it stay.", ADDING)
}
