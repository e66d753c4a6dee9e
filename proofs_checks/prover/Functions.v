(** Each function of the language, on affine forms. [None] means that it may be undefined. *)
From Coq Require Import List QArith Qreals Reals Psatz.
From CertifyProver Require Import Spec Intervals Forms.
From CertifyProver Require Import Chords Enclosures Secants Elementary Powers Plane Curves.
Local Open Scope R_scope.

Definition pi_form : form := constant half_turn.

(** Unless it is decided, the sign jumps at 0 between the least and the greatest that it can be. *)
Definition sign_form (a : form) : form :=
  let X := bounds a in
  if is_positive X then constant one
  else if is_negative X then constant (ineg one)
  else if is_zero X then constant zero
  else jump a (constant (if is_nonnegative (ineg X) then zero else one))
              (constant (if is_nonnegative X then zero else ineg one)).

Definition call_form (f : function) (a : form) : option form :=
  let X := bounds a in
  match f with
  | Neg => Some (neg a)
  | Abs => Some (absolute a)
  | Sign => Some (sign_form a)
  | Sqrt => if is_nonnegative X then Some (apply_rule sqrt_rule a) else None
  | Exp => Some (apply_rule exp_rule a)
  | Log => if is_positive X then Some (apply_rule ln_rule a) else None
  | Sin => Some (wave_form isin a)
  | Cos => Some (wave_form icos a)
  | Tan => if is_nonzero (icos X) then Some (apply_rule tan_rule a) else None
  | Asin => if is_subset X unit_range then Some (apply_rule asin_rule a) else None
  | Acos => if is_subset X unit_range then Some (acos_form a) else None
  | Atan => Some (apply_rule atan_rule a)
  | Tanh => Some (apply_rule tanh_rule a)
  end.

Definition operate_form (o : operator) (a b : form) : option form :=
  match o with
  | Add => Some (add a b)
  | Sub => Some (sub a b)
  | Mul => Some (mul a b)
  | Div => quotient a b
  | Pow => general_power a b
  | Min => Some (minimum a b)
  | Max => Some (maximum a b)
  | Norm => Some (length_form a b)
  | Atan2 => angle_form a b
  end.

(** A power whose exponent is a fixed fraction. *)
Definition power_form (a : form) (p : Q) : option form :=
  let p := Qred p in if (Qden p =? 1)%positive then whole_power (Qnum p) a else fractional_power p a.

(** x |x| *)
Definition signed_square (a : form) : form := odd_square a.

Definition curve_form (points : list (Q * Q)) (a : form) : option form :=
  if is_ordered points then Some (lookup points a) else None.

Lemma pi_ok w : holds w pi_form PI.
Proof. apply constant_ok, has_half_turn. Qed.

Lemma sign_form_ok w a x : holds w a x ->
  holds w (sign_form a) (if Rlt_dec 0 x then 1 else if Rlt_dec x 0 then -1 else 0).
Proof.
  intros Ha. assert (Hx := bounds_ok _ _ _ Ha). unfold sign_form.
  assert (Hminus : has (ineg one) (-1)) by apply has_neg, has_one.
  destruct (is_positive _) eqn:H1; [apply (positive_ok _ _ Hx) in H1 |
  destruct (is_negative _) eqn:H2; [apply (negative_ok _ _ Hx) in H2 |
  destruct (is_zero _) eqn:H3; [apply (zero_ok _ _ Hx) in H3 |]]].
  1-3: apply constant_ok; repeat destruct Rlt_dec; try lra; intervals.
  assert (Hmost := nonnegative_ok _ _ (has_neg _ _ Hx)). assert (Hleast := nonnegative_ok _ _ Hx).
  apply (jump_ok _ _ _ _ x (if is_nonnegative (ineg (bounds a)) then 0 else 1)
                           (if is_nonnegative (bounds a) then 0 else -1)); [easy | ..].
  1, 2: apply constant_ok; destruct (is_nonnegative (ineg (bounds a))), (is_nonnegative (bounds a));
    intervals.
  all: destruct (is_nonnegative (ineg (bounds a))), (is_nonnegative (bounds a));
    try specialize (Hmost eq_refl); try specialize (Hleast eq_refl);
    unfold Rmin, Rmax; repeat destruct Rlt_dec; repeat destruct Rle_dec; lra.
Qed.

Lemma call_ok w f a r x : call_form f a = Some r -> holds w a x ->
  exists z, call f x = Some z /\ holds w r z.
Proof.
  intros E Ha. assert (Hx := bounds_ok _ _ _ Ha).
  assert (Hunit : is_subset (bounds a) unit_range = true -> Rabs x <= 1).
  { intros H. apply Rabs_le, unit_range_ok, (subset_ok _ _ _ Hx H). }
  destruct f; cbn [call_form call] in *;
    try match type of E with (if ?test then _ else _) = _ => destruct test eqn:H; [|easy] end;
    injection E as <-.
  - eauto using neg_ok.
  - eauto using absolute_ok.
  - eauto using sign_form_ok.
  - destruct Rle_dec as [_ | []]; eauto 6 using sqrt_rule_ok, nonnegative_ok.
  - eauto using exp_rule_ok.
  - destruct Rlt_dec as [_ | []]; eauto using ln_rule_ok, positive_ok.
  - eauto using sin_form_ok.
  - eauto using cos_form_ok.
  - destruct Req_EM_T; [now destruct (nonzero_ok _ _ (has_cos _ _ Hx) H) | eauto using tan_rule_ok].
  - destruct Rle_dec as [_ | []]; eauto using asin_rule_ok.
  - destruct Rle_dec as [_ | []]; eauto using acos_form_ok.
  - eauto using atan_rule_ok.
  - eauto using tanh_rule_ok.
Qed.

Lemma operate_ok w o a b r x y : operate_form o a b = Some r -> holds w a x -> holds w b y ->
  exists z, operate o x y = Some z /\ holds w r z.
Proof.
  intros E Ha Hb. destruct o; cbn [operate_form] in E; try (injection E as <-; cbn [operate]).
  - eauto using add_ok.
  - eauto using sub_ok.
  - eauto using mul_ok.
  - destruct (quotient_ok _ _ _ _ _ _ E Ha Hb). cbn [operate]. destruct Req_EM_T; [easy | eauto].
  - exact (general_power_ok _ _ _ _ _ _ E Ha Hb).
  - eauto using minimum_ok.
  - eauto using maximum_ok.
  - eauto using length_form_ok.
  - exact (angle_form_ok _ _ _ _ _ _ E Ha Hb).
Qed.

Lemma power_ok w a p r x : power_form a p = Some r -> holds w a x ->
  exists z, operate Pow x (Q2R p) = Some z /\ holds w r z.
Proof.
  unfold power_form. rewrite <- (Qeq_eqR _ _ (Qred_correct p)). destruct (Qred p) as [n d]. cbn [Qden Qnum].
  destruct (Pos.eqb_spec d 1) as [-> | _]; [|apply fractional_power_ok].
  replace (Q2R (n # 1)) with (IZR n) by (unfold Q2R; simpl; field). apply whole_power_ok.
Qed.

Lemma signed_square_ok w a x : holds w a x -> holds w (signed_square a) (x * Rabs x).
Proof. apply odd_square_ok. Qed.

Lemma curve_ok w points a r x : curve_form points a = Some r -> holds w a x ->
  exists z, curve points x = Some z /\ holds w r z.
Proof. unfold curve_form. destruct is_ordered eqn:H; [|easy]. intros [= <-]. now apply lookup_ok. Qed.

Global Opaque pi_form call_form operate_form power_form signed_square curve_form.
