//! Reads a row of either engine into any type that serde can build.

use std::fmt;

use irdb_core::{Network, Timestamp};
use serde::{
    Deserialize, Deserializer,
    de::{
        self, DeserializeOwned, IntoDeserializer, Visitor,
        value::{Error as ReadError, MapDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};
use sqlx::{Column, Row as _, TypeInfo, ValueRef, mysql::MySqlRow, sqlite::SqliteRow};

use super::Value;
use crate::platform::error::{Error, Result};

#[derive(Default)]
pub(super) struct Row {
    columns: Vec<String>,
    cells: Vec<Value>,
}

impl Row {
    pub(super) fn load<R: sqlx::Row>(&mut self, row: &R, cell: fn(&R, usize) -> sqlx::Result<Value>) -> Result<&Self> {
        if self.columns.is_empty() {
            self.columns = row.columns().iter().map(|column| column.name().to_owned()).collect();
        }
        self.cells.clear();
        for index in 0..self.columns.len() {
            self.cells.push(cell(row, index)?);
        }
        Ok(self)
    }

    pub(super) fn cells(&self) -> &[Value] {
        &self.cells
    }

    pub(super) fn read<T: DeserializeOwned>(&self) -> Result<T> {
        let read = match &self.cells[..] {
            [only] => T::deserialize(only),
            _ => T::deserialize(self),
        };
        read.map_err(|error| Error::internal(anyhow::anyhow!("cannot read a row of {:?}: {error}", self.columns)))
    }
}

pub(super) fn sqlite_cell(row: &SqliteRow, index: usize) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(index)?;
    Ok(match raw.type_info().name() {
        _ if raw.is_null() => Value::Null,
        "INTEGER" => Value::Int(row.try_get_unchecked(index)?),
        "REAL" => Value::Real(row.try_get_unchecked(index)?),
        _ => Value::Blob(row.try_get_unchecked(index)?),
    })
}

/// Text arrives as bytes, because a binary collation makes MySQL describe it as such.
pub(super) fn mysql_cell(row: &MySqlRow, index: usize) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(index)?;
    Ok(match raw.type_info().name() {
        _ if raw.is_null() => Value::Null,
        "BOOLEAN" | "TINYINT" | "SMALLINT" | "INT" | "BIGINT" | "BIGINT UNSIGNED" => {
            Value::Int(row.try_get_unchecked(index)?)
        }
        "DOUBLE" => Value::Real(row.try_get_unchecked(index)?),
        // What a sum of integers comes as.
        "DECIMAL" => {
            let digits: &str = row.try_get_unchecked(index)?;
            Value::Int(digits.parse().map_err(|error| sqlx::Error::Decode(Box::new(error)))?)
        }
        "DATETIME" => {
            let time: chrono::NaiveDateTime = row.try_get_unchecked(index)?;
            Value::Time(Timestamp::from_unix(time.and_utc().timestamp()))
        }
        _ => Value::Blob(row.try_get_unchecked(index)?),
    })
}

impl<'de> Deserializer<'de> for &Row {
    type Error = ReadError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ReadError> {
        visitor.visit_map(MapDeserializer::new(self.columns.iter().map(String::as_str).zip(&self.cells)))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, ReadError> {
        visitor.visit_seq(SeqDeserializer::new(self.cells.iter()))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple_struct map struct enum identifier ignored_any
    }
}

impl<'de> Deserializer<'de> for &Value {
    type Error = ReadError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ReadError> {
        match self {
            Value::Null => visitor.visit_unit(),
            Value::Int(number) => visitor.visit_i64(*number),
            Value::Real(number) => visitor.visit_f64(*number),
            Value::Text(text) => visitor.visit_str(text),
            Value::Blob(bytes) => visitor.visit_bytes(bytes),
            Value::Time(time) => visitor.visit_string(time.to_string()),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ReadError> {
        visitor.visit_bool(i64::deserialize(self)? != 0)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ReadError> {
        if *self == Value::Null { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    /// A list is stored as JSON.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ReadError> {
        let list = serde_json::from_str::<serde_json::Value>(&String::deserialize(self)?);
        list.and_then(|list| list.deserialize_seq(visitor)).map_err(de::Error::custom)
    }

    forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, ReadError> for &Value {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A binary column.
#[derive(Clone, Default)]
pub struct Blob(pub Vec<u8>);

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Bytes;

        impl Visitor<'_> for Bytes {
            type Value = Blob;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("bytes")
            }

            fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Blob, E> {
                Ok(Blob(bytes.to_vec()))
            }
        }

        deserializer.deserialize_bytes(Bytes)
    }
}

/// A `network_key` column.
pub struct NetworkKey(pub Network);

impl<'de> Deserialize<'de> for NetworkKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let network = Network::unpack(&Blob::deserialize(deserializer)?.0);
        network.map(Self).ok_or_else(|| de::Error::custom("a damaged network key"))
    }
}
