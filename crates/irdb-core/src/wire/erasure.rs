//! What erasing an address did.

wire! {
    /// What was removed when an address's data was erased, and what still holds the address.
    #[derive(Default)]
    pub struct Erasure {
        /// How many of its reports were erased, whatever their state.
        pub reports: u64,
        /// How many of its entries in the history of the lists were erased.
        pub list_changes: u64,
        /// How many texts named it, such as those in the audit log and in alerts.
        pub mentions: u64,
        /// What still holds the address. Empty if nothing does.
        pub left: Vec<LeftBehind>,
    }

    /// A place that still holds an address after its erasure.
    pub struct LeftBehind {
        /// `manual_block`, `allowlist`, `feed`, `own_address` or `freed_pages`.
        pub kind: String,
        /// Why it is left, and what would remove it.
        pub reason: String,
    }
}
