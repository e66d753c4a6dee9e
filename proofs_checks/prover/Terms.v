(** Sparse sums of symbols with binary64 weights, and their rounding errors. *)
From Coq Require Import ZArith Reals Floats Uint63 Psatz.
From Flocq Require Import Raux Zaux.
From CertifyProver Require Import Spec Intervals Rounding Ends.
Local Open Scope R_scope.

(** A sum of weights times symbols, the newest symbol first. Only tightness depends on that order. *)
Inductive terms := Nil | Term (symbol : int) (weight : float) (others : terms).

(** -x, exactly. *)
Fixpoint negated (x : terms) : terms :=
  match x with Nil => Nil | Term i a x => Term i (- a)%float (negated x) end.

(** k x, rounded. *)
Fixpoint scaled (k : float) (x : terms) : terms :=
  match x with Nil => Nil | Term i a x => Term i (k * a)%float (scaled k x) end.

(** k x + y, rounded. The inner loop passes the symbols that y alone has. Its first round is written
    out, since most calls need no other and a loop is slow to start. *)
Fixpoint plus_scaled (k : float) (x y : terms) {struct x} : terms :=
  match x with
  | Nil => y
  | Term i a x' =>
    match y with
    | Nil => scaled k x
    | Term j b y' =>
      if (i =? j)%uint63 then Term i (k * a + b)%float (plus_scaled k x' y')
      else if (j <? i)%uint63 then Term i (k * a)%float (plus_scaled k x' y)
      else Term j b ((fix pass y :=
        match y with
        | Nil => scaled k x
        | Term j b y' =>
          if (i <? j)%uint63 then Term j b (pass y')
          else if (i =? j)%uint63 then Term i (k * a + b)%float (plus_scaled k x' y')
          else Term i (k * a)%float (plus_scaled k x' y)
        end) y')
    end
  end.

(** At least the sum of the weights' magnitudes. Partial sums are inflated by 2^-50, which pays for
    the rounding of up to four terms: taking four at once halves the time. *)
Local Notation inflation := 0x1.0000000000004p0%float (only parsing).
Local Notation "s +| a |" := (s + PrimFloat.abs a)%float (at level 50, a at level 0, left associativity).
Definition least_size := 0x1p-900%float.
Fixpoint size_from (x : terms) (sum : float) : float :=
  match x with
  | Nil => sum
  | Term _ a (Term _ b (Term _ c (Term _ d x))) => size_from x ((sum +|a| +|b| +|c| +|d|) * inflation)
  | Term _ a x => size_from x ((sum +|a|) * inflation)
  end.
Definition size (x : terms) : float := size_from x least_size.

(** The values that the terms can take. *)
Definition extent (x : terms) : interval :=
  match x with Nil => zero | _ => let r := size x in if is_real r then plus_minus r else whole end.

(** The terms of x whose symbols are in [wanted], and the others. *)
Fixpoint skip_to (i : int) (x : terms) : terms :=
  match x with Term j _ x' => if (i <? j)%uint63 then skip_to i x' else x | Nil => Nil end.
Fixpoint separate (wanted x : terms) : terms * terms :=
  match x with
  | Nil => (Nil, Nil)
  | Term i a x =>
    let wanted := skip_to i wanted in
    let (kept, dropped) := separate wanted x in
    if match wanted with Term j _ _ => (i =? j)%uint63 | Nil => false end
    then (Term i a kept, dropped) else (kept, Term i a dropped)
  end.

(** * Meaning *)

(** The sum, where symbol i has the value e i. *)
Fixpoint sum_at (e : int -> R) (x : terms) : R :=
  match x with Nil => 0 | Term i a x => real a * e i + sum_at e x end.

(** The sum of the weights' magnitudes, with a speck for each. *)
Fixpoint mass (x : terms) : R := match x with Nil => 0 | Term _ a x => Rabs (real a) + speck + mass x end.

Fixpoint all_finite (x : terms) : Prop :=
  match x with Nil => True | Term _ a x => finite_float a /\ all_finite x end.
Fixpoint all_below (n : int) (x : terms) : Prop :=
  match x with Nil => True | Term i _ x => (to_Z i < to_Z n)%Z /\ all_below n x end.

(** X contains [-m, m]. *)
Definition spans (X : interval) (m : R) : Prop := forall t, Rabs t <= m -> has X t.

Lemma mass_nonnegative x : 0 <= mass x.
Proof.
  pose proof speck_positive. induction x as [|i a x]; simpl; [|pose proof (Rabs_pos (real a))]; lra.
Qed.
Lemma spans_mass X x : spans X (mass x) -> has X (mass x).
Proof. intros H. apply H. rewrite Rabs_pos_eq; [lra | apply mass_nonnegative]. Qed.
Lemma spans_zero : spans zero 0.
Proof. intros t H%Rabs_le_inv. replace t with 0 by lra. apply has_zero. Qed.

(** One more term adds at most its weight to a bound. *)
Lemma term_bound a e t m n : Rabs e <= 1 -> Rabs a <= m -> Rabs t <= n -> Rabs (a * e + t) <= m + n.
Proof.
  intros. eapply Rle_trans; [apply Rabs_triang|]. rewrite Rabs_mult. pose proof (Rabs_pos a). nra.
Qed.
Lemma sum_within_mass e x : (forall i, Rabs (e i) <= 1) -> Rabs (sum_at e x) <= mass x.
Proof.
  intros He. pose proof speck_positive.
  induction x; simpl; [rewrite Rabs_R0 | apply term_bound; auto]; lra.
Qed.

Lemma later_symbols n n' e e' x : (to_Z n <= to_Z n')%Z -> (forall i, (to_Z i < to_Z n)%Z -> e' i = e i) ->
  all_below n x -> all_below n' x /\ sum_at e' x = sum_at e x.
Proof.
  intros Hn He. induction x as [|i a x IH]; simpl; [easy|]. intros [Hi [Hx ->]%IH].
  rewrite He by easy. repeat split; [lia | easy].
Qed.

Lemma negated_ok n e x : all_below n x ->
  all_below n (negated x) /\ mass (negated x) = mass x /\ sum_at e (negated x) = - sum_at e x.
Proof.
  induction x as [|i a x IH]; simpl; [intuition lra|]. intros [Hi (Hx & -> & ->)%IH].
  rewrite real_opp, Rabs_Ropp. intuition lra.
Qed.

Lemma separate_ok n e x : all_below n x -> forall wanted,
  let (kept, dropped) := separate wanted x in
  all_below n kept /\ sum_at e x = sum_at e kept + sum_at e dropped.
Proof.
  induction x as [|i a x IH]; simpl; [intuition lra|]. intros [Hi Hx] wanted.
  specialize (IH Hx (skip_to i wanted)). destruct (separate _ x).
  destruct (match skip_to i wanted with Nil => false | _ => _ end); simpl; intuition lra.
Qed.

(** * The size is at least the mass *)

Lemma least_size_ok : 1152921504606846976 * speck <= real least_size.
Proof.
  replace (real least_size) with (bpow radix2 52 * bpow radix2 (-952)) by now rewrite real_literal.
  change 1152921504606846976 with (bpow radix2 60). unfold speck. rewrite <- !bpow_plus. now apply bpow_le.
Qed.

Lemma add_magnitude s a : finite_float (s +|a|) -> finite_float s /\ finite_float a /\ 0 <= Rabs (real a) /\
  (0 <= real s -> real s + Rabs (real a) <= (1 + unit_roundoff) * real (s +|a|)).
Proof.
  intros Fz. destruct (add_finite _ _ Fz) as [Fs Fa%finite_abs]. pose proof (Rabs_pos (real a)).
  repeat split; try easy. intros Hs. apply add_error, Rabs_le_inv in Fz. rewrite real_abs in Fz.
  revert Fz. generalize (real (s +|a|)), (Rabs (real a)), H. intros z m. unfold Rabs. case Rcase_abs; lra.
Qed.
Lemma inflate s : finite_float (s * inflation) ->
  finite_float s /\ (0 <= real s -> (1 + 6 * unit_roundoff) * real s - speck <= real (s * inflation)).
Proof.
  intros Fz. split; [apply (mul_rounded _ _ Fz)|]. intros Hs. apply mul_error, Rabs_le_inv in Fz.
  assert (E : real inflation = 1 + 8 * unit_roundoff) by (literal constr:(inflation); lra).
  rewrite E, !Rabs_pos_eq in Fz by lra. pose proof speck_positive. lra.
Qed.

Definition size_covers (x : terms) : Prop := forall s, finite_float (size_from x s) ->
  finite_float s /\ all_finite x /\ (real least_size <= real s -> real s + mass x <= real (size_from x s)).

Lemma size_from_ok : forall x, size_covers x.
Proof.
  pose proof least_size_ok as Least. pose proof speck_positive as Speck.
  assert (One : forall i a x, size_covers x ->
    (forall s, size_from (Term i a x) s = size_from x ((s +|a|) * inflation)) -> size_covers (Term i a x)).
  { intros i a x IH E s. rewrite E. intros ([(Fs & Fa & ? & ?)%add_magnitude ?]%inflate & Fx & ?)%IH.
    cbn [all_finite mass]. repeat split; try assumption. lra. }
  fix IH 1. intros [|i a x]; [intros s; simpl; intuition lra|]. generalize (One i a x (IH x)).
  destruct x as [|j b [|k c [|l d x]]]; [intros Short; apply Short; reflexivity ..|].
  intros _ s. cbn [size_from all_finite mass].
  intros F. apply (IH x) in F as ([F ?]%inflate & Fx & ?).
  do 4 apply add_magnitude in F as (F & ? & ? & ?).
  repeat split; try assumption. lra.
Qed.

Lemma size_ok x : is_real (size x) = true -> all_finite x /\ spans (plus_minus (size x)) (mass x).
Proof.
  intros F%is_real_ok. destruct (size_from_ok x _ F) as (_ & Fx & H). split; [easy|].
  intros t. apply has_plus_minus, caps_finite; [easy|].
  pose proof least_size_ok. pose proof speck_positive. unfold size. lra.
Qed.
Lemma extent_ok x : spans (extent x) (mass x).
Proof.
  destruct x; [apply spans_zero|]. unfold extent.
  destruct (is_real _) eqn:F; [now apply size_ok | intros t _; apply has_whole].
Qed.

(** * The rounding error of k x + y *)

(** z is k x + y, with the terms taken in some order. *)
Inductive merged (k : float) : terms -> terms -> terms -> Prop :=
| merged_end y : merged k Nil y y
| merged_both i a b x y z : merged k x y z -> merged k (Term i a x) (Term i b y) (Term i (k * a + b) z)
| merged_left i a x y z : merged k x y z -> merged k (Term i a x) y (Term i (k * a) z)
| merged_right j b x y z : merged k x y z -> merged k x (Term j b y) (Term j b z).

Lemma scaled_merged k x : merged k x Nil (scaled k x).
Proof. induction x; now constructor. Qed.
Lemma plus_scaled_merged k x : forall y, merged k x y (plus_scaled k x y).
Proof.
  induction x as [|i a x IH]; [constructor|]. intros [|j b y]; [apply scaled_merged|]. cbn [plus_scaled].
  destruct (i =? j)%uint63 eqn:E; [apply eqb_correct in E as <-; now constructor|].
  destruct (j <? i)%uint63; constructor; [easy|].
  clear j b E. induction y as [|j b y IHy]; [apply scaled_merged|].
  destruct (i <? j)%uint63; [now constructor|].
  destruct (i =? j)%uint63 eqn:E; [apply eqb_correct in E as <-|]; now constructor.
Qed.

Lemma plus_scaled_below n k x y : all_below n x -> all_below n y -> all_below n (plus_scaled k x y).
Proof. induction (plus_scaled_merged k x y); simpl; tauto. Qed.

Lemma plus_scaled_error e k x y : (forall i, Rabs (e i) <= 1) -> all_finite (plus_scaled k x y) ->
  Rabs (real k * sum_at e x + sum_at e y - sum_at e (plus_scaled k x y))
  <= unit_roundoff * (mass (plus_scaled k x y) + Rabs (real k) * mass x).
Proof.
  intros He. pose proof speck_positive as Speck. pose proof (Rabs_pos (real k)) as Hk.
  assert (Step : forall i d t m n s bound,
    Rabs t <= n -> Rabs d <= m -> s = - d * e i + t -> m + n <= bound -> Rabs s <= bound).
  { intros i d t m n s bound Ht Hd -> L. rewrite <- Rabs_Ropp in Hd.
    eapply Rle_trans; [apply term_bound|]; eauto. }
  induction (plus_scaled_merged k x y) as [y | i a b x y z _ IH | i a x y z _ IH | j b x y z _ IH];
    cbn [sum_at mass all_finite].
  - intros _. pose proof (mass_nonnegative y). apply Rabs_le. lra.
  - intros [F Hz%IH]. pose proof (mul_error _ _ (proj1 (add_finite _ _ F))) as Product.
    pose proof (Rplus_le_compat _ _ _ _ (add_error _ _ F) Product) as Both.
    apply (Step i _ _ _ _ _ _ Hz (Rle_trans _ _ _ (Rabs_triang _ _) Both)); [ring | nra].
  - intros [F Hz%IH]. pose proof (Rabs_pos (real (k * a))).
    apply (Step i _ _ _ _ _ _ Hz (mul_error _ _ F)); [ring | nra].
  - intros [_ Hz%IH]. pose proof (Rabs_pos (real b)). apply Rabs_le_inv in Hz. apply Rabs_le. lra.
Qed.
