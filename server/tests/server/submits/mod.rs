//! A form submits what it shows, once.

mod choices;
mod edits;
mod idempotency;
mod once;
mod selection;

const NOTES: &str = "
    CREATE TABLE notes (id SERIAL PRIMARY KEY, title VARCHAR(40) NOT NULL, body TEXT);
    CREATE TABLE remarks (id SERIAL PRIMARY KEY, note_id INT NOT NULL REFERENCES notes, words VARCHAR(40) NOT NULL);";
