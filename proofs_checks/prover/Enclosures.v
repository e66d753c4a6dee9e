(** How a slope and a remainder make a form: f(x) = s x + remainder. Any slope is sound. *)
From Coq Require Import Floats Reals Psatz Bool.
From Flocq Require BinarySingleNaN PrimFloat.
From Interval Require Import Xreal Interval.
From CertifyProver Require Import Spec Intervals Forms Chords.
Local Open Scope R_scope.

(** * More about intervals *)

Definition nonnegative : interval := at_least zero.
Definition unit_range : interval := hull (ineg one) one.
Definition is_negative (X : interval) : bool := is_positive (ineg X).
Definition is_nonzero (X : interval) : bool := is_positive X || is_negative X.
Definition is_subset : interval -> interval -> bool := I.subset.
Definition half_turn : interval := I.pi precision.
Definition quarter_turn : interval := imul half half_turn.

(** 0 <= sqrt x <= max x 1, so that rounding takes no root out of [0, 1]. *)
Definition isqrt (X : interval) : interval :=
  meet (meet nonnegative (at_most (hull X one))) (I.sqrt precision X).

(** The ends of an interval, if both are finite. *)
Definition ends (X : interval) : option (float * float) :=
  match X with
  | Float.Ibnd p q => if F.real p && F.real q then Some (p, q) else None
  | Float.Inan => None
  end.

(** A hint. It is not a number if X is unbounded, and then every comparison with it fails. *)
Definition width (X : interval) : float := (highest X - lowest X)%float.

Section Inside.
Local Transparent has.

Lemma subset_ok X Y x : has X x -> is_subset X Y = true -> has Y x.
Proof. apply I.subset_correct. Qed.
Lemma has_half_turn : has half_turn PI.
Proof. apply I.pi_correct. Qed.

(** For a function that coq-interval supplies, wherever it is defined. *)
Lemma has_extension f F X x y : I.extension f F -> has X x -> f (Xreal x) = Xreal y -> has (F X) y.
Proof. intros HF Hx E. unfold has. rewrite <- E. now apply HF. Qed.

Lemma finite_float f : F.real f = true -> F.toX f = Xreal (real f).
Proof.
  rewrite F.real_correct. unfold real, F.toX, F.toF. rewrite <- Flocq.IEEE754.PrimFloat.B2SF_Prim2B.
  destruct (Flocq.IEEE754.PrimFloat.Prim2B f); try easy. simpl. now rewrite Basic.FtoR_split.
Qed.

Lemma ends_ok X p q x : ends X = Some (p, q) -> has X x <-> real p <= x <= real q.
Proof.
  destruct X as [|l u]; [easy|]. unfold ends.
  destruct (F.real l) eqn:Hl, (F.real u) eqn:Hu; try easy. intros [= <- <-].
  unfold has, I.convert. rewrite I.F'.valid_lb_real, I.F'.valid_ub_real by assumption.
  change I.F.toX with F.toX. now rewrite !finite_float.
Qed.
End Inside.

Lemma has_nonnegative x : 0 <= x -> has nonnegative x.
Proof. apply has_at_least, has_zero. Qed.
Lemma has_unit_range x : -1 <= x <= 1 -> has unit_range x.
Proof. intros H. apply (has_hull_between _ _ (- (1)) 1); [intervals | intervals | lra]. Qed.
Lemma unit_range_ok x : has unit_range x -> -1 <= x <= 1.
Proof.
  rewrite (ends_ok unit_range (-1) 1) by now vm_compute.
  unfold real. rewrite <- !BinarySingleNaN.SF2R_B2SF, !Flocq.IEEE754.PrimFloat.B2SF_Prim2B.
  set (low := Prim2SF (-1)). set (high := Prim2SF 1). vm_compute in low, high.
  cbn. unfold Defs.F2R. cbn. lra.
Qed.
Lemma negative_ok X x : has X x -> is_negative X = true -> x < 0.
Proof. intros Hx H. apply (positive_ok _ _ (has_neg _ _ Hx)) in H. lra. Qed.
Lemma nonzero_ok X x : has X x -> is_nonzero X = true -> x <> 0.
Proof. intros Hx [H%(positive_ok _ _ Hx) | H%(negative_ok _ _ Hx)]%orb_prop; lra. Qed.
Lemma has_sqrt X x : has X x -> has (isqrt X) (sqrt x).
Proof.
  intros Hx. repeat apply has_meet.
  - apply has_nonnegative, sqrt_pos.
  - destruct (Rle_lt_dec x 1) as [H | H]; [apply (has_at_most _ 1) | apply (has_at_most _ x)];
      auto using has_hull, has_one, Rlt_le, sqrt_less_alt.
    rewrite <- sqrt_1. now apply sqrt_le_1_alt.
  - now apply (has_extension _ _ _ _ _ (I.sqrt_correct precision) Hx).
Qed.
Lemma has_quarter_turn : has quarter_turn (PI / 2).
Proof. apply (has_equal _ (/ 2 * PI)); [apply has_mul; [apply has_half | apply has_half_turn] | field]. Qed.
Global Opaque nonnegative unit_range is_negative is_nonzero is_subset isqrt half_turn quarter_turn
  ends width.
#[export] Hint Resolve has_sqrt has_half_turn has_quarter_turn : intervals.

(** * From a slope and a remainder to a form *)

(** Over some range of x, [image] holds f(x), and [remainder] holds f(x) - s x. *)
Record enclosure := Enclosure { image : interval; remainder : interval }.
Definition join (e e' : enclosure) : enclosure :=
  Enclosure (hull (image e) (image e')) (hull (remainder e) (remainder e')).

(** f(x) = s x + remainder, unless the image alone says as much. *)
Definition linearize (s : float) (e : enclosure) (a : form) : form :=
  if negb (is_flat a) && (width (remainder e) <? width (image e))%float
  then narrow (image e) (shift (remainder e) (scale (point s) a))
  else constant (image e).

(** Cut X at a number in C, and treat each side that X reaches in its own way. *)
Definition cut (C : interval) (below above : interval -> enclosure) (X : interval) : enclosure :=
  if is_positive (isub X C) then above X
  else if is_positive (isub C X) then below X
  else join (below (meet X (at_most C))) (above (meet X (at_least C))).

Definition covers (s : float) (e : enclosure) (x y : R) : Prop :=
  has (image e) y /\ has (remainder e) (y - real s * x).

Lemma join_ok s e e' x y : covers s e x y \/ covers s e' x y -> covers s (join e e') x y.
Proof. intros [[] | []]; split; apply has_hull; auto. Qed.

Lemma linearize_ok w s e a x y : holds w a x -> covers s e x y -> holds w (linearize s e a) y.
Proof.
  intros Ha [Himage Hremainder]. unfold linearize. destruct (_ && _); [|now apply constant_ok].
  apply narrow_ok; [easy|]. apply (holds_equal _ _ (y - real s * x + real s * x)); [|ring].
  auto using shift_ok, scale_ok, has_point.
Qed.

Lemma cut_ok s C below above X c x y : has C c -> has X x ->
  (forall P, has P x -> x < c -> covers s (below P) x y) ->
  (forall P, has P x -> c <= x -> covers s (above P) x y) -> covers s (cut C below above X) x y.
Proof.
  intros Hc Hx Hbelow Habove. unfold cut.
  destruct (is_positive (isub X C)) eqn:H1.
  { apply (positive_ok _ (x - c)) in H1; [apply Habove; [easy | lra] | intervals]. }
  destruct (is_positive (isub C X)) eqn:H2.
  { apply (positive_ok _ (c - x)) in H2; [apply Hbelow; [easy | lra] | intervals]. }
  apply join_ok. destruct (Rlt_le_dec x c); [left; apply Hbelow | right; apply Habove];
    eauto using has_meet, has_at_most, has_at_least, Rlt_le.
Qed.
