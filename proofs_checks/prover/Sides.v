(** Inside a side of an [IfLe], an argument may be kept to the values that it has where that side is
    taken. So the root in if(x > 0, sqrt(x), 0) is of max(x, 0), and is defined across the jump. *)
From Coq Require Import List QArith Qreals Reals Lra.
From CertifyProver Require Import Spec ExactRanges Exact Products.
Import ListNotations.

(** * Linear forms: a constant, and weighted terms of which no two are the [same] *)

Definition terms : Type := list (Q * expr).
Fixpoint add_term (c : Q) (e : expr) (ts : terms) : terms :=
  match ts with
  | [] => [(c, e)]
  | (d, t) :: rest => if same e t then (Qred (c + d), t) :: rest else (d, t) :: add_term c e rest
  end.
(** form + c * e *)
Fixpoint add_linear (c : Q) (e : expr) (form : Q * terms) : Q * terms :=
  match e with
  | Num q => (Qred (fst form + c * q), snd form)
  | Call Neg a => add_linear (- c) a form
  | Op Add a b => add_linear c b (add_linear c a form)
  | Op Sub a b => add_linear (- c) b (add_linear c a form)
  | Op Mul (Num d) a => add_linear (c * d) a form
  | _ => (fst form, add_term c e (snd form))
  end.
Definition linear (e : expr) : Q * terms := add_linear 1 e (0, []).
Definition counts (term : Q * expr) : bool := negb (Qeq_bool (fst term) 0).

(** The only slope that [e] can have as a function of [gap]: the ratio of their weights on one term. *)
Definition likely_slope (gap e : expr) : option Q :=
  let* (c, t) := find counts (snd (linear gap)) in
  let* (d, _) := find (fun term => same t (snd term)) (snd (linear e)) in Some (d / c).
(** A slope and an offset for which e = slope * gap + offset. *)
Definition line (gap e : expr) : option (Q * Q) :=
  let* slope := likely_slope gap e in
  let (offset, rest) := add_linear (- slope) gap (linear e) in
  if existsb counts rest then None else Some (slope, offset).

(** The same value as [e], wherever all the [gaps] are 0 or more. *)
Fixpoint as_taken (gaps : list expr) (e : expr) : expr :=
  match gaps with
  | [] => e
  | gap :: gaps =>
      match line gap e with
      | Some (slope, offset) => Op (if Qle_bool 0 slope then Max else Min) (as_taken gaps e) (Num offset)
      | None => as_taken gaps e
      end
  end.

(** * Proofs *)

Local Open Scope R_scope.

Section Meaning.
Variable value : variable -> option R.

(** The value of a linear form. A term that is undefined counts as 0. *)
Definition or_zero (e : expr) : R := match eval value e with Some x => x | None => 0 end.
Fixpoint weighted_sum (ts : terms) : R :=
  match ts with [] => 0 | (c, e) :: rest => Q2R c * or_zero e + weighted_sum rest end.
Definition form_value (form : Q * terms) : R := Q2R (fst form) + weighted_sum (snd form).

Lemma add_term_ok c e ts : weighted_sum (add_term c e ts) = weighted_sum ts + Q2R c * or_zero e.
Proof.
  induction ts as [| [d t] rest IH]; cbn [add_term]; [simpl; ring |].
  destruct (same e t) eqn:E; cbn [weighted_sum]; [| lra].
  unfold or_zero; rewrite (same_ok value _ _ E); as_reals; ring.
Qed.
Lemma add_linear_ok e : forall c form x,
  eval value e = Some x -> form_value (add_linear c e form) = form_value form + Q2R c * x.
Proof.
  assert (Term : forall e c form x, eval value e = Some x ->
    form_value (fst form, add_term c e (snd form)) = form_value form + Q2R c * x).
  { intros t c form x H; unfold form_value; simpl; rewrite add_term_ok; unfold or_zero; rewrite H; ring. }
  induction e as [q | | | | f a A | o a A b B | |]; intros c form z; try apply Term.
  - intros [= <-]; unfold form_value; cbn [add_linear fst snd]; as_reals; ring.
  - destruct f; try apply Term; intros (x & X & [= <-])%call_inverted.
    simpl; rewrite (A _ _ _ X); as_reals; ring.
  - destruct o; try apply Term; [| | destruct a; try apply Term];
      intros (x & y & X & Y & [= <-])%op_inverted; cbn [add_linear]; rewrite (B _ _ _ Y);
      [rewrite (A _ _ _ X) .. | injection X as <-]; as_reals; ring.
Qed.
Lemma nothing_counts ts : existsb counts ts = false -> weighted_sum ts = 0.
Proof.
  induction ts as [| [c t] rest IH]; auto; simpl; unfold counts at 1; case test_eq; [| discriminate].
  simpl; intros -> ->%IH; as_reals; ring.
Qed.
Lemma line_ok gap e slope offset g x : line gap e = Some (slope, offset) ->
  eval value gap = Some g -> eval value e = Some x -> x = Q2R slope * g + Q2R offset.
Proof.
  unfold line; intros H G X; destruct likely_slope as [s |]; [| discriminate].
  pose proof (add_linear_ok gap (- s) (linear e) g G) as Sum; destruct (add_linear (- s)) as [o rest].
  destruct existsb eqn:E; [discriminate |]; injection H as <- <-.
  unfold linear in Sum; rewrite (add_linear_ok _ _ _ _ X) in Sum; unfold form_value in Sum; simpl in Sum.
  rewrite (nothing_counts _ E) in Sum; as_reals; lra.
Qed.

Definition taken (gaps : list expr) : Prop :=
  Forall (fun gap => exists g, eval value gap = Some g /\ 0 <= g) gaps.

Lemma as_taken_ok gaps e : taken gaps -> eval value (as_taken gaps e) = eval value e.
Proof.
  induction 1 as [| gap gaps (g & G & Positive) _ IH]; auto; simpl.
  destruct (line gap e) as [[slope offset] |] eqn:L; auto; cbn [eval]; rewrite IH.
  destruct (eval value e) as [x |] eqn:X; auto; pose proof (line_ok _ _ _ _ _ _ L G X).
  case test_le; intros; as_reals; simpl; f_equal; [apply Rmax_left | apply Rmin_left]; nra.
Qed.
End Meaning.
