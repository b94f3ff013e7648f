use std::collections::BTreeMap;

use irdb_core::{
    score::{Curve, DecayFunction},
    value::{DecayDays, Description, Name, Slug},
    wire::Category,
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields},
        error::{Error, Result},
        events::Changed,
        records::{self, Record, yes},
    },
};

impl Record for Category {
    const TARGET: &str = "category";
    const TABLE: &str = "categories";
    const COLUMNS: &str = "id, slug, name, description, decay_function, decay_param, is_active";
    const UNIQUE: &str = "slug";
    const EDITABLE: &[&str] = &["slug", "name", "description", "decay_function", "decay_param", "is_active"];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Category)
    }
}

/// The age past which no report counts, whatever its category.
#[derive(Clone, Copy)]
pub struct Cutoff {
    pub days: u32,
}

impl Cutoff {
    pub fn curve(self, category: &Category) -> Curve {
        Curve::new(category.decay_function, category.decay_param, self.days)
    }
}

/// A category as scoring sees it.
#[derive(Clone, Debug, PartialEq)]
pub struct CategoryDecay {
    pub slug: String,
    pub curve: Curve,
    pub is_active: bool,
}

/// Every category, by id.
pub type Categories = BTreeMap<i64, CategoryDecay>;

pub async fn by_id(conn: &mut Conn, cutoff: Cutoff) -> Result<Categories> {
    let decay =
        |it: Category| (it.id, CategoryDecay { curve: cutoff.curve(&it), slug: it.slug, is_active: it.is_active });
    Ok(records::all(conn).await?.into_iter().map(decay).collect())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CategoryInput {
    pub slug: Slug,
    pub name: Name,
    pub description: Option<Description>,
    pub decay_function: DecayFunction,
    /// 30 days if linear and 14 if exponential, unless given.
    pub decay_param: Option<DecayDays>,
    #[serde(default = "yes")]
    pub is_active: bool,
}

impl CategoryInput {
    fn days(&self) -> f64 {
        self.decay_param.map_or(self.decay_function.default_days(), DecayDays::get)
    }

    fn fields(&self) -> Fields {
        fields! {
            slug: self.slug,
            name: self.name,
            description: self.description,
            decay_function: self.decay_function,
            decay_param: self.days(),
            is_active: self.is_active,
        }
    }

    pub async fn create(&self, change: &mut Change, cutoff: Cutoff) -> Result<Category> {
        change.create(self.fields().with(fields! { scored_cutoff_days: cutoff.days })).await
    }

    pub async fn update(&self, change: &mut Change, before: &Category) -> Result<Category> {
        if (self.decay_function, self.days()) != (before.decay_function, before.decay_param) {
            let outdate = sql!("UPDATE categories SET decay_revision = decay_revision + 1 WHERE id = ?", before.id);
            change.conn.execute(outdate).await?;
        }
        change.update("updated", before, self.fields()).await
    }
}

pub async fn require_no_threshold(conn: &mut Conn, id: i64) -> Result<()> {
    if conn.exists(sql!("policy_category_thresholds WHERE category_id = ?", id)).await? {
        return Err(Error::conflict("category", "has a threshold in a policy"));
    }
    Ok(())
}
