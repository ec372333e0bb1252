use super::*;

#[test]
fn every_built_in_profile_has_valid_examples() {
    for (name, _) in Profile::built_in_texts() {
        let profile = Profile::built_in(name).unwrap();
        assert_eq!(profile.example(1).metadata.len(), profile.elements().len());
    }
}
