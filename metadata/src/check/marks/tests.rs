use moid_proto::v1::Level::{self, Confidential, Domestic, Internal, Public, Secret, TopSecret, Unspecified};

use super::*;

/// None if the marks name no level.
fn judged(marks: Vec<Mark>) -> Option<Level> {
    let level = marks.iter().map(Mark::level).max().unwrap_or_default();
    marks.iter().all(|mark| mark.fault(level).is_none()).then_some(level)
}

#[track_caller]
fn expect(cases: &[(Option<Level>, &str)], read: impl Fn(&str) -> Option<Level>) {
    let all = cases.iter().flat_map(|(level, texts)| texts.split('¦').map(move |text| (*level, text)));
    let wrong: Vec<_> = all.filter(|(level, text)| read(text) != *level).map(|(_, text)| (text, read(text))).collect();
    assert_eq!(wrong, []);
}

#[test]
fn a_mark_in_a_line_counts_however_it_is_written() {
    let cases = [
        (Some(TopSecret), "绝密★启用前¦絕　密¦TOP SECRET¦秘密 绝密"),
        (Some(Confidential), "机密★20年¦機密¦密級：機密¦密级\t4¦2024年机密数据清单¦公开□ 内部□ 机密☑ 绝密□"),
        (
            Some(Secret),
            "秘密¦秘密★１０年¦秘 密 ★ 10 年¦密　级：秘　密¦【秘密】气温目录¦气温目录（秘密）¦气温_秘密.xlsx¦密级秘密¦祕密¦秘\u{200b}密¦\
             密级：□公开 □内部 ☑秘密 □机密¦密级：秘密（公开/内部/秘密/机密）¦密级及保密期限：秘密★10年¦秘密★10年 填报单位：资料科¦\
             气 温 目 录  秘 密¦秘 密文件¦涉密资料 密级：秘密¦秘密级¦秘密：10年¦密级：秘密 保密期限：10年¦list-secret.csv¦秘密文件严禁外传",
        ),
        (
            Some(Internal),
            "内部¦内部资料 注意保密¦内 部 资 料　注 意 保 密¦內部資料¦某某局内部资料，请勿外传¦仅供内部使用¦Internal use only¦注：本表为内部资料。",
        ),
        (Some(Domestic), "密级：国内"),
        (
            None,
            "密级：商密¦注意保密¦涉密¦涉密数据目录¦内部 涉密¦核心商密¦工作秘密¦是否涉密：是¦不予公开¦密级：甲级¦保密期限：10年",
        ),
    ];
    expect(&cases, |line| judged(in_line(line)));
}

#[test]
fn words_that_only_look_like_marks_are_none() {
    let texts = "非密¦非涉密¦密级：无¦密级：非密¦内部编号：7¦空气密度¦加密观测资料¦某某市保密局¦填报单位：国家保密局¦手机密码¦随机密度¦\
                 台风内部结构¦国内交换站¦密级：公开、内部、秘密、机密、绝密¦密级（公开/内部/秘密）¦注：密级分为公开、内部、秘密¦\
                 0-公开 1-国内 2-内部 3-秘密¦密级：□公开 □内部 □秘密¦密级：☑公开 □秘密¦密级：  编号：7¦本表不含涉密信息¦涉密数据不得填入本表¦\
                 是否涉密：否¦已通过保密审查¦秘密：泄露会造成损害的事项¦internal-waves.csv¦not secret¦密级\t其他¦保密期限：¦涉密等级\t名称¦\
                 依据《保守国家秘密法》¦严禁在互联网上处理国家秘密";
    expect(&[(Some(Public), texts)], |line| judged(in_line(line)).map(|level| level.max(Public)));
}

#[test]
fn the_value_of_a_class_is_a_level_or_a_fault() {
    let cases = [
        (Some(Secret), "秘密★10年¦秘密（长期）¦秘 密¦3-秘密¦秘密级¦内部/秘密"),
        (Some(Internal), "内部资料¦內部¦内部 注意保密"),
        (Some(Public), "非密¦无¦無¦非涉密¦不涉密¦公开级¦0-公开¦非密（公开）¦☑公开 □秘密"),
        (Some(Unspecified), "-¦/¦——"),
        (None, "商密¦涉密¦是¦不公开¦非公开¦部分公开¦依申请公开¦公开/内部/秘密¦L2¦★¦√¦待定¦0.5"),
    ];
    expect(&cases, |text| class_named(text).ok());
}

#[test]
fn headings_about_secrecy_are_told_from_others() {
    for (topic, headings) in [
        (Topic::Class, "密级（公开/内部/秘密）¦密 級¦数据集密级¦密级及保密期限¦涉密程度¦人员密级¦Security marking"),
        (Topic::IsSecret, "是否涉密¦是否保密（是/否）¦涉密¦涉密情况"),
        (Topic::IsOpen, "是否公开¦可否对外公开"),
        (Topic::Tick(Internal), "内部¦密级 内部"),
        (Topic::Term, "保密期限"),
        (Topic::Handling, "保密要求¦公开属性¦级别（公开/内部/秘密）"),
        (
            Topic::Remark,
            "内部编号¦密度¦站网密度等级¦加密观测¦是否加密观测¦加密级别¦保密局¦定密机构¦是否通过保密审查¦secretary¦公开日期",
        ),
    ] {
        headings.split('¦').for_each(|heading| assert_eq!(Topic::of_heading(heading), topic, "{heading}"));
    }
}
