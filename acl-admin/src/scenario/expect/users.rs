//! Expectations about what a user may create, holds, is entitled to and was given.

use acl_orm::{Entitlement, Page, SystemKey, TokenTerms};
use sea_orm::JsonValue;

use super::Examiner;
use crate::scenario::error::Result;
use crate::scenario::model::{Name, Names, Whom};

impl Examiner<'_> {
    pub(super) async fn create(
        &self,
        user: &Name,
        of_type: &Name,
        parent: Option<&Name>,
        is_expected: bool,
    ) -> Result<Option<String>> {
        let (db, tables) = (self.connect(user).await?, &self.world.tables);
        let rows = db.table(tables.table(of_type)?);
        let (is_found, place) = match parent {
            Some(row) => (rows.can_create_under(tables.id(row)?).await?, format!(" under {row}")),
            None => (rows.can_create().await?, String::new()),
        };
        let verb = may(is_expected);
        Ok((is_found != is_expected)
            .then(|| format!("expected that {user} {verb} create a row of {of_type}{place}")))
    }

    pub(super) async fn system_keys(
        &self,
        user: &Name,
        holds: &Names,
        lacks: &Names,
    ) -> Result<Vec<String>> {
        let (db, mut findings) = (self.connect(user).await?, Vec::new());
        for (keys, verb, is_expected) in [(holds, "holds", true), (lacks, "lacks", false)] {
            for key in keys {
                if db.holds(&SystemKey::named(&key.text)).await? != is_expected {
                    findings.push(format!("expected that {user} {verb} {key}"));
                }
            }
        }
        Ok(findings)
    }

    pub(super) async fn entitled(
        &self,
        name: &Name,
        whom: &Whom,
        expected: Option<&JsonValue>,
    ) -> Result<Option<String>> {
        let (entitlements, asked) =
            (self.root.entitlements(), Entitlement::<JsonValue>::named(&name.text));
        let (found, why) = match whom {
            Whom::Tiers { user, resource } => {
                (entitlements.for_tiers(&asked, &user.text, &resource.text).await?, String::new())
            }
            Whom::Party { party, resource } => {
                let found =
                    entitlements.explain(&asked, self.world.party(party)?, &resource.text).await?;
                let tiers = &found.tiers;
                let mut why = format!(
                    "\n  {party} has the tier {}, and {resource} {}",
                    tiers.user, tiers.resource
                );
                if let Some((entry, _)) = &found.entry {
                    why +=
                        &format!("; the nearest entry is for {} on {}", entry.user, entry.resource);
                }
                (found.entry.map(|entry| entry.1), why)
            }
        };
        let show =
            |value: Option<&JsonValue>| value.map_or("no value".to_owned(), ToString::to_string);
        Ok((found.as_ref() != expected).then(|| {
            format!(
                "expected {} for {name}, but found {}{why}",
                show(expected),
                show(found.as_ref())
            )
        }))
    }

    pub(super) async fn login(
        &self,
        user: &Name,
        password: &Name,
        is_expected: bool,
    ) -> Result<Option<String>> {
        let logins = self.world.acl.logins();
        let refusal = match logins.log_in(&*user.text, &password.text, TokenTerms::default()).await
        {
            Err(acl_orm::Error::Unauthenticated(reason)) => Some(format!("\n  {reason}")),
            other => other.map(|_| None)?,
        };
        Ok((refusal.is_none() != is_expected).then(|| {
            format!(
                "expected that {user} {} log in{}",
                may(is_expected),
                refusal.unwrap_or_default()
            )
        }))
    }

    pub(super) async fn history(
        &self,
        row: &Name,
        party: &Name,
        expected: &[Name],
    ) -> Result<Option<String>> {
        let (tables, about) = (&self.world.tables, Some(self.world.party(party)?));
        let entries =
            self.root.table(tables.table(row)?).history(tables.id(row)?, Page::ALL).await?;
        let theirs = entries.iter().rev().filter(|entry| entry.party == about);
        let found: Vec<_> =
            theirs.map(|entry| entry.after.as_deref().unwrap_or("nothing")).collect();
        let expected: Vec<_> = expected.iter().map(|change| change.text.as_str()).collect();
        Ok((found != expected).then(|| {
            format!(
                "expected {expected:?} for {party} in the history of {row}, but found {found:?}"
            )
        }))
    }
}

fn may(is_allowed: bool) -> &'static str {
    if is_allowed { "may" } else { "may not" }
}
