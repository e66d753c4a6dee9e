/* ---- Nonlinear functions of forms: a straight line, and a bound on the rest ---- */

#define PI_ABOVE 0x1.921fb54442d19p+1
#define WIDEST_ANGLE 1e6    /* past it, sin and cos are only known to lie in [-1, 1] */
#define TURN_DOUBT 1e-9     /* in half turns: far more than the rounding of such an angle */
#define BEND_DOUBT 1e-9     /* relative: far more than the rounding of a second derivative */
#define EXPONENT_DOUBT 0x1p-43 /* relative: what rounding an exponent of size 1 can do to a power */
#define LEAST_LENGTH 1e-150 /* a shorter vector has no reliable direction */

typedef enum {
    SUM, EXACT_SUM, PRODUCT, GREATER, SIZE, CHOICE, SIGN, LENGTH, ANGLE, LOOKUP,
    WHOLE_POWER, REAL_POWER, SIGNED_SQUARE, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, TANH
} operation_kind;

typedef struct {
    operation_kind kind;
    double exponent, bend; /* of a power: p, and p (p - 1) */
} function;

static double power(double x, double p) {
    return p == 2 ? x * x : p == -1 ? 1 / x : p == 0 ? 1 : p == 0.5 ? sqrt(x) : pow(x, p);
}

static double rounded_value(function f, double x) {
    switch (f.kind) {
    case SIGNED_SQUARE: return x * fabs(x);
    case EXP: return exp(x);
    case LOG: return log(x);
    case SIN: return sin(x);
    case COS: return cos(x);
    case TAN: return tan(x);
    case ASIN: return asin(x);
    case ACOS: return acos(x);
    case ATAN: return atan(x);
    case TANH: return tanh(x);
    default: return power(x, f.exponent);
    }
}

static range doubted(double value, double doubt) {
    const double error = fabs(value) * doubt + TINY;
    return between(value - error, value + error);
}

/* At rest and at saturation a value is often known exactly, and a switch may turn on it. */
static int is_plain_at(function f, double x) {
    const int is_power = f.kind == WHOLE_POWER || f.kind == REAL_POWER || f.kind == SIGNED_SQUARE;
    const int vanishes_at_one = f.kind == LOG || f.kind == ACOS;
    return x == 0 ? f.kind != ACOS : (fabs(x) == 1 && is_power) || (x == 1 && vanishes_at_one);
}

static range value_at(function f, double x) {
    if (is_plain_at(f, x)) { /* it is -1, 0 or 1, so libm need only be nearly right */
        return around(round(rounded_value(f, x)), 0);
    }
    if (f.kind == SIGNED_SQUARE || (f.kind == WHOLE_POWER && f.exponent == 2)) {
        return product_of(x, f.kind == SIGNED_SQUARE ? fabs(x) : x);
    }
    const double of_exponent = f.kind == REAL_POWER ? fabs(f.exponent) * EXPONENT_DOUBT : 0;
    return doubted(rounded_value(f, x), 2 * LIBM_ERROR + of_exponent);
}

/* The first and the last whole n for which (n + phase) pi may lie in x. */
static range half_turns(range x, double phase) {
    return between(ceil(x.lo / PI_ABOVE - phase - TURN_DOUBT),
                   floor(x.hi / PI_ABOVE - phase + TURN_DOUBT));
}

static int is_in_domain(function f, range x) {
    switch (f.kind) {
    case WHOLE_POWER: return f.exponent > 0 || least_size_of(x) > 0;
    case REAL_POWER: return f.exponent > 0 ? x.lo >= 0 : x.lo > 0;
    case LOG: return x.lo > 0;
    case ASIN:
    case ACOS: return reach_of(x) <= 1;
    case TAN: return reach_of(x) < WIDEST_ANGLE && half_turns(x, 0.5).lo > half_turns(x, 0.5).hi;
    default: return 1;
    }
}

/* Between its turning points a function is monotonic. `ends` holds its values at both ends. */
static range image_of(function f, range x, range ends) {
    switch (f.kind) {
    case SIN:
    case COS: {
        const range turns = half_turns(x, f.kind == SIN ? 0.5 : 0);
        if (!(reach_of(x) < WIDEST_ANGLE) || turns.lo < turns.hi) {
            return between(-1, 1);
        }
        if (turns.lo == turns.hi) {
            const double extreme = fmod(turns.lo, 2) == 0 ? 1 : -1;
            ends = hull(ends, between(extreme, extreme));
        }
        return meet(ends, between(-1, 1));
    }
    case WHOLE_POWER:
    case REAL_POWER:
        ends = least_size_of(x) > 0 ? ends : hull(ends, between(0, 0));
        return x.lo >= 0 || fmod(f.exponent, 2) == 0 ? meet(ends, between(0, INFINITY)) : ends;
    case EXP: return meet(ends, between(0, INFINITY));
    case TANH: return meet(ends, between(-1, 1));
    default: return ends;
    }
}

static double bend_of_asin(double x) { return x / pow((1 - x) * (1 + x), 1.5); }
static double bend_of_tan(double t) { return 2 * t * (1 + t * t); }
static range either(double a, double b) { return a < b ? between(a, b) : between(b, a); }

/* With 0, this holds the second derivative over x, up to rounding. y is the function's image. */
static range bend_of(function f, range x, range y) {
    const double near_x = least_size_of(x), near_y = least_size_of(y);
    switch (f.kind) {
    case SIGNED_SQUARE: return between(x.lo < 0 ? -2 : 0, x.hi > 0 ? 2 : 0);
    case EXP: return y;
    case LOG: return between(-(1 / x.lo) / x.lo, 0);
    case SIN:
    case COS: return between(-y.hi, -y.lo);
    case TAN: return between(bend_of_tan(y.lo), bend_of_tan(y.hi));
    case ASIN: return between(bend_of_asin(x.lo), bend_of_asin(x.hi));
    case ACOS: return between(-bend_of_asin(x.hi), -bend_of_asin(x.lo));
    case ATAN: {
        const double size = 1 + lesser(near_x * near_x, LARGEST);
        return between(-2 * x.hi / size / size, -2 * x.lo / size / size);
    }
    case TANH: {
        const double slope = (1 - near_y) * (1 + near_y);
        return between(-2 * y.hi * slope, -2 * y.lo * slope);
    }
    default:
        return either(f.bend * power(x.lo, f.exponent - 2), f.bend * power(x.hi, f.exponent - 2));
    }
}

/* Bounds on value - slope x. */
static range off_line(range value, double slope, double x) {
    const double line = slope * x;
    return between(down(value.lo - up(line)), up(value.hi - down(line)));
}

/* slope x + remainder, unless the range that is `known` says more. */
static void set_line(form *result, double slope, const form *x, range remainder, range known) {
    if (remainder.hi - remainder.lo < known.hi - known.lo) {
        begin_sum(result, 0);
        add_term(result, slope, x);
        end_sum(result, 1, remainder, known);
    } else {
        set_range(result, known);
    }
}

/* A function leaves its chord by at most its second derivative times width^2 / 8. */
static void apply(form *result, function f, const form *x) {
    const range over = range_of(x);
    if (!(is_defined(x) && is_in_domain(f, over))) {
        set_undefined(result);
        return;
    }
    const range first = value_at(f, over.lo);
    const range last = over.lo == over.hi ? first : value_at(f, over.hi);
    if (!(is_usable(first.lo) && is_usable(last.lo))) {
        set_undefined(result);
        return;
    }
    const range image = image_of(f, over, hull(first, last)), bend = bend_of(f, over, image);
    const int is_trigonometric = f.kind == SIN || f.kind == COS;
    if (over.lo == over.hi || (is_trigonometric && !(reach_of(over) < WIDEST_ANGLE))) {
        set_range(result, image);
        return;
    }
    const double width = over.hi - over.lo, slope = (last.lo - first.lo) / width;
    const double sag = width * width / 8 * (1 + BEND_DOUBT) + TINY;
    const range chord = hull(off_line(first, slope, over.lo), off_line(last, slope, over.hi));
    const range remainder = between(down(chord.lo - up(sag * (greater(bend.hi, 0) + TINY))),
                                    up(chord.hi + up(sag * (greater(-bend.lo, 0) + TINY))));
    set_line(result, slope, x, remainder, image);
}

static range length_of(double a, double b) {
    return a == 0 || b == 0 ? around(fabs(a + b), 0) : doubted(hypot(a, b), 2 * LIBM_ERROR);
}

/* The coordinates of (x, y) along and across the direction of its middle.
 * That direction's length is 1 only up to rounding. */
static int turn_to_middle(const form *x, const form *y, form *along, form *across) {
    const double a = middle_of(range_of(x)), b = middle_of(range_of(y)), length = hypot(a, b);
    if (!(length > LEAST_LENGTH)) {
        return 0;
    }
    const double cosine = a / length, sine = b / length;
    set_linear(along, cosine, x, sine, y);
    set_linear(across, -sine, x, cosine, y);
    return is_defined(along) && is_defined(across);
}

/* The length is at least `along`. It exceeds that most where `along` is least. */
static void take_length(form *result, const form *x, const form *y) {
    const range a = range_of(x), b = range_of(y);
    const range known = between(greater(length_of(least_size_of(a), least_size_of(b)).lo, 0),
                                length_of(reach_of(a), reach_of(b)).hi);
    form along, across;
    if (turn_to_middle(x, y, &along, &across)) {
        const double excess = up(length_of(along.lo, reach_of(range_of(&across))).hi - along.lo);
        const double stretch = up(known.hi * 4 * LIBM_ERROR);
        set_line(result, 1, &along, between(-stretch, up(excess + stretch)), known);
    } else {
        set_range(result, known);
    }
}

/* atan2(y, x), as an arctangent in the half-plane that the box lies deepest in. The checker does
 * the same, and the guard needs our remainder to be no smaller than its own. */
static void take_angle(form *result, const form *y, const form *x) {
    const function inverse = {WHOLE_POWER, -1, 2}, arctangent = {ATAN, 0, 0};
    const int may_cross_the_cut = least_size_of(range_of(y)) == 0 && x->lo <= 0;
    const int is_beside = x->lo >= least_size_of(range_of(y));
    const range turn = between(down(PI_ABOVE / 2), PI_ABOVE / 2);
    const range whole = between(-PI_ABOVE, PI_ABOVE);
    form ratio, angle;
    if (may_cross_the_cut && x->hi >= 0) {
        set_undefined(result);
        return;
    }
    apply(&angle, inverse, is_beside ? x : y);
    multiply(&ratio, is_beside ? y : x, &angle);
    apply(&angle, arctangent, &ratio);
    if (may_cross_the_cut || !is_defined(&angle)) {
        set_range(result, whole);
    } else if (is_beside) {
        *result = angle;
    } else {
        const range axis = y->lo > 0 ? turn : between(-turn.hi, -turn.lo);
        combine(result, -1, &angle, 0, &angle, axis, whole);
    }
}

/* Straight between its points, and level past both ends. */
typedef struct {
    const double (*points)[2];
    int count;
    double doubt; /* covers the rounding of the points, and of the values between them */
    range values;
} curve;

static range curve_at(const curve *line, double x) {
    double y = line->points[0][1];
    for (int i = 1; i < line->count && x > line->points[i - 1][0]; i++) {
        const double *from = line->points[i - 1], *to = line->points[i];
        y = x < to[0] ? from[1] + (to[1] - from[1]) * ((x - from[0]) / (to[0] - from[0])) : to[1];
    }
    return around(y, line->doubt);
}

/* Both ends, and the points between them, decide. */
static void look_up(form *result, const curve *line, const form *x) {
    const range first = curve_at(line, x->lo), last = curve_at(line, x->hi);
    const double slope = x->lo < x->hi ? (last.lo - first.lo) / (x->hi - x->lo) : 0;
    range image = hull(first, last);
    range remainder = hull(off_line(first, slope, x->lo), off_line(last, slope, x->hi));
    for (int i = 0; i < line->count; i++) {
        if (x->lo < line->points[i][0] && line->points[i][0] < x->hi) {
            const range value = around(line->points[i][1], line->doubt);
            image = hull(image, value);
            remainder = hull(remainder, off_line(value, slope, line->points[i][0]));
        }
    }
    set_line(result, slope, x, remainder, meet(image, line->values));
}
