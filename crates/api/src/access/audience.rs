//! Who a route is for.

use axum::{
    http::{HeaderValue, StatusCode, header::WWW_AUTHENTICATE},
    response::Response,
};
use irdb_core::Role;

use super::ForeignAuth;
use crate::platform::error::Error;

#[derive(Clone, Copy)]
pub enum Access {
    Public,
    /// A host that has a join key.
    Join,
    Reporter,
    /// A consumer, at the ordinary rate limit.
    Pull,
    /// A consumer, at the rate limit for checks.
    Check,
    /// As `Check`, for a proxy that shows the answer to its visitors.
    ForwardAuth,
    /// An admin token or an impersonated user with at least this role.
    Admin(Role),
    /// The service token, acting as nobody.
    Service,
    /// The scheduler.
    Internal,
    /// A client of another protocol.
    Foreign(&'static ForeignAuth),
}

pub const VIEWER: Access = Access::Admin(Role::Viewer);
pub const OPERATOR: Access = Access::Admin(Role::Operator);
pub const ADMIN: Access = Access::Admin(Role::Admin);

impl Access {
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Public => "",
            Self::Join | Self::Reporter | Self::Pull | Self::Check | Self::ForwardAuth => "/api/v1",
            Self::Admin(_) => "/api/v1/admin",
            Self::Service => "/api/v1/auth",
            Self::Internal => "/internal",
            Self::Foreign(auth) => auth.prefix,
        }
    }

    /// Whether the work goes on when the caller hangs up, so that a commit is always followed by its effects.
    pub fn finishes_alone(self) -> bool {
        matches!(self, Self::Join | Self::Admin(_) | Self::Service | Self::Internal)
    }

    pub fn adjust(self, response: &mut Response) {
        if let Self::Foreign(auth) = self {
            return (auth.translate)(response);
        }
        if matches!(self, Self::ForwardAuth) && response.extensions().get::<Error>().is_some() {
            *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
        }
        if response.status() == StatusCode::UNAUTHORIZED {
            let takes_basic = matches!(self, Self::Pull | Self::Check);
            let challenge = if takes_basic { "Basic realm=\"IRDB\"" } else { "Bearer realm=\"IRDB\"" };
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
        }
    }
}
