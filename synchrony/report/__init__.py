"""The survey report: ``analysis`` computes, ``figures`` draws, ``words`` explains, and ``page`` puts them in order."""
