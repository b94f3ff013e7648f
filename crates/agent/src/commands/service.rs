//! Starting and stopping the agent's systemd service, and `irdb-agent leave`.

use std::{
    fs::File,
    path::Path,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use crate::{
    config::{Config, USUAL_PATH, USUAL_STATE_DIR},
    daemon::StateDir,
    firewall,
};

const UNIT: &str = "irdb-agent.service";
const STOP_PATIENCE: Duration = Duration::from_secs(30);

pub(super) fn has_systemd() -> bool {
    Path::new("/run/systemd/system").exists()
}

/// `verb` is `enable` or `disable`. It returns false if no service goes by these settings.
pub(super) fn switch(config_path: &Path, verb: &str) -> Result<bool> {
    let systemctl = |arguments: &[&str]| Command::new("systemctl").args(arguments).arg(UNIT).output();
    if config_path != Path::new(USUAL_PATH)
        || !has_systemd()
        || !systemctl(&["cat"]).is_ok_and(|it| it.status.success())
    {
        return Ok(false);
    }
    let output = systemctl(&[verb, "--now"])?;
    ensure!(output.status.success(), "systemctl failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(true)
}

/// It works with bad settings too, since it is the way out of any trouble.
pub fn leave(config_path: &Path) -> Result<()> {
    switch(config_path, "disable")?;
    let state = StateDir(Config::read(config_path).map_or(USUAL_STATE_DIR.into(), |config| config.state_dir));
    let asked = Instant::now();
    while state.0.exists() && state.lock()?.is_none() {
        ensure!(asked.elapsed() < STOP_PATIENCE, "the running agent does not stop");
        File::create(state.stop_request())?;
        thread::sleep(Duration::from_millis(100));
    }
    firewall::remove_table()?;
    println!("The agent has stopped, and its rules are gone. `irdb-agent join` starts it again.");
    Ok(())
}
