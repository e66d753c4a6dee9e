(** The general rule for a smooth function of one form. The slope is that of the secant over the form's
    range. The remainder is bounded piece by piece, and a piece is halved until that gains little. *)
From Coq Require Import Floats Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Chords Enclosures.
Local Open Scope R_scope.

(** What a function f supplies. P is a piece of its domain. *)
Record rule := {
  value : interval -> interval; (* f on P. It need be tight only at a point. *)
  rough : interval -> interval -> interval; (* f on P, cheaply, given the hull of f at the ends of P *)
  curvature : interval -> interval -> interval (* f'' inside P, given f on P *) }.

(** A point, with the value of f there. Neighbouring pieces share it. *)
Record knot := Knot { place : float; height : interval }.
Definition knot_at (r : rule) (p : float) : knot := Knot p (value r (point p)).
Definition secant (p q : knot) : float :=
  ((middle (height q) - middle (height p)) / (place q - place p))%float.
Definition tilted (s : float) (p : knot) : interval := isub (height p) (imul (point s) (point (place p))).

(** One piece, and its f'' h^2 / 2. Bounds on f give bounds on f'', which give better bounds on f. *)
Definition piece (r : rule) (s : float) (p q : knot) : enclosure * interval :=
  let P := hull (point (place p)) (point (place q)) in
  let H := imul half (isqr (isub (point (place q)) (point (place p)))) in
  let Rough := rough r P (hull (height p) (height q)) in
  let Better := meet Rough (arc (height p) (height q) (imul (curvature r P Rough) H)) in
  let K := imul (curvature r P Better) H in
  let Image := meet Better (arc (height p) (height q) K) in
  (Enclosure Image (meet (arc (tilted s p) (tilted s q) K) (isub Image (imul (point s) P))), K).

Definition most_halvings : nat := 10.
Definition share_of_remainder : float := 0x1p-7. (* by this much a remainder may be too wide, *)
Definition share_of_rise : float := 0x1p-13. (* and by this much of f(high) - f(low) besides *)

(** Halving gains little if f'' is nearly known, or the remainder G stays among the values [Seen]. *)
Definition is_settled (negligible : float) (Seen G K : interval) : bool :=
  (width K / 4 <=? share_of_remainder * width G + negligible)%float
  || negb (share_of_remainder * width Seen + negligible <? width (hull Seen G) - width Seen)%float.

Fixpoint pieces (r : rule) (s negligible : float) (n : nat) (X Seen : interval) (p q : knot) : enclosure :=
  let (e, K) := piece r s p q in
  match n with
  | O => e
  | S n =>
      let centre := (place p / 2 + place q / 2)%float in
      if is_settled negligible Seen (remainder e) K || negb (is_subset (point centre) X) then e else
      let m := knot_at r centre in
      let Seen := hull Seen (tilted s m) in
      join (pieces r s negligible n X Seen p m) (pieces r s negligible n X Seen m q)
  end.

(** The caller has checked that f is defined on all of [bounds a]. *)
Definition apply_rule (r : rule) (a : form) : form :=
  match ends (bounds a) with
  | None => constant (value r (bounds a))
  | Some (low, high) =>
      let p := knot_at r low in
      let q := knot_at r high in
      let s := secant p q in
      let Seen := hull (tilted s p) (tilted s q) in
      let negligible := (share_of_rise * abs (s * (high - low)) + width Seen)%float in
      linearize s (pieces r s negligible most_halvings (bounds a) Seen p q) a
  end.

(** A monotonic function lies between its values at the ends. *)
Definition monotonic (value : interval -> interval) (curvature : interval -> interval -> interval) : rule :=
  {| value := value; rough := fun _ Ends => Ends; curvature := curvature |}.

(** * Soundness *)

Definition inner (X : interval) (x : R) : Prop := exists p q, has X p /\ has X q /\ p < x < q.

Lemma inner_has X x : inner X x -> has X x.
Proof. intros (p & q & Hp & Hq & H). apply (has_between _ p q); auto; lra. Qed.

Section Sound.
Variables (f f' f'' : R -> R) (X : interval).

(** What must be shown of each function, on a part X of its domain. *)
Record describes (r : rule) : Prop := {
  value_ok P x : has X x -> has P x -> has (value r P) (f x);
  rough_ok P Ends p q x : has X p -> has X q -> p <= x <= q ->
    has P x -> has Ends (f p) -> has Ends (f q) -> has (rough r P Ends) (f x);
  curvature_ok P Y x : inner X x -> has P x -> has Y (f x) -> has (curvature r P Y) (f'' x);
  continuous x : has X x -> continuity_pt f x;
  derivable x : inner X x -> derivatives f f' f'' x }.

Lemma smooth_between p q :
  (forall x, has X x -> continuity_pt f x) -> (forall x, inner X x -> derivatives f f' f'' x) ->
  has X p -> has X q -> smooth f f' f'' p q.
Proof.
  intros Hc Hd Hp Hq. split; intros x Hx; [now apply Hc, (has_between _ p q) | apply Hd; now exists p, q].
Qed.

Definition is_knot (p : knot) : Prop := has X (real (place p)) /\ has (height p) (f (real (place p))).

Lemma knot_ok r p : describes r -> has X (real p) -> is_knot (knot_at r p).
Proof. intros Hr Hp. split; [easy | apply (value_ok _ Hr); [easy | apply has_point]]. Qed.

Lemma piece_ok r s p q x : describes r -> is_knot p -> is_knot q -> real (place p) <= x <= real (place q) ->
  covers s (fst (piece r s p q)) x (f x).
Proof.
  intros Hr [Xp Hp] [Xq Hq] Hx. cbv beta delta [piece].
  set (a := real (place p)) in *. set (b := real (place q)) in *.
  set (P := hull (point _) _). set (H := imul half _). cbv zeta.
  assert (Hf := smooth_between a b (continuous _ Hr) (derivable _ Hr) Xp Xq).
  assert (HP : forall t, a <= t <= b -> has P t)
    by (intros; apply (has_hull_between _ _ a b); auto; apply has_point).
  assert (HH : has H (/ 2 * ((b - a) * (b - a)))) by (unfold H, a, b; intervals).
  pose (bounds_f Y := forall t, a <= t <= b -> has Y (f t)).
  assert (Hbend : forall Y, bounds_f Y -> forall c, a < c < b -> has (curvature r P Y) (f'' c)).
  { intros Y HY c Hc. apply (curvature_ok _ Hr); [now exists a, b | apply HP; lra | apply HY; lra]. }
  assert (Hbetter : forall Y, bounds_f Y ->
            bounds_f (meet Y (arc (height p) (height q) (imul (curvature r P Y) H)))).
  { intros Y HY t Ht. apply has_meet; [auto | apply (arc_ok _ _ _ _ _ _ _ _ _ _ Hf); auto]. }
  assert (Hrough : bounds_f (rough r P (hull (height p) (height q)))).
  { intros t Ht. apply (rough_ok _ Hr _ _ a b); auto using has_hull. }
  assert (Himage := Hbetter _ (Hbetter _ Hrough) x Hx).
  split; [exact Himage | apply has_meet].
  - apply (arc_ok _ _ _ _ _ _ _ _ _ _ (smooth_tilted _ _ _ _ _ (real s) Hf)); auto;
      unfold tilted, a, b; intervals.
  - auto using has_sub, has_mul, has_point.
Qed.

Lemma pieces_ok r s negligible x n : describes r -> forall Seen p q, is_knot p -> is_knot q ->
  real (place p) <= x <= real (place q) -> covers s (pieces r s negligible n X Seen p q) x (f x).
Proof.
  intros Hr. induction n as [|n IH]; intros Seen p q Hp Hq Hx; cbn [pieces];
    generalize (piece_ok r s p q x Hr Hp Hq Hx); destruct (piece r s p q) as [e K]; intros He; [easy|].
  set (centre := (_ + _)%float). destruct is_settled; [easy|].
  destruct (is_subset (point centre) X) eqn:Hm; [|easy].
  apply (subset_ok _ _ _ (has_point centre)), (knot_ok r _ Hr) in Hm.
  apply join_ok.
  destruct (Rle_dec x (real centre)); [left | right]; apply IH; auto; cbn [place knot_at]; lra.
Qed.

(** A function is monotonic if f' keeps the sign of some number [direction]. *)
Lemma monotonic_ok direction value curvature : direction <> 0 ->
  (forall P x, has X x -> has P x -> has (value P) (f x)) ->
  (forall P Y x, inner X x -> has P x -> has Y (f x) -> has (curvature P Y) (f'' x)) ->
  (forall x, has X x -> continuity_pt f x) ->
  (forall x, inner X x -> derivatives f f' f'' x /\ 0 <= direction * f' x) ->
  describes (monotonic value curvature).
Proof.
  intros Hdirection Hvalue Hcurvature Hc Hd. split; auto; [|apply Hd].
  intros P Ends p q x Xp Xq Hx _ Hp Hq.
  assert (Hf : smooth f f' f'' p q) by (apply smooth_between; auto; apply Hd).
  assert (Hrise : forall a b, p <= a -> a <= b -> b <= q -> 0 <= direction * (f b - f a)).
  { intros a b Ha [Hab | <-] Hb; [|lra]. destruct (smooth_rise _ _ _ _ _ a b Hf) as (c & Hin & ->); auto.
    destruct (Hd c) as [_ ?]; [exists p, q; repeat split; auto; lra | nra]. }
  assert (0 <= direction * (f x - f p) /\ 0 <= direction * (f q - f x)) by (split; apply Hrise; lra).
  destruct (Rdichotomy _ _ Hdirection);
    [apply (has_between _ (f q) (f p)) | apply (has_between _ (f p) (f q))]; auto; nra.
Qed.

(** The usual case: f rises, and has derivatives at the ends of X too. *)
Lemma rising_ok value curvature :
  (forall P x, has X x -> has P x -> has (value P) (f x)) ->
  (forall P Y x, has X x -> has P x -> has Y (f x) -> has (curvature P Y) (f'' x)) ->
  (forall x, has X x -> derivatives f f' f'' x /\ 0 <= f' x) -> describes (monotonic value curvature).
Proof.
  intros Hvalue Hcurvature Hd. apply (monotonic_ok 1); auto using inner_has, R1_neq_R0.
  - intros x Hx. now apply (derivable_is_continuous _ _ (f' x)), Hd.
  - intros x Hx. rewrite Rmult_1_l. now apply Hd, inner_has.
Qed.
End Sound.

Theorem apply_rule_ok f f' f'' r w a x :
  holds w a x -> describes f f' f'' (bounds a) r -> holds w (apply_rule r a) (f x).
Proof.
  intros Ha Hr. assert (Hx := bounds_ok _ _ _ Ha). unfold apply_rule.
  destruct (ends (bounds a)) as [[low high]|] eqn:E; [|now apply constant_ok, (value_ok _ _ _ _ _ Hr)].
  apply (ends_ok _ _ _ _ E) in Hx. apply (linearize_ok _ _ _ _ _ _ Ha), (pieces_ok f f' f''); auto;
    apply (knot_ok f f' f''), (ends_ok _ _ _ _ E); auto; lra.
Qed.
Global Opaque apply_rule.
