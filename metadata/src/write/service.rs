//! The terms of a data service in the formats of files, whose own elements have no place for them.

use moid_proto::notice::ToArgument;
use moid_proto::v1::{Element, Service, Value};

/// One of a service's terms.
pub(super) struct Term {
    /// Its place among all that a service can have.
    pub(super) rank: usize,
    /// Its key in JSON.
    pub(super) key: &'static str,
    pub(super) zh: &'static str,
    pub(super) texts: Vec<String>,
}

/// As far as the caller's view has them. The delivered files are only counted.
pub(super) fn terms(service: &Service, in_chinese: bool) -> Vec<Term> {
    let status = if in_chinese { service.status().to_argument().zh } else { service.status().word().to_owned() };
    let yes = if in_chinese { "是" } else { "true" };
    let terms = [
        ("status", "状态", vec![status]),
        ("from", "起始日期", vec![service.first_day.clone()]),
        ("until", "截止日期", vec![service.last_day.clone()]),
        ("provider", "提供方", vec![service.provider.clone()]),
        ("user", "使用方", vec![service.user.clone()]),
        ("products", "数据产品", service.products.clone()),
        ("with_parts", "含组成部分", Vec::from_iter(service.with_parts.then(|| yes.to_owned()))),
        ("purpose", "用途", vec![service.purpose.clone()]),
        ("kind", "类型", vec![service.kind.clone()]),
        ("rights", "使用权限", vec![service.rights.clone()]),
        ("deliveries", "交付次数", Vec::from_iter((service.deliveries > 0).then(|| service.deliveries.to_string()))),
    ];
    let terms = terms.into_iter().enumerate().map(|(rank, (key, zh, texts))| Term { rank, key, zh, texts });
    terms.filter(|term| term.texts.iter().any(|text| !text.is_empty())).collect()
}

/// Only what anyone who holds the service's code may know. `link` gives a product's permanent link.
pub(super) fn dublin_core(service: &Service, link: impl Fn(&str) -> Option<String>) -> Vec<Element> {
    let Service { first_day, last_day, products, .. } = service;
    let tagged = |language: &str, text: String| Value { language: language.to_owned(), ..Value::text(text) };
    let mut zh = format!("服务状态：{}。服务期限：{first_day} 至 {last_day}。", service.status().to_argument().zh);
    let mut en = format!("Status: {}. Period: {first_day} to {last_day}.", service.status().word());
    if !products.is_empty() {
        let (zh_parts, en_parts) =
            if service.with_parts { ("，及其组成部分", ", with their parts") } else { ("", "") };
        zh += &format!("数据产品：{}{zh_parts}。", products.join("、"));
        en += &format!(" Products: {}{en_parts}.", products.join(", "));
    }
    let related = products.iter().map(|product| Value::text(link(product).unwrap_or_else(|| product.clone())));
    vec![
        Element::new("title", vec![tagged("en", "Meteorological data service".to_owned())]),
        Element::new("description", vec![tagged("zh", zh), tagged("en", en)]),
        Element::text("coverage", format!("{first_day}/{last_day}")),
        Element::new("relation", related.collect()),
    ]
}
