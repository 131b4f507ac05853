//! Lifelines and messages are found in nets of the usual shapes.

use statefleet_model::{Wiring, WiringPlace, WiringTransition};
use statefleet_render::Chart;
use statefleet_results::{ChartData, ChartStep, Offence};

/// Each transition is `NAME: TAKES > GIVES`, or `PART/NAME: …`.
fn wiring(places: &[(&str, &str)], transitions: &[&str]) -> Wiring {
    let numbers = |names: &str| {
        let number = |name| places.iter().position(|place| place.0 == name).unwrap();
        names.split_whitespace().map(number).collect()
    };
    let transition = |text: &&str| {
        let (name, arcs) = text.split_once(':').unwrap();
        let (takes, gives) = arcs.split_once('>').unwrap();
        WiringTransition {
            name: name.rsplit('/').next().unwrap().into(),
            part: name.split_once('/').map(|(part, _)| part.into()),
            takes: numbers(takes),
            gives: numbers(gives),
        }
    };
    let place = |&(name, initial): &(&str, &str)| WiringPlace {
        name: name.into(),
        initial: initial.into(),
    };
    Wiring {
        places: places.iter().map(place).collect(),
        transitions: transitions.iter().map(transition).collect(),
    }
}

fn step(transition: usize, label: &str, changes: &[(usize, &str)]) -> ChartStep {
    ChartStep {
        transition,
        label: label.into(),
        changes: changes.iter().map(|&(p, text)| (p, text.into())).collect(),
    }
}

fn chart(wiring: &Wiring, named: &[(String, Vec<usize>)], steps: &[ChartStep]) -> Chart {
    let (action, remark) = (1, "wrong".into());
    Chart::new(&ChartData {
        title: "title".into(),
        wiring: wiring.clone(),
        lifelines: named.to_vec(),
        steps: steps.to_vec(),
        offence: Offence { action, remark },
    })
}

/// Returns the lifelines and arrows of the Mermaid form.
fn arrows(chart: &Chart) -> String {
    let text = chart.to_mermaid();
    let lines = text.lines().map(str::trim);
    let drawn = lines.filter(|line| line.starts_with('L') || line.contains(" as "));
    drawn.collect::<Vec<_>>().join("\n")
}

fn queue_net() -> Wiring {
    wiring(
        &[("Sender", "1`0"), ("Receiver", "1`0"), ("Line", "1`[]")],
        &[
            "Send: Sender Line > Sender Line",
            "Get: Receiver Line > Receiver Line",
            "Lose: Line > Line",
        ],
    )
}

#[test]
fn a_queue_gives_messages_that_arrive_are_lost_or_stay() {
    let steps = [
        step(0, "Data.req", &[(2, r#"1`[D (1,"],"),D (1,"],"),E]"#)]),
        step(2, "", &[(2, r#"1`[D (1,"],"),E]"#)]),
        step(1, "Data; User?More", &[(2, "1`[E]")]),
    ];
    let expected = r#"sequenceDiagram
  title title
  actor L0 as Sender user
  participant L1 as Sender
  participant L2 as Receiver
  actor L3 as Receiver user
  L0->>L1: Data.req
  Note over L1: 1. Send<br/>sends D (1,"],")<br/>sends E
  L1--xL2: D (1,"],"), lost in 2. Lose
  L1-)L2: D (1,"],") (from step 1)
  Note over L2: 3. Get
  rect rgba(220, 38, 38, 0.2)
  L2->>L3: Data
  end
  L3->>L2: User?More
  L1--)L2: E (from step 1), still on its way
  rect rgba(220, 38, 38, 0.2)
  Note over L0,L3: wrong
  end
"#;
    assert_eq!(chart(&queue_net(), &[], &steps).to_mermaid(), expected);
}

#[test]
fn control_tokens_are_followed_through_a_net_without_colours() {
    let places = [("Req", "0"), ("Rep", "0"), ("Wait", "0"), ("Busy", "0")];
    let places = [&places[..], &[("Room", "2"), ("Idle", "1"), ("Ready", "1")]].concat();
    let transitions = [
        "ask: Idle Room > Req Wait",
        "take: Ready Req > Busy Room",
        "answer: Busy > Rep Ready",
        "done: Wait Rep > Idle",
    ];
    let steps = [
        step(0, "", &[(0, "1"), (2, "1"), (4, "1"), (5, "0")]),
        step(1, "", &[(0, "0"), (3, "1"), (4, "2"), (6, "0")]),
        step(2, "", &[(1, "1"), (3, "0"), (6, "1")]),
        step(3, "", &[(1, "0"), (2, "0"), (5, "1")]),
    ];
    assert_eq!(
        arrows(&chart(&wiring(&places, &transitions), &[], &steps)),
        "participant L0 as Idle\nparticipant L1 as Ready\nL0-)L1: Req\nL1-)L0: Rep"
    );
}

#[test]
fn modules_name_lifelines_and_the_rest_is_the_network() {
    let net = wiring(
        &[("A", "empty"), ("B", "empty"), ("Inner", "empty")],
        &[
            "Left/Make: > Inner",
            "Left/Put: Inner > A",
            "Carry: A > B",
            "Right/Get: B >",
        ],
    );
    let steps = [
        step(0, "", &[(2, "1`7")]),
        step(1, "", &[(2, "empty"), (0, "1`(7,\"@\")@5")]),
        step(2, "", &[(0, "empty"), (1, "1`8")]),
        step(3, "got", &[(1, "empty")]),
    ];
    assert_eq!(
        arrows(&chart(&net, &[], &steps)),
        "participant L0 as Left\nparticipant L1 as Network\nparticipant L2 as Right\n\
         actor L3 as Right user\nL0-)L1: (7,\"@\")\nL1-)L2: 8\nL2->>L3: got"
    );
}

#[test]
fn credits_do_not_join_the_network_to_the_sender() {
    let net = wiring(
        &[("Limit", "3`()"), ("Sender", "1`0"), ("A", "empty")],
        &["Send: Sender Limit > Sender A", "Drop: A > Limit"],
    );
    let steps = [step(0, "", &[(2, "1`x")]), step(1, "", &[(2, "empty")])];
    assert_eq!(
        arrows(&chart(&net, &[], &steps)),
        "participant L0 as Sender\nparticipant L1 as Network\nL0-)L1: x"
    );
}

#[test]
fn lifelines_can_be_named_where_a_shared_place_hides_them() {
    let mut net = wiring(
        &[("Top'Clock 1", "1`0"), ("Line", "empty")],
        &["Top'Send 1: Line > Line", "Top'Get 1: Line >"],
    );
    for transition in &mut net.transitions {
        transition.takes.push(0);
        transition.gives.push(0);
    }
    let steps = [step(0, "", &[(1, "1`x")]), step(1, "", &[(1, "empty")])];
    assert_eq!(arrows(&chart(&net, &[], &steps)), "participant L0 as Clock");
    let named = [("A".into(), vec![0]), ("B".into(), vec![1])];
    assert_eq!(
        arrows(&chart(&net, &named, &steps)),
        "participant L0 as A\nparticipant L1 as B\nL0-)L1: x"
    );
}

#[test]
fn text_stays_text() {
    let steps = [step(0, "<script>&#\u{1}", &[(2, "1`[\"</text>;\"]")])];
    let drawn = chart(&queue_net(), &[], &steps);
    let (svg, mermaid) = (drawn.to_svg(), drawn.to_mermaid());
    assert!(svg.contains(">&lt;script&gt;&amp;# </text>") && svg.contains("\"&lt;/text&gt;;\""));
    assert!(mermaid.contains(": #60;script#62;#38;#35; \n") && mermaid.contains("#62;#59;\""));
}

#[test]
fn the_empty_trace_has_a_chart() {
    let drawn = chart(&queue_net(), &[], &[]);
    assert!(drawn.to_svg().contains(">wrong</text>"));
    assert_eq!(arrows(&drawn), "participant L0 as Initial marking");
}
