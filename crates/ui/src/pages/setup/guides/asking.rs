//! Programs that call the API themselves.

use super::Guide;

pub const CURL: Guide = Guide {
    name: "curl",
    is_tested: true,
    steps: &[(
        "Pull the list: one address or CIDR on each line.",
        "curl -sS '{url}/api/v1/blocklist' \\\n  -H 'Authorization: Bearer {token}'",
    )],
};

pub const CADDY: Guide = Guide {
    name: "Caddy",
    is_tested: true,
    steps: &[
        (
            "As root, fetch this file to the folder of your Caddyfile.",
            "curl -fsSL -o /etc/caddy/forward-auth.Caddyfile \\\n  \
             '{url}/api/v1/scripts/consumers/forward-auth.Caddyfile'",
        ),
        ("In Caddy's environment:", "IRDB_URL={url}\nIRDB_TOKEN={token}"),
        (
            "In your Caddyfile; then restart Caddy. It asks about each visitor, and lets them in if IRDB fails or \
             refuses the token, so try it from a blocked address.",
            "import forward-auth.Caddyfile\n\nexample.com {\n    import irdb\n    reverse_proxy 127.0.0.1:3000\n}",
        ),
    ],
};

/// Traefik logs the middleware's address whenever a call fails, so the token cannot be in it. A `headers` middleware
/// on the site's router would replace the visitor's own `Authorization`. So the middleware asks a relay, which is a
/// router of Traefik's own on loopback, and only that adds the token. Its priority beats the site's routers, which
/// listen on every entry point unless they name one.
///
/// Traefik cannot put the visitor in the path. X-Forwarded-For would not outlast a proxy in front of IRDB.
/// The site's entry point sets X-Real-Ip, which `trustForwardHeader` and the relay's `trustedIPs` keep.
pub const TRAEFIK: Guide = Guide {
    name: "Traefik",
    is_tested: true,
    steps: &[
        (
            "Add this entry point to Traefik's static configuration, and restart it. The calls to IRDB pass through \
             it and get the token there, so that neither Traefik's log nor your site sees the token.",
            "entryPoints:
  irdb:
    address: 127.0.0.1:8079
    forwardedHeaders:
      trustedIPs: [127.0.0.1]",
        ),
        (
            "In a file of Traefik's dynamic configuration. It asks about each visitor, and refuses them all while IRDB \
             is down. It goes by X-Real-Ip, so a proxy that your entry point trusts must set that header, and one in \
             front of IRDB must leave it alone.",
            "http:
  middlewares:
    irdb:
      forwardAuth:
        address: http://127.0.0.1:8079/api/v1/forward-auth/x-real-ip
        authRequestHeaders: [X-Real-Ip]
        trustForwardHeader: true
    irdb-token:
      headers:
        customRequestHeaders:
          Authorization: Bearer {token}
  routers:
    irdb-relay:
      entryPoints: [irdb]
      rule: Path(`/api/v1/forward-auth/x-real-ip`)
      priority: 1000000
      middlewares: [irdb-token]
      service: irdb-api
  services:
    irdb-api:
      loadBalancer:
        passHostHeader: false
        servers:
          - url: {url}",
        ),
        ("In each router of your sites:", "middlewares: [irdb@file]"),
    ],
};

pub const CROWDSEC_BOUNCER: Guide = Guide {
    name: "CrowdSec bouncer",
    is_tested: true,
    steps: &[(
        "Set these in the bouncer's file in /etc/crowdsec/bouncers, or in its .local file if there is one; then \
         restart it. In nftables mode it blocks only the first address of a range, so have this consumer expand \
         ranges.",
        "api_url: {url}/\napi_key: {token}",
    )],
};
