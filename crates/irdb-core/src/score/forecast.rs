use super::{Curve, Score};
use crate::Timestamp;

/// Finds when a score falls under a threshold by taking its reports newest first.
///
/// The end of a listing depends only on the reports that are still live then, so few of them need reading.
pub struct Delisting {
    newer: Score,
    threshold: f64,
    /// The first second at which the reports taken so far no longer meet the threshold.
    at: Timestamp,
}

impl Delisting {
    /// Starts a forecast from `now`, with no reports taken yet.
    pub fn new(curve: Curve, threshold: f64, now: Timestamp) -> Self {
        Self { newer: Score::new(curve, now), threshold, at: now }
    }

    /// Takes the next older report. Returns false once it and all older ones cannot change the answer.
    pub fn take(&mut self, observed: Timestamp, weight: f64) -> bool {
        let last_live = observed + self.newer.curve().window();
        if last_live < self.at {
            return false;
        }
        self.newer.add(observed, weight, 1);
        self.at = self.at.max(self.newer.crossing(self.threshold, last_live).unwrap_or(last_live + 1));
        true
    }

    /// Returns the first second at which the reports taken so far no longer meet the threshold.
    pub fn at(&self) -> Timestamp {
        self.at
    }
}
