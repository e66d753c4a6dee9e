(** A section that holds every state that the record of a run allows so far. *)
From Coq Require Import List ZArith QArith Reals Floats Psatz Bool.
From CertifyProver Require Import Spec SpecRuns Intervals Forms Vectors Evaluate Motion Obligations Steps Designs.
Import ListNotations.
Local Open Scope R_scope.

(** * Gains. They only decide how tight a section is, so nothing is proved of them. *)

(** For each symbol of z, the g that cancels it in a + g z, and its size in z. *)
Fixpoint cancelling (z a : terms) : list (float * float) :=
  match z with
  | Nil => []
  | Term i weight z =>
      let a := skip_to i a in
      let own := match a with Term j c _ => if Uint63.eqb i j then c else 0 | Nil => 0 end%float in
      if (weight =? 0)%float then cancelling z a else (- own / weight, abs weight)%float :: cancelling z a
  end.
Definition total (votes : list (float * float)) : float := fold_left (fun sum v => sum + snd v)%float votes 0%float.
(** The least value that has a weight of [half] at or below it. *)
Fixpoint median (fuel : nat) (votes : list (float * float)) (half : float) : float :=
  match fuel, votes with
  | S fuel, (pivot, weight) :: others =>
      let (below, above) := partition (fun v => fst v <? pivot)%float others in
      let lower := total below in
      if (half <? lower)%float then median fuel below half
      else if (half <=? lower + weight)%float then pivot else median fuel above (half - lower - weight)
  | _, _ => 0%float
  end.
(** A width is a sum of sizes, so the g that leaves a + g z narrowest is a weighted median. *)
Definition gain (z a : form) : float :=
  let votes := cancelling (linear z) (linear a) in median (length votes) votes (total votes / 2).

(** * A measurement *)

(** For the true state, reading less measurement is 0. *)
Fixpoint zeros (ys : list form) (m : measurement) : list form :=
  match ys, m with
  | y :: ys, Some f :: m => shift (ineg (point f)) y :: zeros ys m
  | _ :: ys, None :: m => zeros ys m
  | _, _ => []
  end.
(** So any multiple of such a zero may be added to a value. *)
Definition improve (a z : form) : form :=
  let b := add_scaled (point (gain z a)) z a in if (radius b <? radius a)%float then narrow (bounds a) b else a.
Definition improved (zs : list form) (a : form) : form := fold_left improve zs a.
(** Each zero is first cleared of what the earlier ones say. *)
Definition separated (zs : list form) : list form := fold_left (fun done z => done ++ [improved done z]) zs [].

(** State i lies in X. Its ties to the other states are given up only for a much narrower form. *)
Fixpoint confine (i : nat) (X : interval) (xs : list form) : list form :=
  match xs, i with
  | [], _ => []
  | a :: xs, O =>
      let b := narrow X a in (if (2 * half_width (bounds b) <? radius b)%float then constant (bounds b) else b) :: xs
  | a :: xs, S i => a :: confine i X xs
  end.
(** A state that has its own sensor lies within the sensor's error of its measurement. *)
Fixpoint confine_all (sensors : list expr) (errors : list range) (m : measurement) (xs : list form) :=
  match sensors, errors, m with
  | e :: sensors, r :: errors, recorded :: m =>
      let xs := confine_all sensors errors m xs in
      match e, recorded with Var (State i), Some f => confine i (sharp_sub (point f) (of_range r)) xs | _, _ => xs end
  | _, _, _ => xs
  end.

Definition with_states (S : section) (xs : list form) (n : Uint63.int) : section :=
  let (xs, n) := settle_all xs n in Slice xs (last_input S) n.
(** The same states, each within its bounds whatever the others are. *)
Definition boxed (S : section) : section :=
  with_states S (map (fun a => constant (bounds a)) (states S)) (next_symbol S).
Definition exactly (u : list float) : list form := map (fun f => constant (point f)) u.

Section Estimates.
Variables (P : problem) (M : prepared) (most : nat).

Definition correct (k : Z) (m : measurement) (S : section) : section :=
  let (xs, n) := match read P M (At k) (states S) (next_symbol S) with
    | Some (ys, n) => (map (improved (separated (zeros ys m))) (states S), n)
    | None => (states S, next_symbol S)
    end in
  with_states S (confine_all (sensors P) (sensor_errors P) m xs) n.

(** Where the input u may lead. It checks no constraint. *)
Definition predict (k : Z) (u : list float) (S : section) : option section :=
  let (w, n) := disturb P (next_symbol S) in
  let* (x, n) := move P M (At k) (states S) (exactly u) w n in Some (next_section P most x (exactly u) n).

(** The start, after this many steps of the delay. *)
Fixpoint after_idling (C : controller) (count : nat) : outcome section :=
  match count with
  | O => Done (section_of (map of_range (start P)))
  | S count => let k := (Z.of_nat count - Z.of_nat (delay P))%Z in
      do X := after_idling C count in step P M most (At k) (is_given C) (law_at C k) X
  end.

(** * Soundness *)

Notation all_zero W := (Forall (fun z => holds W z 0)).

Lemma zeros_ok W ys y : all W ys y -> forall m, matches m y -> all_zero W (zeros ys m).
Proof.
  induction 1 as [|a v ys y Ha _ IH]; inversion_clear 1 as [|[f|] ? ? ? Same]; simpl; auto.
  constructor; [|auto]. apply holds_equal with (- real f + v); [apply shift_ok; intervals|].
  rewrite (Same _ eq_refl). ring.
Qed.
Lemma improved_ok W zs v : all_zero W zs -> forall a, holds W a v -> holds W (improved zs a) v.
Proof.
  induction 1 as [|z zs Hz _ IH]; intros a Ha; [easy|]. apply IH. unfold improve.
  destruct (PrimFloat.ltb _ _); [|easy]. apply narrow_ok; [eauto using bounds_ok|].
  eapply holds_equal; [apply add_scaled_ok; [apply has_point | eassumption..] | ring].
Qed.
Lemma separated_ok W zs : all_zero W zs -> all_zero W (separated zs).
Proof.
  unfold separated. generalize (Forall_nil (fun z => holds W z 0)). generalize (@nil form) at 1 3.
  induction zs; intros done Done; inversion_clear 1; [easy|].
  apply IHzs; [apply Forall_app|]; auto using improved_ok.
Qed.

Lemma confine_ok W X v xs x : has X v -> all W xs x -> forall i, nth_error x i = Some v -> all W (confine i X xs) x.
Proof.
  induction 2 as [|a ? xs x Ha]; intros [|i] E; try easy; constructor; auto. injection E as ->.
  apply (narrow_ok _ X) in Ha; [|easy]. destruct (PrimFloat.ltb _ _); eauto using constant_ok, bounds_ok.
Qed.
Lemma confine_all_ok W k xs x m : shows P k x m -> all W xs x ->
  all W (confine_all (sensors P) (sensor_errors P) m xs) x.
Proof.
  intros (y & (exact & V & Off) & Same) Hx. revert m V Same. generalize (sensors P).
  induction Off as [|r a b rs exact y Error _ IH]; intros [|e es] m V Same; try easy.
  inversion_clear Same as [|recorded ? ? ? Is]. simpl in V. succeeded V. injection V as -> ->.
  specialize (IH _ _ E0 H). simpl. destruct e as [| | |[]| | | |], recorded; try easy.
  apply confine_ok with a; [|easy..]. rewrite (Is _ eq_refl) in Error.
  eapply has_equal; [apply has_sharp_sub; [apply has_point | apply has_range, Error] | ring].
Qed.

Lemma with_states_ok W W1 S xs x last : contains_in W S x last -> extends W W1 -> all W1 xs x ->
  contains (with_states S xs (fresh W1)) x last.
Proof.
  intros (_ & _ & Last) X Hx. unfold with_states. destruct (settle_all _ _) eqn:E.
  destruct (settle_all_ok _ _ _ _ _ E Hx) as (W2 & ? & ? & ?). exists W2. repeat split; try easy.
  intros u (us & ? & ?)%Last. eauto 6 with later.
Qed.
Lemma boxed_ok S x last : contains S x last -> contains (boxed S) x last.
Proof.
  intros (W & In). pose proof In as (N & Hx & _). unfold boxed. rewrite <- N.
  eapply with_states_ok; eauto with later. clear In. induction Hx; simpl; eauto using constant_ok, bounds_ok.
Qed.
Lemma exactly_ok W u : all W (exactly u) (map real u).
Proof. induction u; simpl; auto using constant_ok, has_point. Qed.

Hypothesis is_prepared : M = prepare P.

Theorem correct_ok k m S x last : contains S x last -> shows P k x m -> contains (correct k m S) x last.
Proof.
  intros (W & In) Shows. pose proof In as (N & Hx & _). unfold correct. rewrite <- N.
  destruct (read _ _ _ _ _) as [[ys n]|] eqn:E; [|eauto using with_states_ok, confine_all_ok with later].
  pose proof Shows as (y & Reads & Same).
  apply (read_ok P M (At k) k eq_refl is_prepared _ _ _ _ _ E Hx) in Reads as (W1 & X & <- & Hy).
  eapply with_states_ok, confine_all_ok; eauto. apply (all_later _ _ _ _ X) in Hx. clear In E Shows.
  induction Hx; simpl; eauto using improved_ok, separated_ok, zeros_ok.
Qed.

Theorem predict_ok k u S S' x last x' : predict k u S = Some S' -> contains S x last ->
  may_lead P k x (map real u) x' -> contains S' x' (Some (map real u)).
Proof.
  unfold predict. intros K (W & N & Hx & _) (w & Hw & Moves). rewrite <- N in K. succeeded K. injection K as <-.
  destruct (disturb_ok _ _ _ _ _ E Hw) as (W1 & ? & <- & ?).
  eapply (move_ok P M (At k) k eq_refl is_prepared _ _ _ _ x _ w _ _ E0) in Moves as (W2 & _ & <- & ?);
    eauto using next_section_ok, exactly_ok with later.
Qed.

Theorem after_idling_ok C S x last : after_idling C (delay P) = Done S -> begins P C x last -> contains S x last.
Proof.
  intros K (x0 & Start & Reached). revert S K.
  enough (exists count, 0%Z = (Z.of_nat count - Z.of_nat (delay P))%Z /\
    forall S, after_idling C count = Done S -> contains S x last) as (count & ? & ?)
    by (replace (delay P) with count by lia; assumption).
  remember 0%Z as k eqn:Zero in Reached |- *. clear Zero.
  induction Reached as [|k x last y u w x' _ (count & -> & IH)].
  - exists O. split; [lia|]. intros ? [= <-]. now apply section_of_ok, cell_of_ranges.
  - exists (S count). split; [lia|]. cbn [after_idling]. intros S' K. succeeded K.
    apply (step_ok P M most (At _) _ eq_refl is_prepared _ _ _ _ _ K (IH _ eq_refl)). now exists y, w.
Qed.
End Estimates.
