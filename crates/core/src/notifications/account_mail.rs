//! Mail with a link that sets a password. The link is made as the mail leaves, so no job or hook ever holds it.

use std::collections::BTreeMap;
use std::time::Duration;

use bakehouse_auth::{LinkPurpose, User, users};
use bakehouse_db::Connection;
use bakehouse_jobs::{Job, JobState};
use bakehouse_notify::{Delivery, Failure, Message, Notifiable, Phrase, Recipient};

use super::audience::{Audience, user_of};
use super::batch::{Batch, Parcel, label};
use crate::{Actor, Result};

const INVITATION: &str = "Invitation";
const RESET: &str = "PasswordReset";

/// Why a user does not have the link that was asked for them.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkTrouble {
    Queued,
    /// An attempt failed for this reason, and another will follow.
    Delayed(String),
    Failed(String),
    /// They are invited, and have no link that works: it expired, their address changed, or its job was discarded.
    Lapsed,
}

/// The id of the user whom a job mails a link, and the address that it goes to.
fn addressee(job: &Job) -> Option<(i64, String)> {
    let parcel: Parcel = serde_json::from_str(&job.payload).ok()?;
    parcel.link?;
    Some((user_of(&parcel.delivery.to)?, parcel.delivery.route()?.to_owned()))
}

impl Actor {
    /// By user id, for those of `users` whose latest invitation or reset has not reached them.
    #[doc(hidden)]
    pub async fn link_troubles(&self, users: &[User]) -> Result<BTreeMap<i64, LinkTrouble>> {
        self.require_root("see other users")?;
        let mut jobs = Vec::new();
        for name in [INVITATION, RESET] {
            let mut connection = self.office().0.state.acquire().await?;
            jobs.extend(bakehouse_jobs::labelled(&mut connection, &format!("{name} to %")).await?);
        }
        jobs.sort_by_key(|job| job.id);
        let latest: BTreeMap<_, _> = jobs.into_iter().filter_map(|job| Some((addressee(&job)?, job))).collect();
        // After the jobs, since a link is stored before its job ends.
        let with_links = self.office().0.auth.users_with_links().await?;
        let trouble = |user: &User| match latest.get(&(user.id, user.email.clone())) {
            Some(job) if job.state == JobState::Failed => {
                Some(LinkTrouble::Failed(job.reason.clone().unwrap_or_default()))
            }
            Some(job) => Some(job.reason.clone().map_or(LinkTrouble::Queued, LinkTrouble::Delayed)),
            None => (user.is_invited && !with_links.contains(&user.id)).then_some(LinkTrouble::Lapsed),
        };
        let enabled = users.iter().filter(|user| !user.disabled);
        Ok(enabled.filter_map(|user| Some((user.id, trouble(user)?))).collect())
    }

    pub(crate) async fn queue_link(
        &self,
        transaction: &mut Connection,
        user: &User,
        purpose: LinkPurpose,
    ) -> Result<()> {
        let (name, title, line) = match purpose {
            LinkPurpose::Invitation => (INVITATION, Phrase::Invited, Phrase::InvitedLine),
            LinkPurpose::Reset => (RESET, Phrase::Reset, Phrase::ResetLine),
        };
        let config = self.office().config();
        let write = |to: &Recipient, _: &str| {
            Message::new().title(title.about(&config.site_name, to.language())).line(line.text(to.language()))
        };
        // An attribute named `mail` redirects notifications, and must not redirect this.
        let audience =
            Audience { recipients: vec![user.recipient().route("mail", &user.email)], ..Audience::default() };
        let mut batch = Batch::new(self, name, None);
        for mut member in audience.members(self, transaction).await? {
            member.muted.clear();
            batch.add(&member, &config.locale, &["mail"], write)?;
        }
        for parcel in &mut batch.parcels {
            parcel.link = Some(purpose);
            // This mail takes the place of any that failed, whose failure would otherwise outlast its success.
            for job in bakehouse_jobs::labelled(transaction, &label(&parcel.delivery)).await? {
                if job.state == JobState::Failed && addressee(&job).is_some_and(|(id, _)| id == user.id) {
                    bakehouse_jobs::discard(transaction, job.id).await?;
                }
            }
        }
        batch.enqueue(transaction, None, Duration::ZERO).await
    }

    pub(super) async fn carry_with_link(
        &self,
        delivery: &Delivery,
        purpose: LinkPurpose,
        job: Option<i64>,
    ) -> Result<Option<String>, Failure> {
        let (office, id) = (self.office(), user_of(&delivery.to).unwrap_or_default());
        let user = users::by_id(&mut office.0.state.acquire().await?, id).await.map_err(crate::Error::from)?;
        // The address may have been corrected while the mail waited.
        let Some(user) = user.filter(|user| Some(user.email.as_str()) == delivery.route()) else { return Ok(None) };
        let token = office.0.auth.issue_link(&user, purpose).await.map_err(crate::Error::from)?;
        let (mut delivery, label) = (delivery.clone(), Phrase::ChoosePassword.text(delivery.to.language()));
        delivery.message = delivery.message.action(label, format!("/admin/password?token={token}"));
        // A mail server may quote what it refuses.
        let hidden = |text: &str| text.replace(&token, "[hidden]");
        match self.carry(&delivery, job).await {
            Ok(answer) => Ok(answer.as_deref().map(hidden)),
            Err(mut failure) => {
                failure.reason = hidden(&failure.reason);
                // After any other failure, such as a time-out, the mail may still arrive.
                if failure.is_permanent() {
                    office.0.auth.withdraw_link(&token).await.map_err(crate::Error::from)?;
                }
                Err(failure)
            }
        }
    }
}
