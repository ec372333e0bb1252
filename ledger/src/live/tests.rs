use super::folder::{Options, open_folder};
use super::shared::SharedLog;
use crate::clock::{ManualClock, system_time_ms};
use crate::cluster;
use crate::store::{Database, PostgresStore};

#[test]
#[ignore = "needs PostgreSQL"]
fn a_copy_is_complete_only_up_to_when_the_lock_was_last_free() {
    let (cluster, folder) = (cluster::Cluster::start(), tempfile::tempdir().unwrap());
    let database: Database = cluster.url().parse().unwrap();
    let options = Options { data: folder.path().into(), store: Some(database.clone()), ..Default::default() };
    let ledger = open_folder(&options).unwrap().ledger;
    ledger.shared().unwrap().end_turn();
    SharedLog::follow(&ledger).unwrap();
    let complete_until_ms = || ledger.shared().unwrap().complete_until_ms(system_time_ms());

    let other = PostgresStore::new(database);
    other.connect().and_then(|_| other.lock()).unwrap();
    let dated_ms = system_time_ms();
    // Longer than the allowance for skew and a survey together.
    std::thread::sleep(std::time::Duration::from_secs(4));
    assert!(complete_until_ms() < dated_ms);
    other.unlock().unwrap();
    while complete_until_ms() <= dated_ms {
        assert!(system_time_ms() < dated_ms + 60_000, "the time stands still");
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}

#[test]
fn a_ledger_goes_by_the_clock_that_it_was_opened_with() {
    let (folder, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(1_000));
    let options = Options { data: folder.path().into(), clock: clock.clock(), ..Options::default() };
    let ledger = open_folder(&options).unwrap().ledger;
    clock.set(2_000);
    assert_eq!([ledger.now_ms(), ledger.date(1), ledger.state().now_ms()], [2_000; 3]);
}
