//! Finding reports, retracting them, and restoring them.

use std::time::Duration;

use serde_json::{Map, Value};

use super::prelude::*;
use crate::view::in_words;

const RETRACTIONS: &str = "/app/retractions";
/// After this long, the browser is shown the progress of a retraction in place of its result.
const PATIENCE: Duration = Duration::from_secs(3);
/// What a retraction can go by.
const CONDITIONS: [&str; 5] = ["reporter_id", "ip", "category", "from", "to"];
const FILTERS: [&str; 7] = ["reporter_id", "ip", "category", "from", "to", "state", "retraction_id"];

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/app/reports", get(reports))
        .route("/app/reports/export", get(export))
        .route(RETRACTIONS, get(retractions).post(retract))
        .route("/app/retractions/new", get(async |v: Visit| preview(&v, v.query.clone()).await))
        .route("/app/retractions/{id}/restore", post(restore))
}

/// What the menus of the conditions offer.
struct Choices {
    /// A viewer is told of none.
    reporters: Vec<Reporter>,
    categories: Vec<Category>,
}

impl Choices {
    async fn load(v: &Visit) -> ApiResult<Self> {
        let reporters = if v.is_operator() { v.api.all("/reporters").await? } else { Vec::new() };
        Ok(Self { reporters, categories: v.api.all("/categories").await? })
    }

    /// `By web-01, in spam, from 1 Jan 2030, 12:00 UTC`
    fn describe(&self, filter: &ReportFilter) -> String {
        let name = |id: i64| self.reporters.iter().find(|it| it.id == id).map(|it| it.name.clone());
        let conditions = [
            filter.reporter_id.map(|id| format!("by {}", name(id).unwrap_or_else(|| format!("reporter #{id}")))),
            filter.ip.map(|network| format!("of {network}")),
            filter.category.as_ref().map(|slug| format!("in {slug}")),
            filter.from.map(|from| format!("from {}", from.exact().text)),
            filter.to.map(|to| format!("up to {}", to.exact().text)),
            filter.report_ids.as_ref().map(|_| "chosen one by one".to_owned()),
        ];
        format!("Reports {}", conditions.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

#[derive(Template)]
#[template(path = "reports/index.html")]
struct ReportsPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    choices: Choices,
    listing: Listing<Report>,
}

async fn reports(v: Visit) -> Reply {
    let (listing, form) = v.filtered("/reports", &v.query.in_utc().encode(&FILTERS)).await?;
    show_form(&form, ReportsPage { v: &v, form: &form, choices: Choices::load(&v).await?, listing })
}

async fn export(v: Visit) -> Reply {
    v.export(&format!("/reports/export?{}", v.query.in_utc().encode(&FILTERS)), "reports").await
}

#[derive(Template)]
#[template(path = "reports/retractions.html")]
struct RetractionsPage<'a> {
    v: &'a Visit,
    choices: Choices,
    listing: Listing<Retraction>,
}

async fn retractions(v: Visit) -> Reply {
    let (listing, choices) = tokio::try_join!(v.listing::<Retraction>("/retractions", ""), Choices::load(&v))?;
    let is_busy = listing.items.iter().any(is_under_way);
    v.show_progress(RetractionsPage { v: &v, choices, listing }, is_busy)
}

fn is_under_way(retraction: &Retraction) -> bool {
    matches!(retraction.state, RetractionState::Retracting | RetractionState::Restoring)
}

/// Runs `work` to its end, even if the browser leaves. `None` as soon as the list of retractions shows that it is under way.
async fn unless_long<T: Send + 'static>(
    v: &Visit,
    work: impl Future<Output = ApiResult<T>> + Send + 'static,
    is_it: impl Fn(&Retraction) -> bool,
) -> ApiResult<Option<T>> {
    let mut work = tokio::spawn(work);
    loop {
        if let Ok(outcome) = tokio::time::timeout(PATIENCE, &mut work).await {
            return outcome.unwrap_or(Err(ApiError::Failed { request_id: None })).map(Some);
        }
        if v.api.get::<Page<Retraction>>("/retractions").await?.items.iter().any(|it| is_under_way(it) && is_it(it)) {
            return Ok(None);
        }
    }
}

#[derive(Template)]
#[template(path = "reports/retract.html")]
struct RetractPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    choices: Choices,
    effect: Option<RetractionResult>,
}

fn conditions(form: &Form) -> Map<String, Value> {
    let form = form.in_utc();
    let value = |name: &str| if name == "reporter_id" { form.number(name) } else { form.get(name).into() };
    CONDITIONS.into_iter().filter(|name| form.checked(name)).map(|name| (name.to_owned(), value(name))).collect()
}

async fn preview(v: &Visit, mut form: Form) -> Reply {
    v.require(Role::Operator)?;
    let (mut body, mut effect) = (conditions(&form), None);
    if !body.is_empty() {
        body.insert("dry_run".to_owned(), true.into());
        match v.api.post("/retractions", &body.into()).await {
            Ok(result) => effect = Some(result),
            Err(error) => form = form.refused(error)?,
        }
    }
    show_form(&form, RetractPage { v, form: &form, choices: Choices::load(v).await?, effect })
}

async fn retract(v: Visit) -> Reply {
    let mut body = conditions(&v.form);
    body.insert("reason".to_owned(), v.form.get("reason").into());
    let api = v.api.clone();
    let work = async move { api.post("/retractions", &body.into()).await };
    let result: RetractionResult = match unless_long(&v, work, |it| it.reason == v.form.get("reason").trim()).await {
        Ok(Some(result)) => result,
        Ok(None) => return v.done("The retraction is under way.", RETRACTIONS),
        Err(error) => return preview(&v, v.form.refused(error)?).await,
    };
    let losers = result.policies.iter().filter(|loss| loss.removed > 0);
    let losses = in_words(losers.map(|loss| format!("{} lost {}", loss.policy, loss.removed.of("entry", "entries"))));
    let losses = if losses.is_empty() { "no list lost an entry" } else { &losses };
    let notice = format!("Retracted {}: {losses}.", result.reports.of("report", "reports"));
    v.done(notice, RETRACTIONS)
}

async fn restore(v: Visit, Id(id): Id) -> Reply {
    let path = format!("/retractions/{id}");
    let retraction: Retraction = v.api.get(&path).await?;
    let api = v.api.clone();
    if unless_long(&v, async move { api.delete(&path, None).await }, |it| it.id == id).await?.is_none() {
        return v.done("The reports are being restored.", RETRACTIONS);
    }
    v.done(format!("Restored {}.", retraction.reports.of("report", "reports")), RETRACTIONS)
}
