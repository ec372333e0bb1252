//! The demo's archive: three made-up files on one shelf, and a day's work with their tags.

use moid_proto::ROOT;
use serde_json::json;

use crate::language;

/// The files, as lines like those of `demo.jsonl`.
pub(super) fn records() -> impl Iterator<Item = String> {
    (1..=3).map(|number| {
        let year = 1997 + number;
        let metadata = json!({
            "B1": ["19"], "B2": ["1"], "B3": [format!("{year} 年气温月报表（示例）")], "B4": ["气象记录月报表"],
            "B5": ["31511/T-A01"], "B6": ["4205"], "B7": ["示例气象站"], "B8": [format!("{year}-01-01")],
            "B9": [format!("{year}-12-31")], "B10": [format!("{number:04}")], "B11": [format!("19_31511_4205_{number:04}")],
            "B12": ["气温"], "B14": ["20010301"], "B15": ["按时间"], "B16": ["12"], "B17": ["96"], "B19": ["公开"],
            "B21": ["永久"], "B22": ["是"], "B23": ["K01-01-B-02-03"], "B25": ["逐日气温"], "B26": ["无变更"],
            "B27": ["无信息化"], "B28": ["纸质"], "B30": ["馆内阅览"],
        });
        json!({"moid": format!("D3.AJ.{year}"), "profile": "archive-file", "metadata": metadata}).to_string()
    })
}

/// Commands for the tour, which has defined `moid` and `OWNER`. They leave the files in, so they can be run again.
pub(super) fn tour(node: &str) -> String {
    let tags = language::pick(
        "档案：生成两个 RFID 标签，解读其中一个，并查找它的存放位置",
        "Archives: write two RFID tags, read one, and find its shelf",
    );
    let lending = language::pick(
        "借出第一卷。门禁放行第一卷，对第二卷报警；盘点发现第三卷缺失",
        "Lend the first. The gate lets it pass and raises an alarm for the second; an inventory misses the third",
    );
    format!(
        r#"# {tags}
archivist() {{ (export MOID_TOKEN=$OWNER; moid "$@"); }}
TAG1=$(archivist tag encode {ROOT}.{node}.D3.AJ.1998)
TAG2=$(archivist tag encode {ROOT}.{node}.D3.AJ.1999)
moid tag decode $TAG1
archivist archive locate $TAG1

# {lending}
LOAN=$(archivist archive lend $TAG1 --borrower 预报员)
archivist archive approve $LOAN
printf '%s\n' $TAG1 $TAG2 | archivist archive gate || [ $? = 1 ]
echo $TAG2 | archivist archive inventory - --storeroom 19_K01 || [ $? = 1 ]
archivist archive return $TAG1
"#
    )
}
