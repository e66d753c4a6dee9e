(** Loops that see few states: a law with a memory, its rounding, and what a measurement tells. *)

From Coq Require Import Arith Psatz.
From Certify Require Import Plans Zonotopes.

Section Closing.

(** The controller sees any [y] that the [sensor] may give of the state. From that and its memory,
    [rule] gives an input and the next memory. It may be an observer or a PID: nothing is assumed. *)
Context {X U W Y M : Type} (T : task X U W).
Variables (sensor : nat -> X -> Y -> Prop) (rule : nat -> Y -> M -> U -> M -> Prop).

(** The memory is further states, and its next value further inputs. *)
Definition extended : task (X * M) (U * M) W := {|
  horizon := horizon T;
  next k z a w := (next T k (fst z) (fst a) w, snd a);
  disturbance := disturbance T;
  state_ok k z := state_ok T k (fst z);
  input_ok k z a := input_ok T k (fst z) (fst a)
|}.

Definition closing (E : nat -> X * M -> Prop) : plan (X * M) (U * M) := {|
  tube := E;
  law k z a := exists y, sensor k (fst z) y /\ rule k y (snd z) (fst a) (snd a)
|}.

(** Both have the same runs and the same limits, so counterexamples carry over too. *)
Lemma extended_runs x (m : nat -> M) u :
  let z k := (x k, m k) in
  let a k := (u k, m (S k)) in
  (run extended z a <-> run T x u) /\ (constraints_hold extended z a <-> constraints_hold T x u).
Proof.
  intros z a; split; [split | reflexivity]; intros Hrun k Hk.
  - destruct (Hrun k Hk) as (w & Hw & [= Hx]); exists w; auto.
  - destruct (Hrun k Hk) as (w & Hw & Hx); exists w; split; [exact Hw|].
    unfold z, a; simpl; rewrite Hx; reflexivity.
Qed.

(** A safe tube for the extended plant keeps the true state within every limit. *)
Theorem loop_with_memory E x y m u :
  covers extended (closing E) 0 (x 0%nat, m 0%nat) -> run T x u ->
  (forall k, (k < horizon T)%nat -> sensor k (x k) (y k) /\ rule k (y k) (m k) (u k) (m (S k))) ->
  constraints_hold T x u.
Proof.
  intros Hstart Hrun Hloop; destruct (extended_runs x m u) as [Hruns Hlimits].
  apply (proj1 Hlimits), safe_plan_theorem with (p := fun _ => closing E);
    [apply (proj2 Hruns), Hrun | exact Hstart |].
  split; [|auto]. intros k Hk; exists (y k); apply Hloop, Hk.
Qed.

End Closing.

(** The law's exact value is [affine] give or take [error], and lies in [lo, hi]. What is applied is
    within [slack] of it, and within the input's limits. Then it has the form that the tube uses. *)
Theorem clipped_rounding exact applied affine error slack lo hi least most :
  Rabs (exact - affine) <= error -> lo <= exact <= hi ->
  Rabs (applied - exact) <= slack -> least <= applied <= most ->
  Rabs (applied - affine) <= error + slack /\
  Rmax (lo - slack) least <= applied <= Rmin (hi + slack) most.
Proof.
  intros; repeat split; [| apply Rmax_lub | apply Rmin_glb]; abs_lra.
Qed.

(** The state [z] and the [q] noisy readings [h + e] are forms on the same symbols. If the readings
    are [y], then [z = z - L (h + e - y)] for any gain [L], so [z] is in the corrected zonotope. *)
Theorem measurement_update n q p (s c : vec) (G : matrix) (b z : vec)
    (d : vec) (H : matrix) (r h e y : vec) (L : matrix) :
  lies_at n p s c G b z -> lies_at q p s d H r (fun j => h j + e j) ->
  (forall j, (j < q)%nat -> y j = h j + e j) ->
  lies_at n p s
    (fun i => c i - sum q (fun j => L i j * (d j - y j)))
    (fun i l => G i l - sum q (fun j => L i j * H j l))
    (fun i => b i + sum q (fun j => Rabs (L i j) * r j)) z.
Proof.
  intros Hz Hh Hy i Hi; specialize (Hz i Hi).
  assert (Hrest : Rabs (sum q (fun j => L i j * (y j - d j - times p H s j)))
                  <= sum q (fun j => Rabs (L i j) * r j)).
  { apply sum_abs_le; intros j Hj; apply abs_scale_le; rewrite (Hy j Hj); apply (Hh j Hj). }
  assert (Hmoved : times p (fun i l => G i l - sum q (fun j => L i j * H j l)) s i
                   = times p G s i - sum q (fun j => L i j * times p H s j)).
  { unfold times, dot.
    rewrite (sum_ext q _ (fun j => sum p (fun l => L i j * (H j l * s l))))
      by (intros; symmetry; apply sum_scale).
    rewrite sum_swap, <- sum_sub; apply sum_ext; intros l _.
    rewrite Rmult_minus_distr_r, <- sum_scale_r; f_equal; apply sum_ext; intros; ring. }
  assert (Hsplit : sum q (fun j => L i j * (y j - d j - times p H s j))
                   = - sum q (fun j => L i j * (d j - y j))
                     - sum q (fun j => L i j * times p H s j)).
  { replace (- sum q _) with (-1 * sum q (fun j => L i j * (d j - y j))) by ring.
    rewrite <- sum_scale, <- sum_sub; apply sum_ext; intros; ring. }
  rewrite Hmoved; rewrite Hsplit in Hrest; abs_lra.
Qed.
