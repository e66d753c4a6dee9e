(** Affine forms: values that share unknowns, so that what cancels in truth cancels in the bounds.

    - [Rounding]: the errors of binary64 arithmetic.
    - [Ends]: interval operations that keep exact ends exact.
    - [Terms]: sparse sums of symbols.
    - [Linear]: forms, what it means that one [holds], sums and new symbols.
    - [Nonlinear]: products, maxima and jumps.
    - [Reduction]: dropping symbols. *)
From CertifyProver Require Export Rounding Ends Terms Linear Nonlinear Reduction.
