//! A first `.env`. It holds only secrets and Compose's list of files, so that it serves a container as well as a host.

use std::{
    fs::OpenOptions,
    io::{ErrorKind, Write},
    os::unix::fs::OpenOptionsExt,
};

use anyhow::{Context, bail};
use irdb_service::secret::{hash_password, random_text};

const SECRETS: [&str; 6] = [
    "APP_SECRET",
    "UI_SECRET",
    "UI_SERVICE_TOKEN",
    "INTERNAL_JOB_TOKEN",
    "DB_MYSQL_PASSWORD",
    "DB_MYSQL_ROOT_PASSWORD",
];

pub fn init(to_stdout: bool) -> anyhow::Result<()> {
    let password = random_text(20).to_lowercase();
    let mut text = "# IRDB's secrets. Add any other setting from .env.example.\n".to_owned();
    text.extend(SECRETS.map(|name| format!("{name}={}\n", random_text(48))));
    // Unquoted, Compose would read the hash's $ signs as variables.
    text += &format!("LOCAL_ADMIN_PASSWORD_HASH='{}'\n", hash_password(&password)?);
    text += "# Only Compose reads this. The second file adds the scheduler, which runs the jobs.\n";
    text += "COMPOSE_FILE=docker-compose.yml:compose.scheduler.yml\n";
    if to_stdout {
        print!("{text}");
        eprintln!("Admin password: {password}");
        return Ok(());
    }
    let mut file = match OpenOptions::new().write(true).create_new(true).mode(0o600).open(".env") {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => bail!(".env exists already, and is left as it is"),
        file => file.context("cannot create .env")?,
    };
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(std::fs::remove_file(".env"))).context("cannot write .env")?;
    println!("Wrote .env. The local admin's user name is admin.\nAdmin password: {password}");
    Ok(())
}
