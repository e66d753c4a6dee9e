(** Intervals of binary64 numbers, from the coq-interval library, as sets of real numbers. *)
From Coq Require Import ZArith QArith Qreals Reals Floats Psatz Bool.
From Interval Require Import Xreal Interval Primitive_ops Float_full.
From CertifyProver Require Import Spec.
Local Open Scope R_scope.

Module F := PrimitiveFloat.
Module I := FloatIntervalFull F.
Definition interval := I.type.
Definition precision := F.PtoP 53.
Definition has (X : interval) (x : R) : Prop := contains (I.convert X) (Xreal x).

Definition whole : interval := I.whole.
Definition point (f : float) : interval := I.singleton f.
Definition of_Z (z : Z) : interval := I.fromZ precision z.
Definition zero := of_Z 0.
Definition one := of_Z 1.
Definition iadd : interval -> interval -> interval := I.add precision.
Definition isub : interval -> interval -> interval := I.sub precision.
Definition imul : interval -> interval -> interval := I.mul precision.
Definition idiv : interval -> interval -> interval := I.div precision.
Definition isqr : interval -> interval := I.sqr precision.
Definition ineg : interval -> interval := I.neg.
Definition iabs : interval -> interval := I.abs.
Definition meet : interval -> interval -> interval := I.meet.
Definition hull : interval -> interval -> interval := I.join.
Definition at_least : interval -> interval := I.upper_extent.
Definition at_most : interval -> interval := I.lower_extent.
Definition of_Q (q : Q) : interval :=
  if (Qden q =? 1)%positive then of_Z (Qnum q) else idiv (of_Z (Qnum q)) (of_Z (Zpos (Qden q))).
Definition of_range (r : range) : interval :=
  meet (match fst r with Some low => at_least (of_Q low) | None => whole end)
       (match snd r with Some high => at_most (of_Q high) | None => whole end).

Definition is_positive (X : interval) := match I.sign_strict X with Xgt => true | _ => false end.
Definition is_nonnegative (X : interval) := match I.sign_large X with Xgt | Xeq => true | _ => false end.
Definition is_zero (X : interval) := match I.sign_large X with Xeq => true | _ => false end.

Definition is_subset : interval -> interval -> bool := I.subset.

(** These are only ever hints: no proof depends on their values. *)
Definition middle (X : interval) : float := I.midpoint X.
Definition lowest (X : interval) : float := I.lower X.
Definition highest (X : interval) : float := I.upper X.
Definition magnitude (X : interval) : float := I.upper (I.abs X).

Lemma has_equal X x y : has X x -> x = y -> has X y.
Proof. now intros ? <-. Qed.
Lemma has_whole x : has whole x.
Proof. apply I.whole_correct. Qed.
Lemma has_point f : has (point f) (real f).
Proof.
  eapply has_equal; [apply I.singleton_correct|].
  unfold real, I.convert_bound, I.F.convert, F.toX, F.toF.
  rewrite <- Flocq.IEEE754.PrimFloat.B2SF_Prim2B.
  destruct (Flocq.IEEE754.PrimFloat.Prim2B f); try easy.
  simpl. now rewrite Basic.FtoR_split.
Qed.
Lemma has_Z z : has (of_Z z) (IZR z).
Proof. apply I.fromZ_correct. Qed.
Lemma has_zero : has zero 0.
Proof. apply has_Z. Qed.
Lemma has_one : has one 1.
Proof. apply has_Z. Qed.
Lemma has_add X Y x y : has X x -> has Y y -> has (iadd X Y) (x + y).
Proof. exact (I.add_correct precision X Y (Xreal x) (Xreal y)). Qed.
Lemma has_sub X Y x y : has X x -> has Y y -> has (isub X Y) (x - y).
Proof. exact (I.sub_correct precision X Y (Xreal x) (Xreal y)). Qed.
Lemma has_mul X Y x y : has X x -> has Y y -> has (imul X Y) (x * y).
Proof. exact (I.mul_correct precision X Y (Xreal x) (Xreal y)). Qed.
Lemma has_div X Y x y : has X x -> has Y y -> has (idiv X Y) (x / y).
Proof.
  intros Hx Hy. generalize (I.div_correct precision X Y _ _ Hx Hy).
  unfold has, idiv. cbn [Xbind2]. unfold Xdiv'.
  destruct (Xreal.is_zero y); [destruct (I.convert (I.div precision X Y))|]; easy.
Qed.
Lemma has_sqr X x : has X x -> has (isqr X) (x * x).
Proof. exact (I.sqr_correct precision X (Xreal x)). Qed.
Lemma has_neg X x : has X x -> has (ineg X) (- x).
Proof. exact (I.neg_correct X (Xreal x)). Qed.
Lemma has_abs X x : has X x -> has (iabs X) (Rabs x).
Proof. exact (I.abs_correct X (Xreal x)). Qed.
Lemma has_meet X Y x : has X x -> has Y x -> has (meet X Y) x.
Proof. apply I.meet_correct. Qed.
Lemma has_hull X Y x : has X x \/ has Y x -> has (hull X Y) x.
Proof. apply I.join_correct. Qed.
Lemma has_between X x y z : has X x -> has X y -> x <= z <= y -> has X z.
Proof. intros Hx Hy. now apply (contains_connected _ x y). Qed.
Lemma has_at_least X x y : has X x -> x <= y -> has (at_least X) y.
Proof. apply I.upper_extent_correct. Qed.
Lemma has_at_most X x y : has X x -> y <= x -> has (at_most X) y.
Proof. apply I.lower_extent_correct. Qed.
Lemma has_Q q : has (of_Q q) (Q2R q).
Proof.
  unfold of_Q, Q2R. destruct (Pos.eqb_spec (Qden q) 1) as [->|_].
  - eapply has_equal; [apply has_Z | field].
  - apply has_div; apply has_Z.
Qed.
Lemma has_range r x : inside r x -> has (of_range r) x.
Proof.
  destruct r as [[low|] [high|]]; intros [L H]; apply has_meet; simpl in *;
    eauto using has_whole, has_at_least, has_at_most, has_Q.
Qed.
Lemma positive_ok X x : has X x -> is_positive X = true -> 0 < x.
Proof.
  unfold is_positive. generalize (I.sign_strict_correct X). destruct (I.sign_strict X); try easy.
  intros H Hx _. apply (H _ Hx).
Qed.
Lemma nonnegative_ok X x : has X x -> is_nonnegative X = true -> 0 <= x.
Proof.
  unfold is_nonnegative. generalize (I.sign_large_correct X).
  destruct (I.sign_large X); try easy; intros H Hx _; specialize (H _ Hx); [injection H; lra | apply H].
Qed.
Lemma zero_ok X x : has X x -> is_zero X = true -> x = 0.
Proof.
  unfold is_zero. generalize (I.sign_large_correct X). destruct (I.sign_large X); try easy.
  intros H Hx _. now injection (H _ Hx).
Qed.
Lemma subset_ok X Y x : has X x -> is_subset X Y = true -> has Y x.
Proof. apply I.subset_correct. Qed.

(** A proof that looks inside these becomes very slow. *)
Global Opaque has whole point of_Z zero one iadd isub imul idiv isqr ineg iabs meet hull at_least at_most
  of_Q of_range is_positive is_nonnegative is_zero is_subset middle lowest highest magnitude.
Create HintDb intervals discriminated.
#[export] Hint Resolve has_whole has_point has_Z has_zero has_one has_add has_sub has_mul has_div has_sqr
  has_neg has_abs has_meet has_Q has_range : intervals.
Ltac intervals := eauto 10 with intervals nocore.
