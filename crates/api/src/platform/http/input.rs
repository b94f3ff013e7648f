//! Reads JSON bodies, query strings and path parts, and says in IRDB's own words what is wrong with them.

use std::{borrow::Cow, fmt::Display, marker::PhantomData};

use axum::{
    extract::{FromRequest, FromRequestParts, Path, Request},
    http::request::Parts,
};
use irdb_core::{Ip, Network, wire::JobName};
use itertools::Itertools;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};
use tokio_util::sync::CancellationToken;
use url::form_urlencoded;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{
        Object, RefOr, Required, Schema,
        path::{ParameterBuilder, ParameterIn},
    },
};

use super::{Doc, Input, JSON_LIMIT, RawBody, describe::JSON};
use crate::platform::error::{Error, Result};

/// A JSON object, as a body or as a 200.
pub struct Json<T>(pub T);
/// A JSON body of up to 1 MiB.
pub struct LongJson<T>(pub T);
/// A JSON body that may be left out.
pub struct OptionalJson<T>(pub T);
/// Some of the fields of `T`.
pub struct Patch<T, const LIMIT: usize = JSON_LIMIT>(Map<String, Value>, PhantomData<fn() -> T>);
/// An empty value counts as none, as forms send it.
pub struct Query<T>(pub T);
/// An admin's request goes on when its caller hangs up. This tells of that, for long work that changes nothing.
#[derive(Clone, Default)]
pub struct HangUp(pub CancellationToken);
pub struct Id(pub i64);
pub struct PathIp(pub Ip);
pub struct PathNetwork(pub Network);
pub struct PathJob(pub JobName);

pub fn parse_json<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    parse_json_part(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), "body")
}

/// `whole` is what a refusal calls the object itself.
pub fn parse_json_part<'a, T: Deserialize<'a>>(bytes: &'a [u8], whole: &str) -> Result<T> {
    // serde would also fill a struct from an array.
    if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err(Error::invalid(whole, "must be a JSON object"));
    }
    // Tracking the path costs time, so only a refused body is read that way.
    serde_json::from_slice(bytes).map_err(|error| {
        match serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(bytes)) {
            Err(tracked) if error.is_data() => refusal(&tracked, whole),
            _ => {
                let (line, column) = (error.line(), error.column());
                Error::invalid(
                    whole,
                    format_args!("is broken or too deeply nested JSON at line {line}, column {column}"),
                )
            }
        }
    })
}

pub fn parse_fields<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T> {
    serde_path_to_error::deserialize(Value::Object(fields)).map_err(|error| refusal(&error, "body"))
}

fn refusal<E: Display>(error: &serde_path_to_error::Error<E>, whole: &str) -> Error {
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
    let path = error.path().to_string();
    let field = if path == "." { whole } else { &path };
    let named = |start: &str| Some(message.strip_prefix(start)?.split_once('`')?.0);
    if let Some(field) = named("missing field `") {
        return Error::invalid(field, "is required");
    }
    if let Some(field) = named("duplicate field `") {
        return Error::invalid(field, "is given twice");
    }
    let expected = message.rsplit_once(", expected ").map(|(_, expected)| expected);
    let reason = match expected {
        _ if message.starts_with("unknown field") => "is not a known field",
        Some("a string") => "must be a string",
        Some("a boolean") => "must be true or false",
        Some("f64") => "must be a number",
        Some("a sequence") => "must be an array",
        Some("a map") => "must be an object",
        Some("i64" | "u32" | "u64") => "must be a whole number within range",
        Some(_) => "is of the wrong type",
        None if ["must ", "may ", "is ", "has "].iter().any(|own| message.starts_with(own)) => message,
        None if message.contains("`true`") => "must be true or false",
        None if message.contains("float") => "must be a number",
        None => "must be a whole number within range",
    };
    Error::invalid(field, reason)
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Json<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        parse_json(&RawBody::<JSON_LIMIT>::from_request(request, state).await?).map(Self)
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for LongJson<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        parse_json(&RawBody::<{ 1024 * 1024 }>::from_request(request, state).await?).map(Self)
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for OptionalJson<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let body = RawBody::<JSON_LIMIT>::from_request(request, state).await?;
        parse_json(if body.trim_ascii().is_empty() { b"{}" } else { &body }).map(Self)
    }
}

impl<S: Send + Sync, T, const LIMIT: usize> FromRequest<S> for Patch<T, LIMIT> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        parse_json(&RawBody::<LIMIT>::from_request(request, state).await?).map(|fields| Self(fields, PhantomData))
    }
}

impl<S: Sync> FromRequestParts<S> for HangUp {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(parts.extensions.get().cloned().unwrap_or_default())
    }
}

impl Input for HangUp {}

fn object_schema<T: PartialSchema>() -> Object {
    match T::schema() {
        RefOr::T(Schema::Object(object)) => object,
        _ => unreachable!("inputs are structs with named fields"),
    }
}

impl<T: DeserializeOwned + ToSchema, const LIMIT: usize> Patch<T, LIMIT> {
    pub fn of(field: &str, value: Value) -> Self {
        Self(Map::from_iter([(field.to_owned(), value)]), PhantomData)
    }

    /// Gives a field a value, unless it has one.
    pub fn or(mut self, field: &str, value: Value) -> Self {
        self.0.entry(field).or_insert(value);
        self
    }

    pub fn names(&self, field: &str) -> bool {
        self.0.contains_key(field)
    }

    /// Takes out the fields that belong to `U`.
    pub fn split_off<U: DeserializeOwned + ToSchema>(&mut self) -> Result<U> {
        let own = object_schema::<U>().properties.into_keys().filter_map(|name| self.0.remove_entry(&name));
        Patch::<U>(own.collect(), PhantomData).over(&Map::new())
    }

    /// Lays the named fields over those of `record`, and checks the result as if it were being created.
    pub fn over(self, record: &impl Serialize) -> Result<T> {
        let mut fields: Map<String, Value> = serde_json::from_value(serde_json::to_value(record)?)?;
        let known = object_schema::<T>().properties;
        fields.retain(|name, _| known.contains_key(name));
        fields.extend(self.0);
        parse_fields(fields)
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let query = parts.uri.query().unwrap_or_default();
        let has_value = |pair: &&str| pair.split_once('=').is_none_or(|(_, value)| !value.is_empty());
        let given: Cow<str> = match query.split('&').all(|pair| has_value(&pair)) {
            true => query.into(),
            false => query.split('&').filter(has_value).join("&").into(),
        };
        let deserializer = || serde_urlencoded::Deserializer::new(form_urlencoded::parse(given.as_bytes()));
        // As for a body, only a refused one is read with its path.
        let read = T::deserialize(deserializer()).or_else(|_| serde_path_to_error::deserialize(deserializer()));
        read.map(Self).map_err(|error| refusal(&error, "query"))
    }
}

macro_rules! path_parts {
    ($($name:ident: $parameter:literal, $type:ty, $refusal:expr;)+) => {
        $(impl<S: Send + Sync> FromRequestParts<S> for $name {
            type Rejection = Error;

            async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
                let Path(text) = Path::<String>::from_request_parts(parts, state).await.map_err(|_| Error::NotFound)?;
                // A negative id would name a policy's nested list.
                if text.starts_with('-') {
                    return Err(Error::NotFound);
                }
                text.parse().map(Self).map_err($refusal)
            }
        }

        impl Input for $name {
            fn describe(doc: &mut Doc) {
                doc.path_parameter($parameter, <$type>::schema());
            }
        })+
    };
}

path_parts! {
    Id: "id", i64, |_| Error::NotFound;
    PathIp: "ip", Ip, |error| Error::invalid("ip", error);
    PathNetwork: "ip", Network, |error| Error::invalid("ip", error);
    PathJob: "name", JobName, |_| Error::NotFound;
}

impl<T: ToSchema> Input for Json<T> {
    fn describe(doc: &mut Doc) {
        let schema = doc.schema::<T>();
        doc.body(JSON, schema, Required::True);
    }
}

impl<T: ToSchema> Input for LongJson<T> {
    fn describe(doc: &mut Doc) {
        Json::<T>::describe(doc);
    }
}

impl<T: ToSchema> Input for OptionalJson<T> {
    fn describe(doc: &mut Doc) {
        let schema = doc.schema::<T>();
        doc.body(JSON, schema, Required::False);
    }
}

impl<T: ToSchema, const LIMIT: usize> Input for Patch<T, LIMIT> {
    fn describe(doc: &mut Doc) {
        doc.schema::<T>();
        let mut object = object_schema::<T>();
        object.required.clear();
        object.description = Some("Only the fields to change. `null` clears one.".to_owned());
        doc.body(JSON, Schema::Object(object).into(), Required::True);
    }
}

impl<T: ToSchema> Input for Query<T> {
    fn describe(doc: &mut Doc) {
        doc.schemas_within::<T>();
        let object = object_schema::<T>();
        for (name, schema) in object.properties {
            let required = if object.required.contains(&name) { Required::True } else { Required::False };
            let parameter = ParameterBuilder::new().name(name).parameter_in(ParameterIn::Query).required(required);
            doc.parameter(parameter.schema(Some(schema)).build());
        }
        doc.bad_input();
    }
}
