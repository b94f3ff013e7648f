//! Keeps a CSV cell from being run as a formula, in a way that reading undoes exactly.

use std::borrow::Cow;

fn reads_as_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Puts an apostrophe before a cell that a spreadsheet would run as a formula.
pub fn escape(cell: &str) -> Cow<'_, str> {
    if reads_as_formula(cell) { format!("'{cell}").into() } else { cell.into() }
}

/// Removes the apostrophe that `escape` added, and leaves any other cell as it is.
pub fn unescape(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| reads_as_formula(rest)).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaping_is_undone_exactly() {
        assert_eq!(escape("=1+1"), "'=1+1");
        for cell in ["=1+1", "'=1+1", "''@x", "'quoted'", "plain", "-", ""] {
            assert_eq!(unescape(&escape(cell)), cell);
        }
    }
}
