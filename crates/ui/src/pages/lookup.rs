//! The standing of every address in a pasted text.

use std::collections::BTreeSet;

use data_encoding::HEXLOWER;
use irdb_core::Timestamp;
use sha2::{Digest, Sha256};

use super::{firewalls::Firewalls, prelude::*};
use crate::view::in_words;

const URL: &str = "/app/lookup";
/// A page with a longer address cannot be returned to after a form.
const LONGEST_QUERY: usize = 1800;

pub fn routes() -> Router<Shared> {
    Router::new().route("/", get(page).post(submit))
}

#[derive(Template)]
#[template(path = "addresses/lookup.html")]
struct LookupPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    found: Option<Lookup>,
    firewalls: Firewalls,
}

impl LookupPage<'_> {
    fn blocked(&self, found: &Lookup) -> u64 {
        found.items.iter().filter(|address| !address.listed_in.is_empty()).count() as u64
    }

    fn what_firewalls_need(&self) -> &'static str {
        let has_subnets = self.found.as_ref().is_some_and(|found| !found.subnets.is_empty());
        if has_subnets { "with their whole lists" } else { "with these addresses" }
    }
}

/// An address's verdicts under all the policies, told as one.
trait Summary {
    fn why(&self) -> String;

    /// When the longest of its listings began. `None` if that is older than the history.
    fn since(&self) -> Option<Timestamp>;

    fn past(&self) -> String;
}

impl Summary for AddressLookup {
    fn why(&self) -> String {
        let listing = || self.policies.iter().filter(|policy| policy.listed);
        if listing().next().is_none() && !self.allowed {
            return self
                .policies
                .iter()
                .find_map(|policy| policy.reason)
                .map_or("", |reason| reason.label())
                .to_owned();
        }
        let categories: BTreeSet<&String> = listing().flat_map(|policy| &policy.categories).collect();
        let reason = |policy: &PolicyLookup| {
            let cause = match policy.reason {
                Some(ListingReason::Scored) if !categories.is_empty() => format!("Score in {}", in_words(&categories)),
                other => other.map_or("Listed", |reason| reason.label()).to_owned(),
            };
            match policy.entry.filter(|entry| !entry.is_single()) {
                Some(subnet) => format!("{cause}, as part of {subnet}"),
                None => cause,
            }
        };
        Vec::from_iter(listing().map(reason).collect::<BTreeSet<_>>()).join("; ")
    }

    fn since(&self) -> Option<Timestamp> {
        self.policies.iter().filter(|policy| policy.listed).map(|policy| policy.listed_since).min().flatten()
    }

    fn past(&self) -> String {
        let listers = self.policies.iter().filter(|policy| policy.was_listed == Some(true));
        match in_words(listers.map(|policy| &policy.policy)) {
            names if !names.is_empty() => format!("Blocked by {names}"),
            _ if self.policies.iter().all(|policy| policy.was_listed.is_none()) => "Before the history".to_owned(),
            _ => "Not blocked".to_owned(),
        }
    }
}

async fn look_up(v: &Visit, form: &Form) -> ApiResult<Lookup> {
    let found: Lookup = v.api.post("/ips/lookup", &json!({"text": form.get("text"), "at": form.time("at")})).await?;
    if found.items.is_empty() && found.subnets.is_empty() {
        return Err(ApiError::field("text", "There is no address in this text, so nothing was looked up"));
    }
    Ok(found)
}

fn refuse(v: &Visit, form: &Form, error: ApiError) -> Reply {
    let form = form.refused(error)?.blame(&["body", ""], "text");
    show_form(&form, LookupPage { v, form: &form, found: None, firewalls: Firewalls(Vec::new()) })
}

/// Goes to a page that can be loaded again, and whose address holds no more of the text than its addresses.
fn go_to_result(v: &Visit, found: &Lookup, at: Option<String>) -> Reply {
    let addresses = found.items.iter().map(|address| address.ip.to_string());
    let text =
        addresses.chain(found.subnets.iter().map(|subnet| subnet.cidr.to_string())).collect::<Vec<_>>().join(" ");
    let mut query = Form::default();
    query.set("at", at.or_empty());
    query.set("text", &text);
    if query.encode(&["text"]).len() > LONGEST_QUERY {
        query.set("text", "");
        query.set("last", &mark_of(&text));
        v.session.state().lookup = text;
    }
    go_to(&format!("{URL}?{}", query.encode(&["text", "last", "at"])))
}

/// A session keeps only its last long lookup. This keeps an older tab from showing that one as its own.
fn mark_of(text: &str) -> String {
    HEXLOWER.encode(&Sha256::digest(text)[..8])
}

/// For what was typed into search. A single address has a page that says more.
pub async fn open(v: &Visit, text: &str) -> Reply {
    let mut form = Form::default();
    form.set("text", text);
    match look_up(v, &form).await {
        Ok(found) if found.items.len() == 1 && found.subnets.is_empty() => {
            go_to(&format!("/app/ips/{}", found.items[0].ip))
        }
        Ok(found) => go_to_result(v, &found, None),
        Err(error) => refuse(v, &form, error),
    }
}

async fn submit(v: Visit) -> Reply {
    match look_up(&v, &v.form).await {
        Ok(found) => go_to_result(&v, &found, v.form.time("at")),
        Err(error) => refuse(&v, &v.form, error),
    }
}

async fn page(v: Visit) -> Reply {
    let mut form = v.query.clone();
    if form.checked("last") {
        let text = v.session.state().lookup.clone();
        if form.get("last") != mark_of(&text) {
            return refuse(
                &v,
                &Form::default(),
                ApiError::field("text", "This long lookup is no longer kept. Paste it again"),
            );
        }
        form.set("text", &text);
    }
    if !form.checked("text") {
        return show(LookupPage { v: &v, form: &form, found: None, firewalls: Firewalls(Vec::new()) });
    }
    let found = match look_up(&v, &form).await {
        Ok(found) => found,
        Err(error) => return refuse(&v, &form, error),
    };
    let ips = Vec::from_iter(found.items.iter().map(|address| address.ip));
    let firewalls = match found.subnets.is_empty() {
        true => Firewalls::for_addresses(&v, &ips, found.as_of).await?,
        // The history is not traced for a subnet.
        false => Firewalls::for_whole_lists(&v).await?,
    };
    show(LookupPage { v: &v, form: &form, found: Some(found), firewalls })
}
