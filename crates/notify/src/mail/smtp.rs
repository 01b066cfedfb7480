use std::time::Duration;

use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use percent_encoding::percent_decode_str;

use crate::http::is_loopback;
use crate::{Channel, Delivery, Failure, Mail};

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// A mail server. A route is a mail address.
pub struct Smtp {
    mail: Mail,
    transport: AsyncSmtpTransport<Tokio1Executor>,
    password: String,
}

impl Smtp {
    /// `authority` is a certificate to trust besides the system's, as PEM.
    ///
    /// # Errors
    /// With words to follow the name of the URL's setting. They never repeat the URL.
    pub fn new(url: &str, authority: Option<&str>, mail: Mail) -> Result<Self, String> {
        let wrong = || {
            "must be smtp://HOST:PORT, the same with ?tls=required, or smtps://HOST:PORT. USER:PASSWORD@ goes before the host, percent-encoded".to_owned()
        };
        let url = reqwest::Url::parse(url.trim())
            .ok()
            .filter(|url| url.fragment().is_none() && url.path().len() < 2)
            .ok_or_else(wrong)?;
        let host = url.host_str().ok_or_else(wrong)?.trim_matches(['[', ']']);
        let tls = || {
            let mut parameters = TlsParameters::builder(host.to_owned());
            if let Some(pem) = authority {
                parameters = parameters.add_root_certificate(Certificate::from_pem(pem.as_bytes())?);
            }
            parameters.build_rustls()
        };
        let has_user = !url.username().is_empty();
        let (port, tls) = match (url.scheme(), url.query()) {
            ("smtps", None) => (465, tls().map(Tls::Wrapper)),
            ("smtp", Some("tls=required")) => (587, tls().map(Tls::Required)),
            ("smtp", Some("tls=opportunistic")) => (587, tls().map(Tls::Opportunistic)),
            // A password does not cross a network in the clear unless that is asked for.
            ("smtp", None) if has_user && !is_loopback(host) => (587, tls().map(Tls::Required)),
            ("smtp", None | Some("tls=off")) => (25, Ok(Tls::None)),
            _ => return Err(wrong()),
        };
        let tls = tls.map_err(|error| format!("needs TLS, which cannot be set up: {error}"))?;
        let mut builder =
            AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(host).port(url.port().unwrap_or(port)).tls(tls);
        let [user, password] = [url.username(), url.password().unwrap_or_default()]
            .map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned());
        if has_user {
            builder = builder.credentials(Credentials::new(user, password.clone()));
        }
        Ok(Self { mail, transport: builder.timeout(Some(TIME_LIMIT / 3)).build(), password })
    }
}

impl Channel for Smtp {
    async fn send(&self, delivery: &Delivery) -> Result<String, Failure> {
        let letter = self.mail.write(delivery).await?;
        match tokio::time::timeout(TIME_LIMIT, self.transport.send(letter.mime)).await {
            Ok(Ok(answer)) => Ok(answer.first_line().unwrap_or_default().to_owned()),
            Ok(Err(error)) if error.is_permanent() || error.is_client() => {
                Err(Failure::permanent(format!("The mail server refused: {error}.")))
            }
            Ok(Err(error)) => Err(Failure::temporary(format!("The mail server failed: {error}."))),
            Err(_) => {
                Err(Failure::temporary(format!("The mail server did not answer in {} seconds.", TIME_LIMIT.as_secs())))
            }
        }
    }

    fn secrets(&self) -> Vec<String> {
        vec![self.password.clone()]
    }
}
