(** Rounding errors of binary64, to nearest with ties to even.

    Underflow is modelled. Overflow is not: the format has no largest number, and
    the kernel rejects every result that is not finite. *)

From Coq Require Import List Permutation Psatz.
From Flocq Require Import Core Relative Plus_error.
From Certify Require Import Sums.
Import ListNotations.

Definition binary64 := FLT_exp (-1074) 53.
Definition is_float := generic_format radix2 binary64.
Definition RN := round radix2 binary64 ZnearestE.
Definition two_to := bpow radix2.

Local Instance precision_positive : Prec_gt_0 53 := eq_refl.
Local Instance binary64_valid : Valid_exp binary64 := FLT_exp_valid _ _.

(** [nextafter], toward either infinity. *)
Definition next_down := pred radix2 binary64.
Definition next_up := succ radix2 binary64.

Theorem round_outward x : next_down (RN x) <= x <= next_up (RN x).
Proof.
  split; [apply pred_round_le_id | apply succ_round_ge_id]; auto with typeclass_instances.
Qed.

Lemma zero_sum_exact x y : is_float x -> is_float y -> RN (x + y) = 0 -> x + y = 0.
Proof.
  apply (round_plus_eq_0 radix2 binary64); auto with typeclass_instances.
Qed.

Lemma RN_float x : is_float (RN x).
Proof. apply generic_format_round; auto with typeclass_instances. Qed.

Lemma RN_exact x : is_float x -> RN x = x.
Proof. apply round_generic; auto with typeclass_instances. Qed.

Lemma RN_nonneg x : 0 <= x -> 0 <= RN x.
Proof. apply round_ge_generic; auto with typeclass_instances; apply generic_format_0. Qed.

(** The unit roundoff, and the largest error of an underflow. *)
Local Notation u := (/ 9007199254740992).
Definition tiny := two_to (-1075).

Lemma tiny_pos : 0 < tiny.
Proof. apply bpow_gt_0. Qed.

Lemma two_to_tiny e : two_to (e + -1075) = two_to e * tiny.
Proof. apply bpow_plus. Qed.

Lemma RN_error x : Rabs (RN x - x) <= u * Rabs x + tiny.
Proof.
  destruct (error_N_FLT radix2 (-1074) 53 eq_refl (fun t => negb (Z.even t)) x)
    as (eps & eta & Heps & Heta & _ & E).
  change (RN x = x * (1 + eps) + eta) in E.
  change (bpow radix2 (-1074)) with (two_to (1 + -1075)) in Heta.
  rewrite two_to_tiny in Heta; simpl in Heps, Heta.
  replace (RN x - x) with (eps * x + eta) by lra.
  eapply Rle_trans; [apply Rabs_triang | apply Rplus_le_compat; [apply abs_mul_le|]]; lra.
Qed.

(** A sum of two floats is exact when it underflows. *)
Lemma RN_add_error x y :
  is_float x -> is_float y -> Rabs (RN (x + y) - (x + y)) <= u * Rabs (x + y).
Proof.
  intros Hx Hy.
  destruct (FLT_plus_error_N_ex radix2 (-1074) 53 (fun t => negb (Z.even t)) x y Hx Hy)
    as (eps & Heps & E).
  change (RN (x + y) = (x + y) * (1 + eps)) in E.
  replace (RN (x + y) - _) with (eps * (x + y)) by lra; apply abs_mul_le; [|lra].
  eapply Rle_trans; [exact Heps|]; eapply Rle_trans; [apply u_rod1pu_ro_le_u_ro|].
  unfold u_ro; simpl; lra.
Qed.

(** * Sums in any order *)

Definition total (l : list R) := fold_right Rplus 0 l.
Definition magnitude (l : list R) := total (map Rabs l).
Definition count (l : list R) := INR (length l).

(** [computed l s]: some binary tree of rounded additions over the terms [l]
    yields [s]. A term is an exact product, which is rounded alone or inside a
    fused multiply-add. Accumulators may start from zero. *)
Inductive computed : list R -> R -> Prop :=
| computed_zero : computed [] 0
| computed_term t : computed [t] (RN t)
| computed_add l l' s s' : computed l s -> computed l' s' -> computed (l ++ l') (RN (s + s'))
| computed_fused t l s : computed l s -> computed (t :: l) (RN (t + s))
| computed_order l l' s : Permutation l l' -> computed l s -> computed l' s.

Lemma total_app l l' : total (l ++ l') = total l + total l'.
Proof. induction l; simpl; lra. Qed.

Lemma total_order l l' : Permutation l l' -> total l = total l'.
Proof. induction 1; simpl; lra. Qed.

Lemma total_le l : Rabs (total l) <= magnitude l.
Proof. unfold magnitude; induction l; simpl; abs_lra. Qed.

Lemma count_cons t l : count (t :: l) = 1 + count l.
Proof. unfold count; simpl length; rewrite S_INR; ring. Qed.

Lemma computed_float l s : computed l s -> is_float s.
Proof. induction 1; auto using RN_float; apply generic_format_0. Qed.

Lemma computed_nil l s : computed l s -> l = [] -> s = 0.
Proof.
  induction 1; intros E; try discriminate; auto.
  - apply app_eq_nil in E as [E E']; rewrite IHcomputed1, IHcomputed2, Rplus_0_r by auto.
    apply RN_exact, generic_format_0.
  - subst; auto using Permutation_nil, Permutation_sym.
Qed.

Section Induction.

(** [h] bounds the underflow error that one term can bring in. It is zero for a
    plain sum of floats, so one induction serves sums and dot products. *)
Variable h : R.
Hypothesis h_nonneg : 0 <= h.

Definition mild t := forall s, is_float s -> Rabs (RN (t + s) - (t + s)) <= u * Rabs (t + s) + h.

(** The error of [n] terms of magnitude [m], through at most [depth] roundings. *)
Definition bound depth n m := 2 * u * depth * (m + n * h) + n * h.

Lemma bound_step depth n n' m exact y r :
  0 <= depth <= 2 ^ 30 -> 0 <= n <= n' -> Rabs exact <= m ->
  Rabs (y - exact) <= bound depth n m -> Rabs (r - y) <= u * Rabs y + (n' - n) * h ->
  Rabs (r - exact) <= bound (1 + depth) n' m.
Proof.
  unfold bound; intros Hd Hn Hm Hy Hr; pose proof (Rabs_pos exact).
  assert (0 <= n * h /\ 0 <= (n' - n) * h) as [Hnh Hextra] by (split; nra).
  assert (depth * (m + n * h) <= 2 ^ 30 * (m + n * h)) by nra.
  assert (0 <= depth * ((n' - n) * h)) by nra.
  assert (Rabs y <= Rabs exact + Rabs (y - exact)) by (clear; abs_lra).
  assert (Rabs (r - exact) <= Rabs (r - y) + Rabs (y - exact)) by (clear; abs_lra).
  lra.
Qed.

Lemma bound_deeper d d' n m : d <= d' -> 0 <= n -> 0 <= m -> bound d n m <= bound d' n m.
Proof. unfold bound; intros; assert (0 <= n * h) by nra; nra. Qed.

Lemma fused_error t l s :
  mild t -> is_float s -> count l <= 2 ^ 30 ->
  Rabs (s - total l) <= bound (count l) (count l) (magnitude l) ->
  Rabs (RN (t + s) - total (t :: l))
    <= bound (count (t :: l)) (count (t :: l)) (magnitude (t :: l)).
Proof.
  intros Ht Hs Hn IH; rewrite count_cons; assert (0 <= count l) by apply pos_INR.
  apply bound_step with (count l) (t + s); try lra.
  - apply total_le.
  - unfold magnitude, bound in *; simpl; replace (t + s - _) with (s - total l) by ring.
    pose proof (Rabs_pos t); nra.
  - specialize (Ht s Hs); lra.
Qed.

Lemma computed_error l s :
  computed l s -> Forall mild l -> count l <= 2 ^ 30 ->
  Rabs (s - total l) <= bound (count l) (count l) (magnitude l).
Proof.
  assert (Hzero : Rabs (0 - total []) <= bound (count []) (count []) (magnitude []))
    by (unfold bound, count; simpl; abs_lra).
  induction 1 as [|t|l l' s s' H IH H' IH'|t l s H IH|l l' s Hp H IH]; intros Hl Hn.
  - exact Hzero.
  - rewrite <- (Rplus_0_r t) at 1; apply fused_error;
      [exact (Forall_inv Hl) | apply generic_format_0 | unfold count; simpl; lra | exact Hzero].
  - destruct (list_eq_dec Req_EM_T l []) as [->|Hne].
    { rewrite (computed_nil _ _ H), Rplus_0_l, RN_exact; eauto using computed_float. }
    destruct (list_eq_dec Req_EM_T l' []) as [->|Hne'].
    { rewrite app_nil_r in *.
      rewrite (computed_nil _ _ H'), Rplus_0_r, RN_exact; eauto using computed_float. }
    assert (Hone : forall k, k <> [] -> 1 <= count k).
    { intros [|? k] ?; [easy|].
      rewrite count_cons; pose proof (pos_INR (length k)); unfold count; lra. }
    apply Hone in Hne, Hne'; apply Forall_app in Hl as [Hl Hl'].
    assert (En : count (l ++ l') = count l + count l')
      by (unfold count; rewrite app_length; apply plus_INR).
    set (d := count (l ++ l') - 1); replace (count (l ++ l')) with (1 + d) at 1 by (unfold d; ring).
    assert (Hpart : forall k r, Rabs (r - total k) <= bound (count k) (count k) (magnitude k) ->
              count k <= d -> Rabs (r - total k) <= bound d (count k) (magnitude k)).
    { intros k r Hr Hk; eapply Rle_trans; [exact Hr|].
      apply bound_deeper, Rle_trans with (2 := total_le k), Rabs_pos;
        [exact Hk | apply pos_INR]. }
    apply Hpart in IH, IH'; auto; try (unfold d; lra).
    apply bound_step with (count (l ++ l')) (s + s'); try (unfold d; lra).
    + apply total_le.
    + unfold magnitude, bound in *; rewrite map_app, !total_app, En.
      replace (s + s' - _) with ((s - total l) + (s' - total l')) by ring.
      eapply Rle_trans; [apply Rabs_triang | lra].
    + pose proof (RN_add_error s s' (computed_float _ _ H) (computed_float _ _ H')); lra.
  - rewrite count_cons in Hn; inversion_clear Hl.
    apply fused_error; [| eapply computed_float | | apply IH]; eauto; lra.
  - unfold count, magnitude in *.
    rewrite <- (Permutation_length Hp), <- (total_order _ _ Hp),
      <- (total_order _ _ (Permutation_map Rabs Hp)) in *.
    apply IH; [rewrite Hp|]; assumption.
Qed.

End Induction.

(** The list [f 0, .., f (n - 1)]. *)
Definition terms n (f : nat -> R) := map f (seq 0 n).

Lemma total_terms n f : total (terms n f) = sum n f.
Proof.
  unfold terms; induction n; [reflexivity|].
  rewrite seq_S, map_app, total_app, IHn; simpl; ring.
Qed.

Lemma terms_error h n f s :
  0 <= h -> (forall i, (i < n)%nat -> mild h (f i)) -> INR n <= 2 ^ 30 ->
  computed (terms n f) s ->
  Rabs (s - sum n f) <= bound h (INR n) (INR n) (sum n (fun i => Rabs (f i))).
Proof.
  intros Hh Hf Hn Hs; rewrite <- !total_terms.
  assert (En : count (terms n f) = INR n)
    by (unfold count, terms; rewrite map_length, seq_length; reflexivity).
  unfold terms at 2; rewrite <- map_map, <- En; apply computed_error; auto; [|lra].
  apply Forall_map, Forall_forall; intros i Hi; apply in_seq in Hi; apply Hf; lia.
Qed.

Theorem sum_error n a s :
  INR n <= 2 ^ 30 -> (forall i, (i < n)%nat -> is_float (a i)) -> computed (terms n a) s ->
  Rabs (s - sum n a) <= INR n * two_to (-52) * sum n (fun i => Rabs (a i)).
Proof.
  intros Hn Ha Hs; eapply Rle_trans; [apply (terms_error 0); auto; [lra|]|].
  - intros i Hi t Ht; rewrite Rplus_0_r; apply RN_add_error; auto.
  - unfold bound; simpl; lra.
Qed.

Theorem dot_product_error n a b s :
  INR n <= 2 ^ 30 -> computed (terms n (fun i => a i * b i)) s ->
  Rabs (s - sum n (fun i => a i * b i))
    <= INR n * two_to (-52) * sum n (fun i => Rabs (a i * b i)) + INR n * two_to (-1074).
Proof.
  intros Hn Hs; pose proof tiny_pos; pose proof (pos_INR n).
  eapply Rle_trans; [apply (terms_error tiny); auto; [lra|]|].
  - intros i _ t _; apply RN_error.
  - change (-1074)%Z with (1 + -1075)%Z; rewrite two_to_tiny; unfold bound; simpl two_to.
    assert (0 <= INR n * tiny) by nra; nra.
Qed.

(** * An upper bound from round-to-nearest alone *)

Lemma RN_lower x : 0 <= x -> (1 - u) * x - tiny <= RN x.
Proof. intros Hx; pose proof (RN_error x) as H; rewrite (Rabs_pos_eq x Hx) in H; abs_lra. Qed.

Lemma computed_nonneg l s : computed l s -> Forall (Rle 0) l -> 0 <= s.
Proof.
  induction 1 as [| | | |l l' s Hp]; intros Hl; try apply RN_nonneg.
  - lra.
  - exact (Forall_inv Hl).
  - apply Forall_app in Hl as []; apply Rplus_le_le_0_compat; auto.
  - inversion_clear Hl; apply Rplus_le_le_0_compat; auto.
  - rewrite <- Hp in Hl; auto.
Qed.

Definition inflation (n : nat) := 1 + (INR n + 2) * two_to (-51).

Definition above s n := RN (RN (s * inflation n) + two_to (-1000)).

Theorem above_sound n a b s :
  INR n <= 2 ^ 30 -> (forall i, (i < n)%nat -> 0 <= a i * b i) ->
  computed (terms n (fun i => a i * b i)) s ->
  sum n (fun i => a i * b i) <= above s n.
Proof.
  unfold above; intros Hn Hab Hs; pose proof tiny_pos as Htiny; pose proof (pos_INR n) as Hn0.
  assert (Hs0 : 0 <= s).
  { apply (computed_nonneg _ _ Hs), Forall_map, Forall_forall.
    intros i Hi; apply in_seq in Hi; apply Hab; lia. }
  pose proof (dot_product_error n a b s Hn Hs) as Herror.
  rewrite (sum_ext n (fun i => Rabs _) (fun i => a i * b i)) in Herror
    by (intros; apply Rabs_pos_eq; auto).
  pose proof (sum_nonneg n _ Hab) as Hexact; set (exact := sum n _) in *.
  change (-1074)%Z with (1 + -1075)%Z in Herror; change (-1000)%Z with (75 + -1075)%Z.
  rewrite two_to_tiny in *; apply abs_le, proj1 in Herror.
  assert (Hscaled : 0 <= s * inflation n) by (unfold inflation; simpl; nra).
  pose proof (RN_lower _ Hscaled) as Hfirst; apply RN_nonneg in Hscaled.
  eapply Rle_trans; [|apply RN_lower; simpl; lra].
  set (r := RN _) in *; unfold inflation in Hfirst; simpl two_to in *.
  assert (INR n * tiny <= 2 ^ 30 * tiny) by nra.
  assert (INR n * exact <= 2 ^ 30 * exact) by nra.
  assert (Hrough : exact <= 3 / 2 * s + 2 ^ 32 * tiny) by lra.
  apply (Rmult_le_compat_l _ _ _ Hn0) in Hrough.
  assert (0 <= INR n * s) by nra; lra.
Qed.

(** The room that [above] leaves, for callers that spend it on a few more
    roundings: a square root, or a factor that is itself a rounded sum. *)
Theorem above_spare s n :
  0 <= s -> INR n <= 2 ^ 30 ->
  s * (1 + (INR n + 1) * two_to (-51)) + two_to (-1001) <= above s n.
Proof.
  intros Hs Hn; pose proof tiny_pos; pose proof (pos_INR n); unfold above.
  assert (0 <= INR n * s <= 2 ^ 30 * s) by (split; nra).
  assert (Hscaled : 0 <= s * inflation n) by (unfold inflation; simpl; lra).
  pose proof (RN_lower _ Hscaled) as Hfirst; apply RN_nonneg in Hscaled.
  change (-1001)%Z with (74 + -1075)%Z; change (-1000)%Z with (75 + -1075)%Z.
  rewrite !two_to_tiny; eapply Rle_trans; [|apply RN_lower; simpl; lra].
  set (r := RN _) in *; unfold inflation in Hfirst; simpl in *; lra.
Qed.

Definition slip size (n : nat) := above (RN (size * (INR n * two_to (-52)))) 1.

(** The spare [2^-1002] pays for the underflows of up to [2^72] products. *)
Theorem slip_sound size n :
  0 <= size -> INR n * two_to (-52) * size + two_to (-1002) <= slip size n.
Proof.
  intros Hsize; pose proof tiny_pos; pose proof (pos_INR n); unfold slip.
  rewrite (Rmult_comm _ size); set (exact := size * _).
  assert (Hexact : 0 <= exact) by (unfold exact; simpl; nra).
  pose proof (RN_lower _ Hexact); pose proof (RN_nonneg _ Hexact).
  eapply Rle_trans; [|apply above_spare; simpl; lra].
  change (-1002)%Z with (73 + -1075)%Z; change (-1001)%Z with (74 + -1075)%Z.
  rewrite !two_to_tiny; simpl; lra.
Qed.
