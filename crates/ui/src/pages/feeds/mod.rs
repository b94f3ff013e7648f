//! Feeds: other people's lists, fetched on a schedule.

mod presets;

use irdb_core::{DAY, HOUR, MINUTE};
use presets::PRESETS;
use serde_json::{Map, Value};

use super::prelude::*;
use crate::view::{duration, in_words, sentence};

const URL: &str = "/app/feeds";
/// Starts the URL of a feed of a country or a network.
const AREA: &str = "geoip:";
/// Starts the name of the input for a header that the feed has.
const HEADER: &str = "headers.";

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/", get(index).post(save))
        .route("/new", get(edit))
        .route("/{id}", get(edit).post(save))
        .route("/{id}/refresh", post(async |v: Visit, Id(id): Id| refresh(&v, v.api.get(&path(id)).await?).await))
        .route("/{id}/delete", post(remove))
}

fn path(id: i64) -> String {
    format!("/feeds/{id}")
}

#[derive(Template)]
#[template(path = "feeds/index.html")]
struct IndexPage<'a> {
    v: &'a Visit,
    listing: Listing<Feed>,
    policies: Vec<Policy>,
}

impl IndexPage<'_> {
    fn users_of(&self, feed: &Feed) -> String {
        in_words(self.policies.iter().filter(|policy| policy.feed_ids.contains(&feed.id)).map(|policy| &policy.name))
    }

    fn is_added(&self, url: &str) -> bool {
        self.listing.items.iter().any(|feed| feed.url == url)
    }
}

async fn index(v: Visit) -> Reply {
    let (listing, policies) = tokio::try_join!(v.listing("/feeds", ""), v.api.all("/policies"))?;
    v.show_progress(IndexPage { v: &v, listing, policies }, false)
}

#[derive(Template)]
#[template(path = "feeds/edit.html")]
struct EditPage<'a> {
    v: &'a Visit,
    feed: Option<Versioned<Feed>>,
    removable: Option<Removable>,
    area: Option<AreaPreview>,
    scorecard: Option<FeedScorecard>,
    policies: Vec<Policy>,
    form: &'a Form,
}

impl EditPage<'_> {
    /// The usual choices, and the feed's own interval if the API was given another.
    fn intervals(&self) -> Vec<(i64, String)> {
        let mut seconds = vec![15 * MINUTE, HOUR, 6 * HOUR, 12 * HOUR, DAY, 7 * DAY];
        seconds.extend(self.feed.iter().map(|feed| i64::from(feed.interval_seconds)));
        seconds.sort_unstable();
        seconds.dedup();
        seconds.into_iter().map(|seconds| (seconds, duration(seconds))).collect()
    }
}

fn defaults() -> Value {
    json!({"kind": "block", "interval_seconds": 6 * HOUR, "is_active": true})
}

fn fields(feed: Option<&Versioned<Feed>>, policies: &[Policy]) -> Vec<Field> {
    let interval =
        |feed: &Form| feed.get("interval_seconds").parse::<u32>().map(i64::from).map(duration).unwrap_or_default();
    let mut fields = vec![
        Field::text("name", "Name"),
        Field::text("url", "URL"),
        Field::text("kind", "Kind"),
        Field::worded("interval_seconds", "Fetch every", interval),
        Field::text("column", "Column"),
        Field::checkbox("is_active", "Active"),
    ];
    fields.extend(header_inputs(feed).iter().map(|(input, label)| Field::text(input, label)));
    fields.extend(exceptions::fields(policies));
    fields
}

/// The input and the label of each header that the feed has.
fn header_inputs(feed: Option<&Versioned<Feed>>) -> Vec<(String, String)> {
    let names = feed.into_iter().flat_map(|feed| feed.headers.keys());
    names.map(|name| (format!("{HEADER}{name}"), format!("Header {name}"))).collect()
}

/// Those that still have a value, and the one that is being added.
fn headers(form: &Form) -> ApiResult<Map<String, Value>> {
    let kept = form.fields.iter().filter_map(|(input, _)| Some((input.strip_prefix(HEADER)?, form.optional(input)?)));
    let added = match (form.optional("header_name"), form.optional("header_value")) {
        (Some(_), None) => return Err(ApiError::field("header_value", "is required")),
        (None, Some(_)) => return Err(ApiError::field("header_name", "is required")),
        (name, value) => name.zip(value),
    };
    Ok(kept.chain(added).map(|(name, value)| (name.to_owned(), value.into())).collect())
}

async fn edit(v: Visit, id: Option<Id>) -> Reply {
    v.require(Role::Admin)?;
    let feed: Option<Versioned<Feed>> = v.api.find("/feeds", id.map(Id::get)).await?;
    let mut form =
        Form::editing(feed.as_ref(), None, defaults(), &fields(feed.as_ref(), &v.api.all("/policies").await?));
    if let Some(preset) = PRESETS.iter().find(|preset| preset.name == v.query.get("preset")) {
        form.set("name", preset.name);
        form.set("url", preset.url);
        form.set("interval_seconds", &preset.interval_seconds().to_string());
        form.set("kind", preset.kind.as_str());
    }
    if v.query.checked("partner") {
        form.set("url", "https://irdb.example/api/v1/blocklist");
        form.set("header_name", "Authorization");
        form.set("header_value", "Bearer irdb_con_THEIR_TOKEN");
    }
    if let Some(area) = v.query.optional("area") {
        let (name, url) = area_feed(area);
        form.set("name", &name);
        form.set("url", &url);
    }
    show_editor(&v, feed, form).await
}

/// The name and the URL for what was typed as `SE`, `AS64496` or `64496`.
fn area_feed(typed: &str) -> (String, String) {
    let typed = typed.to_uppercase();
    match typed.trim_start_matches("AS").trim().parse::<u32>() {
        Ok(asn) => (format!("Network AS{asn}"), format!("{AREA}asn/{asn}")),
        Err(_) => (format!("Country {typed}"), format!("{AREA}country/{typed}")),
    }
}

async fn show_editor(v: &Visit, feed: Option<Versioned<Feed>>, mut form: Form) -> Reply {
    let removable = match &feed {
        Some(feed) => Some(v.api.get(&format!("{}/removable", path(feed.id))).await?),
        None => None,
    };
    let scorecard = match feed.as_ref().filter(|feed| feed.is_active && feed.last_success_at.is_some()) {
        Some(feed) => unless_building(v.api.get(&format!("{}/scorecard", path(feed.id))).await)?,
        None => None,
    };
    let mut area = None;
    if is_new_area(&form) && !form.is_refused() {
        match v.api.get(&format!("/geoip/preview?{}", form.encode(&["url"]))).await {
            Ok(preview) => area = Some(preview),
            Err(error) => form = form.refused(error)?,
        }
    }
    show_form(
        &form,
        EditPage { v, feed, removable, area, scorecard, policies: v.api.all("/policies").await?, form: &form },
    )
}

fn is_new_area(form: &Form) -> bool {
    form.get("url").starts_with(AREA) && form.get("url") != form.as_opened().get("url")
}

async fn show_again(v: &Visit, id: Option<i64>, sent: Form) -> Reply {
    v.require(Role::Admin)?;
    let feed = v.api.find("/feeds", id).await?;
    let form =
        Form::editing(feed.as_ref(), Some(sent), defaults(), &fields(feed.as_ref(), &v.api.all("/policies").await?));
    show_editor(v, feed, form).await
}

async fn save(v: Visit, id: Option<Id>) -> Reply {
    let (id, form) = (id.map(Id::get), &v.form);
    // Two letters can stand for a hundred million addresses, so they are shown before they are saved.
    if is_new_area(form) && form.get("previewed") != form.get("url") {
        return show_again(&v, id, form.clone()).await;
    }
    let headers = match headers(form) {
        Ok(headers) => headers,
        Err(error) => return show_again(&v, id, form.refused(error)?).await,
    };
    let body = json!({
        "name": form.get("name"),
        "url": form.get("url"),
        "headers": headers,
        "kind": form.get("kind"),
        "policy_ids": exceptions::chosen(form),
        "interval_seconds": form.number("interval_seconds"),
        "column": form.optional("column"),
        "is_active": form.checked("is_active"),
    });
    match v.api.save::<Feed>("/feeds", id, form.etag(), &body).await {
        Ok(feed) if id.is_none() && feed.is_active => {
            let hint = if feed.kind == FeedKind::Block { " It lists nothing until a policy includes it." } else { "" };
            v.notify(Tone::Good, format!("Added the feed {}.{hint}", feed.name));
            refresh(&v, feed).await
        }
        Ok(feed) => v.done(format!("Saved the feed {}.", feed.name), URL),
        Err(error) => show_again(&v, id, form.refused(error)?).await,
    }
}

async fn refresh(v: &Visit, feed: Feed) -> Reply {
    let force = if v.form.checked("force") { "?force=true" } else { "" };
    let (api, route) = (v.api.clone(), format!("{}/refresh{force}", path(feed.id)));
    let work = async move {
        let feed: Feed = api.post(&route, &json!({})).await?;
        Ok(match &feed.last_error {
            Some(error) => (Tone::Bad, format!("{} could not be refreshed. {}", feed.name, sentence(error))),
            None => (Tone::Good, format!("{} has {}.", feed.name, feed.entry_count.of("entry", "entries"))),
        })
    };
    v.start(format!("Refreshing {}", feed.name), work, URL).await
}

async fn remove(v: Visit, Id(id): Id) -> Reply {
    let path = path(id);
    let feed: Versioned<Feed> = v.api.record(&path).await?;
    if let Some(page) = v.ask_again_if_changed(&feed, &fields(Some(&feed), &v.api.all("/policies").await?), "Delete") {
        return Ok(page);
    }
    v.api.delete(&path, feed.etag()).await?;
    v.done("Deleted the feed.", URL)
}
