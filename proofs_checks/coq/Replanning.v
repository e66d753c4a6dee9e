(** Real plants: a model tolerance, new plans in mid-run, lost samples, and the way back to [hold]. *)

From Coq Require Import Arith Lia Reals Lra.
From Certify Require Export Deployment.

(** One coordinate of one step. The plant's next state [y] is within the tolerance of the
    model's, [f], and what is recorded is within rounding of [y]. One widening covers both. *)
Theorem tolerant_step (lo f hi y recorded tolerance rounding per_step : R) :
  (lo <= f <= hi -> Rabs (y - f) <= tolerance -> Rabs (recorded - y) <= rounding ->
   rounding + tolerance <= per_step -> lo - per_step <= recorded <= hi + per_step)%R.
Proof. unfold Rabs; destruct (Rcase_abs (y - f)), (Rcase_abs (recorded - y)); lra. Qed.

Section Replanning.

Context {X U W : Type} (T : task X U W).
Notation N := (horizon T).

(** The input [u] and then the plan [p] are safe from a set that holds the state [x].
    Nothing is asked of [x] itself, which may break a limit, nor of how the plant got there. *)
Definition replans k x u (p : plan X U) :=
  safe T (S k) p /\
  exists possible : X -> Prop,
    possible x /\ forall z, possible z -> leads_into T k z u (tube p (S k)).

Theorem replanned_step k x u p x' :
  replans k x u p -> successor T k x u x' -> input_ok T k x u /\ covers T p (S k) x'.
Proof.
  intros (Hsafe & possible & Hx & Hleads) Hnext; destruct (Hleads x Hx) as [Hu Hin].
  split; [exact Hu | split; [exact Hsafe | apply Hin, Hnext]].
Qed.

(** The steps from sample [a] to sample [b]. The first begins with a new plan, and each
    later one does too, or goes on with the plan [p] of the step before. Before [a] and
    after [b] the plant may do anything. *)
Theorem certified_stretch a b (p : nat -> plan X U) x u :
  b <= N ->
  (forall k, a <= k < b -> successor T k (x k) (u k) (x (S k))) ->
  (forall k, a <= k < b ->
     replans k (x k) (u k) (p k) \/ a < k /\ p k = p (pred k) /\ law (p k) k (x k) (u k)) ->
  forall k, a <= k < b -> input_ok T k (x k) (u k) /\ state_ok T (S k) (x (S k)).
Proof.
  intros Hb Hrun Hcovered.
  assert (Hstep : forall k, a <= k < b ->
            input_ok T k (x k) (u k) /\ covers T (p k) (S k) (x (S k))).
  { intros k; induction k as [k IH] using lt_wf_ind; intros Hk.
    destruct (Hcovered k Hk) as [Hnew | (Ha & Hsame & Hlaw)].
    - apply replanned_step; auto.
    - destruct (IH (pred k)) as [_ Hbefore]; [lia | lia |].
      replace (S (pred k)) with k in Hbefore by lia; rewrite <- Hsame in Hbefore.
      split; [|apply covers_next with (x k) (u k); auto; lia].
      destruct Hbefore as [Hsafe Hx]; apply (safe_steps Hsafe); auto; lia. }
  intros k Hk; destruct (Hstep k Hk) as (Hu & Hsafe & Hx).
  split; [exact Hu | apply (safe_states Hsafe); auto; lia].
Qed.

End Replanning.

(** A state is its coordinates. Those that are [known] lie in their [measured] ranges. For
    the others, some state of the prediction agrees with them. The true state is such a one. *)
Theorem lost_sample {V U W : Type} (T : task (nat -> V) U W) k
    (before predicted : (nat -> V) -> Prop) (known : nat -> bool) (measured : nat -> V -> Prop)
    x u x' :
  (forall z z', before z -> successor T k z u z' -> predicted z') ->
  before x -> successor T k x u x' -> (forall i, known i = true -> measured i (x' i)) ->
  exists z, predicted z /\ forall i, if known i then measured i (x' i) else x' i = z i.
Proof.
  intros Hpredict Hx Hnext Hmeasured; exists x'; split; [eauto|].
  intros i; destruct (known i) eqn:Hi; auto.
Qed.

(** After a fault under [hold]: sets [D 0] to [D n] carry the state, under any [planned]
    inputs, into the held set. From there the held law keeps the region for ever.
    Steps are counted from the new plan's first. *)
Theorem return_to_hold {X U : Type} (steps : X -> U -> X -> Prop)
    (hold_law lasting : X -> U -> Prop) (gentle : U -> U -> Prop) (held : X -> Prop)
    (E D : nat -> X -> Prop) (planned : nat -> X -> U -> Prop) (period n : nat) x u :
  goes_round steps hold_law lasting gentle held E period ->
  (forall j z a z', j < n -> D j z -> planned j z a -> steps z a z' -> D (S j) z') ->
  (forall z, D n z -> held z) -> D 0 (x 0) ->
  (forall j, steps (x j) (u j) (x (S j))) ->
  (forall j, j < n -> planned j (x j) (u j)) ->
  (forall j, n <= j -> hold_law (x j) (u j)) ->
  (forall j, j <= n -> D j (x j)) /\
  forall j, n <= j -> lasting (x j) (u j) /\ gentle (u j) (u (S j)).
Proof.
  intros [Hperiod Hstart Hreturn Hround] Hcarry Harrives H0 Hrun Hplanned Hheld.
  assert (Hin : forall j, j <= n -> D j (x j)).
  { induction j; intros Hj; [exact H0|]; apply Hcarry with (x j) (u j); auto with arith. }
  split; [exact Hin|]; intros j Hj.
  assert (exists i, i < period /\ E i (x j)) as (i & Hi & Hx).
  { induction Hj as [|j Hj (i & Hi & Hx)]; [exists 0; auto|].
    destruct (Hround i _ _ Hi Hx (Hheld j Hj)) as [_ Hnext], (Hnext _ (Hrun j)) as [HE _].
    destruct (Nat.eq_dec (S i) period) as [Ei|]; [|exists (S i); split; [lia | auto]].
    rewrite Ei in HE; eauto. }
  destruct (Hround i _ _ Hi Hx (Hheld j Hj)) as [Hlasting Hnext]; split; [exact Hlasting|].
  apply (Hnext _ (Hrun j)), Hheld; auto.
Qed.

(** Two pieces of a run. [kept k] is all that is claimed of the step from sample [k], and
    [gentle k] the rate limit between its input and the next. Sharing an input leaves no gap. *)
Theorem joined_pieces (kept gentle : nat -> Prop) a b c d :
  let piece first last :=
    forall k, first <= k < last -> kept k /\ (S k < last -> gentle k) in
  piece a b -> piece c d -> c < b -> piece a d.
Proof.
  intros piece Hearlier Hlater Hshared k Hk.
  destruct (le_lt_dec c k); [apply Hlater; lia|].
  destruct (Hearlier k) as [Hkept Hgentle]; [lia|]; split; [exact Hkept | intros; apply Hgentle; lia].
Qed.
