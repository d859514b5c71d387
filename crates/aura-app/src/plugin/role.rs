//! Role-based access control (RBAC): a role is a set of permissions. The plugin that is given the
//! roles decides who holds which.

use crate::request::Scope;

/// Something that the holder of a [`Role`] may do. Declare each once, as a constant, so that the
/// compiler finds a mistyped name.
///
/// ```
/// use aura_app::plugin::Permission;
///
/// const READ_REPORTS: Permission = Permission::new("reports:read");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permission(&'static str);

impl Permission {
    /// Names a permission: up to 64 ASCII letters, digits and `:._-/`.
    ///
    /// # Panics
    ///
    /// If the name is invalid. In a constant, that is an error at compile time.
    pub const fn new(name: &'static str) -> Self {
        assert!(is_name(name, b":._-/"), "a permission has 1 to 64 letters, digits or `:._-/`");
        Self(name)
    }

    /// The name.
    pub const fn name(self) -> &'static str {
        self.0
    }

    /// The scope of the same name. An API key or OAuth token needs it in order to use this
    /// permission.
    pub const fn scope(self) -> Scope {
        Scope::new(self.0)
    }
}

/// A named set of permissions, for role-based access control (RBAC).
///
/// ```
/// use aura_app::plugin::{Permission, Role};
///
/// const READ: Permission = Permission::new("posts:read");
/// const PUBLISH: Permission = Permission::new("posts:publish");
/// const READER: Role = Role::new("reader", &[READ]);
/// const EDITOR: Role = Role::new("editor", &[PUBLISH]).includes(&[READER]);
///
/// assert!(EDITOR.allows(READ) && EDITOR.covers(READER) && !READER.allows(PUBLISH));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Role {
    name: &'static str,
    /// `None` means every permission.
    permissions: Option<&'static [Permission]>,
    included: &'static [Role],
}

impl Role {
    /// Names a role, in up to 64 ASCII letters, digits, `_` and `-`, and lists what it allows.
    ///
    /// # Panics
    ///
    /// If the name is invalid. In a constant, that is an error at compile time.
    pub const fn new(name: &'static str, permissions: &'static [Permission]) -> Self {
        Self { permissions: Some(permissions), ..Self::unlimited(name) }
    }

    /// A role that has every permission and includes every role.
    ///
    /// # Panics
    ///
    /// As [`new`](Self::new) does.
    pub const fn unlimited(name: &'static str) -> Self {
        assert!(is_name(name, b"_-"), "a role has 1 to 64 letters, digits, `_` or `-`");
        Self { name, permissions: None, included: &[] }
    }

    /// Makes this role inherit from others: its holders count as holding those roles too.
    pub const fn includes(self, included: &'static [Self]) -> Self {
        Self { included, ..self }
    }

    /// The name.
    pub const fn name(self) -> &'static str {
        self.name
    }

    /// The role's own permissions, without the inherited ones.
    pub fn permissions(self) -> &'static [Permission] {
        self.permissions.unwrap_or_default()
    }

    /// The roles that it includes directly.
    pub const fn included(self) -> &'static [Self] {
        self.included
    }

    /// Whether it is [unlimited](Self::unlimited), or includes such a role.
    pub fn is_unlimited(self) -> bool {
        self.permissions.is_none() || self.included.iter().any(|role| role.is_unlimited())
    }

    /// Whether it has a permission, directly or through an included role.
    pub fn allows(self, permission: Permission) -> bool {
        self.permissions.is_none_or(|own| own.contains(&permission))
            || self.included.iter().any(|role| role.allows(permission))
    }

    /// Whether it is the other role, or includes it at any depth.
    pub fn covers(self, other: Self) -> bool {
        self.permissions.is_none()
            || self.name == other.name
            || self.included.iter().any(|role| role.covers(other))
    }
}

const fn is_name(name: &str, marks: &[u8]) -> bool {
    let mut rest = name.as_bytes();
    while let [byte, later @ ..] = rest {
        if !byte.is_ascii_alphanumeric() && !contains(marks, *byte) {
            return false;
        }
        rest = later;
    }
    !name.is_empty() && name.len() <= 64
}

const fn contains(marks: &[u8], byte: u8) -> bool {
    matches!(marks, [first, rest @ ..] if *first == byte || contains(rest, byte))
}
