use moid_proto::v1::{ImportedService, Level, ServiceImportOptions, ServiceStatus, service_row};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::*;
use crate::read::tests::read_with;
use crate::read::{Options, RowBatcher};

const S: &str = "1.2.156.416.CMA.D3-S.202504";
const P: &str = "1.2.156.416.CMA.D3";

fn options() -> Options {
    Options { services: true, ..Options::default() }
}

/// Each row's service, or the code of its fault or of why it is skipped.
fn rows(bytes: impl AsRef<[u8]>) -> Vec<Result<ImportedService, String>> {
    let mut batcher = ServiceRequests::new(None, ServiceImportOptions::default());
    let read = read_with(bytes, &options()).unwrap().rows;
    let mut requests: Vec<_> = read.into_iter().filter_map(|row| batcher.push(row, 0)).collect();
    requests.push(batcher.finish());
    let rows = requests.into_iter().flat_map(|request| request.rows);
    rows.map(|row| match row.content.unwrap() {
        service_row::Content::Service(service) => Ok(*service),
        service_row::Content::Fault(notice) | service_row::Content::Skipped(notice) => Err(notice.code),
    })
    .collect()
}

fn cell(heading: &str, text: &str) -> Result<ImportedService, String> {
    rows(format!("moid,{heading}\n{S}.A,\"{text}\"\n")).remove(0)
}

#[test]
fn a_provinces_sheet_is_read_as_its_json_is() {
    let csv = format!(
        "安徽省气象数据服务台账\n序号,服务编码,用户代码,用户单位,产品标识,开始日期,有效期至,使用目的,状态,终止原因,是否含下级,经办人\n\
         1,{S}.GT30I,AIRPORT,示例机场,\"{P}.A；{P}.B\n{P}.C\",2025年4月1日,2026/3/31,航班保障,已终止,合同到期,是,某某\n合计,1\n"
    );
    let json = format!(
        r#"{{"moid": "{S}.GT30I", "user": "AIRPORT", "user_name": "示例机场", "products": ["{P}.A", "{P}.B", "{P}.C"],
        "from": "2025-04-01", "until": "2026-03-31", "purpose": "航班保障", "status": "revoked", "reason": "合同到期",
        "with_parts": true}}"#
    );
    let expected = ImportedService {
        moid: format!("{S}.GT30I"),
        user: "AIRPORT".into(),
        user_name: "示例机场".into(),
        products: ["A", "B", "C"].map(|own| format!("{P}.{own}")).into(),
        with_parts: Some(true),
        first_day: "2025-04-01".into(),
        last_day: "2026-03-31".into(),
        purpose: "航班保障".into(),
        status: ServiceStatus::Revoked.into(),
        reason: "合同到期".into(),
        ..ImportedService::default()
    };
    for bytes in [encoding_rs::GBK.encode(&csv).0.into_owned(), json.into_bytes()] {
        assert_eq!(rows(bytes), [Ok(expected.clone())]);
    }
    let notes = read_with(csv, &options()).unwrap().notes;
    assert!(notes.contains("a service has no place for them: \"序号\", \"经办人\""), "{notes}");
}

#[test]
fn no_heading_has_two_meanings() {
    let file: toml::Table = COLUMNS.text().parse().unwrap();
    for column in file["elements"].as_array().unwrap() {
        for name in column["aliases"].as_array().unwrap().iter().chain([&column["zh"], &column["en"]]) {
            assert_eq!(COLUMNS.heading(name.as_str().unwrap()).map(|it| it.id()), column["id"].as_str(), "{name}");
        }
    }
}

#[test]
fn days_are_read_as_people_write_them_and_never_guessed() {
    let until = |text| cell("until", text).map(|service| service.last_day);
    for text in
        ["20250630", "2025.6.30", "２０２５年６月３０日", "2025-06-30 23:59:59", "30/6/2025", "2025-06-29T16:00:00Z"]
    {
        assert_eq!(until(text), Ok("2025-06-30".into()), "{text}");
    }
    assert_eq!(until("长期"), Ok("9999-12-31".into()));
    for text in ["2025-06", "2025", "45838", "6/7/2025", "2025-02-30", "一年"] {
        assert!(until(text).is_err(), "{text}");
    }
    let period = |text| cell("服务期限", text).map(|service| format!("{} {}", service.first_day, service.last_day));
    for text in ["2025-01-01至2025-12-31", "2025.1.1-2025.12.31", "2025-01-01 ～ 2025-12-31", "2025-01-01—2025-12-31"]
    {
        assert_eq!(period(text), Ok("2025-01-01 2025-12-31".into()), "{text}");
    }
    assert_eq!(period("一年"), Err("NOT_A_DAY".into()));
}

#[test]
fn a_word_that_is_not_known_fails_its_row() {
    assert_eq!(cell("状态", "已过期").unwrap().status(), ServiceStatus::Expired);
    assert_eq!(cell("状态", "暂停"), Err("UNKNOWN_WORD".into()));
    assert_eq!(cell("含下级", "部分"), Err("UNKNOWN_WORD".into()));
    assert_eq!(cell("撤销原因", "—").unwrap().reason, "");
    assert_eq!(rows(format!("moid,用户,客户\n{S}.A,ONE,TWO\n")), [Err("SERVICE_FIELD_TWICE".into())]);
    assert_eq!(read_with("用户,用途\nONE,研究\n", &options()).err().unwrap().code, "SERVICE_CODE_COLUMN_MISSING");
}

#[test]
fn rows_that_each_give_one_product_are_one_service_also_at_the_end_of_a_request() {
    let row = |own: &str, user: &str, product: &str| format!("{S}.{own},{user},{P}.{product}\n");
    let fillers: String = (0..249).map(|number| row(&format!("F{number}"), "ONE", "A")).collect();
    let last = [row("X", "ONE", "A"), row("X", "ONE", "B"), format!(",,{P}.C\n"), row("F0", "ONE", "B")];
    let read = rows(format!("moid,user,products\n{fillers}{}", last.concat()));
    assert_eq!(read[249].as_ref().unwrap().products, ["A", "B", "C"].map(|own| format!("{P}.{own}")));
    let codes = ["SERVICE_ROW_JOINED", "SERVICE_ROW_JOINED", "MOID_REPEATED"];
    assert_eq!(read[250..], codes.map(|code| Err(code.to_owned())));

    let read = rows(format!("moid,user,products\n{fillers}{}{}", row("X", "ONE", "A"), row("X", "TWO", "B")));
    assert_eq!(read[249..], ["SERVICE_ROWS_DISAGREE", "MOID_REPEATED"].map(|code| Err(code.to_owned())));
}

#[test]
fn a_workbook_keeps_its_dates_merged_cells_and_security_mark() {
    let (mut workbook, plain, date) = (Workbook::new(), Format::new(), Format::new().set_num_format("yyyy/m/d"));
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "密级：内部").unwrap().write_row(1, 0, ["服务编码", "使用方", "数据产品", "截止日期"]).unwrap();
    sheet.merge_range(2, 0, 3, 0, &format!("{S}.A"), &plain).unwrap().merge_range(2, 1, 3, 1, "ONE", &plain).unwrap();
    sheet.write_column(2, 2, [format!("{P}.A"), format!("{P}.B")]).unwrap().merge_range(2, 3, 3, 3, "", &date).unwrap();
    sheet.write_with_format(2, 3, ExcelDateTime::from_ymd(2026, 3, 31).unwrap(), &date).unwrap();
    let service = rows(workbook.save_to_buffer().unwrap()).remove(0).unwrap();
    assert_eq!((service.products.len(), &*service.last_day, service.level()), (2, "2026-03-31", Level::Internal));
}
