//! Turns a record into an item of the document, and an item into the API's input.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use irdb_core::Network;
use itertools::Itertools;
use serde_json::Value;

use super::sections::{Reference, Section};
use crate::platform::{
    db::Conn,
    error::{Error, Result},
    http::parse_fields,
};

/// It has no null: a field without a value is left out.
pub type Item = IndexMap<String, Value>;

/// The names and ids of the records that one section can refer to.
pub struct Names(pub BTreeMap<String, i64>);

impl Names {
    pub async fn read<S: Section>(conn: &mut Conn) -> Result<Self> {
        let Some(Reference { target, .. }) = S::REFERENCE else { return Ok(Self(BTreeMap::new())) };
        Ok(Self(conn.all(sql!([target] "SELECT name, id FROM {target}")).await?.into_iter().collect()))
    }

    /// In the order of the names.
    fn of(&self, ids: &Value) -> Value {
        let is_among = |id: i64| ids.as_array().map_or(*ids == id, |ids| ids.contains(&id.into()));
        let mut names = self.0.iter().filter(|(_, id)| is_among(**id)).map(|(name, _)| name.as_str());
        if ids.is_array() { names.collect() } else { names.next().into() }
    }

    fn ids(&self, names: &Value, reference: Reference) -> Result<Value> {
        let Reference { field, target, .. } = reference;
        match names {
            Value::Array(names) => names.iter().map(|name| self.ids(name, reference)).collect(),
            Value::String(name) => match self.0.get(name.trim()) {
                Some(id) => Ok((*id).into()),
                None => Err(Error::invalid(field, format_args!("names {name:?}, which is not among the {target}"))),
            },
            _ => Err(Error::invalid(field, "must name records by their names, as text")),
        }
    }
}

pub fn of_record<S: Section>(record: &S, names: &Names) -> Result<Item> {
    let (mut fields, mut item) = (serde_json::to_value(record)?, Item::new());
    for field in S::EDITABLE {
        match (fields[*field].take(), S::REFERENCE.filter(|it| it.id_field == *field)) {
            (Value::Null, _) => None,
            (ids, Some(reference)) => item.insert(reference.field.into(), names.of(&ids)),
            (value, None) => item.insert((*field).into(), value),
        };
    }
    S::to_document(&mut item);
    Ok(item)
}

pub fn to_input<S: Section>(mut item: Item, names: &Names) -> Result<S::Input> {
    if let Some(reference @ Reference { field, id_field, .. }) = S::REFERENCE {
        if item.contains_key(id_field) {
            return Err(Error::invalid(id_field, format_args!("is not a known field; name them in {field}")));
        }
        if let Some(given) = item.shift_remove(field) {
            item.insert(id_field.into(), names.ids(&given, reference)?);
        }
    }
    S::to_input(&mut item)?;
    parse_fields(item.into_iter().collect())
}

/// What the item is called, and matched with its record by. Other spellings of one name give the same.
pub fn key<S: Section>(item: &Item) -> String {
    let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    let part = |field: &&str| match item.get(*field)? {
        Value::Array(names) => Some(format!("for {}", names.iter().map(word).sorted().dedup().join(", "))),
        value if *field == "ip_or_cidr" => {
            Some(word(value).parse::<Network>().map_or(word(value), |it| it.to_string()))
        }
        value => Some(word(value)),
    };
    S::KEY.iter().filter_map(part).join(" ")
}

/// Points a refusal at the item's field in the document, as in `policies[2].feeds`.
pub fn blame<S: Section>(error: Error, index: usize, item: &Item) -> Error {
    error.map_details(|field, reason| {
        let field = match (S::REFERENCE, field.as_str()) {
            _ if item.contains_key(&field) => &field,
            (Some(reference), _) if field.starts_with(reference.id_field) => reference.field,
            (_, "ip" | "cidr") => "ip_or_cidr",
            _ => &field,
        };
        (format!("{}[{index}].{field}", S::NAME), reason)
    })
}
