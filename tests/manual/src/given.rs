//! The `<!-- given: … -->` comments, which do what a reader would do outside HTTP.

use std::time::Duration;

use aura_axum::admin::AdminManager;
use aura_axum::{Clock, Email, Name, NewUser, Password, SignInOptions};
use aura_tests::PASSWORD;

use crate::app::App;
use crate::pattern::Values;

pub(crate) async fn apply(app: &App, values: &mut Values, line: &str) {
    let manager = app.auth.manager();
    match Vec::from_iter(line.split_whitespace())[..] {
        ["user", email, token, ref id @ ..] => {
            let email = Email::parse(email).unwrap();
            let (initial, rest) = email.local_part().split_at(1);
            let name = Name::parse(&(initial.to_uppercase() + rest)).unwrap();
            let (new, password) = (NewUser::new(name, email).verified(), Password::new(PASSWORD));
            let user = manager.create_user(new, Some(&password)).await.unwrap();
            id.iter().for_each(|id| values.set(id, &user.id.to_string()));
            let signed_in = manager.login(&user.email, &password, SignInOptions::default()).await;
            values.set(token, signed_in.unwrap().token.expose());
        }
        ["role", email, role] => {
            let user = manager.find_user(&email.parse().unwrap()).await.unwrap().unwrap();
            AdminManager::of(manager).unwrap().grant(user.id, role).await.unwrap();
        }
        ["mailed", kind @ ("token" | "code"), name] => {
            let mails = app.mailer.take(&app.auth).await;
            let mut found = mails
                .iter()
                .filter_map(|mail| if kind == "code" { mail.code() } else { mail.token() });
            values.set(name, found.next_back().expect("a mail has one"));
        }
        ["totp", secret, name] => {
            // Each time step's code works once.
            app.clock.advance(Duration::from_secs(30));
            let secret = totp_rs::Secret::try_from_base32(values.fill(secret)).unwrap();
            let phone = totp_rs::Builder::new().with_secret(secret).build_noncompliant();
            values.set(name, &phone.generate(app.clock.now().timestamp() as u64).to_string());
        }
        ["wait", seconds] => app.clock.advance(Duration::from_secs(seconds.parse().unwrap())),
        _ => panic!("`given: {line}` means nothing"),
    }
}
