//! `irdb-agent join`.

use std::{
    fs, io,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use irdb_core::{
    value::Name,
    wire::{JoinRequest, Joined},
};
use serde_json::json;

use super::service;
use crate::{
    client::{Client, Refusal},
    config::{ApiUrl, Config},
    files::{self, Replacement},
    logs::Tail,
};

/// With a journal these only repeat it.
const SYSLOG_FILES: [&str; 4] = ["/var/log/auth.log", "/var/log/secure", "/var/log/mail.log", "/var/log/maillog"];
const ACCESS_LOGS: [&str; 3] =
    ["/var/log/nginx/*access*.log", "/var/log/apache2/*access*.log", "/var/log/httpd/*access_log"];
const TRIES: u64 = 5;
/// In bytes.
const LONGEST_KEY_FILE: u64 = 4096;

#[derive(clap::Args)]
pub struct Join {
    /// Where IRDB's API is, such as https://irdb.example.com
    #[arg(long)]
    url: ApiUrl,
    /// A file that holds a join key. `-` is standard input
    #[arg(long, value_name = "FILE")]
    key_file: PathBuf,
    /// The name to join under [default: the host name]
    #[arg(long)]
    name: Option<Name>,
    /// The root certificate of IRDB's own authority, if it has one
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

impl Join {
    pub fn run(self, config_path: &Path) -> Result<()> {
        let path = &std::path::absolute(config_path)?;
        if path.try_exists().with_context(|| format!("cannot read {}", path.display()))? {
            let joined = Config::read(path)?.url;
            ensure!(joined == self.url, "this host has joined {}; remove {} to join another", joined.0, path.display());
            println!("This host has joined already.");
        } else {
            self.write_settings(path)?;
        }
        if !service::switch(path, "enable")? {
            println!("No service is installed for it. Keep `irdb-agent run` running, as root.");
        }
        Ok(())
    }

    fn write_settings(&self, path: &Path) -> Result<()> {
        // First, so that no use of the key is spent on tokens that cannot be kept.
        let folder = path.parent().unwrap_or(path);
        files::make_folder(folder)?;
        let settings = Replacement::begin(path)?;
        // The service cannot read home folders, and the original may be a temporary file.
        let ca_file = self.ca_file.as_ref().map(|original| {
            let (copy, name) = (folder.join("agent-ca.crt"), original.display());
            fs::read(original)
                .and_then(|it| fs::write(&copy, it))
                .with_context(|| format!("cannot copy {name}"))
                .map(|()| copy)
        });
        let ca_file = ca_file.transpose()?;

        let name = match &self.name {
            Some(name) => name.clone(),
            None => fs::read_to_string("/proc/sys/kernel/hostname")?
                .parse()
                .map_err(|why| anyhow!("the host name {why}"))?,
        };
        let tokens = ask(&Client::new(&self.url, ca_file.as_deref(), &self.key()?)?, &name)?;
        let has_journal = service::has_systemd();
        let candidates = SYSLOG_FILES.iter().filter(|_| !has_journal).chain(&ACCESS_LOGS);
        let exists = |pattern: &&&str| {
            Tail::new(pattern.as_ref()).and_then(|tail| tail.files()).is_ok_and(|all| !all.is_empty())
        };
        let logs = Vec::from_iter(candidates.filter(exists).copied());

        // JSON's strings and arrays are TOML too.
        let ca_line = ca_file.map(|file| format!("ca_file = {}\n", json!(file))).unwrap_or_default();
        let text = format!(
            "url = {}\n{ca_line}reporter_token = {}\nconsumer_token = {}\n\n\
             [logs]\njournal = {has_journal}\nfiles = {}\n\n\
             [firewall]\nwatch_only = false\nblock_outgoing = false\nnever_block = []\nnever_block_ports = []\n",
            json!(self.url.0.as_str()),
            json!(tokens.reporter_token),
            json!(tokens.consumer_token),
            json!(logs),
        );
        settings.finish(|file| Ok(file.write_all(text.as_bytes())?))?;
        let logs = Vec::from_iter(has_journal.then_some("the journal").into_iter().chain(logs)).join(", ");
        println!("Joined as {name}. The settings are in {}.", path.display());
        println!(
            "{}",
            if logs.is_empty() {
                "No log was found; add yours to the settings.".to_owned()
            } else {
                format!("It follows {logs}.")
            }
        );
        Ok(())
    }

    fn key(&self) -> Result<String> {
        let name = self.key_file.display();
        let read = || match self.key_file.to_str() {
            Some("-") => io::read_to_string(io::Read::take(io::stdin(), LONGEST_KEY_FILE)),
            _ => io::read_to_string(io::Read::take(fs::File::open(&self.key_file)?, LONGEST_KEY_FILE)),
        };
        let text = read().with_context(|| format!("cannot read {name}"))?;
        let key = text.trim_start_matches('\u{feff}').trim();
        let is_key = key.starts_with("irdb_key_") && key.bytes().all(|byte| byte.is_ascii_graphic());
        ensure!(is_key, "{name} must hold one join key, which begins with irdb_key_");
        Ok(key.to_owned())
    }
}

/// It tries again while IRDB is busy, as it may be when many hosts join at once.
fn ask(client: &Client, name: &Name) -> Result<Joined> {
    let mut tries = 0;
    loop {
        tries += 1;
        let error = match client.post("join", &JoinRequest { name: name.clone() }) {
            Ok(tokens) => return tokens.context("the answer is not IRDB's"),
            Err(error) => error,
        };
        return Err(match error.downcast_ref().map(|Refusal(status)| status.as_u16()) {
            Some(503) if tries < TRIES => {
                thread::sleep(Duration::from_secs(tries));
                continue;
            }
            Some(401) => anyhow!("the join key is unknown, or has expired"),
            Some(403) => anyhow!("the join key has been revoked, or is used up"),
            Some(409) => {
                anyhow!("the name {name} is taken; remove the old host in IRDB, or choose another with --name")
            }
            _ => error.context("cannot join"),
        });
    }
}
