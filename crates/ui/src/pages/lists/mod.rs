//! Manual blocks and the allowlist, which differ only in their words.

mod bulk;
mod import;

use axum::Extension;
use irdb_core::{Family, Ip, Network};
use serde::de::IgnoredAny;

pub use import::upload;

use super::prelude::*;
use crate::view::duration;

pub struct List {
    pub api: &'static str,
    pub url: &'static str,
    pub title: &'static str,
    pub about: &'static str,
    pub verb: &'static str,
    pub past: &'static str,
    /// Its `target_type` in the audit log.
    audited_as: &'static str,
}

pub static BLOCKS: List = List {
    api: "/manual-blocks",
    url: "/app/subnets",
    title: "Manual blocks",
    about: "Addresses and subnets that are listed whatever their score, by each policy that includes manual blocks.",
    verb: "Block",
    past: "Blocked",
    audited_as: "manual_block",
};

pub static ALLOWLIST: List = List {
    api: "/allowlist",
    url: "/app/allowlist",
    title: "Allowlist",
    about: "Addresses and subnets that are never listed. This wins over scores, manual blocks and feeds.",
    verb: "Allow",
    past: "Allowed",
    audited_as: "allowlist",
};

const FILTERS: [&str; 3] = ["q", "kind", "policy_id"];

type ThisList = Extension<&'static List>;

pub fn routes(list: &'static List) -> Router<Shared> {
    Router::new()
        .route("/", get(async |v: Visit, list: ThisList| index(&v, &list, &Form::default()).await).post(create))
        .route("/export", get(export))
        .route("/import", get(import::page).post(import::submit))
        .route("/imports/{id}/undo", post(import::undo))
        .route("/bulk", post(bulk::submit))
        .route("/{id}", get(edit).post(update))
        .route("/{id}/delete", post(remove))
        .layer(Extension(list))
}

pub fn allowlist_routes() -> Router<Shared> {
    Router::new().route("/private", post(allow_private)).route("/dns", post(allow_dns))
}

impl List {
    fn is_allowlist(&self) -> bool {
        self.url == ALLOWLIST.url
    }

    pub fn added(&self, v: &Visit, entry: &ListEntry, target: &str) -> Reply {
        let (past, network, lasting) = (self.past, entry.ip_or_cidr, lasting(&v.form));
        let only = if entry.policy_ids.is_some() { ", only where you chose" } else { "" };
        saved(v, entry, format!("{past} {network} {lasting}{only}. Firewalls follow at their next pull."), target)
    }

    /// For a form whose reason is optional.
    pub fn reason(&self, v: &Visit) -> String {
        v.form.optional("reason").map_or_else(|| format!("{} by {}", self.past, v.user.display_name), Into::into)
    }

    fn undo_url(&self, import: &ImportResult) -> Option<String> {
        import.import_id.map(|id| format!("{}/imports/{id}/undo", self.url))
    }
}

/// `for good`, `for 1 day, until 31 Jan 2030, 12:00 UTC`
fn lasting(form: &Form) -> String {
    let end = form.expiry().ok().flatten().and_then(|end| end.parse::<irdb_core::Timestamp>().ok());
    match (end, form.get("expires_in").parse()) {
        (None, _) => "for good".to_owned(),
        (Some(end), Ok(seconds)) => format!("for {}, until {}", duration(seconds), end.exact().text),
        (Some(end), Err(_)) => format!("until {}", end.exact().text),
    }
}

/// What to ask before adding a subnet that is large, or that looks like one address with a mistyped prefix length.
fn question_about(typed: &str, verb: &str) -> Option<String> {
    // The API refuses the very widest until they are forced, which is question enough.
    let network = typed.parse::<Network>().ok().filter(|network| !network.is_very_wide())?;
    let address = typed.split('/').next()?.parse::<Ip>().ok()?;
    let (large, usual) = if network.family() == Family::V4 { (16, 24) } else { (32, 64) };
    let looks_mistyped = address != network.first() && network.prefix() < usual;
    if network.prefix() > large && !looks_mistyped {
        return None;
    }
    let size = match network.family() {
        Family::V4 => format!("{} addresses", (1u64 << (32 - network.prefix())).grouped()),
        Family::V6 => format!("{} /64 networks", (1u64 << (64 - network.prefix())).grouped()),
    };
    let (first, last) = (network.first(), network.last());
    let hint = if looks_mistyped { format!(" For {address} alone, leave out the prefix length.") } else { "".into() };
    Some(format!("{verb} all of {network}? That is {size}, from {first} to {last}.{hint}"))
}

fn saved(v: &Visit, entry: &ListEntry, notice: String, target: &str) -> Reply {
    let reply = v.done(notice, target);
    entry.warnings.iter().for_each(|warning| v.notify(Tone::Warn, crate::view::sentence(warning)));
    reply
}

#[derive(Template)]
#[template(path = "lists/index.html")]
struct IndexPage<'a> {
    v: &'a Visit,
    list: &'a List,
    form: &'a Form,
    filter: &'a Form,
    listing: Listing<ListEntry>,
    policies: Vec<Policy>,
}

impl IndexPage<'_> {
    /// The box that overrides the width guard appears only once the guard has refused.
    fn needs_force(&self) -> bool {
        self.v.is_admin() && self.form.get("address").parse().is_ok_and(Network::is_very_wide)
    }
}

async fn index(v: &Visit, list: &List, form: &Form) -> Reply {
    let (listing, filter) = v.filtered(list.api, &v.query.encode(&FILTERS)).await?;
    show_form(form, IndexPage { v, list, form, filter: &filter, listing, policies: v.api.all("/policies").await? })
}

async fn create(v: Visit, list: ThisList) -> Reply {
    let form = &v.form;
    if let Some(question) = question_about(form.get("address"), list.verb).filter(|_| !form.checked("confirmed")) {
        return Ok(v.ask(&question));
    }
    let field = if form.get("address").contains('/') { "cidr" } else { "ip" };
    let create = async {
        let body = json!({
            field: form.get("address"),
            "reason": form.get("reason"),
            "expires_at": form.expiry()?,
            "policy_ids": exceptions::chosen(form),
            "force": form.checked("force"),
        });
        v.api.post(list.api, &body).await
    };
    match create.await {
        Ok(entry) => list.added(&v, &entry, list.url),
        Err(error) => index(&v, &list, &form.refused(error)?.blame(&["ip", "cidr", "force"], "address")).await,
    }
}

#[derive(Template)]
#[template(path = "lists/edit.html")]
struct EditPage<'a> {
    v: &'a Visit,
    list: &'a List,
    entry: Versioned<ListEntry>,
    policies: Vec<Policy>,
    form: &'a Form,
}

fn fields(policies: &[Policy]) -> Vec<Field> {
    let own = [
        Field::text("ip_or_cidr", "Address or subnet").without_input(),
        Field::text("reason", "Reason"),
        Field::expiry(),
    ];
    own.into_iter().chain(exceptions::fields(policies)).collect()
}

async fn edit(v: Visit, list: ThisList, Id(id): Id) -> Reply {
    v.require(Role::Operator)?;
    let entry = v.api.record(&format!("{}/{id}", list.api)).await?;
    show(EditPage {
        v: &v,
        list: &list,
        form: &Form::opened_on(&entry),
        entry,
        policies: v.api.all("/policies").await?,
    })
}

async fn update(v: Visit, list: ThisList, Id(id): Id) -> Reply {
    let path = format!("{}/{id}", list.api);
    let entry: ListEntry = v.api.get(&path).await?;
    let update = async {
        let mut body = json!({"reason": v.form.get("reason"), "policy_ids": exceptions::chosen(&v.form)});
        // The input has no seconds and may hold a past date, so an expiry that was left alone is not sent back.
        if v.form.expiry()? != Form::of(&entry).expiry()? {
            body["expires_at"] = json!(v.form.expiry()?);
        }
        v.api.patch::<ListEntry>(&path, v.form.etag(), &body).await
    };
    match update.await {
        Ok(entry) => saved(&v, &entry, format!("Saved {}.", entry.ip_or_cidr), list.url),
        Err(error) => {
            let sent = v.form.refused(error)?;
            let (entry, policies) = tokio::try_join!(v.api.record(&path), v.api.all("/policies"))?;
            let form = sent.brought_up_to(&entry, &fields(&policies));
            show_form(&form, EditPage { v: &v, list: &list, entry, policies, form: &form })
        }
    }
}

async fn remove(v: Visit, list: ThisList, Id(id): Id) -> Reply {
    let path = format!("{}/{id}", list.api);
    let entry: Versioned<ListEntry> = v.api.record(&path).await?;
    if let Some(page) = v.ask_again_if_changed(&entry, &fields(&v.api.all("/policies").await?), "Remove") {
        return Ok(page);
    }
    v.api.delete(&path, entry.etag()).await?;
    v.done(format!("Removed {} from the {}.", entry.ip_or_cidr, list.title.to_lowercase()), &v.here)
}

async fn export(v: Visit, list: ThisList) -> Reply {
    v.export(&format!("{}/export?{}", list.api, v.query.encode(&FILTERS)), list.api.trim_start_matches('/')).await
}

async fn allow_private(v: Visit) -> Reply {
    v.api.post::<IgnoredAny>("/allowlist/presets/private", &json!({})).await?;
    v.done("All private and special-purpose ranges are allowed.", ALLOWLIST.url)
}

async fn allow_dns(v: Visit) -> Reply {
    for preset in ["dns-resolvers", "dns-roots"] {
        v.api.post::<IgnoredAny>(&format!("/allowlist/presets/{preset}"), &json!({})).await?;
    }
    v.done("The big public DNS resolvers and the root servers are allowed.", ALLOWLIST.url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_or_mistyped_subnet_is_asked_about() {
        for typed in ["48.1.1.1/8", "48.1.0.0/16", "48.1.1.1/23", "2001:db8::/32", "2001:db8::1/48"] {
            assert!(question_about(typed, "Block").is_some(), "{typed}");
        }
        for typed in ["48.1.1.1", "48.1.1.1/24", "48.1.0.0/17", "2001:db8::/48", "2001:db8::1/64", "2000::/8", "a/8"] {
            assert_eq!(question_about(typed, "Block"), None, "{typed}");
        }
    }
}
