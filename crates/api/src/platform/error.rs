//! Every way that work can be refused or fail. `http::reply` gives each its status.

use std::sync::Arc;

use irdb_core::wire::Details;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", sentence(.0))]
    Invalid(Details),
    #[error("the token is missing, unknown, expired or of the wrong kind")]
    Unauthorized,
    #[error("the caller may not do this")]
    Forbidden,
    /// The caller's role allows the route, but not this input.
    #[error("{}", sentence(.0))]
    NeedsAdmin(Details),
    #[error("there is no such record")]
    NotFound,
    #[error("the route does not take this method")]
    MethodNotAllowed,
    #[error("the body did not arrive in time")]
    SlowBody,
    #[error("{}", sentence(.0))]
    Conflict(Details),
    #[error("{}", sentence(.0))]
    TooLarge(Details),
    /// What the caller asks to go on from is no longer kept.
    #[error("{}", sentence(.0))]
    Gone(Details),
    #[error("the record has changed since it was read")]
    ChangedMeanwhile,
    #[error("the rate limit is used up")]
    RateLimited { retry_after: u64 },
    /// Worth trying again. The cause is for the log alone.
    #[error("{}", with_causes(.0))]
    Unavailable(Arc<anyhow::Error>),
    /// The cause is for the log alone.
    #[error("{}", with_causes(.0))]
    Internal(Arc<anyhow::Error>),
}

#[derive(Debug, thiserror::Error)]
#[error("the database holds a damaged {0}")]
pub(super) struct Damaged(String);

pub fn details(field: &str, reason: impl ToString) -> Details {
    Details::from([(field.to_owned(), reason.to_string())])
}

fn sentence(details: &Details) -> String {
    details.iter().map(|(field, reason)| format!("{field} {reason}")).collect::<Vec<_>>().join("; ")
}

/// The error and its causes, each once: the database driver's errors already end in theirs.
pub fn with_causes(error: &anyhow::Error) -> String {
    let causes = error.chain().skip(1).map(ToString::to_string);
    causes.fold(error.to_string(), |text, cause| if text.ends_with(&cause) { text } else { format!("{text}: {cause}") })
}

impl Error {
    pub fn invalid(field: &str, reason: impl ToString) -> Self {
        Self::Invalid(details(field, reason))
    }

    pub fn conflict(field: &str, reason: impl ToString) -> Self {
        Self::Conflict(details(field, reason))
    }

    pub fn unavailable(cause: &'static str) -> Self {
        Self::Unavailable(Arc::new(anyhow::Error::msg(cause)))
    }

    pub fn internal(cause: impl Into<anyhow::Error>) -> Self {
        Self::Internal(Arc::new(cause.into()))
    }

    /// As a sentence, without a cause that is for the log alone.
    pub fn for_caller(&self) -> String {
        match self {
            Self::Unavailable(_) => "the service is unavailable; try again shortly".to_owned(),
            Self::Internal(_) => "an internal error; the API's log has the cause".to_owned(),
            other => other.to_string(),
        }
    }

    /// Changes what a refusal says of each field. Any other error stays as it is.
    pub fn map_details(self, change: impl Fn(String, String) -> (String, String)) -> Self {
        let changed = |details: Details| details.into_iter().map(|(field, reason)| change(field, reason)).collect();
        match self {
            Self::Invalid(details) => Self::Invalid(changed(details)),
            Self::Conflict(details) => Self::Conflict(changed(details)),
            other => other,
        }
    }

    /// For stored data that this version cannot have written.
    pub fn corrupt(what: &str) -> Self {
        Self::internal(Damaged(what.to_owned()))
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_cause_is_told_once() {
        let error = anyhow::Error::from(sqlx::Error::Io(std::io::Error::other("refused"))).context("cannot connect");
        assert_eq!(super::with_causes(&error), "cannot connect: error communicating with database: refused");
    }
}
