//! The accept loop, with the time-outs and the orderly stop that `axum::serve` lacks.

use std::{net::SocketAddr, pin::pin, time::Duration};

use anyhow::Context;
use axum::{Router, extract::ConnectInfo, http::HeaderMap};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use irdb_core::{Ip, IpSet};
use tokio::{
    io::AsyncWriteExt,
    net::{TcpListener, TcpSocket, TcpStream},
    signal::unix::{SignalKind, signal},
    sync::watch,
    time::{sleep, timeout},
};
use tokio_io_timeout::TimeoutWriter;

pub use crate::connections::KnownCaller;
use crate::{
    connections::{Connections, MOST_CONNECTIONS, Place},
    unread,
};

/// For a request's head to arrive, which also ends an idle connection.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// For a client to take any more of a reply.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
const LINGER: Duration = Duration::from_secs(2);
const STOP_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_HEAD_BYTES: usize = 64 * 1024;

/// Opens a listening socket with a large backlog, and with `SO_REUSEADDR` so that a restart can bind at once.
pub fn bind(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(MOST_CONNECTIONS)
    };
    listen().with_context(|| format!("cannot listen on {address}"))
}

/// Starts listening for SIGTERM and SIGINT at once; the future ends when one comes.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Serves until `stop`, then answers the requests already taken.
pub async fn serve(listener: TcpListener, routes: Router, stop: impl Future<Output = ()>) {
    let connections = Connections::new();
    let (stopping, stopped) = watch::channel(());
    let accept = async {
        for number in 0.. {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let place = connections.admit(number).await;
                    tokio::spawn(serve_connection(stream, peer, place, routes.clone(), stopped.clone()));
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! {
        () = accept => {}
        () = stop => {}
    }
    drop(listener);
    stopping.send_replace(());
    if timeout(STOP_TIMEOUT, connections.all_closed()).await.is_err() {
        tracing::warn!("stopping with connections still open");
    }
}

async fn serve_connection(
    mut stream: TcpStream,
    peer: SocketAddr,
    place: Place,
    routes: Router,
    mut stopped: watch::Receiver<()>,
) {
    stream.set_nodelay(true).ok();

    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));

        place.set_idle_stranger(false);
        let (place, answer) = (&place, unread::answer(routes.clone(), request));
        async move {
            answer.await.inspect(|reply| place.set_idle_stranger(reply.extensions().get::<KnownCaller>().is_none()))
        }
    });
    {
        let mut io = TimeoutWriter::new(&mut stream);
        io.set_timeout(Some(WRITE_TIMEOUT));
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(HEAD_TIMEOUT)
                .max_buf_size(MAX_HEAD_BYTES)
                .serve_connection(TokioIo::new(Box::pin(io)), service)
        );
        tokio::select! {
            biased;
            _ = connection.as_mut() => {}
            () = place.must_give_way() => return,
            _ = stopped.changed() => {
                connection.as_mut().graceful_shutdown();
                connection.await.ok();
                return;
            }
        }
    }
    // Closing with a refused body still unread would reset the connection, and the client would lose the refusal.
    stream.shutdown().await.ok();
    timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await.ok();
}

/// Returns all `X-Forwarded-For` headers joined in order with commas, or `None` if there are none.
pub fn forwarded_for(headers: &HeaderMap) -> Option<String> {
    let lines = headers.get_all("x-forwarded-for").iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    Some(lines.collect::<Vec<_>>()).filter(|lines| !lines.is_empty()).map(|lines| lines.join(","))
}

/// Returns the client that an already trusted peer names in `X-Forwarded-For`, or the peer itself if it names none.
pub fn client_behind(peer: Ip, headers: &HeaderMap, proxies: &IpSet) -> Ip {
    forwarded_for(headers).and_then(|header| irdb_core::forwarded::client(&header, proxies)).unwrap_or(peer)
}

/// Returns the client's address. `X-Forwarded-For` counts only when one of `proxies` sent it.
pub fn client_address(peer: Ip, headers: &HeaderMap, proxies: &IpSet) -> Ip {
    if proxies.contains(peer) { client_behind(peer, headers, proxies) } else { peer }
}
