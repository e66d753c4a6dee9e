(** What "safe" means. An assessor need read only this file, and the problem's own. *)
From Coq Require Import List ZArith QArith Reals Floats.
From Flocq Require BinarySingleNaN PrimFloat.
Import ListNotations.
Local Open Scope R_scope.

(** * Expressions, over the real numbers. [None] is "undefined". *)

Inductive variable :=
  State (i : nat) | Input (i : nat) | Disturbance (i : nat) | Reading (i : nat) | Signal (i : nat)
| Step | Time.
Inductive function := Neg | Abs | Sign | Sqrt | Exp | Log | Sin | Cos | Tan | Asin | Acos | Atan | Tanh.
Inductive operator := Add | Sub | Mul | Div | Pow | Min | Max | Norm | Atan2.
Inductive expr :=
  Num (q : Q) | Float (f : float) | Pi | Var (v : variable)
| Call (f : function) (a : expr) | Op (o : operator) (a b : expr)
| Lookup (points : list (Q * Q)) (a : expr)
| IfLe (a b yes no : expr). (* [yes] where a <= b, and else [no] *)

Definition real (f : float) : R := BinarySingleNaN.B2R (PrimFloat.Prim2B f). (* its exact value *)
Notation "'let*' a := b 'in' c" := (match b with Some a => c | None => None end)
  (at level 200, a pattern, b at level 100, c at level 200).

Definition call (f : function) (x : R) : option R :=
  match f with
  | Neg => Some (- x) | Abs => Some (Rabs x) | Exp => Some (exp x) | Tanh => Some (tanh x)
  | Sin => Some (sin x) | Cos => Some (cos x) | Atan => Some (atan x)
  | Sign => Some (if Rlt_dec 0 x then 1 else if Rlt_dec x 0 then -1 else 0)
  | Sqrt => if Rle_dec 0 x then Some (R_sqrt.sqrt x) else None
  | Log => if Rlt_dec 0 x then Some (ln x) else None
  | Tan => if Req_EM_T (cos x) 0 then None else Some (tan x)
  | Asin => if Rle_dec (Rabs x) 1 then Some (asin x) else None
  | Acos => if Rle_dec (Rabs x) 1 then Some (acos x) else None
  end.

Definition operate (o : operator) (x y : R) : option R :=
  match o with
  | Add => Some (x + y) | Sub => Some (x - y) | Mul => Some (x * y)
  | Min => Some (Rmin x y) | Max => Some (Rmax x y) | Norm => Some (R_sqrt.sqrt (x * x + y * y))
  | Div => if Req_EM_T y 0 then None else Some (x / y)
  | Pow => if Rlt_dec 0 x then Some (Rpower x y)
      else if Req_EM_T x 0 then (if Rlt_dec y 0 then None else Some (if Rlt_dec 0 y then 0 else 1))
      else if Req_EM_T y (IZR (Int_part y)) then Some (powerRZ x (Int_part y)) else None
  | Atan2 => (* the angle of the point whose height is x *)
      if Rlt_dec 0 y then Some (atan (x / y))
      else if Rlt_dec 0 x then Some (PI / 2 - atan (y / x))
      else if Rlt_dec x 0 then Some (- PI / 2 - atan (y / x))
      else if Rlt_dec y 0 then Some PI else None
  end.

(** Straight between the points, and level past both ends. *)
Fixpoint curve (points : list (Q * Q)) (x : R) : option R :=
  match points with
  | [] => None
  | [(_, y0)] => Some (Q2R y0)
  | (x0, y0) :: ((x1, y1) :: _) as later =>
      if Qlt_le_dec x0 x1 then
        if Rle_dec (Q2R x1) x then curve later x
        else Some (Q2R y0 + Q2R ((y1 - y0) / (x1 - x0)) * Rmax 0 (x - Q2R x0))
      else None
  end.

Fixpoint eval (value : variable -> option R) (e : expr) : option R :=
  match e with
  | Num q => Some (Q2R q) | Float f => Some (real f) | Pi => Some PI | Var v => value v
  | Call f a => let* x := eval value a in call f x
  | Op o a b => let* x := eval value a in let* y := eval value b in operate o x y
  | Lookup points a => let* x := eval value a in curve points x
  | IfLe a b yes no => let* x := eval value a in let* y := eval value b in
      if Rle_dec x y then eval value yes else eval value no
  end.

Fixpoint eval_all value (es : list expr) : option (list R) :=
  match es with
  | [] => Some []
  | e :: rest => let* x := eval value e in let* xs := eval_all value rest in Some (x :: xs)
  end.

(** * Problems and controllers *)

Definition range : Type := option Q * option Q. (* an end that is [None] is infinite *)
Definition inside (r : range) (x : R) : Prop :=
  (forall low, fst r = Some low -> Q2R low <= x) /\ (forall high, snd r = Some high -> x <= Q2R high).
Definition within : list range -> list R -> Prop := Forall2 inside.
Inductive off_by : list range -> list R -> list R -> Prop :=
| off_none : off_by [] [] []
| off_each r a b rs xs ys : inside r (b - a) -> off_by rs xs ys -> off_by (r :: rs) (a :: xs) (b :: ys).

Inductive integrator := Euler | RK4.
Inductive dynamics := Next (f : list expr) | Ode (f : list expr) (by_ : integrator) (substeps : positive).
Inductive span := Always | Final | Between (first last : Z) | Onward.
Record constraint := { smaller : expr; larger : expr; margin : Q; at_ : span; has_input : bool }.

(** The states are the plant's own, then the memory: earlier inputs, what the controller keeps, and
    constant parameters. The inputs are the plant's own, then the next values of what is kept. *)
Record problem := {
  steps : Z; dt : Q; forever : bool; (* [forever] is true under [hold] *)
  delay : nat; idle : list Q; start : list range; (* the start is [delay] steps before step 0 *)
  disturbances : list range; signals : list (list Q);
  plant : dynamics; memory : list expr; tolerance : list range;
  sensors : list expr; sensor_errors : list range; input_rounding : list range;
  limits : list range; rates : list range; constraints : list constraint }.

(** One step of a plan: u = feedforward + gains (y - nominal), for a reading y. *)
Record stage := Stage { nominal : list float; feedforward : list float; gains : list (list float) }.
Inductive controller := Given (laws : list expr) | Plan (first : Z) (plan : list stage) (held : stage).

Fixpoint feedback (u : expr) (i : nat) (row nominal : list float) : expr :=
  match row, nominal with
  | g :: row, z :: nominal =>
      feedback (Op Add u (Op Mul (Float g) (Op Sub (Var (Reading i)) (Float z)))) (S i) row nominal
  | _, _ => u
  end.
Definition law_of (s : stage) : list expr :=
  map (fun '(v, row) => feedback (Float v) 0 row (nominal s)) (combine (feedforward s) (gains s)).
Definition law_at (C : controller) (k : Z) : list expr :=
  match C with Given laws => laws | Plan first plan held => law_of (nth (Z.to_nat (k - first)) plan held) end.

(** * Trajectories *)

Section Meaning.
Variable P : problem.

(** At step k and time t, with states x, inputs u, disturbances w and a reading y. *)
Definition values (k : Z) (t : Q) (x u w y : list R) (v : variable) : option R :=
  match v with
  | State i => nth_error x i | Input i => nth_error u i | Disturbance i => nth_error w i
  | Reading i => nth_error y i | Step => Some (IZR k) | Time => Some (Q2R t)
  | Signal i => let* s := nth_error (signals P) i in
      option_map Q2R (nth_error s (Z.to_nat (Z.min k (steps P))))
  end.
Definition time (k : Z) : Q := inject_Z k * dt P.
Definition sample (k : Z) := values k (time k).

Fixpoint advance (x : list R) (h : Q) (slope : list R) : list R :=
  match x, slope with a :: x, s :: slope => a + Q2R h * s :: advance x h slope | _, _ => x end.
Definition substep (rule : integrator) (f : Q -> list R -> option (list R)) (h t : Q) (x : list R) :=
  let* k1 := f t x in
  if rule then (* Euler *) Some (advance x h k1) else
  let* k2 := f (t + h / 2)%Q (advance x (h / 2) k1) in
  let* k3 := f (t + h / 2)%Q (advance x (h / 2) k2) in
  let* k4 := f (t + h)%Q (advance x h k3) in
  Some (advance (advance (advance (advance x (h / 6) k1) (h / 3) k2) (h / 3) k3) (h / 6) k4).
Fixpoint integrate rule f (h t : Q) (n : nat) (x : list R) : option (list R) :=
  match n with O => Some x | S n => let* x := substep rule f h t x in integrate rule f h (Qred (t + h)) n x end.

(** The plant's next states. Over a step only t advances: all else is held. *)
Definition next (k : Z) (x u w : list R) : option (list R) :=
  match plant P with
  | Next f => eval_all (sample k x u w []) f
  | Ode f rule n => option_map (firstn (length f))
      (integrate rule (fun t x => eval_all (values k t x u w []) f) (dt P / (Zpos n # 1)) (time k) (Pos.to_nat n) x)
  end.
Definition moves k x u w x' : Prop := exists own kept,
  next k x u w = Some own /\ eval_all (sample k x u w []) (memory P) = Some kept /\
  off_by (tolerance P) (own ++ kept) x'.
Definition reads k x y : Prop := exists exact,
  eval_all (sample k x [] [] []) (sensors P) = Some exact /\ off_by (sensor_errors P) exact y.
(** A law sees the reading and the clock alone. Rounding takes no given law out of its limits. *)
Definition commands (C : controller) k y u : Prop :=
  if (k <? 0)%Z then u = map Q2R (idle P) else exists exact,
  eval_all (sample k [] [] [] y) (law_at C k) = Some exact /\ off_by (input_rounding P) exact u /\
  if C then (* Given *) within (limits P) exact -> within (limits P) u else True.
Definition acts (k : Z) : Prop := (k < steps P)%Z \/ forever P = true.

(** A trajectory leads from step k0 to step k. [last] is the input before, if there was one. *)
Inductive reaches (C : controller) k0 x0 last0 : Z -> list R -> option (list R) -> Prop :=
| at_once : reaches C k0 x0 last0 k0 x0 last0
| one_more k x last y u w x' : reaches C k0 x0 last0 k x last -> acts k ->
    reads k x y -> commands C k y u -> within (disturbances P) w -> moves k x u w x' ->
    reaches C k0 x0 last0 (k + 1) x' (Some u).

(** * Safety *)

(** Something can happen, and all that can is good. So what is undefined, or empty, is unsafe. *)
Definition surely {A} (can good : A -> Prop) : Prop := (exists a, can a) /\ forall a, can a -> good a.

Definition applies (c : constraint) (k : Z) : bool :=
  let before_end := negb (has_input c) || (k <? steps P)%Z in
  match at_ c with
  | Always => (0 <=? k)%Z | Onward => (steps P <=? k)%Z | Final => (k =? steps P)%Z && before_end
  | Between first last => (first <=? k)%Z && (k <=? last)%Z && before_end
  end%bool.
Definition keeps (with_input : bool) k value : Prop :=
  forall c, In c (constraints P) -> has_input c = with_input -> applies c k = true ->
  exists a b, eval value (smaller c) = Some a /\ eval value (larger c) = Some b /\ a + Q2R (margin c) <= b.

Definition state_ok k x : Prop :=
  surely (within (disturbances P)) (fun w => keeps false k (sample k x [] w [])).
Definition input_ok k x (last : option (list R)) u : Prop :=
  within (limits P) u /\ (forall before, last = Some before -> off_by (rates P) before u) /\
  forall w, within (disturbances P) w -> keeps true k (sample k x u w []) /\ exists x', moves k x u w x'.
Definition all_ok C k x last : Prop :=
  state_ok k x /\ (acts k -> surely (reads k x) (fun y => surely (commands C k y) (input_ok k x last))).

Definition safe_from C k0 x0 last0 : Prop :=
  forall k x last, reaches C k0 x0 last0 k x last -> all_ok C k x last.
Definition safe (C : controller) : Prop :=
  surely (within (start P)) (fun x => safe_from C (- Z.of_nat (delay P)) x None).
End Meaning.
