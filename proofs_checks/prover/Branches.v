(** A slack with a kink is the least of smoother slacks: c - |e| is the lesser of c - e and c + e. *)
From Coq Require Import List QArith Reals Lra.
From CertifyProver Require Import Spec.
Import ListNotations.

Definition max_branches : nat := 64.

Definition on_both (f : expr -> expr) (sides : option (expr * expr)) : option (expr * expr) :=
  let* (a, b) := sides in Some (f a, f b).
Definition or_else {A} (first second : option A) : option A := if first then first else second.

(** Two expressions of which [e] is the lesser, or the greater if [least] is false. *)
Fixpoint at_kink (least : bool) (e : expr) : option (expr * expr) :=
  let weighted (c : Q) := if Qle_bool 0 c then least else negb least in
  match e with
  | Call Abs a => if least then None else Some (a, Call Neg a)
  | Op Max a b => if least then None else Some (a, b)
  | Op Min a b => if least then Some (a, b) else None
  | Call Neg a => on_both (Call Neg) (at_kink (negb least) a)
  | Op Add a b =>
      or_else (on_both (fun a => Op Add a b) (at_kink least a)) (on_both (Op Add a) (at_kink least b))
  | Op Sub a b =>
      or_else (on_both (fun a => Op Sub a b) (at_kink least a)) (on_both (Op Sub a) (at_kink (negb least) b))
  | Op Mul (Num c) a => on_both (Op Mul (Num c)) (at_kink (weighted c) a)
  | Op ((Mul | Div) as o) a (Num c) => on_both (fun a => Op o a (Num c)) (at_kink (weighted c) a)
  | _ => None
  end.

(** Splits the first slack that has a kink. *)
Fixpoint split_one (slacks : list expr) : option (list expr) :=
  match slacks with
  | [] => None
  | e :: rest =>
      match at_kink true e with
      | Some (a, b) => Some (a :: b :: rest)
      | None => option_map (cons e) (split_one rest)
      end
  end.
Fixpoint split_up_to (n : nat) (slacks : list expr) : list expr :=
  match n with
  | O => slacks
  | S n => match split_one slacks with Some more => split_up_to n more | None => slacks end
  end.
Definition branches (e : expr) : list expr := split_up_to (max_branches - 1) [e].

(** * Proofs *)

Local Open Scope R_scope.

(** Soundness needs only this: [e] is one or the other. Being the lesser, it loses nothing. *)
Definition one_of value (e : expr) (sides : option (expr * expr)) : Prop := forall a b x y,
  sides = Some (a, b) -> eval value a = Some x -> eval value b = Some y ->
  eval value e = Some x \/ eval value e = Some y.

(** [f] puts its argument where only its value counts, and where it must be defined. *)
Lemma on_both_ok value f e sides :
  (forall a b, eval value a = eval value b -> eval value (f a) = eval value (f b)) ->
  (forall a, eval value a = None -> eval value (f a) = None) ->
  one_of value e sides -> one_of value (f e) (on_both f sides).
Proof.
  intros Alike Strict H a' b' x y; destruct sides as [[a b] |]; intros [= <- <-] A B.
  destruct (eval value a) as [u |] eqn:U; [| now rewrite Strict in A].
  destruct (eval value b) as [v |] eqn:V; [| now rewrite Strict in B].
  rewrite <- A, <- B; destruct (H a b u v eq_refl U V); [left | right]; apply Alike; congruence.
Qed.
Lemma left_ok value o a b sides :
  one_of value a sides -> one_of value (Op o a b) (on_both (fun a => Op o a b) sides).
Proof. apply (on_both_ok value (fun a => Op o a b)); simpl; [now intros ? ? -> | now intros ? ->]. Qed.
Lemma right_ok value o a b sides : one_of value b sides -> one_of value (Op o a b) (on_both (Op o a) sides).
Proof. apply on_both_ok; simpl; [now intros ? ? -> | intros ? ->; now destruct (eval value a)]. Qed.
Lemma or_else_ok value e first second :
  one_of value e first -> one_of value e second -> one_of value e (or_else first second).
Proof. now destruct first. Qed.

Lemma at_kink_ok value e : forall least, one_of value e (at_kink least e).
Proof.
  induction e as [| | | | f a A | o a A b B | |]; intros least; try discriminate.
  - destruct f; try discriminate; simpl.
    + apply on_both_ok; auto; simpl; [now intros ? ? -> | now intros ? ->].
    + destruct least; intros ? ? x y [= <- <-]; simpl; intros -> [= <-].
      unfold Rabs; destruct Rcase_abs; auto.
  - destruct o; try discriminate; simpl; auto using or_else_ok, left_ok, right_ok.
    + destruct a; auto using right_ok; destruct b; try discriminate; auto using left_ok.
    + destruct b; try discriminate; auto using left_ok.
    + destruct least; intros ? ? x y [= <- <-]; simpl; intros -> ->; unfold Rmin; destruct Rle_dec; auto.
    + destruct least; intros ? ? x y [= <- <-]; simpl; intros -> ->; unfold Rmax; destruct Rle_dec; auto.
Qed.

Definition at_least value (m : R) (e : expr) : Prop := exists x, eval value e = Some x /\ m <= x.
Lemma split_one_ok value m slacks : forall more,
  split_one slacks = Some more -> Forall (at_least value m) more -> Forall (at_least value m) slacks.
Proof.
  induction slacks as [| e rest IH]; [discriminate |]; intros more; simpl.
  destruct (at_kink true e) as [[a b] |] eqn:Kink.
  - intros [= <-]; rewrite !Forall_cons_iff; intros ((x & A & X) & (y & B & Y) & Rest); split; auto.
    destruct (at_kink_ok value e true a b x y Kink A B); [exists x | exists y]; auto.
  - destruct (split_one rest); intros [= <-]; rewrite !Forall_cons_iff; intros []; eauto.
Qed.
Lemma split_up_to_ok value m n : forall slacks,
  Forall (at_least value m) (split_up_to n slacks) -> Forall (at_least value m) slacks.
Proof.
  induction n; simpl; auto; intros slacks; destruct (split_one slacks) eqn:E; eauto using split_one_ok.
Qed.

Lemma branches_ok value e m : (forall b, In b (branches e) -> exists x, eval value b = Some x /\ m <= x) ->
  exists x, eval value e = Some x /\ m <= x.
Proof. intros H; apply (Forall_forall (at_least value m)), split_up_to_ok, Forall_inv in H; exact H. Qed.
