//! A JSON body that may be gzipped, as newer agents and bouncers send it.

use std::{io::Read, marker::PhantomData, ops::Deref};

use axum::extract::{FromRequest, Request};
use flate2::read::GzDecoder;
use utoipa::{ToSchema, openapi::Required};

use crate::platform::{
    budget::{Budget, Buffer},
    error::{Error, Result, details},
    http::{BATCH_LIMIT, Doc, Input, JSON, RawBody},
    workers,
};

static UNPACKED: Budget = Budget::of_mib(128);

/// Of at most `LIMIT` bytes, packed or not. `T` is its shape, for the document.
pub struct Gzippable<T, const LIMIT: usize = BATCH_LIMIT> {
    raw: RawBody<LIMIT>,
    unpacked: Option<Buffer>,
    shape: PhantomData<fn() -> T>,
}

impl<T, const LIMIT: usize> Deref for Gzippable<T, LIMIT> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.unpacked.as_deref().unwrap_or(&self.raw)
    }
}

fn unpack(packed: &[u8], limit: usize) -> Result<Buffer> {
    let (mut decoder, mut unpacked, mut chunk) = (GzDecoder::new(packed), UNPACKED.buffer(limit), [0; 16 * 1024]);
    loop {
        let length = decoder.read(&mut chunk).map_err(|_| Error::invalid("body", "is damaged gzip"))?;
        if length == 0 {
            return Ok(unpacked);
        }
        if unpacked.len() + length > limit {
            return Err(Error::TooLarge(details("body", format_args!("must unpack to at most {limit} bytes"))));
        }
        unpacked.append(&chunk[..length]).map_err(|_| Error::unavailable("too many request bodies are waiting"))?;
    }
}

impl<S: Send + Sync, T, const LIMIT: usize> FromRequest<S> for Gzippable<T, LIMIT> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let raw = RawBody::from_request(request, state).await?;
        // No JSON begins like this.
        if !raw.starts_with(&[0x1f, 0x8b]) {
            return Ok(Self { raw, unpacked: None, shape: PhantomData });
        }
        let (unpacked, raw) = workers::INPUT.run(move || (unpack(&raw, LIMIT), raw)).await?;
        Ok(Self { raw, unpacked: Some(unpacked?), shape: PhantomData })
    }
}

impl<T: ToSchema, const LIMIT: usize> Input for Gzippable<T, LIMIT> {
    fn describe(doc: &mut Doc) {
        let schema = doc.schema::<T>();
        doc.body(JSON, schema, Required::True);
    }
}
