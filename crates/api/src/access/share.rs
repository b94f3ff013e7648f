//! Each token's share of the memory and the time that lists take, so that no client can starve another.

use std::{sync::Arc, time::Duration};

use axum::{
    body::{Body, HttpBody},
    response::Response,
};
use futures_util::StreamExt;
use tokio::{
    sync::{Mutex, MutexGuard, Semaphore},
    time::timeout,
};

use crate::platform::error::{Error, Result};

/// A long reply holds about a third of a megabyte until it has been read. This many are sent at once in all.
static SENDING: Semaphore = Semaphore::const_new(256);
const SENDING_PER_TOKEN: usize = 64;
/// Counting those that are being sent.
const WAITING_PER_TOKEN: usize = 256;
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Share {
    sending: Arc<Semaphore>,
    waiting: Arc<Semaphore>,
    deriving: Mutex<()>,
}

impl Default for Share {
    fn default() -> Self {
        let [sending, waiting] =
            [SENDING_PER_TOKEN, WAITING_PER_TOKEN].map(|permits| Arc::new(Semaphore::new(permits)));
        Self { sending, waiting, deriving: Mutex::default() }
    }
}

impl Share {
    /// Holds a streamed reply back until there is room for it. It keeps that room until it has been sent.
    pub async fn send(&self, response: Response) -> Result<Response> {
        if response.body().size_hint().exact().is_some() {
            return Ok(response);
        }
        let place = self.waiting.clone().try_acquire_owned().map_err(|_| Error::RateLimited { retry_after: 1 })?;
        let room = timeout(PATIENCE, async { (self.sending.clone().acquire_owned().await, SENDING.acquire().await) });
        let held = (place, room.await.map_err(|_| Error::unavailable("too many long replies are being sent"))?);
        let holding = move |_: &_| {
            let _ = &held;
        };
        Ok(response.map(|body| Body::from_stream(body.into_data_stream().inspect(holding))))
    }

    pub async fn turn_to_derive(&self) -> MutexGuard<'_, ()> {
        self.deriving.lock().await
    }
}
