use bakehouse_core::{Error, Office, Result, Status};
use bakehouse_entity::words::counted;

use super::{hold, output};

/// Opening has already refused any mistake, but for settings that name something which is held.
pub async fn run(office: &Office) -> Result<()> {
    let status = office.status().await?;
    report(&status);
    if !status.stale_settings.is_empty() {
        return Err(Error::Problems(status.stale_settings));
    }
    let verdict = match status.warnings.len() + status.holds.len() {
        0 => "No problems".to_owned(),
        count => format!("{} attention", counted(count as u64, "warning needs", "warnings need")),
    };
    let entities = counted(status.entities as u64, "table or view", "tables and views");
    output::print(&format!("{verdict}. {} has {entities}.\n", status.database));
    if !status.encrypts_secrets {
        output::print(
            "state.key is not set, so signing keys and the secrets of authenticator apps are stored unencrypted.\n",
        );
    }
    Ok(())
}

/// To standard error.
pub fn report(status: &Status) {
    output::notes(&status.notes);
    if status.is_read_only {
        output::notes(&[format!("{} is read-only for Bakehouse, so no record can be changed", status.database)]);
    }
    for warning in status.warnings.iter().cloned().chain(status.holds.iter().map(hold::advice)) {
        eprintln!("warning: {}.", warning.replace(char::is_control, " "));
    }
}
