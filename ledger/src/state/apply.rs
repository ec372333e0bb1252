//! What each kind of entry does to the state. Deciding may fail; applying an entry may not, and it never reads the
//! clock.

use moid_proto::ROOT;
use moid_proto::log::{ClosedRecord, OpenRecord, Token, closed_part, open_part};
use moid_proto::signing::PublicKey;

use super::index::{ArcId, CurrentUrls};
use super::{Action, Key, State, Subject, subject_of};
use crate::log::{Entry, Hashed, Head};
use crate::store::StoreError;

/// Every so many versions of a record, one is a milestone.
const MILESTONE: u32 = 64;

impl State {
    /// Applies entries that have been checked. `head` is the chain's end after them.
    pub(crate) fn apply_commit(&mut self, entries: &[Entry], head: &Head) {
        entries.iter().for_each(|entry| self.apply(entry));
        self.head.clone_from(head);
    }

    /// Applies a stored entry, if it is the next in the chain. Unless the log is `whole`, the entry may lack parts.
    pub(crate) fn follow(&mut self, hashed: &Hashed, whole: bool) -> Result<(), StoreError> {
        self.head.follow(hashed, &mut self.erasures.awaited)?;
        if whole {
            hashed.entry().check_whole()?;
        }
        self.apply(hashed.entry());
        Ok(())
    }

    /// Drops the URLs that records no longer have; see [`super::index::Index::current_urls`].
    pub(crate) fn keep_urls(&mut self, urls: CurrentUrls) {
        self.index.keep_urls(urls);
    }

    /// The one change that comes from no entry; see [`super::hold`].
    pub(crate) fn hold_by(&mut self, token: &Token) {
        if let Some(earlier) = self.hold.replace(token.clone()).filter(|earlier| earlier.id != token.id) {
            self.directory.revoke_token(&earlier.id);
        }
        self.directory.add_token(token, self.head.time_ms);
        self.nodes.changes += 1;
    }

    fn end_hold_by(&mut self, logged: &Token) {
        if self.hold.take_if(|held| held.id == logged.id).is_some() {
            self.nodes.changes += 1;
        }
    }

    fn apply(&mut self, entry: &Entry) {
        self.tree.push(&entry.stored.header);
        let action = Action::of(entry, self);
        self.apply_facts(entry);
        self.erasures.apply(entry);
        let subject = match self.index.catalogue().row(entry.header.number) {
            Some(row) => Subject::arc(row.arc),
            None => self.subject(&subject_of(entry)),
        };
        self.acts.add(entry, action, subject);
    }

    /// How the index of the audit trail holds what an entry was done to.
    fn subject(&self, text: &str) -> Subject {
        let arc = text.strip_prefix(ROOT).and_then(|_| self.find(&text.parse().ok()?));
        arc.map_or_else(|| Subject::text(text), Subject::arc)
    }

    fn apply_facts(&mut self, entry: &Entry) {
        let number = entry.header.number;
        let mut open_record = None;
        let open_is_other = match entry.open_fact() {
            Some(open_part::Fact::Record(record)) => {
                open_record = Some(record);
                false
            }
            Some(open_part::Fact::Hides(listed_since)) => {
                self.forget(*listed_since, number);
                false
            }
            None => {
                self.forget(entry.stored.supersedes, number);
                false
            }
            Some(_) => true,
        };
        match entry.closed_fact() {
            Some(closed_part::Fact::Record(record)) => drop(self.apply_record(entry, open_record, record)),
            Some(closed_part::Fact::ServiceApplication(application)) => {
                self.request_keys.extend(Key::try_from(&application.request_key[..]).ok().map(|key| (key, number)));
                if let Some(terms) = &application.terms {
                    self.services.add_application(number, terms);
                }
            }
            Some(closed_part::Fact::ServiceRejection(rejection)) => {
                self.services.add_rejection(&self.index, entry, rejection)
            }
            Some(closed_part::Fact::Deliveries(deliveries)) => self.deliveries.add(number, &deliveries.applications),
            Some(closed_part::Fact::StatusChange(application)) => self.services.put_status_change(*application, entry),
            Some(closed_part::Fact::Batch(start)) => self.batches.start(entry, start),
            Some(closed_part::Fact::ImportMatch(found)) => {
                if let Some(arc) = found.moid.parse().ok().and_then(|moid| self.find(&moid)) {
                    self.import_keys.extend(Key::try_from(&found.import_key[..]).ok().map(|key| (key, arc)));
                    self.batches.put_match(arc, number);
                }
            }
            Some(closed_part::Fact::Erasure(_)) => {}
            Some(_) => self.apply_other(entry),
            None if open_is_other => self.apply_other(entry),
            None => {
                if let Some(open) = open_record
                    && let Some(arc) = self.apply_record(entry, open_record, &ClosedRecord::default())
                {
                    self.listings.insert(open.listed_since, arc);
                }
            }
        }
        if !entry.stored.checkpoint.is_empty() && self.signer.as_ref() != self.keys.last() {
            self.signer = self.keys.last().cloned();
        }
    }

    /// Applies one of [`State::reapplied`] from a snapshot, which is taken between two commits.
    pub(crate) fn reapply(&mut self, entry: &Entry) {
        self.apply_other(entry);
        self.signer = self.keys.last().cloned();
    }

    /// An entry that is about no record and no service.
    fn apply_other(&mut self, entry: &Entry) {
        self.reapplied.push(entry.header.number);
        match entry.open_fact() {
            Some(open_part::Fact::Node(node)) => {
                self.node_number = node.number;
                self.generation += 1;
                let key = PublicKey(node.public_key.to_vec());
                self.signer.get_or_insert_with(|| key.clone());
                self.keys.push(key);
                self.keys.dedup();
            }
            Some(open_part::Fact::Profile(rule)) => {
                self.directory.add_profile(rule);
                self.shelves.add_profile(rule);
                self.generation += 1;
            }
            Some(open_part::Fact::NamingRule(rule)) => self.directory.add_naming_rule(rule),
            Some(
                open_part::Fact::Record(_)
                | open_part::Fact::Hides(_)
                | open_part::Fact::Delegation(_)
                | open_part::Fact::Epoch(_),
            )
            | None => {}
        }
        match entry.closed_fact() {
            Some(closed_part::Fact::Organisation(organisation)) => {
                self.directory.put_organisation(organisation, entry.header.time_ms)
            }
            Some(closed_part::Fact::OrganisationEnd(end)) => self.end_organisation(end, entry),
            Some(closed_part::Fact::Token(token)) => {
                self.directory.add_token(token, entry.header.time_ms);
                self.end_hold_by(token);
            }
            Some(closed_part::Fact::Retirement(it)) => {
                self.retired.extend(it.moids.iter().filter_map(|it| it.parse().ok()))
            }
            Some(closed_part::Fact::Account(account)) => self.accounts.put(account, entry.header.time_ms),
            Some(closed_part::Fact::TokenRevoked(id)) => self.directory.revoke_token(id),
            Some(closed_part::Fact::Grant(grant)) => self.directory.set_grant(grant, Some(entry.header.time_ms)),
            Some(closed_part::Fact::GrantRevoked(grant)) => self.directory.set_grant(grant, None),
            Some(closed_part::Fact::ReviewRule(rule)) => self.reviews.put_rule(rule),
            Some(closed_part::Fact::Gateway(gateway)) => self.gateways.put(gateway),
            Some(closed_part::Fact::Loan(loan)) => {
                if let Some(arc) = loan.moid.parse().ok().and_then(|moid| self.find(&moid)) {
                    self.loans.put(arc, loan);
                }
            }
            Some(
                closed_part::Fact::Record(_)
                | closed_part::Fact::ServiceApplication(_)
                | closed_part::Fact::ServiceRejection(_)
                | closed_part::Fact::Deliveries(_)
                | closed_part::Fact::StatusChange(_)
                | closed_part::Fact::Batch(_)
                | closed_part::Fact::Erasure(_)
                | closed_part::Fact::ImportMatch(_)
                | closed_part::Fact::Application(_)
                | closed_part::Fact::Joining(_)
                | closed_part::Fact::NameService(_)
                | closed_part::Fact::Custody(_)
                | closed_part::Fact::Trust(_)
                | closed_part::Fact::Follow(_),
            )
            | None => {}
        }
        self.nodes.apply(entry);
    }

    /// In a mirror of open parts: drops a record that it may no longer show.
    fn forget(&mut self, listed_since: u64, number: u64) {
        if let Some(arc) = self.listings.remove(&listed_since) {
            self.index.replace(arc, number, None);
        }
    }

    fn apply_record(&mut self, entry: &Entry, open: Option<&OpenRecord>, closed: &ClosedRecord) -> Option<ArcId> {
        let number = entry.header.number;
        let identity = closed.identity.as_ref().or(open.and_then(|open| open.identity.as_ref()))?;
        let particulars = closed.particulars.as_ref().or(open.and_then(|open| open.particulars.as_ref()));
        let url = particulars.and_then(|particulars| particulars.urls.first()).map_or("", String::as_str);
        let arc = self.index.put(identity, url, closed.draft, number);
        self.note_moving(arc, identity, closed.service.as_deref());
        self.batches.put_version(arc, closed, number);
        self.index.add_row(arc, particulars, entry);
        self.shelves.put(arc, particulars.map_or("", |particulars| &particulars.profile), entry);
        let relations = || open.iter().flat_map(|open| &open.relations).chain(&closed.relations);
        self.referrers.add(arc, relations());
        self.reviews.put(arc, closed.review.as_deref(), number);
        self.services.put_relations(arc, relations());
        if let Some(service) = &closed.service {
            self.services.put(&self.index, arc, service, entry);
            self.deliveries.add_files_of_record(number, service);
        } else if closed.previous != 0 {
            self.services.forget(arc);
        }
        if let Ok(key) = Key::try_from(&closed.request_key[..]) {
            self.request_keys.insert(key, number);
        }
        if let Ok(key) = Key::try_from(&closed.import_key[..]) {
            self.import_keys.insert(key, arc);
        }
        if let Some(version) = particulars.map(|it| it.version).filter(|it| it % MILESTONE == 0 && closed.previous != 0)
        {
            self.milestones.insert((arc, version), number);
        }
        let parent = Some(&closed.parent).filter(|parent| !parent.is_empty());
        let parent = parent.and_then(|parent| self.find(&parent.parse().ok()?));
        self.inheritance.put(&mut self.index, arc, parent, number);
        Some(arc)
    }
}
