//! Each of SeaORM's ways to read.

use acl_orm::prelude::*;
use acl_orm::{Connection, Error, Privilege};
use acl_testkit::{Scratch, on_each_engine};
use futures_util::TryStreamExt;
use sea_orm::entity::prelude::*;
use sea_orm::sea_query::{ExprTrait, Func};
use sea_orm::{
    Condition, DbBackend, DerivePartialModel, EntityLoaderTrait, FromQueryResult, JoinType,
    QueryOrder, QuerySelect, QueryTrait, SelectExt, StreamTrait, TransactionTrait, raw_sql,
};

use crate::entities::{author, doc, doc_tag, folder, note, tag};
use crate::world::{BOBS_DOCS, REVIEW, World, all_doc_ids, doc_ids, rows};

on_each_engine!(single_tables, related_rows, other_permissions);

#[derive(Debug, PartialEq, FromQueryResult)]
struct Id {
    id: i64,
}

#[derive(Debug, PartialEq, DerivePartialModel)]
#[sea_orm(entity = "author::Entity")]
struct AuthorName {
    name: String,
}

#[derive(Debug, PartialEq, DerivePartialModel)]
#[sea_orm(entity = "doc::Entity")]
struct Byline {
    id: i64,
    #[sea_orm(nested)]
    author: Option<AuthorName>,
}

struct FolderToAuthors;

impl Linked for FolderToAuthors {
    type FromEntity = folder::Entity;
    type ToEntity = author::Entity;

    fn link(&self) -> Vec<RelationDef> {
        vec![doc::Relation::Folder.def().rev(), doc::Relation::Author.def()]
    }
}

struct FolderToParent;

impl Linked for FolderToParent {
    type FromEntity = folder::Entity;
    type ToEntity = folder::Entity;

    fn link(&self) -> Vec<RelationDef> {
        vec![folder::Relation::Parent.def()]
    }
}

fn docs() -> Select<doc::Entity> {
    doc::Entity::find().order_by_asc(doc::Column::Id)
}

fn folders() -> Select<folder::Entity> {
    folder::Entity::find().order_by_asc(folder::Column::Id)
}

macro_rules! ids {
    ($rows:expr) => {{
        let mut ids: Vec<i64> = $rows.iter().map(|row| row.id).collect();
        ids.sort();
        ids
    }};
}

async fn single_tables(scratch: &Scratch) {
    let world = World::new(scratch).await;
    assert_eq!(all_doc_ids(&world.bob).await, BOBS_DOCS, "8 is reached in five ways");
    assert_eq!(all_doc_ids(&world.ann).await, [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(all_doc_ids(&world.acl.connect_as_root()).await.len(), 8);
    assert!(all_doc_ids(&world.acl.connect_anonymous()).await.is_empty());
    finders(&world.bob).await;
    aggregates(&world.bob).await;
    raw(&world).await;
    let transaction = world.bob.begin().await.unwrap();
    finders(&transaction).await;
    let savepoint = transaction.begin().await.unwrap();
    aggregates(&savepoint).await;
    savepoint.commit().await.unwrap();
    transaction.commit().await.unwrap();
    let in_closure =
        world.bob.transaction(|db| Box::pin(async move { Ok::<_, DbErr>(all_doc_ids(db).await) }));
    assert_eq!(in_closure.await.unwrap(), BOBS_DOCS);
}

async fn finders(db: &(impl ConnectionTrait + StreamTrait)) {
    let from_three = docs().filter(doc::Column::Id.gte(3));
    assert_eq!(from_three.one(db).await.unwrap().unwrap().id, 6);
    for (id, body, is_visible) in [(2, "2", true), (3, "secret 3", false)] {
        assert_eq!(doc::Entity::find_by_id(id).one(db).await.unwrap().is_some(), is_visible);
        assert_eq!(doc::Entity::find_by_body(body).one(db).await.unwrap().is_some(), is_visible);
        assert_eq!(doc::Entity::find_by_id(id).exists(db).await.unwrap(), is_visible);
    }
    assert_eq!(ids!(docs().into_model::<Id>().all(db).await.unwrap()), BOBS_DOCS);
    let only_ids = || docs().select_only().column(doc::Column::Id);
    assert_eq!(only_ids().into_tuple::<i64>().all(db).await.unwrap(), BOBS_DOCS);
    #[derive(Clone, Copy, Debug, EnumIter, DeriveColumn)]
    enum Values {
        Id,
    }
    assert_eq!(only_ids().into_values::<i64, Values>().all(db).await.unwrap(), BOBS_DOCS);
    let json = docs().into_json().all(db).await.unwrap();
    assert_eq!(json.iter().map(|doc| doc["id"].as_i64().unwrap()).collect::<Vec<_>>(), BOBS_DOCS);
    let streamed: Vec<_> = docs().stream(db).await.unwrap().try_collect().await.unwrap();
    assert_eq!(ids!(streamed), BOBS_DOCS);

    let either = Condition::any().add(doc::Column::Id.eq(3)).add(doc::Column::Id.eq(1));
    assert_eq!(doc_ids(doc::Entity::find().filter(either), db).await, [1]);
    let either = docs().filter(Expr::cust("id = 3 OR 1 = 1"));
    assert_eq!(either.count(db).await.unwrap(), 4);
}

async fn aggregates(db: &impl ConnectionTrait) {
    let integer = if db.get_database_backend() == DbBackend::MySql { "SIGNED" } else { "BIGINT" };
    let totals = |query: Select<doc::Entity>| {
        (query.select_only().expr(doc::Column::Id.count()))
            .expr(Func::cast_as(doc::Column::Size.sum(), integer))
            .expr(doc::Column::Size.max())
            .into_tuple::<(i64, i64, i64)>()
    };
    assert_eq!(totals(doc::Entity::find()).one(db).await.unwrap(), Some((4, 150, 80)));
    let shared = folder::Entity::find_by_id(1).one(db).await.unwrap().unwrap();
    let inside = || shared.find_related(doc::Entity);
    assert_eq!(totals(inside()).one(db).await.unwrap(), Some((2, 30, 20)));
    assert_eq!(inside().count(db).await.unwrap(), 2);
    assert!(!inside().filter(doc::Column::Size.gt(20)).exists(db).await.unwrap());
    let by_folder =
        doc::Entity::find().group_by(doc::Column::FolderId).order_by_asc(doc::Column::FolderId);
    assert_eq!(totals(by_folder).all(db).await.unwrap(), [(2, 30, 20), (1, 40, 40), (1, 80, 80)]);
}

async fn raw(world: &World) {
    let (db, backend, least, wanted) = (&world.bob, world.backend, 15_i64, [2_i64, 3, 6]);
    let bound = || match backend {
        DbBackend::Sqlite => {
            raw_sql!(Sqlite, "SELECT * FROM doc WHERE size > {least} AND id IN ({..wanted})")
        }
        DbBackend::Postgres => {
            raw_sql!(Postgres, "SELECT * FROM doc WHERE size > {least} AND id IN ({..wanted})")
        }
        _ => raw_sql!(MySql, "SELECT * FROM doc WHERE size > {least} AND id IN ({..wanted})"),
    };
    assert_eq!(ids!(doc::Entity::find().from_raw_sql(bound()).all(db).await.unwrap()), [2, 6]);
    assert_eq!(ids!(Id::find_by_statement(bound()).all(db).await.unwrap()), [2, 6]);
    assert_eq!(Id::find_by_statement(bound()).paginate(db, 1).num_items().await.unwrap(), 2);
    assert_eq!(
        db.stream_raw(bound()).await.unwrap().try_collect::<Vec<_>>().await.unwrap().len(),
        2
    );
    assert_eq!(db.query_all(docs().as_query()).await.unwrap().len(), 4);
    assert!(db.query_one_raw(world.sql("SELECT * FROM doc WHERE id = 3")).await.unwrap().is_none());
    if backend == DbBackend::Postgres {
        // Only here is the number of rows selected reported.
        assert_eq!(db.execute_unprepared("SELECT * FROM doc").await.unwrap().rows_affected(), 4);
        assert_eq!(db.execute_raw(bound()).await.unwrap().rows_affected(), 2);
    }
    db.execute_unprepared("SELECT * FROM doc;").await.unwrap();
    assert!(db.execute_unprepared("SELECT * FROM acl_party").await.is_err());
}

async fn related_rows(scratch: &Scratch) {
    let world = World::new(scratch).await;
    joins(&world.bob).await;
    links(&world.bob).await;
    loaders(&world.bob).await;
    let junction = || world.sql("SELECT doc_id, tag_id FROM doc_tag");
    assert_eq!(rows(&world.bob, junction()).await.unwrap(), ["1 1", "8 1"], "both ends count");
    assert_eq!(rows(&world.ann, junction()).await.unwrap(), ["1 2", "7 2"]);
    assert_eq!(doc_tag::Entity::find().count(&world.acl.connect_as_root()).await.unwrap(), 5);
}

async fn joins(db: &Connection) {
    let first = docs().one(db).await.unwrap().unwrap();
    assert_eq!(first.find_related(author::Entity).one(db).await.unwrap(), None);
    assert_eq!(ids!(first.find_related(tag::Entity).all(db).await.unwrap()), [1]);

    let also = docs().find_also_related(author::Entity).all(db).await.unwrap();
    let also: Vec<_> = also.into_iter().map(|(doc, by)| (doc.id, by.map(|by| by.id))).collect();
    assert_eq!(also, [(1, None), (2, Some(2)), (6, None), (8, Some(2))]);
    assert_eq!(docs().find_both_related(author::Entity).all(db).await.unwrap().len(), 2);
    let with = folders().find_with_related(doc::Entity).all(db).await.unwrap();
    let with: Vec<_> = with.iter().map(|(folder, docs)| (folder.id, ids!(docs))).collect();
    assert_eq!(with, [(1, vec![1, 2]), (3, vec![8]), (4, vec![])]);
    let tagged = docs().find_with_related(tag::Entity).all(db).await.unwrap();
    assert_eq!(tagged.iter().map(|row| row.1.len()).collect::<Vec<_>>(), [1, 0, 0, 1]);
    let three = docs().find_also_related(folder::Entity).find_also_related(author::Entity);
    let three = three.all(db).await.unwrap();
    let found: Vec<_> = three.iter().map(|row| (row.1.is_some(), row.2.is_some())).collect();
    assert_eq!(found, [(true, false), (true, true), (false, false), (true, true)]);

    let bylines = docs().left_join(author::Entity).into_partial_model::<Byline>();
    let bylines = bylines.all(db).await.unwrap();
    let bob = Some(AuthorName { name: "Bob".to_owned() });
    assert_eq!(bylines[..2], [Byline { id: 1, author: None }, Byline { id: 2, author: bob }]);
    let by_name =
        |name| doc::Entity::find().has_related(author::Entity, author::Column::Name.eq(name));
    assert_eq!(doc_ids(by_name("Bob"), db).await, [2, 8]);
    assert!(doc_ids(by_name("secret"), db).await.is_empty());

    let parents = (folders().select_only().column(folder::Column::Id))
        .expr(Expr::col(("above", folder::Column::Name)))
        .join_as(JoinType::LeftJoin, folder::Relation::Parent.def(), "above");
    assert_eq!(
        parents.into_tuple::<(i64, Option<String>)>().all(db).await.unwrap(),
        [(1, None), (3, Some("shared".to_owned())), (4, None)]
    );
}

async fn links(db: &Connection) {
    let all = folders().all(db).await.unwrap();
    assert_eq!(ids!(all[0].find_linked(FolderToAuthors).all(db).await.unwrap()), [2]);
    let with = folders().find_with_linked(FolderToAuthors).all(db).await.unwrap();
    assert_eq!(with.iter().map(|row| ids!(row.1)).collect::<Vec<_>>(), [vec![2], vec![2], vec![]]);
    let also = folders().find_also_linked(FolderToParent).all(db).await.unwrap();
    let parents: Vec<_> = also.into_iter().map(|row| row.1.map(|parent| parent.id)).collect();
    assert_eq!(parents, [None, Some(1), None]);
    // SeaORM leaves out RECURSIVE, which the other engines need.
    if ConnectionTrait::get_database_backend(db) == DbBackend::Sqlite {
        assert_eq!(ids!(all[1].find_linked_recursive(FolderToParent).all(db).await.unwrap()), [1]);
        assert!(all[2].find_linked_recursive(FolderToParent).all(db).await.unwrap().is_empty());
    }
}

async fn loaders(db: &Connection) {
    let (some_docs, some_folders) =
        (docs().all(db).await.unwrap(), folders().all(db).await.unwrap());
    let authors = some_docs.load_one(author::Entity, db).await.unwrap();
    assert_eq!(authors.iter().map(Option::is_some).collect::<Vec<_>>(), [false, true, false, true]);
    let inside = some_folders.load_many(doc::Entity, db).await.unwrap();
    assert_eq!(
        inside.iter().map(|docs| ids!(docs)).collect::<Vec<_>>(),
        [vec![1, 2], vec![8], vec![]]
    );
    let tags = some_docs.load_many_to_many(tag::Entity, doc_tag::Entity, db).await.unwrap();
    assert_eq!(tags.iter().map(Vec::len).collect::<Vec<_>>(), [1, 0, 0, 1]);
    assert_eq!(some_docs.load_many(tag::Entity, db).await.unwrap(), tags);
    let parents =
        some_folders.load_self(folder::Entity, folder::Relation::Parent, db).await.unwrap();
    assert_eq!(parents.iter().map(Option::is_some).collect::<Vec<_>>(), [false, true, false]);

    let graph = folder::Entity::load().filter_by_id(1).with((doc::Entity, note::Entity));
    let graph = graph.one(db).await.unwrap().unwrap();
    assert_eq!(ids!(graph.docs), [1, 2]);
    assert_eq!(graph.docs.iter().map(|doc| doc.notes.len()).sum::<usize>(), 2);
    let graph = doc::Entity::load().with(author::Entity).with(folder::Entity).with(tag::Entity);
    let graph = graph.all(db).await.unwrap();
    assert_eq!(ids!(graph), BOBS_DOCS);
    let text = format!("{graph:?}");
    assert!(text.contains("Bob") && text.contains("red") && !text.contains("secret"), "{text}");
}

async fn other_permissions(scratch: &Scratch) {
    let world = World::new(scratch).await;
    let (db, all) = (&world.bob, doc::Entity::find);
    assert_eq!(doc_ids(all().permitted(db, Permission::READ), db).await, BOBS_DOCS);
    assert_eq!(doc_ids(all().permitted(db, Permission::USE), db).await, [2, 6, 8]);
    assert_eq!(doc_ids(all().permitted(db, Permission::WRITE), db).await, [6, 8]);
    assert_eq!(doc_ids(all().permitted(db, Permission::FULL), db).await, [8]);
    assert_eq!(doc_ids(all().permitted(db, REVIEW), db).await, [2, 8]);
    let both = all().permitted(db, REVIEW).permitted(db, Permission::WRITE);
    assert_eq!(doc_ids(both, db).await, [8]);

    let writable = || all().permitted(db, Permission::WRITE);
    assert_eq!(writable().count(db).await.unwrap(), 2);
    assert_eq!(writable().count(&world.ann).await.unwrap(), 8, "it is about whoever runs it");
    assert_eq!(writable().find_also_related(folder::Entity).all(db).await.unwrap().len(), 2);
    let keys = writable().select_only().column(doc::Column::Id).into_query();
    let notes = note::Entity::find().filter(Expr::col(note::Column::DocId).in_subquery(keys));
    assert_eq!(ids!(notes.all(db).await.unwrap()), [4]);
    let deletable = note::Entity::find().permitted(db, Permission::DELETE);
    assert_eq!(ids!(deletable.all(db).await.unwrap()), [4], "WRITE on the parent gives DELETE");

    let unguarded = writable().all(world.pool()).await.unwrap_err().to_string();
    assert!(unguarded.contains("acl_permitted"), "{unguarded}");
    for query in
        [all().permitted(db, Privilege::new("typo")), all().permitted(db, Permission::CREATE)]
    {
        let error = Error::from(query.all(db).await.unwrap_err());
        assert!(
            matches!(&error, Error::Unsupported(text) if text.contains("`permitted`")),
            "{error}"
        );
    }
}
