//! Removing a policy, which also takes it out of the entries and the allow feeds that name it.

use irdb_core::wire::Policy;

use super::{
    Parts,
    entries::{self, Allowlist, ManualBlocks},
    feeds,
};
use crate::{
    access::{ADMIN, Change, Editor, Routes},
    catalog::policies,
    platform::{
        error::Result,
        http::{Id, NoContent},
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.delete("/policies/{id}", ADMIN, "Remove a policy that no consumer uses", delete);
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let policy: Policy = change.find_to_edit(id).await?;
    remove_policy(&mut change, &policy).await?;
    change.commit_with(NoContent).await
}

/// What counted for this policy alone then counts for none, and never for all.
pub async fn remove_policy(change: &mut Change, policy: &Policy) -> Result<()> {
    policies::require_unused(&mut change.conn, policy.id).await?;
    entries::forget_policy::<ManualBlocks>(change, policy).await?;
    entries::forget_policy::<Allowlist>(change, policy).await?;
    feeds::forget_policy(change, policy.id).await?;
    change.delete(policy).await
}
