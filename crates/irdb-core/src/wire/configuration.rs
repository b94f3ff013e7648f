//! What applying a configuration did, or would do.

use crate::Network;

word_enum!(
    /// What applying a configuration does to a record. A reporter or a category that has reports cannot be deleted, and
    /// is deactivated instead.
    ConfigurationAction { Created = "created", Updated = "updated", Deactivated = "deactivated", Deleted = "deleted" }
);

wire! {
    /// What applying a configuration document changed, or would change in a dry run.
    #[derive(Default)]
    pub struct ConfigurationResult {
        /// The records that change. It is empty if the install already matches the document.
        pub changes: Vec<ConfigurationChange>,
        /// How many existing records are missing from the document's sections, so that `prune` would remove them.
        pub unpruned: u64,
        /// In a dry run, the effect on each policy's list that would change.
        pub lists: Vec<ListEffect>,
        /// Notes on the effects that `lists` cannot predict.
        pub notes: Vec<String>,
    }

    /// One record that a configuration document creates, updates, deactivates or deletes.
    pub struct ConfigurationChange {
        pub action: ConfigurationAction,
        /// The document's section, such as `policies`.
        pub section: String,
        pub name: String,
        /// For an update, the fields whose values change.
        pub fields: Vec<FieldChange>,
        /// The signing secret of a new webhook, which is shown only this once.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub secret: Option<String>,
    }

    /// The old and the new value of one field of a record. A secret is masked in both.
    pub struct FieldChange {
        pub field: String,
        pub before: serde_json::Value,
        pub after: serde_json::Value,
    }

    /// How applying a configuration document would change one policy's list.
    pub struct ListEffect {
        pub policy: String,
        /// How many entries it would gain.
        pub added: u64,
        /// How many entries it would lose.
        pub removed: u64,
        pub added_sample: Vec<Network>,
        pub removed_sample: Vec<Network>,
    }
}
