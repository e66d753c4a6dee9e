(** One step of the closed loop, from a section of the tube to the next. *)
From Coq Require Import List ZArith QArith Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Evaluate Motion Obligations.
Import ListNotations.

(** Where a proof stopped, so that a user can be told. *)
Inductive obstacle :=
  Constraint (number : nat) | Sensors | Law | Rate | Plant | EmptyRange | NotHeld | Unexplained.
Inductive outcome (A : Type) := Done (result : A) | Stopped (step : Z) (why : obstacle).
Arguments Done {A}. Arguments Stopped {A}.
Notation "'do' a := b 'in' c" := (match b with Done a => c | Stopped k why => Stopped k why end)
  (at level 200, a pattern, b at level 100, c at level 200).
Definition is_done {A} (o : outcome A) : bool := if o then true else false.

(** The states at one step, together with the input before them. *)
Record section := Slice { states : list form; last_input : option (list form); next_symbol : Uint63.int }.
Definition contains_in (W : world) (S : section) (x : list R) (last : option (list R)) : Prop :=
  fresh W = next_symbol S /\ all W (states S) x /\
  forall u, last = Some u -> exists us, last_input S = Some us /\ all W us u.
Definition contains S x last : Prop := exists W, contains_in W S x last.

Section Steps.
Variables (P : problem) (M : prepared) (most : nat) (m : moment).
Let stop {A} why : outcome A := Stopped (step_of m) why.

Definition disturb (n : Uint63.int) := settle_all (box (disturbances P)) n.
Definition check_state (ranges : list range) (S : section) : outcome unit :=
  if all_inhabited (disturbances P) then
    let (w, n) := disturb (next_symbol S) in
    match unproved P M m false (knowing ranges [] (at_sample P m (states S) [] w [])) n with
    | Some number => stop (Constraint number)
    | None => Done tt
    end
  else stop EmptyRange.

(** The input is kept beside the states, with its ties to them, only if a rate limit needs it. *)
Definition has_rates : bool := existsb (fun r : range => match r with (None, None) => false | _ => true end) (rates P).
Definition next_section (x u : list form) (n : Uint63.int) : section :=
  let u := if has_rates then u else map (fun _ => constant whole) u in
  let (both, n) := settle_all (reduce most (x ++ u)) n in
  Slice (firstn (length x) both) (Some (skipn (length x) both)) n.

Definition apply_input (S : section) (u : list form) (n : Uint63.int) : outcome section :=
  if match last_input S with Some before => differ_by (rates P) before u | None => true end then
    let (w, n) := disturb n in
    match unproved P M m true (knowing [] (limits P) (at_sample P m (states S) u w [])) n with
    | Some number => stop (Constraint number)
    | None => match move P M m (states S) u w n with Some (x, n) => Done (next_section x u n) | None => stop Plant end
    end
  else stop Rate.

Definition step (given : bool) (laws : list expr) (S : section) : outcome section :=
  match read P M m (states S) (next_symbol S) with
  | None => stop Sensors
  | Some (y, n) => match command P m given laws y n with None => stop Law | Some (u, n) => apply_input S u n end
  end.

(** * Soundness *)

Variable k : Z.
Hypotheses (now : is_now P m k) (is_prepared : M = prepare P).
(** A held set is checked for the constraints that last, which are all that apply after its first step. *)
Definition all_rows : Prop := onward m = true -> (step_of m < k)%Z.

Lemma disturb_ok W ws n w : disturb (fresh W) = (ws, n) -> within (disturbances P) w -> later W n (fun W' => all W' ws w).
Proof. intros. eapply settle_all_ok; eauto using box_ok. Qed.

Theorem check_state_ok ranges S x last result : check_state ranges S = Done result ->
  contains S x last -> fits ranges x -> all_rows -> state_ok P k x.
Proof.
  unfold check_state. intros K (W & N & Hx & _) Fits Rows. rewrite <- N in K. succeeded K.
  split; [now apply inhabited_ok|]. intros w Hw. destruct (disturb_ok _ _ _ _ E0 Hw) as (W1 & ? & <- & ?).
  eapply unproved_ok; eauto. apply knowing_ok; [easy | now left |]. apply at_sample_ok; eauto with later.
Qed.

Lemma next_section_ok W xs us x u : all W xs x -> all W us u -> contains (next_section xs us (fresh W)) x (Some u).
Proof.
  intros Hx Hu. unfold next_section. destruct (settle_all _ _) as [both n] eqn:E.
  apply settle_all_ok with (x := x ++ u) in E as (W1 & _ & ? & [? ?]%all_split).
  - exists W1. rewrite (all_length _ _ _ Hx). repeat split; auto. intros ? [= <-]. simpl. eauto.
  - apply reduce_ok, Forall2_app; [easy|]. destruct has_rates; [easy|].
    clear E. induction Hu; simpl; auto using constant_ok, has_whole.
Qed.

Theorem apply_input_ok S W W1 x last us u S' : apply_input S us (fresh W1) = Done S' ->
  contains_in W S x last -> extends W W1 -> all W1 us u -> within (limits P) u ->
  (all_rows -> input_ok P k x last u) /\
  forall w x', within (disturbances P) w -> moves P k x u w x' -> contains S' x' (Some u).
Proof.
  unfold apply_input. intros K (_ & Hx & Last) X Hu Limits. succeeded K. injection K as <-.
  assert (Each : forall w, within (disturbances P) w ->
    (all_rows -> keeps P true k (sample P k x u w [])) /\
    surely (moves P k x u w) (fun x' => contains (next_section l0 us i0) x' (Some u))).
  { intros w Hw. destruct (disturb_ok _ _ _ _ E0 Hw) as (W2 & ? & <- & ?). split.
    - intros Rows. eapply unproved_ok; eauto.
      apply knowing_ok; [now left | now right |]. apply at_sample_ok; eauto with later.
    - destruct (move_ok _ _ _ _ now is_prepared _ _ _ _ x u w _ _ E2) as [? Every]; eauto with later.
      split; [easy|]. intros x' (W3 & ? & <- & ?)%Every. apply next_section_ok; eauto with later. }
  split; [|intros w x' Hw; now apply Each].
  intros Rows. split; [easy|]. split; [|intros w Hw; split; now apply (Each w)].
  intros before (bs & B & ?)%Last. rewrite B in E. eapply (differ_by_ok W1); eauto with later.
Qed.

(** One step of the closed loop may lead from x to x', under the input u. *)
Definition leads (C : controller) (x u x' : list R) : Prop :=
  exists y w, reads P k x y /\ commands P C k y u /\ within (disturbances P) w /\ moves P k x u w x'.
Definition control_ok C x last : Prop :=
  surely (reads P k x) (fun y => surely (commands P C k y) (input_ok P k x last)).

Theorem step_ok C S S' x last : step (is_given C) (law_at C k) S = Done S' -> contains S x last ->
  (all_rows -> control_ok C x last) /\ forall u x', leads C x u x' -> contains S' x' (Some u).
Proof.
  unfold step. intros K (W & In). pose proof In as (N & Hx & _). rewrite <- N in K. succeeded K.
  destruct (read_ok _ _ _ _ now is_prepared _ _ _ _ _ E Hx) as [Reads Each].
  assert (Inputs : forall y, reads P k x y -> surely (commands P C k y) (fun u =>
    (all_rows -> input_ok P k x last u) /\
    forall w x', within (disturbances P) w -> moves P k x u w x' -> contains S' x' (Some u))).
  { intros y (W1 & ? & <- & Hy)%Each. destruct (command_ok _ _ _ now _ _ _ _ _ _ E1 Hy) as [? Every].
    split; [easy|]. intros u (? & W2 & ? & <- & ?)%Every. eapply apply_input_ok; eauto with later. }
  split.
  - intros Rows. split; [easy|]. intros y [? Every]%Inputs. split; [easy|]. intros u Hu. now apply Every.
  - intros u x' (y & w & [_ Every]%Inputs & Hu & ?& ?). eapply Every; eauto.
Qed.
End Steps.
