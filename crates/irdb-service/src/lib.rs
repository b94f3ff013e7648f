//! What IRDB's two services share around their own work: settings, logging, secrets, buffers and the HTTP server loop.

pub mod buffer;
pub mod client;
mod connections;
pub mod logging;
pub mod secret;
pub mod server;
pub mod settings;
pub mod sync;
mod unread;
