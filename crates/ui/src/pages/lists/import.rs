//! Importing a file, or pasted lines, into a list: first a preview, then the import, and if need be its undoing.

use axum::body::Bytes;

use super::{List, ThisList};
use crate::{
    pages::{
        audit::{self, Told},
        prelude::*,
    },
    session::Upload,
    view::sentence,
};

const IMPORTS_SHOWN: usize = 10;
/// What the preview's button sends again, so that it imports what was previewed.
const OPTIONS: [&str; 6] = ["upload", "reason", "expires_in", "expires_at", "column", "force"];

#[derive(Template)]
#[template(path = "lists/import.html")]
struct ImportPage<'a> {
    v: &'a Visit,
    list: &'a List,
    form: &'a Form,
    result: Option<ImportResult>,
    /// The name of the file that is kept, so that it need not be chosen again.
    kept_file: Option<String>,
    /// The values for `column` that the API offers for a file that it has refused.
    choices: &'a str,
    imports: Vec<Told>,
    policies: Vec<Policy>,
}

async fn show_page(v: &Visit, list: &List, form: &Form, result: Option<ImportResult>, choices: &str) -> Reply {
    let path = format!("/audit-log?action={}.imported", list.audited_as);
    let imports = audit::tell(v, &v.api.first(&path, IMPORTS_SHOWN).await?.items).await?;
    let kept_file = v.app.uploads.find(&v.session.id, form.get("upload")).and_then(|upload| upload.file_name);
    show_form(
        form,
        ImportPage { v, list, form, result, kept_file, choices, imports, policies: v.api.all("/policies").await? },
    )
}

pub async fn page(v: Visit, list: ThisList) -> Reply {
    v.require(Role::Operator)?;
    let result = v.session.state().import.take();
    show_page(&v, &list, &Form::default(), result, "").await
}

pub async fn submit(v: Visit, list: ThisList) -> Reply {
    v.require(Role::Operator)?;
    let mut form = v.form.clone();
    let sent = async {
        let upload = upload(&v)?;
        form.set("upload", &upload.key);
        send(&v, &list, upload.content).await
    };
    let result = match sent.await {
        Ok(result) => result,
        Err(mut error) => {
            let choices = if let ApiError::Refused(details) = &mut error { details.remove("choices") } else { None };
            let input = if form.checked("text") && !form.checked("file") { "text" } else { "file" };
            return show_page(
                &v,
                &list,
                &form.refused(error)?.blame(&["body", "file", ""], input),
                None,
                &choices.unwrap_or_default(),
            )
            .await;
        }
    };
    if form.checked("dry_run") {
        return show_page(&v, &list, &form, Some(result), "").await;
    }

    v.app.uploads.forget(form.get("upload"));
    let notice = format!(
        "Imported {}; {} already there, {} skipped.",
        result.added.of("entry", "entries"),
        result.existing.grouped(),
        result.skipped.grouped()
    );
    let undo = list.undo_url(&result);
    if result.skipped > 0 {
        v.session.state().import = Some(result);
        return v.done_for_now(notice, undo, &format!("{}/import", list.url));
    }
    let reply = v.done_for_now(notice, undo, list.url);
    result.warnings.iter().for_each(|warning| v.notify(Tone::Warn, sentence(warning)));
    reply
}

/// What the form brings, or else what it brought before.
pub fn upload(v: &Visit) -> ApiResult<Upload> {
    let (form, uploads) = (&v.form, &v.app.uploads);
    let refuse = |reason: &str| ApiError::field("file", reason);
    match (form.optional("file"), form.checked("text")) {
        (Some(name), false) => Ok(uploads.keep(&v.session.id, Some(name.to_owned()), form.file.clone())),
        (None, true) => Ok(uploads.keep(&v.session.id, None, Bytes::from(form.raw("text").to_owned()))),
        (Some(_), true) => Err(refuse("Choose a file or paste lines, not both")),
        (None, false) if !form.checked("upload") => Err(refuse("Choose a file, or paste lines below")),
        (None, false) => uploads
            .find(&v.session.id, form.get("upload"))
            .ok_or_else(|| refuse("What you previewed is no longer kept. Choose or paste it again")),
    }
}

async fn send(v: &Visit, list: &List, content: Bytes) -> ApiResult<ImportResult> {
    let form = &v.form;
    let mut options = form.clone();
    options.set("expires_at", &form.expiry()?.unwrap_or_default());
    for flag in ["force", "dry_run"] {
        options.set(flag, if form.checked(flag) { "true" } else { "" });
    }
    options.set("policy_ids", &exceptions::chosen_as_text(form));
    let query = options.encode(&["reason", "expires_at", "policy_ids", "column", "force", "dry_run"]);
    v.api.upload(&format!("{}/import?{query}", list.api), content).await
}

pub async fn undo(v: Visit, list: ThisList, Id(id): Id) -> Reply {
    v.api.delete(&format!("{}/imports/{id}", list.api), None).await?;
    v.done(format!("Undid the import into the {}.", list.title.to_lowercase()), &v.here)
}
