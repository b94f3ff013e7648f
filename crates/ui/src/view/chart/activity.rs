//! Reports over time, stacked by category.

use std::collections::BTreeMap;

use irdb_core::{DAY, HOUR, Timestamp, wire::HourCount};

use super::{Bar, Chart, Palette, Tick, axis_number, round_steps};
use crate::view::{Count, zone};

/// What one bar stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Per {
    Hour,
    Day,
}

impl Per {
    /// Counts hours, or the viewer's days, from 1970.
    fn slot(self, at: Timestamp) -> i64 {
        match self {
            Self::Hour => at.unix() / HOUR,
            Self::Day => (at + zone().offset_at(at)).unix() / DAY,
        }
    }

    fn label(self, slot: i64) -> String {
        match self {
            Self::Hour => zone().format(Timestamp::from_unix(slot * HOUR), "%H:%M"),
            Self::Day => Timestamp::from_unix(slot * DAY).to_datetime().format("%-d %b").to_string(),
        }
    }

    fn has_tick(self, slot: i64) -> bool {
        match self {
            Self::Hour => (slot + zone().offset_at(Timestamp::from_unix(slot * HOUR)).div_euclid(HOUR)) % 6 == 0,
            Self::Day => slot % 7 == 0,
        }
    }
}

/// From the hour or the day of `from` to that of `to`. Other counts are left out.
pub fn activity(counts: &[HourCount], per: Per, (from, to): (Timestamp, Timestamp), palette: &Palette) -> Chart {
    let (first, last, unit) = (per.slot(from), per.slot(to), if per == Per::Hour { "hour" } else { "day" });
    let slots = last - first + 1;
    let width = 100.0 / slots as f64;
    let left = |slot: i64| (slot - first) as f64 * width;

    let mut by_category = BTreeMap::<&str, BTreeMap<i64, u64>>::new();
    let mut by_slot = BTreeMap::<i64, u64>::new();
    for count in counts {
        let slot = per.slot(count.hour);
        if (first..=last).contains(&slot) {
            *by_category.entry(&count.category).or_default().entry(slot).or_default() += count.reports;
            *by_slot.entry(slot).or_default() += count.reports;
        }
    }
    let peak = by_slot.values().copied().max().unwrap_or(0);
    let steps = round_steps(peak as f64, 1.0);
    let height = |reports: f64| reports / steps[steps.len() - 1] * 100.0;

    let ticked = (first..=last).filter(|slot| if slots <= 8 { (last - slot) % 2 == 0 } else { per.has_tick(*slot) });
    let mut chart = Chart {
        description: format!("Reports per {unit}. The busiest {unit} had {}.", peak.grouped()),
        x_ticks: ticked.map(|slot| Tick { at: left(slot) + width / 2.0, label: per.label(slot) }).collect(),
        y_ticks: steps.iter().map(|step| Tick { at: 100.0 - height(*step), label: axis_number(*step) }).collect(),
        note: Some(format!("Times in {}", zone().name)),
        ..Chart::default()
    };
    let mut stacked = BTreeMap::<i64, u64>::new();
    for (category, reports_by_slot) in by_category {
        let colour = palette.colour(category);
        chart.legend.push((colour, format!("{category} · {}", reports_by_slot.values().sum::<u64>().grouped())));
        for (slot, reports) in reports_by_slot {
            let top = stacked.entry(slot).or_default();
            *top += reports;
            chart.bars.push(Bar {
                x: left(slot) + width * 0.14,
                y: 100.0 - height(*top as f64),
                width: width * 0.72,
                height: height(reports as f64),
                colour,
                title: format!("{}, {category}: {}", per.label(slot), reports.of("report", "reports")),
            });
        }
    }
    chart
}
