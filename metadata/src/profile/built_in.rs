//! The profiles that ship with the program, from the files in `profiles/`.

use std::sync::{Arc, OnceLock};

use super::Profile;

macro_rules! texts {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),+]
    };
}

const TEXTS: &[(&str, &str)] =
    texts!("dc", "weather-dataset", "archive-category", "archive-file", "archive-item", "agriculture", "seismic");

impl Profile {
    /// The name and text of each built-in profile, `dc` first.
    pub fn built_in_texts() -> &'static [(&'static str, &'static str)] {
        TEXTS
    }

    /// A built-in profile, parsed on first use.
    pub fn built_in(name: &str) -> Option<Arc<Self>> {
        static PARSED: [OnceLock<Arc<Profile>>; TEXTS.len()] = [const { OnceLock::new() }; TEXTS.len()];
        let position = TEXTS.iter().position(|(known, _)| *known == name)?;
        let parse = || Arc::new(Self::parse(TEXTS[position].1).expect("the tests parse every built-in profile"));
        Some(PARSED[position].get_or_init(parse).clone())
    }
}
