(** The checker for a design in continuous time, and the theorem that it is sound. *)
From Coq Require Import List ZArith QArith Reals Psatz Bool.
From CertifyProver Require Import Spec SpecFlow Intervals Forms Vectors Motion Obligations Steps Held.
From CertifyProver Require Import Designs FlowSteps.
Import ListNotations.

Section Tube.
Variables (P : problem) (M : prepared) (substeps : positive) (H : held_set) (C : controller).

(** Carries a section to step N, or under [forever] until it has entered the held set. *)
Fixpoint flow_on (most fuel : nat) (k : Z) (ranges : list range) (S : section) : outcome unit :=
  match fuel with
  | O => Stopped k NotHeld
  | Datatypes.S fuel =>
      do _ := check_state P M (At k) ranges S in
      if (steps P <=? k)%Z && negb (forever P) then Done tt else
      do S' := flow_step P M substeps most (At k) (is_given C) (law_at C k) S in
      if if (lasting_from P C <=? k)%Z then enters H S else false then Done tt
      else flow_on most fuel (k + 1) [] S'
  end.

Lemma flow_on_ok most count : M = prepare P ->
  (forever P = true -> is_flow_held P (is_given C) (lasting_law C) H) ->
  forall fuel k ranges S x last, flow_on most fuel k ranges S = Done tt ->
  contains S x last -> fits ranges x -> flows_safely P C count k x last.
Proof.
  intros Prepared Lasts. induction count as [|count IH]; [easy|].
  intros [|fuel] k ranges S x last K In Fits; [easy|]. cbn [flow_on] in K.
  assert (Now : is_now P (At k) k) by easy. assert (Rows : all_rows (At k) k) by easy.
  destruct (check_state _ _ _ _ _) eqn:State; [|easy]. eapply check_state_ok in State; eauto.
  destruct (_ && _) eqn:Over.
  { assert (~ acts P k) by (unfold acts; destruct (forever P); lia). now repeat (split; try easy). }
  destruct (flow_step _ _ _ _ _ _ _ _) as [S'|] eqn:Next; [|easy].
  destruct (flow_step_ok _ _ _ _ _ _ Now Prepared _ _ _ _ _ Next In) as [Control Onward].
  split; [split; [easy | intros _; now apply Control]|]. intros _.
  destruct (if (_ <=? k)%Z then _ else _) eqn:Enters; [|intros u x' Leads; eapply IH; eauto; now left].
  succeeded Enters. assert (steps P <= lasting_from P C)%Z by (destruct C; simpl; lia).
  apply (Lasts ltac:(destruct (forever P); lia) C (lasting_from P C));
    eauto using lasting_ok, enters_ok. lia.
Qed.
End Tube.

(** * Switches. A state may slide along one, which [solves] does not allow for. So they are refused. *)

Fixpoint any_part (test : expr -> bool) (e : expr) : bool :=
  test e || match e with
  | Call _ a | Lookup _ a => any_part test a
  | Op _ a b => any_part test a || any_part test b
  | IfLe a b yes no => any_part test a || any_part test b || any_part test yes || any_part test no
  | _ => false
  end.
Definition has_switch (P : problem) : bool :=
  let moves := any_part (fun e => match e with Var (State i) => (i <? order P)%nat | _ => false end) in
  let is_switch e :=
    match e with Call Sign a => moves a | IfLe a b _ _ => moves a || moves b | _ => false end in
  existsb (any_part is_switch) (match plant P with Next f | Ode f _ _ => f end).

(** * The checker *)

(** Into how many pieces a step is cut, for the enclosure of its solutions. *)
Record flow_hints := FlowHints { as_for_samples : hints; pieces : nat }.

Definition examine_flow (P : problem) (C : controller) (given : flow_hints) : outcome unit :=
  let M := prepare P in
  let h := as_for_samples given in
  let substeps := Pos.of_nat (pieces given) in
  let first := (- Z.of_nat (delay P))%Z in
  let fuel := (Z.to_nat (lasting_from P C - first) + most_steps_to_enter)%nat in
  let round most := check_flow_held P M substeps most (is_given C) (lasting_law C) (held h) in
  let tube cell most := flow_on P M substeps (held h) C most fuel first (start P) (section_of cell) in
  if has_switch P then Stopped first Plant else
  if all_inhabited (start P) then
    do _ := if forever P then first_success round (efforts h) else Done tt in
    in_each_cell (fun cell => first_success (tube cell) (efforts h)) (cells h) (map of_range (start P))
  else Stopped first EmptyRange.
Definition check_flow P C h : bool := is_done (examine_flow P C h).

Theorem flow_is_safe P C h : check_flow P C h = true -> safe_at_all_times P C.
Proof.
  unfold check_flow. destruct (examine_flow P C h) eqn:K; [intros _ | easy].
  unfold examine_flow in K. cbv zeta in K. succeeded K. split; [now apply inhabited_ok|]. intros x Hx.
  destruct (in_each_cell_ok _ _ _ _ _ K (cell_of_ranges _ _ Hx))
    as (cell & ? & In%section_of_ok & [most Checked]%first_success_ok).
  apply flows_safely_for_ever. intros count. eapply flow_on_ok; eauto; [|now right].
  intros Forever. rewrite Forever in E1. apply first_success_ok in E1 as [? ?].
  eauto using check_flow_held_ok.
Qed.
