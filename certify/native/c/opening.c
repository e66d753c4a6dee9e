/* A certified controller, written by certify. controller.h says what it does and assumes.
 *
 * First comes the arithmetic, then the tables of this design, and then the step that uses them.
 * No loop's length depends on a measurement, beyond a fixed cap, and no function calls itself.
 */
#include "controller.h"

#ifdef __clang__ /* some of its unsafe flags define no macro, so they are overruled */
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma clang diagnostic ignored "-Wunknown-pragmas"
#pragma float_control(precise, on)
#endif

#include <float.h>
#include <math.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) \
    || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "the proofs need IEEE arithmetic: compile without -ffast-math, -Ofast and their parts"
#endif
#if FLT_RADIX != 2 || DBL_MANT_DIG != 53 || DBL_MAX_EXP != 1024
#error "the proofs need a double to be IEEE binary64"
#endif
#if defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD < 0)
#error "the proofs need each result rounded to a double: on 32-bit x86, use -msse2 -mfpmath=sse"
#endif

/* Each of these has a negative size, and so stops the compiler, unless its condition holds. */
typedef char constants_are_doubles[sizeof(0.1) == sizeof(double) ? 1 : -1];
typedef char memory_is_as_stated[sizeof(certify_controller) <= CERTIFY_MEMORY_BYTES ? 1 : -1];

#define SYMBOLS CERTIFY_SIZE_SYMBOLS
