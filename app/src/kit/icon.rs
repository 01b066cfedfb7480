use leptos::prelude::*;
use serde::{Deserialize, Serialize};

/// A line drawing on a 24-unit grid, in the colour of the text around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Icon {
    Alert,
    Bell,
    Check,
    Clock,
    Close,
    Code,
    Down,
    Download,
    Edit,
    Eye,
    Filter,
    History,
    Home,
    Info,
    Key,
    Left,
    Loaf,
    Lock,
    Mail,
    Menu,
    Moon,
    Page,
    Phone,
    Plug,
    Plus,
    Pulse,
    Queue,
    Right,
    Screen,
    Search,
    Shield,
    SignOut,
    Sun,
    Table,
    Trash,
    Up,
    Upload,
    User,
}

impl Icon {
    /// As inline SVG, which screen readers pass over.
    pub fn view(self) -> AnyView {
        view! { <svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d=self.path()></path></svg> }.into_any()
    }

    fn path(self) -> &'static str {
        match self {
            Self::Alert => "M12 4 3 20h18zM12 10v4M12 17v.1",
            Self::Bell => "M4.5 17c1.5-1.5 2-3 2-7a5.5 5.5 0 0 1 11 0c0 4 .5 5.5 2 7zM10 20c1 1 3 1 4 0",
            Self::Clock => "M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0M12 7v5l3.5 2",
            Self::Check => "m5 12.5 4.5 4.5L19 7.5",
            Self::Close => "m6.5 6.5 11 11m0-11-11 11",
            Self::Code => "m8 7-5 5 5 5m8-10 5 5-5 5",
            Self::Down => "m7 9.5 5 5 5-5",
            Self::Download => "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14",
            Self::Edit => "M4 20l1-4.5L16 4.5l3.5 3.5-11 11zM13.5 7l3.5 3.5",
            Self::Eye => "M2.5 12C7 4 17 4 21.5 12 17 20 7 20 2.5 12M9.5 12a2.5 2.5 0 1 0 5 0 2.5 2.5 0 1 0-5 0",
            Self::Filter => "M4 5h16l-6 7.5V18l-4 2v-7.5z",
            Self::History => "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4.5l3 1.5",
            Self::Home => "M4 10.5 12 4l8 6.5V20h-5.5v-6h-5v6H4z",
            Self::Info => "M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0M12 11v5M12 8v.1",
            Self::Key => "M3.5 15.5a4.5 4.5 0 1 0 9 0 4.5 4.5 0 1 0-9 0M11.3 12.3 19.5 4M16 7.5l3 3",
            Self::Left => "m14.5 7-5 5 5 5",
            Self::Loaf => {
                "M3 15c0-5 4-8.5 9-8.5s9 3.5 9 8.5c0 2-1 3-3 3H6c-2 0-3-1-3-3M9 7.5l-1 4M13 7l-1 4.5M17 8.5l-1 3"
            }
            Self::Lock => "M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3",
            Self::Mail => "M3.5 6h17v12.5h-17zM4 6.5l8 6.5 8-6.5",
            Self::Menu => "M4 7h16M4 12h16M4 17h16",
            Self::Moon => "M10 4a8.2 8.2 0 1 0 10 10A7.5 7.5 0 0 1 10 4",
            Self::Page => "M6 3h8l4 4v14H6zM14 3v4h4M9 12h6M9 16h6",
            Self::Phone => {
                "M8 3h8a1.5 1.5 0 0 1 1.5 1.5v15A1.5 1.5 0 0 1 16 21H8a1.5 1.5 0 0 1-1.5-1.5v-15A1.5 1.5 0 0 1 8 3M11 17.5h2"
            }
            Self::Plug => "M9 3v5M15 3v5M6 8h12v4a6 6 0 0 1-12 0zM12 18v3",
            Self::Plus => "M12 5.5v13M5.5 12h13",
            Self::Pulse => "M3 12h4l3-7 4 14 3-7h4",
            Self::Queue => "m12 4 8.5 4.5L12 13 3.5 8.5zM3.5 12.5 12 17l8.5-4.5M3.5 16.5 12 21l8.5-4.5",
            Self::Right => "m9.5 7 5 5-5 5",
            Self::Screen => "M3.5 5h17v11h-17zM9 20h6M12 16v4",
            Self::Search => "M4 10.5a6.5 6.5 0 1 0 13 0 6.5 6.5 0 1 0-13 0M15.5 15.5 20 20",
            Self::Shield => "M12 3.5 5 6v6c0 4 3 7 7 8.5 4-1.5 7-4.5 7-8.5V6z",
            Self::SignOut => "M10 4H5v16h5M10 12h10m-4-4 4 4-4 4",
            Self::Sun => {
                "M8 12a4 4 0 1 0 8 0 4 4 0 1 0-8 0M12 3v2m0 14v2M3 12h2m14 0h2M5.5 5.5 7 7m10 10 1.5 1.5m0-13L17 7M7 17l-1.5 1.5"
            }
            Self::Table => "M4 5h16v14H4zM4 10h16M10 10v9",
            Self::Trash => "M4.5 7h15M9.5 7V4h5v3M6.5 7l1 13h9l1-13",
            Self::Up => "m7 14.5 5-5 5 5",
            Self::Upload => "M12 15V4M7.5 8.5 12 4l4.5 4.5M5 19.5h14",
            Self::User => "M8 8a4 4 0 1 0 8 0 4 4 0 1 0-8 0M4.5 20c1-7 14-7 15 0",
        }
    }
}
