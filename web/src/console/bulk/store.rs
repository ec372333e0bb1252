//! The runs that a node holds. They are bounded in number, answer only to the token that made them, and expire,
//! as they do after an erasure.

use std::sync::Arc;
use std::time::Duration;

use moid_proto::{Kind, Refusal, notice};
use parking_lot::Mutex;

use super::run::Run;
use crate::console::staff::Staff;

const FOR_A_TOKEN: usize = 8;
const IN_ALL: usize = 64;
/// Counted from the end of the run's last pass.
const LIFE: Duration = Duration::from_secs(2 * 3_600);

#[derive(Clone)]
pub(super) struct RunStore {
    /// Oldest first.
    runs: Arc<Mutex<Vec<Arc<Run>>>>,
    life: Duration,
}

impl RunStore {
    pub(super) fn new() -> Self {
        Self { runs: Arc::default(), life: LIFE }
    }

    /// A plan is soon made again, so where there is no room the token's oldest idle run gives way.
    pub(super) fn add(&self, run: Run) -> Result<Arc<Run>, Refusal> {
        let mut runs = self.runs.lock();
        runs.retain(|run| self.is_live(run));
        let is_own = |other: &Arc<Run>| other.token_id == run.token_id;
        let is_token_full = runs.iter().filter(|other| is_own(other)).count() >= FOR_A_TOKEN;
        if is_token_full || runs.len() >= IN_ALL {
            match runs.iter().position(|other| is_own(other) && !other.report.lock().is_running()) {
                Some(oldest) => drop(runs.remove(oldest)),
                None if is_token_full => {
                    return Err(Kind::Busy.because(notice!(RUNS_OF_TOKEN_FULL, limit = FOR_A_TOKEN)));
                }
                None => return Err(Kind::Busy.because(notice!(RUNS_OF_NODE_FULL, limit = IN_ALL))),
            }
        }
        let run = Arc::new(run);
        runs.push(Arc::clone(&run));
        Ok(run)
    }

    /// Newest first.
    pub(super) fn of(&self, staff: &Staff) -> Vec<Arc<Run>> {
        let (caller, mut runs) = (&staff.caller, self.runs.lock());
        runs.retain(|run| {
            self.is_live(run) && (!staff.has_erased_since(run.made_ms) || run.report.lock().is_running())
        });
        runs.iter().rev().filter(|run| Some(run.token_id.as_str()) == caller.token_id()).cloned().collect()
    }

    /// Another's run misses just as one that never was.
    pub(super) fn find(&self, staff: &Staff, id: &str) -> Result<Arc<Run>, Refusal> {
        let missing = || Kind::NotFound.because(notice!(RUN_NOT_FOUND));
        self.of(staff).into_iter().find(|run| run.id == id).ok_or_else(missing)
    }

    pub(super) fn remove(&self, id: &str) {
        self.runs.lock().retain(|run| run.id != id);
    }

    fn is_live(&self, run: &Run) -> bool {
        run.report.lock().idle_since.is_none_or(|since| since.elapsed() < self.life)
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;
    use crate::console::bulk::run::Task;

    fn add(store: &RunStore, token_id: &str) -> Result<Arc<Run>, String> {
        let run = Run::new(token_id, Task::Undo(Default::default()), Vec::new(), false);
        store.add(run).map_err(|refusal| refusal.notice.code)
    }

    fn end(run: &Run) {
        run.report.lock().idle_since = Some(Instant::now());
    }

    #[test]
    fn only_a_tokens_own_idle_run_gives_way() {
        let store = RunStore::new();
        let runs: Vec<_> = (0..IN_ALL).map(|it| add(&store, &(it / FOR_A_TOKEN).to_string()).unwrap()).collect();
        assert_eq!(add(&store, "0").err().unwrap(), "RUNS_OF_TOKEN_FULL");
        end(&runs[3]);
        assert_eq!(add(&store, "another").err().unwrap(), "RUNS_OF_NODE_FULL");
        assert!(add(&store, "0").is_ok());
        assert!(store.runs.lock().iter().all(|run| run.id != runs[3].id));
    }

    #[test]
    fn an_idle_run_expires_and_a_busy_one_stays() {
        let store = RunStore { life: Duration::ZERO, ..RunStore::new() };
        let (busy, idle) = (add(&store, "a").unwrap(), add(&store, "a").unwrap());
        end(&idle);
        let last = add(&store, "b").unwrap();
        assert!(store.runs.lock().iter().map(|run| &run.id).eq([&busy.id, &last.id]));
    }
}
