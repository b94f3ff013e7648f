//! One request of a signed-in user.

use std::{sync::Arc, time::Duration};

use askama::Template;
use axum::{
    body::Body,
    extract::{FromRequestParts, Path},
    http::{StatusCode, Uri, header, request::Parts},
    response::{IntoResponse, Redirect, Response},
};
use irdb_core::{Role, wire::Me};

use super::{Form, HOME, Problem, Reply};
use crate::{
    api::{Admin, ApiError, ApiResult},
    app::Shared,
    session::{Notice, Session},
    view::Tone,
};

/// How long a request waits for long work before it answers that the work is still running.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Visit {
    pub app: Shared,
    pub api: Admin,
    pub session: Arc<Session>,
    pub user: Me,
    pub path: String,
    /// The page that the user is looking at: this one, or the one that a form was sent from.
    pub here: String,
    pub query: Form,
    /// The form that was posted, its CSRF token already checked.
    pub form: Form,
    /// Whether `form` can be put on a page to be sent again.
    pub can_resend: bool,
    pub notices: Vec<Notice>,
    pub running: Vec<String>,
}

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    v: &'a Visit,
    question: &'a str,
}

impl Visit {
    pub(super) fn new(app: Shared, api: Admin, session: Arc<Session>, uri: &Uri) -> Self {
        let user = session.state().user.clone();
        Self {
            app,
            api,
            session,
            user,
            path: uri.path().to_owned(),
            here: HOME.to_owned(),
            query: Form::parse(uri.query().unwrap_or_default().as_bytes()),
            form: Form::default(),
            can_resend: false,
            notices: Vec::new(),
            running: Vec::new(),
        }
    }

    /// Called before the page's data is read, so that the page never shows work as ended without its result.
    pub(super) fn collect_news(&mut self) {
        let mut state = self.session.state();
        self.notices = std::mem::take(&mut state.notices);
        self.running = state.running.clone();
    }

    /// For hiding controls. The API decides what is allowed.
    pub fn can(&self, role: Role) -> bool {
        self.user.role >= role
    }

    pub fn is_operator(&self) -> bool {
        self.can(Role::Operator)
    }

    pub fn is_admin(&self) -> bool {
        self.can(Role::Admin)
    }

    /// For a page that is only a form, and so would not hear the API's refusal until it was filled in.
    pub fn require(&self, role: Role) -> ApiResult<()> {
        if self.can(role) { Ok(()) } else { Err(ApiError::Forbidden) }
    }

    pub fn is_in(&self, section: &str) -> bool {
        self.path.split('/').nth(2) == Some(section)
    }

    pub fn zone(&self) -> String {
        crate::view::zone().name.clone()
    }

    pub fn initial(&self) -> String {
        self.user.display_name.chars().take(1).flat_map(char::to_uppercase).collect()
    }

    pub fn notify(&self, tone: Tone, text: impl Into<String>) {
        self.session.state().notify(tone, text.into());
    }

    /// Redirects, with a notice of success.
    pub fn done(&self, notice: impl Into<String>, target: &str) -> Reply {
        self.notify(Tone::Good, notice);
        Ok(Redirect::to(target).into_response())
    }

    /// The same, with a button in the notice that posts to `undo`.
    pub fn done_for_now(&self, notice: String, undo: Option<String>, target: &str) -> Reply {
        self.session.state().post(Notice { tone: Tone::Good, text: notice, undo });
        Ok(Redirect::to(target).into_response())
    }

    /// A page that asks first, and then sends this form again with `confirmed`.
    pub fn ask(&self, question: &str) -> Response {
        super::render(StatusCode::OK, &ConfirmPage { v: self, question })
    }

    /// Starts work that outlives the request, and redirects. Pages show `label` until the work ends with a notice.
    pub async fn start(
        &self,
        label: String,
        work: impl Future<Output = ApiResult<(Tone, String)>> + Send + 'static,
        target: &str,
    ) -> Reply {
        let session = self.session.clone();
        session.state().running.push(label.clone());
        let task = tokio::spawn(async move {
            let (tone, text) = work.await.unwrap_or_else(|error| {
                (Tone::Bad, format!("{label} did not succeed. {}", Problem::from(&error).message))
            });
            let mut state = session.state();
            if let Some(index) = state.running.iter().position(|running| *running == label) {
                state.running.remove(index);
            }
            state.notify(tone, text);
        });
        tokio::time::timeout(PATIENCE, task).await.ok();
        Ok(Redirect::to(target).into_response())
    }

    /// Shows a page that reloads itself for as long as work is running, this session's or `others`.
    pub fn show_progress(&self, page: impl Template, others: bool) -> Reply {
        let reload = (others || !self.running.is_empty()).then_some([("refresh", "3")]);
        Ok((reload, super::show(page)?).into_response())
    }

    /// Streams one of the API's CSV exports to the browser.
    pub async fn export(&self, path: &str, name: &str) -> Reply {
        self.download(path, &format!("{name}.csv")).await
    }

    /// The same for a file of any type.
    pub async fn download(&self, path: &str, file_name: &str) -> Reply {
        let file = self.api.download(path).await?;
        let media_type = file.headers().get(header::CONTENT_TYPE).map(|it| [(header::CONTENT_TYPE, it.clone())]);
        let disposition = [(header::CONTENT_DISPOSITION, format!("attachment; filename=\"irdb-{file_name}\""))];
        Ok((media_type, disposition, Body::from_stream(file.bytes_stream())).into_response())
    }
}

impl FromRequestParts<Shared> for Visit {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &Shared) -> ApiResult<Self> {
        parts.extensions.remove().ok_or(ApiError::Forbidden)
    }
}

/// The `{id}` of a route. As an `Option`, it is `None` on the route for a new record.
pub struct Id(pub i64);

impl Id {
    pub fn get(self) -> i64 {
        self.0
    }
}

impl axum::extract::OptionalFromRequestParts<Shared> for Id {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> ApiResult<Option<Self>> {
        let id = Option::<Path<i64>>::from_request_parts(parts, app).await.map_err(|_| ApiError::NotFound)?;
        Ok(id.map(|Path(id)| Self(id)))
    }
}

impl FromRequestParts<Shared> for Id {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> ApiResult<Self> {
        Option::<Self>::from_request_parts(parts, app).await?.ok_or(ApiError::NotFound)
    }
}
