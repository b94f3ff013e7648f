//! Tells a list that has no entries from a reply that is no list, such as an error message.

use serde_json::Value;

use super::{decode, names, unpack};

/// Anything longer is not a list's empty frame.
const MAX_BYTES: usize = 64 * 1024;
const COUNTS: &str = "count total records";
const FAILURES: &str = "error errors message detail";

/// Whether the file is blank or all comments, a table's header alone, or JSON whose lists are all empty.
pub fn is_empty_list(bytes: &[u8]) -> bool {
    let Some(bytes) = unpack(bytes).ok().filter(|bytes| bytes.len() <= MAX_BYTES) else { return false };
    let text = decode::decode_text(&bytes);
    let is_comment = |line: &&str| line.is_empty() || line.starts_with(['#', ';']) || line.starts_with("//");
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !is_comment(line)).collect();
    match (serde_json::from_str::<Value>(&lines.join("\n")), &lines[..]) {
        (Ok(json), _) => !holds_anything(&json) && says_none(&json),
        (_, [line]) => is_header(line),
        _ => lines.is_empty(),
    }
}

/// A name has at most two words, as `IP address` has. That sets it apart from "Your IP is blocked".
fn is_header(line: &str) -> bool {
    let mut cells = line.split([',', ';', '\t', '|']).map(|cell| cell.trim_matches([' ', '"']));
    let is_name = |cell: &str| cell.split(' ').count() <= 2 && !cell.contains(['.', ':', '<']);
    cells.clone().all(is_name) && cells.any(|cell| names::address(cell) && (cell != line || !cell.contains(' ')))
}

/// Whether it has an empty list or a count of none.
fn says_none(json: &Value) -> bool {
    let is_count_of_none = |key: &str, value: &Value| names::has_word(key, COUNTS) && *value == 0;
    match json {
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.iter().any(|(key, value)| is_count_of_none(key, value) || says_none(value)),
        _ => false,
    }
}

/// Whether it has an item of any list, or tells of a failure.
fn holds_anything(json: &Value) -> bool {
    let tells_of_failure = |key: &str, value: &Value| match value {
        Value::Bool(true) | Value::Object(_) => names::has_word(key, FAILURES),
        Value::Bool(false) => names::has_word(key, "success ok"),
        Value::String(text) if key == "status" => !["ok", "success"].contains(&&*text.to_lowercase()),
        Value::String(text) => names::has_word(key, FAILURES) && !text.is_empty(),
        _ => false,
    };
    match json {
        Value::Array(items) => !items.is_empty(),
        Value::Object(fields) => {
            fields.iter().any(|(key, value)| tells_of_failure(key, value) || holds_anything(value))
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_list_is_told_from_an_error() {
        let empty = [
            "",
            "\u{feff}# Last updated: today\r\n\r\n# END 0 entries\r\n",
            "ip\n",
            "\"first_seen\",\"IP address\",\"port\"\n",
            "[ ]",
            r#"{"type": "bundle", "id": "bundle--1", "objects": []}"#,
            r#"{"success": true, "errors": [], "result": {"ipv4_cidrs": []}}"#,
            r#"{"type":"metadata","timestamp":1767139200,"records":0}"#,
        ];
        let errors = [
            "Your IP is blocked",
            "IP blocked",
            "Too many requests, try again later",
            "<html><body></body></html>",
            "{}",
            "null",
            r#"{"message": "Forbidden"}"#,
            r#"{"data": [], "error": "quota exceeded"}"#,
            r#"{"data": [], "errors": [{"status": 429}]}"#,
            r#"{"success": false, "result": []}"#,
            r#"{"status": "maintenance", "count": 0}"#,
            r#"["no.such.host"]"#,
        ];
        assert_eq!(Vec::from_iter(empty.into_iter().filter(|file| !is_empty_list(file.as_bytes()))), [""; 0]);
        assert_eq!(Vec::from_iter(errors.into_iter().filter(|file| is_empty_list(file.as_bytes()))), [""; 0]);
    }
}
