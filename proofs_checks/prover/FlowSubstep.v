(** One substep of a differential equation: a box that no solution leaves, then Picard iterations.
    No derivative is taken, so kinks need no rule of their own. *)
From Coq Require Import List Reals Floats Uint63 Psatz Bool.
From CertifyProver Require Import Spec SpecFlow Intervals Held Forms Vectors FlowMeans FlowTraces.
Import ListNotations.
Local Open Scope R_scope.

(** Slopes and disturbances must be below this, so that nothing escapes to infinity. *)
Definition huge := 0x1p500%float.
Definition is_modest (X : interval) : bool := is_nonnegative (isub (point huge) (iabs X)).
(** The moves must stay this far inside the box that was tried. *)
Definition gap := 0x1p-700%float.

(** Hints: the box to try is wider by a tenth, and by a hair. One more try is allowed for each state. *)
Definition widened (X : interval) : interval :=
  hull zero (iadd X (plus_minus ((highest X - lowest X) / 10 + 0x1p-664)%float)).
Definition tries := 12%nat.
Definition refinements := 2%nat.

Fixpoint well_inside (moves tried : list interval) : bool :=
  match moves, tried with
  | [], [] => true
  | M :: moves, T :: tried => is_subset (iadd M (imul either_way (point gap))) T && well_inside moves tried
  | _, _ => false
  end.

Section Substep.
(** The right-hand side on a view, the substep's length, the disturbances' ranges, and the states at its
    start, whose symbols are below n. *)
Variables (field : view -> option (list form * int)) (H : interval) (ranges : list interval).
Variables (x0 : list form) (n : int).

Definition estimate : Type := view * list form. (* the slopes at an instant *)
Definition slopes_on (xs : list trace) : option estimate :=
  let V := look ranges xs n in let* (slopes, _) := field V in Some (V, slopes).
Definition boxed (tried : list interval) : list trace := map2 (fun x T => Trace x nothing T) x0 tried.
Definition moves_of (slopes : list form) : list interval :=
  map (fun s => imul (hull zero H) (bounds s)) slopes.

(** The slopes on a box of moves that no solution can leave. *)
Fixpoint enclose (fuel : nat) (guess : list interval) : option estimate :=
  match fuel with
  | O => None
  | S fuel =>
      let tried := map widened guess in
      let* (V, slopes) := slopes_on (boxed tried) in
      if well_inside (moves_of slopes) tried then
        if (length tried =? length x0)%nat && forallb is_modest (map bounds slopes)
        then Some (V, slopes) else None
      else enclose fuel (moves_of slopes)
  end.
(** One Picard iteration: the path that the slopes give, and the slopes on that path. *)
Definition path_of (e : estimate) : list trace :=
  map2 (fun x slope => integral H x (trace_of (fst e) n slope)) x0 (snd e).
Fixpoint refined (count : nat) (e : estimate) : option estimate :=
  match count with O => Some e | S count => let* e := slopes_on (path_of e) in refined count e end.
(** The states at the substep's end. *)
Definition end_of (e : estimate) : list form * int :=
  let (means, next) := settle_all (map constant ranges) n in
  settle_all (map2 (arrival H (fst e) n means) x0 (snd e)) next.

(** * Soundness *)

Lemma modest_ok X y : is_modest X = true -> has X y -> Rabs y <= real huge.
Proof. intros M Hy. apply (nonnegative_ok _ (real huge - Rabs y)) in M; [lra | intervals]. Qed.
Lemma gap_positive : 0 < real gap.
Proof. now apply (positive_ok _ _ (has_point gap)). Qed.

(** What is true of two lists at each instant is true of each pair at all instants. *)
Lemma pair_by_pair {A} (during : R -> Prop) (Q : R -> A -> R -> Prop) t0 : during t0 -> forall xs path,
  (forall t, during t -> Forall2 (Q t) xs (at_time t path)) ->
  Forall2 (fun x y => forall t, during t -> Q t x (y t)) xs path.
Proof.
  intros Some. induction xs as [|x xs IH]; intros [|y path] All; try (now specialize (All _ Some)).
  constructor; [|apply IH]; intros t Ht%All; now inversion Ht.
Qed.
Lemma Forall2_weaken {A B} (Q Q' : A -> B -> Prop) xs ys :
  (forall x y, Q x y -> Q' x y) -> Forall2 Q xs ys -> Forall2 Q' xs ys.
Proof. induction 2; auto. Qed.

Variables (W : world) (a b h : R) (rate : R -> list R -> list R -> option (list R)).
Variables (path slopes w : list (R -> R)).
Hypotheses (is_fresh : n = fresh W) (length_ok : has H h) (positive : 0 < h) (part : a <= b <= a + h).
Definition is_field : Prop := forall W' V d t v z ss next, field V = Some (ss, next) -> fresh W' = free V ->
  extends W W' -> a <= t <= b -> shows a h W' V d t v -> all W' (place V) z ->
  exists s, rate t z v = Some s /\ later W' next (fun W' => all W' ss s).
Hypothesis field_ok : is_field.
Hypotheses (start : all W x0 (at_time a path)) (solution : Forall2 (integrates a b) path slopes).
Hypothesis equation : forall t, a <= t <= b -> Forall2 has ranges (at_time t w) /\
  forall s, rate t (at_time t path) (at_time t w) = Some s -> at_time t slopes = s.

(** The estimate is right up to time c. *)
Definition estimates (c : R) (e : estimate) : Prop :=
  (exists d, all W (swings (fst e)) d /\ Forall2 (follows W a c h (fst e) d w) (snd e) slopes) /\
  forall t v, a <= t <= c -> Forall2 has ranges v -> rate t (at_time t path) v <> None.

Lemma slopes_on_ok c xs e : slopes_on xs = Some e -> a <= c <= b -> Forall2 (traces W a c h) xs path ->
  estimates c e.
Proof.
  unfold slopes_on. rewrite is_fresh. intros S Hc Traces. succeeded S. injection S as <-.
  destruct (look_ok W a c h ranges positive ltac:(lra) _ _ Traces) as (d & Hd & Look).
  set (V := look _ _ _) in *.
  assert (Each : forall t v, a <= t <= c -> Forall2 has ranges v -> exists s W',
    rate t (at_time t path) v = Some s /\ extends W W' /\ shows a h W' V d t v /\ all W' l s).
  { intros t v Ht Hv. destruct (Look t v Ht Hv) as (W1 & X & N & Shows & Place).
    destruct (field_ok _ _ _ t _ _ _ _ E N X ltac:(lra) Shows Place) as (s & ? & W2 & ? & _ & ?).
    exists s, W2. eauto 7 using shows_later with later. }
  split; [|intros t v Ht Hv; destruct (Each t v Ht Hv) as (? & ? & -> & _); easy].
  exists d. split; [easy|].
  apply (pair_by_pair (fun t => a <= t <= c)
    (fun t s y => exists W', extends W W' /\ shows a h W' V d t (at_time t w) /\ holds W' s y) a); [lra|].
  intros t Ht. destruct (equation t) as [Hw Slopes]; [lra|].
  destruct (Each t _ Ht Hw) as (s & W' & <-%Slopes & ? & ? & All). revert All. apply Forall2_weaken. eauto.
Qed.

Definition has_moved (tried : list interval) (t : R) : Prop :=
  Forall2 has tried (at_time t (map (fun x t => x t - x a) path)).
Lemma boxed_ok c tried : a <= c -> (forall t, a <= t <= c -> has_moved tried t) ->
  Forall2 (traces W a c h) (boxed tried) path.
Proof.
  intros Hc Moved%(pair_by_pair (fun t => a <= t <= c) (fun _ => has) a); [|lra].
  unfold boxed. revert Moved. generalize x0 tried start. elim path; [inversion_clear 1; constructor|].
  intros x others IH xs Ts Start Moved. inversion_clear Start. inversion_clear Moved as [|? ? ? ? Inside].
  constructor; [|now apply IH]. exists (x a), 0. split; [easy|]. split; [apply nothing_ok|].
  intros t Ht. apply (has_equal _ _ _ (Inside t Ht)). ring.
Qed.
Lemma follows_bounds c V d s y t : follows W a c h V d w s y -> a <= t <= c -> has (bounds s) (y t).
Proof. intros Follows (W' & _ & _ & ?)%Follows. eauto using bounds_ok. Qed.

Lemma unmoved guess : length guess = length path -> has_moved (map widened guess) a.
Proof.
  unfold has_moved. generalize path. clear. induction guess; intros [|x path] Length; try easy; constructor.
  - apply has_hull. left. apply (has_equal _ _ _ has_zero). ring.
  - apply IHguess. now injection Length.
Qed.
Lemma still_inside c t V d ss tried : a <= c <= b -> Forall2 (follows W a c h V d w) ss slopes ->
  well_inside (moves_of ss) tried = true -> (forall x, In x path -> Rabs (x t - x c) <= real gap) ->
  has_moved tried t.
Proof.
  intros Hc. unfold has_moved. revert ss tried. generalize path slopes solution.
  induction 1 as [|x slope ? ? Solves _ IH]; intros ss tried Follows; inversion_clear Follows as [|s];
    destruct tried as [|T tried]; try easy; [constructor|].
  intros [Subset Inside]%andb_prop Near. constructor; [|eapply IH; eauto using in_cons].
  destruct (mean_value _ _ _ _ (bounds s) (proj1 Hc) (Solves c Hc)) as (m & Hm & Mean);
    [eauto using follows_bounds|].
  refine (subset_ok _ _ _ _ Subset). apply has_equal with ((c - a) * m + (x t - x c)); [|lra].
  apply has_add; [apply has_mul; [apply (has_elapsed _ h); [easy | lra] | easy]|].
  specialize (Near x (in_eq _ _)). apply Raux.Rabs_le_inv in Near.
  apply (has_between _ (-1 * real gap) (1 * real gap)); [| |lra];
    (apply has_mul; [apply has_either_way; lra | apply has_point]).
Qed.

Lemma enclose_ok e fuel : forall guess, enclose fuel guess = Some e ->
  estimates b e /\ forall t, a <= t <= b -> Forall (fun slope => Rabs (slope t) <= real huge) slopes.
Proof.
  induction fuel as [|fuel IH]; [easy|]. cbn [enclose]. intros guess S. succeeded S; [|eauto].
  injection S as <-. apply andb_prop in E2 as [Length%Nat.eqb_eq Modest].
  assert (Estimates : estimates b (v, l)).
  { apply (slopes_on_ok _ _ _ E), boxed_ok; try lra.
    apply (never_leaves a b (real gap) path slopes _ (proj1 part) gap_positive solution).
    - apply unmoved. rewrite (all_length _ _ _ start) in Length. unfold at_time in Length.
      now rewrite !map_length in Length.
    - intros c t Hc Stayed%boxed_ok; [|easy].
      destruct (slopes_on_ok _ _ _ E Hc Stayed) as [(d & _ & ?) _]. eapply still_inside; eauto. }
  split; [easy|]. destruct Estimates as [(d & _ & Follows) _]. intros t Ht. simpl in Follows.
  revert Modest. elim Follows; [easy|]. intros s y ? ? ? _ ? [? ?]%andb_prop.
  eauto using modest_ok, follows_bounds.
Qed.

Lemma path_of_ok e : estimates b e -> Forall2 (traces W a b h) (path_of e) path.
Proof.
  intros [(d & Hd & Follows) _]. unfold path_of. rewrite is_fresh. revert Follows.
  generalize x0 (snd e) start. elim solution; [inversion_clear 1; constructor|].
  intros x slope ? ? Solves _ IH xs ss Start Follows. inversion_clear Start. inversion_clear Follows.
  constructor; [|now apply IH]. eapply integral_ok; eauto; [lra|]. eapply trace_of_ok; eauto.
Qed.
Lemma refined_ok count : forall e e', refined count e = Some e' -> estimates b e -> estimates b e'.
Proof.
  induction count as [|count IH]; simpl; intros e e' S Estimates; [now injection S as <-|]. succeeded S.
  apply (IH _ _ S), (slopes_on_ok _ _ _ E), path_of_ok, Estimates. lra.
Qed.

Lemma end_of_ok e x1 next : end_of e = (x1, next) -> estimates b e -> b = a + h ->
  forallb is_modest ranges = true -> later W next (fun W' => all W' x1 (at_time b path)).
Proof.
  unfold end_of. rewrite is_fresh. intros S [(d & _ & Follows) _] Whole Modest.
  destruct (joint_means a b ltac:(lra) (real huge) ranges w) as (means & Hm & Means).
  { apply Forall_forall. intros X Listed y. apply modest_ok. revert X Listed. now apply forallb_forall. }
  { apply (pair_by_pair (fun t => a <= t <= b) (fun _ => has) a); [lra | apply equation]. }
  destruct (settle_all (map _ _) _) as [ms n1] eqn:E.
  destruct (settle_all_ok _ _ _ _ _ E (constants_ok _ _ _ Hm)) as (W1 & ? & <- & ?).
  apply settle_all_ok with (x := at_time b path) in S as (W2 & ? & ? & ?); [exists W2; eauto with later|].
  revert Follows. generalize x0 (snd e) start. elim solution; [inversion_clear 1; constructor|].
  intros x slope ? ? Solves _ IH xs ss Start Follows. inversion_clear Start. inversion_clear Follows.
  constructor; [|now apply IH]. eapply arrival_ok; eauto.
Qed.
End Substep.
