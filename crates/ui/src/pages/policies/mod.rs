//! Policies: which scores, blocks and feeds make a list.

mod backtest;
mod list;

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use self::backtest::Comparison;
use super::prelude::*;

const URL: &str = "/app/policies";
/// Starts the name of a threshold's input, which ends with its category's slug.
const THRESHOLD: &str = "thresholds.";

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/", get(index).post(submit))
        .route("/new", get(edit))
        .route("/{id}", get(edit).post(submit))
        .route("/{id}/backtest", post(async |v: Visit, Id(id): Id| editor(&v, Some(id), Some(v.form.clone())).await))
        .route("/{id}/entries", get(list::entries))
        .route("/{id}/changes", get(list::changes))
        .route("/{id}/copy", post(copy))
        .route("/{id}/delete", post(remove))
}

#[derive(Template)]
#[template(path = "policies/index.html")]
struct IndexPage<'a> {
    v: &'a Visit,
    listing: Listing<Policy>,
    categories: Vec<Category>,
}

async fn index(v: Visit) -> Reply {
    let (listing, categories) = tokio::try_join!(v.listing("/policies", ""), v.api.all("/categories"))?;
    show(IndexPage { v: &v, listing, categories })
}

#[derive(Template)]
#[template(path = "policies/edit.html")]
struct EditPage<'a> {
    v: &'a Visit,
    policy: Option<Versioned<Policy>>,
    form: &'a Form,
    categories: Vec<Category>,
    feeds: Vec<Feed>,
    current: Option<Preview>,
    draft: Option<DraftPreview>,
    comparison: Option<Comparison>,
    removable: Option<Removable>,
}

impl EditPage<'_> {
    fn threshold_field(&self, category: &Category) -> String {
        format!("{THRESHOLD}{}", category.slug)
    }
}

/// What a policy's form offers to include.
struct Choices {
    categories: Vec<Category>,
    feeds: Vec<Feed>,
}

impl Choices {
    async fn load(v: &Visit) -> ApiResult<Self> {
        let categories = v.api.all("/categories").await?;
        let mut feeds: Vec<Feed> = if v.is_admin() { v.api.all("/feeds").await? } else { Vec::new() };
        feeds.retain(|feed| feed.kind == FeedKind::Block);
        Ok(Self { categories, feeds })
    }

    /// Each threshold and each feed is a field of its own, so that two people can change different ones. Those that
    /// the policy had when `sent` was opened count even if their category or feed is no longer on offer.
    fn fields(&self, sent: &Form) -> Vec<Field> {
        let opened = sent.as_opened();
        let mut fields = vec![Field::text("name", "Name"), Field::text("description", "Description")];

        let threshold = |slug: &str| Field::text(&format!("{THRESHOLD}{slug}"), &format!("Threshold for {slug}"));
        let slugs: BTreeSet<&str> = self.categories.iter().map(|category| category.slug.as_str()).collect();
        let opened_slugs = opened.fields.iter().filter_map(|(name, _)| name.strip_prefix(THRESHOLD));
        fields.extend(slugs.iter().map(|slug| threshold(slug)));
        fields.extend(opened_slugs.filter(|slug| !slugs.contains(slug)).map(|slug| threshold(slug).without_input()));

        fields.push(Field::text("min_reporters", "Reporters that must agree"));
        fields.push(Field::text("agreement_days", "Within days"));
        fields.push(Field::text("ipv6_prefix_length", "IPv6 prefix length"));
        fields.push(Field::text("subnet_min_addresses", "Addresses that list their /24"));
        fields.push(Field::text("max_listed_days", "Days after the last report"));
        fields.push(Field::checkbox("honour_bans", "Bans that reporters ask for"));
        fields.push(Field::checkbox("include_manual_blocks", "Manual blocks"));
        fields.push(Field::checkbox("list_private", "Private addresses, by score"));
        fields.push(Field::checkbox("list_public_services", "Public DNS and Cloudflare, by score"));

        let ids: BTreeSet<String> = self.feeds.iter().map(|feed| feed.id.to_string()).collect();
        let offered = |feed: &Feed| Field::one_of_many("feed_ids", feed.id, &format!("Feed {}", feed.name));
        let gone = |id: &str| Field::one_of_many("feed_ids", id, &format!("Feed #{id}")).without_input();
        fields.extend(self.feeds.iter().map(offered));
        fields.extend(opened.all("feed_ids").filter(|id| !ids.contains(*id)).map(gone));
        fields
    }
}

async fn edit(v: Visit, id: Option<Id>) -> Reply {
    if id.is_none() {
        v.require(Role::Admin)?;
    }
    editor(&v, id.map(Id::get), None).await
}

async fn editor(v: &Visit, id: Option<i64>, sent: Option<Form>) -> Reply {
    let policy: Option<Versioned<Policy>> = v.api.find("/policies", id).await?;
    let choices = Choices::load(v).await?;
    let defaults = json!({
        "include_manual_blocks": true, "honour_bans": true, "min_reporters": 1, "agreement_days": 30,
        "ipv6_prefix_length": 128,
    });
    let mut form = Form::editing(policy.as_ref(), sent, defaults, &choices.fields(&v.form));

    // After the form has taken in others' changes, so that the preview is of what saving would do.
    let (mut draft, mut comparison) = (None, None);
    if let Some(saved) = policy.as_deref().filter(|_| form.checked("backtest")) {
        match Comparison::run(v, saved, &form).await {
            Ok(ran) => comparison = Some(ran),
            Err(error) => form = form.refused(error)?,
        }
    }
    if form.checked("preview") {
        let path = id.map_or_else(|| "/policies/preview".to_owned(), |id| format!("/policies/{id}/preview"));
        match v.api.post(&path, &body(&form)).await {
            Ok(preview) => draft = Some(preview),
            Err(error) => form = form.refused(error)?,
        }
    }
    let current = match id {
        Some(id) if draft.is_none() => Some(v.api.get(&format!("/policies/{id}/preview")).await?),
        _ => None,
    };
    let removable = match id.filter(|_| v.is_admin()) {
        Some(id) => Some(v.api.get(&format!("/policies/{id}/removable")).await?),
        None => None,
    };
    let Choices { categories, feeds } = choices;
    show_form(&form, EditPage { v, policy, form: &form, categories, feeds, current, draft, comparison, removable })
}

fn body(form: &Form) -> Value {
    let thresholds = form.fields.iter().filter_map(|(name, _)| {
        let slug = name.strip_prefix(THRESHOLD).filter(|_| form.checked(name))?;
        Some((slug.to_owned(), form.number(name)))
    });
    let mut body = json!({
        "name": form.get("name"),
        "description": form.optional("description"),
        "include_manual_blocks": form.checked("include_manual_blocks"),
        "list_private": form.checked("list_private"),
        "list_public_services": form.checked("list_public_services"),
        "honour_bans": form.checked("honour_bans"),
        "subnet_min_addresses": form.number("subnet_min_addresses"),
        "max_listed_days": form.number("max_listed_days"),
        "thresholds": thresholds.collect::<Map<_, _>>(),
        "feed_ids": form.numbers("feed_ids"),
    });
    for name in ["min_reporters", "agreement_days", "ipv6_prefix_length"].into_iter().filter(|it| form.checked(it)) {
        body[name] = form.number(name);
    }
    body
}

async fn submit(v: Visit, id: Option<Id>) -> Reply {
    let (id, form) = (id.map(Id::get), &v.form);
    v.require(Role::Admin)?;
    if let Some(mut taken) = backtest::nearby(form).into_iter().find(|it| it.key == form.get("take")).map(|it| it.form)
    {
        taken.set("preview", "on");
        return editor(&v, id, Some(taken)).await;
    }
    if form.checked("preview") || form.checked("backtest") {
        return editor(&v, id, Some(form.clone())).await;
    }
    match v.api.save::<Policy>("/policies", id, form.etag(), &body(form)).await {
        Ok(policy) => v.done(format!("Saved the policy {}.", policy.name), &format!("{URL}/{}", policy.id)),
        Err(error) => editor(&v, id, Some(form.refused(error)?)).await,
    }
}

async fn copy(v: Visit, Id(id): Id) -> Reply {
    let copy: Policy = v.api.post(&format!("/policies/{id}/copy"), &json!({})).await?;
    v.done(format!("Made the policy {}. No consumer uses it yet.", copy.name), &format!("{URL}/{}", copy.id))
}

async fn remove(v: Visit, Id(id): Id) -> Reply {
    // Only an admin is told the feeds, without which a change to them could not be named.
    v.require(Role::Admin)?;
    let fields = Choices::load(&v).await?.fields(&v.form);
    let path = format!("/policies/{id}");
    let policy: Versioned<Policy> = v.api.record(&path).await?;
    if let Some(page) = v.ask_again_if_changed(&policy, &fields, "Delete") {
        return Ok(page);
    }
    v.api.delete(&path, policy.etag()).await?;
    v.done("Deleted the policy.", URL)
}
