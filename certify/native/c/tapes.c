/* ---- Expressions, as lists of operations on numbered forms ---- */

typedef struct {
    int slot;
    double weight, doubt; /* in a sum. The doubt is relative, and 0 if no product is rounded */
} argument;

typedef struct {
    operation_kind kind;
    int result, first, count; /* a slot; then which of the tape's arguments it takes */
    double number;            /* a sum's constant, a power's exponent, or which lookup */
    range rest;               /* what a constant lacks, as a double; or a power's p (p - 1) */
} operation;

typedef struct {
    const operation *operations;
    int count;
    const argument *arguments;
    const int *outputs; /* slots */
    const curve *curves;
} tape;

/* The rest of the constant comes last, so that x - 0.1 has a known sign at the double 0.1. */
static void add_up(form *result, const operation *sum, const argument *terms, const form *slots) {
    range known = between(sum->number, sum->number);
    begin_sum(result, sum->number);
    for (int i = 0; i < sum->count; i++) {
        const form *term = &slots[terms[i].slot];
        const double weight = terms[i].weight, doubt = terms[i].doubt;
        add_term(result, weight, term);
        known = sum_of(known, between(
            doubted_product(weight, weight > 0 ? term->lo : term->hi, doubt).lo,
            doubted_product(weight, weight > 0 ? term->hi : term->lo, doubt).hi));
    }
    end_sum(result, sum->count, sum->rest, sum_of(known, sum->rest));
}

/* For weights that are doubles, on points: every rounding is kept, so even a tie is decided. */
static void sharpen(form *result, const operation *sum, const argument *terms, const form *slots) {
    double total = sum->number, product;
    range rest = sum->rest;
    for (int i = 0; i < sum->count; i++) {
        const form *term = &slots[terms[i].slot];
        if (!(term->lo == term->hi)) {
            return;
        }
        rest = sum_of(rest, lost_in_product(terms[i].weight, term->lo, &product));
        rest = sum_of(rest, around(lost_in_sum(total, product), 0));
        total += product;
    }
    settle(result, meet(range_of(result), sum_of(around(total, 0), rest)));
}

/* Where a root, an arcsine or an arccosine is defined. No other domain includes its edge. */
static range closed_domain_of(function f) {
    const int is_root = f.kind == REAL_POWER && f.exponent > 0;
    const int is_arc = f.kind == ASIN || f.kind == ACOS;
    return is_root ? between(0, INFINITY) : is_arc ? between(-1, 1) : anywhere();
}

static void perform(const tape *expressions, const operation *step, form *slots, int is_proved) {
    const argument *given = &expressions->arguments[step->first];
    form *result = &slots[step->result];
    if (step->kind == SUM || step->kind == EXACT_SUM) {
        add_up(result, step, given, slots);
        if (step->kind == EXACT_SUM) {
            sharpen(result, step, given, slots);
        }
        return;
    }
    const form *a = &slots[given[0].slot], *b = &slots[given[step->count - 1].slot];
    if (!is_defined(a) || (step->kind != CHOICE && !is_defined(b))) {
        set_undefined(result);
        return;
    }
    switch (step->kind) {
    case PRODUCT: multiply(result, a, b); break;
    case GREATER: take_greater(result, a, b); break;
    case SIZE: take_size(result, a); break;
    case CHOICE: choose(result, a, &slots[given[1].slot], b); break;
    case SIGN: take_sign(result, a); break;
    case LENGTH: take_length(result, a, b); break;
    case ANGLE: take_angle(result, a, b); break;
    case LOOKUP: look_up(result, &expressions->curves[(int)step->number], a); break;
    default: {
        const function f = {step->kind, step->number, step->rest.lo};
        form within = *a;
        if (is_proved) {
            const range cut = meet(range_of(a), closed_domain_of(f));
            within.lo = cut.lo;
            within.hi = cut.hi;
        }
        apply(result, f, &within);
    }
    }
}

/* The first slots hold the variables, which no operation overwrites. */
static void evaluate(const tape *expressions, form *slots) {
    for (int i = 0; i < expressions->count; i++) {
        perform(expressions, &expressions->operations[i], slots, 0);
    }
}

/* Where the design has proved each term defined, a range is cut to its function's domain. */
static inline void evaluate_proved(const tape *expressions, form *slots) {
    for (int i = 0; i < expressions->count; i++) {
        perform(expressions, &expressions->operations[i], slots, 1);
    }
}

static const form *output_of(const tape *expressions, const form *slots, int which) {
    return &slots[expressions->outputs[which]];
}
