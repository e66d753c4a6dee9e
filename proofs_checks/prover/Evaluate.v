(** Expressions over affine forms. Success shows that the expression is defined, and encloses it. *)
From Coq Require Import List QArith Qreals Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Vectors Functions Exact.
Import ListNotations.
Local Open Scope R_scope.

(** What is known of each variable: a form, and exact bounds for when rounding leaves a tie. *)
Record frame := { form_of : variable -> option form; known : variable -> range }.
Definition describes (w : world) (F : frame) (value : variable -> option R) : Prop :=
  agrees (known F) value /\ forall v a, form_of F v = Some a -> exists x, value v = Some x /\ holds w a x.

(** The nonlinear terms met so far, so that a term that recurs is one value; and the next free symbol. *)
Definition progress : Type := list (expr * form) * Uint63.int.

Definition is_linear (e : expr) : bool :=
  match e with
  | Call Neg _ | Op (Add | Sub) _ _ | Op Mul (Num _ | Float _) _ | Op Mul _ (Num _ | Float _) => true
  | _ => false
  end.
Definition shared (e : expr) (s : progress) (compute : unit -> option (form * progress)) :=
  if is_linear e then compute tt else
  match find (fun entry => same (fst entry) e) (fst s) with
  | Some (_, a) => Some (a, s)
  | None => let* (a, (seen, n)) := compute tt in let (a, n) := settle a n in Some (a, ((e, a) :: seen, n))
  end.

Inductive shape := FixedPower (p : Q) | SignedSquare | General.
Definition shape_of (o : operator) (a b : expr) : shape :=
  match o, b with
  | Pow, Num p => FixedPower p
  | Mul, Call Abs c => if same a c then SignedSquare else General
  | _, _ => General
  end.

Section Evaluation.
Variable F : frame.

(** Whether e >= q, where [a] encloses e: by the rounded bounds, or else by exact ones. *)
Definition not_below (q : Q) (e : expr) (a : form) : bool :=
  if is_nonnegative (isub (bounds a) (of_Q q)) then true else
  match fst (exact_bounds (known F) e) with Some low => Qle_bool q low | None => false end.
Definition not_above (q : Q) (e : expr) (a : form) : bool :=
  if is_nonnegative (isub (of_Q q) (bounds a)) then true else
  match snd (exact_bounds (known F) e) with Some high => Qle_bool high q | None => false end.
Definition is_negative (e : expr) (a : form) : bool :=
  if is_positive (ineg (bounds a)) then true else
  match snd (exact_bounds (known F) e) with Some high => negb (Qle_bool 0 high) | None => false end.

Definition sharpened (e : expr) (a : form) : form := narrow (of_range (exact_bounds (known F) e)) a.
(** An argument may touch the end of a function's domain, as x^2 + y^2 does under a root. *)
Definition apply_to (rule : form -> option form) (e : expr) (a : form) : option form :=
  match rule a with Some r => Some r | None => rule (sharpened e a) end.

Fixpoint evaluate (e : expr) (s : progress) : option (form * progress) :=
  match e with
  | Num q => Some (constant (of_Q q), s)
  | Float f => Some (constant (point f), s)
  | Pi => Some (pi_form, s)
  | Var v => let* a := form_of F v in Some (a, s)
  | Call f a => shared e s (fun _ =>
      let* (x, s) := evaluate a s in
      let* r := apply_to (call_form f) a (match f with Sign => sharpened a x | _ => x end) in Some (r, s))
  | Lookup points a => shared e s (fun _ =>
      let* (x, s) := evaluate a s in let* r := curve_form points x in Some (r, s))
  | Op o a b => shared e s (fun _ =>
      let* (x, s) := evaluate a s in
      match shape_of o a b with
      | FixedPower p => let* r := apply_to (fun x => power_form x p) a x in Some (r, s)
      | SignedSquare => Some (signed_square x, s)
      | General => let* (y, s) := evaluate b s in let* r := operate_form o x y in Some (r, s)
      end)
  | IfLe a b yes no => shared e s (fun _ =>
      let* (x, s) := evaluate a s in let* (y, s) := evaluate b s in
      if not_below 0 (Op Sub b a) (sub y x) then evaluate yes s
      else if is_negative (Op Sub b a) (sub y x) then evaluate no s
      else let* (p, s) := evaluate yes s in let* (q, s) := evaluate no s in Some (jump (sub y x) p q, s))
  end.

Fixpoint evaluate_each (es : list expr) (s : progress) : option (list form * progress) :=
  match es with
  | [] => Some ([], s)
  | e :: es => let* (a, s) := evaluate e s in let* (xs, s) := evaluate_each es s in Some (a :: xs, s)
  end.
Definition evaluate_all (es : list expr) (n : Uint63.int) : option (list form * Uint63.int) :=
  let* (xs, (_, n)) := evaluate_each es ([], n) in Some (xs, n).

(** * Soundness *)

Variable value : variable -> option R.

Section Comparisons.
Variables (w : world) (e : expr) (a : form) (x : R).
Hypotheses (D : describes w F value) (V : eval value e = Some x) (H : holds w a x).
Let exact := exact_bounds_ok _ _ _ _ (proj1 D) V.
Let rounded := bounds_ok _ _ _ H.

Lemma not_below_ok q : not_below q e a = true -> Q2R q <= x.
Proof.
  unfold not_below. intros T. succeeded T.
  - apply (nonnegative_ok _ (x - Q2R q)) in E; [lra | intervals].
  - apply Qle_bool_ok in T. apply (proj1 exact) in E0. lra.
Qed.
Lemma not_above_ok q : not_above q e a = true -> x <= Q2R q.
Proof.
  unfold not_above. intros T. succeeded T.
  - apply (nonnegative_ok _ (Q2R q - x)) in E; [lra | intervals].
  - apply Qle_bool_ok in T. apply (proj2 exact) in E0. lra.
Qed.
Lemma is_negative_ok : is_negative e a = true -> x < 0.
Proof.
  unfold is_negative. intros T. succeeded T.
  - apply (positive_ok _ (- x)) in E; [lra | intervals].
  - apply (proj2 exact) in E0. destruct (Qlt_le_dec q 0) as [L%Qlt_Rlt|L%Qle_bool_iff].
    + rewrite RMicromega.Q2R_0 in L. lra.
    + now rewrite L in T.
Qed.
Lemma sharpened_ok : holds w (sharpened e a) x.
Proof. apply narrow_ok; [apply has_range, exact | easy]. Qed.
Lemma apply_to_ok rule r : apply_to rule e a = Some r -> exists b, holds w b x /\ rule b = Some r.
Proof. unfold apply_to. intros T. succeeded T; [injection T as <-|]; eauto using sharpened_ok. Qed.
End Comparisons.

Definition encloses (w : world) (e : expr) (a : form) : Prop := exists x, eval value e = Some x /\ holds w a x.
Definition valid (w : world) (s : progress) : Prop :=
  fresh w = snd s /\ describes w F value /\ forall e a, In (e, a) (fst s) -> encloses w e a.
Definition sound (w : world) (e : expr) (result : option (form * progress)) : Prop :=
  forall a s, result = Some (a, s) ->
  exists w' x, extends w w' /\ valid w' s /\ eval value e = Some x /\ holds w' a x.

Lemma describes_later w w' : extends w w' -> describes w F value -> describes w' F value.
Proof. intros X [A D]. split; [easy|]. intros v a (x & ? & ?)%D. eauto with later. Qed.

Lemma shared_ok w e s compute : valid w s -> sound w e (compute tt) -> sound w e (shared e s compute).
Proof.
  intros V C a s' S. unfold shared in S. destruct (is_linear e); [auto|].
  succeeded S; injection S as <- <-.
  - apply find_some in E as [(x & Ex & ?)%V Same]. simpl in Same. rewrite (same_ok value _ _ Same) in Ex.
    exists w, x. auto with later.
  - destruct (C _ _ eq_refl) as (w1 & x & ? & (N & D & Seen) & ? & Hx). simpl in N. subst.
    destruct (settle_ok _ _ _ _ _ E3 Hx) as (w2 & ? & ? & ?). exists w2, x.
    split; [eauto with later|]. split; [|easy]. split; [easy|]. split; [eauto using describes_later|].
    intros e' a' [[= <- <-]|(y & ? & ?)%Seen]; eexists; eauto with later.
Qed.

Lemma shape_ok o a b :
  match shape_of o a b with
  | FixedPower p => o = Pow /\ b = Num p
  | SignedSquare => o = Mul /\ eval value b = eval value (Call Abs a)
  | General => True
  end.
Proof.
  destruct o, b; simpl; auto. destruct f; auto.
  destruct (same a b) eqn:E; auto. now rewrite (same_ok value _ _ E).
Qed.

(** Uses the induction hypothesis for the next operand. *)
Ltac operand IH V w' x :=
  let V' := fresh "V" in let Ex := fresh "E" x in let Hx := fresh "H" x in
  edestruct (IH _ _ V) as (w' & x & ? & V' & Ex & Hx); [eassumption|]; clear V; rename V' into V.
Ltac conclude w x := exists w, x; split; [eauto with later | split; [easy | split]].

Lemma evaluate_ok e : forall w s, valid w s -> sound w e (evaluate e s).
Proof.
  induction e as [q|f| |v|f a IHa|o a IHa b IHb|points a IHa|a IHa b IHb yes IHyes no IHno];
    intros w s V; cbn [evaluate]; try apply shared_ok; auto; intros r s' S.
  - injection S as <- <-. conclude w (Q2R q); auto using constant_ok, has_Q.
  - injection S as <- <-. conclude w (real f); auto using constant_ok, has_point.
  - injection S as <- <-. conclude w PI; auto using pi_ok.
  - succeeded S. injection S as <- <-. apply V in E as (x & ? & ?). now conclude w x.
  - succeeded S. injection S as <- <-. operand IHa V w1 x. pose proof (proj1 (proj2 V)) as D.
    eapply apply_to_ok in E1 as (b & Hb & Eb); [| exact D | exact Ex | destruct f; eauto using sharpened_ok].
    destruct (call_ok _ _ _ _ _ Eb Hb) as (z & ? & ?). conclude w1 z; [simpl; now rewrite Ex | easy].
  - pose proof (shape_ok o a b) as Shape. succeeded S; injection S as <- <-; operand IHa V w1 x.
    + destruct Shape as [-> ->]. destruct (apply_to_ok _ _ _ _ (proj1 (proj2 V)) Ex Hx _ _ E2) as (c & Hc & Ec).
      destruct (power_ok _ _ _ _ _ Ec Hc) as (z & ? & ?). conclude w1 z; [cbn [eval]; now rewrite Ex | easy].
    + destruct Shape as [-> Eb].
      conclude w1 (x * Rabs x); [simpl in *; now rewrite Eb, Ex | now apply signed_square_ok].
    + operand IHb V w2 y. destruct (operate_ok w2 _ _ _ _ x y E4) as (z & ? & ?); eauto with later.
      conclude w2 z; [simpl; now rewrite Ex, Ey | easy].
  - succeeded S. injection S as <- <-. operand IHa V w1 x.
    destruct (curve_ok _ _ _ _ _ E1 Hx) as (z & ? & ?). conclude w1 z; [simpl; now rewrite Ex | easy].
  - destruct (evaluate a s) as [[fa s1]|] eqn:Ea; [|easy]. operand IHa V w1 x.
    destruct (evaluate b s1) as [[fb s2]|] eqn:Eb; [|easy]. operand IHb V w2 y.
    assert (Gap : holds w2 (sub fb fa) (y - x)) by eauto using sub_ok with later.
    assert (Eg : eval value (Op Sub b a) = Some (y - x)) by (simpl; now rewrite Ex, Ey).
    pose proof (proj1 (proj2 V)) as D. simpl. rewrite Ex, Ey. succeeded S.
    + apply (not_below_ok _ _ _ _ D Eg Gap) in E. rewrite RMicromega.Q2R_0 in E.
      operand IHyes V w3 z. destruct (Rle_dec x y); [now conclude w3 z | lra].
    + apply (is_negative_ok _ _ _ _ D Eg Gap) in E0.
      operand IHno V w3 z. destruct (Rle_dec x y); [lra | now conclude w3 z].
    + injection S as <- <-. operand IHyes V w3 then_. operand IHno V w4 else_.
      conclude w4 (if Rle_dec x y then then_ else else_); [now destruct (Rle_dec x y)|].
      apply (jump_ok _ _ _ _ (y - x) then_ else_); eauto with later; destruct (Rle_dec x y);
        auto using Rmin_l, Rmin_r, Rmax_l, Rmax_r; lra.
Qed.

Lemma evaluate_each_ok es : forall w s xs s', evaluate_each es s = Some (xs, s') -> valid w s ->
  exists x, eval_all value es = Some x /\ later w (snd s') (fun w' => all w' xs x).
Proof.
  induction es as [|e es IH]; simpl; intros w s xs s' S V; succeeded S; injection S as <- <-.
  - exists []. split; [easy|]. exists w. destruct V. auto with later.
  - destruct (evaluate_ok _ _ _ V _ _ E) as (w1 & x & ? & V1 & -> & ?).
    destruct (IH _ _ _ _ E1 V1) as (rest & -> & w2 & ? & ? & ?).
    eexists. split; [easy|]. exists w2. eauto 6 with later.
Qed.

Theorem evaluate_all_ok w es xs n : evaluate_all es (fresh w) = Some (xs, n) -> describes w F value ->
  exists x, eval_all value es = Some x /\ later w n (fun w' => all w' xs x).
Proof.
  unfold evaluate_all. intros S D. succeeded S. injection S as <- <-. now apply (evaluate_each_ok _ w) in E.
Qed.
End Evaluation.
Global Opaque evaluate_all.
