(** The calculus that a flow needs: means over time, and a box that no solution leaves. *)
From Coq Require Import List Reals Psatz Classical.
Set Warnings "-ambiguous-paths".
From Coquelicot Require Import Rcomplements Rbar Hierarchy Lim_seq SF_seq Continuity Derive RInt.
From Coquelicot Require Import RInt_analysis AutoDerive.
From Interval Require Xreal Interval.
From CertifyProver Require Import Spec SpecFlow Intervals Held.
Import ListNotations.
Local Open Scope R_scope.

(** An interval is closed and convex: it has whatever keeps the bounds that all its members keep. *)
Lemma has_closed X m : (forall c, (forall y, has X y -> c <= y) -> c <= m) ->
  (forall c, (forall y, has X y -> y <= c) -> m <= c) -> has X m.
Proof.
  with_strategy transparent [has] unfold has. destruct (I.convert X) as [|[|l] [|u]]; simpl; try easy;
    intros Low High; split; try easy; (apply Low || apply High); tauto.
Qed.

(** * Means *)

(** Along a finer filter, a bounded function has a limit: its limit superior. *)
Lemma finer_limit {T} (F : (T -> Prop) -> Prop) (g : T -> R) B : ProperFilter F ->
  F (fun p => - B <= g p <= B) ->
  exists G (l : R), ProperFilter G /\ filter_le G F /\ filterlim g G (locally l).
Proof.
  intros Proper Bounded. set (often c := ~ F (fun p => g p < c)).
  destruct (completeness often) as (l & Upper & Least).
  { exists B. intros c Often. apply Rnot_lt_le. intros L. apply Often.
    revert Bounded. apply filter_imp. intros; lra. }
  { exists (- B). intros Below. destruct (filter_ex _ (filter_and _ _ Bounded Below)). lra. }
  exists (fun Q : T -> Prop => exists e, 0 < e /\ F (fun p => Rabs (g p - l) < e -> Q p)), l. repeat split.
  - intros Q (e & He & Near). apply NNPP. intros Empty.
    assert (Below : F (fun p => g p < l + e)) by (apply NNPP; intros ?%Upper; lra).
    enough (l <= l - e) by lra. apply Least. intros c Often. apply Rnot_lt_le. intros L. apply Often.
    generalize (filter_and _ _ Near Below). apply filter_imp. intros p [N ?]. apply Rnot_le_lt. intros ?.
    apply Empty. exists p. apply N, Rabs_def1; lra.
  - exists 1. split; [lra | now apply filter_forall].
  - intros Q Q' (e & ? & A) (e' & ? & A'). exists (Rmin e e'). split; [now apply Rmin_pos|].
    generalize (filter_and _ _ A A'). apply filter_imp. intros p [? ?] [? ?]%Rmin_Rgt. auto.
  - intros Q Q' ? (e & ? & A). exists e. split; [easy|]. revert A. apply filter_imp. auto.
  - intros Q A. exists 1. split; [lra|]. revert A. now apply filter_imp.
  - intros Q [e Near]. exists e. split; [apply cond_pos|]. apply filter_forall. intros p. apply Near.
Qed.

Section Means.
Variables a b : R.
Hypothesis forward : a < b.

(** A disturbance need not be integrable. Still its Riemann sums converge along some way of refining. *)
Definition refines F : Prop := ProperFilter F /\ filter_le F (Riemann_fine a b).
Definition has_mean F (f : R -> R) (m : R) : Prop := filterlim (Riemann_sum f) F (locally ((b - a) * m)).

Lemma integral_mean F (f : R -> R) (area : R) :
  refines F -> is_RInt f a b area -> has_mean F f (area / (b - a)).
Proof.
  intros [? Fine] Area. unfold has_mean. replace (_ * _) with area by (field; lra).
  apply (filterlim_filter_le_1 _ Fine). revert Area. apply filterlim_ext. intros p.
  rewrite sign_eq_1 by lra. apply Rmult_1_l.
Qed.
Lemma mean_add F c f g m n : refines F -> has_mean F f m -> has_mean F g n ->
  has_mean F (fun t => c * f t + g t) (c * m + n).
Proof.
  intros [? _] Hf Hg. unfold has_mean. replace (_ * (_ + _)) with (c * ((b - a) * m) + (b - a) * n) by ring.
  apply (filterlim_ext (fun p => c * Riemann_sum f p + Riemann_sum g p)).
  - intros p. symmetry. rewrite (Riemann_sum_plus (fun t => c * f t)).
    now rewrite (Riemann_sum_scal (V := R_ModuleSpace) c f).
  - eapply (filterlim_comp_2 _ _ Rplus); [|exact Hg | apply (filterlim_plus (V := R_NormedModule))].
    eapply filterlim_comp; [exact Hf | apply (filterlim_scal_r (V := R_NormedModule))].
Qed.
Lemma sums_ordered F f g : refines F -> (forall t, a <= t <= b -> f t <= g t) ->
  F (fun p => Riemann_sum f p <= Riemann_sum g p).
Proof.
  intros [_ Fine] L. apply Fine. exists (mkposreal 1 Rlt_0_1). intros p _ (Pointed & First & Last).
  apply Riemann_sum_le; [easy|]. now rewrite Last, First, Rmin_left, Rmax_right by lra.
Qed.
Lemma constant_mean F c : refines F -> has_mean F (fun _ => c) c.
Proof.
  intros Fine. replace c with ((b - a) * c / (b - a)) at 1 by (field; lra).
  apply integral_mean; [easy | exact (is_RInt_const a b c)].
Qed.
Lemma mean_in F f m X : refines F -> has_mean F f m -> (forall t, a <= t <= b -> has X (f t)) -> has X m.
Proof.
  intros Fine Mean In.
  assert (Ordered : forall f g m n, has_mean F f m -> has_mean F g n ->
    (forall t, a <= t <= b -> f t <= g t) -> m <= n).
  { intros f' g m' n Hf Hg L%(sums_ordered F _ _ Fine). apply (Rmult_le_reg_l (b - a)); [lra|].
    destruct Fine. exact (filterlim_le _ _ (Finite _) (Finite _) L Hf Hg). }
  apply has_closed; intros c Bound; eapply Ordered; eauto using constant_mean; intros; now apply Bound, In.
Qed.

Lemma some_mean F f B : refines F -> (forall t, a <= t <= b -> Rabs (f t) <= B) ->
  exists G m, refines G /\ filter_le G F /\ has_mean G f m.
Proof.
  intros Fine Bounded. pose proof Fine as [Proper Finer].
  destruct (finer_limit F (Riemann_sum f) ((b - a) * B)) as (G & l & ? & ? & ?); [easy| |].
  - apply Finer. exists (mkposreal 1 Rlt_0_1). intros p _ (Pointed & First & Last).
    rewrite Rmin_left in First by lra. rewrite Rmax_right in Last by lra. apply Rabs_le_between.
    eapply Rle_trans; [apply (Riemann_sum_norm f (fun _ => B)); [easy | now rewrite Last, First]|].
    rewrite Riemann_sum_const, Last, First. apply Rle_refl.
  - exists G, (l / (b - a)). split; [split; [easy | now apply filter_le_trans with F]|]. split; [easy|].
    unfold has_mean. now replace (_ * _) with l by (field; lra).
Qed.

(** The means may stand for the functions w in any integral that is linear in them, up to an interval. *)
Definition are_means (w : list (R -> R)) (means : list R) : Prop :=
  forall weights (f : R -> R) (area : R) X, is_RInt f a b area ->
  (forall t, a <= t <= b -> has X (f t - dot weights (at_time t w))) ->
  has X (area / (b - a) - dot weights means).
Theorem joint_means B ranges w : List.Forall (fun X => forall y, has X y -> Rabs y <= B) ranges ->
  Forall2 (fun X f => forall t, a <= t <= b -> has X (f t)) ranges w ->
  exists means, Forall2 has ranges means /\ are_means w means.
Proof.
  intros Bounded In.
  assert (exists F means, refines F /\ Forall2 has ranges means /\
    forall weights, has_mean F (fun t => dot weights (at_time t w)) (dot weights means))
    as (F & means & Fine & ? & Means).
  { induction In as [|X f ranges w Hf _ IH].
    - assert (refines (Riemann_fine a b)) by (split; [apply Riemann_fine_filter | apply filter_le_refl]).
      exists (Riemann_fine a b), []. do 2 (split; [easy|]). intros []; now apply constant_mean.
    - inversion_clear Bounded. destruct IH as (F & means & Fine & ? & Means); [easy|].
      destruct (some_mean F f B) as (G & m & ? & Finer & ?); auto.
      exists G, (m :: means). split; [easy|]. split; [eauto using mean_in|].
      intros [|c weights]; [now apply constant_mean|]. apply mean_add; try easy.
      apply (filterlim_filter_le_1 _ Finer), Means. }
  exists means. split; [easy|]. intros weights f area X Area%(integral_mean F _ _ Fine) Near.
  eapply has_equal;
    [eapply (mean_in F _ _ _ Fine (mean_add _ (-1) _ _ _ _ Fine (Means weights) Area)) | ring].
  intros t Ht. apply (has_equal _ _ _ (Near t Ht)). ring.
Qed.
End Means.

Lemma mean_value (f : R -> R) a b (area : R) X : a <= b -> is_RInt f a b area ->
  (forall t, a <= t <= b -> has X (f t)) -> exists m, has X m /\ area = (b - a) * m.
Proof.
  intros [L | <-] Area In.
  - assert (Fine : refines a b (Riemann_fine a b))
      by (split; [apply Riemann_fine_filter | apply filter_le_refl]).
    exists (area / (b - a)). split; [eauto using mean_in, integral_mean | field; lra].
  - exists (f a). split; [apply In; lra|]. rewrite <- (is_RInt_unique _ _ _ _ Area), RInt_point.
    unfold Hierarchy.zero. simpl. ring.
Qed.

(** * Solutions *)

Lemma integrates_part a b c d x slope : a <= c -> d <= b -> integrates a b x slope -> integrates c d x slope.
Proof.
  intros ? ? Solves t Ht. replace (x t - x c) with (- (x c - x a) + (x t - x a)) by ring.
  apply (is_RInt_Chasles (V := R_NormedModule) _ c a t); [apply (is_RInt_swap (V := R_NormedModule))|];
    apply Solves; lra.
Qed.
Lemma move_bound a b x slope B : a <= b -> integrates a b x slope ->
  (forall t, a <= t <= b -> Rabs (slope t) <= B) -> Rabs (x b - x a) <= (b - a) * B.
Proof. intros L Solves Bound. apply (norm_RInt_le_const slope a b _ B L Bound), Solves. lra. Qed.

(** An integrable slope is bounded, so a short enough time allows only a small move. *)
Lemma short_moves a b gap path slopes : a <= b -> 0 < gap -> Forall2 (integrates a b) path slopes ->
  exists d, 0 < d /\
  forall x s t, In x path -> a <= s <= t -> t <= b -> t <= s + d -> Rabs (x t - x s) <= gap.
Proof.
  intros L Gap.
  induction 1 as [|x slope path slopes Solves _ (d & ? & IH)]; [exists 1; split; [lra | easy]|].
  destruct (ex_RInt_ub slope a b) as [B Bound]; [eexists; apply Solves; lra|].
  rewrite Rmin_left, Rmax_right in Bound by lra.
  change (forall t, a <= t <= b -> Rabs (slope t) <= B) in Bound.
  assert (0 <= B) by (apply (Rle_trans _ _ _ (Rabs_pos (slope a))), Bound; lra).
  set (e := gap / (B + 1)). assert (e * (B + 1) = gap) by (unfold e; field; lra). assert (0 < e) by nra.
  exists (Rmin d e). split; [now apply Rmin_pos|]. pose proof (Rmin_l d e). pose proof (Rmin_r d e).
  intros y s t [<- | ?] ? ? ?; [|apply IH; auto; lra].
  eapply Rle_trans; [apply (move_bound s t x slope B) | nra]; [lra | | intros; apply Bound; lra].
  apply (integrates_part a b); easy.
Qed.

(** If a path that has stayed in a box is always a gap away from leaving it, then it never leaves. *)
Theorem never_leaves a b gap path slopes (inside : R -> Prop) :
  a <= b -> 0 < gap -> Forall2 (integrates a b) path slopes -> inside a ->
  (forall s t, a <= s <= b -> (forall r, a <= r <= s -> inside r) ->
     (forall x, In x path -> Rabs (x t - x s) <= gap) -> inside t) ->
  forall t, a <= t <= b -> inside t.
Proof.
  intros L Gap Solves Start Onward. destruct (short_moves _ _ _ _ _ L Gap Solves) as (d & ? & Short).
  assert (Steps : forall n t, a <= t <= b -> t <= a + INR n * d -> inside t).
  { induction n as [|n IH]; intros t Ht Soon; [simpl in Soon; now replace t with a by lra|].
    rewrite S_INR in Soon. pose proof (pos_INR n). destruct (Rle_dec t (a + INR n * d)); [auto|].
    apply (Onward (a + INR n * d)); [nra | intros; apply IH; lra | intros; apply Short; auto; nra]. }
  intros t Ht. destruct (nfloor_ex ((t - a) / d)) as (n & _ & Hn); [apply Rdiv_le_0_compat; lra|].
  apply Rlt_div_l in Hn; [|easy]. apply (Steps (S n)); [easy | rewrite S_INR; lra].
Qed.

(** Over a substep from a to a + h, [phase] runs from -1 to 1. *)
Definition phase (a h t : R) : R := 2 * (t - a) / h - 1.
Lemma phase_range a h t : 0 < h -> a <= t <= a + h ->
  -1 <= phase a h t <= 1 /\ t - a = h / 2 * (1 + phase a h t).
Proof.
  intros. assert (t - a = h / 2 * (1 + phase a h t)) by (unfold phase; field; lra). repeat split; nra.
Qed.
Lemma less_a_line a h s o (slope : R -> R) t (area : R) : 0 < h -> is_RInt slope a t area ->
  is_RInt (fun r => slope r - (s + phase a h r * o)) a t
    (area - ((t - a) * s + h * (phase a h t * phase a h t - 1) / 4 * o)).
Proof.
  intros ? Area. apply (is_RInt_minus (V := R_NormedModule) _ _ _ _ _ _ Area).
  set (F t := (t - a) * s + h * (phase a h t * phase a h t - 1) / 4 * o).
  replace (_ + _ * o) with (F t - F a) by (unfold F, phase; field; lra).
  apply (is_RInt_derive F); intros r _; unfold F, phase.
  - auto_derive; [trivial | field; lra].
  - apply (ex_derive_continuous (fun r => s + (2 * (r - a) / h - 1) * o)). now auto_derive.
Qed.
