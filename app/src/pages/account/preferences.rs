//! The profile's form for how a user is told of things.

use bakehouse_core::LOCALES;
use bakehouse_entity::words;

use crate::kit::form::{Control, Form, FormField};
use crate::{Actor, Result, Visit};

fn label(channel: &str) -> String {
    match channel {
        "database" => "The bell".into(),
        "broadcast" => "Pop-up messages".into(),
        "mail" => "Email".into(),
        "sms" => "SMS".into(),
        "rocketchat" => "Rocket.Chat".into(),
        other => words::label(other),
    }
}

pub async fn form(actor: &Actor) -> Result<Form> {
    let (preferences, channels) = (actor.preferences().await?, actor.own_channels());
    let options = channels.iter().map(|channel| ((*channel).to_owned(), label(channel))).collect();
    let chosen =
        channels.into_iter().filter(|channel| !preferences.muted.contains(*channel)).map(str::to_owned).collect();
    let languages = LOCALES.iter().map(|(code, name)| ((*code).to_owned(), (*name).to_owned())).collect();
    let locale = preferences.locale.unwrap_or_else(|| actor.office().config().locale.clone());
    let fields = vec![
        FormField { chosen, ..FormField::new("channels", "Notify me by", Control::Many(options)) },
        FormField::new("locale", "Language of notifications", Control::Select(languages)).value(locale).required(),
    ];
    Ok(Form::new("Update notifications", fields).named("preferences").tracking_edits())
}

/// Gives what to tell the user.
pub async fn save(visit: &Visit, form: &Form) -> Result<&'static str> {
    let actor = visit.actor()?;
    let edits = form.edits(visit)?;
    if edits.is_empty() {
        return Ok("There were no changes to save.");
    }
    let mut preferences = actor.preferences().await?;
    if let Some(chosen) = edits.chosen("channels") {
        for channel in actor.own_channels() {
            if chosen.contains(channel) {
                preferences.muted.remove(channel);
            } else {
                preferences.muted.insert(channel.to_owned());
            }
        }
    }
    if let Some(locale) = edits.get("locale") {
        preferences.locale = Some(locale.to_owned());
    }
    actor.set_preferences(&preferences).await?;
    Ok("Saved how you are notified.")
}
