//! The steps that changes of the directory have in common. Each leaves its note in the audit trail.

use acl_core::{PartyId, Permission};

use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::names::check_name;
use crate::decide::Principal;
use crate::guard::session::Session;
use crate::store::audit::Note;
use crate::store::members::{MemberTerms, Members};
use crate::store::records::{NewRecord, Record};

impl Session<'_> {
    /// Returns its id.
    pub async fn add_record(self, new: NewRecord, name: &str) -> Result<i64> {
        let (record, noun) = new.kind();
        check_name(noun, name)?;
        let id = self.store().add_record(new, name).await?;
        let party = match new {
            NewRecord::User | NewRecord::Group => Some(PartyId::new(id)),
            NewRecord::Project { owner } | NewRecord::NamedKey { owner, .. } => Some(owner),
            NewRecord::Role | NewRecord::Delegate => None,
        };
        self.note([Note { party, ..Note::on(record, id, "create") }.becoming(name)]).await?;
        Ok(id)
    }

    pub async fn remove_record(self, record: Record, id: i64) -> Result<()> {
        let party = (record == Record::Party).then_some(PartyId::new(id));
        if party.is_some_and(PartyId::is_built_in) {
            return Err(Error::Invalid("a built-in party cannot be removed".to_owned()));
        }
        let name = self.store().name_of(record, id).await?;
        self.store().remove_record(record, id).await?;
        self.note([Note { party, ..Note::on(record, id, "remove") }.changing(name, None)]).await
    }

    /// Makes `party` a member of a group or a role until `ends_at`, or with `None` no member.
    pub async fn set_member(
        self,
        members: Members,
        id: i64,
        party: PartyId,
        ends_at: Option<i64>,
    ) -> Result<()> {
        let terms = ends_at.map(|ends_at| MemberTerms { level: Permission::NONE.into(), ends_at });
        self.set_terms(members, (id, party), terms, |_| "member".to_owned()).await
    }

    /// Sets the level of a member of a project or a named key; NONE makes it no member.
    pub async fn set_level(
        self,
        principal: &Principal,
        members: Members,
        (id, party): (i64, PartyId),
        terms: MemberTerms,
    ) -> Result<()> {
        let terms = Some(terms).filter(|terms| !terms.level.is_empty());
        if terms.is_some() {
            self.require_receiver(principal, party).await?;
        }
        self.set_terms(members, (id, party), terms, |level| principal.lattice.describe(level)).await
    }

    async fn set_terms(
        self,
        members: Members,
        (id, party): (i64, PartyId),
        terms: Option<MemberTerms>,
        name: impl Fn(Permission) -> String,
    ) -> Result<()> {
        let was = self.store().set_member(members, id, party, terms).await?;
        let describe =
            |terms: MemberTerms| name(terms.level.as_given()) + &clock::until(terms.ends_at);
        let note = Note::on(members.of.0, id, "member").about(party);
        self.note([note.changing(was.map(describe), terms.map(describe))]).await
    }

    pub async fn set_owner(
        self,
        principal: &Principal,
        (record, id): (Record, i64),
        was: PartyId,
        owner: PartyId,
    ) -> Result<()> {
        self.require_receiver(principal, owner).await?;
        self.store().set_owner(record, id, owner).await?;
        let note = |party| Note::on(record, id, "owner").about(party);
        if was != owner {
            self.note([note(was).ending("owner"), note(owner).becoming("owner")]).await?;
        }
        Ok(())
    }

    /// The party exists, and may be given things.
    pub async fn require_receiver(self, principal: &Principal, party: PartyId) -> Result<()> {
        self.store().party(party).await?;
        self.require_may_give_to(principal, party)
    }
}
