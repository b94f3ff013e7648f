//! The one table by which CrowdSec's scenarios and AbuseIPDB's numbers become categories.

mod arrivals;
mod defaults;
mod table;

pub use arrivals::{Arrivals, prune, skipped_since};
use axum::extract::State;
pub use defaults::add_defaults;
use irdb_core::{
    Timestamp,
    value::{Name, Slug},
    wire::{Arrival, Category, CategoryMapping, MappingPreview, Protocol, Unmapped},
};
use serde::Deserialize;
pub use table::{Mapper, Mappings};
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Change, Editor, Routes, Target, VIEWER},
    platform::{
        db::{Conn, Db, Fields},
        error::{Error, Result},
        http::{Created, Id, Json, NoContent, Patch, Tagged, collection},
        records::{self, Record},
    },
};

/// Each is tried on each scenario.
const MOST_MAPPINGS: u64 = 2000;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/category-mappings", VIEWER, "List category mappings", collection::list::<CategoryMapping>);
    routes.post("/category-mappings", ADMIN, "Map a scenario or a number to a category", create);
    routes.get("/category-mappings/{id}", VIEWER, "Show a category mapping", collection::show::<CategoryMapping>);
    routes.patch("/category-mappings/{id}", ADMIN, "Change a category mapping", update);
    routes.delete("/category-mappings/{id}", ADMIN, "Remove a category mapping", delete);
    routes.post("/category-mappings/preview", VIEWER, "What a mapping would move, saving nothing", preview);
    routes.get("/category-mappings/unmapped", VIEWER, "What has arrived unmapped, or was skipped", unmapped);
    routes.delete("/category-mappings/unmapped", ADMIN, "Forget what has arrived, or was skipped", forget);
}

impl Record for CategoryMapping {
    const TARGET: &str = "category_mapping";
    const TABLE: &str = "category_mappings";
    const COLUMNS: &str =
        "id, protocol, pattern, (SELECT c.slug FROM categories c WHERE c.id = t.category_id) AS category, created_at";
    const UNIQUE: &str = "pattern";
    const EDITABLE: &[&str] = &["protocol", "pattern", "category"];

    fn id(&self) -> i64 {
        self.id
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MappingInput {
    protocol: Protocol,
    /// A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
    pattern: Name,
    /// A slug. Null to ignore what matches.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    category: Option<Slug>,
}

impl MappingInput {
    async fn fields(&self, conn: &mut Conn) -> Result<Fields> {
        let is_number = self.pattern.parse::<u8>().is_ok_and(|number| number.to_string() == *self.pattern);
        if self.protocol == Protocol::Abuseipdb && !is_number && &*self.pattern != table::FALLBACK {
            return Err(Error::invalid("pattern", "must be a number up to 255, or * for the fallback"));
        }
        let mut category_id = None;
        if let Some(slug) = &self.category {
            let category = records::named::<Category>(conn, slug).await?;
            category_id = Some(category.ok_or_else(|| Error::invalid("category", "is not a known category"))?.id);
        }
        Ok(fields! { protocol: self.protocol, pattern: self.pattern, category_id: category_id })
    }

    pub async fn create(&self, change: &mut Change) -> Result<CategoryMapping> {
        if change.conn.one::<u64>(sql!("SELECT COUNT(*) FROM category_mappings")).await? >= MOST_MAPPINGS {
            return Err(Error::conflict("pattern", format_args!("would be one more than the {MOST_MAPPINGS} allowed")));
        }
        let fields = self.fields(&mut change.conn).await?;
        change.create(fields.with(fields! { created_at: change.now })).await
    }

    pub async fn update(&self, change: &mut Change, before: &CategoryMapping) -> Result<CategoryMapping> {
        let fields = self.fields(&mut change.conn).await?;
        change.update("updated", before, fields).await
    }
}

async fn create(editor: Editor, Json(input): Json<MappingInput>) -> Result<Tagged<Created<CategoryMapping>>> {
    let mut change = editor.begin().await?;
    let mapping = input.create(&mut change).await?;
    change.commit_with(Tagged::created(mapping)?).await
}

async fn update(editor: Editor, Id(id): Id, patch: Patch<MappingInput>) -> Result<Tagged<Json<CategoryMapping>>> {
    let mut change = editor.begin().await?;
    let before: CategoryMapping = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let mapping: CategoryMapping = change.find_to_edit(id).await?;
    change.delete(&mapping).await?;
    change.commit_with(NoContent).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MappingDraft {
    /// Of the mapping that it would replace.
    id: Option<i64>,
    protocol: Protocol,
    pattern: Name,
    category: Option<Slug>,
}

async fn preview(
    State(db): State<Db>,
    State(arrivals): State<Arrivals>,
    Json(MappingDraft { id, protocol, pattern, category }): Json<MappingDraft>,
) -> Result<Json<MappingPreview>> {
    arrivals.store(&db).await?;
    let mut conn = db.snapshot().await?;
    let input = MappingInput { protocol, pattern, category };
    input.fields(&mut conn).await?;

    let mut all: Vec<CategoryMapping> = records::all(&mut conn).await?;
    let mut moved = arrivals::read(&mut conn, &Mappings::of(all.clone())).await?;
    all.retain(|saved| Some(saved.id) != id);
    all.push(CategoryMapping {
        id: id.unwrap_or(i64::MAX),
        protocol,
        pattern: input.pattern.to_string(),
        category: input.category.map(|slug| slug.to_string()),
        created_at: Timestamp::MIN,
    });
    let draft = Mappings::of(all);
    moved.retain(|it| draft.find(it.protocol, &it.name).and_then(|to| to.category.as_ref()) != it.category.as_ref());
    Ok(Json(MappingPreview { moved }))
}

async fn unmapped(State(db): State<Db>, State(arrivals): State<Arrivals>) -> Result<Json<Unmapped>> {
    arrivals.store(&db).await?;
    let mut conn = db.snapshot().await?;
    let mappings = Mappings::of(records::all(&mut conn).await?);
    let mut items = arrivals::read(&mut conn, &mappings).await?;
    items.retain(|Arrival { protocol, name, .. }| !mappings.names(*protocol, name));
    Ok(Json(Unmapped { items, skipped: skipped_since(&mut conn, Timestamp::MIN).await? }))
}

async fn forget(State(db): State<Db>, State(arrivals): State<Arrivals>, editor: Editor) -> Result<NoContent> {
    arrivals.store(&db).await?;
    let mut change = editor.begin().await?;
    let forgotten = serde_json::json!({ "rows": prune(&mut change.conn, Timestamp::MAX).await? });
    let target = Target { kind: CategoryMapping::TARGET, ..Target::default() };
    change.audit(target, "arrivals_forgotten", None, Some(&forgotten)).await?;
    change.commit_with(NoContent).await
}
