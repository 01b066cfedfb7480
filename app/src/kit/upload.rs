use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Icon, Look};

/// A form that posts one file.
#[derive(Serialize, Deserialize)]
pub(crate) struct UploadForm {
    pub help: String,
    /// For the browser's file chooser.
    pub accept: Option<String>,
    pub submit: String,
    pub back: String,
    pub hidden: Vec<(String, String)>,
    pub problem: Option<String>,
}

/// `more` stands under the file, and `buttons` beside the first.
pub(crate) fn upload_form(
    UploadForm { help, accept, submit, back, hidden, problem }: UploadForm,
    more: AnyView,
    buttons: AnyView,
) -> AnyView {
    view! {
        <form {..Look::card("form").spread()} method="post" enctype="multipart/form-data" data-native="">
            {super::form::hidden_inputs(hidden)}
            {problem.map(|problem| view! { <div class="validation-summary" role="alert">{Icon::Alert.view()} <p>{problem}</p></div> })}
            <div class="fields">
                <div class="field">
                    <label {..Look::of("label", "label").spread()} for="file">"File"</label>
                    <input class="file" type="file" id="file" name="file" accept=accept required aria-describedby="file-about" />
                    <div class="about" id="file-about"><p {..Look::of("help", "help").spread()}>{help}</p></div>
                </div>
                {more}
            </div>
            <div class="card-foot">
                <button {..Look::primary_button().spread()}>{submit}</button>
                {buttons}
                <a {..Look::button().spread()} href=back>"Cancel"</a>
            </div>
        </form>
    }
    .into_any()
}
