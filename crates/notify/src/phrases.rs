//! The built-in words, in each language that ships.

/// Each locale's code and its own name.
pub const LOCALES: [(&str, &str); 2] = [("en", "English"), ("es", "Español")];

/// In a text, `{}` stands for a name.
#[derive(Clone, Copy, Debug)]
pub enum Phrase {
    Hello,
    Whoops,
    Regards,
    Open,
    ButtonTrouble,
    TestTitle,
    TestLine,
    Errors,
    TaskFailed,
    TaskOverdue,
    TaskOverdueLine,
    TaskRecovered,
    Invited,
    InvitedLine,
    Reset,
    ResetLine,
    ChoosePassword,
}

impl Phrase {
    /// Any other language gets English.
    pub fn text(self, language: &str) -> &'static str {
        let (english, spanish) = match self {
            Self::Hello => ("Hello,", "Hola:"),
            Self::Whoops => ("Something went wrong.", "Algo ha fallado."),
            Self::Regards => ("Regards,", "Saludos,"),
            Self::Open => ("Open", "Abrir"),
            Self::ButtonTrouble => (
                "If a button does not work, paste its address into your browser:",
                "Si un botón no funciona, copia su dirección en el navegador:",
            ),
            Self::TestTitle => ("A test from {}", "Una prueba de {}"),
            Self::TestLine => ("This channel works.", "Este canal funciona."),
            Self::Errors => ("Errors in {}", "Errores en {}"),
            Self::TaskFailed => ("The task “{}” failed", "La tarea «{}» ha fallado"),
            Self::TaskOverdue => ("The task “{}” is overdue", "La tarea «{}» lleva retraso"),
            Self::TaskOverdueLine => {
                ("It was due at {}, and has not finished.", "Debía ejecutarse el {} y no ha terminado.")
            }
            Self::TaskRecovered => ("The task “{}” works again", "La tarea «{}» vuelve a funcionar"),
            Self::Invited => ("You are invited to {}", "Te han invitado a {}"),
            Self::InvitedLine => (
                "An account has been made for this address. The link works once, within seven days.",
                "Se ha creado una cuenta para esta dirección. El enlace sirve una sola vez y caduca en siete días.",
            ),
            Self::Reset => ("Your password for {}", "Tu contraseña de {}"),
            Self::ResetLine => (
                "A new password was asked for. The link works once, within an hour. If you do not need it, do nothing.",
                "Se ha pedido una contraseña nueva. El enlace sirve una sola vez y caduca en una hora. Si no la necesitas, no hagas nada.",
            ),
            Self::ChoosePassword => ("Choose a password", "Elegir una contraseña"),
        };
        if language.eq_ignore_ascii_case("es") { spanish } else { english }
    }

    pub fn about(self, name: &str, language: &str) -> String {
        self.text(language).replace("{}", name)
    }
}
