//! What reporters and consumers have in common: tokens, set-up guides, and being switched off.

pub mod guides;

use axum::Extension;
use guides::Guide;
use serde::de::IgnoredAny;
use serde_json::Value;
use url::{Host, Url};

use super::prelude::*;

pub struct Owner {
    pub kind: TokenKind,
    pub placeholder: &'static str,
    pub guides: &'static [Guide],
    pub fields: fn() -> Vec<Field>,
}

type ThisOwner = Extension<&'static Owner>;

pub fn routes(owner: &'static Owner) -> Router<Shared> {
    Router::new()
        .route("/{id}/token", post(create_token))
        .route("/{id}/activate", post(activate))
        .route("/{id}/deactivate", post(deactivate))
        .route("/{id}/delete", post(remove))
        .layer(Extension(owner))
}

impl Owner {
    fn path(&self, id: i64) -> String {
        format!("/{}s/{id}", self.kind)
    }

    fn url(&self, id: i64) -> String {
        format!("/app{}", self.path(id))
    }

    async fn issue_token(&self, v: &Visit, id: i64) -> ApiResult<()> {
        let token = v.api.post("/tokens", &json!({"kind": self.kind, format!("{}_id", self.kind): id})).await?;
        v.session.state().new_token = Some(token);
        Ok(())
    }

    /// Goes on to the owner's page, with a first token if the form asked for one.
    pub async fn saved(&self, v: &Visit, id: i64, name: &str) -> Reply {
        let reply = v.done(format!("Saved the {} {name}.", self.kind), &self.url(id));
        if v.form.checked("with_token") && self.issue_token(v, id).await.is_err() {
            v.notify(Tone::Bad, "Its token could not be created. Create one below.");
        }
        reply
    }
}

/// The part of an owner's page that is the same for both kinds.
pub struct Panel {
    pub kind: TokenKind,
    pub url: String,
    pub is_active: bool,
    pub tokens: Vec<Token>,
    /// A token that was made a moment ago. The guides then hold it, ready to paste.
    pub secret: Option<String>,
    pub placeholder: &'static str,
    pub guides: &'static [Guide],
    api_url: String,
}

impl Panel {
    pub async fn load(v: &Visit, owner: &Owner, id: i64, is_active: bool) -> ApiResult<Self> {
        let is_own = |token: &Token| token.kind == owner.kind && token.reporter_id.or(token.consumer_id) == Some(id);
        let tokens = v.api.all(&format!("/tokens?{}_id={id}", owner.kind)).await?;
        Ok(Self {
            kind: owner.kind,
            url: owner.url(id),
            is_active,
            tokens,
            secret: v.session.state().new_token.take_if(|token| is_own(token)).and_then(|token| token.raw_token),
            placeholder: owner.placeholder,
            guides: owner.guides,
            api_url: v.app.config.api_public_url.clone(),
        })
    }

    pub fn caution(&self) -> Option<&'static str> {
        caution(&self.api_url)
    }

    pub fn fill(&self, code: &str) -> String {
        code.replace("{basic_url}", &self.api_url.replacen("://", "://irdb:{token}@", 1))
            .replace("{url}", &self.api_url)
            .replace("{token}", self.secret.as_deref().unwrap_or(self.placeholder))
    }
}

/// What is wrong with the API's public URL, which every guide holds.
pub fn caution(api_url: &str) -> Option<&'static str> {
    let url = Url::parse(api_url).ok()?;
    let is_local = match url.host()? {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(ip) => ip.is_loopback(),
        Host::Ipv6(ip) => ip.is_loopback(),
    };
    if is_local {
        Some("These work only on the API's own machine. For others, set API_PUBLIC_URL to where they reach the API.")
    } else if url.scheme() == "http" {
        Some("API_PUBLIC_URL is not HTTPS, so the network can read the token and change the scripts that root runs.")
    } else {
        None
    }
}

async fn create_token(v: Visit, owner: ThisOwner, Id(id): Id) -> Reply {
    owner.issue_token(&v, id).await?;
    v.done("Created a token.", &owner.url(id))
}

async fn activate(v: Visit, owner: ThisOwner, Id(id): Id) -> Reply {
    let record: Versioned<Value> = v.api.record(&owner.path(id)).await?;
    if let Some(page) = v.ask_again_if_changed(&record, &(owner.fields)(), "Activate") {
        return Ok(page);
    }
    v.api.patch::<IgnoredAny>(&owner.path(id), record.etag(), &json!({"is_active": true})).await?;
    v.done(format!("Activated the {}.", owner.kind), &owner.url(id))
}

async fn deactivate(v: Visit, owner: ThisOwner, Id(id): Id) -> Reply {
    let record: Versioned<Value> = v.api.record(&owner.path(id)).await?;
    if let Some(page) = v.ask_again_if_changed(&record, &(owner.fields)(), "Deactivate") {
        return Ok(page);
    }
    v.api.delete(&owner.path(id), record.etag()).await?;
    v.done(format!("Deactivated the {}. Its tokens are refused.", owner.kind), &owner.url(id))
}

async fn remove(v: Visit, owner: ThisOwner, Id(id): Id) -> Reply {
    let record: Versioned<Value> = v.api.record(&owner.path(id)).await?;
    if let Some(page) = v.ask_again_if_changed(&record, &(owner.fields)(), "Delete") {
        return Ok(page);
    }
    v.api.delete(&format!("{}?hard=true", owner.path(id)), record.etag()).await?;
    v.done(format!("Deleted the {}.", owner.kind), &format!("/app/{}s", owner.kind))
}
