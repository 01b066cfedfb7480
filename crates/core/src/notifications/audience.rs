//! From roles and recipients to the people to tell, each with their preferences.

use std::collections::BTreeSet;

use bakehouse_auth::{User, users};
use bakehouse_db::Connection;
use bakehouse_notify::{Notifiable, Recipient};

use super::preferences;
use crate::{Actor, Result};

const USER: &str = "user";

#[derive(Default)]
pub(super) struct Audience {
    pub recipients: Vec<Recipient>,
    pub roles: Vec<String>,
    /// Users by email or by id.
    pub named: Vec<String>,
    pub is_everyone: bool,
    pub except: Option<i64>,
}

pub(super) struct Member {
    pub to: Recipient,
    pub user: Option<User>,
    /// The channels that they have turned off.
    pub muted: BTreeSet<String>,
}

/// The id of the user that a recipient is.
pub(super) fn user_of(recipient: &Recipient) -> Option<i64> {
    recipient.id.parse().ok().filter(|_| recipient.kind == USER)
}

impl Audience {
    /// Each once, and no user who is disabled.
    pub async fn members(&self, actor: &Actor, connection: &mut Connection) -> Result<Vec<Member>> {
        let (mut found, mut seen): (Vec<(Recipient, Option<User>)>, _) = (Vec::new(), BTreeSet::new());
        for to in &self.recipients {
            match user_of(to) {
                Some(id) => found.extend(users::by_id(connection, id).await?.map(|user| (to.clone(), Some(user)))),
                None => found.push((to.clone(), None)),
            }
        }
        if self.is_everyone || !self.roles.is_empty() || !self.named.is_empty() {
            let tree = &actor.snapshot().rulebook.roles;
            let roles: Vec<i64> = self.roles.iter().filter_map(|name| tree.named(name)).map(|role| role.id).collect();
            let is_named = |user: &User| {
                self.named
                    .iter()
                    .any(|name| name.to_lowercase() == user.email.to_lowercase() || *name == user.id.to_string())
            };
            let chosen = users::all(connection)
                .await?
                .into_iter()
                .filter(|user| self.is_everyone || roles.contains(&user.role) || is_named(user));
            found.extend(chosen.map(|user| (user.recipient(), Some(user))));
        }
        found.retain(|(to, user)| {
            user.as_ref().is_none_or(|user| !user.disabled && Some(user.id) != self.except)
                && (to.is_on_demand() || seen.insert((to.kind.clone(), to.id.clone())))
        });

        let ids: Vec<i64> = found.iter().filter_map(|(to, _)| user_of(to)).collect();
        let mut preferences = preferences::of_users(connection, &ids).await?;
        let member = |(mut to, user): (Recipient, Option<User>)| {
            let own = user.as_ref().and_then(|user| preferences.remove(&user.id)).unwrap_or_default();
            to.locale = to.locale.or(own.locale).or_else(|| Some(actor.office().config().locale.clone()));
            Member { to, user, muted: own.muted }
        };
        Ok(found.into_iter().map(member).collect())
    }
}
