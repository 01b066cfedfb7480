//! The names that applications give to columns of passwords, keys and codes.

use crate::words;

/// Any word of a name.
const WORDS: &str = "pwd passwd salt tokens secrets credentials";
/// The end of any word, or of two words together.
const ENDINGS: &str = "password passwordhash passphrase passcode passhash passdigest token secret secretkey apikey privatekey \
    accesskey activationkey resetkey authkey sessionkey signingkey encryptionkey masterkey recoverykey confirmationkey \
    verificationkey otpkey totpkey otpseed totpseed backupcode backupcodes recoverycode recoverycodes activationcode \
    resetcode verificationcode otpcode securityanswer securitystamp sessiondata rememberdigest resetdigest \
    activationdigest pindigest pinhash";
/// Only as the last word, since `pass_count` and `otp_enabled` are no secrets.
const LAST_WORDS: &str = "otp totp cvv cvc";
/// What may stand before `pass`, since `boarding_pass` is no secret either.
const OWNERS_OF_A_PASS: &str =
    "user admin db ftp smtp mail email login account member auth hashed encrypted crypted new old temp";

fn lists(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

pub(crate) fn is_secret(name: &str) -> bool {
    let words: Vec<String> = words::split(name).iter().map(|word| word.to_lowercase()).collect();
    let bare = Vec::from_iter(words.iter().map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit())));
    let is_secret = |word: &str| lists(WORDS, word) || ENDINGS.split_whitespace().any(|ending| word.ends_with(ending));
    let ends_in_a_secret = match bare[..] {
        ["pass"] => true,
        [.., owner, "pass"] => lists(OWNERS_OF_A_PASS, owner),
        [.., last] => {
            lists(LAST_WORDS, last) || last.strip_suffix("pass").is_some_and(|owner| lists(OWNERS_OF_A_PASS, owner))
        }
        [] => false,
    };
    ends_in_a_secret
        || bare.iter().any(|word| is_secret(word))
        || words.windows(2).any(|pair| is_secret(&pair.concat()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_usual_names_for_secrets_are_known_and_their_neighbours_are_not() {
        let secrets = "user_pass pass userPass user_activation_key otp_backup_codes two_factor_recovery_codes otp_secret \
            encrypted_otp session_key session_data remember_digest SecurityStamp aws_access_key signing_key pass_hash \
            post_password api_key card_cvv reset_key smtp_pass";
        for name in secrets.split_whitespace() {
            assert!(super::is_secret(name), "{name}");
        }
        let plain = "passenger pass_count passport boarding_pass bypass compass meta_key key sort_key postal_code \
            otp_enabled public_key session_name digest";
        for name in plain.split_whitespace() {
            assert!(!super::is_secret(name), "{name}");
        }
    }
}
