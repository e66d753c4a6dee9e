(** How far a function strays from the chord between two of its points. *)
From Coq Require Import Reals Psatz.
Local Set Warnings "-ambiguous-paths".
From Coquelicot Require Import Coquelicot.
From CertifyProver Require Import Spec Intervals.
Local Open Scope R_scope.

Definition two := of_Z 2.
Definition half := idiv one two.
Definition quarter := isqr half.

(** The values of f on a piece of length h. They are in A and B at its ends, and K holds f'' h^2 / 2.
    With d = |B - A|, f dips at most (K - d) / 4 below its ends, and rises at most (- K - d) / 4 above. *)
Definition arc (A B K : interval) : interval :=
  let Ends := hull A B in
  let D := iabs (isub B A) in
  meet (at_least (hull Ends (isub Ends (imul quarter (isub K D)))))
       (at_most (hull Ends (isub Ends (imul quarter (iadd K D))))).

Lemma has_two : has two 2.
Proof. apply has_Z. Qed.
Lemma has_half : has half (/ 2).
Proof. apply (has_equal _ (1 / 2)); [apply has_div; [apply has_one | apply has_two] | field]. Qed.
Lemma has_quarter : has quarter (/ 4).
Proof. apply (has_equal _ (/ 2 * / 2)); [apply has_sqr, has_half | field]. Qed.
Lemma has_hull_between X Y x y z : has X x -> has Y y -> x <= z <= y \/ y <= z <= x -> has (hull X Y) z.
Proof. intros Hx Hy [H | H]; eapply has_between; try exact H; apply has_hull; auto. Qed.
Global Opaque two half quarter.
#[export] Hint Resolve has_two has_half has_quarter : intervals.

(** [encloses x]: the interval in the goal is built just as x is, and x equals the number in the goal. *)
Ltac encloses x := apply (has_equal _ x); [solve [intervals] | try (field; auto; lra)].

(** * Calculus *)

Definition derivatives (f f' f'' : R -> R) (x : R) : Prop :=
  derivable_pt_lim f x (f' x) /\ derivable_pt_lim f' x (f'' x).

(** Derivatives are asked for only inside the range, which admits a root at 0. *)
Definition smooth (f f' f'' : R -> R) (p q : R) : Prop :=
  (forall x, p <= x <= q -> continuity_pt f x) /\ (forall x, p < x < q -> derivatives f f' f'' x).

Lemma derivable_is_continuous f x d : derivable_pt_lim f x d -> continuity_pt f x.
Proof. intros H. apply derivable_continuous_pt. now exists d. Qed.

Lemma mean_value f f' a b :
  a < b -> (forall x, a <= x <= b -> continuity_pt f x) ->
  (forall x, a < x < b -> derivable_pt_lim f x (f' x)) ->
  exists c, a < c < b /\ f b - f a = f' c * (b - a).
Proof.
  intros Hab Hc Hd.
  destruct (MVT f id a b (fun c H => exist _ (f' c) (Hd c H)) (fun c _ => derivable_pt_id c))
    as (c & H & E); auto using derivable_continuous_pt, derivable_pt_id.
  rewrite derive_pt_id in E; exists c; unfold id in E; simpl in E; lra.
Qed.

Lemma smooth_rise f f' f'' p q a b : smooth f f' f'' p q -> p <= a -> a < b -> b <= q ->
  exists c, a < c < b /\ f b - f a = f' c * (b - a).
Proof. intros [Hc Hd] ? ? ?. apply mean_value; [easy | intros; apply Hc; lra | intros; apply Hd; lra]. Qed.

Lemma smooth_tilted f f' f'' p q s : smooth f f' f'' p q ->
  smooth (fun x => f x - s * x) (fun x => f' x - s) f'' p q.
Proof.
  intros [Hc Hd]; split; intros x Hx; [specialize (Hc x Hx); reg|].
  destruct (Hd x Hx) as [H1 H2]; apply is_derive_Reals in H1, H2.
  split; apply is_derive_Reals; auto_derive; try (eexists; eassumption);
    erewrite is_derive_unique by eassumption; ring.
Qed.

Lemma smooth_bent f f' f'' p q k : smooth f f' f'' p q ->
  smooth (fun x => f x - k * (x * x)) (fun x => f' x - 2 * k * x) (fun x => f'' x - 2 * k) p q.
Proof.
  intros [Hc Hd]; split; intros x Hx; [specialize (Hc x Hx); reg|].
  destruct (Hd x Hx) as [H1 H2]; apply is_derive_Reals in H1, H2.
  split; apply is_derive_Reals; auto_derive; try (eexists; eassumption);
    erewrite is_derive_unique by eassumption; ring.
Qed.

(** Rolle's theorem, twice over. *)
Lemma three_level_points f f' f'' p x q : smooth f f' f'' p q -> p < x < q -> f p = f x -> f x = f q ->
  exists c, p < c < q /\ f'' c = 0.
Proof.
  intros Hf Hx Ep Eq.
  destruct (smooth_rise _ _ _ _ _ p x Hf) as (a & Ha & Ea); try lra.
  destruct (smooth_rise _ _ _ _ _ x q Hf) as (b & Hb & Eb); try lra.
  destruct (mean_value f' f'' a b) as (c & Hc & Ec); [lra | | intros; apply Hf; lra |].
  - intros t Ht. apply (derivable_is_continuous _ _ (f'' t)), Hf. lra.
  - assert (f' a = 0) by nra. assert (f' b = 0) by nra. exists c. split; nra.
Qed.

(** At the share t of the way from p to q, f lies f''(c) h^2 / 2 t (1 - t) below its chord. *)
Theorem chord_error f f' f'' p x q : smooth f f' f'' p q -> p < x < q ->
  exists c t, p < c < q /\ 0 <= t <= 1 /\
    f x = f p + t * (f q - f p) - f'' c * (/ 2 * ((q - p) * (q - p))) * (t * (1 - t)).
Proof.
  intros Hf Hx.
  set (k := ((f q - f x) / (q - x) - (f x - f p) / (x - p)) / (q - p)).
  set (s := (f q - f p) / (q - p) - k * (p + q)).
  destruct (three_level_points _ _ _ p x q (smooth_tilted _ _ _ _ _ s (smooth_bent _ _ _ _ _ k Hf)) Hx)
    as (c & Hc & Ec); try (unfold s, k; field; lra).
  exists c, ((x - p) / (q - p)). split; [easy | split].
  - assert ((x - p) / (q - p) * (q - p) = x - p) by (field; lra). nra.
  - replace (f'' c) with (2 * k) by lra. unfold k. field. lra.
Qed.

(** * The arc *)

Lemma dip a b k t : 0 <= t <= 1 ->
  let y := a + t * (b - a) - k * (t * (1 - t)) in
  exists e, (e = a \/ e = b) /\ (e <= y \/ e - / 4 * (k - Rabs (b - a)) <= y).
Proof.
  intros Ht y. exists (Rmin a b). split; [apply Rmin_case; auto|].
  assert (0 <= t * (1 - t) <= / 4) by (pose proof (Rle_0_sqr (2 * t - 1)); unfold Rsqr in *; nra).
  assert (Rmin a b - (k - Rabs (b - a)) * (t * (1 - t)) <= y).
  { pose proof (Rle_0_sqr t). pose proof (Rle_0_sqr (1 - t)). unfold y, Rmin, Rabs, Rsqr in *.
    destruct Rle_dec, Rcase_abs; nra. }
  destruct (Rle_dec (k - Rabs (b - a)) 0); [left | right]; nra.
Qed.

Lemma has_arc A B K a b k t : has A a -> has B b -> has K k -> 0 <= t <= 1 ->
  has (arc A B K) (a + t * (b - a) - k * (t * (1 - t))).
Proof.
  intros Ha Hb Hk Ht.
  assert (Hends : forall e, e = a \/ e = b -> has (hull A B) e)
    by (intros e [-> | ->]; apply has_hull; auto).
  apply has_meet.
  - destruct (dip a b k t Ht) as (e & He%Hends & [H | H]);
      (eapply has_at_least; [apply has_hull | exact H]); [now left | right; intervals].
  - destruct (dip (- a) (- b) (- k) t Ht) as (e & He & H).
    replace (- b - - a) with (- (b - a)) in H by ring. rewrite Rabs_Ropp in H.
    assert (has (hull A B) (- e)) by (apply Hends; lra).
    destruct H; [apply (has_at_most _ (- e)) | apply (has_at_most _ (- e - / 4 * (k + Rabs (b - a))))];
      try lra; apply has_hull; [now left | right; intervals].
Qed.

Theorem arc_ok f f' f'' p q x A B C H : smooth f f' f'' p q -> p <= x <= q ->
  has A (f p) -> has B (f q) -> (forall c, p < c < q -> has C (f'' c)) ->
  has H (/ 2 * ((q - p) * (q - p))) -> has (arc A B (imul C H)) (f x).
Proof.
  intros Hf Hx HA HB HC HH.
  assert (x = p \/ x = q \/ p < x < q) as [-> | [-> | Hin]] by lra.
  1, 2: apply has_meet; [eapply has_at_least | eapply has_at_most]; try apply Rle_refl; auto using has_hull.
  destruct (chord_error _ _ _ _ _ _ Hf Hin) as (c & t & Hc & Ht & ->). apply has_arc; auto using has_mul.
Qed.
Global Opaque arc.
