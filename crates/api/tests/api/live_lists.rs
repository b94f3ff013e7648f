//! Two replicas under seeded random work. After each step the live lists, the full build, the checks and the followers'
//! copies must agree. The full build in turn reads only reports that a plain model says should count.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use irdb_core::Network;
use tokio::runtime::{Builder, Runtime};

use crate::support::*;

const POLICIES: [i64; 3] = [PARANOID, MODERATE, STRICT];
const CATEGORIES: [&str; 3] = ["spam", "brute_force", "scanner"];
/// Of the three reporters.
const WEIGHTS: [f64; 3] = [1.0, 0.4, 2.0];
const STEPS: u32 = 80;
/// Of the third reporter.
const HOURLY_LIMIT: usize = 8;

/// It has a runtime of its own, so that its background work can be cut off wherever it is.
struct Replica {
    api: Api,
    runtime: Option<Runtime>,
}

impl Replica {
    async fn start(db: &Database, now: Timestamp) -> Self {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let api = runtime.spawn(Api::on(db.clone(), &[], now)).await.unwrap();
        Self { api, runtime: Some(runtime) }
    }

    fn kill(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A report as the model has it.
struct Sent {
    ip: Network,
    reporter_id: usize,
    category: &'static str,
    observed_at: Timestamp,
    is_held: bool,
    /// Those in force that cover it.
    retractions: Vec<String>,
}

struct World {
    /// By id.
    sent: BTreeMap<i64, Sent>,
    /// By hour, how many reports of the limited reporter have counted.
    let_in: BTreeMap<Timestamp, usize>,
    random: Rng,
    replicas: [Replica; 2],
    web: Web,
    reporters: Vec<Client>,
    /// One for each policy.
    followers: Vec<(Client, Follower)>,
}

fn network(random: &mut Rng, most_host_bits: u32) -> Network {
    let (host, host_bits) = (random.u32(..32), random.u32(..=most_host_bits));
    let text = match random.u32(..3) {
        0 => format!("2001:db8::{:x}/{}", host % 16, 128 - host_bits),
        _ => format!("192.0.2.{host}/{}", 32 - host_bits),
    };
    text.parse().unwrap()
}

fn some_policies(random: &mut Rng) -> Option<Vec<i64>> {
    let count = random.usize(1..=2);
    random.bool().then(|| random.choose_multiple(POLICIES, count))
}

fn lines(random: &mut Rng) -> String {
    (0..random.u32(1..5)).map(|_| format!("{}\n", network(random, 2))).collect()
}

impl World {
    async fn new(seed: u64) -> Self {
        let (db, web) = (Database::new().await, Web::start().await);
        let replicas = [Replica::start(&db, start_time()).await, Replica::start(&db, start_time()).await];
        let api = &replicas[0].api;
        for (name, kind) in [("1", "block"), ("2", "block"), ("3", "allow")] {
            api.create("/feeds", json!({ "name": name, "kind": kind, "url": format!("{}/{name}", web.url) })).await;
        }
        let mut followers = Vec::new();
        for policy_id in POLICIES {
            followers.push((api.consumer(policy_id).await, Follower::default()));
        }
        let mut reporters = Vec::new();
        for weight in WEIGHTS {
            reporters.push(api.reporter(weight).await);
        }
        api.admin.patch("/reporters/3", json!({ "hourly_limit": HOURLY_LIMIT })).await.expect(200);
        api.admin
            .patch("/policies/2", json!({ "min_reporters": 2, "agreement_days": 5, "ipv6_prefix_length": 126 }))
            .await
            .expect(200);
        api.admin.patch("/policies/3", json!({ "subnet_min_addresses": 3, "max_listed_days": 9 })).await.expect(200);
        let (sent, let_in) = Default::default();
        Self { sent, let_in, random: Rng::with_seed(seed), replicas, web, reporters, followers }
    }

    async fn report(&mut self, at: usize) {
        let (random, api) = (&mut self.random, &self.replicas[at].api);
        for _ in 0..random.u32(1..20) {
            let (ip, reporter_id) = (network(random, 0), random.usize(1..=3));
            let observed_at = api.now() - if random.bool() { 0 } else { random.i64(0..6 * DAY) };
            let category = random.choice(CATEGORIES).unwrap();
            let ban_seconds = (random.u32(..5) == 0).then(|| random.i64(1..8 * DAY));
            let report =
                json!({ "ip": ip, "category": category, "observed_at": observed_at, "ban_seconds": ban_seconds });
            let reply = self.reporters[reporter_id - 1].via(&api.nobody).post("/report", report).await;
            if reply.status == 400 {
                reply.expect_invalid("category", "inactive");
                continue;
            }
            let let_in = self.let_in.entry(api.now().start_of_hour()).or_default();
            let is_held = reporter_id == 3 && *let_in == HOURLY_LIMIT;
            *let_in += usize::from(reporter_id == 3 && !is_held);
            let receipt = reply.expect(202);
            assert_eq!(receipt["held"] == true, is_held);
            let sent = Sent { ip, reporter_id, category, observed_at, is_held, retractions: Vec::new() };
            self.sent.insert(receipt["report_id"].as_i64().unwrap(), sent);
        }
    }

    async fn retract(&mut self, at: usize) {
        let (random, api) = (&mut self.random, &self.replicas[at].api);
        let (range, reporter_id) = (network(random, 4), random.bool().then(|| random.usize(1..=3)));
        let mut lists = Vec::new();
        for policy_id in POLICIES {
            lists.push(api.app.full_build(policy_id).await.unwrap());
        }
        let filter = json!({ "reason": "r", "ip": range, "reporter_id": reporter_id });
        let result = api.admin.post("/retractions", filter).await.expect(201);

        let is_selected = |it: &&mut Sent| range.contains(it.ip) && reporter_id.is_none_or(|id| id == it.reporter_id);
        let selected = self.sent.values_mut().filter(is_selected).map(|it| {
            it.retractions.push(text(&result["id"]));
            it.retractions.len()
        });
        assert_eq!(result["reports"], selected.filter(|retractions| *retractions == 1).count());
        for (index, before) in lists.into_iter().enumerate() {
            let after = api.app.full_build(POLICIES[index]).await.unwrap();
            assert_eq!(
                result["policies"][index]["removed"],
                before.iter().filter(|entry| !after.contains(entry)).count()
            );
        }
    }

    async fn restore_or_decide(&mut self, at: usize) {
        let (random, admin) = (&mut self.random, &self.replicas[at].api.admin);
        let retractions = Vec::from_iter(self.sent.values().flat_map(|it| it.retractions.clone()));
        let is_waiting = |it: &Sent| it.is_held && it.retractions.is_empty();
        match (random.u32(..4), random.choice(retractions)) {
            (0 | 1, Some(id)) => {
                admin.delete(&format!("/retractions/{id}")).await.expect(204);
                self.sent.values_mut().for_each(|it| it.retractions.retain(|own| *own != id));
            }
            (2, _) => {
                admin.post("/reporters/3/held/discard", json!({})).await.expect(200);
                self.sent.retain(|_, it| !is_waiting(it));
            }
            _ => {
                admin.post("/reporters/3/held/release", json!({})).await.expect(200);
                self.sent.values_mut().filter(|it| is_waiting(it)).for_each(|it| it.is_held = false);
            }
        }
    }

    async fn edit_entries(&mut self, at: usize) {
        let (random, api) = (&mut self.random, &self.replicas[at].api);
        let side = if random.u32(..3) == 0 { "/allowlist" } else { "/manual-blocks" };
        let expires_at = random.bool().then(|| api.now() + random.i64(1..5 * DAY));
        let known = column(&api.admin.read(side).await, "id");
        let policy_ids = some_policies(random);
        let reply = match (random.u32(..5), random.choice(&known)) {
            (0 | 1, Some(id)) => api.admin.delete(&format!("{side}/{id}")).await,
            (2, Some(id)) => api.admin.patch(&format!("{side}/{id}"), json!({ "expires_at": expires_at, "policy_ids": policy_ids })).await,
            (3, _) if side != "/allowlist" => {
                let ids = Vec::from_iter(policy_ids.iter().flatten().map(i64::to_string)).join(",");
                api.admin.send("POST", &format!("{side}/import?policy_ids={ids}"), lines(random)).await
            }
            _ => {
                api.admin
                    .post(side, json!({ "cidr": network(random, 3), "reason": "r", "expires_at": expires_at, "policy_ids": policy_ids }))
                    .await
            }
        };
        assert!(reply.status < 300 || reply.status == 409, "{}", reply.text());
    }

    async fn edit_feed(&mut self, at: usize) {
        let (random, api) = (&mut self.random, &self.replicas[at].api);
        let id = random.u32(1..=3);
        self.web.serve(&format!("/{id}"), if id == 3 { network(random, 2).to_string() } else { lines(random) });
        api.admin.post(&format!("/feeds/{id}/refresh?force=true"), json!({})).await.expect(200);
        let edit = json!({ "is_active": random.u32(..5) > 0, "policy_ids": some_policies(random).filter(|_| id == 3) });
        api.admin.patch(&format!("/feeds/{id}"), edit).await.expect(200);
    }

    async fn edit_rules(&mut self, at: usize) {
        let (random, api) = (&mut self.random, &self.replicas[at].api);
        let (path, change) = match random.u32(..5) {
            0 => (format!("/categories/{}", random.u32(1..=4)), json!({ "is_active": random.u32(..3) > 0 })),
            1 => {
                let function = random.choice(["linear", "exponential"]);
                let decay = json!({ "decay_function": function, "decay_param": random.u32(1..20) });
                (format!("/categories/{}", random.u32(1..=4)), decay)
            }
            _ => {
                let thresholds = CATEGORIES.map(|slug| (slug.to_owned(), json!(f64::from(random.u32(1..12)) / 4.0)));
                let rules = json!({
                    "thresholds": Value::Object(thresholds.into_iter().skip(random.usize(..2)).collect()),
                    "min_reporters": random.choice([1, 1, 2, 3]),
                    "agreement_days": random.u32(1..20),
                    "ipv6_prefix_length": random.choice([128, 126, 125, 64]),
                    "honour_bans": random.bool(),
                    "subnet_min_addresses": random.choice([None, Some(3), Some(12)]),
                    "max_listed_days": random.choice([None, Some(2), Some(9)]),
                    "include_manual_blocks": random.u32(..4) > 0,
                    "feed_ids": Vec::from_iter([1, 2].into_iter().filter(|_| random.bool())),
                });
                (format!("/policies/{}", random.choice(POLICIES).unwrap()), rules)
            }
        };
        api.admin.patch(&path, change).await.expect(200);
    }

    fn move_clocks(&mut self) {
        let longest = self.random.choice([MINUTE, DAY, DAY, 12 * DAY]).unwrap();
        let seconds = self.random.i64(1..longest);
        self.replicas.iter().for_each(|replica| replica.api.advance(seconds));
    }

    async fn kill(&mut self, at: usize) {
        // Reports that it has acknowledged, but perhaps not yet listed or recorded.
        self.report(at).await;
        let (db, now) = (self.replicas[at].api.db.clone(), self.replicas[at].api.now());
        self.replicas[at].kill();
        self.replicas[at] = Replica::start(&db, now).await;
    }

    /// Does one thing at one replica, and says which replica.
    async fn act(&mut self) -> usize {
        let at = self.random.usize(..2);
        match self.random.u32(..28) {
            0..6 => self.report(at).await,
            6..10 => self.edit_entries(at).await,
            10..12 => self.edit_feed(at).await,
            12..14 => self.edit_rules(at).await,
            14..18 => self.move_clocks(),
            18 => drop(self.replicas[at].api.job("recompute-scores", json!({ "full": true })).await.expect(202)),
            19 => self.kill(at).await,
            20..23 => self.retract(at).await,
            23..25 => {
                let logins = json!({ "logins": [{ "ip": network(&mut self.random, 0) }] });
                self.reporters[0].via(&self.replicas[at].api.nobody).post("/known-good", logins).await.expect(204);
            }
            _ => self.restore_or_decide(at).await,
        }
        at
    }

    async fn assert_agreement(&mut self, at: usize, when: &str) {
        let (here, there) = (&self.replicas[at].api, &self.replicas[1 - at].api);
        let counting = self.sent.iter().filter(|(_, it)| !it.is_held && it.retractions.is_empty());
        let counted = here.admin.walk("/reports?state=counted&page_size=500").await;
        let stored =
            |it: &Value| json!([it["id"], it["ip"], it["category"], it["observed_at"], it["weight_at_report"]]);
        let modelled =
            |(id, it): (&i64, &Sent)| json!([id, it.ip, it.category, it.observed_at, WEIGHTS[it.reporter_id - 1]]);
        assert_eq!(
            Vec::from_iter(items(&counted).iter().map(stored)),
            Vec::from_iter(counting.rev().map(modelled)),
            "{when}"
        );

        for (policy_id, (consumer, follower)) in POLICIES.into_iter().zip(&mut self.followers) {
            let when = format!("{when}, policy {policy_id}");
            let built = here.app.full_build(policy_id).await.unwrap();
            let expected: Vec<String> = built.iter().map(Network::to_string).collect();
            let [here, there] = [here, there].map(|api| consumer.via(&api.nobody));

            // Checks come first, so that no pull has brought the list up to date for them.
            for ip in Vec::from_iter((0..12).map(|_| network(&mut self.random, 0))) {
                let check = here.read(&format!("/check?ip={ip}")).await;
                assert_eq!(check["listed"], built.iter().any(|entry| entry.contains(ip)), "{when}, {ip}");
            }
            let ip = network(&mut self.random, 0);
            let check = here.read(&format!("/check?ip={ip}")).await;
            let explained =
                self.replicas[at].api.detail(&ip.to_string()).await["policies"][policy_id as usize - 1].take();
            for field in ["listed", "reason", "listed_until"] {
                assert_eq!(check[field], explained[field], "{when}, {field} of {ip}");
            }
            assert_eq!(here.list().await, expected, "{when}");
            eventually(&format!("the other replica agrees at {when}"), async || there.list().await == expected).await;
            follower.follow(if self.random.bool() { &here } else { &there }).await;
            assert_eq!((&follower.entries, follower.resets), (&BTreeSet::from_iter(expected), 1), "{when}");
        }
    }

    /// A change that was recorded twice, or not at all, would not fit the one before it.
    async fn assert_history_leads_to_each_list(&self) {
        for (policy_id, (_, follower)) in POLICIES.into_iter().zip(&self.followers) {
            let history =
                self.replicas[0].api.admin.walk(&format!("/policies/{policy_id}/changes?page_size=500")).await;
            let mut entries = BTreeSet::new();
            for change in items(&history).iter().rev() {
                let entry = text(&change["ip_or_cidr"]);
                assert!(
                    if change["action"] == "added" { entries.insert(entry) } else { entries.remove(&entry) },
                    "{change}"
                );
            }
            assert!(items(&history).len() > entries.len(), "nothing ever left policy {policy_id}");
            assert_eq!(entries, follower.entries);
        }
    }
}

/// `IRDB_TEST_SEEDS` asks for more seeds than the usual three.
#[tokio::test]
async fn lists_checks_and_followers_agree_with_the_full_build_at_every_step() {
    let seeds = std::env::var("IRDB_TEST_SEEDS").map_or(3, |seeds| seeds.parse().unwrap());
    let run = async |seed| {
        let mut world = World::new(seed).await;
        for step in 0..STEPS {
            let at = world.act().await;
            world.assert_agreement(at, &format!("seed {seed}, step {step}")).await;
        }
        world.assert_history_leads_to_each_list().await;
    };
    // They mostly wait for the other replica.
    for seeds in Vec::from_iter(0..seeds).chunks(3) {
        futures_util::future::join_all(seeds.iter().map(|seed| run(*seed))).await;
    }
}
