(** Interval arithmetic in exact fractions. An end that is [None] is infinite. *)
From Coq Require Import List QArith Qreals Reals Lra Lia.
From CertifyProver Require Import Spec.
Import ListNotations.

(** * The operations *)

Definition max_bits : positive := 1024. (* an end with a longer numerator or denominator is given up *)
Definition max_power : Z := 64. (* no higher power is worked out *)

Definition short (q : Q) : option Q :=
  let q := Qred q in
  if (Pos.size (Pos.max (Z.to_pos (Z.abs (Qnum q))) (Qden q)) <=? max_bits)%positive then Some q else None.
Definition lesser (p q : Q) : Q := if Qle_bool p q then p else q.
Definition greater (p q : Q) : Q := if Qle_bool p q then q else p.
(** To combine two ends: [both] is finite if both are, and [either] if either is. *)
Definition both (f : Q -> Q -> Q) (a b : option Q) : option Q := let* p := a in let* q := b in short (f p q).
Definition either (f : Q -> Q -> Q) (a b : option Q) : option Q :=
  match a, b with Some p, Some q => Some (f p q) | None, _ => b | _, None => a end.

Definition anything : range := (None, None).
Definition not_negative : range := (Some 0, None).
Definition point (q : Q) : range := (Some q, Some q).
Definition only_value (r : range) : option Q :=
  let* p := fst r in let* q := snd r in if Qeq_bool p q then Some p else None.
Definition whole (q : Q) : option Z :=
  let n := (Qnum q / Zpos (Qden q))%Z in if Qeq_bool q (inject_Z n) then Some n else None.
Definition surely_le (a b : range) : bool :=
  match snd a, fst b with Some p, Some q => Qle_bool p q | _, _ => false end.
Definition surely_lt (a b : range) : bool :=
  match snd a, fst b with Some p, Some q => negb (Qle_bool q p) | _, _ => false end.

Definition negate (r : range) : range := (option_map Qopp (snd r), option_map Qopp (fst r)).
Definition add (a b : range) : range := (both Qplus (fst a) (fst b), both Qplus (snd a) (snd b)).
Definition hull (a b : range) : range := (both lesser (fst a) (fst b), both greater (snd a) (snd b)).
Definition maximum (a b : range) : range := (either greater (fst a) (fst b), both greater (snd a) (snd b)).
Definition minimum (a b : range) : range := negate (maximum (negate a) (negate b)).
Definition magnitude (r : range) : range := maximum (point 0) (maximum r (negate r)).

(** Bounds on an odd function, from bounds [f] that hold where its argument is 0 or more. *)
Definition by_symmetry (f : range -> range) (r : range) : range :=
  if surely_le (point 0) r then f r
  else if surely_le r (point 0) then negate (f (negate r))
  else hull (f r) (negate (f (negate r))).

(** The rules named [_above] hold for arguments that are 0 or more, and so at least [bottom]. *)
Definition bottom (r : range) : Q := match fst r with Some q => greater 0 q | None => 0 end.
Definition multiply_above (a b : range) : range :=
  if (surely_le a (point 0) || surely_le b (point 0))%bool then point 0
  else (either greater (Some 0) (short (bottom a * bottom b)), both Qmult (snd a) (snd b)).
Definition invert_above (r : range) : range :=
  (Some match snd r with Some q => / q | None => 0 end,
   if Qle_bool (bottom r) 0 then None else Some (/ bottom r)).
Definition sign_above (r : range) : range :=
  (Some (if surely_lt (point 0) r then 1 else 0), Some (if surely_le r (point 0) then 0 else 1)).
Fixpoint power_above (n : nat) (r : range) : range :=
  match n with O => point 1 | S n => multiply_above r (power_above n r) end.

Definition multiply (a b : range) : range := by_symmetry (fun a => by_symmetry (multiply_above a) b) a.
Definition invert : range -> range := by_symmetry invert_above.
Definition sign : range -> range := by_symmetry sign_above.
Definition power (n : nat) (r : range) : range :=
  if Nat.even n then power_above n (magnitude r) else by_symmetry (power_above n) r.
Definition whole_power (n : Z) (r : range) : range :=
  if (n <? 0)%Z then invert (power (Z.abs_nat n) r) else power (Z.abs_nat n) r.

(** The hull of the pieces of the curve that [r] may meet. *)
Fixpoint along (points : list (Q * Q)) (r : range) : range :=
  match points with
  | [] => anything
  | [(_, y0)] => point y0
  | (x0, y0) :: ((x1, y1) :: _) as later =>
      if surely_le (point x1) r then along later r else
      let run := maximum (point 0) (add (minimum r (point x1)) (negate (point x0))) in
      let here := add (point y0) (multiply (point ((y1 - y0) / (x1 - x0))) run) in
      if surely_lt r (point x1) then here else hull here (along later r)
  end.

(** * Fractions as real numbers *)

Local Open Scope R_scope.

Lemma real_reduced q : Q2R (Qred q) = Q2R q. Proof. apply Qeq_eqR, Qred_correct. Qed.
Lemma real_whole n : Q2R (inject_Z n) = IZR n. Proof. unfold Q2R; simpl; lra. Qed.
Lemma real_literal n : Q2R (n # 1) = IZR n. Proof. apply real_whole. Qed.
Lemma real_inverse q : Q2R (/ q) = / Q2R q.
Proof.
  destruct (Qeq_dec q 0) as [E | E]; [| now apply Q2R_inv].
  rewrite (Qeq_eqR _ _ E), (Qeq_eqR (/ q) 0), real_literal, Rinv_0; [| rewrite E]; reflexivity.
Qed.
Lemma test_le p q : BoolSpec (Q2R p <= Q2R q) (Q2R q < Q2R p) (Qle_bool p q).
Proof.
  destruct (Qle_bool p q) eqn:E; constructor; [now apply Qle_Rle, Qle_bool_iff |].
  apply Qlt_Rlt, Qnot_le_lt; rewrite <- Qle_bool_iff; congruence.
Qed.
Lemma test_eq p q : BoolSpec (Q2R p = Q2R q) (Q2R p <> Q2R q) (Qeq_bool p q).
Proof.
  destruct (Qeq_bool p q) eqn:E; constructor; [now apply Qeq_eqR, Qeq_bool_eq |].
  intros H; now apply eqR_Qeq, (Qeq_bool_neq _ _ E) in H.
Qed.
Lemma real_lesser p q : Q2R (lesser p q) = Rmin (Q2R p) (Q2R q).
Proof. unfold lesser, Rmin; destruct (test_le p q), Rle_dec; lra. Qed.
Lemma real_greater p q : Q2R (greater p q) = Rmax (Q2R p) (Q2R q).
Proof. unfold greater, Rmax; destruct (test_le p q), Rle_dec; lra. Qed.
Global Hint Rewrite real_reduced real_whole real_literal real_inverse real_lesser real_greater
  Q2R_plus Q2R_minus Q2R_mult Q2R_opp : fractions.
Ltac as_reals := autorewrite with fractions in *.

Lemma short_ok q r : short q = Some r -> Q2R r = Q2R q.
Proof. unfold short; destruct Pos.leb; intros [= <-]; apply real_reduced. Qed.
Lemma whole_ok q n : whole q = Some n -> Q2R q = IZR n.
Proof. unfold whole; cbv zeta; case test_eq; intros E [= <-]; now rewrite real_whole in E. Qed.

(** * Each operation holds its result *)

Lemma inside_ends r x : inside r x <->
  match fst r with Some q => Q2R q <= x | None => True end /\
  match snd r with Some q => x <= Q2R q | None => True end.
Proof.
  destruct r as [[p |] [q |]]; unfold inside; simpl; split; intros [A B]; split; auto; now intros ? [= <-].
Qed.

(** Goes through the finite and infinite ends, and through every comparison. *)
Local Ltac by_ends :=
  intros; rewrite ?inside_ends in *;
  repeat match goal with r : range |- _ => destruct r as [[? |] [? |]] end;
  cbn [fst snd both either option_map point negate add hull maximum bottom surely_le surely_lt] in *;
  repeat match goal with
  | |- context [short ?q] => let E := fresh in destruct (short q) eqn:E; [apply short_ok in E |]
  | |- context [Qle_bool ?p ?q] => destruct (test_le p q)
  | _ : context [Qle_bool ?p ?q] |- _ => destruct (test_le p q)
  end; try discriminate; as_reals; unfold Rmin, Rmax in *;
  repeat match goal with
  | |- context [Rle_dec ?x ?y] => destruct (Rle_dec x y)
  | _ : context [Rle_dec ?x ?y] |- _ => destruct (Rle_dec x y)
  end; try lra.

Lemma anything_ok x : inside anything x. Proof. now apply inside_ends. Qed.
Lemma not_negative_ok x : 0 <= x -> inside not_negative x. Proof. unfold not_negative; by_ends. Qed.
Lemma point_ok q : inside (point q) (Q2R q). Proof. by_ends. Qed.
Lemma whole_point_ok n : inside (point (n # 1)) (IZR n). Proof. by_ends. Qed.
Lemma only_value_ok r q x : only_value r = Some q -> inside r x -> x = Q2R q.
Proof.
  destruct r as [[a |] [b |]]; try discriminate; unfold only_value; simpl.
  case test_eq; intros E [= <-]; by_ends.
Qed.
Lemma surely_le_ok a b x y : inside a x -> inside b y -> surely_le a b = true -> x <= y. Proof. by_ends. Qed.
Lemma surely_lt_ok a b x y : inside a x -> inside b y -> surely_lt a b = true -> x < y. Proof. by_ends. Qed.
Lemma negate_ok r x : inside r x -> inside (negate r) (- x). Proof. by_ends. Qed.
Lemma add_ok a b x y : inside a x -> inside b y -> inside (add a b) (x + y). Proof. by_ends. Qed.
Lemma hull_left a b x : inside a x -> inside (hull a b) x. Proof. by_ends. Qed.
Lemma hull_right a b x : inside b x -> inside (hull a b) x. Proof. by_ends. Qed.
Lemma maximum_ok a b x y : inside a x -> inside b y -> inside (maximum a b) (Rmax x y). Proof. by_ends. Qed.
Lemma bottom_ok r x : 0 <= x -> inside r x -> 0 <= Q2R (bottom r) <= x. Proof. by_ends. Qed.
Global Hint Resolve anything_ok not_negative_ok point_ok whole_point_ok negate_ok add_ok hull_left hull_right
  maximum_ok : ranges.

Lemma minimum_ok a b x y : inside a x -> inside b y -> inside (minimum a b) (Rmin x y).
Proof. intros; rewrite <- (Ropp_involutive (Rmin x y)), Ropp_Rmin; unfold minimum; auto with ranges. Qed.
Lemma magnitude_ok r x : inside r x -> inside (magnitude r) (Rabs x).
Proof.
  intros; replace (Rabs x) with (Rmax 0 (Rmax x (- x))); [unfold magnitude; auto with ranges |].
  unfold Rabs; destruct Rcase_abs; [rewrite (Rmax_right x) | rewrite (Rmax_left x)];
    try apply Rmax_right; lra.
Qed.

(** [g] need be odd, and [f] sound, only on a [domain] that is symmetric about 0. *)
Lemma by_symmetry_ok (domain : R -> Prop) f g r x :
  (forall r x, 0 <= x -> domain x -> inside r x -> inside (f r) (g x)) ->
  g x = - g (- x) -> domain x -> domain (- x) -> inside r x -> inside (by_symmetry f r) (g x).
Proof.
  intros Sound Odd D D' H; unfold by_symmetry.
  assert (Below : x <= 0 -> inside (negate (f (negate r))) (g x)).
  { intros; rewrite Odd; apply negate_ok, Sound; auto with ranges; lra. }
  destruct (surely_le (point 0) r) eqn:E; [eauto using surely_le_ok with ranges |].
  destruct (surely_le r (point 0)) eqn:F; [eauto using surely_le_ok with ranges |].
  destruct (Rle_dec 0 x); [auto with ranges | apply hull_right, Below; lra].
Qed.
Lemma odd_ok f g r x : (forall r x, 0 <= x -> inside r x -> inside (f r) (g x)) ->
  g x = - g (- x) -> inside r x -> inside (by_symmetry f r) (g x).
Proof. intros; apply (by_symmetry_ok (fun _ => True)); auto. Qed.

Lemma multiply_above_ok a b x y :
  0 <= x -> 0 <= y -> inside a x -> inside b y -> inside (multiply_above a b) (x * y).
Proof.
  intros X Y A B; unfold multiply_above; destruct orb eqn:E.
  - replace (x * y) with 0; [auto with ranges |].
    apply Bool.orb_prop in E as [E | E]; eapply surely_le_ok in E; eauto with ranges; nra.
  - split; cbn [fst snd].
    + pose proof (bottom_ok a x X A); pose proof (bottom_ok b y Y B).
      destruct short eqn:S; intros ? [= <-]; [apply short_ok in S |]; as_reals; [apply Rmax_lub |]; nra.
    + destruct A as [_ A], B as [_ B], (snd a), (snd b); try discriminate.
      intros ? ->%short_ok; as_reals; apply Rmult_le_compat; auto.
Qed.
Lemma multiply_ok a b x y : inside a x -> inside b y -> inside (multiply a b) (x * y).
Proof.
  intros A B; apply (odd_ok _ (fun x => x * y)); [| ring | exact A]; intros r z Z H.
  apply (odd_ok _ (Rmult z)); [| ring | exact B]; auto using multiply_above_ok.
Qed.
Lemma invert_ok r x : x <> 0 -> inside r x -> inside (invert r) (/ x).
Proof.
  intros N H; apply (by_symmetry_ok (fun x => x <> 0)); auto; [clear | now field | lra].
  intros r x X N H; pose proof (bottom_ok r x X H); apply inside_ends in H as [_ H].
  apply inside_ends; simpl; split.
  - destruct (snd r); as_reals; [apply Rinv_le_contravar | left; apply Rinv_0_lt_compat]; lra.
  - case test_le; intros; as_reals; [exact I | apply Rinv_le_contravar; lra].
Qed.
Lemma sign_ok r x : inside r x -> inside (sign r) (if Rlt_dec 0 x then 1 else if Rlt_dec x 0 then -1 else 0).
Proof.
  apply (odd_ok _ (fun x => if Rlt_dec 0 x then 1 else if Rlt_dec x 0 then -1 else 0)).
  - clear; intros r x; unfold sign_above; repeat destruct Rlt_dec; by_ends; simpl; as_reals; lra.
  - repeat destruct Rlt_dec; lra.
Qed.

Lemma power_above_ok n r x : 0 <= x -> inside r x -> inside (power_above n r) (x ^ n).
Proof. intros; induction n; simpl; auto using multiply_above_ok, pow_le with ranges. Qed.
Lemma power_ok n r x : inside r x -> inside (power n r) (x ^ n).
Proof.
  intros H; unfold power; destruct (Nat.even n) eqn:E.
  - replace (x ^ n) with (Rabs x ^ n); [auto using power_above_ok, magnitude_ok, Rabs_pos |].
    apply Nat.even_spec in E as [k ->]; now rewrite !pow_mult, pow2_abs.
  - apply (odd_ok _ (fun x => x ^ n)); auto using power_above_ok.
    assert (Nat.Odd n) as [k ->] by (apply Nat.odd_spec; unfold Nat.odd; now rewrite E).
    rewrite !pow_add, !pow_mult; replace ((- x) ^ 2) with (x ^ 2); ring.
Qed.
Lemma whole_power_ok n r x : (0 <= n)%Z \/ x <> 0 -> inside r x -> inside (whole_power n r) (powerRZ x n).
Proof.
  intros D H; destruct n; unfold whole_power; simpl; [apply (power_ok 0 r x H) | now apply power_ok |].
  apply invert_ok; [apply pow_nonzero; destruct D; [lia | auto] | now apply power_ok].
Qed.

Lemma along_ok points r x y : inside r x -> curve points x = Some y -> inside (along points r) y.
Proof.
  intros H; induction points as [| [x0 y0] later IH]; [discriminate |].
  cbn [curve along]; destruct later as [| [x1 y1] rest]; [intros [= <-]; apply point_ok |].
  destruct Qlt_le_dec; [| discriminate]; destruct Rle_dec as [Past | Before].
  - intros E; destruct surely_le; auto; destruct surely_lt eqn:L; auto with ranges.
    eapply surely_lt_ok in L; eauto with ranges; lra.
  - intros [= <-]; destruct surely_le eqn:L; [eapply surely_le_ok in L; eauto with ranges; lra |].
    rewrite <- (Rmin_left x (Q2R x1)) by lra; unfold Rminus.
    destruct surely_lt; [| apply hull_left]; auto 9 using multiply_ok, minimum_ok with ranges.
Qed.
