//! Counts of resolutions and reports for a period, and the root's national report from every node's totals.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures_util::future::join;
use moid_ledger::{Caller, Usage};
use moid_proto::peer::{TotalsRequest, TotalsResponse};
use moid_proto::v1::{Breakdown, Figures, MissingNode, Report, ReportRequest, UsageRequest, UsageResponse};
use moid_proto::{Class, Day, Kind, Notice, Period, Refusal, limits, notice};
use tokio::sync::Semaphore;

use crate::disclosure::Discloser;
use crate::disclosure::reports::counts;
use crate::disclosure::reports::survey::{Survey, in_order};
use crate::resolver::Resolver;
use crate::routing;

const DEFAULT_ROWS: usize = 1_000;

/// A report can take seconds and tens of megabytes, so others wait their turn.
static TURNS: Semaphore = Semaphore::const_new(2);
/// The root does not wait behind them, or a busy node would be missing from the national report.
static ROOTS_TURN: Semaphore = Semaphore::const_new(1);

/// Makes reports.
#[derive(Clone, Copy)]
pub struct Reports<'a> {
    resolver: &'a Resolver,
}

impl<'a> Reports<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// A page of the counts of the caller's records.
    pub async fn usage(self, caller: &Caller, request: UsageRequest) -> Result<UsageResponse, Refusal> {
        caller.authenticated()?;
        let period = self.period(&request.from, &request.until)?;
        self.in_turn(&TURNS, caller, move |it, usage, caller| counts::page(it, usage, caller, period, &request)).await
    }

    pub async fn report(self, caller: &Caller, request: &ReportRequest) -> Result<Report, Refusal> {
        caller.authenticated()?;
        let period = self.period(&request.from, &request.until)?;
        if request.national {
            return self.national(caller, period).await;
        }
        let limit = if request.limit == 0 { DEFAULT_ROWS } else { limits::REPORT_ROWS.min(request.limit as usize) };
        self.in_turn(&TURNS, caller, move |it, usage, caller| {
            Survey::for_caller(it, caller, period)?.report(usage, limit)
        })
        .await
    }

    /// This node's totals, if the peer `asker` is its root.
    pub async fn totals_for(self, asker: &str, request: &TotalsRequest) -> Result<TotalsResponse, Refusal> {
        if self.resolver.discloser().root().is_none_or(|root| root != asker) {
            return Err(Kind::Denied.because(notice!(TOTALS_FOR_ROOT_ONLY)));
        }
        self.totals(self.period(&request.from, &request.until)?).await
    }

    /// Whether this node makes national reports.
    pub fn is_root(self) -> bool {
        self.resolver.discloser().root().is_some_and(|root| root == self.resolver.node())
    }

    async fn national(self, caller: &Caller, period: Period) -> Result<Report, Refusal> {
        caller.administers()?;
        let node = self.resolver.node().to_owned();
        let Some(peers) = self.resolver.router().peers().filter(|_| self.is_root()) else {
            return Err(Kind::WrongState.because(notice!(NATIONAL_REPORT_AT_ROOT, node)));
        };
        let request = TotalsRequest { from: period.first.to_string(), until: period.last.to_string() };
        let (own, others) = join(self.totals(period), routing::totals(peers, &request)).await;
        let (mut given, mut missing) = (vec![(node.clone(), own?)], Vec::new());
        for (other, answer) in others {
            match answer {
                Ok(totals) => given.push((other.node.clone(), totals)),
                Err(why) => {
                    missing.push(MissingNode { node: other.node.clone(), reason: why.to_string(), notice: Some(why) })
                }
            }
        }

        let mut nodes = in_order(given.iter().map(|(node, totals)| (node.clone(), totals.total.unwrap_or_default())));
        let (delegations, mut total) = (self.resolver.nodes(), Figures::default());
        for row in &mut nodes.rows {
            row.name =
                delegations.iter().find(|it| it.node == row.key).map(|it| it.name_zh.clone()).unwrap_or_default();
            total += row.figures.unwrap_or_default();
        }
        // What another node sent is shown only where it is what it claims to be.
        let is_month = |key: &str| key.len() == 7 && format!("{key}-01").parse::<Day>().is_ok();
        let days = given.iter().flat_map(|(_, totals)| &totals.incomplete_days).filter_map(|day| day.parse().ok());
        Ok(Report {
            node,
            from: request.from,
            until: request.until,
            national: true,
            total: Some(total),
            months: Some(summed(given.iter().flat_map(|(_, totals)| &totals.months), is_month)),
            classes: Some(summed(given.iter().flat_map(|(_, totals)| &totals.classes), |key| {
                Class::from_code(key.as_bytes()).is_some()
            })),
            nodes: Some(nodes),
            missing,
            incomplete_days: days.collect::<BTreeSet<Day>>().iter().map(Day::to_string).collect(),
            ..Report::default()
        })
    }

    async fn totals(self, period: Period) -> Result<TotalsResponse, Refusal> {
        let Report { total, months, classes, incomplete_days, .. } = self
            .in_turn(&ROOTS_TURN, &Caller::ANONYMOUS, move |it, usage, nobody| {
                Survey::of_node(it, nobody, period).report(usage, 0)
            })
            .await?;
        Ok(TotalsResponse { total, months, classes, incomplete_days })
    }

    /// An empty `until` is today, and an empty `from` the first day of that year.
    fn period(self, from: &str, until: &str) -> Result<Period, Refusal> {
        let day = |name, chinese, text: &str, default| match text {
            "" => Ok(default),
            _ => text.parse::<Day>().map_err(|error| {
                let message = Notice::from(error);
                Kind::Malformed.because(notice!(IN_DAY_FIELD, field = notice::words(name, chinese, name), message))
            }),
        };
        let last = day("until", "截止日期", until, Day::at(self.resolver.now_ms()))?;
        let first = day("from", "起始日期", from, Day(last.0 / 10_000 * 10_000 + 101))?;
        if last < first {
            return Err(Kind::Invalid.because(notice!(REPORT_PERIOD_REVERSED, from = first, until = last)));
        }
        Ok(Period { first, last })
    }

    async fn in_turn<T: Send + 'static>(
        self,
        turns: &'static Semaphore,
        caller: &Caller,
        work: impl FnOnce(&Discloser, &Usage, &Caller) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let usage = self
            .resolver
            .usage()
            .map(Arc::clone)
            .ok_or_else(|| Kind::Unavailable.because(notice!(STORE_UNREADABLE)))?;
        // The work goes on if its caller leaves, so it holds the turn.
        let turn = turns.acquire().await;
        let holding_turn = move |discloser: &Discloser, caller: &Caller| {
            let _turn = turn;
            work(discloser, &usage, caller)
        };
        self.resolver.blocking(caller, holding_turn).await
    }
}

fn summed<'b>(parts: impl Iterator<Item = &'b Breakdown>, is_key: impl Fn(&str) -> bool) -> Breakdown {
    let mut sums: BTreeMap<String, Figures> = BTreeMap::new();
    for row in parts.flat_map(|part| &part.rows).filter(|row| is_key(&row.key)) {
        *sums.entry(row.key.clone()).or_default() += row.figures.unwrap_or_default();
    }
    in_order(sums)
}
