use std::borrow::Cow;

use super::mask_text;

#[track_caller]
fn assert_masked(pairs: &[(&str, &str)]) {
    let wrong = pairs.iter().filter(|(text, masked)| mask_text(text) != *masked || mask_text(masked) != *masked);
    let wrong: Vec<_> = wrong.map(|(text, masked)| (text, mask_text(text), mask_text(masked))).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[track_caller]
fn assert_kept(texts: impl IntoIterator<Item = impl AsRef<str>>) {
    let masked = |text: &str| matches!(mask_text(text), Cow::Owned(_)).then(|| format!("{text}: {}", mask_text(text)));
    let damaged: Vec<_> = texts.into_iter().filter_map(|text| masked(text.as_ref())).collect();
    assert!(damaged.is_empty(), "{} damaged: {:#?}", damaged.len(), &damaged[..damaged.len().min(20)]);
}

/// The cells under the headings of a CSV file.
fn cells(file: &str) -> impl Iterator<Item = &str> {
    file.lines().skip(1).flat_map(|line| line.split(','))
}

#[test]
fn the_samples_are_masked_or_kept() {
    let missed = cells(include_str!("../../../tests/inputs/mask-missed.csv")).skip(1).step_by(2);
    assert_eq!(
        missed.map(mask_text).collect::<Vec<_>>(),
        [
            "电话0551-********",
            "电话(010)********",
            "电话：+86-10-********",
            "z***@***（#换成@）",
            "z***@***",
            "QQ：***",
            "微信：***"
        ]
    );
    assert_kept(cells(include_str!("../../../tests/inputs/mask-false.csv")));
}

#[test]
fn mobile_and_resident_id_numbers_are_masked() {
    assert_masked(&[
        ("电话13857770001。", "电话138****0001。"),
        ("+86 138 5777 0001", "+86 138 **** 0001"),
        ("电话008613857770001/13957770002", "电话0086138****0001/139****0002"),
        ("+86.13857770001", "+86.138****0001"),
        ("13857770001 B座", "138****0001 B座"),
        ("zhang_san_13857770001", "zhang_san_138****0001"),
        ("138.5777.0001", "138.****.0001"),
        ("１３８５７７７０００１", "１３８****０００１"),
        ("2021 13857770001", "2021 138****0001"),
        ("138 0000 0000", "138 **** 0000"),
        ("手机 150 1000 2000", "手机 150 **** 2000"),
        ("Tel13857770001, zhangsan_13857770001", "Tel138****0001, zhangsan_138****0001"),
        ("13857770001 米先生，13957770002行政部", "138****0001 米先生，139****0002行政部"),
        ("联系人：1.13857770001 2.13957770002", "联系人：1.138****0001 2.139****0002"),
        ("张三13857770001.jpg", "张三138****0001.jpg"),
        ("https://example.org/?phone=13857770001", "https://example.org/?phone=138****0001"),
        ("见https://example.org/a，13857770001", "见https://example.org/a，138****0001"),
        ("证件11010519491231002X号", "证件******************号"),
        ("ID110105194912310021", "ID******************"),
        ("https://example.org/11010519491231002X", "https://example.org/******************"),
        ("产品号 11010519491231002X", "产品号 ******************"),
        ("110105491231002", "***************"),
    ]);
}

#[test]
fn landlines_are_masked() {
    assert_masked(&[
        ("055160000000", "0551********"),
        ("电 话：60000000，传\u{3000}\u{3000}真 6000000", "电 话：********，传\u{3000}\u{3000}真 *******"),
        ("办公室60000000，值班室：6000000", "办公室********，值班室：*******"),
        ("0551-60000000", "0551-********"),
        ("值班室（0556）6000000转801", "值班室（0556）*******转801"),
        ("010 6000 0001", "010 **** ****"),
        ("０１０－６０００００００", "０１０－********"),
        ("010—60000000-801", "010—********-801"),
        ("张三 055160000000", "张三 0551********"),
        ("+86 (0)551 6000 0001", "+86 (0)551 **** ****"),
        ("+861060000000", "+8610********"),
        ("电话0086-0551-60000000", "电话0086-0551-********"),
        ("电话0551/60000000", "电话0551/********"),
        ("86-10-60000000", "86-10-********"),
        ("Tel.010.6000.0001", "Tel.010.****.****"),
        ("0551-60000000、60000001/60000002", "0551-********、********/********"),
        ("传真号码为 6000000", "传真号码为 *******"),
        ("热线：400-600-0000 2021年起", "热线：***-***-**** 2021年起"),
        ("Phone: +1 (301) 555-0100", "Phone: +* (***) ***-****"),
    ]);
}

#[test]
fn addresses_are_masked_in_any_disguise() {
    let disguises = [
        "duty.desk@mail.example.org",
        "duty [at] example.org",
        "duty（at）example.org",
        "duty【AT】example.org",
        "duty{at}example{dot}org",
        "duty(a)example.org",
        "duty_at_example_dot_org",
        "duty AT example.org",
        "duty dot desk at example dot org",
        "duty at 163.com",
        "duty＃example.org",
        "duty # example.org",
        "duty##example.org",
        "duty&#x40;example&#46;org",
        "duty&commat;example.org",
        "duty[@]example[.]org",
        "duty艾特example点org",
        "duty%40example.org",
        "duty@example.museum",
        "duty☆example.org",
        "dutydesk@meteo.nc",
        "duty@3m.com",
        "duty.desk@example.nc",
        "duty@example.org.pdf",
    ];
    for text in disguises {
        assert_masked(&[(&format!("请写信给{text}。"), "请写信给d***@***。")]);
    }
    assert_masked(&[
        ("ｄｕｔｙ＠example.org", "ｄ***@***"),
        ("mailto:duty%40example.org?x", "mailto:d***@***?x"),
        ("duty at example.org（at换成@）", "d***@***（at换成@）"),
        ("E-mail: duty at example.org", "E-mail: d***@***"),
        ("邮箱：duty@example.nc", "邮箱：d***@***"),
        ("ftp://duty:word@example.org/", "ftp://duty:w***@***/"),
    ]);
}

#[test]
fn labelled_accounts_are_masked() {
    assert_masked(&[
        ("加qq100000001咨询", "加qq***咨询"),
        ("ＱＱ群号：１００００１", "ＱＱ群号：***"),
        ("QQ号码是 100000001，微信号为zhangsan", "QQ号码是 ***，微信号为***"),
        ("QQ/微信：100000001", "QQ/微信：***"),
        ("QQ：100000001@qq.com", "QQ：1***@***"),
        ("WeChat ID: zhang-san", "WeChat ID: ***"),
        ("weixin zhangsan01", "weixin ***"),
        ("VX：zhangsan01", "VX：***"),
        ("wxid_abcdefgh", "wxid_***"),
    ]);
}

#[test]
fn dates_codes_and_measures_are_left_alone() {
    assert_kept([
        "20210716083005",
        "202107180810051234",
        "210716080105123",
        "1626424205000",
        "1951-2020-001",
        "19980101-001",
        "1961-01-01 08:00",
        "0830-20210716",
        "13.857770001",
        "3.14159265358",
        "135.0833333333",
        "31.055160000000, 117.13800000000",
        "13958643712.5",
        "13958643712 bytes, 13958643712B, 共13958643712条。",
        "size=13958643712",
        "150 1000 2000",
        "010 2000 3000",
        "高度 135 1234 2345",
        "产品号 110000202107160001，订单编号：340100202107160002",
        "办公室 20210716，值班 2021-2022，办公室301",
        "编号 0551-60000000",
        "A-010-60000000",
        "电话 2021-07-16 起停用",
        "hotel 6000000",
        "31511/T-A01_4205_19980101-19990101_0001",
        "Z_SURF_13857770001_O, 13857770001.nc, scan13857770001.pdf",
        "10.5194/essd-13-4349-2021",
        "doi:10.5072/a.13900000000, https://example.org/data/13900000000?v=1",
        "湿度 50%，温度@2m (at) noon",
        "1.2.156.416.CMA.D3.A@B",
        "precip@surface.nc, rh@500hPa.daily.GRB2, icon@2x.png, t@2m.v2x1",
        "sftp://reader@data.example.org, reader@example.org:/data, git@example.org:a/b.git",
        "available at data.example.org, https://example.org/a#part.org, 3#站.csv, run#2.final",
        "QQ图，QQ plot of 100000 values, SURF_QQ_20210716",
        "微信公众号发布，WeChat platform, WX: thunderstorm, wx_station01",
    ]);
}

/// SplitMix64, so that the values are the same in every run.
fn seeded() -> impl FnMut() -> u64 {
    let mut state = 617_u64;
    move || {
        state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }
}

fn assert_20_000_kept(make: impl Fn(&mut dyn FnMut() -> u64) -> String) {
    let mut next = seeded();
    assert_kept((0..20_000).map(|_| make(&mut next)));
}

fn hex(next: &mut dyn FnMut() -> u64, digits: usize) -> String {
    (0..digits.div_ceil(16)).map(|_| format!("{:016x}", next())).collect::<String>()[..digits].to_owned()
}

#[test]
fn no_digest_or_uuid_is_damaged() {
    assert_20_000_kept(|next| hex(next, 64));
    assert_20_000_kept(|next| {
        format!("SHA256:{} MD5 {}，{}", hex(next, 64).to_uppercase(), hex(next, 32), hex(next, 40))
    });
    assert_20_000_kept(|next| format!("urn:uuid:{}", [8, 4, 4, 4, 12].map(|digits| hex(next, digits)).join("-")));
}

#[test]
fn no_file_name_doi_or_measure_is_damaged() {
    let eleven_digits = |next: &mut dyn FnMut() -> u64| 10_000_000_000 + next() % 10_000_000_000;
    assert_20_000_kept(|next| format!("RADA_{}.bin 和 T@{}hPa.grib2", eleven_digits(next), next() % 1000));
    assert_20_000_kept(|next| format!("10.{}/{}", 1000 + next() % 9000, eleven_digits(next)));
    assert_20_000_kept(|next| format!("共 {} 字节", next() >> (next() % 40)));
    assert_20_000_kept(|next| {
        let places = 1 + next() as usize % 15;
        let [east, north] = [180.0, 90.0].map(|most| next() as f64 / u64::MAX as f64 * most);
        format!("{east:.places$} {north:.places$}")
    });
}

#[test]
fn no_timestamp_is_damaged() {
    assert_20_000_kept(|next| {
        let [year, month, day] = [1900 + next() % 130, 1 + next() % 12, 1 + next() % 28];
        let [hour, minute, second, part] = [24, 60, 60, 10_000].map(|most| next() % most);
        let (date, time) = (format!("{year}{month:02}{day:02}"), format!("{hour:02}{minute:02}{second:02}"));
        let unix = 1_300_000_000_000 + next() % 600_000_000_000;
        format!(
            "{date}{time}；{date}{time}{part:04}；{date} {time}；{date}-{date}；{date}{hour:02}；{unix}；{}.{part}；\
             {year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}",
            unix / 1000
        )
    });
}
