//! What a policy, or a draft of it, would have done with the stored reports.

use std::{sync::Arc, time::Duration};

use axum::extract::{FromRequest, Request, State};
use futures_util::{FutureExt, future};
use irdb_core::{
    DAY, Timestamp,
    value::{BacktestDays, BacktestLimit},
    wire::{self, Policy},
};
use irdb_lists::{
    Entries,
    backtest::{Backtest, Setting},
};
use itertools::Itertools;
use serde::Deserialize;
use tokio::{sync::Semaphore, time::timeout};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{RefOr, Required, Schema},
};

use super::Parts;
use crate::{
    access::{Routes, VIEWER},
    catalog::{categories, policies::PolicyInput},
    lists::{StoredLookup, rules_of},
    platform::{
        db::Db,
        error::{Error, Result},
        http::{BATCH_LIMIT, Doc, HangUp, Id, Input, JSON, Json, Patch},
        records,
        workers::{self, OwnThread},
    },
    reputation::reports::replay,
    sources::{
        entries::{self, Allowlist, ManualBlocks},
        known_good,
    },
};

/// A backtest takes a core or two.
static BACKTESTS: Semaphore = Semaphore::const_new(1);
const TURN_PATIENCE: Duration = Duration::from_secs(60);
const MOST_KNOWN_GOOD: usize = 100_000;
/// Of one address, subnet, prefix or manual block, whose reports are all in memory at once.
const MOST_REPORTS_IN_A_REGION: usize = 2_000_000;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post(
        "/policies/{id}/backtest",
        VIEWER,
        "Run a policy or a draft over past reports, saving nothing",
        backtest,
    );
}

#[derive(Deserialize, ToSchema)]
struct BacktestOptions {
    /// How far back the test reaches. 30 unless given.
    days: Option<BacktestDays>,
    /// As in a pull.
    limit: Option<BacktestLimit>,
    /// Any text with addresses that should never be blocked, such as a log of successful logins. Those that hosts have told of are added.
    known_good: Option<String>,
}

/// The options, and any fields of a policy to try in place of the saved ones.
struct BacktestInput(BacktestOptions, Patch<PolicyInput, BATCH_LIMIT>);

impl<S: Send + Sync> FromRequest<S> for BacktestInput {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let mut draft = Patch::from_request(request, state).await?;
        Ok(Self(draft.split_off()?, draft))
    }
}

impl Input for BacktestInput {
    fn describe(doc: &mut Doc) {
        doc.schemas_within::<BacktestOptions>();
        doc.schemas_within::<PolicyInput>();
        let (mut schema, options) = (PolicyInput::schema(), BacktestOptions::schema());
        if let (RefOr::T(Schema::Object(all)), RefOr::T(Schema::Object(options))) = (&mut schema, options) {
            all.required.clear();
            all.properties.extend(options.properties);
        }
        doc.body(JSON, schema, Required::True);
    }
}

async fn backtest(
    State(db): State<Db>,
    State(lookup): State<StoredLookup>,
    Id(id): Id,
    HangUp(hang_up): HangUp,
    BacktestInput(options, draft): BacktestInput,
) -> Result<Json<wire::Backtest>> {
    let work = async {
        let saved: Policy = records::find(&mut db.snapshot().await?, id).await?;
        let draft = draft.over(&saved)?;
        let turn = timeout(TURN_PATIENCE, BACKTESTS.acquire()).await;
        let _turn = turn.map_err(|_| Error::unavailable("other backtests took too long"))?;
        let (setting, notes) = prepare(&db, &lookup, id, draft, options).await?;
        Ok(Json(wire::Backtest { notes, ..run(&db, setting).await? }))
    };
    hang_up.run_until_cancelled(work).await.unwrap_or_else(|| Err(Error::invalid("request", "was given up")))
}

/// Also returns the notes on what is left out.
async fn prepare(
    db: &Db,
    lookup: &StoredLookup,
    policy_id: i64,
    draft: PolicyInput,
    options: BacktestOptions,
) -> Result<(Setting, Vec<String>)> {
    let text = options.known_good.unwrap_or_default();
    let mentioned = workers::SEARCHES.run(move || irdb_reader::mentioned(&text)).await?;
    if mentioned.len() > MOST_KNOWN_GOOD {
        let reason = format!("holds {} addresses, and may hold at most {MOST_KNOWN_GOOD}", mentioned.len());
        return Err(Error::invalid("known_good", reason));
    }
    let (mut conn, to) = (db.snapshot().await?, lookup.clock.now());
    let from = to - i64::from(options.days.unwrap_or_default().get()) * DAY;
    let categories = categories::by_id(&mut conn, lookup.cutoff).await?;
    let rules = Arc::new(rules_of(draft.draft(&mut conn, Some(policy_id)).await?, &categories));
    let (manual_blocks, changed_blocks) = entries::lifetimes::<ManualBlocks>(&mut conn, policy_id, from).await?;
    let (allowlist, changed_allowances) = entries::lifetimes::<Allowlist>(&mut conn, policy_id, from).await?;
    let logins = known_good::lifetimes(&mut conn, from).await?;

    let changed = changed_allowances + if rules.include_manual_blocks { changed_blocks } else { 0 };
    let notes = [
        Some("Attacks that a firewall stopped were never reported, so a list that is in use has done better than this shows.".to_owned()),
        Some("Block feeds, allow feeds and the protection of your own addresses are left out, because their past content is unknown.".to_owned()),
        Some(format!(
            "Manual blocks and allowlist entries count from when they were made. Those that have been deleted are left out, \
             and so are those that have been edited, of which there are {changed}."
        )),
        options.limit.map(|_| "The entries within the limit are chosen once an hour, or less often under a large limit.".to_owned()),
    ];
    let curves = rules.thresholds.iter().map(|it| (it.category_id, categories[&it.category_id].curve)).collect();
    let known_good = Entries::of(mentioned.into_iter().chain(logins.rows().map(|(ip, _)| ip)).sorted().dedup());
    let limit = options.limit.map(|it| it.get() as usize);
    Ok((
        Setting { rules, curves, manual_blocks, allowlist, logins, known_good, limit, from, to },
        notes.into_iter().flatten().collect(),
    ))
}

/// The oldest report that can bear on the first day: by its score, by agreement or by a ban.
fn oldest_needed(Setting { rules, curves, from, .. }: &Setting) -> Timestamp {
    let windows = curves.values().map(|curve| curve.window());
    *from - windows.chain([i64::from(rules.agreement_days) * DAY, 31 * DAY]).max().unwrap_or(0)
}

/// Reads a few thousand reports at a time, while a thread replays the ones before. It holds no snapshot open.
async fn run(db: &Db, setting: Setting) -> Result<wire::Backtest> {
    let (thread, since) = (OwnThread::start(), oldest_needed(&setting));
    let (mut replaying, mut after) = (future::ok(Backtest::new(setting)).boxed(), None);
    loop {
        let (reports, last) =
            replay::after(&mut db.read().await?, after, since, MOST_REPORTS_IN_A_REGION as u64 + 1).await?;
        let mut backtest: Backtest = replaying.await?;
        if let Some((region, _)) = backtest.gathered().filter(|(_, reports)| *reports > MOST_REPORTS_IN_A_REGION) {
            let reason = format!("cannot be run, because {region} alone has over {MOST_REPORTS_IN_A_REGION} reports");
            return Err(Error::invalid("backtest", reason));
        }
        let take = move || {
            backtest.take(reports);
            backtest
        };
        (replaying, after) = (thread.run(take).boxed(), last);
        if last.is_none() {
            let mut backtest: Backtest = replaying.await?;
            match thread.run(move || (backtest.finish(), backtest)).await? {
                (Some(result), _) => return Ok(result),
                (None, backtest) => replaying = future::ok(backtest).boxed(),
            }
        }
    }
}
