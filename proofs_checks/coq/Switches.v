(** Lookups, [if] and [sign]. [affine_remainder] puts each bound here on a new symbol. *)

From Coq Require Import List Psatz Reals.
Import ListNotations.
Open Scope R_scope.

(** The curve through [(x0, y0)] and the [later] points, level past both ends. *)
Fixpoint curve x0 y0 (later : list (R * R)) x :=
  match later with
  | [] => y0
  | (x1, y1) :: rest =>
      if Rle_dec x x0 then y0
      else if Rle_dec x x1 then y0 + (y1 - y0) / (x1 - x0) * (x - x0)
      else curve x1 y1 rest x
  end.

Fixpoint rising x0 (later : list (R * R)) :=
  match later with [] => True | (x1, _) :: rest => x0 < x1 /\ rising x1 rest end.

Definition straight (f : R -> R) a b := exists s c, forall x, a <= x <= b -> f x = s * x + c.

Definition clear_of (knots : list R) a b := forall k, In k knots -> k <= a \/ b <= k.

Lemma curve_first x0 y0 later : curve x0 y0 later x0 = y0.
Proof. destruct later as [|[]]; simpl; [|destruct Rle_dec]; lra. Qed.

Lemma curve_pieces later : forall x0 y0 a b,
  rising x0 later -> clear_of (x0 :: map fst later) a b -> straight (curve x0 y0 later) a b.
Proof.
  induction later as [|[x1 y1] rest IH]; intros x0 y0 a b Hrising Hclear.
  { exists 0, y0; simpl; intros; ring. }
  destruct Hrising as [Hx Hrising], (Hclear x0) as [H0|H0]; simpl; auto.
  2: { exists 0, y0; intros x Hin; destruct Rle_dec; lra. }
  destruct (Hclear x1) as [H1|H1]; simpl; auto.
  - destruct (IH x1 y1 a b Hrising) as (s & c & E); [intros k Hk; apply Hclear; right; exact Hk|].
    exists s, c; intros x Hin; rewrite <- E by exact Hin; repeat destruct Rle_dec; try lra.
    replace x with x1 by lra; rewrite curve_first; field; lra.
  - exists ((y1 - y0) / (x1 - x0)), (y0 - (y1 - y0) / (x1 - x0) * x0); intros x Hin.
    repeat destruct Rle_dec; try lra. replace x with x0 by lra; ring.
Qed.

Lemma piecewise_bounds f s p q knots : forall lo hi,
  (forall a b, lo <= a -> b <= hi -> clear_of knots a b -> straight f a b) ->
  (forall k, k = lo \/ k = hi \/ In k knots /\ lo < k < hi -> p <= f k - s * k <= q) ->
  forall x, lo <= x <= hi -> p <= f x - s * x <= q.
Proof.
  induction knots as [|k knots IH]; intros lo hi Hstraight Hknots x Hx.
  - destruct (Hstraight lo hi) as (r & c & E); [lra | lra | intros ? [] |].
    assert (Hlo := Hknots lo (or_introl eq_refl)).
    assert (Hhi := Hknots hi (or_intror (or_introl eq_refl))).
    rewrite E in * by lra; destruct (Rle_dec s r); nra.
  - (* The part of the range that holds [x] and has [k] at an end, or not at all. *)
    assert (exists l h, lo <= l <= x /\ x <= h <= hi /\ (k <= l \/ h <= k) /\
              (l = lo \/ l = k /\ lo < k < hi) /\ (h = hi \/ h = k /\ lo < k < hi))
      as (l & h & Hl & Hh & Hk & El & Eh).
    { destruct (Rle_dec k lo), (Rle_dec hi k); try (exists lo, hi; lra).
      destruct (Rle_dec x k); [exists lo, k | exists k, hi]; lra. }
    apply (IH l h); [| |lra].
    + intros a b Ha Hb Hclear; apply Hstraight; try lra. intros j [<-|Hj]; [lra | auto].
    + intros j Hj; apply Hknots; simpl.
      destruct Hj as [->|[->|[Hj ?]]]; [destruct El as [|[->]] | destruct Eh as [|[->]] |]; auto.
      right; right; split; [auto | lra].
Qed.

(** The ends of the range and the points between them decide. With [s = 0] this is the image. *)
Theorem lookup_bounds x0 y0 later s p q lo hi :
  let f := curve x0 y0 later in
  rising x0 later ->
  (forall k, k = lo \/ k = hi \/ In k (x0 :: map fst later) /\ lo < k < hi ->
     p <= f k - s * k <= q) ->
  forall x, lo <= x <= hi -> p <= f x - s * x <= q.
Proof. intros f Hrising; apply piecewise_bounds; intros; apply curve_pieces; assumption. Qed.

(** [v] is [a] on one side of the surface, [b] on the other, and anything between on it. *)
Definition switched gap a b v :=
  (0 < gap -> v = a) /\ (gap < 0 -> v = b) /\ (a <= v <= b \/ b <= v <= a).

Definition choose {V : Type} gap (a b : V) := if Rle_dec 0 gap then a else b.

Definition sign x := if Rlt_dec 0 x then 1 else if Rlt_dec x 0 then -1 else 0.

Lemma if_switched gap a b : switched gap a b (choose gap a b).
Proof. unfold switched, choose; destruct Rle_dec; lra. Qed.

(** The sides are the signs of the range's ends, of which one may be 0. *)
Lemma sign_switched lo hi x : lo <= x <= hi -> switched x (sign hi) (sign lo) (sign x).
Proof. unfold switched, sign; repeat destruct Rlt_dec; lra. Qed.

(** The steepest slope takes the middle of [a - b] over the gap's [reach]. The kernel takes a
    [share] of it that stays below 1 however it is rounded. *)
Theorem affine_jump gap a b v lo hi reach share slope half :
  switched gap a b v -> lo <= a - b <= hi -> - reach <= gap <= reach ->
  0 <= share <= 1 -> slope * reach = share * ((lo + hi) / 2) ->
  hi / 2 <= half -> - lo / 2 <= half ->
  - half <= v - (a / 2 + b / 2 + slope * gap) <= half.
Proof.
  intros (Habove & Hbelow & Hbetween) Hrise Hgap Hshare Hslope Hhi Hlo.
  assert (Htilt : forall g, 0 < g <= reach ->
            0 <= slope * g <= (lo + hi) / 2 \/ (lo + hi) / 2 <= slope * g <= 0).
  { intros g Hg; destruct (Rle_dec 0 (lo + hi)); [left | right].
    - assert (0 <= slope * reach <= (lo + hi) / 2) by nra. assert (0 <= slope) by nra. nra.
    - assert ((lo + hi) / 2 <= slope * reach <= 0) by nra. assert (slope <= 0) by nra. nra. }
  destruct (Rtotal_order gap 0) as [H | [-> | H]]; [|lra|].
  - rewrite (Hbelow H); destruct (Htilt (- gap)); lra.
  - rewrite (Habove H); destruct (Htilt gap); lra.
Qed.

Definition as_taken factor rest x := if Rlt_dec 0 factor then Rmax x rest else Rmin x rest.

(** An argument that is affine in the gap may be cut off at the surface. The side may be any
    function of it, also one that is undefined in places. The surface itself is included, so this
    serves strict conditions and values between the sides, and with [- gap] the other side. *)
Theorem side_as_taken (V : Type) (side : R -> V) gap factor rest x :
  x = factor * gap + rest -> 0 <= gap -> side (as_taken factor rest x) = side x.
Proof.
  intros E Hgap; f_equal; unfold as_taken.
  destruct Rlt_dec; [apply Rmax_left | apply Rmin_left]; nra.
Qed.
