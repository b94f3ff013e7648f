//! What applying a configuration did, or would do.

use crate::Network;

word_enum!(
    /// A reporter or a category that has reports cannot be deleted, and is deactivated.
    ConfigurationAction { Created = "created", Updated = "updated", Deactivated = "deactivated", Deleted = "deleted" }
);

wire! {
    #[derive(Default)]
    pub struct ConfigurationResult {
        /// Empty if the install already matches the document.
        pub changes: Vec<ConfigurationChange>,
        /// How many records the document's sections lack, and `prune` would remove.
        pub unpruned: u64,
        /// Of a dry run: each policy's list that would change.
        pub lists: Vec<ListEffect>,
        /// What `lists` cannot foresee.
        pub notes: Vec<String>,
    }

    pub struct ConfigurationChange {
        pub action: ConfigurationAction,
        /// The document's section, such as `policies`.
        pub section: String,
        pub name: String,
        /// Of an update.
        pub fields: Vec<FieldChange>,
        /// The signing secret of a new webhook, which is shown only this once.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub secret: Option<String>,
    }

    /// A secret is masked on both sides.
    pub struct FieldChange {
        pub field: String,
        pub before: serde_json::Value,
        pub after: serde_json::Value,
    }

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
