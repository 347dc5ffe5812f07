//! The model's tables as entities, which a `Checker` needs.

use acl_orm::{Connection, Descriptor, Secured, ToRequest};
use sea_orm::{DatabaseConnection, EntityTrait};

use crate::model::Table;
use crate::schema::descriptor;

macro_rules! entities {
    ($($table:ident: $module:ident, $name:literal { $($field:ident: $type:ty),* })*) => {
        $(
            mod $module {
                use sea_orm::entity::prelude::*;

                #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
                #[sea_orm(table_name = $name)]
                pub struct Model {
                    #[sea_orm(primary_key)]
                    pub id: i64,
                    pub parent_id: Option<i64>,
                    pub ref_id: Option<i64>,
                    $(pub $field: $type,)*
                }

                #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
                pub enum Relation {}

                impl ActiveModelBehavior for ActiveModel {}
            }

            impl Secured for $module::Entity {
                fn descriptor() -> Descriptor {
                    descriptor(Table::$table)
                }
            }
        )*

        /// The rows of `table`, hidden ones too, on which the checker of `db` allows `request`.
        pub async fn checked(
            (db, unguarded): (&Connection, &DatabaseConnection),
            table: Table,
            request: impl ToRequest,
        ) -> Vec<i64> {
            match table {$(
                Table::$table => {
                    let checker = db.repository::<$module::Entity>().checker(request).await.unwrap();
                    let rows = $module::Entity::find().all(unguarded).await.unwrap();
                    rows.iter().filter(|row| checker.allows(row)).map(|row| row.id).collect()
                }
            )*}
        }
    };
}

entities! {
    Tag: tag, "tag" {}
    Folder: folder, "folder" {
        owner_id: Option<i64>, item_key: Option<i64>, project_key: Option<i64>, inherit: bool
    }
    Doc: doc, "doc" {
        owner_id: Option<i64>, item_key: Option<i64>, project_key: Option<i64>, inherit: bool
    }
    Task: task, "task" { owner_id: Option<i64> }
    Note: note, "note" {}
    Link: link, "link" {}
}
