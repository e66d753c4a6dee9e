(** Lists of forms, for the states, inputs, disturbances and readings. *)
From Coq Require Import List QArith Qreals Reals Floats Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms.
Import ListNotations.
Local Open Scope R_scope.

Notation all w := (Forall2 (holds w)).

(** Something holds once the symbols up to [n] have been given suitable values. *)
Definition later (w : world) (n : Uint63.int) (good : world -> Prop) : Prop :=
  exists w', extends w w' /\ fresh w' = n /\ good w'.

Lemma all_later w w' xs x : extends w w' -> all w xs x -> all w' xs x.
Proof. induction 2; eauto using holds_later. Qed.
Lemma all_nth w xs x i a : all w xs x -> nth_error xs i = Some a -> exists v, nth_error x i = Some v /\ holds w a v.
Proof. intros H. revert i. induction H; intros [|i] E; try easy; [injection E as <-|]; simpl; eauto. Qed.
Lemma all_firstn w n : forall xs x, all w xs x -> all w (firstn n xs) (firstn n x).
Proof. induction n; destruct 1; simpl; auto. Qed.
Lemma all_length w xs x : all w xs x -> length xs = length x.
Proof. induction 1; simpl; auto. Qed.
Lemma all_split w x u : forall zs, all w zs (x ++ u) -> all w (firstn (length x) zs) x /\ all w (skipn (length x) zs) u.
Proof. induction x; simpl; intros zs H; [auto|]. inversion_clear H. destruct (IHx _ H1). simpl. auto. Qed.
#[export] Hint Resolve extends_refl extends_trans holds_later all_later : later.

(** Takes apart a hypothesis that says that a chain of steps has succeeded. *)
Ltac succeeded H :=
  repeat match type of H with
  | match ?step with _ => _ end = _ => let E := fresh "E" in destruct step eqn:E; try discriminate H
  end.

(** A remainder that is more than rounding gets a symbol, so that all its uses stay tied together. *)
Definition negligible_share := 0x1p-44%float.
Definition settle (a : form) (n : Uint63.int) : form * Uint63.int :=
  if (highest (rest a) - lowest (rest a) <=? negligible_share * magnitude (bounds a))%float
  then (a, n) else promote a n.
Fixpoint settle_all (xs : list form) (n : Uint63.int) : list form * Uint63.int :=
  match xs with
  | [] => ([], n)
  | a :: xs => let (a, n) := settle a n in let (xs, n) := settle_all xs n in (a :: xs, n)
  end.

Lemma settle_ok w a x b n : settle a (fresh w) = (b, n) -> holds w a x -> later w n (fun w' => holds w' b x).
Proof.
  unfold settle. intros E H. destruct (PrimFloat.leb _ _).
  - injection E as <- <-. exists w. auto with later.
  - apply promote_ok in H. now rewrite E in H.
Qed.
Lemma settle_all_ok xs : forall w x ys n,
  settle_all xs (fresh w) = (ys, n) -> all w xs x -> later w n (fun w' => all w' ys x).
Proof.
  induction xs as [|a xs IH]; simpl; intros w x ys n S H; succeeded S; injection S as <- <-; inversion_clear H.
  - exists w. auto with later.
  - destruct (settle_ok _ _ _ _ _ E H0) as (w1 & ? & <- & ?).
    destruct (IH w1 l' _ _ E0) as (w2 & ? & ? & ?); [eauto with later|]. exists w2. eauto 6 with later.
Qed.

(** * Ranges *)

Definition anything : range := (None, None).
Definition is_in (r : range) (q : Q) : bool :=
  match fst r with Some low => Qle_bool low q | None => true end &&
  match snd r with Some high => Qle_bool q high | None => true end.
Definition a_member (r : range) : Q := match r with (Some q, _) | (_, Some q) => q | _ => 0%Q end.
Definition lies_in (r : range) (X : interval) : bool :=
  match fst r with Some low => is_nonnegative (isub X (of_Q low)) | None => true end &&
  match snd r with Some high => is_nonnegative (isub (of_Q high) X) | None => true end.

Lemma inside_anything x : inside anything x.
Proof. easy. Qed.
Lemma Qle_bool_ok p q : Qle_bool p q = true -> Q2R p <= Q2R q.
Proof. intros. now apply Qle_Rle, Qle_bool_iff. Qed.
Lemma is_in_ok r q : is_in r q = true -> inside r (Q2R q).
Proof. intros [L H]%andb_prop. split; intros ? E; rewrite E in *; now apply Qle_bool_ok. Qed.
Lemma lies_in_ok r X x : has X x -> lies_in r X = true -> inside r x.
Proof.
  intros Hx [L H]%andb_prop. split; intros q E; rewrite E in *.
  - apply (nonnegative_ok _ (x - Q2R q)) in L; [lra | intervals].
  - apply (nonnegative_ok _ (Q2R q - x)) in H; [lra | intervals].
Qed.

Definition all_inhabited (rs : list range) : bool := forallb (fun r => is_in r (a_member r)) rs.
Definition box (rs : list range) : list form := map (fun r => constant (of_range r)) rs.

Lemma inhabited_ok rs : all_inhabited rs = true -> exists x, within rs x.
Proof.
  induction rs as [|r rs IH]; [exists []; constructor|]. intros [H%is_in_ok [x Hx]%IH]%andb_prop.
  exists (Q2R (a_member r) :: x). now constructor.
Qed.
Lemma box_ok w rs x : within rs x -> all w (box rs) x.
Proof. induction 1; constructor; auto using constant_ok, has_range. Qed.

(** Each value with an error added. Every error may be 0, so some such list exists. *)
Fixpoint blur (errors : list range) (xs : list form) : option (list form) :=
  match errors, xs with
  | [], [] => Some []
  | r :: errors, a :: xs =>
      if is_in r 0 then let* ys := blur errors xs in Some (shift (of_range r) a :: ys) else None
  | _, _ => None
  end.

Lemma blur_ok w xs x : all w xs x -> forall errors ys, blur errors xs = Some ys ->
  off_by errors x x /\ forall y, off_by errors x y -> all w ys y.
Proof.
  induction 1 as [|a v xs x Ha _ IH]; intros [|r errors] ys B; simpl in B; try easy; succeeded B; injection B as <-.
  - split; [constructor | inversion_clear 1; constructor].
  - destruct (IH _ _ E0) as [? Hy]. split.
    + constructor; [|easy]. replace (v - v) with (Q2R 0) by (unfold Q2R; simpl; lra). now apply is_in_ok.
    + inversion_clear 1. constructor; [|auto].
      apply holds_equal with (b - v + v); [|ring]. apply shift_ok; intervals.
Qed.

Fixpoint narrow_all (rs : list range) (xs : list form) : list form :=
  match rs, xs with r :: rs, a :: xs => narrow (of_range r) a :: narrow_all rs xs | _, _ => xs end.
Lemma narrow_all_ok w rs x : within rs x -> forall xs, all w xs x -> all w (narrow_all rs xs) x.
Proof. induction 1; inversion_clear 1; simpl; auto using narrow_ok, has_range. Qed.

Fixpoint differ_by (rs : list range) (xs ys : list form) : bool :=
  match rs, xs, ys with
  | [], [], [] => true
  | r :: rs, a :: xs, b :: ys => lies_in r (bounds (sub b a)) && differ_by rs xs ys
  | _, _, _ => false
  end.
Lemma differ_by_ok w rs : forall xs x ys y, all w xs x -> all w ys y -> differ_by rs xs ys = true -> off_by rs x y.
Proof.
  induction rs; destruct 1, 1; try easy; [constructor|]. intros [? ?]%andb_prop.
  constructor; eauto using lies_in_ok, bounds_ok, sub_ok.
Qed.
