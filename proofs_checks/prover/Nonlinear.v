(** Products, maxima and jumps of affine forms. Each leaves its remainder in [rest]. *)
From Coq Require Import ZArith Reals Floats Psatz Bool.
From CertifyProver Require Import Spec Intervals Rounding Ends Terms Linear.
Local Open Scope R_scope.

Definition four : interval := of_Z 4.
Definition half : interval := point 0.5.

(** Bounds on a b, from 4 s a b = (s b + a)^2 - (- s b + a)^2. They see how a and b move together. *)
Definition by_squares (s : float) (a b : form) : interval :=
  let S := point s in
  if is_positive S then
    idiv (isub (isqr (bounds (add_scaled S b a))) (isqr (bounds (add_scaled (ineg S) b a))))
         (imul four S)
  else whole.

(** a b = a0 b + b0 a - a0 b0 + (a - a0) (b - b0), about the centres a0 and b0. The last product is worth
    the cost of [by_squares] only if it is more than [least_share] of the linear part. *)
Definition least_share := 0x1p-20%float.
Definition mul (a b : form) : form :=
  if is_flat a then scale (bounds a) b else if is_flat b then scale (bounds b) a else
  let A := point (centre a) in let B := point (centre b) in
  let da := shift (ineg A) a in let db := shift (ineg B) b in
  let ra := radius a in let rb := radius b in
  let Plain := imul (bounds da) (bounds db) in
  let Cross :=
    if (least_share * (PrimFloat.abs (centre a) * rb + PrimFloat.abs (centre b) * ra) <? ra * rb)%float
    then meet Plain (by_squares (ra / rb) da db) else Plain in
  narrow (sharp_mul (bounds a) (bounds b)) (shift (isub Cross (imul A B)) (add_scaled A b (scale B a))).

(** max(a, b) = s a + (1 - s) b + max((1 - s) d, - s d), for d = a - b. The slope s is that of the secant
    of max(d, 0). As it lies in [0, 1], the last term is nonnegative. *)
Definition maximum (a b : form) : form :=
  let Known := sharp_max (bounds a) (bounds b) in
  let D := bounds (sub a b) in
  if is_nonnegative D then narrow Known a else if is_nonnegative (ineg D) then narrow Known b else
  let S := point (highest D / (highest D - lowest D)) in
  let T := sharp_sub one S in
  if is_bounded D && is_nonnegative S && is_nonnegative T then
    let Above := meet nonnegatives (hull (imul T D) (ineg (imul S D))) in
    narrow Known (shift Above (add_scaled S a (scale T b)))
  else constant Known.
Definition minimum (a b : form) : form := neg (maximum (neg a) (neg b)).
Definition absolute (a : form) : form := narrow (iabs (bounds a)) (maximum a (neg a)).

(** The slope that a jump is given: [tilt] times the steepest that costs no width. It is 0 unless all
    but [loose_share] of the gap is tied to symbols. Any slope is sound. *)
Definition tilt := 0.75%float.
Definition loose_share := 0.125%float.
Definition jump_slope (gap : form) (Rise : interval) : float :=
  let slope := (tilt * middle Rise / (PrimFloat.abs (centre gap) + radius gap))%float in
  if is_real slope && (half_width (rest gap) <? loose_share * radius gap)%float then slope else 0%float.

(** [yes] where gap > 0, [no] where gap < 0, and anything between where gap = 0. That is their mean, plus
    s gap, plus or minus (yes - no) / 2 - s |gap|. The slope lets dry friction or a relay draw the tube
    toward the surface, as it does the states. *)
Definition jump (gap yes no : form) : form :=
  if is_positive (bounds gap) then yes else if is_positive (ineg (bounds gap)) then no else
  let Rise := bounds (sub yes no) in
  let S := point (jump_slope gap Rise) in
  let Side G := isub (imul half Rise) (imul S (meet nonnegatives G)) in
  let Off := hull (Side (bounds gap)) (ineg (Side (ineg (bounds gap)))) in
  let mean := add_scaled half yes (scale half no) in
  narrow (hull (bounds yes) (bounds no)) (shift Off (add_scaled S gap mean)).

(** * The rules are sound *)

Local Hint Resolve bounds_ok shift_ok scale_ok add_scaled_ok sub_ok neg_ok : sharp.

Lemma by_squares_ok w s a b x y : holds w a x -> holds w b y -> has (by_squares s a b) (x * y).
Proof.
  intros Ha Hb. unfold by_squares, four. destruct (is_positive (point s)) eqn:Positive; [|apply has_whole].
  apply (positive_ok _ _ (has_point s)) in Positive. eapply has_equal; [sharp | field; lra].
Qed.

Lemma mul_ok w a b x y : holds w a x -> holds w b y -> holds w (mul a b) (x * y).
Proof.
  intros Ha Hb. unfold mul. destruct (is_flat a); [sharp|].
  destruct (is_flat b); [rewrite Rmult_comm; sharp|].
  set (Cross := if (_ <? _)%float then _ else _).
  assert (has Cross ((- real (centre a) + x) * (- real (centre b) + y))).
  { unfold Cross. destruct (_ <? _)%float; [apply has_meet; [|apply (by_squares_ok w)]|]; sharp. }
  clearbody Cross. apply narrow_ok; [sharp|]. eapply holds_equal; [sharp | ring].
Qed.

Lemma maximum_ok w a b x y : holds w a x -> holds w b y -> holds w (maximum a b) (Rmax x y).
Proof.
  intros Ha Hb. unfold maximum. set (D := bounds (sub a b)). set (s := (_ / _)%float).
  assert (Known : has (sharp_max (bounds a) (bounds b)) (Rmax x y)) by sharp.
  assert (Gap : has D (x - y)) by (unfold D; sharp). clearbody s D.
  destruct (is_nonnegative D) eqn:First.
  { apply (nonnegative_ok _ _ Gap) in First. apply narrow_ok; [easy|]. now rewrite Rmax_left by lra. }
  destruct (is_nonnegative (ineg D)) eqn:Second.
  { apply (nonnegative_ok _ _ (has_neg _ _ Gap)) in Second.
    apply narrow_ok; [easy|]. now rewrite Rmax_right by lra. }
  destruct (_ && _) eqn:Slope; [|now apply constant_ok].
  apply andb_prop in Slope as [[_ Low]%andb_prop High].
  apply (nonnegative_ok _ (real s)) in Low; [|sharp].
  apply (nonnegative_ok _ (1 - real s)) in High; [|sharp].
  set (Above := meet nonnegatives _). assert (has Above (Rmax x y - (real s * x + (1 - real s) * y))).
  { unfold Rmax. destruct Rle_dec; (apply has_meet; [apply has_nonnegatives; nra|]);
      apply has_hull; [right | left]; (eapply has_equal; [sharp | ring]). }
  clearbody Above. apply narrow_ok; [easy|]. eapply holds_equal; [sharp | ring].
Qed.
Lemma minimum_ok w a b x y : holds w a x -> holds w b y -> holds w (minimum a b) (Rmin x y).
Proof.
  intros Ha Hb. eapply holds_equal; [apply neg_ok, maximum_ok; apply neg_ok; eassumption|].
  unfold Rmax, Rmin. repeat destruct Rle_dec; lra.
Qed.
Lemma absolute_ok w a x : holds w a x -> holds w (absolute a) (Rabs x).
Proof.
  intros Ha. apply narrow_ok; [sharp|]. eapply holds_equal; [apply maximum_ok; sharp|].
  unfold Rmax, Rabs. destruct Rle_dec, Rcase_abs; lra.
Qed.

Lemma has_hull_between X Y x y z : has X x -> has Y y -> x <= z <= y \/ y <= z <= x -> has (hull X Y) z.
Proof.
  intros Hx Hy [H|H]; (eapply has_between; [| |exact H]); apply has_hull; auto.
Qed.
Lemma jump_ok w gap yes no g x y z : holds w gap g -> holds w yes x -> holds w no y ->
  (0 < g -> z = x) -> (g < 0 -> z = y) -> Rmin x y <= z <= Rmax x y -> holds w (jump gap yes no) z.
Proof.
  intros Hg Hx Hy Yes No Within. unfold jump. pose proof (bounds_ok _ _ _ Hg) as Gap.
  assert (Order : x <= z <= y \/ y <= z <= x) by (revert Within; unfold Rmin, Rmax; destruct Rle_dec; lra).
  destruct (is_positive (bounds gap)) eqn:Positive; [now rewrite (Yes (positive_ok _ _ Gap Positive))|].
  destruct (is_positive (ineg _)) eqn:Negative.
  { apply (positive_ok _ _ (has_neg _ _ Gap)) in Negative. now rewrite No by lra. }
  set (s := jump_slope _ _). clearbody s.
  assert (Half : has half (/ 2)) by (eapply has_equal; [apply has_point | literal 0.5%float; lra]).
  assert (Side : forall G t, has G t -> 0 <= t ->
    has (isub (imul half (bounds (sub yes no))) (imul (point s) (meet nonnegatives G)))
        (/ 2 * (x - y) - real s * t)).
  { intros G t Ht Sign%has_nonnegatives. sharp. }
  pose proof (Side _ _ Gap) as Upper. pose proof (Side _ _ (has_neg _ _ Gap)) as Lower. clear Side.
  apply narrow_ok; [apply (has_hull_between _ _ x y); [sharp | sharp | easy]|].
  set (Off := hull _ _). assert (has Off (z - (real s * g + (/ 2 * x + / 2 * y)))).
  { destruct (Rtotal_order g 0) as [Sign | [-> | Sign]].
    - apply has_hull. right. eapply has_equal; [apply has_neg, Lower|]; lra.
    - eapply has_hull_between; [apply Upper | apply has_neg, Lower |]; lra.
    - apply has_hull. left. eapply has_equal; [apply Upper|]; lra. }
  clearbody Off. eapply holds_equal; [sharp | ring].
Qed.

Global Opaque mul maximum minimum absolute jump.
