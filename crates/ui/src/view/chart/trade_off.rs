//! The share of attackers that each setting stops, against the length of its list.

use irdb_core::wire::BacktestFigures;

use super::{Chart, Dot, NO_CATEGORY, Tick, axis_number, round_steps};

/// In percent of the plot. Dots that are closer than this share one label.
const NEAR: f64 = 4.0;
const OTHER_COLOUR: usize = 7;

/// `marked` is the index of the setting that stands out.
pub fn trade_off<'a>(settings: impl Iterator<Item = (char, &'a BacktestFigures)>, marked: usize) -> Chart {
    let points = Vec::from_iter(settings.map(|(letter, it)| (letter, it.mean_entries, it.attackers_stopped * 100.0)));
    let lengths = round_steps(points.iter().map(|point| point.1).fold(0.0, f64::max), 1.0);
    let shares = round_steps(points.iter().map(|point| point.2).fold(0.0, f64::max), 1.0);
    let x = |length: f64| length / lengths[lengths.len() - 1] * 100.0;
    let y = |share: f64| 100.0 - share / shares[shares.len() - 1] * 100.0;

    let mut dots = Vec::<Dot>::new();
    for (index, (letter, length, share)) in points.into_iter().enumerate() {
        let colour = if index == marked { NO_CATEGORY } else { OTHER_COLOUR };
        let mut dot = Dot { x: x(length), y: y(share), colour, label: letter.to_string() };
        let is_near = |other: &&mut Dot| (other.x - dot.x).abs() < NEAR && (other.y - dot.y).abs() < NEAR;
        if let Some(other) = dots.iter_mut().filter(|other| !other.label.is_empty()).find(is_near) {
            other.label += &format!(", {}", std::mem::take(&mut dot.label));
        }
        dots.push(dot);
    }
    // The last is drawn on top.
    dots.sort_by_key(|dot| dot.colour == NO_CATEGORY);
    Chart {
        description: "The share of attackers stopped against the list's mean length, for each setting in the table."
            .to_owned(),
        x_ticks: lengths.iter().map(|length| Tick { at: x(*length), label: axis_number(*length) }).collect(),
        y_ticks: shares.iter().map(|share| Tick { at: y(*share), label: format!("{share}%") }).collect(),
        dots,
        note: Some("Attackers stopped, against entries on the list. Higher and further left is better.".to_owned()),
        ..Chart::default()
    }
}
