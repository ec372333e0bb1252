use super::folder::{Options, open_folder};
use super::shared::SharedLog;
use crate::clock::now_ms;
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
    let complete_until_ms = || ledger.shared().unwrap().complete_until_ms(now_ms());

    let other = PostgresStore::new(database);
    other.connect().and_then(|_| other.lock()).unwrap();
    let dated_ms = now_ms();
    // Longer than the allowance for skew and a survey together.
    std::thread::sleep(std::time::Duration::from_secs(4));
    assert!(complete_until_ms() < dated_ms);
    other.unlock().unwrap();
    while complete_until_ms() <= dated_ms {
        assert!(now_ms() < dated_ms + 60_000, "the time stands still");
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}
