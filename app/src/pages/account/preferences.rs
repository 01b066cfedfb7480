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
    Ok(Form::new("Update notifications", fields).named("preferences"))
}

pub async fn save(visit: &Visit) -> Result<()> {
    let actor = visit.actor()?;
    let mut preferences = actor.preferences().await?;
    for channel in actor.own_channels() {
        if visit.form().iter().any(|(name, value)| name == "channels[]" && value == channel) {
            preferences.muted.remove(channel);
        } else {
            preferences.muted.insert(channel.to_owned());
        }
    }
    preferences.locale = Some(visit.posted("locale").to_owned());
    actor.set_preferences(&preferences).await
}
