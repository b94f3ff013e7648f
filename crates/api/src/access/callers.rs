//! An admitted caller, as a handler's argument.

use std::sync::{Arc, atomic::Ordering};

use axum::{extract::FromRequestParts, http::request::Parts};
use irdb_core::{
    Ip, Role, Timestamp,
    wire::{ActorKind, User},
};

use super::{Editor, grants::Grant};
use crate::platform::{
    error::{Error, Result},
    http::Input,
};

/// Who makes a change, as the audit log records it.
#[derive(Clone, Debug)]
pub struct Actor {
    pub kind: ActorKind,
    pub id: Option<i64>,
    pub name: Option<String>,
    pub role: Role,
    pub ip: Option<Ip>,
}

impl Actor {
    /// A job or a command.
    pub fn system() -> Self {
        Self { kind: ActorKind::System, id: None, name: None, role: Role::Admin, ip: None }
    }

    /// `None` for a user who is disabled or has no role.
    pub fn user(user: &User, ip: Option<Ip>) -> Option<Self> {
        let role = user.role.filter(|_| user.is_active)?;
        Some(Self { kind: ActorKind::User, id: Some(user.id), name: Some(user.display_name.clone()), role, ip })
    }

    pub fn user_id(&self) -> Option<i64> {
        self.id.filter(|_| self.kind == ActorKind::User)
    }
}

/// How a consumer asks for its list, which tells how soon it is expected back.
#[derive(Clone, Copy, PartialEq)]
pub enum Pull {
    Once,
    Following,
}

/// Of a caller at a [`ForeignAuth`](super::ForeignAuth).
#[derive(Clone, Copy)]
pub struct CallingAddress(pub Ip);

/// Whether a forward-auth call came through a proxy in front of IRDB.
#[derive(Clone, Copy)]
pub struct IsRelayed(pub bool);

/// A reporter or a consumer.
#[derive(Clone)]
pub struct Caller(pub(super) Arc<Grant>);

impl Caller {
    pub fn reporter_id(&self) -> Result<i64> {
        self.0.token.reporter_id.ok_or(Error::Unauthorized)
    }

    pub fn token_id(&self) -> i64 {
        self.0.token.id
    }

    /// A consumer's policy, or the one by which a reporter may look addresses up.
    pub fn lookup_policy_id(&self) -> Result<i64> {
        self.0.token.policy_id.or(self.0.token.lookup_policy_id).ok_or(Error::Forbidden)
    }

    pub fn expand_ranges_up_to(&self) -> Option<u32> {
        self.0.token.expand_ranges_up_to
    }

    pub fn policy_id(&self) -> Result<i64> {
        self.0.token.policy_id.ok_or(Error::Unauthorized)
    }

    pub fn consumer_id(&self) -> Result<i64> {
        self.0.token.consumer_id.ok_or(Error::Unauthorized)
    }

    /// When the consumer was last moved to another policy, if ever.
    pub fn policy_set_at(&self) -> Option<Timestamp> {
        self.0.token.policy_set_at
    }

    /// Counts a request that brings this many reports. Admitting it has taken one request's share.
    pub fn count_reports(&self, reports: usize) -> Result<()> {
        const REPORTS_PER_REQUEST: u32 = 100;
        self.0.usage.bucket(false).count_as((reports as u32).div_ceil(REPORTS_PER_REQUEST))
    }

    /// For a request that was admitted as a check, and costs more.
    pub fn count_as_pull(&self) -> Result<()> {
        self.0.usage.bucket(false).admit().map(drop)
    }

    /// Working out a list with options takes a core, so a token does one at a time.
    pub async fn turn_to_derive(&self) -> impl Send + use<'_> {
        self.0.usage.share.turn_to_derive().await
    }

    pub fn note_pull(&self, now: Timestamp, pull: Pull) {
        let is_following = pull == Pull::Following;
        if self.0.usage.is_following.load(Ordering::Relaxed) != is_following {
            self.0.usage.is_following.store(is_following, Ordering::Relaxed);
        }
        self.0.usage.pulled.note(now);
    }
}

macro_rules! from_extensions {
    ($($type:ty),+) => {
        $(impl<S: Sync> FromRequestParts<S> for $type {
            type Rejection = Error;

            async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
                parts.extensions.remove().ok_or(Error::Unauthorized)
            }
        }

        impl Input for $type {})+
    };
}

from_extensions!(Editor, Caller, CallingAddress, IsRelayed);
