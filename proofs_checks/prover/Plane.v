(** The length and the angle of a point in the plane. *)
From Coq Require Import Floats Reals Psatz Bool.
From CertifyProver Require Import Spec Intervals Forms Chords Enclosures Secants Elementary Powers.
Local Open Scope R_scope.

(** * Length *)

Definition ilength (X Y : interval) : interval := isqrt (iadd (isqr X) (isqr Y)).

(** In axes turned by (cos, sin) in (C, S), the point is (p, r). Its length is p + (sqrt (p^2 + r^2) - p).
    The bracket is never negative, and is greatest where p is least. *)
Definition length_along (C S Image : interval) (a b : form) : form :=
  let along := add_scaled C a (scale S b) in
  let across := add_scaled C b (scale (ineg S) a) in
  match ends (bounds along) with
  | None => constant Image
  | Some (least, _) =>
      let Gap := hull zero (isub (ilength (point least) (bounds across)) (point least)) in
      if (width Gap <? width Image)%float then narrow Image (shift Gap along)
      else constant (meet Image (at_least (bounds along)))
  end.

(** The first axis points at the centre, unless that is the origin. *)
Definition length_form (a b : form) : form :=
  let Image := ilength (bounds a) (bounds b) in
  let X := point (middle (rest a)) in
  let Y := point (middle (rest b)) in
  let L := ilength X Y in
  if is_positive L then length_along (idiv X L) (idiv Y L) Image a b else constant Image.

(** * Angle *)

Definition arctangent (a b : form) : option form := option_map (apply_rule atan_rule) (quotient a b).

(** An arctangent, in the half-plane that the point lies deepest in. Across the cut, any angle. *)
Definition angle_form (up right : form) : option form :=
  let Y := bounds up in
  let X := bounds right in
  let is_steep := is_nonzero Y && (lowest X <? lowest (iabs Y))%float in
  if is_positive X && negb is_steep then arctangent up right
  else if is_positive Y then option_map (fun t => shift quarter_turn (neg t)) (arctangent right up)
  else if is_negative Y then option_map (fun t => shift (ineg quarter_turn) (neg t)) (arctangent right up)
  else if is_negative X then Some (constant (hull (ineg half_turn) half_turn))
  else None.

(** * Soundness *)

Lemma has_length X Y x y : has X x -> has Y y -> has (ilength X Y) (sqrt (x * x + y * y)).
Proof. unfold ilength. intervals. Qed.

Lemma length_gap least p r : least <= p ->
  0 <= sqrt (p * p + r * r) - p <= sqrt (least * least + r * r) - least.
Proof.
  intros H.
  assert (Hroot : forall t, let l := sqrt (t * t + r * r) in 0 <= l /\ t <= l /\ l * l = t * t + r * r).
  { intros t l. assert (0 <= l) by apply sqrt_pos.
    assert (l * l = t * t + r * r) by (apply sqrt_sqrt; nra). repeat split; nra. }
  destruct (Hroot p) as (? & ? & ?), (Hroot least) as (? & ? & ?). split; [lra|].
  enough (sqrt (p * p + r * r) <= sqrt (least * least + r * r) + (p - least)) by lra.
  apply Rsqr_incr_0_var; unfold Rsqr; nra.
Qed.

Lemma length_along_ok w C S Image a b c s x y : has C c -> has S s -> c * c + s * s = 1 ->
  has Image (sqrt (x * x + y * y)) -> holds w a x -> holds w b y ->
  holds w (length_along C S Image a b) (sqrt (x * x + y * y)).
Proof.
  intros Hc Hs Hunit Himage Ha Hb. unfold length_along.
  set (along := add_scaled C a _). set (across := add_scaled C b _).
  set (p := c * x + s * y). set (r := c * y + - s * x).
  assert (Halong : holds w along p) by now apply add_scaled_ok, scale_ok.
  assert (Hr : has (bounds across) r) by (apply (bounds_ok w), add_scaled_ok, scale_ok; intervals).
  assert (Hp := bounds_ok _ _ _ Halong).
  replace (x * x + y * y) with (p * p + r * r) in *
    by (rewrite <- (Rmult_1_l (x * x + y * y)), <- Hunit; unfold p, r; ring).
  destruct (ends _) as [[least most]|] eqn:E; [|now apply constant_ok].
  assert (Hgap := length_gap _ _ r (proj1 (proj1 (ends_ok _ _ _ p E) Hp))).
  destruct (_ <? _)%float.
  - apply narrow_ok; [easy|]. apply (holds_equal _ _ (sqrt (p * p + r * r) - p + p)); [|ring].
    apply shift_ok; [|easy]. eapply has_hull_between; [apply has_zero | | left; exact Hgap].
    auto using has_sub, has_length, has_point.
  - apply constant_ok, has_meet, (has_at_least _ p); auto; lra.
Qed.

Lemma length_form_ok w a b x y : holds w a x -> holds w b y ->
  holds w (length_form a b) (sqrt (x * x + y * y)).
Proof.
  intros Ha Hb. assert (Himage := has_length _ _ _ _ (bounds_ok _ _ _ Ha) (bounds_ok _ _ _ Hb)).
  unfold length_form. generalize (middle (rest a)) (middle (rest b)). intros u v.
  assert (Hl := has_length _ _ _ _ (has_point u) (has_point v)). set (l := sqrt _) in Hl.
  destruct is_positive eqn:H; [|now apply constant_ok]. apply (positive_ok _ _ Hl) in H.
  apply (length_along_ok _ _ _ _ _ _ (real u / l) (real v / l)); auto using has_div, has_point.
  assert (E : l * l = real u * real u + real v * real v) by (apply sqrt_sqrt; nra).
  field [E]. lra.
Qed.

Lemma arctangent_ok w a b r x y : arctangent a b = Some r -> holds w a x -> holds w b y ->
  holds w r (atan (x / y)).
Proof.
  unfold arctangent. destruct quotient as [q|] eqn:E; [|easy]. intros [= <-] Ha Hb.
  apply atan_rule_ok, (quotient_ok _ _ _ _ _ _ E Ha Hb).
Qed.

Lemma angle_above y x : 0 < y -> operate Atan2 y x = Some (PI / 2 - atan (x / y)).
Proof.
  intros Hy. cbn [operate]. destruct (Rlt_dec 0 x); [|now destruct Rlt_dec].
  rewrite <- atan_inv by now apply Rdiv_lt_0_compat. do 2 f_equal. field. lra.
Qed.

Lemma angle_below y x : y < 0 -> operate Atan2 y x = Some (- (PI / 2) - atan (x / y)).
Proof.
  intros Hy. cbn [operate]. destruct (Rlt_dec 0 x).
  - replace (y / x) with (- / (x / - y)) by (field; lra). replace (x / y) with (- (x / - y)) by (field; lra).
    rewrite !atan_opp, atan_inv by (apply Rdiv_lt_0_compat; lra). f_equal. ring.
  - destruct (Rlt_dec 0 y), (Rlt_dec y 0); try lra. f_equal. lra.
Qed.

Lemma angle_behind y x : x < 0 -> exists z, operate Atan2 y x = Some z /\ - PI <= z <= PI.
Proof.
  intros Hx. pose proof (atan_bound (x / y)). cbn [operate].
  repeat destruct Rlt_dec; try lra; eexists; (split; [reflexivity | lra]).
Qed.

Lemma angle_form_ok w up right r y x : angle_form up right = Some r -> holds w up y -> holds w right x ->
  exists z, operate Atan2 y x = Some z /\ holds w r z.
Proof.
  intros E Hup Hright. assert (Hy := bounds_ok _ _ _ Hup). assert (Hx := bounds_ok _ _ _ Hright).
  assert (Hsteep : forall T t, has T t ->
            option_map (fun a => shift T (neg a)) (arctangent right up) = Some r ->
            holds w r (t - atan (x / y))).
  { intros T t Ht. destruct arctangent as [a|] eqn:Ea; [|easy]. intros [= <-].
    now apply shift_ok, neg_ok, (arctangent_ok _ _ _ _ _ _ Ea). }
  unfold angle_form in E. destruct (is_positive (bounds right) && _) eqn:Hbeside.
  { apply andb_prop in Hbeside as [H%(positive_ok _ _ Hx) _].
    cbn [operate]. destruct Rlt_dec; [eauto using arctangent_ok | easy]. }
  destruct (is_positive (bounds up)) eqn:Habove.
  { rewrite angle_above by eauto using positive_ok. eauto using has_quarter_turn. }
  destruct (is_negative (bounds up)) eqn:Hbelow.
  { rewrite angle_below by eauto using negative_ok. eauto using has_neg, has_quarter_turn. }
  destruct (is_negative (bounds right)) eqn:Hbehind; [injection E as <- | easy].
  destruct (angle_behind y x (negative_ok _ _ Hx Hbehind)) as (z & Ez & Hz). exists z. split; [easy|].
  apply constant_ok, (has_hull_between _ _ (- PI) PI); [intervals.. | now left].
Qed.
