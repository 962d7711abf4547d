"""The ``likelihood`` estimator, which fits a model of screens to the whole secondary spectrum.

In the order in which to read them:

data          the periodogram that is fitted
ellipse       the shape of a scattered image
screens       the parts of a model, and their closed form
model         a whole model
expectation   the periodogram that a model predicts
fit           the likelihood, and the optimiser
starts        first guesses
candidates    the models that are tried
comparison    the rule that decides between them
search        the order in which they are tried
shape         what one fit says of a screen's shape
errors        what else widens its errors
parts         whether the parts of an observation agree
nulls         what chance alone does in the same data
arcs          the numbers that are reported
estimator     the entry, which ties these together

Beside them, ``profile`` sums power along parabolas, ``acceleration`` tests for a changing velocity,
and ``scan`` gives the likelihood of an observation with no sure arc.
"""
