//! From the rows of files to the requests that import their services.
//!
//! A service's products never change, so where a table gives each product a row, those rows are joined first.

use std::sync::Arc;

use moid_proto::v1::{
    BatchOptions, ImportServicesRequest, ImportedService, ServiceImportOptions, ServiceRow, service_row,
};
use moid_proto::{Moid, Notice, limits, notice};
use prost::Message;

use super::cells;
use crate::read::requests::{BYTES, ROWS};
use crate::read::{Content, Place, Row, RowBatcher, Seen};

/// The requests of an import of services.
pub struct ServiceRequests {
    open: ImportServicesRequest,
    bytes: usize,
    /// The row of `open` that the next may continue.
    head: Option<usize>,
    codes: Seen,
    file: Option<Arc<str>>,
}

impl ServiceRequests {
    pub fn new(batch: Option<BatchOptions>, options: ServiceImportOptions) -> Self {
        let open = ImportServicesRequest { batch, options: Some(options), ..ImportServicesRequest::default() };
        Self { open, bytes: 0, head: None, codes: Seen::default(), file: None }
    }

    /// Adds a row's products to the service above it, if it says nothing else that is new. Gives that one's place.
    fn join(&mut self, service: &mut ImportedService) -> Option<Place> {
        let ServiceRow { place, content } = self.open.rows.get_mut(self.head?)?;
        let Some(service_row::Content::Service(head)) = content else { return None };
        let is_same = service.moid == head.moid;
        if !is_same && !service.moid.is_empty() || service.products.is_empty() || head.products.len() > limits::PRODUCTS
        {
            return None;
        }
        let rest = ImportedService { products: Vec::new(), ..service.clone() };
        let bare = ImportedService { moid: service.moid.clone(), level: head.level, ..ImportedService::default() };
        if rest != bare && rest != (ImportedService { products: Vec::new(), ..ImportedService::clone(head) }) {
            return None;
        }
        head.products.append(&mut service.products);
        Some(Place::from(place.clone()?))
    }

    /// Fails the service above a row that continues it and could not be joined, or half of it would be stored for good.
    fn fail_head_of(&mut self, service: &ImportedService, place: &Place) {
        let Some(ServiceRow { content, .. }) = self.head.and_then(|head| self.open.rows.get_mut(head)) else { return };
        let Some(service_row::Content::Service(head)) = content else { return };
        let is_of_user = service.user.is_empty() || service.user == head.user;
        let continues = if service.moid.is_empty() {
            is_of_user && !service.products.is_empty()
        } else {
            service.moid == head.moid
        };
        if continues && !head.moid.is_empty() {
            let next = Place { file: None, ..place.clone() };
            *content = Some(service_row::Content::Fault(notice!(SERVICE_ROWS_DISAGREE, next)));
        }
    }

    fn not_repeated(&mut self, service: &ImportedService, place: &Place) -> Result<(), Notice> {
        let Ok(moid) = service.moid.parse::<Moid>() else { return Ok(()) };
        self.codes.insert(moid.as_str(), place).map_err(|first| notice!(MOID_REPEATED, moid, first = first.place))
    }
}

impl RowBatcher for ServiceRequests {
    type Request = ImportServicesRequest;

    fn push(&mut self, Row { place, content }: Row, thousandths: u32) -> Option<ImportServicesRequest> {
        if place.file != self.file {
            self.codes.start_file(place.file.as_deref().unwrap_or_default());
            (self.file, self.head) = (place.file.clone(), None);
        }
        let mut service = match content {
            Content::Record(item) | Content::Tombstone(item) => match limits::exceeded_by(&item.description) {
                Some(excess) => Err(excess),
                None => cells::service(*item),
            },
            Content::Deleted | Content::Repeated(_) => Err(notice!(FIELD_MISSING, field = cells::name("code"))),
            Content::Bad(fault) => Err(fault),
        };
        self.bytes += service.as_ref().map_or_else(Message::encoded_len, Message::encoded_len);
        let mut full = None;
        let content = match service.as_mut().ok().and_then(|service| self.join(service)) {
            Some(first) => {
                service_row::Content::Skipped(notice!(SERVICE_ROW_JOINED, first = Place { file: None, ..first }))
            }
            None => {
                if let Ok(service) = &service {
                    self.fail_head_of(service, &place);
                }
                if self.open.rows.len() >= ROWS || self.bytes >= BYTES {
                    (full, self.bytes) = (Some(std::mem::take(&mut self.open)), 0);
                }
                self.head = Some(self.open.rows.len());
                let service = service.and_then(|service| self.not_repeated(&service, &place).map(|()| service));
                service.map(Box::new).map_or_else(service_row::Content::Fault, service_row::Content::Service)
            }
        };
        self.open.rows.push(ServiceRow { place: Some(place.into()), content: Some(content) });
        self.open.thousandths = thousandths;
        full
    }

    fn finish(self) -> ImportServicesRequest {
        ImportServicesRequest { thousandths: 1_000, ..self.open }
    }
}
