(** Bounds in exact fractions. They settle ties, which no rounded bound can. *)
From Coq Require Import List QArith Qreals Reals Lra Lia.
From Coq Require Floats.
From Flocq Require Core BinarySingleNaN PrimFloat.
From CertifyProver Require Import Spec ExactRanges.
Import ListNotations.
Local Open Scope R_scope.

(** * The exact value of a float *)

Definition fraction (f : Floats.PrimFloat.float) : Q :=
  match FloatOps.Prim2SF f with
  | SpecFloat.S754_finite negative digits exponent =>
      Qred (inject_Z (if negative then Zneg digits else Zpos digits) * 2 ^ exponent)
  | _ => 0%Q
  end.

(** * Whether two expressions are spelt alike *)

Scheme Equality for variable.
Scheme Equality for function.
Scheme Equality for operator.
Local Notation "a 'and' b" := (if a then b else false) (at level 80, right associativity). (* lazy *)

Definition same_fraction (p q : Q) : bool := Z.eqb (Qnum p) (Qnum q) and Pos.eqb (Qden p) (Qden q).
Fixpoint same_points (ps qs : list (Q * Q)) : bool :=
  match ps, qs with
  | [], [] => true
  | (x, y) :: ps, (x', y') :: qs => same_fraction x x' and same_fraction y y' and same_points ps qs
  | _, _ => false
  end.
(** Chains of sums and products nest to the left, so the right operand is the quicker to compare. *)
Fixpoint same (a b : expr) : bool :=
  match a, b with
  | Num p, Num q => same_fraction p q
  | Float f, Float g => Floats.PrimFloat.eqb f g
  | Pi, Pi => true
  | Var v, Var w => variable_beq v w
  | Call f a, Call g b => function_beq f g and same a b
  | Op o a1 a2, Op p b1 b2 => operator_beq o p and same a2 b2 and same a1 b1
  | Lookup ps a, Lookup qs b => same a b and same_points ps qs
  | IfLe a1 a2 a3 a4, IfLe b1 b2 b3 b4 => same a1 b1 and same a2 b2 and same a3 b3 and same a4 b4
  | _, _ => false
  end.

(** * Bounds on an expression, wherever it is defined *)

Definition agrees (known : variable -> range) (value : variable -> option R) : Prop :=
  forall v x, value v = Some x -> inside (known v) x.

Definition exact_call (f : function) (r : range) : range :=
  match f with
  | Neg => negate r | Abs => magnitude r | Sign => sign r
  | Sin | Cos | Tanh => (Some (-1)%Q, Some 1%Q)
  | Sqrt | Exp => not_negative
  | _ => anything
  end.

(** A small whole power is worked out. Of any other, only the sign may be known. *)
Definition exact_power (base exponent : range) : range :=
  let rough := if surely_le (point 0) base then not_negative else anything in
  match (let* q := only_value exponent in whole q) with
  | Some n => if (Z.abs n <=? max_power)%Z then whole_power n base else rough
  | None => rough
  end.

Definition exact_operate (o : operator) (a b : range) : range :=
  match o with
  | Add => add a b | Sub => add a (negate b) | Mul => multiply a b | Div => multiply a (invert b)
  | Pow => exact_power a b | Min => minimum a b | Max => maximum a b
  | Norm => not_negative | Atan2 => anything
  end.

Fixpoint exact_bounds (known : variable -> range) (e : expr) : range :=
  match e with
  | Num q => point q | Float f => point (fraction f) | Pi => anything | Var v => known v
  | Call f a => exact_call f (exact_bounds known a)
  | Op o a b =>
      if operator_beq o Mul and same a b then power 2 (exact_bounds known a)
      else exact_operate o (exact_bounds known a) (exact_bounds known b)
  | Lookup points a => along points (exact_bounds known a)
  | IfLe a b yes no =>
      let left := exact_bounds known a in let right := exact_bounds known b in
      if surely_le left right then exact_bounds known yes
      else if surely_lt right left then exact_bounds known no
      else hull (exact_bounds known yes) (exact_bounds known no)
  end.

(** * Proofs *)

Lemma fraction_ok f : Q2R (fraction f) = real f.
Proof.
  unfold fraction, real; rewrite <- PrimFloat.B2SF_Prim2B.
  destruct (PrimFloat.Prim2B f) as [| | | s m e bounded]; try apply real_literal.
  cbn [BinarySingleNaN.B2SF BinarySingleNaN.B2R]; as_reals.
  rewrite RMicromega.Q2RpowerRZ, real_literal by now left.
  unfold Defs.F2R; rewrite Raux.bpow_powerRZ; now destruct s.
Qed.

Lemma same_float_ok f g : Floats.PrimFloat.eqb f g = true -> real f = real g.
Proof.
  rewrite PrimFloat.eqb_equiv; unfold real; generalize (PrimFloat.Prim2B f) (PrimFloat.Prim2B g); intros a b.
  pose proof (BinarySingleNaN.Beqb_correct _ _ a b) as Finite.
  destruct a as [| [] | | []], b as [| [] | | []]; try reflexivity; try discriminate.
  all: rewrite Finite by reflexivity; now case Raux.Req_bool_spec.
Qed.
Lemma same_fraction_ok p q : same_fraction p q = true -> p = q.
Proof.
  destruct p, q; unfold same_fraction; simpl; case Z.eqb_spec; [| discriminate].
  now intros -> ->%Pos.eqb_eq.
Qed.
Local Ltac each_test :=
  repeat match goal with H : (_ and _) = true |- _ => apply Bool.andb_true_iff in H as [? ?] end.
Lemma same_points_ok ps : forall qs, same_points ps qs = true -> ps = qs.
Proof.
  induction ps as [| [x y] ps IH]; intros [| [x' y'] qs] H; try easy; simpl in H; each_test.
  repeat f_equal; auto using same_fraction_ok.
Qed.
Lemma same_ok value a b : same a b = true -> eval value a = eval value b.
Proof.
  revert b; induction a; intros [] H; try discriminate; simpl in *; each_test.
  - now rewrite (same_fraction_ok _ _ H).
  - now rewrite (same_float_ok _ _ H).
  - reflexivity.
  - now rewrite (internal_variable_dec_bl _ _ H).
  - now erewrite (internal_function_dec_bl f), IHa by eassumption.
  - now erewrite (internal_operator_dec_bl o), IHa1, IHa2 by eassumption.
  - now erewrite (same_points_ok points), IHa by eassumption.
  - now erewrite IHa1, IHa2, IHa3, IHa4 by eassumption.
Qed.

(** A whole power is undefined only at a pole. *)
Lemma whole_power_means x n z :
  operate Pow x (IZR n) = Some z <-> ((0 <= n)%Z \/ x <> 0) /\ z = powerRZ x n.
Proof.
  assert (Whole : Int_part (IZR n) = n).
  { unfold Int_part; rewrite <- (up_tech (IZR n) n); [lia | lra | apply IZR_lt; lia]. }
  simpl; rewrite Whole; destruct Rlt_dec; [rewrite powerRZ_Rpower by auto; intuition (congruence || lra) |].
  destruct Req_EM_T as [-> |]; [| destruct Req_EM_T; intuition congruence].
  destruct Rlt_dec as [?%lt_IZR | Natural%Rnot_lt_le%le_IZR]; [intuition (discriminate || lia || lra) |].
  replace (powerRZ 0 n) with (if Rlt_dec 0 (IZR n) then 0 else 1); [intuition congruence |].
  destruct Rlt_dec as [?%lt_IZR | ?%Rnot_lt_le%le_IZR], n; try lia; simpl; [rewrite pow_i by lia |]; auto.
Qed.

Lemma exact_call_ok f r x y : inside r x -> call f x = Some y -> inside (exact_call f r) y.
Proof.
  intros H; destruct f; simpl; auto with ranges; try destruct Rle_dec; intros [= <-];
    auto using magnitude_ok, sign_ok, sqrt_pos, Rlt_le, exp_pos with ranges;
    apply inside_ends; simpl; as_reals.
  - apply SIN_bound.
  - apply COS_bound.
  - unfold tanh, sinh, cosh; pose proof (exp_pos x); pose proof (exp_pos (- x)).
    split; apply (Rmult_le_reg_r (exp x + exp (- x))); try field_simplify; lra.
Qed.
Lemma exact_power_ok a b x y z :
  inside a x -> inside b y -> operate Pow x y = Some z -> inside (exact_power a b) z.
Proof.
  intros A B H; unfold exact_power.
  assert (Rough : inside (if surely_le (point 0) a then not_negative else anything) z).
  { destruct surely_le eqn:E; auto with ranges; apply (surely_le_ok _ _ 0 x) in E; auto with ranges.
    apply not_negative_ok; revert H; simpl; destruct Rlt_dec; [intros [= <-]; left; apply exp_pos |].
    destruct Req_EM_T; [| lra]; repeat destruct Rlt_dec; intros [= <-]; lra. }
  destruct (only_value b) as [q |] eqn:E; auto; destruct (whole q) as [n |] eqn:W; auto.
  destruct Z.leb; auto.
  rewrite (only_value_ok _ _ _ E B), (whole_ok _ _ W) in H.
  apply whole_power_means in H as [D ->]; now apply whole_power_ok.
Qed.
Lemma exact_operate_ok o a b x y z :
  inside a x -> inside b y -> operate o x y = Some z -> inside (exact_operate o a b) z.
Proof.
  intros A B; destruct o; try (now apply exact_power_ok); simpl; auto with ranges; try destruct Req_EM_T;
    intros [= <-]; unfold Rminus, Rdiv; auto using multiply_ok, invert_ok, minimum_ok, sqrt_pos with ranges.
Qed.

Lemma exact_bounds_ok known value e x :
  agrees known value -> eval value e = Some x -> inside (exact_bounds known e) x.
Proof.
  intros Agrees; revert x.
  induction e as [q | f | | v | f a A | o a A b B | points a A | a A b B yes Yes no No];
    intros z; cbn [eval exact_bounds].
  - intros [= <-]; apply point_ok.
  - intros [= <-]; rewrite <- fraction_ok; apply point_ok.
  - auto with ranges.
  - apply Agrees.
  - destruct (eval value a); [eauto using exact_call_ok | discriminate].
  - destruct (operator_beq o Mul and same a b) eqn:Square.
    + apply Bool.andb_true_iff in Square as [->%internal_operator_dec_bl <-%(same_ok value)].
      destruct (eval value a) as [x |]; intros [= <-].
      replace (x * x) with (x ^ 2) by ring; auto using power_ok.
    + destruct (eval value a), (eval value b); try discriminate; eauto using exact_operate_ok.
  - destruct (eval value a); [eauto using along_ok | discriminate].
  - destruct (eval value a) as [x |], (eval value b) as [y |]; try discriminate.
    pose proof (surely_le_ok _ _ x y (A x eq_refl) (B y eq_refl)) as Le.
    pose proof (surely_lt_ok _ _ y x (B y eq_refl) (A x eq_refl)) as Lt.
    destruct surely_le; [specialize (Le eq_refl) | destruct surely_lt; [specialize (Lt eq_refl) |]];
      destruct Rle_dec; auto with ranges; lra.
Qed.

Global Opaque exact_bounds same fraction.
