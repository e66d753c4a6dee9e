(** The closed loop in continuous time, and a held set.
    As [Steps] and [Held], with [flow] for [move]. *)
From Coq Require Import List ZArith QArith Reals Psatz Bool.
From CertifyProver Require Import Spec SpecFlow Intervals Forms Vectors Evaluate Motion Obligations.
From CertifyProver Require Import Steps Held FlowMotion.
Import ListNotations.

Section Steps.
Variables (P : problem) (M : prepared) (substeps : positive) (most : nat) (m : moment).
Let stop {A} why : outcome A := Stopped (step_of m) why.

Definition hold_input (S : section) (u : list form) (n : Uint63.int) : outcome section :=
  if match last_input S with Some before => differ_by (rates P) before u | None => true end then
    let (w, next) := disturb P n in
    match unproved P M m true (knowing [] (limits P) (at_sample P m (states S) u w [])) next with
    | Some number => stop (Constraint number)
    | None => do (x, n) := flow P M substeps m (states S) u n in Done (next_section P most x u n)
    end
  else stop Rate.
Definition flow_step (given : bool) (laws : list expr) (S : section) : outcome section :=
  match read P M m (states S) (next_symbol S) with
  | None => stop Sensors
  | Some (y, n) =>
      match command P m given laws y n with None => stop Law | Some (u, n) => hold_input S u n end
  end.

Variable k : Z.
Hypotheses (now : is_now P m k) (is_prepared : M = prepare P).

Definition arrives (x u x' : list R) : Prop :=
  exists path, solves P k x u (Q2R (dt P)) path /\ lands P k x u path x'.

Lemma hold_input_ok S W W1 x last us u S' : hold_input S us (fresh W1) = Done S' ->
  contains_in W S x last -> extends W W1 -> all W1 us u -> within (limits P) u ->
  (all_rows m k -> action_ok P k x u last) /\ forall x', arrives x u x' -> contains S' x' (Some u).
Proof.
  unfold hold_input. intros K (_ & Hx & Last) X Hu Limits. succeeded K. injection K as <-.
  eapply flow_sound in E2 as [Flows Lands]; eauto with later. split.
  - intros Rows. split; [easy|]. split; [|split; [|auto]].
    + intros before (bs & B & ?)%Last. rewrite B in E. eapply (differ_by_ok W1); eauto with later.
    + intros w Hw. destruct (disturb_ok _ _ _ _ _ E0 Hw) as (W2 & ? & <- & ?). eapply unproved_ok; eauto.
      apply knowing_ok; [now left | now right |]. apply at_sample_ok; eauto with later.
  - intros x' (path & [_ Every]%Lands & (W2 & ? & <- & ?)%Every). apply next_section_ok; eauto with later.
Qed.

(** One step of the closed loop may lead from x to x', under the input u. *)
Definition carries (C : controller) (x u x' : list R) : Prop :=
  exists y, reads P k x y /\ commands P C k y u /\ arrives x u x'.

Theorem flow_step_ok C S S' x last : flow_step (is_given C) (law_at C k) S = Done S' -> contains S x last ->
  (all_rows m k ->
    surely (reads P k x) (fun y => surely (commands P C k y) (fun u => action_ok P k x u last))) /\
  forall u x', carries C x u x' -> contains S' x' (Some u).
Proof.
  unfold flow_step. intros K (W & In). pose proof In as (N & Hx & _). rewrite <- N in K. succeeded K.
  destruct (read_ok _ _ _ _ now is_prepared _ _ _ _ _ E Hx) as [Reads Each].
  assert (Inputs : forall y, reads P k x y -> surely (commands P C k y) (fun u =>
    (all_rows m k -> action_ok P k x u last) /\ forall x', arrives x u x' -> contains S' x' (Some u))).
  { intros y (W1 & ? & <- & Hy)%Each. destruct (command_ok _ _ _ now _ _ _ _ _ _ E1 Hy) as [? Every].
    split; [easy|]. intros u (? & W2 & ? & <- & ?)%Every. eapply hold_input_ok; eauto with later. }
  split.
  - intros Rows. split; [easy|]. intros y [? Every]%Inputs. split; [easy|]. intros u Hu. now apply Every.
  - intros u x' (y & [_ Every]%Inputs & Hu & ?). eapply Every; eauto.
Qed.
End Steps.

(** * Safety, one step at a time *)

Section Counting.
Variables (P : problem) (C : controller).

Fixpoint flows_safely (count : nat) (k : Z) (x : list R) (last : option (list R)) : Prop :=
  match count with
  | O => True
  | S count => whole_step_ok P C k x last /\
      (acts P k -> forall u x', carries P k C x u x' -> flows_safely count (k + 1) x' (Some u))
  end.
Lemma flows_safely_fewer count :
  forall k x last, flows_safely (S count) k x last -> flows_safely count k x last.
Proof. induction count as [|count IH]; [easy|]. intros k x last [Now Next]. split; eauto. Qed.

Lemma flows_safely_for_ever k0 x0 : (forall count, flows_safely count k0 x0 None) ->
  forall k x last, flows_to P C k0 x0 k x last -> whole_step_ok P C k x last.
Proof.
  intros Safe k x last Reached.
  enough (All : forall count, flows_safely count k x last) by apply (All 1%nat).
  induction Reached as [|k x last y u path x' _ IH]; [easy|]. intros count.
  apply (IH (S count)); [easy|]. exists y. unfold arrives. eauto.
Qed.
End Counting.

(** * Going round a held set *)

Section Round.
Variables (P : problem) (M : prepared) (substeps : positive) (most : nat).
Variables (given : bool) (laws : list expr) (H : held_set).
Let for_ever := {| step_of := steps P; onward := true |}.
Let onward_step := flow_step P M substeps most for_ever.

(** The section that comes back is stepped once more, which shows the rates of its inputs. *)
Fixpoint flow_round (fuel : nat) (S : section) : outcome unit :=
  match fuel with
  | O => Stopped (steps P) NotHeld
  | Datatypes.S fuel =>
      do _ := check_state P M for_ever [] S in
      do S' := onward_step given laws S in
      if enters H S then Done tt else flow_round fuel S'
  end.
Definition check_flow_held : outcome unit :=
  if (0 <=? steps P)%Z then do S' := onward_step given laws (whole_set H) in flow_round (period H) S'
  else Stopped (steps P) NotHeld.

(** From step [first] on, the controller applies these laws, and from the set all that follows is safe. *)
Definition is_flow_held : Prop := forall C first, (steps P <= first)%Z -> is_given C = given ->
  (forall k, (first <= k)%Z -> law_at C k = laws) ->
  forall count k x, (first <= k)%Z -> contains (whole_set H) x None ->
  forall u x', carries P k C x u x' -> flows_safely P C count (k + 1) x' (Some u).

Theorem check_flow_held_ok result : M = prepare P -> check_flow_held = Done result -> is_flow_held.
Proof.
  unfold check_flow_held. intros Prepared K C first Late Kind Laws. succeeded K.
  assert (Now : forall k, (first <= k)%Z -> is_now P for_ever k) by (unfold is_now; simpl; lia).
  assert (Step : forall k S S', (first <= k)%Z -> onward_step given laws S = Done S' ->
    onward_step (is_given C) (law_at C k) S = Done S') by (intros; now rewrite Kind, Laws).
  induction count as [|count Held]; [easy|]. intros k x Hk In u x' Leads.
  apply (flow_step_ok _ _ _ _ _ _ (Now _ Hk) Prepared _ _ _ _ _ (Step _ _ _ Hk E0) In) in Leads.
  assert (Past : (first < k + 1)%Z) by lia.
  revert Past Leads K. generalize (k + 1)%Z x' (Some u) result0 (period H).
  clear E0 In Hk k x u x'. intros k x last S fuel. revert k x last S.
  induction fuel as [|fuel IH]; [easy|]. cbn [flow_round]. intros k x last S Past In K.
  destruct (check_state _ _ _ _ _) eqn:State; [|easy].
  destruct (onward_step _ _ S) as [S'|] eqn:Next; [|easy].
  assert (Hk : (first <= k)%Z) by lia. assert (Rows : all_rows for_ever k) by (intros _; simpl; lia).
  destruct (flow_step_ok _ _ _ _ _ _ (Now _ Hk) Prepared _ _ _ _ _ (Step _ _ _ Hk Next) In)
    as [Control Onward].
  split.
  - split; [|intros _; now apply Control]. eapply check_state_ok; eauto. now left.
  - intros _. destruct (enters H S) eqn:Enters; [apply Held; eauto using enters_ok|].
    intros u x' Leads. apply flows_safely_fewer. eapply IH; eauto. lia.
Qed.
End Round.
