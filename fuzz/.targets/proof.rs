#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::proof::seeds), |data| moid_fuzz::proof::check(data));
