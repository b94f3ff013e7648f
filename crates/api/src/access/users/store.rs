use irdb_core::{
    Role,
    value::{ExternalId, Line, Name},
    wire::User,
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::platform::{
    db::{Conn, Fields},
    error::Result,
    events::Changed,
    records::{self, Record, yes},
};

impl Record for User {
    const TARGET: &str = "user";
    const TABLE: &str = "users";
    const COLUMNS: &str = "id, subject, email, display_name, COALESCE(role_override, role) AS role, role_override,
        is_local, is_active, last_login_at, created_at";
    const UNIQUE: &str = "subject";
    const EDITABLE: &[&str] = &["subject", "email", "display_name", "role_override", "is_active"];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Callers)
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct UserInput {
    /// The identity provider's `sub`.
    subject: ExternalId,
    email: Option<Line>,
    display_name: Name,
    /// Wins over the role that the user's groups give.
    role_override: Option<Role>,
    #[serde(default = "yes")]
    is_active: bool,
}

impl UserInput {
    pub fn fields(&self) -> Fields {
        fields! {
            subject: self.subject,
            email: self.email,
            display_name: self.display_name,
            role_override: self.role_override,
            is_active: self.is_active,
        }
    }
}

/// No provider's subject can reach the local admin.
pub(super) async fn by_subject(conn: &mut Conn, subject: &str) -> Result<Option<User>> {
    Ok(records::matching(conn, sql!("t.is_local = 0 AND t.subject = ?", subject)).await?.pop())
}

pub(super) async fn local_admin(conn: &mut Conn) -> Result<Option<User>> {
    Ok(records::matching(conn, sql!("t.is_local = 1")).await?.pop())
}
