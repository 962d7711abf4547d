"""The ``likelihood`` estimator, which fits a model of screens to the whole secondary spectrum.

In the order in which to read them:

data          the periodogram that is fitted
ellipse       the shape of a scattered image
screens       the parts of a model, and their closed form
model         a whole model
expectation   the periodogram that a model predicts; its compiled loops are in ``lag_sums``
fit           the likelihood and its maximum; ``newton`` takes one step towards that
residuals     what a fit leaves over along parabolas
starts        first guesses
candidates    the models that are tried
comparison    the rule that decides between them
search        the order in which they are tried
rivals        the models that fit about as well as the best, and their weights
shape         what one fit says of a screen's shape
errors        a curvature and its budget, from all the rivals
parts         whether the parts of an observation agree
nulls         what chance alone does in the same data
arcs          the numbers that are reported of one screen
listing       which screens are reported
estimator     the entry, which ties these together

Beside them, ``profile`` sums power along parabolas, ``acceleration`` tests for a changing velocity,
and ``fitted`` keeps the screens for the scattering delay.
"""
