(** How a problem's file writes down the terms of [Spec]. Between <{ and }>, an expression stands as
    the user wrote it. *)
From Coq Require Export List ZArith QArith Floats.
From CertifyProver Require Export Spec.
Export ListNotations.

Coercion Num : Q >-> expr.
Coercion Var : variable >-> expr.
Definition about (size : Q) : range := (Some (- size), Some size).
Definition between (low high : Q) : range := (Some low, Some high).
Definition from (low : Q) : range := (Some low, None).
Definition up_to (high : Q) : range := (None, Some high).
Definition unlimited : range := (None, None).

(** * Functions. With a wrong number of arguments, each is undefined. *)

Definition undefined : expr := Call Log 0.
Definition of_one (f : expr -> expr) (args : list expr) := match args with [a] => f a | _ => undefined end.
Definition of_many (o : operator) (args : list expr) :=
  match args with a :: more => fold_left (Op o) more a | [] => undefined end.
Definition abs := of_one (Call Abs).    Definition sign := of_one (Call Sign).
Definition exp := of_one (Call Exp).    Definition log := of_one (Call Log).
Definition sqrt := of_one (Call Sqrt).  Definition tanh := of_one (Call Tanh).
Definition sin := of_one (Call Sin).    Definition asin := of_one (Call Asin).
Definition cos := of_one (Call Cos).    Definition acos := of_one (Call Acos).
Definition tan := of_one (Call Tan).    Definition atan := of_one (Call Atan).
Definition min := of_many Min.          Definition max := of_many Max.
Definition norm args := match args with [a] => Call Abs a | _ => of_many Norm args end.
Definition atan2 args := match args with [y; x] => Op Atan2 y x | _ => undefined end.
Definition clip args := match args with [x; low; high] => Op Min (Op Max x low) high | _ => undefined end.
Definition lookup (points : list (Q * Q)) := of_one (Lookup points).

(** * Chains of comparisons, such as a <= b <= c: the last side, and each link so far *)

Inductive link := AtMost (small large : expr) | Below (small large : expr).
Definition chain : Type := expr * list link.
Definition then_ (compare : expr -> expr -> link) (c : chain) (b : expr) : chain := (b, snd c ++ [compare (fst c) b]).

Definition choose (condition : chain) (yes no : expr) : expr :=
  fold_right (fun l yes => match l with AtMost a b => IfLe a b yes no | Below a b => IfLe b a no yes end)
    yes (snd condition).

Fixpoint names_input (e : expr) : bool :=
  match e with
  | Var (Input _) => true
  | Call _ a | Lookup _ a => names_input a
  | Op _ a b => names_input a || names_input b
  | IfLe a b c d => names_input a || names_input b || names_input c || names_input d
  | _ => false
  end.
Definition require (inequality : chain) (when : span) (room : Q) : list constraint :=
  map (fun l => let '(a, b) := match l with AtMost a b => (a, b) | Below _ _ => (undefined, undefined) end in
    {| smaller := a; larger := b; margin := room; at_ := when; has_input := names_input a || names_input b |})
  (snd inequality).

(** * The grammar. A power binds tighter than a sign, and groups to the right. *)

Declare Custom Entry formula.
Declare Custom Entry comparison.
Notation "<{ e }>" := (e : expr) (e custom formula at level 50).
Notation "<[ c ]>" := c (c custom comparison at level 70).
Notation "x" := x (in custom formula at level 0, x constr at level 0).
Notation "( e )" := e (in custom formula at level 0, e at level 50).
Notation "f ( a , .. , z )" := (f (@cons expr a .. (@cons expr z nil) ..))
  (in custom formula at level 0, f constr at level 0, a at level 50, z at level 50).
Notation "'if' ( c , yes , no )" := (choose c yes no)
  (in custom formula at level 0, c custom comparison at level 70, yes at level 50, no at level 50).
Notation "a ^ b" := (Op Pow a b) (in custom formula at level 30, right associativity).
Notation "- a" := (Call Neg a) (in custom formula at level 30, right associativity).
Notation "+ a" := (a : expr) (in custom formula at level 30, right associativity, only parsing).
Notation "a * b" := (Op Mul a b) (in custom formula at level 40, left associativity).
Notation "a / b" := (Op Div a b) (in custom formula at level 40, left associativity).
Notation "a + b" := (Op Add a b) (in custom formula at level 50, left associativity).
Notation "a - b" := (Op Sub a b) (in custom formula at level 50, left associativity).
Notation "a" := (@pair expr (list link) a nil) (in custom comparison at level 0, a custom formula at level 50).
Notation "c <= b" := (then_ AtMost c b) (in custom comparison at level 70, left associativity, b custom formula at level 50).
Notation "c < b" := (then_ Below c b) (in custom comparison at level 70, left associativity, b custom formula at level 50).
Notation "c >= b" := (then_ (fun a z => AtMost z a) c b)
  (in custom comparison at level 70, left associativity, b custom formula at level 50).
Notation "c > b" := (then_ (fun a z => Below z a) c b)
  (in custom comparison at level 70, left associativity, b custom formula at level 50).
