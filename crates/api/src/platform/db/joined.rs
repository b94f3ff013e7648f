//! Many rows read as a few long values, where a driver's cost for each row would be most of the work.
//!
//! Each function reads one `GROUP_CONCAT`. It stops at what it cannot read, so the caller must check how many there are.

use chrono::NaiveDate;
use irdb_core::Timestamp;

/// Keeps each joined value well under MySQL's packet size, and leaves the allocator little to keep.
pub const SCAN_ROWS: u64 = 4096;

fn each<T>(joined: &str, read: impl FnMut(&[u8]) -> Option<T>) -> Vec<T> {
    joined.as_bytes().split(|byte| *byte == b',').map_while(read).collect()
}

fn digits(text: &[u8]) -> Option<i64> {
    let add = |number: i64, digit: &u8| number.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?.into());
    text.iter().try_fold(0, add).filter(|_| !text.is_empty())
}

pub fn integers(joined: String) -> Vec<i64> {
    each(&joined, |text| text.strip_prefix(b"-").map_or_else(|| digits(text), |rest| Some(-digits(rest)?)))
}

pub fn reals(joined: String) -> Vec<f64> {
    each(&joined, |text| str::from_utf8(text).ok()?.parse().ok())
}

/// Of a time column as it is stored. Both engines write its digits in the same places.
pub fn times(joined: String) -> Vec<Timestamp> {
    each(&joined, |text| {
        let text: &[u8; 19] = text.first_chunk()?;
        let pair = |place: usize| Some(digits(&text[place..place + 2])? as u32);
        let day = NaiveDate::from_ymd_opt(digits(&text[..4])? as i32, pair(5)?, pair(8)?)?;
        Some(Timestamp::from_unix(day.and_hms_opt(pair(11)?, pair(14)?, pair(17)?)?.and_utc().timestamp()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_read_up_to_the_first_that_is_damaged() {
        assert_eq!(integers("0,42,9223372036854775807,9223372036854775808,1".into()), [0, 42, i64::MAX]);
        assert_eq!(integers("7,-1,,1".into()), [7, -1]);
        assert_eq!(reals("1,0.25,1.0e-05,x,2".into()), [1.0, 0.25, 1e-5]);
        let time: Timestamp = "2028-02-29T23:59:07Z".parse().unwrap();
        assert_eq!(times("2028-02-29T23:59:07Z,2028-02-29 23:59:07,2027-02-29 23:59:07".into()), [time, time]);
    }
}
