//! A fleet whose workers are on loan from a [`crate::Pool`], which may be in another process.
//!
//! The pool first sends the last epoch to skip and the number of workers at the start. After that,
//! both sides send protobuf messages, each after its length. Both are the same program.

use crate::fleet::{Event, Fleet, FleetHandle, MemberId};
use prost::Message;
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{FromWorker, ToWorker};
use std::io;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::mpsc;

/// A message from the pool. A worker's hello means that it has joined the loan.
#[derive(Message)]
pub struct Notice {
    #[prost(uint64, tag = "1")]
    pub member: MemberId,
    #[prost(message, optional, tag = "2")]
    pub message: Option<FromWorker>,
    /// Why the worker is lost, if there is no `message`.
    #[prost(string, tag = "3")]
    pub cause: String,
}

/// A command that the pool is to pass on to a worker.
#[derive(Message)]
pub struct RelayedCommand {
    #[prost(uint64, tag = "1")]
    member: MemberId,
    #[prost(message, optional, tag = "2")]
    command: Option<ToWorker>,
}

impl Notice {
    pub fn forwarding(member: MemberId, message: FromWorker) -> Self {
        Self {
            member,
            message: Some(message),
            cause: String::new(),
        }
    }
}

impl RelayedCommand {
    pub fn into_parts(self) -> io::Result<(MemberId, Command)> {
        let command = self.command.and_then(|message| message.command);
        Ok((self.member, command.ok_or(io::ErrorKind::InvalidData)?))
    }
}

pub async fn write(
    stream: &mut (impl AsyncWrite + Unpin),
    message: &impl Message,
) -> io::Result<()> {
    let length = message.encoded_len();
    let mut frame = Vec::with_capacity(size_of::<u32>() + length);
    frame.extend((length as u32).to_be_bytes());
    message.encode(&mut frame)?;
    stream.write_all(&frame).await
}

pub async fn read<M: Message + Default>(stream: &mut (impl AsyncRead + Unpin)) -> io::Result<M> {
    let mut frame = vec![0; stream.read_u32().await? as usize];
    stream.read_exact(&mut frame).await?;
    Ok(M::decode(bytes::Bytes::from(frame))?)
}

impl Fleet {
    /// Borrows the workers of the [`crate::Loan`] that is served at the other end of `stream`.
    pub async fn borrow(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> io::Result<Self> {
        let (reader, mut writer) = tokio::io::split(stream);
        let mut reader = BufReader::new(reader);
        let mut fleet = Self::default();
        fleet.last_epoch = reader.read_u64().await?;
        let first_workers = reader.read_u64().await?;

        let (to_pool, mut outgoing) = mpsc::channel(1);
        fleet.servers.spawn(async move {
            while let Some(relayed) = outgoing.recv().await
                && write(&mut writer, &relayed).await.is_ok()
            {}
        });
        let handle = fleet.handle();
        fleet.servers.spawn(async move {
            while let Ok(notice) = read(&mut reader).await {
                handle_notice(&handle, notice, &to_pool).await;
            }
            let reason = Diagnostic::io("the workers are no longer on loan");
            handle.abandon(reason).await;
        });
        // A run that began before all these workers had joined would soon have to start over.
        for _ in 0..first_workers {
            if let crate::fleet::FleetEvent::Abandoned(reason) = fleet.next_event().await {
                return Err(io::Error::other(reason));
            }
        }
        Ok(fleet)
    }
}

async fn handle_notice(
    handle: &FleetHandle,
    notice: Notice,
    to_pool: &mpsc::Sender<RelayedCommand>,
) {
    let member = notice.member;
    let event = match notice.message {
        None => Event::Lost(member, notice.cause),
        Some(FromWorker {
            event: Some(WorkerMessage::Hello(hello)),
            ..
        }) => {
            let (commands, mut given) = mpsc::unbounded_channel::<Command>();
            let to_pool = to_pool.clone();
            tokio::spawn(async move {
                while let Some(command) = given.recv().await {
                    let command = Some(command.into());
                    drop(to_pool.send(RelayedCommand { member, command }).await);
                }
            });
            Event::Joined(member, hello, commands)
        }
        Some(message) => Event::WorkerMessage(member, message),
    };
    handle.send(event).await;
}
