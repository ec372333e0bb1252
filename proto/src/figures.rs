//! The figures of a report, which add up.

use std::ops::AddAssign;

use crate::v1::Figures;

impl Figures {
    /// In the order of a report's columns: registrations, services, deliveries, delivered bytes and resolutions.
    pub fn columns(self) -> [u64; 5] {
        [self.registrations, self.services, self.deliveries, self.delivered_bytes, self.resolutions]
    }

    pub fn is_zero(self) -> bool {
        self == Self::default()
    }
}

/// Sizes and other nodes' figures come from outside, so a sum stops at the greatest number.
impl AddAssign for Figures {
    fn add_assign(&mut self, other: Self) {
        self.registrations = self.registrations.saturating_add(other.registrations);
        self.services = self.services.saturating_add(other.services);
        self.deliveries = self.deliveries.saturating_add(other.deliveries);
        self.delivered_bytes = self.delivered_bytes.saturating_add(other.delivered_bytes);
        self.resolutions = self.resolutions.saturating_add(other.resolutions);
    }
}
