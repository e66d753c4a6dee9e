(** The elementary functions: for each, its values and its second derivative. *)
From Coq Require Import Floats Reals Psatz.
Local Set Warnings "-ambiguous-paths".
From Coquelicot Require Import Coquelicot.
From Interval Require Xreal.
From CertifyProver Require Import Spec Intervals Forms Chords Enclosures Secants.
Local Open Scope R_scope.

Definition iexp (X : interval) : interval := meet nonnegative (I.exp precision X).
Definition iln : interval -> interval := I.ln precision.
Definition plain_sin (X : interval) : interval := meet unit_range (I.sin precision X).
Definition plain_cos (X : interval) : interval := meet unit_range (I.cos precision X).

(** The library gives [-1, 1] across a multiple of pi, which is where a pendulum hangs. So far from 0,
    the angle is taken as m + d, for a round m that is near it and clear of those multiples. *)
Definition is_far (X : interval) : bool := (3 <? magnitude X)%float.
Definition round_near (X : interval) : interval := point (middle X + 0x1.8p46 - 0x1.8p46)%float.
Definition isin (X : interval) : interval :=
  if is_far X then let m := round_near X in let d := isub X m in
    meet (plain_sin X) (iadd (imul (plain_sin m) (plain_cos d)) (imul (plain_cos m) (plain_sin d)))
  else plain_sin X.
Definition icos (X : interval) : interval :=
  if is_far X then let m := round_near X in let d := isub X m in
    meet (plain_cos X) (isub (imul (plain_cos m) (plain_cos d)) (imul (plain_sin m) (plain_sin d)))
  else plain_cos X.
Definition itan (X : interval) : interval :=
  if (1.5 <? magnitude X)%float then meet (I.tan precision X) (idiv (isin X) (icos X)) else I.tan precision X.
Definition iatan : interval -> interval := I.atan precision.

(** exp'' = exp *)
Definition exp_rule : rule := monotonic iexp (fun _ Y => Y).

(** ln'' x = - 1 / x^2 *)
Definition ln_rule : rule := monotonic iln (fun P _ => ineg (isqr (idiv one P))).

(** sqrt'' = - 1 / (4 sqrt^3), of which only the sign is left on a piece that reaches 0. *)
Definition sqrt_rule : rule :=
  monotonic isqrt (fun _ Y => ineg (meet nonnegative (idiv quarter (imul Y (isqr Y))))).

(** sin'' = - sin, and cos'' = - cos *)
Definition wave (value : interval -> interval) : rule :=
  {| value := value; rough := fun _ _ => unit_range; curvature := fun _ Y => ineg Y |}.

(** Over more than a turn, no slope is of use. *)
Definition over_a_turn : float := 7.
Definition wave_form (value : interval -> interval) (a : form) : form :=
  if (width (bounds a) <? over_a_turn)%float then apply_rule (wave value) a else constant unit_range.

(** tan'' = 2 tan (1 + tan^2) *)
Definition tan_rule : rule := monotonic itan (fun _ Y => imul (imul two Y) (iadd one (isqr Y))).

(** atan'' x = - 2 x / (1 + x^2)^2 *)
Definition atan_rule : rule :=
  monotonic iatan (fun P _ => ineg (idiv (imul two P) (isqr (iadd one (isqr P))))).

(** tanh x = 1 - 2 / (exp (2 x) + 1), which survives overflow, and tanh'' = 2 tanh (tanh^2 - 1) *)
Definition itanh (X : interval) : interval :=
  meet unit_range (isub one (idiv two (iadd (iexp (imul two X)) one))).
Definition tanh_rule : rule := monotonic itanh (fun _ Y => imul (imul two Y) (isub (isqr Y) one)).

(** With c = sqrt (1 - x^2): asin x = 2 atan (x / (1 + c)) even at the ends, and asin'' x = x / c^3. *)
Definition icosine (X : interval) : interval := isqrt (isub one (isqr X)).
Definition iasin (X : interval) : interval :=
  meet (hull (ineg quarter_turn) quarter_turn) (imul two (iatan (idiv X (iadd one (icosine X))))).
Definition asin_rule : rule :=
  monotonic iasin (fun P _ => let C := icosine P in imul P (meet nonnegative (idiv one (imul C (isqr C))))).

(** acos x = pi / 2 - asin x *)
Definition acos_form (a : form) : form :=
  narrow nonnegative (shift quarter_turn (neg (apply_rule asin_rule a))).

(** * The values are right *)

Lemma has_exp X x : has X x -> has (iexp X) (exp x).
Proof.
  intros Hx. apply has_meet; [apply has_nonnegative, Rlt_le, exp_pos|].
  now apply (has_extension _ _ _ _ _ (I.exp_correct precision) Hx).
Qed.
Lemma has_ln X x : has X x -> 0 < x -> has (iln X) (ln x).
Proof.
  intros Hx H. apply (has_extension _ _ _ _ _ (I.ln_correct precision) Hx).
  cbn. unfold Xreal.Xln'. now rewrite Xreal.is_positive_true.
Qed.
Lemma has_plain_sin X x : has X x -> has (plain_sin X) (sin x).
Proof.
  intros Hx. apply has_meet; [apply has_unit_range, SIN_bound|].
  now apply (has_extension _ _ _ _ _ (I.sin_correct precision) Hx).
Qed.
Lemma has_plain_cos X x : has X x -> has (plain_cos X) (cos x).
Proof.
  intros Hx. apply has_meet; [apply has_unit_range, COS_bound|].
  now apply (has_extension _ _ _ _ _ (I.cos_correct precision) Hx).
Qed.
Lemma has_sin X x : has X x -> has (isin X) (sin x).
Proof.
  intros Hx. unfold isin, round_near. generalize (middle X + 0x1.8p46 - 0x1.8p46)%float. intros m.
  destruct (is_far X); [apply has_meet|]; try now apply has_plain_sin.
  replace x with (real m + (x - real m)) by ring. rewrite sin_plus.
  apply has_add; apply has_mul; (apply has_plain_sin || apply has_plain_cos); intervals.
Qed.
Lemma has_cos X x : has X x -> has (icos X) (cos x).
Proof.
  intros Hx. unfold icos, round_near. generalize (middle X + 0x1.8p46 - 0x1.8p46)%float. intros m.
  destruct (is_far X); [apply has_meet|]; try now apply has_plain_cos.
  replace x with (real m + (x - real m)) by ring. rewrite cos_plus.
  apply has_sub; apply has_mul; (apply has_plain_sin || apply has_plain_cos); intervals.
Qed.
Lemma has_tan X x : has X x -> cos x <> 0 -> has (itan X) (tan x).
Proof.
  intros Hx H. assert (has (I.tan precision X) (tan x)).
  { apply (has_extension _ _ _ _ _ (I.tan_correct precision) Hx).
    cbn. unfold Xreal.Xtan'. now rewrite Xreal.is_zero_false. }
  unfold itan. destruct (PrimFloat.ltb _ _); [apply has_meet|]; try assumption.
  apply has_div; [now apply has_sin | now apply has_cos].
Qed.
Lemma has_atan X x : has X x -> has (iatan X) (atan x).
Proof. intros Hx. now apply (has_extension _ _ _ _ _ (I.atan_correct precision) Hx). Qed.
Global Opaque iexp iln isin icos itan iatan.
#[export] Hint Resolve has_exp has_sin has_cos has_atan : intervals.

Lemma tanh_by_exp x : tanh x = 1 - 2 / (exp (2 * x) + 1).
Proof.
  unfold tanh, sinh, cosh. replace (2 * x) with (x + x) by ring. rewrite exp_plus, exp_Ropp.
  pose proof (exp_pos x). field. split; nra.
Qed.
Lemma tanh_bound x : -1 <= tanh x <= 1.
Proof.
  rewrite tanh_by_exp. pose proof (exp_pos (2 * x)).
  assert (2 / (exp (2 * x) + 1) * (exp (2 * x) + 1) = 2) by (field; lra). nra.
Qed.
Lemma has_tanh X x : has X x -> has (itanh X) (tanh x).
Proof. intros Hx. apply has_meet; [apply has_unit_range, tanh_bound | rewrite tanh_by_exp; intervals]. Qed.

Definition cosine (x : R) : R := sqrt (1 - x * x).
Lemma asin_by_atan x : -1 <= x <= 1 -> asin x = 2 * atan (x / (1 + cosine x)).
Proof.
  intros Hx. pose proof (asin_bound x). pose proof PI_RGT_0. set (t := asin x / 2).
  assert (0 < cos t) by (apply cos_gt_0; unfold t; lra).
  replace (x / (1 + cosine x)) with (tan t); [rewrite atan_tan; unfold t; lra|].
  unfold cosine. fold (Rsqr x). rewrite <- cos_asin by easy. rewrite <- (sin_asin x) at 1 by easy.
  replace (asin x) with (2 * t) by (unfold t; lra). rewrite sin_2a, cos_2a_cos. unfold tan. field. nra.
Qed.
Lemma has_cosine X x : has X x -> has (icosine X) (cosine x).
Proof. unfold icosine, cosine. intervals. Qed.

(** * The rules are right *)

(** Leaves, for f' and then f'', the conditions for it to exist and the equation for its value. *)
Ltac differentiate := split; apply is_derive_Reals; auto_derive.

Lemma inner_positive X x : inner X x -> (forall p, has X p -> 0 <= p) -> 0 < x.
Proof. intros (p & q & Hp & _ & H) Hall. apply Hall in Hp. lra. Qed.

Section Rules.
Variables (w : world) (a : form) (x : R).
Hypothesis Ha : holds w a x.

Lemma exp_rule_ok : holds w (apply_rule exp_rule a) (exp x).
Proof.
  apply (apply_rule_ok exp exp exp _ _ _ _ Ha), rising_ok; auto using has_exp.
  intros t _. split; [split; apply derivable_pt_lim_exp | apply Rlt_le, exp_pos].
Qed.

Lemma ln_rule_ok : is_positive (bounds a) = true -> holds w (apply_rule ln_rule a) (ln x).
Proof.
  intros H. apply (apply_rule_ok ln Rinv (fun t => - (1 / t * (1 / t))) _ _ _ _ Ha), rising_ok.
  - eauto using has_ln, positive_ok.
  - intervals.
  - intros t Ht. apply (positive_ok _ _ Ht) in H.
    split; [differentiate; try field; lra | now apply Rlt_le, Rinv_0_lt_compat].
Qed.

Lemma sqrt_rule_ok : (forall t, has (bounds a) t -> 0 <= t) -> holds w (apply_rule sqrt_rule a) (sqrt x).
Proof.
  intros Hdomain.
  assert (Hroot : forall t, inner (bounds a) t -> 0 < t /\ 0 < sqrt t).
  { intros t Ht. apply inner_positive in Ht; auto using sqrt_lt_R0. }
  apply (apply_rule_ok sqrt (fun t => / (2 * sqrt t)) (fun t => - (/ 4 / (sqrt t * (sqrt t * sqrt t))))
           _ _ _ _ Ha), (monotonic_ok _ _ _ _ 1); auto using R1_neq_R0, has_sqrt, continuity_pt_sqrt.
  - intros P Y t [_ Ht]%Hroot _ HY. apply has_neg, has_meet; [|intervals].
    apply has_nonnegative, Rlt_le, Rdiv_lt_0_compat; [lra | auto using Rmult_lt_0_compat].
  - intros t []%Hroot. split; [differentiate; try field; repeat split; lra|].
    rewrite Rmult_1_l. apply Rlt_le, Rinv_0_lt_compat. lra.
Qed.

Lemma wave_form_ok f f' value : (forall P t, has P t -> has (value P) (f t)) ->
  (forall t, -1 <= f t <= 1) -> (forall t, derivatives f f' (fun t => - f t) t) ->
  holds w (wave_form value a) (f x).
Proof.
  intros Hvalue Hbound Hd. unfold wave_form.
  destruct (_ <? _)%float; [|now apply constant_ok, has_unit_range].
  apply (apply_rule_ok f f' (fun t => - f t) _ _ _ _ Ha). split; cbn; auto using has_unit_range, has_neg.
  intros t _. apply (derivable_is_continuous _ _ (f' t)), Hd.
Qed.

Lemma sin_form_ok : holds w (wave_form isin a) (sin x).
Proof. apply (wave_form_ok sin cos); auto using has_sin, SIN_bound. intros t. differentiate; auto; ring. Qed.

Lemma cos_form_ok : holds w (wave_form icos a) (cos x).
Proof.
  apply (wave_form_ok cos (fun t => - sin t)); auto using has_cos, COS_bound.
  intros t. differentiate; auto; ring.
Qed.

Lemma tan_rule_ok : is_nonzero (icos (bounds a)) = true -> holds w (apply_rule tan_rule a) (tan x).
Proof.
  intros H. assert (Hdomain := fun t Ht => nonzero_ok _ _ (has_cos _ t Ht) H).
  apply (apply_rule_ok tan (fun t => 1 + tan t * tan t) (fun t => 2 * tan t * (1 + tan t * tan t))
           _ _ _ _ Ha), rising_ok; [auto using has_tan | intervals |].
  intros t Ht%Hdomain. split; [|nra]. unfold tan. differentiate; auto; now field.
Qed.

Lemma atan_rule_ok : holds w (apply_rule atan_rule a) (atan x).
Proof.
  apply (apply_rule_ok atan (fun t => / (1 + t * t)) (fun t => - (2 * t / ((1 + t * t) * (1 + t * t))))
           _ _ _ _ Ha), rising_ok; [intervals | intervals |].
  intros t _. split; [differentiate; auto; try field; nra | apply Rlt_le, Rinv_0_lt_compat; nra].
Qed.

Lemma tanh_rule_ok : holds w (apply_rule tanh_rule a) (tanh x).
Proof.
  apply (apply_rule_ok tanh (fun t => 1 - tanh t * tanh t) (fun t => 2 * tanh t * (tanh t * tanh t - 1))
           _ _ _ _ Ha), rising_ok; [auto using has_tanh | intervals |].
  intros t _. split; [|pose proof (tanh_bound t); nra].
  pose proof (exp_pos t). pose proof (exp_pos (- t)). unfold tanh, sinh, cosh.
  differentiate; try field; repeat split; lra.
Qed.

Lemma asin_derivatives t : -1 < t < 1 -> 0 < cosine t /\
  derivatives (fun t => 2 * atan (t / (1 + cosine t))) (fun t => / cosine t)
              (fun t => t * (1 / (cosine t * (cosine t * cosine t)))) t.
Proof.
  intros Ht. assert (Hc : 0 < cosine t) by (apply sqrt_lt_R0; nra). split; [easy|].
  assert (E : t * t = 1 - cosine t * cosine t) by (unfold cosine; rewrite sqrt_sqrt; nra).
  unfold cosine. differentiate; change (sqrt _) with (cosine t); repeat split; try nra.
  - field [E]. repeat split; nra.
  - field. lra.
Qed.

Lemma asin_rule_ok : is_subset (bounds a) unit_range = true -> holds w (apply_rule asin_rule a) (asin x).
Proof.
  intros H. assert (Hdomain := fun t Ht => unit_range_ok t (subset_ok _ _ _ Ht H)).
  assert (Hinner : forall t, inner (bounds a) t -> -1 < t < 1).
  { intros t (p & q & ?%Hdomain & ?%Hdomain & ?). lra. }
  rewrite asin_by_atan by apply Hdomain, (bounds_ok _ _ _ Ha).
  apply (apply_rule_ok (fun t => 2 * atan (t / (1 + cosine t))) (fun t => / cosine t)
           (fun t => t * (1 / (cosine t * (cosine t * cosine t)))) _ _ _ _ Ha), (monotonic_ok _ _ _ _ 1).
  - lra.
  - intros P t Ht%Hdomain HP. pose proof (has_cosine _ _ HP). apply has_meet; [|intervals].
    rewrite <- asin_by_atan by easy. apply (has_hull_between _ _ (- (PI / 2)) (PI / 2)); [intervals.. |].
    pose proof (asin_bound t). lra.
  - intros P Y t [Hc _]%Hinner%asin_derivatives HP _. pose proof (has_cosine _ _ HP).
    apply has_mul, has_meet; [easy | | intervals].
    apply has_nonnegative, Rlt_le, Rdiv_lt_0_compat; [lra | auto using Rmult_lt_0_compat].
  - intros t Ht%Hdomain. apply (continuity_pt_scal (fun t => atan (t / (1 + cosine t)))).
    apply (continuity_pt_comp (fun t => t / (1 + cosine t)) atan);
      [|apply derivable_continuous_pt, derivable_pt_atan].
    pose proof (sqrt_pos (1 - t * t)). unfold cosine. reg; nra.
  - intros t [Hc Hd]%Hinner%asin_derivatives. split; [easy|].
    rewrite Rmult_1_l. now apply Rlt_le, Rinv_0_lt_compat.
Qed.

Lemma acos_form_ok : is_subset (bounds a) unit_range = true -> holds w (acos_form a) (acos x).
Proof.
  intros H. apply narrow_ok; [apply has_nonnegative, acos_bound|].
  rewrite acos_asin by apply unit_range_ok, (subset_ok _ _ _ (bounds_ok _ _ _ Ha) H).
  now apply shift_ok, neg_ok, asin_rule_ok; [apply has_quarter_turn|].
Qed.
End Rules.
