//! The figures of a period, from the index, the deliveries in the log and the counts of resolutions. The state is held
//! for a few thousand items at a time. Memory follows the number of arcs and organisations, and not that of deliveries.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashMap;
use moid_ledger::{ArcId, Caller, Deliveries, Ledger, Served, State, Usage};
use moid_proto::v1::{Breakdown, Figures, Report, ReportRow};
use moid_proto::{Class, Day, Moid, OrganisationCode, Period, Refusal};

use super::ranking::Ranking;
use super::{Scope, written};
use crate::disclosure::Discloser;

const AT_ONCE: usize = 4_096;
/// Deliveries name the same products again and again, so this many look-ups are remembered.
const REMEMBERED: usize = 1 << 16;
const TITLE_CHARACTERS: usize = 200;
const NOTHING: Figures = Figures { registrations: 0, services: 0, deliveries: 0, delivered_bytes: 0, resolutions: 0 };

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Product {
    Here(ArcId),
    /// One that has no arc on this node.
    Named(String),
}

/// Figures by `NODE/CODE`, which is empty for the public.
#[derive(Default)]
struct ByOrganisation(HashMap<String, Figures>);

pub(crate) struct Survey<'a> {
    discloser: &'a Discloser,
    ledger: &'a Ledger,
    caller: &'a Caller,
    scope: Scope,
    period: Period,
    months: BTreeMap<u32, Figures>,
    classes: BTreeMap<u32, Figures>,
    owners: ByOrganisation,
    customers: ByOrganisation,
    /// The services and deliveries of each product. `None` stands for no product that the caller may know of.
    served: HashMap<Option<Product>, Figures>,
    /// By the ordinals of arcs.
    resolutions: Vec<u64>,
}

impl<'a> Survey<'a> {
    pub(crate) fn for_caller(discloser: &'a Discloser, caller: &'a Caller, period: Period) -> Result<Self, Refusal> {
        let scope = Scope::of(caller, discloser.ledger.state().node())?;
        Ok(Self { scope, ..Self::of_node(discloser, caller, period) })
    }

    /// The whole node, whoever the caller is.
    pub(crate) fn of_node(discloser: &'a Discloser, caller: &'a Caller, period: Period) -> Self {
        let (months, classes, owners, customers, served, resolutions) = Default::default();
        let (ledger, scope) = (&*discloser.ledger, Scope::Node);
        Self { discloser, ledger, caller, scope, period, months, classes, owners, customers, served, resolutions }
    }

    /// A report that names up to `limit` products, owners and customers. This reads the disk, so it blocks.
    pub(crate) fn report(mut self, usage: &Usage, limit: usize) -> Result<Report, Refusal> {
        let incomplete = usage.visit(self.period, |state, counted| {
            if self.scope.has_record(state, counted.arc) {
                self.add_resolutions(counted.day, counted.arc, counted.organisation, counted.count);
            }
            ControlFlow::Continue(())
        })?;
        self.add_deliveries()?;
        self.add_services_by_product();
        let products = self.add_records(limit).finish(|product| self.name(product))?;

        let (node, mut total) = (self.ledger.state().node().to_owned(), NOTHING);
        self.months.values().for_each(|figures| total += *figures);
        let class = |number| Class::from_number(number).map(|class| class.to_string()).unwrap_or_default();
        Ok(Report {
            from: self.period.first.to_string(),
            until: self.period.last.to_string(),
            organisation: match &self.scope {
                Scope::Node => String::new(),
                Scope::Organisation(own) => OrganisationCode::shorten(own, &node).to_owned(),
            },
            total: Some(total),
            months: Some(in_order(
                self.months.into_iter().map(|(it, sum)| (format!("{:04}-{:02}", it / 100, it % 100), sum)),
            )),
            classes: Some(in_order(self.classes.into_iter().map(|(number, sum)| (class(number), sum)))),
            products: Some(products),
            owners: Some(self.owners.finish(self.discloser, &node, limit)?),
            customers: Some(self.customers.finish(self.discloser, &node, limit)?),
            incomplete_days: written(incomplete),
            node,
            ..Report::default()
        })
    }

    /// Their classes, owners and products follow in [`Self::add_records`], once for each record.
    fn add_resolutions(&mut self, day: Day, arc: ArcId, organisation: &str, resolutions: u64) {
        let (figures, place) = (Figures { resolutions, ..NOTHING }, arc.ordinal() as usize);
        *self.months.entry(day.month()).or_default() += figures;
        self.customers.add(organisation, figures);
        if self.resolutions.len() <= place {
            self.resolutions.resize(place + 1, 0);
        }
        self.resolutions[place] = self.resolutions[place].saturating_add(resolutions);
    }

    fn add_deliveries(&mut self) -> Result<(), Refusal> {
        if matches!(&self.scope, Scope::Organisation(own) if !self.ledger.state().services().has_provided(own)) {
            return Ok(());
        }
        let (ledger, mut products) = (self.ledger, HashMap::<String, Option<Product>>::default());
        Deliveries::of(ledger).between(self.period, |delivery| {
            let state = ledger.state();
            let Some(service) = state.served_by_number(delivery.application) else { return };
            if !self.scope.has(service.provider) {
                return;
            }
            let figures = Figures { deliveries: 1, delivered_bytes: delivery.file.size, ..NOTHING };
            self.add_for_service(&state, &service, Day::at(delivery.time_ms), figures);
            let product = products.get(&delivery.product).cloned().unwrap_or_else(|| {
                if products.len() == REMEMBERED {
                    products.clear();
                }
                products.entry(delivery.product.clone()).or_insert(self.product(&state, &delivery.product)).clone()
            });
            *self.served.entry(product).or_default() += figures;
        })
    }

    /// A service counts once for each product that it names.
    fn add_services_by_product(&mut self) {
        let names: Vec<String> = self.ledger.state().services().products().map(str::to_owned).collect();
        for name in names {
            let (mut figures, mut after) = (NOTHING, Some(0));
            while let Some(start) = after.take() {
                let state = self.ledger.state();
                for (place, service) in state.services_of(&name, start).take(AT_ONCE).enumerate() {
                    figures.services += u64::from(self.day_counted(&state, &service).is_some());
                    after = (place + 1 == AT_ONCE).then_some(service.application);
                }
            }
            if !figures.is_zero() {
                let product = self.product(&self.ledger.state(), &name);
                *self.served.entry(product).or_default() += figures;
            }
        }
    }

    /// Counts registrations and services, and ranks the products, of which all else is known by now.
    fn add_records(&mut self, limit: usize) -> Ranking<Product> {
        let (ledger, mut products) = (self.ledger, Ranking::new(limit));
        let mut arcs = ledger.state().index().arcs().peekable();
        while arcs.peek().is_some() {
            let state = ledger.state();
            for arc in arcs.by_ref().take(AT_ONCE) {
                let mut figures = self.add_record(&state, arc);
                figures += self.served.remove(&Some(Product::Here(arc))).unwrap_or_default();
                match figures {
                    NOTHING => {}
                    _ if state.index().is_service(arc) => products.unattributed += figures,
                    _ => products.offer(Product::Here(arc), figures),
                }
            }
        }
        for (product, figures) in self.served.drain() {
            match product {
                Some(product) => products.offer(product, figures),
                None => products.unattributed += figures,
            }
        }
        products
    }

    /// Gives the record's registration and resolutions.
    fn add_record(&mut self, state: &State, arc: ArcId) -> Figures {
        let index = state.index();
        let Some(record) = index.record(arc).filter(|record| self.scope.has(index.owner(record))) else {
            return NOTHING;
        };
        let mut figures = NOTHING;
        if let Some(service) = state.served(arc) {
            if let Some(day) = self.day_counted(state, &service) {
                self.add_for_service(state, &service, day, Figures { services: 1, ..NOTHING });
            }
        } else if let Some(day) = created(state, arc).filter(|day| self.is_within(*day)) {
            figures.registrations = 1;
            *self.months.entry(day.month()).or_default() += figures;
            self.customers.add("", figures);
        }
        figures.resolutions = self.resolutions.get(arc.ordinal() as usize).copied().unwrap_or_default();
        if !figures.is_zero() {
            *self.classes.entry(class_number(state, arc)).or_default() += figures;
            self.owners.add(index.owner(record), figures);
        }
        figures
    }

    fn add_for_service(&mut self, state: &State, service: &Served<'_>, day: Day, figures: Figures) {
        *self.months.entry(day.month()).or_default() += figures;
        // The class that it serves: D3 for D3-S.
        *self.classes.entry(class_number(state, service.record) % 10).or_default() += figures;
        self.owners.add(service.provider, figures);
        self.customers.add(service.user, figures);
    }

    /// The day of a service's approval, or the first day of one that was moved in, if the service is to be counted.
    fn day_counted(&self, state: &State, service: &Served<'_>) -> Option<Day> {
        let day = if service.is_imported { service.period.first } else { created(state, service.record)? };
        (self.is_within(day) && self.scope.has(service.provider)).then_some(day)
    }

    fn is_within(&self, day: Day) -> bool {
        (self.period.first..=self.period.last).contains(&day)
    }

    /// A provider is told of its service's products as in the service's view: a hidden one is like an absent one.
    fn product(&self, state: &State, name: &str) -> Option<Product> {
        let (moid, sees_all) = (name.parse::<Moid>().ok()?, matches!(self.scope, Scope::Node));
        let arc = if sees_all { state.find(&moid) } else { state.known_product(self.caller, &moid, true) };
        let is_named = sees_all || moid.node() != state.node();
        arc.map(Product::Here).or_else(|| is_named.then(|| Product::Named(name.to_owned())))
    }

    /// A product's MOID, and its title if the caller may see that.
    fn name(&self, product: Product) -> Result<(String, String), Refusal> {
        let arc = match product {
            Product::Here(arc) => arc,
            Product::Named(name) => return Ok((name, String::new())),
        };
        let record = self.discloser.listed_view(self.caller, arc)?.map(|view| view.record()).unwrap_or_default();
        let title = record.title().unwrap_or_default().chars().take(TITLE_CHARACTERS).collect();
        Ok((self.ledger.state().index().name(arc), title))
    }
}

impl ByOrganisation {
    fn add(&mut self, organisation: &str, figures: Figures) {
        match self.0.get_mut(organisation) {
            Some(sum) => *sum += figures,
            None => drop(self.0.insert(organisation.to_owned(), figures)),
        }
    }

    fn finish(mut self, discloser: &Discloser, node: &str, limit: usize) -> Result<Breakdown, Refusal> {
        let mut ranking = Ranking::new(limit);
        ranking.unattributed = self.0.remove("").unwrap_or_default();
        self.0.into_iter().for_each(|(code, figures)| ranking.offer(code, figures));
        ranking.finish(|code| {
            Ok((
                OrganisationCode::shorten(&code, node).to_owned(),
                discloser.organisation_name(&code).unwrap_or_default(),
            ))
        })
    }
}

/// A breakdown with a row for every key.
pub(crate) fn in_order(rows: impl IntoIterator<Item = (String, Figures)>) -> Breakdown {
    let sorted: BTreeMap<String, Figures> = rows.into_iter().collect();
    let row = |(key, figures)| ReportRow { key, name: String::new(), figures: Some(figures) };
    Breakdown { rows: sorted.into_iter().map(row).collect(), others: Some(NOTHING), unattributed: Some(NOTHING) }
}

fn created(state: &State, arc: ArcId) -> Option<Day> {
    Some(state.index().catalogue().row(state.index().record(arc)?.entry())?.created)
}

fn class_number(state: &State, arc: ArcId) -> u32 {
    state.index().ancestry(arc).last().map_or(0, |class| state.index().number(class))
}
