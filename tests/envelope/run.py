"""Measure how often the package ends in a verified answer or a true physical cause.

python -m tests.envelope.run --simulations 2000 --optimizations 300 --workers 2 --seed 1
python -m tests.envelope.run --simulations 0 --optimizations 0 --real-simulations 200 --real-optimizations 30
python -m tests.envelope.run --waters 250 50            # with analysed waters
python -m tests.envelope.run --seed 1 --only s17 o3     # again, with every check
python -m tests.envelope.run --seed 1 --show s17        # as a case file
"""

import argparse
import json
import multiprocessing
import os
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pro_flowsheet as pro
from tests.envelope import checks, optimum_checks
from tests.envelope.generator import MODELS, Trial, on_defaults, trial
from tests.envelope.reference import UnsolvedError
from tests.envelope.reference_salts import osmotic_table

GOOD = ("verified answer", "true cause")
#: The package's word stands, as a check could not decide.
UNCHECKED = ("unchecked answer", "unchecked cause")
FAILURES = ("did not converge", "untrue cause", "wrong answer", "refused input", "hang", "traceback")
#: The share that must end well: of plants on a solution model, and of those with analysed waters.
TARGET, WATERS_TARGET = 0.999, 0.99


@dataclass
class Verdict:
    """How one case ended. Times are CPU seconds."""

    seed: int
    name: str
    configuration: str
    objective: str | None
    outcome: str = "hang"
    reason: str = ""
    code: str = ""
    seconds: float = 0.0
    check_seconds: float = 0.0
    #: The largest difference from the reference, if the answer was in the sample.
    difference: float | None = None


def _begun(one: Trial) -> Verdict:
    return Verdict(one.seed, one.name, one.tables["configuration"], one.objective)


def _line(error: BaseException) -> str:
    return " ".join(str(error).split())


def _where(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {_line(error)}"


def judge(one: Trial, sample: int = 5, before_checks: Callable[[Verdict], None] | None = None) -> Verdict:
    """Solve a case and check the outcome. One answer in `sample` also meets the reference and another start."""
    verdict, started, result = _begun(one), time.process_time(), None
    try:
        case = pro.load_case(one.tables)
        result = pro.optimize(case, one.objective) if one.objective else pro.simulate(case)
        verdict.outcome = "unchecked answer"
    except pro.InfeasibleError as error:
        verdict.outcome, verdict.reason, verdict.code = "unchecked cause", _line(error), error.code
    except pro.ConvergenceError as error:
        verdict.outcome, verdict.reason = "did not converge", _line(error)
    except pro.InputError as error:
        verdict.outcome, verdict.reason = "refused input", _line(error)
    except Exception as error:
        verdict.outcome, verdict.reason = "traceback", _where(error)
    verdict.seconds = time.process_time() - started
    if verdict.outcome in UNCHECKED:
        if before_checks:
            before_checks(verdict)
        _check(verdict, case, result, sampled=one.lot * sample < 1)
        verdict.check_seconds = time.process_time() - started - verdict.seconds
    return verdict


def _check(verdict: Verdict, case: pro.Case, result: pro.Result | None, sampled: bool) -> None:
    said = f" <- {verdict.reason}" if verdict.reason else ""
    try:
        if result is None:
            if verdict.code == "no_finite_optimum":
                optimum_checks.check_unbounded(case)
            elif verdict.objective:
                optimum_checks.check_no_optimum(case, verdict.objective)
            else:
                checks.check_cause(case, verdict.reason)
            verdict.outcome = "true cause"
            return
        checks.check_itself(result)
        if verdict.objective:
            optimum_checks.check_optimum(case, result)
        if sampled and verdict.objective:
            optimum_checks.check_other_start(case, result)
        if sampled:
            verdict.difference = checks.check_against_reference(result)
        verdict.outcome = "verified answer"
    except checks.WrongError as error:
        verdict.outcome, verdict.reason = "untrue cause" if result is None else "wrong answer", _line(error) + said
    except UnsolvedError as error:
        verdict.reason = _line(error) + said
    except Exception as error:  # checks call the package too, so no traceback is excused
        verdict.outcome, verdict.reason = "traceback", f"while checking, {_where(error)}{said}"


def _work(pipe: Any, one: Trial, sample: int) -> None:
    pipe.send((judge(one, sample, lambda verdict: pipe.send((verdict, False))), True))


def _warm_up() -> None:
    """Load once, for every fork, what loads on first use."""
    checks.check_against_reference(pro.optimize())
    for model in MODELS:
        osmotic_table(model)


def judge_all(trials: Sequence[Trial], workers: int, sample: int, limit: float) -> Iterator[Verdict]:
    """Each case in a process of its own, so that none affects another and one that hangs can be ended."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    _warm_up()
    waiting, running = list(reversed(trials)), {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                (pipe, other_end), one = context.Pipe(duplex=False), waiting.pop()
                process = context.Process(target=_work, args=(other_end, one, sample))
                process.start()
                other_end.close()
                running[pipe] = process, _begun(one), time.monotonic() + limit
            ready = wait(list(running), timeout=1)
            for pipe, (process, verdict, deadline) in list(running.items()):
                if pipe in ready:
                    try:
                        verdict, finished = pipe.recv()
                    except EOFError:
                        process.join()
                        verdict.outcome, verdict.reason = "traceback", f"the process died with {process.exitcode}"
                        finished = True
                    running[pipe] = process, verdict, time.monotonic() + 2 * limit
                elif finished := time.monotonic() > deadline:
                    hung = verdict.outcome == "hang"
                    verdict.seconds = limit if hung else verdict.seconds
                    verdict.reason = f"no end in {limit:g} s" if hung else f"out of time to check <- {verdict.reason}"
                if finished:
                    _end(pipe, running.pop(pipe)[0])
                    yield verdict
    finally:
        for pipe, (process, _, _) in running.items():
            _end(pipe, process)


def _end(pipe: Any, process: Any) -> None:
    process.kill()
    process.join()
    pipe.close()


def describe(verdict: Verdict) -> str:
    what = " ".join(filter(None, (verdict.name, verdict.configuration, verdict.objective)))
    times = f"{verdict.seconds:.1f} + {verdict.check_seconds:.1f} s"
    agreement = "" if verdict.difference is None else f"the reference is within {verdict.difference:.1e}"
    return f"{what} ({times}): {verdict.outcome}: {verdict.reason or agreement}".rstrip(": ")


def report(verdicts: Sequence[Verdict], target: float) -> bool:
    """Print the rates, and say whether they meet the target."""
    counts = [Counter(one.outcome for one in verdicts if one.name[0] in kinds) for kinds in ("srw", "oqv")]
    total, size = counts[0] + counts[1], len(verdicts)
    print("\n| Outcome | Simulations | Optimizations | Share |\n|---|---|---|---|")
    for outcome in (*GOOD, *UNCHECKED, *FAILURES):
        print(f"| {outcome} | {counts[0][outcome]} | {counts[1][outcome]} | {total[outcome] / size:.2%} |")
    good, unchecked = (sum(total[outcome] for outcome in outcomes) / size for outcomes in (GOOD, UNCHECKED))
    print(f"\nVerified answer or true cause: {good:.2%} of {size}; with the unchecked, {good + unchecked:.2%}.")
    if differences := [one.difference for one in verdicts if one.difference is not None]:
        print(f"The reference agrees with {len(differences)} answers, to {max(differences):.1e} at worst.")
    slowest = max(verdicts, key=lambda one: one.seconds)
    solving, checking = sum(one.seconds for one in verdicts), sum(one.check_seconds for one in verdicts)
    print(
        f"CPU: {solving:.0f} s to solve, {checking:.0f} s to check. Slowest: {slowest.name}, {slowest.seconds:.1f} s."
    )
    for outcome in FAILURES + UNCHECKED:
        if total[outcome]:
            print(f"{outcome}: {' '.join(one.name for one in verdicts if one.outcome == outcome)}")
    return good >= target and not any(total[outcome] for outcome in ("wrong answer", "hang", "traceback"))


def case_file(one: Trial) -> str:
    """TOML with dotted keys. It writes single values as JSON does."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(lines(value, "")) + "}"
        return "[" + ", ".join(map(written, value)) + "]" if isinstance(value, list) else json.dumps(value)

    def lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
        for key, value in table.items():
            yield from (
                lines(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key} = {written(value)}"]
            )

    aim = [f'optimize.objective = "{one.objective}"'] if one.objective else []
    return "\n".join([f"# Case {one.name} of seed {one.seed}", *lines(one.tables, ""), *aim, ""])


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--simulations", type=int, default=2000)
    parser.add_argument("--optimizations", type=int, default=300)
    parser.add_argument("--real-simulations", type=int, default=200, help="of SWRO with real passes, r0 and on")
    parser.add_argument("--real-optimizations", type=int, default=30, help="of the same, q0 and on")
    parser.add_argument(
        "--waters",
        type=int,
        nargs=2,
        metavar=("SIMULATIONS", "OPTIMIZATIONS"),
        help="in place of all those, plants with analysed waters: w0 and on, and v0 and on",
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--sample", type=int, default=5, help="one answer in this many meets the reference")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds on the clock before a case is a hang")
    parser.add_argument("--log", type=Path, help="append each case's verdict to this JSON-lines file")
    parser.add_argument("--only", nargs="+", metavar="CASE", help="run these cases, such as s17 o3, with every check")
    parser.add_argument("--show", nargs="+", metavar="CASE", help="print these cases as case files")
    parser.add_argument("--narrow", action="store_true", help="without laws, slopes, FO, pretreatment or whole numbers")
    parser.add_argument("--defaults", action="store_true", help="with the default in place of each named correlation")
    options = parser.parse_args(arguments)
    # The slow ones go first, so that no worker is left to finish alone.
    counts = {"q": options.real_optimizations, "o": options.optimizations}
    counts |= {"r": options.real_simulations, "s": options.simulations}
    if options.waters:
        counts = dict(zip("vw", options.waters[::-1], strict=True))
    names = [f"{kind}{number}" for kind, count in counts.items() for number in range(count)]
    try:
        trials = [
            trial(options.seed, name, widened=not options.narrow) for name in options.show or options.only or names
        ]
    except ValueError as error:
        parser.error(str(error))
    if options.defaults:
        trials = list(map(on_defaults, trials))
    if not trials or min(options.workers, options.sample) < 1:
        parser.error("give at least one case, one worker and a sample of at least 1")
    if options.show:
        print("\n".join(map(case_file, trials)), end="")
        return 0
    verdicts = []
    for verdict in judge_all(trials, options.workers, 1 if options.only else options.sample, options.time_limit):
        verdicts.append(verdict)
        if options.only or verdict.outcome not in GOOD:
            print(describe(verdict), flush=True)
        if options.log:
            with options.log.open("a", encoding="utf-8") as log:
                log.write(json.dumps(asdict(verdict)) + "\n")
    return 0 if report(verdicts, WATERS_TARGET if options.waters else TARGET) else 1


if __name__ == "__main__":
    sys.exit(main())
