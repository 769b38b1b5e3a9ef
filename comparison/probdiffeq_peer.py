"""Runs probdiffeq 0.9.2 for the benchmark: one JSON request a line in, one JSON answer a line out.

A request is {"setting": [problem, linearisation, order, error estimate], "rtol": number}. The
answer holds the state at the end (null after a failure), the steps, and the seconds of one call of
the compiled solver. Compiling is not timed.
"""

import functools
import json
import pathlib
import sys
import time

import jax
import jax.numpy as jnp
import numpy
from probdiffeq import ivpsolve, probdiffeq

jax.config.update("jax_enable_x64", True)
# Handing a short call to another thread costs more than it saves.
jax.config.update("jax_cpu_enable_async_dispatch", False)

DATA = pathlib.Path(__file__).parent.parent / "tests/data/problems.json"
PROBLEMS = {problem["name"]: problem for problem in json.loads(DATA.read_text())}
MAX_STEPS = 50_000


def vector_field(problem):
    """The function that the problem's formulas describe."""

    def field(y, /, *, t):
        names = {"t": t, "sin": jnp.sin, "cos": jnp.cos, "sqrt": jnp.sqrt}
        names.update((f"y{i}", y[i]) for i in range(len(problem["y0"])))
        for name, formula in problem["let"].items():
            names[name] = eval(formula.replace("^", "**"), names)
        return jnp.stack([eval(formula.replace("^", "**"), names) for formula in problem["rhs"]])

    return field


def bounded_loop(condition, body, init):
    """A while loop that gives up, since probdiffeq has no step limit."""
    return jax.lax.while_loop(
        lambda pair: (pair[0] < MAX_STEPS) & condition(pair[1]),
        lambda pair: (pair[0] + 1, body(pair[1])),
        (0, init),
    )[1]


@functools.cache
def compiled(name, linearisation, order, estimate):
    """A function from the initial value and rtol to the end: a filter with a local diffusion."""
    problem = PROBLEMS[name]
    t0, t1 = float(problem["t0"]), float(problem["t1"])
    field = vector_field(problem)
    ode = probdiffeq.ode(field, jacobian=probdiffeq.jacobian_materialize(jacfun=jax.jacfwd))
    if linearisation == "ts0":
        model = probdiffeq.state_space_model_isotropic()
        constraint = model.constraint_ode_ts0(ode)
    else:
        model = probdiffeq.state_space_model_dense()
        constraint = model.constraint_ode_ts1(ode)
    estimator = {"state": probdiffeq.error_state_std, "residual": probdiffeq.error_residual_std}[estimate]
    solve = ivpsolve.solve_adaptive_terminal_values(
        solver=probdiffeq.solver_dynamic(strategy=probdiffeq.strategy_filter(), constraint=constraint),
        error=estimator(constraint=constraint),
        control=ivpsolve.control_proportional_integral(),
        while_loop=bounded_loop,
    )

    def end(y0, rtol):
        derivatives, _ = probdiffeq.jetexpand_ode_padded_scan(num=order)(ode, (y0,), t=t0)
        solution = solve(
            model.prior_wiener_integrated(derivatives),
            t0=t0,
            t1=t1,
            rtol=rtol,
            atol=rtol * problem["atol_over_rtol"],
            dt0=ivpsolve.dt0(field, (y0,), t=t0),
        )
        return solution.u.mean[0], solution.num_steps

    y0 = jnp.asarray(problem["y0"], dtype=float)
    run = functools.partial(jax.jit(end), y0)
    jax.block_until_ready(run(jnp.float64(1e-2)))
    return run


def answer(setting, rtol):
    run, rtol = compiled(*setting), jnp.float64(rtol)
    start = time.perf_counter()
    end, steps = jax.block_until_ready(run(rtol))
    seconds = time.perf_counter() - start
    solved = numpy.isfinite(end).all() and steps < MAX_STEPS
    return {"end": end.tolist() if solved else None, "steps": int(steps), "seconds": seconds}


print("ready", flush=True)
for line in sys.stdin:
    print(json.dumps(answer(**json.loads(line))), flush=True)
