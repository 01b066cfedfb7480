use aws_lc_rs::encoding::{AsDer, Pkcs8V1Der};
use aws_lc_rs::rsa::{KeyPair, KeySize};
use base64::{Engine, engine::general_purpose::STANDARD};
use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{DecodingKey, EncodingKey};

use crate::{Error, Result, random_token};

const MIN_SECRET_LENGTH: usize = 32;
const MAKE_A_KEY: &str =
    "Make a good one with `openssl genrsa -out key.pem 3072`, or leave `keys` out and Bakehouse makes its own";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Hs256,
    Hs512,
    Rs256,
    Rs512,
}

impl Algorithm {
    pub const ALL: [Self; 4] = [Self::Hs256, Self::Hs512, Self::Rs256, Self::Rs512];

    pub fn name(self) -> &'static str {
        match self {
            Self::Hs256 => "HS256",
            Self::Hs512 => "HS512",
            Self::Rs256 => "RS256",
            Self::Rs512 => "RS512",
        }
    }

    pub fn is_rsa(self) -> bool {
        matches!(self, Self::Rs256 | Self::Rs512)
    }
}

impl From<Algorithm> for jsonwebtoken::Algorithm {
    fn from(algorithm: Algorithm) -> Self {
        match algorithm {
            Algorithm::Hs256 => Self::HS256,
            Algorithm::Hs512 => Self::HS512,
            Algorithm::Rs256 => Self::RS256,
            Algorithm::Rs512 => Self::RS512,
        }
    }
}

#[derive(Clone)]
pub struct Key {
    pub id: String,
    pub(super) signing: EncodingKey,
    pub(super) verifying: DecodingKey,
    pub(super) public: Option<Jwk>,
}

impl Key {
    /// From an HMAC secret, or from an RSA private key in PEM. The error is worded to follow the setting's name.
    pub fn new(algorithm: Algorithm, id: &str, text: &str) -> Result<Self, String> {
        if algorithm.is_rsa() { Self::rsa(algorithm, id, text) } else { Self::hmac(id, text) }
    }

    fn hmac(id: &str, secret: &str) -> Result<Self, String> {
        if secret.chars().count() < MIN_SECRET_LENGTH {
            return Err(format!(
                "needs at least {MIN_SECRET_LENGTH} characters. Make one with `openssl rand -hex 32`, or leave it out"
            ));
        }
        Ok(Self {
            id: id.to_owned(),
            signing: EncodingKey::from_secret(secret.as_bytes()).map_err(|error| error.to_string())?,
            verifying: DecodingKey::from_secret(secret.as_bytes()).map_err(|error| error.to_string())?,
            public: None,
        })
    }

    fn rsa(algorithm: Algorithm, id: &str, pem: &str) -> Result<Self, String> {
        let refuse = |error: jsonwebtoken::errors::Error| match error.to_string() {
            _ if pem.contains("ENCRYPTED") => {
                "has a passphrase. Remove it with `openssl rsa -in key.pem -out plain.pem`".to_owned()
            }
            _ if pem.contains("PUBLIC KEY") => "is a public key, and the private one is needed".into(),
            cause if cause.contains("TooSmall") => format!("is an RSA key of under 2,048 bits. {MAKE_A_KEY}"),
            cause if cause.contains("TooLarge") => format!("is an RSA key of over 8,192 bits. {MAKE_A_KEY}"),
            _ => format!("is not an RSA private key in PEM form, PKCS#1 or PKCS#8. {MAKE_A_KEY}"),
        };
        let signing = EncodingKey::from_rsa_pem(pem.as_bytes()).map_err(refuse)?;
        let mut public = Jwk::from_encoding_key(&signing, algorithm.into()).map_err(refuse)?;
        (public.common.key_id, public.common.public_key_use) = (Some(id.to_owned()), Some(PublicKeyUse::Signature));
        let verifying = DecodingKey::from_jwk(&public).map_err(refuse)?;
        Ok(Self { id: id.to_owned(), signing, verifying, public: Some(public) })
    }

    /// The text of a new key, for [`Key::new`].
    pub(super) fn generate(algorithm: Algorithm) -> Result<String> {
        if !algorithm.is_rsa() {
            return Ok(random_token()? + &random_token()?);
        }
        let pair = KeyPair::generate(KeySize::Rsa3072).map_err(Error::internal)?;
        let der: Pkcs8V1Der = pair.as_der().map_err(Error::internal)?;
        Ok(format!("-----BEGIN PRIVATE KEY-----\n{}\n-----END PRIVATE KEY-----\n", STANDARD.encode(der.as_ref())))
    }
}
