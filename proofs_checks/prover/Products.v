(** Products in a standard form: one constant in front, and repeated factors gathered into powers. *)
From Coq Require Import List QArith Qreals Reals Lra Lia.
From CertifyProver Require Import Spec ExactRanges Exact.
Import ListNotations.

(** * An order on expressions. It serves only to make x * y and y * x alike, so nothing is proved of it. *)

Definition variable_code (v : variable) : nat * nat :=
  match v with
  | State i => (0, i) | Input i => (1, i) | Disturbance i => (2, i) | Reading i => (3, i)
  | Signal i => (4, i) | Step => (5, 0) | Time => (6, 0)
  end%nat.
Definition function_code (f : function) : Z :=
  match f with
  | Neg => 0 | Abs => 1 | Sign => 2 | Sqrt => 3 | Exp => 4 | Log => 5 | Sin => 6 | Cos => 7 | Tan => 8
  | Asin => 9 | Acos => 10 | Atan => 11 | Tanh => 12
  end.
Definition operator_code (o : operator) : Z :=
  match o with
  | Add => 0 | Sub => 1 | Mul => 2 | Div => 3 | Pow => 4 | Min => 5 | Max => 6 | Norm => 7 | Atan2 => 8
  end.
Fixpoint spelling (e : expr) (rest : list Z) : list Z :=
  match e with
  | Num q => 0 :: Qnum q :: Zpos (Qden q) :: rest
  | Float _ => 1 :: rest
  | Pi => 2 :: rest
  | Var v => let (kind, i) := variable_code v in 3 :: Z.of_nat kind :: Z.of_nat i :: rest
  | Call f a => 4 :: function_code f :: spelling a rest
  | Op o a b => 5 :: operator_code o :: spelling a (spelling b rest)
  | Lookup points a => 6 :: map (fun p => Qnum (snd p)) points ++ spelling a rest
  | IfLe a b yes no => 7 :: spelling a (spelling b (spelling yes (spelling no rest)))
  end%Z.
Fixpoint alphabetical (xs ys : list Z) : bool :=
  match xs, ys with
  | x :: xs, y :: ys => if (x =? y)%Z then alphabetical xs ys else (x <? y)%Z
  | _, _ => true
  end.
Definition in_order (o : operator) (a b : expr) : expr :=
  if alphabetical (spelling a []) (spelling b []) then Op o a b else Op o b a.

(** * Constant factors *)

Definition constant (e : expr) : option Q := match e with Num q => Some q | _ => None end.
(** [e] as a constant times the rest. *)
Definition unscaled (e : expr) : Q * expr :=
  match e with Op Mul (Num c) a => (c, a) | Call Neg a => (-1, a) | _ => (1, e) end.
(** c * e. A factor of 0 stays, since [e] may be undefined. *)
Definition scaled (c : Q) (e : expr) : expr :=
  match constant e with
  | Some q => Num (Qred (c * q))
  | None => let (d, a) := unscaled e in let c := Qred (c * d) in
      if Qeq_bool c 1 then a else if Qeq_bool c (-1) then Call Neg a else Op Mul (Num c) a
  end.

(** * Factors that belong together *)

(** [e] as a base and a whole exponent. *)
Definition as_power (e : expr) : expr * Z :=
  match e with
  | Op Pow a (Num p) => match whole p with Some n => (a, n) | None => (e, 1%Z) end
  | _ => (e, 1%Z)
  end.
Definition is_size_of (size a : expr) : bool := same size (Call Abs a).
(** a * b as one node: a signed square, or a power. Exponents of opposite signs would hide a pole. *)
Definition paired (a b : expr) : option expr :=
  if is_size_of b a then Some (Op Mul a b) else if is_size_of a b then Some (Op Mul b a) else
  let (base, m) := as_power a in let (other, n) := as_power b in
  if (same base other && (0 <? m * n)%Z)%bool then Some (Op Pow base (Num (inject_Z (m + n)))) else None.
(** chain * b, if [b] pairs with the chain or with one of its factors. The other factors stay grouped. *)
Fixpoint absorbed (chain b : expr) : option expr :=
  match paired chain b, chain with
  | Some e, _ => Some e
  | None, Op Mul first second =>
      match absorbed second b with
      | Some e => Some (in_order Mul first e)
      | None => let* e := absorbed first b in Some (in_order Mul e second)
      end
  | None, _ => None
  end.
(** a * b, where neither has a constant factor. *)
Definition gathered (a b : expr) : expr :=
  match absorbed a b with
  | Some e => e
  | None => match absorbed b a with Some e => e | None => in_order Mul a b end
  end.

(** * Products and quotients *)

(** a * b, with the constant factors of both merged in front. *)
Definition product (a b : expr) : expr :=
  match constant a, constant b with
  | Some c, _ => scaled c b
  | _, Some c => scaled c a
  | _, _ => let (c, a) := unscaled a in let (d, b) := unscaled b in scaled (c * d) (gathered a b)
  end.
(** a / b is a * b ^ -1, so that quotients by the same [b] share its reciprocal. *)
Definition quotient (a b : expr) : expr :=
  match constant b with
  | Some c => if Qeq_bool c 0 then Op Div a b else scaled (/ c) a
  | None => let (c, rest) := unscaled b in
      if Qeq_bool c 0 then Op Div a b else scaled (/ c) (product a (Op Pow rest (Num (-1))))
  end.

(** * Proofs. Each rule's result, if it is defined, has the value of what it replaces. *)

Local Open Scope R_scope.

(** From the value of a node, those of its arguments. *)
Lemma op_inverted value o a b z : eval value (Op o a b) = Some z ->
  exists x y, eval value a = Some x /\ eval value b = Some y /\ operate o x y = Some z.
Proof. simpl; destruct (eval value a), (eval value b); try discriminate; eauto. Qed.
Lemma call_inverted value f a z : eval value (Call f a) = Some z ->
  exists x, eval value a = Some x /\ call f x = Some z.
Proof. simpl; destruct (eval value a); try discriminate; eauto. Qed.
(** To work out the goal from the known values of expressions, and to prove an equation that is left. *)
Ltac evaluate :=
  cbn [eval]; repeat match goal with H : eval _ ?e = Some _ |- context [eval _ ?e] => rewrite H end.
Ltac calculate := evaluate; cbn [operate call]; f_equal; as_reals; try lra.

Lemma constant_ok e q : constant e = Some q -> e = Num q.
Proof. destruct e; now intros [= <-]. Qed.
Lemma in_order_ok value o a b : o = Add \/ o = Mul -> eval value (in_order o a b) = eval value (Op o a b).
Proof.
  unfold in_order; destruct alphabetical; auto.
  intros [-> | ->]; simpl; destruct (eval value a), (eval value b); auto; f_equal; ring.
Qed.

Lemma unscaled_ok value e c a x :
  unscaled e = (c, a) -> eval value a = Some x -> eval value e = Some (Q2R c * x).
Proof.
  assert (Plain : (1%Q, e) = (c, a) -> eval value a = Some x -> eval value e = Some (Q2R c * x)).
  { intros [= <- <-] H; calculate. }
  destruct e as [| | | | [] ? | [] [] ? | |]; try exact Plain; intros [= <- <-] H; calculate.
Qed.
Lemma scaled_ok value c e z :
  eval value (scaled c e) = Some z -> exists x, eval value e = Some x /\ z = Q2R c * x.
Proof.
  unfold scaled; destruct (constant e) as [q |] eqn:E.
  { apply constant_ok in E as ->; cbn [eval]; as_reals; intros [= <-]; eauto. }
  destruct (unscaled e) as [d a] eqn:U; cbv zeta; intros H.
  enough (exists x, eval value a = Some x /\ z = Q2R c * Q2R d * x) as (x & A & ->).
  { exists (Q2R d * x); split; [eauto using unscaled_ok | ring]. }
  revert H; case test_eq; [| intros _; case test_eq]; cbn [eval]; as_reals; intros C;
    destruct (eval value a) as [x |]; intros [= <-]; exists x; split; auto; rewrite C; ring.
Qed.

Lemma as_power_ok value e base n x : as_power e = (base, n) -> eval value base = Some x ->
  (0 <= n)%Z \/ x <> 0 -> eval value e = Some (powerRZ x n).
Proof.
  intros E B D.
  assert (Plain : (e, 1%Z) = (base, n) -> eval value e = Some (powerRZ x n)).
  { intros [= -> <-]; now rewrite powerRZ_1. }
  revert E; destruct e as [| | | | | [] a [p | | | | | | |] | |]; try exact Plain.
  unfold as_power; destruct (whole p) eqn:W; [intros [= -> ->] | exact Plain].
  evaluate; rewrite (whole_ok _ _ W); now apply whole_power_means.
Qed.
Lemma powers_add x m n : (0 < m * n)%Z -> powerRZ x (m + n) = powerRZ x m * powerRZ x n.
Proof. destruct m, n; try easy; intros _; simpl; now rewrite Pos2Nat.inj_add, pow_add, ?Rinv_mult. Qed.
Lemma commuted value a b : eval value (Op Mul a b) = eval value (Op Mul b a).
Proof. simpl; destruct (eval value a), (eval value b); auto; f_equal; ring. Qed.
Lemma paired_ok value a b e z :
  paired a b = Some e -> eval value e = Some z -> eval value (Op Mul a b) = Some z.
Proof.
  unfold paired; destruct is_size_of; [now intros [= <-] |].
  destruct is_size_of; [intros [= <-]; now rewrite commuted |].
  destruct (as_power a) as [base m] eqn:A, (as_power b) as [other n] eqn:B, andb eqn:E; intros [= <-].
  apply andb_prop in E as [Same%(same_ok value) Signs%Z.ltb_lt].
  intros (x & y & X & [= <-] & H)%op_inverted; rewrite real_whole in H.
  apply whole_power_means in H as [D ->].
  cbn [eval]; rewrite (as_power_ok _ _ _ _ x A), (as_power_ok _ _ _ _ x B), powers_add; try congruence; auto.
  all: destruct D; [left; nia | auto].
Qed.
Lemma absorbed_ok value b chain : forall e z,
  absorbed chain b = Some e -> eval value e = Some z -> eval value (Op Mul chain b) = Some z.
Proof.
  induction chain as [| | | | | o first First second Second | |]; intros e z; cbn [absorbed];
    destruct paired eqn:P; try (intros [= <-]; now apply paired_ok); try discriminate.
  destruct o; try discriminate; destruct (absorbed second b); [| destruct (absorbed first b)];
    intros [= <-]; rewrite in_order_ok by auto; intros (x & y & X & Y & [= <-])%op_inverted.
  - apply (Second _ _ eq_refl), op_inverted in Y as (u & v & U & V & [= <-]); calculate.
  - apply (First _ _ eq_refl), op_inverted in X as (u & v & U & V & [= <-]); calculate.
Qed.
Lemma gathered_ok value a b z : eval value (gathered a b) = Some z -> eval value (Op Mul a b) = Some z.
Proof.
  unfold gathered; destruct (absorbed a b) eqn:A; [now apply absorbed_ok |].
  destruct (absorbed b a) eqn:B; [rewrite commuted; now apply absorbed_ok | rewrite in_order_ok; auto].
Qed.

Lemma product_ok value a b z : eval value (product a b) = Some z -> eval value (Op Mul a b) = Some z.
Proof.
  unfold product; destruct (constant a) eqn:A.
  { apply constant_ok in A as ->; intros (x & X & ->)%scaled_ok; calculate. }
  destruct (constant b) eqn:B.
  { apply constant_ok in B as ->; intros (x & X & ->)%scaled_ok; calculate. }
  destruct (unscaled a) as [c a'] eqn:U, (unscaled b) as [d b'] eqn:V.
  intros (w & (x & y & X & Y & [= <-])%gathered_ok%op_inverted & ->)%scaled_ok.
  apply (unscaled_ok _ _ _ _ _ U) in X; apply (unscaled_ok _ _ _ _ _ V) in Y; calculate.
Qed.
Lemma quotient_ok value a b z : eval value (quotient a b) = Some z -> eval value (Op Div a b) = Some z.
Proof.
  unfold quotient; destruct (constant b) eqn:B.
  { apply constant_ok in B as ->; case test_eq; auto; intros N (x & X & ->)%scaled_ok; as_reals.
    evaluate; simpl; destruct Req_EM_T; [contradiction | calculate]. }
  destruct (unscaled b) as [c rest] eqn:U; case test_eq; auto.
  intros N (w & (x & r & X & Reciprocal & [= <-])%product_ok%op_inverted & ->)%scaled_ok.
  apply op_inverted in Reciprocal as (y & p & Y & [= <-] & H); as_reals.
  apply whole_power_means in H as [[D | D] ->]; [lia |]; apply (unscaled_ok _ _ _ _ _ U) in Y.
  evaluate; simpl; destruct Req_EM_T; [nra | f_equal; now field].
Qed.
