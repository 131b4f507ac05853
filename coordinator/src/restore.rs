//! Gives a new epoch's workers the initial states, or those of the last checkpoint that they have not
//! kept.

use crate::dealer::{Dealer, Share};
use crate::epoch::Epoch;
use crate::group::Result;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Phase, StopReason};
use statefleet_model::codec;
use statefleet_proto::{Action, Step};
use statefleet_rundir::{Error, Log, Section};
use statefleet_store::{ShardSet, block, log};

impl Epoch<'_> {
    pub async fn load_initial(&mut self) -> Result<()> {
        let (numbering, rows) = self.model.start()?;
        if rows.is_empty() {
            let message = "the model has no initial state";
            return Err(Diagnostic::new(ErrorKind::Evaluation, message).into());
        }
        self.broadcast_growth(numbering.whole())?;
        let (words, mut frame) = (numbering.layout().words(), Vec::new());
        log::append(
            &mut frame,
            0,
            block::Encoder::default().encode(&rows, words),
        );
        self.numbering = numbering;
        let share = Share {
            frames: vec![frame.into()],
            ..Share::default()
        };
        self.round(Step::of(Action::LoadInitial), vec![share]).await
    }

    /// Loads the last checkpoint. Returns a reason if the run has to stop before that is done.
    pub async fn load_checkpoint(&mut self) -> Result<Option<StopReason>> {
        self.group.send_values(Action::LoadVisited).await?;
        let seats = self.group.seats.iter();
        let kept = seats.flat_map(|seat| &seat.kept).flat_map(ShardSet::ranges);
        let missing = ShardSet::from_iter(kept).complement();
        let is_whole = missing == ShardSet::all();

        let (next_level, mut dealers) = (self.base.next_level, Vec::new());
        for (action, log) in [
            (Action::LoadVisited, Log::States),
            (Action::LoadNext, Log::States),
            (Action::LoadCurrent, Log::Rest),
        ] {
            let is_wanted =
                |own: &Section| action != Action::LoadNext || own.last_level >= next_level;
            let log = self.group.journal.stored_log(log)?;
            dealers.push((action, Dealer::new(&self.group, &log, &missing, is_wanted)));
        }
        let all_bytes: u64 = dealers.iter().map(|(_, dealer)| dealer.bytes).sum();
        ::log::debug!(
            "loading {} shards from {all_bytes} bytes of the log",
            missing.len()
        );
        let (mut done_bytes, mut loaded) = (0, 0);
        for (action, mut dealer) in dealers {
            // A frame that is malformed goes to a worker, which says so.
            let is_wanted = |frame: &[u8]| match log::levels(frame) {
                Ok(Some(levels)) => [levels.start(), levels.end()]
                    .iter()
                    .any(|&&level| action.loads(level, next_level)),
                _ => true,
            };
            while let Some(shares) = dealer.next(is_wanted)? {
                let step = Step {
                    shards: codec::encode_or_empty((!is_whole).then_some(&missing)).into(),
                    ..Step::of(action)
                };
                self.round(step, shares).await?;
                loaded += self.counts.loaded;
                self.monitor.count_loaded(self.counts.loaded);
                let percent = ((done_bytes + dealer.dealt_bytes) * 100 / all_bytes) as u8;
                self.show(Phase::Restoring { percent });
                if let Some(reason) = self.monitor.stop_reason() {
                    return Ok(Some(reason));
                }
            }
            done_bytes += dealer.bytes;
        }

        let step = self.saving_step(Action::Save);
        let savepoint = step.savepoint;
        self.round(step, Vec::new()).await?;
        let waiting = self.counts.current_states + self.counts.next_states;
        if is_whole && loaded != self.base.states || waiting != self.base.frontier() {
            return Err(Error::inconsistent("states").into());
        }
        self.hold(savepoint);
        Ok(None)
    }
}
