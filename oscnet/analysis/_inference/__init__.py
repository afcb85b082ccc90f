"""Models from phases, by instrumental variables and the generalised method of moments.

The error in a measured phase enters both the step that starts from it and the velocity that a model predicts
there, so least squares mistakes jitter for coupling. Here each step's residual is instead required to be
uncorrelated with an instrument: a function of earlier phases, which share no error with the step.

    recordings → series → protophase → blocks → steps → search (every start, roughly)
    → estimate (one, exactly) → intervals

`lag` repeats a fit until the instruments lie far enough back. `sampling` judges an interval's width, and
`profile` finds its ends. `fourier` is the Bayesian counterpart of `search` and `estimate`, for a
coupling of unknown form.
"""
