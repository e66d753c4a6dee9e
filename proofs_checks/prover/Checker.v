(** The headline theorems, and all else that a problem's file needs for its proof. *)
From CertifyProver Require Export Spec SpecRuns SpecFlow Steps Held Designs Runs FlowDesigns.
From CertifyProver Require Import Intervals.

Goal forall P C h, check_design P C h = true -> safe P C.
Proof. exact design_is_safe. Qed.
Goal forall P C r h, check_run P C r h = true -> run_is_safe P C r.
Proof. exact run_was_safe. Qed.
Goal forall P C h, check_flow P C h = true -> safe_at_all_times P C.
Proof. exact flow_is_safe. Qed.

(** Applies the theorem that fits. That its checker returns true is left to Qed, which computes it. *)
Ltac run_checker hints :=
  lazymatch goal with
  | |- safe ?P ?C => apply (design_is_safe P C hints)
  | |- run_is_safe ?P ?C ?r => apply (run_was_safe P C r hints)
  | |- safe_at_all_times ?P ?C => apply (flow_is_safe P C hints)
  end;
  vm_cast_no_check (eq_refl true).

(** For hints. *)
Definition ends (low high : PrimFloat.float) : interval := I.bnd low high.
Definition unbounded : interval := whole.
