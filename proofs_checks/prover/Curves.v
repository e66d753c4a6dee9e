(** Lookups: curves that are straight between their points, and level past both ends. *)
From Coq Require Import List Floats QArith Qreals Reals Psatz.
From CertifyProver Require Import Spec Intervals Forms Chords Enclosures Secants.
Import ListNotations.
Local Open Scope R_scope.

(** There is a point, and each is to the right of the one before. *)
Fixpoint is_ordered (points : list (Q * Q)) : bool :=
  match points with
  | [] => false
  | [_] => true
  | (x0, _) :: ((x1, _) :: _) as later => if Qlt_le_dec x0 x1 then is_ordered later else false
  end.

(** Where the curve is level at y, the remainder is y - s x. *)
Definition level (s : float) (y : Q) (X : interval) : enclosure :=
  let Y := of_Q y in Enclosure Y (isub Y (imul (point s) X)).

(** On a segment of slope m, the remainder is y0 - s x0 + (m - s) (x - x0). *)
Definition segment (s : float) (x0 y0 x1 y1 : Q) (X : interval) : enclosure :=
  let X0 := of_Q x0 in
  let Y0 := of_Q y0 in
  let Y1 := of_Q y1 in
  let M := idiv (isub Y1 Y0) (isub (of_Q x1) X0) in
  Enclosure (meet (hull Y0 Y1) (iadd Y0 (imul M (isub X X0))))
            (iadd (isub Y0 (imul (point s) X0)) (imul (isub M (point s)) (isub X X0))).

(** The hull over the segments that X meets. *)
Fixpoint segments (s : float) (points : list (Q * Q)) (X : interval) : enclosure :=
  match points with
  | [] => Enclosure whole whole
  | [(_, y0)] => level s y0 X
  | (x0, y0) :: ((x1, y1) :: _) as later =>
      cut (of_Q x1) (fun X => cut (of_Q x0) (level s y0) (segment s x0 y0 x1 y1) X) (segments s later) X
  end.

(** The slope is kept even where the image alone is narrower, since it ties the value to its argument. *)
Definition lookup (points : list (Q * Q)) (a : form) : form :=
  let knot_at p := Knot p (image (segments 0 points (point p))) in
  let s := secant (knot_at (lowest (bounds a))) (knot_at (highest (bounds a))) in
  let e := segments s points (bounds a) in
  if is_flat a then constant (image e) else narrow (image e) (shift (remainder e) (scale (point s) a)).

(** * Soundness *)

Lemma level_ok s y X x : has X x -> covers s (level s y X) x (Q2R y).
Proof. split; cbn [level image remainder]; intervals. Qed.

Lemma segment_ok s x0 y0 x1 y1 X x : has X x -> Q2R x0 <= x < Q2R x1 ->
  covers s (segment s x0 y0 x1 y1 X) x (Q2R y0 + (Q2R y1 - Q2R y0) / (Q2R x1 - Q2R x0) * (x - Q2R x0)).
Proof.
  intros Hx Hin. unfold segment. set (m := _ / _). set (M := idiv _ _).
  assert (Hm : has M m) by (unfold M, m; intervals). split; cbn [image remainder].
  - apply has_meet; [|intervals]. apply (has_hull_between _ _ _ _ _ (has_Q y0) (has_Q y1)).
    assert (m * (Q2R x1 - Q2R x0) = Q2R y1 - Q2R y0) by (unfold m; field; lra).
    destruct (Rle_dec 0 m); [left | right]; nra.
  - encloses (Q2R y0 - real s * Q2R x0 + (m - real s) * (x - Q2R x0)).
Qed.

Lemma segments_ok points x : is_ordered points = true ->
  exists z, curve points x = Some z /\ forall s X, has X x -> covers s (segments s points X) x z.
Proof.
  induction points as [|[x0 y0] later IH]; [easy|]. cbn [is_ordered curve segments].
  destruct later as [|[x1 y1] others]; [eauto using level_ok|].
  destruct (Qlt_le_dec x0 x1) as [Horder%Qlt_Rlt|]; [|easy]. intros (z & Ez & Hz)%IH.
  destruct Rle_dec; eexists; (split; [exact Ez || reflexivity|]); intros s X Hx;
    apply (cut_ok _ _ _ _ _ _ _ _ (has_Q x1) Hx); intros P HP Hside; try lra; [now apply Hz|].
  apply (cut_ok _ _ _ _ _ _ _ _ (has_Q x0) HP); intros P' HP' Hside'.
  - rewrite Rmax_left, Rmult_0_r, Rplus_0_r by lra. now apply level_ok.
  - rewrite Rmax_right, Q2R_div, !Q2R_minus; [now apply segment_ok | | lra].
    intros E%Qeq_eqR. rewrite Q2R_minus, RMicromega.Q2R_0 in E. lra.
Qed.

Lemma lookup_ok w points a x : is_ordered points = true -> holds w a x ->
  exists z, curve points x = Some z /\ holds w (lookup points a) z.
Proof.
  intros H Ha. destruct (segments_ok points x H) as (z & Ez & Hz). exists z. split; [easy|].
  unfold lookup. set (s := secant _ _). destruct (Hz s _ (bounds_ok _ _ _ Ha)) as [Image Remainder].
  destruct (is_flat a); [now apply constant_ok|]. apply narrow_ok; [easy|].
  apply (holds_equal _ _ (z - real s * x + real s * x)); [auto using shift_ok, scale_ok, has_point | ring].
Qed.
