//! Outgoing HTTP.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use anyhow::{Context, ensure};

/// Returns an HTTP client builder with TLS set up, IRDB's `User-Agent`, and a connect timeout of 10 seconds.
pub fn builder() -> reqwest::ClientBuilder {
    // An error here only says that it is installed already.
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds without CMake and sqlx links it anyway"
    )]
    rustls::crypto::ring::default_provider().install_default().ok();
    reqwest::Client::builder()
        .user_agent(concat!("IRDB/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(Duration::from_secs(10))
}

/// Probes `/healthz` of the service on this host that listens on `listen`.
pub async fn healthcheck(mut listen: SocketAddr) -> anyhow::Result<()> {
    if listen.ip().is_unspecified() {
        listen.set_ip(if listen.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    let client = builder().no_proxy().tls_certs_only([]).timeout(Duration::from_secs(10)).build()?;
    let url = format!("http://{listen}/healthz");
    let reply = client.get(&url).send().await.with_context(|| format!("no answer from {url}"))?;
    ensure!(reply.status().is_success(), "{url} answered {}", reply.status());
    Ok(())
}
