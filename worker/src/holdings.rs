//! The states and values that a worker carries from one epoch of a search to the next.

use crate::error::{EpochError, Result};
use statefleet_model::{Numbering, codec};
use statefleet_proto::Kept;
use statefleet_store::{Partition, RowShape, ScratchDb, ShardFilter, ShardSet};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use tokio::sync::{Mutex, OwnedMutexGuard};

/// Removing the states of shards that have gone takes a pass over all states. It is done once they
/// are this fraction of them.
const PURGED_SHARE: usize = 8;

pub struct Holdings {
    /// There is one for each lane. A lane has it locked until its epoch is over.
    partitions: Vec<Arc<Mutex<Option<Partition>>>>,
    /// The partitions have states of no other shards.
    shards: ShardSet,
    pub scratch_db: Arc<ScratchDb>,
    pub numbering: Arc<Numbering>,
    /// What the allocator had kept from earlier epochs when the partitions were made.
    pub leftover_bytes: usize,
}

/// A lane's use of its partition. A lane that is given up pauses only where its partition is sound.
pub struct HeldPartition {
    partition: OwnedMutexGuard<Option<Partition>>,
    pub is_spoilt: bool,
}

/// How to take a partition back to its savepoint.
pub struct Rollback {
    savepoint: u64,
    kept: ShardFilter,
    purges: bool,
}

impl Holdings {
    pub fn new(lanes: usize, scratch_db: ScratchDb, slots: usize, leftover_bytes: usize) -> Self {
        Self {
            partitions: (0..lanes).map(|_| Arc::default()).collect(),
            shards: ShardSet::default(),
            scratch_db: Arc::new(scratch_db),
            numbering: Arc::new(Numbering::blank(slots)),
            leftover_bytes,
        }
    }

    /// Returns how to keep what the coordinator asks for, if all of it is here.
    pub async fn plan_rollback(&mut self, kept: &Kept) -> Result<Option<Rollback>> {
        let shards: ShardSet = codec::decode(&kept.shards)
            .map_err(|_| EpochError::protocol("the shards are malformed"))?;
        let mut is_whole = self.numbering.additions() == kept.additions
            && self.shards.intersection(&shards) == shards;
        for partition in &self.partitions {
            let partition = partition.lock().await;
            is_whole &= partition
                .as_ref()
                .is_some_and(|own| own.has_savepoint(kept.savepoint));
        }
        let purges = (self.shards.len() - shards.len().min(self.shards.len())) * PURGED_SHARE
            >= self.shards.len();
        let rollback = Rollback {
            savepoint: kept.savepoint,
            kept: ShardFilter::new(&shards),
            purges,
        };
        if purges {
            self.shards = shards;
        }
        Ok(is_whole.then_some(rollback))
    }

    /// Lends each lane its partition, for the states of `shards`. A new one gets `budget_bytes`.
    pub async fn lend(
        &mut self,
        shards: &ShardSet,
        budget_bytes: usize,
    ) -> Result<Vec<HeldPartition>> {
        self.shards = self.shards.union(shards);
        let mut lent = Vec::new();
        for partition in &self.partitions {
            let mut partition = partition.clone().lock_owned().await;
            if partition.is_none() {
                let scratch_db = self.scratch_db.clone();
                *partition = Some(Partition::new(RowShape::BLANK, budget_bytes, scratch_db)?);
            }
            lent.push(HeldPartition {
                partition,
                is_spoilt: false,
            });
        }
        Ok(lent)
    }
}

impl HeldPartition {
    pub fn roll_back(&mut self, rollback: &Rollback) -> Result<()> {
        self.is_spoilt = true;
        (**self).roll_back(rollback.savepoint, &rollback.kept, rollback.purges)?;
        self.is_spoilt = false;
        Ok(())
    }
}

impl Deref for HeldPartition {
    type Target = Partition;

    #[inline]
    fn deref(&self) -> &Partition {
        self.partition.as_ref().expect("a lent partition exists")
    }
}

impl DerefMut for HeldPartition {
    #[inline]
    fn deref_mut(&mut self) -> &mut Partition {
        self.partition.as_mut().expect("a lent partition exists")
    }
}

impl Drop for HeldPartition {
    fn drop(&mut self) {
        if self.is_spoilt || std::thread::panicking() {
            *self.partition = None;
        }
    }
}
