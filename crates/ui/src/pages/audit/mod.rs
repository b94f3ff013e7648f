//! The audit log.

mod changes;
mod told;

pub use told::{Told, tell};

use super::prelude::*;

const FILTERS: [&str; 7] = ["actor_kind", "actor_id", "action", "target_type", "target_id", "from", "to"];
const TARGET_TYPES: [(&str, &str); 19] = [
    ("address", "Addresses"),
    ("allowlist", "Allowlist"),
    ("category", "Categories"),
    ("category_mapping", "Category mapping"),
    ("configuration", "Configuration"),
    ("consumer", "Consumers"),
    ("feed", "Feeds"),
    ("job", "Jobs"),
    ("manual_block", "Manual blocks"),
    ("policy", "Policies"),
    ("host", "Hosts"),
    ("join_key", "Join keys"),
    ("reporter", "Reporters"),
    ("retraction", "Retractions"),
    ("role_mapping", "Roles by group"),
    ("service_token", "Service token"),
    ("token", "Tokens"),
    ("user", "Users"),
    ("webhook", "Webhooks"),
];

pub fn routes() -> Router<Shared> {
    Router::new().route("/", get(page)).route("/export", get(export))
}

#[derive(Template)]
#[template(path = "audit/index.html")]
struct AuditPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    filters: String,
    listing: Listing<AuditEntry>,
    rows: Vec<Told>,
}

/// An id means something only with the kind that it came with. Kept for another kind, it would hide entries.
fn without_stray_ids(query: &Form) -> Form {
    let mut query = query.clone();
    for (id, kind) in [("actor_id", "actor_kind"), ("target_id", "target_type")] {
        if query.all(&format!("{id}_of")).any(|of| of != query.get(kind)) {
            query.set(id, "");
        }
    }
    query
}

async fn page(mut v: Visit) -> Reply {
    v.query = without_stray_ids(&v.query);
    let filters = v.query.in_utc().encode(&FILTERS);
    let (listing, form) = v.filtered("/audit-log", &filters).await?;
    let rows = tell(&v, &listing.items).await?;
    show_form(&form, AuditPage { v: &v, form: &form, filters, listing, rows })
}

async fn export(v: Visit) -> Reply {
    v.export(&format!("/audit-log/export?{}", v.query.in_utc().encode(&FILTERS)), "audit-log").await
}
