(** From bounds on derivatives to Lipschitz constants, in any norm. *)

From Coq Require Import Classical FunctionalExtensionality Psatz.
From Certify Require Export Norms.

(** [l] is the slope of [f] at [t], approached through the points of [side]. *)
Definition slope_within (side : R -> Prop) (f : R -> R) (t l : R) :=
  forall eps, 0 < eps -> exists delta, 0 < delta /\ forall s,
    side s -> Rabs (s - t) < delta -> Rabs (f s - f t - l * (s - t)) <= eps * Rabs (s - t).

Section Paths.

Context {n : nat} (nx : norm n) (g : R -> vec) (L : R).

Definition slow_within (side : R -> Prop) (t : R) :=
  forall eps, 0 < eps -> exists delta, 0 < delta /\ forall s,
    side s -> Rabs (s - t) < delta -> nx (g s -v g t) <= (L + eps) * Rabs (s - t).

Definition slope_at_most (side : R -> Prop) (t : R) :=
  exists D, nx D <= L /\ forall i, (i < n)%nat -> slope_within side (fun s => g s i) t (D i).

Lemma slope_slow side t : slope_at_most side t -> slow_within side t.
Proof.
  intros (D & HD & Hslope).
  (* The first [k] entries of the error of the linear approximation. *)
  set (error k s := fun i => if (i <? k)%nat then g s i - g t i - D i * (s - t) else 0).
  assert (Hsmall : forall k, (k <= n)%nat -> forall eps, 0 < eps -> exists delta, 0 < delta /\
    forall s, side s -> Rabs (s - t) < delta -> nx (error k s) <= eps * Rabs (s - t)).
  { induction k as [|k IH]; intros Hk eps Heps.
    - exists 1; split; [lra|]; intros; rewrite norm_zero by reflexivity.
      pose proof (Rabs_pos (s - t)); nra.
    - set (axis := fun i => if (i =? k)%nat then 1 else 0).
      pose proof (norm_nonneg nx axis) as Haxis.
      set (e := eps / (nx axis + 1)).
      assert (He : 0 < e) by (apply Rdiv_lt_0_compat; lra).
      destruct (IH ltac:(lia) e He) as (d1 & Hd1 & H1), (Hslope k Hk e He) as (d2 & Hd2 & H2).
      exists (Rmin d1 d2); split; [apply Rmin_pos; auto|]; intros s Hside Hs.
      apply Rmin_Rgt in Hs as [Hs1 Hs2].
      replace (eps * _) with (e * Rabs (s - t) + e * Rabs (s - t) * nx axis)
        by (unfold e; field; lra).
      apply norm_split with (error k s) (fun i => (g s k - g t k - D k * (s - t)) * axis i).
      + auto.
      + rewrite norm_scale; apply Rmult_le_compat_r; auto.
      + intros i _; unfold error, axis.
        destruct (Nat.ltb_spec i (S k)), (Nat.ltb_spec i k), (Nat.eqb_spec i k);
          subst; try lia; ring. }
  intros eps Heps; destruct (Hsmall n (le_n n) eps Heps) as (delta & Hd & H).
  exists delta; split; [exact Hd|]; intros s Hside Hs; rewrite Rmult_plus_distr_r.
  apply norm_split with (fun i => (s - t) * D i) (error n s).
  - rewrite norm_scale; pose proof (Rabs_pos (s - t)); nra.
  - auto.
  - intros i Hi; unfold error, sub; destruct (Nat.ltb_spec i n); [ring | lia].
Qed.

(** One-sided slopes are enough, which admits [abs], [min], [max] and [clip]. *)
Theorem one_sided_bound :
  (forall t, 0 < t <= 1 -> slope_at_most (fun s => 0 <= s <= t) t) ->
  (forall t, 0 <= t < 1 -> slope_at_most (fun s => t <= s <= 1) t) ->
  nx (g 1 -v g 0) <= L.
Proof.
  intros Hleft Hright; apply le_epsilon; intros eps Heps.
  (* The last point up to which the bound holds can only be 1. *)
  set (good t := 0 <= t <= 1 /\ nx (g t -v g 0) <= (L + eps) * t).
  assert (H0 : good 0) by (unfold good; rewrite norm_self; lra).
  destruct (completeness good) as (m & Hupper & Hleast);
    [exists 1; intros t Ht; apply Ht | eauto |].
  assert (Hm : 0 <= m <= 1) by (split; [auto | apply Hleast; intros t Ht; apply Ht]).
  assert (Hgood : good m).
  { destruct (Req_dec m 0) as [->|Hpos]; [exact H0|].
    destruct (slope_slow _ _ (Hleft m ltac:(lra)) eps Heps) as (delta & Hd & H).
    assert (exists t, good t /\ m - delta < t) as (t & Ht & Hnear).
    { apply NNPP; intros Hnone; enough (m <= m - delta) by lra.
      apply Hleast; intros t Ht; apply Rnot_lt_le; eauto. }
    pose proof (Hupper t Ht); destruct Ht as [Ht Hbound]; specialize (H t).
    rewrite Rabs_left1, norm_sym in H by lra.
    pose proof (norm_via nx (g m) (g t) (g 0)); split; lra. }
  destruct (Req_dec m 1) as [->|Hlt]; [destruct Hgood; lra | exfalso].
  destruct (slope_slow _ _ (Hright m ltac:(lra)) eps Heps) as (delta & Hd & H).
  assert (exists t, m < t <= 1 /\ t - m < delta) as (t & Ht & Hnear).
  { exists (Rmin 1 (m + delta / 2)); unfold Rmin; destruct Rle_dec; lra. }
  enough (t <= m) by lra; apply Hupper; specialize (H t); rewrite Rabs_pos_eq in H by lra.
  pose proof (norm_via nx (g t) (g m) (g 0)); destruct Hgood; split; lra.
Qed.

End Paths.

Definition segment (y x : vec) (t : R) : vec := fun i => y i + t * (x i - y i).

(** [enclosure] holds the interval Jacobians of all the boxes that cover the
    segment. At a kink the two sides may have different matrices. *)
Theorem mean_value_bound {n m} (nx : norm n) (ny : norm m) f (enclosure : matrix -> Prop) L x y :
  let sloped side t := exists J, enclosure J /\ forall i, (i < m)%nat ->
    slope_within side (fun s => f (segment y x s) i) t (times n J (x -v y) i) in
  (forall t, 0 < t <= 1 -> sloped (fun s => 0 <= s <= t) t) ->
  (forall t, 0 <= t < 1 -> sloped (fun s => t <= s <= 1) t) ->
  (forall J v, enclosure J -> ny (times n J v) <= L * nx v) ->
  ny (f x -v f y) <= L * nx (x -v y).
Proof.
  intros sloped Hleft Hright Hbound.
  replace (f x) with (f (segment y x 1)) by (f_equal; extensionality i; unfold segment; ring).
  replace (f y) with (f (segment y x 0)) by (f_equal; extensionality i; unfold segment; ring).
  apply (one_sided_bound ny (fun s => f (segment y x s))); intros t Ht;
    [destruct (Hleft t Ht) as (J & HJ & H) | destruct (Hright t Ht) as (J & HJ & H)];
    exists (times n J (x -v y)); auto.
Qed.
