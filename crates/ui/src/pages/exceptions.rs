//! Entries and allow feeds that count only for some policies.

use irdb_core::wire::Policy;
use serde_json::Value;

use crate::{
    view::in_words,
    web::{Field, Form},
};

/// The `policy_ids` that a form asks for. With none chosen it is null, which stands for every policy.
pub fn chosen(form: &Form) -> Value {
    if form.checked("policy_ids") { form.numbers("policy_ids").into() } else { Value::Null }
}

/// The same, for a query.
pub fn chosen_as_text(form: &Form) -> String {
    form.all("policy_ids").collect::<Vec<_>>().join(",")
}

/// The form's boxes.
pub fn fields(policies: &[Policy]) -> impl Iterator<Item = Field> {
    policies.iter().map(|policy| Field::one_of_many("policy_ids", policy.id, &format!("Only for {}", policy.name)))
}

/// Such as `acme and strict`, or `Every policy`.
pub fn names(policy_ids: &Option<Vec<i64>>, policies: &[Policy]) -> String {
    let name = |id: &i64| policies.iter().find(|it| it.id == *id).map_or("a removed policy", |it| &it.name);
    match policy_ids {
        None => "Every policy".to_owned(),
        Some(ids) if ids.is_empty() => "No policy".to_owned(),
        Some(ids) => in_words(ids.iter().map(name)),
    }
}
