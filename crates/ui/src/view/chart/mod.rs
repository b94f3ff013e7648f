//! Charts, as inline SVG. Every position is a percentage of the plot, so that a chart fits any width while its text
//! keeps its size.

mod activity;
mod decay;
mod score;
mod sizes;
mod trade_off;

use std::collections::BTreeMap;

pub use activity::{Per, activity};
use askama::{Template, filters::HtmlSafe};
pub use decay::decay;
use irdb_core::{DAY, HOUR, MINUTE, Timestamp, wire::Category};
pub use score::score;
pub use sizes::{Step, largest_step, sizes};
pub use trade_off::trade_off;

use super::zone;

/// The stylesheet has this many `series-N` colours for categories, and then one for all else.
const COLOURS: usize = 8;
const NO_CATEGORY: usize = COLOURS;

/// Gives each category one colour, in every chart and for as long as it exists.
pub struct Palette(BTreeMap<String, usize>);

impl Palette {
    pub fn of(categories: &[Category]) -> Self {
        let colour = |category: &Category| (category.id - 1).rem_euclid(COLOURS as i64) as usize;
        Self(categories.iter().map(|category| (category.slug.clone(), colour(category))).collect())
    }

    pub fn colour(&self, slug: &str) -> usize {
        self.0.get(slug).copied().unwrap_or(NO_CATEGORY)
    }
}

#[derive(Default, Template)]
#[template(path = "parts/chart.html")]
pub struct Chart {
    /// For those who cannot see it.
    description: String,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    bars: Vec<Bar>,
    dots: Vec<Dot>,
    pub lines: Vec<Line>,
    thresholds: Vec<Threshold>,
    /// Where the past ends and the forecast begins.
    now: Option<f64>,
    legend: Vec<(usize, String)>,
    stretches: Vec<Stretch>,
    note: Option<String>,
}

impl HtmlSafe for Chart {}

struct Tick {
    at: f64,
    label: String,
}

struct Bar {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
    colour: usize,
    title: String,
}

struct Dot {
    x: f64,
    y: f64,
    colour: usize,
    label: String,
}

/// A part of the time axis that is a link.
struct Stretch {
    x: f64,
    width: f64,
    is_marked: bool,
    title: String,
    link: String,
}

pub struct Line {
    pub points: String,
    colour: usize,
    is_forecast: bool,
}

struct Threshold {
    y: f64,
    label_y: f64,
    label: String,
}

impl Line {
    fn new(points: impl Iterator<Item = (f64, f64)>, colour: usize, is_forecast: bool) -> Self {
        let points: Vec<String> = points.map(|(x, y)| format!("{x:.2},{y:.2}")).collect();
        Self { points: points.join(" "), colour, is_forecast }
    }
}

/// From zero to at least `max`, in at most five round steps of at least `finest`.
fn round_steps(max: f64, finest: f64) -> Vec<f64> {
    let rough = (max / 5.0).max(finest);
    let power = 10f64.powf(rough.log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|times| times * power).into_iter().find(|step| *step >= rough).unwrap_or(10.0 * power);
    (0..=(max / step).ceil().max(1.0) as u32).map(|index| f64::from(index) * step).collect()
}

/// At most `most` times that are round on the viewer's clock.
fn time_ticks(start: Timestamp, end: Timestamp, most: i64) -> impl Iterator<Item = (Timestamp, String)> {
    let rough = (end - start) / most + 1;
    let round = [1, 5, 20, MINUTE, 5 * MINUTE, 10 * MINUTE, 20 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 8 * HOUR, 12 * HOUR];
    let step = round.into_iter().find(|step| *step >= rough).unwrap_or((rough / DAY + 1) * DAY);
    let on_the_clock = |at: Timestamp| (at + zone().offset_at(at)).unix();
    let first = (on_the_clock(start) + step - 1) / step * step;
    (first..=on_the_clock(end)).step_by(step as usize).map(move |second| {
        let format = match second % DAY {
            0 => "%-d %b",
            _ if step < MINUTE => "%H:%M:%S",
            _ => "%H:%M",
        };
        let clock = Timestamp::from_unix(second).to_datetime().naive_utc();
        (zone().moment_of(clock), clock.format(format).to_string())
    })
}

/// Short enough for an axis: `0.5`, `200`, `1.5k`, `1.5M`.
fn axis_number(value: f64) -> String {
    let tidy = |value: f64| (value * 10_000.0).round() / 10_000.0;
    match value {
        1e6.. => format!("{}M", tidy(value / 1e6)),
        1e3.. => format!("{}k", tidy(value / 1e3)),
        _ => tidy(value).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_covers_its_values_in_round_steps() {
        let axis = |max, finest| round_steps(max, finest).into_iter().map(axis_number).collect::<Vec<_>>().join(" ");
        assert_eq!(axis(0.0, 1.0), "0 1");
        assert_eq!(axis(3.0, 1.0), "0 1 2 3");
        assert_eq!(axis(0.43, 0.01), "0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(axis(12_000.0, 1.0), "0 5k 10k 15k");
        assert_eq!(axis(1_700_000.0, 1.0), "0 500k 1M 1.5M 2M");
    }
}
