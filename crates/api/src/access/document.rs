//! The OpenAPI document: each operation, with who may call it.

use std::collections::BTreeMap;

use axum::http::Method;
use irdb_core::wire::ErrorBody;
use utoipa::{
    ToSchema,
    openapi::{
        ComponentsBuilder, Content, InfoBuilder, OpenApi, OpenApiBuilder, Paths, Ref, RefOr, ResponseBuilder, Schema,
        path::HttpMethod,
        security::{ApiKey, ApiKeyValue, HttpAuthScheme, HttpBuilder, SecurityRequirement, SecurityScheme},
    },
};

use crate::{
    access::Access,
    platform::http::{Doc, JSON},
};

fn describe_access(doc: &mut Doc, access: Access) {
    let schemes: &[&str] = match access {
        Access::Public | Access::Service | Access::Internal => &[],
        Access::Join => &["joinKey"],
        Access::Reporter => &["reporterToken"],
        Access::Pull | Access::Check | Access::ForwardAuth => &["consumerToken", "consumerBasic", "consumerUrl"],
        Access::Admin(_) => &["adminToken", "serviceToken"],
        Access::Foreign(auth) => auth.schemes,
    };
    doc.operation.security = Some(schemes.iter().map(|name| SecurityRequirement::new(*name, [""; 0])).collect());
    doc.refusal("default", "A failure. A 503 is worth trying again after `Retry-After`.");
    if matches!(access, Access::Public | Access::ForwardAuth | Access::Foreign(_)) {
        return;
    }
    doc.refusal(401, "The token is missing, unknown, expired or of the wrong kind.");
    doc.refusal(403, "The token is revoked, its owner is inactive, or the role is too low.");
    if let Access::Admin(role) = access {
        doc.operation.description = Some(format!("Needs the `{role}` role."));
        doc.header_parameter("X-Acting-User-Id", "The user that the service token acts as.");
    } else if matches!(access, Access::Join) {
        doc.refusal(403, "The key is revoked or used up.");
        doc.refusal(409, "A reporter or a consumer has that name.");
    } else {
        doc.refusal(429, "The token's rate limit is used up until `Retry-After`.");
    }
}

#[derive(Default)]
pub(super) struct Document {
    paths: Paths,
    schemas: BTreeMap<String, RefOr<Schema>>,
}

impl Document {
    pub(super) fn add(&mut self, method: &Method, path: &str, access: Access, summary: &str, describe: fn(&mut Doc)) {
        let mut doc = Doc::default();
        describe_access(&mut doc, access);
        describe(&mut doc);
        if let Access::Foreign(auth) = access {
            (auth.describe)(&mut doc);
        }
        if doc.hidden || matches!(access, Access::Service | Access::Internal) {
            return;
        }

        let group = path.strip_prefix(access.prefix()).and_then(|rest| rest.split('/').nth(1));
        let tag = match (access, group) {
            (Access::Admin(_), Some(group)) => group,
            (Access::Foreign(auth), _) => auth.tag,
            _ => "public",
        };
        // From the method and path, which are stable, so that generated clients keep their function names.
        let words = path.strip_prefix("/api/v1").unwrap_or(path).split(|c: char| !c.is_alphanumeric());
        let words = words.filter(|word| !word.is_empty());
        let id = words.fold(method.as_str().to_lowercase(), |id, word| format!("{id}_{word}"));
        doc.operation.operation_id = Some(id);
        doc.operation.tags = Some(vec![tag.to_owned()]);
        doc.operation.summary = Some(summary.to_owned());

        let takes_if_match = matches!(*method, Method::PATCH | Method::DELETE)
            || (method == Method::POST && path.ends_with("/thresholds"));
        let method = match *method {
            Method::GET => HttpMethod::Get,
            Method::POST => HttpMethod::Post,
            Method::PATCH => HttpMethod::Patch,
            _ => HttpMethod::Delete,
        };
        if matches!(access, Access::Admin(_)) && method != HttpMethod::Get {
            doc.operation.responses.responses.entry("409".to_owned()).or_insert_with(|| {
                let content = Content::new(Some(Ref::from_schema_name(ErrorBody::name())));
                ResponseBuilder::new().description("A duplicate, or a record in use.").content(JSON, content).into()
            });
        }
        if matches!(access, Access::Admin(_)) && takes_if_match {
            doc.header_parameter("If-Match", "The record's `ETag`, to change it only if nobody else has since.");
            doc.refusal(412, "The record has changed since it had that `ETag`.");
        }
        self.paths.add_path_operation(path, vec![method], doc.operation);
        self.schemas.extend(doc.schemas);
    }

    pub(super) fn openapi(&self) -> OpenApi {
        let http =
            |scheme, text| SecurityScheme::Http(HttpBuilder::new().scheme(scheme).description(Some(text)).build());
        let in_url = ApiKeyValue::with_description("token", "A consumer token, if its consumer has `allow_url_token`.");
        let in_header = |name, text| SecurityScheme::ApiKey(ApiKey::Header(ApiKeyValue::with_description(name, text)));
        let components = ComponentsBuilder::new()
            .schemas_from_iter(self.schemas.clone())
            .security_scheme("reporterToken", http(HttpAuthScheme::Bearer, "`irdb_rep_…`"))
            .security_scheme("joinKey", http(HttpAuthScheme::Bearer, "`irdb_key_…`"))
            .security_scheme("consumerToken", http(HttpAuthScheme::Bearer, "`irdb_con_…`"))
            .security_scheme(
                "consumerBasic",
                http(HttpAuthScheme::Basic, "Any name, and a consumer token as password."),
            )
            .security_scheme("consumerUrl", SecurityScheme::ApiKey(ApiKey::Query(in_url)))
            .security_scheme("bouncerKey", in_header("X-Api-Key", "A consumer token."))
            .security_scheme("agentToken", http(HttpAuthScheme::Bearer, "What `/v1/watchers/login` gives."))
            .security_scheme("abuseipdbKey", in_header("Key", "A reporter token or a consumer token."))
            .security_scheme("adminToken", http(HttpAuthScheme::Bearer, "`irdb_adm_…`"))
            .security_scheme("serviceToken", http(HttpAuthScheme::Bearer, "The UI's token, with `X-Acting-User-Id`."));
        let info = InfoBuilder::new().title("IRDB").version("1").description(Some(
            "Report abusive addresses, pull blocklists and manage both. Version 1 changes only by addition.",
        ));
        OpenApiBuilder::new().info(info).paths(self.paths.clone()).components(Some(components.build())).build()
    }
}
