(** The plant's motion over one step of continuous time, and the constraints on the way. *)
From Coq Require Import List ZArith QArith Qreals Reals Psatz Bool.
From CertifyProver Require Import Spec SpecFlow Intervals Held Forms Vectors Simplify Evaluate Motion.
From CertifyProver Require Import Obligations Steps FlowMeans FlowTraces FlowSubstep.
Import ListNotations.
Local Open Scope R_scope.

Section Motion.
Variables (P : problem) (M : prepared) (substeps : positive) (m : moment).
Let stop {A} why : outcome A := Stopped (step_of m) why.
Let h : Q := Qred (dt P / (Zpos substeps # 1)).
Let ranges := map of_range (disturbances P).

(** Whether a constraint may apply throughout this step. *)
Definition may_last (c : constraint) : bool :=
  if onward m then may_apply P m c else throughout P (step_of m) c.

Section Held.
Variables (kept u : list form). (* the memory and the input *)

(** An instant of the substep that starts at time a within the step. *)
Definition frame_within (a : Q) (V : view) (x : list form) : frame :=
  let F := knowing [] (limits P) (at_sample P m x u (disturbed V) []) in {|
  form_of v := match v with
    | Time => Some (if onward m then constant whole else
        add_scaled (of_Q (h / 2)) (tick V) (constant (of_Q (time P (step_of m) + a + h / 2))))
    | _ => form_of F v
    end;
  known v := match v with
    | Time => if onward m then anything else let t := (time P (step_of m) + a)%Q in (Some t, Some (t + h)%Q)
    | _ => known F v
    end |}.
Definition field_within (a : Q) (V : view) : option (list form * Uint63.int) :=
  evaluate_all (frame_within a V (place V ++ kept)) (equations M) (free V).

Definition row_lasts (F : frame) (n : Uint63.int) (row : constraint * list expr) : bool :=
  if may_last (fst row) then forallb (has_margin F n (margin (fst row))) (snd row) else true.
(** The constraints that last, on the path widened by the tolerance. *)
Definition check_path (a : Q) (V : view) : outcome unit :=
  match blur (tolerance P) (place V ++ kept) with
  | None => stop Plant
  | Some z => match first_failing (row_lasts (frame_within a V z) (free V)) (rows M) with
      | Some number => stop (Constraint number)
      | None => Done tt
      end
  end.

(** Each substep's moves are the first guess at those of the next. *)
Fixpoint follow (count : nat) (a : Q) (guess : list interval) (x : list form) (n : Uint63.int) :=
  match count with
  | O => Done (x, n)
  | S count =>
      let H := of_Q h in
      match enclose (field_within a) H ranges x n (tries + length x) guess with
      | None => stop Plant
      | Some first => match refined (field_within a) H ranges x n refinements first with
          | None => stop Plant
          | Some e =>
              do _ := check_path a (look ranges (path_of H x n e) n) in
              let (x, n) := end_of H ranges x n e in follow count (Qred (a + h)) (moves_of H (snd first)) x n
          end
      end
  end.
End Held.

Definition is_well_posed (x : list form) : bool :=
  (if plant P then false else true) && negb (Qle_bool (dt P) 0) && (order P <=? length x)%nat &&
  forallb is_modest ranges.
(** The states at the next sample, if all is well on the way. *)
Definition flow (x u : list form) (n : Uint63.int) : outcome (list form * Uint63.int) :=
  if is_well_posed x then
    let own := firstn (order P) x in
    do (own, n) := follow (skipn (order P) x) u (Pos.to_nat substeps) 0 (map (fun _ => zero) own) own n in
    match evaluate_all (at_sample P m x u [] []) (remembered M) n with
    | None => stop Plant
    | Some (kept, n) =>
        match blur (tolerance P) (own ++ kept) with Some x => Done (x, n) | None => stop Plant end
    end
  else stop Plant.

(** * Soundness *)

Variables (k : Z) (x u : list R).
Hypotheses (now : is_now P m k) (is_prepared : M = prepare P) (limited : within (limits P) u).

Lemma may_last_ok c : all_rows m k -> throughout P k c = true -> may_last c = true.
Proof.
  unfold may_last. intros Rows Lasts. pose proof now as Now. unfold is_now in Now.
  destruct (onward m) eqn:E; [|now rewrite <- Now].
  apply andb_prop in Lasts as [? _]. now apply (may_apply_ok _ _ _ now).
Qed.
Lemma margins_ok W F value c : describes W F value ->
  forallb (has_margin F (fresh W) (margin c)) (branches (simplify (Op Sub (larger c) (smaller c)))) = true ->
  exists a b, eval value (smaller c) = Some a /\ eval value (larger c) = Some b /\ a + Q2R (margin c) <= b.
Proof.
  intros D U. set (slack := simplify _) in U.
  destruct (branches_ok value slack (Q2R (margin c))) as (y & E%simplify_ok & ?).
  - intros b B. eapply forallb_forall in U; [|exact B]. unfold has_margin in U. succeeded U.
    destruct (evaluate_all_ok _ _ _ _ _ _ E D) as (xs & V & W' & X & _ & H). simpl in V. succeeded V.
    injection V as <-. inversion_clear H. eexists. split; [easy|].
    eapply (not_below_ok _ _ W'); eauto using describes_later.
  - simpl in E. succeeded E. injection E as <-. do 2 eexists. repeat split. lra.
Qed.
Lemma has_ranges rs w : within rs w -> Forall2 has (map of_range rs) w.
Proof. induction 1; simpl; auto using has_range. Qed.
Lemma all_skipn W n : forall xs y, all W xs y -> all W (skipn n xs) (skipn n y).
Proof. induction n; destruct 1; simpl; auto. Qed.

Section Solution.
Variables (W0 : world) (kept us : list form).
Hypotheses (has_kept : all W0 kept (skipn (order P) x)) (has_input : all W0 us u).
Hypotheses (positive : 0 < Q2R h) (modest : forallb is_modest ranges = true).
Hypothesis is_ode : (if plant P then false else true) = true.

Lemma frame_within_ok W a V d t w zs z : extends W0 W -> Q2R a <= t <= Q2R a + Q2R h ->
  shows (Q2R a) (Q2R h) W V d t w -> all W zs z ->
  describes W (frame_within us a V zs) (instant P k u t z w).
Proof.
  intros X Ht (Tick & _ & Hw) Hz.
  destruct (knowing_ok P W (at_sample P m zs us (disturbed V) []) [] (limits P) k z u w []) as [A D];
    [now left | now right | apply at_sample_ok; eauto with later |].
  assert (Same : forall A (p q : A), Some p = Some q -> p = q) by congruence.
  pose proof now as Now. unfold is_now in Now. split.
  - intros v. destruct v; try apply A. cbn [known frame_within instant]. intros ? [= <-].
    destruct (onward m); [easy|]. rewrite <- Now. split; intros q <-%Same; rewrite !Q2R_plus; lra.
  - intros v. destruct v; try apply D. cbn [form_of frame_within instant].
    intros f <-%Same. eexists. split; [easy|].
    destruct (onward m); [apply constant_ok, has_whole|]. rewrite <- Now.
    eapply holds_equal; [apply add_scaled_ok; [apply has_Q | exact Tick | apply constant_ok, has_Q]|].
    rewrite !Q2R_plus, Q2R_div by easy. replace (Q2R 2) with 2 by (unfold Q2R; simpl; lra).
    unfold phase. field. lra.
Qed.

Lemma field_within_ok W a V d t w z ss n : field_within kept us a V = Some (ss, n) -> fresh W = free V ->
  extends W0 W -> Q2R a <= t <= Q2R a + Q2R h -> shows (Q2R a) (Q2R h) W V d t w -> all W (place V) z ->
  exists s, rate P k x u t z w = Some s /\ later W n (fun W' => all W' ss s).
Proof.
  unfold field_within, rate. rewrite is_prepared. cbn [equations prepare]. intros S N X Ht Shows Hz.
  rewrite <- N in S. destruct (plant P); [easy|].
  eapply evaluate_all_ok in S as (s & ?%simplified_ok & ?); [eauto|].
  eapply frame_within_ok; eauto. apply Forall2_app; eauto with later.
Qed.

Lemma check_path_ok W a V d t w z result : check_path kept us a V = Done result -> fresh W = free V ->
  extends W0 W -> Q2R a <= t <= Q2R a + Q2R h -> shows (Q2R a) (Q2R h) W V d t w -> all W (place V) z ->
  all_rows m k ->
  surely (off_by (tolerance P) (with_memory P x z)) (fun z => keeps_throughout P k (instant P k u t z w)).
Proof.
  unfold check_path. intros K N X Ht Shows Hz Rows. rewrite <- N in K. succeeded K.
  apply (blur_ok W _ (with_memory P x z)) in E as [? Every]; [|apply Forall2_app; eauto with later].
  split; [eauto|]. intros y Hy%Every c Listed Lasts%(may_last_ok _ Rows).
  eapply none_failing in E0; [|rewrite is_prepared; apply in_map, Listed].
  unfold row_lasts in E0. cbn [fst snd] in E0. rewrite Lasts in E0. eauto using margins_ok, frame_within_ok.
Qed.

Variables (T : R) (path slopes w : list (R -> R)).
Hypothesis solution : Forall2 (integrates 0 T) path slopes.
Hypothesis equation : forall t, 0 <= t <= T -> within (disturbances P) (at_time t w) /\
  forall v, rate P k x u t (at_time t path) (at_time t w) = Some v -> at_time t slopes = v.
Definition is_good (t : R) : Prop := (all_rows m k -> instant_ok P k x u t (at_time t path)) /\
  Forall (fun slope => Rabs (slope t) <= real huge) slopes.

Lemma one_substep W a b xs fuel guess count first e result (H := of_Q h) (n := fresh W) :
  enclose (field_within kept us a) H ranges xs n fuel guess = Some first ->
  refined (field_within kept us a) H ranges xs n count first = Some e ->
  check_path kept us a (look ranges (path_of H xs n e) n) = Done result ->
  extends W0 W -> 0 <= Q2R a <= b -> b <= Q2R a + Q2R h -> b <= T -> all W xs (at_time (Q2R a) path) ->
  (forall t, Q2R a <= t <= b -> is_good t) /\
  forall ys next, end_of H ranges xs n e = (ys, next) -> b = Q2R a + Q2R h ->
    later W next (fun W' => all W' ys (at_time b path)).
Proof.
  subst n. intros First Refined Checked X Ha Hb HT Start. pose proof (has_Q h : has H _) as Length.
  assert (Part : Q2R a <= b <= Q2R a + Q2R h) by lra.
  assert (Solves : Forall2 (integrates (Q2R a) b) path slopes).
  { revert solution. apply Forall2_weaken. intros ? ?. now apply integrates_part. }
  assert (Equation : forall t, Q2R a <= t <= b -> Forall2 has ranges (at_time t w) /\
    forall v, rate P k x u t (at_time t path) (at_time t w) = Some v -> at_time t slopes = v).
  { intros t Ht. destruct (equation t) as [?%has_ranges ?]; [lra | easy]. }
  assert (Field : is_field (field_within kept us a) W (Q2R a) b (Q2R h) (rate P k x u)).
  { intros W' ? ? ? ? ? ? ? ? ? ? ? ? ?. eapply field_within_ok; eauto with later. lra. }
  eapply enclose_ok in First as [Estimates Slow]; eauto.
  eapply refined_ok in Refined; eauto. split; [|intros; eapply end_of_ok; eauto].
  intros t Ht. split; [|auto]. intros Rows v Hv%has_ranges. split; [now apply Refined|].
  eapply path_of_ok in Refined; eauto.
  destruct (look_ok _ _ _ _ ranges positive Hb _ _ Refined) as (d & _ & Look).
  destruct (Look t v Ht Hv) as (W1 & ? & ? & ? & ?). eapply (check_path_ok W1); eauto with later. lra.
Qed.

Lemma follow_ok count : forall W a guess xs ys n, follow kept us count a guess xs (fresh W) = Done (ys, n) ->
  extends W0 W -> 0 <= Q2R a <= T -> T <= Q2R a + INR count * Q2R h -> all W xs (at_time (Q2R a) path) ->
  (count <> O -> forall t, Q2R a <= t <= T -> is_good t) /\
  (T = Q2R a + INR count * Q2R h -> later W n (fun W' => all W' ys (at_time T path))).
Proof.
  induction count as [|count IH]; cbn [follow]; intros W a guess xs ys n K X Ha HT Start.
  { injection K as <- <-. split; [easy|]. simpl. rewrite Rmult_0_l, Rplus_0_r. intros ->.
    exists W. auto with later. }
  rewrite S_INR in *. assert (0 <= INR count * Q2R h) by (pose proof (pos_INR count); nra). succeeded K.
  pose proof (fun b => one_substep W a b _ _ _ _ _ _ _ E E0 E1 X) as One.
  destruct (Rlt_dec T (Q2R a + Q2R h)); [split; [intros _; apply One; easy || lra | lra]|].
  destruct (One (Q2R a + Q2R h)) as [Good End]; try (assumption || lra).
  destruct (End _ _ E2 eq_refl) as (W1 & ? & <- & ?).
  assert (Next : Q2R (Qred (a + h)) = Q2R a + Q2R h) by now rewrite (Qeq_eqR _ _ (Qred_correct _)), Q2R_plus.
  apply IH in K as [Later Last]; rewrite ?Next in *; eauto with later; try lra. split.
  - intros _ t Ht. destruct (Rle_dec t (Q2R a + Q2R h)); [apply Good; lra|].
    apply Later; [intros ->; simpl in HT|]; lra.
  - intros ?. destruct Last as (W2 & ? & ? & ?); [lra|]. exists W2. eauto with later.
Qed.
End Solution.

Lemma whole_step : INR (Pos.to_nat substeps) * Q2R h = Q2R (dt P).
Proof.
  unfold h. rewrite (Qeq_eqR _ _ (Qred_correct _)), Q2R_div, INR_IZR_INZ, positive_nat_Z by easy.
  unfold Q2R at 2. simpl. field. now apply not_0_IZR.
Qed.

Theorem flow_sound W xs us ys n : flow xs us (fresh W) = Done (ys, n) -> all W xs x -> all W us u ->
  (all_rows m k -> flow_ok P k x u) /\ forall path, solves P k x u (Q2R (dt P)) path ->
    surely (lands P k x u path) (fun y => later W n (fun W' => all W' ys y)).
Proof.
  unfold flow. intros K Hx Hu. cbv zeta in K. succeeded K. injection K as <- <-.
  apply andb_prop in E as [[[Ode Forward]%andb_prop Enough%Nat.leb_le]%andb_prop Modest].
  assert (Dt : 0 < Q2R (dt P)).
  { rewrite <- RMicromega.Q2R_0. apply Qlt_Rlt, Qnot_le_lt.
    intros L%Qle_bool_iff. now rewrite L in Forward. }
  pose proof whole_step as Whole. pose proof (Pos2Nat.is_pos substeps) as Count.
  assert (Positive : 0 < Q2R h) by (pose proof (pos_INR (Pos.to_nat substeps)); nra).
  assert (Each : forall T path, 0 <= T <= Q2R (dt P) -> solves P k x u T path ->
    (exists slopes, Forall2 (integrates 0 T) path slopes /\
      forall t, 0 <= t <= T -> is_good path slopes t) /\
    (T = Q2R (dt P) -> later W i (fun W' => all W' l (at_time T path)))).
  { intros T path HT (w & slopes & Start & Solves & Equation).
    apply (follow_ok W _ _ (all_skipn _ _ _ _ Hx) Hu Positive Modest Ode T _ _ _ Solves Equation) in E0;
      rewrite ?RMicromega.Q2R_0, ?Start in *; auto using all_firstn with later; try lra.
    split; [exists slopes; split; [easy | apply E0; lia] | intros ?; apply E0; lra]. }
  assert (Lands : forall path, solves P k x u (Q2R (dt P)) path ->
    surely (lands P k x u path) (fun y => later W i0 (fun W' => all W' l1 y))).
  { intros path [_ (W1 & ? & <- & ?)]%Each; try lra. rewrite is_prepared in E2.
    eapply evaluate_all_ok in E2 as (kept & Kept%simplified_ok & W2 & ? & ? & ?);
      [|apply (at_sample_ok _ _ _ now _ _ _ _ _ x u [] []); eauto with later].
    apply (blur_ok W2 _ (at_time (Q2R (dt P)) path ++ kept)) in E4 as [? Every];
      [|apply Forall2_app; eauto with later].
    unfold lands. rewrite Kept. split; [eauto|]. intros y (? & [= <-] & ?). exists W2. eauto with later. }
  split; [intros Rows | easy]. rewrite (all_length _ _ _ Hx) in Enough.
  do 2 (split; [easy|]). split; [|intros path Solves; now apply Lands].
  exists (Q2R (dt P) * Rabs (real huge)). intros T path HT [(slopes & Solves & Good) _]%Each; [|easy].
  split; [apply Good; [lra | easy]|]. generalize (fun t Ht => proj2 (Good t Ht)).
  elim Solves; [easy|]. intros y slope ? ? Integrates _ IH Slow.
  constructor; [|apply IH; intros t Ht; exact (Forall_inv_tail (Slow t Ht))].
  eapply Rle_trans; [apply (move_bound 0 T y slope (real huge)); try easy|].
  - intros t Ht. exact (Forall_inv (Slow t Ht)).
  - pose proof (Rle_abs (real huge)). pose proof (Rabs_pos (real huge)). nra.
Qed.
End Motion.
