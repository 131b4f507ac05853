//! Each mistake is reported with its row and column, and nothing ambiguous is guessed.

use super::*;

/// Each case is an edit, and the error's line, cell, underlined text and a piece of its wording.
#[track_caller]
fn check(file: (&str, &str), cases: &[(&str, &str, &str)]) {
    for (old, new, expected) in cases {
        let error = errors(&edited(file, old, new)).swap_remove(0);
        let (line, underlined) = spot(&error);
        let cell = error
            .position
            .as_ref()
            .unwrap()
            .node
            .as_deref()
            .unwrap_or_default();
        let (place, words) = expected.split_once(" => ").unwrap();
        let said = format!(
            "{} {}",
            error.message,
            error.help.as_deref().unwrap_or_default()
        );
        let found = format!("{line}, {cell}: {underlined}");
        assert!(
            found.starts_with(place) && said.contains(words),
            "{new}: {found} => {said}"
        );
    }
}

#[test]
#[rustfmt::skip]
fn a_faulty_cell_is_named() {
    check(CSV, &[
        ("rxHL_Msg", "rxHLMsg", "19, row 19, column C (Event): rxHLMsg => is not an event"),
        ("toRTx_start", "toRTx_begin", "19, row 19, column E (Action): timer_toRTx_begin => is not an action"),
        ("tx_Data timer", "tx_Data(1) timer", "19, row 19, column E (Action): Data(1) => cannot be the name"),
        ("Retry < MR", "Rerty < MR", "23, row 23, column D (Condition): Rerty => did you mean `Retry`?"),
        ("Retry < MR", "Retry < MR MR", "23, row 23, column D (Condition): MR => expected an operator"),
        ("Retry < MR", "0 < Retry < MR", "23, row 23, column D (Condition): 0 < Retry < MR => chained"),
        ("Retry < MR", "Retry", "23, row 23, column D (Condition): Retry => true or false is needed"),
        ("Retry < MR", "#NAME?", "23, row 23, column D (Condition): #NAME? => expected a name"),
        ("Finish = false", "Finish = 0", "19, row 19, column D (Condition): 0 => is a number"),
        ("ct_Retry_inc", "ct_Finish_inc", "23, row 23, column E (Action): Finish => not a number"),
        ("ct_Retry_inc", "ct_MR_inc", "23, row 23, column E (Action): MR => cannot change"),
        ("set_Finish_true", "set_Finish_ture", "22, row 22, column E (Action): ture => did you mean `true`?"),
        ("tx_Ack", "tx_Ack ct_Retry_inc", "27, row 27, column E (Action): Retry => has no variable"),
        ("start,WAIT", "start,WIAT", "19, row 19, column F (Next State): WIAT => did you mean `WAIT`?"),
        ("Receiver,WAIT,rxLL_!", "Reciever,WAIT,rxLL_!", "28, row 28, column A (Entity): Reciever => third entity"),
        ("start,WAIT", "start,CLOSED", "19, row 19, column F (Next State): CLOSED => a final state"),
        ("Receiver,WAIT", "Receiver,Same", "27, row 27, column B (State): Same => under Next State"),
        ("MR,2", "MR,2.5", "3, row 3, column B (Value): 2.5 => not a whole number"),
        ("MR,2", "MR,2³", "3, row 3, column B (Value) => expected an operator"),
        ("MR,2", "MR,2.000", "3, row 3, column B (Value): 2.000 => not a whole number"),
        ("MR,2", "MR,9999999999", "3, row 3, column B (Value) => largest number"),
        ("MR,2", "MR,", "3, row 3, column A (Name): MR => --set MR=VALUE"),
        ("CAPACITY,2", "mr,2", "4, row 4, column A (Name): mr => letter case"),
        ("0..MR", "integr", "8, row 8, column C (Type): integr => is not a type"),
        ("Retry,Sender", "Retry,Sendr", "8, row 8, column B (Entity): Sendr => Sender and Receiver"),
        ("no,no,CAPACITY", "no,maybe,CAPACITY", "12, row 12, column C (Lossy): maybe => `yes`, `no`"),
        ("no,no,CAPACITY", "no,no,0", "12, row 12, column D (Capacity): 0 => `unbounded`"),
        ("Receiver -> Sender", "both", "13, row 13, column A (Channel): both => declared already"),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_faulty_or_ambiguous_layout_is_refused() {
    check(CSV, &[
        ("Condition,", "Conditon,", "18, row 18, column D: Conditon => did you mean `Condition`?"),
        ("Condition,", "Provided,", "18, row 18, column D: Provided => call it Condition"),
        (",Next State", "", "18, row 18 => lacks the column Next State"),
        ("Lossy,Capacity", "Lossy,Capcity", "11, row 11, column D: Capcity => did you mean"),
        ("Sender,no,no", "Sender,no,''", "13, row 13, column C => cannot repeat"),
        ("Constant,Value", "Name,Type,Value", "2, row 2 => constants or variables?"),
        ("tx_Data timer_toRTx_start", "tx_Data,timer_toRTx_start", "19, row 19, column G: WAIT => no column"),
        ("rxHL_Msg,", "\"rxHL_Msg,", "19, row 19, column C: \" => quote"),
        ("Sender,IDLE,rxHL_Msg", "Sender,IDLE,", "19, row 19 (Event) => Event is empty"),
        ("Sender,IDLE,rxHL_Msg", "Sender,,rxHL_Msg", "19, row 19 (State) => which state"),
        ("Receiver,WAIT,rxLL_C", "Receiver,,rxLL_C", "27, row 27 (State) => which state"),
        ("tx_Data,IDLE", "tx_Data,", "20, row 20 (Next State) => WAIT as above, or still IDLE?"),
        ("Sender,IDLE,rxLL_Ack,-", ",,,", "20, row 20 (Event) => a row of its own"),
        ("Sender,WAIT,rxLL_Ack,-", "Sender,WAIT,rxLL_Ack,ditto", "22, row 22, column D => no row above"),
    ]);
    check(MARKDOWN, &[
        ("Finish = false", "Finish || false", "33, row 1, column 5 => \\|"),
        ("Retry >= MR", "Retry => MR", "43, row 3, column 2 (Condition): > => expected a name"),
        ("### State: WAIT", "### While it waits", "41, row 1 (State) => which state"),
        ("## Receiver side", "## The far end", "16, row 3, column 2 (Entity): Receiver => are for Sender"),
        ("### State: WAIT", "<!-- unfinished", "37 => never ends"),
        ("### State: WAIT", "~~~", "37 => never ends"),
        ("### State: IDLE", "<table>", "29 => HTML"),
    ]);
    let rivals = source(("a.csv", "State: A\nDetails\nEvent,Next\n-,-\n"));
    assert_eq!(only_error(&rivals).message, "is what follows for A, or for Details?");
    let remark = source(("a.csv", "Notes,State,Event,Next\n# of tries,A,rxHL_Go,A\n"));
    assert!(only_error(&remark).message.contains("commented out?"));
    let alone = source(("a.csv", "State,Event,Action,Next\nA,-,tx_Data,A\n"));
    assert!(only_error(&alone).message.contains("the only entity"));
    assert!(only_error(&source(("a.md", "# Notes\n"))).message.contains("no state table"));
    assert!(only_error(&source(("a.csv", "A,rxHL_Go,B\n"))).message.contains("no header"));
}

#[test]
#[rustfmt::skip]
fn xml_is_checked_as_closely() {
    check(XML, &[
        ("ct_Retry_inc", "ct_Retyr_inc", "51, Sender WAIT, row 2 (Action): Retyr => did you mean `Retry`?"),
        ("capacity=", "capcity=", "10, : CAPACITY => did you mean `capacity`?"),
        ("<NextState ", "<NexState ", "24, : NexState => did you mean `NextState`?"),
        ("<Condition>Finish", "x<Condition>Finish", "18 => does not belong here"),
        ("<Conditions>", "<Conditions join=\"or\">", "17, : or => takes no `join`"),
        ("version=\"1\"", "version=\"2\"", "3, : 2 => version 1"),
    ]);
    let pnml = only_error(&source(("net.xml", BUFFER.1)));
    assert!(pnml.help.unwrap().contains(".pnml"));
}

#[test]
fn one_pass_finds_the_mistakes_of_all_rows() {
    let text =
        (CSV.1.replace("rxHL_Msg", "Msg").replace("tx_Nack", "Nack")).replacen("< MR", "< M", 1);
    let errors = errors(&source(("a.csv", &text)));
    assert_eq!(
        Vec::from_iter(errors.iter().map(spot)),
        [(19, "Msg"), (23, "M"), (28, "Nack")]
    );
}

#[test]
fn what_can_never_happen_is_a_warning() {
    for (old, new, expected) in [
        (
            "tx_Nack",
            "tx_Nak",
            &["Receiver never sends Nack", "no row of Sender takes Nak"][..],
        ),
        (
            "WAIT,to_RTx",
            "WIAT,to_RTx",
            &["no row of Sender leads to the state WIAT"],
        ),
        ("IDLE,rxLL_Nack", "IDLE or WAIT,rxLL_Nack", &[]),
        (
            "MR,2",
            "MR,2\nLossy,yes",
            &["no cell uses the constant Lossy"],
        ),
        (
            "to_RTx,Retry <",
            "to_Rx,Retry <",
            &["no row starts the timer Rx"],
        ),
        (
            "Constant,Value",
            "Channel,Reliable\nboth,no\n\nConstant,Value",
            &["this row is taken for a title, and is not read"],
        ),
        (
            "Next State",
            "Next State,Priority",
            &["the column `Priority` is not read"],
        ),
    ] {
        assert_eq!(warnings(&edited(CSV, old, new)), expected);
    }
}

#[test]
fn an_empty_cell_that_may_have_been_merged_is_a_warning() {
    let of_rows = |rows: &str| {
        let text = format!(
            "State,Event,Condition,Action,Next\n{}",
            rows.replace('|', "\n")
        );
        warnings(&source(("a.csv", &text)))
    };
    let condition = "Condition is read as empty, not as `n < 2` above";
    let action = "Action is read as empty, not as `n++` above";
    assert_eq!(
        of_rows("A,rxHL_X,n < 2,n++,A|,rxHL_Y,,,A"),
        [condition, action]
    );
    assert_eq!(
        of_rows("A,rxHL_X,n < 2,n++,A|A,rxHL_Y,,,A|A,rxHL_Z,,-,A"),
        [action]
    );
    assert_eq!(
        of_rows("A,rxHL_X,n < 2,n++,A|,rxHL_Y,,^,A|,rxHL_X,n = 2,-,A|,rxHL_Z,,,A"),
        [format!("{condition} (and 1 more like it)")]
    );
    assert_eq!(
        of_rows("A,rxHL_X,,,B|,rxHL_Y,,,A|B,rxHL_X,,,"),
        ["Next State is read as empty, not as `A` above"]
    );
    // Nothing here is merged, or the empty cells belong to a further action.
    assert_eq!(of_rows("A,rxHL_X,n < 2,n++,A|A,rxHL_Y,,,A"), [""; 0]);
    assert_eq!(
        of_rows("A,rxHL_X,n < 2,n++,A|,,,txHL_P|,rxHL_Y,-,-,A"),
        [""; 0]
    );
    assert_eq!(
        warnings(&edited(CSV, "Sender,no,no,CAPACITY", "Sender,,,")),
        ["Capacity is read as empty, not as `CAPACITY` above"]
    );
}

#[test]
fn a_huge_cell_or_table_is_a_limit_error() {
    let states = Vec::from_iter((0..200).map(|number| format!("S{number}"))).join("/");
    for text in [
        CSV.1.replace("Finish = false", &"(".repeat(100_000)),
        CSV.1
            .replace("Finish = false", &format!("0{} = 0", "+1".repeat(100_000))),
        format!("State,Event,Next\n{states},{},-", "rxHL_Go ".repeat(200)),
        CSV.1.repeat(10_000),
    ] {
        let error = errors(&source(("a.csv", &text))).swap_remove(0);
        assert_eq!(
            error.kind,
            statefleet_diagnostics::ErrorKind::Limit,
            "{error}"
        );
    }
}
