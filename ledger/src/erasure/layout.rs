//! What each field of a part is to an erasure. The fields come from the `.proto` files, so a new one is searched without
//! a change here, and counts as a name until it is listed as text.

use std::sync::LazyLock;

use foldhash::HashMap;
use prost::Message;
use prost_types::field_descriptor_proto::Type;
use prost_types::{DescriptorProto, FileDescriptorSet};

use crate::log::Part;

/// The fields that hold what people write, with their names in a report and in Chinese.
const TEXTS: [(&str, &str, &str); 36] = [
    ("v1.Value.text", "metadata", "元数据"),
    ("v1.Source.content", SOURCE, "源文档"),
    ("v1.FileDigest.name", "files", "文件名"),
    (URLS, "urls", "访问地址"),
    ("log.v1.OpenRecord.reason", "reason", "原因"),
    ("log.v1.Remainder.reason", "reason", "原因"),
    ("log.v1.Review.reason", "review", "复核意见"),
    ("log.v1.Service.note", "note", "内部说明"),
    ("log.v1.ServiceTerms.purpose", "purpose", "用途"),
    ("log.v1.ServiceTerms.kind", "kind", "服务类别"),
    ("log.v1.ServiceTerms.rights", "rights", "使用权限"),
    ("log.v1.ServiceRejection.reason", "reason", "原因"),
    ("log.v1.Loan.borrower", "borrower", "借阅人"),
    ("log.v1.Loan.purpose", "purpose", "用途"),
    ("log.v1.Loan.reason", "reason", "原因"),
    ("log.v1.Organisation.name", "name", "名称"),
    ("log.v1.Token.label", "label", "备注"),
    ("log.v1.Application.rejection", "reason", "原因"),
    ("log.v1.Retirement.reason", "reason", "原因"),
    ("log.v1.Erasure.reason", "reason", "原因"),
    ("v1.Applicant.name_zh", "name", "名称"),
    ("v1.Applicant.name_en", "name", "名称"),
    ("v1.Applicant.address_zh", "address", "地址"),
    ("v1.Applicant.address_en", "address", "地址"),
    ("v1.Applicant.contact_name", "contact_name", "联系人"),
    ("v1.Applicant.contact_email", "contact_email", "电子邮箱"),
    ("v1.Applicant.contact_phone", "contact_phone", "联系电话"),
    ("v1.Applicant.purpose", "purpose", "用途"),
    ("v1.Applicant.naming_rules", "naming_rules", "命名规则"),
    ("v1.Notice.text", "description", "说明"),
    ("v1.Argument.value", "description", "说明"),
    ("v1.Argument.zh", "description", "说明"),
    ("v1.Argument.en", "description", "说明"),
    ("v1.Reading.headings", "columns", "列名"),
    ("v1.Reading.id_column", "columns", "列名"),
    ("v1.Mapping.column", "columns", "列名"),
];
pub(super) const SOURCE: &str = "source";
const URLS: &str = "log.v1.Particulars.urls";
/// Fields of bytes, and the messages that they hold.
const ENCODED: [(&str, &str); 3] = [
    ("log.v1.OpenRecord.metadata", "log.v1.Metadata"),
    ("log.v1.ClosedRecord.remainder", "log.v1.Remainder"),
    ("log.v1.Deliveries.deliveries", "log.v1.Delivery"),
];

pub(super) static LAYOUT: LazyLock<Layout> = LazyLock::new(Layout::read);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// By its place in the layout.
    Message(usize),
    Text,
    /// With a piece cut out it would lead elsewhere, so it goes whole.
    Url,
    /// An identifier, a code or a rule, on which the node depends.
    Name,
    ElementName,
    /// Hashes of a whole request or row, and of each cell of a row. They have no salt, so they would confirm a guess.
    Digest,
    Cells,
}

pub(super) struct Field {
    pub(super) kind: Kind,
    /// As a report names it, and in Chinese.
    pub(super) names: (&'static str, &'static str),
}

#[derive(Default)]
pub(super) struct Layout {
    /// The full name of each message, and its fields by number. Those of numbers and of other bytes are left out.
    messages: Vec<(String, HashMap<u64, Field>)>,
    open: usize,
    closed: usize,
}

impl Layout {
    /// The place of the message that a part is.
    pub(super) fn of(&self, part: Part) -> usize {
        if part == Part::Open { self.open } else { self.closed }
    }

    pub(super) fn field(&self, message: usize, number: u64) -> Option<&Field> {
        self.messages[message].1.get(&number)
    }

    fn read() -> Self {
        let files = FileDescriptorSet::decode(moid_proto::log::DESCRIPTOR).expect("the build made the descriptor").file;
        let mut described = HashMap::default();
        for file in &files {
            let package = file.package().trim_start_matches("moid.");
            described.extend(file.message_type.iter().map(|it| (format!("{package}.{}", it.name()), it)));
        }
        let mut layout = Self::default();
        layout.open = layout.add("log.v1.OpenPart", &described);
        layout.closed = layout.add("log.v1.ClosedPart", &described);
        layout
    }

    fn add(&mut self, message: &str, described: &HashMap<String, &DescriptorProto>) -> usize {
        if let Some(place) = self.messages.iter().position(|(name, _)| name == message) {
            return place;
        }
        let place = self.messages.len();
        self.messages.push((message.to_owned(), HashMap::default()));
        for field in &described[message].field {
            let name = format!("{message}.{}", field.name());
            let text = TEXTS.iter().find(|(text, ..)| *text == name);
            let encoded = ENCODED.iter().find(|(bytes, _)| *bytes == name).map(|(_, message)| *message);
            let nested = (field.r#type() == Type::Message).then(|| field.type_name().trim_start_matches(".moid."));
            let kind = match (name.as_str(), encoded.or(nested)) {
                (_, Some(message)) => Kind::Message(self.add(message, described)),
                (URLS, _) => Kind::Url,
                ("v1.Element.name", _) => Kind::ElementName,
                ("log.v1.ClosedRecord.request_digest" | "log.v1.ClosedRecord.import_digest", _) => Kind::Digest,
                ("log.v1.Given.cells", _) => Kind::Cells,
                _ if text.is_some() => Kind::Text,
                _ if field.r#type() == Type::String => Kind::Name,
                _ => continue,
            };
            let names = text.map_or(("identifier", "标识符或名称"), |(_, name, zh)| (*name, *zh));
            self.messages[place].1.insert(field.number() as u64, Field { kind, names });
        }
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a failure asks: if people write into the new field, list it in `TEXTS`, and otherwise here.
    #[test]
    fn every_string_is_known_as_text_or_as_a_name() {
        const NAMES: &str = "Account.id Account.name Account.organisation Account.password Account.prefixes Application.node
            Argument.name BatchStart.prefix ClosedPart.actor ClosedPart.person ClosedPart.token_id ClosedPart.token_revoked
            ClosedRecord.parent Delivery.product DsRecord.zone Follow.prefix Gateway.arc Gateway.organisation Gateway.provider Grant.arc
            Grant.grantor Grant.organisation Identity.moid Identity.owner ImportMatch.moid Joining.fingerprint Joining.root
            Loan.applicant Loan.decided_by Loan.moid Loan.until Mapping.target NameService.name_servers NodeAddress.dns_address NodeAddress.peer
            NodeAddress.public_url NodeNameService.node Notice.code OpenRecord.redacted OpenRecord.successor Organisation.code
            OrganisationEnd.code OrganisationEnd.merged_into Override.element Particulars.profile Reading.profile
            Relation.target Remainder.successor Retirement.moids Review.authors ReviewRule.prefix Rule.name Rule.text
            ServiceTerms.applicant ServiceTerms.products ServiceTerms.user Source.media_type Token.id Token.organisation
            Token.write Trust.node Value.language";
        let files = FileDescriptorSet::decode(moid_proto::log::DESCRIPTOR).unwrap().file;
        let (mut names, mut texts) = (Vec::new(), 0);
        for (file, message) in files.iter().flat_map(|file| file.message_type.iter().map(move |it| (file, it))) {
            let full = format!("{}.{}", file.package().trim_start_matches("moid."), message.name());
            let Some(place) = LAYOUT.messages.iter().position(|(name, _)| *name == full) else { continue };
            for field in &message.field {
                match LAYOUT.field(place, field.number() as u64).map(|it| it.kind) {
                    Some(Kind::Name) => names.push(format!("{}.{}", message.name(), field.name())),
                    Some(Kind::Text | Kind::Url) => texts += 1,
                    _ => {}
                }
            }
        }
        names.sort();
        assert_eq!(names, NAMES.split_whitespace().collect::<Vec<_>>());
        assert_eq!(texts, TEXTS.len());
    }
}
