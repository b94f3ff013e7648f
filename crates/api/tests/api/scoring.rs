//! Scores and listings against the formula, as the clock moves.

use fastrand::Rng;
use futures_util::future::join_all;

use crate::support::*;

const IP: &str = "192.0.2.1";

fn decay(linear: bool, days: f64, cutoff_days: i64, age: i64) -> f64 {
    let age_days = age as f64 / DAY as f64;
    match linear {
        _ if age > cutoff_days * DAY => 0.0,
        true => (1.0 - age_days / days).max(0.0),
        false => 0.5_f64.powf(age_days / days),
    }
}

#[tokio::test]
async fn an_address_leaves_the_list_when_the_formula_says_so_with_no_job_run() {
    // One report meets 0.5 for as long as it is at least 0.495.
    for (category, days_listed) in [("spam", 30.0 * 0.505), ("brute_force", 14.0 * (1.0 / 0.495_f64).log2())] {
        let api = Api::start().await;
        let consumer = api.consumer(PARANOID).await;
        api.reporter(1.0).await.report(IP, category).await;
        api.advance((days_listed * DAY as f64) as i64 - 1);
        assert_eq!(consumer.list().await, [IP]);
        api.advance(3);
        assert_eq!(consumer.list().await, [""; 0]);
        assert_eq!(api.db.count("job_runs").await, 0);
    }
}

#[tokio::test]
async fn one_two_and_three_fresh_reports_meet_the_three_seeded_policies() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    for listed in [["true", "false", "false"], ["true", "true", "false"], ["true"; 3]] {
        reporter.report(IP, "scanner").await;
        assert_eq!(column(&api.detail(IP).await["policies"], "listed"), listed);
    }
    api.admin.patch("/categories/4", json!({ "is_active": false })).await.expect(200);
    let policies = api.detail(IP).await["policies"].take();
    assert_eq!(column(&policies, "listed"), ["false"; 3]);
    assert_eq!(
        [policies[0]["thresholds"]["scanner"].is_null(), policies[0]["thresholds"]["spam"].is_null()],
        [true, false]
    );
    assert_eq!(api.consumer(PARANOID).await.list().await, [""; 0]);
}

#[tokio::test]
async fn scores_lists_and_series_follow_the_plain_sum_through_random_histories() {
    for seed in 0..3 {
        let mut random = Rng::with_seed(seed);
        let api = Api::with(&[("SCORE_REPORT_HARD_CUTOFF_DAYS", "40")]).await;
        let (reporter, consumer) = (api.reporter(0.7).await, api.consumer(MODERATE).await);
        let (mut linear, mut days, mut observed) = (true, 30.0, Vec::new());
        for _ in 0..60 {
            match random.u8(..12) {
                0 => {
                    (linear, days) = (random.bool(), f64::from(random.u8(1..60)));
                    let function = if linear { "linear" } else { "exponential" };
                    let change = json!({ "decay_function": function, "decay_param": days });
                    api.admin.patch("/categories/3", change).await.expect(200);
                    let rebuilt =
                        async || api.db.count("categories WHERE scored_revision <> decay_revision").await == 0;
                    eventually("the category was rebuilt", rebuilt).await;
                }
                1 => drop(api.job("recompute-scores", json!({ "full": random.bool() })).await.expect(202)),
                2..=5 => api.advance(random.i64(0..12 * DAY)),
                _ => {
                    observed.push(api.now() - if random.bool() { 0 } else { random.i64(0..50 * DAY) });
                    reporter
                        .report_all([json!({ "ip": IP, "category": "spam", "observed_at": observed.last() })])
                        .await;
                }
            }
            let sum_at = |time: Timestamp| -> f64 {
                observed.iter().filter(|at| **at <= time).map(|at| 0.7 * decay(linear, days, 40, time - *at)).sum()
            };
            assert_close(api.score(IP, "spam").await, sum_at(api.now()));
            assert_eq!(consumer.list().await.len(), usize::from(sum_at(api.now()) >= 1.495));
            if random.u8(..6) == 0 && !observed.is_empty() {
                for point in items(&api.admin.read(&format!("/ips/{IP}/score-series")).await["series"][0]["points"]) {
                    assert_close(number(&point["score"]), sum_at(text(&point["at"]).parse().unwrap()));
                }
            }
        }
    }
}

/// Such an address is counted and charted from hourly sums. It gets them, loses them to pruning, and gets them again.
#[tokio::test]
async fn an_address_with_thousands_of_reports_is_counted_exactly_and_charted_to_the_hour() {
    let api = Api::with(&[("REPORT_RETENTION_DAYS", "40"), ("SCORE_REPORT_HARD_CUTOFF_DAYS", "40")]).await;
    let (reporter, mut random) = (api.reporter(0.7).await, Rng::with_seed(2));
    let mut observed: Vec<Timestamp> = Vec::new();
    for (count, days_on) in [(1500, 1), (700, 9), (900, 31), (300, 10), (1800, 1)] {
        let times: Vec<Timestamp> = (0..count).map(|_| api.now() - random.i64(0..25 * DAY)).collect();
        reporter
            .report_all(times.iter().map(|at| json!({ "ip": IP, "category": "brute_force", "observed_at": at })))
            .await;
        observed.extend(times);
        api.advance(days_on * DAY + random.i64(0..HOUR));
        for job in ["cleanup-audit", "recompute-scores"] {
            let recent = observed.iter().filter(|at| api.now() - **at <= 30 * DAY).count();
            assert_eq!(api.detail(IP).await["scores"][0]["report_count_30d"], recent);
            api.job(job, json!({})).await.expect(202);
        }
        // Further back, the chart lacks what was pruned.
        let series = api.admin.read(&format!("/ips/{IP}/score-series")).await;
        for point in &items(&series["series"][0]["points"])[if days_on < 10 && count < 1800 { 0 } else { 120 }..] {
            let time: Timestamp = text(&point["at"]).parse().unwrap();
            let share = |at: &Timestamp| 0.7 * decay(false, 14.0, 60, time - *at);
            let sum = |slack: i64| -> f64 {
                let counts = |at: &&Timestamp| (-slack..=40 * DAY + slack).contains(&(time - **at));
                observed.iter().filter(counts).map(share).sum()
            };
            assert!((sum(-HOUR) - 0.05..=sum(HOUR) + 0.05).contains(&number(&point["score"])), "{point}");
        }
    }
    assert!(api.db.count("pair_hours").await > 0);
}

#[tokio::test]
async fn listed_until_is_the_first_second_off_the_list() {
    let api = Api::with(&[("SCORE_REPORT_HARD_CUTOFF_DAYS", "45")]).await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(MODERATE).await);
    let mut random = Rng::with_seed(1);
    let mut ends = Vec::new();
    for host in 1..=24 {
        let ip = format!("192.0.2.{host}");
        let report = |index: u32| {
            let category = ["spam", "brute_force", "malware_c2"][((host + index / 8) % 3) as usize];
            json!({ "ip": ip, "category": category, "observed_at": api.now() - random.i64(0..if index < 3 { DAY } else { 40 * DAY }) })
        };
        reporter.report_all((0..host + 2).map(report)).await;
        if host % 4 == 0 {
            let block = json!({ "ip": ip, "reason": "test", "expires_at": api.now() + i64::from(host) * 2 * DAY });
            api.create("/manual-blocks", block).await;
        }
        let until = api.detail(&ip).await["policies"][1]["listed_until"].take();
        assert_eq!(consumer.read(&format!("/check?ip={ip}")).await["listed_until"], until);
        let until: Timestamp = text(&until).parse().unwrap();
        ends.extend([(until - 1, ip.clone(), true), (until, ip, false)]);
    }
    ends.sort();
    for (time, ip, listed) in ends {
        api.set_time(time);
        assert_eq!(consumer.list().await.contains(&ip), listed, "{ip} at {time}");
        assert_eq!(api.detail(&ip).await["policies"][1]["listed"], listed);
    }
}

#[tokio::test]
async fn checks_that_wait_together_each_get_the_end_of_their_own_reports() {
    let api = Api::start().await;
    let (reporter, faint, consumer) = (api.reporter(1.0).await, api.reporter(0.01).await, api.consumer(PARANOID).await);
    let mut random = Rng::with_seed(2);
    let mut expected = Vec::new();
    for number in 0..150 {
        let category = ["spam", "scanner"][number as usize % 2];
        // The oldest leaves its window first, so the end cannot be told from the stored score.
        let mut ages = vec![29 * DAY, random.i64(0..DAY)];
        ages.extend((0..number % 5).map(|_| random.i64(0..28 * DAY)));
        // One has too much weight to be read with others, and one too many reports, though they weigh little.
        let (sender, weight) = if number == 7 { (&faint, 0.01) } else { (&reporter, 1.0) };
        ages.extend(
            (0..[(7, 4200), (8, 100)].iter().find(|it| it.0 == number).map_or(0, |it| it.1)).map(|age| age * 60),
        );
        let report = |age: &i64| json!({ "ip": host(number), "category": category, "observed_at": api.now() - *age });
        sender.report_all(ages.iter().map(report)).await;

        let is_listed =
            |later| ages.iter().map(|age| weight * decay(true, 30.0, 365, age + later)).sum::<f64>() >= 0.495 - 1e-11;
        let (mut listed, mut unlisted) = (0, 31 * DAY);
        while unlisted - listed > 1 {
            let middle = listed.midpoint(unlisted);
            if is_listed(middle) { listed = middle } else { unlisted = middle }
        }
        expected.push(json!(api.now() + unlisted));
    }
    assert_eq!(consumer.list().await.len(), 150);

    let end = async |number| consumer.read(&format!("/check?ip={}", host(number))).await["listed_until"].take();
    for _first_and_remembered in 0..2 {
        assert_eq!(join_all((0..150).map(&end)).await, expected);
    }
}

#[tokio::test]
async fn a_new_cutoff_rebuilds_the_scores_at_the_next_start_even_if_it_is_taken_back_halfway() {
    let api = Api::start().await;
    let rebuilt_for = async |days: u32| {
        let others = format!("categories WHERE scored_cutoff_days <> {days}");
        eventually("every category was rebuilt", async || api.db.count(&others).await == 0).await;
    };
    rebuilt_for(365).await;
    let old = json!({ "ip": IP, "category": "malware_c2", "observed_at": api.now() - 10 * DAY });
    api.reporter(1.0).await.report_all([old]).await;
    let restarted = api.again(&[("SCORE_REPORT_HARD_CUTOFF_DAYS", "5")]).await;
    let consumer = restarted.consumer(PARANOID).await;
    assert_close(restarted.score(IP, "malware_c2").await, 0.0);
    rebuilt_for(5).await;
    assert_eq!(consumer.list().await, [""; 0]);

    // A rebuild that is stopped has rewritten some rows, and has not recorded the new cutoff.
    api.db.run("UPDATE categories SET scored_cutoff_days = 365").await;
    restarted.advance(2 * HOUR);
    assert_eq!(restarted.job("recompute-scores", json!({})).await.expect(202)["items_processed"], 1);
    let consumer = restarted.again(&[]).await.consumer(PARANOID).await;
    eventually("the address is back on the list", async || consumer.list().await == [IP]).await;
}

#[tokio::test]
async fn a_categorys_curve_has_the_formulas_values() {
    let api = Api::start().await;
    for (id, linear, days) in [(1, false, 14.0), (3, true, 30.0)] {
        let curve = api.admin.read(&format!("/categories/{id}/curve")).await;
        assert!(items(&curve["points"]).len() > 10);
        for point in items(&curve["points"]) {
            let age = (number(&point["age_days"]) * DAY as f64).round() as i64;
            assert_close(number(&point["factor"]), decay(linear, days, 365, age));
        }
    }
}
