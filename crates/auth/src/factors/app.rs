//! TOTP, as RFC 6238 has it and as every authenticator app does it: SHA-1, six digits, thirty seconds.

use bakehouse_db::Connection;
use totp_rs::{Builder, Secret, Totp};

use super::challenge::Challenge;
use super::{Enrolled, Factor, FactorKind};
use crate::encryption::APP_SECRETS;
use crate::{Auth, Error, Result, SignedIn, now, secrets};

const DRIFT_STEPS: u16 = 1;

/// What an app is given.
pub struct AppSecret {
    pub base32: String,
    /// For the QR code.
    pub url: String,
}

fn builder(base32: &str) -> Result<Builder> {
    Ok(Builder::new().with_secret(Secret::try_from_base32(base32).map_err(Error::internal)?).with_skew(DRIFT_STEPS))
}

fn totp(base32: &str) -> Result<Totp> {
    builder(base32)?.build().map_err(Error::internal)
}

fn step_of(base32: &str, code: &str, time: i64) -> Result<Option<i64>> {
    Ok(totp(base32)?.check(code, time.unsigned_abs()).map(u64::cast_signed))
}

impl Auth {
    /// Starting again keeps the secret that is waiting, since the user may have scanned it already.
    pub async fn start_adding_app(&self, own: &SignedIn) -> Result<()> {
        let mut transaction = self.begin_as(own).await?;
        let secret = match Challenge::stored(&mut transaction, own).await? {
            Some((_, Challenge::AddingApp { secret })) => secret,
            _ => self.encryption.encrypt(APP_SECRETS, &Secret::new_stack(secrets::random_bytes()?).to_base32())?,
        };
        Challenge::AddingApp { secret }.keep(transaction, own).await
    }

    /// The secret that is waiting to be confirmed.
    pub async fn app_secret(&self, own: &SignedIn, site_name: &str) -> Result<AppSecret> {
        let stored = waiting(&mut self.database.acquire().await?, own).await?;
        let base32 = self.encryption.decrypt(APP_SECRETS, &stored)?;
        // A colon parts the two in the address.
        let plain = |name: &str| name.chars().take(100).collect::<String>().replace(':', " ");
        let named = builder(&base32)?.with_issuer(Some(plain(site_name))).with_account_name(plain(&own.user.email));
        Ok(AppSecret { url: named.build().and_then(|totp| totp.to_url()).map_err(Error::internal)?, base32 })
    }

    /// It replaces any app that the user has.
    pub async fn finish_adding_app(&self, own: &SignedIn, code: &str) -> Result<Enrolled> {
        let mut transaction = self.begin_as(own).await?;
        let secret = waiting(&mut transaction, own).await?;
        let base32 = self.encryption.decrypt(APP_SECRETS, &secret)?;
        let step = step_of(&base32, &code.replace(char::is_whitespace, ""), now())?.ok_or_else(|| {
            Error::invalid("code", "This is not the code that the app should show. Check your device's clock")
        })?;
        super::enrol(transaction, own, Factor { step, ..Factor::new(FactorKind::App, "Authenticator app", secret) })
            .await
    }
}

async fn waiting(connection: &mut Connection, own: &SignedIn) -> Result<String> {
    match Challenge::of(connection, own).await? {
        Some(Challenge::AddingApp { secret }) => Ok(secret),
        _ => Err(Error::TooLate),
    }
}

/// A code is good only when it is later than the last that was used.
pub(super) async fn spend(auth: &Auth, transaction: &mut Connection, user: i64, code: &str) -> Result<bool> {
    let Some(app) = super::find(transaction, FactorKind::App.of(user)).await?.pop() else { return Ok(false) };
    let base32 = auth.encryption.decrypt(APP_SECRETS, &app.data)?;
    let Some(step) = step_of(&base32, code, now())?.filter(|step| *step > app.step) else { return Ok(false) };
    Factor { step, ..app }.note_use(transaction).await.map(|()| true)
}

#[cfg(test)]
mod tests {
    use totp_rs::Algorithm;

    use super::*;

    fn secret(length: usize) -> String {
        Secret::new(b"1234567890".iter().copied().cycle().take(length).collect()).to_base32()
    }

    #[test]
    fn the_vectors_of_rfc_6238_pass() {
        for (time, codes) in [
            (59, ["94287082", "46119246", "90693936"]),
            (1_111_111_109, ["07081804", "68084774", "25091201"]),
            (1_111_111_111, ["14050471", "67062674", "99943326"]),
            (1_234_567_890, ["89005924", "91819424", "93441116"]),
            (2_000_000_000, ["69279037", "90698825", "38618901"]),
            (20_000_000_000_i64, ["65353130", "77737706", "47863826"]),
        ] {
            assert_eq!(step_of(&secret(20), &codes[0][2..], time).unwrap(), Some(time / 30));
            let hashes = [(Algorithm::SHA1, 20), (Algorithm::SHA256, 32), (Algorithm::SHA512, 64)];
            for ((hash, length), code) in hashes.into_iter().zip(codes) {
                let totp = builder(&secret(length)).unwrap().with_algorithm(hash).with_digits(8).build().unwrap();
                assert_eq!(totp.generate(time.unsigned_abs()).to_string(), code);
            }
        }
    }

    #[test]
    fn a_clock_may_be_one_step_out() {
        let passes = |steps: i64| step_of(&secret(20), "005924", 1_234_567_890 + 30 * steps).unwrap().is_some();
        assert_eq!([-2, -1, 0, 1, 2].map(passes), [false, true, true, true, false]);
        for not_it in ["", "5924", "+05924", "0059240", "٠٠٥٩٢٤"] {
            assert_eq!(step_of(&secret(20), not_it, 1_234_567_890).unwrap(), None, "{not_it}");
        }
    }
}
