//! `copy-database`: from SQLite to MySQL.

use std::{
    fs::{self, DirBuilder},
    hash::{DefaultHasher, Hash, Hasher},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    time::{Duration, Instant, SystemTime},
};

use anyhow::{Context, bail, ensure};
use irdb_core::Timestamp;

use crate::{
    app::App,
    lists::Lists,
    platform::{
        clock::Clock,
        config::{Config, Driver},
        db::{
            Db,
            copy::{self, Table},
            markers::{self, COPYING},
            migrate,
        },
    },
};

const TELL_EVERY: Duration = Duration::from_secs(2);
/// Where only someone's use leaves rows. `migrate` alone leaves the default categories and policies, and a service token.
const SIGNS_OF_USE: [&str; 9] = [
    "reporters",
    "consumers",
    "manual_blocks",
    "allowlist",
    "feeds",
    "users",
    "webhooks",
    "api_tokens WHERE kind <> 'service'",
    "audit_log WHERE actor_kind <> 'system'",
];

/// A private copy of the source, which can be migrated. Even reading the source itself would touch its files.
struct Scratch {
    folder: PathBuf,
    source: PathBuf,
    stamp: Stamp,
}

/// The sizes and times of change of a database and of its log.
type Stamp = [Option<(u64, SystemTime)>; 2];

fn with_log(database: &Path) -> [PathBuf; 2] {
    let mut log = database.as_os_str().to_owned();
    log.push("-wal");
    [database.to_owned(), log.into()]
}

fn stamp(database: &Path) -> Stamp {
    with_log(database).map(|file| fs::metadata(file).and_then(|it| Ok((it.len(), it.modified()?))).ok())
}

impl Scratch {
    fn of(source: &Path) -> anyhow::Result<Self> {
        let source = source.canonicalize().with_context(|| format!("cannot read {}", source.display()))?;
        // Named after the source, so that the next run removes what a killed one has left.
        let mut name = DefaultHasher::new();
        source.hash(&mut name);
        let folder = std::env::temp_dir().join(format!("irdb-copy-{:x}", name.finish()));
        fs::remove_dir_all(&folder).ok();
        DirBuilder::new().mode(0o700).create(&folder).with_context(|| format!("cannot create {}", folder.display()))?;

        let scratch = Self { folder, stamp: stamp(&source), source };
        for (from, to) in
            with_log(&scratch.source).iter().zip(with_log(&scratch.database())).filter(|(from, _)| from.exists())
        {
            let copied =
                fs::File::open(from).and_then(|mut from| std::io::copy(&mut from, &mut fs::File::create(&to)?));
            copied.with_context(|| {
                format!("cannot copy {} to {}; TMPDIR names another folder", from.display(), to.display())
            })?;
        }
        scratch.require_unchanged()?;
        Ok(scratch)
    }

    fn database(&self) -> PathBuf {
        self.folder.join("irdb.sqlite")
    }

    fn require_unchanged(&self) -> anyhow::Result<()> {
        let is_unchanged = stamp(&self.source) == self.stamp;
        ensure!(
            is_unchanged,
            "{} has changed meanwhile; stop the API that uses it, and run this again",
            self.source.display()
        );
        Ok(())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.folder).ok();
    }
}

/// The two settings are the same, as they come from the environment.
pub async fn copy(target_config: Config, mut source_config: Config, file: &Path) -> anyhow::Result<()> {
    ensure!(
        target_config.database.driver == Driver::MySql,
        "the target must be MySQL; set DB_DRIVER=mysql and DB_MYSQL_*"
    );
    let target = Db::open(&target_config.database, true).await?;
    eprintln!("Reading {}.", file.display());
    let scratch = Scratch::of(file)?;
    (source_config.database.driver, source_config.database.sqlite_path) = (Driver::Sqlite, scratch.database());
    let source = Db::open(&source_config.database, false).await;
    let source = source.with_context(|| format!("{} is no SQLite database", file.display()))?;
    ensure!(migrate::has_schema(&source).await?, "{} is not a database of IRDB's", file.display());
    migrate::apply(&source).await?;

    claim(&target).await?;
    let tables = copy::tables(&source, &target).await?;
    let rows = copy_rows(&tables, &source, &target).await?;

    eprintln!("Verifying.");
    for table in &tables {
        let found = table.count(&mut target.read().await?.with_deadline(Duration::MAX)).await?;
        ensure!(found == table.rows, "{} has {found} rows, and the source has {}", table.name, table.rows);
    }
    let now = Timestamp::now();
    let expected = lists(source_config, &source, now).await?;
    ensure!(lists(target_config, &target, now).await? == expected, "the copy's lists differ from the source's");
    scratch.require_unchanged()?;

    let mut conn = target.write().await?;
    conn.execute(sql!("DELETE FROM markers WHERE name = ?", COPYING)).await?;
    conn.commit().await?;
    source.close().await;
    target.close().await;
    println!("Copied {rows} rows, and verified the counts of {} tables and {} lists.", tables.len(), expected.len());
    Ok(())
}

/// Migrates the target and marks it as being copied into, unless it holds anything that someone would miss.
async fn claim(target: &Db) -> anyhow::Result<()> {
    if migrate::has_schema(target).await? {
        require_unused(target).await?;
    }
    migrate::apply(target).await?;
    let mut conn = target.write().await?;
    markers::set(&mut conn, COPYING, 1).await?;
    Ok(conn.commit().await?)
}

async fn require_unused(target: &Db) -> anyhow::Result<()> {
    if markers::get(&mut target.read().await?, COPYING).await.is_ok_and(|marker| marker.is_some()) {
        return Ok(());
    }
    for rows in SIGNS_OF_USE {
        match target.read().await?.exists(sql!([rows] "{rows}")).await {
            Ok(true) => bail!("the MySQL database is in use, and is left as it is; copy into an empty one"),
            Ok(false) => {}
            // An older or unfinished schema.
            Err(error) if error.is_missing_mysql_table() => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Returns their number.
async fn copy_rows(tables: &[Table], source: &Db, target: &Db) -> anyhow::Result<u64> {
    let total: u64 = tables.iter().map(|table| table.rows).sum();
    let (mut done, mut told_at) = (0, Instant::now());
    for table in tables {
        table.empty(target).await?;
    }
    for table in tables {
        eprintln!("Copying {}: {} rows.", table.name, table.rows);
        let tell = |rows| {
            done += rows;
            if told_at.elapsed() >= TELL_EVERY {
                eprintln!("{done} of {total} rows ({}%)", done * 100 / total.max(1));
                told_at = Instant::now();
            }
        };
        table.copy(source, target, tell).await.with_context(|| format!("cannot copy {}", table.name))?;
    }
    Ok(total)
}

/// Each policy's id with a hash of its list as of `now`, built as the service builds it. It writes nothing.
async fn lists(config: Config, db: &Db, now: Timestamp) -> anyhow::Result<Vec<(i64, [u8; 32])>> {
    let app = App::new(config, Clock::manual(now).0, db.clone());
    app.tasks.keep_running(&app.lists, Lists::keep_current);
    let built = app.lists.engine_within(std::time::Duration::MAX).await.map(|engine| engine.snapshots());
    app.tasks.close().await;
    Ok(built?.iter().map(|snapshot| (snapshot.listing.rules.id, snapshot.entries.hash(None))).collect())
}
