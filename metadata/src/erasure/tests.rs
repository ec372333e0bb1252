use super::*;

/// The text with each whole find in place of a `_`, and how many finds were part of something longer.
fn erased(value: &str, text: &str) -> (String, usize) {
    let (mut left, finds) = (text.to_owned(), Spellings::of(value).unwrap().find_in(text));
    finds.iter().rev().filter(|find| find.is_whole).for_each(|find| left.replace_range(find.bytes.clone(), "_"));
    (left, finds.iter().filter(|find| !find.is_whole).count())
}

#[test]
fn a_value_is_found_in_its_usual_spellings() {
    for (value, text, left) in [
        ("13912345678", "电话139-1234-5678，或 +86 139 1234 5678。", "电话_，或 +86 _。"),
        ("+86 139 1234 5678", "１３９１２３４５６７８/008613912345678", "_/_"),
        ("13912345678", "一三九一二三四五六七八 13912345678 13912345678", "_ _ _"),
        ("13912345678", r"tel%3A%2013912345678 \u002013912345678 50%13912345678", r"tel%3A%20_ \u0020_ 50%_"),
        ("010-68406114", "（010）6840 6114；+86-10-68406114；01068406114；内线68406114", "_；+86-_；_；内线_"),
        ("+86 551 6229 0000", "0551-62290000转801", "_转801"),
        ("68406114", "010-68406114、01068406114", "010-_、_"),
        ("11010519491231002X", "110105 19491231 002x", "_"),
        ("Li.Na@Example.cn", "li.na@example.cn. LI.NA [at] example [dot] cn li.na%40example.cn", "_. _ _"),
        ("张三", r"张 三、张　三、&#x5F20;&#19977;、\u5f20\u4e09、%E5%BC%A0%E4%B8%89", "_、_、_、_、_"),
        ("wang@example.org", "wang＠example。org。", "_。"),
        ("13500009999", "135~0000～9999", "_"),
        ("𠮷田", r"\ud842\udfb7\u7530", "_"),
        ("买买提·艾力", "买买提•艾力先生", "_先生"),
        ("Élise O'Neil", "\\nélise\n      o&apos;neil", "\\n_"),
    ] {
        assert_eq!(erased(value, text), (left.to_owned(), 0), "{value}");
    }
}

#[test]
fn somebody_elses_value_stays_and_a_longer_one_is_counted() {
    for (value, text, longer) in [
        ("13912345678", "13912345679 1391234567", 0),
        ("13912345678", "213912345678 139123456780", 2),
        ("010-68406114", "021-68406114 (021)68406114 168406114", 0),
        ("li@example.cn", "ali@example.cn a.li@example.cn li@example.cn.net", 3),
        ("Li Na", "Li Nan", 1),
    ] {
        assert_eq!(erased(value, text), (text.to_owned(), longer), "{value}");
    }
}

#[test]
fn what_would_match_everywhere_is_refused() {
    for value in ["", " ", "张", "Li", "2024", "--+--", "...a..."] {
        assert_eq!(Spellings::of(value).unwrap_err(), Unsuitable::TooShort, "{value}");
    }
    for value in ["王建国 13912345678", "13912345678、13912345679", "王建国，wang@example.org"] {
        assert_eq!(Spellings::of(value).unwrap_err(), Unsuitable::Several, "{value}");
    }
    for value in ["删除", ERASED, "电话[已删除]"] {
        assert_eq!(Spellings::of(value).unwrap_err(), Unsuitable::PartOfMark, "{value}");
    }
}

#[test]
fn masks_that_show_digits_are_forms_of_a_value() {
    assert_eq!(masked_forms("13912345678"), ["139****5678"]);
    assert!(masked_forms("张三").is_empty() && masked_forms("li@example.cn").is_empty());
}

#[test]
fn an_erasure_uncovers_nothing_that_was_masked() {
    for (value, text, hidden) in [
        ("0551-60000000", "0551-60000000、60000001/60000002", &["60000001", "60000002"][..]),
        ("zhangsan", "请写信给zhangsan@corp.cn。", &["corp"]),
        ("corp.cn", "li.na@corp.cn.", &["li.na"]),
        ("13912345678", "13912345678@mail.example", &["mail"]),
    ] {
        let after = erased(value, text).0.replace('_', ERASED);
        assert!(after.contains(ERASED), "{after}");
        for shown in [mask_text(text), mask_text(&after)] {
            assert!(hidden.iter().all(|hidden| !shown.contains(hidden)), "{shown}");
        }
    }
}
