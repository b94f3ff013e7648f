//! The document's schema, which is made of the schemas of the API's inputs.

use std::collections::BTreeMap;

use irdb_core::Network;
use serde_json::{Value, json};
use utoipa::{
    PartialSchema,
    openapi::{ArrayBuilder, Object, ObjectBuilder, RefOr, Schema, schema::AdditionalProperties},
};

use super::sections::{Reference, Section, each_section};
use crate::platform::{error::Result, http::Doc};

/// Also adds the schemas that it refers to.
pub fn describe(doc: &mut Doc) -> RefOr<Schema> {
    let mut document = ObjectBuilder::new().additional_properties(Some(AdditionalProperties::FreeForm(false)));
    for (name, item) in each_section!(item(doc)) {
        document = document.property(name, ArrayBuilder::new().items(item));
    }
    document.property("$schema", String::schema()).into()
}

fn item<S: Section>(doc: &mut Doc) -> (&'static str, Object) {
    doc.schemas_within::<S::Input>();
    let RefOr::T(Schema::Object(mut item)) = S::Input::schema() else { unreachable!("inputs are structs") };
    if let Some(Reference { field, id_field, .. }) = S::REFERENCE {
        item.properties.remove(id_field);
        let names = if id_field.ends_with('s') { Vec::<String>::schema() } else { String::schema() };
        item.properties.insert(field.to_owned(), names);
        item.required.iter_mut().filter(|name| *name == id_field).for_each(|name| *name = field.to_owned());
    }
    if item.properties.contains_key("cidr") {
        item.properties.retain(|name, _| !["ip", "cidr", "kind"].contains(&name.as_str()));
        item.properties.insert("ip_or_cidr".to_owned(), Network::schema());
        item.required.push("ip_or_cidr".to_owned());
    }
    if item.properties.contains_key("pattern") {
        item.required.retain(|name| name != "category");
        item.properties.insert("ignore".to_owned(), bool::schema());
    }
    (S::NAME, item)
}

/// For editors.
pub fn json_schema() -> Result<Value> {
    let mut doc = Doc::default();
    let mut schema = serde_json::to_value(describe(&mut doc))?;
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    schema["title"] = "IRDB's configuration".into();
    schema["components"] = json!({ "schemas": BTreeMap::from_iter(doc.schemas) });
    Ok(schema)
}
