#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::frames::seeds), |data| moid_fuzz::frames::check(data));
