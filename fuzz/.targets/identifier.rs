#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::identifier::seeds), |data| moid_fuzz::identifier::check(data));
