use leptos::prelude::*;

use crate::Page;
use crate::kit::{Confirm, confirm};

/// A question that another page's handler asks before it acts. It has no address of its own.
pub(super) struct Question;

impl Page for Question {
    const ROUTE: &'static str = "question";
    type Model = Confirm;

    fn view(model: Confirm) -> AnyView {
        confirm(model)
    }
}
