(** Values that vary over a substep: how to see them as forms at one instant, and how to integrate them. *)
From Coq Require Import List Reals Floats Uint63 Psatz Bool.
From CertifyProver Require Import Spec SpecFlow Intervals Held Forms Vectors FlowMeans.
Import ListNotations.
Local Open Scope R_scope.

(** The value is [steady] + phase * [odd] + something in [loose]. Only the last varies at will.
    The odd part integrates to 0 over the substep, which makes a substep exact to second order. *)
Record trace := Trace { steady : form; odd : form; loose : interval }.

Fixpoint map2 {A B C} (f : A -> B -> C) (xs : list A) (ys : list B) : list C :=
  match xs, ys with x :: xs, y :: ys => f x y :: map2 f xs ys | _, _ => [] end.
Definition nothing : form := constant zero.
Definition either_way : interval := hull (ineg one) one.

(** * One instant. Whatever varies gets a new symbol. *)

Record view := View {
  tick : form; (* the phase *)
  swings : list form; ticks : list form; (* each odd part less its centre; and the phase times that *)
  disturbed : list form; place : list form; (* the disturbances and the states *)
  free : int }.

Definition swing (x : trace) : form := shift (ineg (point (centre (odd x)))) (odd x).
Definition swung (a : form) : form := constant (imul either_way (bounds a)).
Definition placed (tau : form) (x : trace) (own : form) : form :=
  add (add_scaled (point (centre (odd x))) tau own) (shift (loose x) (steady x)).
Definition look (ranges : list interval) (xs : list trace) (n : int) : view :=
  let ds := map swing xs in
  let (tau, n) := settle (constant either_way) n in
  let (ts, n) := settle_all (map swung ds) n in
  let (w, n) := settle_all (map constant ranges) n in
  let (x, n) := settle_all (map2 (placed tau) xs ts) n in View tau ds ts w x n.

(** * From one instant back to all instants *)

(** How much of each probe is in a. Any answer is sound. *)
Definition share (a probe : form) : float :=
  match linear probe with
  | Term i r _ => match skip_to i (linear a) with
      | Term j c _ => if (i =? j)%uint63 then (c / r)%float else 0%float
      | Nil => 0%float
      end
  | Nil => 0%float
  end.

(** The terms whose symbols are below n, and the others. *)
Fixpoint older (n : int) (x : terms) : terms * terms :=
  match x with
  | Nil => (Nil, Nil)
  | Term i a x => let (old, new) := older n x in
      if (i <? n)%uint63 then (Term i a old, new) else (old, Term i a new)
  end.
(** The part of a that stays put, as its symbols are below n; and an interval for all else. *)
Definition freeze (n : int) (a : form) : form * interval :=
  let (old, new) := older n (linear a) in
  let Centre := point (centre a) in let Spread := extent old in
  (Form old Spread Centre (sharp_add Spread Centre), sharp_add (extent new) (sharp_sub (rest a) Centre)).

Definition odd_shares (V : view) (a : form) : list float := map (share a) (tick V :: ticks V).
(** Freezes what is left of a without its odd part, and without [also]. *)
Definition even_part (V : view) (n : int) (a also : form) : form * interval :=
  freeze n (sub a (combination (odd_shares V a) (tick V :: ticks V) also)).
Definition trace_of (V : view) (n : int) (a : form) : trace :=
  let (s, Loose) := even_part V n a nothing in
  Trace s (combination (odd_shares V a) (constant one :: swings V) nothing) Loose.

(** x plus the integral so far, in a substep of length H. That of the phase is H (phase^2 - 1) / 4. *)
Definition integral (H : interval) (x : form) (slope : trace) : trace :=
  let Half := idiv H (of_Z 2) in let Eighth := idiv H (of_Z 8) in
  let halfway := scale Half (steady slope) in
  Trace (add_scaled (ineg Eighth) (odd slope) (add halfway x)) halfway
    (iadd (imul (hull zero H) (loose slope)) (imul (imul either_way Eighth) (bounds (odd slope)))).
(** x plus the whole integral. Each disturbance is replaced by its mean. *)
Definition arrival (H : interval) (V : view) (n : int) (means : list form) (x slope : form) : form :=
  let shares := map (share slope) (disturbed V) in
  let (s, Loose) := even_part V n slope (combination shares (disturbed V) nothing) in
  add_scaled H (add (combination shares means nothing) (shift Loose s)) x.

(** * Soundness *)

Lemma has_either_way x : -1 <= x <= 1 -> has either_way x.
Proof. apply has_between; apply has_hull; [left; apply (has_neg _ 1) | right]; apply has_one. Qed.
Lemma has_elapsed H h t : has H h -> 0 <= t <= h -> has (hull zero H) t.
Proof. intros ?. apply has_between; apply has_hull; auto using has_zero. Qed.
Lemma nothing_ok W : holds W nothing 0.
Proof. apply constant_ok, has_zero. Qed.
Lemma constants_ok W Xs x : Forall2 has Xs x -> all W (map constant Xs) x.
Proof. induction 1; simpl; auto using constant_ok. Qed.
Lemma dot_scaled c weights : forall x, dot weights (map (Rmult c) x) = c * dot weights x.
Proof. induction weights as [|? ? IH]; intros []; simpl; rewrite ?IH; ring. Qed.

Lemma older_ok n e x : let (old, new) := older n x in
  all_below n old /\ sum_at e x = sum_at e old + sum_at e new.
Proof.
  induction x as [|i a x IH]; simpl; [intuition lra|]. destruct (older n x).
  destruct (i <? n)%uint63 eqn:Old; [apply Uint63.ltb_spec in Old|]; simpl; intuition lra.
Qed.
Lemma freeze_ok W a s Loose : freeze (fresh W) a = (s, Loose) ->
  exists v, holds W s v /\ forall W' y, extends W W' -> holds W' a y -> has Loose (y - v).
Proof.
  unfold freeze. pose proof (fun e => older_ok (fresh W) e (linear a)) as Parts.
  destruct (older _ _) as [old new]. intros [= <- <-]. pose proof (proj1 (Parts (symbol_value W))) as Below.
  set (v := sum_at (symbol_value W) old + real (centre a)). exists v.
  assert (Centre : has (point (centre a)) (v - sum_at (symbol_value W) old))
    by (apply (has_equal _ _ _ (has_point _)); unfold v; ring).
  split; [split; [easy | apply extent_ok | easy | exact (spread_and_rest _ _ _ _ _ (extent_ok _) Centre)]|].
  intros W' y [L Same] Hy. apply (spread_and_rest W' _ _ _ _ (extent_ok new)).
  destruct (later_symbols _ _ (symbol_value W) (symbol_value W') old L) as [_ E]; [|easy|].
  { intros i Hi. unfold symbol_value. now rewrite Same. }
  apply (has_equal _ _ _ (has_sharp_sub _ _ _ _ (holds_rest _ _ _ Hy) Centre)).
  unfold linear_value. rewrite (proj2 (Parts _)), E. ring.
Qed.

Section Substep.
(** The substep starts at time a, and is followed up to time b. The symbols of W stay put. *)
Variables (W : world) (a b h : R) (H : interval) (ranges : list interval).
Hypotheses (length_ok : has H h) (positive : 0 < h) (part : b <= a + h).
Let tau := phase a h.

Definition traces (x : trace) (y : R -> R) : Prop := exists s o,
  holds W (steady x) s /\ holds W (odd x) o /\
  forall t, a <= t <= b -> has (loose x) (y t - (s + tau t * o)).
(** In the world W' the view is of time t, with swings d and disturbances w. *)
Definition shows (W' : world) (V : view) (d : list R) (t : R) (w : list R) : Prop :=
  holds W' (tick V) (tau t) /\ all W' (ticks V) (map (Rmult (tau t)) d) /\ all W' (disturbed V) w.
Lemma shows_later W1 W2 V d t w : extends W1 W2 -> shows W1 V d t w -> shows W2 V d t w.
Proof. intros X (? & ? & ?). unfold shows. eauto 6 with later. Qed.

Theorem look_ok xs path (V := look ranges xs (fresh W)) : Forall2 traces xs path ->
  exists d, all W (swings V) d /\ forall t w, a <= t <= b -> Forall2 has ranges w ->
    later W (free V) (fun W' => shows W' V d t w /\ all W' (place V) (at_time t path)).
Proof.
  intros Traces.
  assert (exists d, all W (map swing xs) d /\ forall t W' now, a <= t <= b -> extends W W' ->
    holds W' now (tau t) -> forall ts, all W' ts (map (Rmult (tau t)) d) ->
    all W' (map2 (placed now) xs ts) (at_time t path)) as (d & Hd & Placed).
  { clear V. induction Traces as [|x y xs path (s & o & ? & ? & Loose) _ (d & ? & IH)].
    { exists []. split; constructor. }
    exists (- real (centre (odd x)) + o :: d). split; [constructor; [apply shift_ok; intervals | easy]|].
    intros t W' now Ht X ? ts Ticks. inversion_clear Ticks. constructor; [|now apply IH].
    eapply holds_equal; [apply add_ok; [apply add_scaled_ok | apply shift_ok]|];
      eauto using has_point with later. ring. }
  exists d. subst V. unfold look. destruct (settle _ _) as [now n1] eqn:E1.
  destruct (settle_all _ n1) as [ts n2] eqn:E2. destruct (settle_all _ n2) as [ws n3] eqn:E3.
  destruct (settle_all _ n3) as [zs n4] eqn:E4. split; [easy|]. intros t w Ht Hw.
  assert (Phase : has either_way (tau t)) by (apply has_either_way, phase_range; lra).
  destruct (settle_ok _ _ _ _ _ E1 (constant_ok _ _ _ Phase)) as (W1 & ? & <- & ?).
  apply settle_all_ok with (x := map (Rmult (tau t)) d) in E2 as (W2 & ? & <- & ?).
  2: { elim Hd; constructor; [apply constant_ok, has_mul|]; eauto using bounds_ok. }
  destruct (settle_all_ok _ _ _ _ _ E3 (constants_ok _ _ _ Hw)) as (W3 & ? & <- & ?).
  assert (Shows : shows W3 (View now (map swing xs) ts ws zs n4) d t w)
    by (split; [|split]; eauto with later).
  assert (X : extends W W3) by eauto with later.
  destruct (settle_all_ok _ _ _ _ _ E4 (Placed t W3 now Ht X (proj1 Shows) ts (proj1 (proj2 Shows))))
    as (W4 & X4 & ? & ?).
  exists W4. split; [now apply (extends_trans _ W3)|]. now apply (shows_later _ _ _ _ _ _ X4) in Shows.
Qed.

(** At each instant, the form holds the value y, in a world where the view is of that instant. *)
Definition follows (V : view) (d : list R) (w : list (R -> R)) (slope : form) (y : R -> R) : Prop :=
  forall t, a <= t <= b -> exists W', extends W W' /\ shows W' V d t (at_time t w) /\ holds W' slope (y t).

Lemma even_part_ok V d w slope y also z s Loose : even_part V (fresh W) slope also = (s, Loose) ->
  follows V d w slope y -> (forall W' t, shows W' V d t (at_time t w) -> holds W' also (z t)) ->
  exists v, holds W s v /\ forall t, a <= t <= b ->
    has Loose (y t - (v + tau t * dot (odd_shares V slope) (1 :: d)) - z t).
Proof.
  intros (v & ? & Frozen)%freeze_ok Follows Also. exists v. split; [easy|].
  intros t (W' & X & Shows & ?)%Follows. eapply has_equal.
  - eapply (Frozen W'), sub_ok; [easy | eassumption |].
    apply combination_ok with (x := map (Rmult (tau t)) (1 :: d)); [eauto|].
    simpl. rewrite Rmult_1_r. constructor; apply Shows.
  - rewrite dot_scaled. ring.
Qed.

Theorem trace_of_ok V d w slope y : all W (swings V) d -> follows V d w slope y ->
  traces (trace_of V (fresh W) slope) y.
Proof.
  intros Hd Follows. unfold trace_of. destruct (even_part _ _ _ _) as [s Loose] eqn:E.
  destruct (even_part_ok _ _ _ _ _ _ (fun _ => 0) _ _ E Follows) as (v & ? & Near); auto using nothing_ok.
  exists v, (dot (odd_shares V slope) (1 :: d) + 0). split; [easy|]. split.
  - apply combination_ok; auto using nothing_ok, constant_ok, has_one.
  - intros t Ht. apply (has_equal _ _ _ (Near t Ht)). ring.
Qed.

Theorem integral_ok x0 x tr slope : holds W x0 (x a) -> integrates a b x slope -> traces tr slope ->
  traces (integral H x0 tr) x.
Proof.
  intros Start Solves (s & o & Hs & Ho & Near).
  assert (Halfway : holds W (scale (idiv H (of_Z 2)) (steady tr)) (h / 2 * s))
    by (apply scale_ok; intervals).
  exists (- (h / 8) * o + (h / 2 * s + x a)), (h / 2 * s).
  split; [apply add_scaled_ok; [intervals | easy | now apply add_ok]|]. split; [easy|]. intros t Ht.
  destruct (mean_value _ _ _ _ (loose tr) (proj1 Ht) (less_a_line a h s o _ _ _ positive (Solves t Ht)))
    as (m & Hm & Mean); [intros; apply Near; lra|].
  destruct (phase_range a h t positive) as [Range Elapsed]; [lra|]. fold tau in Mean, Range, Elapsed.
  apply has_equal with ((t - a) * m + (2 * tau t * tau t - 1) * (h / 8) * o).
  - apply has_add; apply has_mul; eauto using bounds_ok; [apply (has_elapsed _ h); [easy | lra]|].
    apply has_mul; [apply has_either_way; nra | intervals].
  - rewrite <- Mean, Elapsed. field.
Qed.

Theorem arrival_ok V d w W1 ms means x0 x form_of_slope slope :
  b = a + h -> extends W W1 -> all W1 ms means -> are_means a b w means ->
  holds W x0 (x a) -> integrates a b x slope -> follows V d w form_of_slope slope ->
  holds W1 (arrival H V (fresh W) ms x0 form_of_slope) (x b).
Proof.
  intros Whole X Hm Means Start Solves Follows. unfold arrival. set (shares := map _ (disturbed V)).
  destruct (even_part _ _ _ _) as [s Loose] eqn:E.
  destruct (even_part_ok _ _ _ _ _ _ (fun t => dot shares (at_time t w)) _ _ E Follows) as (v & ? & Near).
  { intros W' t (_ & _ & ?). rewrite <- Rplus_0_r. now apply combination_ok; [apply nothing_ok|]. }
  eapply Means in Near; [|apply less_a_line, Solves; lra].
  eapply holds_equal; [apply add_scaled_ok; [|apply add_ok; [apply combination_ok | apply shift_ok]|]|];
    eauto using nothing_ok with later.
  unfold phase. rewrite Whole. field. lra.
Qed.
End Substep.
