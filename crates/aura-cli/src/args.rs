//! The command line. The comments here are the help text.

use std::path::PathBuf;

use aura_core::{Email, SessionId, UserId};
use clap::{ArgGroup, Parser, Subcommand, ValueEnum};
use encoding_rs::Encoding;

use crate::import::{MapArgument, ScryptCost};

const AFTER_HELP: &str = "\
Settings come from the app's own AURA_* variables; AURA_DATABASE_URL names the database.

Exit codes: 0 done; 1 failed; 2 wrong usage; 3 done, but rows were left out, a migration is \
pending, or the doctor has warnings.";

/// Migrates and checks Aura Auth's database, manages users and sessions, and imports and exports
/// users
#[derive(Parser)]
#[command(name = "aura", version, after_help = AFTER_HELP)]
pub(crate) struct Args {
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    pub(crate) json: bool,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Create the tables, or bring them up to date
    Migrate {
        /// Only say whether anything is pending
        #[arg(long, conflicts_with = "sql")]
        status: bool,
        /// Only print the pending SQL
        #[arg(long)]
        sql: bool,
    },
    /// Print a new value for AURA_SECRET
    Secret,
    /// Delete expired sessions, links and rate-limit counters
    Prune,
    /// Check the database, the schema, what is stored, and the settings
    Doctor,
    /// Create, find and change users
    #[command(subcommand)]
    User(UserCommand),
    /// List and revoke sessions
    #[command(subcommand)]
    Session(SessionCommand),
    /// Import users from another system, with their password hashes
    Import(Import),
    /// Write every user as JSON Lines, for `import --from aura`
    Export {
        /// A new file to write [default: standard output]
        file: Option<PathBuf>,
    },
    /// Print a shell completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub(crate) enum UserCommand {
    /// Create a user; the password comes from a prompt or standard input
    Create {
        /// The user's email address
        email: String,
        /// The user's display name
        #[arg(long, default_value = "")]
        name: String,
        /// Mark the email address as verified
        #[arg(long)]
        verified: bool,
        /// Create the user without a password; they can set one through a password reset
        #[arg(long)]
        no_password: bool,
    },
    /// Show a user, their sign-in methods, and their extra fields
    Show(Who),
    /// List users, a page at a time
    List(Paging<UserId>),
    /// Block a user from signing in, and revoke their sessions
    Disable(Who),
    /// Let a disabled user sign in again
    Enable(Who),
    /// Mark a user's email address as verified
    Verify(Who),
    /// Give a user a role, such as `admin`
    Grant(Holding),
    /// Remove a role from a user
    Revoke(Holding),
    /// Set a password from a prompt or standard input, and revoke the user's sessions
    SetPassword(Who),
    /// Turn a user's TOTP off, with its recovery codes, and revoke their sessions
    ResetTwoFactor(Who),
    /// Recover from an account takeover: remove every sign-in method, and send a password reset
    /// link
    Recover {
        #[command(flatten)]
        who: Who,
        /// Make this the user's verified email address first
        #[arg(long)]
        email: Option<String>,
        /// Do not ask for confirmation
        #[arg(long, short)]
        yes: bool,
    },
    /// Delete a user, with their accounts and sessions
    Delete {
        #[command(flatten)]
        who: Who,
        /// Do not ask for confirmation
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Holding {
    #[command(flatten)]
    pub(crate) who: Who,
    /// A role that the app declares
    pub(crate) role: String,
}

#[derive(Subcommand)]
pub(crate) enum SessionCommand {
    /// List active sessions: one user's, or everyone's a page at a time
    List {
        /// Only this user's sessions, by email address or id
        #[arg(long, conflicts_with_all = ["search", "after", "limit"])]
        user: Option<String>,
        #[command(flatten)]
        paging: Paging<SessionId>,
    },
    /// Revoke one session, all of a user's, or everyone's
    #[command(group = ArgGroup::new("which").required(true))]
    Revoke {
        /// The session's id
        #[arg(group = "which")]
        id: Option<SessionId>,
        /// Every session of this user, by email address or id
        #[arg(long, group = "which")]
        user: Option<String>,
        /// Every session of every user
        #[arg(long, group = "which")]
        all: bool,
        /// Do not ask for confirmation of --all
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Who {
    /// The user's email address or id
    pub(crate) user: String,
}

#[derive(clap::Args)]
pub(crate) struct Paging<Id>
where
    Id: std::str::FromStr<Err = aura_core::InvalidValue> + Clone + Send + Sync + 'static,
{
    /// Text that the user's email address or name contains
    #[arg(long, value_name = "TEXT")]
    pub(crate) search: Option<String>,
    /// Continue after this id, as printed by the previous page
    #[arg(long, value_name = "ID")]
    pub(crate) after: Option<Id>,
    /// The maximum number of rows on the page
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub(crate) limit: u32,
}

#[derive(clap::Args)]
pub(crate) struct Import {
    /// The kind of source
    #[arg(long = "from", value_name = "KIND")]
    pub(crate) kind: Kind,
    /// A file or a database URL; with `-`, either is read from standard input
    pub(crate) source: String,
    /// Report what would happen, and write nothing
    #[arg(long)]
    pub(crate) dry_run: bool,
    /// Treat an email address as verified if the source does not say whether it is
    #[arg(long)]
    pub(crate) verified: bool,
    /// Keep each user's old id in this text column, which is added if it is missing
    #[arg(long, value_name = "NAME")]
    pub(crate) old_id_column: Option<String>,
    /// If a user's second factor cannot be imported, import the user without it instead of skipping
    /// them
    #[arg(long)]
    pub(crate) drop_two_factor: bool,
    /// Say what a column means (`login=email`, `tier=ignore`), or one of its values
    /// (`status:3=disabled`); it can be repeated
    #[arg(long, value_name = "COLUMN[:VALUE]=MEANING")]
    pub(crate) map: Vec<MapArgument>,
    /// Auth0's export of users, to join to its file of hashes
    #[arg(long, value_name = "FILE")]
    pub(crate) profiles: Option<String>,
    /// Firebase's password hash parameters, as its console shows them
    #[arg(long, value_name = "FILE")]
    pub(crate) hash_config: Option<PathBuf>,
    /// The scrypt parameters of hashes of the form `salt:key`; add `,bytes` if the salt was decoded
    /// from hex first
    #[arg(long, value_name = "N,r,p")]
    pub(crate) scrypt: Option<ScryptCost>,
    /// Ask for this user's password and check it against their hash in the source; as in a dry run,
    /// nothing is written
    #[arg(long, value_name = "EMAIL")]
    pub(crate) check: Option<Email>,
    /// Import even though the source has no column of password hashes
    #[arg(long)]
    pub(crate) no_passwords: bool,
    /// The file's encoding, such as windows-1252, unless it is UTF-8 or UTF-16
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub(crate) encoding: Option<&'static Encoding>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    pub(crate) dates: Option<DateOrder>,
    /// The source database's table of users, if it has an unusual name
    #[arg(long, value_name = "NAME")]
    pub(crate) user_table: Option<String>,
    /// The source database's table of accounts, if it has an unusual name
    #[arg(long, value_name = "NAME")]
    pub(crate) account_table: Option<String>,
    /// The source database's table of sessions, if it has an unusual name
    #[arg(long, value_name = "NAME")]
    pub(crate) session_table: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Kind {
    /// A file from `aura export`
    Aura,
    /// The database of the Python package
    AuraPython,
    /// A Better Auth database
    BetterAuth,
    /// A file from Django's `dumpdata`
    Django,
    /// Auth0's export of password hashes, or its bulk-import format
    Auth0,
    /// A CSV file with a header row, from any system
    Csv,
    /// A JSON file from any system: an array of users, or one user on each line
    Json,
    /// A table in a SQLite, PostgreSQL or MySQL database, which is only read
    Table,
    /// A file from `firebase auth:export`, JSON or CSV
    Firebase,
    /// A file or a folder from Keycloak's `kc.sh export`
    Keycloak,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum DateOrder {
    /// 01/02/2024 is 1 February
    DayFirst,
    /// 01/02/2024 is 2 January
    MonthFirst,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("no encoding has this name")
}
