//! What became of a user's invitation or reset, in words.

use bakehouse_core::{LinkTrouble, User};

use crate::kit::Cell;
use crate::{Actor, Result};

fn subject(user: &User) -> &'static str {
    if user.is_invited { "Invitation" } else { "Reset link" }
}

/// For the list.
pub fn cell(user: &User, trouble: &LinkTrouble) -> Cell {
    let subject = subject(user);
    match trouble {
        LinkTrouble::Queued => Cell::Remark(format!("{subject} queued")),
        LinkTrouble::Delayed(reason) => Cell::Long(format!("{subject} delayed. {reason}")),
        LinkTrouble::Failed(reason) => Cell::Long(format!("{subject} failed. {reason}")),
        LinkTrouble::Lapsed => Cell::Long("No invitation that works. Invite them again.".into()),
    }
}

/// For the user's own page. `None` when nothing is amiss.
pub async fn remark(actor: &Actor, user: &User) -> Result<Option<String>> {
    let subject = subject(user).to_lowercase();
    let trouble = actor.link_troubles(std::slice::from_ref(user)).await?.remove(&user.id);
    Ok(trouble.map(|trouble| match trouble {
        LinkTrouble::Queued => format!("The {subject} is queued, and has not been sent yet."),
        LinkTrouble::Delayed(reason) => format!("The {subject} is delayed, and will be tried again. {reason}"),
        LinkTrouble::Failed(reason) => format!("The {subject} failed. {reason} Check the address, and send it again."),
        LinkTrouble::Lapsed => {
            "This user has no invitation that works: it expired, or never went to this address. Invite them again."
                .into()
        }
    }))
}
