//! The real binary, in a folder of its own.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use bakehouse_db::testing::TestDatabase;

use crate::permissions::{CLIENTS, OWN};

/// Its calls block. A test that also has an `App` needs a threaded runtime, or a rollback there would wait and hold its locks.
pub struct Shell {
    pub folder: TempDir,
    url: String,
}

impl Shell {
    pub fn new(url: &str) -> Self {
        Self { folder: TempDir::new().unwrap(), url: url.to_owned() }
    }

    pub fn write(&self, path: &str, text: &str) {
        let path = self.folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    /// The text of the first file that a command says it wrote.
    pub fn written(&self, output: &str) -> String {
        let path = output.strip_prefix("Wrote ").unwrap().split([',', '\n']).next().unwrap();
        std::fs::read_to_string(self.folder.path().join(path)).unwrap()
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bakehouse"));
        command.current_dir(&self.folder).env("DATABASE_URL", &self.url).args(words.split(' '));
        command
    }

    /// Words are split at spaces, and `extra` follows as it is. Gives success, output and messages.
    pub fn run(&self, words: &str, extra: &[&str], input: &str) -> (bool, String, String) {
        let mut child = self
            .command(words)
            .args(extra)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // A command that fails early has closed its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        (output.status.success(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    #[track_caller]
    pub fn ok(&self, words: &str, extra: &[&str]) -> String {
        let (succeeded, output, messages) = self.run(words, extra, "a password\r\n");
        assert!(succeeded, "{words}: {messages}");
        output
    }

    #[track_caller]
    pub fn fails(&self, words: &str, extra: &[&str], says: &str) {
        let (succeeded, output, messages) = self.run(words, extra, "short\n");
        assert!(
            !succeeded && output.is_empty() && messages.lines().count() == 1 && messages.contains(says),
            "{words}: {messages}"
        );
    }

    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.ok(words, &[])).unwrap()
    }
}

#[tokio::test]
async fn users_roles_and_permissions_are_managed_by_command() {
    for db in TestDatabase::each_with(CLIENTS).await {
        let shell = Shell::new(&db.url);
        assert!(shell.run("check", &[], "").2.contains("Their names start with bh_"));
        assert_eq!(shell.run("check", &[], "").2, "");
        for words in [
            "role add Manager --parent Root",
            "role add Rep --parent manager",
            "user add a@example.com --role Rep --password-stdin --attr rep=3",
        ] {
            shell.ok(words, &[]);
        }
        let user = json!({"id": 1, "email": "a@example.com", "role": "Rep", "disabled": false, "invited": false, "second_factor": false, "attributes": {"rep": "3"}});
        assert_eq!(shell.json("user list --format json"), json!([user]));
        assert_eq!(
            shell.ok("role list", &[]),
            "ID  ROLE       USERS  SECOND FACTOR\n1   Root       0      optional\n2     Manager  0      optional\n3       Rep    1      optional\n"
        );

        let explain = "permission explain Rep Site/Data/bills/edit";
        assert_eq!(shell.json(explain), json!({"allowed": true, "role": null, "resource": null}));
        shell.ok("permission set Manager Site/Data/bills deny", &[]);
        assert_eq!(shell.json(explain), json!({"allowed": false, "role": "Manager", "resource": "Site/Data/bills"}));
        shell.ok("permission reset Manager", &[]);
        assert_eq!(shell.json(explain)["allowed"], true);

        for (words, says) in [
            ("user add A@example.com --role Rep", "--password-stdin"),
            ("user add b@example.com --role Rep --password-stdin", "at least 8 characters"),
            ("user role a@example.com Reps", "The nearest is \"Rep\""),
            ("user remove b@example.com", "no user"),
            ("role add rep --parent Root", "already a role"),
            ("role remove Root", "Root may do everything"),
            ("role remove Rep", "1 user"),
            ("permission set Root Site deny", "Root may do everything"),
            ("permission set Rep Site/Data/bill/edit deny", "Did you mean \"Site/Data/bills/edit\"?"),
            ("permission set Rep Site/Data allow --where true", "sits on an entity"),
            ("permission set Rep Site/Data/bills deny --where true", "Only an Allow"),
            ("permission import absent.toml", "cannot be read"),
        ] {
            shell.fails(words, &[], says);
        }
        shell.fails("permission set Rep Site/Data/bills allow --where", &[OWN], "no field \"rep\"");
    }
}

#[tokio::test]
async fn permissions_move_between_databases_as_stable_toml() {
    let (from, to) =
        (TestDatabase::each_with(CLIENTS).await.remove(0), TestDatabase::each_with(CLIENTS).await.pop().unwrap());
    let (source, target) = (Shell::new(&from.url), Shell::new(&to.url));
    source.ok("role add --parent Root", &["Zoë's \"team\""]);
    source.ok("role add Rep --nothing-allowed --parent", &["Zoë's \"team\""]);
    source.ok("permission set Rep Site/Data/clients allow --where", &[OWN]);
    let exported = source.ok("permission export", &[]);
    assert!(
        exported.ends_with(&format!(
            "\"Site\" = \"deny\"\n\"Site/Data/clients\" = {{ effect = \"allow\", where = '{OWN}' }}\n"
        )),
        "{exported}"
    );

    target.ok("role add Rep --parent Root", &[]);
    target.ok("role add --parent Rep", &["Zoë's \"team\""]);
    target.ok("permission set Rep Site/Data/bills allow", &[]);
    let (before, file) = (target.ok("permission export", &[]), target.folder.path().join("p.toml"));
    std::fs::write(&file, format!("{exported}\"Site/Data/gone\" = \"deny\"\n")).unwrap();
    target.fails("permission import p.toml", &[], "p.toml line 14: There is no resource");
    // As PowerShell's `>` saves it.
    std::fs::write(
        &file,
        format!("\u{feff}{}", exported.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    )
    .unwrap();
    assert!(target.ok("permission import p.toml --dry-run", &[]).contains("Rep: inherit Site/Data/bills\n"));
    assert_eq!(target.ok("permission export", &[]), before);
    target.ok("permission import p.toml", &[]);
    assert_eq!(
        (target.ok("permission export", &[]), target.ok("permission import p.toml", &[])),
        (exported, String::new())
    );
}

#[tokio::test]
async fn a_bad_start_is_one_line_and_touches_nothing() {
    let shell = Shell::new("");
    shell.fails("--database sqlite://absent.db serve --listen 127.0.0.1:0", &[], "no SQLite file at \"absent.db\"");
    shell.fails("--database sqlite://absent.db serve --demo --listen 127.0.0.1:0", &[], "cannot go with --database");
    shell.fails("--config absent.toml check", &[], "absent.toml cannot be read");
    shell.fails("serve --listen nowhere", &[], "cannot listen on nowhere");
    assert_eq!(std::fs::read_dir(&shell.folder).unwrap().count(), 0);

    shell.ok("check", &[]);
    let path = shell.folder.path().join("data/bakehouse.db");
    let database = bakehouse_db::Database::create_sqlite(&path, None).await.unwrap();
    database
        .acquire()
        .await
        .unwrap()
        .execute_script("INSERT INTO bh_migrations VALUES ('Bakehouse', '9999_future', '')")
        .await
        .unwrap();
    database.close().await;
    let before = std::fs::read(&path).unwrap();
    shell.fails("user list", &[], "newer version of Bakehouse");
    assert!(std::fs::read(&path).unwrap() == before);
}
