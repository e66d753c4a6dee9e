(** The checker for a design, and the theorem that it is sound. *)
From Coq Require Import List ZArith QArith Reals Floats Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Evaluate Motion Obligations Steps Held.
Import ListNotations.

(** Hints only decide whether a proof is found. No hint can make an unsafe design pass. *)
Inductive cover := Cell | Cut (state : nat) (lower upper : cover).
Record hints := Hints {
  efforts : list nat; (* how many symbols to keep from step to step; each is tried in turn *)
  cells : cover; (* how to split the start *)
  held : held_set }.

Fixpoint first_success (try : nat -> outcome unit) (efforts : list nat) : outcome unit :=
  match efforts with
  | [] => Stopped 0 EmptyRange
  | [most] => try most
  | most :: more => if try most then Done tt else first_success try more
  end.
Lemma first_success_ok try efforts result : first_success try efforts = Done result -> exists most, try most = Done tt.
Proof.
  destruct result. induction efforts as [|most more IH]; [easy|]. simpl.
  destruct more; [eauto|]. destruct (try most) as [[]|] eqn:E; eauto.
Qed.

(** The law that goes on for ever, and the step from which it is applied. *)
Definition lasting_law (C : controller) : list expr := match C with Given laws => laws | Plan _ _ held => law_of held end.
Definition lasting_from (P : problem) (C : controller) : Z :=
  match C with Given _ => steps P | Plan first plan _ => Z.max (steps P) (first + Z.of_nat (length plan)) end.
Lemma lasting_ok P C k : (lasting_from P C <= k)%Z -> law_at C k = lasting_law C.
Proof. destruct C; simpl; [easy|]. intros. rewrite nth_overflow; [easy | lia]. Qed.

Section Tube.
Variables (P : problem) (M : prepared) (H : held_set) (C : controller).

Definition check_lasting (efforts : list nat) : outcome unit :=
  if forever P then first_success (fun most => check_held P M most (is_given C) (lasting_law C) H) efforts else Done tt.
Definition lasts : Prop := forever P = true -> is_held P (is_given C) (lasting_law C) H.

(** Carries a section to step N, or under [forever] until it has entered the held set. *)
Fixpoint carry (most fuel : nat) (k : Z) (ranges : list range) (S : section) : outcome unit :=
  match fuel with
  | O => Stopped k NotHeld
  | Datatypes.S fuel =>
      do _ := check_state P M (At k) ranges S in
      if (steps P <=? k)%Z && negb (forever P) then Done tt else
      do S' := step P M most (At k) (is_given C) (law_at C k) S in
      if if (lasting_from P C <=? k)%Z then enters H S else false then Done tt else carry most fuel (k + 1) [] S'
  end.
Definition most_steps_to_enter := 1000%nat.
Definition check_from (efforts : list nat) (k : Z) (ranges : list range) (S : section) : outcome unit :=
  first_success (fun most => carry most (Z.to_nat (lasting_from P C - k) + most_steps_to_enter) k ranges S) efforts.

Hypothesis is_prepared : M = prepare P.

Lemma check_lasting_ok efforts result : check_lasting efforts = Done result -> lasts.
Proof. unfold check_lasting, lasts. intros K F. rewrite F in K. apply first_success_ok in K as [most K]. eauto using check_held_ok. Qed.

Lemma carry_ok most count : lasts -> forall fuel k ranges S x last, carry most fuel k ranges S = Done tt ->
  contains S x last -> fits ranges x -> safe_for P C count k x last.
Proof.
  intros Lasts. induction count as [|count IH]; [easy|]. intros [|fuel] k ranges S x last K In Fits; [easy|].
  cbn [carry] in K. assert (Now : is_now P (At k) k) by easy. assert (Rows : all_rows (At k) k) by easy.
  destruct (check_state _ _ _ _ _) eqn:State; [|easy]. eapply check_state_ok in State; eauto.
  destruct (_ && _) eqn:Over.
  { assert (~ acts P k) by (unfold acts; destruct (forever P); lia). now repeat (split; try easy). }
  destruct (step _ _ _ _ _ _ _) as [S'|] eqn:Next; [|easy].
  destruct (step_ok _ _ _ _ _ Now is_prepared _ _ _ _ _ Next In) as [Control Onward].
  split; [split; [easy | intros _; now apply Control]|]. intros _.
  destruct (if (_ <=? k)%Z then _ else _) eqn:Enters; [|intros u x' Leads; eapply IH; eauto; now left].
  succeeded Enters. assert (steps P <= lasting_from P C)%Z by (destruct C; simpl; lia).
  apply (Lasts ltac:(destruct (forever P); lia) C (lasting_from P C)); eauto using lasting_ok, enters_ok. lia.
Qed.

Theorem check_from_ok efforts k ranges S x last result : check_from efforts k ranges S = Done result -> lasts ->
  contains S x last -> fits ranges x -> safe_from P C k x last.
Proof. intros [most K]%first_success_ok ? ? ?. apply safe_for_ever. intros count. eapply carry_ok; eauto. Qed.
End Tube.

(** * The start, cell by cell *)

Fixpoint halved (side : interval -> interval) (i : nat) (cell : list interval) : list interval :=
  match cell, i with
  | [], _ => []
  | X :: cell, O => meet X (side (point (middle X))) :: cell
  | X :: cell, S i => X :: halved side i cell
  end.
Fixpoint in_each_cell (check : list interval -> outcome unit) (c : cover) (cell : list interval) : outcome unit :=
  match c with
  | Cell => check cell
  | Cut i lower upper =>
      do _ := in_each_cell check lower (halved at_most i cell) in in_each_cell check upper (halved at_least i cell)
  end.
Definition section_of (cell : list interval) : section :=
  let (x, n) := settle_all (map constant cell) (fresh origin) in Slice x None n.

Lemma halved_ok cell x : Forall2 has cell x -> forall i,
  Forall2 has (halved at_most i cell) x \/ Forall2 has (halved at_least i cell) x.
Proof.
  induction 1 as [|X v cell x Hv Hx IH]; intros [|i]; simpl; auto; [|destruct (IH i); auto].
  destruct (Rle_dec v (real (middle X))); [left | right]; constructor; auto; apply has_meet; auto.
  - eapply has_at_most; eauto using has_point.
  - eapply has_at_least; [apply has_point | lra].
Qed.
Lemma in_each_cell_ok check x c : forall cell result, in_each_cell check c cell = Done result -> Forall2 has cell x ->
  exists small result, Forall2 has small x /\ check small = Done result.
Proof.
  induction c; simpl; intros cell result K Hx; [eauto|]. succeeded K. destruct (halved_ok _ _ Hx state); eauto.
Qed.
Lemma section_of_ok cell x : Forall2 has cell x -> contains (section_of cell) x None.
Proof.
  intros Hx. unfold section_of. destruct (settle_all _ _) eqn:E.
  apply settle_all_ok with (x := x) in E as (W & _ & ? & ?); [now exists W|].
  clear E. induction Hx; simpl; auto using constant_ok.
Qed.
Lemma cell_of_ranges rs x : within rs x -> Forall2 has (map of_range rs) x.
Proof. induction 1; simpl; auto using has_range. Qed.

(** * The checker *)

Definition examine_design (P : problem) (C : controller) (h : hints) : outcome unit :=
  let M := prepare P in
  let first := (- Z.of_nat (delay P))%Z in
  if all_inhabited (start P) then
    do _ := check_lasting P M (held h) C (efforts h) in
    in_each_cell (fun cell => check_from P M (held h) C (efforts h) first (start P) (section_of cell))
      (cells h) (map of_range (start P))
  else Stopped first EmptyRange.
Definition check_design P C h : bool := is_done (examine_design P C h).

Theorem design_is_safe P C h : check_design P C h = true -> safe P C.
Proof.
  unfold check_design. destruct (examine_design P C h) eqn:K; [intros _ | easy].
  unfold examine_design in K. succeeded K. split; [now apply inhabited_ok|]. intros x Hx.
  destruct (in_each_cell_ok _ _ _ _ _ K (cell_of_ranges _ _ Hx)) as (cell & ? & In%section_of_ok & Checked).
  eapply check_from_ok; eauto using check_lasting_ok. now right.
Qed.
