(** Affine forms over [n] symbols, and the kernel's rule for each operation.

    A nonlinear rule bounds the gap between the result and a linear combination
    of the arguments. [affine_remainder] then puts that gap on a new symbol. *)

From Coq Require Import Psatz.
From Certify Require Export Norms.

Record form := { centre : R; generators : vec; error : R }.

Definition symbols n (e : vec) := forall i, (i < n)%nat -> Rabs (e i) <= 1.

(** All forms are read at the same [e], which is how they stay correlated. *)
Definition holds n (e : vec) (a : form) (x : R) :=
  Rabs (x - centre a - dot n (generators a) e) <= error a.

Definition reach n a := len1 n (generators a) + error a.

Lemma dot_symbols n g e : symbols n e -> Rabs (dot n g e) <= len1 n g.
Proof.
  intros H; apply sum_abs_le; intros; rewrite <- (Rmult_1_r (Rabs (g i))).
  apply abs_scale_le; auto.
Qed.

Lemma dot_sub n g h e : dot n (g -v h) e = dot n g e - dot n h e.
Proof. unfold dot, sub; rewrite <- sum_sub; apply sum_ext; intros; ring. Qed.

Lemma dot_combination n m w (g : matrix) e :
  dot n (fun i => sum m (fun j => w j * g j i)) e = sum m (fun j => w j * dot n (g j) e).
Proof.
  unfold dot; induction m; simpl; [apply sum_zero; intros; ring|].
  rewrite <- IHm, <- sum_scale, <- sum_add; apply sum_ext; intros; ring.
Qed.

Theorem affine_range n e a x r :
  symbols n e -> holds n e a x -> reach n a <= r -> centre a - r <= x <= centre a + r.
Proof.
  intros He; pose proof (dot_symbols n (generators a) e He).
  unfold holds, reach; intros; abs_lra.
Qed.

(** Whatever a computed form [b] misses of the exact combination goes into its error. *)
Theorem affine_combination n e m (w x : vec) (a : nat -> form) b :
  symbols n e -> (forall j, (j < m)%nat -> holds n e (a j) (x j)) ->
  sum m (fun j => Rabs (w j) * error (a j))
  + Rabs (centre b - sum m (fun j => w j * centre (a j)))
  + len1 n (generators b -v fun i => sum m (fun j => w j * generators (a j) i)) <= error b ->
  holds n e b (dot m w x).
Proof.
  intros He Ha; set (missed := _ -v _); intros Hb.
  pose proof (dot_symbols n missed e He) as Hmissed; unfold missed at 1 in Hmissed.
  rewrite dot_sub, (dot_combination n m w (fun j => generators (a j))) in Hmissed.
  pose proof (sum_abs_le m _ _ (fun j H => abs_scale_le (w j) _ _ (Ha j H))) as Hown.
  rewrite (sum_ext m _ (fun j => w j * x j - w j * centre (a j)
                                 - w j * dot n (generators (a j)) e)), !sum_sub in Hown
    by (intros; ring).
  pose proof (Rle_refl (Rabs (centre b - sum m (fun j => w j * centre (a j))))) as Hcentre.
  apply abs_le in Hown, Hmissed, Hcentre; apply abs_le.
  change (dot m w x) with (sum m (fun j => w j * x j)); lra.
Qed.

(** * New symbols *)

Definition with_symbol (a : form) k size :=
  {| centre := centre a; generators := update (generators a) k size; error := 0 |}.

Lemma dot_update n g e k s t :
  (k < n)%nat -> g k = 0 -> dot n (update g k s) (update e k t) = dot n g e + s * t.
Proof.
  intros Hk Hg; unfold dot, update; induction Hk; simpl.
  - rewrite Nat.eqb_refl, Hg, (sum_ext k _ (fun i => g i * e i)); [ring|].
    intros i Hi; destruct (Nat.eqb_spec i k); [lia | reflexivity].
  - rewrite IHHk; destruct (Nat.eqb_spec m k); [lia | ring].
Qed.

Lemma scaled_symbol d size : Rabs d <= size -> exists t, Rabs t <= 1 /\ d = size * t.
Proof.
  intros H; apply abs_le in H; destruct (Req_dec size 0); [exists 0; split; abs_lra|].
  exists (d / size); assert (d = size * (d / size)) by (field; lra).
  split; [apply abs_le; split; nra | assumption].
Qed.

(** [a] holds the linear part [y], with the middle of the remainder added in. *)
Theorem affine_remainder n e k a y spread size x :
  symbols n e -> (k < n)%nat -> generators a k = 0 -> holds n e a y ->
  Rabs (x - y) <= spread -> spread + error a <= size ->
  exists t, symbols n (update e k t) /\ holds n (update e k t) (with_symbol a k size) x.
Proof.
  unfold holds; intros He Hk Hunused Ha Hx Hsize.
  destruct (scaled_symbol (x - centre a - dot n (generators a) e) size) as (t & Ht & E); [abs_lra|].
  exists t; split; [intros i Hi; unfold update; destruct (i =? k)%nat; auto|].
  simpl; rewrite dot_update by assumption; apply abs_le; lra.
Qed.

(** * Nonlinear rules *)

(** At least the reach of [a + s b]. *)
Definition joint_reach n a b s :=
  len1 n (fun i => generators a i + s * generators b i) + error a + Rabs s * error b.

Lemma joint_square n e a b x y s r :
  symbols n e -> holds n e a x -> holds n e b y -> joint_reach n a b s <= r ->
  Rsqr (x - centre a + s * (y - centre b)) <= r * r.
Proof.
  unfold joint_reach; set (g := fun i => _); intros He Ha Hb Hr.
  pose proof (dot_symbols n g e He) as Hg.
  replace (dot n g e) with (dot n (generators a) e + s * dot n (generators b) e) in Hg
    by (unfold dot, g; rewrite <- sum_scale, <- sum_add; apply sum_ext; intros; ring).
  apply (abs_scale_le s) in Hb; apply abs_le in Ha, Hb, Hg; apply neg_pos_Rsqr_le; lra.
Qed.

(** [4 s dx dy = (dx + s dy)^2 - (dx - s dy)^2], for any ratio [s > 0]. *)
Theorem affine_product n e a b x y ra rb s plus minus :
  symbols n e -> holds n e a x -> holds n e b y -> reach n a <= ra -> reach n b <= rb ->
  0 < s -> joint_reach n a b s <= plus -> joint_reach n a b (- s) <= minus ->
  let least := Rmin (ra * rb) (minus * minus / (4 * s)) in
  let most := Rmin (ra * rb) (plus * plus / (4 * s)) in
  - least - centre a * centre b <= x * y - (centre b * x + centre a * y)
    <= most - centre a * centre b.
Proof.
  intros He Ha Hb Hra Hrb Hs Hplus Hminus.
  apply (joint_square n e a b x y) in Hplus, Hminus; auto.
  apply (affine_range n e _ x) in Hra; apply (affine_range n e _ y) in Hrb; auto.
  assert (Hcrude : Rabs ((x - centre a) * (y - centre b)) <= ra * rb)
    by (apply abs_mul_le; apply abs_le; lra).
  apply abs_le in Hcrude.
  pose proof (Rle_0_sqr (x - centre a + s * (y - centre b))).
  pose proof (Rle_0_sqr (x - centre a + - s * (y - centre b))); unfold Rsqr in *.
  assert (Hdivide : forall p q, p * (4 * s) <= q -> p <= q / (4 * s)).
  { intros p q Hpq; apply Rmult_le_reg_r with (4 * s); [lra|].
    replace (q / _ * _) with q by (field; lra); exact Hpq. }
  set (least := Rmin _ (minus * _ / _)); set (most := Rmin _ (plus * _ / _)).
  enough (- ((x - centre a) * (y - centre b)) <= least /\ (x - centre a) * (y - centre b) <= most)
    by lra.
  split; (apply Rmin_glb; [|apply Hdivide]); lra.
Qed.

(** A factor known to lie near [c] only scales the other, and needs no symbol. *)
Theorem affine_scaling x y c error size :
  Rabs (x - c) <= error -> Rabs y <= size -> Rabs (x * y - c * y) <= error * size.
Proof. intros; rewrite <- Rmult_minus_distr_r; apply abs_mul_le; assumption. Qed.

(** Any slope will do. [stationary_bounds] bounds [f t - slope t] on the range. *)
Theorem affine_secant n e k a (f : R -> R) slope offset spread size lo hi x :
  symbols n e -> (k < n)%nat -> generators a k = 0 -> holds n e a (offset + slope * x) ->
  lo <= x <= hi ->
  (forall t, lo <= t <= hi -> offset - spread <= f t - slope * t <= offset + spread) ->
  spread + error a <= size ->
  exists t, symbols n (update e k t) /\ holds n (update e k t) (with_symbol a k size) (f x).
Proof.
  intros He Hk Hunused Ha Hx Hgap.
  eapply affine_remainder; eauto; specialize (Hgap x Hx); apply abs_le; lra.
Qed.

(** The slope need only lie in [0, 1], so its rounding does not matter. *)
Theorem affine_max x y lo hi slope :
  lo <= x - y <= hi ->
  (0 <= lo -> Rmax x y = x) /\ (hi <= 0 -> Rmax x y = y) /\
  (0 <= slope <= 1 ->
   0 <= Rmax x y - (y + slope * (x - y)) <= Rmax ((1 - slope) * hi) (slope * - lo)).
Proof.
  intros H; split; [|split]; intros Hcase; [apply Rmax_left; lra | apply Rmax_right; lra |].
  rewrite Rmax_Rle; unfold Rmax; destruct Rle_dec; (split; [nra|]); [right | left]; nra.
Qed.

Theorem affine_abs x lo hi :
  lo <= x <= hi ->
  Rabs x = Rmax x (- x) /\ Rmax (Rmax lo (- hi)) 0 <= Rabs x <= Rmax (- lo) hi.
Proof. intros; unfold Rmax; repeat destruct Rle_dec; repeat split; abs_lra. Qed.

(** [sqrt (c p^2 + r^2)] is convex in [p], so it stays below a line that it is
    below at both ends. *)
Lemma hyperbola_ends c r gap lo hi p :
  0 <= c -> lo <= p <= hi ->
  sqrt (c * lo * lo + r * r) - lo <= gap -> sqrt (c * hi * hi + r * r) - hi <= gap ->
  sqrt (c * p * p + r * r) - p <= gap.
Proof.
  intros Hc Hp Hlo Hhi; destruct (Req_dec lo hi); [replace p with lo by lra; exact Hlo|].
  set (v := fun t i => match i with O => sqrt c * t | _ => r end).
  assert (Hv : forall t, sqrt (c * t * t + r * r) = norm2 2 (v t)).
  { intros; simpl; unfold len2, dot; simpl; f_equal; rewrite <- (sqrt_sqrt c Hc) at 1; ring. }
  rewrite Hv in *; set (t := (p - lo) / (hi - lo)).
  assert (Ep : p = lo + t * (hi - lo)) by (unfold t; field; lra).
  assert (Ht : 0 <= t <= 1) by (split; nra).
  enough (norm2 2 (v p) <= (1 - t) * (gap + lo) + t * (gap + hi)) by lra.
  apply norm_split with (fun i => (1 - t) * v lo i) (fun i => t * v hi i);
    try (rewrite norm_scale, Rabs_pos_eq by lra; apply Rmult_le_compat_l; lra).
  intros [|i] _; simpl; rewrite ?Ep; ring.
Qed.

(** The length of [v] is its component along [d], plus a gap that grows with the
    part across. [d] need not have length 1 exactly. *)
Theorem affine_norm m (d v : vec) lo hi across gap :
  let along := dot m d v in
  let gap_at p := sqrt ((2 - dot m d d) * p * p + across * across) - p in
  len2 m d <= 1 -> lo <= along <= hi -> len2 m (fun i => v i - d i * along) <= across ->
  gap_at lo <= gap -> gap_at hi <= gap ->
  0 <= len2 m v - along <= gap.
Proof.
  intros along gap_at Hd Halong Hacross Hlo Hhi.
  pose proof (len2_nonneg m d); pose proof (len2_nonneg m v); split.
  - pose proof (cauchy_schwarz m d v); unfold along; nra.
  - eapply Rle_trans; [|apply (hyperbola_ends (2 - dot m d d) across gap lo hi along); auto].
    2: rewrite <- len2_square; nra.
    apply Rplus_le_compat_r, sqrt_le_1_alt; set (r := fun i => _) in Hacross.
    assert (E : dot m r r = dot m v v - 2 * along * dot m d v + along * along * dot m d d).
    { unfold r, dot; generalize along; clear; intros; induction m; simpl; [|rewrite IHm]; ring. }
    fold along in E; rewrite <- (len2_square m r) in E; pose proof (len2_nonneg m r); nra.
Qed.
