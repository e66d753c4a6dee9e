(** What it means that a recorded run was safe. It builds on Spec.v alone. *)
From Coq Require Import List ZArith Reals Floats.
From CertifyProver Require Import Spec.
Import ListNotations.
Local Open Scope Z_scope.

(** A value for each place of a reading. It is [None] where the record has none: the measurement was
    lost, the state has no sensor, or the place is memory. *)
Definition measurement : Type := list (option float).
(** One step: what was measured, the input that was then applied, and the controller that stood ready to
    take over from the next step on. [None] stands for the same one as before. *)
Record entry := Entry { measured : measurement; applied : list float; backup : option controller }.
(** The entries are for steps 0, 1, and so on. A run may stop before step N, or pass it under [forever]. *)
Record run := Run { entries : list entry; last_measured : measurement }.

Definition input_of (e : entry) : list R := map real (applied e).
Definition in_force (before : controller) (e : entry) : controller :=
  match backup e with Some C => C | None => before end.
Definition matches : measurement -> list R -> Prop :=
  Forall2 (fun recorded y => forall f, recorded = Some f -> y = real f).

Section Meaning.
Variable P : problem.

(** The state at step 0: an allowed start, carried over any delay by the idle input. *)
Definition begins (C : controller) (x : list R) (last : option (list R)) : Prop :=
  exists x0, within (start P) x0 /\ reaches P C (- Z.of_nat (delay P)) x0 None 0 x last.
(** The sensors may give this measurement of x. *)
Definition shows k x (m : measurement) : Prop := exists y, reads P k x y /\ matches m y.
(** Some allowed disturbance leads from x to x', under the input u. *)
Definition may_lead k x u x' : Prop := exists w, within (disturbances P) w /\ moves P k x u w x'.

(** Some trajectory from x gives exactly these measurements, under exactly these inputs. *)
Fixpoint can_happen (k : Z) (x : list R) (record : list entry) (final : measurement) : Prop :=
  match record with
  | [] => shows k x final
  | e :: later => shows k x (measured e) /\ acts P k /\
      exists x', may_lead k x (input_of e) x' /\ can_happen (k + 1) x' later final
  end.

(** As long as a trajectory from x agrees with the record, its state and its input keep their constraints.
    And whatever disturbance comes next, the backup is safe from the state that it leads to. *)
Fixpoint stays_safe (C : controller) k x last (record : list entry) (final : measurement) : Prop :=
  match record with
  | [] => shows k x final -> state_ok P k x
  | e :: later => shows k x (measured e) ->
      let u := input_of e in let C := in_force C e in
      state_ok P k x /\ input_ok P k x last u /\
      forall x', may_lead k x u x' ->
        safe_from P C (k + 1) x' (Some u) /\ stays_safe C (k + 1) x' (Some u) later final
  end.

(** The model explains the run, and it was safe however it is explained. C is the first backup. *)
Definition run_is_safe (C : controller) (r : run) : Prop :=
  (exists x last, begins C x last /\ can_happen 0 x (entries r) (last_measured r)) /\
  forall x last, begins C x last -> stays_safe C 0 x last (entries r) (last_measured r).
End Meaning.
