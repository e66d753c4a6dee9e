(** A set that the loop keeps coming back to. Once the tube is inside it, safety lasts for ever. *)
From Coq Require Import List ZArith QArith Reals Floats Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Evaluate Motion Obligations Steps.
Import ListNotations.
Local Open Scope R_scope.

(** * Safety, one step at a time *)

Section Counting.
Variables (P : problem) (C : controller).

Fixpoint safe_for (count : nat) (k : Z) (x : list R) (last : option (list R)) : Prop :=
  match count with
  | O => True
  | S count => all_ok P C k x last /\
      (acts P k -> forall u x', leads P k C x u x' -> safe_for count (k + 1) x' (Some u))
  end.
Definition safe_after count k x : Prop := forall u x', leads P k C x u x' -> safe_for count (k + 1) x' (Some u).

Lemma safe_for_fewer count : forall k x last, safe_for (S count) k x last -> safe_for count k x last.
Proof. induction count as [|count IH]; [easy|]. intros k x last [Now Next]. split; eauto. Qed.

Lemma safe_for_ever k0 x0 last0 : (forall count, safe_for count k0 x0 last0) -> safe_from P C k0 x0 last0.
Proof.
  intros Safe k x last Reached. enough (All : forall count, safe_for count k x last) by apply (All 1%nat).
  induction Reached as [|k x last y u w x' _ IH]; [easy|]. intros count.
  apply (IH (S count)); [easy|]. now exists y, w.
Qed.
End Counting.

(** * The set: state i is centre + edges . s + something in [spare], for an s in [-1, 1]^n.
    All of this is a hint. The [faces] propose the s of a given state. *)

Record axis := Axis { centre : float; edges : list float; spare : interval }.
Record held_set := HeldSet { axes : list axis; faces : list (list float); period : nat }.

Definition unit_range : range := (Some (-1)%Q, Some 1%Q).
Fixpoint combination (weights : list float) (xs : list form) (base : form) : form :=
  match weights, xs with c :: weights, a :: xs => add_scaled (point c) a (combination weights xs base) | _, _ => base end.
Fixpoint dot (weights : list float) (x : list R) : R :=
  match weights, x with c :: weights, a :: x => real c * a + dot weights x | _, _ => 0 end.

Definition whole_set (H : held_set) : section :=
  let (s, n) := settle_all (box (map (fun _ => unit_range) (faces H))) (fresh origin) in
  let on a := combination (edges a) s (shift (point (centre a)) (constant (spare a))) in
  let (x, n) := settle_all (map on (axes H)) n in Slice x None n.

Definition offset (a : axis) (x : form) : form := shift (ineg (point (centre a))) x.
Fixpoint are_placed (s : list form) (all_axes : list axis) (xs : list form) : bool :=
  match all_axes, xs with
  | [], [] => true
  | a :: others, x :: xs =>
      is_subset (bounds (sub (offset a x) (combination (edges a) s (constant zero)))) (spare a) && are_placed s others xs
  | _, _ => false
  end.
Definition enters (H : held_set) (S : section) : bool :=
  let offsets := map (fun '(a, x) => offset a x) (combine (axes H) (states S)) in
  let s := map (fun face => combination face offsets (constant zero)) (faces H) in
  if forallb (fun a => lies_in unit_range (bounds a)) s then are_placed s (axes H) (states S) else false.

Lemma combination_ok W base b weights : holds W base b -> forall xs x, all W xs x ->
  holds W (combination weights xs base) (dot weights x + b).
Proof.
  intros B. induction weights; destruct 1; simpl; rewrite ?Rplus_0_l; auto.
  rewrite Rplus_assoc. apply add_scaled_ok; auto using has_point.
Qed.
Lemma offset_ok W a f x : holds W f x -> holds W (offset a f) (- real (centre a) + x).
Proof. apply shift_ok. intervals. Qed.

Lemma enters_ok H S x last : enters H S = true -> contains S x last -> contains (whole_set H) x None.
Proof.
  unfold enters, whole_set. intros K (W & _ & Hx & _).
  set (offsets := map _ (combine _ _)) in K. succeeded K.
  assert (exists d, all W offsets d) as [d Hd].
  { subst offsets. generalize (axes H). clear K E. induction Hx; intros [|a others]; simpl; eauto.
    destruct (IHHx others). eauto using offset_ok. }
  set (ss := map _ (faces H)) in *.
  assert (exists s, all W ss s /\ within (map (fun _ => unit_range) (faces H)) s) as (s & Hs & Unit).
  { subst ss. clear K. induction (faces H) as [|face rest IH]; [exists []; split; constructor|].
    apply andb_prop in E as [L E]. destruct (IH E) as (s & ? & ?).
    pose proof (combination_ok _ _ _ face (constant_ok W _ _ has_zero) _ _ Hd).
    eexists (_ :: s). split; constructor; eauto using lies_in_ok, bounds_ok. }
  clearbody ss. clear E Hd offsets. destruct (settle_all (box _) _) as [fs n] eqn:E1.
  destruct (settle_all_ok _ _ _ _ _ E1 (box_ok origin _ _ Unit)) as (W1 & _ & <- & Hf).
  destruct (settle_all (map _ _) _) as [zs n] eqn:E2.
  apply settle_all_ok with (x := x) in E2 as (W2 & _ & ? & ?); [now exists W2|]. clear E2.
  revert K. generalize (axes H). induction Hx as [|f v ? ? Hv _ IH]; intros [|a others]; try easy; [constructor|].
  intros [Fits K]%andb_prop. constructor; [|auto].
  eapply subset_ok in Fits; [|eauto 6 using bounds_ok, sub_ok, offset_ok, combination_ok, constant_ok, has_zero].
  eapply holds_equal; [apply combination_ok; [apply shift_ok; [apply has_point | apply constant_ok, Fits] | exact Hf]|].
  ring.
Qed.

(** * Going round *)

Section Round.
Variables (P : problem) (M : prepared) (most : nat) (given : bool) (laws : list expr) (H : held_set).
Let for_ever := {| step_of := steps P; onward := true |}.

(** The section that comes back is stepped once more, which shows the rates of its inputs. *)
Fixpoint go_round (fuel : nat) (S : section) : outcome unit :=
  match fuel with
  | O => Stopped (steps P) NotHeld
  | Datatypes.S fuel =>
      do _ := check_state P M for_ever [] S in
      do S' := step P M most for_ever given laws S in
      if enters H S then Done tt else go_round fuel S'
  end.
Definition check_held : outcome unit :=
  if (0 <=? steps P)%Z then do S' := step P M most for_ever given laws (whole_set H) in go_round (period H) S'
  else Stopped (steps P) NotHeld.

(** From step [first] on, the controller applies these laws, and from the set all that follows is safe. *)
Definition is_held : Prop := forall C first, (steps P <= first)%Z -> is_given C = given ->
  (forall k, (first <= k)%Z -> law_at C k = laws) ->
  forall count k x, (first <= k)%Z -> contains (whole_set H) x None -> safe_after P C count k x.

Theorem check_held_ok result : M = prepare P -> check_held = Done result -> is_held.
Proof.
  unfold check_held. intros Prepared K C first Late Kind Laws. succeeded K.
  assert (Now : forall k, (first <= k)%Z -> is_now P for_ever k) by (unfold is_now; simpl; lia).
  assert (Step : forall k S S', (first <= k)%Z -> step P M most for_ever given laws S = Done S' ->
    step P M most for_ever (is_given C) (law_at C k) S = Done S') by (intros; now rewrite Kind, Laws).
  induction count as [|count Held]; [easy|]. intros k x Hk In u x' Leads.
  eapply (step_ok _ _ _ _ _ (Now _ Hk) Prepared) in Leads; eauto.
  assert (Past : (first < k + 1)%Z) by lia. revert Past Leads K. generalize (k + 1)%Z x' (Some u) result0 (period H).
  clear E0 In Hk k x u x'. intros k x last S fuel. revert k x last S.
  induction fuel as [|fuel IH]; [easy|]. cbn [go_round]. intros k x last S Past In K.
  destruct (check_state _ _ _ _ _) eqn:State; [|easy]. destruct (step _ _ _ _ _ _ S) as [S'|] eqn:Next; [|easy].
  assert (Hk : (first <= k)%Z) by lia. assert (Rows : all_rows for_ever k) by (intros _; simpl; lia).
  destruct (step_ok _ _ _ _ _ (Now _ Hk) Prepared _ _ _ _ _ (Step _ _ _ Hk Next) In) as [Control Onward].
  split.
  - split; [|intros _; now apply Control]. eapply check_state_ok; eauto. now left.
  - intros _. destruct (enters H S) eqn:Enters; [apply Held; eauto using enters_ok|].
    intros u x' Leads. apply safe_for_fewer. eapply IH; eauto. lia.
Qed.
End Round.
