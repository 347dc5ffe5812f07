//! What the tests of writes add to the office, and the checks that a refusal must pass.

use sea_orm::QueryOrder;

pub use crate::fixtures::*;

/// An id that no row has.
pub const MISSING: i64 = 999_999;

/// The error of a call that must fail and change nothing.
macro_rules! refused {
    ($office:expr, $call:expr) => {{
        let before = $office.contents().await;
        let error = Box::pin($call).await.map(drop).expect_err(stringify!($call));
        assert_eq!($office.contents().await, before, "a refused call changed rows");
        acl_orm::Error::from(error)
    }};
    ($office:expr, $call:expr, $variant:ident) => {{
        let error = refused!($office, $call);
        assert!(matches!(error, acl_orm::Error::$variant(_)), "{error:?}");
    }};
}

/// The call must be denied for lack of the named permission, and change nothing.
macro_rules! denied {
    ($office:expr, $missing:expr, $call:expr) => {{
        let error = refused!($office, $call);
        assert_eq!(error.denial().map(|d| d.permission_name()), Some($missing), "{error:?}");
    }};
}

impl Person {
    pub async fn add_doc(&self, title: &str, folder: Option<i64>) -> i64 {
        self.docs().create(new_doc(title, folder)).await.unwrap().id
    }

    pub async fn add_folder(&self, parent: Option<i64>) -> i64 {
        self.folders().create(new_folder(parent)).await.unwrap().id
    }

    pub async fn add_note(&self, doc: i64) -> i64 {
        self.notes().create(new_note(doc)).await.unwrap().id
    }

    pub async fn add_tag(&self, name: &str) -> i64 {
        let tag = tag::ActiveModel { name: Set(name.to_owned()), ..Default::default() };
        self.tags().create(tag).await.unwrap().id
    }

    /// `update_many` of one column of one doc.
    pub async fn set(
        &self,
        id: i64,
        column: doc::Column,
        value: impl Into<Value>,
    ) -> Result<u64, DbErr> {
        let update = doc::Entity::update_many().col_expr(column, Expr::value(value.into()));
        Ok(update.filter(doc::Column::Id.eq(id)).exec(&self.db).await?.rows_affected)
    }

    pub async fn holds_on(&self, doc: i64) -> Permission {
        self.docs().permissions(doc).await.unwrap()
    }
}

pub fn new_doc(title: &str, folder: Option<i64>) -> doc::ActiveModel {
    doc::ActiveModel { title: Set(title.to_owned()), folder_id: Set(folder), ..Default::default() }
}

pub fn new_folder(parent: Option<i64>) -> folder::ActiveModel {
    folder::ActiveModel { name: Set("folder".into()), parent_id: Set(parent), ..Default::default() }
}

pub fn new_note(doc: i64) -> note::ActiveModel {
    note::ActiveModel { words: Set("note".into()), doc_id: Set(doc), ..Default::default() }
}

pub fn doc_with(id: i64) -> doc::ActiveModel {
    doc::ActiveModel { id: Unchanged(id), ..Default::default() }
}

pub fn new_body(id: i64, body: &str) -> doc::ActiveModel {
    doc::ActiveModel { body: Set(body.to_owned()), ..doc_with(id) }
}

pub fn replace_verb(scratch: &Scratch) -> &'static str {
    if scratch.backend == DbBackend::Sqlite { "INSERT OR REPLACE" } else { "REPLACE" }
}

impl Office {
    /// A doc of Ann's on which Bob holds `permission`.
    pub async fn lent(&self, title: &str, permission: Permission) -> i64 {
        let id = self.ann.add_doc(title, None).await;
        self.ann.docs().share(id, self.bob.id, permission).await.unwrap();
        id
    }

    pub async fn stored(&self, id: i64) -> Option<doc::Model> {
        doc::Entity::find_by_id(id).one(&self.pool).await.unwrap()
    }

    pub async fn links(&self) -> Vec<(i64, i64)> {
        let links = doc_tag::Entity::find()
            .order_by_asc(doc_tag::Column::DocId)
            .order_by_asc(doc_tag::Column::TagId);
        links.all(&self.pool).await.unwrap().iter().map(|l| (l.doc_id, l.tag_id)).collect()
    }

    /// Every row of the application's tables.
    pub async fn contents(&self) -> Vec<String> {
        let mut rows = Vec::new();
        macro_rules! add {
            ($($table:ident),*) => {$(
                let all = $table::Entity::find().all(&self.pool).await.unwrap();
                rows.extend(all.iter().map(|row| format!("{} {row:?}", stringify!($table))));
            )*};
        }
        add!(folder, doc, note, tag, doc_tag, protocol, room, shelf, journal);
        rows.sort();
        rows
    }
}
