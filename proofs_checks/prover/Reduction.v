(** Order reduction: of the symbols of some forms, keep those whose loss would cost most. *)
From Coq Require Import List Reals Floats Uint63 Lra.
From CertifyProver Require Import Spec Intervals Rounding Ends Terms Linear.
Local Open Scope R_scope.

(** * The choice. Any choice is sound, so nothing is proved of it. *)

(** For each symbol, the sum and the largest of its shares in the widths of the forms. *)
Inductive columns := NoColumn | Column (symbol : int) (sum largest : float) (others : columns).

(** Takes in one more form, whose terms are x and whose radius is 1 / k. *)
Fixpoint tally (k : float) (x : terms) : columns -> columns :=
  match x with
  | Nil => fun c => c
  | Term i a x' =>
    let share := (k * PrimFloat.abs a)%float in
    fix pass c :=
      match c with
      | NoColumn => Column i share share (tally k x' c)
      | Column j sum largest c' =>
        if (i =? j)%uint63
        then Column i (sum + share) (if (largest <? share)%float then share else largest) (tally k x' c')
        else if (j <? i)%uint63 then Column i share share (tally k x' c) else Column j sum largest (pass c')
      end
  end.
Definition tally_form (c : columns) (a : form) : columns :=
  let k := (1 / radius a)%float in if is_real k then tally k (linear a) c else c.

(** What dropping each symbol would lose, as its weight. A symbol of one form alone loses nothing. *)
Fixpoint losses (c : columns) : terms :=
  match c with NoColumn => Nil | Column i sum largest c => Term i (sum - largest) (losses c) end.

Fixpoint heavier (level : float) (x : terms) : terms :=
  match x with
  | Nil => Nil
  | Term i a x => if (level <? a)%float then Term i a (heavier level x) else heavier level x
  end.

(** Whether at most n weights are above the level. *)
Fixpoint few_above (level : float) (x : terms) (n : nat) : bool :=
  match x with
  | Nil => true
  | Term _ a x =>
    if (level <? a)%float then match n with O => false | S n => few_above level x n end
    else few_above level x n
  end.

(** About the lowest level with at most n weights above it, by bisection of its logarithm. *)
Fixpoint cutoff (rounds : nat) (low high : float) (x : terms) (n : nat) : float :=
  match rounds with
  | O => high
  | S rounds =>
    let level := PrimFloat.sqrt (low * high) in
    if few_above level x n then cutoff rounds low level x n else cutoff rounds level high x n
  end.

Definition negligible_loss := 0x1.ad7f29abcaf48p-24%float. (* 1e-7 *)
Definition greatest_loss := 1024%float. (* a loss is less than the number of forms *)
Definition bisections := 16%nat.
Definition worth_keeping (most : nat) (xs : list form) : terms :=
  let x := heavier negligible_loss (losses (fold_left tally_form xs NoColumn)) in
  if few_above negligible_loss x most then x
  else heavier (cutoff bisections negligible_loss greatest_loss x most) x.

(** * The reduction *)

(** The terms whose symbols are not wanted go into [rest]. *)
Definition keep_only (wanted : terms) (a : form) : form :=
  let (kept, dropped) := separate wanted (linear a) in
  match dropped with
  | Nil => a
  | _ => Form kept (extent kept) (sharp_add (extent dropped) (rest a)) (bounds a)
  end.
Definition reduce (most : nat) (xs : list form) : list form := map (keep_only (worth_keeping most xs)) xs.

Lemma keep_only_ok w wanted a x : holds w a x -> holds w (keep_only wanted a) x.
Proof.
  intros Ha. unfold keep_only.
  pose proof (separate_ok _ (symbol_value w) _ (holds_symbols _ _ _ Ha) wanted) as Parts.
  destruct (separate wanted (linear a)) as [kept dropped], Parts as [Below Sum].
  enough (holds w (Form kept (extent kept) (sharp_add (extent dropped) (rest a)) (bounds a)) x)
    by now destruct dropped.
  split; [exact Below | apply extent_ok | | apply Ha].
  apply (spread_and_rest w _ _ _ _ (extent_ok dropped)), (has_equal _ _ _ (holds_rest _ _ _ Ha)).
  unfold linear_value. cbn [linear]. lra.
Qed.
Lemma reduce_ok w most a x : Forall2 (holds w) a x -> Forall2 (holds w) (reduce most a) x.
Proof.
  unfold reduce. generalize (worth_keeping most a). induction 1; constructor; auto using keep_only_ok.
Qed.

Global Opaque reduce.
