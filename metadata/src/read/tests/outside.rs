//! Real files from other systems, which are not part of this project.

use std::path::PathBuf;

use super::*;

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data")
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_real_catalogue_reads_whole() {
    let map =
        [("EntryTitle", "title"), ("Linkage", "url")].map(|(column, element)| (column.to_owned(), element.to_owned()));
    let bytes = std::fs::read(data().join("catalogue-nasa/nasa_earth_data.tsv")).unwrap();
    let items = read_with(bytes, &Options { map: map.into(), ..with_id("concept-id") }).unwrap().items();
    assert_eq!(items.len(), 9_043);
    assert!(items.iter().all(|item| item.key.starts_with("id:C") && item.description.metadata[0].name == "title"));
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_real_document_has_a_title_a_lasting_key_and_no_open_contact() {
    let folders = std::fs::read_dir(data()).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    let files = folders.flat_map(|folder| std::fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    let (mut records, mut closed) = (0, 0);
    for path in files.filter(|path| path.extension().is_some_and(|end| end == "xml" || end == "json")) {
        let bytes = std::fs::read(&path).unwrap();
        let items = read(&bytes).items();
        assert!(!items.is_empty() && items == read(&bytes).items(), "{path:?}");
        for Item { key, description, .. } in items {
            assert!(key.starts_with("id:") && description.metadata[0].name == "title", "{path:?}");
            let seen = strangers_view(&description);
            let organisations = crate::path::values_at(&description.metadata, "contact.organization");
            for part in ["contact.name", "contact.phone", "contact.email", "contact.address"] {
                // Some files give their organisation as the person, and a country alone as the address.
                let is_personal = |text: &str| text.len() > 9 && organisations.iter().all(|o| !o.text.contains(text));
                for value in crate::path::values_at(&description.metadata, part).iter().filter(|v| is_personal(&v.text))
                {
                    assert!(!seen.contains(&value.text), "{path:?} shows {}", value.text);
                    closed += 1;
                }
            }
            let source = read(description.source.unwrap().content).items().remove(0).description;
            assert_eq!(source.metadata, description.metadata, "{path:?}");
            records += 1;
        }
    }
    assert!(records >= 195 && closed >= 20, "{records} records, {closed} closed values");
}

fn strangers_view(description: &Description) -> String {
    let profile = Profile::built_in(&description.profile).unwrap();
    let rules = [(&*profile, &description.overrides[..])];
    crate::json::elements(&crate::redact(&description.metadata, &rules, moid_proto::v1::Disclosure::Open).elements)
        .to_string()
}
