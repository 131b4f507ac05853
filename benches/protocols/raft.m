-- Raft's leader election over a network that loses and reorders. raft.cnet is the same system.
-- No message is sent twice, so a flag for each will do.

const
  N: 5;
  TERMS: 1;

type
  Id: 1 .. N;
  Term: 0 .. TERMS;
  SentTerm: 1 .. TERMS;
  Role: enum { Follower, Candidate, Leader };
  Kind: enum { Ask, Vote, Beat };

var
  servers: array [Id] of record
    role: Role;
    term: Term;
    choice: 0 .. N;
    backers: array [Id] of boolean;
  end;
  network: array [Kind] of array [Id] of array [Id] of array [SentTerm] of boolean;

procedure become(me: Id; role: Role; term: Term; choice: 0 .. N);
begin
  servers[me].role := role;
  servers[me].term := term;
  servers[me].choice := choice;
  for id: Id do servers[me].backers[id] := false; end;
end;

procedure toAll(kind: Kind; me: Id);
begin
  for peer: Id do network[kind][me][peer][servers[me].term] := peer != me; end;
end;

function backing(me: Id): 0 .. N;
var count: 0 .. N;
begin
  count := 0;
  for id: Id do if servers[me].backers[id] then count := count + 1; end; end;
  return count;
end;

startstate
begin
  for me: Id do become(me, Follower, 0, 0); end;
  clear network;
end;

ruleset me: Id do
  rule "Stand" servers[me].role != Leader & servers[me].term < TERMS ==>
  begin
    become(me, Candidate, servers[me].term + 1, me);
    servers[me].backers[me] := true;
    toAll(Ask, me);
  end;

  rule "Lead" servers[me].role = Candidate & 2 * backing(me) > N ==>
  begin
    become(me, Leader, servers[me].term, servers[me].choice);
    toAll(Beat, me);
  end;

  ruleset peer: Id; theirs: SentTerm do
    rule "Back" network[Ask][peer][me][theirs]
      & (theirs > servers[me].term | theirs = servers[me].term & servers[me].choice = 0) ==>
    begin
      network[Ask][peer][me][theirs] := false;
      become(me, Follower, theirs, peer);
      network[Vote][me][peer][theirs] := true;
    end;

    rule "Count" network[Vote][peer][me][theirs]
      & servers[me].role = Candidate & servers[me].term = theirs ==>
    begin
      network[Vote][peer][me][theirs] := false;
      servers[me].backers[peer] := true;
    end;

    rule "Follow" network[Beat][peer][me][theirs] & theirs >= servers[me].term ==>
    begin
      network[Beat][peer][me][theirs] := false;
      become(me, Follower, theirs, theirs > servers[me].term ? 0 : servers[me].choice);
    end;

    ruleset kind: Kind do
      rule "Lose" network[kind][peer][me][theirs] ==>
      begin
        network[kind][peer][me][theirs] := false;
      end;
    end;
  end;
end;
