//! Decaying scores: `score = Σ weight × decay(age)` over the reports of one address in one category.

mod curve;
mod forecast;
mod running;
#[cfg(test)]
mod tests;

pub use curve::{Curve, DecayFunction};
pub use forecast::Delisting;
pub use running::{Score, Trend};

/// Rounds a score to a whole number of hundredths, the precision at which scores are shown and compared.
pub fn hundredths(score: f64) -> u32 {
    // A linear score often lands exactly halfway at a whole second. Floating-point error must not decide that, or two
    // ways of summing the same reports would disagree on when it is delisted.
    (score * 100.0 + 1e-9).round() as u32
}

/// Rounds a score to two decimal places, as it is shown.
pub fn rounded(score: f64) -> f64 {
    f64::from(hundredths(score)) / 100.0
}

/// Returns whether a score reaches a threshold once it is rounded, so that lists agree with the score that is shown.
pub fn meets(score: f64, threshold: f64) -> bool {
    rounded(score) >= threshold
}

/// Returns the lowest unrounded score that meets a threshold, give or take floating-point error.
pub fn lowest_meeting(threshold: f64) -> f64 {
    ((threshold * 100.0 - 1e-7).ceil() - 0.5) / 100.0
}
