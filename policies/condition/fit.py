"""When a log gets the policy `condition`. The fit itself is slow to load, so it waits until it is needed."""

from collections.abc import Callable

from msgspec.structs import replace

from policies.fitting import CannotFit, Fit, FitRequest, Fitter, LifeData, NoFailures


class ConditionFitter(Fitter):
    one_failure = True

    def fit(self, request: FitRequest) -> Fit:
        from policies.condition.learned.fit import fit_condition

        if not any(life.failures and len(life.readings) > 1 for life in request.lives):
            raise CannotFit("no life that failed has two `readings` or more; add them, or fit another policy")
        return fit_condition(request)

    def choose(
        self, data: LifeData, request: FitRequest, asked: str | None, simpler: Callable[[], Fit]
    ) -> Fit:
        """Vibration is used where it supports a model. Failing that, the failures alone may."""
        if data.repaired_lives is None and asked == self.name:
            raise CannotFit("the policy condition needs vibration readings; add them, or leave out --policy")
        if data.repaired_lives is None or asked not in (None, self.name):
            return simpler()
        from policies.condition.learned.fit import fit_condition

        try:
            return fit_condition(request)
        except CannotFit as error:
            why = str(error).removesuffix(".") + "."
            if not request.run_to_failure and not isinstance(error, NoFailures):
                why += " If every record ends in a failure that the log leaves out, add --run-to-failure."
        if asked:
            raise CannotFit(why)
        try:
            fit = simpler()
        except CannotFit:
            raise CannotFit(why) from None
        warnings = (f"The vibration readings are not used: {why}", *fit.findings.warnings)
        return replace(fit, findings=replace(fit.findings, warnings=warnings))
