//! Entitlements and login tokens, held to a naive choice of entry and a list of live tokens.

use std::collections::BTreeMap;
use std::time::Duration;

use acl_orm::{Acl, Error, Token, TokenTerms};
use acl_testkit::Scratch;

use crate::dice::seeds;
use crate::model::{Action, Actor, Admin, End, Party, World};
use crate::round::Round;
use crate::schema::{QUOTA, RESOURCE_TIERS, USER_TIERS, install};
use crate::stage::Stage;

const RESOURCES: [&str; 3] = ["yeast", "mouse", "human"];
const STEPS: i64 = 120;

/// A tier is its place in its ranking.
#[derive(Default)]
struct Tiers {
    entries: BTreeMap<(usize, usize), i64>,
    of_parties: BTreeMap<(Party, Option<&'static str>), usize>,
    of_resources: BTreeMap<&'static str, usize>,
}

impl Tiers {
    fn value(&self, user: usize, resource: usize) -> Option<i64> {
        let mut nearest_first =
            (0..=user).rev().flat_map(|u| (resource..RESOURCE_TIERS.len()).map(move |r| (u, r)));
        nearest_first.find_map(|tiers| self.entries.get(&tiers).copied())
    }

    fn value_for(&self, world: &World, user: Party, resource: &str) -> Option<i64> {
        let own = self.of_parties.iter().filter(|((party, on), _)| {
            world.is_in(user, *party) && on.is_none_or(|on| on == resource)
        });
        let of_resource = self.of_resources.get(resource).copied();
        self.value(
            own.map(|(_, tier)| *tier).max().unwrap_or(0),
            of_resource.unwrap_or(RESOURCE_TIERS.len() - 1),
        )
    }
}

struct Issued {
    token: Token,
    user: Party,
    resource: &'static str,
    is_live: bool,
}

pub async fn entitlements_and_tokens_agree_with_the_model(scratch: &Scratch) {
    let handles = install(scratch).await;
    let (mut tiers, mut tally) = (Tiers::default(), BTreeMap::<_, usize>::new());
    for seed in seeds(1) {
        let mut round = Round::begin(&handles, seed).await;
        let mut tokens = Vec::new();
        for value in 0..STEPS {
            Box::pin(change_tiers(&mut round, &mut tiers, value)).await;
            let acl = round.dice.pick(&handles);
            Box::pin(change_tokens(&mut round, acl, &mut tokens)).await;

            let acl = round.dice.pick(&handles);
            let root = acl.connect_as_root();
            let (u, r) =
                (round.dice.pick(0..USER_TIERS.len()), round.dice.pick(0..RESOURCE_TIERS.len()));
            let value =
                root.entitlements().for_tiers(&QUOTA, USER_TIERS[u], RESOURCE_TIERS[r]).await;
            assert_eq!(value.unwrap(), tiers.value(u, r), "tiers {u} and {r}");
            let (user, on) = (
                round.dice.pick(Party::users().chain([Party::Anonymous])),
                round.dice.pick(RESOURCES),
            );
            let value =
                root.entitlements().for_user(&QUOTA, round.ids.parties[&user], on).await.unwrap();
            assert_eq!(value, tiers.value_for(&round.world, user, on), "{user:?} on {on}");
            *tally.entry(if value.is_some() { "value" } else { "no value" }).or_default() += 1;

            let Some(issued) = round.dice.any(tokens.iter().rev().take(6)) else { continue };
            let Issued { token, user, resource, is_live } = issued;
            let is_good = *is_live && round.world.acting(*user) == *user;
            match (acl.logins().connect(token).await, acl.logins().entitlement(&QUOTA, token).await)
            {
                (Ok(db), Ok(value)) if is_good => {
                    assert_eq!(db.user(), round.ids.parties[user], "the token of {user:?}");
                    let expected = tiers.value_for(&round.world, *user, resource);
                    assert_eq!(value, expected, "the token of {user:?} on {resource}");
                }
                (Err(Error::Unauthenticated(_)), Err(Error::Unauthenticated(_))) if !is_good => {}
                other => panic!("the token of {user:?}, good: {is_good}: {other:?}"),
            }
            *tally.entry(if is_good { "good token" } else { "bad token" }).or_default() += 1;
        }
        // The built-in parties stay.
        tiers.of_parties.retain(|(party, _), _| Party::BUILT_IN.contains(party));
        round.end().await;
    }
    for kind in ["value", "good token", "bad token"] {
        assert!(tally.get(kind) >= Some(&10), "too few of {kind}: {tally:?}");
    }
}

async fn change_tiers(round: &mut Round<'_>, tiers: &mut Tiers, value: i64) {
    let root = round.connect(Actor::ROOT).await;
    let (calls, dice) = (root.entitlements(), &mut round.dice);
    let (u, r) = (dice.pick(0..USER_TIERS.len()), dice.pick(0..RESOURCE_TIERS.len()));
    let (resource, sets) = (dice.pick(RESOURCES), dice.percent(55));
    match dice.below(4) {
        0 | 1 if sets => {
            tiers.entries.insert((u, r), value);
            calls.set(&QUOTA, USER_TIERS[u], RESOURCE_TIERS[r], &value).await
        }
        0 | 1 => {
            tiers.entries.remove(&(u, r));
            calls.unset(&QUOTA, USER_TIERS[u], RESOURCE_TIERS[r]).await
        }
        2 => {
            let party = dice.pick(Party::all().filter(|party| *party != Party::Root));
            let on = dice.pick([None, Some(resource)]);
            tiers.of_parties.remove(&(party, on));
            tiers.of_parties.extend(sets.then_some(((party, on), u)));
            calls.set_party_tier(round.ids.parties[&party], on, sets.then_some(USER_TIERS[u])).await
        }
        _ => {
            tiers.of_resources.remove(resource);
            tiers.of_resources.extend(sets.then_some((resource, r)));
            calls.set_resource_tier(resource, sets.then_some(RESOURCE_TIERS[r])).await
        }
    }
    .unwrap();
}

async fn change_tokens(round: &mut Round<'_>, acl: &Acl, tokens: &mut Vec<Issued>) {
    let (user, resource) = (round.dice.pick(Party::users()), round.dice.pick(RESOURCES));
    let (root, id) = (acl.connect_as_root(), round.ids.parties[&user]);
    let roll = round.dice.below(12);
    round.note(format!("token step {roll} for {user:?}"));
    match roll {
        0..=4 => {
            let is_live = round.dice.percent(80);
            let lifetime = Duration::from_secs(if is_live { 86_400 } else { 0 });
            let terms = TokenTerms::default().lasting(lifetime).on_resource(resource);
            let issued = acl.connect_as(id).await.unwrap().users().issue_token(terms).await;
            assert_eq!(issued.is_ok(), round.world.acting(user) == user, "{user:?}: {issued:?}");
            tokens.extend(issued.map(|token| Issued { token, user, resource, is_live }));
        }
        5 => {
            if let Some(issued) = round.dice.any(tokens.iter_mut().rev().take(6)) {
                acl.logins().log_out(&issued.token).await.unwrap();
                issued.is_live = false;
            }
        }
        6 => {
            root.users().revoke_tokens(id).await.unwrap();
            tokens
                .iter_mut()
                .filter(|issued| issued.user == user)
                .for_each(|issued| issued.is_live = false);
        }
        7 => _ = root.sweep().await.unwrap(),
        8 => {
            let end = round.dice.pick([End::Past, End::Future, End::Future, End::Never]);
            round.as_root(Some(Action::Admin(Admin::Expire(user, end)))).await;
        }
        9 => {
            let is_disabled = round.dice.percent(30);
            round.as_root(Some(Action::Admin(Admin::Disable(user, is_disabled)))).await;
        }
        _ => {
            let admin = round.generator().admin();
            round.as_root(admin.map(Action::Admin)).await;
        }
    }
}
