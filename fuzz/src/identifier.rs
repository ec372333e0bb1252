//! Identifiers: what is accepted obeys the standard and survives each of its spellings; a refusal points into the text.

use moid_proto::{Identifier, Moid, Prefix};

pub fn seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "1.2.156.416.CMA-AH.D3.SURF.DAY",
        "1.2.156.416.13.13.202504.0",
        "1.2.156.416.CMA.D3-S.20240229083000.MIN6.DMT.AH-MIC.110108-150.C410-102.HFE-MO",
        "1.2.156.416.CMA.D1.A/B\\C~D%E#F@G&H_I",
        "\u{FEFF}ｍｏｉｄ：１．２．１５６．４１６。ＣＭＡ。Ｄ３。ｓｕｒｆ。\u{3000}",
        "https://moid.example.org/api/v1/records/1.2.156.416.CMA%2DAH.D3.SURF?info#top",
        "urn:oid:1.2.156.416.1.3.4294967295",
        "oid:/ISO/Member-Body/CN/416/cma-ah/d3/surf/day/",
    ];
    let minted = format!("1.2.156.416.CMA.D3.{}", moid_proto::mint_segment());
    seeds.into_iter().chain([&*minted]).map(Vec::from).collect()
}

pub fn check(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let identifier = match text.parse::<Identifier>() {
        Ok(identifier) => identifier,
        Err(error) => {
            assert!(error.offset() <= error.text().chars().count(), "{error}");
            assert!(error.text().chars().take(error.offset()).all(|it| it.is_ascii()), "{error}");
            assert!(!error.cause().is_empty() && !error.cause_zh().is_empty());
            return assert!(text.parse::<Moid>().is_err(), "{error}");
        }
    };
    let canonical = identifier.to_string();
    for spelling in [format!(" moid:{}. ", canonical.to_lowercase()), canonical.chars().map(widen).collect()] {
        assert_eq!(spelling.parse().as_ref(), Ok(&identifier));
    }
    assert_eq!(canonical.parse().as_ref(), Ok(&identifier));

    let explained = identifier.explain();
    assert!(explained.iter().map(|it| &it.segment).eq(canonical.split('.')), "{explained:?}");
    assert!(explained.iter().all(|it| !it.zh.is_empty() && !it.en.is_empty()), "{explained:?}");
    assert!(identifier.warnings().iter().all(|warning| !warning.is_empty()));

    if let Some(oid) = identifier.oid() {
        assert_eq!(arcs_of_der(&oid.to_der())[3..], *oid.below_root());
        assert_eq!(oid.to_string().parse(), Ok(Identifier::Numeric(oid)));
    }
    if let Identifier::Named(moid) = identifier {
        assert!(obeys_the_standard(&canonical), "{canonical}");
        assert_eq!(text.parse::<Prefix>().as_ref(), Ok(&*moid));
        assert_eq!(format!("https://example.org/a/{}?info", moid.to_path()).parse().as_ref(), Ok(&moid));
        let node = Prefix::of_node(moid.node()).unwrap();
        assert!(node.covers(&moid) && !moid.covers(&node));
        assert_eq!(node.join(&canonical[node.as_str().len() + 1..]), Ok(moid));
    }
}

fn widen(ascii: char) -> char {
    char::from_u32(ascii as u32 + 0xFEE0).unwrap()
}

/// QX/T 617, 6.1 and 6.2, said once more without the parser.
fn obeys_the_standard(text: &str) -> bool {
    let is_allowed = |it: char| it.is_ascii_uppercase() || it.is_ascii_digit() || "/\\-~%#@&_".contains(it);
    text.starts_with("1.2.156.416.")
        && text.split('.').count() >= 7
        && text.split('.').all(|segment| (1..=63).contains(&segment.len()) && segment.chars().all(is_allowed))
}

/// The subidentifiers of X.690, 8.19. The first holds two arcs.
fn arcs_of_der(der: &[u8]) -> Vec<u32> {
    assert_eq!((der[0], usize::from(der[1])), (6, der.len() - 2));
    let arc = |bytes: &[u8]| bytes.iter().fold(0, |arc, byte| arc << 7 | u32::from(byte & 0x7F));
    der[2..].split_inclusive(|byte| *byte < 0x80).map(arc).collect()
}
