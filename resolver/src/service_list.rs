//! The applications and services that concern a caller, as a sorted list with a total, for any offset.

use std::collections::HashMap;

use moid_ledger::{ArcId, Caller};
use moid_proto::v1::{Record, SearchRequest, Service, ServiceStatus};
use moid_proto::{Identifier, Moid, Period, Refusal};

use crate::disclosure::case_list::{CaseId, CaseList, Criterion, ServiceOrder, WaitingCases};
use crate::resolver::Resolver;
use crate::search::RecordFilter;
use crate::services::Services;
use crate::window::{Slice, Window};

/// Which cases to list. What is empty leaves none out.
#[derive(Clone, Default)]
pub struct ServiceFilter {
    /// An application's number, a service's code, or what `user` or `product` would take.
    pub query: String,
    /// A code, or words of a code or a name.
    pub user: String,
    /// A MOID, or words to search the records for.
    pub product: String,
    pub status: ServiceStatus,
    /// The days within which the last day lies.
    pub ends: Option<Period>,
}

/// Some rows of a list.
pub struct ServiceRows {
    pub services: Vec<Service>,
    /// By MOID: the titles of those of their first products that are this node's, as the caller sees them.
    pub products: HashMap<String, Record>,
}

#[derive(Clone, Copy)]
pub struct ServiceList<'a> {
    resolver: &'a Resolver,
}

impl<'a> ServiceList<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// Also gives whether the search index is still catching up, so that some may be missing.
    pub async fn select(
        self,
        caller: &Caller,
        filter: ServiceFilter,
        order: ServiceOrder,
        window: Window,
    ) -> Result<(Slice<CaseId>, bool), Refusal> {
        caller.authenticated()?;
        let ServiceFilter { query, user, product, status, ends } = filter;
        // A number is an application's, and not a word of every title that has its digits.
        let words = if query.parse::<u64>().is_ok() { "" } else { &query };
        let has_words = !words.is_empty();
        let (by_query, lags) = self.products(caller, words).await?;
        let (by_product, lags_too) = self.products(caller, &product).await?;
        let select = self.resolver.blocking(caller, move |discloser, caller| {
            let (list, mut criteria) = (CaseList::new(discloser, caller), Vec::new());
            if !query.is_empty() {
                let mut criterion = Criterion::default();
                list.add_named(&mut criterion, &query);
                if has_words {
                    list.add_users(&mut criterion, &query);
                    list.add_products(&mut criterion, query.parse::<Moid>().ok().as_ref(), &by_query);
                }
                criteria.push(criterion);
            }
            if !user.is_empty() {
                let mut criterion = Criterion::default();
                list.add_users(&mut criterion, &user);
                criteria.push(criterion);
            }
            if !product.is_empty() {
                let mut criterion = Criterion::default();
                list.add_products(&mut criterion, product.parse::<Moid>().ok().as_ref(), &by_product);
                criteria.push(criterion);
            }
            Ok(list.select(&criteria, (status, ends), order, window))
        });
        Ok((select.await?, lags || lags_too))
    }

    /// The cases that [`Self::select`] gave, with the records of the first `titled` products of each. One that no
    /// longer concerns the caller is left out.
    pub async fn read(self, caller: &Caller, ids: &[CaseId], titled: usize) -> Result<ServiceRows, Refusal> {
        let ids = ids.to_vec();
        let read = self.resolver.blocking(caller, move |discloser, caller| {
            let (cases, mut products) = (CaseList::new(discloser, caller).read(&ids)?, HashMap::new());
            for product in cases.iter().flat_map(|(service, _)| service.products.iter().take(titled)) {
                let moid = product.parse().ok().filter(|_| !products.contains_key(product));
                let found = moid.and_then(|moid| discloser.lookup(caller, &Identifier::Named(moid), false).ok());
                if let Some(found) = found {
                    let Record { moid, metadata, dc, .. } = discloser.finish(caller, found, false)?.record();
                    let [metadata, dc] =
                        [metadata, dc].map(|all| all.into_iter().filter(|it| it.name == "title").collect());
                    products.insert(product.clone(), Record { moid, metadata, dc, ..Record::default() });
                }
            }
            Ok((cases, products))
        });
        let (mut cases, products) = read.await?;
        Services::new(self.resolver).drop_hidden_products(caller, &mut cases).await;
        Ok(ServiceRows { services: cases.into_iter().map(|(service, _)| service).collect(), products })
    }

    pub async fn waiting(self, caller: &Caller) -> Result<WaitingCases, Refusal> {
        self.resolver.blocking(caller, |discloser, caller| Ok(CaseList::new(discloser, caller).waiting())).await
    }

    /// The sorted arcs of the records that a search for these words finds.
    async fn products(self, caller: &Caller, words: &str) -> Result<(Vec<ArcId>, bool), Refusal> {
        if !words.contains(char::is_alphanumeric) {
            return Ok((Vec::new(), false));
        }
        let search = SearchRequest { query: words.to_owned(), ..SearchRequest::default() };
        self.resolver.search().all(caller, RecordFilter { search, ..RecordFilter::default() }).await
    }
}
