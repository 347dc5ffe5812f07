//! What goes through SeaORM's models: writes that are read back, and checks in memory.

use acl_orm::PartyId;
use sea_orm::entity::prelude::*;
use sea_orm::{Schema, Set, Unchanged};

use super::bench::*;

on_each_engine!(
    a_write_is_never_reported_as_failed_once_it_has_committed,
    a_checker_agrees_with_can_on_any_key
);

#[derive(Clone, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Enum", enum_name = "season")]
pub enum Season {
    #[sea_orm(string_value = "spring")]
    Spring,
    #[sea_orm(string_value = "autumn")]
    Autumn,
}

/// An ownable entity with a key of this type, and a dependent one under it.
macro_rules! pair {
    ($module:ident, $parent:literal, $child:literal, $key:ty) => {
        mod $module {
            pub mod parent {
                use acl_orm::prelude::*;
                use sea_orm::entity::prelude::*;

                #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
                #[sea_orm(table_name = $parent)]
                #[secured(ownable)]
                pub struct Model {
                    #[sea_orm(primary_key, auto_increment = false)]
                    pub id: $key,
                    pub owner_id: Option<PartyId>,
                }

                #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
                pub enum Relation {}
                impl ActiveModelBehavior for ActiveModel {}
            }

            pub mod child {
                use acl_orm::prelude::*;
                use sea_orm::entity::prelude::*;

                #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
                #[sea_orm(table_name = $child)]
                #[secured(dependent)]
                pub struct Model {
                    #[sea_orm(primary_key, auto_increment = false)]
                    pub id: i64,
                    #[secured(context = "super::parent::Entity")]
                    pub up: $key,
                }

                #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
                pub enum Relation {
                    #[sea_orm(
                        belongs_to = "super::parent::Entity",
                        from = "Column::Up",
                        to = "super::parent::Column::Id"
                    )]
                    Parent,
                }
                impl ActiveModelBehavior for ActiveModel {}
            }
        }
    };
}

pair!(by_season, "term", "lesson", crate::schemas::models::Season);
pair!(by_day, "day", "shift", Date);
pair!(by_name, "site", "visit", String);

async fn bench(scratch: &Scratch) -> Bench {
    if scratch.backend == DbBackend::Postgres {
        scratch
            .pool
            .execute_unprepared("CREATE TYPE season AS ENUM ('spring', 'autumn')")
            .await
            .unwrap();
    }
    let (schema, mut tables) = (Schema::new(scratch.backend), Vec::new());
    macro_rules! declare {
        ($($module:ident),*) => {{
            $(tables.extend([schema.create_table_from_entity($module::parent::Entity), schema.create_table_from_entity($module::child::Entity)]);)*
            |builder: AclBuilder| builder$(.secure::<$module::parent::Entity>().secure::<$module::child::Entity>())*
        }};
    }
    let declare = declare!(by_season, by_day, by_name);
    let tables: Vec<_> = tables.iter().map(|table| scratch.backend.build(table).sql).collect();
    Bench::with(scratch.pool.clone(), &tables.join("; "), declare).await.unwrap()
}

async fn a_write_is_never_reported_as_failed_once_it_has_committed(scratch: &Scratch) {
    use by_name::parent::{ActiveModel, Column, Entity};
    let b = bench(scratch).await;
    b.put("INSERT INTO site VALUES ('a', BOB), ('b', BOB), ('c', BOB)").await;
    let owner =
        async |id: &str| Entity::find_by_id(id).one(&b.pool).await.unwrap().unwrap().owner_id;
    let giving = |id: &str, to: PartyId| ActiveModel {
        id: Unchanged(id.to_owned()),
        owner_id: Set(Some(to)),
    };

    let given = giving("a", b.ann.user()).update(&b.bob).await.map_err(Error::from);
    if b.is(DbBackend::MySql) {
        assert!(given.is_err_and(|error| error.to_string().contains("read back")));
        assert_eq!(owner("a").await, Some(b.bob.user()));
    } else {
        assert_eq!(
            (given.unwrap().owner_id, owner("a").await),
            (Some(b.ann.user()), Some(b.ann.user()))
        );
    }
    // The same SQL is fine from a call that reads nothing back.
    let bulk = Entity::update_many()
        .col_expr(Column::OwnerId, Expr::value(b.ann.user()))
        .filter(Column::Id.eq("b"));
    assert_eq!(bulk.exec(&b.bob).await.unwrap().rows_affected, 1);
    b.lend("site", b.bob.user(), Permission::READ).await;
    assert_eq!(
        giving("c", b.ann.user()).update(&b.bob).await.unwrap().owner_id,
        Some(b.ann.user())
    );

    b.acl
        .connect_as_root()
        .rules()
        .add(acl_orm::Rule::refuse(acl_orm::Operation::QUERY).on_table("site"))
        .await
        .unwrap();
    let new = |id: &str| ActiveModel { id: Set(id.to_owned()), ..Default::default() };
    let is_reported = new("d").insert(&b.bob).await.is_ok();
    assert_eq!(is_reported, Entity::find_by_id("d").one(&b.pool).await.unwrap().is_some());
    Entity::insert(new("e")).exec(&b.bob).await.unwrap();
}

async fn a_checker_agrees_with_can_on_any_key(scratch: &Scratch) {
    let b = bench(scratch).await;
    b.lend("lesson", b.bob.user(), Permission::READ).await;
    b.lend("shift", b.bob.user(), Permission::READ).await;
    b.lend("visit", b.bob.user(), Permission::READ).await;
    // MySQL's default collation takes either spelling for the key.
    let spelled = if b.is(DbBackend::MySql) { "MINE" } else { "mine" };
    b.put(&format!(
        "INSERT INTO term VALUES ('spring', BOB), ('autumn', ANN); INSERT INTO lesson VALUES (1, 'spring'), (2, 'autumn');
        INSERT INTO day VALUES ('2024-02-28', BOB), ('2024-02-29', ANN); INSERT INTO shift VALUES (1, '2024-02-28'), (2, '2024-02-29');
        INSERT INTO site VALUES ('mine', BOB), ('hers', ANN); INSERT INTO visit VALUES (1, '{spelled}'), (2, 'hers')"
    ))
    .await;
    macro_rules! check {
        ($($module:ident),*) => {$(
            let rows = b.bob.repository::<$module::child::Entity>();
            let (checker, all) = (rows.checker(Permission::WRITE).await.unwrap(), rows.list(acl_orm::Page::ALL).await.unwrap());
            assert_eq!(all.len(), 2);
            for row in all {
                let answers = (checker.allows(&row), rows.can(row.id, Permission::WRITE).await.unwrap());
                assert_eq!(answers, (row.id == 1, row.id == 1), "{row:?}");
            }
        )*};
    }
    check!(by_season, by_day, by_name);
}
