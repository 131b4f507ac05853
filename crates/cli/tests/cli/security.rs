//! Strangers get nothing from a coordinator or a worker, and cannot bring either down.

use crate::harness::{Folder, Process, free_address};
use statefleet_proto::coordinator_client::CoordinatorClient;
use statefleet_proto::from_worker::Event;
use statefleet_proto::peer_client::PeerClient;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{
    Batch, FromWorker, Hello, MESSAGE_LIMIT_BYTES, NewSegment, Security, Transport,
};
use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const TOKEN: &str = "a-token-of-this-test-alone";

/// A coordinator that waits for a second worker, and its first one.
struct Cluster {
    folder: Folder,
    flags: &'static str,
    address: String,
    peer_address: String,
    coordinator: Process,
    worker: Process,
}

impl Cluster {
    fn start(flags: &'static str) -> Self {
        let folder = Folder::new();
        assert_eq!(
            [
                folder.run("certs ours").code,
                folder.run("certs theirs").code,
                folder.run("certs ours").code
            ],
            [0, 0, 2]
        );
        folder.write("token", &format!("{TOKEN}\r\n"));
        folder.write("wrong-token", "another-token-altogether");
        let (address, peer_address) = (free_address(), free_address());
        let coordinator = folder.start(&format!(
            "check wtp.cnet --json --dir run --listen {address} --min-workers 2 {flags}"
        ));
        let mut worker = folder.start(&format!(
            "worker --join {address} --listen {peer_address} {flags}"
        ));
        worker.await_line("joined", 1);
        Self {
            folder,
            flags,
            address,
            peer_address,
            coordinator,
            worker,
        }
    }

    fn certificates(&self, name: &str) -> Security {
        Security::default()
            .with_certificates(&self.folder.path(name))
            .unwrap()
    }

    /// What the coordinator and the worker answer. None if there was no connection.
    async fn knock(&self, security: Security) -> [Option<Code>; 2] {
        let transport = Transport::tcp(security.clone());
        let connect = async |address| {
            transport
                .connect(address, Duration::from_secs(60))
                .await
                .ok()
        };
        let join = async {
            let call = security.request(tokio_stream::empty());
            let answer = CoordinatorClient::new(connect(&self.address).await?)
                .join(call)
                .await;
            Some(answer.map_or_else(|status| status.code(), |_| Code::Ok))
        };
        let exchange = async {
            let call = security.request(tokio_stream::once(Batch::default()));
            let answer = PeerClient::new(connect(&self.peer_address).await?)
                .exchange(call)
                .await;
            Some(answer.map_or_else(|status| status.code(), |_| Code::Ok))
        };
        [join.await, exchange.await]
    }

    fn finish(mut self) {
        let _second = self
            .folder
            .start(&format!("worker --join {} {}", self.address, self.flags));
        let run = self.coordinator.finish();
        assert!(
            run.json(0)["states"] == 1515
                && run.run_figure("workers") == 2
                && self.worker.is_running()
        );
        let stored = self
            .folder
            .names("run")
            .into_iter()
            .map(|name| std::fs::read(self.folder.path("run").join(name)).unwrap());
        for text in stored
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            .chain([run.stdout, run.stderr, self.worker.stderr()])
        {
            assert!(!text.contains(TOKEN) && !text.contains("PRIVATE KEY"));
        }
    }
}

/// A member of the cluster may join, but may not send to a worker without an epoch's ticket.
const ADMITTED: [Option<Code>; 2] = [Some(Code::Ok), Some(Code::PermissionDenied)];
const REFUSED: [Option<Code>; 2] = [Some(Code::Unauthenticated); 2];

#[tokio::test]
async fn client_certificates_admit_only_the_cluster() {
    let cluster = Cluster::start("--tls-dir ours");
    assert_eq!(cluster.knock(cluster.certificates("ours")).await, ADMITTED);
    // A caller with a token trusts the cluster's authority, but shows no certificate.
    assert_eq!(
        cluster
            .knock(cluster.certificates("ours").with_token(TOKEN).unwrap())
            .await,
        REFUSED
    );
    std::fs::copy(
        cluster.folder.path("ours/ca.crt"),
        cluster.folder.path("theirs/ca.crt"),
    )
    .unwrap();
    for stranger in [Security::default(), cluster.certificates("theirs")] {
        let answers = cluster.knock(stranger).await;
        assert!(
            answers
                .iter()
                .zip(ADMITTED)
                .all(|(answer, admitted)| *answer != admitted),
            "{answers:?}"
        );
    }
    cluster.finish();
}

#[tokio::test]
async fn a_token_admits_only_those_who_know_it() {
    let cluster = Cluster::start("--tls-dir ours --token-file token");
    assert_eq!(
        cluster
            .knock(cluster.certificates("ours").with_token(TOKEN).unwrap())
            .await,
        ADMITTED
    );
    assert_eq!(cluster.knock(cluster.certificates("ours")).await, REFUSED);
    for (flags, cause) in [
        ("ours --token-file wrong-token", "token is missing or wrong"),
        ("theirs --token-file token", "certificate"),
    ] {
        let refused = cluster.folder.run(&format!(
            "worker --join {} --tls-dir {flags}",
            cluster.address
        ));
        assert!(
            refused.code == 4 && refused.stderr.contains(cause),
            "{}",
            refused.stderr
        );
    }
    cluster.finish();
}

#[tokio::test]
async fn bad_messages_end_only_their_own_connection() {
    let cluster = Cluster::start("");
    for address in [&cluster.address, &cluster.peer_address] {
        for preface in [&b""[..], b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"] {
            let noise: Vec<u8> = preface
                .iter()
                .copied()
                .chain((0..5000).map(|byte: u32| (byte * byte / 7) as u8))
                .collect();
            drop(TcpStream::connect(address).unwrap().write_all(&noise));
        }
    }
    let transport = Transport::tcp(Security::default());
    let connect = async |address| {
        transport
            .connect(address, Duration::from_secs(60))
            .await
            .unwrap()
    };
    let mut coordinator = CoordinatorClient::new(connect(&cluster.address).await);
    let oversized = Event::Segment(NewSegment {
        content: vec![0; MESSAGE_LIMIT_BYTES + 1].into(),
        ..NewSegment::default()
    });
    for event in [Some(oversized), Some(Event::Hello(Hello::default())), None] {
        let call = transport
            .security
            .request(tokio_stream::once(FromWorker { epoch: 0, event }));
        let mut commands = coordinator.join(call).await.unwrap().into_inner();
        while let Ok(Some(message)) = commands.message().await {
            assert!(
                matches!(message.command, Some(Command::Welcome(_))),
                "{message:?}"
            );
        }
    }

    let mut call = transport.security.request(tokio_stream::empty());
    call.metadata_mut().insert("statefleet-protocol", 99.into());
    let refusal = coordinator.join(call).await.unwrap_err();
    assert!(
        refusal.message().contains("protocol version 99"),
        "{refusal}"
    );

    for address in [&cluster.address, &cluster.peer_address] {
        let health = HealthClient::new(connect(address).await)
            .check(HealthCheckRequest::default())
            .await;
        assert_eq!(
            health.unwrap().into_inner().status(),
            ServingStatus::Serving
        );
    }
    tokio::task::spawn_blocking(|| cluster.finish())
        .await
        .unwrap();
}

#[test]
fn both_sides_say_in_plain_words_that_a_certificate_is_refused() {
    let (folder, address) = (Folder::new(), free_address());
    assert_eq!(
        folder
            .shell("statefleet certs ours && statefleet certs theirs")
            .code,
        0
    );
    let mut run = folder.start(&format!("check wtp.cnet --listen {address} --tls-dir ours"));
    run.await_line("listening for workers", 1);
    let refused = folder.run(&format!("worker --join {address} --tls-dir theirs"));
    assert!(
        refused.code == 4 && refused.stderr.contains("the same --tls-dir"),
        "{}",
        refused.stderr
    );
    run.await_line(
        "refused a worker: it does not accept this side's certificate",
        1,
    );

    std::fs::copy(folder.path("ours/ca.crt"), folder.path("theirs/ca.crt")).unwrap();
    let refused = folder.run(&format!("worker --join {address} --tls-dir theirs"));
    assert!(
        refused.code == 4 && !refused.stderr.contains("alert"),
        "{}",
        refused.stderr
    );
    run.await_line(
        "refused a worker: its certificate is not of this cluster's authority",
        1,
    );
    let _plain = folder.start(&format!("worker --join {address}"));
    run.await_line("refused a worker: it does not speak TLS", 1);
}
