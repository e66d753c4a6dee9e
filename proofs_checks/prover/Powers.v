(** Powers with a fixed exponent, x |x|, and quotients. *)
From Coq Require Import Floats ZArith QArith Qreals Reals Psatz Bool.
Local Set Warnings "-ambiguous-paths".
From Coquelicot Require Import Coquelicot.
From Interval Require Xreal.
From CertifyProver Require Import Spec Intervals Forms Chords Enclosures Secants Elementary.
Local Open Scope R_scope.

(** * Squares *)

(** x^2 - s x = (x - s / 2)^2 - (s / 2)^2. Rounding takes no square below 0, nor out of [0, 1]. *)
Definition parabola (s : float) (X : interval) : enclosure :=
  let Vertex := imul half (point s) in
  let Limit := if is_subset X unit_range then meet nonnegative unit_range else nonnegative in
  Enclosure (meet Limit (isqr X)) (isub (isqr (isub X Vertex)) (isqr Vertex)).
Definition square (a : form) : form :=
  let s := (lowest (bounds a) + highest (bounds a))%float in linearize s (parabola s (bounds a)) a.

(** x |x| is x^2 above 0, and below 0 it is the same turned about the origin. *)
Definition turned_parabola (s : float) (X : interval) : enclosure :=
  let e := parabola s (ineg X) in Enclosure (ineg (image e)) (ineg (remainder e)).
Definition odd_square (a : form) : form :=
  let p := lowest (bounds a) in
  let q := highest (bounds a) in
  let s := (if p * q <? 0 then (p * p + q * q) / (q - p) else PrimFloat.abs (p + q))%float in
  narrow (imul (bounds a) (iabs (bounds a)))
    (linearize s (cut zero (turned_parabola s) (parabola s) (bounds a)) a).

(** * Whole exponents *)

Definition ipower (n : Z) (X : interval) : interval := I.power_int precision X n.

(** (x^n)'' = n (n - 1) x^(n - 2) *)
Definition whole_rule (n : Z) : rule :=
  let Factor := of_Z (n * (n - 1)) in
  {| value := ipower n; rough := fun P _ => ipower n P;
     curvature := fun P _ => imul Factor (ipower (n - 1 - 1) P) |}.

Definition whole_power (n : Z) (a : form) : option form :=
  if (n =? 0)%Z then Some (constant one)
  else if (n =? 1)%Z then Some a
  else if (n =? 2)%Z then Some (square a)
  else if (2 <? n)%Z || is_nonzero (bounds a) then
    Some (narrow (if Z.even n then nonnegative else whole) (apply_rule (whole_rule n) a))
  else None.

(** x / y = x y^-1 *)
Definition quotient (a b : form) : option form :=
  if is_nonzero (bounds b) then
    Some (narrow (idiv (bounds a) (bounds b))
      (if is_flat b then scale (idiv one (bounds b)) a else mul a (apply_rule (whole_rule (-1)) b)))
  else None.

(** * Other exponents *)

(** x^p = exp (p ln x), or 0 at 0, and (x^p)'' = p (p - 1) x^p / x^2. The exponent is in E. *)
Definition ifractional (E X : interval) : interval :=
  if is_positive X then iexp (imul E (iln X)) else if is_zero X then zero else nonnegative.
Definition fractional_rule (E : interval) : rule :=
  monotonic (ifractional E) (fun P Y => imul (imul E (isub E one)) (meet nonnegative (idiv Y (isqr P)))).

Definition fractional_power (p : Q) (a : form) : option form :=
  if is_positive (bounds a) || is_nonnegative (bounds a) && is_positive (of_Q p) then
    Some (apply_rule (if Qeq_bool p (1 # 2) then sqrt_rule else fractional_rule (of_Q p)) a)
  else None.

(** x^y = exp (y ln x) *)
Definition general_power (a b : form) : option form :=
  if is_positive (bounds a) then Some (apply_rule exp_rule (mul b (apply_rule ln_rule a))) else None.

(** * Soundness *)

Lemma parabola_ok s X x : has X x -> covers s (parabola s X) x (x * x).
Proof.
  intros Hx. split; cbn [parabola image remainder].
  - assert (has nonnegative (x * x)) by (apply has_nonnegative; nra). apply has_meet; [|intervals].
    destruct is_subset eqn:Hunit; [|easy]. apply (subset_ok _ _ _ Hx), unit_range_ok in Hunit.
    apply has_meet, has_unit_range; [easy | nra].
  - encloses ((x - / 2 * real s) * (x - / 2 * real s) - / 2 * real s * (/ 2 * real s)).
Qed.

Lemma odd_square_ok w a x : holds w a x -> holds w (odd_square a) (x * Rabs x).
Proof.
  intros Ha. assert (Hx := bounds_ok _ _ _ Ha). unfold odd_square.
  set (s := if (_ <? _)%float then _ else _).
  apply narrow_ok; [intervals|].
  apply (linearize_ok _ _ _ _ _ _ Ha), (cut_ok _ _ _ _ _ 0); auto using has_zero.
  - intros P HP H. rewrite Rabs_left by easy. destruct (parabola_ok s _ _ (has_neg _ _ HP)) as [H1 H2].
    split; (eapply has_equal; [apply has_neg; eassumption | ring]).
  - intros P HP H. rewrite Rabs_pos_eq by easy. now apply parabola_ok.
Qed.

Lemma has_power n X x : has X x -> x <> 0 \/ (0 <= n)%Z -> has (ipower n X) (powerRZ x n).
Proof.
  intros Hx H. apply (has_extension _ _ _ _ _ (I.power_int_correct precision n) Hx).
  destruct n; try easy. cbn. rewrite Xreal.is_zero_false; [easy | destruct H; [easy | lia]].
Qed.
Global Opaque ipower.

Lemma power_derivative n x : x <> 0 \/ (0 < n)%Z ->
  derivable_pt_lim (fun t => powerRZ t n) x (IZR n * powerRZ x (n - 1)).
Proof.
  intros H. destruct n as [|n|n].
  - rewrite Rmult_0_l. apply derivable_pt_lim_const.
  - replace (Z.pos n - 1)%Z with (Z.of_nat (pred (Pos.to_nat n))) by lia.
    replace (IZR _) with (INR (Pos.to_nat n)) by now rewrite INR_IZR_INZ, positive_nat_Z.
    rewrite <- pow_powerRZ. apply derivable_pt_lim_pow.
  - destruct H as [H | H]; [|lia]. unfold Z.sub. rewrite powerRZ_add by easy.
    change (IZR (Z.neg n)) with (- IZR (Z.pos n)). rewrite <- positive_nat_Z, <- INR_IZR_INZ.
    cbn [powerRZ Z.opp]. destruct (Pos2Nat.is_succ n) as [m ->]. pose proof (pow_nonzero x m H).
    apply is_derive_Reals. auto_derive; [now apply Rmult_integral_contrapositive|].
    change (Pos.to_nat 1) with 1%nat. cbn [pow pred INR]. now field.
Qed.

Lemma whole_rule_ok w n a x : holds w a x -> (2 < n)%Z \/ is_nonzero (bounds a) = true ->
  holds w (apply_rule (whole_rule n) a) (powerRZ x n).
Proof.
  intros Ha H.
  assert (Hdomain : forall t, has (bounds a) t -> t <> 0 \/ (2 < n)%Z)
    by (destruct H; eauto using nonzero_ok).
  clear H. apply (apply_rule_ok (fun t => powerRZ t n) (fun t => IZR n * powerRZ t (n - 1))
                    (fun t => IZR n * (IZR (n - 1) * powerRZ t (n - 1 - 1))) _ _ _ _ Ha).
  split; cbn [whole_rule value rough curvature].
  - intros P t Ht%Hdomain HP. apply has_power; intuition lia.
  - intros P Ends p q t Hp Hq Ht%(has_between _ _ _ _ Hp Hq)%Hdomain HP _ _. apply has_power; intuition lia.
  - intros P Y t Ht%inner_has%Hdomain HP _. rewrite <- Rmult_assoc, <- mult_IZR.
    apply has_mul, has_power; [apply has_Z | easy | intuition lia].
  - intros t Ht%Hdomain. eapply derivable_is_continuous, power_derivative. intuition lia.
  - intros t Ht%inner_has%Hdomain.
    split; [|apply (derivable_pt_lim_scal (fun t => powerRZ t (n - 1)))];
      apply power_derivative; intuition lia.
Qed.

Lemma even_power x n : Z.even n = true -> 0 <= powerRZ x n.
Proof.
  intros [m ->]%Z.even_spec.
  assert (H : forall k, 0 <= x ^ Pos.to_nat k~0)
    by (intros; rewrite Pos2Nat.inj_xO, pow_sqr; apply pow_le; nra).
  destruct m as [|k|k]; cbn [Z.mul Pos.mul powerRZ]; [lra | apply H |].
  destruct (H k) as [Hk | <-]; [now apply Rlt_le, Rinv_0_lt_compat | rewrite Rinv_0; lra].
Qed.

Lemma whole_power_meaning x n : x <> 0 \/ (0 <= n)%Z -> operate Pow x (IZR n) = Some (powerRZ x n).
Proof.
  intros H. cbn [operate]. destruct (Rlt_dec 0 x); [now rewrite powerRZ_Rpower|].
  destruct (Req_EM_T x 0) as [->|].
  - destruct H as [H | H]; [easy|]. destruct Rlt_dec as [?%lt_IZR | _]; [lia|].
    destruct n as [|k|k]; [destruct Rlt_dec; [lra | easy] | | lia].
    destruct Rlt_dec as [_ | []]; [|now apply IZR_lt]. cbn. now rewrite pow_i by lia.
  - replace (Int_part (IZR n)) with n; [now destruct Req_EM_T|].
    unfold Int_part. rewrite <- (up_tech (IZR n) n); [lia | lra | apply IZR_lt; lia].
Qed.

Lemma whole_power_ok w n a r x : whole_power n a = Some r -> holds w a x ->
  exists z, operate Pow x (IZR n) = Some z /\ holds w r z.
Proof.
  intros E Ha. assert (Hx := bounds_ok _ _ _ Ha). exists (powerRZ x n).
  enough ((x <> 0 \/ (0 <= n)%Z) /\ holds w r (powerRZ x n)) by (split; [apply whole_power_meaning|]; easy).
  revert E. unfold whole_power.
  destruct (Z.eqb_spec n 0) as [-> | _]; [|destruct (Z.eqb_spec n 1) as [-> | _]];
    [| |destruct (Z.eqb_spec n 2) as [-> | _]].
  - intros [= <-]. split; [now right | apply constant_ok, has_one].
  - intros [= <-]. split; [now right | now rewrite powerRZ_1].
  - intros [= <-]. split; [now right|]. replace (powerRZ x 2) with (x * x) by (simpl; ring).
    now apply (linearize_ok _ _ _ _ _ _ Ha), parabola_ok.
  - destruct (_ || _) eqn:H; [|easy]. apply orb_prop in H. rewrite Z.ltb_lt in H. intros [= <-].
    split; [destruct H; [right; lia | eauto using nonzero_ok]|].
    apply narrow_ok; [|now apply whole_rule_ok].
    destruct (Z.even n) eqn:Heven; auto using has_nonnegative, even_power, has_whole.
Qed.

Lemma quotient_ok w a b r x y : quotient a b = Some r -> holds w a x -> holds w b y ->
  y <> 0 /\ holds w r (x / y).
Proof.
  unfold quotient. destruct is_nonzero eqn:H; [|easy]. intros [= <-] Ha Hb.
  assert (Hx := bounds_ok _ _ _ Ha). assert (Hy := bounds_ok _ _ _ Hb).
  assert (Hnonzero := nonzero_ok _ _ Hy H).
  split; [easy|]. apply narrow_ok; [intervals|]. destruct (is_flat b).
  - apply (holds_equal _ _ (1 / y * x)); [apply scale_ok; intervals | now field].
  - apply (holds_equal _ _ (x * powerRZ y (-1))); [auto using mul_ok, whole_rule_ok | simpl; now field].
Qed.

(** x^e, continued by 0 so that it is continuous at 0 for e > 0. *)
Definition fractional (e x : R) : R := if Rlt_dec 0 x then Rpower x e else 0.

Lemma fractional_derivatives e x : 0 < x ->
  derivatives (fractional e) (fun t => e * exp (e * ln t) / t)
              (fun t => e * (e - 1) * (fractional e t / (t * t))) x.
Proof.
  intros Hx. split; apply is_derive_Reals.
  - apply (is_derive_ext_loc (fun t => exp (e * ln t))); [|auto_derive; [easy | field; lra]].
    apply (filter_imp (fun t => 0 < t)); [|now apply open_gt].
    intros t Ht. unfold fractional. now destruct Rlt_dec.
  - unfold fractional, Rpower. destruct Rlt_dec; [|easy]. auto_derive; [repeat split | field]; lra.
Qed.

Lemma fractional_continuous e : 0 < e -> continuity_pt (fractional e) 0.
Proof.
  intros He small Hsmall. exists (Rpower small (/ e)). split; [apply exp_pos|].
  intros t [_ Ht]. cbn in *. unfold R_dist, fractional in *. destruct (Rlt_dec 0 0); [lra|].
  rewrite Rminus_0_r in *. destruct Rlt_dec; [|now rewrite Rabs_R0].
  rewrite Rabs_pos_eq in * by (try apply Rlt_le, exp_pos; lra).
  replace small with (Rpower (Rpower small (/ e)) e); [now apply Rlt_Rpower_l|].
  rewrite Rpower_mult, Rinv_l, Rpower_1; lra.
Qed.

Lemma fractional_nonnegative e x : 0 <= fractional e x.
Proof. unfold fractional. destruct Rlt_dec; [apply Rlt_le, exp_pos | lra]. Qed.

Lemma has_fractional E X e x : has E e -> has X x -> has (ifractional E X) (fractional e x).
Proof.
  intros He Hx. unfold ifractional. destruct (is_positive X) eqn:H1; [|destruct (is_zero X) eqn:H2].
  - apply (positive_ok _ _ Hx) in H1. unfold fractional. destruct Rlt_dec; [|easy].
    now apply has_exp, has_mul, has_ln.
  - apply (zero_ok _ _ Hx) in H2. unfold fractional. destruct Rlt_dec; [lra | apply has_zero].
  - apply has_nonnegative, fractional_nonnegative.
Qed.

Lemma fractional_rule_ok w E e a x : holds w a x -> has E e ->
  (forall t, has (bounds a) t -> 0 < t \/ t = 0 /\ 0 < e) ->
  holds w (apply_rule (fractional_rule E) a) (fractional e x).
Proof.
  intros Ha He Hdomain.
  assert (Hinner : forall t, inner (bounds a) t -> 0 < t).
  { intros t Ht. apply (inner_positive _ _ Ht). intros p ?%Hdomain. lra. }
  apply (apply_rule_ok (fractional e) (fun t => e * exp (e * ln t) / t)
           (fun t => e * (e - 1) * (fractional e t / (t * t))) _ _ _ _ Ha),
    (monotonic_ok _ _ _ _ (if Rle_dec 0 e then 1 else -1)).
  - destruct Rle_dec; lra.
  - auto using has_fractional.
  - intros P Y t Ht%Hinner HP HY. apply has_mul, has_meet; [intervals | | intervals].
    apply has_nonnegative, Rdiv_le_0_compat; [apply fractional_nonnegative | nra].
  - intros t [Ht | [-> H]]%Hdomain; [|now apply fractional_continuous].
    eapply derivable_is_continuous, (fractional_derivatives e t Ht).
  - intros t Ht%Hinner. split; [now apply fractional_derivatives|].
    pose proof (Rdiv_lt_0_compat _ _ (exp_pos (e * ln t)) Ht). destruct Rle_dec; nra.
Qed.

Lemma fractional_power_ok w p a r x : fractional_power p a = Some r -> holds w a x ->
  exists z, operate Pow x (Q2R p) = Some z /\ holds w r z.
Proof.
  unfold fractional_power. destruct (_ || _) eqn:H; [|easy]. intros [= <-] Ha.
  assert (Hdomain : forall t, has (bounds a) t -> 0 < t \/ t = 0 /\ 0 < Q2R p).
  { intros t Ht. apply orb_prop in H as [H | [H1 H2]%andb_prop]; [eauto using positive_ok|].
    apply (nonnegative_ok _ _ Ht) in H1. apply (positive_ok _ _ (has_Q p)) in H2. lra. }
  assert (Hx := Hdomain _ (bounds_ok _ _ _ Ha)). exists (fractional (Q2R p) x). split.
  { unfold operate, fractional. destruct (Rlt_dec 0 x); [easy|].
    destruct (Req_EM_T x 0); repeat destruct Rlt_dec; easy || lra. }
  destruct (Qeq_bool _ _) eqn:E; [|apply fractional_rule_ok; auto using has_Q].
  apply Qeq_bool_eq, Qeq_eqR in E. replace (Q2R p) with (/ 2) by (rewrite E; unfold Q2R; simpl; lra).
  apply (holds_equal _ _ (sqrt x)); [apply sqrt_rule_ok; [easy | intros t ?%Hdomain; lra]|].
  unfold fractional. destruct Rlt_dec; [now rewrite Rpower_sqrt | apply sqrt_neg_0; lra].
Qed.

Lemma general_power_ok w a b r x y : general_power a b = Some r -> holds w a x -> holds w b y ->
  exists z, operate Pow x y = Some z /\ holds w r z.
Proof.
  unfold general_power. destruct is_positive eqn:H; [|easy]. intros [= <-] Ha Hb.
  exists (Rpower x y). split; [|now apply exp_rule_ok, mul_ok, ln_rule_ok].
  apply (positive_ok _ _ (bounds_ok _ _ _ Ha)) in H. cbn. now destruct Rlt_dec.
Qed.
