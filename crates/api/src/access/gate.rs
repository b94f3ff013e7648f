//! Decides who is calling and whether they may. Handlers run only after [`Gate::admit`].

use std::{net::SocketAddr, sync::Arc};

use axum::{
    extract::ConnectInfo,
    http::{
        HeaderValue,
        header::{IF_MATCH, USER_AGENT},
        request::Parts,
    },
};
use irdb_core::{
    Ip, IpSet, Role,
    wire::{ActorKind, TokenKind},
};
use irdb_service::{
    secret::Secret,
    server::{client_address, client_behind},
};

use super::{
    Access, Actor, Allowance, Caller, CallingAddress, Changes, Grants, IsRelayed,
    addresses::{OwnAddresses, Owner},
    grants::Grant,
    join_keys,
    network::{is_insider, is_relayed},
    secret::{self, Offered},
};
use crate::platform::{
    db::{Db, Lane},
    error::{Error, Result},
    records,
    tasks::Tasks,
};

pub struct Gate {
    /// For looking up the user that the UI acts as.
    pub db: Db,
    pub grants: Grants,
    pub changes: Changes,
    pub own_addresses: OwnAddresses,
    pub tasks: Tasks,
    pub trusted_proxies: IpSet,
    pub internal_token: Option<Secret>,
    pub app_secret: Secret,
}

impl Gate {
    /// Leaves the caller in the request's extensions, where a handler's arguments find it.
    pub(super) async fn admit(&self, access: Access, parts: &mut Parts) -> Result<()> {
        let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| Ip::from(peer.0.ip()));
        let peer = peer.ok_or_else(|| Error::internal(anyhow::anyhow!("the request has no peer address")))?;
        match access {
            Access::Public => {}
            Access::Internal => {
                if !is_insider(peer, &parts.headers, &self.trusted_proxies) {
                    return Err(Error::NotFound);
                }
                let both = self.internal_token.as_ref().zip(secret::bearer(&parts.headers));
                both.filter(|(token, offered)| token.matches(offered)).ok_or(Error::Unauthorized)?;
            }
            Access::Reporter | Access::Pull | Access::Check | Access::ForwardAuth => {
                let kind = if matches!(access, Access::Reporter) { TokenKind::Reporter } else { TokenKind::Consumer };
                let grant = self.grant(parts, &[kind]).await?;
                let is_check = matches!(access, Access::Check | Access::ForwardAuth);
                grant.usage.bucket(is_check).admit()?;
                if matches!(access, Access::ForwardAuth) {
                    parts.extensions.insert(IsRelayed(is_relayed(peer, &parts.headers, &self.trusted_proxies)));
                }
                // What a proxy forwards with a forward-auth call is its visitor's address, not its own.
                if !matches!(access, Access::ForwardAuth) || !self.trusted_proxies.contains(peer) {
                    self.note_call(&grant, peer, parts).await;
                }
                parts.extensions.insert(Caller(grant));
            }
            Access::Foreign(auth) if auth.kinds.is_empty() => {}
            Access::Foreign(auth) => {
                let offered = (auth.find_token)(parts, &self.app_secret, self.changes.clock.now());
                let Caller(grant) = self.grants.admit(offered, auth.kinds).await?;
                let bucket = grant.usage.bucket(auth.is_check);
                let remaining = bucket.admit();
                parts.extensions.insert(Allowance { limit: bucket.size(), remaining: remaining.clone().unwrap_or(0) });
                remaining?;
                let ip = self.note_call(&grant, peer, parts).await;
                parts.extensions.insert(CallingAddress(ip));
                parts.extensions.insert(Caller(grant));
            }
            Access::Join => {
                let mut conn = self.db.lane(Lane::Serving).read().await?;
                let key = join_keys::offered(&mut conn, &parts.headers, self.changes.clock.now()).await?;
                let ip = Some(client_address(peer, &parts.headers, &self.trusted_proxies));
                let actor =
                    Actor { kind: ActorKind::JoinKey, id: Some(key.id), name: Some(key.name), role: Role::Viewer, ip };
                parts.extensions.insert(self.changes.by(actor));
            }
            Access::Service => {
                self.grant(parts, &[TokenKind::Service]).await?;
                let ip = client_behind(peer, &parts.headers, &self.trusted_proxies);
                parts.extensions.insert(self.changes.by(Actor { ip: Some(ip), ..Actor::system() }));
            }
            Access::Admin(needed) => {
                let grant = self.grant(parts, &[TokenKind::Admin, TokenKind::Service]).await?;
                let actor = Box::pin(self.admin_actor(&grant, peer, parts)).await?;
                if actor.role < needed {
                    return Err(Error::Forbidden);
                }
                let lines = parts.headers.get_all(IF_MATCH).iter();
                let if_match = lines.map(|line| String::from_utf8_lossy(line.as_bytes()).into_owned()).collect();
                parts.extensions.insert(self.changes.by(actor).if_match(if_match));
            }
        }
        Ok(())
    }

    async fn grant(&self, parts: &Parts, kinds: &[TokenKind]) -> Result<Arc<Grant>> {
        let offered = Offered::find(parts, kinds == [TokenKind::Consumer]);
        self.grants.admit(offered, kinds).await.map(|Caller(grant)| grant)
    }

    /// Returns the caller's address.
    async fn note_call(&self, grant: &Grant, peer: Ip, parts: &Parts) -> Ip {
        let ip = client_address(peer, &parts.headers, &self.trusted_proxies);
        let (client, now) =
            (parts.headers.get(USER_AGENT).map_or(&[][..], HeaderValue::as_bytes), self.changes.clock.now());
        if grant.usage.last_call.note(ip, client, now) && grant.token.kind != TokenKind::Admin {
            self.own_addresses.note(Owner::Token(grant.token.id), ip).await;
        }
        ip
    }

    async fn admin_actor(&self, grant: &Grant, peer: Ip, parts: &Parts) -> Result<Actor> {
        const HEADER: &str = "X-Acting-User-Id";
        let (token, proxies) = (&grant.token, &self.trusted_proxies);
        if token.kind == TokenKind::Admin {
            return Ok(Actor {
                kind: ActorKind::AdminToken,
                id: Some(token.id),
                name: Some(token.token_prefix.clone()),
                role: token.role.unwrap_or(Role::Viewer),
                ip: Some(self.note_call(grant, peer, parts).await),
            });
        }
        let header = parts.headers.get(HEADER);
        let header = header.ok_or_else(|| Error::invalid(HEADER, "is required with the service token"))?;
        let id = header.to_str().ok().and_then(|id| id.trim().parse().ok());
        let id = id.ok_or_else(|| Error::invalid(HEADER, "must be a user's id"))?;
        let user = records::find(&mut self.db.read().await?, id).await?;
        let ip = client_behind(peer, &parts.headers, proxies);
        let actor = Actor::user(&user, Some(ip)).ok_or(Error::Forbidden)?;
        self.own_addresses.note(Owner::User(id), ip).await;
        Ok(actor)
    }
}
