(** Affine forms, what they mean, and the linear rules. *)
From Coq Require Import ZArith Reals Floats Uint63 Psatz Bool.
From Flocq Require Import Raux.
From CertifyProver Require Import Spec Intervals Rounding Ends Terms.
Local Open Scope R_scope.

(** The value is the [linear] part, which lies in [spread], plus something in [rest].
    It also lies in [bounds], which can keep a square nonnegative where the form alone would not. *)
Record form := Form { linear : terms; spread : interval; rest : interval; bounds : interval }.

(** The symbols below [fresh] have been given values. *)
Record world := World { fresh : int; symbols : int -> R }.
Definition origin : world := World 0%uint63 (fun _ => 0).
Definition extends (w w' : world) : Prop :=
  (to_Z (fresh w) <= to_Z (fresh w'))%Z /\
  forall i, (to_Z i < to_Z (fresh w))%Z -> symbols w' i = symbols w i.

(** Each symbol counts as a value in [-1, 1]. *)
Definition symbol_value (w : world) (i : int) : R := Rmax (-1) (Rmin 1 (symbols w i)).
Definition linear_value (w : world) (a : form) : R := sum_at (symbol_value w) (linear a).

(** In the world w, the form a stands for the number x. *)
Record holds (w : world) (a : form) (x : R) : Prop := {
  holds_symbols : all_below (fresh w) (linear a);
  holds_spread : spans (spread a) (mass (linear a));
  holds_rest : has (rest a) (x - linear_value w a);
  holds_bounds : has (bounds a) x }.

(** * The rules *)

(** Some value in X, tied to no symbol. *)
Definition constant (X : interval) : form := Form Nil zero X X.
Definition is_flat (a : form) : bool := match linear a with Nil => true | _ => false end.

(** The same value, known to lie in X too. *)
Definition narrow (X : interval) (a : form) : form :=
  let B := meet X (bounds a) in if is_flat a then constant B else Form (linear a) (spread a) (rest a) B.

(** The same value, with the bounds that the form alone gives. *)
Definition forget_bounds (a : form) : form :=
  Form (linear a) (spread a) (rest a) (sharp_add (spread a) (rest a)).

(** X + a. *)
Definition shift (X : interval) (a : form) : form :=
  Form (linear a) (spread a) (sharp_add X (rest a)) (sharp_add X (bounds a)).

(** -a, exactly. *)
Definition neg (a : form) : form := Form (negated (linear a)) (spread a) (ineg (rest a)) (ineg (bounds a)).

(** What K a has beyond k times the linear part: k rest + (K - k) a, or K rest + (K - k) linear.
    The second keeps the finite end of a value that has only one. *)
Definition scaled_rest (K : interval) (k : float) (a : form) : interval :=
  if is_point k K then sharp_mul K (rest a) else
  let Doubt := sharp_sub K (point k) in
  if is_bounded (bounds a) then sharp_add (imul (point k) (rest a)) (imul Doubt (bounds a))
  else sharp_add (imul K (rest a)) (imul Doubt (spread a)).

(** The rounding error of z = k x + y is at most 2^-53 (|z| + |k| |x|). *)
Definition roundoff : interval := point 0x1p-53.
Definition rounding_error (Z : interval) (k : float) (X : interval) : interval :=
  plus_minus (highest (imul roundoff (iadd Z (imul (point (PrimFloat.abs k)) X)))).

(** K a + b. If a weight overflows, only the bounds are left. *)
Definition add_scaled (K : interval) (a b : form) : form :=
  if is_point 0 K then b else
  if is_flat a then shift (sharp_mul K (bounds a)) b else
  if (if is_flat b then is_point 1 K else false) then shift (bounds b) a else
  let B := sharp_add (sharp_mul K (bounds a)) (bounds b) in
  let k := middle K in
  let z := plus_scaled k (linear a) (linear b) in
  let r := size z in
  if is_real r then
    let Z := plus_minus r in
    let Rest := sharp_add (sharp_add (scaled_rest K k a) (rest b)) (rounding_error Z k (spread a)) in
    Form z Z Rest (meet (sharp_add Z Rest) B)
  else constant B.

Definition minus_one : interval := ineg one.
Definition scale (K : interval) (a : form) : form := add_scaled K a (constant zero).
Definition add (a b : form) : form := add_scaled one a b.
Definition sub (a b : form) : form := add_scaled minus_one b a.

(** Writes [rest] as m + r e, for the fresh symbol e, and returns the next fresh symbol. *)
Definition least_radius := 0x1p-200%float.
Definition promote (a : form) (n : int) : form * int :=
  let M := point (middle (rest a)) in
  let r := highest (iabs (sharp_sub (rest a) M)) in
  if is_real r && (least_radius <? r)%float && (n <? n + 1)%uint63 then
    let Z := plus_minus (highest (iadd (spread a) (iadd (point r) (point least_size)))) in
    (Form (Term n r (linear a)) Z M (bounds a), (n + 1)%uint63)
  else (a, n).

(** Hints, on which no proof depends: the form is its [centre], give or take its [radius]. *)
Definition centre (a : form) : float := middle (rest a).
Definition half_width (X : interval) : float := ((highest X - lowest X) / 2)%float.
Definition radius (a : form) : float := (highest (spread a) + half_width (rest a))%float.

(** * Worlds *)

Lemma extends_refl w : extends w w.
Proof. split; [lia | easy]. Qed.
Lemma extends_trans a b c : extends a b -> extends b c -> extends a c.
Proof. intros [L1 E1] [L2 E2]. split; [lia|]. intros i Hi. rewrite E2, E1; [easy | lia..]. Qed.
Lemma symbol_value_ok w i : Rabs (symbol_value w i) <= 1.
Proof. apply Rabs_le. unfold symbol_value, Rmax, Rmin. repeat destruct Rle_dec; lra. Qed.

Lemma holds_later w w' a x : extends w w' -> holds w a x -> holds w' a x.
Proof.
  intros [L E] [Below Spread Rest Bounds].
  apply (later_symbols _ _ (symbol_value w) (symbol_value w') _ L) in Below as [Below Same].
  - split; try assumption. unfold linear_value. now rewrite Same.
  - intros i Hi. unfold symbol_value. now rewrite E.
Qed.
Lemma holds_equal w a x y : holds w a x -> x = y -> holds w a y.
Proof. now intros ? <-. Qed.
Lemma bounds_ok w a x : holds w a x -> has (bounds a) x.
Proof. apply holds_bounds. Qed.

(** * The rules are sound *)

Lemma spans_sum w X x : spans X (mass x) -> has X (sum_at (symbol_value w) x).
Proof. intros H. apply H, sum_within_mass, symbol_value_ok. Qed.
Lemma spread_and_rest w Z Rest z x :
  spans Z (mass z) -> has Rest (x - sum_at (symbol_value w) z) -> has (sharp_add Z Rest) x.
Proof. intros HZ%(spans_sum w) HR. eapply has_equal; [exact (has_sharp_add _ _ _ _ HZ HR) | ring]. Qed.

Lemma constant_ok w X x : has X x -> holds w (constant X) x.
Proof.
  intros H. split; [exact I | exact spans_zero | | exact H].
  apply (has_equal _ _ _ H). unfold linear_value. simpl. ring.
Qed.
Lemma narrow_ok w X a x : has X x -> holds w a x -> holds w (narrow X a) x.
Proof.
  intros HX []. unfold narrow. destruct (is_flat a); [apply constant_ok | split; try assumption];
    now apply has_meet.
Qed.
Lemma forget_bounds_ok w a x : holds w a x -> holds w (forget_bounds a) x.
Proof. intros []. split; try assumption. eapply spread_and_rest; eassumption. Qed.
Lemma shift_ok w X c a x : has X c -> holds w a x -> holds w (shift X a) (c + x).
Proof.
  intros Hc []. split; try assumption; [|now apply has_sharp_add].
  eapply has_equal; [apply has_sharp_add; eassumption | unfold linear_value; simpl; ring].
Qed.
Lemma neg_ok w a x : holds w a x -> holds w (neg a) (- x).
Proof.
  intros [(Below & Mass & Sum)%(negated_ok _ (symbol_value w)) Spread Rest Bounds].
  split; unfold linear_value in *; cbn [neg linear spread rest bounds].
  - exact Below.
  - now rewrite Mass.
  - rewrite Sum. eapply has_equal; [apply has_neg, Rest | ring].
  - now apply has_neg.
Qed.

Lemma scaled_rest_ok w K c k a x : has K c -> holds w a x ->
  has (scaled_rest K k a) (c * x - real k * linear_value w a).
Proof.
  intros Hc [_ Spread%(spans_sum w) Rest Bounds]. unfold scaled_rest. fold (linear_value w a) in Spread.
  destruct (is_point k K) eqn:Point; [|destruct (is_bounded _)]; (eapply has_equal; [sharp|]); try ring.
  rewrite (is_point_ok _ _ _ Hc Point). ring.
Qed.
Lemma rounding_error_ok w k x y X Z (z := plus_scaled k x y) (e := symbol_value w) :
  spans X (mass x) -> spans Z (mass z) -> all_finite z ->
  has (rounding_error Z k X) (real k * sum_at e x + sum_at e y - sum_at e z).
Proof.
  intros HX%spans_mass HZ%spans_mass Fz.
  eapply has_plus_minus; [|apply plus_scaled_error; [apply symbol_value_ok | exact Fz]].
  replace unit_roundoff with (real 0x1p-53) by (literal 0x1p-53%float; lra).
  rewrite <- real_abs. apply highest_caps. unfold roundoff. sharp.
Qed.

Lemma add_scaled_ok w K k a b x y : has K k -> holds w a x -> holds w b y ->
  holds w (add_scaled K a b) (k * x + y).
Proof.
  intros Hk Ha Hb. pose proof (bounds_ok _ _ _ Ha) as Bx. pose proof (bounds_ok _ _ _ Hb) as By.
  unfold add_scaled. destruct (is_point 0 K) eqn:Zero.
  { rewrite (is_point_ok _ _ _ Hk Zero), real_zero. apply (holds_equal _ _ _ _ Hb). ring. }
  destruct (is_flat a); [apply shift_ok; [sharp | easy]|].
  destruct (if is_flat b then _ else _) eqn:One.
  { destruct (is_flat b); [|discriminate]. rewrite (is_point_ok _ _ _ Hk One), real_one.
    eapply holds_equal; [apply shift_ok; eassumption | ring]. }
  set (z := plus_scaled _ _ _). destruct (is_real (size z)) eqn:Finite; [|apply constant_ok; sharp].
  apply size_ok in Finite as [Fz Spread]. set (Rest := sharp_add _ (rounding_error _ _ _)).
  assert (HR : has Rest (k * x + y - sum_at (symbol_value w) z)).
  { eapply has_equal; [repeat apply has_sharp_add|].
    - apply (scaled_rest_ok w); eassumption.
    - apply Hb.
    - apply (rounding_error_ok w); [apply Ha | exact Spread | exact Fz].
    - unfold linear_value, z. ring. }
  split; [apply plus_scaled_below; [apply Ha | apply Hb] | exact Spread | exact HR |].
  apply has_meet; [eapply spread_and_rest; eassumption | sharp].
Qed.
Lemma scale_ok w K k a x : has K k -> holds w a x -> holds w (scale K a) (k * x).
Proof.
  intros Hk Ha. rewrite <- (Rplus_0_r (k * x)). apply add_scaled_ok; auto using constant_ok, has_zero.
Qed.
Lemma add_ok w a b x y : holds w a x -> holds w b y -> holds w (add a b) (x + y).
Proof. intros Ha Hb. eapply holds_equal; [exact (add_scaled_ok _ _ _ _ _ _ _ has_one Ha Hb) | ring]. Qed.
Lemma sub_ok w a b x y : holds w a x -> holds w b y -> holds w (sub a b) (x - y).
Proof.
  intros Ha Hb. eapply holds_equal; [exact (add_scaled_ok _ _ _ _ _ _ _ (has_neg _ _ has_one) Hb Ha) | ring].
Qed.

(** The fresh symbol can be given a value e such that r e is any t within r of 0. *)
Lemma one_more_symbol w r t : (fresh w <? fresh w + 1)%uint63 = true -> Rabs t <= r ->
  exists w', extends w w' /\ fresh w' = (fresh w + 1)%uint63 /\ r * symbol_value w' (fresh w) = t.
Proof.
  intros Room%ltb_spec Ht%Rabs_le_inv.
  assert (exists e, -1 <= e <= 1 /\ r * e = t) as (e & He & <-).
  { destruct (Req_dec r 0); [exists 0; lra|]. exists (t / r).
    assert (r * (t / r) = t) by now field. split; [split; nra | easy]. }
  exists (World (fresh w + 1) (fun i => if (i =? fresh w)%uint63 then e else symbols w i)).
  repeat split; unfold symbol_value; cbn [fresh symbols].
  - now apply Z.lt_le_incl.
  - intros i Hi. destruct (i =? fresh w)%uint63 eqn:E; [|easy]. apply eqb_correct in E as ->. lia.
  - rewrite Uint63.eqb_refl, Rmin_right, Rmax_right; lra.
Qed.
Lemma promote_ok w a x : holds w a x ->
  exists w', extends w w' /\ fresh w' = snd (promote a (fresh w)) /\ holds w' (fst (promote a (fresh w))) x.
Proof.
  intros Ha. unfold promote. set (m := middle (rest a)). set (r := highest (iabs _)).
  destruct (_ && _) eqn:Worth; [|exists w; auto using extends_refl].
  apply andb_prop in Worth as [[Finite%is_real_ok _]%andb_prop Room].
  assert (Within : Rabs (x - linear_value w a - real m) <= real r).
  { apply caps_finite, highest_caps, has_abs, has_sharp_sub; [easy | apply Ha | apply has_point]. }
  destruct (one_more_symbol _ _ _ Room Within) as (w' & Later & Fresh & Value).
  exists w'. split; [easy|]. split; [easy|].
  destruct (later_symbols (fresh w) (fresh w') (symbol_value w) (symbol_value w') (linear a))
    as [Below Same];
    [apply Later | intros i Hi; unfold symbol_value; now rewrite (proj2 Later) | apply Ha |].
  split; unfold linear_value in *; cbn [fst linear spread rest bounds all_below mass sum_at].
  - split; [rewrite Fresh; now apply ltb_spec | easy].
  - intros t Ht. pose proof (spans_mass _ _ (holds_spread _ _ _ Ha)).
    eapply has_plus_minus; [apply highest_caps; sharp|].
    rewrite (Rabs_pos_eq (real r)) in Ht by (eapply Rle_trans; [apply Rabs_pos | exact Within]).
    pose proof least_size_ok. pose proof speck_positive. lra.
  - eapply has_equal; [apply has_point | lra].
  - apply Ha.
Qed.

Global Opaque constant narrow forget_bounds add_scaled scale shift add sub neg promote.
