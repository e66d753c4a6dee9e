(** The plant's motion over one step, on forms. *)
From Coq Require Import List ZArith QArith Qreals Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Exact Simplify Evaluate.
Import ListNotations.
Local Open Scope R_scope.

(** One step; or, for a set that is held, every step from this one on. *)
Record moment := { step_of : Z; onward : bool }.
Definition At (k : Z) := {| step_of := k; onward := false |}.

(** The problem's expressions, simplified once for all steps. A row is a constraint with its slacks. *)
Record prepared := {
  equations : list expr; remembered : list expr; sensed : list expr; rows : list (constraint * list expr) }.
Definition prepare (P : problem) : prepared := {|
  equations := map simplify (match plant P with Next f | Ode f _ _ => f end);
  remembered := map simplify (memory P); sensed := map simplify (sensors P);
  rows := map (fun c => (c, branches (simplify (Op Sub (larger c) (smaller c))))) (constraints P) |}.

Lemma simplified_ok value es : forall x, eval_all value (map simplify es) = Some x -> eval_all value es = Some x.
Proof.
  induction es as [|e es IH]; simpl; intros x S; [easy|]. succeeded S.
  now rewrite (simplify_ok _ _ _ E), (IH _ eq_refl).
Qed.

Section Motion.
Variables (P : problem) (M : prepared) (m : moment).

Definition is_now (k : Z) : Prop :=
  if onward m then (0 <= steps P <= step_of m)%Z /\ (step_of m <= k)%Z else k = step_of m.

Definition clock (t : Q) (v : variable) : option range :=
  let k := step_of m in
  match v with
  | Step => Some (Some (inject_Z k), if onward m then None else Some (inject_Z k))
  | Time => Some (if onward m then anything else (Some t, Some t))
  | Signal i => let* s := nth_error (signals P) i in
      let* q := nth_error s (Z.to_nat (Z.min k (steps P))) in Some (Some q, Some q)
  | _ => None
  end.
Definition frame_at (t : Q) (x u w y : list form) : frame := {|
  form_of v := match v with
    | State i => nth_error x i | Input i => nth_error u i
    | Disturbance i => nth_error w i | Reading i => nth_error y i
    | _ => let* r := clock t v in Some (constant (of_range r))
    end;
  known v := match clock t v with Some r => r | None => anything end |}.
Definition at_sample := frame_at (time P (step_of m)).

Fixpoint advance_forms (x : list form) (h : interval) (slope : list form) : list form :=
  match x, slope with a :: x, s :: slope => add_scaled h s a :: advance_forms x h slope | _, _ => x end.

Definition field : Type := Q -> list form -> Uint63.int -> option (list form * Uint63.int).
Definition substep_forms (rule : integrator) (f : field) (h t : Q) x n :=
  let by_ h slope x := advance_forms x (of_Q h) slope in
  let* (k1, n) := f t x n in
  if rule then Some (by_ h k1 x, n) else
  let* (k2, n) := f (t + h / 2)%Q (by_ (h / 2)%Q k1 x) n in
  let* (k3, n) := f (t + h / 2)%Q (by_ (h / 2)%Q k2 x) n in
  let* (k4, n) := f (t + h)%Q (by_ h k3 x) n in
  Some (by_ (h / 6)%Q k4 (by_ (h / 3)%Q k3 (by_ (h / 3)%Q k2 (by_ (h / 6)%Q k1 x))), n).
Fixpoint integrate_forms rule (f : field) (h t : Q) (count : nat) x n : option (list form * Uint63.int) :=
  match count with
  | O => Some (x, n)
  | S count => let (x, n) := settle_all x n in
      let* (x, n) := substep_forms rule f h t x n in integrate_forms rule f h (Qred (t + h)) count x n
  end.

Definition next_forms (x u w : list form) (n : Uint63.int) : option (list form * Uint63.int) :=
  match plant P with
  | Next _ => evaluate_all (at_sample x u w []) (equations M) n
  | Ode f rule count =>
      let* (x, n) := integrate_forms rule (fun t x => evaluate_all (frame_at t x u w []) (equations M))
        (dt P / (Zpos count # 1)) (time P (step_of m)) (Pos.to_nat count) x n in
      Some (firstn (length f) x, n)
  end.
Definition move (x u w : list form) (n : Uint63.int) : option (list form * Uint63.int) :=
  let* (own, n) := next_forms x u w n in
  let* (kept, n) := evaluate_all (at_sample x u w []) (remembered M) n in
  let* after := blur (tolerance P) (own ++ kept) in Some (after, n).

(** * Soundness *)

Variable k : Z.
Hypothesis now : is_now k.
Definition same_time (t t' : Q) : Prop := onward m = false -> t = t'.

Lemma clock_ok t t' v r x u w y : same_time t t' -> clock t v = Some r ->
  exists value, values P k t' x u w y v = Some value /\ inside r value.
Proof.
  assert (Point : forall q, inside (Some q, Some q) (Q2R q)) by (split; intros ? [= <-]; lra).
  assert (Whole : forall z, Q2R (inject_Z z) = IZR z) by (intros; unfold Q2R; simpl; field).
  unfold is_now, same_time in *. intros T C. destruct v; try easy; simpl in *.
  - replace (Z.min k (steps P)) with (Z.min (step_of m) (steps P)) by (destruct (onward m); lia).
    succeeded C. injection C as <-. simpl. eauto.
  - injection C as <-. eexists. split; [easy|]. destruct (onward m); [|now rewrite now, <- Whole].
    split; [|easy]. intros ? [= <-]. rewrite Whole. apply IZR_le. lia.
  - injection C as <-. eexists. split; [easy|]. destruct (onward m); [easy | now rewrite T].
Qed.

Lemma frame_at_ok W t t' xs us ws ys x u w y : same_time t t' ->
  all W xs x -> all W us u -> all W ws w -> all W ys y ->
  describes W (frame_at t xs us ws ys) (values P k t' x u w y).
Proof.
  intros T ? ? ? ?. split; intros v.
  - intros value V. simpl. destruct (clock t v) eqn:C; [|easy].
    destruct (clock_ok _ _ _ _ x u w y T C) as (? & ? & ?). congruence.
  - intros a A. destruct v; cbn [form_of frame_at] in A; try (eapply all_nth; eassumption);
      succeeded A; injection A as <-; destruct (clock_ok _ _ _ _ x u w y T E) as (? & ? & ?);
      eauto using constant_ok, has_range.
Qed.

Lemma sample_time : same_time (time P (step_of m)) (time P k).
Proof. unfold is_now in now. intros E. rewrite E in now. now rewrite now. Qed.
Lemma at_sample_ok W xs us ws ys x u w y : all W xs x -> all W us u -> all W ws w -> all W ys y ->
  describes W (at_sample xs us ws ys) (sample P k x u w y).
Proof. apply frame_at_ok, sample_time. Qed.

Lemma advance_ok W h xs x : all W xs x -> forall ss s, all W ss s -> all W (advance_forms xs (of_Q h) ss) (advance x h s).
Proof.
  induction 1; destruct 1; simpl; constructor; auto.
  rewrite Rplus_comm. apply add_scaled_ok; intervals.
Qed.

Section Integrator.
Variables (W0 : world) (rule : integrator) (f : field) (g : Q -> list R -> option (list R)) (h : Q).
Hypothesis f_ok : forall W t t' xs x ss n, f t xs (fresh W) = Some (ss, n) -> extends W0 W ->
  same_time t t' -> all W xs x -> exists s, g t' x = Some s /\ later W n (fun W' => all W' ss s).

Lemma substep_ok W t t' xs x ys n : substep_forms rule f h t xs (fresh W) = Some (ys, n) ->
  extends W0 W -> same_time t t' -> all W xs x ->
  exists y, substep rule g h t' x = Some y /\ later W n (fun W' => all W' ys y).
Proof.
  unfold substep_forms, substep. intros S X T Hx.
  assert (Then : forall d, same_time (t + d) (t' + d)) by (intros d E; now rewrite (T E)).
  succeeded S; injection S as <- <-; destruct (f_ok _ _ _ _ _ _ _ E X T Hx) as (k1 & -> & W1 & X1 & <- & H1).
  - eexists. split; [easy|]. exists W1. eauto 6 using advance_ok with later.
  - apply (all_later _ _ _ _ X1) in Hx. apply (fun X => extends_trans _ _ _ X X1) in X.
    destruct (f_ok _ _ _ _ _ _ _ E2 X (Then _) (advance_ok _ _ _ _ Hx _ _ H1)) as (k2 & -> & W2 & X2 & <- & H2).
    apply (all_later _ _ _ _ X2) in Hx, H1. apply (fun X => extends_trans _ _ _ X X2) in X.
    destruct (f_ok _ _ _ _ _ _ _ E4 X (Then _) (advance_ok _ _ _ _ Hx _ _ H2)) as (k3 & -> & W3 & X3 & <- & H3).
    apply (all_later _ _ _ _ X3) in Hx, H1, H2. apply (fun X => extends_trans _ _ _ X X3) in X.
    destruct (f_ok _ _ _ _ _ _ _ E6 X (Then _) (advance_ok _ _ _ _ Hx _ _ H3)) as (k4 & -> & W4 & X4 & <- & H4).
    apply (all_later _ _ _ _ X4) in Hx, H1, H2, H3.
    eexists. split; [easy|]. exists W4. split; [eauto with later|]. auto 7 using advance_ok.
Qed.

Lemma integrate_ok count : forall W t t' xs x ys n, integrate_forms rule f h t count xs (fresh W) = Some (ys, n) ->
  extends W0 W -> same_time t t' -> all W xs x ->
  exists y, integrate rule g h t' count x = Some y /\ later W n (fun W' => all W' ys y).
Proof.
  induction count as [|count IH]; cbn [integrate_forms integrate]; intros W t t' xs x ys n S X T Hx.
  - injection S as <- <-. exists x. split; [easy|]. exists W. auto with later.
  - succeeded S. destruct (settle_all_ok _ _ _ _ _ E Hx) as (W1 & ? & <- & H1).
    destruct (substep_ok _ _ t' _ x _ _ E0) as (y & -> & W2 & ? & <- & H2); eauto with later.
    destruct (IH _ _ (Qred (t' + h)) _ y _ _ S) as (z & -> & W3 & ? & ? & ?); eauto with later.
    + intros O. now rewrite (T O).
    + exists z. split; [easy|]. exists W3. eauto with later.
Qed.
End Integrator.

Hypothesis is_prepared : M = prepare P.

Lemma next_ok W xs us ws x u w ys n : next_forms xs us ws (fresh W) = Some (ys, n) ->
  all W xs x -> all W us u -> all W ws w ->
  exists y, next P k x u w = Some y /\ later W n (fun W' => all W' ys y).
Proof.
  unfold next_forms, next. rewrite is_prepared. cbn [equations prepare]. intros S Hx Hu Hw. succeeded S.
  - eapply evaluate_all_ok in S as (y & ?%simplified_ok & ?); eauto using at_sample_ok.
  - injection S as <- <-.
    eapply (integrate_ok W _ _ (fun t x => eval_all (values P k t x u w []) f)) in E0 as (y & -> & W1 & ? & ? & ?);
      eauto using sample_time with later.
    + eexists. split; [easy|]. exists W1. auto using all_firstn.
    + intros W' t t' zs z ss n' S X T Hz.
      eapply evaluate_all_ok in S as (y & ?%simplified_ok & ?); [eauto|]. apply frame_at_ok; eauto with later.
Qed.

Theorem move_ok W xs us ws x u w ys n : move xs us ws (fresh W) = Some (ys, n) ->
  all W xs x -> all W us u -> all W ws w ->
  surely (moves P k x u w) (fun y => later W n (fun W' => all W' ys y)).
Proof.
  unfold move. intros S Hx Hu Hw. succeeded S. injection S as <- <-.
  destruct (next_ok _ _ _ _ _ _ _ _ _ E Hx Hu Hw) as (own & Eown & W1 & ? & <- & ?).
  rewrite is_prepared in E1.
  eapply evaluate_all_ok in E1 as (kept & Ekept%simplified_ok & W2 & ? & ? & ?);
    [|apply (at_sample_ok _ _ _ _ _ x u w []); eauto with later].
  apply (blur_ok W2 _ (own ++ kept)) in E3 as [Some Every]; [|apply Forall2_app; eauto with later].
  split; [exists (own ++ kept), own, kept; auto|].
  intros y (own' & kept' & A & B & Off). rewrite Eown in A. rewrite Ekept in B. injection A as <-. injection B as <-.
  exists W2. eauto with later.
Qed.
End Motion.
