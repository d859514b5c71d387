//! Which language pages and mails are in, and that no sentence is left out of one.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;
use std::path::Path;

use aura_axum::{AuraAuth, Config, Field, Languages, MailKind, NewUser, User, UserChanges};
use aura_tests::{App, Env, PASSWORD, Request};
use serde_json::json;

use super::pages;
use crate::docs::{files, root};
use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::on_both_adapters![
    a_page_follows_accept_language_and_json_stays_english,
    the_app_adds_a_language_changes_a_sentence_and_chooses,
    an_intruder_who_moves_the_account_does_not_choose_the_owners_language,
    a_mail_has_the_apps_looks_and_its_link_twice,
];
aura_tests::on_each_database![a_mail_is_in_its_readers_language_whoever_causes_it];

const TAGS: [&str; 8] = ["en", "ar", "de", "es", "fr", "ja", "pt", "zh"];
const LOCALE: Field<User, Option<String>> = Field::new("locale", || None);

fn speaking(request: Request, language: &str) -> Request {
    request.header("accept-language", language)
}

fn language_of(html: &str) -> &str {
    html.split_once(r#"<html lang=""#).unwrap().1.split('"').next().unwrap()
}

async fn last_mails_language(app: &App) -> String {
    language_of(&app.mails().await.pop().unwrap().content.html).to_owned()
}

async fn a_page_follows_accept_language_and_json_stays_english(env: Env) {
    let app = env.with(pages).await;
    let asked =
        [("de-CH,en;q=0.5", "de"), ("nl,fr;q=0.1,ja;q=0.2", "ja"), ("nl", "en"), ("\u{e9};", "en")];
    for (header, expected) in asked.into_iter().chain(TAGS.map(|tag| (tag, tag))) {
        let form = app.request("POST", "ui/sign-up").body(format!("email={ADA}&new_password=a"));
        let page = speaking(form, header).await.expect(400).text;
        assert_eq!(
            (language_of(&page), page.contains(r#"dir="rtl""#)),
            (expected, expected == "ar")
        );
        assert_eq!(page.contains("Password must be at least 8"), expected == "en");
        assert!(page.split_once("note bad").unwrap().1.split('<').next().unwrap().contains('8'));
    }
    assert_eq!(
        speaking(app.login(ADA, "a"), "de").await.json["detail"],
        "Invalid email or password"
    );

    let app = env.with(|config| pages(config).languages(["de", "en-GB"])).await;
    for (header, expected) in [("fr", "de"), ("fr,en-US;q=0.1", "en-GB")] {
        assert_eq!(language_of(&speaking(app.get("ui/sign-in"), header).await.text), expected);
    }
}

async fn the_app_adds_a_language_changes_a_sentence_and_chooses(env: Env) {
    let languages = Languages::default()
        .messages("en", "sign-up-title = Join us\nread-notes = Read your notes")
        .messages("de-CH", "sign-in = Grüezi <3")
        .messages("de", "read-notes = Notizen lesen")
        .messages("nl", "sign-in = Inloggen\nmail-hello = Hoi van { $app },")
        .of_request(|headers| String::from_utf8(headers.all("x-locale").first()?.to_vec()).ok())
        .of_user(|user| user.get(LOCALE).ok()?);
    let app = env
        .build(pages, |parts| crate::plugins::all(parts).field(LOCALE).languages(languages))
        .await;
    for (language, texts) in
        [("de-CH", ["Grüezi &lt;3", "Passwort"]), ("nl", ["Inloggen", "Join us"])]
    {
        let page = speaking(app.get("ui/sign-in"), "ja").header("x-locale", language).await.text;
        assert!(texts.iter().all(|text| page.contains(text)), "{page}");
    }
    let session = speaking(app.register(ADA), "nl").await.token();
    assert!(app.mail().await.content.text.starts_with("Hoi van Aura,"));

    let changes = UserChanges::default().with(LOCALE, Some("de_DE".to_owned()));
    app.auth.manager().update_user(app.user(ADA).await.id, changes).await.unwrap();
    assert!(
        speaking(app.get("ui/api-keys/new"), "fr")
            .cookie(&session)
            .await
            .text
            .contains("Notizen lesen")
    );
    app.post("password/forgot", json!({"email": ADA})).await;
    assert_eq!(last_mails_language(&app).await, "de");
}

async fn a_mail_is_in_its_readers_language_whoever_causes_it(env: Env) {
    let settings = |config: Config| pages(config).magic_link(true).passwordless_sign_up(true);
    let app = env.build(settings, crate::plugins::all).await;
    let ask = async |route, email, language| {
        speaking(app.post(route, json!({"email": email})), language).await.expect(202);
        app.mails().await.pop().unwrap()
    };
    speaking(app.register(ADA), "de-DE,de;q=0.9").await.expect(201);
    assert_eq!(last_mails_language(&app).await, "de");
    assert_eq!(language_of(&ask("password/forgot", ADA, "ar").await.content.html), "de");

    // Someone with the password cannot have the warnings written in a language that the owner lacks.
    let session = speaking(app.login(ADA, PASSWORD), "ja").await.token();
    speaking(app.change_password(PASSWORD, NEW_PASSWORD), "ja").cookie(&session).await.expect(200);
    assert_eq!(last_mails_language(&app).await, "de");
    speaking(crate::plugins::ask_for_key(&app, ""), "ja").cookie(&session).await.expect(201);
    assert!(app.mail().await.content.subject.contains("API-Schlüssel"));

    let link = ask("password/forgot", ADA, "ja").await;
    speaking(app.reset(link.token().unwrap(), PASSWORD), "fr").await.expect(200);
    assert_eq!(last_mails_language(&app).await, "fr");
    assert_eq!(language_of(&ask("magic-link", "new@example.com", "es").await.content.html), "es");

    let admin =
        app.auth.manager().for_client(aura_axum::Client::default().with_languages(Some("zh")));
    let bob = NewUser::new(Default::default(), BOB.parse().unwrap());
    admin.create_user(bob, Some(&aura_axum::Password::new(PASSWORD))).await.unwrap();
    assert_eq!(language_of(&ask("password/forgot", BOB, "ar").await.content.html), "en");
    speaking(app.login(BOB, PASSWORD), "pt-BR").await.expect(200);
    for expected in ["en", "pt"] {
        assert_eq!(language_of(&ask("password/forgot", BOB, "ar").await.content.html), expected);
        app.wait(7 * crate::DAY);
    }

    app.delete("me").cookie(&app.sign_in(ADA).await).await.expect(204);
    let last = app.mail().await;
    assert_eq!((last.kind, language_of(&last.content.html)), (MailKind::UserDeleted, "fr"));
    assert_eq!(app.db.count("verifications WHERE purpose = 'preferences'").await, 1);
}

async fn an_intruder_who_moves_the_account_does_not_choose_the_owners_language(env: Env) {
    let app = env.with(|config| config.magic_link(true).languages(["de", "ja", "fr"])).await;
    for undone in [false, true] {
        let session = app.sign_up_verified(ADA).await;
        app.post("email/change", json!({"new_email": BOB})).bearer(&session).await.expect(202);
        let mails = app.mails().await;
        app.spend("email/verify", mails.iter().find_map(|it| it.token()).unwrap())
            .await
            .expect(200);
        let undo = app.mail().await;
        let link = app.mailed_token("magic-link", BOB).await;
        let session = speaking(app.spend("magic-link/verify", &link), "ja").await.token();
        match undone {
            true => {
                speaking(app.spend("email/verify", undo.token().unwrap()), "fr").await.expect(200)
            }
            false => app.delete("me").bearer(&session).await.expect(204),
        };
        let owners = app.mails().await.into_iter().find(|it| it.to.as_str() == ADA).unwrap();
        assert_eq!(language_of(&owners.content.html), if undone { "fr" } else { "de" });
    }
}

async fn a_mail_has_the_apps_looks_and_its_link_twice(env: Env) {
    let app = env
        .with(|config| config.app_name("A & B").logo_url("/logo.png").accent_color("#ffe000"))
        .await;
    app.sign_up(ADA).await;
    let mail = app.request_mail("password/forgot", ADA).await;
    let html = &mail.content.html;
    for part in
        ["A &amp; B<", r#"src="https://app.test/logo.png""#, "background:#ffe000", "color:#000"]
    {
        assert!(html.contains(part), "{part}");
    }
    assert_eq!((html.matches("<a ").count(), html.matches(mail.link().unwrap()).count()), (1, 2));
    for sentence in ["It works once, within 1 hour.", "If you did not ask for this"] {
        assert!(html.contains(sentence) && mail.content.text.contains(sentence));
    }

    // With no pages these two settings were never checked, so bad ones are passed over.
    let app =
        env.with(|config| config.logo_url("https://cdn.test/a.png").accent_color("\"><b>")).await;
    app.sign_up(ADA).await;
    let html = app.mail().await.content.html.clone();
    assert!(!html.contains("cdn.test") && html.contains("background:#1d4ed8"));
}

#[tokio::test]
async fn a_mistake_in_a_language_stops_the_start() {
    for (offered, tag, fluent, named) in [
        ("nl", "de", "", "AURA_LANGUAGES"),
        ("en", "Deutsch!", "", "is not a language tag"),
        ("en", "de", "sign-in = Ja\nsign-out = { ", "in line 2"),
        ("en", "de", "sing-in = Einloggen", "`sing-in`"),
        ("en", "de", "mail-hello-name = Hallo { $nmae }", "`nmae`"),
    ] {
        let builder = AuraAuth::builder(aura_testkit::config().languages([offered]));
        let error = builder
            .languages(Languages::default().messages(tag, fluent))
            .build()
            .await
            .unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
    }
}

/// Each message of a language in all crates: its id, and the text of its default form.
fn messages(tag: &str) -> BTreeMap<String, String> {
    let is_of = |path: &Path| path.with_extension("").iter().rev().take(2).any(|part| part == tag);
    let paths = files(&root().join("crates"), "ftl").into_iter().filter(|path| is_of(path));
    let fluent = String::from_iter(paths.map(|path| read_to_string(path).unwrap()));
    let (mut messages, mut id) = (BTreeMap::new(), "");
    for line in fluent.lines().filter(|line| !line.starts_with('#')) {
        let text = match (line.split_once(" ="), line.split_once("*[other]")) {
            (Some((name, text)), None) if !line.starts_with(' ') => {
                id = name;
                text
            }
            (_, Some((_, text))) => text,
            _ => continue,
        };
        messages.insert(id.to_owned(), text.trim().replace("{ $", "{").replace(" }", "}"));
    }
    messages
}

#[test]
fn every_language_has_every_message_with_its_variables() {
    let shape = |tag| {
        let variables = |text: &str| {
            BTreeSet::from_iter(text.split(['{', '}']).skip(1).step_by(2).map(String::from))
        };
        Vec::from_iter(messages(tag).into_iter().map(|(id, text)| (id, variables(&text))))
    };
    assert!(shape("en").len() > 300);
    for tag in TAGS {
        shape("en")
            .into_iter()
            .zip(shape(tag))
            .for_each(|(english, own)| assert_eq!(english, own, "{tag}"));
        assert_eq!(shape(tag).len(), shape("en").len());
    }
}

/// A sentence is found by its English, so one that is reworded in the code alone would silently lose
/// its translations.
#[test]
fn the_code_and_the_english_messages_have_the_same_sentences() {
    let read = |kind| {
        files(&root().join("crates"), kind).into_iter().map(|path| read_to_string(path).unwrap())
    };
    let code = String::from_iter(read("rs").chain(read("html")));
    let code = String::from_iter(code.split("\\\n").map(str::trim_start)).replace("\\\"", "\"");
    let english = BTreeSet::from_iter(messages("en").into_values());
    let reason = |text: &'_ str| text.trim_start_matches("Not a valid email address: ").to_owned();
    let is_in_code =
        |text: &str| reason(text).split(['{', '}']).step_by(2).all(|part| code.contains(part));
    // These stand in for `FieldTaken` with a field's name.
    let unused =
        english.iter().filter(|text| !is_in_code(text) && !text.ends_with(" is already taken"));
    assert_eq!(Vec::from_iter(unused), [""; 0]);

    let templates = String::from_iter(read("html"));
    let asked = templates.split("_(\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    assert_eq!(Vec::from_iter(asked.filter(|text| !english.contains(*text))), [""; 0]);
}
