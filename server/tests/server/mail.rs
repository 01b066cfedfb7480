//! Mail, to a real SMTP server.

use bakehouse_app::{Message, Recipient};
use serde_json::json;
use tempfile::TempDir;

use crate::outside::{Running, make_certificates};
use crate::sending::memo;
use crate::support::App;

async fn mailing(url: &str, more: &str) -> App {
    App::with_post(&format!("site = {{ name = 'Corner Books', url = 'https://office.example.com' }}\n[channels.mail]\nurl = '{url}'\nfrom = 'office@example.com'\n{more}")).await
}

async fn send(app: &App, to: Recipient, message: Message) -> Result<(), String> {
    app.actor().await.send_now(memo(&["mail"], message).to(&to)).await.map_err(|error| error.to_string())
}

fn ana() -> Recipient {
    Recipient::on_demand("mail", "ana@example.com")
}

#[tokio::test]
async fn a_mail_has_every_part_and_text_stays_text() {
    let folder = TempDir::new().unwrap();
    let (mut server, port) = Running::smtp("plain", folder.path()).await;
    let app = mailing(&format!("smtp://127.0.0.1:{port}"), &format!("templates = {:?}", folder.path())).await;
    let file = folder.path().join("sums.csv");
    std::fs::write(&file, "a,b\n1,2\n").unwrap();

    let message = Message::new()
        .line("<script>x</script>\n.\nQUIT")
        .action("Pay \"now\"", "/pay?a=1&b=\"2\"")
        .line("Thanks")
        .error();
    send(
        &app,
        ana().name("Ana\r\nBcc: spy@example.com").locale("es"),
        message.attach(&file).attach_bytes(b"%PDF", "año.pdf", None),
    )
    .await
    .unwrap();
    let mail = server.json().await;
    assert_eq!([&mail["recipients"], &mail["subject"]], [&json!(["ana@example.com"]), &json!("Office memo")]);
    assert_eq!(mail["from"], json!([{"address": "office@example.com", "name": "Corner Books"}]));
    let text = "Algo ha fallado.\n\n<script>x</script>\n.\nQUIT\n\nPay \"now\": https://office.example.com/pay?a=1&b=\"2\"\n\nThanks\n\nSaludos,\nCorner Books\n";
    assert_eq!(mail["text"], text);
    let html = mail["html"].as_str().unwrap();
    assert!(
        ["&lt;script&gt;", "background:#bb2222", "b=&quot;2&quot;\"", "name=\"viewport\"", "lang=\"es\""]
            .iter()
            .all(|part| html.contains(part)),
        "{html}"
    );
    assert_eq!(mail["files"], json!([["sums.csv", "text/csv", "a,b\n1,2\n"], ["año.pdf", "application/pdf", "%PDF"]]));

    std::fs::write(
        folder.path().join("default.html"),
        "{% extends 'built-in.html' %}{% block header %}Our logo{% endblock %}",
    )
    .unwrap();
    send(
        &app,
        ana(),
        Message::new().title("¡Hi!\r\nBcc: spy@example.com").greeting("Dear Ana,").from("Bo <bo@example.com>"),
    )
    .await
    .unwrap();
    let mail = server.json().await;
    assert_eq!(
        [&mail["subject"], &mail["from"][0]["name"], &mail["recipients"]],
        [&json!("¡Hi! Bcc: spy@example.com"), &json!("Bo"), &json!(["ana@example.com"])]
    );
    assert!(
        !mail["headers"].to_string().contains("bcc")
            && ["Our logo", "Dear Ana,"].iter().all(|part| mail["html"].as_str().unwrap().contains(part))
    );

    std::fs::write(folder.path().join("receipt.html"), "<p>{{ data.total }}</p>").unwrap();
    send(&app, ana(), Message::new().template("receipt").data("total", "<9")).await.unwrap();
    assert_eq!(server.json().await["html"].as_str().unwrap().trim(), "<p>&lt;9</p>");
    for (to, message, says) in [
        ("ana@example.com, spy@example.com", Message::new(), "not one mail address"),
        ("ana@example.com", Message::new().template("../secret"), "template failed"),
        ("ana@example.com", Message::new().attach(folder.path().join("lost.txt")), "\"lost.txt\" cannot be read"),
    ] {
        assert!(send(&app, Recipient::on_demand("mail", to), message).await.unwrap_err().contains(says), "{says}");
    }

    let refused = ["gone@example.com", "full@example.com"].map(|address| Recipient::on_demand("mail", address));
    app.actor().await.send(memo(&["mail"], Message::new()).to_each(&refused)).await.unwrap();
    app.drain().await;
    app.get("/admin/jobs").await.is(200, "No such mailbox").is(200, "Failed (1)");
    app.get("/admin/jobs?show=waiting").await.is(200, "Mailbox full");
}

#[tokio::test]
async fn tls_and_starttls_check_the_certificate_and_sign_in() {
    let folder = TempDir::new().unwrap();
    make_certificates(folder.path());
    let trusted = format!("ca = {:?}", folder.path().join("authority.pem"));
    for (mode, scheme, query) in [("tls", "smtps", ""), ("starttls", "smtp", "?tls=required")] {
        let (mut server, port) = Running::smtp(mode, folder.path()).await;
        let attempt = async |password: &str, more: &str| {
            send(
                &mailing(&format!("{scheme}://bo:{password}@127.0.0.1:{port}{query}"), more).await,
                ana(),
                Message::new(),
            )
            .await
        };
        assert!(attempt("p%40ss%2Fword", "").await.unwrap_err().contains("certificate"));
        let refusal = attempt("hunter2", &trusted).await.unwrap_err();
        assert!(refusal.contains("535") && !refusal.contains("hunter2"), "{refusal}");
        attempt("p%40ss%2Fword", &trusted).await.unwrap();
        let mail = server.json().await;
        assert_eq!([&mail["secure"], &mail["user"]], [&json!(true), &json!("bo")]);
    }
    let (_server, port) = Running::smtp("plain", folder.path()).await;
    let refusal = send(&mailing(&format!("smtp://127.0.0.1:{port}?tls=required"), "").await, ana(), Message::new())
        .await
        .unwrap_err();
    assert!(refusal.contains("STARTTLS"), "{refusal}");
}
