//! The settings of signing in, as the registrar takes them.

use std::num::NonZeroU32;
use std::time::Duration;

use moid_registrar::SessionPolicy;

use super::Settings;

impl Settings {
    pub(crate) fn session_policy(&self) -> SessionPolicy {
        let usual = SessionPolicy::default();
        let seconds = |set: Option<NonZeroU32>, usual| set.map_or(usual, |it| Duration::from_secs(it.get().into()));
        SessionPolicy {
            idle: seconds(self.session_idle, usual.idle),
            longest: seconds(self.session_limit, usual.longest),
            lock: seconds(self.sign_in_lock, usual.lock),
            requires_second_factor: self.require_second_factor,
            takes_tokens: !self.no_token_sign_in,
        }
    }
}
