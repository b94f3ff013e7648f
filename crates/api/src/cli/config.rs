//! `config`: the configuration as a file.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use irdb_core::wire::{ConfigurationChange, ConfigurationResult, FieldChange, ListEffect};
use serde_json::Value;

use crate::{
    app::App,
    configuration::{ApplyOptions, DocumentFormat, Extra, Text},
    platform::{
        error::{Error, Result},
        http::BATCH_LIMIT,
    },
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the configuration, with its secrets masked
    Export {
        /// yaml, toml or json
        #[arg(long, default_value = "yaml")]
        format: DocumentFormat,
        /// manual_blocks, allowlist, or both with a comma between them
        #[arg(long, value_delimiter = ',')]
        include: Vec<Extra>,
    },
    /// Say what applying a file would change, and fail if that is anything
    Diff(File),
    /// Make the install match a file, whole or not at all
    Apply(File),
    /// Print the file's JSON Schema, for editors
    Schema,
}

#[derive(clap::Args)]
pub struct File {
    /// The file, or - for standard input. ${NAME} in a URL or a header stands for that environment variable
    file: PathBuf,
    /// yaml, toml or json [default: by the file's extension, or else yaml]
    #[arg(long)]
    format: Option<DocumentFormat>,
    /// Also remove the records that the file's sections lack
    #[arg(long)]
    prune: bool,
}

pub async fn export(app: &App, extras: &[Extra], format: DocumentFormat) -> anyhow::Result<()> {
    print!("{}", app.configurator().export(extras, format).await?);
    Ok(())
}

pub async fn apply(app: &App, File { file, format, prune }: File, is_diff: bool) -> anyhow::Result<()> {
    let bytes = read(&file).with_context(|| format!("cannot read {}", file.display()))?;
    let by_extension = file.extension().and_then(|extension| extension.to_str()?.to_lowercase().parse().ok());
    let applied = async {
        let mut text = Text::read(&bytes, format.or(by_extension).unwrap_or(DocumentFormat::Yaml))?;
        fill_in_secrets(&mut text.value).map_err(|error| text.with_lines(error))?;
        let dry_run_on = if is_diff { Some(app.lists.build_engine().await?) } else { None };
        app.configurator().apply(app.changes.by_system(), &text, ApplyOptions { prune, dry_run_on }).await
    };
    let result = applied.await.with_context(|| format!("nothing was changed, because of {}", file.display()))?;
    print(&result);
    ensure!(!is_diff || result.changes.is_empty(), "the install differs from {}", file.display());
    Ok(())
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if file == "-" { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(file)?) };
    let mut bytes = Vec::new();
    source.take(BATCH_LIMIT as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= BATCH_LIMIT, "it is larger than 16 MiB");
    Ok(bytes)
}

/// Only in the fields that are masked when they are shown, so that no variable's value can end up in the audit log.
fn fill_in_secrets(document: &mut Value) -> Result<()> {
    for section in ["feeds", "webhooks"] {
        for (index, item) in document.get_mut(section).and_then(Value::as_array_mut).into_iter().flatten().enumerate() {
            if let Some(url) = item.get_mut("url") {
                fill_in(url, &format!("{section}[{index}].url"))?;
            }
            for (name, value) in item.get_mut("headers").and_then(Value::as_object_mut).into_iter().flatten() {
                fill_in(value, &format!("{section}[{index}].headers.{name}"))?;
            }
        }
    }
    Ok(())
}

fn fill_in(value: &mut Value, field: &str) -> Result<()> {
    let Some(mut rest) = value.as_str() else { return Ok(()) };
    let mut filled = String::new();
    while let Some((before, reference)) = rest.split_once("${") {
        let (name, after) = reference.split_once('}').ok_or_else(|| Error::invalid(field, "has a ${ with no }"))?;
        let secret = std::env::var(name).ok().filter(|secret| !secret.is_empty());
        let secret =
            secret.ok_or_else(|| Error::invalid(field, format_args!("needs the environment variable {name}")))?;
        filled.extend([before, &secret]);
        rest = after;
    }
    *value = (filled + rest).into();
    Ok(())
}

fn print(ConfigurationResult { changes, unpruned, lists, notes }: &ConfigurationResult) {
    for ConfigurationChange { action, section, name, fields, secret } in changes {
        println!("{action} in {section}: {name}");
        fields.iter().for_each(|FieldChange { field, before, after }| println!("    {field}: {before} -> {after}"));
        secret.iter().for_each(|secret| println!("    Its signing secret, which is shown only this once: {secret}"));
    }
    if changes.is_empty() {
        println!("No changes.");
    }
    for ListEffect { policy, added, removed, .. } in lists {
        println!("The list of {policy} would gain {added} entries and lose {removed}.");
    }
    notes.iter().for_each(|note| println!("{note}"));
    if *unpruned > 0 {
        println!("Records that are not in the file, and that --prune would remove: {unpruned}.");
    }
}
