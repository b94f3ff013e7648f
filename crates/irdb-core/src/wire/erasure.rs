//! What erasing an address did.

wire! {
    #[derive(Default)]
    pub struct Erasure {
        /// In every state.
        pub reports: u64,
        /// Its entries in the history of the lists.
        pub list_changes: u64,
        /// The texts that named it, as in the audit log and in alerts.
        pub mentions: u64,
        /// What still holds the address. Empty if nothing does.
        pub left: Vec<LeftBehind>,
    }

    pub struct LeftBehind {
        /// `manual_block`, `allowlist`, `feed`, `own_address` or `freed_pages`.
        pub kind: String,
        /// Why it is left, and what would remove it.
        pub reason: String,
    }
}
