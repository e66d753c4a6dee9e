(** The checker for a recorded run, and the theorem that it is sound. *)
From Coq Require Import List ZArith QArith Qreals Reals Floats Psatz Bool.
From CertifyProver Require Import Spec SpecRuns Intervals Forms Vectors Exact Simplify Evaluate Motion.
From CertifyProver Require Import Obligations Steps Held Designs Estimates.
Import ListNotations.
Local Open Scope R_scope.

(** * Checks at a point: in floats, and in fractions where floats leave it open *)

Definition only (q : Q) : range := (Some q, Some q).
Definition top (X : interval) : option Q := if is_real (highest X) then Some (fraction (highest X)) else None.
Definition range_of (a : form) : range := (option_map Qopp (top (ineg (bounds a))), top (bounds a)).

(** The ranges that some values must lie in, if errors are to take them to these targets. *)
Fixpoint aim (errors : list range) (targets : list (option Q)) : option (list range) :=
  match errors, targets with
  | [], [] => Some []
  | r :: errors, target :: targets =>
      let* rs := aim errors targets in
      match target with
      | Some q => Some ((option_map (Qminus q) (snd r), option_map (Qminus q) (fst r)) :: rs)
      | None => if is_in r 0 then Some (anything :: rs) else None
      end
  | _, _ => None
  end.

(** The frame in which all that is known of each variable is its range. *)
Definition ranged (P : problem) (k : Z) (x u w y : list range) : frame :=
  let F := at_sample P (At k) (box x) (box u) (box w) (box y) in {|
  form_of := form_of F;
  known v := match v with
    | State i => nth i x anything | Input i => nth i u anything
    | Disturbance i => nth i w anything | Reading i => nth i y anything
    | _ => known F v
    end |}.
Definition evaluate_into (F : frame) (es : list expr) (rs : list range) : bool :=
  match evaluate_all F es (fresh origin) with
  | Some (xs, _) => keep_limits F rs (map (fun _ => only 0) es) es xs
  | None => false
  end.
Fixpoint lie_in (rs : list range) (xs : list form) : bool :=
  match rs, xs with [], [] => true | r :: rs, a :: xs => lies_in r (bounds a) && lie_in rs xs | _, _ => false end.

Lemma only_ok qs : within (map only qs) (map Q2R qs).
Proof. induction qs; constructor; [split; intros ? [= <-]; lra | easy]. Qed.
Lemma fractions_ok u : map Q2R (map fraction u) = map real u.
Proof. rewrite map_map. apply map_ext, fraction_ok. Qed.
Lemma top_ok X x q : has X x -> top X = Some q -> x <= Q2R q.
Proof.
  unfold top. intros Hx K. succeeded K. injection K as <-. rewrite fraction_ok.
  apply caps_finite; auto using is_real_ok, highest_caps.
Qed.
Lemma range_of_ok W a x : holds W a x -> inside (range_of a) x.
Proof.
  intros Hx%bounds_ok. split; intros q; simpl; [|now apply top_ok].
  destruct (top _) eqn:E; intros [= <-]. apply (top_ok _ _ _ (has_neg _ _ Hx)) in E. rewrite Q2R_opp. lra.
Qed.
Lemma ranges_of_ok W xs x : all W xs x -> within (map range_of xs) x.
Proof. induction 1; constructor; eauto using range_of_ok. Qed.

Lemma aim_ok errors : forall targets rs v, aim errors targets = Some rs -> within rs v ->
  exists y, off_by errors v y /\ Forall2 (fun target b => forall q, target = Some q -> b = Q2R q) targets y.
Proof.
  induction errors as [|r errors IH]; intros [|target targets] rs v K Hv; try easy; simpl in K; succeeded K;
    injection K as <-; inversion_clear Hv as [|? a ? ? [Low High] Others]; [exists []; split; constructor|..];
    destruct (IH _ _ _ E Others) as (y & ? & ?).
  - exists (Q2R q :: y). split; constructor; try congruence. destruct r. split; intros e Is; simpl in *; subst.
    + specialize (High _ eq_refl). rewrite Q2R_minus in High. lra.
    + specialize (Low _ eq_refl). rewrite Q2R_minus in Low. lra.
  - exists (a + Q2R 0 :: y). split; constructor; try easy. replace (_ - a) with (Q2R 0) by ring. now apply is_in_ok.
Qed.
Lemma aim_at_all errors qs rs v : aim errors (map Some qs) = Some rs -> within rs v -> off_by errors v (map Q2R qs).
Proof.
  intros K (y & Off & Same)%(aim_ok _ _ _ _ K). replace (map Q2R qs) with y; [easy|]. clear - Same. revert y Same.
  induction qs; inversion_clear 1; simpl; f_equal; auto.
Qed.

Lemma ranged_ok P k xs us ws ys x u w y : within xs x -> within us u -> within ws w -> within ys y ->
  describes origin (ranged P k xs us ws ys) (sample P k x u w y).
Proof.
  intros X U D Y. edestruct (at_sample_ok P (At k) k eq_refl origin) as [Known Forms];
    [apply box_ok, X | apply box_ok, U | apply box_ok, D | apply box_ok, Y |].
  split; [|exact Forms]. intros [] value V; try (now apply Known); (eapply fits_nth; [right|]; eassumption).
Qed.
Lemma evaluate_into_ok F es rs value : evaluate_into F (map simplify es) rs = true -> describes origin F value ->
  exists v, eval_all value es = Some v /\ within rs v.
Proof.
  unfold evaluate_into. intros K D. succeeded K.
  destruct (evaluate_all_ok _ _ _ _ _ _ E D) as (v & V & W & ? & _ & ?). exists v. split; [now apply simplified_ok|].
  eapply (keep_limits_ok W); eauto using describes_later. eapply no_rounding, V.
Qed.
Lemma lie_in_ok W xs x : all W xs x -> forall rs, lie_in rs xs = true -> within rs x.
Proof.
  induction 1; intros [|r rs]; try easy; [constructor|]. intros [? ?]%andb_prop.
  constructor; [eauto using lies_in_ok, bounds_ok | now apply IHForall2].
Qed.
#[local] Hint Resolve ranged_ok only_ok : points.
#[local] Hint Extern 1 (within [] _) => constructor : points.

(** * The run can happen. The hints propose a trajectory, and it is checked step by step. *)

Record transition := Transition { disturbance : list float; own_states : list float }.
Record run_hints := RunHints {
  for_design : hints;
  first_state : list float; (* before any delay, and with its memory *)
  transitions : list transition }.

(** A proposed value may have been rounded to just outside its range. *)
Definition nearest (r : range) (q : Q) : Q :=
  let q := match fst r with Some low => if Qle_bool low q then q else low | None => q end in
  match snd r with Some high => if Qle_bool q high then q else high | None => q end.
Definition nearest_all (rs : list range) (fs : list float) : list Q :=
  map (fun '(r, f) => nearest r (fraction f)) (combine rs fs).

Section Explaining.
Variables (P : problem) (M : prepared) (C : controller).

Definition can_show (k : Z) (x : list Q) (m : measurement) : bool :=
  match aim (sensor_errors P) (map (option_map fraction) m) with
  | Some rs => evaluate_into (ranged P k (map only x) [] [] []) (sensed M) rs
  | None => false
  end.
Definition lands_in (k : Z) (x u w rs : list range) : bool :=
  if plant P then (* Next *) evaluate_into (ranged P k x u w []) (equations M) rs else
  match next_forms P M (At k) (box x) (box u) (box w) (fresh origin) with
  | Some (own, _) => lie_in rs own
  | None => false
  end.
(** The next state, if the transition is one of the model's. The memory is worked out exactly. *)
Definition moved (k : Z) (x u : list Q) (t : transition) : option (list Q) :=
  let w := nearest_all (disturbances P) (disturbance t) in
  let F := ranged P k (map only x) (map only u) (map only w) [] in
  let x' := map fraction (own_states t) ++ map (fun e => a_member (exact_bounds (known F) e)) (remembered M) in
  let* rs := aim (tolerance P) (map Some x') in
  let own := length (own_states t) in
  if all_in (disturbances P) w && lands_in k (map only x) (map only u) (map only w) (firstn own rs)
    && evaluate_into F (remembered M) (skipn own rs) then Some x' else None.
Definition is_acting (k : Z) : bool := (k <? steps P)%Z || forever P.

Fixpoint explain (k : Z) (x : list Q) (record : list entry) (final : measurement) (ts : list transition) :=
  match record, ts with
  | [], _ => if can_show k x final then Done tt else Stopped k Unexplained
  | e :: later, t :: ts =>
      if can_show k x (measured e) && is_acting k then
        match moved k x (map fraction (applied e)) t with
        | Some x' => explain (k + 1) x' later final ts
        | None => Stopped (k + 1) Unexplained
        end
      else Stopped k Unexplained
  | _, [] => Stopped k Unexplained
  end.
(** The same, from [count] steps before step 0. *)
Fixpoint explain_delay (count : nat) (x : list Q) (r : run) (ts : list transition) : outcome unit :=
  let k := (- Z.of_nat count)%Z in
  match count, ts with
  | O, _ => explain 0 x (entries r) (last_measured r) ts
  | S count, t :: ts =>
      match moved k x (idle P) t, can_show k x (map (fun _ => None) (sensors P)) && is_acting k with
      | Some x', true => explain_delay count x' r ts
      | _, _ => Stopped 0 Unexplained
      end
  | _, [] => Stopped k Unexplained
  end.
Definition explain_run (r : run) (h : run_hints) : outcome unit :=
  let x := nearest_all (start P) (first_state h) in
  if all_in (start P) x then explain_delay (delay P) x r (transitions h) else Stopped 0 Unexplained.

Hypothesis is_prepared : M = prepare P.

Lemma is_acting_ok k : is_acting k = true -> acts P k.
Proof. unfold is_acting, acts. destruct (forever P); lia. Qed.
Lemma can_show_ok k x m : can_show k x m = true -> shows P k (map Q2R x) m.
Proof.
  unfold can_show. rewrite is_prepared. intros K. succeeded K.
  apply (evaluate_into_ok _ _ _ (sample P k (map Q2R x) [] [] [])) in K as (v & V & Hv); [|auto with points].
  destruct (aim_ok _ _ _ _ E Hv) as (y & Off & Same). exists y. split; [now exists v|]. clear - Same. revert y Same.
  induction m; inversion_clear 1; constructor; [|now apply IHm]. intros f ->. rewrite <- fraction_ok. auto.
Qed.
Lemma lands_in_ok k xs us ws rs x u w : lands_in k xs us ws rs = true ->
  within xs x -> within us u -> within ws w -> exists own, next P k x u w = Some own /\ within rs own.
Proof.
  unfold lands_in. intros K X U D. succeeded K.
  - rewrite is_prepared in K. unfold next. cbn [equations prepare] in K. rewrite E in *.
    eapply evaluate_into_ok; eauto with points.
  - eapply (next_ok P M (At k) k eq_refl is_prepared) in E0 as (own & ? & W & _ & _ & ?); eauto using box_ok, lie_in_ok.
Qed.
Lemma moved_ok k x u t x' : moved k x u t = Some x' -> may_lead P k (map Q2R x) (map Q2R u) (map Q2R x').
Proof.
  unfold moved. set (w := nearest_all _ _). intros K. succeeded K. injection K as <-.
  apply andb_prop in E0 as [[Hw%all_in_ok Lands]%andb_prop Kept]. exists (map Q2R w). split; [easy|].
  eapply lands_in_ok in Lands as (own & ? & ?); [|apply only_ok..]. rewrite is_prepared in Kept.
  eapply evaluate_into_ok in Kept as (kept & ? & ?); [|apply ranged_ok; try apply only_ok; constructor].
  exists own, kept. repeat split; try easy. apply (aim_at_all _ _ _ _ E).
  rewrite <- (firstn_skipn (length (own_states t)) l). now apply Forall2_app.
Qed.

Lemma explain_ok final result record : forall k x ts, explain k x record final ts = Done result ->
  can_happen P k (map Q2R x) record final.
Proof.
  induction record as [|e later IH]; simpl; intros k x ts K; succeeded K; [now apply can_show_ok|].
  apply andb_prop in E0 as [?%can_show_ok ?%is_acting_ok]. apply moved_ok in E1. rewrite fractions_ok in E1. eauto 6.
Qed.
Theorem explain_run_ok r h result : explain_run r h = Done result ->
  exists x last, begins P C x last /\ can_happen P 0 x (entries r) (last_measured r).
Proof.
  unfold explain_run, begins. generalize (nearest_all (start P) (first_state h)) (transitions h).
  intros x0 ts K. succeeded K. apply all_in_ok in E.
  enough (forall count x last ts, explain_delay count x r ts = Done result ->
    reaches P C (- Z.of_nat (delay P)) (map Q2R x0) None (- Z.of_nat count) (map Q2R x) last ->
    exists x last, reaches P C (- Z.of_nat (delay P)) (map Q2R x0) None 0 x last /\
      can_happen P 0 x (entries r) (last_measured r)) as Onward
    by (destruct (Onward _ _ None _ K) as (x & last & ? & ?); [constructor | eauto 6]).
  clear K. induction count as [|count IH]; cbn [explain_delay]; intros x last ts' K Reached; [eauto using explain_ok|].
  succeeded K. apply andb_prop in E2 as [(y & ? & _)%can_show_ok ?%is_acting_ok].
  apply moved_ok in E1 as (w & ? & ?). apply (IH _ (Some (map Q2R (idle P))) _ K).
  replace (- Z.of_nat count)%Z with (- Z.of_nat (S count) + 1)%Z by lia. now apply one_more with (map Q2R x) last y w.
Qed.
End Explaining.

(** * Each input is covered by a safe backup *)

(** The recorded values, and for the other places what the section allows. *)
Fixpoint reading_ranges (m : measurement) (ys : list form) : list range :=
  match m, ys with
  | recorded :: m, a :: ys =>
      match recorded with Some f => only (fraction f) | None => range_of a end :: reading_ranges m ys
  | _, _ => []
  end.

(** Plans that end in the very same held law need only one proof that it lasts. *)
Definition float_eq_dec (a b : float) : {a = b} + {a <> b}.
Proof.
  assert (D : {Prim2SF a = Prim2SF b} + {Prim2SF a <> Prim2SF b}) by repeat decide equality.
  destruct D; [left; now apply Prim2SF_inj | right; congruence].
Defined.
Definition stage_eq_dec (a b : stage) : {a = b} + {a <> b}.
Proof. decide equality; repeat apply list_eq_dec; apply float_eq_dec. Defined.
Definition same_ending (C C' : controller) : bool :=
  match C, C' with Plan _ _ a, Plan _ _ b => if stage_eq_dec a b then true else false | _, _ => false end.

Section Covering.
Variables (P : problem) (M : prepared) (H : held_set) (efforts : list nat).
Let most := List.last efforts O.

Definition check_sample (k : Z) (X : section) : outcome unit := check_state P M (At k) (map range_of (states X)) X.

(** The input is one that C itself may give for this measurement. *)
Definition obeys (C : controller) (k : Z) (e : entry) (X : section) : bool :=
  match read P M (At k) (states X) (next_symbol X), aim (input_rounding P) (map Some (map fraction (applied e))) with
  | Some (ys, _), Some rs => (0 <=? k)%Z && is_acting P k &&
      evaluate_into (ranged P k [] [] [] (reading_ranges (measured e) ys)) (map simplify (law_at C k)) rs
  | _, _ => false
  end.
(** The input keeps its constraints, and C is safe from wherever it leads. *)
Definition look_ahead (C : controller) (k : Z) (u : list float) (X : section) : outcome unit :=
  do X' := apply_input P M most (At k) X (exactly u) (next_symbol X) in check_from P M H C efforts (k + 1) [] X'.

(** [is_safe] says that C is already known to be safe from the state. An input that obeys C inherits that. *)
Definition cover_input (C : controller) (is_safe : bool) (k : Z) (e : entry) (X : section) : outcome unit :=
  if all_in (limits P) (map fraction (applied e)) then
    do _ := match backup e with
      | Some C' => if same_ending C C' then Done tt else check_lasting P M H C' efforts
      | None => Done tt
      end in
    do _ := if is_safe then Done tt else check_sample k X in
    if match is_safe, backup e with true, None => obeys C k e X | _, _ => false end then Done tt
    else if look_ahead (in_force C e) k (applied e) X then Done tt
    else look_ahead (in_force C e) k (applied e) (boxed X)
  else Stopped k Law.

(** A failure is reported at the step of the record, however far ahead it was met. *)
Fixpoint follow (C : controller) (is_safe : bool) (k : Z) (record : list entry) final (X : section) :=
  match record with
  | [] => if is_safe then Done tt else check_sample k (correct P M k final X)
  | e :: later =>
      let X := correct P M k (measured e) X in
      match cover_input C is_safe k e X, predict P M most k (applied e) X with
      | Stopped _ why, _ => Stopped k why
      | _, None => Stopped k Plant
      | _, Some X' => follow (in_force C e) true (k + 1) later final X'
      end
  end.

Hypothesis is_prepared : M = prepare P.

Definition covered (C : controller) k x last u : Prop :=
  input_ok P k x last u /\ forall x', may_lead P k x u x' -> safe_from P C (k + 1) x' (Some u).

Lemma check_sample_ok k X x last result : check_sample k X = Done result -> contains X x last -> state_ok P k x.
Proof.
  intros K In. apply (check_state_ok P M (At k) k eq_refl is_prepared _ _ _ _ _ K In); [right | easy].
  destruct In as (W & _ & ? & _). eauto using ranges_of_ok.
Qed.

Lemma reading_ranges_ok W ys y : all W ys y -> forall m, matches m y -> within (reading_ranges m ys) y.
Proof.
  induction 1; inversion_clear 1 as [|[f|] ? ? ? Same]; constructor; try apply IHForall2; eauto using range_of_ok.
  rewrite (Same _ eq_refl), <- fraction_ok. split; intros ? [= <-]; lra.
Qed.
Lemma obeys_ok C k e X x last : obeys C k e X = true -> contains X x last -> shows P k x (measured e) ->
  within (limits P) (input_of e) -> safe_from P C k x last -> covered C k x last (input_of e).
Proof.
  unfold obeys. intros K (W & N & Hx & _) (y & Reads & Same) Limits Safe. rewrite <- N in K. succeeded K.
  apply andb_prop in K as [[Begun Acts%is_acting_ok]%andb_prop K].
  destruct (proj2 (read_ok P M (At k) k eq_refl is_prepared _ _ _ _ _ E Hx) _ Reads) as (W1 & _ & _ & Hy).
  apply (evaluate_into_ok _ _ _ (sample P k [] [] [] y)) in K as (v & V & Off);
    [|eauto using reading_ranges_ok with points].
  apply (aim_at_all _ _ _ _ E1) in Off. rewrite fractions_ok in Off.
  assert (Commands : commands P C k y (input_of e)).
  { unfold commands. replace (k <? 0)%Z with false by lia. exists v. now destruct C. }
  split; [now apply (proj2 (proj2 (Safe _ _ _ (at_once _ _ _ _ _)) Acts) _ Reads)|].
  intros x' (w & ? & ?) k' z before Reached. apply Safe. induction Reached; eauto using reaches.
Qed.
Lemma look_ahead_ok C k u X x last result : look_ahead C k u X = Done result -> contains X x last ->
  within (limits P) (map real u) -> lasts P H C -> covered C k x last (map real u).
Proof.
  unfold look_ahead. intros K (W & In) Limits Lasts. rewrite <- (proj1 In) in K. succeeded K.
  destruct (apply_input_ok P M most (At k) k eq_refl is_prepared _ _ _ _ _ _ _ _ E In (extends_refl _)
    (exactly_ok _ _) Limits) as [Input Onward].
  split; [now apply Input|]. intros x' (w & ? & ?). eapply check_from_ok; eauto. now left.
Qed.

Lemma cover_input_ok C is_safe k e X x last result : cover_input C is_safe k e X = Done result ->
  contains X x last -> shows P k x (measured e) -> lasts P H C -> (is_safe = true -> safe_from P C k x last) ->
  lasts P H (in_force C e) /\ state_ok P k x /\ covered (in_force C e) k x last (input_of e).
Proof.
  unfold cover_input. intros K In Shows Lasts Safe. destruct (all_in _ _) eqn:Limits; [|easy].
  apply all_in_ok in Limits. rewrite fractions_ok in Limits.
  destruct (match backup e with Some _ => _ | None => Done tt end) eqn:Ending; [|easy].
  destruct (if is_safe then Done tt else _) eqn:State; [|easy].
  assert (lasts P H (in_force C e)).
  { unfold in_force. destruct (backup e) as [C'|]; [|easy].
    destruct (same_ending C C') eqn:Same; [|eauto using check_lasting_ok].
    unfold same_ending in Same. succeeded Same. now subst. }
  split; [easy|]. split.
  - destruct is_safe; [apply (Safe eq_refl _ _ _ (at_once _ _ _ _ _)) | eauto using check_sample_ok].
  - clear Ending State. succeeded K; [|eapply look_ahead_ok; eauto using boxed_ok..].
    unfold in_force. succeeded E. eauto using obeys_ok.
Qed.

Theorem follow_ok final result record : forall C is_safe k X x last,
  follow C is_safe k record final X = Done result -> contains X x last -> lasts P H C ->
  (is_safe = true -> shows P k x (hd final (map measured record)) -> safe_from P C k x last) ->
  stays_safe P C k x last record final.
Proof.
  induction record as [|e later IH]; simpl; intros C is_safe k X x last K In Lasts Safe Shows;
    apply (fun In => correct_ok P M is_prepared _ _ _ _ _ In Shows) in In; succeeded K.
  - apply (Safe eq_refl Shows _ _ _ (at_once _ _ _ _ _)).
  - eauto using check_sample_ok.
  - eapply cover_input_ok in E as (? & ? & ? & Onward); eauto. do 2 (split; [easy|]).
    intros x' Leads. split; [auto|]. eapply IH; eauto. eapply predict_ok; eauto.
Qed.
End Covering.

(** * The checker *)

Definition examine_run (P : problem) (C : controller) (r : run) (h : run_hints) : outcome unit :=
  let M := prepare P in
  let H := held (for_design h) in let efforts := efforts (for_design h) in
  do _ := explain_run P M r h in
  do _ := check_lasting P M H C efforts in
  do X := after_idling P M (last efforts O) C (delay P) in
  (* C is safe from the first measurement, or else from every start, or else the first input looks ahead. *)
  let first := correct P M 0 (hd (last_measured r) (map measured (entries r))) X in
  let is_safe := if check_from P M H C efforts 0 [] first then true else check_design P C (for_design h) in
  follow P M H efforts C is_safe 0 (entries r) (last_measured r) X.
Definition check_run P C r h : bool := is_done (examine_run P C r h).

Theorem run_was_safe P C r h : check_run P C r h = true -> run_is_safe P C r.
Proof.
  unfold check_run. destruct (examine_run P C r h) eqn:K; [intros _ | easy].
  unfold examine_run in K. succeeded K. split; [eauto using explain_run_ok|]. intros x last Begins.
  apply check_lasting_ok in E0; [|easy]. eapply after_idling_ok in E1; eauto.
  eapply follow_ok; eauto. destruct (check_from _ _ _ _ _ _ _ _) eqn:Ahead; intros Design Shows.
  - eapply check_from_ok; eauto using correct_ok. now left.
  - destruct Begins as (x0 & Start & Before). intros k z before Reached.
    apply (proj2 (design_is_safe _ _ _ Design) _ Start). induction Reached; eauto using reaches.
Qed.
