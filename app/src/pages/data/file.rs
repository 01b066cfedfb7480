//! A binary field, as a file.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kit::{Look, UploadForm, upload_form};
use crate::{Access, Page};

pub(super) struct File;

impl Page for File {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}/file/{field}";
    const ACCESS: Access = Access::SignedIn;
    type Model = ();

    fn view((): ()) -> AnyView {
        ().into_any()
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::download)
    }
}

pub(super) struct Replace;

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    form: UploadForm,
    may_remove: bool,
}

impl Page for Replace {
    const ROUTE: &'static str = "/admin/data/{entity}/{key}/file/{field}/replace";
    const ACCESS: Access = Access::SignedIn;
    type Model = Model;

    fn view(Model { form, may_remove }: Model) -> AnyView {
        let look = Look::button().also("danger-button", "danger").spread();
        let remove = may_remove.then(
            || view! { <button {..look} name="remove" value="true" formnovalidate>"Remove the present one"</button> },
        );
        upload_form(form, ().into_any(), remove.into_any())
    }

    #[cfg(feature = "ssr")]
    fn handlers() -> crate::Handlers {
        crate::Handlers::default().get(server::ask).post(server::replace).takes_upload(|config| config.max_file_bytes)
    }
}

#[cfg(feature = "ssr")]
pub(super) use server::cell;

#[cfg(feature = "ssr")]
mod server {
    use bakehouse_entity::url::encode_segment;
    use bakehouse_entity::{Field, FieldType, Key, Value, words};

    use super::{Model, Replace, UploadForm};
    use crate::kit::{Cell, FileCell};
    use crate::page::{Download, DownloadContent};
    use crate::pages::data::editing::VERSION;
    use crate::pages::data::{display, heading, paths, records};
    use crate::{Action, Button, Error, Input, Record, Records, Reply, Result, Visit};

    /// By its first bytes: its extension, and a media type if it is a raster image. SVG is not one, since it can hold scripts.
    fn kind(bytes: &[u8]) -> (&'static str, Option<&'static str>) {
        match bytes {
            [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => ("png", Some("image/png")),
            [0xff, 0xd8, 0xff, ..] => ("jpg", Some("image/jpeg")),
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => ("gif", Some("image/gif")),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => ("webp", Some("image/webp")),
            [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f', ..] => ("avif", Some("image/avif")),
            [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => ("bmp", Some("image/bmp")),
            [b'%', b'P', b'D', b'F', ..] => ("pdf", None),
            [b'P', b'K', 3, 4, ..] => ("zip", None),
            _ => ("bin", None),
        }
    }

    /// For a record's page.
    pub fn cell(entity: &str, record: &Record, field: &Field) -> Option<Cell> {
        let path = format!("{}/file/{}", paths::record(entity, record.key.as_ref()?), encode_segment(&field.name));
        let bytes = match record.value(&field.name).filter(|_| field.ty == FieldType::Binary)? {
            Value::Binary(bytes) => Some(bytes),
            Value::Null => None,
            _ => return None,
        };
        let named = |button: Button| {
            let label = format!("{} {}", button.link.label, words::in_sentence(&field.label));
            button.attributes(bakehouse_entity::Attributes::new().with("aria-label", label).with("data-native", true))
        };
        let replace = Button::link(if bytes.is_some() { "Replace" } else { "Upload" }, format!("{path}/replace"));
        let buttons =
            [bytes.map(|_| Button::link("Download", &path)), (record.may_edit && !field.read_only).then_some(replace)];
        Some(Cell::File(Box::new(FileCell {
            about: bytes.map_or("No file".into(), |bytes| display::size(bytes.len())),
            image: bytes
                .and_then(|bytes| kind(bytes).1)
                .map(|_| (format!("{path}?preview&version={}", record.version), field.label.clone())),
            buttons: buttons.into_iter().flatten().map(named).collect(),
        })))
    }

    fn place<'a>(visit: &Visit, records: &Records<'a>) -> Result<(Key, &'a Field)> {
        let field = records.entity().field(&visit.param("field")?).filter(|field| field.ty == FieldType::Binary);
        Ok((
            records.key(visit.segment("key"))?,
            field.ok_or_else(|| Error::NotFound("There is no such binary field.".into()))?,
        ))
    }

    pub async fn download(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        records.require(Action::View)?;
        let (key, field) = place(&visit, &records)?;
        let record = records.get(&key).await?;
        let Some((_, Value::Binary(bytes))) = record.values.into_iter().find(|value| value.0 == field.name) else {
            return Err(Error::NotFound("This field holds no file.".into()));
        };
        let (extension, image) = kind(&bytes);
        let image = image.filter(|_| visit.queried("preview").is_some());
        Ok(Reply::file(Download {
            name: format!("{} - {}.{extension}", record.title.chars().take(60).collect::<String>(), field.label),
            media_type: image.unwrap_or("application/octet-stream"),
            is_inline: image.is_some(),
            content: DownloadContent::Bytes(bytes),
        }))
    }

    async fn page(visit: &Visit, refusal: Option<&Error>) -> Result<Reply> {
        let records = records(visit)?;
        records.require(Action::Edit)?;
        let (key, field) = place(visit, &records)?;
        let record = records.get_for(Action::Edit, &key).await?;
        let problem = refusal.map(|error| match error {
            Error::Invalid { fields, .. } if !fields.is_empty() => records.entity().explain(fields),
            error => error.public_message(),
        });
        let form = UploadForm {
            help: format!("Up to {} MB.", visit.office().config().max_file_bytes >> 20),
            accept: None,
            submit: "Upload".into(),
            back: visit.return_path(&paths::record(&records.entity().name, &key)),
            hidden: vec![(VERSION.into(), record.version.clone())],
            problem,
        };
        let may_remove = field.nullable && record.value(&field.name).is_some_and(|value| !value.is_null());
        let reply =
            Reply::show::<Replace>(heading(&field.label, &records, Some(&record)), &Model { form, may_remove })?;
        Ok(reply.status(refusal.map_or(200, Error::status)))
    }

    pub async fn ask(visit: Visit) -> Result<Reply> {
        page(&visit, None).await
    }

    pub async fn replace(visit: Visit) -> Result<Reply> {
        let records = records(&visit)?;
        records.require(Action::Edit)?;
        let ((key, field), version) = (place(&visit, &records)?, [visit.posted(VERSION)]);
        let saving = async {
            let (input, done) = match visit.posted("remove") {
                "" => {
                    let bytes =
                        std::fs::read(visit.upload()?.path()).map_err(|error| Error::Internal(error.to_string()))?;
                    (Input::Json(format!("\"{}\"", Value::Binary(bytes).text().unwrap_or_default())), "Saved the file.")
                }
                _ => (Input::Null, "Removed the file."),
            };
            records
                .update(&key, &[(field.name.clone(), input)], Some(&version[..]).filter(|_| version != [""]))
                .await
                .map(|_| done)
        };
        match saving.await {
            Ok(done) => Ok(Reply::redirect(paths::record(&records.entity().name, &key)).flash(done)),
            Err(error) => page(&visit, Some(&error)).await,
        }
    }
}
