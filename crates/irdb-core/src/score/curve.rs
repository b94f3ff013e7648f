use crate::DAY;
#[cfg(test)]
use crate::Timestamp;

word_enum!(
    /// How a report loses weight with age: in a straight line down to zero, or by half in each half-life.
    DecayFunction { Linear = "linear", Exponential = "exponential" }
);

impl DecayFunction {
    /// Returns the time to reach zero or the half-life, in days, for a category that does not set its own.
    pub fn default_days(self) -> f64 {
        match self {
            Self::Linear => 30.0,
            Self::Exponential => 14.0,
        }
    }
}

/// How a category's reports fade.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub(super) function: DecayFunction,
    /// The half-life or the time to reach zero, in seconds.
    pub(super) span: f64,
    /// The greatest age, in seconds, at which a report still counts.
    pub(super) window: u32,
}

impl Curve {
    /// Makes a curve whose half-life or time to reach zero is `days`. Reports older than `cutoff_days` do not count.
    pub fn new(function: DecayFunction, days: f64, cutoff_days: u32) -> Self {
        let span = days * DAY as f64;
        let cutoff = cutoff_days.saturating_mul(DAY as u32);
        let window = match function {
            DecayFunction::Linear => cutoff.min(span as u32),
            DecayFunction::Exponential => cutoff,
        };
        Self { function, span, window }
    }

    /// Returns the half-life (exponential) or the time to reach zero (linear), in seconds.
    pub fn span(&self) -> f64 {
        self.span
    }

    /// Returns the greatest age, in seconds, at which a report still counts.
    pub fn window(&self) -> i64 {
        self.window.into()
    }

    /// Returns what is left of a report of weight 1 when it is `age` seconds old.
    pub fn factor(&self, age: i64) -> f64 {
        if age > self.window() { 0.0 } else { self.unbounded_factor(age.max(0)) }
    }

    /// The curve carried on past its window, below zero if linear.
    pub(super) fn unbounded_factor(&self, age: i64) -> f64 {
        match self.function {
            DecayFunction::Linear => 1.0 - age as f64 / self.span,
            DecayFunction::Exponential => (-age as f64 / self.span).exp2(),
        }
    }

    /// The formula itself, over `(observed_at, weight)`.
    #[cfg(test)]
    pub(super) fn plain_sum(&self, reports: impl IntoIterator<Item = (Timestamp, f64)>, now: Timestamp) -> f64 {
        reports.into_iter().map(|(observed, weight)| weight * self.factor(now - observed)).sum()
    }
}
