(** One substep, of length [h], of a differential equation in [n] dimensions.

    A solution is taken in integral form, so a disturbance may jump. Nothing asks
    that it be the only one: each theorem speaks of every solution. *)

From Coq Require Import Psatz.
From Coquelicot Require Import Coquelicot.
From Certify Require Export Boxes Zonotopes.

Definition integrates n h (slope x : R -> vec) :=
  forall i s, (i < n)%nat -> 0 <= s <= h -> is_RInt (fun t => slope t i) 0 s (x s i - x 0 i).

(** The held input and the disturbance enter through the time argument of [f]. *)
Definition solves n h (f : R -> vec -> vec) (x : R -> vec) :=
  integrates n h (fun t => f t (x t)) x.

Lemma integral_between (f : R -> R) a b (F : R) least most :
  a <= b -> is_RInt f a b F -> (forall t, a <= t <= b -> least <= f t <= most) ->
  (b - a) * least <= F <= (b - a) * most.
Proof.
  intros Hab HF H; split.
  - apply (is_RInt_le _ f a b _ _ Hab (is_RInt_const a b least) HF); intros; apply H; lra.
  - apply (is_RInt_le f _ a b _ _ Hab HF (is_RInt_const a b most)); intros; apply H; lra.
Qed.

Lemma integral_near (f g : R -> R) s (F G : R) r :
  0 <= s -> is_RInt f 0 s F -> is_RInt g 0 s G ->
  (forall t, 0 <= t <= s -> Rabs (f t - g t) <= r) -> Rabs (F - G) <= s * r.
Proof.
  intros Hs HF HG H; apply abs_le.
  enough ((s - 0) * - r <= F - G <= (s - 0) * r) by lra.
  apply (integral_between (fun t => f t - g t)); [exact Hs | | intros; apply abs_le; auto].
  exact (is_RInt_minus f g 0 s F G HF HG).
Qed.

(** * A box that no solution leaves *)

(** An integrable slope is bounded, so a short enough time allows only a small move. *)
Lemma short_moves n h slope x (gap : vec) :
  0 <= h -> integrates n h slope x -> (forall i, (i < n)%nat -> 0 < gap i) ->
  exists d, 0 < d /\ forall i t s, (i < n)%nat -> 0 <= t <= s -> s <= h -> s <= t + d ->
    Rabs (x s i - x t i) <= gap i.
Proof.
  intros Hh; induction n as [|n IH]; intros Hx Hgap; [exists 1; split; [lra | lia]|].
  destruct IH as (d & Hd & IH); [intros i s Hi; apply Hx; lia | auto |].
  destruct (ex_RInt_ub (fun t => slope t n) 0 h) as [M HM]; [eexists; apply Hx; [lia | lra]|].
  rewrite Rmin_left, Rmax_right in HM by lra.
  change (forall t, 0 <= t <= h -> Rabs (slope t n) <= M) in HM.
  assert (0 <= M) by (specialize (HM 0); abs_lra).
  specialize (Hgap n (le_n _)); set (own := gap n / (M + 1)).
  assert (0 < own) by (apply Rdiv_lt_0_compat; lra).
  assert (own * (M + 1) = gap n) by (unfold own; field; lra).
  exists (Rmin d own); split; [apply Rmin_pos; auto|].
  intros i t s Hi Ht Hs Hnear; pose proof (Rmin_l d own); pose proof (Rmin_r d own).
  destruct (Nat.eq_dec i n) as [->|]; [|apply IH; [lia | lra..]].
  enough ((s - t) * - M <= - (x t n - x 0 n) + (x s n - x 0 n) <= (s - t) * M)
    by (apply abs_le; nra).
  apply (integral_between (fun t => slope t n)); [lra | | intros; apply abs_le, HM; lra].
  apply (is_RInt_Chasles (V := R_NormedModule) _ t 0 s);
    [apply (is_RInt_swap (V := R_NormedModule))|]; apply Hx; (lia || lra).
Qed.

(** On the box of moves from [lo] to [hi], the right-hand side lies between [least]
    and [most]. It need not be Lipschitz, nor even continuous. *)
Theorem flow_enclosure n h f x lo hi least most :
  solves n h f x ->
  (forall t y, 0 <= t <= h -> in_box n lo hi (y -v x 0) -> in_box n least most (f t y)) ->
  (forall i, (i < n)%nat -> lo i < Rmin 0 (h * least i) /\ Rmax 0 (h * most i) < hi i) ->
  forall s, 0 <= s <= h ->
    in_box n lo hi (x s -v x 0) /\
    forall i, (i < n)%nat -> s * least i <= x s i - x 0 i <= s * most i.
Proof.
  intros Hx Hf Hstrict s Hs.
  set (stays t := forall r, 0 <= r <= t -> r <= h -> in_box n lo hi (x r -v x 0)).
  assert (Hmove : forall t i, 0 <= t <= h -> stays t -> (i < n)%nat ->
            t * least i <= x t i - x 0 i <= t * most i).
  { intros t i Ht Hstays Hi; rewrite <- (Rminus_0_r t) at 1 4.
    apply (integral_between (fun r => f r (x r) i)); [lra | apply Hx; auto |].
    intros r Hr; apply Hf; [lra | apply Hstays; lra | exact Hi]. }
  enough (Hall : stays s) by (split; [apply Hall; lra | auto]).
  set (below i := Rmin 0 (h * least i)); set (above i := Rmax 0 (h * most i)).
  assert (Hends : forall i t, 0 <= t <= h -> below i <= t * least i /\ t * most i <= above i).
  { intros i t Ht; unfold below, above, Rmin, Rmax; repeat destruct Rle_dec; split; try nra;
      destruct (Rle_dec 0 (least i)), (Rle_dec 0 (most i)); nra. }
  destruct (short_moves n h _ x (fun i => Rmin (below i - lo i) (hi i - above i)) ltac:(lra) Hx)
    as (d & Hd & Hshort).
  { intros i Hi; specialize (Hstrict i Hi); apply Rmin_pos; unfold below, above; lra. }
  assert (Hsteps : forall k, stays (INR k * d)).
  { induction k as [|k IH]; intros r Hr Hrh i Hi; unfold sub.
    - simpl in Hr; replace r with 0 by lra; specialize (Hstrict i Hi).
      pose proof (Rmin_l 0 (h * least i)); pose proof (Rmax_l 0 (h * most i)); lra.
    - rewrite S_INR in Hr; assert (0 <= INR k * d) by (pose proof (pos_INR k); nra).
      destruct (Rle_dec r (INR k * d)); [apply IH; auto; lra|].
      assert (Ht : 0 <= INR k * d <= h) by lra.
      specialize (Hmove _ i Ht IH Hi); specialize (Hends i _ Ht).
      specialize (Hshort i (INR k * d) r Hi ltac:(lra) Hrh ltac:(lra)); apply abs_le in Hshort.
      pose proof (Rmin_l (below i - lo i) (hi i - above i)).
      pose proof (Rmin_r (below i - lo i) (hi i - above i)); lra. }
  destruct (nfloor_ex (s / d)) as (k & _ & Hk); [apply Rdiv_le_0_compat; lra|].
  apply Rlt_div_l in Hk; [|exact Hd]; intros r Hr; apply (Hsteps (S k)); rewrite S_INR; lra.
Qed.

(** * Integrals of affine forms *)

Section Substep.

(** As in the kernel's matrices, the constant 1 is one of the [p] symbols. The
    substep's [own] disturbances vary with time, and the other symbols stay put. *)
Variables (n p : nat) (h : R) (own : nat -> bool) (e : R -> vec).
Hypothesis h_positive : 0 < h.
Hypothesis in_range : forall t, 0 <= t <= h -> symbols p (e t).
Hypothesis stay_put : forall t j, 0 <= t <= h -> own j = false -> e t j = e 0 j.

Definition tau t := 2 * t / h - 1.

(** At every instant [y] is [steady . e + tau * odd . e], give or take the box. *)
Definition traces (steady odd : matrix) (box : vec) (y : R -> vec) :=
  forall i t, (i < n)%nat -> 0 <= t <= h ->
    Rabs (y t i - (times p steady (e t) i + tau t * times p odd (e t) i)) <= box i.

Definition without_own (G : matrix) := forall i j, own j = true -> G i j = 0.

Notation fixed := (columns (fun j => negb (own j))).

Lemma fixed_without_own G : without_own (fixed G).
Proof. intros i j H; unfold columns; rewrite H; reflexivity. Qed.

Lemma same_value G (v : vec) i :
  without_own G -> (forall j, own j = false -> v j = e 0 j) ->
  times p G v i = times p G (e 0) i.
Proof.
  intros HG Hv; apply sum_ext; intros j _.
  destruct (own j) eqn:E; [rewrite HG by auto; ring | rewrite Hv; auto].
Qed.

Lemma split_own G v i : times p G v i = times p (fixed G) v i + times p (columns own G) v i.
Proof.
  unfold times, dot, columns; rewrite <- sum_add; apply sum_ext; intros j _.
  destruct (own j); simpl; ring.
Qed.

Lemma tau_range t : 0 <= t <= h -> -1 <= tau t <= 1 /\ t = h * (1 + tau t) / 2.
Proof.
  intros Ht; assert (t = h * (1 + tau t) / 2) by (unfold tau; field; lra); repeat split; nra.
Qed.

Lemma tau_integral b s : is_RInt (fun t => tau t * b) 0 s (h * (tau s * tau s - 1) / 4 * b).
Proof.
  set (F t := h * (tau t * tau t - 1) / 4 * b).
  replace (_ / 4 * b) with (F s - F 0) by (unfold F, tau; field; lra).
  apply (is_RInt_derive F); intros t _; unfold F, tau.
  - auto_derive; [trivial | field; lra].
  - apply (ex_derive_continuous (fun t => (2 * t / h - 1) * b)); auto_derive; trivial.
Qed.

Variables (state steady odd : matrix) (box : vec) (slope x : R -> vec).
Hypothesis solution : integrates n h slope x.
Hypothesis start : forall i, (i < n)%nat -> x 0 i = times p state (e 0) i.
Hypothesis state_fixed : without_own state.
Hypothesis odd_fixed : without_own odd.
Hypothesis slopes : traces steady odd box slope.

(** The primed matrices are those computed, and [rounding] bounds how far they are
    from the exact ones. The conclusion has the shape of [slopes], so the kernel may
    evaluate the right-hand side on it and integrate again, any number of times. *)
Theorem flow_path steady' odd' box' (rounding : vec) :
  (forall i, (i < n)%nat ->
     len1 p (steady' i -v fun j => state i j + h / 2 * fixed steady i j - h / 8 * odd i j)
     + len1 p (odd' i -v fun j => h / 2 * fixed steady i j) <= rounding i) ->
  (forall i, (i < n)%nat ->
     h * (box i + len1 p (columns own steady i) + len1 p (odd i) / 8) + rounding i <= box' i) ->
  traces steady' odd' box' x.
Proof.
  intros Hrounding Hbox i s Hi Hs; specialize (Hrounding i Hi); specialize (Hbox i Hi).
  set (a := times p (fixed steady) (e 0) i); set (b := times p odd (e 0) i).
  set (r := box i + len1 p (columns own steady i)) in *.
  assert (Hnear : forall t, 0 <= t <= h -> Rabs (slope t i - (a + tau t * b)) <= r).
  { intros t Ht; pose proof (slopes i t Hi Ht) as H; rewrite (split_own steady) in H.
    rewrite (same_value (fixed steady)), (same_value odd) in H by auto using fixed_without_own.
    pose proof (dot_symbols p (columns own steady i) _ (in_range t Ht)) as Hown.
    fold a b in H; unfold r, times in *; apply abs_le; apply abs_le in H, Hown; lra. }
  assert (Hr : 0 <= r) by (eapply Rle_trans; [apply Rabs_pos | apply (Hnear s Hs)]).
  assert (Hmove : Rabs (x s i - x 0 i - ((s - 0) * a + h * (tau s * tau s - 1) / 4 * b)) <= s * r).
  { apply (integral_near (fun t => slope t i) (fun t => a + tau t * b));
      [lra | apply solution; auto | | intros; apply Hnear; lra].
    exact (is_RInt_plus _ _ _ _ _ _ (is_RInt_const 0 s a) (tau_integral b s)). }
  destruct (tau_range s Hs) as [Htau Es].
  assert (Hbend : Rabs (h * (2 * tau s * tau s - 1) / 8 * b) <= h / 8 * len1 p (odd i)).
  { apply abs_mul_le; [|apply dot_symbols, in_range; lra].
    assert (0 <= tau s * tau s <= 1) by nra; apply abs_le; nra. }
  set (u := steady' i -v _) in Hrounding; set (v := odd' i -v _) in Hrounding.
  pose proof (dot_symbols p u _ (in_range s Hs)) as Hu.
  pose proof (abs_mul_le (tau s) _ 1 _ ltac:(abs_lra) (dot_symbols p v _ (in_range s Hs))) as Hv.
  assert (Eu : times p steady' (e s) i = dot p u (e s) + x 0 i + h / 2 * a - h / 8 * b).
  { rewrite start by auto; unfold a, b.
    rewrite <- !(same_value _ (e s)) by auto using fixed_without_own.
    unfold times, dot, u, sub; rewrite <- !sum_scale, <- !sum_add, <- sum_sub.
    apply sum_ext; intros; ring. }
  assert (Ev : times p odd' (e s) i = dot p v (e s) + h / 2 * a).
  { unfold a; rewrite <- (same_value _ (e s)) by auto using fixed_without_own.
    unfold times, dot, v, sub; rewrite <- sum_scale, <- sum_add; apply sum_ext; intros; ring. }
  assert (s * r <= h * r) by nra; assert (s * a = h * (1 + tau s) / 2 * a) by congruence.
  rewrite Eu, Ev; apply abs_le; apply abs_le in Hmove, Hbend, Hu, Hv; lra.
Qed.

Definition mean : vec := fun j => RInt (fun t => e t j) 0 h / h.

(** From here on each disturbance's symbol stands for its mean over the substep.
    The other symbols keep their values, so every form that has none of the
    substep's own stays true. [box_symbols] then puts the box on unused symbols. *)
Theorem flow_substep state' box' (rounding : vec) :
  (forall j, (j < p)%nat -> own j = true -> ex_RInt (fun t => e t j) 0 h) ->
  (forall i, (i < n)%nat ->
     len1 p (state' i -v fun j => state i j + h * steady i j) <= rounding i) ->
  (forall i, (i < n)%nat -> h * box i + rounding i <= box' i) ->
  symbols p mean /\ (forall j, own j = false -> mean j = e 0 j) /\
  lies_at n p mean zero state' box' (x h).
Proof.
  intros Hintegrable Hrounding Hbox.
  assert (Hconstant : forall j, own j = false -> is_RInt (fun t => e t j) 0 h ((h - 0) * e 0 j)).
  { intros j Hj; apply (is_RInt_ext (fun _ => e 0 j)); [|exact (is_RInt_const 0 h (e 0 j))].
    rewrite Rmin_left, Rmax_right by lra; intros; symmetry; apply stay_put; auto; lra. }
  assert (Hkept : forall j, own j = false -> mean j = e 0 j).
  { intros j Hj; unfold mean; rewrite (is_RInt_unique _ _ _ _ (Hconstant j Hj)); field; lra. }
  assert (Hmean : forall j, (j < p)%nat -> is_RInt (fun t => e t j) 0 h (h * mean j)).
  { intros j Hj; destruct (own j) eqn:E.
    - destruct (Hintegrable j Hj E) as [area H]; unfold mean; rewrite (is_RInt_unique _ _ _ _ H).
      replace (h * (area / h)) with (area + 0) by (field; lra); rewrite Rplus_0_r; exact H.
    - rewrite Hkept by auto; rewrite <- (Rminus_0_r h) at 2; auto. }
  assert (Hsymbols : symbols p mean).
  { intros j Hj; enough ((h - 0) * - (1) <= h * mean j <= (h - 0) * 1) by (apply abs_le; nra).
    apply (integral_between (fun t => e t j)); [lra | auto |].
    intros t Ht; apply abs_le, in_range; auto. }
  repeat split; auto; intros i Hi; specialize (Hrounding i Hi); specialize (Hbox i Hi).
  assert (Hsteady : forall q, (q <= p)%nat ->
            is_RInt (fun t => times q steady (e t) i) 0 h (h * times q steady mean i)).
  { unfold times, dot; induction q as [|q IH]; intros Hq; simpl sum.
    - rewrite <- (Rminus_0_r h) at 2; exact (is_RInt_const 0 h 0).
    - replace (h * (_ + _))
        with (h * sum q (fun j => steady i j * mean j) + steady i q * (h * mean q)) by ring.
      exact (is_RInt_plus _ _ _ _ _ _ (IH ltac:(lia))
               (is_RInt_scal _ _ _ (steady i q) _ (Hmean q Hq))). }
  set (b := times p odd (e 0) i).
  assert (Hmove : Rabs (x h i - x 0 i - (h * times p steady mean i
                                         + h * (tau h * tau h - 1) / 4 * b)) <= h * box i).
  { apply (integral_near (fun t => slope t i) (fun t => times p steady (e t) i + tau t * b));
      [lra | apply solution; auto; lra | |].
    - exact (is_RInt_plus _ _ _ _ _ _ (Hsteady p (le_n _)) (tau_integral b h)).
    - intros t Ht; unfold b; rewrite <- (same_value odd (e t)); auto. }
  replace (tau h) with 1 in Hmove by (unfold tau; field; lra).
  set (u := state' i -v _) in Hrounding; pose proof (dot_symbols p u _ Hsymbols) as Hu.
  replace (times p state' mean i) with (dot p u mean + x 0 i + h * times p steady mean i).
  - unfold zero; apply abs_le; apply abs_le in Hmove, Hu; lra.
  - rewrite start, <- (same_value state mean) by auto.
    unfold times, dot, u, sub; rewrite <- sum_scale, <- !sum_add; apply sum_ext; intros; ring.
Qed.

End Substep.
