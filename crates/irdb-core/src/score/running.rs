use std::ops::Range;

use super::{Curve, DecayFunction, lowest_meeting, meets};
use crate::Timestamp;

/// A score that moves forward in time without rereading its reports.
///
/// It tracks exactly the reports observed at or after `oldest`. `value` is their sum on the unbounded curve at
/// `as_of`, which equals the formula for as long as none of them has left the window. Those that have are named by
/// [`Score::departed`] and taken out by [`Score::settle`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    curve: Curve,
    as_of: Timestamp,
    value: f64,
    live_weight: f64,
    oldest: Option<Timestamp>,
    newest: Timestamp,
    reports: u32,
}

/// A [`Score`] without its curve and its count of reports, for holding a million of them in memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed)]
pub struct Trend {
    as_of: u32,
    value: f64,
    live_weight: f64,
    oldest: u32,
    newest: u32,
}

impl Score {
    /// The length in bytes of the stored form that `pack` writes.
    pub const PACKED_LEN: usize = 45;

    /// Makes a score of zero at `as_of`, with no reports.
    pub fn new(curve: Curve, as_of: Timestamp) -> Self {
        Self { curve, as_of, value: 0.0, live_weight: 0.0, oldest: None, newest: Timestamp::MIN, reports: 0 }
    }

    /// Returns the decay curve on which the score was computed, which may be older than its category's current one.
    pub fn curve(&self) -> Curve {
        self.curve
    }

    /// Returns the time that the score was last moved to, which is the time that `value` is for.
    pub fn as_of(&self) -> Timestamp {
        self.as_of
    }

    /// Returns when the newest report was observed.
    pub fn newest(&self) -> Timestamp {
        self.newest
    }

    /// Returns when the oldest report that the score still tracks was observed, if it tracks any.
    pub fn oldest(&self) -> Option<Timestamp> {
        self.oldest
    }

    /// Returns how many reports were added, whether or not they still count.
    pub fn reports(&self) -> u32 {
        self.reports
    }

    /// Returns the sum of the weights, before decay, of the reports that the score tracks.
    pub fn live_weight(&self) -> f64 {
        self.live_weight
    }

    /// Returns the score at the time it was last moved to. Decay only lowers it from there.
    pub fn value(&self) -> f64 {
        self.value.max(0.0)
    }

    /// Adds `count` reports of one moment whose weights sum to `weight`. They may be older or newer than the rest.
    pub fn add(&mut self, observed: Timestamp, weight: f64, count: u32) {
        self.shift(observed);
        self.newest = self.newest.max(observed);
        self.reports = self.reports.saturating_add(count);
        let age = self.as_of - observed;
        if age <= self.curve.window() || self.oldest.is_some_and(|oldest| oldest <= observed) {
            self.value += weight * self.curve.unbounded_factor(age);
            self.live_weight += weight;
            self.oldest = Some(self.oldest.map_or(observed, |oldest| oldest.min(observed)));
        }
    }

    /// Takes out one report that was added before. [`Score::set_ends`] must follow the last.
    pub fn retract(&mut self, observed: Timestamp, weight: f64) {
        self.reports = self.reports.saturating_sub(1);
        if self.oldest.is_some_and(|oldest| oldest <= observed) {
            self.remove(observed, weight);
        }
    }

    /// Corrects the times of the oldest and the newest report after retractions. `newest` is the last report that is
    /// left, and `oldest` is the first that is left at or after the former oldest.
    pub fn set_ends(&mut self, oldest: Option<Timestamp>, newest: Timestamp) {
        (self.oldest, self.newest) = (oldest, newest);
        if oldest.is_none() {
            (self.value, self.live_weight) = (0.0, 0.0);
        }
    }

    /// Adds the reports of `other` to this score. Both must be on one curve, and any reports that have left the window
    /// must have been removed from them.
    pub fn merge(&mut self, mut other: Self) {
        self.settle(other.as_of, None);
        other.settle(self.as_of, None);
        self.value += other.value;
        self.live_weight += other.live_weight;
        self.oldest = self.oldest.into_iter().chain(other.oldest).min();
        self.newest = self.newest.max(other.newest);
        self.reports = self.reports.saturating_add(other.reports);
    }

    /// Takes out a score that was merged in before. Afterwards `oldest` may be earlier than it needs to be.
    pub fn unmerge(&mut self, part: Self) {
        self.merge(Self { value: -part.value, live_weight: -part.live_weight, reports: 0, ..part });
    }

    /// Returns the span of observation times whose reports have left the window by `now`, if they must be read and
    /// removed before the score is exact.
    pub fn departed(&self, now: Timestamp) -> Option<Range<Timestamp>> {
        let edge = now.max(self.as_of) - self.curve.window();
        self.oldest.filter(|oldest| *oldest < edge && edge <= self.newest).map(|oldest| oldest..edge)
    }

    /// Takes out reports from the span that [`Score::departed`] named.
    pub fn remove(&mut self, observed: Timestamp, weight: f64) {
        self.value -= weight * self.curve.unbounded_factor(self.as_of - observed);
        self.live_weight -= weight;
    }

    /// Moves to `now`, once the departed reports are removed. `oldest_left` is the first report after their span.
    pub fn settle(&mut self, now: Timestamp, oldest_left: Option<Timestamp>) {
        self.shift(now);
        if self.as_of - self.newest > self.curve.window() {
            (self.value, self.live_weight, self.oldest) = (0.0, 0.0, None);
        } else if oldest_left.is_some() {
            self.oldest = oldest_left;
        }
    }

    /// Time never runs backwards here: a replica whose clock lags sees the score as its peer left it.
    fn shift(&mut self, to: Timestamp) {
        if to > self.as_of {
            self.value = self.extrapolate(to);
            self.as_of = to;
        }
    }

    fn extrapolate(&self, to: Timestamp) -> f64 {
        let elapsed = to - self.as_of;
        match self.curve.function {
            DecayFunction::Linear => self.value - self.live_weight * elapsed as f64 / self.curve.span,
            DecayFunction::Exponential => self.value * self.curve.unbounded_factor(elapsed),
        }
    }

    /// Returns an upper bound on the score at `now`, which holds even if departed reports have not been removed.
    pub fn ceiling(&self, now: Timestamp) -> f64 {
        self.oldest.map_or(0.0, |oldest| self.extrapolate(now.min(oldest + self.curve.window()).max(self.as_of)))
    }

    /// Returns the last second for which the score is exact without rereading its reports.
    pub fn exact_until(&self) -> Timestamp {
        self.oldest.map_or(Timestamp::MAX, |oldest| oldest + self.curve.window())
    }

    /// Returns the first second at which a settled score is under `threshold`, or `None` if that cannot be told without
    /// its reports.
    pub fn delisted_at(&self, threshold: f64) -> Option<Timestamp> {
        let oldest = self.oldest?;
        let last_whole = oldest + self.curve.window();
        let crossing = self.crossing(threshold, last_whole);
        crossing.or_else(|| (oldest == self.newest).then_some(last_whole + 1))
    }

    /// The first second up to `limit` at which the tracked reports sum to less than `threshold`.
    pub(super) fn crossing(&self, threshold: f64, limit: Timestamp) -> Option<Timestamp> {
        let listed = |at: Timestamp| meets(self.extrapolate(at), threshold);
        let floor = lowest_meeting(threshold);
        let spans = match self.curve.function {
            DecayFunction::Linear => (self.value - floor) / self.live_weight,
            DecayFunction::Exponential => (self.value / floor).log2(),
        };
        // The closed form lands within a second or so; the comparison that lists use has the last word.
        let mut at = (self.as_of + (spans * self.curve.span).max(0.0) as i64).min(limit).max(self.as_of);
        while at > self.as_of && !listed(at) {
            at = at - 1;
        }
        while listed(at) {
            if at >= limit {
                return None;
            }
            at = at + 1;
        }
        Some(at)
    }

    /// Returns the compact form of the score, which the list engine keeps in memory.
    pub fn trend(&self) -> Trend {
        let time = |at: Timestamp| u32::try_from(at.unix()).unwrap_or(u32::MAX);
        Trend {
            as_of: time(self.as_of),
            value: self.value,
            live_weight: self.live_weight,
            oldest: time(self.oldest.unwrap_or(Timestamp::MAX)),
            newest: time(self.newest),
        }
    }

    /// Rebuilds the score that gave `trend`. Its count of reports is zero, as a trend does not keep that.
    pub fn from_trend(curve: Curve, trend: Trend) -> Self {
        let Trend { as_of, value, live_weight, oldest, newest } = trend;
        let time = |seconds: u32| Timestamp::from_unix(seconds.into());
        let oldest = (oldest != u32::MAX).then(|| time(oldest));
        Self { curve, as_of: time(as_of), value, live_weight, oldest, newest: time(newest), reports: 0 }
    }

    /// Encodes the score for the database, little-endian. Times take four bytes, which reach to the year 2106.
    pub fn pack(&self) -> Vec<u8> {
        let time = |at: Timestamp| u32::try_from(at.unix()).unwrap_or(u32::MAX).to_le_bytes();
        [
            &[u8::from(self.curve.function == DecayFunction::Exponential)][..],
            &self.curve.span.to_le_bytes(),
            &self.curve.window.to_le_bytes(),
            &time(self.as_of),
            &self.value.to_le_bytes(),
            &self.live_weight.to_le_bytes(),
            &time(self.oldest.unwrap_or(Timestamp::MAX)),
            &time(self.newest),
            &self.reports.to_le_bytes(),
        ]
        .concat()
    }

    /// Decodes what `pack` wrote, or returns `None` if the length is wrong.
    pub fn unpack(bytes: &[u8]) -> Option<Self> {
        let bytes: &[u8; Self::PACKED_LEN] = bytes.try_into().ok()?;
        let word = |at: usize| bytes[at..].first_chunk().copied().map(u32::from_le_bytes);
        let real = |at: usize| bytes[at..].first_chunk().copied().map(f64::from_le_bytes);
        let time = |word: u32| Timestamp::from_unix(word.into());
        let function = if bytes[0] == 1 { DecayFunction::Exponential } else { DecayFunction::Linear };
        Some(Self {
            curve: Curve { function, span: real(1)?, window: word(9)? },
            as_of: time(word(13)?),
            value: real(17)?,
            live_weight: real(25)?,
            oldest: word(33).filter(|word| *word != u32::MAX).map(time),
            newest: time(word(37)?),
            reports: word(41)?,
        })
    }
}
