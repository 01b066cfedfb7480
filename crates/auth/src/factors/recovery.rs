//! Recovery codes. Each has 80 random bits, so a fast hash is enough to keep it.

use bakehouse_db::Connection;
use sea_query::{Expr, ExprTrait};

use super::{Factor, FactorKind};
use crate::{Auth, Error, Result, SignedIn, secrets};

const COUNT: usize = 10;
/// With no 0, 1, l or o, which are easily misread on paper.
const LETTERS: &[u8; 32] = b"23456789abcdefghijkmnpqrstuvwxyz";

fn digest(user: i64, code: &str) -> String {
    secrets::digest(&format!("recovery {user}"), &code.replace('-', "").to_lowercase())
}

impl Auth {
    /// The old ones stop working.
    pub async fn new_recovery_codes(&self, own: &SignedIn) -> Result<Vec<String>> {
        let mut transaction = self.begin_as(own).await?;
        if !super::any(&mut transaction, own.user.id).await? {
            return Err(Error::Refused("Add an authenticator app or a security key first.".into()));
        }
        let codes = replace(&mut transaction, own.user.id).await?;
        transaction.commit().await?;
        Ok(codes)
    }
}

pub(super) async fn replace(transaction: &mut Connection, user: i64) -> Result<Vec<String>> {
    super::remove(transaction, FactorKind::RecoveryCode.of(user)).await?;
    let mut codes = Vec::new();
    for _ in 0..COUNT {
        let letters = secrets::random_bytes::<16>()?.map(|byte| char::from(LETTERS[usize::from(byte) % LETTERS.len()]));
        let code = Vec::from_iter(letters.chunks(4).map(String::from_iter)).join("-");
        Factor::new(FactorKind::RecoveryCode, "", digest(user, &code)).insert(transaction, user).await?;
        codes.push(code);
    }
    Ok(codes)
}

pub(super) async fn spend(transaction: &mut Connection, user: i64, code: &str) -> Result<bool> {
    let this = FactorKind::RecoveryCode.of(user).and(Expr::col("data").eq(digest(user, code)));
    Ok(super::remove(transaction, this).await? > 0)
}
