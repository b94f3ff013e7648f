//! Writes the document.

use indexmap::IndexMap;
use irdb_core::{Timestamp, word_enum};

use super::{
    Configurator, DocumentFormat,
    item::{self, Item, Names},
    sections::{Section, each_section},
};
use crate::platform::{db::Conn, error::Result};

word_enum!(
    /// The sections that are exported only on request.
    Extra { ManualBlocks = "manual_blocks", Allowlist = "allowlist" }
);

impl Configurator {
    /// The same configuration always gives the same text.
    pub async fn export(&self, extras: &[Extra], format: DocumentFormat) -> Result<String> {
        let (mut conn, now) = (self.db.snapshot().await?, self.clock.now());
        let sections = each_section!(section(&mut conn, extras, now).await?);
        format.write(&IndexMap::<_, _>::from_iter(sections.into_iter().flatten()))
    }
}

async fn section<S: Section>(
    conn: &mut Conn,
    extras: &[Extra],
    now: Timestamp,
) -> Result<Option<(&'static str, Vec<Item>)>> {
    if S::NAME.parse().is_ok_and(|extra| !extras.contains(&extra)) {
        return Ok(None);
    }
    let (names, mut items) = (Names::read::<S>(conn).await?, Vec::new());
    for record in S::stored(conn, now).await? {
        items.push(item::of_record(&record, &names)?);
    }
    items.sort_by_cached_key(item::key::<S>);
    Ok(Some((S::NAME, items)))
}
