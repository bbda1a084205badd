//! How much memory the workers may take, how much they do, and which must give way.

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

pub const MIB: u64 = 1 << 20;
/// A bake is expected to take this much, and so many times its asset's size.
const BASE: u64 = 256 * MIB;
const PER_BYTE: u64 = 40;

pub struct Memory {
    /// For all workers together.
    pub bound: u64,
    system: System,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Share {
    Fits,
    /// It would fit, but for older workers.
    Crowded,
    TooLarge,
}

impl Memory {
    /// By default, most of what the machine or its container has.
    pub fn new(bound: Option<u64>) -> Self {
        let mut system = System::new();
        system.refresh_memory();
        let total = system.cgroup_limits().map_or(system.total_memory(), |it| it.total_memory);
        Self { bound: bound.unwrap_or(if total > 0 { total / 5 * 4 } else { u64::MAX }), system }
    }

    /// What to set aside for an asset of so many bytes.
    pub fn expected(&self, bytes: u64) -> u64 {
        bytes.saturating_mul(PER_BYTE).saturating_add(BASE).min(self.bound)
    }

    /// What some processes hold now.
    pub fn used(&mut self, ids: impl Iterator<Item = u32>) -> Vec<u64> {
        let ids = Vec::from_iter(ids.map(Pid::from_u32));
        // It keeps a file open for each process that it has seen, until it finds that one gone.
        let watched = Vec::from_iter(
            self.system.processes().keys().filter(|it| !ids.contains(it)).chain(&ids).copied(),
        );
        let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
        self.system.refresh_processes_specifics(ProcessesToUpdate::Some(&watched), true, wanted);
        ids.into_iter()
            .map(|id| self.system.process(id).map_or(0, sysinfo::Process::memory))
            .collect()
    }

    /// For workers that hold this much each, the oldest first.
    pub fn share_out(&self, used: &[u64]) -> Vec<Share> {
        let mut free = self.bound;
        let share = |&own: &u64| match free.checked_sub(own) {
            Some(left) => {
                free = left;
                Share::Fits
            }
            None if own > self.bound => Share::TooLarge,
            None => Share::Crowded,
        };
        used.iter().map(share).collect()
    }
}

#[test]
fn the_younger_give_way_and_only_one_that_cannot_fit_alone_fails() {
    use Share::{Crowded, Fits, TooLarge};
    assert_eq!(
        Memory::new(Some(100)).share_out(&[60, 50, 101, 40, 1]),
        [Fits, Crowded, TooLarge, Fits, Crowded]
    );
}
