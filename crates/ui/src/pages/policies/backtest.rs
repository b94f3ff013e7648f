//! Backtests of the saved policy, of the form's draft, and of a few settings near that.

use super::{THRESHOLD, body};
use crate::{
    pages::prelude::*,
    view::chart::{self, Chart},
};

const USUAL_SUBNET_ADDRESSES: &str = "3";
const USUAL_LISTED_DAYS: &str = "30";

/// The form with one setting changed.
pub struct Nearby {
    /// What its button sends.
    pub key: &'static str,
    label: String,
    pub form: Form,
}

pub fn nearby(form: &Form) -> Vec<Nearby> {
    let scaled = |key, label: &str, factor: f64| {
        let mut scaled = form.clone();
        for (name, _) in form.fields.iter().filter(|(name, _)| name.starts_with(THRESHOLD)) {
            let threshold =
                form.number(name).as_f64().map(|it| ((it * factor * 100.0).round() / 100.0).clamp(0.01, 1e6));
            scaled.set(name, &threshold.map(|it| it.to_string()).unwrap_or_default());
        }
        Nearby { key, label: label.to_owned(), form: scaled }
    };
    let switched = |key, value: &str, when_on: String, when_off: &str| {
        let (mut switched, is_on) = (form.clone(), form.checked(key));
        switched.set(key, if is_on { "" } else { value });
        Nearby { key, label: if is_on { when_off.to_owned() } else { when_on }, form: switched }
    };
    vec![
        scaled("halved", "Half the thresholds", 0.5),
        scaled("doubled", "Twice the thresholds", 2.0),
        switched(
            "subnet_min_addresses",
            USUAL_SUBNET_ADDRESSES,
            format!("List a /24 from {USUAL_SUBNET_ADDRESSES} addresses"),
            "List no subnets",
        ),
        switched(
            "max_listed_days",
            USUAL_LISTED_DAYS,
            format!("List for at most {USUAL_LISTED_DAYS} days"),
            "List for any number of days",
        ),
        switched("honour_bans", "on", "Honour bans".to_owned(), "Ignore bans"),
    ]
}

pub struct Trial {
    /// Names its point in the plot.
    pub letter: char,
    pub label: String,
    /// Of a nearby setting.
    pub key: Option<&'static str>,
    pub result: Backtest,
}

impl Trial {
    /// How many different known-good addresses it blocked.
    pub fn known_good(&self) -> usize {
        std::collections::BTreeSet::from_iter(self.result.known_good_blocked.iter().map(|block| block.ip)).len()
    }
}

pub struct Comparison {
    pub trials: Vec<Trial>,
    /// The index of the draft's, or of the saved policy's if the form has no changes.
    shown: usize,
    pub chart: Chart,
}

impl Comparison {
    pub async fn run(v: &Visit, saved: &Policy, form: &Form) -> ApiResult<Self> {
        let saved_form = Form::of(saved);
        // Only an admin's page has the policy's fields.
        let draft = if v.is_admin() { form } else { &saved_form };
        let mut settings = vec![("The saved policy".to_owned(), None, body(&saved_form))];
        settings
            .extend(Some(body(draft)).filter(|it| *it != settings[0].2).map(|it| ("Your draft".to_owned(), None, it)));
        let shown = settings.len() - 1;
        settings.extend(nearby(draft).into_iter().map(|it| (it.label, Some(it.key), body(&it.form))));

        let mut trials = Vec::new();
        for ((label, key, mut body), letter) in settings.into_iter().zip('A'..) {
            (body["days"], body["limit"]) = (form.number("days"), form.number("limit"));
            body["known_good"] = form.get("known_good").into();
            let result = v.api.post(&format!("/policies/{}/backtest", saved.id), &body).await?;
            trials.push(Trial { letter, label, key, result });
        }
        let chart = chart::trade_off(trials.iter().map(|it| (it.letter, &it.result.figures)), shown);
        Ok(Self { trials, shown, chart })
    }

    pub fn shown(&self) -> &Trial {
        &self.trials[self.shown]
    }
}
