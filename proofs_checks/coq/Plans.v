(** Safe plans, and the theorem that every certificate rests on.

    States, inputs and disturbances are arbitrary types, so nothing here depends
    on a dimension or on the shape of a tube. *)

From Coq Require Import Arith Lia.

Set Implicit Arguments.

(** The rounding allowance on the next state counts as part of the disturbance.
    [input_ok] holds the input limits and each constraint that mentions an input. *)
Record task (X U W : Type) := {
  horizon : nat;
  next : nat -> X -> U -> W -> X;
  disturbance : nat -> W -> Prop;
  state_ok : nat -> X -> Prop;
  input_ok : nat -> X -> U -> Prop
}.

(** A law is a relation, because the applied input may differ from
    [v + K (x - z)] by the rounding allowance. *)
Record plan (X U : Type) := {
  tube : nat -> X -> Prop;
  law : nat -> X -> U -> Prop
}.

Section SafePlans.

Variables (X U W : Type) (T : task X U W).
Notation N := (horizon T).

Definition successor k x u x' := exists w, disturbance T k w /\ x' = next T k x u w.

Definition run (x : nat -> X) (u : nat -> U) :=
  forall k, k < N -> successor k (x k) (u k) (x (S k)).

Definition constraints_hold (x : nat -> X) (u : nat -> U) :=
  (forall k, k <= N -> state_ok T k (x k)) /\
  (forall k, k < N -> input_ok T k (x k) (u k)).

(** [u] is admissible at [x], and takes it into [E] whatever the disturbance. *)
Definition leads_into k x u (E : X -> Prop) :=
  input_ok T k x u /\ forall x', successor k x u x' -> E x'.

Record safe (k : nat) (p : plan X U) : Prop := {
  safe_states : forall j x, k <= j <= N -> tube p j x -> state_ok T j x;
  safe_defined : forall j x, k <= j < N -> tube p j x -> exists u, law p j x u;
  safe_steps : forall j x u, k <= j < N -> tube p j x -> law p j x u ->
    leads_into j x u (tube p (S j))
}.

Definition covers (p : plan X U) k x := safe k p /\ tube p k x.

(** [p k] is the plan followed at step [k]. The rule that picks it is arbitrary:
    it may keep the last plan unchecked, or take any plan that covers the state. *)
Definition follows (p : nat -> plan X U) (x : nat -> X) (u : nat -> U) :=
  (forall k, k < N -> law (p k) k (x k) (u k)) /\
  (forall k, S k < N -> p (S k) = p k \/ covers (p (S k)) (S k) (x (S k))).

Lemma safe_later k j p : k <= j -> safe k p -> safe j p.
Proof.
  intros Hj [Hs Hd Hn]; split; intros; [apply Hs | apply Hd | apply Hn]; auto; lia.
Qed.

Lemma covers_next p k x u x' :
  k < N -> covers p k x -> law p k x u -> successor k x u x' -> covers p (S k) x'.
Proof.
  intros Hk [Hs Hx] Hu Hx'; split; [apply (@safe_later k); auto|].
  apply (safe_steps Hs (j := k) x u); auto.
Qed.

Lemma always_covered p x u :
  run x u -> covers (p 0) 0 (x 0) -> follows p x u ->
  forall k, k < N -> covers (p k) k (x k).
Proof.
  intros Hrun H0 [Hlaw Hswitch]; induction k as [|k IH]; intros Hk; [exact H0|].
  destruct (Hswitch k Hk) as [-> | Hnew]; [|exact Hnew].
  apply covers_next with (x k) (u k); auto with arith.
Qed.

Theorem safe_plan_theorem p x u :
  run x u -> covers (p 0) 0 (x 0) -> follows p x u -> constraints_hold x u.
Proof.
  intros Hrun H0 Hf; pose proof (always_covered Hrun H0 Hf) as Hc.
  destruct Hf as [Hlaw _]; split; intros k Hk.
  - assert (exists q, covers q k (x k)) as (q & Hs & Hx).
    { destruct k as [|k]; [eauto|].
      exists (p k); apply covers_next with (x k) (u k); auto. }
    apply (safe_states Hs); auto.
  - destruct (Hc k Hk) as [Hs Hx]; apply (safe_steps Hs); auto.
Qed.

(** Sets that each hold the successors of the one before hold the whole run. *)
Theorem tube_induction (p : plan X U) k x u :
  (forall j y v y', k <= j < N -> tube p j y -> law p j y v -> successor j y v y' ->
     tube p (S j) y') ->
  (forall j, k <= j < N -> law p j (x j) (u j) /\ successor j (x j) (u j) (x (S j))) ->
  tube p k (x k) -> forall j, k <= j <= N -> tube p j (x j).
Proof.
  intros Hstep Hrun H0 j [Hkj Hj]; induction Hkj as [|j Hkj IH]; [exact H0|].
  destruct (Hrun j); [lia|]. apply Hstep with (x j) (u j); auto with arith.
Qed.

(** "The input [u] now, then the plan [p]", from any state of [E]. [E] is one
    point, or all the states that agree with a measurement. *)
Definition first_then k (E : X -> Prop) (u : U) (p : plan X U) : plan X U := {|
  tube j x := if j =? k then E x else tube p j x;
  law j x v := if j =? k then v = u else law p j x v
|}.

Theorem guarded_step k (E : X -> Prop) u p :
  safe (S k) p ->
  (forall x, E x -> state_ok T k x /\ leads_into k x u (tube p (S k))) ->
  safe k (first_then k E u p).
Proof.
  intros [Hs Hd Hn] Hguard; split; cbn [first_then tube law].
  - intros j x Hj; destruct (Nat.eqb_spec j k) as [->|]; [apply Hguard | apply Hs; lia].
  - intros j x Hj; destruct (Nat.eqb_spec j k); [eauto | apply Hd; lia].
  - intros j x v Hj; destruct (Nat.eqb_spec (S j) k); [lia|].
    destruct (Nat.eqb_spec j k) as [->|]; [|apply Hn; lia].
    intros Hx ->; apply Hguard, Hx.
Qed.

(** A fused or filtered run never leaves the cloud's tube, so the margins of the
    design certificate hold for it too. *)
Theorem guarded_run p x u :
  run x u -> covers p 0 (x 0) ->
  (forall k, k < N -> law p k (x k) (u k) \/ leads_into k (x k) (u k) (tube p (S k))) ->
  (forall k, k <= N -> tube p k (x k)) /\ constraints_hold x u.
Proof.
  intros Hrun [Hs H0] Hu.
  assert (Hstep : forall k, k < N -> tube p k (x k) ->
            leads_into k (x k) (u k) (tube p (S k))).
  { intros k Hk Hx; destruct (Hu k Hk); [apply (safe_steps Hs)|]; auto with arith. }
  assert (Hin : forall k, k <= N -> tube p k (x k)).
  { induction k; intros Hk; [exact H0|]. apply Hstep; auto with arith. }
  repeat split; [exact Hin | |]; intros k Hk.
  - apply (safe_states Hs); auto with arith.
  - apply Hstep; auto with arith.
Qed.

End SafePlans.
