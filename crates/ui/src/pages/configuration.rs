//! The configuration as a file: downloading it, and applying one after a preview.

use std::path::Path;

use super::{lists::upload, prelude::*};
use crate::view::sentence;

const URL: &str = "/app/settings/configuration";

pub fn routes() -> Router<Shared> {
    Router::new().route("/configuration", get(page).post(submit)).route("/configuration/export", get(export))
}

#[derive(Template)]
#[template(path = "configuration.html")]
struct ConfigurationPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    result: Option<ConfigurationResult>,
}

async fn page(v: Visit) -> Reply {
    v.require(Role::Admin)?;
    show(ConfigurationPage { v: &v, form: &Form::default(), result: None })
}

async fn export(v: Visit) -> Reply {
    let format = if v.query.get("format") == "toml" { "toml" } else { "yaml" };
    let include = if v.query.checked("entries") { "manual_blocks,allowlist" } else { "" };
    v.download(&format!("/configuration?format={format}&include={include}"), &format!("configuration.{format}")).await
}

async fn submit(v: Visit) -> Reply {
    v.require(Role::Admin)?;
    let (mut form, is_preview) = (v.form.clone(), v.form.checked("dry_run"));
    let sent = async {
        let upload = upload(&v)?;
        form.set("upload", &upload.key);
        let extension = upload.file_name.as_ref().and_then(|name| Path::new(name).extension()?.to_str());
        let format = extension.map(str::to_lowercase).filter(|it| it == "toml" || it == "json");
        let (format, prune) = (format.as_deref().unwrap_or("yaml"), form.checked("prune"));
        let path = format!("/configuration?format={format}&prune={prune}&dry_run={is_preview}");
        v.api.put::<ConfigurationResult>(&path, upload.content).await
    };
    match sent.await {
        Ok(result) if is_preview => show(ConfigurationPage { v: &v, form: &form, result: Some(result) }),
        Ok(result) => {
            v.app.uploads.forget(form.get("upload"));
            let reply = v.done(
                format!("Applied the file, with {}.", (result.changes.len() as u64).of("change", "changes")),
                URL,
            );
            for (name, secret) in result.changes.iter().filter_map(|it| Some((&it.name, it.secret.as_ref()?))) {
                v.notify(Tone::Warn, format!("The webhook {name} signs with {secret}, which is shown only this once."));
            }
            reply
        }
        Err(ApiError::Refused(details)) => {
            // The fields are the file's, and not this form's.
            let told = |(field, reason): (String, String)| {
                if field == "file" { sentence(&reason) } else { format!("In the file, {field} {reason}.") }
            };
            let form =
                form.refused(ApiError::field("file", &Vec::from_iter(details.into_iter().map(told)).join(" ")))?;
            show_form(&form, ConfigurationPage { v: &v, form: &form, result: None })
        }
        Err(error) => Err(error),
    }
}
