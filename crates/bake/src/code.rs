//! Entities, view models, templates and pages, in an application or one of its plugins.

use std::path::{Path, PathBuf};

use bakehouse_entity::{Entity, Field, FieldType, words};

use crate::files::Claim;
use crate::names::{checked, identifier, segment, type_name};
use crate::{Files, Result, refuse, template};

const MAX_COLUMNS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Entity,
    ViewModel,
    Template,
    Pages,
}

/// The crate to write in.
pub struct Crate {
    pub folder: PathBuf,
}

impl Crate {
    /// The application in this folder, or one of its plugins.
    pub fn find(plugin: Option<&str>) -> Result<Self> {
        let folder = plugin.map_or("app".into(), |name| Path::new("plugins").join(identifier(name)));
        match (folder.join("src/lib.rs").is_file(), plugin) {
            (true, _) => Ok(Self { folder }),
            (_, Some(name)) => {
                refuse(format!("there is no plugin in {}. Make it with `bake plugin {name}`", folder.display()))
            }
            _ => refuse("this folder holds no application. Make one with `bakehouse new FOLDER`, and run this in it"),
        }
    }

    /// For when a plugin's migrations have changed.
    pub fn list_migrations(&self) -> Files {
        let mut files = Files::default();
        files.index_migrations(&self.folder);
        files
    }

    /// One page, with its model, view and handler.
    pub fn page(&self, group: &str, action: &str, is_public: bool) -> Result<Files> {
        let (group, action, mut files) =
            (checked("a group of pages", group)?, checked("a page", action)?, Files::default());
        if ["admin", "api"].contains(&group.as_str()) {
            return refuse(format!(
                "/{group} is Bakehouse's own. Choose another group, and mount it there with Pages::scope"
            ));
        }
        // The handler is named after the page, and a variable cannot share its name.
        if ["visit", "model"].contains(&action.as_str()) {
            return refuse(format!("the page's own code uses the name \"{action}\". Choose another"));
        }
        let (title, page) = (words::label(if action == "index" { &group } else { &action }), type_name(&action));
        let code = match is_public {
            true => template!("public_page.rs.txt", page = page, title = title),
            false => template!(
                "page.rs.txt",
                page = page,
                title = title,
                group = group.trim_end_matches('_'),
                action = action
            ),
        };
        let folder = self.folder.join("src/pages");
        files.add(folder.join(&group).join(format!("{action}.rs")), code, Claim::New);
        files.index_pages(&folder);
        files.notes.push(format!("The page is at /{}/{}", segment(&group), segment(&action)));
        Ok(files)
    }

    pub fn notification(&self, name: &str, channels: &[String]) -> Result<Files> {
        let (module, mut files) = (checked("a notification", name)?, Files::default());
        let name = type_name(&module);
        if ["Message", "Notification", "Recipient", "Serialize", "Deserialize", "String", "Vec", "Self"]
            .contains(&name.as_str())
        {
            return refuse(format!("the notification's own code uses the name {name}. Choose another"));
        }
        channels.iter().try_for_each(|channel| checked("a channel", channel).map(drop))?;
        let arm = |channel: &String| match channel.as_str() {
            "mail" => Some("\"mail\" => message.greeting(\"Hello,\").action(\"Open\", \"/admin\"),\n"),
            "database" => Some("\"database\" => message.link(\"/admin\"),\n"),
            _ => None,
        };
        let arms: String = std::collections::BTreeSet::from_iter(channels.iter().filter_map(arm)).into_iter().collect();
        let message = format!("Message::new().title({:?}).line(&self.about)", words::label(&name));
        let (parameter, body) = match arms.is_empty() {
            true => ("_channel", message),
            false => ("channel", format!("let message = {message};\nmatch channel {{\n{arms}_ => message,\n}}")),
        };
        let channels = Vec::from_iter(channels.iter().map(|channel| format!("{channel:?}"))).join(", ");
        let code =
            template!("notification.rs.txt", name = name, channels = channels, parameter = parameter, body = body);
        let folder = self.folder.join("src/notifications");
        files.add(folder.join(format!("{module}.rs")), code, Claim::New);
        files.index_notifications(&folder);
        Ok(files)
    }

    /// `parts`, and any other that they need and that is missing. With no table, `name` gets a model to start from.
    pub fn parts(&self, name: &str, table: Option<&Entity>, parts: &[Part]) -> Result<Files> {
        let subject = Subject::new(name, table)?;
        let (mut files, source, file) = (Files::default(), self.folder.join("src"), format!("{}.rs", subject.module));
        let claim = |part: Part| if parts.contains(&part) { Claim::New } else { Claim::IfMissing };
        if let Some(table) = table.filter(|_| parts.contains(&Part::Entity)) {
            files.add(source.join("entities").join(&file), entity(table), Claim::New);
            files.index_entities(&source.join("entities"));
        }
        if parts != [Part::Entity] {
            files.add(source.join("view_models").join(&file), subject.view_model(), claim(Part::ViewModel));
            files.index_modules(&source.join("view_models"));
        }
        if parts.contains(&Part::Template) || parts.contains(&Part::Pages) {
            files.add(source.join("templates").join(&file), subject.template(), claim(Part::Template));
            files.index_modules(&source.join("templates"));
        }
        if let Some(table) = table.filter(|_| parts.contains(&Part::Pages)) {
            if table.key.is_empty() || ["admin", "api"].contains(&subject.module.as_str()) {
                return refuse(format!(
                    "\"{}\" has no primary key, or its name is one of Bakehouse's routes. Bake single pages, as in `bake page reports/sales`",
                    table.name
                ));
            }
            for (action, code) in subject.pages(table) {
                files.add(source.join("pages").join(&subject.module).join(format!("{action}.rs")), code, Claim::New);
            }
            files.index_pages(&source.join("pages"));
            files.notes.push(format!("The pages start at /{}", segment(&subject.module)));
        }
        Ok(files)
    }
}

fn shown(table: &Entity) -> impl Iterator<Item = &Field> {
    table.fields.iter().filter(|field| field.ty != FieldType::Binary && !field.looks_secret())
}

fn entity(table: &Entity) -> String {
    let list: Vec<String> = shown(table).take(MAX_COLUMNS).map(|field| format!("{:?}.into()", field.name)).collect();
    let required = shown(table).filter(|field| field.ty.is_text() && field.needs_value());
    let rules: String =
        required.map(|field| format!("    entity.rules.field({:?}).not_blank();\n", field.name)).collect();
    template!(
        "entity.rs.txt",
        table = format!("{:?}", table.name),
        label = format!("{:?}", table.label),
        list = list.join(", "),
        rules = rules
    )
}

struct Subject {
    module: String,
    model: String,
    /// Each with its member of the model.
    fields: Vec<(String, Field)>,
}

impl Subject {
    fn new(name: &str, table: Option<&Entity>) -> Result<Self> {
        let module = table.map_or_else(|| checked("a view model", name), |table| Ok(identifier(&table.name)))?;
        let (starter, mut fields) =
            (Field::new("title", FieldType::Text { max_length: None }), Vec::<(String, Field)>::new());
        for field in table.map_or_else(|| vec![&starter], |table| shown(table).collect()) {
            let mut member = identifier(&field.name);
            while ["record_key", "record_title"].contains(&member.as_str())
                || fields.iter().any(|other| other.0 == member)
            {
                member.push('2');
            }
            fields.push((member, field.clone()));
        }
        Ok(Self { model: format!("{}View", type_name(&words::singular_label(&module))), module, fields })
    }

    fn each(&self, most: usize, line: impl Fn(&str, &Field) -> String) -> String {
        self.fields.iter().take(most).map(|(member, field)| line(member, field)).collect::<Vec<_>>().join("\n")
    }

    fn view_model(&self) -> String {
        let ty = |field: &Field| match field.ty {
            FieldType::Integer { .. } => "i64",
            FieldType::Float => "f64",
            FieldType::Boolean => "bool",
            _ => "String",
        };
        let members = self.each(usize::MAX, |member, field| format!("    pub {member}: Option<{}>,", ty(field)));
        let values =
            self.each(usize::MAX, |member, field| format!("            {member}: record.parsed({:?}),", field.name));
        template!("view_model.rs.txt", model = self.model, members = members, values = values)
    }

    fn template(&self) -> String {
        template!(
            "template.rs.txt",
            module = self.module,
            model = self.model,
            route = segment(&self.module),
            headers = self.each(MAX_COLUMNS, |_, field| format!(
                "                        <th scope=\"col\">{:?}</th>",
                field.label
            )),
            cells = self.each(MAX_COLUMNS, |member, _| format!("                <td>{{model.{member}}}</td>")),
            details = self.each(usize::MAX, |member, field| format!(
                "            <div><dt>{:?}</dt> <dd>{{model.{member}}}</dd></div>",
                field.label
            )),
        )
    }

    fn pages(&self, table: &Entity) -> [(&'static str, String); 5] {
        let one = words::in_sentence(&table.singular);
        let values = [
            ("module", self.module.clone()),
            ("model", self.model.clone()),
            ("route", segment(&self.module)),
            ("table", format!("{:?}", table.name)),
            ("label", format!("{:?}", table.label)),
            ("new", format!("{:?}", format!("New {one}"))),
            ("edit", format!("{:?}", format!("Edit {one}"))),
        ];
        [
            ("index", include_str!("../templates/pages/index.rs.txt")),
            ("view", include_str!("../templates/pages/view.rs.txt")),
            ("add", include_str!("../templates/pages/add.rs.txt")),
            ("edit", include_str!("../templates/pages/edit.rs.txt")),
            ("delete", include_str!("../templates/pages/delete.rs.txt")),
        ]
        .map(|(action, template)| (action, crate::fill(template, &values)))
    }
}
