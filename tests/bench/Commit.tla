------------------------------- MODULE Commit -------------------------------
(* tests/fixtures/abstract-commit, state for state, for TLC. *)
EXTENDS Naturals
CONSTANT Count
VARIABLES decision, prepared, phase, sent

Managers == 1..Count
Ready(m) == <<"Prepared", m>>
Verdict(d) == <<d, 0>>

Init == decision = "None" /\ prepared = {} /\ phase = [m \in Managers |-> "Working"] /\ sent = {}

Hear(m) == /\ decision = "None" /\ Ready(m) \in sent
           /\ prepared' = prepared \cup {m} /\ UNCHANGED <<decision, phase, sent>>
Decide(d) == /\ decision = "None"
             /\ decision' = d /\ sent' = sent \cup {Verdict(d)} /\ UNCHANGED <<prepared, phase>>
Become(m, p, messages) == /\ phase' = [phase EXCEPT ![m] = p] /\ sent' = sent \cup messages
                          /\ UNCHANGED <<decision, prepared>>

Next == \/ prepared = Managers /\ Decide("Commit")
        \/ Decide("Abort")
        \/ \E m \in Managers :
             \/ Hear(m)
             \/ phase[m] = "Working" /\ Become(m, "Ready", {Ready(m)})
             \/ phase[m] = "Working" /\ Become(m, "Aborted", {})
             \/ Verdict("Commit") \in sent /\ Become(m, "Committed", {})
             \/ Verdict("Abort") \in sent /\ Become(m, "Aborted", {})

Safety == ~((\E m \in Managers : phase[m] = "Committed") /\ (\E m \in Managers : phase[m] = "Aborted"))
=============================================================================
