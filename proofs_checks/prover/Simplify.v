(** Rewrites an expression so that its bounds come out tighter and sooner.
    The result is never defined where the original is not. *)
From Coq Require Import List QArith Qreals Reals Lra Lia.
From CertifyProver Require Import Spec ExactRanges Exact Products Sides.
From CertifyProver Require Export Branches.
Import ListNotations.

(** * Constants *)

Fixpoint is_curve (points : list (Q * Q)) : bool :=
  match points with
  | [] => false
  | [_] => true
  | (x0, _) :: ((x1, _) :: _) as later => if Qlt_le_dec x0 x1 then is_curve later else false
  end.
(** Whether [e] is one operation on numbers, and is sure to be defined. *)
Definition is_arithmetic (e : expr) : bool :=
  match e with
  | Call (Abs | Sign) (Num _) | Op (Add | Sub | Min | Max) (Num _) (Num _) => true
  | Op Pow (Num q) (Num p) =>
      match whole p with Some n => (0 <=? n)%Z || negb (Qeq_bool q 0) | None => false end
  | Lookup points (Num _) => is_curve points
  | _ => false
  end.
(** Arithmetic on numbers becomes one number, unless that would be too long. *)
Definition folded (e : expr) : expr :=
  if is_arithmetic e
  then match only_value (exact_bounds (fun _ => anything) e) with Some q => Num (Qred q) | None => e end
  else e.
Definition is_number (q : Q) (e : expr) : bool :=
  match constant e with Some p => Qeq_bool p q | None => false end.

(** * Roots *)

(** An expression whose square is [e], if [e] is a sum of squares with positive weights. *)
Fixpoint unsquared (e : expr) : option expr :=
  match e with
  | Op Pow a p => if is_number 2 p then Some a else None
  | Op Add a b => let* a := unsquared a in let* b := unsquared b in Some (Op Norm a b)
  | Op Mul (Num c) a => if Qle_bool c 0 then None else option_map (Op Mul (Call Sqrt (Num c))) (unsquared a)
  | _ => None
  end.
Definition is_norm (e : expr) : bool := match e with Op Norm _ _ => true | _ => false end.
(** The root of a sum of squares has no bounded slope by the chain rule. A norm has. *)
Definition square_root (gaps : list expr) (e : expr) : expr :=
  match unsquared e with
  | Some a => if is_norm a then a else Call Abs a
  | None => Call Sqrt (as_taken gaps e)
  end.

(** * One node, whose arguments are already simple. Each of the [gaps] is 0 or more where it is used. *)

Definition is_natural (e : expr) : bool :=
  match (let* q := constant e in whole q) with Some n => (0 <=? n)%Z | None => false end.

Definition simple_call (gaps : list expr) (f : function) (a : expr) : expr :=
  match f with
  | Neg => scaled (-1) a (* a constant factor like any other *)
  | Sqrt => square_root gaps a
  | Log | Asin | Acos | Tan => Call f (as_taken gaps a) (* these can be undefined *)
  | _ => folded (Call f a)
  end.
(** Drops a summand of 0 and an exponent of 1. A denominator, or a base, is kept to its side of a jump. *)
Definition simple_op (gaps : list expr) (o : operator) (a b : expr) : expr :=
  match o with
  | Add => if is_number 0 b then a else if is_number 0 a then b else folded (in_order Add a b)
  | Sub => if is_number 0 b then a else if is_number 0 a then scaled (-1) b else folded (Op Sub a b)
  | Mul => product a b
  | Div => quotient a (as_taken gaps b)
  | Pow => if is_number 1 b then a else if is_number (1 # 2) b then square_root gaps a
      else folded (Op Pow (if is_natural b then a else as_taken gaps a) b)
  | _ => folded (Op o a b)
  end.
(** A condition on two numbers is decided here. *)
Definition simple_if (a b yes no : expr) : expr :=
  match constant a, constant b with
  | Some p, Some q => if Qle_bool p q then yes else no
  | _, _ => IfLe a b yes no
  end.

(** * A whole expression *)

Fixpoint simplify_where (gaps : list expr) (e : expr) : expr :=
  match e with
  | Num q => Num (Qred q)
  | Float _ | Pi | Var _ => e
  | Call f a => simple_call gaps f (simplify_where gaps a)
  | Op o a b => simple_op gaps o (simplify_where gaps a) (simplify_where gaps b)
  | Lookup points a => folded (Lookup points (simplify_where gaps a))
  | IfLe a b yes no =>
      let a := simplify_where gaps a in let b := simplify_where gaps b in
      simple_if a b (simplify_where (Op Sub b a :: gaps) yes) (simplify_where (Op Sub a b :: gaps) no)
  end.
Definition simplify : expr -> expr := simplify_where [].

(** * Proofs *)

Local Open Scope R_scope.

Section Meaning.
Variable value : variable -> option R.

Lemma is_curve_ok points x : is_curve points = true -> exists y, curve points x = Some y.
Proof.
  induction points as [| [x0 y0] later IH]; [discriminate |]; cbn [is_curve curve].
  destruct later as [| [x1 y1] rest]; eauto; destruct Qlt_le_dec; [| discriminate]; destruct Rle_dec; eauto.
Qed.
Lemma is_arithmetic_ok e : is_arithmetic e = true -> exists x, eval value e = Some x.
Proof.
  destruct e as [| | | | f a | o a b | points a |]; try discriminate.
  - destruct f; try discriminate; destruct a; try discriminate; simpl; eauto.
  - destruct o; try discriminate; destruct a as [q | | | | | | |]; try discriminate;
      destruct b as [p | | | | | | |]; try discriminate; try (simpl; eauto; fail).
    cbn [is_arithmetic eval]; destruct (whole p) as [n |] eqn:W; [| discriminate]; rewrite (whole_ok _ _ W).
    intros H; eexists; apply whole_power_means; split; [| reflexivity].
    revert H; case Z.leb_spec; auto; case test_eq; [discriminate | as_reals; auto].
  - destruct a; try discriminate; apply is_curve_ok.
Qed.
Lemma folded_ok e : eval value (folded e) = eval value e.
Proof.
  unfold folded; destruct is_arithmetic eqn:A; auto; destruct only_value as [q |] eqn:E; auto.
  apply is_arithmetic_ok in A as [x X]; calculate; symmetry.
  apply (only_value_ok _ _ _ E), (exact_bounds_ok _ value); auto; intros ? ? _; apply anything_ok.
Qed.
Lemma is_number_ok q e : is_number q e = true -> eval value e = Some (Q2R q).
Proof. destruct e; try discriminate; unfold is_number; simpl; case test_eq; congruence. Qed.

Lemma unsquared_ok e : forall a x,
  unsquared e = Some a -> eval value a = Some x -> eval value e = Some (x * x).
Proof.
  induction e as [| | | | | o a A b B | |]; try discriminate; intros r z;
    destruct o; try discriminate; simpl.
  - destruct (unsquared a), (unsquared b); intros [= <-] (x & y & X & Y & [= <-])%op_inverted.
    rewrite (A _ _ eq_refl X), (B _ _ eq_refl Y), sqrt_sqrt; [reflexivity | nra].
  - destruct a as [c | | | | | | |]; try discriminate; case test_le; [discriminate |]; intros C; as_reals.
    destruct (unsquared b); intros [= <-] (x & y & X & Y & [= <-])%op_inverted.
    simpl in X; destruct Rle_dec; [injection X as <- | discriminate].
    rewrite (B _ _ eq_refl Y); simpl; f_equal; rewrite <- (sqrt_sqrt (Q2R c)) at 1 by lra; ring.
  - destruct is_number eqn:Two; intros [= <-] ->; rewrite (is_number_ok _ _ Two); as_reals.
    apply whole_power_means; split; [left; lia | simpl; ring].
Qed.
Lemma square_root_ok gaps e z :
  taken value gaps -> eval value (square_root gaps e) = Some z -> eval value (Call Sqrt e) = Some z.
Proof.
  intros T; unfold square_root; destruct (unsquared e) as [a |] eqn:U; [| simpl; now rewrite as_taken_ok].
  intros H; assert (Size : eval value (Call Abs a) = Some z).
  { destruct (is_norm a) eqn:N; auto; evaluate; destruct a as [| | | | | [] ? ? | |]; try discriminate.
    apply op_inverted in H as (x & y & _ & _ & [= <-]); simpl; now rewrite Rabs_pos_eq by apply sqrt_pos. }
  apply call_inverted in Size as (x & X & [= <-]); simpl; rewrite (unsquared_ok _ _ _ U X).
  destruct Rle_dec; [f_equal; apply sqrt_Rsqr_abs | nra].
Qed.
Lemma half_power x z : call Sqrt x = Some z -> operate Pow x (Q2R (1 # 2)) = Some z.
Proof.
  replace (Q2R (1 # 2)) with (/ 2) by (unfold Q2R; simpl; lra); simpl; destruct Rle_dec; intros [= <-].
  destruct Rlt_dec; [now rewrite Rpower_sqrt |]; destruct Req_EM_T as [-> |]; [| lra].
  rewrite sqrt_0; repeat destruct Rlt_dec; auto; lra.
Qed.

Lemma simple_call_ok gaps f a z :
  taken value gaps -> eval value (simple_call gaps f a) = Some z -> eval value (Call f a) = Some z.
Proof.
  intros T; destruct f; cbn [simple_call]; try (now rewrite folded_ok); try (simpl; now rewrite as_taken_ok).
  - intros (x & X & ->)%scaled_ok; calculate.
  - now apply square_root_ok.
Qed.
Lemma simple_op_ok gaps o a b z :
  taken value gaps -> eval value (simple_op gaps o a b) = Some z -> eval value (Op o a b) = Some z.
Proof.
  intros T; destruct o; cbn [simple_op]; try (now rewrite folded_ok);
    repeat (destruct (is_number _ _) eqn:N; [apply is_number_ok in N | clear N]); rewrite ?folded_ok; auto.
  - (* a + 0 *) intros; calculate.
  - (* 0 + b *) intros; calculate.
  - rewrite in_order_ok; auto.
  - (* a - 0 *) intros; calculate.
  - (* 0 - b *) intros (x & X & ->)%scaled_ok; calculate.
  - apply product_ok.
  - intros H%quotient_ok; cbn [eval] in *; now rewrite as_taken_ok in H.
  - (* a ^ 1 *) intros; evaluate; as_reals; apply whole_power_means; split; [left; lia | simpl; ring].
  - (* a ^ (1/2) *) intros (x & X & H)%square_root_ok%call_inverted; auto; evaluate; now apply half_power.
  - destruct is_natural; auto; cbn [eval]; now rewrite as_taken_ok.
Qed.
Lemma simple_if_ok a b yes no : eval value (simple_if a b yes no) = eval value (IfLe a b yes no).
Proof.
  unfold simple_if; destruct (constant a) eqn:A; auto; destruct (constant b) eqn:B; auto.
  apply constant_ok in A as ->; apply constant_ok in B as ->.
  simpl; case test_le; destruct Rle_dec; auto; lra.
Qed.

Lemma simplify_where_ok e : forall gaps z,
  taken value gaps -> eval value (simplify_where gaps e) = Some z -> eval value e = Some z.
Proof.
  induction e as [q | | | | f a A | o a A b B | points a A | a A b B yes Yes no No];
    intros gaps z T; cbn [simplify_where]; auto.
  - cbn [eval]; now rewrite real_reduced.
  - intros (x & X%A & H)%simple_call_ok%call_inverted; auto; now evaluate.
  - intros (x & y & X%A & Y%B & H)%simple_op_ok%op_inverted; auto; now evaluate.
  - rewrite folded_ok; simpl; destruct (eval value (simplify_where gaps a)) eqn:X; [| discriminate].
    now rewrite (A _ _ T X).
  - rewrite simple_if_ok; simpl.
    destruct (eval value (simplify_where gaps a)) as [x |] eqn:X; [rewrite (A _ _ T X) | discriminate].
    destruct (eval value (simplify_where gaps b)) as [y |] eqn:Y; [rewrite (B _ _ T Y) | discriminate].
    destruct Rle_dec; [apply Yes | apply No]; constructor; auto;
      evaluate; eexists; split; try reflexivity; lra.
Qed.
End Meaning.

Lemma simplify_ok value e x : eval value (simplify e) = Some x -> eval value e = Some x.
Proof. apply simplify_where_ok; constructor. Qed.
