use super::*;

#[test]
fn degrees_are_impossible_in_any_spelling() {
    for text in ["1145", "-181", "1140500", "1145E", "东经1145度", "114°75′E", "１１４５", "-999"] {
        assert!(Axis::Longitude.is_impossible(text), "{text}");
    }
    for text in ["95", "95°N", "南纬 95", "90°30′", "2930"] {
        assert!(Axis::Latitude.is_impossible(text), "{text}");
    }
    for text in ["359.75", "-180", "73°40′E", "西经70度", "114,5", "全球", "114-119", "不详", "NaN", ""] {
        assert!(!Axis::Longitude.is_impossible(text), "{text}");
    }
}

#[test]
fn a_box_is_given_in_decimal_degrees_or_not_at_all() {
    let bounds = |[west, south, east, north]: [&str; 4]| {
        let text = format!("westlimit={west}; southlimit={south}; eastlimit={east}; northlimit={north}");
        WrittenBounds::of(&text).map(|bounds| bounds.0.join(" "))
    };
    assert_eq!(bounds(["73°40′E", "3.86S", "135.50", "北纬53度33分"]).unwrap(), "73.666667 -3.86 135.50 53.55");
    assert_eq!(bounds(["170", "-20", "185", "-10"]).unwrap(), "170 -20 -175 -10");
    assert_eq!(bounds(["0", "-90", "360", "90"]).unwrap(), "-180 -90 180 90");
    for sides in [["1145", "29", "119", "34"], ["114", "34", "119", "29"], ["NaN", "29", "119", "inf"]] {
        assert_eq!(bounds(sides), None);
    }
    assert_eq!(box_fault("east=117; north=95"), Some(BoxFault::Side(Axis::Latitude, "95")));
    assert_eq!(box_fault("east=500000; north=3400000; units=m; projection=UTM zone 50"), None);
}

#[test]
fn a_day_that_does_not_exist_is_told_from_a_loose_one() {
    let impossible = "2021-13-45 2021/2/29 2021.4.31 2月30日 2021年2月29日 2021年13月 约2021年2月30日前后 20211345 202113 \
                      2021023008 2021-13 2021-07-16T25:00 31/04/2021 2021-01-01至2021-02-30 20210101-20210230 ２０２１－１３－４５";
    for text in impossible.split_whitespace() {
        assert!(is_impossible_date(text), "{text}");
    }
    let loose = "至今 实时 约1950年代 20世纪80年代 2020-02-29 2月29日 农历2月30日 1961-1990 1961-90 2020/21 1999/00 19611990 \
                 195101 210716 2020123124 9999-12-31 19988888 03/04/2021 13/04/2021 44393 1626424205 2021年7月上旬 \
                 2021-01-01/2021-12-31 1951/01/2020/12 1951-01-2020-12 1951.01-2020.12 每年6月-8月 2021年1-12月";
    for text in loose.split_whitespace() {
        assert!(!is_impossible_date(text), "{text}");
    }
}

#[test]
fn a_period_is_told_from_a_place() {
    for (text, expected) in [
        ("1951-01/至今", "1951-01/.."),
        ("1951年1月至今", "1951-01/.."),
        ("195101/202012", "1951-01/2020-12"),
        ("1961010108/2020123120", "1961-01-01T08:00/2020-12-31T20:00"),
        ("1961—1990年", "1961/1990"),
        ("1961.1.1～1990.12.31", "1961-01-01/1990-12-31"),
        ("1961-01-01 - present", "1961-01-01/.."),
        ("../2020-01-01T00:00:00Z", "../2020-01-01T00:00:00Z"),
        ("2021", "2021"),
        ("1961-06-15/2020", "1961-06-15/2020"),
        ("1961/6/15-2020", "1961-06-15/2020"),
        ("2020-01-01t00:00:00z/9999-12-31T23:59:59Z", "2020-01-01T00:00:00Z/.."),
        ("1951/2020-12-31T24:00", "1951/2020-12-31T23:59"),
        ("start=1990; end=2000-06; scheme=W3C-DTF", "1990/2000-06"),
        ("约1950年代/至今", "约1950年代/至今"),
        ("建站/2020", "建站/2020"),
    ] {
        assert_eq!(period(text).as_deref(), Some(expected));
    }
    for place in ["安徽", "日本", "58321", "230001", "安徽省1961年以来", "east=117; north=31", "-", "中"] {
        assert_eq!(period(place), None, "{place}");
    }
}

#[test]
fn a_box_has_one_form_however_its_longitudes_are_counted() {
    let sides = |text| Bounds::of_list(text).map(|it| it.parts().iter().flat_map(|it| [it.west, it.east]).collect());
    for (text, expected) in [
        ("0,-90,360,90", vec![-180.0, 180.0]),
        ("0,-90,356,90", vec![0.0, 180.0, -180.0, -4.0]),
        ("170,-20,190,-10", vec![170.0, 180.0, -180.0, -170.0]),
        ("170，-20，-170，-10", vec![170.0, 180.0, -180.0, -170.0]),
        ("350,0,10,5", vec![-10.0, 10.0]),
        ("180,0,360,5", vec![-180.0, 0.0]),
        ("东经114度30分,29,0,119,34,500", vec![114.5, 119.0]),
    ] {
        assert_eq!(sides(text), Some(expected), "{text}");
    }
    for text in ["1,2,3", "114,34,119,29", "361,0,1,1", "NaN,0,1,1", "1,0,2,114°75′", ""] {
        assert_eq!(Bounds::of_list(text), None, "{text}");
    }
    for text in ["东经73°-135°，北纬18°至54°", "范围：18°N ~ 54°N, 73-135°E", "E73-E135、N54-N18"] {
        assert_eq!(Bounds::of(text), Bounds::new(73.0, 18.0, 135.0, 54.0), "{text}");
    }
    assert_eq!(Bounds::of("东经170度至西经170度，南纬20度"), Bounds::new(170.0, -20.0, -170.0, -20.0));
    for text in ["安徽，江苏", "East, North", "东经73°以东，北纬18°", "73,18,135,54", "东经1145°，北纬31°"]
    {
        assert_eq!(Bounds::of(text), None, "{text}");
    }
    assert_eq!(Bounds::of("east=117; north=31"), Bounds::new(117.0, 31.0, 117.0, 31.0));
}

#[test]
fn a_span_lasts_to_the_end_of_what_it_names() {
    let span = |text| Span::of(text).unwrap();
    assert_eq!(span("1961—1990年"), span("1961-01-01T00:00:00Z/1990-12-31T23:59:59Z"));
    assert_eq!(span("2020-02").last + 1, span("2020-03-01").first);
    assert_eq!(span("2021-01-01T08:00:00+08:00"), span("2020-12-31T19:00:00.5-05:00"));
    assert_eq!((span("../2020").first, span("1951年1月至今").last), (0, u32::MAX));
    for text in ["1990/1961", "约1950年代/至今", "安徽", "../..", "2021-02-30"] {
        assert_eq!(Span::of(text), None, "{text}");
    }
}
