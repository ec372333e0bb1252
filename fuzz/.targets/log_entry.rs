#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::log_entry::seeds), |data| moid_fuzz::log_entry::check(data));
