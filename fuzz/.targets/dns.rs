#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::dns::seeds), |data| moid_fuzz::dns::check(data));
