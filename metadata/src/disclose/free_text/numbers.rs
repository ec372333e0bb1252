//! Telephone and resident ID numbers: whether digits that have the shape of one are one, where they stand.

use std::ops::Range;

use super::Rewrite;
use super::context::{
    after_word, ends_in_label, ends_in_link, is_among, is_data_extension, is_extension, is_in_digest, tail, widened,
};
use super::digits::{Digits, Number, is_mark};
use crate::spelling::{ERASED, narrow};

const PHONE_LABELS: &[&str] = &[
    "电话",
    "電話",
    "手机",
    "手機",
    "座机",
    "固话",
    "传真",
    "傳真",
    "热线",
    "总机",
    "致电",
    "拨打",
    "联系方式",
    "tel",
    "telephone",
    "phone",
    "mobile",
    "mob",
    "cell",
    "fax",
];
/// Words after which a number is a contact if it has the shape of one.
const CONTACT_LABELS: &[&str] = &["联系", "联系人", "咨询", "contact", "call", "wx", "vx"];
/// Words after which seven or eight digits are a local number.
const OFFICE_LABELS: &[&str] =
    &["办公室", "办公", "值班室", "值班", "传达室", "服务台", "前台", "宅电", "专线", "直线", "外线", "内线", "分机"];
/// The numbers of things, which may start with the code of a place and a date as a resident's does.
const THING_LABELS: &[&str] = &[
    "产品",
    "产品编号",
    "产品代码",
    "产品编码",
    "订单",
    "订单编号",
    "单号",
    "流水号",
    "批号",
    "批次",
    "序列号",
    "档号",
    "文号",
    "站号",
    "文件号",
    "文件编号",
    "资料编号",
    "数据编号",
    "数据集编号",
    "数据集代码",
    "设备编号",
    "任务号",
    "任务编号",
    "项目编号",
    "合同号",
    "合同编号",
    "预警编号",
];
const ID_LABELS: &[&str] = &["身份证", "身份", "证件", "idcard", "card", "sfz"];
const QUANTITY_LABELS: &[&str] = &[
    "数据量",
    "大小",
    "容量",
    "字节",
    "字节数",
    "记录数",
    "总数",
    "数量",
    "总量",
    "长度",
    "高度",
    "层次",
    "面积",
    "经度",
    "纬度",
    "时间戳",
    "size",
    "bytes",
    "length",
    "count",
    "total",
    "timestamp",
    "offset",
    "height",
    "heights",
    "levels",
];
const CODE_LABELS: &[&str] =
    &["编号", "代码", "编码", "档号", "站号", "序号", "文号", "批次", "code", "id", "issn", "isbn"];
const LATIN_UNITS: &str = "b kb mb gb tb kib mib gib byte bytes bit bits m km cm mm gpm pa hpa s ms hz kg records rows";
const CHINESE_UNITS: [&str; 11] =
    ["字节", "比特", "千米", "公里", "毫米", "平方", "立方", "百帕", "毫秒", "条记录", "个文件"];
/// Units that also start other words and names, so that they count only where no Chinese follows.
const SHORT_UNITS: [char; 9] = ['米', '条', '个', '次', '行', '元', '秒', '吨', '份'];

pub(super) fn mask(text: &str) -> Option<String> {
    let mut rewrite = Rewrite::of(text);
    let (mut in_run, mut last_phone, mut too_short_until) = (false, None, 0);
    for (start, character) in text.char_indices() {
        let is_digit = narrow(character).is_ascii_digit();
        if is_digit && !in_run && start >= rewrite.done.max(too_short_until) {
            let run = Run { text, start, digits: Digits::read(text, start) };
            if run.digits.count < 7 {
                too_short_until = run.digits.spans[run.digits.count - 1].1;
            } else if let Some(number) = run.resident_id().or_else(|| run.phone(last_phone)) {
                last_phone = Some(run.bytes(&number).end);
                for (start, end) in &run.digits.spans[number.hidden] {
                    rewrite.replace(*start..*end, "*");
                }
            }
        }
        in_run = is_digit;
    }
    rewrite.finish()
}

/// Digits, and where they start in their text.
struct Run<'a> {
    text: &'a str,
    start: usize,
    digits: Digits,
}

impl Run<'_> {
    fn resident_id(&self) -> Option<Number> {
        let Self { digits, .. } = self;
        let number = digits.resident_id().filter(|number| !self.is_in_digest(number))?;
        let is_data = self.is_data(&number) || self.follows(THING_LABELS);
        let is_plausible = match number.own.end {
            18 => digits.has_check_digit() && !self.is_quantity(&number) || !is_data,
            _ => !digits.is_short_timestamp() && !is_data,
        };
        (digits.starts_with_province() && is_plausible || self.follows(ID_LABELS)).then_some(number)
    }

    /// `last_phone` is where the number before this one ends.
    fn phone(&self, last_phone: Option<usize>) -> Option<Number> {
        let Self { digits, .. } = self;
        let is_international = self.before().ends_with(['+', '＋']);
        let is_labelled = |number: &Number| {
            (self.follows(PHONE_LABELS) || self.follows(CONTACT_LABELS)) && !self.is_in_digest(number)
        };
        if let Some(number) = digits.mobile() {
            // In 86.13857770001, the 86 is a country code only after a plus.
            let is_decimal =
                self.text[self.start..digits.spans[number.own.start].0].ends_with('.') && !is_international;
            let is_bare = !is_decimal && !digits.is_date(number.own.start) && !self.is_data(&number);
            return (is_bare || is_labelled(&number)).then_some(number);
        }
        if let Some(number) = digits.landline()
            && (is_labelled(&number) || self.is_bare_landline(&number, is_international))
        {
            return Some(number);
        }
        let number = digits.dialled(is_international).filter(|_| !digits.is_date(0))?;
        let is_next_in_list = |end: usize| {
            let between = self.text.get(end..self.start).filter(|between| between.len() < 8);
            number.own.len() <= 8
                && between.is_some_and(|it| it.trim_matches(['、', '/', ',', '，', '或', ' ']).is_empty())
        };
        // What was erased may have been that number, or the label that gave this one away.
        let near = tail(self.before(), 24);
        let last_phone = last_phone.max(near.rfind(ERASED).map(|place| self.start - near.len() + place + ERASED.len()));
        let is_masked = self.after(&number).trim_start_matches(is_mark).starts_with('*');
        let is_local = number.own.len() <= 8 && (self.follows(OFFICE_LABELS) || self.follows(CONTACT_LABELS));
        let is_phone = (is_local || last_phone.is_some_and(is_next_in_list)) && !self.is_data(&number)
            || (self.follows(PHONE_LABELS) || self.follows_area_code())
                && !self.has_unit(&number)
                && !self.is_in_digest(&number);
        (is_phone && !is_masked).then_some(number)
    }

    /// Many codes start with a zero, so a fixed line with no label must stand apart from them.
    fn is_bare_landline(&self, number: &Number, is_international: bool) -> bool {
        let bytes = self.bytes(number);
        let code = widened(self.text, bytes.clone(), |byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        let is_inside_code = self.text[code.start..bytes.start].contains(|c: char| c.is_ascii_alphanumeric())
            || self.text[bytes.end..code.end].contains(|c: char| c.is_ascii_alphabetic() && c != 'x');
        let has_trunk_code = self.text[self.start..].starts_with(['0', '０']);
        let is_written_as_one = self.digits.breaks_at(number.own.start) || is_international || has_trunk_code;
        is_written_as_one
            && !is_inside_code
            && !self.digits.is_date(number.own.start)
            && !self.follows(CODE_LABELS)
            && !self.is_data(number)
    }

    fn is_data(&self, number: &Number) -> bool {
        self.is_in_digest(number)
            || self.is_quantity(number)
            || self.digits.is_series(number.own.end)
            || self.is_in_file_name(number)
            || ends_in_link(self.before())
    }

    fn is_in_digest(&self, number: &Number) -> bool {
        let ends = [self.digits.spans[0], self.digits.spans[number.own.end - 1]];
        ends.into_iter().any(|(start, _)| is_in_digest(self.text, start))
    }

    fn is_quantity(&self, number: &Number) -> bool {
        let digits_in = |bytes: &mut dyn Iterator<Item = u8>| bytes.take(8).take_while(u8::is_ascii_digit).count();
        let whole_part = self.before().strip_suffix('.').map_or(0, |whole| digits_in(&mut whole.bytes().rev()));
        let fraction = self.after(number).strip_prefix('.').map_or(0, |fraction| digits_in(&mut fraction.bytes()));
        // "1." also numbers the items of a list.
        let is_near_label = || ["电话", "手机", "联系"].iter().any(|label| tail(self.before(), 40).contains(label));
        let is_fraction = (2..8).contains(&whole_part) || whole_part == 1 && !is_near_label();
        is_fraction || (1..8).contains(&fraction) || self.has_unit(number) || self.follows(QUANTITY_LABELS)
    }

    fn has_unit(&self, number: &Number) -> bool {
        let after = self.after(number);
        let after = after.strip_prefix(' ').unwrap_or(after);
        let (word, rest) = after.split_at(after.bytes().take(8).take_while(u8::is_ascii_alphabetic).count());
        // One letter may be the initial of a name, or that of a building.
        let is_initial =
            word.len() == 1 && word != "m" && rest.starts_with(|c: char| c.is_alphabetic() || ":.".contains(c));
        is_among(word, LATIN_UNITS) && !is_initial
            || CHINESE_UNITS.iter().any(|unit| after_word(after, unit).is_some())
            || after.strip_prefix(SHORT_UNITS).is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
    }

    /// People name documents and photographs after a person and their number, so those need more than an extension.
    fn is_in_file_name(&self, number: &Number) -> bool {
        let bytes = self.bytes(number);
        let name = widened(self.text, bytes.clone(), |byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        let (stem, rest) = (&self.text[name.start..bytes.start], &self.text[bytes.end..name.end]);
        let mut extensions = rest.split('.').skip(1);
        let is_code =
            stem.contains(|c: char| c.is_ascii_uppercase()) && !stem.contains(|c: char| c.is_ascii_lowercase());
        is_code && stem.matches('_').count() + rest.matches('_').count() >= 2
            || extensions.any(|it| is_data_extension(it) || is_extension(it) && stem.len() > 1)
    }

    /// Whether a label and an area code stand before, set off in an unusual way, as in 电话0551/60000000.
    fn follows_area_code(&self) -> bool {
        let Some(before) = self.before().strip_suffix(['/', '~', '～', '_', ',', '，']) else { return false };
        let area = widened(before, before.len()..before.len(), |byte| byte.is_ascii_digit());
        (3..=4).contains(&area.len()) && ends_in_label(&before[..area.start], PHONE_LABELS)
    }

    fn follows(&self, labels: &[&str]) -> bool {
        ends_in_label(self.before(), labels)
    }

    fn bytes(&self, number: &Number) -> Range<usize> {
        self.start..self.digits.spans[number.own.end - 1].1
    }

    fn before(&self) -> &str {
        &self.text[..self.start]
    }

    fn after(&self, number: &Number) -> &str {
        &self.text[self.bytes(number).end..]
    }
}
