//! Operation rules.

use acl_core::{Holder, RuleId, StoredRule};

use super::Store;
use super::state::Counter;
use crate::base::error::Result;
use crate::base::sql::{Reader, bind, sql};

/// The codes in `acl_rule.holder`, besides the bits of access roles.
const ANY_HOLDER: i64 = -1;
const OWNER_HOLDER: i64 = -2;

impl Store<'_> {
    /// The rules, oldest first.
    pub async fn rules(self) -> Result<Vec<StoredRule>> {
        let query = sql!(
            "SELECT id, holder, table_name, operation, target, allows FROM acl_rule ORDER BY id"
        );
        let read = |row: &mut Reader<'_>| {
            Ok(StoredRule {
                id: row.integer()?,
                holder: match row.integer()? {
                    ANY_HOLDER => Holder::Any,
                    OWNER_HOLDER => Holder::Owner,
                    bit => Holder::Role(u32::try_from(bit).unwrap_or(u32::MAX)),
                },
                table: row.optional_text()?,
                operation: row.optional_text()?,
                target: row.optional_text()?,
                allows: row.get()?,
            })
        };
        self.db.rows(query, read).await
    }

    /// Stores the rule under a new id. The state row must be locked.
    pub async fn add_rule(self, rule: &StoredRule) -> Result<RuleId> {
        let holder = match rule.holder {
            Holder::Any => ANY_HOLDER,
            Holder::Owner => OWNER_HOLDER,
            Holder::Role(bit) => bit.into(),
        };
        let id = self.next_id(Counter::Record).await?;
        let row = [
            ("id", bind(id)),
            ("holder", bind(holder)),
            ("allows", bind(i64::from(rule.allows))),
            ("table_name", self.optional_text(rule.table.as_deref())),
            ("operation", self.optional_text(rule.operation.as_deref())),
            ("target", self.optional_text(rule.target.as_deref())),
        ];
        self.insert("acl_rule", &row).await.map(|()| RuleId::new(id))
    }
}
