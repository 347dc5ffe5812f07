//! Entities of each format and with each kind of primary key, from creation to deletion.

use acl_orm::migrations::{Migrator, MigratorTrait};
use acl_orm::prelude::*;
use acl_orm::{Descriptor, Kind, TableName};
use acl_testkit::{Scratch, on_each_engine};
use sea_orm::entity::prelude::*;
use sea_orm::{DbBackend, IntoActiveModel, Schema, Set, Statement};

use crate::world::{new_user, rows, run};

on_each_engine!(each_kind_of_key);

/// A shareable entity in the compact format, with renamed columns.
macro_rules! compact {
    ($name:ident, [$($table:tt)*], { $($fields:tt)* }) => {
        mod $name {
            use acl_orm::prelude::*;
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
            #[sea_orm($($table)*)]
            #[secured(shareable)]
            pub struct Model {
                $($fields)*
                #[sea_orm(column_name = "The Label")]
                pub label: String,
                #[secured(owner)]
                #[sea_orm(column_name = "Keeper")]
                pub keeper: Option<PartyId>,
                #[sea_orm(column_name = "order")]
                pub item_key: Option<ItemKeyId>,
                pub project_key: Option<ProjectKeyId>,
            }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

compact!(counted, [table_name = "Counted Rows"], {
    #[sea_orm(primary_key, column_name = "Number")]
    pub id: i32,
});
compact!(random, [table_name = "random_key"], {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: Uuid,
});
compact!(named, [table_name = "named"], {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
});
compact!(placed, [schema_name = "main", table_name = "placed"], {
    #[sea_orm(primary_key)]
    pub id: i64,
});
compact!(cast, [table_name = "with_casts"], {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: super::Phase,
    pub next: super::Phase,
    #[sea_orm(column_type = "Integer", select_as = "text", save_as = "integer")]
    pub amount: String,
});

#[derive(Clone, Debug, PartialEq, Eq, EnumIter, DeriveActiveEnum)]
#[sea_orm(rs_type = "String", db_type = "Enum", enum_name = "phase")]
pub enum Phase {
    #[sea_orm(string_value = "solid")]
    Solid,
    #[sea_orm(string_value = "liquid")]
    Liquid,
}

mod shift {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "shift")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false, column_name = "Site")]
        pub site: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub day: Date,
        pub label: String,
        #[sea_orm(column_name = "boss")]
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod task {
    use acl_orm::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "task")]
    #[secured(shareable)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[secured(context = "super::shift::Entity")]
        pub on_day: Date,
        #[secured(context = "super::shift::Entity")]
        pub site: String,
        pub label: String,
        pub owner_id: Option<PartyId>,
        pub item_key: Option<ItemKeyId>,
        pub project_key: Option<ProjectKeyId>,
        #[sea_orm(belongs_to, from = "(site, on_day)", to = "(site, day)")]
        pub shift: BelongsTo<super::shift::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

/// Ann creates two rows and shares the first with Bob, who reads, updates and deletes that alone.
macro_rules! life_cycle {
    ($ann:expr, $bob:expr, $entity:ident, |$row:ident| $key:expr, $({ $($field:ident: $value:expr),* }),*) => {{
        let what = stringify!($entity);
        let (hers, his) = ($ann.repository::<$entity::Entity>(), $bob.repository::<$entity::Entity>());
        let key = |$row: &$entity::Model| $key;
        let [shared, kept] = [$(hers.create($entity::ActiveModel {
            $($field: Set($value),)*
            label: Set("new".to_owned()),
            ..Default::default()
        }).await.expect(what)),*];
        assert!(his.list(Page::ALL).await.expect(what).is_empty(), "{what}");
        let relabelled = |row: &$entity::Model| $entity::ActiveModel {
            label: Set("changed".to_owned()),
            ..row.clone().into_active_model()
        };

        hers.share(key(&shared), $bob.user(), Permission::READ).await.expect(what);
        let shared = hers.get(key(&shared)).await.expect(what);
        assert_eq!(his.list(Page::ALL).await.expect(what), std::slice::from_ref(&shared), "{what}");
        assert_eq!($entity::Entity::find().count(&$bob).await.expect(what), 1, "{what}");
        assert!(his.get(key(&kept)).await.unwrap_err().is_not_found(), "{what}");
        assert!(his.update(relabelled(&shared)).await.unwrap_err().denial().is_some(), "{what}");
        assert!(his.delete(key(&shared)).await.unwrap_err().denial().is_some(), "{what}");

        hers.share(key(&shared), $bob.user(), Permission::DELETE).await.expect(what);
        assert_eq!(his.update(relabelled(&shared)).await.expect(what).label, "changed");
        assert!(his.update(relabelled(&kept)).await.unwrap_err().is_not_found(), "{what}");
        his.delete(key(&shared)).await.expect(what);
        assert_eq!(hers.list(Page::ALL).await.expect(what), std::slice::from_ref(&kept), "{what}");
        kept
    }};
}

async fn each_kind_of_key(scratch: &Scratch) {
    let (pool, backend, schema) = (&scratch.pool, scratch.backend, Schema::new(scratch.backend));
    Migrator::up(pool, None).await.unwrap();
    let (mut builder, mut tables) = (Acl::builder(pool.clone()), Vec::new());
    macro_rules! add {
        ($($entity:ident),*) => {$(
            pool.execute(&schema.create_table_from_entity($entity::Entity)).await.unwrap();
            builder = builder.secure::<$entity::Entity>();
            tables.push(TableName::of::<$entity::Entity>());
        )*};
    }
    add!(counted, random, named, shift, task);
    if backend == DbBackend::Postgres {
        run(pool, "CREATE SCHEMA main; CREATE TYPE phase AS ENUM ('solid', 'liquid')").await;
        add!(cast);
    }
    // On MySQL a schema is a database, so an entity cannot name the test's own.
    let in_database = TableName::in_schema(&scratch.name, "placed");
    if backend == DbBackend::MySql {
        run(pool, "CREATE TABLE placed (id BIGINT PRIMARY KEY, owner_id BIGINT)").await;
        let descriptor = Descriptor::new(in_database.clone(), Kind::Ownable, &["id"]);
        builder = builder.secure_table(descriptor.owner("owner_id"));
        tables.push(in_database);
    } else {
        add!(placed);
    }
    let acl = builder.build().await.unwrap();
    let (ann, bob) = (new_user(&acl, "ann").await, new_user(&acl, "bob").await);
    let root = acl.connect_as_root();
    let role = root.roles().create("creators").await.unwrap();
    root.roles().add_member(role, ann.user()).await.unwrap();
    for table in tables {
        root.roles().grant_on(role, table, Permission::CREATE).await.unwrap();
    }

    let day = |day| Date::from_ymd_opt(2024, 2, day).unwrap();
    life_cycle!(ann, bob, counted, |row| row.id, {}, {});
    life_cycle!(ann, bob, random, |row| row.id, { id: Uuid::from_u128(1) }, { id: Uuid::max() });
    life_cycle!(ann, bob, named, |row| row.id.clone(), { id: "it's \\ é".to_owned() }, { id: "7".to_owned() });
    let parent = life_cycle!(
        ann, bob, shift, |row| (row.site.clone(), row.day),
        { site: "north".to_owned(), day: day(28) }, { site: "north".to_owned(), day: day(29) }
    );
    let child = life_cycle!(
        ann, bob, task, |row| row.id,
        { site: parent.site.clone(), on_day: parent.day }, { site: parent.site.clone(), on_day: parent.day }
    );
    let (shifts, tasks) = (ann.repository::<shift::Entity>(), bob.repository::<task::Entity>());
    for (site, day) in [("north", day(1)), ("south", parent.day)] {
        let (site, label) = (site.to_owned(), Set(String::new()));
        let other = shift::ActiveModel {
            site: Set(site.clone()),
            day: Set(day),
            label,
            ..Default::default()
        };
        shifts.create(other).await.unwrap();
        shifts.share((site, day), bob.user(), Permission::READ).await.unwrap();
    }
    assert!(tasks.list(Page::ALL).await.unwrap().is_empty(), "half of the parent's key matches");
    shifts.share((parent.site, parent.day), bob.user(), Permission::READ).await.unwrap();
    let inherited = tasks.list(Page::ALL).await.unwrap();
    assert_eq!(inherited, [child]);
    assert!(inherited.load_one(shift::Entity, &bob).await.unwrap()[0].is_some());

    if backend == DbBackend::MySql {
        run(&ann, &format!("INSERT INTO {}.placed (id) VALUES (1)", scratch.name)).await;
        let query = || Statement::from_string(backend, "SELECT id FROM placed");
        assert_eq!(rows(&ann, query()).await.unwrap(), ["1"]);
        assert!(rows(&bob, query()).await.unwrap().is_empty());
    } else {
        life_cycle!(ann, bob, placed, |row| row.id, {}, {});
    }
    if backend == DbBackend::Postgres {
        life_cycle!(
            ann, bob, cast, |row| row.id.clone(),
            { id: Phase::Solid, next: Phase::Liquid, amount: "1".to_owned() },
            { id: Phase::Liquid, next: Phase::Solid, amount: "2".to_owned() }
        );
        let query = cast::Entity::find().filter(cast::Column::Next.is_in([Phase::Solid]));
        let query = query.filter(cast::Column::Amount.eq("2"));
        assert_eq!(query.clone().count(&ann).await.unwrap(), 1);
        assert_eq!(query.count(&bob).await.unwrap(), 0);
    }
}
