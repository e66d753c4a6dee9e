(** Interval operations that keep exact ends exact, since domains end at 0 and at 1. *)
From Coq Require Import ZArith Reals Floats Psatz Bool.
From Flocq Require Import Raux.
From Flocq Require BinarySingleNaN PrimFloat.
From Interval Require Import Xreal.
From CertifyProver Require Import Spec Intervals Rounding.
Local Open Scope R_scope.
Local Notation Prim2B := Flocq.IEEE754.PrimFloat.Prim2B.

(** x + y rounded up, and left alone if it is exact. *)
Definition add_up (x y : float) : float :=
  (let s := x + y in if s - x =? y then if s - y =? x then s else next_up s else next_up s)%float.

Definition nonnegatives : interval := at_least zero.
Definition nonpositives : interval := at_most zero.
Definition is_point (f : float) (X : interval) : bool :=
  match X with Float.Ibnd l u => if (l =? f)%float then (u =? f)%float else false | _ => false end.
Definition is_bounded (X : interval) : bool := (highest X - lowest X <? infinity)%float.

(** [-r, r]. *)
Definition plus_minus (r : float) : interval := Float.Ibnd (- r)%float r.

(** X + Y. An end is rounded only if it has to be. *)
Definition sharp_add (X Y : interval) : interval :=
  match X, Y with
  | Float.Ibnd l u, Float.Ibnd l' u' => Float.Ibnd (- add_up (- l) (- l'))%float (add_up u u')
  | _, _ => whole
  end.
Definition sharp_sub (X Y : interval) : interval := sharp_add X (ineg Y).

(** X Y. It is exact if X is 1 or -1, and rounding never loses its sign. *)
Definition sharp_mul (X Y : interval) : interval :=
  if is_point 1 X then Y else if is_point (-1) X then ineg Y else
  match I.sign_large Y with
  | Xund => imul X Y
  | sign => match I.sign_large X, sign with
    | Xgt, Xgt | Xlt, Xlt => meet nonnegatives (imul X Y)
    | Xgt, Xlt | Xlt, Xgt => meet nonpositives (imul X Y)
    | _, _ => imul X Y
    end
  end.

(** max(X, Y), exactly. *)
Definition sharp_max (X Y : interval) : interval := meet (hull X Y) (meet (at_least X) (at_least Y)).

(** * What the ends of an interval mean *)

(** u is an upper end for x. NaN stands for no end. *)
Definition caps (u : float) (x : R) : Prop := F.valid_ub u = true /\ Basic.le_upper (Xreal x) (F.toX u).

Lemma end_value f : F.toX f = if BinarySingleNaN.is_finite (Prim2B f) then Xreal (real f) else Xnan.
Proof.
  unfold real, F.toX, F.toF. rewrite <- Flocq.IEEE754.PrimFloat.B2SF_Prim2B.
  destruct (Prim2B f); try easy. simpl. now rewrite Basic.FtoR_split.
Qed.
Lemma valid_ends f :
  F.valid_ub f = match Prim2B f with BinarySingleNaN.B754_infinity true => false | _ => true end /\
  F.valid_lb f = F.valid_ub (- f)%float.
Proof.
  unfold F.valid_lb, F.valid_ub. rewrite !PrimFloat.eqb_equiv, PrimFloat.opp_equiv.
  rewrite PrimFloat.infinity_equiv, PrimFloat.neg_infinity_equiv, !PrimFloat.Prim2B_B2Prim.
  now destruct (Prim2B f) as [?|[]| |[]].
Qed.
Lemma caps_finite u x : finite_float u -> caps u x <-> x <= real u.
Proof.
  unfold caps, finite_float. rewrite end_value, (proj1 (valid_ends u)).
  destruct (Prim2B u); simpl; easy.
Qed.
Lemma caps_less u x y : caps u x -> y <= x -> caps u y.
Proof. intros [Valid H] L. split; [easy|]. destruct (F.toX u); simpl in *; lra. Qed.
Lemma finite_opp f : BinarySingleNaN.is_finite (Prim2B (- f)) = BinarySingleNaN.is_finite (Prim2B f).
Proof. now rewrite PrimFloat.opp_equiv, BinarySingleNaN.is_finite_Bopp. Qed.

Lemma has_ends l u x : has (Float.Ibnd l u) x <-> caps (- l) (- x) /\ caps u x.
Proof.
  with_strategy transparent [has] unfold has, caps, I.convert.
  change (I.F.valid_lb l) with (F.valid_lb l). change (I.F.valid_ub u) with (F.valid_ub u).
  change I.F.toX with F.toX. rewrite <- (proj2 (valid_ends l)), (end_value l), (end_value (- l)).
  rewrite finite_opp, real_opp.
  destruct (F.valid_lb l), (F.valid_ub u), (BinarySingleNaN.is_finite (Prim2B l)), (F.toX u); simpl;
    intuition (easy || lra).
Qed.
Lemma highest_caps X x : has X x -> caps (highest X) x.
Proof. destruct X as [|l u]; [now split | intros H; now apply has_ends in H]. Qed.

Lemma has_plus_minus r m x : caps r m -> Rabs x <= m -> has (plus_minus r) x.
Proof.
  intros Hr Hx%Rabs_le_inv. apply has_ends. rewrite opp_opp. split; apply (caps_less _ _ _ Hr); lra.
Qed.

(** * The operations *)

Lemma add_up_ok u v x y : caps u x -> caps v y -> caps (add_up u v) (x + y).
Proof.
  intros Hx Hy. assert (Rounded : caps (next_up (u + v)) (x + y)).
  { destruct Hx as [Vu Hx], Hy as [Vv Hy], (F.add_UP_correct precision u v Vu Vv) as [Valid H].
    split; [exact Valid|]. unfold F.add_UP in H.
    destruct (F.toX (next_up (u + v))), (F.toX u), (F.toX v); simpl in *; easy || lra. }
  unfold add_up. destruct (u + v - u =? v)%float eqn:Uu, (u + v - v =? u)%float eqn:Uv; try exact Rounded.
  destruct (exact_sum _ _ Uu Uv) as [Fz E], (add_finite _ _ Fz) as [Fu Fv].
  apply caps_finite in Hx, Hy; try easy. apply caps_finite; [easy | lra].
Qed.
Lemma has_sharp_add X Y x y : has X x -> has Y y -> has (sharp_add X Y) (x + y).
Proof.
  destruct X as [|l u], Y as [|l' u']; try (intros; apply has_whole).
  intros [Lx Ux]%has_ends [Ly Uy]%has_ends. apply has_ends.
  rewrite opp_opp, Ropp_plus_distr. split; now apply add_up_ok.
Qed.
Lemma has_sharp_sub X Y x y : has X x -> has Y y -> has (sharp_sub X Y) (x - y).
Proof. intros. now apply has_sharp_add, has_neg. Qed.

Lemma is_point_ok f X x : has X x -> is_point f X = true -> x = real f.
Proof.
  destruct X as [|l u]; [easy|]. intros [L U]%has_ends. simpl.
  destruct (l =? f)%float eqn:El; [|easy]. intros Eu%eqb_cases.
  assert (Ff : finite_float f).
  { destruct (eqb_cases _ _ El) as [->|?], Eu as [->|?]; try easy. destruct L as [L _], U as [U _].
    rewrite (proj1 (valid_ends _)), PrimFloat.opp_equiv in L. rewrite (proj1 (valid_ends _)) in U.
    rewrite PrimFloat.eqb_equiv in El. unfold finite_float. now destruct (Prim2B f) as [?|[]| |]. }
  apply eqb_cases in El.
  assert (finite_float l /\ real l = real f) as [Fl Rl] by now destruct El as [->|].
  assert (finite_float u /\ real u = real f) as [Fu Ru] by now destruct Eu as [->|].
  apply caps_finite in L, U; [rewrite real_opp in L; lra | easy |].
  unfold finite_float. now rewrite finite_opp.
Qed.
Lemma real_zero : real 0 = 0.
Proof. now rewrite real_literal. Qed.
Lemma real_one : real 1 = 1.
Proof. literal 1%float. lra. Qed.

Lemma has_nonnegatives x : 0 <= x -> has nonnegatives x.
Proof. apply has_at_least, has_zero. Qed.
Lemma has_nonpositives x : x <= 0 -> has nonpositives x.
Proof. apply has_at_most, has_zero. Qed.
Lemma sign_ok X x : has X x -> match I.sign_large X with Xgt => 0 <= x | Xlt => x <= 0 | _ => True end.
Proof.
  intros Hx. generalize (I.sign_large_correct X).
  destruct (I.sign_large X); try easy; intros H; apply (H (Xreal x) Hx).
Qed.
Lemma has_sharp_mul X Y x y : has X x -> has Y y -> has (sharp_mul X Y) (x * y).
Proof.
  intros Hx Hy. unfold sharp_mul. destruct (is_point 1 X) eqn:One.
  { now rewrite (is_point_ok _ _ _ Hx One), real_one, Rmult_1_l. }
  destruct (is_point (-1) X) eqn:Minus.
  { rewrite (is_point_ok _ _ _ Hx Minus). change (-1)%float with (- (1))%float. rewrite real_opp, real_one.
    eapply has_equal; [apply has_neg, Hy | ring]. }
  pose proof (has_mul _ _ _ _ Hx Hy) as Product. apply sign_ok in Hx, Hy.
  destruct (I.sign_large Y), (I.sign_large X); try exact Product; (apply has_meet; [|exact Product]);
    first [apply has_nonnegatives | apply has_nonpositives]; nra.
Qed.
Lemma has_sharp_max X Y x y : has X x -> has Y y -> has (sharp_max X Y) (Rmax x y).
Proof.
  intros Hx Hy. repeat apply has_meet.
  - apply has_hull, Rmax_case; auto.
  - apply (has_at_least _ _ _ Hx), Rmax_l.
  - apply (has_at_least _ _ _ Hy), Rmax_r.
Qed.

Global Opaque nonnegatives nonpositives is_point is_bounded plus_minus
  sharp_add sharp_sub sharp_mul sharp_max.
Create HintDb sharp discriminated.
#[export] Hint Resolve has_sharp_add has_sharp_sub has_sharp_mul has_sharp_max : sharp.
Ltac sharp := solve [eauto 30 with intervals sharp nocore].
