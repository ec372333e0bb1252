//! `moid search`.

use moid_proto::v1::SearchRequest;
use moid_proto::{Day, Prefix, limits, notice};

use super::old_mirrors::OldMirrors;
use super::read::print_briefly;
use crate::failure::Result;
use crate::output;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Search {
    /// Words that must all occur, or an identifier. Put -- before a word that starts with -
    #[arg(required_unless_present_any = ["rebuild", "node", "class", "profile", "owner", "from", "until", "prefix", "bbox", "datetime"])]
    words: Vec<String>,
    #[command(flatten)]
    filters: Filters,
    /// Only the records at and under this arc
    #[arg(long)]
    prefix: Option<Prefix>,
    /// Print only the best N
    #[arg(long, value_name = "N", value_parser = super::count)]
    limit: Option<u64>,
    /// Have the node build its search index again; for administrators
    #[arg(long, conflicts_with = "words")]
    rebuild: bool,
}

#[derive(clap::Args)]
pub(super) struct Filters {
    /// Only this node's records
    #[arg(long, value_name = "CODE")]
    node: Option<String>,
    /// Only this class, such as D3
    #[arg(long)]
    class: Option<String>,
    /// Only records in this profile
    #[arg(long)]
    profile: Option<String>,
    /// Only this organisation's records
    #[arg(long, value_name = "CODE")]
    owner: Option<String>,
    /// Only those registered on this day or later
    #[arg(long, value_name = "DATE")]
    from: Option<Day>,
    /// Only those registered on this day or earlier
    #[arg(long, value_name = "DATE")]
    until: Option<Day>,
    /// Only those that cover some of this area, in degrees. It may lie across 180
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    bbox: Option<String>,
    /// Only those that cover some of this period, such as 1991/2020-06. Write .. for an open end
    #[arg(long, value_name = "FROM/UNTIL")]
    datetime: Option<String>,
}

impl Filters {
    pub(super) fn request(self, words: &[String]) -> SearchRequest {
        let day = |day: Option<Day>| day.map(|day| day.to_string()).unwrap_or_default();
        SearchRequest {
            query: words.join(" "),
            node: self.node.unwrap_or_default(),
            class: self.class.unwrap_or_default(),
            profile: self.profile.unwrap_or_default(),
            owner: self.owner.unwrap_or_default(),
            from: day(self.from),
            until: day(self.until),
            bbox: self.bbox.unwrap_or_default(),
            datetime: self.datetime.unwrap_or_default(),
            ..SearchRequest::default()
        }
    }
}

impl Search {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        if self.rebuild {
            client.rebuild_search().await?;
            output::note(&notice!(SEARCH_REBUILD_STARTED));
            return Ok(());
        }
        let mut request = self.filters.request(&self.words);
        request.prefix = self.prefix.map(|prefix| prefix.to_string()).unwrap_or_default();
        let (mut room, mut incomplete) = (self.limit.unwrap_or(u64::MAX), false);
        let mut old = OldMirrors::default();
        loop {
            request.page_size = room.min(limits::PAGE as u64) as u32;
            let page = client.search(request.clone()).await?;
            page.records
                .iter()
                .inspect(|record| old.note(record))
                .try_for_each(|record| print_briefly(session, record))?;
            (room, incomplete) = (room.saturating_sub(page.records.len() as u64), incomplete || page.incomplete);
            if page.next_page_token.is_empty() || room == 0 {
                break;
            }
            request.page_token = page.next_page_token;
        }
        old.warn();
        if incomplete {
            output::warning(&notice!(SEARCH_MAY_MISS_MATCHES));
        }
        Ok(())
    }
}
