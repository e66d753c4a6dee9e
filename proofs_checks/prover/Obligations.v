(** What must be shown at a sample: the constraints, and the inputs that a law gives. *)
From Coq Require Import List ZArith QArith Qreals Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Exact Simplify Evaluate Motion.
Import ListNotations.
Local Open Scope R_scope.

(** The same frame, with exact ranges for the states and for the inputs. *)
Definition knowing (states inputs : list range) (F : frame) : frame := {|
  form_of := form_of F;
  known v := match v with State i => nth i states anything | Input i => nth i inputs anything | _ => known F v end |}.
Definition fits (rs : list range) (x : list R) : Prop := rs = [] \/ within rs x.

Lemma fits_nth rs x i v : fits rs x -> nth_error x i = Some v -> inside (nth i rs anything) v.
Proof.
  intros [->|H]; [now destruct i|]. revert i. induction H; intros [|i] E; try easy; [now injection E as <-|].
  now apply IHForall2.
Qed.
Lemma knowing_ok P W F states inputs k x u w y : fits states x -> fits inputs u ->
  describes W F (sample P k x u w y) -> describes W (knowing states inputs F) (sample P k x u w y).
Proof. intros X U [A D]. split; [|exact D]. intros [] value V; try (now apply A); eapply fits_nth; eauto. Qed.

Section Obligations.
Variables (P : problem) (M : prepared) (m : moment).

Definition may_apply (c : constraint) : bool :=
  if onward m then match at_ c with Final => false | Between _ last => (step_of m <? last)%Z | _ => true end
  else applies P c (step_of m).
Definition has_margin (F : frame) (n : Uint63.int) (margin : Q) (slack : expr) : bool :=
  match evaluate_all F [slack] n with Some ([a], _) => not_below F margin slack a | _ => false end.
Definition is_shown (with_input : bool) F n (row : constraint * list expr) : bool :=
  let (c, slacks) := row in
  if eqb (has_input c) with_input && may_apply c then forallb (has_margin F n (margin c)) slacks else true.
Fixpoint first_failing {A} (test : A -> bool) (items : list A) : option nat :=
  match items with [] => None | a :: rest => if test a then option_map S (first_failing test rest) else Some O end.
(** The number of the first constraint that is not shown to hold. *)
Definition unproved (with_input : bool) F n : option nat := first_failing (is_shown with_input F n) (rows M).

(** Each input keeps its limits, even with its rounding added. *)
Definition keeps_limit (F : frame) (limit rounding : range) (e : expr) (a : form) : bool :=
  match fst limit, fst rounding with
  | None, _ => true | Some low, Some r => not_below F (low - r) e a | _, _ => false
  end &&
  match snd limit, snd rounding with
  | None, _ => true | Some high, Some r => not_above F (high - r) e a | _, _ => false
  end.
Fixpoint keep_limits F (limits rounding : list range) (laws : list expr) (us : list form) : bool :=
  match limits, rounding, laws, us with
  | [], [], [], [] => true
  | l :: limits, r :: rounding, e :: laws, a :: us => keeps_limit F l r e a && keep_limits F limits rounding laws us
  | _, _, _, _ => false
  end.
Fixpoint all_in (rs : list range) (qs : list Q) : bool :=
  match rs, qs with [], [] => true | r :: rs, q :: qs => is_in r q && all_in rs qs | _, _ => false end.

Definition read (x : list form) (n : Uint63.int) : option (list form * Uint63.int) :=
  let* (exact, n) := evaluate_all (at_sample P m x [] [] []) (sensed M) n in
  let* y := blur (sensor_errors P) exact in Some (settle_all y n).

Definition is_given (C : controller) : bool := if C then true else false.
Definition command (given : bool) (laws : list expr) (y : list form) (n : Uint63.int) :=
  if (step_of m <? 0)%Z then
    if all_in (limits P) (idle P) then Some (map (fun q => constant (of_Q q)) (idle P), n) else None
  else
    let F := at_sample P m [] [] [] y in
    let laws := if given then map simplify laws else laws in
    let* (exact, n) := evaluate_all F laws n in
    let* u := blur (input_rounding P) exact in
    let rounding := if given then map (fun _ => (Some 0%Q, Some 0%Q)) laws else input_rounding P in
    if keep_limits F (limits P) rounding laws exact then Some (settle_all (narrow_all (limits P) u) n) else None.

(** * Soundness *)

Variable k : Z.
Hypotheses (now : is_now P m k) (is_prepared : M = prepare P).

Lemma may_apply_ok c : (onward m = true -> step_of m < k)%Z -> applies P c k = true -> may_apply c = true.
Proof.
  unfold may_apply, is_now in *. destruct (onward m); [|now rewrite now]. intros Past%(fun H => H eq_refl).
  unfold applies. destruct (at_ c); auto; rewrite ?andb_true_iff; lia.
Qed.

Lemma none_failing {A} (test : A -> bool) items a : first_failing test items = None -> In a items -> test a = true.
Proof.
  induction items as [|b items IH]; simpl; [easy|]. destruct (test b) eqn:T; [|easy].
  destruct (first_failing test items); [easy|]. intros _ [<-|?]; auto.
Qed.

Lemma unproved_ok with_input F W value : unproved with_input F (fresh W) = None -> describes W F value ->
  (onward m = true -> step_of m < k)%Z -> keeps P with_input k value.
Proof.
  intros U D Past c Listed <- Applies%(may_apply_ok _ Past).
  eapply none_failing in U; [|rewrite is_prepared; apply in_map, Listed].
  unfold is_shown in U. rewrite eqb_reflx, Applies in U. cbn [andb] in U.
  destruct (branches_ok value (simplify (Op Sub (larger c) (smaller c))) (Q2R (margin c))) as (x & E%simplify_ok & ?).
  - intros b B. eapply forallb_forall in U; [|exact B]. unfold has_margin in U. succeeded U.
    destruct (evaluate_all_ok _ _ _ _ _ _ E D) as (xs & V & W' & X & _ & H). simpl in V. succeeded V.
    injection V as <-. inversion_clear H. eexists. split; [easy|]. eapply (not_below_ok _ _ W'); eauto using describes_later.
  - simpl in E. succeeded E. injection E as <-. do 2 eexists. repeat split. lra.
Qed.

Lemma keep_limits_ok W F value : describes W F value -> forall laws limits rounding us exact u,
  keep_limits F limits rounding laws us = true -> eval_all value laws = Some exact -> all W us exact ->
  off_by rounding exact u -> within limits u.
Proof.
  intros D. induction laws as [|e laws IH]; intros [|l limits] [|r rounding] [|a us] exact u K V H Off; try easy.
  - inversion_clear Off. constructor.
  - simpl in V. succeeded V. injection V as <-. inversion_clear H. inversion_clear Off as [|? ? ? ? ? ? [Low High]].
    apply andb_prop in K as [[L U]%andb_prop K]. constructor; [|eapply IH; eauto].
    split; intros q Eq; rewrite Eq in *.
    + succeeded L. eapply not_below_ok in L; eauto. rewrite Q2R_minus in L. specialize (Low _ eq_refl). lra.
    + succeeded U. eapply not_above_ok in U; eauto. rewrite Q2R_minus in U. specialize (High _ eq_refl). lra.
Qed.
Lemma all_in_ok rs : forall qs, all_in rs qs = true -> within rs (map Q2R qs).
Proof.
  induction rs; intros [|q qs]; try easy; [constructor|]. intros [? ?]%andb_prop.
  constructor; [now apply is_in_ok | now apply IHrs].
Qed.
Lemma no_rounding value laws : forall x, eval_all value laws = Some x ->
  off_by (map (fun _ => (Some 0%Q, Some 0%Q)) laws) x x.
Proof.
  induction laws; simpl; intros x V; succeeded V; injection V as <-; constructor; auto.
  split; intros ? [= <-]; rewrite RMicromega.Q2R_0; lra.
Qed.

Theorem read_ok W xs x ys n : read xs (fresh W) = Some (ys, n) -> all W xs x ->
  surely (reads P k x) (fun y => later W n (fun W' => all W' ys y)).
Proof.
  unfold read. rewrite is_prepared. intros S Hx. succeeded S. injection S as S.
  eapply evaluate_all_ok in E as (exact & V%simplified_ok & W1 & ? & <- & H1);
    [|apply (at_sample_ok _ _ _ now _ _ _ _ _ x [] [] []); auto].
  destruct (blur_ok _ _ _ H1 _ _ E1) as [? Every]. split; [now exists exact, exact|].
  intros y (exact' & V' & Off). rewrite V in V'. injection V' as <-.
  destruct (settle_all_ok _ _ _ _ _ S (Every _ Off)) as (W2 & ? & ? & ?). exists W2. eauto with later.
Qed.

Theorem command_ok C W ys y us n : command (is_given C) (law_at C k) ys (fresh W) = Some (us, n) -> all W ys y ->
  surely (commands P C k y) (fun u => within (limits P) u /\ later W n (fun W' => all W' us u)).
Proof.
  unfold command, commands. intros S Hy.
  replace (k <? 0)%Z with (step_of m <? 0)%Z by (unfold is_now in now; destruct (onward m); lia).
  destruct (step_of m <? 0)%Z.
  - succeeded S. injection S as <- <-. split; [eauto|]. intros ? ->. split; [now apply all_in_ok|].
    exists W. do 2 (split; [auto with later|]). clear E. induction (idle P); simpl; auto using constant_ok, has_Q.
  - cbv zeta in S. succeeded S. injection S as S.
    pose proof (at_sample_ok _ _ _ now W [] [] [] _ [] [] [] y (Forall2_nil _) (Forall2_nil _) (Forall2_nil _) Hy) as D.
    destruct (evaluate_all_ok _ _ _ _ _ _ E D) as (exact & V & W1 & X & <- & H1).
    assert (Law : eval_all (sample P k [] [] [] y) (law_at C k) = Some exact)
      by (destruct (is_given C); auto using simplified_ok).
    destruct (blur_ok _ _ _ H1 _ _ E1) as [? Every]. rewrite Law. split; [exists exact, exact; now destruct C|].
    intros u (? & [= <-] & Off & Stops). pose proof (fun u => keep_limits_ok _ _ _ (describes_later _ _ _ _ X D) _ _ _ _ _ u E2 V H1) as Kept.
    assert (Limits : within (limits P) u) by (destruct C; [eapply Stops, Kept, no_rounding, V | now apply Kept]).
    split; [easy|].
    destruct (settle_all_ok _ _ _ _ _ S (narrow_all_ok _ _ _ Limits _ (Every _ Off))) as (W2 & ? & ? & ?).
    exists W2. eauto with later.
Qed.
End Obligations.
