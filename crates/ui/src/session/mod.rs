//! Browser sessions. They live in memory, so a restart signs everyone out.

pub mod cookies;
mod uploads;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

pub use cookies::Cookies;
use irdb_core::{
    HOUR, Timestamp,
    wire::{ImportResult, Me, Token},
};
use irdb_service::{
    secret::{Secret, random_text},
    sync::lock,
};
pub use uploads::{Upload, Uploads};

use crate::view::Tone;

pub const COOKIE: &str = "irdb_session";
pub const LIFETIME: i64 = 8 * HOUR;
const MAX_SESSIONS: usize = 10_000;
/// So that one user who signs in again and again pushes out only their own sessions.
const MAX_SESSIONS_PER_USER: usize = 100;
const MAX_NOTICES: usize = 10;

pub struct Session {
    pub id: String,
    pub user_id: i64,
    pub csrf_token: Secret,
    pub expires_at: Timestamp,
    state: Mutex<State>,
}

/// What one request leaves for the next.
pub struct State {
    /// As the API last described them. It draws the page's frame while the API is down.
    pub user: Me,
    pub notices: Vec<Notice>,
    /// Long work that this session started and that has not ended.
    pub running: Vec<String>,
    /// With its secret, which the next page shows and forgets.
    pub new_token: Option<Token>,
    /// The same for a join key.
    pub new_join_key: Option<String>,
    /// A new webhook's id and signing secret, likewise.
    pub new_webhook: Option<(i64, String)>,
    pub import: Option<ImportResult>,
    /// The addresses of the last lookup that had too many for a URL.
    pub lookup: String,
}

#[derive(Clone, Debug)]
pub struct Notice {
    pub tone: Tone,
    pub text: String,
    /// Where to post to take back what it tells of.
    pub undo: Option<String>,
}

impl Session {
    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

impl State {
    fn new(user: Me) -> Self {
        let (notices, running, lookup) = Default::default();
        Self { user, notices, running, new_token: None, new_join_key: None, new_webhook: None, import: None, lookup }
    }

    pub fn notify(&mut self, tone: Tone, text: String) {
        self.post(Notice { tone, text, undo: None });
    }

    pub fn post(&mut self, notice: Notice) {
        if self.notices.len() == MAX_NOTICES {
            self.notices.remove(0);
        }
        self.notices.push(notice);
    }
}

#[derive(Default)]
pub struct Sessions(Mutex<HashMap<String, Arc<Session>>>);

impl Sessions {
    pub fn start(&self, user_id: i64, user: Me, now: Timestamp) -> Arc<Session> {
        let session = Arc::new(Session {
            id: random_text(52),
            user_id,
            csrf_token: Secret::new(&random_text(32)),
            expires_at: now + LIFETIME,
            state: Mutex::new(State::new(user)),
        });
        let mut sessions = lock(&self.0);
        sessions.retain(|_, session| session.expires_at > now);
        let user_is_full = sessions.values().filter(|it| it.user_id == user_id).count() >= MAX_SESSIONS_PER_USER;
        if user_is_full || sessions.len() >= MAX_SESSIONS {
            let candidates = sessions.values().filter(|it| !user_is_full || it.user_id == user_id);
            if let Some(oldest) = candidates.min_by_key(|it| it.expires_at).cloned() {
                sessions.remove(&oldest.id);
            }
        }
        sessions.insert(session.id.clone(), session.clone());
        session
    }

    pub fn find(&self, id: &str, now: Timestamp) -> Option<Arc<Session>> {
        lock(&self.0).get(id).filter(|session| session.expires_at > now).cloned()
    }

    pub fn end(&self, id: &str) {
        lock(&self.0).remove(id);
    }
}

#[cfg(test)]
mod tests {
    use irdb_core::{Role, wire::IdentitySource};

    use super::*;

    const START: Timestamp = Timestamp::MIN;

    fn user() -> Me {
        Me { user_id: None, email: None, display_name: "A".into(), role: Role::Viewer, source: IdentitySource::Oidc }
    }

    #[test]
    fn a_session_lasts_eight_hours() {
        let sessions = Sessions::default();
        let id = sessions.start(1, user(), START).id.clone();
        assert!(sessions.find(&id, START + (8 * HOUR - 1)).is_some());
        assert!(sessions.find(&id, START + 8 * HOUR).is_none());
    }

    #[test]
    fn a_busy_user_pushes_out_only_their_own_oldest_session() {
        let sessions = Sessions::default();
        let other = sessions.start(1, user(), START);
        let own: Vec<_> = (1..=101).map(|second| sessions.start(2, user(), START + second)).collect();
        let lives = |session: &Session| sessions.find(&session.id, START + 200).is_some();
        assert_eq!((lives(&other), lives(&own[0]), lives(&own[1])), (true, false, true));
    }
}
