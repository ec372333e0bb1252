#![no_main]
libfuzzer_sys::fuzz_target!(init: moid_fuzz::start(moid_fuzz::files::seeds), |data| moid_fuzz::files::check(data));
