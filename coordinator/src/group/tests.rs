//! A group against workers that are only messages.

use super::*;
use crate::fleet::Event;
use statefleet_model::{Growth, GrowthRequest, Numbering};
use statefleet_proto::{FromWorker, Hello, Ready};
use statefleet_rundir::SegmentBuilder;

/// Assembles two workers, of which the first sends a segment after it has answered.
async fn assemble(spoil: impl FnOnce(&mut Segment, &mut Vec<u8>)) -> bool {
    let mut fleet = Fleet::default();
    let handle = fleet.handle();
    for _ in 0..2 {
        let commands = tokio::sync::mpsc::unbounded_channel().0;
        handle.admit(Hello::default(), commands).await;
        fleet.next_event().await;
    }
    let mut journal = Journal::new(Bytes::new(), None, None, None).unwrap();
    let (mut builder, mut states) = (
        SegmentBuilder::new(Log::States, &[ShardSet::all()]),
        Vec::new(),
    );
    log::append(
        &mut states,
        0,
        statefleet_store::block::Encoder::default().encode(&[7], 1),
    );
    builder.add_states(0, &states, 0);
    let (mut segment, content) = builder
        .take(&mut SegmentNames::new(journal.start(), 1, 0))
        .unwrap();
    let mut content = content.concat();
    spoil(&mut segment, &mut content);
    let segment = WorkerMessage::Segment(NewSegment {
        description: codec::encode(&segment).into(),
        content: content.into(),
    });
    let ready = WorkerMessage::Ready(Ready::default());
    for (member, message) in [(0, ready.clone()), (0, segment), (1, ready)] {
        let event = Event::WorkerMessage(member, FromWorker::new(1, message));
        assert!(handle.events.try_send(event).is_ok());
    }
    let assembly = Assembly {
        members: vec![0, 1],
        model: &Bytes::new(),
        hops: None,
        search: None,
    };
    WorkerGroup::assemble(&mut fleet, &mut journal, assembly)
        .await
        .is_ok()
}

#[tokio::test]
async fn a_worker_that_has_answered_may_still_send_a_segment() {
    assert!(assemble(|_, _| ()).await);
}

#[tokio::test]
async fn a_segment_must_be_sound_and_have_its_writer_s_name() {
    assert!(!assemble(|segment, _| segment.name.insert_str(0, "../")).await);
    assert!(!assemble(|_, content| content[9] ^= 1).await);
    assert!(!assemble(|_, content| content.clear()).await);
}

#[tokio::test]
async fn values_wait_for_the_worker_that_takes_them() {
    let mut journal = Journal::new(Bytes::new(), None, None, None).unwrap();
    let (mut requests, mut growth) = (GrowthRequest::default(), Growth::default());
    (0..80).for_each(|byte| requests.value(0, vec![byte; PART_BYTES / 8]));
    Numbering::blank(1).grow(requests, &mut growth);
    journal.append_growth(growth, 0).unwrap();

    let (mut fleet, (commands, mut given)) =
        (Fleet::default(), tokio::sync::mpsc::unbounded_channel());
    let handle = fleet.handle();
    handle.admit(Hello::default(), commands).await;
    fleet.next_event().await;
    let worker = tokio::spawn(async move {
        let mut unanswered_bytes = vec![0];
        while let Some(command) = given.recv().await {
            let answer = match command {
                Command::Assign(_) => WorkerMessage::Ready(Ready::default()),
                Command::Step(_) => WorkerMessage::Report(Box::default()),
                Command::Growth(values) => {
                    *unanswered_bytes.last_mut().unwrap() += values.len();
                    continue;
                }
                _ => continue,
            };
            unanswered_bytes.push(0);
            handle
                .send(Event::WorkerMessage(0, FromWorker::new(1, answer)))
                .await;
        }
        unanswered_bytes
    });
    let assembly = Assembly {
        members: vec![0],
        model: &Bytes::new(),
        hops: None,
        search: None,
    };
    let mut group = WorkerGroup::assemble(&mut fleet, &mut journal, assembly)
        .await
        .ok()
        .unwrap();
    assert!(group.send_values(Action::Analyse).await.is_ok());
    drop(fleet);
    journal.close(false);
    let unanswered_bytes = worker.await.unwrap();
    assert!(unanswered_bytes.iter().sum::<usize>() > 10 * PART_BYTES);
    assert!(unanswered_bytes.iter().all(|&bytes| bytes < 3 * PART_BYTES));
}
