-- Two-phase commit over a network that loses and reorders. two-phase.cnet is the same system.
-- No message is sent twice, so a flag for each will do.

const
  N: 7;

type
  Id: 1 .. N;
  Phase: enum { Working, Ready, Committed, Aborted };
  Kind: enum { Yes, Commit, Abort };

var
  participants: array [Id] of Phase;
  decided: boolean;
  heard: array [Id] of boolean;
  network: array [Kind] of array [Id] of boolean;

procedure decide(kind: Kind);
begin
  decided := true;
  for id: Id do
    heard[id] := false;
    network[kind][id] := true;
  end;
end;

startstate
begin
  clear participants;
  clear decided;
  clear heard;
  clear network;
end;

rule "DecideCommit" !decided & forall id: Id do heard[id] end ==> begin decide(Commit); end;

rule "DecideAbort" !decided ==> begin decide(Abort); end;

ruleset id: Id do
  rule "Agree" participants[id] = Working ==>
  begin
    participants[id] := Ready;
    network[Yes][id] := true;
  end;

  rule "Refuse" participants[id] = Working ==> begin participants[id] := Aborted; end;

  rule "Collect" network[Yes][id] & !decided ==>
  begin
    network[Yes][id] := false;
    heard[id] := true;
  end;

  rule "LearnCommit" network[Commit][id] ==>
  begin
    network[Commit][id] := false;
    participants[id] := Committed;
  end;

  rule "LearnAbort" network[Abort][id] ==>
  begin
    network[Abort][id] := false;
    participants[id] := Aborted;
  end;

  ruleset kind: Kind do
    rule "Lose" network[kind][id] ==> begin network[kind][id] := false; end;
  end;
end;
