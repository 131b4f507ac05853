//! From a net to tables: an edit either shows in the tables or is refused.

use super::*;
use statefleet_diagnostics::ErrorKind;

fn net(flags: &[(&str, &str)]) -> String {
    converted_text(&with_settings(CSV, flags), "a.cnet")
}

#[test]
fn tables_come_back_as_they_were_written() {
    let written = converted_text(&source(CSV), "a.md");
    let paged = converted(&source(CSV), "a.cpn");
    for net in [
        converted(&paged, "b.cnet"),
        converted(&source(CSV), "a.cnet"),
        paged,
    ] {
        assert_eq!(converted_text(&net, "c.md"), written);
    }
}

#[test]
fn an_unused_state_may_have_the_name_of_a_message() {
    let tables = source((
        "a.csv",
        &format!("{}Receiver,Data\nReceiver,sender\n", CSV.1),
    ));
    let back = converted(&converted(&tables, "a.cpn"), "b.csv");
    assert_eq!(explore(&back), explore(&source(CSV)));
}

#[test]
fn edits_to_the_net_show_in_the_tables() {
    let added =
        "transition Abandon { label \"Sender?Stop\"; guard #Retry sender = 1 orelse #Finish sender;
        in Sender : 1`(WAIT, sender); out Sender : (IDLE, SenderVars.set_Retry sender 0); }
        place Sender";
    let text = net(&[("S2R_LOSSY", "yes"), ("R2S_ORDERED", "yes")]);
    for (old, new, shown) in [
        (
            "#Retry sender < MR",
            "#Retry sender + 1 < MR",
            "rxLL_Nack,Retry + 1 < MR,",
        ),
        (
            "out Sender : (IDLE, sender)",
            "out Sender : (WAIT, sender)",
            "rxLL_Ack,-,tx_Data,WAIT",
        ),
        ("1`(IDLE,", "1`(WAIT,", "Next State\nSender,WAIT,"),
        ("Retry = 0", "Retry = MR - 1", "Retry,Sender,0..MR,MR - 1"),
        (
            "val S2R_LOSSY = true",
            "val S2R_LOSSY = MR > 2",
            "Sender,Receiver,false,MR > 2,",
        ),
        (
            "val R2S_ORDERED = true",
            "val R2S_ORDERED = false",
            "Receiver,Sender,false,",
        ),
        ("r2s, [Nack])", "r2s, [Ack])", "rxLL_!CorrectData,-,tx_Ack;"),
        (
            "place Sender",
            added,
            "WAIT,rxHL_Stop,Retry = 1 or Finish,set_Retry_0,IDLE",
        ),
    ] {
        let edited = edited(("a.cnet", &text), old, new);
        let tables = converted_text(&edited, "a.csv");
        assert!(tables.contains(shown), "{tables}");
        assert_same(&graph(&source(("a.csv", &tables))), &graph(&edited), new);
    }
}

#[test]
fn what_no_cell_can_say_is_refused_at_its_place() {
    let text = net(&[("S2R_LOSSY", "yes")]);
    for (old, new, words) in [
        (
            "in R2S : Nack;",
            "in R2S : Nack; priority 1;",
            "the priority",
        ),
        ("in R2S : Nack;", "in R2S : Nack; inhibit S2R;", "inhibitor"),
        (
            "in R2S : Nack;",
            "in R2S : 2`Nack;",
            "where a row has an arc from R2S with `Nack`",
        ),
        (
            "in R2S : Nack;",
            "in R2S : Nack; read Receiver : (WAIT, receiver);",
            "no cell can say",
        ),
        ("in S2R_Room : 1`();", "", "needs an arc from S2R_Room"),
        (
            "out S2R : 1`Data;",
            "out S2R : if MR > 1 then 1`Data else empty;",
            "where a row has",
        ),
        (
            "#Retry sender < MR",
            "abs (#Retry sender) < MR",
            "expected an operator",
        ),
        (
            "(IDLE, sender);",
            "(IDLE, {Finish = true, Retry = 0, RTx = true});",
            "",
        ),
        ("\"Sender?Msg\"", "\"hello\"", "the label"),
        (
            "guard [S2R_LOSSY]",
            "guard [S2R_LOSSY, packet = Data]",
            "no lossy channel's loss",
        ),
        (
            "place S2R : Packet",
            "place S2R : Packet = 1`Data",
            "the marking",
        ),
        (
            "place Sender",
            "place Log : INT; place Sender",
            "the only places",
        ),
        (
            "place Sender",
            "fun not x = x; place Sender",
            "no such declaration",
        ),
        ("mem [Data] packet", "packet = Data", ""),
    ] {
        let edited = edited(("a.cnet", &text), old, new);
        edited.inspect().unwrap();
        let error = edited.convert(Format::Csv).unwrap_err().swap_remove(0);
        assert!(error.message.contains(words), "{new}: {error}");
        assert_eq!(error.position.unwrap().file, "a.cnet", "{new}");
    }
    for other in [WTP, BUFFER, COUNTER] {
        let [error] = source(other)
            .convert(Format::Xml)
            .unwrap_err()
            .try_into()
            .unwrap();
        assert_eq!(error.kind, ErrorKind::Unsupported);
    }
}

#[test]
fn a_random_edit_is_refused_or_keeps_its_meaning() {
    #[rustfmt::skip]
    const ALIKE: [&[&str]; 9] = [
        &["IDLE", "WAIT"],
        &["Ack", "Nack", "Data", "packet"],
        &["true", "false", "S2R_LOSSY", "R2S_ORDERED"],
        &["  in ", "  out ", "  read "],
        &["1`", "2`", "0`"],
        &["set_RTx", "set_Finish"],
        &["#RTx sender", "#Finish sender", "not (#RTx sender)"],
        &["S2R_CAPACITY", "R2S_CAPACITY", "MR"],
        &["is_CorrectData packet", "is_not'CorrectData packet", "packet <> Ack"],
    ];
    let text = net(&[("S2R_LOSSY", "yes"), ("R2S_ORDERED", "yes"), ("MR", "1")]);
    let (mut kept, mut refused) = (0, 0);
    for seed in 0..seeds(80) {
        let mut random = fastrand::Rng::with_seed(seed);
        let alike = random.choice(ALIKE).unwrap();
        let spots = alike.iter().flat_map(|word| text.match_indices(word));
        let (at, old) = random.choice(Vec::from_iter(spots)).unwrap();
        let new = random.choice(Vec::from_iter(alike.iter().filter(|new| **new != old)));
        let edited = [&text[..at], new.unwrap(), &text[at + old.len()..]].concat();
        let net = source(("a.cnet", &edited));
        match net.convert(Format::Csv) {
            Ok(tables) => {
                kept += 1;
                let tables = source(("a.csv", &tables.text));
                assert_same(&graph(&tables), &graph(&net), &format!("seed {seed}"));
            }
            Err(errors) => refused += usize::from(errors[0].kind == ErrorKind::Unsupported),
        }
    }
    println!("{kept} kept, {refused} refused");
    assert!(kept >= 10 && refused >= 10);
}
