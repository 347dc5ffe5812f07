//! Misuses on the struct.

#[macro_use]
mod common;

mod no_kind {
    use crate::common::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Secured)]
    #[sea_orm(table_name = "t")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}

    const _: () = uses::<Entity>();
}

refused!(two_kinds: #[secured(role_only, ownable)] {});
refused!(two_kinds_apart: #[secured(role_only)] #[secured(junction)] {});
refused!(kind_twice: #[secured(role_only, role_only)] {});
refused!(kind_misspelt: #[secured(sharable)] {});
refused!(kind_with_value: #[secured(ownable = true)] {});
refused!(kind_in_quotes: #[secured("ownable")] {});
refused!(unknown: #[secured(role_only, audited)] {});
refused!(field_word: #[secured(dependent, context = "Entity")] {});
refused!(crate_without_path: #[secured(role_only, crate = "acl-orm")] {});
refused!(crate_twice: #[secured(role_only, crate = acl_orm, crate = acl_orm)] {});

mod an_enum {
    #[derive(acl_orm::Secured)]
    #[secured(role_only)]
    pub enum Model {}
}

entity!(beside_the_model: #[secured(role_only)] {}
    #[derive(Secured)]
    pub enum Colour {}
);

mod a_tuple {
    #[derive(acl_orm::Secured)]
    #[secured(role_only)]
    pub struct Model(i64);
}

mod generic {
    #[derive(acl_orm::Secured)]
    #[secured(role_only)]
    pub struct Model<T> {
        pub id: T,
    }
}

mod misnamed {
    #[derive(acl_orm::Secured)]
    #[secured(role_only)]
    pub struct Sample {
        pub id: i64,
    }
}

fn main() {}
