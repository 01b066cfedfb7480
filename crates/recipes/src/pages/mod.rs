pub mod index;
pub mod publish;
pub mod recipe;

/// "1 h 20 min".
fn duration(minutes: i64) -> String {
    match (minutes / 60, minutes % 60) {
        (0, minutes) => format!("{minutes} min"),
        (hours, 0) => format!("{hours} h"),
        (hours, minutes) => format!("{hours} h {minutes} min"),
    }
}

/// The class that gives a category its colour.
fn shade(category: Option<i64>) -> String {
    format!("shade-{}", category.unwrap_or_default().rem_euclid(6))
}
