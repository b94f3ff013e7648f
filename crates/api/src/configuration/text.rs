//! The document as JSON, YAML or TOML, and the line on which each of its fields stands.

use std::fmt;

use irdb_core::word_enum;
use serde::{
    Deserializer, Serialize,
    de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::Value;

use crate::platform::{
    error::{Error, Result},
    http::JSON,
};

word_enum!(DocumentFormat { Json = "json", Yaml = "yaml", Toml = "toml" });

impl DocumentFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => JSON,
            Self::Yaml => "application/yaml",
            Self::Toml => "application/toml",
        }
    }

    pub fn write(self, document: &impl Serialize) -> Result<String> {
        match self {
            Self::Json => Ok(serde_json::to_string_pretty(document)? + "\n"),
            Self::Yaml => yaml_serde::to_string(document).map_err(Error::internal),
            Self::Toml => toml::to_string(document).map_err(Error::internal),
        }
    }
}

/// A document that has been read.
pub struct Text {
    source: String,
    format: DocumentFormat,
    pub value: Value,
}

impl Text {
    pub fn read(file: &[u8], format: DocumentFormat) -> Result<Self> {
        let (source, _, is_damaged) = encoding_rs::UTF_8.decode(file);
        if is_damaged {
            return Err(Error::invalid("document", "is not in UTF-8; save it again in that encoding"));
        }
        let parse = || -> anyhow::Result<Value> {
            Ok(match format {
                DocumentFormat::Json => serde_json::from_str(&source)?,
                // Unlike JSON's, YAML's own values refuse a key that is given twice.
                DocumentFormat::Yaml => {
                    let mut value: yaml_serde::Value = yaml_serde::from_str(&source)?;
                    value.apply_merge()?;
                    serde_json::to_value(value)?
                }
                DocumentFormat::Toml => from_toml(toml::from_str(&source).map_err(|error| in_words(&source, &error))?),
            })
        };
        let value = parse().map_err(|why| {
            Error::invalid("document", format_args!("is not valid {}: {why}", format.as_str().to_uppercase()))
        })?;
        Ok(Self { source: source.into_owned(), format, value })
    }

    /// Adds to each reason the line of its field, or else of the item that lacks the field.
    pub fn with_lines(&self, error: Error) -> Error {
        error.map_details(|field, reason| {
            let path = Vec::from_iter(field.split(['.', '[', ']']).filter(|part| !part.is_empty()));
            let line = (1..=path.len()).rev().find_map(|length| self.line_of(&path[..length]));
            (field, line.map_or_else(|| reason.clone(), |line| format!("{reason} (line {line})")))
        })
    }

    /// Parsers tell a line only in an error, so this reads the text again and fails at the field.
    fn line_of(&self, path: &[&str]) -> Option<usize> {
        let (source, failing) = (&self.source, FailAt(path));
        match self.format {
            DocumentFormat::Json => {
                Some(failing.deserialize(&mut serde_json::Deserializer::from_str(source)).err()?.line())
            }
            DocumentFormat::Yaml => {
                Some(failing.deserialize(yaml_serde::Deserializer::from_str(source)).err()?.location()?.line())
            }
            DocumentFormat::Toml => {
                toml_line(source, &failing.deserialize(toml::Deserializer::parse(source).ok()?).err()?)
            }
        }
    }
}

fn toml_line(source: &str, error: &toml::de::Error) -> Option<usize> {
    Some(source.get(..error.span()?.start)?.matches('\n').count() + 1)
}

/// The error's own words would quote the line, which may hold a secret.
fn in_words(source: &str, error: &toml::de::Error) -> anyhow::Error {
    anyhow::anyhow!("{} at line {}", error.message(), toml_line(source, error).unwrap_or(1))
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(fields) => fields.into_iter().map(|(name, value)| (name, from_toml(value))).collect(),
        plain => serde_json::to_value(plain).unwrap_or_default(),
    }
}

/// Passes over all of a document but the end of a path of keys and indexes, where it fails.
#[derive(Clone, Copy)]
struct FailAt<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for FailAt<'_> {
    /// Of a key, whether the path leads through it.
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<bool, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for FailAt<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rest of the path")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<bool, E> {
        match self.0 {
            [first, _, ..] => Ok(*first == key),
            [last] if *last != key => Ok(false),
            _ => Err(E::custom("here")),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<bool, A::Error> {
        let [_, rest @ ..] = self.0 else { return Err(de::Error::custom("here")) };
        while let Some(is_on_the_path) = map.next_key_seed(self)? {
            if is_on_the_path {
                map.next_value_seed(FailAt(rest)).map(drop)
            } else {
                map.next_value::<IgnoredAny>().map(drop)
            }?;
        }
        Ok(false)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<bool, A::Error> {
        let Some(index) = self.0.first().and_then(|index| index.parse().ok()) else {
            return Err(de::Error::custom("here"));
        };
        for _ in 0..index {
            items.next_element::<IgnoredAny>()?;
        }
        items.next_element_seed(FailAt(&self.0[1..]))?;
        while items.next_element::<IgnoredAny>()?.is_some() {}
        Ok(false)
    }
}
