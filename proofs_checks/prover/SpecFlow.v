(** What "safe" means in continuous time. It adds to [Spec], and speaks of every solution of the
    differential equation. That a solution exists is not claimed. But [flow_ok] rules out the two ways
    in which those of a continuous equation can cease: an undefined term, and an escape to infinity. *)
From Coq Require Import List ZArith QArith Reals.
From Coquelicot Require Import Hierarchy RInt.
From CertifyProver Require Import Spec.
Import ListNotations.
Local Open Scope R_scope.

(** A path has a function of time for each coordinate. Time counts from the start of the step. *)
Definition at_time (t : R) (path : list (R -> R)) : list R := map (fun x => x t) path.
Definition integrates (a b : R) (x slope : R -> R) : Prop :=
  forall t, a <= t <= b -> is_RInt slope a t (x t - x a).

Section Meaning.
Variable P : problem.
Definition order : nat := match plant P with Next f | Ode f _ _ => length f end.

Section OneStep.
Variables (k : Z) (x u : list R). (* the step, the states at its start, and the input *)

(** The plant's own states move. The memory, the input, the signals and k are held. *)
Definition with_memory (own : list R) : list R := own ++ skipn order x.
Definition instant (t : R) (z w : list R) (v : variable) : option R :=
  match v with Time => Some (Q2R (time P k) + t) | _ => sample P k z u w [] v end.
Definition rate (t : R) (own w : list R) : option (list R) :=
  match plant P with Ode f _ _ => eval_all (instant t (with_memory own) w) f | Next _ => None end.

(** A solution up to time T. The disturbance w is any function of time within its range that
    leaves the slopes Riemann-integrable, as one with finitely many jumps does.
    Where the rate is undefined the slope is free, so such a point excludes no path. *)
Definition solves (T : R) (path : list (R -> R)) : Prop := exists w slopes,
  at_time 0 path = firstn order x /\ Forall2 (integrates 0 T) path slopes /\
  forall t, 0 <= t <= T -> within (disturbances P) (at_time t w) /\
    forall v, rate t (at_time t path) (at_time t w) = Some v -> at_time t slopes = v.
Definition lands (path : list (R -> R)) (x' : list R) : Prop := exists kept,
  eval_all (sample P k x u [] []) (memory P) = Some kept /\
  off_by (tolerance P) (at_time (Q2R (dt P)) path ++ kept) x'.

Definition throughout (c : constraint) : bool := applies P c k && (applies P c (k + 1) || has_input c).
Definition keeps_throughout value : Prop := forall c, In c (constraints P) -> throughout c = true ->
  exists a b, eval value (smaller c) = Some a /\ eval value (larger c) = Some b /\ a + Q2R (margin c) <= b.

(** The rate is defined, and the constraints hold even off the path by the tolerance. *)
Definition instant_ok (t : R) (own : list R) : Prop := forall w, within (disturbances P) w ->
  rate t own w <> None /\
  surely (off_by (tolerance P) (with_memory own)) (fun z => keeps_throughout (instant t z w)).
Definition flow_ok : Prop :=
  0 < Q2R (dt P) /\ (order <= length x)%nat /\
  (exists bound, forall T path, 0 <= T <= Q2R (dt P) -> solves T path ->
     instant_ok T (at_time T path) /\ Forall (fun p => Rabs (p T - p 0) <= bound) path) /\
  forall path, solves (Q2R (dt P)) path -> exists x', lands path x'.

Definition action_ok (last : option (list R)) : Prop :=
  within (limits P) u /\ (forall before, last = Some before -> off_by (rates P) before u) /\
  (forall w, within (disturbances P) w -> keeps P true k (sample P k x u w [])) /\ flow_ok.
End OneStep.

(** As [reaches], [all_ok] and [safe] in [Spec], with the solutions in place of the integrator. *)
Inductive flows_to (C : controller) k0 x0 : Z -> list R -> option (list R) -> Prop :=
| at_the_start : flows_to C k0 x0 k0 x0 None
| one_more_step k x last y u path x' : flows_to C k0 x0 k x last -> acts P k ->
    reads P k x y -> commands P C k y u -> solves k x u (Q2R (dt P)) path -> lands k x u path x' ->
    flows_to C k0 x0 (k + 1) x' (Some u).
Definition whole_step_ok C k x last : Prop := state_ok P k x /\
  (acts P k -> surely (reads P k x) (fun y => surely (commands P C k y) (fun u => action_ok k x u last))).
Definition safe_at_all_times (C : controller) : Prop := surely (within (start P)) (fun x0 =>
  forall k x last, flows_to C (- Z.of_nat (delay P)) x0 k x last -> whole_step_ok C k x last).
End Meaning.
