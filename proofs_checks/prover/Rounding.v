(** The rounding errors of binary64 addition and multiplication, from the Flocq library. *)
From Coq Require Import ZArith Reals Floats Psatz Bool.
From Flocq Require Import Core Relative Plus_error BinarySingleNaN PrimFloat.
From Flocq Require Pff2Flocq.
From CertifyProver Require Import Spec.
Local Open Scope R_scope.
Local Notation float := Coq.Floats.PrimFloat.float.

(** Neither infinite nor NaN. *)
Definition finite_float (x : float) : Prop := is_finite (Prim2B x) = true.
Definition is_real (x : float) : bool := (abs x <? infinity)%float.

(** The relative error of one operation is at most 2^-53. That share of a [speck] covers an underflow. *)
Notation unit_roundoff := (/ 9007199254740992).
Definition speck : R := bpow radix2 (-1000).
Local Notation rounded := (round radix2 (FLT_exp (-1074) 53) ZnearestE).
Local Instance precision_positive : Prec_gt_0 53 := eq_refl.

Lemma speck_positive : 0 < speck.
Proof. apply bpow_gt_0. Qed.
Lemma unit_roundoff_ok : u_ro radix2 53 = unit_roundoff.
Proof. unfold u_ro. simpl. lra. Qed.

(** * Exact operations *)

(** Works out [real f] for a literal f. *)
Lemma real_literal f : real f = SF2R radix2 (Prim2SF f).
Proof. unfold real. now rewrite <- B2SF_Prim2B, SF2R_B2SF. Qed.
Ltac literal f :=
  rewrite (real_literal f); let s := eval vm_compute in (Prim2SF f) in change (Prim2SF f) with s;
  unfold SF2R, F2R; simpl.

Lemma is_real_ok x : is_real x = true -> finite_float x.
Proof.
  unfold is_real, finite_float. rewrite ltb_equiv, abs_equiv, infinity_equiv, Prim2B_B2Prim.
  now destruct (Prim2B x).
Qed.
Lemma real_opp x : real (- x) = - real x.
Proof. unfold real. now rewrite opp_equiv, B2R_Bopp. Qed.
Lemma real_abs x : real (abs x) = Rabs (real x).
Proof. unfold real. now rewrite abs_equiv, B2R_Babs. Qed.
Lemma finite_abs x : finite_float (abs x) -> finite_float x.
Proof. unfold finite_float. now rewrite abs_equiv, is_finite_Babs. Qed.
Lemma opp_opp x : (- - x)%float = x.
Proof. apply Prim2B_inj. now rewrite !opp_equiv, Bopp_involutive. Qed.
Lemma real_format x : generic_format radix2 (FLT_exp (-1074) 53) (real x).
Proof. apply (generic_format_B2R prec emax). Qed.

Lemma eqb_cases x y : (x =? y)%float = true -> x = y \/ finite_float x /\ finite_float y /\ real x = real y.
Proof.
  rewrite eqb_equiv. unfold finite_float, real. intros E.
  destruct (is_finite (Prim2B x) && is_finite (Prim2B y)) eqn:Both.
  - apply andb_prop in Both as [Fx Fy]. rewrite Beqb_correct in E by easy.
    right. revert E. now case Req_bool_spec.
  - left. apply Prim2B_inj. now destruct (Prim2B x) as [?|[]| |[]], (Prim2B y) as [?|[]| |[]].
Qed.

(** * A finite result comes from finite arguments, and is correctly rounded *)

Lemma overflow_infinite (z : binary_float prec emax) s :
  B2SF z = binary_overflow prec emax mode_NE s -> is_finite z <> true.
Proof. now destruct z. Qed.

Lemma add_finite x y : finite_float (x + y) -> finite_float x /\ finite_float y.
Proof.
  unfold finite_float. rewrite add_equiv. now destruct (Prim2B x) as [?|[]| |], (Prim2B y) as [?|[]| |].
Qed.
Lemma add_rounded x y : finite_float (x + y) -> real (x + y) = rounded (real x + real y).
Proof.
  intros Fz. destruct (add_finite _ _ Fz) as [Fx Fy]. unfold finite_float, real in *. rewrite add_equiv in *.
  generalize (Bplus_correct _ _ Hprec Hmax mode_NE _ _ Fx Fy).
  case Rlt_bool; intros [H _]; [exact H | now apply overflow_infinite in H].
Qed.
Lemma sub_finite x y : finite_float (x - y) -> finite_float x /\ finite_float y.
Proof.
  unfold finite_float. rewrite sub_equiv. now destruct (Prim2B x) as [?|[]| |], (Prim2B y) as [?|[]| |].
Qed.
Lemma sub_rounded x y : finite_float (x - y) -> real (x - y) = rounded (real x - real y).
Proof.
  intros Fz. destruct (sub_finite _ _ Fz) as [Fx Fy]. unfold finite_float, real in *. rewrite sub_equiv in *.
  generalize (Bminus_correct _ _ Hprec Hmax mode_NE _ _ Fx Fy).
  case Rlt_bool; intros [H _]; [exact H | now apply overflow_infinite in H].
Qed.
Lemma mul_rounded x y : finite_float (x * y) -> finite_float x /\ real (x * y) = rounded (real x * real y).
Proof.
  unfold finite_float, real. rewrite mul_equiv. intros Fz.
  generalize (Bmult_correct _ _ Hprec Hmax mode_NE (Prim2B x) (Prim2B y)).
  case Rlt_bool; [intros (H & Both & _) | intros H; now apply overflow_infinite in H].
  split; [|exact H]. rewrite Both in Fz. now apply andb_prop in Fz.
Qed.

(** * Errors *)

Lemma add_error x y : finite_float (x + y) ->
  Rabs (real (x + y) - (real x + real y)) <= unit_roundoff * Rabs (real (x + y)).
Proof.
  intros Fz. rewrite (add_rounded _ _ Fz).
  destruct (FLT_plus_error_N_round_ex radix2 (-1074) 53 (fun n => negb (Z.even n)) _ _
              (real_format x) (real_format y)) as (d & Hd & E).
  rewrite unit_roundoff_ok in Hd. set (z := rounded _) in *. rewrite E.
  replace (z - z * (1 + d)) with (- (d * z)) by ring. rewrite Rabs_Ropp, Rabs_mult.
  apply Rmult_le_compat_r; [apply Rabs_pos | exact Hd].
Qed.

Lemma mul_error x y : finite_float (x * y) ->
  Rabs (real (x * y) - real x * real y) <= unit_roundoff * (Rabs (real x) * Rabs (real y) + speck).
Proof.
  intros Fz. destruct (mul_rounded _ _ Fz) as [_ ->]. rewrite <- Rabs_mult. set (z := real x * real y).
  destruct (error_N_FLT radix2 (-1074) 53 eq_refl (fun n => negb (Z.even n)) z)
    as (d & e & Hd & He & _ & ->).
  change (Rabs d <= u_ro radix2 53) in Hd. rewrite unit_roundoff_ok in Hd.
  assert (Underflow : bpow radix2 (-1074) <= bpow radix2 (-52) * speck).
  { unfold speck. rewrite <- bpow_plus. now apply bpow_le. }
  change (bpow radix2 (-52)) with (/ 4503599627370496) in Underflow.
  replace (z * (1 + d) + e - z) with (d * z + e) by ring.
  eapply Rle_trans; [apply Rabs_triang|]. rewrite Rabs_mult. pose proof (Rabs_pos z). nra.
Qed.

(** Dekker's test: a sum is exact if taking away either argument leaves the other. *)
Lemma exact_if_undone x y : finite_float (x + y) -> (x + y - x =? y)%float = true ->
  Rabs (real y) <= Rabs (real x) -> real (x + y) = real x + real y.
Proof.
  intros Fz Undone Smaller. destruct (add_finite _ _ Fz) as [_ Fy].
  assert (Back : rounded (real (x + y) - real x) = real y).
  { destruct (eqb_cases _ _ Undone) as [E | (F & _ & E)]; rewrite <- sub_rounded; congruence. }
  rewrite <- (Pff2Flocq.Fast2Sum_correct (-1074) 53 (fun n => negb (Z.even n))); try easy;
    try apply real_format.
  - rewrite <- (add_rounded _ _ Fz), <- (Ropp_minus_distr _ (real x)), round_NE_opp, Back.
    rewrite Rplus_opp_r, round_0 by apply valid_rnd_N. ring.
  - intros n. rewrite Z.even_opp, Z.even_add. now destruct (Z.even n).
Qed.
Lemma add_commutes x y : finite_float (x + y) -> (x + y = y + x)%float.
Proof.
  intros Fz. apply add_finite in Fz as [Fx Fy]. unfold finite_float in *.
  apply Prim2B_inj. rewrite !add_equiv.
  destruct (Prim2B x) as [[]|?| |], (Prim2B y) as [[]|?| |]; try easy.
  unfold Bplus, Fplus_naive. now rewrite Z.min_comm, Z.add_comm.
Qed.
Lemma exact_sum x y : (x + y - x =? y)%float = true -> (x + y - y =? x)%float = true ->
  finite_float (x + y) /\ real (x + y) = real x + real y.
Proof.
  intros Ux Uy. assert (Fz : finite_float (x + y)).
  { revert Ux Uy. unfold finite_float. rewrite !eqb_equiv, !sub_equiv.
    now destruct (Prim2B (x + y)) as [?|[]| |], (Prim2B x) as [?|[]| |[]], (Prim2B y) as [?|[]| |[]]. }
  split; [easy|]. destruct (Rle_or_lt (Rabs (real y)) (Rabs (real x))); [now apply exact_if_undone|].
  pose proof (add_commutes _ _ Fz) as Swap. rewrite Swap in Fz, Uy |- *.
  rewrite Rplus_comm. apply exact_if_undone; easy || lra.
Qed.
