#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::tag::seeds), |data| moid_fuzz::tag::check(data));
