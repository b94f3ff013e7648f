//! `irdb-agent scan`.

use std::{
    fs::File,
    io::{self, BufReader, BufWriter, ErrorKind, Read, Write},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;
use irdb_core::Timestamp;
use jiff::tz::TimeZone;

use crate::{
    config::{Config, USUAL_PATH},
    logs::{Health, read_line},
    recognise::{self, Line, Meaning, Observation, Observer, Rule},
};

/// It applies every rule of the settings, whichever file that names, so that a rule can be tried on a sample.
pub fn scan(config_path: &Path, path: &Path) -> Result<()> {
    let has_settings = config_path != Path::new(USUAL_PATH) || File::open(config_path).is_ok();
    let config = has_settings.then(|| Config::read(config_path)).transpose()?;
    let mut observer = Observer::default();
    observer.sends_lines = config.as_ref().is_some_and(|config| config.logs.send_lines);
    let rules = config.map(|config| config.rules()).unwrap_or_default();
    match print_reports(path, observer, &rules) {
        Err(error) if error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == ErrorKind::BrokenPipe) => Ok(()),
        outcome => outcome.with_context(|| format!("cannot scan {}", path.display())),
    }
}

fn print_reports(path: &Path, mut observer: Observer, rules: &[Rule]) -> Result<()> {
    let source: Box<dyn Read> = match path.extension() {
        _ if path == Path::new("-") => Box::new(io::stdin()),
        Some(extension) if extension == "gz" => Box::new(MultiGzDecoder::new(File::open(path)?)),
        _ => Box::new(File::open(path)?),
    };
    let (mut log, mut out) = (BufReader::new(source), BufWriter::new(io::stdout().lock()));
    let (now, zone) = (Timestamp::now(), TimeZone::system());
    let (mut bytes, mut offset, mut health, mut problem) = (Vec::new(), 0, Health::default(), None);
    let (mut lines, mut understood, mut reports) = (0, 0, 0);
    while let (length @ 1.., _) = read_line(&mut log, &mut bytes)? {
        let text = String::from_utf8_lossy(&bytes);
        let mut line = Line::parse(&text);
        let meaning = recognise::meaning(&mut line, true, rules);
        health.note(&meaning);
        problem = problem.or_else(|| health.problem(&path.display().to_string()));
        (lines, understood) =
            (lines + usize::from(!line.text.is_empty()), understood + usize::from(meaning != Meaning::Unknown));
        if let Meaning::Event(event) = meaning
            && let Some(Observation::Report(report)) =
                observer.take(event, &line, &offset.to_string(), line.observed_at(now, &zone))
        {
            writeln!(out, "{}", serde_json::to_string(&report)?)?;
            reports += 1;
        }
        offset += length;
    }
    out.flush()?;
    ensure!(
        lines == 0 || understood > 0,
        "none of its lines is UTF-8 text from syslog or from an access log, and no rule matches one"
    );
    problem.inspect(|problem| eprintln!("{problem}"));
    eprintln!("Lines: {lines}. Reports: {reports}.");
    Ok(())
}
