//! Mail with a link that sets a password. The link is made as the mail leaves, so no job or hook ever holds it.

use std::time::Duration;

use bakehouse_auth::{LinkPurpose, User, users};
use bakehouse_db::Connection;
use bakehouse_notify::{Delivery, Failure, Message, Notifiable, Phrase, Recipient};

use super::audience::{Audience, user_of};
use super::batch::Batch;
use crate::{Actor, Result};

impl Actor {
    pub(crate) async fn queue_link(
        &self,
        transaction: &mut Connection,
        user: &User,
        purpose: LinkPurpose,
    ) -> Result<()> {
        let (name, title, line) = match purpose {
            LinkPurpose::Invitation => ("Invitation", Phrase::Invited, Phrase::InvitedLine),
            LinkPurpose::Reset => ("PasswordReset", Phrase::Reset, Phrase::ResetLine),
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
        batch.parcels.iter_mut().for_each(|parcel| parcel.link = Some(purpose));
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
                Err(failure)
            }
        }
    }
}
