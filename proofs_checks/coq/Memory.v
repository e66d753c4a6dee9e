(** Earlier inputs and constant parameters, carried as further states. *)

From Coq Require Import Arith Lia.
From Certify Require Export Deployment.

Section Carrying.

(** The plant and its limits read a memory, which [remember] moves on. *)
Context {X M U W : Type} (remember : M -> U -> M).
Variables (N : nat) (plant : nat -> X -> M -> U -> W -> X) (allowed : nat -> W -> Prop).
Variables (state_rows : nat -> X -> M -> Prop) (input_rows : nat -> X -> M -> U -> Prop).

Fixpoint recalled (first : M) (u : nat -> U) k :=
  match k with 0 => first | S j => remember (recalled first u j) (u j) end.

(** The problem as it is written, where [m k] is what the names stand for at step [k]. *)
Definition written (m : nat -> M) : task X U W := {|
  horizon := N;
  next k x := plant k x (m k);
  disturbance := allowed;
  state_ok k x := state_rows k x (m k);
  input_ok k x := input_rows k x (m k)
|}.

(** The problem as it is proved. *)
Definition carrying : task (X * M) U W := {|
  horizon := N;
  next k z u w := (plant k (fst z) (snd z) u w, remember (snd z) u);
  disturbance := allowed;
  state_ok k z := state_rows k (fst z) (snd z);
  input_ok k z := input_rows k (fst z) (snd z)
|}.

(** Both have the same runs, so proofs and counterexamples carry over. *)
Theorem carried_memory x m u :
  let z k := (x k, m k) in
  (run carrying z u <-> run (written m) x u /\ forall k, k <= N -> m k = recalled (m 0) u k) /\
  (constraints_hold carrying z u <-> constraints_hold (written m) x u).
Proof.
  intros z; split; [split | reflexivity].
  - intros Hrun; split.
    + intros k Hk; destruct (Hrun k Hk) as (w & Hw & [= Hx _]); exists w; auto.
    + induction k; intros Hk; [reflexivity|].
      destruct (Hrun k Hk) as (w & _ & [= _ ->]); simpl; rewrite <- IHk; auto with arith.
  - intros [Hrun Hm] k Hk; destruct (Hrun k Hk) as (w & Hw & Hx); exists w; split; [exact Hw|].
    unfold z; simpl in *; rewrite Hx, (Hm (S k) Hk); simpl; rewrite <- Hm; auto with arith.
Qed.

(** If neither the plant, nor a row, nor the law reads the memory, the tube's projection is a safe
    plan of its own. So [guarded_run] needs only the plant's own states to stay in it. *)
Theorem unread_memory (p : plan (X * M) U) (own_law : nat -> X -> U -> Prop) k m :
  (forall j x a b u w, plant j x a u w = plant j x b u w) ->
  (forall j x a b, state_rows j x a -> state_rows j x b) ->
  (forall j x a b u, input_rows j x a u -> input_rows j x b u) ->
  (forall j x a u, law p j (x, a) u <-> own_law j x u) ->
  safe carrying k p ->
  safe (written m) k {| tube j x := exists a, tube p j (x, a); law := own_law |}.
Proof.
  intros Hplant Hstate Hinput Hlaw [Hs Hd Hn]; split; simpl.
  - intros j x Hj [a Ha]; apply Hstate with a, (Hs j (x, a) Hj Ha).
  - intros j x Hj [a Ha]; destruct (Hd j (x, a) Hj Ha) as [u Hu]; exists u; apply (Hlaw j x a), Hu.
  - intros j x u Hj [a Ha] Hu; destruct (Hn j (x, a) u Hj Ha) as [Hok Hnext]; [apply Hlaw, Hu|].
    split; [apply Hinput with a, Hok|]. intros x' (w & Hw & ->); exists (remember a u).
    apply Hnext; exists w; split; [exact Hw|]. simpl; f_equal; apply Hplant.
Qed.

End Carrying.

(** A parameter's next value is its own. *)
Theorem carried_constant {P U : Type} (p : P) (u : nat -> U) k : recalled (fun q _ => q) p u k = p.
Proof. induction k; auto. Qed.

(** Entry [age] takes over from the one before it, and entry 1 from the input. *)
Definition shift {U : Type} (m : nat -> U) (u : U) age := if age <=? 1 then u else m (pred age).

Lemma shifted {U : Type} (first u : nat -> U) j : forall age,
  0 < age -> recalled shift first u j age = if age <=? j then u (j - age) else first (age - j).
Proof.
  induction j as [|j IH]; intros [|age] Hage; try lia; [reflexivity|].
  cbn [recalled]; unfold shift at 1; destruct age; simpl.
  - rewrite Nat.sub_0_r; reflexivity.
  - apply IH; lia.
Qed.

(** [u] counts from the start of a delay of [D] steps, so that step [k]'s input is [u (D + k)].
    An entry is an input that the controller applied, or the idle one, or one from [previous]. *)
Theorem earlier_input {U : Type} (previous : U -> Prop) (idle : U) (first u : nat -> U) D k age :
  (forall a, previous (first a)) -> (forall j, j < D -> u j = idle) -> 0 < age ->
  let entry := recalled shift first u (D + k) age in
  (age <= k -> entry = u (D + (k - age))) /\
  (k < age <= D + k -> entry = idle) /\
  (D + k < age -> previous entry).
Proof.
  intros Hfirst Hidle Hage; simpl; rewrite shifted by exact Hage.
  destruct (Nat.leb_spec age (D + k)); repeat split; intros; try lia; auto.
  - f_equal; lia.
  - apply Hidle; lia.
Qed.

(** The round starts from the states that are within the [faces] and whose constants are in range.
    Only the faces are tested at its end, and by the entry rows: no step takes a constant out. *)
Theorem hold_with_constants {X U W : Type} (T : task X U W) (faces in_range : X -> Prop)
    (steps : X -> U -> X -> Prop) (hold_law lasting : X -> U -> Prop) (gentle : U -> U -> Prop)
    (E : nat -> X -> Prop) period x u :
  0 < horizon T -> 0 < period ->
  (forall z a z', steps z a z' -> in_range z -> in_range z') ->
  (forall z, faces z -> in_range z -> E 0 z) -> (forall z, E period z -> faces z) ->
  (forall j z a, j < period -> E j z -> hold_law z a ->
     lasting z a /\
     forall z', steps z a z' -> E (S j) z' /\ forall a', hold_law z' a' -> gentle a a') ->
  entry_rows T hold_law gentle faces E -> constraints_hold T x u -> in_range (x (horizon T)) ->
  (forall k, horizon T <= k -> hold_law (x k) (u k) /\ steps (x k) (u k) (x (S k))) ->
  forall k, horizon T <= k -> lasting (x k) (u k) /\ gentle (u (pred k)) (u k).
Proof.
  intros HN Hperiod Hconstant Hstart Hreturn Hstep [Hstate Hrate] [Hstates Hinputs] Hrange.
  apply (hold_forever
           {| horizon := horizon T; next := next T; disturbance := disturbance T;
              state_ok k z := state_ok T k z /\ (k = horizon T -> in_range z);
              input_ok := input_ok T |}
           steps hold_law lasting gentle
           (fun z => faces z /\ in_range z) (fun j z => E j z /\ in_range z) period);
    [exact HN | split | split | split]; simpl; auto.
  - intros z []; auto.
  - intros z []; auto.
  - intros j z a Hj [Hz Hin] Ha; destruct (Hstep j z a Hj Hz Ha) as [Hlasts Hnext].
    split; [exact Hlasts|]. intros z' Hz'; destruct (Hnext z' Hz'); eauto.
  - intros z []; auto.
  - intros z a z' a' Ha [Hz' _]; eauto.
  - intros k Hk; split; [auto | intros ->; exact Hrange].
Qed.
