// An SMTP server on loopback, for the Rust tests. It prints its port, and then each mail as a line of JSON.
//
// Usage: smtp.js plain|starttls|tls [FOLDER], where the folder has key.pem and certificate.pem.
import { readFileSync } from "node:fs";
import path from "node:path";

import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";

const [mode, folder] = process.argv.slice(2);
const refusal = (responseCode, text) => Object.assign(new Error(text), { responseCode });
const security =
  mode === "plain"
    ? { disabledCommands: ["STARTTLS", "AUTH"] }
    : { secure: mode === "tls", key: readFileSync(path.join(folder, "key.pem")), cert: readFileSync(path.join(folder, "certificate.pem")) };

const server = new SMTPServer({
  ...security,
  disableReverseLookup: true,
  onAuth: ({ username, password }, _, done) => (password === "p@ss/word" ? done(null, { user: username }) : done(refusal(535, "Wrong password"))),
  onRcptTo({ address }, _, done) {
    done({ "gone@example.com": refusal(550, "No such mailbox"), "full@example.com": refusal(452, "Mailbox full") }[address]);
  },
  async onData(stream, { envelope, secure, user }, done) {
    const { subject, text, html, from, to, messageId, attachments, headers } = await simpleParser(stream, { skipHtmlToText: true });
    const files = attachments.map((file) => [file.filename, file.contentType, file.content.toString()]);
    const recipients = envelope.rcptTo.map(({ address }) => address);
    if (recipients.includes("filtered@example.com")) return done(refusal(550, `Spam: ${text.match(/http\S+/)}`));
    console.log(JSON.stringify({ recipients, secure, user, subject, text, html, from: from.value, to: to.value, messageId, files, headers: [...headers.keys()] }));
    done();
  },
});
// A client that does not trust the certificate hangs up.
server.on("error", () => {});
server.listen(0, "127.0.0.1", () => console.log(String(server.server.address().port)));
