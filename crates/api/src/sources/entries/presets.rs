//! Sets of addresses that an operator can add to the allowlist in one step, so that no feed or manual block lists them.

use axum::extract::State;
use irdb_core::{
    address::{DNS_RESOLVERS, DNS_ROOTS, SPECIAL_PURPOSE},
    wire::ImportResult,
};

use super::{
    Allowlist,
    import::{self, Batch},
};
use crate::{
    access::{Editor, OPERATOR, Routes},
    platform::{
        db::Db,
        error::{Error, Result},
        http::Json,
    },
    sources::Parts,
};

type Preset = &'static [(&'static str, &'static str)];

pub fn routes(routes: &mut Routes<Parts>) {
    let presets: [(_, _, Preset, _); 3] = [
        (
            "private",
            "Allow all private and special-purpose ranges",
            &SPECIAL_PURPOSE,
            "Private and special-purpose ranges",
        ),
        ("dns-resolvers", "Allow the big public DNS resolvers", &DNS_RESOLVERS, "Public DNS resolvers"),
        ("dns-roots", "Allow the DNS root servers", &DNS_ROOTS, "DNS root servers"),
    ];
    for (name, summary, preset, reason) in presets {
        let handler = move |editor: Editor, State(db): State<Db>| allow(editor, db, preset, reason);
        routes.post(&format!("/allowlist/presets/{name}"), OPERATOR, summary, handler);
    }
}

async fn allow(editor: Editor, db: Db, preset: Preset, reason: &'static str) -> Result<Json<ImportResult>> {
    let mut batch = Batch::default();
    for (networks, name) in preset {
        for network in networks.split(' ') {
            batch.push(network.parse().map_err(Error::internal)?, name, None);
        }
    }
    let warnings = import::warnings::<Allowlist>(&db, &batch, editor.now()).await?;
    let existing = batch.drop_repeats();
    let result = ImportResult { existing, warnings, ..batch.overview() };
    import::store::<Allowlist>(editor, batch, result, Some(reason)).await
}
