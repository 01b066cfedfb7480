use crate::Pages;
#[cfg(feature = "ssr")]
use crate::{Button, Extension, Link, Record, Visit};

/// What a crate adds to Bakehouse. The server and the client are each given the same plugins.
///
/// ```
/// use bakehouse_app::Plugin;
///
/// struct Shop;
///
/// impl Plugin for Shop {
///     fn name(&self) -> &'static str {
///         "Shop"
///     }
///
///     #[cfg(feature = "ssr")]
///     fn extend(&self, extension: &mut bakehouse_app::Extension) {
///         extension.entity("books", |books| _ = books.rules.field("title").not_blank());
///     }
/// }
/// ```
pub trait Plugin: Send + Sync + 'static {
    /// The plugin's place under `Site`, and the owner of its migrations. It must never change.
    fn name(&self) -> &'static str;

    /// Adds pages and routes.
    fn pages(&self, _pages: &mut Pages) {}

    /// Sets default attributes for the kit. The configuration's lie over them.
    fn theme(&self, _theme: &mut crate::kit::Theme) {}

    /// CSS for its pages. It follows Bakehouse's own, and can use that one's tokens.
    #[cfg(feature = "ssr")]
    fn style(&self) -> &'static str {
        ""
    }

    /// Adds migrations, entities, policies, hooks and commands.
    #[cfg(feature = "ssr")]
    fn extend(&self, _extension: &mut Extension) {}

    /// Links for the sidebar, after the plugin's entities. Give only those that the visitor may follow.
    #[cfg(feature = "ssr")]
    fn menu(&self, _visit: &Visit) -> Vec<Link> {
        Vec::new()
    }

    /// Buttons for the rows that are selected in a list. Their handler reads those with [`Visit::selected`].
    #[cfg(feature = "ssr")]
    fn bulk_actions(&self, _visit: &Visit, _entity: &str) -> Vec<Button> {
        Vec::new()
    }

    /// Buttons for a record's page. Give only those that the visitor may use.
    #[cfg(feature = "ssr")]
    fn record_actions(&self, _visit: &Visit, _entity: &str, _record: &Record) -> Vec<Button> {
        Vec::new()
    }
}

#[cfg(feature = "ssr")]
impl Plugin for crate::Captured {
    fn name(&self) -> &'static str {
        "Captured"
    }

    fn extend(&self, extension: &mut Extension) {
        extension.capture_notifications(self);
    }
}
