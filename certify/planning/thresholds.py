"""Every number that steers the search for a plan, with its reason, grouped by the step it steers.

They are heuristics: a reason says what a number is for, and does not derive its value. A poor one
costs time, or leaves a safe task uncertified. None can make a verdict false, because only the
checker gives verdicts.

Words used below:
    row          one scalar constraint; input limits are rows too
    scale        a signal's typical size. Shortfalls and most floors are shares of it
    shortfall    the largest violation of any row or rate limit
    back-off     how far the nominal plan stays from a limit, to leave room for the tube
    utilisation  the largest share of the room between two limits that the tube takes
    remainder    what a nonlinear operation adds to the tube, beyond its linearisation
"""

HUGE = 1e100  # stands in for infinity: JSON can hold it, and its square is still finite
TINY = 1e-300  # keeps a divisor from being zero, without changing any other
NEGLIGIBLE = 1e-6  # of a signal's scale: the floor under a width that may be exactly zero
RATE_LIMITED_STEPS = 3  # feedback counts on the input range that this many steps can reach


class Rounding:
    """The allowance for a controller that computes in floats."""

    ALLOWANCE = 1e-9  # of a signal's size: far above rounding, far below any physical margin
    LEAST_SIZE = 0.01  # of its scale: a state that the plan keeps at zero still gets an allowance
    MOST_SIZE = 100  # times the size reached: an overstated scale must not inflate the allowance
    OF_FEEDBACK = 1e-14  # of |K| |x|: some tens of roundings in evaluating the feedback law


class Tolerance:
    """The last step: room for a plant that is not exactly the model's map."""

    ROUNDINGS = 2  # to float32, in a reading: the sensor's own value, and its sum with an error
    SURROUNDINGS = 0.25  # of a state's travel: how far past the tube the tolerance should reach
    EXTRA_SHARE = 0.01  # of the tube's width: the most that reaching so far may add to it
    FORESEEN_WIDTH = 1.1  # times the surrogate's radii, which the checker's may exceed
    FORESEEN_ERROR = 1.25  # so that sampling the checker's own tube then asks for no more
    PADDING = 1.2  # times the surrogate's widening, which spares a round if that is too small
    ROUNDS = 3  # of tightening. The plan hardly moves, so one nearly always does
    MOST_SHORTFALL = 0.5  # of a row's scale: more calls for finer substeps, not for another plan


class CheapChecks:
    """Before any search."""

    STARTS = 256  # random ones, beside each row's worst corner: one cheap batch
    ROWS_TRIED = 4  # the checker confirms the first violation that is more than rounding
    HOPELESS_GROWTH = 1e3  # in one step: no feedback on a nonlinear plant undoes that...
    FEW_STEPS = 3  # ...though rounding alone may not grow large in so few


class Nlp:
    """Step 1: the nonlinear program."""

    FEASIBLE = 1e-6  # a shortfall below this is the solver's tolerance, not a violation
    INFEASIBLE = 1e-4  # a shortfall above this is real, with room to spare over that tolerance
    PENALTY = 1e4  # on violations: above any usual multiplier, so that the penalty is exact
    SOLVER_GAP = 1e-7  # kept from every limit, so that the checker's exact check passes
    MOST_BACKOFF = 1e6  # a tube that blew up must not hand the solver enormous bounds
    FARTHEST_LIMIT = 1e5  # scales of an input: the solver is not told of a limit that is further
    LARGEST_ITERATE = 1e50  # a diverged iterate is clipped, so that products of it stay finite
    INPUT_REGULARISATION = 1e-9  # makes the optimum unique where the cost ignores an input
    EPIGRAPH_REGULARISATION = 1e-12  # keeps an epigraph variable from drifting upward
    SMALLEST_NORM = 1e-3  # bounds the divisor s in a norm's form (|v|^2 / s + s) / 2
    COST_SMOOTHING = 1e-3  # of a kink's width: Newton's method needs second derivatives
    MODEL_SMOOTHING = 1e-4  # finer in dynamics and rows, where the error comes out of the margin
    JUMP_SMOOTHING = 0.1  # of its condition's spread: a steeper ramp would make the plant stiff
    CURVE_SMOOTHING = 0.05  # of the least distance between a lookup's points
    DOMAIN_SMOOTHING = 1e-6  # of its width: rounds off max(x, 0) under a root or a logarithm
    DOMAIN_OFFSET = 1e-3  # of that smoothing: keeps the argument positive after rounding
    DOMAIN_CLEARANCE = 0.03  # of its starting value: keeps such an argument, and its tube, off zero
    SAMPLE_STRIDE = 8  # a row's scale is a median, for which one sample in so many will do
    TOLERANCE = 1e-9  # IPOPT's: well inside SOLVER_GAP
    ACCEPTABLE_TOLERANCE = 1e-6  # optimality may be looser, where IPOPT stalls...
    ACCEPTABLE_VIOLATION = 1e-8  # ...but feasibility must still be inside SOLVER_GAP
    ACCEPTABLE_ITERATIONS = 8  # so many acceptable iterates in a row count as a stall
    MOST_ITERATIONS = 400  # past this, another guess is a better use of the time


class Guesses:
    """Step 1: the solver's starting points."""

    NUDGE = 1e-3  # of the scale: enough asymmetry to leave a saddle, as before an obstacle
    LEAST_NUDGE = 0.5  # of that: every signal is nudged, each by a different amount
    RANDOM = 7  # guesses after the first: each costs a full solve
    LARGE_PROGRAM = 3000  # steps times states, from which one such guess is all that is affordable
    KNOTS = 4  # of a random input: few, so that it is slow enough to move the plant
    FULL_RANGE_AT = 3  # guesses grow to the full input range by this one, mild ones first
    OTHER_SEED = 100  # past those that the passes of the design loop use
    DIVERGED = 1e3  # scales from the start: such a simulation is no use as a guess


class SurrogateTube:
    """Step 2: the estimate of the checker's tube."""

    MOST_GENERATORS = 2000  # bounds the work of a step on a long horizon
    KEPT_GENERATORS = 1500  # after a reduction: fewer, so that the next one is some steps away
    SATURATION = 3  # typical sizes at which a radius levels off, so that the gradient stays finite
    STEP_OVERHEAD = 3e5  # multiplications that take as long as Python's own work on one step
    CURVE_POINTS = 3  # to each side, over which a lookup's turns are averaged into a curvature
    CUBIC_DIVISOR = 15  # |f'''| a^3 over this estimates a secant's third-order remainder


class GainTuning:
    """Step 2: the weights of the Riccati recursion."""

    AGGRESSIVENESS = (1.0, 5.0, 0.2, 25.0, 0.04)  # input sizes, in Bryson's rule; likeliest first
    INPUT_LIMIT_WEIGHT = 1e-3  # small in the sweep, where the inputs have weights of their own
    LARGEST_COST_TO_GO = 1e40  # it is scaled down to this, lest an unstable plant overflow it
    WORK = 6e10  # multiplications that one tuning may take
    LEAST_TRIALS = 3  # however large the problem: both state sizes, and one higher gain
    ROUNDS = 24  # of reweighting, from the sweep's best weights
    RETUNING_ROUNDS = 6  # fewer once the plan has moved, since the weights are already near
    RELAXATION = 0.6  # the step toward the new weights: a full one may oscillate
    LEAST_ROUNDS = 3  # before a stall counts, since penalties take some rounds to build up
    STALLED_SCORE = 1e-3  # a smaller gain in score is not worth another round...
    SETTLED_UTILISATION = 0.85  # ...provided that the tube already fits this well

    LEAST_COST = 1e-2  # multipliers are relative to the cost, which may be near zero
    MOST_MULTIPLIER = 0.3  # per room: an infeasible plan's multipliers only reflect the penalty

    # The score of a set of weights. Its unit is a share of the plan's cost.
    NARROWNESS = 0.02  # what a tube narrower by a factor e is worth, where no row is active
    RADIUS_WEIGHT = NARROWNESS / 4  # less in the score, so that the cost decides where it can
    WORST_OVERESTIMATE_WEIGHT = 0.1  # one loose spot matters...
    MEDIAN_OVERESTIMATE_WEIGHT = 0.3  # ...but less than a tube that is loose all along
    FREE_UTILISATION = 0.75  # up to here the plan still has room to move, and nothing is charged
    UTILISATION_WEIGHT = 3  # past it, fitting soon outweighs the cost

    # Penalties on limits whose room the tube fills.
    TARGET_UTILISATION = 0.7  # just under FREE_UTILISATION
    TARGET_REDUCTION = 0.75  # of the present utilisation: a reachable target for one round
    PENALTY_RATIOS = (0.85, 1.4)  # utilisation over target is clipped, to bound a round's change
    PENALTY_EXPONENT = 4  # a width answers weakly to its weight, so the penalty must move steeply
    FIRST_PENALTY = 2e-3  # a multiplicative update cannot start from zero
    RATE_PENALTY_FACTOR = 4  # an input's change can be twice its error, and weights are squares

    # Reweighting divides by widths, so they are kept within bounds.
    MOST_RADIUS = 10  # scales: a state whose tube blew up must keep some weight
    LEAST_RADIUS_OF_RMS = 0.5  # a step where the tube is thin must not take all the weight
    LEAST_RADIUS = 1e-4  # of the scale: nor must a state that nothing disturbs
    MOST_WIDTH = 3  # rooms: as MOST_RADIUS, for a row
    LEAST_WIDTH_OF_MEAN = 0.15  # as LEAST_RADIUS_OF_RMS, for a row
    LEAST_ARGUMENT_OF_MEAN = 0.1  # the same, for the argument of a nonlinear operation
    BASE_LIMIT_WEIGHT = 0.3  # of the states' weight: inputs are not free even far from a limit
    BASE_ROW_WEIGHT = 1e-3  # of the same: weights are blended geometrically, so none may be zero
    BASE_INPUT_WEIGHT = 0.1  # of the same: keeps the Riccati step well conditioned
    NOTABLE_OVERESTIMATE = 0.2  # a logarithm: past it, nonlinear arguments get weights too...
    MOST_GRADIENT_WORK = WORK / 20  # ...if a gradient in every round is affordable


class Observing:
    """Step 2, where some state has no sensor: the observer."""

    LEAST_ERROR = 1e-6  # of a reading's scale: an exact sensor still has rounding and a tolerance
    DOUBTS = (0.2, 5.0, 25.0)  # factors on the sensors' errors, beside 1: bounds are not variances
    MOST_WORK = 1000  # operations in the tube that proves a local input: about 20 ms
    WEIGHTS_KEPT = 2  # of the controller's, under each of which those are tried
    GAIN_UNIT = 0.3  # of an estimate's radius: a unit step in an optimised gain moves it so far


class Tightening:
    """Step 3: backing the plan off by its tube."""

    ROUNDS = 8  # plan and tube agree within a few rounds, if they ever do
    MOST_UTILISATION = 1.1  # past 1 the tube does not fit; the rest allows for the estimate's error
    RETUNING_ROUND = 1  # the weights follow the plan once, then rest so that it can settle
    PROGRESS = 0.5  # a round with no feasible plan has stalled unless it halves the shortfall
    STALLS_ALLOWED = 1  # one may be the back-off overshooting; two are a trend
    DIVERGENCE = 3  # an infeasible plan whose shortfall grows so many times is moving away
    LINEAR_PADDING = 1.2  # times the back-off of a tube with no remainders, to leave them room
    FIRST_PADDING = 1.002  # times the back-off needed, since the tube moves with the plan
    PADDING = 0.001  # less is added in later rounds, which also extrapolate
    EXTRAPOLATION = 0.5  # of the last growth, times the round: overtakes a creeping back-off
    MOST_GROWTH = 0.2  # of the back-off: one jump is not a trend to extrapolate
    MONOTONE_AFTER = 3  # past this round no back-off shrinks, which ends any cycle


class Shortcut:
    """Before step 3, where the checker's tube is slow and room for it is cheap."""

    LEAST_WORK = 1e5  # operations in one tube: from here on, each round of step 3 takes seconds
    PADDING = 1.25  # times a back-off: the surrogate can be a tenth short, and the plan then moves
    MOST_PRICE = 0.005  # of the plan's cost: for that padding, which step 3 would win back
    ROUNDS = 2  # one from the surrogate's tube, and one from the checker's


class Recentring:
    """Step 4: planning for the tube's centre."""

    ROUNDS = 12  # more than for tightening, since the drift must settle as well as the back-off
    NOTABLE_DRIFT = 0.05  # of the tube's radius: less is left to the back-off
    MOST_SHORTFALL = 1  # a plan that misses by a row's whole scale is past mending
    MOST_RADIUS = 10  # scales: the centre of a wider tube means nothing
    PADDING = 1.01  # times the back-off needed, since the drift moves with the plan


class GainOptimisation:
    """Step 5: every gain optimised at once. Shortfalls here are shares of the room."""

    ROUNDS = 5  # each corrects the surrogate by the checker's answer
    KEPT_REMAINDERS = 4  # per state: a tighter and slower tube, now that the cheap one has failed
    WORK = 2e10  # multiplications that one run of L-BFGS may take
    MOST_ITERATIONS = 150  # bounds a run on a small problem, where WORK would not
    LEAST_ITERATIONS = 5  # with fewer, L-BFGS learns no curvature and the step is skipped
    EVALUATIONS_PER_ITERATION = 2  # bounds line searches, which the loss's kinks can prolong
    MEMORY = 30  # L-BFGS's corrections: cheap beside one pass of the surrogate
    TOLERANCE = 1e-8  # small, since the loss falls slowly along its kinks
    SHARPNESS = (10.0, 40.0, 160.0, 640.0)  # of the soft maximum: smooth first, then accurate
    SOFT_MAXIMUM_GAP = 8  # about log(terms): over the sharpness, it is all a sharper one can win
    NEAR_MISS = 0.05  # a shortfall this far beyond that gap is still worth a sharper run
    ENOUGH_MARGIN = -0.15  # a margin that covers the surrogate's error, so the run may stop
    SHIFT_PENALTY = 0.02  # keeps the plan near where it was linearised
    UNDEFINED_LOSS = 1e3  # in place of NaN: above any real loss, so the line search steps back
    GAIN_UNIT = 0.3  # a unit step in a gain uses this share of the input's range across the tube
    LEAST_RADIUS_OF_MEAN = 0.05  # keeps that unit finite where the tube is thin
    PROXIMAL_WEIGHT = 0.9  # the plan gives up most of its cost to stay where its gains are good
    EASING = 1.1  # times the predicted shortfall, is taken off the back-off to leave it feasible
    TRIES = Tightening.ROUNDS  # of tightening, if success is predicted...
    TRIES_IF_SHORT = 2  # ...and if failure is: enough to correct the surrogate
    MOST_CORRECTION = 0.5  # of the estimate, or of the room: one answer is trusted only so far
    HOPELESS = 0.6  # a predicted shortfall that neither more rounds nor a gentler plan will mend
    NEARLY_FITS = 0.02  # below this predicted shortfall, even slow progress may be enough
    PROGRESS = 0.8  # above it, each round must cut the predicted shortfall to this share


class Splitting:
    """Step 6: cutting the initial box into cells."""

    NOTABLE_OVERESTIMATE = 0.3  # a logarithm: cells only remove remainders, so these must matter
    MOST_SHORTFALL = 10  # what tightening might still mend, once the cells are cut
    MOST_CELLS = 256  # the checker carries every cell at every check
    MOST_CELLS_WITH_INPUTS = 32  # fewer, since each round of tightening carries them all again
    WORK = 1.5e6  # tubes times steps times operations
    WORK_SHARE_WITH_INPUTS = 0.2  # of that, since tightening follows
    STEP_OVERHEAD = 20  # operations that take as long as the rest of a step
    PASSES_PER_SUBSTEP = 4  # about how often a validated flow evaluates the model
    KEPT_REMAINDERS = 8  # per state, with no input: only one tube is needed, so it can be tight
    BROKEN = 1e30  # ranks a tube that broke off behind every tube that reached the end
    TUBES_PER_CUT = 2  # one for each half: with fewer left, cutting stops
    TRIAL_DEPTH = 2  # every side is tried for the first cuts, which matter most...
    TRIAL_TUBES = 8  # ...if so many tubes per side are left, of which a trial takes two
    BENEFIT_DAMPING = 0.1  # of the worst trial: a cut that ends the shortfall gains a finite amount
    BENEFIT_OFFSET = 1.1  # undoes that damping, so that a useless cut gains nothing
    LEAST_SHORTFALL = 1e-9  # keeps the ratio of two shortfalls defined
    LEAST_BEST_BENEFIT = 1e-12  # keeps the benefits defined when no cut helps
    LEAST_BENEFIT = 0.05  # of the best: every side is cut in the end, once the others are thin
    PATIENCE = 4  # cuts allowed with little progress: one for each side, up to this many
    PROGRESS = 0.7  # over those cuts and one more, the shortfall must fall to this share


class GentlerPlans:
    """Step 7: starting again with smaller inputs."""

    EFFORT_WEIGHTS = (0.0, 0.9, 1.0)  # by pass: the cost alone, mostly small inputs, only those
    PROGRESS = 0.8  # a pass must cut the best shortfall to this share, to earn another


class SimplePlans:
    """Step 8: inputs that are held at one value."""

    LEVELS = (-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0)  # across an input's range
    MOST = 100  # combinations: all for two inputs, and a sample for more
    HAIR = 1e-6  # of the range: room for the rounding of an input at its limit
    CORNERS = 4  # and their opposites: enough to throw out most levels before the checker sees them
    CHECKED = 3  # levels: neighbours mostly fail alike
    CHEAPENINGS = 3  # halvings of the way to the cheapest plan
    PADDING = 1.1  # times the last back-off, since the tube grows on that way


class OtherPlans:
    """Step 8: plans that put safety before cost."""

    ROOM_SHARES = (0.6, 0.25, 0.08)  # kept from every limit: the first that leaves a plan is taken
    STARTS = 2  # further seeds, each of which may end in another local minimum
    DISTINCT = 0.03  # of a state's travel: a plan nearer than this to one tried is not worth trying
    MOST_UTILISATION = 1.5  # optimised gains seldom narrow a tube by more than this
    NARROWINGS = (4.0, 1.5)  # times the inputs of the gentlest plan: ranges to design within
    WORTH_NARROWING = 2  # times: a range that is cut by less leads to much the same search


class NearPlan(GainOptimisation):
    """A design for a problem that differs only a little from one that is certified."""

    LEAST_WORK = 1500  # operations in a tube: below it, even a search that fails is quick
    MENDABLE = 0.2  # a shortfall of the old plan that its own gains may still mend
    NEARLY_SAFE = 0.1  # and one of the new plans that optimised gains may mend
    TIGHTENINGS = 5  # rounds with the old gains, and with those for the linear tube
    ROUNDS = 1  # of optimising the gains: a second costs as much, and seldom wins
    MOST_ITERATIONS = 20  # the gains start near their optimum
    TRIES, TRIES_IF_SHORT = 2, 1  # after it: a plan that is accepted at all is so at once


class NearestMiss:
    """The plan that is reported when none is accepted."""

    PADDINGS = (1.01, 1.05, 1.2)  # times the back-off needed: the least that clears slight misses
    SLIGHT = 0.2  # of the worst violation: a first one below this would mislead the diagnosis
    BROKEN_OFF = HUGE  # the least shortfall of a tube that broke off...
    MOST_SHORTFALL = 1e99  # ...so that any tube that reached the end ranks before it


class Substeps:
    """Continuous time: how finely a step is integrated."""

    WORK = 1e5  # substeps times operations, over all steps
    OVERHEAD = 10  # operations that take as long as the rest of a substep
    MOST = 512  # bounds the time of one step of the guard, however short the task
    WIDTH_FLOOR_OF_TRAVEL = 2e-3  # a width this small beside a state's travel is not worth halving
    FLOOR_WITH_JUMPS = 0.05  # in its place: across a jump, every doubling halves the width
    WIDTH_FLOOR = 1e-4  # of the scale: the same, for a state that does not move
    MEDIAN_NARROWING = 1.03  # twice the work must narrow the whole tube by this factor...
    BEST_NARROWING = 1.15  # ...or some part of it by this one
    FURTHER_GAIN = 1.5  # times the last gain in slack: hopeful, as halving gains would sum to 1


class Replanning:
    """New plans in mid-run."""

    ROUNDS = 3  # for each choice of gains: the surrogate's back-off, then the checker's, twice
    PADDING = 1.05  # times the surrogate's back-off: a second round costs more than the lost room
    CORRECTION = 1.03  # times what the checker's tube took, since the tube moves with the plan
    LEAST_BACKOFF = 1e-6  # of a row's scale: room for the rounding that the surrogate leaves out
    SURELY_NEEDED = 0.95  # of the surrogate's back-off: the checker's tube is hardly ever thinner
    SHORT_PROOF = 3  # steps: so few are proved as quickly as they are estimated
    LATER_EMPHASIS = 0.03  # on later inputs, against 1 on the one that should be near the wanted
    DIVERGED = Guesses.DIVERGED
    HOLDING_STEPS = 20  # of a plan back into the held set: more makes each such step slower
    SHARES = (1.0, 0.5, 0.25)  # of the way from the plan's input to the local MPC's


class Hold:
    """The search for a set that a law can hold for ever."""

    SETS_TRIED = 3  # each may cost a whole new design
    CANDIDATES_TRIED = 8  # each costs several proofs
    SHRINKAGES = (0.995, 0.95, 0.85, 0.7, 0.5, 0.35, 0.22, 0.12, 0.05)  # remainders shrink faster

    SLACK_SHARPNESS = 5  # of the soft minimum of the equilibrium's slacks: the nearest limits count
    AMPLE_SLACK = 2  # in scaled units: more earns nothing, or a lone limit would push for ever
    PROXIMAL_WEIGHT = 1e-3  # among equally good equilibria, picks the one near the plan's end
    DRIFT_PENALTY = 1e9  # so large that it acts as the equation of equilibrium

    AGGRESSIVENESS = (1.0, 3.0, 0.3, 10.0, 0.1, 100.0, 0.01)  # input sizes, in Bryson's rule
    WEIGHTS_OF_OTHERS = (
        1.0,
        0.01,
    )  # on states with no region: a law may spend them to hold the rest
    SETTLING_STEPS = 2000  # under a given law, to find where it comes to rest
    OBSERVER_ITERATIONS = 100  # of the Kalman recursion, to its steady gain
    RICCATI_ITERATIONS = 500  # a gain that has not settled by then is screened as it is
    RICCATI_TOLERANCE = 1e-6  # the gain need not be optimal, only stabilising
    RICCATI_DIVERGED = 1e15  # past this, the stage cost is lost in rounding
    NOISE_FLOOR = 0.02  # of the mean: gives the ellipsoid some width where no disturbance acts
    MOST_CONDITION = 1e6  # a flatter parallelotope would lose its margin to rounding

    LONGEST_PERIOD = 400  # steps for a set to return into itself: the checker carries each one
    ENTRY_PADDING = 1.1  # leaves some of a rate limit for the switch from the plan to the law
    BETTER_SHARE = 0.7  # a longer period must shrink the least size to this share of the best...
    BETTER_OFFSET = 0.3  # ...plus this share of GOOD_LEAST_SIZE
    GOOD_LEAST_SIZE = 0.5  # below it, any smaller least size counts as better
    CONTRACTED = 0.05  # with so little of the set left, a longer period gains nothing
    AMPLE_LEAST_SIZE = 0.3  # nor is one needed if the disturbances fill so little of the set...
    AMPLE_CONTRACTION = 0.7  # ...and it has shrunk this far
    LEAST_SIZE_WEIGHT = 0.5  # in a candidate's rank: room to shrink counts, but less than volume
    LEAST_SIZE_FLOOR = 0.05  # the last of SHRINKAGES: room below that is never used
    PERIOD_FACTOR = 3  # the nonlinear loop may take longer to return than the linear one...
    PERIOD_EXTRA = 10  # ...by a large factor, if that period is short
    MOST_PROVED_PERIOD = 1000  # bounds the work of a proof that is going to fail


class LipschitzPlan:
    """The plan of the lipschitz method."""

    ROUNDS = 8  # only rounding and nonlinear rows need more than one
    ROUNDS_IF_INFEASIBLE = 2  # clear the slight violations, so that the diagnosis sees the real one
    EQUAL_SHORTFALL = 1.01  # times the least: such plans differ only by their back-off for rounding


class Covers:
    """Branch and bound, for upper bounds on the constants of the lipschitz method."""

    AIMED_GAP = 1.005  # upper bound over lower: tight, since the radii grow as its power
    ACCEPTED_GAP = 1.045  # the boxes needed grow steeply as the gap closes...
    CHEAP_BOXES = 500  # ...so past this many, the wider gap will do
    LEAST_TARGET = 1e-12  # rounding keeps an upper bound from reaching a constant of zero
    WORK = 1.2e7  # boxes times steps times operations
    MOST_BOXES = 300_000  # times steps: bounds the certificate's size for a small model
    WITNESS_AFTER = 8  # boxes: from then on, the worst ones say where the steepest point may be
    WITNESS_BOXES = 256  # so many of the worst are tried as starting points
    PATIENCE_PER_SIDE = 4  # levels with no progress: a bound may need every side cut repeatedly
    PATIENCE_EXTRA = 2  # a few more, for a box with few sides
    PROGRESS = 0.9999  # over those levels, any real fall in the bound will do
    PROGRESS_IF_UNBOUNDED = 0.95  # stricter where an infinite side, which is never cut, may rule
    TRIAL_BOXES = 48  # times steps, on which every cut is tried: cheap enough at any level
    TRIAL_STRIDE = 8  # in a large level, one box in so many, so that each has a tried one near
    LEAST_TRIAL_BOXES = 4  # however many steps there are
    MOST_TRIAL_BOXES = 400  # bounds the table of distances to tried boxes
    WIDTH_PREFERENCE = 1e-3  # of the best gain: among equal cuts, the widest side is taken
    LEAST_GAIN = 1e-9  # keeps that preference when no cut gains anything


class Witnesses:
    """Random search, for lower bounds on the constants of the lipschitz method."""

    UNBOUNDED_REACH = 30  # typical sizes searched along an infinite side: well past any plan
    LARGEST_SLOPE = 1e150  # its square is still finite
    MOST_SIDES_FOR_CORNERS = 9  # up to here every corner is tried: polynomials peak there
    RANDOM_CORNERS = 2**MOST_SIDES_FOR_CORNERS  # as many, at random, in a larger space
    INNER_POINTS = 1024  # one cheap batch, for slopes that peak inside the box
    INNER_SPREADS = (1, 1, 0.1, 0.02)  # half lie near the middle, where saturations are steepest
    REPEATED_POINTS = 64  # some are tried again, since each try draws only one step...
    REPEATS = 4  # ...this many times
    REPEATED_SPREAD = 0.9  # a little further in, so that they are new points too
    HALVINGS = 13  # of the radius: to about 1e-4 of the box, well inside Covers.AIMED_GAP
    MOVES_AT_BEST_STEP = 40  # most moves refine the best point at its own step
    MOVES_AT_OTHER_STEPS = 8  # a few look whether another step is steeper
    MOVED_SHARE = 0.6  # of the coordinates: the others can stay on the face that they reached
    CHORD_LENGTHS = (1e-2, 1e-4, 1e-6)  # of the box: long loses to curvature, short to rounding
