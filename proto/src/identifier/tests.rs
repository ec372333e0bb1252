use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const DAY: &str = "1.2.156.416.CMA-AH.D3.SURF.DAY";

fn explained(segment: &str) -> (&'static str, String) {
    let identifier: Identifier = format!("1.2.156.416.CMA.D3.{segment}").parse().unwrap();
    let last = identifier.explain().pop().unwrap();
    (last.kind, last.en)
}

#[test]
fn pasted_spellings_give_one_moid() {
    for pasted in [
        "1.2.156.416.cma-ah.d3.surf.day",
        "  1.2.156.416.CMA-AH.D3.SURF.DAY.\r\n",
        "1.2.156.416.CMA-AH.D3.SURF.DAY/",
        "\u{FEFF}１．２．１５６．４１６。ＣＭＡ－ＡＨ。Ｄ３。ｓｕｒｆ。ＤＡＹ。\u{3000}",
        "MOID: 1.2.156.416.CMA-AH.D3.SURF.DAY",
        "moid：1.2.156.416.CMA-AH.D3.SURF.DAY",
        "urn:oid:1.2.156.416.CMA-AH.D3.SURF.DAY",
        "https://moid.example.org/1.2.156.416.CMA-AH.D3.SURF.DAY?info",
        "http://127.0.0.1:4161/api/v1/records/1.2.156.416.CMA%2DAH.D3.SURF.DAY#top",
        "/1/2/156/416/CMA-AH/D3/SURF/DAY",
        "oid:/ISO/Member-Body/CN/416/cma-ah/d3/surf/day/",
    ] {
        assert_eq!(pasted.parse::<Moid>().unwrap().as_str(), DAY, "{pasted:?}");
    }
}

#[test]
fn an_error_points_at_the_wrong_character() {
    let long = format!("1.2.156.416.CMA.D3.{}", "A".repeat(64));
    let many = format!("1.2.156.416.CMA.D3{}", ".A".repeat(19));
    let huge = format!("1.2.156.416.CMA.D3{}", format!(".{}", "A".repeat(60)).repeat(3));
    let late = format!("{huge}.{}!", "A".repeat(20));
    for (text, offset, cause) in [
        ("", 0, "must start with"),
        ("1.2.156.417.CMA.D3.X", 10, "must start with"),
        ("1.2.156.4160.CMA.D3.X", 11, "must start with"),
        ("1.2.156.416.C.D3.X", 12, "node code"),
        ("1.2.156.416.CMA.D9.X", 16, "class"),
        ("1.2.156.416.CMA.D3", 18, "missing"),
        ("1.2.156.416.CMA.D3..X", 19, "empty"),
        ("1.2.156.416.CMA.D3.A气温", 20, "'气'"),
        ("1.2.156.416.CMA.D3.A B", 20, "' '"),
        ("1.2.156.416.CMA.D3.A//", 20, "end in"),
        ("1.2.156.416.13.9.1", 15, "class"),
        ("1.2.156.416.13.3.4294967296", 17, "integer"),
        (&long, 82, "63"),
        (&many, 55, "24"),
        (&huge, 200, "200"),
        (&late, 222, "'!'"),
    ] {
        let error = text.parse::<Identifier>().unwrap_err();
        assert_eq!(error.offset(), offset, "{error}");
        assert!(error.cause().contains(cause) && offset <= error.text().len(), "{error}");
    }
}

#[test]
fn integer_arcs_and_their_der() {
    let identifier: Identifier = "1.2.156.416.CMA-AH.D3-S.202504.0".parse().unwrap();
    let oid = identifier.oid().unwrap();
    assert_eq!(oid.to_string(), "1.2.156.416.13.13.202504.0");
    assert_eq!(oid.to_der(), [6, 11, 0x2A, 0x81, 0x1C, 0x83, 0x20, 13, 13, 0x8C, 0xAE, 0x08, 0]);
    assert_eq!(oid.to_string().parse(), Ok(Identifier::Numeric(oid)));
    assert_eq!((node_number("CMA"), node_number("CMA-XJ"), node_number("NUIST")), (Some(1), Some(32), None));
    assert_eq!(["007", "2147483648", "2147483647"].map(Oid::own_number), [None, None, Some(2147483647)]);
}

#[test]
fn conventions_are_recognised() {
    for (segment, kind, words) in [
        ("202504", "time", "2025-04"),
        ("20240229083000", "time", "2024-02-29 08:30:00"),
        ("20230229", "own", "own segment"),
        ("MIN6", "frequency", "every 6 minutes"),
        ("DMT", "media", "multimedia"),
        ("NMIC", "organisation", "Information Centre"),
        ("AH-MIC", "organisation", "Anhui"),
        ("CMA-HFE", "organisation", "city or county"),
        ("HFE-MO", "organisation", "unit MO"),
        ("110108-150", "organisation", "110108"),
        ("C410-102", "organisation", "410"),
    ] {
        let (found, en) = explained(segment);
        assert!(found == kind && en.contains(words), "{segment}: {found}, {en}");
    }
}

#[test]
fn conventions_only_warn() {
    let warnings = |own: &str| format!("1.2.156.416.CMA.D3-S.{own}").parse::<Moid>().unwrap().warnings();
    assert_eq!(warnings("202504.GT30I"), Vec::<String>::new());
    for (own, words) in [("A_B", "DNS"), ("20231301", "no real one"), ("DAY1", "omits")] {
        assert!(warnings(own)[0].contains(words), "{own}");
    }
    assert!(warnings(&["A".repeat(50), "B".repeat(50)].join("."))[0].contains("advises"));
}

#[test]
fn the_check_character_catches_every_slip_and_swap() {
    let segment = mint_segment().into_bytes();
    let valid = |bytes: &[u8]| mint::verify_minted(str::from_utf8(bytes).unwrap()) == Some(true);
    assert!(valid(&segment));
    for place in 0..segment.len() {
        for other in (b'0'..=b'Z').filter(|other| *other != segment[place]) {
            let mut slip = segment.clone();
            slip[place] = other;
            assert!(!valid(&slip));
        }
        for other in (0..place).filter(|other| segment[*other] != segment[place]) {
            let mut swap = segment.clone();
            swap.swap(place, other);
            assert!(!valid(&swap));
        }
    }
}

#[test]
fn a_prefix_covers_whole_segments_only() {
    let covers = |prefix: &str| prefix.parse::<Prefix>().unwrap().covers(&DAY.parse().unwrap());
    assert!(covers("1.2.156.416.CMA-AH") && covers(DAY));
    assert!(!covers("1.2.156.416.CMA") && !covers("1.2.156.416.CMA-AH.D3.SUR"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(617), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_parses_survives_its_own_spellings(own in r"[a-zA-Z0-9/\\~%#@&_.。 气-]{0,40}") {
        match format!("1.2.156.416.CMA.D3.{own}").parse::<Moid>() {
            Ok(moid) => {
                prop_assert_eq!(&moid.as_str().parse::<Moid>().unwrap(), &moid);
                prop_assert_eq!(&format!("https://example.org/{}", moid.to_path()).parse::<Moid>().unwrap(), &moid);
                prop_assert_eq!(Identifier::Named(moid.clone()).explain().len(), moid.as_str().split('.').count());
            }
            Err(error) => prop_assert!(error.offset() <= error.text().chars().count()),
        }
    }
}
